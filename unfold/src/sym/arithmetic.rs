//! Integer arithmetic in few forms: masks are `mod`, shifts are `*` and `div`, signs are selections.
//!
//! `(X >> 3) /\ 255` is `(X div 8) mod 256`, `N - 1 - 1` is `N + -2`, and `abs(X)` is
//! `Select(X < 0, X * -1, X)`. Constants are folded and stand on the right. A domain then needs to
//! know only `+`, `-`, `*`, `div`, `mod` and the operations on bits.

use super::{Expr, FALSE, Graph, Id, TRUE};
use rru_ir::arith::{BinaryOp, UnaryOp};
use rru_ir::int::Int;
use rru_ir::program::Type;
use std::sync::Arc;

/// Constants are folded up to this size, since a route that is never taken may name a huge one.
const MAX_FOLDED_BITS: u64 = 1 << 16;

impl Graph {
    /// An operation of the source: the condition under which it gives an integer, and that integer.
    pub(super) fn apply_unary(&mut self, op: UnaryOp, a: Id) -> Option<(Id, Id)> {
        use UnaryOp::*;
        let [zero, one, minus_one] = [0, 1, -1].map(|word| self.int(word));
        let mut defined = self.is(Type::Integer, a);
        let negative = self.less(a, zero);
        let value = match op {
            Eval | Truncate | Floor | Ceiling | Round | IntegerPart | Numerator => a,
            Neg => self.negate(a),
            Not => self.subtract(minus_one, a),
            Succ => self.add(a, one),
            Abs => {
                let negated = self.negate(a);
                self.select(negative, negated, a)
            }
            Sign => {
                let small = self.less(a, one);
                let not_negative = self.select(small, zero, one);
                self.select(negative, minus_one, not_negative)
            }
            Msb | Lsb | Popcount => {
                let too_small = self.less(a, if op == Popcount { zero } else { one });
                defined = self.choose(too_small, FALSE, defined);
                self.unary(op, a)
            }
            _ => return None,
        };
        Some((defined, value))
    }

    /// As [`Graph::apply_unary`].
    pub(super) fn apply_binary(&mut self, op: BinaryOp, a: Id, b: Id) -> Option<(Id, Id)> {
        use BinaryOp::*;
        if let Some(folded) = self.folded(op, a, b) {
            return Some((TRUE, folded));
        }
        let integers = self.are_integers(a, b);
        let zero = self.int(0);
        let undefined = match op {
            Add | Sub | Mul | Min | Max | And | Or | Xor | Gcd | Lcm => FALSE,
            Quot | Rem | Div | Mod => self.equal(b, zero),
            Shl | Shr | Pow => self.less(b, zero),
            GetBit => {
                let negative = [a, b].map(|operand| self.less(operand, zero));
                self.or(negative[0], negative[1])
            }
            Divide => {
                let by_zero = self.equal(b, zero);
                let remainder = self.binary(Mod, a, b);
                let exact = self.equal(remainder, zero);
                self.choose(exact, by_zero, TRUE)
            }
            _ => return None,
        };
        let value = match op {
            Divide => self.binary(Div, a, b),
            Min | Max => {
                let ascending = self.less(a, b);
                if op == Min { self.select(ascending, a, b) } else { self.select(ascending, b, a) }
            }
            Quot => self.toward_zero(Div, a, b),
            Rem => self.toward_zero(Mod, a, b),
            GetBit => {
                let shifted = self.binary(Shr, a, b);
                self.with_constant(Mod, shifted, 2.into())
            }
            _ => self.binary(op, a, b),
        };
        Some((self.choose(undefined, FALSE, integers), value))
    }

    /// The condition that both are integers.
    pub(super) fn are_integers(&mut self, a: Id, b: Id) -> Id {
        let first = self.is(Type::Integer, a);
        let second = self.is(Type::Integer, b);
        self.and(first, second)
    }

    /// `//` from `div`, or `rem` from `mod`. They agree where the operands' signs do. Otherwise
    /// negating the dividend makes the signs agree, and negates the result.
    pub(super) fn toward_zero(&mut self, op: BinaryOp, a: Id, b: Id) -> Id {
        let zero = self.int(0);
        let a_negative = self.less(a, zero);
        let b_negative = self.less(b, zero);
        let b_positive = self.not(b_negative);
        let signs_differ = self.choose(a_negative, b_positive, b_negative);
        let negated = self.negate(a);
        let mirrored = self.binary(op, negated, b);
        let mirrored = self.negate(mirrored);
        let direct = self.binary(op, a, b);
        self.select(signs_differ, mirrored, direct)
    }

    pub(super) fn unary(&mut self, op: UnaryOp, a: Id) -> Id {
        let folded = self.as_int(a).filter(|a| !a.is_negative()).and_then(|a| match op {
            UnaryOp::Msb => a.bits().checked_sub(1),
            UnaryOp::Lsb => a.trailing_zeros(),
            UnaryOp::Popcount => Some(a.count_ones()),
            _ => None,
        });
        match folded {
            Some(folded) => self.int(folded),
            None => self.intern(Expr::Unary(op, a)),
        }
    }

    /// Entry `index` of a table, where the index is within it.
    pub(super) fn look_up(&mut self, entries: Arc<[Int]>, index: Id) -> Id {
        let known = self
            .as_int(index)
            .and_then(|index| entries.get(usize::try_from(index.to_u64()?).ok()?));
        if let Some(entry) = known {
            return self.int(entry.clone());
        }
        self.spend(entries.len() as u64 / 8);
        self.intern(Expr::Lookup(entries, index))
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        self.binary(BinaryOp::Add, a, b)
    }

    pub fn subtract(&mut self, a: Id, b: Id) -> Id {
        self.binary(BinaryOp::Sub, a, b)
    }

    pub fn multiply(&mut self, a: Id, b: Id) -> Id {
        self.binary(BinaryOp::Mul, a, b)
    }

    pub fn negate(&mut self, a: Id) -> Id {
        self.with_constant(BinaryOp::Mul, a, (-1).into())
    }

    pub fn with_constant(&mut self, op: BinaryOp, a: Id, constant: Int) -> Id {
        let constant = self.int(constant);
        self.binary(op, a, constant)
    }

    /// An expression as `base + offset`, with a constant offset.
    pub fn split_offset(&self, id: Id) -> (Id, Int) {
        if let Expr::Binary(BinaryOp::Add, base, offset) = self[id]
            && let Some(offset) = self.as_int(offset)
        {
            return (base, offset.clone());
        }
        (id, Int::ZERO)
    }

    /// `a - b`, if they are one expression with two offsets.
    pub(super) fn difference(&self, a: Id, b: Id) -> Option<Int> {
        let (base, offset) = self.split_offset(a);
        let (other_base, other_offset) = self.split_offset(b);
        (base == other_base).then(|| offset - &other_offset)
    }

    /// The m of `a mod m`, if it is a positive constant. The value is then in `0..m`.
    pub(super) fn positive_modulus(&self, id: Id) -> Option<&Int> {
        let Expr::Binary(BinaryOp::Mod, _, modulus) = self[id] else { return None };
        self.as_int(modulus).filter(|modulus| modulus.signum() > 0)
    }

    fn folded(&mut self, op: BinaryOp, a: Id, b: Id) -> Option<Id> {
        let folded = fold(op, self.as_int(a)?, self.as_int(b)?)?;
        Some(self.int(folded))
    }

    /// An operation on integers, where it is defined.
    pub fn binary(&mut self, op: BinaryOp, a: Id, b: Id) -> Id {
        if let Some(folded) = self.folded(op, a, b) {
            return folded;
        }
        if op == BinaryOp::Sub
            && let Some(remainder) = self.as_remainder(a, b)
        {
            return remainder;
        }
        if op == BinaryOp::Mod && matches!(self[a], Expr::Binary(BinaryOp::Mod, _, by) if by == b) {
            return a;
        }
        if op == BinaryOp::Mod
            && let Some(congruent) = self.under_rem(a, b)
        {
            return self.binary(op, congruent, b);
        }
        let simpler = match self.as_int(b).cloned() {
            Some(constant) => self.simplify_by_constant(op, a, constant),
            None => self.simplify_by_unknown(op, a, b),
        };
        simpler.unwrap_or_else(|| self.intern(Expr::Binary(op, a, b)))
    }

    fn simplify_by_unknown(&mut self, op: BinaryOp, a: Id, b: Id) -> Option<Id> {
        use BinaryOp::*;
        let commutes = matches!(op, Add | Mul | And | Or | Xor | Gcd | Lcm);
        let left = self.as_int(a);
        Some(match (op, left.and_then(Int::to_i64)) {
            _ if commutes && (left.is_some() || a > b) => self.binary(op, b, a),
            (Sub, _) if let Some(difference) = self.difference(a, b) => self.int(difference),
            (Pow, Some(1)) => a,
            (Pow, Some(-1)) => {
                let [zero, one] = [0, 1].map(|word| self.int(word));
                let parity = self.with_constant(Mod, b, 2.into());
                let even = self.equal(parity, zero);
                self.select(even, one, a)
            }
            _ => return None,
        })
    }

    fn simplify_by_constant(&mut self, op: BinaryOp, a: Id, constant: Int) -> Option<Id> {
        use BinaryOp::*;
        let power_of_two =
            || constant.to_u64().filter(|&count| count <= MAX_FOLDED_BITS).map(Int::power_of_two);
        let (base, offset) = self.split_offset(a);
        Some(match (op, constant.to_i64()) {
            (Add | Or | Xor, Some(0)) | (Mul | Div | Pow, Some(1)) => a,
            (Mul, Some(0)) | (Mod, Some(1 | -1)) => self.int(0),
            (Pow, Some(0)) => self.int(1),
            (Sub, _) => self.with_constant(Add, a, -&constant),
            (Add, _) if base != a => self.with_constant(Add, base, offset + &constant),
            (Shl, _) => self.with_constant(Mul, a, power_of_two()?),
            (Shr, _) => self.with_constant(Div, a, power_of_two()?),
            (And, _) if (&constant + &Int::ONE).exact_log2().is_some() => {
                self.with_constant(Mod, a, constant + &Int::ONE)
            }
            _ => return None,
        })
    }
}

/// The value of an operation on constants, if it has one that is not too large.
fn fold(op: BinaryOp, a: &Int, b: &Int) -> Option<Int> {
    Some(match op {
        BinaryOp::Add => a + b,
        BinaryOp::Sub => a - b,
        BinaryOp::Mul if a.bits() + b.bits() <= MAX_FOLDED_BITS => a * b,
        BinaryOp::Div if !b.is_zero() => a.div_floor(b),
        BinaryOp::Mod if !b.is_zero() => a.mod_floor(b),
        BinaryOp::And => a & b,
        BinaryOp::Or => a | b,
        BinaryOp::Xor => a ^ b,
        BinaryOp::Gcd => a.gcd(b),
        BinaryOp::Pow => {
            a.pow(b.to_u64().filter(|power| power.saturating_mul(a.bits()) <= MAX_FOLDED_BITS)?)
        }
        _ => return None,
    })
}

//! Integer arithmetic in few forms: masks are `mod`, shifts are `*` and `div`, signs are selections.

use super::{Expr, Graph, Id, TRUE};
use rru_ir::arith::{BinaryOp, UnaryOp};
use rru_ir::int::Int;
use rru_ir::program::Type;

/// Constants are folded up to this size, since a route that is never taken may name a huge one.
const MAX_FOLDED_BITS: u64 = 1 << 16;

impl Graph {
    /// An operation of the source: the condition under which it gives an integer, and that integer.
    pub(super) fn apply_unary(&mut self, op: UnaryOp, a: Id) -> Option<(Id, Id)> {
        use UnaryOp::*;
        let (zero, one, minus_one) = (self.int(0), self.int(1), self.int(-1));
        let (mut defined, negative) = (self.is(Type::Integer, a), self.less(a, zero));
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
                defined = self.choose(too_small, super::FALSE, defined);
                self.unary(op, a)
            }
            _ => return None,
        };
        Some((defined, value))
    }

    /// As [`Graph::apply_unary`].
    pub(super) fn apply_binary(&mut self, op: BinaryOp, a: Id, b: Id) -> Option<(Id, Id)> {
        use BinaryOp::*;
        let integers = [a, b].map(|operand| self.is(Type::Integer, operand));
        let (integers, zero) = (self.and(integers[0], integers[1]), self.int(0));
        let undefined = match op {
            Add | Sub | Mul | Min | Max | And | Or | Xor | Gcd | Lcm => super::FALSE,
            Quot | Rem | Div | Mod => self.equal(b, zero),
            Shl | Shr | Pow => self.less(b, zero),
            GetBit => {
                let negative = [a, b].map(|operand| self.less(operand, zero));
                self.or(negative[0], negative[1])
            }
            Divide => {
                let (by_zero, remainder) = (self.equal(b, zero), self.binary(Mod, a, b));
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
                let (shifted, two) = (self.binary(Shr, a, b), self.int(2));
                self.binary(Mod, shifted, two)
            }
            _ => self.binary(op, a, b),
        };
        Some((self.choose(undefined, super::FALSE, integers), value))
    }

    pub(super) fn toward_zero(&mut self, op: BinaryOp, a: Id, b: Id) -> Id {
        let zero = self.int(0);
        let (a_negative, b_negative) = (self.less(a, zero), self.less(b, zero));
        let b_positive = self.not(b_negative);
        let signs_differ = self.choose(a_negative, b_positive, b_negative);
        let negated = self.negate(a);
        let mirrored = self.binary(op, negated, b);
        let (mirrored, direct) = (self.negate(mirrored), self.binary(op, a, b));
        self.select(signs_differ, mirrored, direct)
    }

    pub(super) fn unary(&mut self, op: UnaryOp, a: Id) -> Id {
        self.intern(Expr::Unary(op, a))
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
        match self[id] {
            Expr::Binary(BinaryOp::Add, base, offset) if self.as_int(offset).is_some() => {
                (base, self.as_int(offset).cloned().unwrap_or_default())
            }
            _ => (id, Int::ZERO),
        }
    }

    pub(super) fn is_bit(&self, id: Id) -> bool {
        matches!(self[id], Expr::Binary(BinaryOp::Mod, _, two) if self.as_int(two) == Some(&2.into()))
    }

    pub fn binary(&mut self, op: BinaryOp, a: Id, b: Id) -> Id {
        use BinaryOp::*;
        let commutes = matches!(op, Add | Mul | And | Or | Xor | Gcd | Lcm);
        let (left, right) = (self.as_int(a).cloned(), self.as_int(b).cloned());
        if let Some(folded) = left.as_ref().zip(right.as_ref()).and_then(|(a, b)| fold(op, a, b)) {
            return self.int(folded);
        }
        if let Some(remainder) = (op == Sub).then(|| self.as_remainder(a, b)).flatten() {
            return remainder;
        }
        if let Some(congruent) = (op == Mod).then(|| self.under_rem(a, b)).flatten() {
            return self.binary(Mod, congruent, b);
        }
        let Some(right) = right else {
            return match op {
                _ if commutes && (left.is_some() || a > b) => self.binary(op, b, a),
                Sub if a == b => self.int(0),
                Pow if left == Some(Int::ONE) => a,
                Pow if left == Some((-1).into()) => {
                    let (parity, zero) = (self.with_constant(Mod, b, 2.into()), self.int(0));
                    let (even, one) = (self.equal(parity, zero), self.int(1));
                    self.select(even, one, a)
                }
                _ => self.intern(Expr::Binary(op, a, b)),
            };
        };
        let power = right.to_u64().filter(|&count| count <= MAX_FOLDED_BITS).map(Int::power_of_two);
        let (base, offset) = self.split_offset(a);
        match (op, right.to_i64(), power) {
            (Add | Or | Xor, Some(0), _) | (Mul | Div | Pow, Some(1), _) => a,
            (Mul, Some(0), _) | (Mod, Some(1 | -1), _) => self.int(0),
            (Pow, Some(0), _) => self.int(1),
            (Sub, ..) => self.with_constant(Add, a, -&right),
            (Add, ..) if base != a => self.with_constant(Add, base, offset + &right),
            (Shl, _, Some(power)) => self.with_constant(Mul, a, power),
            (Shr, _, Some(power)) => self.with_constant(Div, a, power),
            (And, ..) if (&right + &Int::ONE).exact_log2().is_some() => {
                self.with_constant(Mod, a, right + &Int::ONE)
            }
            _ => self.intern(Expr::Binary(op, a, b)),
        }
    }
}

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

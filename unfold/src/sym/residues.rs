//! Other spellings of a remainder, brought to `mod`, which is the one that the domains know.
//!
//! ```text
//! T - M * (T div M)                        is  T mod M
//! (T rem M + M) rem M                      is  T mod M, where M is positive
//! ( T < M -> Y = T ; Y is T - M )          is  T mod M, where 0 =< T < 2*M
//! ```

use super::{Expr, FALSE, Graph, Id};
use rru_ir::arith::BinaryOp;

impl Graph {
    /// `a - product` as a remainder, if the product is `m * (a div m)` or `m * (a // m)`.
    pub(super) fn as_remainder(&mut self, a: Id, product: Id) -> Option<Id> {
        let Expr::Binary(BinaryOp::Mul, left, right) = self[product] else { return None };
        [(left, right), (right, left)].into_iter().find_map(|(quotient, modulus)| {
            match self[quotient] {
                Expr::Binary(BinaryOp::Div, of, by) => {
                    (of == a && by == modulus).then(|| self.binary(BinaryOp::Mod, a, modulus))
                }
                // Equal expressions have equal ids, so building `a // m` recognises it.
                Expr::Select(..) => (self.toward_zero(BinaryOp::Div, a, modulus) == quotient)
                    .then(|| self.toward_zero(BinaryOp::Mod, a, modulus)),
                _ => None,
            }
        })
    }

    /// The `a` of `a rem m` or `a rem m + m`, to which they are congruent.
    pub(super) fn under_rem(&mut self, id: Id, modulus: Id) -> Option<Id> {
        let rem = self.other_addend(id, modulus).unwrap_or(id);
        let Expr::Select(_, _, direct) = self[rem] else { return None };
        let Expr::Binary(BinaryOp::Mod, a, _) = self[direct] else { return None };
        (self.toward_zero(BinaryOp::Mod, a, modulus) == rem).then_some(a)
    }

    /// The `x` of a sum `x + addend`.
    fn other_addend(&self, sum: Id, addend: Id) -> Option<Id> {
        match self[sum] {
            Expr::Binary(BinaryOp::Add, a, b) if b == addend => Some(a),
            Expr::Binary(BinaryOp::Add, a, b) if a == addend => Some(b),
            _ => None,
        }
    }

    /// Rewrites "subtract m if it is at least m", and "add m if it is negative", to take `mod`
    /// wherever one correction is enough.
    pub fn with_wraps_as_mod(&mut self, roots: &[Id]) -> Vec<Id> {
        self.rebuild(roots, |_, _| None, Graph::wrap)
    }

    fn wrap(&mut self, id: Id) -> Option<Id> {
        let (test, if_below, otherwise) = self.as_simple_choice(id)?;
        let Expr::Less(value, bound) = self[test] else { return None };
        let zero = self.int(0);
        let (modulus, low) = if bound == zero && otherwise == value {
            let modulus = self.other_addend(if_below, value)?;
            (modulus, self.negate(modulus))
        } else if if_below == value && self.subtract(value, bound) == otherwise {
            (bound, zero)
        } else {
            return None;
        };
        // One correction is `mod` on a range of two moduli from `low`, which is empty unless the
        // modulus is positive. Outside it the expression stays as it was.
        let twice = self.with_constant(BinaryOp::Mul, modulus, 2.into());
        let high = self.add(low, twice);
        let too_low = self.less(value, low);
        let below_high = self.less(value, high);
        let within = self.choose(too_low, FALSE, below_high);
        let reduced = self.binary(BinaryOp::Mod, value, modulus);
        Some(self.select(within, reduced, id))
    }
}

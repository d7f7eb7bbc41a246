//! Other spellings of a remainder, brought to `mod`.

use super::{Expr, FALSE, Graph, Id, TRUE};
use rru_ir::arith::BinaryOp;

impl Graph {
    /// `a - m * (a div m)`, and the same with `//`.
    pub(super) fn as_remainder(&mut self, a: Id, product: Id) -> Option<Id> {
        let Expr::Binary(BinaryOp::Mul, left, right) = self[product] else { return None };
        [(left, right), (right, left)].into_iter().find_map(|(quotient, modulus)| {
            match self[quotient].clone() {
                Expr::Binary(BinaryOp::Div, of, by) => {
                    ((of, by) == (a, modulus)).then(|| self.binary(BinaryOp::Mod, a, modulus))
                }
                Expr::Select(..) if self.toward_zero(BinaryOp::Div, a, modulus) == quotient => {
                    Some(self.toward_zero(BinaryOp::Mod, a, modulus))
                }
                _ => None,
            }
        })
    }

    /// The `a` of `a rem m` or `a rem m + m`, to which they are congruent.
    pub(super) fn under_rem(&mut self, id: Id, modulus: Id) -> Option<Id> {
        let rem = match self[id] {
            Expr::Binary(BinaryOp::Add, rem, addend) | Expr::Binary(BinaryOp::Add, addend, rem)
                if addend == modulus =>
            {
                rem
            }
            _ => id,
        };
        let Expr::Select(_, _, direct) = self[rem] else { return None };
        let Expr::Binary(BinaryOp::Mod, a, _) = self[direct] else { return None };
        (self.toward_zero(BinaryOp::Mod, a, modulus) == rem).then_some(a)
    }

    /// Rewrites "subtract m if it is at least m", and "add m if it is negative", to take `mod`
    /// wherever one correction is enough.
    pub fn with_wraps_as_mod(&mut self, roots: &[Id]) -> Vec<Id> {
        self.rebuild(roots, |_, _| None, Graph::wrap)
    }

    fn wrap(&mut self, id: Id) -> Option<Id> {
        let Expr::Select(condition, yes, no) = self[id] else { return None };
        let (test, below, otherwise) = match self[condition] {
            Expr::Decide(test, TRUE, FALSE) => (test, yes, no),
            Expr::Decide(test, FALSE, TRUE) => (test, no, yes),
            _ => return None,
        };
        let (Expr::Less(value, bound), zero) = (self[test].clone(), self.int(0)) else {
            return None;
        };
        let (modulus, low) = if bound == zero && otherwise == value {
            let modulus = match self[below] {
                Expr::Binary(BinaryOp::Add, a, modulus)
                | Expr::Binary(BinaryOp::Add, modulus, a)
                    if a == value =>
                {
                    modulus
                }
                _ => return None,
            };
            (modulus, self.negate(modulus))
        } else {
            (below == value && self.subtract(value, bound) == otherwise).then_some((bound, zero))?
        };
        let twice = self.with_constant(BinaryOp::Mul, modulus, 2.into());
        let high = self.add(low, twice);
        let (too_low, not_too_high) = (self.less(value, low), self.less(value, high));
        let (within, reduced) =
            (self.choose(too_low, FALSE, not_too_high), self.binary(BinaryOp::Mod, value, modulus));
        Some(self.select(within, reduced, id))
    }
}

//! What a selection's own test says of the values that it selects.
//!
//! `Select(N < 4, N, 4)` is at most 4, so a loop up to it ends, whatever N is. And a test that only
//! saves work is dropped: `Select(X = 0, S, S + 3*X)` is `S + 3*X`.

use super::{Expr, FALSE, Graph, Id, TRUE};
use rru_ir::arith::BinaryOp;
use rru_ir::int::Int;

/// Selections are looked into this deep.
const MAX_NESTING: usize = 3;

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Least,
    Greatest,
}

impl Graph {
    /// The test of a selection that has only one, the value if that holds, and the value if not.
    pub(super) fn as_simple_choice(&self, id: Id) -> Option<(Id, Id, Id)> {
        let Expr::Select(condition, yes, no) = self[id] else { return None };
        match self[condition] {
            Expr::Decide(test, TRUE, FALSE) => Some((test, yes, no)),
            Expr::Decide(test, FALSE, TRUE) => Some((test, no, yes)),
            _ => None,
        }
    }

    /// Whether an integer is below a bound, if the tests that select it decide that.
    pub(super) fn choice_is_below(&self, id: Id, bound: &Int) -> Option<bool> {
        if self.extreme(id, Side::Greatest, MAX_NESTING).is_some_and(|most| most < *bound) {
            return Some(true);
        }
        (self.extreme(id, Side::Least, MAX_NESTING)? >= *bound).then_some(false)
    }

    fn extreme(&self, id: Id, side: Side, nesting: usize) -> Option<Int> {
        if let Some(constant) = self.as_int(id) {
            return Some(constant.clone());
        }
        let (base, offset) = self.split_offset(id);
        let (test, if_below, otherwise) = self.as_simple_choice(base).filter(|_| nesting > 0)?;
        let Expr::Less(tested, bound) = self[test] else { return None };
        // The test bounds one of the two values on this side, if that is what it tests.
        let (bounded, other, limit) = match side {
            Side::Greatest => (if_below, otherwise, self.as_int(bound)? - &Int::ONE),
            Side::Least => (otherwise, if_below, self.as_int(bound)?.clone()),
        };
        let first = self.difference(bounded, tested)? + &limit;
        let second = self.extreme(other, side, nesting - 1)?;
        let extreme = if side == Side::Least { first.min(second) } else { first.max(second) };
        Some(extreme + &offset)
    }

    /// Drops the tests for zero that make no difference. One for `X < 1` becomes one for `X < 0`, which
    /// the range of a residue decides.
    pub fn without_needless_tests(&mut self, roots: &[Id]) -> Vec<Id> {
        self.rebuild(roots, |_, _| None, Graph::without_test_for_zero)
    }

    fn without_test_for_zero(&mut self, id: Id) -> Option<Id> {
        let (test, special, general) = self.as_simple_choice(id)?;
        let zero = self.int(0);
        let one = self.int(1);
        let (tested, simpler) = match self[test] {
            Expr::Equal(tested, other) if other == zero => (tested, general),
            Expr::Less(tested, bound) if bound == one => {
                let is_negative = self.less(tested, zero);
                (tested, self.select(is_negative, special, general))
            }
            _ => return None,
        };
        // It must have a value at zero too, as a quotient might not.
        let parts = self.reachable(&[general]);
        let is_total = |&part: &Id| match self[part] {
            Expr::Binary(BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul, ..) => true,
            Expr::Binary(BinaryOp::Mod, _, by) => self.as_int(by).is_some_and(|by| !by.is_zero()),
            Expr::Select(..) | Expr::Decide(..) | Expr::Truth(_) | Expr::Less(..) => true,
            _ => {
                self.as_int(part).is_some() || self.is_integer(part) && self.as_var(part).is_some()
            }
        };
        if self.is_exhausted() || !parts.contains(&tested) || !parts.iter().all(is_total) {
            return None;
        }
        let at_zero = self.rewrite(&[special, general], |_, id| (id == tested).then_some(zero));
        let agree = match self[at_zero[1]] {
            Expr::Binary(BinaryOp::Mod, of, by) if of == at_zero[0] => self.is_residue(of, by),
            _ => at_zero[0] == at_zero[1],
        };
        agree.then_some(simpler)
    }

    /// Whether every value that it may select is 0, or a remainder by this.
    fn is_residue(&self, id: Id, modulus: Id) -> bool {
        self.alternatives(id).into_iter().all(|id| match self[id] {
            Expr::Binary(BinaryOp::Mod, _, by) => by == modulus,
            _ => self.as_int(id).is_some_and(Int::is_zero),
        })
    }
}

//! Tests of counters that have one outcome now and for long to come.
//!
//! In `for j in range(min(i, 5), 0, -1)` the inner loop has no known start. But in a deep call `i` is
//! past 5 and rising. So only that route is followed, and its condition becomes part of the guard.

use super::Execution;
use crate::sym::{Expr, FALSE, Id};
use rru_ir::arith::BinaryOp;
use rru_ir::int::Int;
use rustc_hash::FxHashMap;
use std::cmp::Ordering;

/// A counter is looked for only this deep in a test.
const MAX_NESTING: usize = 4;

/// For some variables, the value now and the value many steps later. They only suggest.
pub type Trends = FxHashMap<usize, [Int; 2]>;

impl Execution<'_> {
    /// Drops the edge of a branch that no step near this call's takes.
    pub(super) fn follow_trend(&self, holds: Id, edges: &mut [Id; 2]) {
        if self.trends.is_empty() {
            return;
        }
        let Expr::Decide(test, if_true, _) = self.graph[holds] else { return };
        let (a, b, wanted) = match self.graph[test] {
            Expr::Less(a, b) => (a, b, Ordering::Less),
            Expr::Equal(a, b) => (a, b, Ordering::Equal),
            _ => return,
        };
        let outcome =
            |time| Some(self.at(a, time, MAX_NESTING)?.cmp(&self.at(b, time, MAX_NESTING)?));
        if let (Some(now), Some(later)) = (outcome(0), outcome(1))
            && now == later
            && self.graph.tests(holds).len() == 1
        {
            let takes_first = (now == wanted) == (if_true != FALSE);
            edges[usize::from(takes_first)] = FALSE;
        }
    }

    /// The value of a polynomial in the counters, at one of the two times.
    fn at(&self, id: Id, time: usize, nesting: usize) -> Option<Int> {
        let part = |id: Id| self.at(id, time, nesting.checked_sub(1)?);
        match self.graph[id] {
            Expr::Var { index, .. } => Some(self.trends.get(&index)?[time].clone()),
            Expr::Binary(BinaryOp::Add, a, b) => Some(part(a)? + &part(b)?),
            Expr::Binary(BinaryOp::Sub, a, b) => Some(part(a)? - &part(b)?),
            Expr::Binary(BinaryOp::Mul, a, b) => Some(part(a)? * &part(b)?),
            _ => self.graph.as_int(id).cloned(),
        }
    }
}

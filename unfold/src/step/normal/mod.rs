//! Normal forms of a trace that no domain takes as it is written. Each gives another trace, which
//! agrees with it on the loop's variables wherever the new trace's bounds and guards hold.
//!
//! | Written | Normal form | Module |
//! |---|---|---|
//! | `X' = 171*(X mod 177) - 2*(X div 177)`, plus 30269 if negative | `X' = 171*X mod 30269` | `congruence` |
//! | `X' = T mod B, C' = T div B`, where T is `A*X + C` | `T' = A*T mod (A*B - 1)` | `congruence` |
//! | `S' = S + 2^N, N' = N + 1` | `S' = S + P, P' = 2*P` | `powers` |

mod congruence;
mod inequalities;
mod powers;
mod unknowns;

use super::{Reading, Rejection, Trace};
use crate::sym::Id;
use rru_ir::meter::Meter;
use rru_ir::report::Cause;
use std::collections::BTreeSet;

/// A trace that is right only if some invariants keep the values that they have at its start.
struct Rewritten {
    trace: Trace,
    invariants: BTreeSet<usize>,
}

impl Trace {
    /// `None` if no normal form applies. A rejection names the invariants to pin, so that one does.
    pub fn normalised(&self, meter: &Meter) -> Reading<Option<Trace>> {
        let mut normal = None;
        for group in self.feedback() {
            let reduced = congruence::reduce(normal.as_ref().unwrap_or(self), &group, meter);
            normal = accept(reduced)?.or(normal);
        }
        let carried = powers::carry(normal.as_ref().unwrap_or(self), meter);
        Ok(accept(carried)?.or(normal))
    }

    /// For each expression, whether it reads a variable that changes.
    fn moves(&self) -> Vec<bool> {
        let moving = (0..self.next.len()).filter(|&var| !self.is_invariant(var));
        self.graph.readers(&Vec::from_iter(moving))
    }

    /// Adds the guards that these tests have these outcomes.
    fn require(&mut self, outcomes: impl IntoIterator<Item = (Id, bool)>) {
        let mut outcomes = Vec::from_iter(outcomes);
        outcomes.sort_unstable();
        for (test, holds) in outcomes {
            let condition = self.graph.holds(test);
            self.guards.push(if holds { condition } else { self.graph.not(condition) });
        }
    }

    /// Replaces expressions by equal ones, wherever they are used.
    fn replace(&mut self, equals: &[(Id, Id)]) {
        let equal = |id: Id| equals.iter().find(|pair| pair.0 == id).map(|pair| pair.1);
        for roots in [&mut self.guards, &mut self.weights, &mut self.next] {
            *roots = self.graph.rewrite(roots, |_, id| equal(id));
        }
    }

    /// Without the expressions that are no longer used. `None` if the graph has outgrown its budget.
    fn compacted(mut self) -> Option<Trace> {
        let roots = self.guards.iter_mut().chain(&mut self.weights).chain(&mut self.next);
        self.graph = self.graph.extract(roots);
        (!self.graph.is_exhausted()).then_some(self)
    }
}

fn accept(rewritten: Option<Rewritten>) -> Reading<Option<Trace>> {
    match rewritten {
        None => Ok(None),
        Some(Rewritten { trace, invariants }) if invariants.is_empty() => Ok(trace.compacted()),
        Some(Rewritten { invariants, .. }) => {
            Err(Rejection { vars: invariants, ..Cause::NotPolynomial.into() })
        }
    }
}

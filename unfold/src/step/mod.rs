//! One step of a loop `while G(x) { x = f(x) }`, and the ways to read it.
//!
//! For `sum(N, S)` the step is `N > 0 | N' = N - 1, S' = S + N`. A [`Lookahead`] runs it a few times
//! to see what recurs. A [`Trace`] writes one cycle of it out under some assumptions, a
//! [`PolynomialReader`] reads that as polynomials, and a [`System`] holds those of some variables.

mod depth;
mod derived;
mod lookahead;
mod normal;
mod range;
mod reader;
mod system;
mod trace;

pub use derived::Derived;
pub use lookahead::Lookahead;
pub use range::Range;
pub use reader::{Condition, PolynomialReader, Reading, Rejection};
pub use system::System;
pub use trace::{Assumption, Trace};

use crate::sym::{Evaluator, Graph, Id, Stuck};
use rru_ir::error::Result;
use rru_ir::meter::Meter;
use rru_ir::value::Value;
use smallvec::SmallVec;

/// A value for each variable of a step.
pub type State = SmallVec<[Value; 8]>;

/// One step of a loop, over the variables `0..next.len()`.
#[derive(Clone, PartialEq)]
pub struct Step {
    pub graph: Graph,
    /// The condition under which the step is taken.
    pub guard: Id,
    /// The value of each variable after it.
    pub next: Vec<Id>,
    /// The original recursive steps that it stands for.
    pub weight: Id,
    pub names: Vec<String>,
}

/// The state after a step.
pub struct Successor {
    pub state: Vec<Value>,
    /// The original recursive steps that the step stood for.
    pub weight: u64,
    /// A digest of the outcomes of its tests.
    route: u64,
}

impl Step {
    /// Keeps only the part of the graph that the step uses.
    pub fn new(graph: &Graph, guard: Id, next: Vec<Id>, weight: Id, names: Vec<String>) -> Step {
        let mut step = Step { graph: Graph::default(), guard, next, weight, names };
        step.graph = graph.extract(step.next.iter_mut().chain([&mut step.guard, &mut step.weight]));
        step
    }

    pub fn is_invariant(&self, var: usize) -> bool {
        self.graph.as_var(self.next[var]) == Some(var)
    }

    /// `None` if the guard is false, or a value is undefined.
    pub fn successor(&self, state: &[Value], meter: &Meter) -> Result<Option<Successor>> {
        match self.take(&mut Evaluator::new(&self.graph, state, meter)) {
            Ok(successor) => Ok(Some(successor)),
            Err(Stuck::Undefined) => Ok(None),
            Err(Stuck::Limit(error)) => Err(error),
        }
    }

    fn take(&self, values: &mut Evaluator) -> std::result::Result<Successor, Stuck> {
        if !values.holds(self.guard)? {
            return Err(Stuck::Undefined);
        }
        let state = values.values(&self.next)?;
        let weight = values.int(self.weight)?.to_u64().unwrap_or(1);
        Ok(Successor { state, weight, route: values.route() })
    }

    /// For each variable, whether it is an integer in this state and so after every step.
    fn lasting_integers(&self, state: &[Value]) -> Vec<bool> {
        self.closed_under_copies(
            |var| state[var].as_int().is_some(),
            |id| self.graph.is_integer(id),
        )
    }

    /// The most variables that `is_candidate`, such that each next value of each `is_good` or is a
    /// copy of one of them.
    fn closed_under_copies(
        &self,
        is_candidate: impl Fn(usize) -> bool,
        is_good: impl Fn(Id) -> bool,
    ) -> Vec<bool> {
        let vars = 0..self.next.len();
        let mut lost: Vec<usize> = vars.clone().filter(|&var| !is_candidate(var)).collect();
        // For each variable, those that may take its value as it is.
        let mut copies = vec![Vec::new(); vars.len()];
        for var in vars.clone() {
            for alternative in self.graph.alternatives(self.next[var]) {
                match self.graph.as_var(alternative) {
                    _ if is_good(alternative) => {}
                    Some(source) => copies[source].push(var),
                    None => lost.push(var),
                }
            }
        }
        let mut is_kept = vec![true; vars.len()];
        while let Some(var) = lost.pop() {
            if std::mem::take(&mut is_kept[var]) {
                lost.extend(&copies[var]);
            }
        }
        is_kept
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;
    use rru_ir::meter::Limits;

    pub const LIMITS: Limits = Limits { time: None, memory_bytes: 1 << 28 };

    /// The loop that counts variable 0 down to zero, and gives the others these next values.
    pub fn counted(others: usize, next: impl FnOnce(&mut Graph, &[Id]) -> Vec<Id>) -> Step {
        let mut graph = Graph::default();
        let vars: Vec<Id> = (0..=others).map(|var| graph.var(var)).collect();
        let zero = graph.int(0);
        let one = graph.int(1);
        let guard = graph.less(zero, vars[0]);
        let mut all = vec![graph.subtract(vars[0], one)];
        all.extend(next(&mut graph, &vars));
        let names = (0..=others).map(|var| format!("V{var}")).collect();
        Step::new(&graph, guard, all, one, names)
    }
}

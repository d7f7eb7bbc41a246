//! A cycle of steps written out as one, with what is assumed of each variable substituted in.
//!
//! Take `N' = N - 1, S' = S + N div 2`. Assuming `N = 2*Q + 1`, a cycle of two steps is
//! `Q' = Q - 1, S' = S + 2*Q`, and has no division left.

use super::{Derived, Range, Step};
use crate::budget;
use crate::sym::{Graph, Id, may_hold_array};
use rru_ir::arith::BinaryOp;
use rru_ir::graph::components;
use rru_ir::int::Int;
use rru_ir::value::Value;

/// What a ladder assumes of a variable at the start of each cycle.
#[derive(Clone, Debug, PartialEq)]
pub enum Assumption {
    Free,
    /// It has this value, which becomes a coefficient.
    Pinned(Value),
    /// It is `stride * Q + residue`, and the ladder works on Q.
    Strided {
        stride: Int,
        residue: Int,
    },
}

impl Assumption {
    /// None for a value that belongs to one call, since a ladder outlasts that.
    pub fn pinned(value: &Value) -> Option<Assumption> {
        (!may_hold_array(value)).then(|| Assumption::Pinned(value.clone()))
    }

    /// The value that the ladder works on, if the assumption holds.
    #[inline]
    pub fn reduce(&self, value: &Value) -> Option<Value> {
        match self {
            Assumption::Free => Some(value.clone()),
            Assumption::Pinned(pinned) => (pinned == value).then(|| value.clone()),
            Assumption::Strided { stride, residue } => {
                let int = value.as_int().filter(|int| int.mod_floor(stride) == *residue)?;
                Some(int.div_floor(stride).into())
            }
        }
    }

    /// Undoes [`Assumption::reduce`].
    #[inline]
    pub fn restore(&self, reduced: Value) -> Value {
        match (self, &reduced) {
            (Assumption::Strided { stride, residue }, Value::Int(int)) => {
                (int * stride + residue).into()
            }
            _ => reduced,
        }
    }

    /// The variable's value, as an expression in the reduced variable.
    fn value(&self, graph: &mut Graph, reduced: Id) -> Id {
        match self {
            Assumption::Free => reduced,
            Assumption::Pinned(value) => graph.constant(value.clone()),
            Assumption::Strided { stride, residue } => {
                let multiple = graph.with_constant(BinaryOp::Mul, reduced, stride.clone());
                graph.with_constant(BinaryOp::Add, multiple, residue.clone())
            }
        }
    }

    /// From the variable's value after a cycle: the reduced variable's, and the condition that the
    /// assumption holds again.
    fn renewed(&self, graph: &mut Graph, reduced: Id, after: Id) -> (Id, Option<Id>) {
        match self {
            Assumption::Free => (after, None),
            Assumption::Pinned(value) => {
                let pinned = graph.constant(value.clone());
                (reduced, Some(graph.equal(after, pinned)))
            }
            Assumption::Strided { stride, residue } => {
                let found = graph.with_constant(BinaryOp::Mod, after, stride.clone());
                let wanted = graph.int(residue.clone());
                let quotient = graph.with_constant(BinaryOp::Div, after, stride.clone());
                (quotient, Some(graph.equal(found, wanted)))
            }
        }
    }
}

#[derive(Clone)]
pub struct Trace {
    pub graph: Graph,
    /// The guard of each step, and that the assumptions hold again after the cycle. The second kind
    /// is the induction step that makes one cycle's formulas right for any number of cycles.
    pub guards: Vec<Id>,
    pub weights: Vec<Id>,
    pub next: Vec<Id>,
    /// The variables that are integers now, and so after every step.
    pub integers: Vec<bool>,
    /// The reduced state that the trace was made for.
    pub start: Vec<Value>,
    /// In a normal form, the last variables, which the loop itself does not have.
    pub derived: Vec<Derived>,
    /// A normal form is right only from within these, and a cycle stays within them.
    pub bounds: Vec<(usize, Range)>,
}

impl Trace {
    /// `None` if it is too large, or the state does not meet the assumptions.
    pub fn unroll(
        step: &Step,
        assumptions: &[Assumption],
        period: usize,
        state: &[Value],
    ) -> Option<Trace> {
        let integers = step.lasting_integers(state);
        let mut graph = step.graph.clone();
        let mut reduced = Vec::new();
        let mut next = Vec::new();
        let mut start = Vec::new();
        for (var, assumption) in assumptions.iter().enumerate() {
            if matches!(assumption, Assumption::Strided { .. }) && !integers[var] {
                return None;
            }
            reduced.push(if integers[var] { graph.integer_var(var) } else { graph.var(var) });
            next.push(assumption.value(&mut graph, reduced[var]));
            start.push(assumption.reduce(&state[var])?);
        }

        let on_integers = graph.substitute(&step.next, |var| Some(reduced[var]));
        let mut roots = graph.with_wraps_as_mod(&on_integers);
        roots.extend([step.weight, step.guard]);
        let mut guards = Vec::new();
        let mut weights = Vec::new();
        for _ in 0..period {
            next = graph.substitute(&roots, |var| Some(next[var]));
            guards.extend(next.pop());
            weights.extend(next.pop());
            if graph.is_exhausted() {
                return None;
            }
        }

        for (var, assumption) in assumptions.iter().enumerate() {
            let (value, holds_again) = assumption.renewed(&mut graph, reduced[var], next[var]);
            next[var] = value;
            guards.extend(holds_again);
        }
        if graph.is_exhausted() {
            return None;
        }
        let graph = graph.extract(guards.iter_mut().chain(&mut weights).chain(&mut next));
        Some(Trace {
            graph,
            guards,
            weights,
            next,
            integers,
            start,
            derived: Vec::new(),
            bounds: Vec::new(),
        })
    }

    pub fn is_invariant(&self, var: usize) -> bool {
        self.graph.as_var(self.next[var]) == Some(var)
    }

    /// The groups of variables that feed back into themselves by some route, invariants aside.
    pub fn feedback(&self) -> Vec<Vec<usize>> {
        self.feedback_through(|id| self.graph[id].children().to_vec())
    }

    /// The same, where each expression reads only these others. Each group comes after those that
    /// it reads. It takes linear time, because the expressions are vertices too.
    pub fn feedback_through(&self, mut reads: impl FnMut(Id) -> Vec<Id>) -> Vec<Vec<usize>> {
        budget::spend_time(2 * self.graph.size() as u64);
        let edges = |id: Id| match self.graph.as_var(id) {
            Some(var) if self.is_invariant(var) => Vec::new(),
            Some(var) => vec![self.next[var].index()],
            None => reads(id).into_iter().map(Id::index).collect(),
        };
        let edges: Vec<Vec<usize>> = (0..self.graph.size() as u32).map(Id).map(edges).collect();
        let vars = |members: Vec<usize>| {
            let ids = members.into_iter().map(|index| Id(index as u32));
            let mut vars: Vec<usize> = ids.filter_map(|id| self.graph.as_var(id)).collect();
            vars.sort_unstable();
            vars
        };
        cycles(&edges).into_iter().map(vars).collect()
    }
}

/// The components of a graph that have a cycle, each after those that it reads.
pub fn cycles(reads: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut groups = components(reads);
    groups.retain(|members| members.len() > 1 || reads[members[0]].contains(&members[0]));
    groups
}

//! A cycle of steps written out as one, with what is assumed of each variable substituted in.

use super::Step;
use crate::sym::{Graph, Id};
use rru_ir::arith::BinaryOp;
use rru_ir::graph::components;
use rru_ir::int::Int;
use rru_ir::value::Value;

/// What a ladder assumes of a variable at the start of each cycle.
#[derive(Clone, Debug, PartialEq)]
pub enum Role {
    Free,
    /// It has this value, which becomes a coefficient.
    Pinned(Value),
    /// It is `stride * Q + residue`, and the ladder works on Q.
    Strided {
        stride: Int,
        residue: Int,
    },
}

impl Role {
    /// The value that the ladder works on, if the assumption holds.
    #[inline]
    pub fn reduce(&self, value: &Value) -> Option<Value> {
        match self {
            Role::Free => Some(value.clone()),
            Role::Pinned(pinned) => (pinned == value).then(|| value.clone()),
            Role::Strided { stride, residue } => {
                let int = value.as_int().filter(|int| int.mod_floor(stride) == *residue)?;
                Some(int.div_floor(stride).into())
            }
        }
    }

    #[inline]
    pub fn restore(&self, reduced: Value) -> Value {
        match (self, &reduced) {
            (Role::Strided { stride, residue }, Value::Int(int)) => (int * stride + residue).into(),
            _ => reduced,
        }
    }
}

pub struct Trace {
    pub graph: Graph,
    /// The guard of each step, and that the assumptions hold again after the cycle.
    pub guards: Vec<Id>,
    pub weights: Vec<Id>,
    pub next: Vec<Id>,
    /// The variables that are integers now, and so after every step.
    pub integers: Vec<bool>,
    /// The reduced state that the trace was made for.
    pub start: Vec<Value>,
}

impl Trace {
    /// `None` if it is too large.
    pub fn unroll(step: &Step, roles: &[Role], period: usize, state: &[Value]) -> Option<Trace> {
        let integers = lasting_integers(step, state);
        let mut graph = step.graph.clone();
        let reduced = |(var, &integer): (usize, &bool)| match integer {
            true => graph.integer_var(var),
            false => graph.var(var),
        };
        let reduced: Vec<Id> = integers.iter().enumerate().map(reduced).collect();
        let first = |(role, &var): (&Role, &Id)| match role {
            Role::Free => var,
            Role::Pinned(value) => graph.constant(value.clone()),
            Role::Strided { stride, residue } => {
                let multiple = graph.with_constant(BinaryOp::Mul, var, stride.clone());
                graph.with_constant(BinaryOp::Add, multiple, residue.clone())
            }
        };
        let mut next: Vec<Id> = roles.iter().zip(&reduced).map(first).collect();
        let on_integers = graph.substitute(&step.next, |var| Some(reduced[var]));
        let roots = [graph.with_wraps_as_mod(&on_integers), vec![step.weight, step.guard]].concat();
        let (mut guards, mut weights) = (Vec::new(), Vec::new());
        for _ in 0..period {
            next = graph.substitute(&roots, |var| Some(next[var]));
            guards.extend(next.pop());
            weights.extend(next.pop());
            (!graph.is_exhausted()).then_some(())?;
        }
        for (var, role) in roles.iter().enumerate() {
            let (found, wanted) = match role {
                Role::Free => continue,
                Role::Pinned(value) => {
                    (std::mem::replace(&mut next[var], reduced[var]), graph.constant(value.clone()))
                }
                Role::Strided { stride, residue } => {
                    integers[var].then_some(())?;
                    let found = graph.with_constant(BinaryOp::Mod, next[var], stride.clone());
                    next[var] = graph.with_constant(BinaryOp::Div, next[var], stride.clone());
                    (found, graph.int(residue.clone()))
                }
            };
            guards.push(graph.equal(found, wanted));
        }
        (!graph.is_exhausted()).then_some(())?;
        let graph = graph.extract(guards.iter_mut().chain(&mut weights).chain(&mut next));
        let start = roles.iter().zip(state).map(|(role, value)| role.reduce(value));
        Some(Trace { graph, guards, weights, next, integers, start: start.collect::<Option<_>>()? })
    }

    pub fn is_invariant(&self, var: usize) -> bool {
        self.graph.as_var(self.next[var]) == Some(var)
    }

    /// The groups of variables that feed back into themselves by some route, invariants aside.
    pub fn feedback(&self) -> Vec<Vec<usize>> {
        let reads = |&next: &Id| self.graph.reads(&[next]).into_iter().collect();
        let mut groups = cycles(&self.next.iter().map(reads).collect::<Vec<_>>());
        groups.retain(|members| !self.is_invariant(members[0]));
        groups
    }
}

/// The components of a graph that have a cycle, each after those that it reads.
pub fn cycles(reads: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut groups = components(reads);
    groups.retain(|members| members.len() > 1 || reads[members[0]].contains(&members[0]));
    groups
}

fn lasting_integers(step: &Step, state: &[Value]) -> Vec<bool> {
    let mut integers: Vec<bool> = state.iter().map(|value| value.as_int().is_some()).collect();
    let graph = &step.graph;
    loop {
        let stays = |id: Id| graph.is_integer(id) || graph.as_var(id).is_some_and(|v| integers[v]);
        let lasts = |var: usize| graph.alternatives(step.next[var]).into_iter().all(stays);
        match (0..state.len()).find(|&var| integers[var] && !lasts(var)) {
            Some(var) => integers[var] = false,
            None => return integers,
        }
    }
}

//! Variables that no domain gives exactly: temporaries, and copies of residues. Rungs stop a few
//! cycles early, and real cycles then compute these from what the rungs gave.

use super::State;
use super::system::System;
use super::view::View;
use crate::sym::{Evaluator, Expr, FALSE, Graph, Id, Stuck, TRUE};
use rru_ir::arith::BinaryOp;
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::stack::deep;
use rru_ir::value::Value;
use rustc_hash::FxHashMap;

/// A value is known modulo this: exactly for 0, and not at all for 1.
pub type Knowledge = Int;

pub struct Lag {
    /// One cycle along the ladder's route.
    graph: Graph,
    next: Vec<Id>,
    /// For each real cycle, the variables that it can compute.
    rounds: Vec<Vec<usize>>,
}

impl Lag {
    /// The error has the variables that never become exact.
    pub fn new(
        view: &View,
        first: &[Knowledge],
        systems: &[System],
    ) -> std::result::Result<Lag, Vec<usize>> {
        let mut graph = view.trace.graph.clone();
        let outcome = |id| view.outcomes.get(&id).map(|&holds| if holds { TRUE } else { FALSE });
        let mut next = graph.rewrite(&view.trace.next, |_, id| outcome(id));
        let graph = graph.extract(&mut next);
        let (mut known, mut rounds) = (first.to_vec(), Vec::new());
        for var in (0..next.len()).filter(|&var| graph.as_var(next[var]) == Some(var)) {
            if known[var].is_one() {
                known[var] = Int::ZERO;
            }
        }
        while !known.iter().all(Int::is_zero) {
            if rounds.len() > next.len() {
                return Err((0..next.len()).filter(|&var| !known[var].is_zero()).collect());
            }
            let mut flow = Flow { graph: &graph, known: &known, found: FxHashMap::default() };
            let after = |var: usize| {
                let mut levels = [Int::ZERO, first[var].clone()].into_iter();
                let cancels = |level: &Knowledge| {
                    systems
                        .iter()
                        .any(|system| flow_by(system, &graph, next[var], var, &known, level))
                };
                levels
                    .find(|level| flow.determines(next[var], level) || cancels(level))
                    .unwrap_or(Int::ONE)
            };
            known = (0..next.len()).map(after).collect();
            rounds.push((0..next.len()).filter(|&var| !known[var].is_one()).collect());
        }
        Ok(Lag { graph, next, rounds })
    }

    pub fn cycles(&self) -> usize {
        self.rounds.len()
    }

    /// `false` if a value turns out to be undefined.
    pub fn catch_up(&self, state: &mut [Value], meter: &Meter) -> Result<bool> {
        for vars in &self.rounds {
            let mut evaluator = Evaluator::new(&self.graph, state, meter);
            let values: std::result::Result<State, Stuck> =
                vars.iter().map(|&var| evaluator.value(self.next[var])).collect();
            drop(evaluator);
            match values {
                Ok(values) => vars.iter().zip(values).for_each(|(&var, value)| state[var] = value),
                Err(Stuck::Undefined) => return Ok(false),
                Err(Stuck::Limit(error)) => return Err(error),
            }
        }
        Ok(true)
    }
}

struct Flow<'a> {
    graph: &'a Graph,
    known: &'a [Knowledge],
    found: FxHashMap<(Id, Knowledge), bool>,
}

fn implies(known: &Knowledge, wanted: &Knowledge) -> bool {
    known.is_zero() || !wanted.is_zero() && known.mod_floor(wanted).is_zero()
}

/// Whether a variable's polynomial determines its next value, `root`. The expression may also read
/// variables that cancel, and for those any integer will do.
fn flow_by(
    system: &System,
    graph: &Graph,
    root: Id,
    var: usize,
    known: &[Knowledge],
    wanted: &Knowledge,
) -> bool {
    let level = system.modulus.clone().unwrap_or_default();
    let is_reduced = matches!(graph[root], Expr::Binary(BinaryOp::Mod, _, by) if graph.as_int(by).is_some_and(|by| by.abs() == level));
    let reads_known =
        || system.next[var].vars().into_iter().all(|read| implies(&known[read], &level));
    system.vars.contains(&var) && (is_reduced || implies(&level, wanted)) && reads_known()
}

impl Flow<'_> {
    fn determines(&mut self, id: Id, wanted: &Knowledge) -> bool {
        let key = (id, wanted.clone());
        if let Some(&found) = self.found.get(&key) {
            return found;
        }
        let graph = self.graph;
        let found = deep(|| match graph[id] {
            Expr::Var { index, .. } => implies(&self.known[index], wanted),
            Expr::Binary(BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul, a, b) => {
                self.determines(a, wanted) && self.determines(b, wanted)
            }
            Expr::Binary(BinaryOp::Pow, a, b) => {
                self.determines(a, wanted) && self.determines(b, &Int::ZERO)
            }
            Expr::Binary(BinaryOp::Mod, a, b) if graph.as_int(b).is_some() => {
                let modulus = graph.as_int(b).map_or(Int::ZERO, Int::abs);
                self.determines(a, if implies(&modulus, wanted) { wanted } else { &modulus })
            }
            ref other => other.children().into_iter().all(|id| self.determines(id, &Int::ZERO)),
        });
        self.found.insert(key, found);
        found
    }
}

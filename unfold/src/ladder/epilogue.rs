//! The last few cycles of a jump, taken for real. They find the variables that no block gives
//! exactly: temporaries, and copies of residues.
//!
//! Under `A' = B, B' = (A + B) mod M` the rungs give B exactly, but A only modulo M. One real cycle
//! copies the exact B into A, and computes B from residues, which is enough under its `mod`.

use crate::budget;
use crate::domain::Precision;
use crate::step::{PolynomialReader, State, System};
use crate::sym::{Evaluator, Expr, FALSE, Graph, Id, Stuck, TRUE};
use rru_ir::arith::BinaryOp;
use rru_ir::error::Result;
use rru_ir::meter::Meter;
use rru_ir::stack::deep;
use rru_ir::value::Value;
use rustc_hash::FxHashMap;

pub struct Epilogue {
    /// One cycle along the ladder's route.
    graph: Graph,
    next: Vec<Id>,
    /// For each real cycle, the variables that it can compute.
    rounds: Vec<Vec<usize>>,
}

/// How precisely expressions are known, given the variables.
struct Flow<'a> {
    graph: &'a Graph,
    known: &'a [Precision],
    found: FxHashMap<(Id, Precision), bool>,
}

impl Epilogue {
    /// `given` is what the blocks tell of each variable. `None` if that is all. The error has the
    /// variables that never become exact.
    ///
    /// Each round finds how precise the next cycle's values are. An exact variable is computed from
    /// inexact ones only where their errors vanish, so whatever wrong values they hold do no harm.
    /// A variable that becomes exact at all does so within one round for each variable.
    pub fn new(
        reader: &PolynomialReader,
        given: &[Precision],
        systems: &[System],
    ) -> std::result::Result<Option<Epilogue>, Vec<usize>> {
        let trace = reader.trace;
        let vars = 0..trace.next.len();
        if vars.clone().all(|var| given[var] == Precision::Exact || trace.is_invariant(var)) {
            return Ok(None);
        }
        let mut graph = trace.graph.clone();
        let outcome = |id| reader.outcomes.get(&id).map(|&holds| if holds { TRUE } else { FALSE });
        let mut next = graph.rewrite(&trace.next, |_, id| outcome(id));
        let is_exhausted = graph.is_exhausted();
        let graph = graph.extract(&mut next);
        let mut known = given.to_vec();
        for var in vars.clone() {
            if graph.as_var(next[var]) == Some(var) && known[var] == Precision::Unknown {
                known[var] = Precision::Exact;
            }
        }
        let mut rounds = Vec::new();
        loop {
            let inexact =
                Vec::from_iter(vars.clone().filter(|&var| known[var] != Precision::Exact));
            if is_exhausted {
                return Err(vars.collect());
            } else if inexact.is_empty() {
                return Ok((!rounds.is_empty()).then_some(Epilogue { graph, next, rounds }));
            } else if rounds.len() > next.len() || budget::spend(graph.size() as u64).is_none() {
                return Err(inexact);
            }
            let mut flow = Flow { graph: &graph, known: &known, found: FxHashMap::default() };
            let after = |var: usize| {
                let holds = |wanted: &Precision| {
                    flow.determines(next[var], wanted)
                        || systems.iter().any(|system| flow.cancels(system, var, next[var], wanted))
                };
                [Precision::Exact, given[var].clone()].into_iter().find(holds)
            };
            known = vars.clone().map(after).map(|p| p.unwrap_or(Precision::Unknown)).collect();
            rounds.push(vars.clone().filter(|&var| known[var] != Precision::Unknown).collect());
        }
    }

    pub fn cycles(&self) -> usize {
        self.rounds.len()
    }

    /// `false` if a value turns out to be undefined.
    pub fn run(&self, state: &mut [Value], meter: &Meter) -> Result<bool> {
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

impl Flow<'_> {
    /// Whether a variable's polynomial determines its next value, `root`. The expression may also
    /// read variables that cancel, and for those any integer will do.
    fn cancels(&self, system: &System, var: usize, root: Id, wanted: &Precision) -> bool {
        let precision = Precision::under(system.modulus.as_ref());
        let is_reduced = match self.graph[root] {
            Expr::Binary(BinaryOp::Mod, _, by) => {
                self.graph.as_int(by).is_some_and(|by| Some(by.abs()) == system.modulus)
            }
            _ => false,
        };
        system.vars.contains(&var)
            && (is_reduced || precision.implies(wanted))
            && system.next[var].vars().into_iter().all(|read| self.known[read].implies(&precision))
    }

    fn determines(&mut self, id: Id, wanted: &Precision) -> bool {
        let key = (id, wanted.clone());
        if let Some(&found) = self.found.get(&key) {
            return found;
        }
        let graph = self.graph;
        let found = deep(|| match graph[id] {
            _ if *wanted == Precision::Unknown => true,
            Expr::Var { index, .. } => self.known[index].implies(wanted),
            Expr::Binary(BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul, a, b) => {
                self.determines(a, wanted) && self.determines(b, wanted)
            }
            Expr::Binary(BinaryOp::Pow, a, b) => {
                self.determines(a, wanted) && self.determines(b, &Precision::Exact)
            }
            Expr::Binary(BinaryOp::Mod, a, b) if graph.as_int(b).is_some_and(|b| !b.is_zero()) => {
                // A remainder is exact once its dividend's class is known.
                let class = Precision::under(graph.as_int(b).map(|b| b.abs()).as_ref());
                self.determines(a, if class.implies(wanted) { wanted } else { &class })
            }
            ref other => {
                other.children().into_iter().all(|id| self.determines(id, &Precision::Exact))
            }
        });
        self.found.insert(key, found);
        found
    }
}

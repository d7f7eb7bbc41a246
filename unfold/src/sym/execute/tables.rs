//! Calls that come to a constant, or to a look-up in a constant table.
//!
//! `nth0(I, [7, 3, 9], V)` with an unknown `I` unrolls to a chain of tests `I = 0`, `I = 1`, ...,
//! which no domain could read. So the call is made again with 0, 1, 2, ... for `I`, until it stops
//! returning. Then `V` is `Lookup([7, 3, 9], I)` where `0 =< I < 3`. Every entry is computed, so
//! this is a proof; outside that range only the real code knows.
//!
//! The same goes for any call with one unknown argument: the program's own search of a list of
//! pairs, a predicate of facts, or a built-in that picks an argument of a term.

use super::{Execution, Ids, Outcome};
use crate::budget;
use crate::sym::{FALSE, Id, TRUE};
use rru_ir::arith::BinaryOp;
use rru_ir::int::Int;
use rru_ir::meter::{Limits, Meter};
use rru_ir::program::{FuncId, Routine};
use rru_ir::value::Value;
use std::sync::Arc;
use std::time::{Duration, Instant};

const MAX_ENTRIES: usize = 4096;
/// A table is read at 0 or, failing that, at 1.
const FIRST_INDICES: [usize; 2] = [0, 1];
/// The route to a routine may never be taken, so it gets little time and memory.
const ROUTINE_LIMITS: Limits =
    Limits { time: Some(Duration::from_millis(1)), memory_bytes: 1 << 20 };
/// What a call of a routine costs, in nodes.
const ROUTINE_NODES: usize = 4;

/// The results of a call for each index from `first` on.
#[derive(Clone)]
pub struct Table {
    first: usize,
    length: usize,
    /// One for each result.
    columns: Vec<Arc<[Int]>>,
    /// The fewest counted steps that a look-up takes.
    steps: u64,
}

/// A function, and its arguments with a hole for the index.
pub type TableKey = (FuncId, Vec<Option<Id>>);

impl Execution<'_> {
    /// As [`Execution::call_inner`], for a call from outside the callee's own recursion.
    pub(super) fn call_or_look_up(
        &mut self,
        id: FuncId,
        args: &[Id],
        reach: Id,
    ) -> Option<Outcome> {
        if let Some(outcome) = self.in_closed_form(id, args, reach) {
            return Some(outcome);
        }
        let Some(position) = self.sole_unknown(args).filter(|_| !self.has_arrays(args)) else {
            return self.call_inner(id, args, reach);
        };
        let with_hole = args.iter().enumerate().map(|(at, &arg)| (at != position).then_some(arg));
        let key = (id, with_hole.collect());
        if let Some(table) = self.tables.get(&key).cloned() {
            return Some(self.look_up(&table, args[position], reach));
        }
        let outcome = self.call_inner(id, args, TRUE)?;
        // A table has a test for each entry, so a call with fewer tests is not tried further.
        let tests = self.graph.tests(outcome.returns).len();
        if tests >= 2 {
            let call = |this: &mut Self, args: &[Id]| this.call_inner(id, args, TRUE);
            let store = self.store.clone();
            let table = self.tabulate(args, position, tests, call)?;
            self.store = store;
            if let Some(table) = table {
                let outcome = self.look_up(&table, args[position], reach);
                self.tables.insert(key, table);
                return Some(outcome);
            }
        }
        Some(self.narrowed(outcome, reach))
    }

    /// The outcome of a routine, if it has no effects and enough of its arguments is known.
    pub(super) fn call_routine(
        &mut self,
        routine: &dyn Routine,
        args: &[Id],
        reach: Id,
    ) -> Option<Outcome> {
        if !routine.is_pure() {
            return None;
        }
        if routine.is_power_modulo() && !args.iter().all(|&arg| self.graph.is_known(arg)) {
            let outcome = self.power_modulo(args[0], args[1], args[2])?;
            return Some(self.narrowed(outcome, reach));
        }
        let Some(position) = self.sole_unknown(args) else {
            let inputs =
                args.iter().map(|&arg| self.graph.as_value(arg)).collect::<Option<Vec<_>>>()?;
            let outcome = self.run_routine(routine, &inputs)?;
            return Some(self.narrowed(outcome, reach));
        };
        let known =
            |(at, &arg)| if at == position { Some(Value::Nil) } else { self.graph.as_value(arg) };
        let mut inputs: Vec<Value> = args.iter().enumerate().map(known).collect::<Option<_>>()?;
        let call = |this: &mut Self, args: &[Id]| {
            inputs[position] = this.graph.as_value(args[position])?;
            this.run_routine(routine, &inputs)
        };
        let table = self.tabulate(args, position, self.extent.inner_calls, call)??;
        Some(self.look_up(&table, args[position], reach))
    }

    /// A power under a modulus is an expression too, and is evaluated without the power itself.
    fn power_modulo(&mut self, base: Id, exponent: Id, modulus: Id) -> Option<Outcome> {
        let graph = &mut self.graph;
        let (has_power, power) = graph.apply_binary(BinaryOp::Pow, base, exponent)?;
        let (has_residue, residue) = graph.apply_binary(BinaryOp::Mod, power, modulus)?;
        let two = graph.int(2);
        let is_trivial = graph.less(modulus, two);
        let is_defined = graph.and(has_power, has_residue);
        let returns = graph.choose(is_trivial, FALSE, is_defined);
        Some(Outcome { returns, outputs: vec![residue], fails: FALSE, steps: 0 })
    }

    fn run_routine(&mut self, routine: &dyn Routine, inputs: &[Value]) -> Option<Outcome> {
        self.use_nodes(ROUTINE_NODES)?;
        let mut outcome = Outcome { returns: FALSE, outputs: Vec::new(), fails: FALSE, steps: 0 };
        let started = Instant::now();
        let result = routine.call(inputs, &mut Meter::new(&ROUTINE_LIMITS));
        budget::note(started.elapsed());
        match result {
            Ok(Some(outputs)) => {
                outcome.returns = TRUE;
                outcome.outputs =
                    outputs.iter().map(|value| self.graph.spelled_out(value)).collect();
            }
            Ok(None) => outcome.fails = TRUE,
            // The real code raises the error, or has the room that was lacking here.
            Err(_) => {}
        }
        Some(outcome)
    }

    /// The position of the only argument that is neither a constant nor a term of a known shape.
    fn sole_unknown(&self, args: &[Id]) -> Option<usize> {
        let mut unknown = (0..args.len()).filter(|&at| !self.graph.is_known(args[at]));
        unknown.next().filter(|_| unknown.next().is_none())
    }

    /// Makes a call for one index after another. It is a table if it gives integers, and stops
    /// returning within `most` entries. The outer `None` is that of `call`.
    fn tabulate(
        &mut self,
        args: &[Id],
        position: usize,
        most: usize,
        mut call: impl FnMut(&mut Self, &[Id]) -> Option<Outcome>,
    ) -> Option<Option<Table>> {
        let mut args = Ids::from_slice(args);
        let mut rows: Vec<Outcome> = Vec::new();
        let mut first = 0;
        loop {
            let index = first + rows.len();
            args[position] = self.graph.int(index);
            let row = call(self, &args)?;
            let gives_integers = row.outputs.iter().all(|&id| self.graph.as_int(id).is_some());
            match row.returns {
                FALSE if rows.is_empty() && FIRST_INDICES.contains(&(index + 1)) => first += 1,
                FALSE if rows.len() >= 2 => break,
                TRUE if gives_integers && rows.len() < most.min(MAX_ENTRIES) => rows.push(row),
                _ => return Some(None),
            }
        }
        let column = |output: usize| {
            rows.iter().filter_map(|row| self.graph.as_int(row.outputs[output]).cloned()).collect()
        };
        let columns = (0..rows[0].outputs.len()).map(column).collect();
        let steps = rows.iter().map(|row| row.steps).min().unwrap_or(0);
        Some(Some(Table { first, length: rows.len(), columns, steps }))
    }

    fn look_up(&mut self, table: &Table, index: Id, reach: Id) -> Outcome {
        let graph = &mut self.graph;
        let [first, end] = [table.first, table.first + table.length].map(|bound| graph.int(bound));
        let is_integer = graph.are_integers(index, first);
        let too_low = graph.less(index, first);
        let below_end = graph.less(index, end);
        let in_range = graph.choose(too_low, FALSE, below_end);
        let returns = graph.and(is_integer, in_range);
        let offset = graph.subtract(index, first);
        let outputs = table.columns.iter().map(|column| graph.look_up(column.clone(), offset));
        let outcome =
            Outcome { returns, outputs: outputs.collect(), fails: FALSE, steps: table.steps };
        self.narrowed(outcome, reach)
    }
}

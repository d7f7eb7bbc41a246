//! Rewrites checked rules so that their recursions climb ladders. The result is ordinary IR, which
//! calls routines where it may jump.
//!
//! `recursion` has the ordered list of rewrites. Each starts from `rules`, which is one step of the
//! recursion on symbols.
//!
//! | Recursion | Rewrite | With |
//! |---|---|---|
//! | One call a step | `descents` | `normal`, `descend`; `context`, `ascent` or `lift`; `replay` |
//! | Several calls on one line | `window` | `finish` |
//! | A fold with data in every step | `folds` | |

mod ascent;
mod context;
mod descend;
mod descents;
mod finish;
mod folds;
mod lift;
mod normal;
mod record;
mod recursion;
mod replay;
mod rules;
mod share;
mod window;
mod wrap;
mod written;

pub use crate::ladder::{Installed, Observer, Options, Strategy};

use crate::ladder::Registry;
use crate::rung::Compiler;
use record::{Loops, Record, Shared};
use rru_ir::error::Result;
use rru_ir::graph::Cycles;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::passes::ticks;
use rru_ir::program::{FuncId, Program};
use rru_ir::report::{self, Cause, Counterexample, Obstacle, Unfolded};
use rru_ir::sync::Mutex;
use rru_ir::verify::verify;
use rustc_hash::FxHashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

/// The ladders of one loaded file, shared by every query and function made from it.
pub struct Planner {
    registry: Arc<Registry>,
    loops: Loops,
    records: Mutex<Vec<Arc<Record>>>,
}

impl Planner {
    /// Without a compiler, rungs get no native code.
    pub fn new(
        options: Options,
        observer: Option<Observer>,
        compiler: Option<Box<dyn Compiler>>,
    ) -> Planner {
        let registry = Arc::new(Registry { options, observer, compiler, ..Registry::default() });
        Planner { registry, loops: Loops::default(), records: Mutex::default() }
    }

    /// Makes a checked program ready for an engine, unless it wrongly declares an operator associative.
    pub fn plan(&self, mut source: Program) -> std::result::Result<Program, Box<Counterexample>> {
        ticks::place(&mut source);
        if let Some(counterexample) = folds::counterexample(&source) {
            return Err(Box::new(counterexample));
        }
        if self.registry.options.no_unfold {
            return Ok(source);
        }
        let (program, mut records) = match contained(|| self.rewrite(source.clone())) {
            Ok(planned) => planned,
            Err(fault) if cfg!(debug_assertions) => panic!("the planner failed: {fault}"),
            Err(_) => {
                let records = records_of_a_fault(&source);
                (source, records)
            }
        };
        let mut known = self.records.lock();
        let names: FxHashSet<&str> = known.iter().map(|record| &record.function[..]).collect();
        records.retain(|record| !names.contains(&record.function[..]));
        known.extend(records.into_iter().map(Arc::new));
        Ok(program)
    }

    /// Rewrites each recursion, and then those that the rewrites have written.
    fn rewrite(&self, mut source: Program) -> (Program, Vec<Record>) {
        let cycles = Cycles::of(&source);
        share::equal_calls(&mut source, &cycles);
        let mut program = source.clone();
        let mut records = Vec::new();
        let mut written = Vec::new();
        for first in entries(&source, &cycles) {
            let Some(mut record) = Record::new(source.function(first)) else { continue };
            let shared = self.shared(&record);
            match recursion::unfold(&source, &cycles, first, shared, &mut program, &mut record) {
                Ok(ids) => written.extend(ids.into_iter().map(|id| (records.len(), id))),
                Err(obstacle) => record.obstacle = Some(obstacle),
            }
            records.push(record);
        }
        if !written.is_empty() {
            let source = program.clone();
            let cycles = Cycles::of(&source);
            for (index, id) in written {
                let record = &mut records[index];
                let shared = self.shared(record);
                let outcome = recursion::unfold(&source, &cycles, id, shared, &mut program, record);
                // A fold has gained already.
                record.obstacle = outcome.err().filter(|_| record.folds.is_empty());
            }
        }
        (program, records)
    }

    fn shared(&self, record: &Record) -> Shared<'_> {
        Shared {
            loops: &self.loops,
            registry: &self.registry,
            predicate: format!("{}/{}", record.name, record.arity),
            span: Some(record.span.clone()),
        }
    }

    fn records_of(&self, program: &Program) -> Vec<Arc<Record>> {
        let names: FxHashSet<&str> =
            program.functions.iter().map(|function| &function.name[..]).collect();
        self.records
            .lock()
            .iter()
            .filter(|record| names.contains(&record.function[..]))
            .cloned()
            .collect()
    }

    /// Builds the rungs that a call of this planned program would need at a depth.
    pub fn warm(&self, program: &Program, depth: &Int, meter: &mut Meter) -> Result<()> {
        for record in self.records_of(program) {
            for (of, given) in &record.loops {
                of.probe(given, meter);
                of.warm(depth, meter)?;
            }
        }
        Ok(())
    }

    /// The recursions of this planned program, with the rungs that they have built.
    pub fn unfolded(&self, program: &Program) -> Vec<Unfolded> {
        let records = self.records_of(program);
        records.iter().map(|record| record.unfolded(&self.registry.options)).collect()
    }

    /// For each recursion planned so far: how it unfolds, or why it does not.
    pub fn reports(&self, meter: &Meter) -> Result<Vec<report::Recursion>> {
        let mut records = self.records.lock().clone();
        records.retain(|record| !record.library || record.has_climbed());
        records.iter().map(|record| record.report(meter)).collect()
    }

    /// The rungs built so far, r_0 aside.
    pub fn rules_unfolded(&self) -> u64 {
        self.registry.rules_unfolded.load(Relaxed)
    }

    /// The rungs given native code so far.
    pub fn rules_compiled(&self) -> u64 {
        self.registry.rules_compiled.load(Relaxed)
    }

    /// The memory that cached rungs hold, for `Meter::retained_bytes`.
    #[inline]
    pub fn cached_bytes(&self) -> usize {
        self.registry.cached_bytes.load(Relaxed)
    }
}

/// Runs a rewrite of a program. A panic or a malformed result is a fault, which is given in words.
fn contained<T>(
    rewrite: impl FnOnce() -> (Program, T),
) -> std::result::Result<(Program, T), String> {
    let (program, rest) = catch_unwind(AssertUnwindSafe(rewrite)).map_err(|_| "it panicked")?;
    verify(&program)?;
    Ok((program, rest))
}

/// The records of a program that runs as it is, because the planner had a fault.
fn records_of_a_fault(source: &Program) -> Vec<Record> {
    let firsts = entries(source, &Cycles::of(source));
    let records = firsts.into_iter().filter_map(|first| Record::new(source.function(first)));
    let obstacle = Some(Obstacle::of(Cause::Internal));
    records.map(|record| Record { obstacle: obstacle.clone(), ..record }).collect()
}

/// For each recursion, the function that it is entered by.
fn entries(program: &Program, cycles: &Cycles) -> Vec<FuncId> {
    let outside = |id: FuncId| {
        program.function(id).callees().filter(move |&callee| !cycles.together(id, callee))
    };
    let past_table = |id: FuncId| {
        program.function(id).origin.as_ref().and_then(|origin| origin.memoises).unwrap_or(id)
    };
    let entered: FxHashSet<FuncId> =
        program.ids().flat_map(outside).chain([program.entry]).map(past_table).collect();
    let is_own = |&id: &FuncId| {
        let origin = program.function(id).origin.as_ref();
        cycles.is_recursive(id) && origin.is_some_and(|origin| origin.memoises.is_none())
    };
    let first = |members: &Vec<FuncId>| {
        members
            .iter()
            .copied()
            .filter(is_own)
            .min_by_key(|id| (!entered.contains(id), &program.function(*id).name))
    };
    cycles.components.iter().filter_map(first).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use rru_ir::builder::Builder;

    /// A function of one input that calls itself with so many arguments.
    fn spin(arguments: usize) -> Program {
        let mut builder = Builder::new("spin".into(), 1, 0);
        builder.tail_call(FuncId(0), vec![0.into(); arguments]);
        Program {
            functions: vec![builder.finish()],
            entry: FuncId(0),
            dialect: &rru_ir::arith::Strict,
        }
    }

    #[test]
    fn a_panic_and_a_malformed_result_are_faults() {
        assert!(contained(|| (spin(1), ())).is_ok());
        assert!(contained(|| (spin(2), ())).is_err());
        assert!(contained::<()>(|| panic!("a fault")).is_err());
    }
}

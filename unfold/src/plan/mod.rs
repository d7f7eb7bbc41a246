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
//! | A step on lists, tables or arrays | `deferred` | `normal` and `context`, at run time |
//! | A loop whose state repeats | `period` | `wrap` |
//!
//! `effects` says what each of them must heed where functions change arrays.

mod ascent;
mod context;
mod deferred;
mod descend;
mod descents;
mod effects;
mod finish;
mod folds;
mod lift;
mod normal;
mod period;
mod record;
mod recursion;
mod replay;
mod rules;
mod schedule;
mod share;
mod tails;
#[cfg(test)]
mod tests;
mod window;
mod wrap;
mod written;

pub use crate::ladder::{Installed, Observer, Options, Strategy};

use crate::ladder::Registry;
use crate::rung::Compiler;
use deferred::{Late, Specialisers};
use record::{Loops, Record};
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::passes::ticks;
use rru_ir::program::{Outputs, Program};
use rru_ir::report::{self, Counterexample, Unfolded};
use rru_ir::sync::Mutex;
use rru_ir::value::Value;
use rustc_hash::FxHashSet;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};

/// A planned program that is ready to be called.
pub type Runnable = Box<dyn Fn(&[Value], &mut Meter) -> Result<Option<Outputs>> + Send + Sync>;

/// Makes a program ready, for the engine that runs the others.
pub type Loader = Box<dyn Fn(Program) -> Result<Runnable> + Send + Sync>;

/// The ladders of one loaded file, shared by every query and function made from it.
pub struct Planner {
    registry: Arc<Registry>,
    loops: Loops,
    specialisers: Specialisers,
    records: Mutex<Vec<Arc<Record>>>,
    loader: Loader,
    /// The recursions whose planning has been put off.
    late: Mutex<Vec<Weak<Late>>>,
}

impl Planner {
    /// Without a compiler, rungs get no native code.
    pub fn new(
        options: Options,
        observer: Option<Observer>,
        compiler: Option<Box<dyn Compiler>>,
        loader: Loader,
    ) -> Arc<Planner> {
        let registry = Arc::new(Registry { options, observer, compiler, ..Registry::default() });
        Arc::new(Planner {
            registry,
            loader,
            late: Mutex::default(),
            loops: Loops::default(),
            specialisers: Specialisers::default(),
            records: Mutex::default(),
        })
    }

    /// Makes a checked program ready for an engine, unless it wrongly declares an operator associative.
    pub fn plan(
        self: &Arc<Self>,
        mut source: Program,
    ) -> std::result::Result<Program, Box<Counterexample>> {
        ticks::place(&mut source);
        if let Some(counterexample) = folds::counterexample(&source) {
            return Err(Box::new(counterexample));
        }
        if self.registry.options.no_unfold {
            return Ok(source);
        }
        Ok(self.plan_in_time(source))
    }

    fn records_of(&self, program: &Program) -> Vec<Arc<Record>> {
        self.catch_up();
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
        self.catch_up();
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

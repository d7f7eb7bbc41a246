//! Rewrites checked rules so that their recursions climb ladders.

mod ascent;
mod context;
mod descend;
mod emit;
mod folds;
mod normal;
mod record;
mod recursion;
mod rules;
mod share;
mod window;
mod wrap;

pub use crate::ladder::{Installed, Observer, Options, Strategy};

use crate::domain::Compiler;
use crate::ladder::Registry;
use parking_lot::Mutex;
use record::{Loops, Record, Shared};
use recursion::Recursion;
use rru_ir::error::Result;
use rru_ir::graph::Cycles;
use rru_ir::int::Int;
use rru_ir::meter::{Limits, Meter};
use rru_ir::passes::ticks;
use rru_ir::program::{FuncId, Program};
use rru_prolog::check::Database;
use rustc_hash::FxHashSet;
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

    /// Makes a checked program ready for an engine.
    pub fn plan(&self, mut source: Program) -> Result<Program> {
        ticks::place(&mut source);
        folds::test_declarations(&source)?;
        if self.registry.options.no_unfold {
            return Ok(source);
        }
        let cycles = Cycles::of(&source);
        share::equal_calls(&mut source, &cycles);
        let mut program = source.clone();
        let (mut records, mut written) = (Vec::new(), Vec::new());
        for first in entries(&source, &cycles) {
            let Some(mut record) = Record::new(source.function(first)) else { continue };
            let mut recursion = self.recursion(&source, &cycles, first, &record);
            if let Err(obstacle) = recursion.unfold(&mut program, &mut record) {
                let folds = !record.library
                    && folds::balance(&recursion, &mut program, &mut record, true).is_some();
                record.obstacle = (!folds).then_some(obstacle);
            }
            written.extend(recursion.written.into_iter().map(|id| (records.len(), id)));
            records.push(record);
        }
        if !written.is_empty() {
            let (source, cycles) = (program.clone(), Cycles::of(&program));
            for (index, id) in written {
                let record = &mut records[index];
                let unfolded =
                    self.recursion(&source, &cycles, id, record).unfold(&mut program, record);
                record.obstacle = unfolded.err().filter(|_| record.fold.is_empty());
            }
        }
        let mut known = self.records.lock();
        let names: FxHashSet<&str> = known.iter().map(|record| &record.function[..]).collect();
        records.retain(|record| !names.contains(&record.function[..]));
        known.extend(records.into_iter().map(Arc::new));
        Ok(program)
    }

    fn recursion<'a>(
        &'a self,
        source: &'a Program,
        cycles: &'a Cycles,
        first: FuncId,
        record: &Record,
    ) -> Recursion<'a> {
        let (predicate, span) = (record.predicate.clone(), record.span.clone());
        let shared = Shared { loops: &self.loops, registry: &self.registry, predicate, span };
        Recursion { source, cycles, first, shared, written: Vec::new() }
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
            if !record.fold.is_empty() {
                self.registry.raise(&record.fold_height, depth, &record.predicate);
            }
        }
        Ok(())
    }

    /// The source of this planned program with the ladders built so far, for `--emit rules`.
    pub fn rules(&self, database: &Database, program: &Program, meter: &Meter) -> Result<String> {
        emit::source(
            database,
            program,
            &self.records_of(program),
            self.registry.options.strategy,
            meter,
        )
    }

    /// For each recursive predicate planned so far: how it unfolds, or why it does not.
    pub fn explain(&self, limits: &Limits) -> String {
        if self.registry.options.no_unfold {
            return "unfolding is turned off\n".into();
        }
        let (mut records, meter) = (self.records.lock().clone(), Meter::new(limits));
        records.retain(|record| !record.library || record.height() > 0);
        let explain = |record: &Arc<Record>| {
            record
                .explain(&meter)
                .unwrap_or_else(|error| format!("{}: {}\n", record.predicate, error.message()))
        };
        if records.is_empty() {
            "no recursive predicate is reached\n".into()
        } else {
            records.iter().map(explain).collect()
        }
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

//! Rewrites checked rules so that their recursions climb ladders.

mod ticks;

use crate::error::Result;
use crate::int::Int;
use crate::meter::{Limits, Meter};
use crate::program::Program;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};

/// How the rungs for a known number of steps are picked.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Strategy {
    #[default]
    Indexed,
    Recursionless,
    RuleOrder,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub no_unfold: bool,
    /// The highest rung, which then repeats.
    pub max_unfold: Option<u32>,
    pub strategy: Strategy,
}

/// A rung that has just become available.
pub struct Installed<'a> {
    pub predicate: &'a str,
    pub level: u32,
}

pub type Observer = Arc<dyn Fn(&Installed) + Send + Sync>;

/// The ladders of one loaded file, shared by every query and function made from it.
pub struct Planner {
    options: Options,
    observer: Option<Observer>,
    rules_unfolded: AtomicU64,
    rules_compiled: AtomicU64,
    cached_bytes: AtomicUsize,
}

impl Planner {
    pub fn new(options: Options, observer: Option<Observer>) -> Planner {
        Planner {
            options,
            observer,
            rules_unfolded: 0.into(),
            rules_compiled: 0.into(),
            cached_bytes: 0.into(),
        }
    }

    /// Makes a checked program ready for an engine.
    pub fn plan(&self, mut program: Program, _limits: &Limits) -> Result<Program> {
        let _ = (&self.options, &self.observer);
        ticks::place(&mut program);
        Ok(program)
    }

    /// Builds the rungs that a call of this planned program would need at a depth.
    pub fn warm(&self, _program: &Program, _depth: &Int, _meter: &mut Meter) -> Result<()> {
        Ok(())
    }

    /// The source of this planned program with the ladders built so far, for `--emit rules`.
    pub fn rules(&self, _database: &crate::check::Database, _program: &Program) -> Result<String> {
        Ok(String::new())
    }

    /// For each recursive predicate planned so far: how it unfolds, or why it does not.
    pub fn explain(&self) -> String {
        String::new()
    }

    /// The rungs built so far, r_0 aside.
    pub fn rules_unfolded(&self) -> u64 {
        self.rules_unfolded.load(Ordering::Relaxed)
    }

    /// The rungs given native code so far.
    pub fn rules_compiled(&self) -> u64 {
        self.rules_compiled.load(Ordering::Relaxed)
    }

    /// The memory that cached rungs hold, for `Meter::retained_bytes`.
    #[inline]
    pub fn cached_bytes(&self) -> usize {
        self.cached_bytes.load(Ordering::Relaxed)
    }
}

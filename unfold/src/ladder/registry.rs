//! What the ladders of one loaded file share: its options, its code generator, and its counts.

use crate::rung::Compiler;
use rru_ir::int::Int;
use rru_ir::sync::Mutex;
use rustc_hash::FxHashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize};

/// How the rungs for a known number of steps are picked.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Strategy {
    /// Straight from the logarithm of the remaining depth.
    #[default]
    Indexed,
    /// By trying each rung once, from the top down.
    Recursionless,
    /// By trying the rungs from the top again after each application.
    RuleOrder,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub no_unfold: bool,
    /// Whether tries are made at once and in full, whatever they cost.
    pub eager: bool,
    /// The highest rung, which then repeats.
    pub max_unfold: Option<u32>,
    pub strategy: Strategy,
    /// Whether calls may hold arrays, which one engine cannot hand to another. No planning is then put
    /// off until a call is deep, and so it gets more time before the call.
    pub has_arrays: bool,
}

/// A rung that has just become available.
pub struct Installed<'a> {
    pub predicate: &'a str,
    pub level: u32,
}

pub type Observer = Arc<dyn Fn(&Installed) + Send + Sync>;

#[derive(Default)]
pub struct Registry {
    pub options: Options,
    pub observer: Option<Observer>,
    /// None under the interpreter.
    pub compiler: Option<Box<dyn Compiler>>,
    /// The rungs that have been built by doubling, which r_0 is not.
    pub rules_unfolded: AtomicU64,
    /// The rungs whose slots point at native code.
    pub rules_compiled: AtomicU64,
    pub cached_bytes: AtomicUsize,
    /// By the name of the function that each recursion is entered by.
    pub periods: Mutex<FxHashMap<String, Period>>,
}

/// The steps in the period that a recursion has skipped last, if it has skipped any.
pub type Period = Arc<Mutex<Option<u64>>>;

impl Options {
    /// Whether one of the paper's schemes is asked for. Rungs are then applied one by one wherever a
    /// domain has them, with no shortcut and no fusing.
    #[inline]
    pub fn follows_paper(&self) -> bool {
        self.strategy != Strategy::Indexed || self.max_unfold.is_some()
    }

    /// The number of rungs that so many cycles need.
    #[inline]
    pub fn levels(&self, cycles: &Int) -> u64 {
        cycles.bits().min(self.max_unfold.map_or(u64::MAX, |top| u64::from(top) + 1))
    }
}

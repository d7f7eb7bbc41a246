//! What the ladders of one loaded file share: its options, its code generator, and its counts.

use crate::domain::Compiler;
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

/// A rung that repeats is applied this many times between polls.
const REPEATS_PER_POLL: u64 = 256;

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
    pub rules_unfolded: AtomicU64,
    pub rules_compiled: AtomicU64,
    pub cached_bytes: AtomicUsize,
}

/// The number of rungs that a ladder has, r_0 included.
#[derive(Default)]
pub struct Height(AtomicU64);

impl Height {
    pub fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

impl Registry {
    /// The compiler, if hot ladders are to be fused.
    pub fn fuser(&self) -> Option<&dyn Compiler> {
        self.compiler.as_deref().filter(|_| {
            self.options.strategy == Strategy::Indexed && self.options.max_unfold.is_none()
        })
    }

    /// The number of rungs that so many cycles need.
    #[inline]
    pub fn levels(&self, cycles: &Int) -> u64 {
        cycles.bits().min(self.options.max_unfold.map_or(u64::MAX, |top| u64::from(top) + 1))
    }

    /// Counts and announces the rungs that are new at this depth.
    #[inline]
    pub fn raise(&self, height: &Height, cycles: &Int, predicate: &str) {
        let levels = self.levels(cycles);
        if height.get() >= levels {
            return;
        }
        let before = height.0.fetch_max(levels, Relaxed);
        self.rules_unfolded.fetch_add(levels.saturating_sub(before.max(1)), Relaxed);
        if let Some(observer) = &self.observer {
            (before..levels)
                .for_each(|level| observer(&Installed { predicate, level: level as u32 }));
        }
    }

    /// The number of rungs that so many cycles apply.
    #[inline]
    pub fn applications(&self, cycles: &Int) -> u64 {
        let Some(top) = self.options.max_unfold else { return cycles.count_ones() };
        let repeats = cycles >> top.into();
        let lower = cycles.count_ones() - repeats.count_ones();
        repeats.to_u64().unwrap_or(u64::MAX).saturating_add(lower)
    }

    /// Calls `apply` with the level of each rung that so many cycles take, from the top down.
    /// The ladder has `height` rungs, enough for the cycles or as many as are allowed.
    #[inline]
    pub fn schedule(
        &self,
        cycles: &Int,
        height: u64,
        meter: &Meter,
        mut apply: impl FnMut(u64) -> Result<()>,
    ) -> Result<()> {
        let mut left = cycles.limbs();
        if cycles.bits() > height {
            let (top, mut repeats) = (height - 1, cycles >> (height - 1));
            left = (cycles - &(&repeats << top)).limbs();
            while !repeats.is_zero() {
                let batch = repeats.to_u64().unwrap_or(u64::MAX).min(REPEATS_PER_POLL);
                (0..batch).try_for_each(|_| apply(top))?;
                repeats = repeats - &batch.into();
                meter.poll()?;
            }
        }
        let mut below = height;
        while let Some(level) = self.pick(&left, below) {
            left[level as usize / 64] ^= 1 << (level % 64);
            apply(level)?;
            if self.options.strategy != Strategy::RuleOrder {
                below = level;
            }
        }
        Ok(())
    }

    /// The highest rung below a level whose guard the cycles that are left satisfy.
    #[inline]
    fn pick(&self, left: &[u64], below: u64) -> Option<u64> {
        if self.options.strategy == Strategy::Indexed {
            let limb =
                left.iter().take(below.div_ceil(64) as usize).rposition(|&limb| limb != 0)?;
            return Some(64 * limb as u64 + u64::from(left[limb].ilog2()));
        }
        let fits =
            |level: &u64| left.get(*level as usize / 64).is_some_and(|l| l >> (level % 64) > 0);
        (0..below).rev().find(fits)
    }
}

//! A loop with the ladders found for it so far, and the decision to jump.

use super::backoff::{Backoff, MAX_EFFORT};
use super::climb::Context;
use super::hot::Hot;
use super::search::Searches;
use super::{Ladder, Registry};
use crate::algebra::Ints;
use crate::budget::{self, Terms};
use crate::step::{Derived, Step};
use crate::sym::Evaluator;
use arc_swap::ArcSwap;
use rru_ir::error::{Error, ErrorKind, Result};
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::report::Obstacle;
use rru_ir::source::Span;
use rru_ir::sync::Mutex;
use rru_ir::value::Value;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

const MAX_LADDERS: usize = 16;
/// About the nanoseconds that a jump on a known ladder takes. Debts are counted in these.
const JUMP_NANOS: u64 = 256;
/// The debt of a search, which is low because the budget pays for the time that it takes.
const SEARCH_DEBT: u32 = 12;
/// A climb that is quicker than this is left to the backoff, whatever it saves.
const CHEAP: Duration = Duration::from_micros(20);
/// The native steps that one interpreted step costs.
const INTERPRETED_STEP: u64 = 32;
/// The least nanoseconds that a step takes for a number that is too large for a word.
const LARGE_NUMBER_NANOS: u64 = 20;

pub struct Loop {
    pub step: Step,
    pub backoff: Arc<Backoff>,
    pub hot: Hot,
    /// Such as `sum/2`.
    pub(super) predicate: String,
    span: Option<Span>,
    /// Whether its rungs are the recursion's own. One that only measures the depth has none.
    pub is_counted: bool,
    pub(super) registry: Arc<Registry>,
    /// The newest first.
    pub(super) ladders: ArcSwap<Vec<Arc<Ladder>>>,
    /// What stopped the latest search, if it found no ladder that lasts.
    pub(super) obstacle: Mutex<Option<Obstacle>>,
    pub(super) has_jumped: AtomicBool,
    pub(super) searches: Searches,
    /// The variables that a step changes.
    moving: Vec<usize>,
}

/// How far a ladder is proved to hold from a state.
pub(super) struct Stretch {
    /// The reduced state.
    from: Ints,
    cycles: Int,
    steps: u64,
}

/// A jump that has been made.
struct Jump {
    period: usize,
    /// What it saved, in jumps.
    saving: u32,
}

impl Loop {
    pub fn new(
        step: Step,
        predicate: String,
        span: Option<Span>,
        is_counted: bool,
        registry: Arc<Registry>,
    ) -> Loop {
        Loop {
            moving: (0..step.next.len()).filter(|&var| !step.is_invariant(var)).collect(),
            step,
            backoff: Arc::default(),
            hot: Hot::default(),
            predicate,
            span,
            is_counted,
            registry,
            ladders: ArcSwap::default(),
            obstacle: Mutex::default(),
            has_jumped: AtomicBool::new(false),
            searches: Searches::default(),
        }
    }

    /// The rungs of its tallest ladder.
    pub fn height(&self) -> u64 {
        let ladders = self.ladders.load();
        ladders.iter().filter(|_| self.is_counted).map(|ladder| ladder.height()).max().unwrap_or(0)
    }

    pub fn has_jumped(&self) -> bool {
        self.has_jumped.load(Relaxed)
    }

    /// Whether it is worth trying to advance with this effort.
    #[inline]
    pub fn admits(&self, effort: usize) -> bool {
        self.backoff.admits(effort)
    }

    /// Makes one long jump, and gives the steps to run before trying again. Otherwise it leaves the
    /// state alone. The higher the effort, the longer the jump must be.
    #[inline]
    pub fn advance(
        &self,
        state: &mut [Value],
        effort: usize,
        meter: &mut Meter,
    ) -> Result<Option<usize>> {
        let effort = effort.min(MAX_EFFORT);
        let least = 8 << effort;
        let ladders = self.ladders.load();
        let (jump, cost) = match self.first_that_holds(&ladders, state, least, meter)? {
            Some((ladder, stretch)) => (self.jump(ladder, stretch, state, meter)?, 1),
            None => (self.search_and_jump(state, effort, least, meter)?, SEARCH_DEBT),
        };
        self.backoff.record(effort, cost, jump.as_ref().map_or(0, |jump| jump.saving));
        Ok(jump.map(|jump| jump.period))
    }

    #[inline(never)]
    fn search_and_jump(
        &self,
        state: &mut [Value],
        effort: usize,
        least: u64,
        meter: &mut Meter,
    ) -> Result<Option<Jump>> {
        let Some(mut found) = self.search(state, effort, least, meter)? else { return Ok(None) };
        let jump = self.jump(&found.ladder, found.stretch, &mut found.state, meter)?;
        if jump.is_some() {
            state.swap_with_slice(&mut found.state);
            meter.single_steps += if self.is_counted { found.peeled } else { 0 };
        }
        Ok(jump)
    }

    #[inline]
    fn first_that_holds<'a>(
        &self,
        ladders: &'a [Arc<Ladder>],
        state: &[Value],
        least: u64,
        meter: &mut Meter,
    ) -> Result<Option<(&'a Arc<Ladder>, Stretch)>> {
        for ladder in ladders {
            // A countdown is one division. Any other guard is a search, and so is a try.
            let stretch = if ladder.guard.has_only_countdowns() {
                self.stretch(ladder, state, least, meter)?
            } else {
                let prove = |meter: &mut Meter| self.stretch(ladder, state, least, meter);
                budget::attempt(meter, self.terms(Duration::ZERO), prove).transpose()?.flatten()
            };
            if let Some(stretch) = stretch {
                return Ok(Some((ladder, stretch)));
            }
        }
        Ok(None)
    }

    /// `None` if the ladder holds for fewer than `least` steps.
    #[inline]
    pub(super) fn stretch(
        &self,
        ladder: &Ladder,
        state: &[Value],
        least: u64,
        meter: &Meter,
    ) -> Result<Option<Stretch>> {
        let Some(from) = ladder.precondition.reduce(state, meter) else { return Ok(None) };
        let blocks = || ladder.parts.iter().map(|part| &part.block);
        let cycles = match ladder.guard.span(&from, meter)? {
            Some(cycles) => cycles,
            None if blocks().any(|block| block.checks_route()) => u32::MAX.into(),
            None => return Err(self.endless()),
        };
        let count = cycles.to_u64().unwrap_or(u64::MAX);
        let steps = count.saturating_mul(ladder.precondition.period as u64);
        let is_long = steps >= least && count > ladder.epilogue_cycles() as u64 + 1;
        let is_useful = is_long && blocks().all(|block| block.suits(&from));
        Ok(is_useful.then_some(Stretch { from, cycles, steps }))
    }

    /// Takes a stretch, if that beats its steps and the budget pays for the rungs that it lacks.
    #[inline]
    fn jump(
        &self,
        ladder: &Arc<Ladder>,
        stretch: Stretch,
        state: &mut [Value],
        meter: &mut Meter,
    ) -> Result<Option<Jump>> {
        let options = &self.registry.options;
        let cycles = &stretch.cycles - &ladder.epilogue_cycles().into();
        let plain = self.plain_time(state, stretch.steps);
        let cost = ladder.cost(&cycles, options);
        if cost > plain.max(CHEAP) && !options.eager {
            return Ok(None);
        }
        if !ladder.is_ready(&cycles, options) {
            let grow = |meter: &mut Meter| ladder.grow(&cycles, self.context(meter));
            budget::attempt(meter, self.terms(plain), grow).transpose()?;
            if !ladder.is_ready(&cycles, options) {
                return Ok(None);
            }
        }
        let left = ladder.left_to_fused_code(&cycles);
        let climbed = ladder.climb(state, &stretch.from, &(cycles - &left), self.context(meter));
        let Some(climbed) = climbed.map_err(|error| error.at(&self.span))? else { return Ok(None) };

        let is_whole = &climbed.cycles + &left == stretch.cycles;
        if self.is_counted {
            meter.rungs_applied = meter.rungs_applied.saturating_add(climbed.applications);
            meter.rung_steps = climbed.cycles * &ladder.weight + &meter.rung_steps;
        }
        if is_whole && ladder.precondition.derived.iter().any(Derived::is_power_residue) {
            self.take_last_steps(state, ladder.precondition.period, meter)?;
        }
        if ladder.is_new() {
            self.has_jumped.store(true, Relaxed);
            let mut values = Evaluator::new(&self.step.graph, state, meter);
            ladder.is_left_early.fetch_or(values.holds(self.step.guard).unwrap_or(false), Relaxed);
        }
        let mut saved = Duration::ZERO;
        if is_whole && stretch.steps >= ladder.least_long_steps() {
            // The paper's schemes are asked for by name, so their cost does not count against them.
            saved = if options.follows_paper() { plain } else { plain.saturating_sub(cost) };
            budget::save(meter, saved);
        }
        if ladder.is_due_for_fusing() {
            self.try_to_fuse(ladder, meter)?;
        }
        let saving = u32::try_from(saved.as_nanos() / u128::from(JUMP_NANOS)).unwrap_or(u32::MAX);
        Ok(Some(Jump { period: ladder.precondition.period, saving }))
    }

    /// Takes the steps that are left, if they are less than a cycle. The real code would compute a
    /// power of the counter whole, where these need only its residue.
    #[cold]
    fn take_last_steps(&self, state: &mut [Value], period: usize, meter: &mut Meter) -> Result<()> {
        let mut last = state.to_vec();
        let mut weight = 0;
        for _ in 0..period {
            let Some(next) = self.step.successor(&last, meter)? else {
                state.swap_with_slice(&mut last);
                meter.single_steps += if self.is_counted { weight } else { 0 };
                break;
            };
            last = next.state;
            weight += next.weight;
        }
        Ok(())
    }

    /// A low estimate of the time that plain code takes for so many steps from a state.
    #[inline]
    pub fn plain_time(&self, state: &[Value], steps: u64) -> Duration {
        let sizes = self.moving.iter().filter_map(|&var| state[var].as_int()).map(Int::heap_bytes);
        let large = sizes.filter(|&bytes| bytes > 0).map(|b| LARGE_NUMBER_NANOS + b as u64 / 16);
        let on_words = (self.moving.len() as u64).div_ceil(2);
        let slowness = if self.registry.compiler.is_some() { 1 } else { INTERPRETED_STEP };
        Duration::from_nanos(steps.saturating_mul(on_words * slowness + large.sum::<u64>()))
    }

    pub(super) fn terms(&self, plain_ahead: Duration) -> Terms {
        Terms { eager: self.registry.options.eager, plain_ahead, least: Duration::ZERO }
    }

    #[inline]
    pub(super) fn context<'a>(&'a self, meter: &'a Meter) -> Context<'a> {
        let recursion = self.is_counted.then_some(&self.predicate[..]);
        Context { registry: &self.registry, meter, recursion }
    }

    #[cold]
    fn endless(&self) -> Error {
        let message =
            format!("this call of {} never ends: no step reaches a base case", self.predicate);
        let help = "check that the arguments move towards a base case, and cannot step over it";
        Error::new(ErrorKind::Endless, message).at(&self.span).with_help(help)
    }

    /// Keeps a ladder, and gives it or the equal one that another thread has just kept.
    pub(super) fn keep(&self, ladder: Ladder) -> Arc<Ladder> {
        let new = Arc::new(ladder);
        let mut kept = new.clone();
        self.ladders.rcu(|ladders| {
            let equal = ladders.iter().find(|old| old.precondition == new.precondition);
            kept = equal.unwrap_or(&new).clone();
            let others = ladders.iter().filter(|old| !Arc::ptr_eq(old, &kept));
            Vec::from_iter([&kept].into_iter().chain(others).take(MAX_LADDERS).cloned())
        });
        kept
    }
}

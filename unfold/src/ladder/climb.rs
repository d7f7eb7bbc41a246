//! A loop with the ladders found for it so far, and the search for the next long jump.

use super::backoff::{Backoff, MAX_EFFORT};
use super::derive::Derivation;
use super::hot::Hot;
use super::orbit::Orbit;
use super::solve::{Goal, Solution};
use super::{Ladder, Registry, Step};
use crate::algebra::Ints;
use crate::budget::{self, Terms};
use crate::domain::Climb;
use crate::sym::{Evaluator, Obstacle};
use arc_swap::ArcSwap;
use rru_ir::error::{Error, ErrorKind, Result};
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::source::Span;
use rru_ir::sync::Mutex;
use rru_ir::value::Value;
use smallvec::SmallVec;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

const MAX_LADDERS: usize = 16;
/// After so many steps without a long jump, a ladder is derived; then the search ends.
const LOOKS: [usize; 5] = [0, 1, 3, 8, 28];
/// From this look on, a cycle of routes may be taken as the step.
const FIRST_DEEP_LOOK: usize = 3;
/// A ladder with a longer cycle is derived anew rather than waited for.
const MAX_AWAITED_PERIOD: usize = 64;
/// The products of terms that the least effort may spend: about ten milliseconds.
const BUDGET: u64 = 150_000;
/// About what a jump and a derivation cost, in native steps.
const JUMP_COST: u64 = 256;
const DERIVATION_COST: u64 = 16_384;
/// The native steps that one interpreted step costs.
const INTERPRETED_STEP: u64 = 32;

pub type State = SmallVec<[Value; 8]>;

pub struct Loop {
    pub step: Step,
    /// Such as `sum/2`.
    pub(super) predicate: String,
    span: Option<Span>,
    /// Whether its rungs are the recursion's own. One that only measures the depth has none.
    pub counted: bool,
    pub(super) registry: Arc<Registry>,
    /// The newest first.
    pub(super) ladders: ArcSwap<Vec<Arc<Ladder>>>,
    /// What stopped the last derivation that failed.
    pub(super) obstacle: Mutex<Option<Obstacle>>,
    pub backoff: Arc<Backoff>,
    pub hot: Hot,
}

/// A jump that has been made.
struct Jump {
    period: usize,
    steps: u64,
    /// The steps that it needed to count as long, if more than it cost.
    worthwhile: Option<u64>,
}

/// The search from one state.
struct Search<'a> {
    of: &'a Loop,
    state: State,
    /// A jump of fewer steps is not taken.
    least: u64,
    window: usize,
    budget: u64,
    /// The original steps that were taken one at a time to reach `state`.
    peeled: u64,
    derived: bool,
}

impl Loop {
    pub fn new(
        step: Step,
        predicate: String,
        span: Option<Span>,
        counted: bool,
        registry: Arc<Registry>,
    ) -> Loop {
        let (ladders, obstacle, backoff, hot) = Default::default();
        Loop { step, predicate, span, counted, registry, ladders, obstacle, backoff, hot }
    }

    /// The rungs of its tallest ladder.
    pub fn height(&self) -> u64 {
        self.ladders.load().iter().map(|ladder| ladder.height.get()).max().unwrap_or(0)
    }

    /// Whether it is worth trying to advance with this effort.
    #[inline]
    pub fn admits(&self, effort: usize) -> bool {
        self.backoff.admits(effort)
    }

    /// Makes one long jump, and gives the steps to run before trying again. Otherwise it leaves the
    /// state alone.
    #[inline]
    pub fn advance(
        &self,
        state: &mut [Value],
        effort: usize,
        meter: &mut Meter,
    ) -> Result<Option<usize>> {
        let (jump, derived) = self.search(state, effort, meter)?;
        let step = if self.registry.compiler.is_some() { 1 } else { INTERPRETED_STEP };
        let cost = if derived { DERIVATION_COST } else { JUMP_COST };
        let paid = jump
            .as_ref()
            .is_some_and(|jump| jump.steps >= jump.worthwhile.unwrap_or(0).max(cost / step));
        self.backoff.record(effort, if derived { 12 } else { 1 }, if paid { u32::MAX } else { 0 });
        Ok(jump.map(|jump| jump.period))
    }

    /// Also says whether it derived a ladder.
    #[inline]
    fn search(
        &self,
        state: &mut [Value],
        effort: usize,
        meter: &mut Meter,
    ) -> Result<(Option<Jump>, bool)> {
        let effort = effort.min(MAX_EFFORT);
        let least = 8 << effort;
        if let Some(jump) = self.jump_by_any(state, least, meter)? {
            return Ok((Some(jump), false));
        }
        let window = 64 << effort;
        let mut search = Search {
            of: self,
            state: (&*state).into(),
            least,
            window,
            budget: BUDGET << (effort / 2),
            peeled: 0,
            derived: false,
        };
        let terms = Terms { eager: self.registry.options.eager, ..Terms::default() };
        let jump = budget::attempt(meter, terms, |meter| search.run(meter)).transpose()?.flatten();
        if jump.is_some() {
            state.swap_with_slice(&mut search.state);
            meter.single_steps += if self.counted { search.peeled } else { 0 };
        }
        Ok((jump, search.derived))
    }

    #[inline]
    fn jump_by_any(
        &self,
        state: &mut [Value],
        least: u64,
        meter: &mut Meter,
    ) -> Result<Option<Jump>> {
        for ladder in self.ladders.load().iter() {
            if let Some(jump) = self.jump_by(ladder, state, least, meter)? {
                return Ok(Some(jump));
            }
        }
        Ok(None)
    }

    /// The cycles that a ladder can take from a state, which it reduces into `from`, and the steps
    /// in them; unless they are too few.
    #[inline]
    fn span(
        &self,
        ladder: &Ladder,
        state: &[Value],
        from: &mut Ints,
        least: u64,
        meter: &Meter,
    ) -> Result<Option<(Int, u64)>> {
        if ladder.entry.reduce(state, from).is_none() {
            return Ok(None);
        }
        let span = ladder.guard.span(from, meter)?.ok_or_else(|| self.endless())?;
        let count = span.to_u64().unwrap_or(u64::MAX);
        let steps = count.saturating_mul(ladder.entry.period as u64);
        Ok((steps >= least && count > ladder.lag_cycles() as u64 + 1).then_some((span, steps)))
    }

    #[inline]
    fn jump_by(
        &self,
        ladder: &Arc<Ladder>,
        state: &mut [Value],
        least: u64,
        meter: &mut Meter,
    ) -> Result<Option<Jump>> {
        let mut from = Ints::new();
        let Some((span, steps)) = self.span(ladder, state, &mut from, least, meter)? else {
            return Ok(None);
        };
        let period = ladder.entry.period;
        let climb = self.climb(ladder, meter);
        let cycles = ladder.jump(state, &from, &span, &climb).map_err(|e| e.at(&self.span))?;
        let Some(cycles) = cycles else { return Ok(None) };
        if self.counted {
            self.registry.raise(&ladder.height, &cycles, &self.predicate);
            let applied = self.registry.applications(&cycles) + ladder.lag_cycles() as u64;
            meter.rungs_applied = meter.rungs_applied.saturating_add(applied);
            meter.rung_steps = span * &ladder.weight + &meter.rung_steps;
        }
        if ladder.is_new()
            && Evaluator::new(&self.step.graph, state, meter)
                .holds(self.step.guard)
                .unwrap_or(false)
        {
            ladder.switches.store(true, Relaxed);
        }
        if ladder.heats() {
            self.fuse(ladder, meter)?;
        }
        Ok(Some(Jump { period, steps, worthwhile: ladder.worthwhile() }))
    }

    #[inline]
    pub(super) fn climb<'a>(&'a self, ladder: &Ladder, meter: &'a Meter) -> Climb<'a> {
        let (registry, predicate) = (&self.registry, &self.predicate[..]);
        Climb { registry, meter, predicate, pinned: ladder.is_pinned() }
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
            kept = ladders.iter().find(|old| old.entry == new.entry).unwrap_or(&new).clone();
            let others =
                ladders.iter().filter(|old| !Arc::ptr_eq(old, &kept)).take(MAX_LADDERS - 1);
            Vec::from_iter([&kept].into_iter().chain(others).cloned())
        });
        kept
    }
}

impl Search<'_> {
    #[inline(never)]
    fn run(&mut self, meter: &mut Meter) -> Result<Option<Jump>> {
        let periods = self.of.ladders.load().iter().map(|ladder| ladder.entry.period).max();
        let awaited = periods.filter(|&period| period <= MAX_AWAITED_PERIOD).map_or(0, |p| p - 1);
        let mut orbit = Orbit::new(&self.of.step, self.state.to_vec(), usize::MAX, meter);
        orbit.extend_to(awaited + LOOKS[LOOKS.len() - 1] + 1);
        let (ahead, ended) = (orbit.steps(), orbit.ended);
        let (states, weights) = orbit.into_states();
        for (index, (state, weight)) in states.into_iter().zip(weights).enumerate() {
            if ended && ((ahead - index) as u64) < self.least {
                break;
            }
            self.state = state.into();
            let mut jump = self.of.jump_by_any(&mut self.state, self.least, meter)?;
            if let (None, Some(look)) = (&jump, LOOKS.iter().position(|at| awaited + at == index)) {
                jump = self.look(look, meter)?;
            }
            if jump.is_some() {
                return Ok(jump);
            }
            self.peeled += weight;
        }
        Ok(None)
    }

    fn look(&mut self, look: usize, meter: &mut Meter) -> Result<Option<Jump>> {
        self.derived = true;
        let (of, deep) = (self.of, look >= FIRST_DEEP_LOOK);
        let window = if deep { self.window } else { self.window.min(64) };
        let mut orbit = Orbit::new(&of.step, self.state.to_vec(), window, meter);
        let mut derive = |goal| {
            budget::within(&mut self.budget, || {
                Derivation::new(&of.step, &mut orbit, deep).solve(goal, meter)
            })
        };
        let solution = derive(Goal::Ladder);
        // The guard alone may still prove the loop endless.
        let guard = solution.is_err().then(|| derive(Goal::Guard));
        meter.poll()?;
        let obstacle = match solution {
            Ok(Solution { ladder, local: None }) => {
                return match of.span(&ladder, &self.state, &mut Ints::new(), self.least, meter)? {
                    Some(_) => of.jump_by(&of.keep(ladder), &mut self.state, self.least, meter),
                    None => Ok(None),
                };
            }
            Ok(Solution { ladder, local: Some(obstacle) }) => {
                *of.obstacle.lock() = Some(obstacle);
                return of.jump_by(&Arc::new(ladder), &mut self.state, self.least, meter);
            }
            Err(obstacle) => obstacle,
        };
        *of.obstacle.lock() = Some(obstacle);
        if let Some(Ok(Solution { ladder, .. })) = guard {
            of.span(&ladder, &self.state, &mut Ints::new(), self.least, meter)?;
        }
        Ok(None)
    }
}

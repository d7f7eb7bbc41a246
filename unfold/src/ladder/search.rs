//! The search for a ladder that holds for a long stretch, from a state or from one soon after it.
//!
//! A loop may be regular only after a few steps, or from one point of its cycle. So the search takes
//! some real steps ahead, tries the known ladders at each state, and derives a new one at a few.

use super::backoff::{MAX_EFFORT, steps_before};
use super::derive::Derivation;
use super::jump::Stretch;
use super::solve::{Goal, Solution};
use super::{Ladder, Loop};
use crate::budget::{self, Terms};
use crate::step::Lookahead;
use rru_ir::error::Result;
use rru_ir::meter::Meter;
use rru_ir::report::{Cause, Obstacle};
use rru_ir::value::Value;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

/// The steps ahead at which a ladder is derived. After the last, the search ends.
const DERIVED_AT: [usize; 5] = [0, 1, 3, 8, 28];
/// From so many steps ahead, a cycle of routes may be taken as the step.
const CYCLES_FROM: usize = 8;
/// A ladder with a longer cycle is derived anew rather than waited for.
const MAX_AWAITED_PERIOD: usize = 64;
/// The steps in which the least effort looks for a period.
const WINDOW: usize = 64;
/// The units of work that the least effort may spend, and what each node of the step adds to them.
const FUEL: u64 = 200_000;
const FUEL_PER_NODE: u64 = 200;

/// What a loop remembers of its searches.
#[derive(Default)]
pub struct Searches {
    /// Twice the time in which the latest one was cut short, so that the next gets further.
    least_nanos: AtomicU64,
    /// Whether one has gone straight to the effort that a deep call would reach.
    has_escalated: AtomicBool,
}

pub(super) struct Found {
    pub ladder: Arc<Ladder>,
    pub stretch: Stretch,
    /// The state that the stretch starts from, and the original steps that lead to it.
    pub state: Vec<Value>,
    pub peeled: u64,
}

struct Search<'a> {
    of: &'a Loop,
    meter: &'a Meter<'a>,
    effort: usize,
    /// A stretch of fewer steps is not taken.
    least: u64,
    fuel: u64,
}

impl Loop {
    /// Searches on the call's account.
    pub(super) fn search(
        &self,
        state: &[Value],
        effort: usize,
        least: u64,
        meter: &mut Meter,
    ) -> Result<Option<Found>> {
        let Searches { least_nanos, has_escalated } = &self.searches;
        let proved_steps = self.step.proved_steps(state, meter);
        let terms = Terms {
            least: Duration::from_nanos(least_nanos.load(Relaxed)),
            ..self.terms(self.plain_time(state, proved_steps))
        };
        let is_reached = |&effort: &usize| steps_before(effort as u32) as u64 <= proved_steps / 16;
        let highest =
            if terms.eager { Some(MAX_EFFORT) } else { (0..=MAX_EFFORT).rfind(is_reached) };
        let search = |meter: &mut Meter| {
            let started = budget::clock();
            let mut found = Search::new(self, effort, least, meter).run(state)?;
            // A call that is sure to come to a higher effort need not run the steps before it.
            if let Some(highest) = highest.filter(|&highest| highest > effort && found.is_none())
                && !has_escalated.swap(true, Relaxed)
            {
                found = Search::new(self, highest, least, meter).run(state)?;
            }
            let spent = budget::clock().saturating_sub(started).as_nanos() as u64;
            least_nanos.store(if budget::is_overdue() { 2 * spent } else { 0 }, Relaxed);
            Ok(found)
        };
        budget::attempt(meter, terms, search).unwrap_or(Ok(None))
    }
}

impl<'a> Search<'a> {
    fn new(of: &'a Loop, effort: usize, least: u64, meter: &'a Meter) -> Search<'a> {
        let fuel = (FUEL + FUEL_PER_NODE * of.step.graph.size() as u64) << (effort / 2);
        Search { of, meter, effort, least, fuel }
    }

    fn run(&mut self, start: &[Value]) -> Result<Option<Found>> {
        let ladders = self.of.ladders.load_full();
        let periods = ladders.iter().map(|ladder| ladder.precondition.period);
        let longest = periods.max().filter(|&period| period <= MAX_AWAITED_PERIOD);
        let awaited = longest.map_or(0, |period| period - 1);
        let mut ahead = Lookahead::new(&self.of.step, start.to_vec(), usize::MAX, self.meter);
        ahead.extend_to(awaited + DERIVED_AT[DERIVED_AT.len() - 1] + 1);
        if ahead.steps() == 0 && self.effort > 1 && self.least > 16 {
            // The real code keeps going, and so it takes steps that this loop does not cover.
            self.of.obstacle.lock().get_or_insert(Obstacle::of(Cause::OtherRoute));
        }
        for index in 0..ahead.steps() {
            let ends_soon = ahead.has_ended && ((ahead.steps() - index) as u64) < self.least;
            if ends_soon || budget::spend_time(self.of.step.next.len() as u64).is_none() {
                break;
            }
            let state = ahead.state(index);
            let mut found = self.known(&ladders, state)?;
            let steps_ahead = index.checked_sub(awaited).filter(|steps| DERIVED_AT.contains(steps));
            if let (None, Some(steps_ahead)) = (&found, steps_ahead) {
                let goes_on = !ahead.has_ended && self.least <= 16;
                found = self.derive(state, steps_ahead >= CYCLES_FROM, goes_on)?;
            }
            if let Some((ladder, stretch)) = found {
                let peeled = ahead.weight(index);
                return Ok(Some(Found { ladder, stretch, state: state.to_vec(), peeled }));
            }
        }
        Ok(None)
    }

    fn known(
        &self,
        ladders: &[Arc<Ladder>],
        state: &[Value],
    ) -> Result<Option<(Arc<Ladder>, Stretch)>> {
        for ladder in ladders {
            if let Some(stretch) = self.of.stretch(ladder, state, self.least, self.meter)? {
                return Ok(Some((ladder.clone(), stretch)));
            }
        }
        Ok(None)
    }

    /// With `goes_on`, the loop is known to outlast any stretch that is too short.
    fn derive(
        &mut self,
        state: &[Value],
        with_routes: bool,
        goes_on: bool,
    ) -> Result<Option<(Arc<Ladder>, Stretch)>> {
        let Search { of, meter, least, .. } = *self;
        let window = if with_routes { WINDOW << self.effort } else { WINDOW };
        let mut ahead = Lookahead::new(&of.step, state.to_vec(), window, meter);
        let mut solve = |goal| {
            let solve = || Derivation::new(&of.step, &mut ahead, with_routes).solve(goal, meter);
            budget::within(&mut self.fuel, solve)
        };
        let solution = solve(of.goal());
        // The guard alone may still prove the loop endless.
        let guard = solution.is_err().then(|| solve(Goal::Guard));
        meter.poll()?;
        // What was found in a hurry may be a weaker ladder than there is, or no true obstacle.
        if budget::is_overdue() {
            return Ok(None);
        }
        if let Some(Ok(Solution { ladder, .. })) = guard {
            of.stretch(&ladder, state, least, meter)?;
        }
        let Solution { ladder, local } = match solution {
            Ok(solution) => solution,
            Err(obstacle) => {
                *of.obstacle.lock() = Some(obstacle);
                return Ok(None);
            }
        };
        let Some(stretch) = of.stretch(&ladder, state, least, meter)? else {
            if let Some(obstacle) = local.or(goes_on.then_some(Obstacle::of(Cause::ShortStretches)))
            {
                *of.obstacle.lock() = Some(obstacle);
            }
            return Ok(None);
        };
        let ladder = if local.is_some() { Arc::new(ladder) } else { of.keep(ladder) };
        *of.obstacle.lock() = local;
        Ok(Some((ladder, stretch)))
    }
}

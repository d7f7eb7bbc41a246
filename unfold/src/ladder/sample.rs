//! Ladders ahead of any deep call, for warming and explaining: derived from a made-up state from
//! which the loop runs long.

use super::derive::Derivation;
use super::orbit::Orbit;
use super::solve::{Goal, Solution};
use super::{Loop, Step};
use crate::budget;
use crate::sym::Obstacle;
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::value::Value;

const FAR: i64 = 1 << 40;
/// A sample must last this many steps.
const LASTS: usize = 12;
const BUDGET: u64 = 1 << 20;
const WINDOW: usize = 256;
/// The ladders that an explanation shows.
const SHOWN_LADDERS: usize = 4;

impl Step {
    /// A state from which the loop lasts, found by making at most one variable far from zero, or
    /// all of them. `given` has the values that some variables start from.
    pub fn sample(&self, given: &[Option<Value>], meter: &Meter) -> Option<Vec<Value>> {
        let vars = self.next.len();
        let moving_first = (0..vars).filter(|&var| !self.is_invariant(var));
        let order: Vec<usize> =
            moving_first.chain((0..vars).filter(|&v| self.is_invariant(v))).collect();
        let alone =
            [FAR, -FAR].into_iter().flat_map(|far| order.iter().map(move |&v| (Some(v), far)));
        let state = |(chosen, far): (Option<usize>, i64)| {
            let value = |var: usize| match given.get(var) {
                Some(Some(value)) => value.clone(),
                _ if chosen.is_none_or(|chosen| chosen == var) => far.into(),
                _ => (3 + 2 * var as i64).into(),
            };
            let mut orbit = Orbit::new(self, (0..vars).map(value).collect(), LASTS, meter);
            orbit.extend_to(LASTS);
            (!orbit.ended).then(|| orbit.into_states().0.pop())?
        };
        alone.chain([(None, FAR)]).find_map(state)
    }
}

impl Loop {
    /// Derives a ladder if there has been no occasion to.
    pub fn probe(&self, given: &[Option<Value>], meter: &Meter) {
        if !self.ladders.load().is_empty() || self.obstacle.lock().is_some() {
            return;
        }
        let Some(state) = self.step.sample(given, meter) else { return };
        let mut orbit = Orbit::new(&self.step, state, WINDOW, meter);
        let derive = || Derivation::new(&self.step, &mut orbit, false).solve(Goal::Ladder, meter);
        match budget::within(&mut { BUDGET }, derive) {
            Ok(Solution { ladder, local: None }) => _ = self.keep(ladder),
            Ok(Solution { local: Some(obstacle), .. }) | Err(obstacle) => {
                *self.obstacle.lock() = Some(obstacle);
            }
        }
    }

    /// Builds the rungs for a depth, as far as they are the same for every call.
    pub fn warm(&self, depth: &Int, meter: &Meter) -> Result<()> {
        for ladder in self.ladders.load().iter().filter(|ladder| !ladder.is_pinned()) {
            let cycles = depth.div_floor(&ladder.weight.clone().max(Int::ONE));
            let climb = self.climb(ladder, meter);
            ladder.blocks.iter().try_for_each(|block| block.prepare(&cycles, &climb))?;
            if self.counted {
                self.registry.raise(&ladder.height, &cycles, &self.predicate);
            }
            if ladder.has_outgrown_its_code() {
                self.fuse(ladder, meter)?;
            }
        }
        Ok(())
    }

    /// The lines that explain its ladders, and the obstacle if it has none.
    pub fn describe(&self, meter: &Meter) -> Result<(Vec<String>, Option<Obstacle>)> {
        let ladders = self.ladders.load();
        let shown = ladders.iter().take(if self.counted { SHOWN_LADDERS } else { 0 }).rev();
        let lines =
            shown.map(|ladder| ladder.describe(&self.step.names, &self.climb(ladder, meter)));
        let lines = lines.collect::<Result<Vec<_>>>()?.concat();
        Ok((lines, self.obstacle.lock().clone().filter(|_| ladders.is_empty())))
    }
}

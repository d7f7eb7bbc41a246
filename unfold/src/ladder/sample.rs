//! Ladders ahead of any deep call, for warming and explaining: derived from a made-up state from
//! which the loop runs long.

use super::Loop;
use super::derive::Derivation;
use super::solve::Solution;
use crate::budget;
use crate::step::{Lookahead, Step};
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::value::Value;

const FAR: i64 = 1 << 40;
/// A sample must last this many steps.
const LASTS: usize = 12;
const FUEL: u64 = 1 << 20;
const WINDOW: usize = 256;
/// At most this many variables are each tried as the one that is far from zero.
const MAX_TRIED: usize = 32;

/// A state from which the loop lasts, found by making at most one variable far from zero, or all of
/// them. `given` has the values that some variables start from.
fn sample(step: &Step, given: &[Option<Value>], meter: &Meter) -> Option<Vec<Value>> {
    let vars = 0..step.next.len();
    let lasting = |is_far: &dyn Fn(usize) -> bool, far: i64| {
        let value = |var: usize| match given.get(var) {
            Some(Some(value)) => value.clone(),
            _ if is_far(var) => far.into(),
            _ => (3 + 2 * var as i64).into(),
        };
        let mut ahead = Lookahead::new(step, vars.clone().map(value).collect(), LASTS, meter);
        ahead.extend_to(LASTS);
        (!ahead.has_ended).then(|| ahead.state(ahead.steps()).to_vec())
    };
    let mut order: Vec<usize> = vars.clone().collect();
    order.sort_by_key(|&var| step.is_invariant(var));
    order.truncate(MAX_TRIED);
    let mut alone = [FAR, -FAR].into_iter().flat_map(|far| order.iter().map(move |&v| (v, far)));
    alone
        .find_map(|(chosen, far)| lasting(&|var| var == chosen, far))
        .or_else(|| lasting(&|_| true, FAR))
}

impl Loop {
    /// Derives a ladder if there has been no occasion to.
    pub fn probe(&self, given: &[Option<Value>], meter: &Meter) {
        if !self.ladders.load().is_empty() || self.obstacle.lock().is_some() {
            return;
        }
        let Some(state) = sample(&self.step, given, meter) else { return };
        let mut ahead = Lookahead::new(&self.step, state, WINDOW, meter);
        let derive = || Derivation::new(&self.step, &mut ahead, false).solve(self.goal(), meter);
        match budget::within(&mut { FUEL }, derive) {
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
            ladder.grow(&cycles, self.context(meter))?;
            if ladder.has_outgrown_its_code() {
                self.fuse(ladder, meter)?;
            }
        }
        Ok(())
    }
}

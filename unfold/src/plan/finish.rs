//! Runs a loop that has no native code to its end: by jumps where it can, and by interpreted steps
//! in between.
//!
//! An interpreted step costs as much as a hundred native ones. So steps are speculative work, paid
//! from the call's account, and when that is empty the loop gives way to the plain code.

use crate::budget::{self, Terms};
use crate::ladder::{Loop, MAX_EFFORT, steps_before};
use rru_ir::error::Result;
use rru_ir::meter::Meter;
use rru_ir::value::Value;

/// The steps between two looks at the account.
const BATCH: u64 = 32;
/// An eager loop takes so many batches whatever the account holds. More would find no more ladders.
const EAGER_BATCHES: u64 = 256;

/// A loop that is being run.
pub trait Way {
    /// Tries a jump, and gives the steps in its cycle.
    fn jump(
        &mut self,
        state: &mut [Value],
        effort: usize,
        meter: &mut Meter,
    ) -> Result<Option<usize>>;

    /// Takes one step, or gives `false` at the end.
    fn step(&mut self, state: &mut [Value], meter: &mut Meter) -> Result<bool>;

    /// Whether the plain code would cost more than the next steps, so that they need no account.
    fn is_free(&self) -> bool;
}

#[derive(Clone, Copy)]
pub struct Pace {
    /// The terms on which steps are taken.
    pub terms: Terms,
    /// The steps that are taken for nothing at the start and after each jump, where a few are
    /// usually irregular.
    pub margin: u64,
}

#[derive(PartialEq)]
pub enum Ending {
    Reached,
    GaveWay,
}

/// A loop as it stands.
pub struct Whole<'a> {
    of: &'a Loop,
    pub free_steps: u64,
}

pub fn finish(
    way: &mut impl Way,
    state: &mut [Value],
    pace: Pace,
    meter: &mut Meter,
) -> Result<Ending> {
    if !take(way, pace.margin, state, meter)? {
        return Ok(Ending::Reached);
    }
    let mut effort = 0;
    let mut batches = 0;
    loop {
        meter.poll()?;
        if let Some(period) = way.jump(state, effort, meter)? {
            // Whole cycles, so that the same ladder may fit again.
            let steps = (pace.margin + 1).next_multiple_of(period.max(1) as u64);
            if !take(way, steps, state, meter)? {
                return Ok(Ending::Reached);
            }
            effort = 0;
            continue;
        }
        for _ in 0..(steps_before(effort as u32) as u64).div_ceil(BATCH) {
            meter.poll()?;
            batches += 1;
            let terms = Terms { eager: pace.terms.eager && batches <= EAGER_BATCHES, ..pace.terms };
            let goes_on = match way.is_free() {
                true => Some(take(way, BATCH, state, meter)),
                false => budget::attempt(meter, terms, |meter| take(way, BATCH, state, meter)),
            };
            match goes_on.transpose()? {
                Some(true) => {}
                Some(false) => return Ok(Ending::Reached),
                None => return Ok(Ending::GaveWay),
            }
        }
        effort = MAX_EFFORT.min(effort + 1);
    }
}

/// Takes so many steps, or gives `false` if the loop ends first.
fn take(way: &mut impl Way, steps: u64, state: &mut [Value], meter: &mut Meter) -> Result<bool> {
    for _ in 0..steps {
        if !way.step(state, meter)? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// A jump, if the loop's earlier tries have been worth one more.
pub fn try_jump(
    of: &Loop,
    state: &mut [Value],
    effort: usize,
    meter: &mut Meter,
) -> Result<Option<usize>> {
    if of.admits(effort) { of.advance(state, effort, meter) } else { Ok(None) }
}

impl<'a> Whole<'a> {
    pub fn new(of: &'a Loop) -> Whole<'a> {
        Whole { of, free_steps: 0 }
    }
}

impl Way for Whole<'_> {
    fn jump(
        &mut self,
        state: &mut [Value],
        effort: usize,
        meter: &mut Meter,
    ) -> Result<Option<usize>> {
        try_jump(self.of, state, effort, meter)
    }

    fn step(&mut self, state: &mut [Value], meter: &mut Meter) -> Result<bool> {
        let Some(mut next) = self.of.step.successor(state, meter)? else { return Ok(false) };
        state.swap_with_slice(&mut next.state);
        self.free_steps = self.free_steps.saturating_sub(1);
        if self.of.is_counted {
            meter.single_steps += next.weight;
        }
        Ok(true)
    }

    fn is_free(&self) -> bool {
        self.free_steps > 0
    }
}

//! Runs a window for one call: down the line, and back up.

use super::cells::{Cells, Status};
use super::line::Site;
use super::up;
use crate::budget::Terms;
use crate::ladder::{Backoff, Loop};
use crate::plan::finish::{Ending, Pace, Whole, finish};
use crate::step::{State, Step};
use rru_ir::error::{ErrorKind, Result};
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::program::{Outputs, Routine};
use rru_ir::value::Value;
use std::sync::Arc;
use std::time::Duration;

/// An exponential recursion may take this many single steps down for nothing. The way down follows
/// calls that an error would prevent, so it may have no end where the real code has one.
const FREE_STEPS_DOWN: u64 = 1 << 20;
/// An untabled recursion is taken to need at least this long. That leaves it time to show that it
/// is exponential, even when a derivation has just emptied the account.
const PRESUMED_PLAIN_TIME: Duration = Duration::from_millis(12);
/// The least that a tabled call takes, in time and in memory.
const TABLED_CALL_NANOS: u64 = 40;
const TABLED_CALL_BYTES: usize = 100;
/// What a try that gives way adds to the backoff's debt.
const WASTED_TRY: u32 = 4;

/// How often the plain run visits one point.
#[derive(Clone, Copy, PartialEq)]
pub enum Repetition {
    /// Once.
    Tabled,
    /// Every step makes several calls, unless one fails.
    Exponential,
    Unknown,
}

/// What the headers of one recursion share.
pub struct Ways {
    pub cells: Cells,
    pub down: Arc<Loop>,
    pub up: Arc<Loop>,
    /// As `Line::calls_made` gives it, with where those calls go.
    pub calls_made: Step,
    pub sites: Vec<Vec<Site>>,
    pub needs_every_point: bool,
    pub repetition: Repetition,
    pub eager: bool,
    pub backoff: Backoff,
}

/// Takes a header's arguments, and gives the call's status and its results; or fails, if the real
/// code is to run.
pub struct Window {
    pub ways: Arc<Ways>,
    pub header: usize,
    /// As `Line::first_calls` gives it.
    pub first_calls: Option<Arc<Loop>>,
}

impl Ways {
    /// For a way on which the plain run visits at least so many points.
    pub fn pace(&self, points: u64, meter: &Meter) -> Pace {
        let plain_ahead = match self.repetition {
            Repetition::Tabled => {
                let fit = (meter.headroom() / TABLED_CALL_BYTES) as u64;
                Duration::from_nanos(points.min(fit).saturating_mul(TABLED_CALL_NANOS))
            }
            _ => PRESUMED_PLAIN_TIME,
        };
        let terms = Terms { eager: self.eager, plain_ahead, ..Terms::default() };
        // At either end of the line, it takes a width of steps for the window to fill or to empty.
        Pace { terms, margin: self.cells.width as u64 + 1 }
    }
}

impl Window {
    /// The leaves of the arguments. A header with fewer than another gets zeros, which it never reads.
    fn top(&self, inputs: &[Value]) -> Option<State> {
        let cells = &self.ways.cells;
        let mut top = State::new();
        for (layout, input) in cells.inputs.iter().zip(inputs) {
            layout.flatten(input, &mut top)?;
        }
        top.resize(cells.depth(), 0.into());
        Some(top)
    }

    /// The arguments and the depth of a point below every call.
    fn bottom(&self, top: &State, meter: &mut Meter) -> Result<Option<State>> {
        let ways = &*self.ways;
        let mut state = top.clone();
        state.resize(ways.down.step.next.len(), 0.into());
        let first_flag = ways.cells.depth() + 1;
        state[first_flag + self.header * ways.cells.width] = 1.into();

        let pace = ways.pace(0, meter);
        let mut down = Whole::new(&ways.down);
        if ways.repetition == Repetition::Exponential {
            down.free_steps = FREE_STEPS_DOWN;
        }
        match finish(&mut down, &mut state, pace, meter) {
            Ok(Ending::Reached) => {
                state.truncate(first_flag);
                Ok(Some(state))
            }
            Ok(Ending::GaveWay) => Ok(None),
            Err(error) if error.kind() == ErrorKind::Endless => {
                // A call that may be needed is not always made, so only the first calls prove it.
                if let Some(first_calls) = &self.first_calls {
                    first_calls.advance(&mut top.clone(), 0, meter)?;
                }
                Ok(None)
            }
            Err(error) if error.kind() == ErrorKind::Memory => Ok(None),
            Err(error) => Err(error),
        }
    }

    fn outcome(&self, inputs: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        let cells = &self.ways.cells;
        let Some(top) = self.top(inputs) else { return Ok(None) };
        let Some(mut bottom) = self.bottom(&top, meter)? else { return Ok(None) };
        let depth = bottom[cells.depth()].as_int().and_then(Int::to_u64).unwrap_or(u64::MAX);
        let pace = self.ways.pace(depth / cells.width as u64, meter);
        bottom.extend(cells.filled(Status::Unknown));
        let Some(mut state) = up::to_top(&self.ways, self.header, &bottom, pace, meter)? else {
            return Ok(None);
        };
        let mut cell = state.drain(cells.cell(self.header, 0));
        let mut outputs = Outputs::from_iter(cell.next());
        outputs.extend(cells.results[self.header].iter().map(|layout| layout.assemble(&mut cell)));
        Ok(Some(outputs))
    }
}

impl Routine for Window {
    fn call(&self, inputs: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        let ways = &*self.ways;
        let must_try = ways.eager || ways.repetition == Repetition::Exponential;
        if !must_try && !ways.backoff.admits(0) {
            return Ok(None);
        }
        let outcome = self.outcome(inputs, meter)?;
        match outcome {
            Some(_) => ways.backoff.record(0, 0, u32::MAX),
            None => ways.backoff.record(0, WASTED_TRY, 0),
        }
        Ok(outcome)
    }
}

impl std::fmt::Debug for Window {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("window")
    }
}

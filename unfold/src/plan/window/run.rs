//! Runs a window for one call: down the line, and back up.

use super::cells::{Cells, Status};
use super::line::{Line, Site};
use super::up;
use crate::budget::{self, Terms};
use crate::ladder::{Backoff, Loop};
use crate::plan::finish::{Ending, Pace, Whole, finish};
use crate::step::{State, Step};
use crate::sym::{Layout, Obstacle};
use rru_ir::error::{ErrorKind, Result};
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::program::{Outputs, Routine};
use rru_ir::value::Value;
use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

/// An exponential recursion may take this many single steps down for nothing. The way down follows
/// calls that an error would prevent, so it may have no end where the real code has one.
const FREE_STEPS_DOWN: u64 = 1 << 20;
/// The plain calls that pay for one interpreted step.
pub const CALLS_PER_STEP: u64 = 1024;
/// In so many widths of steps, the count of an exponential recursion shows that it pays.
const WIDTHS_TO_SHOW: u64 = 24;
/// An untabled recursion is taken to need at least this long. That leaves it time to show that it
/// is exponential, even when a derivation has just emptied the account.
const PRESUMED_PLAIN_TIME: Duration = Duration::from_millis(12);
/// About what a plain call takes, in time and in memory, and what a tabled one does.
const CALL_NANOS: u64 = 4;
const CALL_BYTES: usize = 32;
const TABLED_CALL_NANOS: u64 = 40;
const TABLED_CALL_BYTES: usize = 100;
/// What a call is taken to need at most, on the look of its arguments alone.
pub const MAX_APPARENT_TIME: Duration = Duration::from_secs(1);
/// A window fills no table, so many calls of it can cost more than one table that they share. Below
/// this depth, even its jumps are on the account.
const SMALL_TABLE: u64 = 1 << 14;
/// What filling and emptying a window takes for each of its variables and each cell of its width, and
/// how much of that any call may spend.
const FILLING_NANOS: u64 = 200;
const FREE_FILLING_NANOS: u64 = 1_000_000;
/// A wider window is slow to come to need every point.
const MAX_NARROW: usize = 12;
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
    /// As `Line::sure_calls_down` gives it.
    sure_calls: Step,
    pub sites: Vec<Vec<Site>>,
    /// The leaves of the arguments that decide which calls are made.
    deciding: Vec<usize>,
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
    /// `new_loop` gives the loop for a step. It is told what that is for, and whether its rungs are the
    /// recursion's own.
    pub fn of(
        line: &mut Line,
        is_tabled: bool,
        eager: bool,
        new_loop: impl Fn(&str, Step, bool) -> Arc<Loop>,
    ) -> std::result::Result<Ways, Obstacle> {
        let up = line.up()?;
        let down = line.down()?;
        let repetition = if is_tabled {
            Repetition::Tabled
        } else if line.always_forks() {
            Repetition::Exponential
        } else {
            Repetition::Unknown
        };
        let cells = line.cells();
        let mut deciding = down.graph.reads(&down.next[cells.depth()..]);
        deciding.retain(|&var| var < cells.depth());
        Ok(Ways {
            cells,
            deciding: deciding.into_iter().collect(),
            calls_made: line.calls_made()?,
            sure_calls: line.sure_calls_down()?,
            sites: line.sites.clone(),
            needs_every_point: line.needs_every_point(),
            up: new_loop("up", up, true),
            down: new_loop("down", down, false),
            repetition,
            eager,
            backoff: Backoff::default(),
        })
    }

    /// How long a call looks to take, by the largest argument that decides its route. No counter
    /// proves the length of the way down, whose guard reads only flags, and a deep call must be able to
    /// pay for its ladder.
    fn apparent_time(&self, top: &[Value]) -> Duration {
        apparent_time(self.deciding.iter().map(|&var| &top[var]))
    }

    /// A window takes a few widths of interpreted steps to fill and to empty, whatever the account
    /// holds. For a wide one, the plain run must look a few times as long as that.
    fn is_worth_filling(&self, top: &[Value]) -> bool {
        let cost = (self.cells.width * self.cells.variables()) as u64 * FILLING_NANOS;
        let points = largest(self.deciding.iter().map(|&var| &top[var]));
        let plain = match self.repetition {
            Repetition::Tabled => points.saturating_mul(TABLED_CALL_NANOS),
            _ => {
                let offsets =
                    Vec::from_iter(self.sites.iter().flatten().map(|site| site.offset as u64));
                let levels = points / (offsets.iter().sum::<u64>() / offsets.len() as u64);
                CALL_NANOS << levels.min(60)
            }
        };
        self.eager || cost <= plain.max(FREE_FILLING_NANOS)
    }

    /// The steps that either way may take for nothing, to show that the plain run is exponential.
    pub fn steps_to_show(&self) -> u64 {
        let may_show = match self.repetition {
            Repetition::Exponential => true,
            Repetition::Unknown => self.cells.headers() * self.cells.width <= MAX_NARROW,
            Repetition::Tabled => false,
        };
        if may_show { WIDTHS_TO_SHOW * self.cells.width as u64 } else { 0 }
    }

    /// For a way on which the plain run visits at least so many points.
    pub fn pace(&self, points: u64, meter: &Meter) -> Pace {
        // The plain run ends, at the latest, when its calls have filled the memory.
        let time = |nanos: u64, bytes: usize| {
            let calls = points.min((meter.headroom() / bytes) as u64);
            Duration::from_nanos(calls.saturating_mul(nanos))
        };
        let plain_ahead = match self.repetition {
            Repetition::Tabled => time(TABLED_CALL_NANOS, TABLED_CALL_BYTES),
            _ => time(CALL_NANOS, CALL_BYTES).max(PRESUMED_PLAIN_TIME),
        };
        // A call that no plain run could finish takes its first steps even on an empty account.
        let eager = self.eager || points > meter.headroom() as u64;
        let terms = Terms { eager, plain_ahead, ..Terms::default() };
        // At either end of the line, it takes a width of steps for the window to fill or to empty.
        Pace { terms, margin: self.cells.width as u64 + 1 }
    }
}

/// The time of as many tabled calls as the largest of these counters, up to a bound.
pub fn apparent_time<'a>(counters: impl Iterator<Item = &'a Value>) -> Duration {
    Duration::from_nanos(largest(counters).saturating_mul(TABLED_CALL_NANOS)).min(MAX_APPARENT_TIME)
}

/// The size of the largest of these counters.
pub fn largest<'a>(counters: impl Iterator<Item = &'a Value>) -> u64 {
    let size = |int: &Int| int.to_i64().map_or(u64::MAX, i64::unsigned_abs);
    counters.filter_map(Value::as_int).map(size).max().unwrap_or(0)
}

/// The leaves of a call's arguments. A header with fewer than another gets zeros, which it never reads.
pub fn leaves_of(layouts: &[Layout], inputs: &[Value]) -> Option<State> {
    let mut leaves = State::new();
    Layout::flatten_all(layouts, inputs, &mut leaves)?;
    leaves.resize(layouts.iter().map(Layout::leaves).sum(), 0.into());
    Some(leaves)
}

impl Window {
    /// The arguments and the depth of a point below every call.
    ///
    /// Calls at lags of 24 and 55 come to need every point, but only after 1,242 steps. Taking more
    /// points to be needed is always right, so a wide window first starts with all of them.
    fn bottom(&self, top: &State, meter: &mut Meter) -> Result<Option<State>> {
        let width = self.ways.cells.width;
        if width > MAX_NARROW
            && let Some(bottom) = self.below(top, width, meter)?
        {
            return Ok(Some(bottom));
        }
        self.below(top, 1, meter)
    }

    /// The same, where so many points from the top down are taken to be needed.
    fn below(&self, top: &State, needed: usize, meter: &mut Meter) -> Result<Option<State>> {
        let ways = &*self.ways;
        let mut state = top.clone();
        state.resize(ways.down.step.next.len(), 0.into());
        let first_flag = ways.cells.depth() + 1;
        state[first_flag + self.header * ways.cells.width..][..needed].fill(1.into());

        let pace = ways.pace(0, meter);
        let mut down = Whole::new(&ways.down);
        down.free_steps = match ways.repetition {
            Repetition::Exponential => FREE_STEPS_DOWN,
            Repetition::Unknown => self.plain_calls(top, meter)? / CALLS_PER_STEP,
            Repetition::Tabled => 0,
        };
        let go_down = |meter: &mut Meter| finish(&mut down, &mut state, pace, meter);
        match budget::on_loan(meter, ways.apparent_time(top), go_down) {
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

    /// Counts the calls that the plain run makes at the points nearest the top, if none fails. It
    /// stops once that pays for any way down, or shows that the count does not explode.
    fn plain_calls(&self, top: &State, meter: &Meter) -> Result<u64> {
        let Ways { cells, sites, sure_calls, .. } = &*self.ways;
        let mut point = top.to_vec();
        // For each header, its calls at this point and at each of the next.
        let mut calls = vec![VecDeque::from(vec![0u64; cells.width]); cells.headers()];
        calls[self.header][0] = 1;
        let mut total = 0u64;
        for steps in 0.. {
            let goes_on = steps < self.ways.steps_to_show() || total / CALLS_PER_STEP > steps;
            if !goes_on || total / CALLS_PER_STEP >= FREE_STEPS_DOWN {
                break;
            }
            let Some(next) = sure_calls.successor(&point, meter)? else { break };
            point = next.state;
            let mut are_made = point.split_off(top.len()).into_iter().map(|flag| flag == 1.into());
            let take_first = |calls: &mut VecDeque<u64>| {
                calls.push_back(0);
                calls.pop_front().unwrap_or(0)
            };
            let here = Vec::from_iter(calls.iter_mut().map(take_first));
            for (sites, count) in sites.iter().zip(here) {
                total += count;
                for (site, _) in sites.iter().zip(&mut are_made).filter(|(_, is_made)| *is_made) {
                    calls[site.callee][site.offset - 1] += count;
                }
            }
        }
        Ok(total.min(FREE_STEPS_DOWN * CALLS_PER_STEP))
    }

    fn outcome(&self, inputs: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        let cells = &self.ways.cells;
        let Some(top) = leaves_of(&cells.inputs, inputs) else { return Ok(None) };
        if !self.ways.is_worth_filling(&top) {
            return Ok(None);
        }
        let Some(mut bottom) = self.bottom(&top, meter)? else { return Ok(None) };
        let depth = bottom[cells.depth()].as_int().and_then(Int::to_u64).unwrap_or(u64::MAX);
        let pace = self.ways.pace(depth / cells.width as u64, meter);
        bottom.extend(cells.filled(Status::Unknown));
        let go_up = |meter: &mut Meter| up::to_top(&self.ways, self.header, &bottom, pace, meter);
        let state = match self.ways.repetition {
            Repetition::Tabled if depth < SMALL_TABLE => on_account(pace.terms, meter, go_up)?,
            _ => go_up(meter)?,
        };
        let Some(mut state) = state else { return Ok(None) };
        let mut cell = state.drain(cells.cell(self.header, 0));
        let mut outputs = Outputs::from_iter(cell.next());
        outputs.extend(cells.results[self.header].iter().map(|layout| layout.assemble(&mut cell)));
        Ok(Some(outputs))
    }
}

/// Runs work if the account can pay for a start, and charges it all, jumps included.
fn on_account<T>(
    terms: Terms,
    meter: &mut Meter,
    work: impl FnOnce(&mut Meter) -> Result<Option<T>>,
) -> Result<Option<T>> {
    let Some(started) = budget::attempt(meter, terms, |_| budget::clock()) else { return Ok(None) };
    let before = meter.tries;
    let outcome = work(meter);
    meter.tries.spent = before.spent + budget::clock().saturating_sub(started);
    meter.tries.saved = before.saved;
    outcome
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

//! The way up, kept from doing much work that the plain run would not.
//!
//! It passes every point, but the top may need only some. If `p` adds 1 to `p(N - 2)` for an even N
//! and squares it for an odd one, then `p(100)` is small although `p(99)` has 2^49 bits. So the way
//! up is made in *passes*, each with a bound on the size of a cell. A larger cell is dropped, and so
//! is any that needs it. If the top is dropped, the large values were needed, and the next pass has
//! four times the bound. No pass then works on values much larger than the real code would.
//!
//! A jump moves all the cells at once, so it is made in little memory, until the passes have shown
//! that needed cells grow steadily. Only then can a jump's refusal be the call's.
//!
//! Single steps are interpreted, which pays only if the plain run repeats its calls. So a pass also
//! counts the calls that the plain run would make.

use super::cells::{Status, blank};
use super::run::{CALLS_PER_STEP, Repetition, Ways};
use crate::plan::finish::{Ending, Pace, Way, finish, try_jump};
use crate::step::State;
use crate::sym::{Evaluator, Stuck};
use rru_ir::error::{ErrorKind, Result};
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::value::Value;

/// The bound of the first pass, in bits, and its growth from pass to pass.
const FIRST_BOUND: u64 = 128;
const BOUND_GROWTH: u64 = 4;
/// The memory for a step and for a jump on cells that may not be needed, beside what the bound asks.
const STEP_BYTES: usize = 64 << 10;
const JUMP_BYTES: usize = 2 << 20;

struct Pass<'a> {
    ways: &'a Ways,
    header: usize,
    /// The most bits that a cell's result may have. None if every cell is needed.
    bound: Option<u64>,
    /// Whether a jump may take all the memory.
    trusts_jumps: bool,
    /// The single steps taken, and how many had been when a cell was first dropped.
    steps: u64,
    first_drop: Option<u64>,
    /// For each header and each of its cells, the calls that the plain run makes to get that.
    calls: Vec<Vec<u64>>,
    /// A lower bound on the calls that it makes for the top.
    plain_calls: u64,
}

/// The state at the top, if the header's outcome is known there.
pub fn to_top(
    ways: &Ways,
    header: usize,
    bottom: &State,
    pace: Pace,
    meter: &mut Meter,
) -> Result<Option<State>> {
    let mut pass = Pass {
        ways,
        header,
        bound: (!ways.needs_every_point).then_some(FIRST_BOUND),
        trusts_jumps: ways.needs_every_point,
        steps: 0,
        first_drop: None,
        calls: Vec::new(),
        plain_calls: 0,
    };
    let mut earlier_drop = None;
    loop {
        let mut state = bottom.clone();
        if finish(&mut pass, &mut state, pace, meter)? == Ending::GaveWay {
            return Ok(None);
        }
        let status = match state[ways.cells.depth()] == 0.into() {
            true => Status::of(&state[ways.cells.cell(header, 0).start]),
            false if pass.is_spent(&state) => Status::Dropped,
            false => Status::Unknown,
        };
        match status {
            Status::Failed | Status::Succeeded => return Ok(Some(state)),
            Status::Unknown => return Ok(None),
            Status::Dropped => {}
        }
        // Every cell, and so every needed one, stayed within the wider bound for twice as long.
        // That is steady growth. A large constant would be dropped as early as before.
        let drops = earlier_drop.zip(pass.first_drop);
        pass.trusts_jumps |= drops.is_some_and(|(earlier, later)| later >= 2 * earlier);
        earlier_drop = pass.first_drop.take();
        pass.bound = pass.bound.map(|bound| bound.saturating_mul(BOUND_GROWTH));
        pass.steps = 0;
        pass.calls.clear();
    }
}

impl Pass<'_> {
    /// Whether a drop has spread so far that no cell is known. The top needs one of them.
    fn is_spent(&self, state: &[Value]) -> bool {
        let is_known = |status| matches!(Status::of(status), Status::Failed | Status::Succeeded);
        self.first_drop.is_some() && !self.ways.cells.all().any(|cell| is_known(&state[cell.start]))
    }

    /// Runs `work` in so much memory, beside what the bound needs. `None` if that is too little,
    /// and the call has more.
    fn within<T>(
        &self,
        bytes: usize,
        meter: &mut Meter,
        work: impl FnOnce(&mut Meter) -> Result<T>,
    ) -> Result<Option<T>> {
        // A product of two cells peaks at about one byte for each bit of the bound.
        let for_cells = self.bound.map_or(usize::MAX, |bits| (bits as usize).saturating_mul(4));
        let withheld = meter.headroom().saturating_sub(bytes.saturating_add(for_cells));
        meter.retained_bytes += withheld;
        let outcome = work(meter);
        meter.retained_bytes -= withheld;
        match outcome {
            Err(error) if error.kind() == ErrorKind::Memory && withheld > 0 => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    /// The values of some variables after a step. `None` if they have none.
    fn next(
        &self,
        vars: std::ops::Range<usize>,
        state: &[Value],
        meter: &Meter,
    ) -> Result<Option<Vec<Value>>> {
        let step = &self.ways.up.step;
        match Evaluator::new(&step.graph, state, meter).values(&step.next[vars]) {
            Ok(values) => Ok(Some(values)),
            Err(Stuck::Undefined) => Ok(None),
            Err(Stuck::Limit(error)) => Err(error),
        }
    }

    /// The state after a step that does not fit in its memory. The new cells are worked out one by
    /// one, and those that do not fit are dropped.
    fn next_by_cells(&mut self, state: &[Value], meter: &mut Meter) -> Result<Option<Vec<Value>>> {
        let cells = &self.ways.cells;
        let Some(mut next) = self.next(0..cells.depth() + 1, state, meter)? else {
            return Ok(None);
        };
        for cell in cells.all() {
            let size = cell.len();
            match self.within(STEP_BYTES, meter, |meter| self.next(cell, state, meter))? {
                Some(Some(values)) => next.extend(values),
                Some(None) => return Ok(None),
                None => {
                    next.extend(blank(Status::Dropped, size));
                    self.first_drop.get_or_insert(self.steps);
                }
            }
        }
        Ok(Some(next))
    }

    fn drop_large_cells(&mut self, state: &mut [Value]) {
        let Some(bound) = self.bound else { return };
        for header in 0..self.ways.cells.headers() {
            let cell = &mut state[self.ways.cells.cell(header, 0)];
            if most_bits(cell) > bound {
                let dropped = blank(Status::Dropped, cell.len());
                cell.iter_mut().zip(dropped).for_each(|(old, new)| *old = new);
                self.first_drop.get_or_insert(self.steps);
            }
        }
    }

    /// Counts the plain calls for the point above a state.
    fn count_calls(&mut self, state: &[Value], meter: &Meter) {
        let Ways { cells, calls_made, sites, .. } = self.ways;
        let Ok(made) = Evaluator::new(&calls_made.graph, state, meter).values(&calls_made.next)
        else {
            return;
        };
        self.calls.resize(cells.headers(), vec![0; cells.width]);
        let mut made = made.iter();
        let mut newest = Vec::new();
        for sites in sites {
            let called = sites.iter().zip(&mut made).filter(|(_, made)| **made == 1.into());
            let below = called.map(|(site, _)| self.calls[site.callee][site.offset - 1]);
            newest.push(below.fold(1, u64::saturating_add));
        }
        for (calls, newest) in self.calls.iter_mut().zip(newest) {
            calls.rotate_right(1);
            calls[0] = newest;
        }
        // The way down came further, so the top needs some cell of this window that is no base case.
        let least = self.calls[self.header].iter().filter(|&&calls| calls > 1).min();
        self.plain_calls = self.plain_calls.max(least.copied().unwrap_or(0));
    }
}

impl Way for Pass<'_> {
    fn jump(
        &mut self,
        state: &mut [Value],
        effort: usize,
        meter: &mut Meter,
    ) -> Result<Option<usize>> {
        let up = &self.ways.up;
        let mut jump = |meter: &mut Meter| try_jump(up, state, effort, meter);
        let period = match self.trusts_jumps {
            true => jump(meter)?,
            false => self.within(JUMP_BYTES, meter, jump)?.flatten(),
        };
        if period.is_some() {
            // What a jump could afford is not dropped in the steps after it.
            let room = most_bits(state).saturating_mul(2);
            self.bound = self.bound.map(|bound| bound.max(room));
        }
        Ok(period)
    }

    fn step(&mut self, state: &mut [Value], meter: &mut Meter) -> Result<bool> {
        if state[self.ways.cells.depth()] == 0.into() || self.is_spent(state) {
            return Ok(false);
        }
        self.steps += 1;
        meter.single_steps += 1;
        let has_settled = self.steps > self.ways.cells.width as u64 + 1;
        if has_settled && self.ways.repetition != Repetition::Tabled && self.plain_calls < u64::MAX
        {
            self.count_calls(state, meter);
        }
        let whole = |meter: &mut Meter| self.next(0..state.len(), state, meter);
        let next = match self.within(STEP_BYTES, meter, whole)? {
            Some(next) => next,
            None => self.next_by_cells(state, meter)?,
        };
        let Some(mut next) = next else { return Ok(false) };
        state.swap_with_slice(&mut next);
        self.drop_large_cells(state);
        Ok(true)
    }

    fn is_free(&self) -> bool {
        self.steps < self.ways.steps_to_show() || self.plain_calls / CALLS_PER_STEP > self.steps
    }
}

/// The size of the largest integer.
fn most_bits(values: &[Value]) -> u64 {
    values.iter().filter_map(Value::as_int).map(Int::bits).max().unwrap_or(0)
}

//! A call that may be over sooner than its function could be compiled.

use super::budget::Budget;
use crate::meter::Meter;
use crate::program::{Outputs, Program};
use crate::value::Value;
use std::time::{Duration, Instant};

/// What a function takes to compile, and so the most that a trial should waste.
const TIME: Duration = Duration::from_millis(3);
/// Enough for the steps around a few jumps, and too few for a failed analysis to be tried again.
const TICKS: usize = 256;

/// Does what [`super::run`] does, or gives `None` if the call proves long or raises an error. It
/// can then be made again with the same meter: only the rungs that it built remain.
pub fn try_briefly(
    program: &Program,
    inputs: &[Value],
    meter: &mut Meter,
) -> Option<Option<Outputs>> {
    let retained_bytes = meter.retained_bytes;
    meter.trial_deadline = Some(Instant::now() + TIME);
    let budget = Budget::due_after(TICKS);
    let outcome =
        crate::stack::ample(|| super::start(program, program.entry, inputs, budget, meter));
    meter.trial_deadline = None;
    if outcome.is_err() {
        meter.restart(retained_bytes);
    }
    outcome.ok()
}

//! A call that may be over sooner than its function could be compiled.

use super::budget::Budget;
use crate::error::Result;
use crate::meter::Meter;
use crate::program::{Node, Outputs, Program};
use crate::value::Value;
use std::time::{Duration, Instant};

/// What a function takes to compile, and so the most that a trial should waste.
const TIME: Duration = Duration::from_millis(3);
/// Enough for the steps around a few jumps, and too few for a failed analysis to be tried again.
const TICKS: usize = 256;
/// Beyond this, one modular power takes longer than a whole trial may.
const MAX_BITS: u64 = 2048;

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
    let outcome = super::start(program, program.entry, inputs, budget, meter);
    meter.trial_deadline = None;
    if outcome.is_err() {
        meter.restart(retained_bytes);
    }
    outcome.ok()
}

/// Ticks bound the time only of work on words, so other work first looks at the clock.
pub(super) fn admit(node: &Node, vars: &[Value], meter: &Meter) -> Result<()> {
    node.operands().into_iter().try_for_each(|operand| match operand.read(vars) {
        Value::Int(int) if int.bits() > MAX_BITS => meter.end_trial_if(|_| true),
        Value::Int(int) if int.bits() <= 128 => Ok(()),
        _ => meter.poll(),
    })
}

//! When the interpreter polls its meter, and how it knows the memory that it holds.

use crate::error::Result;
use crate::meter::Meter;
use crate::value::{Value, reachable_bytes, unshared_bytes};

/// Work is counted in bytes made; a tick counts as this many.
const TICK_WORK: usize = 256;
const WORK_BETWEEN_POLLS: usize = 1 << 18;
const MIN_BYTES_BETWEEN_COUNTS: usize = 1 << 16;

/// Values free themselves unseen, so the live ones are counted afresh each time that enough new
/// ones have been made to pay for the count.
#[derive(Default)]
pub struct Budget {
    work: usize,
    live_bytes: usize,
    made_bytes: usize,
}

impl Budget {
    /// Its first check is due after so many ticks.
    pub fn due_after(ticks: usize) -> Budget {
        Budget { work: WORK_BETWEEN_POLLS - ticks * TICK_WORK, ..Budget::default() }
    }

    /// Counts values that have just been made.
    pub fn made(&mut self, values: &[Value]) {
        self.grew(unshared_bytes(values));
    }

    /// Counts memory that has just been taken.
    pub fn grew(&mut self, bytes: usize) {
        self.made_bytes += bytes;
        self.work += bytes;
    }

    /// Counts a tick.
    pub fn tick(&mut self) {
        self.work += TICK_WORK;
    }

    /// Whether it is time for [`Budget::check`].
    #[inline]
    pub fn is_due(&self) -> bool {
        self.work >= WORK_BETWEEN_POLLS
    }

    /// `outside_bytes` is the memory of the stack itself, and of any engine that called this one.
    pub fn check(
        &mut self,
        stack: &[Value],
        outside_bytes: usize,
        meter: &mut Meter,
    ) -> Result<()> {
        self.work = 0;
        meter.end_trial_if(|_| true)?;
        meter.poll()?;
        meter.engine_bytes = outside_bytes + self.live_bytes;
        meter.value_bytes = self.live_bytes;
        let soonest = (meter.engine_bytes / 16).max(MIN_BYTES_BETWEEN_COUNTS);
        if self.made_bytes >= meter.engine_bytes.min(meter.headroom()).max(soonest) {
            (self.live_bytes, self.made_bytes) = (reachable_bytes(stack), 0);
            meter.engine_bytes = outside_bytes + self.live_bytes;
        }
        if meter.headroom() == 0 { Err(meter.out_of_memory()) } else { Ok(()) }
    }
}

//! Direct calls for a function that is called often, and ends within a few plain steps.
//!
//! The entry is compiled again with its loops written out for so many turns. Like any direct call, that
//! code has no effect, and declines what it cannot finish.

use crate::backend::Backend;
use crate::direct::{Compiled, Slot};
use rru_ir::meter::Meter;
use rru_ir::program::Program;
use rru_ir::value::Value;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

const MAX_STEPS: u64 = 8;
/// Compiling costs as much as some 20,000 general calls save, so it waits for a sign of that many.
const CALLS_BEFORE_COMPILING: u32 = 1 << 12;

#[derive(Default)]
pub struct ShortCalls {
    seen: AtomicU32,
    slot: Slot,
}

impl ShortCalls {
    /// The outputs must be `[]`, and some may be written even if it declines.
    #[inline(always)]
    pub fn call(&self, inputs: &[Value], outputs: &mut [Value]) -> bool {
        let answered = self.slot.call(inputs, outputs);
        if !answered {
            self.slot.note_miss();
        }
        answered
    }

    /// Takes note of a general call that went from integers to integers.
    #[inline]
    pub fn observe(&self, program: &Program, backend: Backend, meter: &Meter) {
        if meter.rungs_applied > 0 || meter.single_steps > MAX_STEPS {
            return;
        }
        // Threads may lose a count, which only puts the compiling off.
        let seen = self.seen.load(Relaxed);
        if seen < CALLS_BEFORE_COMPILING {
            self.seen.store(seen + 1, Relaxed);
        } else {
            self.slot
                .compiled
                .get_or_init(|| Compiled::new(program, backend, MAX_STEPS as usize + 1));
        }
    }
}

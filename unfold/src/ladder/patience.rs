//! When to try a ladder. A call tries after a few steps, and after each failure it runs sixteen
//! times as many and tries with more effort. Calls share what each effort has been worth, so that
//! many shallow or irregular calls do not each pay for an analysis.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// From this effort on, the steps already run cost more than an analysis, so it is always made.
const SURE_EFFORT: usize = 4;
/// The debt that an effort may run up before it is only sometimes tried.
const CREDIT: u32 = 64;
/// The debt at which it is no longer tried or counted, so that threads stop sharing a write.
const HOPELESS: u32 = 1 << 16;
/// What a derivation that gains too little adds, where a jump that gains too little adds one.
const DERIVATION_DEBT: u32 = 12;

/// The steps that a call runs before it tries with this effort.
pub const fn steps_before(effort: u32) -> i64 {
    32 << (4 * effort)
}

#[derive(Default)]
pub struct Patience {
    debts: [AtomicU32; SURE_EFFORT],
}

impl Patience {
    #[inline]
    pub fn admits(&self, effort: usize) -> bool {
        let Some(debt) = self.debts.get(effort) else { return true };
        match debt.load(Relaxed) {
            ..CREDIT => true,
            HOPELESS.. => false,
            // About two in every `debt` calls, scattered so as not to fall in step with the host.
            _ => {
                let debt = debt.fetch_add(1, Relaxed);
                debt.wrapping_mul(0x9E37_79B9) / 2 < u32::MAX / debt.max(1)
            }
        }
    }

    #[inline]
    pub fn record(&self, effort: usize, paid: bool, derived: bool) {
        match self.debts.get(effort) {
            Some(debt) if !paid => {
                debt.fetch_add(if derived { DERIVATION_DEBT } else { 1 }, Relaxed);
            }
            Some(debt) if debt.load(Relaxed) != 0 => debt.store(0, Relaxed),
            _ => {}
        }
    }
}

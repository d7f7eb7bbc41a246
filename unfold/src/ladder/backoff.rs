//! When a loop asks for a jump.
//!
//! Within a call, each refusal makes the next wait four times as long and the next try one *effort*
//! harder. Across calls, a loop keeps a debt for each effort: what its tries have cost beyond what
//! they saved. An effort in debt is seldom tried. And as the calls' first asks go on failing, the
//! depth below which a call does not ask at all grows: a loop of 32 irregular steps that is called a
//! million times asks about 30 times.

use rru_ir::error::Result;
use rru_ir::meter::Meter;
use rru_ir::program::{Outputs, Routine};
use rru_ir::value::Value;
use smallvec::smallvec;
use std::sync::atomic::{AtomicI64, AtomicU32, Ordering::Relaxed};

/// No try is harder than this. From here on, the steps already run pay for the asking.
pub const MAX_EFFORT: usize = 8;
/// A call of at most this many steps never asks.
const SHALLOW: u32 = 16;
/// The debt that an effort may run up before it is only sometimes tried.
const CREDIT: u32 = 64;
/// The debt at which it is no longer tried or counted, so that threads stop sharing a write.
const MAX_DEBT: u32 = 1 << 14;

/// The steps that a call runs before it tries with this effort.
pub const fn steps_before(effort: u32) -> i64 {
    32 << (2 * effort)
}

/// Debts are counted in jumps: 1 is about what a jump on a known ladder costs.
#[derive(Debug)]
pub struct Backoff {
    debts: [AtomicU32; MAX_EFFORT],
    /// What first asks have cost, less what jumps of any effort have saved.
    waste: AtomicU32,
    /// The depth up to which a call does not ask. Native code reads it in place.
    shallow: AtomicI64,
}

impl Default for Backoff {
    fn default() -> Backoff {
        Backoff { debts: Default::default(), waste: 0.into(), shallow: i64::from(SHALLOW).into() }
    }
}

impl Backoff {
    /// Whether to try with this effort.
    #[inline]
    pub fn admits(&self, effort: usize) -> bool {
        let Some(debt) = self.debts.get(effort) else { return true };
        match debt.load(Relaxed) {
            ..CREDIT => true,
            MAX_DEBT.. if effort > 0 || self.waste.load(Relaxed) >= MAX_DEBT => false,
            debt => {
                // Even the asking has a cost.
                self.record(effort, 1, 0);
                // About two in every `debt` asks, scattered so as not to fall in step with the host.
                debt.wrapping_mul(0x9E37_79B9) / 2 < u32::MAX / debt
            }
        }
    }

    /// Notes what a try cost and what it saved. A lost update between threads does no harm.
    #[inline]
    pub fn record(&self, effort: usize, cost: u32, saving: u32) {
        let settle = |debt: &AtomicU32, cost: u32| {
            let before = debt.load(Relaxed);
            let after = (before + cost).saturating_sub(saving).min(MAX_DEBT);
            (after != before).then(|| debt.store(after, Relaxed)).map(|()| after)
        };
        if let Some(debt) = self.debts.get(effort) {
            settle(debt, cost);
        }
        if let Some(waste) = settle(&self.waste, if effort == 0 { cost } else { 0 }) {
            let shallow = if waste < CREDIT { SHALLOW } else { waste };
            self.shallow.store(shallow.into(), Relaxed);
        }
    }
}

/// Gives the depth up to which a call does not ask.
impl Routine for Backoff {
    fn call(&self, _: &[Value], _: &mut Meter) -> Result<Option<Outputs>> {
        Ok(Some(smallvec![self.shallow.load(Relaxed).into()]))
    }

    fn word(&self) -> Option<&AtomicI64> {
        Some(&self.shallow)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fruitless_tries_raise_the_depth_that_asks_and_a_long_jump_lowers_it() {
        let backoff = Backoff::default();
        let mut tries = 0;
        for _ in 0..1000 {
            if backoff.admits(0) {
                backoff.record(0, 1, 0);
                tries += 1;
            }
        }
        assert!(tries < 100, "{tries}");
        assert!(backoff.shallow.load(Relaxed) >= 1000);
        assert!(backoff.admits(1));
        backoff.record(0, 1, u32::MAX);
        assert_eq!(backoff.shallow.load(Relaxed), i64::from(SHALLOW));
    }
}

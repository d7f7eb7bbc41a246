//! Picks the rungs for a number of cycles. 13 cycles are r_3, r_2 and r_0; or, in a ladder that ends
//! at r_2, three times r_2 and then r_0.

use super::Strategy;
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;

/// A rung that repeats is applied this many times between polls.
const REPEATS_PER_POLL: u64 = 256;

impl Strategy {
    /// Calls `apply` with the level of each rung that so many cycles take, from the top down, in a
    /// ladder of `height` rungs.
    #[inline]
    pub(super) fn schedule(
        self,
        cycles: &Int,
        height: u64,
        meter: &Meter,
        mut apply: impl FnMut(u64) -> Result<()>,
    ) -> Result<()> {
        let mut left = cycles.limbs();
        if cycles.bits() > height {
            let top = height - 1;
            let mut repeats = cycles >> top;
            left = (cycles - &(&repeats << top)).limbs();
            while !repeats.is_zero() {
                let batch = repeats.to_u64().unwrap_or(u64::MAX).min(REPEATS_PER_POLL);
                (0..batch).try_for_each(|_| apply(top))?;
                repeats = repeats - &batch.into();
                meter.poll()?;
            }
        }
        let mut below = height;
        while let Some(level) = self.pick(&left, below) {
            left[level as usize / 64] ^= 1 << (level % 64);
            apply(level)?;
            if self != Strategy::RuleOrder {
                below = level;
            }
        }
        Ok(())
    }

    /// The highest rung below a level whose guard the cycles that are left satisfy.
    #[inline]
    fn pick(self, left: &[u64], below: u64) -> Option<u64> {
        if self == Strategy::Indexed {
            let limb =
                left.iter().take(below.div_ceil(64) as usize).rposition(|&limb| limb != 0)?;
            return Some(64 * limb as u64 + u64::from(left[limb].ilog2()));
        }
        let fits =
            |level: &u64| left.get(*level as usize / 64).is_some_and(|l| l >> (level % 64) > 0);
        (0..below).rev().find(fits)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::step::tests::LIMITS;

    #[test]
    fn every_strategy_covers_the_cycles_with_the_fewest_rungs() {
        for strategy in [Strategy::Indexed, Strategy::Recursionless, Strategy::RuleOrder] {
            for (height, expected) in [(70, vec![3, 2, 0]), (3, vec![2, 2, 2, 0])] {
                let mut levels = Vec::new();
                let note = |level| {
                    levels.push(level);
                    Ok(())
                };
                strategy.schedule(&13.into(), height, &Meter::new(&LIMITS), note).unwrap();
                assert_eq!(levels, expected);
            }
        }
    }
}

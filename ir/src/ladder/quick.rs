//! A hot ladder on machine integers, for guards that are all countdowns. It makes no value and
//! takes no lock, and it declines whatever it was not made for.

use super::guard::Countdown;
use super::{Ladder, Role};
use crate::algebra::{Affine, Poly};
use crate::int::Int;
use crate::meter::Meter;
use crate::program::Words;
use std::sync::Arc;

pub struct Quick {
    ladder: Arc<Ladder>,
    /// Values that must not be negative, each with what a cycle takes off it.
    margins: Vec<(Affine, u64)>,
    weight: u64,
}

impl Quick {
    /// For states like this one, which the ladder has just taken.
    pub fn new(ladder: &Arc<Ladder>, from: &[Int]) -> Option<Quick> {
        let Ladder { entry, guard, lag, .. } = &**ladder;
        (lag.is_none() && guard.has_only_countdowns() && entry.period == 1).then_some(())?;
        let mut margins = Vec::new();
        for Countdown { condition, stride } in &guard.countdowns {
            for (margin, sign) in condition.margins(from) {
                let fall = -&(stride.as_constant()? * &sign);
                margins.push((Affine::of(&margin)?, fall.max(Int::ZERO).to_u64()?));
            }
        }
        let mut within = |var: usize, low: Option<&Int>, high: Option<&Int>| {
            let above = low.map(|low| Poly::var(var).minus(&Poly::constant(low.clone())));
            let below = high.map(|high| Poly::constant(high.clone()).minus(&Poly::var(var)));
            above
                .iter()
                .chain(&below)
                .try_for_each(|margin| Some(margins.push((Affine::of(margin)?, 0))))
        };
        for (var, range) in &entry.bounds {
            within(*var, range.low.as_ref(), range.high.as_ref())?;
        }
        for (var, role) in entry.roles.iter().enumerate() {
            match role {
                Role::Free => {}
                Role::Pinned(value) => within(var, Some(value.as_int()?), value.as_int())?,
                Role::Strided { .. } => return None,
            }
        }
        Some(Quick { ladder: ladder.clone(), margins, weight: ladder.weight.to_u64()? })
    }

    /// Sets the variables that change in `into`. No word of `from` is beyond [`Affine::MAX_BITS`].
    #[inline]
    pub fn jump(
        &self,
        from: &Words,
        into: &mut Words,
        counted: bool,
        meter: &mut Meter,
    ) -> Option<()> {
        let mut span = u128::MAX;
        for (margin, fall) in &self.margins {
            let margin = u128::try_from(margin.at(from)).ok()?;
            match fall {
                0 => {}
                1 => span = span.min(margin + 1),
                _ => span = span.min(margin / u128::from(*fall) + 1),
            }
        }
        let cycles = u64::try_from(span).ok()?;
        (!counted || u64::from(cycles.ilog2()) < self.ladder.height.get()).then_some(())?;
        self.ladder.blocks.iter().try_for_each(|block| block.advance_words(from, cycles, into))?;
        if counted {
            meter.rungs_applied += u64::from(cycles.count_ones());
            meter.add_word_steps(cycles, self.weight);
        }
        Some(())
    }
}

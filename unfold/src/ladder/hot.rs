//! Fuses a ladder that is used again, if its guard is made of countdowns.

use super::guard::Countdown;
use super::{Ladder, Loop, Role};
use crate::algebra::Poly;
use crate::domain::{Affine, Fused, Fusion, Wiring};
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::sync::{Mutex, OnceLock};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Relaxed, Release};
use std::sync::{Arc, Weak};

const LONG_STRETCH: u64 = 4096;
/// Other threads may be running older code, so all of it is kept.
const MAX_VERSIONS: usize = 96;

#[derive(Default)]
pub struct Hot {
    /// Set if native code can enter the loop directly.
    pub wiring: OnceLock<Wiring>,
    /// The address of the latest code, or zero.
    pub shortcut: AtomicUsize,
    versions: Mutex<Vec<Version>>,
}

struct Version {
    ladder: Weak<Ladder>,
    most: u64,
    _code: Box<dyn Fused>,
}

impl Ladder {
    /// The steps that a jump must take to count as long. A ladder that the loop soon leaves must not
    /// hide a cycle of such ladders.
    #[inline]
    pub(super) fn worthwhile(&self) -> Option<u64> {
        self.switches.load(Relaxed).then_some(LONG_STRETCH)
    }

    #[inline]
    pub(super) fn is_new(&self) -> bool {
        self.heat.load(Relaxed) < 2
    }

    /// Notes a jump, and says whether it is time to fuse: at the second, and as the ladder grows.
    #[inline]
    pub(super) fn heats(&self) -> bool {
        match self.heat.load(Relaxed) {
            0 => {
                self.heat.fetch_max(1, Relaxed);
                false
            }
            _ => self.has_outgrown_its_code(),
        }
    }

    /// It says so once for each height.
    #[inline]
    pub(super) fn has_outgrown_its_code(&self) -> bool {
        let heat = 2 + self.height.get().min(64) as u32;
        self.heat.load(Relaxed) < heat && self.heat.fetch_max(heat, Relaxed) < heat
    }

    fn margins(&self) -> Option<Vec<(Affine, u64)>> {
        let Ladder { entry, guard, lag, .. } = self;
        (lag.is_none() && guard.has_only_countdowns() && entry.period == 1).then_some(())?;
        let mut margins = Vec::new();
        for Countdown { condition, stride } in &guard.countdowns {
            for (margin, sign) in condition.margins(&self.origin) {
                margins
                    .push((margin, (-&(stride.as_constant()? * &sign)).max(Int::ZERO).to_u64()?));
            }
        }
        let mut within = |var: usize, low: Option<&Int>, high: Option<&Int>| {
            margins.extend(low.map(|low| (Poly::var(var).minus(&Poly::constant(low.clone())), 0)));
            margins
                .extend(high.map(|high| (Poly::constant(high.clone()).minus(&Poly::var(var)), 0)));
        };
        entry
            .bounds
            .iter()
            .for_each(|(var, range)| within(*var, range.low.as_ref(), range.high.as_ref()));
        for (var, role) in entry.roles.iter().enumerate() {
            match role {
                Role::Free => {}
                Role::Pinned(value) => within(var, Some(value.as_int()?), value.as_int()),
                Role::Strided { .. } => return None,
            }
        }
        margins.into_iter().map(|(margin, fall)| Some((Affine::of(&margin)?, fall))).collect()
    }
}

impl Loop {
    /// Does nothing while another thread fuses, or if the new code would cover no more.
    #[cold]
    pub(super) fn fuse(&self, ladder: &Arc<Ladder>, meter: &Meter) -> Result<()> {
        let (Some(compiler), Some(mut versions)) =
            (self.registry.fuser(), self.hot.versions.try_lock())
        else {
            return Ok(());
        };
        let is_wider = |fusion: &Fusion| {
            versions.last().is_none_or(|last| {
                last.ladder.as_ptr() != Arc::as_ptr(ladder) || last.most < fusion.most
            })
        };
        let fusion = (versions.len() < MAX_VERSIONS).then(|| self.fusion(ladder, meter)).flatten();
        // If the call was stopped, the fusion may be cut short, and is left to the next jump.
        meter.poll().inspect_err(|_| ladder.heat.store(1, Relaxed))?;
        if let Some(fusion) = fusion.filter(is_wider) {
            let code = compiler.fuse(&fusion)?;
            self.hot.shortcut.store(code.address(), Release);
            versions.push(Version {
                ladder: Arc::downgrade(ladder),
                most: fusion.most,
                _code: code,
            });
        }
        Ok(())
    }

    fn fusion(&self, ladder: &Ladder, meter: &Meter) -> Option<Fusion> {
        let (wiring, margins) = (self.hot.wiring.get()?.clone(), ladder.margins()?);
        let (weight, levels) = match self.counted {
            true => (Some(ladder.weight.to_u64()?), ladder.height.get().min(64)),
            false => (None, 64),
        };
        let (name, most) =
            (format!("{} fused", self.predicate), u64::MAX.checked_shr(64 - levels as u32)?);
        let mut fusion = Fusion {
            name,
            wiring,
            margins,
            least: ladder.worthwhile().unwrap_or(1),
            most,
            moves: Vec::new(),
            weight,
        };
        ladder.blocks.iter().try_for_each(|block| block.fuse(&mut fusion, meter))?;
        Some(fusion)
    }
}

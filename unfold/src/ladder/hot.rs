//! Fuses a ladder that is used again, if its guard is made of countdowns and its rungs are words.
//!
//! Native code then calls the fused function in place of the routine, and a jump takes 20 ns where a
//! call for each rung takes 500.

use super::{Ladder, Loop, Part};
use crate::budget::{self, Terms};
use crate::domain::Rungs;
use crate::rung::{Affine, DIGIT_BITS, Fused, Fusion, Move, Numbers, Op, Wiring};
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::sync::{Mutex, OnceLock};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Relaxed, Release};
use std::sync::{Arc, Weak};
use std::time::Duration;

/// The steps that make a jump long, on a ladder that the loop leaves before its end.
const LONG_STRETCH: u64 = 4096;
/// Other threads may be running older code, so all of it is kept.
const MAX_VERSIONS: usize = 96;
/// A shape with more coefficients has tables too large for the cache: 2 MiB for 64 levels.
const MAX_COEFFICIENTS: usize = 1100;
/// About what fusing takes. It cannot stop half-way.
const FUSING_TIME: Duration = Duration::from_millis(2);

/// Of a depth beyond a word, fused code takes this many low bits. That leaves its guard room for a
/// counter that falls by up to 16.
const FUSED_BITS: u64 = 60;
/// Fewer rungs than this are applied sooner than native code could be entered again.
const MIN_FUSED_RUNGS: u64 = 8;

/// A ladder's heat after its first jump. Once it is fused, its heat is its height above `FUSED`.
const JUMPED: u32 = 1;
const FUSED: u32 = 2;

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
    pub(super) fn least_long_steps(&self) -> u64 {
        if self.is_left_early.load(Relaxed) { LONG_STRETCH } else { 1 }
    }

    /// The cycles of a very long jump that are best left to the fused code, which runs next.
    #[inline]
    pub(super) fn left_to_fused_code(&self, cycles: &Int) -> Int {
        if cycles.bits() <= 64 || !self.is_fused_to_the_top.load(Relaxed) {
            return Int::ZERO;
        }
        let low = cycles.mod_floor(&Int::from(1i64 << FUSED_BITS));
        if low.count_ones() >= MIN_FUSED_RUNGS { low } else { Int::ZERO }
    }

    #[inline]
    pub(super) fn is_new(&self) -> bool {
        self.heat.load(Relaxed) < FUSED
    }

    /// Notes a jump, and says whether it is time to fuse: at the second, and as the ladder grows.
    #[inline]
    pub(super) fn is_due_for_fusing(&self) -> bool {
        if self.heat.load(Relaxed) < JUMPED {
            self.heat.fetch_max(JUMPED, Relaxed);
            return false;
        }
        self.has_outgrown_its_code()
    }

    /// It says so once for each height.
    #[inline]
    pub(super) fn has_outgrown_its_code(&self) -> bool {
        let heat = FUSED + self.height().min(64) as u32;
        self.heat.load(Relaxed) < heat && self.heat.fetch_max(heat, Relaxed) < heat
    }
}

impl Loop {
    /// Fuses on the call's account, or leaves that to a later jump.
    #[cold]
    pub(super) fn try_to_fuse(&self, ladder: &Arc<Ladder>, meter: &mut Meter) -> Result<()> {
        if !self.may_fuse() {
            return Ok(());
        }
        let terms = Terms { least: FUSING_TIME, ..self.terms(Duration::ZERO) };
        let outcome = budget::attempt(meter, terms, |meter| self.fuse(ladder, meter));
        if !matches!(outcome, Some(Ok(()))) {
            ladder.heat.store(JUMPED, Relaxed);
        }
        outcome.unwrap_or(Ok(()))
    }

    fn may_fuse(&self) -> bool {
        let registry = &self.registry;
        registry.compiler.is_some()
            && !registry.options.follows_paper()
            && self.hot.wiring.get().is_some()
    }

    /// Does nothing while another thread fuses, or if the new code would cover no more.
    pub(super) fn fuse(&self, ladder: &Arc<Ladder>, meter: &Meter) -> Result<()> {
        let compiler = self.registry.compiler.as_ref().filter(|_| self.may_fuse());
        let versions = self.hot.versions.try_lock().filter(|all| all.len() < MAX_VERSIONS);
        let (Some(compiler), Some(mut versions)) = (compiler, versions) else { return Ok(()) };
        let Some(mut fusion) = self.guard_of_fusion(ladder) else { return Ok(()) };
        for part in &ladder.parts {
            if !part.add_to(&mut fusion, meter)? {
                return Ok(());
            }
        }
        let is_current = |last: &Version| {
            last.ladder.as_ptr() == Arc::as_ptr(ladder) && last.most >= fusion.most
        };
        // Without the code, the routine goes on giving the same answers.
        if !versions.last().is_some_and(is_current)
            && let Ok(code) = compiler.fuse(&fusion)
        {
            self.hot.shortcut.store(code.address(), Release);
            ladder.is_fused_to_the_top.store(fusion.most >> FUSED_BITS > 0, Relaxed);
            let ladder = Arc::downgrade(ladder);
            versions.push(Version { ladder, most: fusion.most, _code: code });
        }
        Ok(())
    }

    /// A fusion that has no moves yet.
    fn guard_of_fusion(&self, ladder: &Ladder) -> Option<Fusion> {
        let mut margins = Vec::new();
        for (margin, stride) in ladder.margins()? {
            let fall = (-&stride.as_constant()?).max(Int::ZERO);
            margins.push((Affine::of(&margin)?, fall.to_u64()?));
        }
        Some(Fusion {
            name: format!("{} fused", self.predicate),
            wiring: self.hot.wiring.get()?.clone(),
            margins,
            least: ladder.least_long_steps(),
            most: u64::MAX,
            moves: Vec::new(),
            weight: if self.is_counted { Some(ladder.weight.to_u64()?) } else { None },
        })
    }
}

impl Part {
    /// Adds its moves, and lowers the fusion's cycles to what they cover. `false` if it has none.
    fn add_to(&self, fusion: &mut Fusion, meter: &Meter) -> Result<bool> {
        if let Some(strides) = self.block.strides() {
            for ((var, _), stride) in self.block.gives().into_iter().zip(strides) {
                let Some(stride) = Affine::of(stride) else { return Ok(false) };
                fusion.moves.push(Move::Stride { var, stride });
            }
            return Ok(true);
        }
        let Some(rungs) = self.block.rungs() else { return Ok(false) };
        let shape = rungs.shape().clone();
        let is_small = shape.coefficients() <= MAX_COEFFICIENTS
            && !shape.ops.iter().any(|op| matches!(op, Op::Dot { .. }));
        let Some(layout) = rungs.word_layout().filter(|_| is_small) else { return Ok(false) };
        let height = self.table.height().min(64);
        let mut digits = Vec::new();
        let mut covered = 0u128;
        for lowest in (0..height).step_by(DIGIT_BITS as usize) {
            let levels = lowest..height.min(lowest + u64::from(DIGIT_BITS));
            let mut values = self.digit(rungs, levels, meter)?;
            covered = (values.len() as u128) << lowest;
            let is_last = values.len() < 1 << DIGIT_BITS;
            // The guard keeps the depth from the values that only fill the table.
            values.resize(1 << DIGIT_BITS, values[0].clone());
            digits.push(values);
            if is_last {
                break;
            }
        }
        if covered < 2 {
            return Ok(false);
        }
        fusion.most = fusion.most.min((covered - 1) as u64);
        fusion.moves.push(Move::Rungs { shape, layout, digits });
        Ok(true)
    }

    /// For each value of a digit, the product of the rungs for its bits, while that fits in words.
    fn digit(
        &self,
        rungs: &dyn Rungs,
        levels: std::ops::Range<u64>,
        meter: &Meter,
    ) -> Result<Vec<Vec<i64>>> {
        let mut products = vec![rungs.identity()];
        for level in levels {
            for lower in 0..products.len() {
                let rung = &self.table.rung(level).coefficients;
                products.push(rungs.compose(&products[lower], rung, meter)?);
            }
        }
        let words = |product: Numbers| {
            let product = product.with_companions(rungs.arithmetic(), rungs.modulus());
            product.as_words().map(<[i64]>::to_vec)
        };
        Ok(products.into_iter().map_while(words).collect())
    }
}

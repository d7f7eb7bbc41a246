//! The jump table: rung r_i in slot i, as its coefficients and a pointer to its shape's code.
//!
//! It only grows. Readers take no lock, and one writer at a time doubles and compiles.

use super::Registry;
use crate::budget;
use crate::domain::Rungs;
use crate::rung::{Arithmetic, Code, Numbers};
use rru_ir::error::Result;
use rru_ir::meter::Meter;
use rru_ir::sync::{Mutex, OnceLock};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

/// The rungs of one table may hold this much; higher ones are made as needed and not kept.
const MAX_TABLE_BYTES: usize = 32 << 20;
/// And those of one file may hold one part in this many of the memory limit.
const SHARE_OF_LIMIT: usize = 4;
/// Doubling a rung peaks at about this many times its size.
const DOUBLING_PEAK: usize = 4;
/// Applying a rung to more than this polls the limits.
const POLLED_BYTES: usize = 1 << 14;
/// A call that waits for another thread's rungs checks its own limits this often.
const WAIT: Duration = Duration::from_millis(2);

pub struct Rung {
    pub coefficients: Numbers,
    /// None where there is no native code, and the shape is interpreted.
    pub code: Option<Arc<dyn Code>>,
    bytes: usize,
}

#[derive(Default)]
pub struct Table {
    slots: boxcar::Vec<Rung>,
    /// The shape's code on words, and on integers of any size. Each is compiled when first needed.
    word_code: OnceLock<Option<Arc<dyn Code>>>,
    integer_code: OnceLock<Option<Arc<dyn Code>>>,
    is_full: AtomicBool,
    writer: Mutex<Charge>,
}

/// The bytes that a table has added to its registry's count.
#[derive(Default)]
struct Charge {
    registry: Option<Arc<Registry>>,
    bytes: usize,
}

impl Drop for Charge {
    fn drop(&mut self) {
        if let Some(registry) = &self.registry {
            registry.cached_bytes.fetch_sub(self.bytes, Relaxed);
        }
    }
}

/// What a table needs to build and to apply the rungs of a family.
#[derive(Clone, Copy)]
pub struct Family<'a> {
    pub rungs: &'a dyn Rungs,
    pub registry: &'a Arc<Registry>,
    pub meter: &'a Meter<'a>,
}

impl Family<'_> {
    fn arithmetic(&self, numbers: &Numbers) -> Arithmetic {
        match (self.rungs.arithmetic(), numbers) {
            (Arithmetic::Checked, Numbers::Integers(_)) => Arithmetic::Integers,
            (arithmetic, _) => arithmetic,
        }
    }

    /// About the units of work that doubling a rung takes: one application for each of its columns,
    /// and more where the coefficients are large.
    fn doubling_work(&self, rung: &Rung) -> u64 {
        let shape = self.rungs.shape();
        let columns = shape.coefficients().div_ceil(shape.size.max(1)).min(64 * shape.size);
        let products = (shape.terms() * columns) as u64;
        let words = (rung.bytes / shape.coefficients().max(1) / 8) as u64;
        match rung.coefficients {
            Numbers::Words(_) => 20 + products / 25,
            Numbers::Integers(_) => 20 + products * (1 + words * words.isqrt() / 32),
        }
    }
}

impl Table {
    pub fn height(&self) -> u64 {
        self.slots.count() as u64
    }

    /// There must be such a rung.
    #[inline]
    pub fn rung(&self, level: u64) -> &Rung {
        &self.slots[level as usize]
    }

    /// Whether it has so many rungs, or as many as it may keep.
    #[inline]
    pub fn is_ready(&self, levels: u64) -> bool {
        self.height() >= levels || self.is_full.load(Relaxed)
    }

    /// Adds rungs until it is ready, or the time or the memory for that runs out. `installed` sees
    /// each new one, with its level.
    pub fn grow(&self, levels: u64, family: Family, installed: impl Fn(u64, &Rung)) -> Result<()> {
        let mut charge = loop {
            match self.writer.try_lock_for(WAIT) {
                Some(charge) => break charge,
                None if self.is_ready(levels) => return Ok(()),
                None => family.meter.poll()?,
            }
        };
        let cached = &family.registry.cached_bytes;
        charge.registry.get_or_insert_with(|| family.registry.clone());
        while !self.is_ready(levels) {
            let level = self.height();
            let rung = match level.checked_sub(1).map(|below| self.rung(below)) {
                None => self.with_code(family.rungs.first(), family),
                Some(last) => {
                    let shared = family.meter.limits.memory_bytes / SHARE_OF_LIMIT;
                    let room = shared.saturating_sub(cached.load(Relaxed));
                    if last.bytes > room.min(MAX_TABLE_BYTES.saturating_sub(charge.bytes)) {
                        self.is_full.store(true, Relaxed);
                        break;
                    } else if !budget::affords(family.doubling_work(last)) {
                        break;
                    }
                    let Some(doubled) = self.doubled(last, family)? else { break };
                    doubled
                }
            };
            cached.fetch_add(rung.bytes, Relaxed);
            charge.bytes += rung.bytes;
            self.slots.push(rung);
            installed(level, self.rung(level));
        }
        Ok(())
    }

    /// The rung above this one, unless there is no memory for making it.
    pub fn doubled(&self, rung: &Rung, family: Family) -> Result<Option<Rung>> {
        family.meter.poll()?;
        if DOUBLING_PEAK * rung.bytes > family.meter.headroom() {
            return Ok(None);
        }
        let twice = family.rungs.compose(&rung.coefficients, &rung.coefficients, family.meter)?;
        Ok(Some(self.with_code(twice, family)))
    }

    fn with_code(&self, coefficients: Numbers, family: Family) -> Rung {
        let arithmetic = family.rungs.arithmetic();
        let coefficients = coefficients.with_companions(arithmetic, family.rungs.modulus());
        let code = self.code(&coefficients, family).cloned();
        Rung { bytes: coefficients.bytes(), coefficients, code }
    }

    /// If the system gives no native code, interpreting the shape gives the same answer.
    fn code(&self, numbers: &Numbers, family: Family) -> Option<&Arc<dyn Code>> {
        let code = match numbers {
            Numbers::Words(_) => &self.word_code,
            Numbers::Integers(_) => &self.integer_code,
        };
        let compile = || {
            let compiler = family.registry.compiler.as_ref()?;
            compiler.shape(family.rungs.shape(), family.arithmetic(numbers)).ok()
        };
        code.get_or_init(compile).as_ref()
    }

    #[inline]
    pub fn apply(&self, rung: &Rung, vector: &mut Numbers, family: Family) -> Result<()> {
        let is_done = matches!(vector, Numbers::Words(_))
            && run(rung.code.as_ref(), &rung.coefficients, vector, family);
        if is_done { Ok(()) } else { self.apply_to_integers(rung, vector, family) }
    }

    /// For a rung or a vector that is not in words, and after an overflow.
    fn apply_to_integers(&self, rung: &Rung, vector: &mut Numbers, family: Family) -> Result<()> {
        vector.widen();
        let bytes = rung.bytes + vector.bytes();
        if bytes > POLLED_BYTES {
            family.meter.poll()?;
            family.meter.admit(3.0 * bytes as f64)?;
        }
        let is_done = match &rung.coefficients {
            Numbers::Integers(_) => run(rung.code.as_ref(), &rung.coefficients, vector, family),
            Numbers::Words(_) => {
                let mut coefficients = rung.coefficients.clone();
                coefficients.widen();
                run(self.code(&coefficients, family), &coefficients, vector, family)
            }
        };
        assert!(is_done, "a rung on integers cannot overflow");
        Ok(())
    }
}

#[inline]
fn run(
    code: Option<&Arc<dyn Code>>,
    coefficients: &Numbers,
    vector: &mut Numbers,
    family: Family,
) -> bool {
    let modulus = family.rungs.modulus();
    match code {
        Some(code) => code.apply(modulus, coefficients, vector),
        None => {
            let arithmetic = family.arithmetic(coefficients);
            family.rungs.shape().interpret(arithmetic, modulus, coefficients, vector)
        }
    }
}

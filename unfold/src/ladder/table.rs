//! The jump table: rung r_i at index i. It only grows, readers take no lock, and one writer at a
//! time doubles and compiles.

use super::Registry;
use crate::domain::Climb;
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::sync::Mutex;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

/// The rungs of one table may hold this much; higher ones are made as needed and not kept.
const MAX_TABLE_BYTES: usize = 32 << 20;
/// And those of one file may hold one part in this many of the memory limit.
const SHARE_OF_LIMIT: usize = 4;
/// A call that waits for another thread's rungs checks its own limits this often.
const WAIT: Duration = Duration::from_millis(2);

pub trait Rung: Sized {
    fn bytes(&self) -> usize;
}

pub struct Table<R> {
    rungs: boxcar::Vec<R>,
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

impl<R> Default for Table<R> {
    fn default() -> Table<R> {
        Table { rungs: boxcar::Vec::new(), writer: Mutex::default() }
    }
}

impl<R: Rung> Table<R> {
    pub fn rungs(&self) -> impl Iterator<Item = &R> {
        self.rungs.iter().map(|(_, rung)| rung)
    }

    /// Adds rungs until there are `levels`, or as many as fit. `after` makes r_0 from nothing and
    /// r_(i+1) from r_i. `finish` sees the new ones together, with the level of the first.
    #[inline]
    pub fn grow(
        &self,
        levels: u64,
        climb: &Climb,
        after: impl Fn(Option<&R>) -> Result<R>,
        finish: impl FnOnce(usize, &mut [R]) -> Result<()>,
    ) -> Result<()> {
        if self.rungs.count() as u64 >= levels {
            return Ok(());
        }
        let mut charge = loop {
            match self.writer.try_lock_for(WAIT) {
                Some(charge) => break charge,
                None => climb.meter.poll()?,
            }
        };
        let (first, cached) = (self.rungs.count(), &climb.registry.cached_bytes);
        let shared = climb.meter.limits.memory_bytes / SHARE_OF_LIMIT;
        let room = shared.saturating_sub(cached.load(Relaxed));
        let room = room.min(MAX_TABLE_BYTES.saturating_sub(charge.bytes));
        let (mut new, mut bytes) = (Vec::new(), 0);
        while ((first + new.len()) as u64) < levels {
            let last = new.last().or_else(|| self.rungs.get(first.checked_sub(1)?));
            if last.is_some_and(|last| bytes + last.bytes() > room) {
                break;
            }
            climb.meter.poll()?;
            let rung = after(last)?;
            bytes += rung.bytes();
            new.push(rung);
        }
        finish(first, &mut new)?;
        cached.fetch_add(bytes, Relaxed);
        charge.bytes += bytes;
        charge.registry.get_or_insert_with(|| climb.registry.clone());
        new.into_iter().for_each(|rung| _ = self.rungs.push(rung));
        Ok(())
    }

    /// Applies the rungs for so many cycles, in any order. The table has been grown for them.
    #[inline]
    pub fn apply(
        &self,
        cycles: &Int,
        climb: &Climb,
        after: impl Fn(Option<&R>) -> Result<R>,
        mut apply: impl FnMut(&R) -> Result<()>,
    ) -> Result<()> {
        let (Climb { registry, meter, .. }, kept) = (climb, self.rungs.count() as u64);
        let from_table = |level: u64| apply(&self.rungs[level as usize]);
        if kept >= registry.levels(cycles) || registry.options.max_unfold.is_some() {
            return registry.schedule(cycles, kept, meter, from_table);
        }
        registry.schedule(&cycles.mod_floor(&Int::power_of_two(kept)), kept, meter, from_table)?;
        let mut passing: Option<R> = None;
        for level in kept..cycles.bits() {
            let last = passing.as_ref().unwrap_or(&self.rungs[kept as usize - 1]);
            meter.poll()?;
            meter.admit(3.0 * last.bytes() as f64)?;
            let rung = passing.insert(after(Some(last))?);
            if cycles.bit(level) {
                apply(rung)?;
            }
        }
        Ok(())
    }
}

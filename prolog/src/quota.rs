//! The limits on reading and checking a source.
//!
//! Terms and nodes are many and small, so nothing measures them. Whatever makes one states its
//! size, and after each few hundred kilobytes, or as much work, the quota reads the clock and
//! compares the total with the memory limit. A small program never gets that far.

use rru_ir::error::{Error, Result};
use rru_ir::meter::{Limits, Meter};
use std::cell::{Cell, OnceCell};

/// Under a tiny memory limit, which is meant for calls, a program still loads.
const LEAST_BYTES: usize = 16 << 20;
/// A step of work counts as making this many bytes.
const BYTES_PER_STEP: usize = 64;
const BYTES_BETWEEN_CHECKS: usize = 256 << 10;

/// The bytes that a source, and what is made of it, may take.
pub fn allowed_bytes(limits: &Limits) -> usize {
    limits.memory_bytes.max(LEAST_BYTES)
}

/// What one load, query or input has used. Once it has reached a limit, every request fails.
pub struct Quota<'l> {
    meter: Meter<'l>,
    allowed_bytes: usize,
    held_bytes: Cell<usize>,
    unchecked_bytes: Cell<usize>,
    reached: OnceCell<Error>,
}

impl<'l> Quota<'l> {
    pub fn new(limits: &'l Limits) -> Quota<'l> {
        Quota {
            meter: Meter::new(limits),
            allowed_bytes: allowed_bytes(limits),
            held_bytes: Cell::new(0),
            unchecked_bytes: Cell::new(0),
            reached: OnceCell::new(),
        }
    }

    pub fn unlimited() -> Quota<'static> {
        Quota::new(&Limits { time: None, memory_bytes: usize::MAX })
    }

    /// Counts memory, before it is allocated.
    #[inline]
    pub fn take(&self, bytes: usize) -> Result<()> {
        self.held_bytes.set(self.held_bytes.get().saturating_add(bytes));
        self.advance(bytes)
    }

    /// Counts work that keeps no memory.
    #[inline]
    pub fn work(&self, steps: usize) -> Result<()> {
        self.advance(steps.saturating_mul(BYTES_PER_STEP))
    }

    pub fn release(&self, bytes: usize) {
        self.held_bytes.set(self.held_bytes.get().saturating_sub(bytes));
    }

    pub fn held_bytes(&self) -> usize {
        self.held_bytes.get()
    }

    /// The error of the limit that has been reached, if any.
    #[inline]
    pub fn status(&self) -> Result<()> {
        self.reached.get().map_or(Ok(()), |error| Err(error.clone()))
    }

    #[inline]
    fn advance(&self, bytes: usize) -> Result<()> {
        self.unchecked_bytes.set(self.unchecked_bytes.get().saturating_add(bytes));
        if self.unchecked_bytes.get() >= BYTES_BETWEEN_CHECKS {
            self.check();
        }
        self.status()
    }

    #[cold]
    fn check(&self) {
        self.unchecked_bytes.set(0);
        let outcome = match self.held_bytes.get() > self.allowed_bytes {
            true => Err(self.meter.out_of_memory()),
            false => self.meter.poll(),
        };
        if let Err(error) = outcome {
            let help = "the limit also applies to reading and checking rules and inputs";
            self.reached.get_or_init(|| error.with_help(help));
        }
    }
}

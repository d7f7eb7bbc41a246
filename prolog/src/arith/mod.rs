//! Prolog's arithmetic: the names of the IR's operations, and what SWI-Prolog makes of the cases
//! that the IR leaves open, such as `7 / 2`, `2 ^ -1` or an operand that is the term `1+2`.

mod dialect;
mod errors;
mod evaluate;
mod names;
#[cfg(test)]
mod tests;

pub use dialect::Prolog;
pub use evaluate::{constant, is_evaluable};
pub use names::Named;

use rru_ir::error::Result;
use rru_ir::meter::{Limits, Meter};

/// Does arithmetic ahead of the run, unless it goes wrong or its result is large.
pub(crate) fn fold<T>(work: impl FnOnce(&Meter) -> Result<T>) -> Option<T> {
    const LIMITS: Limits = Limits { time: None, memory_bytes: 16 << 10 };
    work(&Meter::new(&LIMITS)).ok()
}

//! Variables that are polynomials over the integers, and whose monomials close.
//!
//! Their rungs are matrices. Where the entries grow large there is a shortcut: each variable
//! satisfies the recurrence whose polynomial P is the matrix's characteristic one, so its term k is
//! the combination of its first terms that `x^k mod P` gives. For fib(10^7) that squares two large
//! numbers at each level, where a rung multiplies eight.

use super::linear::Linear;
use super::{Block, Claims, Domain, Precision, Rungs, Shortcut, Taken};
use crate::algebra::Recurrence;
use crate::step::{Reading, System};
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::report::{Cause, Method};
use std::time::Duration;

/// A larger matrix costs more to square than its recurrence does.
const MAX_RUNG_SIZE: usize = 24;
/// Rungs whose entries grow exponentially are used up to entries of this size.
const MAX_ENTRY_BITS: u64 = 4096;
/// The others are used up to this level, and then for as long as building them takes no more than so
/// many products of words.
const SURE_LEVELS: u64 = 130;
const MAX_BUILDING_WORK: f64 = 5e7;
/// An entry of more than 2 to this power bits is vast.
const VAST_LOG_BITS: u64 = 27;

pub struct Integers;

struct IntegerBlock {
    linear: Linear,
    system: System,
    recurrence: Recurrence,
    /// None if the entries grow only as polynomials. Otherwise, the most bits that a cycle adds.
    bits_per_cycle: Option<u64>,
}

impl Domain for Integers {
    fn claim(&self, claims: &mut Claims) -> Reading<()> {
        let roots = claims.unclaimed()?.concat();
        if roots.is_empty() {
            return Ok(());
        }
        let system = System::of(roots, None, &mut claims.reader)?;
        if let Some(open) = system.open(claims.trace) {
            return Err(open.rejection);
        }
        let is_wanted = |&var: &usize| {
            claims.precision[var] != Precision::Exact && !claims.trace.is_invariant(var)
        };
        let outputs = system.vars.iter().copied().filter(is_wanted).map(|var| (var, Int::ZERO));
        let linear = Linear::new(&system, outputs.collect()).ok_or(Cause::TooLarge)?;
        let matrix = &linear.closure.step;
        if !Recurrence::is_affordable(matrix) {
            return Err(Cause::TooLarge.into());
        }
        let recurrence = Recurrence::of_step(matrix, claims.meter).map_err(|_| Cause::TooLarge)?;
        // No entry of the k-th power is above the k-th power of the largest sum of a row.
        let sum = |row: &Vec<(usize, Int)>| row.iter().fold(Int::ZERO, |sum, e| sum + &e.1.abs());
        let largest = matrix.0.iter().map(|row| sum(row).bits()).max();
        let bits_per_cycle = largest.filter(|_| !recurrence.grows_slowly());
        claims.systems.push(system.clone());
        claims.add(Box::new(IntegerBlock { linear, system, recurrence, bits_per_cycle }));
        Ok(())
    }
}

impl IntegerBlock {
    #[inline]
    fn suits_rungs(&self, cycles: &Int) -> bool {
        let size = self.linear.shape().size;
        match self.bits_per_cycle {
            _ if size > MAX_RUNG_SIZE => false,
            Some(bits) => *cycles <= (MAX_ENTRY_BITS / bits.max(1)).into(),
            None if cycles.bits() <= SURE_LEVELS => true,
            None => {
                let levels = cycles.bits() as f64;
                let words = levels * size as f64 / 128.0;
                levels * (size as f64).powi(3) / 6.0 * words * words <= MAX_BUILDING_WORK
            }
        }
    }
}

impl Block for IntegerBlock {
    fn gives(&self) -> Vec<(usize, Precision)> {
        self.linear.outputs.iter().map(|output| (output.0, Precision::Exact)).collect()
    }

    fn rungs(&self) -> Option<&dyn Rungs> {
        Some(&self.linear)
    }

    fn shortcut(&self, cycles: &Int) -> Option<&dyn Shortcut> {
        if self.suits_rungs(cycles) { None } else { Some(self) }
    }

    fn has_vast_rungs(&self, levels: u64) -> bool {
        self.bits_per_cycle
            .is_some_and(|bits| u64::from(bits.max(1).ilog2()) + levels > VAST_LOG_BITS)
    }

    fn method(&self, by_shortcut: bool) -> Method {
        match by_shortcut {
            true => Method::Recurrence { order: self.recurrence.order(), modulus: None },
            false => Method::Polynomials { modulus: None },
        }
    }
}

impl Shortcut for IntegerBlock {
    fn take(&self, state: &[Int], cycles: &Int, _: bool, meter: &Meter) -> Result<Taken> {
        let states = self.system.iterates(state, self.recurrence.order(), meter)?;
        let sequence = |var: usize| states.iter().map(|state| state[var].clone()).collect();
        let outputs = self.linear.outputs.iter();
        let sequences: Vec<Vec<Int>> = outputs.map(|output| sequence(output.0)).collect();
        // A factor that this start does not excite must not make the numbers large.
        let needed = self.recurrence.needed_by(&sequences, meter)?;
        let values = needed.terms_at(&sequences, cycles, meter)?.into();
        Ok(Taken { cycles: cycles.clone(), values })
    }

    fn overhead(&self, cycles: &Int) -> Duration {
        let order = self.recurrence.order() as u64;
        Duration::from_nanos(20 * order * order * (order + cycles.bits()))
    }
}

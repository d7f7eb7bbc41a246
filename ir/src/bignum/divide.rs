//! Division. One that does not fit is done as at school, with two huge digits to the quotient.

use super::{LARGE_BYTES, PRODUCT_PEAK, Work, bytes, is_large};
use crate::error::Result;
use crate::int::Int;
use crate::meter::Meter;

/// The peak of a division in parts, in sizes of the dividend.
pub(super) const PEAK_IN_PARTS: f64 = 4.0;
/// How many more bits than the quotient the divisor keeps when it is cut short.
const GUARD_BITS: u64 = 64;

/// What is wanted of a division.
#[derive(Clone, Copy, Debug)]
pub enum Division {
    /// The quotient, rounded toward zero.
    Quot,
    /// The remainder with the sign of the dividend.
    Rem,
    /// The quotient, rounded toward negative infinity.
    Div,
    /// The remainder with the sign of the divisor.
    Mod,
}

/// The divisor must not be zero.
#[inline]
pub fn divide(wanted: Division, a: &Int, b: &Int, meter: &Meter) -> Result<Int> {
    if is_large(a) { divide_large(wanted, a, b, meter) } else { Ok(wanted.by_library(a, b)) }
}

fn divide_large(wanted: Division, a: &Int, b: &Int, meter: &Meter) -> Result<Int> {
    let whole = wanted.library_peak(a, b);
    let in_parts = PEAK_IN_PARTS * bytes(a);
    let work = Work::admit(whole.min(in_parts), (whole - in_parts).max(0.0), meter)?;
    if whole - in_parts <= work.scratch {
        return super::whole(a, b, meter, move |a, b| wanted.by_library(a, b));
    }
    work.divide(wanted, a, b)
}

/// Of a division that gives the remainder.
pub(super) fn library_peak(a: &Int, b: &Int) -> f64 {
    match b.bits() {
        ..=64 => bytes(a),
        65..=1024 => 2.1 * bytes(a),
        _ => 4.2 * bytes(a) + (32.0 * bytes(b)).min(11.0 * bytes(a)),
    }
}

impl Division {
    pub(super) fn library_peak(self, a: &Int, b: &Int) -> f64 {
        match self {
            // Without the remainder, the library checks a nearly exact quotient by a whole product.
            Division::Quot | Division::Div if b.bits() > 1024 => (PRODUCT_PEAK + 4.0) * bytes(a),
            _ => library_peak(a, b),
        }
    }

    #[inline]
    pub(super) fn by_library(self, a: &Int, b: &Int) -> Int {
        match self {
            Division::Quot => a.div_trunc(b),
            Division::Rem => a.rem_trunc(b),
            Division::Div => a.div_floor(b),
            Division::Mod => a.mod_floor(b),
        }
    }
}

impl Work<'_> {
    pub(super) fn divide(&self, wanted: Division, a: &Int, b: &Int) -> Result<Int> {
        let (quotient, remainder) = self.div_rem(&a.abs(), &b.abs())?;
        let signs_differ = a.is_negative() != b.is_negative();
        let rounds_away = signs_differ && !remainder.is_zero();
        let (size, is_negative) = match wanted {
            Division::Div if rounds_away => (quotient + &Int::ONE, true),
            Division::Quot | Division::Div => (quotient, signs_differ),
            Division::Mod if rounds_away => (b.abs() - &remainder, b.is_negative()),
            Division::Rem | Division::Mod => (remainder, a.is_negative()),
        };
        Ok(if is_negative { -&size } else { size })
    }

    /// The quotient and the remainder, of numbers that are not negative.
    pub(super) fn div_rem(&self, a: &Int, b: &Int) -> Result<(Int, Int)> {
        if a < b {
            return Ok((Int::ZERO, a.clone()));
        } else if a.heap_bytes() < LARGE_BYTES {
            return Ok(a.div_rem(b));
        }
        self.meter.poll()?;
        if library_peak(a, b) <= self.scratch {
            return super::whole(a, b, self.meter, Int::div_rem);
        }
        let quotient_bits = a.bits() - b.bits() + 1;
        if b.bits() > quotient_bits + GUARD_BITS {
            // The leading bits decide a short quotient. Cutting both numbers never makes it
            // smaller, and the guard bits leave it at most one too large.
            let cut = b.bits() - quotient_bits - GUARD_BITS;
            let quotient = self.div_rem(&(a >> cut), &(b >> cut))?.0;
            let remainder = a - &self.product(&quotient, b)?;
            if remainder.is_negative() {
                return Ok((quotient - &Int::ONE, remainder + b));
            }
            return Ok((quotient, remainder));
        }
        let half = quotient_bits / 2;
        let (high, carried) = self.div_rem(&(a >> half), b)?;
        let rest = (&carried << half) + &a.low_bits(half);
        drop(carried);
        let (low, remainder) = self.div_rem(&rest, b)?;
        drop(rest);
        Ok(((&high << half) + &low, remainder))
    }
}

//! Operations on integers that may be huge, within a call's limits.
//!
//! The bignum library can neither be stopped nor told how much memory there is, and its scratch
//! space is many times the numbers: up to 15 times for a product. So it gets an operation whole only if
//! that fits, and takes no longer than a few multiplications. Any other is cut into parts that do,
//! and the meter is polled between them. Cut in two, `a * b` is `(a1 * b << k) + a0 * b`, which needs
//! half of the scratch space. An operation is refused only if its parts do not fit either.
//!
//! A *peak* is the most bytes that an operation holds at once, its result among them. Those of the
//! library were measured with a counting allocator on malachite 0.14, and the tests check them.

mod decimal;
mod divide;
mod gcd;
mod power;
#[cfg(test)]
mod tests;

pub use decimal::{admit_digits, decimal, read_digits, write_decimal};
pub use divide::{Division, divide};
pub use gcd::gcd;
pub use power::{power, power_modulo};

use crate::error::Result;
use crate::int::Int;
use crate::meter::Meter;
use crate::waiting::wait_for;

/// An operation on fewer bytes than this is too quick and too small to ask the meter about.
const LARGE_BYTES: usize = 1 << 16;
/// Operands of this many bytes take the library some 20 ms.
const SLOW_BYTES: usize = 1 << 20;
/// The library's peak for a product, in sizes of the result.
const PRODUCT_PEAK: f64 = 15.0;
/// A factor of up to this many bytes needs no scratch space, but a carry may move the result to
/// twice the room.
const SHORT_FACTOR_BYTES: f64 = 256.0;

/// `a * b`.
#[inline]
pub fn product(a: &Int, b: &Int, meter: &Meter) -> Result<Int> {
    if !is_large(a) && !is_large(b) || a.is_zero() || b.is_zero() {
        return Ok(a * b);
    }
    let result = bytes(a) + bytes(b);
    meter.admit(result)?;
    Work::admit(result, product_scratch(a, b), meter)?.product(a, b)
}

/// `a * b`, for a caller that has made sure of the memory.
#[inline]
pub fn whole_product(a: &Int, b: &Int, meter: &Meter) -> Result<Int> {
    whole(a, b, meter, |a, b| a * b)
}

/// Gives the library a product or a division.
#[inline]
fn whole<T: Send + 'static>(
    a: &Int,
    b: &Int,
    meter: &Meter,
    operation: impl Fn(&Int, &Int) -> T + Copy + Send + 'static,
) -> Result<T> {
    let is_slow = is_large(a) && is_large(b) && a.heap_bytes() + b.heap_bytes() >= SLOW_BYTES;
    if !is_slow || !meter.stops_at_once {
        return Ok(operation(a, b));
    }
    let operands = [a.clone(), b.clone()];
    wait_for(meter, move || operation(&operands[0], &operands[1]))
}

/// Admits numbers that a computation holds out of the meter's sight while it calls [`product`]. They
/// may have the half of the workspace that is not for scratch space.
pub fn admit_beside_products(bytes: f64, meter: &Meter) -> Result<()> {
    meter.end_trial_if(|_| bytes > LARGE_BYTES as f64)?;
    if bytes > meter.workspace() / 2.0 {
        return Err(meter.too_large(bytes));
    }
    meter.ask_system(bytes)
}

/// Whether two threads may each multiply without [`product`], with results of so many bits.
pub fn two_products_fit(result_bits: u64, meter: &Meter) -> bool {
    let peak = 2.0 * PRODUCT_PEAK * result_bits as f64 / 8.0;
    // The margin is for the second thread's stack and its allocator's first mapping.
    let margin = if result_bits / 8 < 8 * LARGE_BYTES as u64 { 0.0 } else { (128 << 20) as f64 };
    peak <= meter.workspace() / 2.0 && meter.ask_system(peak + margin).is_ok()
}

/// `a << places`.
pub fn shift_left(a: &Int, places: &Int, meter: &Meter) -> Result<Int> {
    if a.is_zero() {
        return Ok(Int::ZERO);
    }
    let result = bytes(a) + magnitude(places) / 8.0;
    if result >= LARGE_BYTES as f64 {
        meter.admit(result)?;
        meter.poll()?;
    }
    Ok(a << places.to_u64().ok_or_else(|| meter.out_of_memory())?)
}

/// To be called before an operation that passes over its operands once, such as `a + b`.
#[inline]
pub fn admit_linear(a: &Int, b: &Int, meter: &Meter) -> Result<()> {
    if is_large(a) || is_large(b) {
        Work::admit(bytes(a).max(bytes(b)), 0.0, meter)?;
        // A carry doubles the allocation, though not the pages in use.
        meter.ask_system(2.0 * bytes(a).max(bytes(b)))?;
    }
    Ok(())
}

#[inline]
fn is_large(a: &Int) -> bool {
    a.heap_bytes() >= LARGE_BYTES
}

fn bytes(a: &Int) -> f64 {
    a.bits() as f64 / 8.0
}

fn magnitude(a: &Int) -> f64 {
    a.to_f64().map_or(f64::INFINITY, f64::abs)
}

/// What the library's product holds beside its result.
fn product_scratch(a: &Int, b: &Int) -> f64 {
    if bytes(a).min(bytes(b)) <= SHORT_FACTOR_BYTES {
        return 2.0 * (bytes(a) + bytes(b));
    }
    (PRODUCT_PEAK - 1.0) * (bytes(a) + bytes(b))
}

/// An operation that has been admitted.
struct Work<'a> {
    meter: &'a Meter<'a>,
    /// The bytes that the library may take for one part of it.
    scratch: f64,
}

impl<'a> Work<'a> {
    /// `peak` is that of the operation in parts, and `wanted` the scratch space with which the
    /// library could do it whole.
    fn admit(peak: f64, wanted: f64, meter: &'a Meter) -> Result<Work<'a>> {
        meter.end_trial_if(|_| true)?;
        meter.poll()?;
        // With less than this, the parts would be so many that the work would seem to hang.
        let least = wanted.min(peak / 8.0);
        if peak + least > meter.workspace() {
            return Err(meter.too_large(peak + least));
        }
        // The other half is left for garbage, which the meter does not see.
        let mut scratch = ((meter.workspace() - peak) / 2.0).clamp(least, wanted);
        while let Err(refusal) = meter.ask_system(peak + scratch) {
            if scratch <= least {
                return Err(refusal);
            }
            scratch = least.max(scratch / 2.0);
        }
        Ok(Work { meter, scratch })
    }

    fn product(&self, a: &Int, b: &Int) -> Result<Int> {
        if !is_large(a) && !is_large(b) {
            return Ok(a * b);
        }
        self.meter.poll()?;
        if product_scratch(a, b) <= self.scratch {
            return whole_product(a, b, self.meter);
        }
        // A part holds its factors as well as the library's peak.
        let part_bytes = self.scratch / (PRODUCT_PEAK + 1.0);
        a.product_in_parts(b, part_bytes as usize, || self.meter.poll())
    }
}

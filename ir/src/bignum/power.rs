//! Powers by repeated squaring, with a poll at each square.

use super::divide::{PEAK_IN_PARTS, library_peak};
use super::{Division, LARGE_BYTES, PRODUCT_PEAK, Work, bytes, divide, magnitude};
use crate::error::Result;
use crate::int::Int;
use crate::meter::Meter;

/// A modular power takes the library about 2 ns for each bit of the exponent and each pair of words
/// of the modulus. It gets up to this many of those at once.
const MAX_MODULAR_COST: f64 = 2.5e7;
/// The bits of the exponent that share one product with a power of the base.
const WINDOW_BITS: u64 = 4;

/// `base ^ exponent`, for an exponent that is not negative and a base other than -1, 0 and 1.
pub fn power(base: &Int, exponent: &Int, meter: &Meter) -> Result<Int> {
    // Beyond the range of floats, the length of the base gives a bound from below.
    let log = base.to_f64().map_or((base.bits() - 1) as f64, |base| base.abs().log2());
    let result = log * magnitude(exponent) / 8.0;
    if result >= LARGE_BYTES as f64 {
        meter.admit(result)?;
    }
    let exponent = exponent.to_u64().ok_or_else(|| meter.out_of_memory())?;
    if result < LARGE_BYTES as f64 {
        return Ok(base.pow(exponent));
    }
    // The base's factors of two cost only a shift.
    let twos = base.trailing_zeros().unwrap_or(0);
    let odd_bytes = (result - (twos * exponent) as f64 / 8.0).max(0.0);
    let work = Work::admit(result + odd_bytes, PRODUCT_PEAK * odd_bytes, meter)?;
    let odd_power = work.power(&(base >> twos), exponent)?;
    Ok(if twos == 0 { odd_power } else { &odd_power << (twos * exponent) })
}

/// `base ^ exponent mod modulus`, for an exponent that is not negative and a positive modulus.
pub fn power_modulo(base: &Int, exponent: &Int, modulus: &Int, meter: &Meter) -> Result<Int> {
    let base = divide(Division::Mod, base, modulus, meter)?;
    let words = bytes(modulus) / 8.0 + 4.0;
    let cost = exponent.bits().max(1) as f64 * words * words;
    if cost <= MAX_MODULAR_COST {
        // A loop of such powers must not go long without a poll either.
        if cost > MAX_MODULAR_COST / 1024.0 {
            meter.poll()?;
        }
        return Ok(base.pow_mod(exponent, modulus));
    }
    // A small base to a small exponent never comes near the modulus.
    let unreduced = bytes(&base) * magnitude(exponent).min(f64::MAX);
    let square = (2.0 * bytes(modulus)).min(unreduced);
    let peak = (PEAK_IN_PARTS + 2.0) * square;
    Work::admit(peak, (PRODUCT_PEAK + 2.0) * square, meter)?.power_modulo(&base, exponent, modulus)
}

impl Work<'_> {
    pub(super) fn power(&self, base: &Int, exponent: u64) -> Result<Int> {
        if exponent <= 1 || bytes(base) * (exponent as f64) < LARGE_BYTES as f64 {
            return Ok(if exponent == 1 { base.clone() } else { base.pow(exponent) });
        }
        let root = self.power(base, exponent / 2)?;
        let square = self.product(&root, &root)?;
        drop(root);
        if exponent.is_multiple_of(2) { Ok(square) } else { self.product(&square, base) }
    }

    pub(super) fn power_modulo(&self, base: &Int, exponent: &Int, modulus: &Int) -> Result<Int> {
        let times = |a: &Int, b: &Int| {
            let product = self.product(a, b)?;
            if library_peak(&product, modulus) <= self.scratch {
                return Ok(product.mod_floor(modulus));
            }
            Ok(self.div_rem(&product, modulus)?.1)
        };
        // The table is worth neither its memory for a large modulus, nor its time for few squares.
        let has_table = modulus.heap_bytes() < LARGE_BYTES && exponent.bits() > 64;
        let window = if has_table { WINDOW_BITS } else { 1 };
        let mut powers = vec![Int::ONE.mod_floor(modulus), base.clone()];
        while powers.len() < 1 << window {
            powers.push(times(&powers[powers.len() - 1], base)?);
        }
        let mut result = powers[0].clone();
        for position in (0..exponent.bits().div_ceil(window)).rev() {
            if modulus.bits() > 128 || position.is_multiple_of(256) {
                self.meter.poll()?;
            }
            let mut digit = 0;
            for bit in (0..window).rev() {
                result = times(&result, &result)?;
                digit = 2 * digit + usize::from(exponent.bit(position * window + bit));
            }
            if digit != 0 {
                result = times(&result, &powers[digit])?;
            }
        }
        Ok(result)
    }
}

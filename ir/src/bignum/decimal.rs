//! Digits, by halves: 12345678 is 1234 and 5678, its quotient and remainder by 10^4.

use super::divide::PEAK_IN_PARTS;
use super::{LARGE_BYTES, PRODUCT_PEAK, Work, bytes, is_large};
use crate::error::Result;
use crate::int::Int;
use crate::meter::Meter;
use std::f64::consts::LOG10_2;

/// The library converts this many digits in a few milliseconds.
const PIECE_DIGITS: u64 = 1 << 17;

/// The library's peak for reading, in bytes for each digit of the highest radix.
const READING_PEAK: f64 = 11.0;

/// Gives the decimal text of `a` to `out`, a piece at a time. All of it must fit in memory.
pub fn write_decimal(
    a: &Int,
    meter: &Meter,
    out: &mut dyn FnMut(&str) -> Result<()>,
) -> Result<()> {
    if !is_large(a) {
        return out(&a.to_string());
    }
    let digits = a.bits() as f64 * LOG10_2;
    meter.admit(digits)?;
    // The first division has the most to hold, and comes before there is any text.
    let peak = (PEAK_IN_PARTS + 1.0) * bytes(a);
    let work = Work::admit(peak, (PRODUCT_PEAK + 2.0) * bytes(a), meter)?;
    if a.is_negative() {
        out("-")?;
    }
    work.write_decimal(a.abs(), PIECE_DIGITS, out)
}

/// The text that [`write_decimal`] gives.
pub fn decimal(a: &Int, meter: &Meter) -> Result<String> {
    if !is_large(a) {
        return Ok(a.to_string());
    }
    let mut text = String::new();
    write_decimal(a, meter, &mut |piece| {
        text.try_reserve(piece.len()).map_err(|_| meter.out_of_memory())?;
        text.push_str(piece);
        Ok(())
    })?;
    Ok(text)
}

/// To be called before a text of this length, in any radix, goes whole to [`Int::from_digits`].
pub fn admit_digits(length: usize, meter: &Meter) -> Result<()> {
    if length >= LARGE_BYTES {
        Work::admit(READING_PEAK * length as f64, 0.0, meter)?;
    }
    Ok(())
}

/// Does what [`Int::from_digits`] does.
pub fn read_digits(digits: &str, radix: u8, meter: &Meter) -> Result<Option<Int>> {
    let result = digits.len() as f64 * f64::from(radix).log2() / 8.0;
    if result < LARGE_BYTES as f64 {
        return Ok(Int::from_digits(digits, radix));
    } else if !digits.chars().all(|digit| digit.is_digit(radix.into())) {
        return Ok(None);
    }
    meter.admit(result)?;
    let work = Work::admit(4.0 * result, PRODUCT_PEAK * result, meter)?;
    work.read_digits(digits, radix, PIECE_DIGITS).map(Some)
}

/// How a number of some length is halved again and again: into pieces of `width` digits.
struct Halves {
    width: u64,
    /// `powers[i]` is a base to the power of `width << i`.
    powers: Vec<Int>,
}

impl Work<'_> {
    fn halves(&self, base: Int, digits: u64, most_digits: u64) -> Result<Halves> {
        let levels = digits.div_ceil(most_digits).next_power_of_two().ilog2().max(1);
        let width = digits.div_ceil(1 << levels);
        let mut powers = vec![base.pow(width)];
        for level in 1..levels as usize {
            powers.push(self.product(&powers[level - 1], &powers[level - 1])?);
        }
        Ok(Halves { width, powers })
    }

    /// For a positive number.
    pub(super) fn write_decimal(
        &self,
        a: Int,
        piece_digits: u64,
        out: &mut dyn FnMut(&str) -> Result<()>,
    ) -> Result<()> {
        let digits = (a.bits() as f64 * LOG10_2) as u64 + 2;
        let Halves { width, powers } = self.halves(5.into(), digits, piece_digits)?;
        let mut has_begun = false;
        // Each number has at most `width << level` digits. The leading one is on top.
        let mut pending = vec![(a, powers.len())];
        while let Some((number, level)) = pending.pop() {
            if let Some(lower) = level.checked_sub(1) {
                // 10^k is 5^k << k, and the shift is cheaper than a longer divisor.
                let places = width << lower;
                let low_bits = number.low_bits(places);
                let shifted = &number >> places;
                drop(number);
                let (high, remainder) = self.div_rem(&shifted, &powers[lower])?;
                pending.push(((&remainder << places) + &low_bits, lower));
                pending.push((high, lower));
            } else if has_begun || !number.is_zero() {
                self.meter.poll()?;
                let text = number.to_string();
                if has_begun {
                    out(&"0".repeat(width as usize - text.len()))?;
                }
                out(&text)?;
                has_begun = true;
            }
        }
        Ok(())
    }

    /// For one or more valid digits.
    pub(super) fn read_digits(&self, digits: &str, radix: u8, piece_digits: u64) -> Result<Int> {
        let Halves { width, powers } =
            self.halves(u32::from(radix).into(), digits.len() as u64, piece_digits)?;
        self.join(digits, radix, width as usize, &powers)
    }

    fn join(&self, digits: &str, radix: u8, width: usize, powers: &[Int]) -> Result<Int> {
        let Some((power, lower)) = powers.split_last() else {
            self.meter.poll()?;
            // Only the leading pieces can be empty.
            return Ok(Int::from_digits(digits, radix).unwrap_or_default());
        };
        let (high, low) = digits.split_at(digits.len().saturating_sub(width << lower.len()));
        let high = self.product(&self.join(high, radix, width, lower)?, power)?;
        Ok(high + &self.join(low, radix, width, lower)?)
    }
}

//! Polynomials over GF(2), of degrees in the tens of thousands.
//!
//! The bits 1, 1, 0, 1, 1, 0 satisfy `s(k+2) = s(k+1) + s(k)`, whose polynomial is x^2 + x + 1. Modulo
//! that, x^5 is x + 1, so s(5) is s(1) + s(0).

use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;

/// The coefficient of x^i is bit i. The last word is not zero.
#[derive(Clone, Debug, PartialEq)]
pub struct BinaryPoly(Vec<u64>);

fn bit(words: &[u64], index: usize) -> bool {
    words.get(index / 64).is_some_and(|word| word >> (index % 64) & 1 == 1)
}

/// `sum += term * x^shift`
fn add_shifted(sum: &mut Vec<u64>, term: &[u64], shift: usize) {
    let first = shift / 64;
    sum.resize(sum.len().max(first + term.len() + 1), 0);
    let mut carry = 0;
    for (sum, &word) in sum[first..].iter_mut().zip(term.iter().chain(&[0])) {
        let wide = u128::from(word) << (shift % 64);
        *sum ^= wide as u64 | carry;
        carry = (wide >> 64) as u64;
    }
}

fn add_bytes(sum: &mut [u8], term: &[u8]) {
    sum.iter_mut().zip(term).for_each(|(sum, byte)| *sum ^= byte);
}

/// The bits of a byte at the even places of a pair: its square, since cross terms come in twos.
fn spread(byte: u8) -> u16 {
    let bits = u16::from(byte);
    let bits = (bits | bits << 4) & 0x0F0F;
    let bits = (bits | bits << 2) & 0x3333;
    (bits | bits << 1) & 0x5555
}

impl BinaryPoly {
    fn new(mut words: Vec<u64>) -> BinaryPoly {
        while words.last() == Some(&0) {
            words.pop();
        }
        BinaryPoly(words)
    }

    fn of_bits(bits: impl Iterator<Item = bool>) -> BinaryPoly {
        let mut words = Vec::new();
        for (index, bit) in bits.enumerate() {
            words.resize(index / 64 + 1, 0);
            words[index / 64] |= u64::from(bit) << (index % 64);
        }
        BinaryPoly::new(words)
    }

    pub fn one() -> BinaryPoly {
        BinaryPoly(vec![1])
    }

    /// One more than the degree, and 0 for zero.
    pub fn length(&self) -> usize {
        self.0.last().map_or(0, |last| 64 * self.0.len() - last.leading_zeros() as usize)
    }

    pub fn coefficient(&self, index: usize) -> bool {
        bit(&self.0, index)
    }

    pub fn times(&self, other: &BinaryPoly) -> BinaryPoly {
        let (short, long) =
            if self.0.len() < other.0.len() { (self, other) } else { (other, self) };
        let mut product = Vec::new();
        for shift in (0..short.length()).filter(|&index| short.coefficient(index)) {
            add_shifted(&mut product, &long.0, shift);
        }
        BinaryPoly::new(product)
    }

    /// The polynomial of the shortest recurrence that fits some terms, by Berlekamp and Massey. It
    /// stops once a recurrence has predicted `enough` more terms than it takes to determine it.
    pub fn fitting(terms: &[bool], enough: usize, meter: &Meter) -> Result<BinaryPoly> {
        let mut backwards = BinaryPoly::of_bits(terms.iter().rev().copied()).0;
        backwards.resize(terms.len() / 64 + 3, 0);
        // Bit j of `current` multiplies the term j back. `earlier` is what it was before its order
        // last grew, which was `since` terms ago.
        let mut current = vec![1];
        let mut earlier = vec![1];
        let mut order = 0;
        let mut since = 1;
        for index in 0..terms.len() {
            if index > 2 * order + enough {
                break;
            } else if index % 1024 == 0 {
                meter.poll()?;
            }
            let start = terms.len() - 1 - index;
            let latest = backwards[start / 64..].windows(2);
            let latest = latest.map(|pair| {
                ((u128::from(pair[1]) << 64 | u128::from(pair[0])) >> (start % 64)) as u64
            });
            let sum = current.iter().zip(latest).fold(0, |sum, (a, b)| sum ^ (a & b));
            if sum.count_ones() % 2 == 1 {
                // `earlier` erred by one too, so adding it, moved to this term, mends the error.
                let before = (2 * order <= index).then(|| current.clone());
                add_shifted(&mut current, &earlier, since);
                if let Some(before) = before {
                    earlier = before;
                    order = index + 1 - order;
                    since = 0;
                }
                current.truncate(order / 64 + 1);
            }
            since += 1;
        }
        Ok(BinaryPoly::of_bits((0..=order).rev().map(|back| bit(&current, back))))
    }

    /// A polynomial of about this one's degree that differs from x^exponent by a multiple of it.
    pub fn power_of_x(&self, exponent: &Int, meter: &Meter) -> Result<BinaryPoly> {
        // The modulus is this times the power of x that makes its degree whole bytes.
        let size = self.length().div_ceil(8);
        let mut modulus = Vec::new();
        add_shifted(&mut modulus, &self.0, 8 * size + 1 - self.length());
        let table =
            byte_remainders(&Vec::from_iter(modulus.iter().flat_map(|w| w.to_le_bytes()))[..size]);
        let mut power = vec![1u8];
        for index in (0..exponent.bits()).rev() {
            meter.poll()?;
            let shift = u32::from(exponent.bit(index));
            power = power.iter().flat_map(|&byte| (spread(byte) << shift).to_le_bytes()).collect();
            for top in (size..power.len()).rev() {
                let remainder = &table[usize::from(power[top])];
                add_bytes(&mut power[top - size..top], remainder);
            }
            power.truncate(size);
        }
        let word =
            |bytes: &[u8]| bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
        Ok(BinaryPoly::new(power.chunks(8).map(word).collect()))
    }
}

/// For each byte b, the remainder of `b * x^n` by `x^n + low`, where `low` has n bits.
fn byte_remainders(low: &[u8]) -> Vec<Vec<u8>> {
    let mut table = vec![vec![0; low.len()]];
    let mut remainder = low.to_vec();
    for _ in 0..8 {
        for lower in 0..table.len() {
            let mut sum = table[lower].clone();
            add_bytes(&mut sum, &remainder);
            table.push(sum);
        }
        let mut carry = 0;
        for byte in &mut remainder {
            let top = *byte >> 7;
            *byte = *byte << 1 | carry;
            carry = top;
        }
        if carry == 1 {
            add_bytes(&mut remainder, low);
        }
    }
    table
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::step::tests::LIMITS;

    #[test]
    fn a_fitted_recurrence_gives_far_terms() {
        let meter = &Meter::new(&LIMITS);
        for seed in 0..40 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let order = rng.usize(1..200);
            let taps: Vec<usize> = (1..=order).filter(|_| rng.bool()).collect();
            let mut terms: Vec<bool> = (0..order).map(|_| rng.bool()).collect();
            while terms.len() < 1500 {
                terms.push(taps.iter().fold(false, |sum, back| sum ^ terms[terms.len() - back]));
            }
            let poly = BinaryPoly::fitting(&terms[..2 * order], usize::MAX / 2, meter).unwrap();
            assert!(poly.length() <= order + 1);
            let far = rng.usize(..terms.len());
            let power = poly.times(&poly).power_of_x(&far.into(), meter).unwrap();
            let picked = (0..power.length()).filter(|&index| power.coefficient(index));
            assert_eq!(picked.fold(false, |sum, index| sum ^ terms[index]), terms[far], "{seed}");
        }
    }
}

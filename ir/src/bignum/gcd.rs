//! The greatest common divisor of huge numbers, which takes the library thirty multiplications' time.
//!
//! Euclid's first steps depend only on the leading bits. So the steps that halve the leading `2k` bits
//! are found by recursion, as a matrix, and take `k` bits off the whole numbers at once. The matrix
//! has determinant 1 or -1, so it keeps the divisor even where its last steps are not Euclid's.

use super::divide::PEAK_IN_PARTS;
use super::{Division, LARGE_BYTES, PRODUCT_PEAK, Work, bytes, divide, is_large};
use crate::error::Result;
use crate::int::Int;
use crate::meter::Meter;

/// The numbers, their successors and the matrices, in sizes of the smaller operand.
const OWN_PEAK: f64 = 5.0;

/// Each row gives a number as a combination of two others.
type Matrix = [[Int; 2]; 2];

/// Never negative.
#[inline]
pub fn gcd(a: &Int, b: &Int, meter: &Meter) -> Result<Int> {
    if is_large(a) || is_large(b) { gcd_of_large(a, b, meter) } else { Ok(a.gcd(b)) }
}

fn gcd_of_large(a: &Int, b: &Int, meter: &Meter) -> Result<Int> {
    let (long, short) = if a.bits() < b.bits() { (b, a) } else { (a, b) };
    if short.is_zero() {
        super::admit_linear(a, b, meter)?;
        return Ok(long.abs());
    }
    let remainder = divide(Division::Rem, long, short, meter)?;
    if !is_large(short) {
        return Ok(short.gcd(&remainder));
    } else if !is_large(&remainder) {
        return gcd_of_large(short, &remainder, meter);
    }
    let peak = (OWN_PEAK + PEAK_IN_PARTS) * bytes(short);
    let work = Work::admit(peak, (PRODUCT_PEAK + 2.0) * bytes(short), meter)?;
    work.gcd([short.abs(), remainder.abs()], 8 * LARGE_BYTES as u64)
}

impl Work<'_> {
    /// For a pair in descending order. The library takes over at `library_bits`.
    pub(super) fn gcd(&self, mut pair: [Int; 2], library_bits: u64) -> Result<Int> {
        while !pair[1].is_zero() && pair[0].bits() > library_bits {
            let leading = pair[0].bits() / 2;
            self.reduce(&mut pair, leading, 0, None)?;
        }
        Ok(if pair[1].is_zero() { pair[0].clone() } else { pair[0].gcd(&pair[1]) })
    }

    /// The matrix that brings the smaller of a descending pair down to half the length of the larger.
    fn halve(&self, mut pair: [Int; 2]) -> Result<Matrix> {
        let length = pair[0].bits();
        let target = length / 2 + 1;
        if let [Some(a), Some(b)] = pair.each_ref().map(Int::to_u128) {
            return Ok(halve_words(a, b, target));
        } else if length > 1 << 12 {
            self.meter.poll()?;
        }
        let mut matrix = [[Int::ONE, Int::ZERO], [Int::ZERO, Int::ONE]];
        while pair[1].bits() > target {
            let leading = (2 * (pair[0].bits() - target)).min((length / 2).max(128));
            self.reduce(&mut pair, leading, target, Some(&mut matrix))?;
        }
        Ok(matrix)
    }

    /// Takes the steps that the `leading` bits suggest. Then it takes one of Euclid's own, which
    /// makes sure of progress, unless the smaller number is down to `target` bits.
    fn reduce(
        &self,
        pair: &mut [Int; 2],
        leading: u64,
        target: u64,
        mut matrix: Option<&mut Matrix>,
    ) -> Result<()> {
        let cut = pair[0].bits() - leading;
        let mut steps = self.halve(pair.each_ref().map(|number| number >> cut))?;
        let mut next = self.apply(&steps, &pair[0], &pair[1])?;
        for (number, row) in next.iter_mut().zip(&mut steps) {
            if number.is_negative() {
                *number = -&*number;
                *row = [-&row[0], -&row[1]];
            }
        }
        if next[0] < next[1] {
            next.reverse();
            steps.reverse();
        }
        if next[0] < pair[0] {
            *pair = next;
            if let Some(matrix) = &mut matrix {
                **matrix = self.compose(&steps, matrix)?;
            }
        }
        if pair[1].bits() > target {
            let (quotient, remainder) = self.div_rem(&pair[0], &pair[1])?;
            pair[0] = remainder;
            pair.reverse();
            if let Some(matrix) = matrix {
                let [first, second] = matrix;
                for (entry, other) in first.iter_mut().zip(second) {
                    *entry = &*entry - &self.product(&quotient, other)?;
                }
                matrix.reverse();
            }
        }
        Ok(())
    }

    fn apply(&self, matrix: &Matrix, a: &Int, b: &Int) -> Result<[Int; 2]> {
        let row = |[x, y]: &[Int; 2]| Ok(self.product(x, a)? + &self.product(y, b)?);
        Ok([row(&matrix[0])?, row(&matrix[1])?])
    }

    fn compose(&self, later: &Matrix, earlier: &Matrix) -> Result<Matrix> {
        let [a, c] = self.apply(later, &earlier[0][0], &earlier[1][0])?;
        let [b, d] = self.apply(later, &earlier[0][1], &earlier[1][1])?;
        Ok([[a, b], [c, d]])
    }
}

/// No entry exceeds the first `a` over the last divisor, which has more than half of its bits.
fn halve_words(mut a: u128, mut b: u128, target: u64) -> Matrix {
    let mut rows = [[1i128, 0], [0, 1]];
    while b >> target != 0 {
        let quotient = a / b;
        (a, b) = (b, a - quotient * b);
        rows = [rows[1], [0, 1].map(|i| rows[0][i] - quotient as i128 * rows[1][i])];
    }
    rows.map(|row| row.map(Int::from))
}

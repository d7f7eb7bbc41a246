//! Polynomials whose coefficients are residues of one word, of degrees in the thousands.
//!
//! They are multiplied as integers, by Kronecker's substitution: with x = 1000, (2x + 3)(4x + 5) is
//! 2003 * 4005 = 8,022,015, whose groups of digits are the coefficients.

use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;

/// A product with a factor this short is made term by term.
const SHORT: usize = 12;

/// From 2 to 2^64. A polynomial is its coefficients from the constant term up.
#[derive(Clone, Copy, Debug)]
pub struct Modulus(u128);

impl Modulus {
    pub fn new(modulus: &Int) -> Option<Modulus> {
        modulus.to_u128().filter(|modulus| (2..=1 << 64).contains(modulus)).map(Modulus)
    }

    pub fn int(self) -> Int {
        self.0.into()
    }

    pub fn residue(self, int: &Int) -> u64 {
        int.mod_floor(&self.int()).to_u64().unwrap_or(0)
    }

    #[inline]
    pub fn reduce(self, wide: u128) -> u64 {
        (if self.0.is_power_of_two() { wide & (self.0 - 1) } else { wide % self.0 }) as u64
    }

    /// A number that is congruent to `sum + a*b`. It is reduced only where it would overflow.
    #[inline]
    pub fn add_product(self, sum: u128, a: u64, b: u64) -> u128 {
        let product = u128::from(a) * u128::from(b);
        sum.checked_add(product).unwrap_or_else(|| u128::from(self.reduce(sum)) + product)
    }

    #[inline]
    pub fn dot(self, pairs: impl Iterator<Item = (u64, u64)>) -> u64 {
        self.reduce(pairs.fold(0, |sum, (a, b)| self.add_product(sum, a, b)))
    }

    pub fn negated(self, a: u64) -> u64 {
        self.reduce(self.0 - u128::from(a))
    }

    /// By Fermat's test, so a rare composite passes. That only makes [`Modulus::fitting`] guess badly.
    pub fn seems_prime(self) -> bool {
        let modulus = self.int();
        [2, 3, 5]
            .map(Int::from)
            .iter()
            .all(|base| base.pow_mod(&modulus, &modulus) == base.mod_floor(&modulus))
    }

    fn inverse(self, a: u64) -> u64 {
        self.residue(&Int::from(a).pow_mod(&(self.0 - 2).into(), &self.int()))
    }

    /// Neither is empty.
    pub fn times(self, a: &[u64], b: &[u64]) -> Vec<u64> {
        let length = a.len() + b.len() - 1;
        let (short, long) = if a.len() < b.len() { (a, b) } else { (b, a) };
        if short.len() <= SHORT {
            let coefficient = |index: usize| {
                let partner =
                    |(at, &own): (usize, &u64)| Some((own, *long.get(index.checked_sub(at)?)?));
                self.dot(short.iter().enumerate().filter_map(partner))
            };
            return (0..length).map(coefficient).collect();
        }
        // No sum of products reaches into the next slot.
        let slot = 2 * (self.0 - 1).ilog2() as usize + 2 + short.len().ilog2() as usize + 1;
        let left = packed(a, slot);
        let right = if std::ptr::eq(a, b) { left.clone() } else { packed(b, slot) };
        let mut product = (&left * &right).limbs().into_vec();
        product.resize(length * slot / 64 + 4, 0);
        let word = |start: usize, bits: usize| {
            let pair = u128::from(product[start / 64 + 1]) << 64 | u128::from(product[start / 64]);
            (pair >> (start % 64)) & ((1 << bits.min(64)) - 1)
        };
        let coefficient = |index: usize| {
            let [low, middle, high] = [0, 64, 128]
                .map(|skipped| word(index * slot + skipped, slot.saturating_sub(skipped)));
            let upper = if high == 0 { middle } else { self.reduce(high << 64 | middle).into() };
            self.reduce(upper << 64 | low)
        };
        (0..length).map(coefficient).collect()
    }

    /// The monic polynomial of the shortest recurrence that fits some terms, by Berlekamp and
    /// Massey, if the modulus is prime. It stops once a recurrence has predicted `enough` more terms
    /// than it takes to determine it.
    pub fn fitting(self, terms: &[u64], enough: usize, meter: &Meter) -> Result<Vec<u64>> {
        // `current[j]` multiplies the term j back. `earlier` is what it was before its order last
        // grew, which was `since` terms ago, and `scale` is 1 over the error that it made then.
        let mut current = vec![1];
        let mut earlier = vec![1];
        let mut scale = 1;
        let mut order = 0;
        let mut since = 1;
        for index in 0..terms.len() {
            if index > 2 * order + enough {
                break;
            } else if index % 64 == 0 {
                meter.poll()?;
            }
            let error =
                self.dot(current.iter().copied().zip(terms[..=index].iter().rev().copied()));
            if error != 0 {
                let before = (2 * order <= index).then(|| current.clone());
                let factor = self.negated(self.reduce(self.add_product(0, error, scale)));
                current.resize(current.len().max(since + earlier.len()), 0);
                for (own, &other) in current[since..].iter_mut().zip(&earlier) {
                    *own = self.reduce(self.add_product((*own).into(), factor, other));
                }
                if let Some(before) = before {
                    earlier = before;
                    scale = self.inverse(error);
                    order = index + 1 - order;
                    since = 0;
                }
            }
            since += 1;
        }
        current.resize(order + 1, 0);
        current.reverse();
        Ok(current)
    }

    /// The remainder of x^exponent by a monic polynomial.
    pub fn power_of_x(self, monic: &[u64], exponent: &Int, meter: &Meter) -> Result<Vec<u64>> {
        let degree = monic.len() - 1;
        if degree == 0 {
            return Ok(Vec::new());
        }
        // Read from the top, a quotient is the dividend times the series of 1 over the divisor.
        let mut series = vec![1];
        while series.len() < degree {
            let pairs = monic.iter().rev().skip(1).copied().zip(series.iter().rev().copied());
            series.push(self.negated(self.dot(pairs)));
        }
        let mut power = vec![1];
        for index in (0..exponent.bits()).rev() {
            meter.poll()?;
            power = self.times(&power, &power);
            if exponent.bit(index) {
                power.insert(0, 0);
            }
            if power.len() > degree {
                let mut top = power.split_off(degree);
                top.reverse();
                let mut quotient = self.times(&top, &series[..top.len()]);
                quotient.truncate(top.len());
                quotient.reverse();
                for (own, excess) in power.iter_mut().zip(self.times(&quotient, monic)) {
                    *own = self.reduce(u128::from(*own) + self.0 - u128::from(excess));
                }
            }
        }
        Ok(power)
    }
}

/// The value at x = 2^slot.
fn packed(coefficients: &[u64], slot: usize) -> Int {
    let mut limbs = vec![0; coefficients.len() * slot / 64 + 2];
    for (index, &coefficient) in coefficients.iter().enumerate() {
        let start = index * slot;
        let shifted = u128::from(coefficient) << (start % 64);
        limbs[start / 64] |= shifted as u64;
        limbs[start / 64 + 1] |= (shifted >> 64) as u64;
    }
    Int::from_limbs(false, &limbs)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::step::tests::LIMITS;

    #[test]
    fn a_recurrence_gives_far_terms_whether_it_is_known_or_fitted() {
        let meter = &Meter::new(&LIMITS);
        let moduli =
            [2, 1009, 1 << 32, 1_000_000_000, (1 << 61) - 1, u64::MAX as u128 - 58, 1 << 64];
        for (seed, modulus) in (0..42).zip(moduli.into_iter().cycle().map(Modulus)) {
            let mut rng = fastrand::Rng::with_seed(seed);
            let order = rng.usize(1..70);
            let mut residues = || Vec::from_iter((0..order).map(|_| modulus.reduce(rng.u128(..))));
            let mut monic = residues();
            let mut terms = residues();
            while terms.len() < 700 {
                let latest = terms[terms.len() - order..].iter().copied();
                terms.push(modulus.negated(modulus.dot(monic.iter().copied().zip(latest))));
            }
            monic.push(1);
            if modulus.seems_prime() {
                monic = modulus.fitting(&terms[..2 * order], usize::MAX / 2, meter).unwrap();
            }
            let far = rng.usize(..terms.len());
            let power = modulus.power_of_x(&monic, &far.into(), meter).unwrap();
            assert_eq!(modulus.dot(power.into_iter().zip(terms.clone())), terms[far], "{seed}");
        }
    }
}

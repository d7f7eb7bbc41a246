//! Monic polynomials in one variable, as the characteristic polynomials of recurrences.
//!
//! Modulo Fibonacci's `x^2 - x - 1`, `x^10` is `55*x + 34`. So term 10 of any sequence with that
//! recurrence is 55 times term 1 plus 34 times term 0, and a far term costs a few squarings.

use super::Matrix;
use crate::parallel;
use rru_ir::bignum;
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::sync::LazyLock;

/// The periods that are looked for among the roots.
const MAX_ORDER: usize = 30;
/// The integer roots that are looked for lie within this of zero.
const MAX_ROOT: i64 = 64;
/// Raising to a power holds about this many times the size of the result, scratch space aside.
const POWER_PEAK: f64 = 3.5;
/// A power with fewer bits than this is not checked against the memory limit.
const MIN_ADMITTED_BITS: u64 = 1 << 14;

/// Coefficients from the constant term up; the last is 1.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Univariate(pub Vec<Int>);

/// Entry n has the primitive (n+1)th roots of unity.
static CYCLOTOMIC: LazyLock<Vec<Univariate>> = LazyLock::new(|| {
    let mut all: Vec<Univariate> = Vec::new();
    for order in 1..=MAX_ORDER {
        let mut rest = Univariate(vec![Int::ZERO; order + 1]);
        rest.0[0] = (-1).into();
        rest.0[order] = Int::ONE;
        // x^n - 1 is the product of the entries for the divisors of n.
        let divisors = all.iter().zip(1..).filter(|(_, lower)| order % lower == 0);
        all.push(divisors.fold(rest, |rest, (factor, _)| rest.divided_by(factor).unwrap_or(rest)));
    }
    all
});

impl Univariate {
    pub fn one() -> Univariate {
        Univariate(vec![Int::ONE])
    }

    pub fn with_root(root: &Int) -> Univariate {
        Univariate(vec![-root, Int::ONE])
    }

    pub fn degree(&self) -> usize {
        self.0.len() - 1
    }

    /// The root of a linear polynomial.
    pub fn root(&self) -> Option<Int> {
        (self.degree() == 1).then(|| -&self.0[0])
    }

    /// The n for which the roots are the primitive nth roots of unity.
    pub fn period(&self) -> Option<usize> {
        match self.root() {
            Some(root) if root.is_one() => Some(1),
            Some(root) => (root == (-1).into()).then_some(2),
            // Those in the table have only the coefficients -1, 0 and 1, so it is seldom built.
            None if self.0.iter().any(|c| c.bits() > 1) || self.0[0].is_zero() => None,
            None => CYCLOTOMIC.iter().position(|known| known == self).map(|n| n + 1),
        }
    }

    pub fn times(&self, other: &Univariate) -> Univariate {
        let mut product = vec![Int::ZERO; self.0.len() + other.degree()];
        for (i, a) in self.0.iter().enumerate() {
            for (j, b) in other.0.iter().enumerate() {
                product[i + j] = a * b + &product[i + j];
            }
        }
        Univariate(product)
    }

    /// Leaves the remainder in `coefficients`, and gives the quotient.
    fn divide(&self, coefficients: &mut Vec<Int>) -> Vec<Int> {
        let mut quotient = Vec::new();
        while coefficients.len() > self.degree() {
            let top = coefficients.pop().unwrap_or_default();
            let lower = coefficients.iter_mut().rev().zip(self.0.iter().rev().skip(1));
            for (entry, factor) in lower.filter(|(_, factor)| !factor.is_zero()) {
                *entry = match factor.to_i64() {
                    Some(-1) => &*entry + &top,
                    _ => &*entry - &(factor * &top),
                };
            }
            quotient.push(top);
        }
        quotient.reverse();
        quotient
    }

    fn divided_by(&self, divisor: &Univariate) -> Option<Univariate> {
        let mut remainder = self.0.clone();
        let quotient = divisor.divide(&mut remainder);
        remainder.iter().all(Int::is_zero).then_some(Univariate(quotient))
    }

    /// Splits off small integer roots and roots of unity. What is left may still be reducible.
    pub fn factors(mut self) -> Vec<Univariate> {
        let mut factors = Vec::new();
        let mut split = |rest: &mut Univariate, factor: &Univariate| {
            while let Some(quotient) = rest.divided_by(factor).filter(|_| rest.degree() > 1) {
                factors.push(factor.clone());
                *rest = quotient;
            }
        };
        for root in (0..=MAX_ROOT).flat_map(|root| [root, -root - 1]).map(Int::from) {
            // An integer root divides the constant term.
            if self.degree() > 1 && (root.is_zero() || self.0[0].rem_trunc(&root).is_zero()) {
                split(&mut self, &Univariate::with_root(&root));
            }
        }
        if self.degree() > 2 {
            CYCLOTOMIC.iter().for_each(|factor| split(&mut self, factor));
        }
        factors.extend((self.degree() > 0).then_some(self));
        factors
    }

    /// The characteristic polynomial, from the traces of the powers by Newton's identities.
    pub fn of_matrix(matrix: &Matrix, meter: &Meter) -> Result<Univariate> {
        let mut power = matrix.clone();
        let mut traces = Vec::new();
        let mut descending = vec![Int::ONE];
        for count in 1..=matrix.size() {
            let diagonal = power.0.iter().enumerate();
            let diagonal = diagonal.filter_map(|(i, row)| row.iter().find(|entry| entry.0 == i));
            traces.push(diagonal.fold(Int::ZERO, |sum, entry| sum + &entry.1));
            let products = descending.iter().zip(traces.iter().rev());
            let sum = products.fold(Int::ZERO, |sum, (c, trace)| sum - &(c * trace));
            descending.push(sum.div_floor(&count.into()));
            if count < matrix.size() {
                power = matrix.times(&power, None, meter)?;
            }
        }
        descending.reverse();
        Ok(Univariate(descending))
    }

    /// The polynomial whose roots are these roots to a power: the characteristic polynomial of
    /// multiplying by x^exponent modulo this one.
    pub fn with_roots_raised(&self, exponent: usize, meter: &Meter) -> Result<Univariate> {
        let row = |i: usize| {
            let mut power = vec![Int::ZERO; i + exponent];
            power.push(Int::ONE);
            self.divide(&mut power);
            power.into_iter().enumerate().collect()
        };
        Univariate::of_matrix(&Matrix((0..self.degree()).map(row).collect()), meter)
    }

    /// The sequence whose term k is the sum of each coefficient i times term k + i.
    pub fn apply(&self, terms: &[Int]) -> Vec<Int> {
        let combine = |window: &[Int]| {
            window.iter().zip(&self.0).fold(Int::ZERO, |sum, (term, c)| sum + &(term * c))
        };
        terms.windows(self.0.len()).map(combine).collect()
    }

    /// The weights that give term `index` of any sequence of this recurrence from its first terms:
    /// x^index modulo this polynomial, top bit first, so that each squaring is one rung.
    pub fn weights(&self, index: &Int, meter: &Meter) -> Result<Vec<Int>> {
        let mut power = vec![Int::ONE];
        self.divide(&mut power);
        let mut previous_bits = 0;
        for bit in (0..index.bits()).rev() {
            meter.poll()?;
            let bits: u64 = power.iter().map(Int::bits).sum();
            if bits > MIN_ADMITTED_BITS {
                // Exponential growth doubles the size at each squaring; polynomial growth soon
                // adds little.
                let doubling = bits > previous_bits + previous_bits / 10 * 9;
                let exponential = doubling && index.bits() - bit > 10;
                let growth = if exponential { 2f64.powf(bit as f64 + 1.0) } else { 2.0 };
                bignum::admit_beside_products(bits as f64 / 8.0 * growth * POWER_PEAK, meter)?;
            }
            previous_bits = bits;
            power = square(&power, meter)?;
            if index.bit(bit) {
                power.insert(0, Int::ZERO);
            }
            self.divide(&mut power);
        }
        Ok(power)
    }
}

/// Large products are shared between cores, if there is room for that.
fn square(coefficients: &[Int], meter: &Meter) -> Result<Vec<Int>> {
    let count = coefficients.len();
    let pairs: Vec<_> = (0..count).flat_map(|i| (i..count).map(move |j| (i, j))).collect();
    let bits = coefficients.iter().map(Int::bits).max().unwrap_or(0);
    let products = if bignum::two_products_fit(2 * bits, meter) {
        parallel::map(&pairs, bits, meter, |&(i, j)| {
            bignum::whole_product(&coefficients[i], &coefficients[j], meter)
        })
    } else {
        let product =
            |&(i, j): &(usize, usize)| bignum::product(&coefficients[i], &coefficients[j], meter);
        pairs.iter().map(product).collect()
    };
    let mut square = vec![Int::ZERO; (2 * count).saturating_sub(1)];
    for ((i, j), product) in pairs.into_iter().zip(products) {
        let product = product?;
        let term = if i == j { product } else { &product << 1 };
        square[i + j] = if square[i + j].is_zero() { term } else { term + &square[i + j] };
    }
    Ok(square)
}

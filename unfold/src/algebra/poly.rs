//! Polynomials in several variables, with integer coefficients.
//!
//! A polynomial has one form, so `(X + 1) * (X - 1)` and `X^2 - 1` are equal as values of [`Poly`].
//! Products can grow exponentially, so they spend the budget and may give up.

use rru_ir::arith::BinaryOp;
use rru_ir::int::Int;
use rru_ir::report::Formula;
use smallvec::{SmallVec, smallvec};
use std::collections::BTreeSet;

/// The variables of a product, in order and with repeats.
pub type Monomial = SmallVec<[u16; 8]>;

const MAX_DEGREE: usize = 256;
/// The budget of one product, in products of words.
const MAX_WORK: u64 = 1 << 17;
const MAX_TERMS: usize = 1024;
/// The terms of a sum, before like ones are collected.
const MAX_UNCOLLECTED_TERMS: usize = 16 * MAX_TERMS;

/// Terms are in order of monomial, and no coefficient is zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Poly(Vec<(Monomial, Int)>);

impl Poly {
    /// The sum of these terms, which may be in any order and repeat.
    pub fn from_terms(mut terms: Vec<(Monomial, Int)>) -> Poly {
        terms.sort_by(|a, b| a.0.cmp(&b.0));
        terms.dedup_by(|later, kept| {
            let same = later.0 == kept.0;
            if same {
                kept.1 = &kept.1 + &later.1;
            }
            same
        });
        terms.retain(|(_, coefficient)| !coefficient.is_zero());
        Poly(terms)
    }

    pub fn constant(constant: Int) -> Poly {
        Poly::from_terms(vec![(smallvec![], constant)])
    }

    pub fn var(var: usize) -> Poly {
        Poly(vec![(smallvec![var as u16], Int::ONE)])
    }

    pub fn terms(&self) -> &[(Monomial, Int)] {
        &self.0
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub fn constant_term(&self) -> Int {
        self.0.first().filter(|term| term.0.is_empty()).map_or(Int::ZERO, |term| term.1.clone())
    }

    pub fn as_constant(&self) -> Option<Int> {
        self.0.iter().all(|(monomial, _)| monomial.is_empty()).then(|| self.constant_term())
    }

    pub fn vars(&self) -> BTreeSet<usize> {
        self.0.iter().flat_map(|(monomial, _)| monomial).map(|&var| usize::from(var)).collect()
    }

    pub fn plus(&self, other: &Poly) -> Poly {
        Poly::from_terms([&self.0[..], &other.0[..]].concat())
    }

    pub fn minus(&self, other: &Poly) -> Poly {
        self.plus(&other.map(|coefficient| -coefficient))
    }

    /// Changes every coefficient.
    pub fn map(&self, change: impl Fn(&Int) -> Int) -> Poly {
        let terms = self.0.iter().map(|(monomial, old)| (monomial.clone(), change(old)));
        Poly(terms.filter(|(_, coefficient)| !coefficient.is_zero()).collect())
    }

    /// With each coefficient replaced by its residue, if there is a modulus.
    pub fn reduced(self, modulus: Option<&Int>) -> Poly {
        match modulus {
            Some(modulus) => self.map(|coefficient| coefficient.mod_floor(modulus)),
            None => self,
        }
    }

    /// `None`, here and below, if the result is beyond the budget.
    pub fn times(&self, other: &Poly) -> Option<Poly> {
        let words = |poly: &Poly| poly.0.iter().map(|term| 1 + term.1.bits() / 512).sum::<u64>();
        let work = words(self).saturating_mul(words(other));
        if work > MAX_WORK {
            return None;
        }
        crate::budget::spend(work)?;
        let mut terms = Vec::with_capacity(self.0.len() * other.0.len());
        for (left, a) in &self.0 {
            for (right, b) in &other.0 {
                let mut monomial: Monomial = left.iter().chain(right).copied().collect();
                monomial.sort_unstable();
                if monomial.len() > MAX_DEGREE {
                    return None;
                }
                terms.push((monomial, a * b));
            }
        }
        Some(Poly::from_terms(terms)).filter(|product| product.0.len() <= MAX_TERMS)
    }

    pub fn power(&self, exponent: &Int, modulus: Option<&Int>) -> Option<Poly> {
        let mut power = Poly::constant(Int::ONE);
        for bit in (0..exponent.bits()).rev() {
            power = power.times(&power)?.reduced(modulus);
            if exponent.bit(bit) {
                power = power.times(self)?.reduced(modulus);
            }
        }
        Some(power)
    }

    /// Replaces each variable by its polynomial.
    pub fn compose(&self, values: &[Poly]) -> Option<Poly> {
        let mut terms = Vec::new();
        for (monomial, coefficient) in &self.0 {
            let mut factors = monomial.iter().map(|&var| &values[usize::from(var)]);
            let constant = Poly::constant(coefficient.clone());
            terms.extend(factors.try_fold(constant, |product, factor| product.times(factor))?.0);
            if terms.len() > MAX_UNCOLLECTED_TERMS {
                return None;
            }
        }
        Some(Poly::from_terms(terms))
    }

    /// Its value, given that of each variable.
    pub fn at(&self, values: &[Int]) -> Int {
        self.0.iter().fold(Int::ZERO, |sum, (monomial, coefficient)| {
            let factors = monomial.iter().map(|&var| &values[usize::from(var)]);
            sum + &factors.fold(coefficient.clone(), |product, factor| product * factor)
        })
    }

    /// The same in words, if every value that it reads and makes is one.
    #[inline]
    pub fn at_words(&self, values: &[Option<i64>]) -> Option<i64> {
        self.0.iter().try_fold(0i64, |sum, (monomial, coefficient)| {
            let times = |product: i64, &var: &u16| product.checked_mul(values[usize::from(var)]?);
            sum.checked_add(monomial.iter().try_fold(coefficient.to_i64()?, times)?)
        })
    }

    /// With the highest degree first, as in `8*N - 28`.
    pub fn formula(&self, names: &[String]) -> Formula {
        let mut terms: Vec<_> = self.0.iter().collect();
        terms.sort_by_key(|(monomial, _)| std::cmp::Reverse(monomial.len()));
        let power = |run: &[u16]| {
            let var = Formula::Var(names[usize::from(run[0])].clone());
            match run.len() {
                1 => var,
                exponent => Formula::binary(BinaryOp::Pow, var, Formula::int(exponent.into())),
            }
        };
        let term = |monomial: &Monomial, coefficient: Int| {
            let constant = (monomial.is_empty() || !coefficient.is_one()).then_some(coefficient);
            let powers = monomial.chunk_by(|a, b| a == b).map(power);
            let factors = constant.map(Formula::int).into_iter().chain(powers);
            factors.reduce(|a, b| Formula::binary(BinaryOp::Mul, a, b)).unwrap_or(Formula::Elided)
        };
        let mut sum = None;
        for (monomial, coefficient) in terms {
            let op = if coefficient.is_negative() { BinaryOp::Sub } else { BinaryOp::Add };
            sum = Some(match sum {
                None => term(monomial, coefficient.clone()),
                Some(sum) => Formula::binary(op, sum, term(monomial, coefficient.abs())),
            });
        }
        sum.unwrap_or(Formula::int(Int::ZERO))
    }
}

//! Linear recurrences, kept as factors so that those which a start does not excite can be dropped.
//!
//! A polynomial stands for the recurrence that it gives when `x` shifts a sequence by one term:
//! `x^2 - x - 1` is Fibonacci's. The step `A' = 2*A, N' = N + 1` satisfies `(x - 2)(x - 1)^2`. The
//! values of `N` alone need only `(x - 1)^2`, which shows that they are a polynomial in the index.

use super::{Matrix, Univariate};
use rru_ir::error::Result;
use rru_ir::graph::components;
use rru_ir::int::Int;
use rru_ir::meter::Meter;

/// Distinct factors, each with its multiplicity.
#[derive(Clone, Debug, Default)]
pub struct Recurrence(pub Vec<(Univariate, usize)>);

/// For each row, the rows that it reads.
fn reads(step: &Matrix) -> Vec<Vec<usize>> {
    step.0.iter().map(|row| row.iter().map(|entry| entry.0).collect()).collect()
}

impl Recurrence {
    /// Whether the try that is under way has time for [`Recurrence::of_step`], which cannot stop.
    pub fn is_affordable(step: &Matrix) -> bool {
        let edges = reads(step);
        // A group of n rows takes n products of its own entries with a full matrix.
        let work = |members: &Vec<usize>| {
            let entries: usize = members.iter().map(|&row| edges[row].len()).sum();
            (members.len().pow(2) * entries / 2) as u64
        };
        crate::budget::affords(components(&edges).iter().map(work).sum())
    }

    /// One that every sequence of linear functions of `step^k v` satisfies.
    pub fn of_step(step: &Matrix, meter: &Meter) -> Result<Recurrence> {
        let edges = reads(step);
        let groups = components(&edges);
        // For each row, a recurrence that covers it: its own group's, times the least common
        // multiple of those of the rows that the group reads. By Cayley and Hamilton the first
        // leaves only a sum of those rows, which the second then takes to zero.
        let mut covering = vec![Recurrence::default(); step.size()];
        let mut whole = Recurrence::default();
        for members in groups {
            let local = |column| members.iter().position(|&member| member == column);
            let block = members.iter().map(|&row| {
                step.0[row].iter().filter_map(|(j, c)| Some((local(*j)?, c.clone()))).collect()
            });
            let mut own = Recurrence::default();
            for &read in members.iter().flat_map(|&row| &edges[row]) {
                own.cover(&covering[read]);
            }
            own.multiply(Univariate::of_matrix(&Matrix(block.collect()), meter)?, 1);
            whole.cover(&own);
            for &row in &members {
                covering[row] = own.clone();
            }
        }
        Ok(whole)
    }

    fn multiplicity(&mut self, factor: &Univariate) -> &mut usize {
        let index = self.0.iter().position(|(known, _)| known == factor).unwrap_or_else(|| {
            self.0.push((factor.clone(), 0));
            self.0.len() - 1
        });
        &mut self.0[index].1
    }

    pub fn multiply(&mut self, polynomial: Univariate, times: usize) {
        for factor in polynomial.factors() {
            *self.multiplicity(&factor) += times;
        }
    }

    /// Becomes a common multiple.
    pub fn cover(&mut self, other: &Recurrence) {
        for (factor, times) in &other.0 {
            let own = self.multiplicity(factor);
            *own = *times.max(own);
        }
    }

    /// The number of first terms that determine a sequence.
    pub fn order(&self) -> usize {
        self.0.iter().map(|(factor, times)| factor.degree() * times).sum()
    }

    /// Each as often as it divides.
    pub fn factors(&self) -> impl Iterator<Item = &Univariate> {
        self.0.iter().flat_map(|(factor, times)| std::iter::repeat_n(factor, *times))
    }

    pub fn expanded(&self) -> Univariate {
        self.factors().fold(Univariate::one(), |product, factor| product.times(factor))
    }

    /// The number of first terms that the later ones do not depend on.
    pub fn transient(&self) -> usize {
        self.factors().filter(|factor| factor.root() == Some(Int::ZERO)).count()
    }

    /// Whether its sequences are polynomials in the index.
    pub fn is_polynomial(&self) -> bool {
        self.0.iter().all(|(factor, _)| factor.root() == Some(Int::ONE))
    }

    /// Whether its sequences are bounded by a polynomial in the index.
    pub fn grows_slowly(&self) -> bool {
        self.0.iter().all(|(f, _)| f.root() == Some(Int::ZERO) || f.period().is_some())
    }

    /// Without the factors that none of these sequences needs. Each has at least `order` terms,
    /// and that many decide it: what a factor leaves satisfies the other factors.
    pub fn needed_by(&self, sequences: &[Vec<Int>], meter: &Meter) -> Result<Recurrence> {
        let mut needed = self.clone();
        for index in 0..needed.0.len() {
            meter.poll()?;
            let order = needed.order();
            let most = std::mem::take(&mut needed.0[index].1);
            let factor = &self.0[index].0;
            let others = needed.expanded();
            let times = |terms: &Vec<Int>| {
                let mut rest = others.apply(&terms[..order]);
                let mut times = 0;
                while times < most && !rest.iter().all(Int::is_zero) {
                    rest = factor.apply(&rest);
                    times += 1;
                }
                times
            };
            needed.0[index].1 = sequences.iter().map(times).max().unwrap_or(0);
        }
        needed.0.retain(|(_, times)| *times > 0);
        Ok(needed)
    }

    /// Continues a sequence that has at least `order` terms.
    pub fn extend(&self, terms: &mut Vec<Int>, length: usize) {
        let polynomial = self.expanded();
        while terms.len() < length {
            let last = terms[terms.len() - polynomial.degree()..].iter().zip(&polynomial.0);
            terms.push(last.fold(Int::ZERO, |sum, (term, c)| sum - &(term * c)));
        }
    }

    /// Term `index` of each sequence.
    pub fn terms_at(&self, sequences: &[Vec<Int>], index: &Int, meter: &Meter) -> Result<Vec<Int>> {
        if self.is_polynomial() {
            meter.admit(index.bits() as f64 * self.order() as f64)?;
            let at = |terms: &Vec<Int>| newton(&differences(&terms[..self.order()]), index);
            return Ok(sequences.iter().map(at).collect());
        }
        let weights = self.expanded().weights(index, meter)?;
        let term = |terms: &Vec<Int>| {
            let products = terms.iter().zip(&weights).filter(|(term, _)| !term.is_zero());
            products.fold(Int::ZERO, |sum, (term, weight)| sum + &(term * weight))
        };
        Ok(sequences.iter().map(term).collect())
    }
}

/// The first term, the first difference, the first difference of differences, and so on.
pub(super) fn differences(terms: &[Int]) -> Vec<Int> {
    let mut table = terms.to_vec();
    for start in 1..table.len() {
        for index in (start..table.len()).rev() {
            table[index] = &table[index] - &table[index - 1];
        }
    }
    table
}

/// The polynomial with these differences at 0, evaluated at `index`: the sum of each times a
/// binomial coefficient, by Newton's formula.
pub(super) fn newton(differences: &[Int], index: &Int) -> Int {
    let mut sum = Int::ZERO;
    let mut binomial = Int::ONE;
    for (order, difference) in differences.iter().enumerate() {
        if order > 0 {
            binomial = (binomial * &(index - &(order - 1).into())).div_floor(&order.into());
        }
        sum = sum + &(difference * &binomial);
    }
    sum
}

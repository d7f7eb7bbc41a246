//! A polynomial step made linear: the monomials that it maps to sums of each other.
//!
//! `S' = S + N^2, N' = N + 1` is not linear in `S` and `N`. But `N^2` becomes `N^2 + 2*N + 1`, so
//! the step is a matrix on `S`, `N^2`, `N` and `1`, and many steps are a power of that matrix.
//! Under `X' = X^2` the monomials never close.

use super::{Ints, Monomial, Poly};
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rustc_hash::FxHashMap;

const MAX_MONOMIALS: usize = 600;

/// A square matrix. Each row lists its columns that are not zero.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix(pub Vec<Vec<(usize, Int)>>);

/// Monomials whose values after a step are linear in their values before it.
pub struct Closure {
    /// The roots come first, in the order given.
    pub monomials: Vec<Monomial>,
    /// Takes the values of the monomials before a step to their values after it.
    pub step: Matrix,
}

impl Closure {
    /// `next` has the new value of each variable. `None` if the budget runs out first.
    pub fn of(
        roots: impl IntoIterator<Item = Monomial>,
        next: &[Poly],
        modulus: Option<&Int>,
    ) -> Option<Closure> {
        let mut monomials = Vec::new();
        let mut positions = FxHashMap::default();
        let mut position = |monomial: &Monomial, monomials: &mut Vec<Monomial>| {
            *positions.entry(monomial.clone()).or_insert_with(|| {
                monomials.push(monomial.clone());
                monomials.len() - 1
            })
        };
        for root in roots {
            position(&root, &mut monomials);
        }
        // The monomials that have no row yet are the queue.
        let mut rows = Vec::new();
        while let Some(monomial) = monomials.get(rows.len()) {
            let image = Poly::from_terms(vec![(monomial.clone(), Int::ONE)]).compose(next)?;
            let image = image.reduced(modulus);
            let terms = image.terms().iter();
            rows.push(terms.map(|(m, c)| (position(m, &mut monomials), c.clone())).collect());
            if monomials.len() > MAX_MONOMIALS {
                return None;
            }
        }
        Some(Closure { monomials, step: Matrix(rows) })
    }

    pub fn of_vars(vars: &[usize], next: &[Poly], modulus: Option<&Int>) -> Option<Closure> {
        Closure::of(vars.iter().map(|&var| Monomial::from_slice(&[var as u16])), next, modulus)
    }

    /// The value of each monomial.
    pub fn at(&self, values: &[Int], modulus: Option<&Int>) -> Ints {
        let value = |monomial: &Monomial| {
            let factors = monomial.iter().map(|&var| &values[usize::from(var)]);
            factors.fold(Int::ONE, |product, factor| reduced(product * factor, modulus))
        };
        self.monomials.iter().map(value).collect()
    }

    /// A row of a power of the step, as a polynomial.
    pub fn polynomial(&self, row: &[(usize, Int)]) -> Poly {
        Poly::from_terms(row.iter().map(|(j, c)| (self.monomials[*j].clone(), c.clone())).collect())
    }
}

fn reduced(value: Int, modulus: Option<&Int>) -> Int {
    match modulus {
        Some(modulus) => value.mod_floor(modulus),
        None => value,
    }
}

impl Matrix {
    pub fn size(&self) -> usize {
        self.0.len()
    }

    pub fn times(&self, other: &Matrix, modulus: Option<&Int>, meter: &Meter) -> Result<Matrix> {
        let word = modulus.and_then(Int::to_u64);
        let row = |row: &Vec<(usize, Int)>| {
            meter.poll()?;
            if let Some(row) = word.and_then(|modulus| other.combine_words(row, modulus)) {
                return Ok(row);
            }
            let mut sums = vec![Int::ZERO; self.size()];
            for (middle, a) in row {
                for (column, b) in &other.0[*middle] {
                    sums[*column] = a * b + &sums[*column];
                }
            }
            let entries = sums.into_iter().map(|sum| reduced(sum, modulus)).enumerate();
            Ok(entries.filter(|(_, entry)| !entry.is_zero()).collect())
        };
        self.0.iter().map(row).collect::<Result<_>>().map(Matrix)
    }

    /// The sum of multiples of some rows, for a modulus that is a word.
    fn combine_words(&self, multiples: &[(usize, Int)], modulus: u64) -> Option<Vec<(usize, Int)>> {
        let (modulus, mut sums) = (u128::from(modulus), vec![0u128; self.size()]);
        for (row, a) in multiples {
            let a = u128::from(a.to_u64()?);
            for (column, b) in &self.0[*row] {
                let (sum, product) = (&mut sums[*column], a * u128::from(b.to_u64()?));
                *sum = sum.checked_add(product).unwrap_or_else(|| *sum % modulus + product);
            }
        }
        let entries = sums.into_iter().map(|sum| (sum % modulus) as u64).enumerate();
        Some(entries.filter(|entry| entry.1 != 0).map(|(j, entry)| (j, entry.into())).collect())
    }
}

//! Steps that are linear in some variables, with coefficients that change at every step. There is
//! no closed form, so r_i multiplies two r_(i-1) before it touches the variables: binary splitting.

use super::{Block, Climb};
use crate::algebra::{Ints, Monomial, Poly};
use crate::ladder::{Knowledge, System};
use crate::parallel;
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;

const MAX_MONOMIALS: usize = 24;
/// Matrices are gathered until they hold this many times the bits of the vector, so that no work
/// is spent on a large product while the vector stays small.
const AHEAD: u64 = 64;
const MIN_GATHERED_BITS: u64 = 1 << 12;
/// A product peaks at about this many times the size of its result.
const PRODUCT_PEAK: f64 = 4.0;
const STEPS_PER_POLL: u64 = 1 << 12;
/// Products of more bits than this poll the limits.
const POLLED_BITS: u64 = 1 << 16;

/// Row after row.
type Dense = Vec<Int>;

/// A vector, and square matrices that are still to be applied to it in turn.
pub struct Chain<'a> {
    vector: Vec<Int>,
    gathered: Vec<Dense>,
    gathered_bits: u64,
    /// The product of the latest matrices, while it fits in words, and room to make the next.
    packed: Vec<i128>,
    scratch: Vec<i128>,
    meter: &'a Meter<'a>,
}

struct Products {
    /// The variables whose monomials the vector holds. They are its first entries.
    upper: Vec<usize>,
    monomials: Vec<Monomial>,
    /// Row after row, as polynomials in the variables of `lower`.
    coefficients: Vec<Poly>,
    lower: System,
}

pub fn products(system: &System, upper: &[usize]) -> Option<Box<dyn Block>> {
    let mut monomials: Vec<Monomial> =
        upper.iter().map(|&v| Monomial::from_slice(&[v as u16])).collect();
    let mut rows = Vec::new();
    while let Some(monomial) = monomials.get(rows.len()) {
        let image = Poly::from_terms(vec![(monomial.clone(), Int::ONE)]).compose(&system.next)?;
        let term = |(monomial, coefficient): &(Monomial, Int)| {
            let (own, other): (Monomial, Monomial) =
                monomial.iter().copied().partition(|&var| upper.contains(&var.into()));
            let column =
                monomials.iter().position(|known| *known == own).unwrap_or(monomials.len());
            monomials.extend((column == monomials.len()).then_some(own));
            (column, (other, coefficient.clone()))
        };
        rows.push(image.terms().iter().map(term).collect::<Vec<_>>());
        (monomials.len() <= MAX_MONOMIALS).then_some(())?;
    }
    let entry = |row: &Vec<(usize, (Monomial, Int))>, column| {
        Poly::from_terms(row.iter().filter(|t| t.0 == column).map(|t| t.1.clone()).collect())
    };
    let columns = 0..monomials.len();
    let entries = rows.iter().flat_map(|row| columns.clone().map(move |column| entry(row, column)));
    let coefficients: Vec<Poly> = entries.collect();
    let mut lower = system.part(upper.iter().copied());
    lower.vars.retain(|var| !upper.contains(var) && system.next[*var] != Poly::var(*var));
    Some(Box::new(Products { upper: upper.to_vec(), monomials, coefficients, lower }))
}

fn bits(ints: &[Int]) -> u64 {
    ints.iter().map(Int::bits).sum()
}

fn identity(size: usize) -> impl Iterator<Item = i128> {
    (0..size * size).map(move |index| (index % (size + 1) == 0).into())
}

/// A square matrix times a matrix or a vector.
fn multiply(later: &[Int], earlier: &[Int], size: usize, share: bool) -> Dense {
    let columns = earlier.len() / size;
    let entry = |index: usize| {
        let pairs = (0..size)
            .map(|k| (&later[index / columns * size + k], &earlier[k * columns + index % columns]));
        let mut products =
            pairs.filter(|(a, b)| !a.is_zero() && !b.is_zero()).map(|(a, b)| match share {
                true => parallel::multiply(a, b),
                false => a * b,
            });
        let first = products.next().unwrap_or_default();
        products.fold(first, |sum, product| sum + &product)
    };
    (0..earlier.len()).map(entry).collect()
}

impl<'a> Chain<'a> {
    pub fn new(vector: Vec<Int>, meter: &'a Meter) -> Chain<'a> {
        let packed: Vec<i128> = identity(vector.len()).collect();
        Chain {
            vector,
            gathered: Vec::new(),
            gathered_bits: 0,
            scratch: packed.clone(),
            packed,
            meter,
        }
    }

    #[inline]
    pub fn push_words(&mut self, matrix: &[i64]) {
        if self.pack(matrix).is_none() {
            self.unpack();
            self.packed.iter_mut().zip(matrix).for_each(|(packed, &word)| *packed = word.into());
        }
    }

    pub fn push(&mut self, matrix: Dense) {
        self.unpack();
        self.gather(matrix);
    }

    #[inline]
    fn pack(&mut self, matrix: &[i64]) -> Option<()> {
        let size = self.vector.len();
        for (row, out) in matrix.chunks_exact(size).zip(self.scratch.chunks_exact_mut(size)) {
            for (column, out) in out.iter_mut().enumerate() {
                let product = |k: usize| self.packed[k * size + column].checked_mul(row[k].into());
                *out = (0..size).try_fold(0i128, |sum, k| sum.checked_add(product(k)?))?;
            }
        }
        std::mem::swap(&mut self.packed, &mut self.scratch);
        Some(())
    }

    fn unpack(&mut self) {
        if !identity(self.vector.len()).eq(self.packed.iter().copied()) {
            self.gather(self.packed.iter().map(|&entry| entry.into()).collect());
            self.packed
                .iter_mut()
                .zip(identity(self.vector.len()))
                .for_each(|(old, new)| *old = new);
        }
    }

    fn gather(&mut self, matrix: Dense) {
        self.gathered_bits += bits(&matrix);
        self.gathered.push(matrix);
    }

    /// Applies what is gathered.
    pub fn settle(&mut self) -> Result<&[Int]> {
        self.unpack();
        let (gathered, total) =
            (std::mem::take(&mut self.gathered), std::mem::take(&mut self.gathered_bits));
        if let Some(each) = total.checked_div(gathered.len() as u64) {
            self.meter.admit((total + bits(&self.vector)) as f64 / 8.0 * PRODUCT_PEAK)?;
            let (earlier, later) = gathered.split_at(gathered.len() / 2);
            let halves = [(Some(&self.vector), earlier), (None, later)];
            let halves =
                parallel::map(&halves, total, |&(vector, half)| self.product(vector, half, each));
            let halves = halves.into_iter().collect::<Result<Vec<Dense>>>()?;
            self.vector = multiply(&halves[1], &halves[0], self.vector.len(), true);
        }
        Ok(&self.vector)
    }

    /// The product of matrices that hold about so many bits each, applied to a vector if there is one.
    fn product(&self, vector: Option<&Dense>, matrices: &[Dense], each: u64) -> Result<Dense> {
        let (earlier, later) = match (vector, matrices) {
            (Some(only), []) | (None, [only]) => return Ok(only.clone()),
            (None, [earlier, later]) => {
                return Ok(multiply(later, earlier, self.vector.len(), false));
            }
            _ => matrices.split_at(matrices.len() / 2),
        };
        let (earlier, later) =
            (self.product(vector, earlier, each)?, self.product(None, later, each)?);
        if each * matrices.len() as u64 > POLLED_BITS {
            self.meter.poll()?;
        }
        Ok(multiply(&later, &earlier, self.vector.len(), false))
    }
}

impl Products {
    /// Takes up to so many steps while the lower variables fit in words, and gives how many.
    fn take_words(&self, state: &mut [Int], chain: &mut Chain, steps: u64, bits: u64) -> u64 {
        let words: Vec<Option<i64>> = state.iter().map(Int::to_i64).collect();
        let (mut matrix, mut next) = (vec![0; self.coefficients.len()], words.clone());
        let (mut words, mut taken) = (words, 0);
        let lower: Vec<usize> = self.lower.vars.iter().copied().collect();
        let mut step = || {
            for (entry, coefficient) in matrix.iter_mut().zip(&self.coefficients) {
                *entry = coefficient.at_words(&words)?;
            }
            for &var in &lower {
                next[var] = Some(self.lower.next[var].at_words(&words)?);
            }
            std::mem::swap(&mut words, &mut next);
            chain.push_words(&matrix);
            taken += 1;
            (taken < steps && chain.gathered_bits < bits).then_some(())
        };
        while step().is_some() {}
        for var in lower.into_iter().filter(|_| taken > 0) {
            state[var] = words[var].unwrap_or_default().into();
        }
        taken
    }
}

impl Block for Products {
    fn gives(&self) -> Vec<(usize, Knowledge)> {
        self.upper.iter().chain(&self.lower.vars).map(|&var| (var, Int::ZERO)).collect()
    }

    fn advance(&self, from: &[Int], cycles: &Int, into: &mut [Int], climb: &Climb) -> Result<()> {
        let value =
            |monomial: &Monomial| monomial.iter().fold(Int::ONE, |p, &v| p * &from[usize::from(v)]);
        let mut chain = Chain::new(self.monomials.iter().map(value).collect(), climb.meter);
        let (mut state, mut left) = (from.to_vec(), cycles.clone());
        while !left.is_zero() {
            let (before, mut taken) = (bits(&chain.vector), 0);
            let (enough, most) =
                (MIN_GATHERED_BITS.max(AHEAD * before), left.to_u64().unwrap_or(u64::MAX));
            // A short last part would cost a whole large product of its own.
            while taken < most && (chain.gathered_bits < enough || most - taken <= taken) {
                let enough = if most - taken <= taken { u64::MAX } else { enough };
                climb.meter.poll()?;
                climb.meter.admit((chain.gathered_bits / 2 + bits(&state)) as f64)?;
                let steps = self.take_words(
                    &mut state,
                    &mut chain,
                    STEPS_PER_POLL.min(most - taken),
                    enough,
                );
                if steps == 0 {
                    chain.push(self.coefficients.iter().map(|entry| entry.at(&state)).collect());
                    state = self.lower.successor(&state);
                }
                taken += steps.max(1);
            }
            left = left - &taken.into();
            let rate = bits(chain.settle()?).saturating_sub(before) as f64 / taken as f64;
            if before > MIN_GATHERED_BITS {
                climb.meter.admit(rate * left.to_f64().unwrap_or(f64::MAX) / 8.0)?;
            }
        }
        let upper: Ints = chain.vector.into();
        self.upper.iter().zip(upper).for_each(|(&var, value)| into[var] = value);
        self.lower.vars.iter().for_each(|&var| into[var] = state[var].clone());
        Ok(())
    }

    fn domain(&self) -> String {
        "balanced products of matrices whose entries change".into()
    }

    fn show(&self, level: u64, names: &[String], _: &Climb) -> Result<Vec<String>> {
        if level > 0 {
            return Ok(vec![format!("the product of two r_{}", level - 1)]);
        }
        let update =
            |&var: &usize| format!("{}' = {}", names[var], self.lower.next[var].show(names));
        Ok(self.lower.vars.iter().chain(&self.upper).map(update).collect())
    }
}

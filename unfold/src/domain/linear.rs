//! Rungs for polynomial steps whose monomials close, over the integers or modulo a number.
//!
//! `S' = S + N, N' = N - 1` is a matrix on the vector (S, N, 1), and r_i is its 2^i-th power. The
//! shape has a term wherever some power can have an entry.

use super::{Effect, Rungs};
use crate::algebra::{Closure, Ints, Matrix};
use crate::rung::{Arithmetic, Numbers, Op, Shape, WordLayout, WordRing};
use crate::step::System;
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use smallvec::smallvec;

/// A matrix with more entries than this is taken as dense, so that its code is loops.
const MAX_SPARSE_ENTRIES: usize = 160;

pub struct Linear {
    pub closure: Closure,
    /// The variables that the first monomials are, each with the least value that it may have. Of
    /// its class, a variable holds the first from there. Without a modulus, that is of no account.
    pub outputs: Vec<(usize, Int)>,
    modulus: Option<Int>,
    ring: Option<WordRing>,
    shape: Shape,
    /// For each row, the columns that have a coefficient, each with its position.
    positions: Vec<Vec<(usize, usize)>>,
}

/// For each row, the columns that some power of the matrix may have there, itself included.
fn reachable_columns(step: &Matrix) -> Vec<Vec<usize>> {
    let from = |row: usize| {
        let mut is_reached = vec![false; step.size()];
        let mut pending = vec![row];
        while let Some(column) = pending.pop() {
            if !std::mem::replace(&mut is_reached[column], true) {
                pending.extend(step.0[column].iter().map(|entry| entry.0));
            }
        }
        (0..step.size()).filter(|&column| is_reached[column]).collect()
    };
    (0..step.size()).map(from).collect()
}

/// The shape of a matrix's powers, and where each entry is among the coefficients.
fn shape_of_powers(step: &Matrix) -> (Shape, Vec<Vec<(usize, usize)>>) {
    let size = step.size();
    let columns = reachable_columns(step);
    let mut shape = Shape { size, ops: Vec::new() };
    let mut positions = vec![Vec::new(); size];
    if columns.iter().map(Vec::len).sum::<usize>() > MAX_SPARSE_ENTRIES {
        for (row, positions) in positions.iter_mut().enumerate() {
            shape.ops.push(Op::Dot { row, first: row * size });
            positions.extend((0..size).map(|column| (column, row * size + column)));
        }
        return (shape, positions);
    }
    let mut coefficient = 0;
    for (row, positions) in positions.iter_mut().enumerate() {
        // A 1 on the diagonal stays 1 in every power, if no other row leads back to this one.
        let is_alone = columns[row].iter().all(|&to| to == row || !columns[to].contains(&row));
        let stays_one = is_alone && step.0[row].contains(&(row, Int::ONE));
        // The last columns change least, so adding them first shortens the chain between rungs.
        for &column in columns[row].iter().rev() {
            if column == row && stays_one {
                shape.ops.push(Op::Add { row, column });
            } else {
                shape.ops.push(Op::MultiplyAdd { row, column, coefficient });
                positions.insert(0, (column, coefficient));
                coefficient += 1;
            }
        }
    }
    (shape, positions)
}

impl Linear {
    /// `None` if there are too many monomials.
    pub fn new(system: &System, outputs: Vec<(usize, Int)>) -> Option<Linear> {
        let vars: Vec<usize> = outputs.iter().map(|output| output.0).collect();
        let modulus = system.modulus.clone();
        let closure = Closure::of_vars(&vars, &system.next, modulus.as_ref())?;
        let ring = WordRing::under(modulus.as_ref());
        let (shape, positions) = shape_of_powers(&closure.step);
        Some(Linear { closure, outputs, modulus, ring, shape, positions })
    }

    /// In words if they all fit.
    #[inline]
    fn numbers(&self, ints: Ints) -> Numbers {
        let words = self.ring.and_then(|ring| ints.iter().map(|int| ring.word(int)).collect());
        words.map_or(Numbers::Integers(ints), Numbers::Words)
    }

    #[inline]
    fn int(&self, numbers: &Numbers, index: usize) -> Int {
        match numbers {
            Numbers::Words(words) => self.ring.unwrap_or(WordRing::Signed).int(words[index]),
            Numbers::Integers(ints) => ints[index].clone(),
        }
    }

    fn coefficients(&self, matrix: &Matrix) -> Numbers {
        let mut ints: Ints = smallvec![Int::ZERO; self.shape.coefficients()];
        for (row, positions) in matrix.0.iter().zip(&self.positions) {
            for (column, entry) in row {
                if let Ok(index) = positions.binary_search_by_key(column, |position| position.0) {
                    ints[positions[index].1] = entry.clone();
                }
            }
        }
        self.numbers(ints)
    }

    fn matrix(&self, coefficients: &Numbers) -> Matrix {
        let row = |positions: &Vec<(usize, usize)>| {
            let entries = positions.iter().map(|&(to, at)| (to, self.int(coefficients, at)));
            entries.filter(|(_, entry)| !entry.is_zero()).collect()
        };
        let mut matrix = Matrix(self.positions.iter().map(row).collect());
        for op in &self.shape.ops {
            if let Op::Add { row, column } = *op {
                matrix.0[row].push((column, Int::ONE));
            }
        }
        matrix
    }
}

impl Rungs for Linear {
    fn shape(&self) -> &Shape {
        &self.shape
    }

    fn arithmetic(&self) -> Arithmetic {
        self.ring.map_or(Arithmetic::Residues, WordRing::arithmetic)
    }

    fn modulus(&self) -> Option<&Int> {
        self.modulus.as_ref()
    }

    fn identity(&self) -> Numbers {
        self.coefficients(&Matrix((0..self.shape.size).map(|row| vec![(row, Int::ONE)]).collect()))
    }

    fn first(&self) -> Numbers {
        self.coefficients(&self.closure.step)
    }

    fn compose(&self, earlier: &Numbers, later: &Numbers, meter: &Meter) -> Result<Numbers> {
        let product = self.matrix(later).times(&self.matrix(earlier), self.modulus(), meter)?;
        Ok(self.coefficients(&product))
    }

    #[inline]
    fn load(&self, state: &[Int]) -> Numbers {
        self.numbers(self.closure.at(state, self.modulus()))
    }

    #[inline]
    fn store(&self, vector: &Numbers) -> Ints {
        let value = |(row, (_, least)): (usize, &(usize, Int))| match &self.modulus {
            Some(modulus) if !least.is_zero() => {
                (self.int(vector, row) - least).mod_floor(modulus) + least
            }
            _ => self.int(vector, row),
        };
        self.outputs.iter().enumerate().map(value).collect()
    }

    fn gives_least_residues(&self) -> bool {
        self.outputs.iter().all(|(_, least)| least.is_zero())
    }

    fn word_layout(&self) -> Option<WordLayout> {
        let ring = self.ring?;
        let monomials = &self.closure.monomials;
        // Only a product with a coefficient has the companion that reduces it.
        let needs_division =
            matches!(ring, WordRing::Modulo(_)) && monomials.iter().any(|m| m.len() > 1);
        if needs_division || !self.gives_least_residues() {
            return None;
        }
        let factors = monomials.iter().map(|factors| factors.iter().map(|&v| v.into()).collect());
        let outputs = self.outputs.iter().map(|output| output.0).collect();
        Some(WordLayout { ring, factors: factors.collect(), outputs })
    }

    fn effect(&self, coefficients: &Numbers, _: &[String]) -> Effect {
        let rows = &self.matrix(coefficients).0[..self.outputs.len()];
        Effect::Polynomials(rows.iter().map(|row| self.closure.polynomial(row)).collect())
    }
}

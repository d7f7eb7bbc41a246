//! The part of a fused ladder that applies a matrix for each digit of the depth, from a table.

use super::sums::{Coefficient, Sums, companion};
use crate::lir::Val;
use rru_unfold::domain::{Arithmetic, DIGIT_BITS, WordRung};
use std::collections::BTreeSet;

/// Up to this many products, the digits are written out and not a loop. Words that are constant
/// then stay so.
const MAX_UNROLLED: usize = 96;

/// A row and a column.
type Place = (usize, usize);

pub struct Digits<'a> {
    arithmetic: Arithmetic,
    /// For each digit, the matrix for each of its values.
    matrices: &'a [Vec<WordRung>],
    used: BTreeSet<Place>,
    /// The places that the table has. The others are immediates.
    varying: Vec<Place>,
}

fn entry(rung: &WordRung, (row, column): Place) -> i64 {
    rung.0[row].iter().find(|entry| entry.0 == column).map_or(0, |entry| entry.1)
}

impl<'a> Digits<'a> {
    pub fn new(arithmetic: Arithmetic, matrices: &'a [Vec<WordRung>]) -> Digits<'a> {
        let rungs = || matrices.iter().flatten();
        let rows = rungs().flat_map(|rung| rung.0.iter().enumerate());
        let used: BTreeSet<Place> =
            rows.flat_map(|(row, all)| all.iter().map(move |entry| (row, entry.0))).collect();
        let varies = |&place: &Place| {
            rungs().any(|rung| entry(rung, place) != entry(&matrices[0][0], place))
        };
        let varying = used.iter().copied().filter(varies).collect();
        Digits { arithmetic, matrices, used, varying }
    }

    /// What [`Digits::apply`] reads.
    pub fn table(&self) -> impl Iterator<Item = i64> {
        let rungs = self.matrices.iter().flatten();
        let words = rungs.flat_map(|rung| self.varying.iter().map(|&place| entry(rung, place)));
        let with_companion = |word| [word, companion(word, self.arithmetic)];
        words.flat_map(move |word| with_companion(word).into_iter().take(self.entry_words()))
    }

    fn entry_words(&self) -> usize {
        if matches!(self.arithmetic, Arithmetic::Modulo(_)) { 2 } else { 1 }
    }

    /// Gives the first `rows` words of the vector after so many cycles. It takes every digit, even
    /// a zero, so that no branch depends on the depth.
    pub fn apply(
        &self,
        sums: &mut Sums,
        mut vector: Vec<Val>,
        rows: usize,
        [cycles, table]: [Val; 2],
    ) -> Vec<Val> {
        let (size, count) = (vector.len(), self.matrices.len() as i64);
        let digit_bytes = self.matrix_bytes() << DIGIT_BITS;
        if self.matrices.len() * self.used.len() <= MAX_UNROLLED {
            for digit in 0..count {
                let higher = sums.builder.shr(cycles, digit * i64::from(DIGIT_BITS));
                let table = sums.builder.add(table, digit * digit_bytes);
                let rows = if digit + 1 == count { rows } else { size };
                vector = self.apply_lowest(sums, &vector, rows, [higher, table]);
            }
            return vector;
        }
        vector =
            sums.repeat([vector, vec![cycles, table, count.into()]].concat(), |sums, words| {
                let (cycles, table, left) = (words[size], words[size + 1], words[size + 2]);
                let vector = self.apply_lowest(sums, &words[..size], size, [cycles, table]);
                let higher = sums.builder.shr(cycles, i64::from(DIGIT_BITS));
                let (table, left) =
                    (sums.builder.add(table, digit_bytes), sums.builder.sub(left, 1));
                ([vector, vec![higher, table, left]].concat(), left)
            });
        vector.truncate(rows);
        vector
    }

    fn matrix_bytes(&self) -> i64 {
        (8 * self.entry_words() * self.varying.len()) as i64
    }

    fn apply_lowest(
        &self,
        sums: &mut Sums,
        vector: &[Val],
        rows: usize,
        [cycles, table]: [Val; 2],
    ) -> Vec<Val> {
        let digit = sums.builder.and(cycles, (1 << DIGIT_BITS) - 1);
        let offset = sums.builder.mul(digit, self.matrix_bytes());
        let matrix = sums.builder.add(table, offset);
        let row = |row: usize| {
            let term = |&place: &Place| {
                let coefficient = match self.varying.binary_search(&place) {
                    Ok(index) => sums.coefficient(matrix, (8 * self.entry_words() * index) as i32),
                    Err(_) => {
                        Coefficient::immediate(entry(&self.matrices[0][0], place), self.arithmetic)
                    }
                };
                (vector[place.1], coefficient)
            };
            let terms = self.used.range((row, 0)..(row + 1, 0)).map(term).collect();
            sums.sum(terms)
        };
        (0..rows).map(row).collect()
    }
}

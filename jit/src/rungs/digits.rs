//! The part of a fused ladder that applies one product of rungs for each digit of the depth.

use super::sums::Sums;
use super::words::{Operands, apply};
use crate::lir::Val;
use rru_unfold::rung::{DIGIT_BITS, Shape};

/// Up to this many terms in all, the digits are written out and not a loop. Words that are constant
/// then stay so, and no branch depends on the depth.
const MAX_UNROLLED: usize = 96;

pub struct Digits<'a> {
    shape: &'a Shape,
    /// For each digit, the coefficients for each of its values.
    tables: &'a [Vec<Vec<i64>>],
    /// The coefficients that are the same in all of them, and so become immediates.
    constants: Vec<Option<i64>>,
}

/// The first words of the vector after a jump, and how many products of rungs it applied.
pub struct Applied {
    pub words: Vec<Val>,
    pub count: Val,
}

impl<'a> Digits<'a> {
    pub fn new(shape: &'a Shape, tables: &'a [Vec<Vec<i64>>]) -> Digits<'a> {
        let is_constant = |&(index, word): &(usize, i64)| {
            tables.iter().flatten().all(|coefficients| coefficients[index] == word)
        };
        let words = tables[0][0].iter().copied().enumerate();
        let constants = words.map(|entry| is_constant(&entry).then_some(entry.1)).collect();
        Digits { shape, tables, constants }
    }

    /// What [`Digits::apply`] reads.
    pub fn table(&self) -> Box<[i64]> {
        self.tables.iter().flatten().flatten().copied().collect()
    }

    pub fn apply(
        &self,
        sums: &mut Sums,
        mut vector: Vec<Val>,
        rows: usize,
        [cycles, table]: [Val; 2],
    ) -> Applied {
        let size = vector.len();
        let count = self.tables.len() as i64;
        let digit_bytes = self.entry_bytes() << DIGIT_BITS;
        if self.tables.len() * self.shape.terms() <= MAX_UNROLLED {
            for digit in 0..count {
                let higher = sums.builder.shr(cycles, digit * i64::from(DIGIT_BITS));
                let table = sums.builder.add(table, digit * digit_bytes);
                let rows = if digit + 1 == count { rows } else { size };
                vector = self.apply_lowest(sums, &vector, rows, [higher, table]);
            }
            return Applied { words: vector, count: count.into() };
        }
        let mut words =
            sums.repeat([vector, vec![cycles, table, 0.into()]].concat(), |sums, words| {
                let (vector, &[cycles, table, count]) = words.split_at(size) else {
                    unreachable!("three words follow the vector")
                };
                let mut next = self.apply_lowest(sums, vector, size, [cycles, table]);
                let builder = &mut sums.builder;
                let higher = builder.shr(cycles, i64::from(DIGIT_BITS));
                next.extend([higher, builder.add(table, digit_bytes), builder.add(count, 1)]);
                (next, higher)
            });
        let count = words[size + 2];
        words.truncate(rows);
        Applied { words, count }
    }

    fn entry_bytes(&self) -> i64 {
        8 * self.constants.len() as i64
    }

    fn apply_lowest(
        &self,
        sums: &mut Sums,
        vector: &[Val],
        rows: usize,
        [cycles, table]: [Val; 2],
    ) -> Vec<Val> {
        let digit = sums.builder.and(cycles, (1 << DIGIT_BITS) - 1);
        let offset = sums.builder.mul(digit, self.entry_bytes());
        let coefficients = sums.builder.add(table, offset);
        let operands =
            Operands { coefficients, constants: &self.constants, old: 0.into(), is_unrolled: true };
        apply(sums, self.shape, vector, rows, &operands)
    }
}

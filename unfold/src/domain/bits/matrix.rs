//! An affine map on a vector of bits.

use super::Register;
use super::circuit::Row;
use crate::ladder::Rung;
use smallvec::{SmallVec, smallvec};

pub type Words = SmallVec<[u64; 8]>;

#[derive(Clone)]
pub struct BitMatrix {
    /// For each word of the vector, how many groups of four bits are in use.
    nibbles: SmallVec<[u8; 8]>,
    /// For each group in use and each of its 16 values, the vector that it contributes.
    images: Vec<u64>,
    /// The image of zero.
    offset: Words,
}

impl Rung for BitMatrix {
    fn bytes(&self) -> usize {
        size_of::<BitMatrix>() + size_of_val(&self.images[..])
    }
}

impl BitMatrix {
    /// `rows` has the new bits of each register.
    pub(super) fn of_rows(registers: &[Register], rows: &[Vec<Row>]) -> BitMatrix {
        let (mut nibbles, mut positions) = (SmallVec::<[u8; 8]>::new(), Vec::new());
        let mut outputs = Vec::new();
        for (Register { width, .. }, rows) in registers.iter().zip(rows) {
            let start = 64 * nibbles.len();
            positions.extend(start..start + width);
            outputs.extend((start..).zip(rows));
            nibbles
                .extend((0..*width).step_by(64).map(|low| (width - low).min(64).div_ceil(4) as u8));
        }
        let column = |input: usize| {
            let mut column: Words = smallvec![0; nibbles.len()];
            for (position, _) in outputs.iter().filter(|(_, row)| row.bit(input as u64)) {
                column[position / 64] |= 1 << (position % 64);
            }
            column
        };
        let unused = positions.len() + 1;
        let at = |position| column(positions.binary_search(&position).map_or(unused, |i| i + 1));
        BitMatrix::of_columns(&nibbles, column(0), at)
    }

    fn of_columns(nibbles: &[u8], offset: Words, column: impl Fn(usize) -> Words) -> BitMatrix {
        let (size, mut images) = (nibbles.len(), Vec::new());
        for (word, &count) in nibbles.iter().enumerate() {
            for low in (0..usize::from(count)).map(|nibble| 64 * word + 4 * nibble) {
                let start = images.len();
                images.resize(start + size, 0);
                for column in (low..low + 4).map(&column) {
                    let made = images.len();
                    images.extend_from_within(start..made);
                    images[made..].iter_mut().zip(column.iter().cycle()).for_each(|(a, b)| *a ^= b);
                }
            }
        }
        BitMatrix { nibbles: nibbles.into(), images, offset }
    }

    fn column(&self, position: usize) -> &[u64] {
        let before: usize =
            self.nibbles[..position / 64].iter().map(|&count| usize::from(count)).sum();
        let index = 16 * (before + position % 64 / 4) + (1 << (position % 4));
        &self.images[index * self.offset.len()..][..self.offset.len()]
    }

    /// Whether an input bit, or the constant 1, is a term of an output bit.
    pub fn entry(&self, output: usize, input: Option<usize>) -> bool {
        input.map_or(&self.offset[..], |input| self.column(input))[output / 64] >> (output % 64) & 1
            == 1
    }

    /// The image of zero, and then those of the groups.
    pub fn words(&self) -> Vec<u64> {
        [&self.offset[..], &self.images].concat()
    }

    pub fn doubled(&self) -> BitMatrix {
        let mut offset = self.offset.clone();
        self.apply(&mut offset);
        BitMatrix::of_columns(&self.nibbles, offset, |position| {
            let mut column = Words::from(self.column(position));
            self.apply(&mut column);
            column.iter_mut().zip(&self.offset).for_each(|(word, offset)| *word ^= offset);
            column
        })
    }

    #[inline]
    pub fn apply(&self, vector: &mut [u64]) {
        // A known size lets the compiler keep the sum in registers.
        match vector.len() {
            1 => self.apply_in(vector, &mut [0; 1]),
            2 => self.apply_in(vector, &mut [0; 2]),
            4 => self.apply_in(vector, &mut [0; 4]),
            size => self.apply_in(vector, &mut Words::from_elem(0, size)),
        }
    }

    #[inline(always)]
    fn apply_in(&self, vector: &mut [u64], sum: &mut [u64]) {
        let size = sum.len();
        sum.copy_from_slice(&self.offset[..size]);
        let mut tables = self.images.chunks_exact(16 * size);
        for (&word, &count) in vector.iter().zip(&self.nibbles) {
            let mut rest = word;
            for table in tables.by_ref().take(count.into()) {
                let image = &table[(rest & 15) as usize * size..][..size];
                sum.iter_mut().zip(image).for_each(|(sum, image)| *sum ^= image);
                rest >>= 4;
            }
        }
        vector[..size].copy_from_slice(sum);
    }
}

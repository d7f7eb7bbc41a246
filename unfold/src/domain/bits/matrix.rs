//! Affine maps on a vector of bits, as the coefficients of one shape.
//!
//! A map is the image of zero, and then a table for each four bits of the input: the xor of the
//! matrix's columns for each of their 16 values. A CRC-32 rung is eight look-ups.

use super::Register;
use super::circuit::Row;
use crate::rung::{GROUP_BITS, Op, Shape, Words};
use smallvec::smallvec;

const GROUP_VALUES: usize = 1 << GROUP_BITS;

/// Where the bits of some registers are in a vector of words. Each register starts a new word.
pub struct Layout {
    pub shape: Shape,
    /// For each word, how many of its groups of bits are in use.
    groups: Vec<usize>,
    /// The position in the vector of each bit of the registers.
    pub positions: Vec<usize>,
}

impl Layout {
    pub fn new(registers: &[Register]) -> Layout {
        let mut groups = Vec::new();
        let mut positions = Vec::new();
        for &Register { width, .. } in registers {
            let start = 64 * groups.len();
            positions.extend(start..start + width);
            let widths = (0..width).step_by(64).map(|low| (width - low).min(64));
            groups.extend(widths.map(|width| width.div_ceil(GROUP_BITS)));
        }
        let size = groups.len();
        let mut ops = vec![Op::Xor { first: 0 }];
        let mut first = size;
        for (column, &groups) in groups.iter().enumerate() {
            ops.push(Op::LookUp { column, groups, first });
            first += groups * GROUP_VALUES * size;
        }
        Layout { shape: Shape { size, ops }, groups, positions }
    }

    /// The map that gives each bit of the registers from its row.
    pub fn of_rows(&self, rows: &[Row]) -> Words {
        // In a row, term 0 is the constant, and term i + 1 is bit i.
        let column = |term: usize| {
            let mut column: Words = smallvec![0; self.shape.size];
            for (row, position) in rows.iter().zip(&self.positions) {
                column[position / 64] |= i64::from(row.bit(term as u64)) << (position % 64);
            }
            column
        };
        self.of_columns(&column(0), |position| match self.positions.binary_search(&position) {
            Ok(bit) => column(bit + 1),
            Err(_) => smallvec![0; self.shape.size],
        })
    }

    fn of_columns(&self, offset: &[i64], column: impl Fn(usize) -> Words) -> Words {
        let mut map = offset.to_vec();
        for (word, &groups) in self.groups.iter().enumerate() {
            for low in (0..groups).map(|group| 64 * word + GROUP_BITS * group) {
                let start = map.len();
                map.resize(start + self.shape.size, 0);
                // Each bit doubles the table: the values without it, and the same with its column.
                for column in (low..low + GROUP_BITS).map(&column) {
                    let made = map.len();
                    map.extend_from_within(start..made);
                    map[made..].iter_mut().zip(column.iter().cycle()).for_each(|(a, b)| *a ^= b);
                }
            }
        }
        Words::from_vec(map)
    }

    /// What the input bit at a position contributes.
    pub fn column<'a>(&self, map: &'a [i64], position: usize) -> &'a [i64] {
        let group = self.groups[..position / 64].iter().sum::<usize>() + position % 64 / GROUP_BITS;
        let entry = GROUP_VALUES * group + (1 << (position % GROUP_BITS));
        &map[(1 + entry) * self.shape.size..][..self.shape.size]
    }

    /// One map and then another: the later one's matrix takes the columns of the earlier one's.
    pub fn compose(&self, earlier: &[i64], later: &[i64]) -> Words {
        let mut offset = self.times(later, &earlier[..self.shape.size]);
        offset.iter_mut().zip(later).for_each(|(word, other)| *word ^= other);
        self.of_columns(&offset, |position| self.times(later, self.column(earlier, position)))
    }

    /// A map's matrix, without its offset, times a vector.
    fn times(&self, map: &[i64], vector: &[i64]) -> Words {
        let mut sum: Words = smallvec![0; self.shape.size];
        // A known size lets the compiler keep the sum in registers.
        match self.shape.size {
            1 => self.add_images(map, vector, &mut sum[..1]),
            2 => self.add_images(map, vector, &mut sum[..2]),
            4 => self.add_images(map, vector, &mut sum[..4]),
            _ => self.add_images(map, vector, &mut sum),
        }
        sum
    }

    #[inline(always)]
    fn add_images(&self, map: &[i64], vector: &[i64], sum: &mut [i64]) {
        let size = sum.len();
        let mut tables = map[size..].chunks_exact(GROUP_VALUES * size);
        for (&word, &groups) in vector.iter().zip(&self.groups) {
            let mut rest = word as usize;
            for table in tables.by_ref().take(groups) {
                let image = &table[rest % GROUP_VALUES * size..][..size];
                sum.iter_mut().zip(image).for_each(|(sum, image)| *sum ^= image);
                rest >>= GROUP_BITS;
            }
        }
    }
}

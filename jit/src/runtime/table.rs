//! The remembered answers of a tabled function, for inputs that are told apart by their words.
//!
//! It is a hash table with open addressing, whose rows hold the inputs and then the outputs.

use super::slots::prefer_huge_pages;
use super::word::Word;
use rru_ir::error::{Error, ErrorKind, Result};

const MIN_ROWS: usize = if cfg!(test) { 2 } else { 64 };
/// Inputs that differ only in so many low bits of the last get neighbouring rows, because a
/// recursion mostly asks for them together.
const NEIGHBOUR_BITS: u32 = 4;
/// It steps past a group of neighbours. Being odd, it comes to every row.
const PROBE_STEP: usize = (1 << NEIGHBOUR_BITS) + 1;
const MIN_HUGE_BYTES: usize = 4 << 20;

/// The first word of a row that is not in use.
const VACANT: Word = Word::FAIL;

#[derive(Default)]
pub struct Table {
    words: Vec<Word>,
    /// Zero or a power of two, and at least twice `used`.
    rows: usize,
    used: usize,
}

impl Table {
    /// The outputs that were stored for one or more inputs.
    #[inline]
    pub fn get(&self, inputs: &[Word], outputs: usize) -> Option<&[Word]> {
        if self.rows == 0 {
            return None;
        }
        let start = self.find(inputs, inputs.len() + outputs);
        (self.words[start] != VACANT).then(|| &self.words[start + inputs.len()..][..outputs])
    }

    /// Whether it must [grow](Table::grow) before the next row is put in.
    #[inline]
    pub fn is_full(&self) -> bool {
        2 * self.used >= self.rows
    }

    #[inline]
    pub fn insert(&mut self, row: &[Word], inputs: usize) {
        let start = self.find(&row[..inputs], row.len());
        self.used += usize::from(self.words[start] == VACANT);
        self.words[start..].iter_mut().zip(row).for_each(|(slot, &word)| *slot = word);
    }

    /// What it will hold once it has grown, with rows of so many words.
    pub fn grown_bytes(&self, width: usize) -> usize {
        (2 * self.rows).max(MIN_ROWS) * width * size_of::<Word>()
    }

    pub fn grow(&mut self, inputs: usize, width: usize) -> Result<()> {
        let rows = (2 * self.rows).max(MIN_ROWS);
        let mut words = Vec::<Word>::new();
        if words.try_reserve_exact(rows * width).is_err() {
            return Err(Error::new(ErrorKind::Memory, "the system gave no memory for a table"));
        }
        if self.grown_bytes(width) >= MIN_HUGE_BYTES {
            prefer_huge_pages(words.as_mut_ptr().cast(), self.grown_bytes(width));
        }
        words.resize(rows * width, VACANT);
        let old = std::mem::replace(self, Table { words, rows, used: 0 });
        for row in old.words.chunks_exact(width).filter(|row| row[0] != VACANT) {
            self.insert(row, inputs);
        }
        Ok(())
    }

    /// All that it holds, for the collector.
    pub fn words(&self) -> &[Word] {
        &self.words
    }

    /// Where the row of these inputs starts, or the vacant one that would take them.
    #[inline(always)]
    fn find(&self, inputs: &[Word], width: usize) -> usize {
        let mut row = home(inputs);
        loop {
            let start = (row & (self.rows - 1)) * width;
            let found = &self.words[start..start + inputs.len()];
            if found[0] == VACANT || found.iter().zip(inputs).all(|(a, b)| a == b) {
                return start;
            }
            row = row.wrapping_add(PROBE_STEP);
        }
    }
}

#[inline(always)]
fn home(inputs: &[Word]) -> usize {
    const GOLDEN_RATIO: u128 = 0x9e37_79b9_7f4a_7c15;
    // Folding the halves of a product lets every bit of a word reach the low ones.
    let mix = |hash: u64, word: u64| {
        let product = u128::from(hash.wrapping_add(word)) * GOLDEN_RATIO;
        product as u64 ^ (product >> 64) as u64
    };
    let (last, others) = inputs.split_last().expect("a table has an input");
    let last = last.0 as u64 >> 1;
    let hash = others.iter().fold(0, |hash, word| mix(hash, word.0 as u64));
    mix(hash, last >> NEIGHBOUR_BITS).wrapping_add(last % (1 << NEIGHBOUR_BITS)) as usize
}

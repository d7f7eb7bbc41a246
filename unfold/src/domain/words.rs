//! Rungs whose coefficients are machine words, and the interface to what compiles them.

use super::{Fused, Fusion};
use crate::algebra::Matrix;
use rru_ir::error::Result;
use rru_ir::int::Int;

/// A rung with more coefficients than this is not worth straight-line code.
const MAX_ENTRIES: usize = 160;

/// How words stand for integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    /// Signed, and an overflow is reported.
    Exact,
    /// Unsigned and modulo 2^64. Only the bits of this mask matter.
    Wrapping(u64),
    /// Unsigned and below this modulus, which is below 2^63.
    Modulo(u64),
}

/// For each word of the vector, the words and coefficients that its new value is the sum of.
#[derive(Clone, Debug)]
pub struct WordRung(pub Vec<Vec<(usize, i64)>>);

pub trait Compiler: Send + Sync {
    /// Code for each rung, with its coefficients as immediates. The first has this level.
    fn rungs(
        &self,
        name: &str,
        level: usize,
        arithmetic: Arithmetic,
        rungs: &[WordRung],
    ) -> Result<Vec<Box<dyn Native>>>;

    fn fuse(&self, fusion: &Fusion) -> Result<Box<dyn Fused>>;
}

pub trait Native: Send + Sync {
    /// At or near an overflow it gives `false` and leaves the vector alone.
    fn apply(&self, vector: &mut [i64]) -> bool;
}

impl Arithmetic {
    pub(super) fn under(modulus: Option<&Int>) -> Option<Arithmetic> {
        match modulus {
            None => Some(Arithmetic::Exact),
            Some(modulus) if modulus.exact_log2().is_some_and(|log| log <= 64) => {
                (modulus - &Int::ONE).to_u64().map(Arithmetic::Wrapping)
            }
            Some(modulus) => modulus.to_i64().map(|modulus| Arithmetic::Modulo(modulus as u64)),
        }
    }

    /// For an integer that is reduced already.
    #[inline]
    pub(super) fn word(self, int: &Int) -> Option<i64> {
        match self {
            Arithmetic::Wrapping(_) => int.to_u64().map(u64::cast_signed),
            _ => int.to_i64(),
        }
    }

    /// The integer that a word stands for.
    #[inline]
    pub(super) fn wide(self, word: i64) -> i128 {
        match self {
            Arithmetic::Wrapping(mask) => (word.cast_unsigned() & mask).into(),
            _ => word.into(),
        }
    }

    pub(super) fn rung(self, matrix: &Matrix) -> Option<WordRung> {
        (matrix.entries().count() <= MAX_ENTRIES).then_some(())?;
        let row = |row: &Vec<(usize, Int)>| {
            row.iter().map(|(column, entry)| Some((*column, self.word(entry)?))).collect()
        };
        matrix.0.iter().map(row).collect::<Option<_>>().map(WordRung)
    }
}

//! A whole hot ladder, described so that it can become one native function: its guard, its depth,
//! and its rungs. That function declines whatever it was not made for.
//!
//! It takes the depth four bits at a time. For a depth of 0x2B it applies the product of r_0, r_1
//! and r_3 from one table, and r_5 from the next.

use super::{Arithmetic, Shape};
use crate::algebra::Poly;
use rru_ir::int::Int;

/// The rungs of one table are combined this many at a time.
pub const DIGIT_BITS: u32 = 4;

pub struct Fusion {
    pub name: String,
    pub wiring: Wiring,
    /// Values that must not be negative, each with what a cycle takes off it.
    pub margins: Vec<(Affine, u64)>,
    /// The fewest cycles that it takes.
    pub least: u64,
    /// The most cycles that its rungs cover.
    pub most: u64,
    pub moves: Vec<Move>,
    /// The original steps in a cycle, if they are counted.
    pub weight: Option<u64>,
}

/// How a loop's variables meet the inputs and the outputs of the routine that climbs it.
#[derive(Clone)]
pub struct Wiring {
    /// The first value of each variable that is not an input.
    pub start: Vec<i64>,
    pub inputs: Vec<usize>,
    pub outputs: Vec<usize>,
    pub last_output: i64,
}

pub struct Affine {
    pub constant: i128,
    pub terms: Vec<(usize, i32)>,
}

/// What the cycles do to some variables. A later one overrides an earlier one.
pub enum Move {
    /// Every cycle adds the same to a variable.
    Stride { var: usize, stride: Affine },
    /// For each digit of the cycles, lowest first, the coefficients for each value of the digit.
    Rungs { shape: Shape, layout: WordLayout, digits: Vec<Vec<Vec<i64>>> },
}

/// How variables become the vector of a shape, and back.
pub struct WordLayout {
    pub ring: WordRing,
    /// For each word, the variables that it is the product of.
    pub factors: Vec<Vec<usize>>,
    /// The variables that the first words are.
    pub outputs: Vec<usize>,
}

/// How words stand for integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WordRing {
    Signed,
    /// Unsigned, and only the bits of this mask matter.
    Masked(u64),
    /// Below this modulus, which is below 2^63.
    Modulo(u64),
}

/// Native code, which is freed on drop.
pub trait Fused: Send + Sync {
    /// What [`rru_ir::program::Routine::shortcut`] then holds.
    fn address(&self) -> usize;
}

impl WordRing {
    /// The ring for the integers or their residues, if words can hold those.
    pub(crate) fn under(modulus: Option<&Int>) -> Option<WordRing> {
        match modulus {
            None => Some(WordRing::Signed),
            Some(modulus) if modulus.exact_log2().is_some_and(|log| log <= 64) => {
                (modulus - &Int::ONE).to_u64().map(WordRing::Masked)
            }
            Some(modulus) => modulus.to_i64().map(|modulus| WordRing::Modulo(modulus as u64)),
        }
    }

    pub fn arithmetic(self) -> Arithmetic {
        match self {
            WordRing::Signed => Arithmetic::Checked,
            WordRing::Masked(_) => Arithmetic::Wrapping,
            WordRing::Modulo(_) => Arithmetic::Modular,
        }
    }

    /// The word for an integer that is reduced already.
    #[inline]
    pub(crate) fn word(self, int: &Int) -> Option<i64> {
        match self {
            WordRing::Masked(_) => int.to_u64().map(u64::cast_signed),
            _ => int.to_i64(),
        }
    }

    /// The integer that a word stands for.
    #[inline]
    pub(crate) fn int(self, word: i64) -> Int {
        match self {
            WordRing::Masked(mask) => (word.cast_unsigned() & mask).into(),
            _ => word.into(),
        }
    }
}

impl Affine {
    /// The size of the largest value that it may be given, so that it stays within 128 bits.
    pub const MAX_BITS: u32 = 80;

    pub(crate) fn of(poly: &Poly) -> Option<Affine> {
        let constant = Some(poly.constant_term()).filter(|constant| constant.bits() <= 120)?;
        let mut terms = Vec::new();
        for (monomial, coefficient) in poly.terms() {
            match monomial[..] {
                [] => {}
                [var] => terms.push((var.into(), coefficient.to_i64()?.try_into().ok()?)),
                _ => return None,
            }
        }
        Some(Affine { constant: constant.to_i128()?, terms })
    }
}

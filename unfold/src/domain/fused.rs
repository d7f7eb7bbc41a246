//! A whole hot ladder, described so that it can become one native function: its guard, its depth,
//! and every block. That function declines whatever it was not made for.

use super::{Arithmetic, WordRung};
use crate::algebra::Poly;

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
    Counter {
        var: usize,
        stride: Affine,
    },
    Linear {
        arithmetic: Arithmetic,
        /// The factors of each word of the vector.
        monomials: Vec<Vec<usize>>,
        /// The variables that its first words are.
        outputs: Vec<usize>,
        /// For each digit of the cycles, lowest first, the product of the rungs for each value.
        digits: Vec<Vec<WordRung>>,
    },
    Bits {
        /// Variables of one word, each with the number of its groups of four bits.
        registers: Vec<(usize, u8)>,
        /// For each rung, the image of zero, and then the 16 images of each group.
        rungs: Vec<Vec<u64>>,
    },
}

/// Native code, which is freed on drop.
pub trait Fused: Send + Sync {
    /// What [`rru_ir::program::Routine::shortcut`] then holds.
    fn address(&self) -> usize;
}

impl Affine {
    /// The size of the largest value that it may be given, so that it stays within 128 bits.
    pub const MAX_BITS: u32 = 80;

    pub(crate) fn of(poly: &Poly) -> Option<Affine> {
        let constant =
            Some(poly.constant_term()).filter(|constant| constant.bits() <= 120)?.to_i128()?;
        let terms =
            poly.terms().iter().filter(|term| !term.0.is_empty()).map(|(monomial, coefficient)| {
                match monomial[..] {
                    [var] => Some((var.into(), coefficient.to_i64()?.try_into().ok()?)),
                    _ => None,
                }
            });
        Some(Affine { constant, terms: terms.collect::<Option<_>>()? })
    }
}

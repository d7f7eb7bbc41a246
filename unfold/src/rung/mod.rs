//! What a rung is in every domain: a [`Shape`], which is a small straight-line program, and the
//! coefficients that the program reads.
//!
//! Every rung of `S' = S + N, N' = N - 1` has the shape `S' = S + a*N + b, N' = N + c`. Rung r_2 is
//! that shape with a = 4, b = -6 and c = -4. So a ladder is compiled once, however tall it grows,
//! and the code generator needs to know nothing of where a shape came from.

mod compiler;
mod fusion;
mod interpret;
mod shape;

pub use compiler::{Code, Compiler};
pub use fusion::{Affine, DIGIT_BITS, Fused, Fusion, Move, Wiring, WordLayout, WordRing};
pub use shape::{Arithmetic, GROUP_BITS, Op, Shape, companion};

use crate::algebra::Ints;
use rru_ir::int::Int;
use smallvec::SmallVec;

pub type Words = SmallVec<[i64; 16]>;

/// The coefficients of a rung, or the vector that it works on.
#[derive(Clone, Debug, PartialEq)]
pub enum Numbers {
    Words(Words),
    Integers(Ints),
}

impl Numbers {
    pub fn bytes(&self) -> usize {
        size_of::<Numbers>()
            + match self {
                Numbers::Words(words) => size_of_val(&words[..]),
                Numbers::Integers(ints) => {
                    ints.iter().map(|int| size_of::<Int>() + int.heap_bytes()).sum()
                }
            }
    }

    /// Turns words, which it takes to be signed, into integers.
    pub fn widen(&mut self) {
        if let Numbers::Words(words) = self {
            *self = Numbers::Integers(words.iter().map(|&word| word.into()).collect());
        }
    }

    /// Coefficients as the arithmetic wants them: under [`Arithmetic::Modular`], followed by their
    /// companions.
    pub fn with_companions(mut self, arithmetic: Arithmetic, modulus: Option<&Int>) -> Numbers {
        if let (Arithmetic::Modular, Numbers::Words(words)) = (arithmetic, &mut self)
            && let Some(modulus) = modulus.and_then(Int::to_u64)
        {
            for index in 0..words.len() {
                words.push(companion(words[index], modulus));
            }
        }
        self
    }

    pub fn as_words(&self) -> Option<&[i64]> {
        match self {
            Numbers::Words(words) => Some(words),
            Numbers::Integers(_) => None,
        }
    }
}

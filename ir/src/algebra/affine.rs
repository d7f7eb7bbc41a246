//! Polynomials of degree one with small coefficients, on integers too small to overflow them.

use super::Poly;
use crate::program::{WORDS, Words};
use smallvec::SmallVec;

pub struct Affine {
    constant: i128,
    terms: SmallVec<[(u8, i32); 2]>,
}

impl Affine {
    /// The size of the largest value that it may be given.
    pub const MAX_BITS: u32 = 80;

    pub fn of(poly: &Poly) -> Option<Affine> {
        let constant =
            Some(poly.constant_term()).filter(|constant| constant.bits() <= 120)?.to_i128()?;
        let terms =
            poly.terms().iter().filter(|term| !term.0.is_empty()).map(|(monomial, coefficient)| {
                match monomial[..] {
                    [var] if usize::from(var) < WORDS => {
                        Some((var as u8, coefficient.to_i64()?.try_into().ok()?))
                    }
                    _ => None,
                }
            });
        Some(Affine { constant, terms: terms.collect::<Option<_>>()? })
    }

    #[inline]
    pub fn at(&self, values: &Words) -> i128 {
        let term = |&(var, coefficient): &(u8, i32)| {
            values[usize::from(var) % WORDS] * i128::from(coefficient)
        };
        self.constant + self.terms.iter().map(term).sum::<i128>()
    }
}

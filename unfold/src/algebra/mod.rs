//! The mathematics under the ladders: polynomials, and sequences with linear recurrences.
//!
//! The modules form a chain from a step to the length of a jump. For `X' = X + N, N' = N - 1` under
//! the guard `100 - X >= 0`:
//!
//! 1. [`Poly`] holds the step and the guard's value.
//! 2. [`Closure`] finds that the step is linear on the monomials `X`, `N` and `1`.
//! 3. [`Recurrence`] finds that any sum of those, step after step, satisfies `(x - 1)^3`.
//! 4. [`leading_run`] finds from three values of `100 - X` how long it stays at or above zero.

mod binary;
mod closure;
mod modular;
mod poly;
mod sequence;
mod sign;
#[cfg(test)]
mod tests;
mod univariate;

pub use binary::BinaryPoly;
pub use closure::{Closure, Matrix};
pub use modular::Modulus;
pub use poly::{Monomial, Poly};
pub use sequence::Recurrence;
pub use sign::{Relation, leading_run};
pub use univariate::Univariate;

/// A vector that needs no allocation for the usual loop.
pub type Ints = smallvec::SmallVec<[rru_ir::int::Int; 8]>;

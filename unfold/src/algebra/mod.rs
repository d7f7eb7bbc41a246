//! The mathematics under the ladders: polynomials, and sequences with linear recurrences.

mod closure;
mod poly;
mod sequence;
mod sign;
mod univariate;

pub use closure::{Closure, Matrix};
pub use poly::{Monomial, Poly};
pub use sequence::Recurrence;
pub use sign::{Relation, leading_run};
pub use univariate::Univariate;

/// A vector that needs no allocation for the usual loop.
pub type Ints = smallvec::SmallVec<[rru_ir::int::Int; 8]>;

//! Steps that divide, where the quotient follows no short period.
//!
//! | Module | Job |
//! |---|---|
//! | `reader` | Reads a step as polynomials, with a new variable for each quotient and remainder. |
//! | `sums` | The domain for `S' = S + (A*I + B) div M`, where the dividend is a counter. |
//! | `euclid` | Adds such terms up in logarithmic time. |
//! | `quotients` | The domain for `X' = (P*X + C) div Q`, where the dividend feeds back. |
//! | `program` | Such a step as linear forms, and how to take it. |
//! | `tree` | Takes a block of those steps in nearly linear time. |
//! | `estimate` | Follows the leading bits meanwhile, for signs. |

mod estimate;
mod euclid;
mod program;
mod quotients;
mod reader;
mod sums;
#[cfg(test)]
mod tests;
mod tree;

pub use quotients::Quotients;
pub use sums::FloorSums;

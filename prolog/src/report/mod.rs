//! The unfolder's reports in Prolog's words.

mod declaration;
mod obstacle;

pub use declaration::not_associative;
pub use obstacle::cause_and_help;

//! The unfolder's reports in Prolog's words.

mod obstacle;

pub use obstacle::cause_and_help;

//! The unfolder's reports in Prolog's words.

mod declaration;
mod explain;
mod formula;
mod obstacle;
mod rules;

pub use declaration::not_associative;
pub use explain::explain;
pub use rules::{Linking, unfolded_source};

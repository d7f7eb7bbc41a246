//! Internal to `rru`, with no stable interface: text to checked rules to ladders, and the
//! reference interpreter. `docs/architecture.md` has the map.
#![forbid(unsafe_code)]

mod algebra;
pub mod arith;
pub mod builtins;
pub mod check;
pub mod domain;
pub mod error;
pub mod graph;
pub mod int;
pub mod interp;
mod ladder;
pub mod meter;
mod parallel;
pub mod plan;
pub mod program;
pub mod source;
pub mod stack;
mod sym;
pub mod syntax;
pub mod value;

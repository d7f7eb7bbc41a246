//! Internal to `rru`, with no stable interface: text to checked rules to ladders, and the
//! reference interpreter. `docs/architecture.md` has the map.
#![forbid(unsafe_code)]

pub mod arith;
pub mod builtins;
pub mod check;
pub mod error;
pub mod graph;
pub mod int;
pub mod interp;
pub mod meter;
pub mod plan;
pub mod program;
pub mod source;
pub mod stack;
pub mod syntax;
pub mod value;

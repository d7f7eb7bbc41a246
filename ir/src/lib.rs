//! Internal to `rru`, with no stable interface: values, arithmetic, the intermediate form and its
//! reference interpreter. `docs/architecture.md` has the map.
#![forbid(unsafe_code)]

pub mod arith;
mod arrays;
pub mod bignum;
pub mod builder;
pub mod error;
pub mod graph;
pub mod int;
pub mod interp;
pub mod memo;
pub mod meter;
pub mod passes;
mod print;
pub mod program;
pub mod report;
pub mod source;
pub mod stack;
pub mod sync;
pub mod value;
pub mod verify;
pub mod waiting;

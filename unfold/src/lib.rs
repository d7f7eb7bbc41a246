//! Internal to `rru`, with no stable interface: the unfolder, which turns recursions into ladders
//! of rungs. `docs/architecture.md` has the map.
#![forbid(unsafe_code)]

mod algebra;
pub mod budget;
mod domain;
mod ladder;
mod parallel;
pub mod plan;
pub mod rung;
mod step;
mod sym;

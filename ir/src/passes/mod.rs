//! Rewrites of the IR that the planner and the JIT share.

pub mod constants;
pub mod inline;
pub mod ticks;

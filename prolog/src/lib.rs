//! Internal to `rru`, with no stable interface: the front end for Prolog and CHR.
//! `docs/architecture.md` has the map.
#![forbid(unsafe_code)]

pub mod builtins;
pub mod check;
pub mod quota;
pub mod report;
pub mod syntax;

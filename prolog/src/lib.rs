//! Internal to `rru`, with no stable interface: the front end for Prolog and CHR.
//! `docs/architecture.md` has the map. A module imports only those before it in this order: `quota`,
//! `syntax`, `arith`, `builtins`, `check`, `report`.
#![forbid(unsafe_code)]

pub mod arith;
pub mod builtins;
pub mod check;
pub mod quota;
pub mod report;
pub mod syntax;

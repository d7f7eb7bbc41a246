//! Internal to `rru`, with no stable interface: programs as native code.
//!
//! Each module uses only those before it: `lir`, `backend`, `runtime`, `prepare`, `lower`, `table`
//! and `direct`, `code`, `ways`. Beside them `rungs` compiles what the unfolder derives.

pub mod backend;
mod code;
mod direct;
pub mod lir;
mod lower;
pub mod machine;
mod prepare;
mod rungs;
mod runtime;
mod short;
pub mod system;
mod table;
#[cfg(test)]
mod tests;
mod waiting;
mod ways;

pub use backend::{Backend, HAS_LLVM, Listing};
pub use code::Code;
pub use rungs::RungCompiler;
pub use runtime::Ending;
pub use short::ShortCalls;
pub use ways::{Callable, Restart, loader};

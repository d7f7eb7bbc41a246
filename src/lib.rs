//! A JIT runtime for recursive Prolog and CHR rules. You write the obvious recursion; rru unfolds
//! it as calls get deeper, so that it runs like the expert's algorithm, with the same answer.
//!
//! ```
//! let program = rru::Engine::new().load(
//!     "sum.pl",
//!     "sum(0, 0).
//!      sum(N, S) :- N > 0, M is N - 1, sum(M, T), S is T + N.",
//! )?;
//! let sum = program.typed::<u64, u128>("sum")?;
//! assert_eq!(sum.call(8192)?, Some(33_558_528));
//! # Ok::<(), rru::Error>(())
//! ```
//!
//! An [`Engine`] holds limits and options, and loads a [`Program`]. A program gives a [`Function`]
//! or a [`TypedFunction`] by name, or a [`Query`] from text. Each of these is a handle: cheap to
//! clone, `Send + Sync`, and keeping alive all that it needs. A call gives `Ok(None)` when the
//! rules fail, and after an [`Error`] every handle is still usable. A [`Monitor`] cancels a call
//! and counts its steps.
#![deny(unsafe_code)]
#![warn(missing_docs)]

#[allow(unsafe_code)]
mod c_abi;
mod call;
mod convert;
mod engine;
mod error;
mod function;
mod host;
mod monitor;
mod program;
mod text;
mod value;

pub use convert::{FromValue, FromValues, IntoValues};
pub use engine::{Backend, Engine, EngineBuilder, Rung, Strategy};
pub use error::{Error, ErrorKind, Location, Result};
pub use function::{Function, Listing, TypedFunction};
pub use host::HostResult;
pub use monitor::Monitor;
pub use program::{Program, Query, Stats};
pub use value::{Integer, Value};

const _: () = {
    const fn is_handle<T: Clone + Send + Sync + 'static>() {}
    is_handle::<(Engine, Program, Function, TypedFunction<u64, u64>, Query)>();
    is_handle::<(Monitor, Value, Integer, Error)>();
};

#[cfg(doctest)]
#[doc = include_str!("../docs/embedding.md")]
struct Manual;

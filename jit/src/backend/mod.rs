//! Turns batches of low-level functions into machine code, with either code generator.

mod cranelift;
#[cfg(feature = "llvm")]
mod llvm;

use crate::lir::Function;
use rru_ir::error::{Error, ErrorKind, Result};
use rru_ir::sync::Pass;
use std::fmt::Display;

/// Whether this build has the LLVM back end.
pub const HAS_LLVM: bool = cfg!(feature = "llvm");

/// A code generator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    Cranelift,
    Llvm,
    /// Cranelift first, and then LLVM for hot code if this build has it.
    Tiered,
}

/// A form in which code is shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listing {
    Clif,
    Llvm,
    Asm,
}

/// The machine code of some functions, which is freed on drop.
pub struct Batch {
    addresses: Vec<usize>,
    _owner: Box<dyn Send + Sync>,
}

/// How hard Cranelift optimises. With the least it does not ask for the processor's features either,
/// which a virtual one is slow to tell.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    Least,
    Full,
}

impl Batch {
    /// Compiles on the calling thread. `Tiered` means Cranelift here.
    pub fn compile(functions: &[Function], backend: Backend) -> Result<Batch> {
        Batch::with_effort(functions, backend, Effort::Full)
    }

    /// Sooner, for functions that leave an optimiser nothing to do.
    pub fn compile_as_written(functions: &[Function], backend: Backend) -> Result<Batch> {
        Batch::with_effort(functions, backend, Effort::Least)
    }

    fn with_effort(functions: &[Function], backend: Backend, effort: Effort) -> Result<Batch> {
        backend.check()?;
        // The code generators have locks of their own.
        let _pass = Pass::take();
        // Both code generators recurse, and the calling thread's stack may be small.
        rru_ir::stack::ample(|| match backend {
            #[cfg(feature = "llvm")]
            Backend::Llvm => llvm::compile(functions),
            _ => cranelift::compile(functions, effort),
        })
    }

    /// The `extern "C"` function at this position of the batch, valid while the batch lives.
    pub fn address(&self, index: usize) -> *const u8 {
        std::ptr::with_exposed_provenance(self.addresses[index])
    }
}

/// The optimised form of the functions. The back end matters only to `Listing::Asm`.
pub fn listing(functions: &[Function], backend: Backend, listing: Listing) -> Result<String> {
    listing_at(Effort::Full, functions, backend, listing)
}

/// The same for functions that are compiled with this effort.
pub fn listing_at(
    effort: Effort,
    functions: &[Function],
    backend: Backend,
    listing: Listing,
) -> Result<String> {
    let _pass = Pass::take();
    rru_ir::stack::ample(|| match (listing, backend) {
        #[cfg(feature = "llvm")]
        (Listing::Llvm, _) | (Listing::Asm, Backend::Llvm) => llvm::listing(functions, listing),
        #[cfg(not(feature = "llvm"))]
        (Listing::Llvm, _) | (Listing::Asm, Backend::Llvm) => Err(no_llvm()),
        _ => cranelift::listing(functions, listing, effort),
    })
}

impl Backend {
    /// Refuses a back end that this build lacks.
    pub fn check(self) -> Result<()> {
        if self == Backend::Llvm && !HAS_LLVM { Err(no_llvm()) } else { Ok(()) }
    }
}

fn no_llvm() -> Error {
    Error::program("this build of rru has no LLVM back end")
        .with_help("install LLVM 19 (Debian's llvm-19-dev), and build rru with `--features llvm`")
}

fn failed(cause: impl Display) -> Error {
    Error::new(ErrorKind::Internal, format!("native code could not be made: {cause}"))
}

//! Internal to `rru`, with no stable interface: programs as native code.

pub mod backend;
pub mod lir;

use rru_ir::error::{Error, Result};
use rru_ir::meter::Meter;
use rru_ir::program::{Outputs, Program};
use rru_ir::value::Value;
use std::sync::Arc;
use std::time::Duration;

/// Whether this build has the LLVM back end.
pub const HAS_LLVM: bool = cfg!(feature = "llvm");

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    Cranelift,
    Llvm,
    /// Cranelift first, and then LLVM for hot code if this build has it.
    Tiered,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listing {
    Clif,
    Llvm,
    Asm,
}

/// A program's native code, which is freed on drop.
pub struct Code {
    _program: Arc<Program>,
}

impl Code {
    pub fn new(program: Arc<Program>, _backend: Backend) -> Result<Code> {
        Ok(Code { _program: program })
    }

    pub fn call(&self, _inputs: &[Value], _meter: &mut Meter) -> Result<Option<Outputs>> {
        Err(Error::runtime("unwritten"))
    }

    pub fn listing(&self, _listing: Listing) -> Result<String> {
        Err(Error::runtime("unwritten"))
    }

    pub fn compile_time(&self) -> Duration {
        Duration::ZERO
    }
}

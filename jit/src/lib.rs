//! Internal to `rru`, with no stable interface: programs as native code.

pub mod backend;
mod direct;
pub mod lir;
mod lower;
mod prepare;
mod rungs;
mod runtime;
mod table;
#[cfg(test)]
mod tests;

pub use rungs::RungCompiler;

use direct::Direct;
use prepare::Module;
use rru_ir::error::Result;
use rru_ir::meter::Meter;
use rru_ir::program::{Function, Outputs, Program};
use rru_ir::value::Value;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};
use table::Table;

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

/// How a call without an error ended. It is a whole word, so that a result with one comes back in
/// registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(usize)]
pub enum Ending {
    Failure,
    Success,
}

/// A program's native code, which is made as it is first called and freed on drop.
pub struct Code {
    program: Arc<Program>,
    backend: Backend,
    inputs: usize,
    outputs: usize,
    table: OnceLock<Result<Arc<Table>>>,
    direct: Direct,
}

impl Code {
    pub fn new(program: Arc<Program>, backend: Backend) -> Result<Code> {
        backend.check()?;
        let &Function { inputs, outputs, .. } = program.function(program.entry);
        let direct = Direct::new(&program);
        Ok(Code { program, backend, inputs, outputs, table: OnceLock::new(), direct })
    }

    /// Does what [`rru_ir::interp::run`] does. A routine may call this again.
    pub fn call(&self, inputs: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        let mut outputs = Outputs::from_elem(Value::Nil, self.outputs);
        let ending = self.call_into(inputs, &mut outputs, meter)?;
        Ok((ending == Ending::Success).then_some(outputs))
    }

    /// Answers a call that is a few fused jumps on integers, with no meter, or else declines it. The
    /// outputs must be `[]`, and some may be written even if it declines.
    #[inline(always)]
    pub fn call_directly(&self, inputs: &[Value], outputs: &mut [Value]) -> bool {
        self.direct.call(inputs, outputs)
    }

    /// Learns from a call that [`Code::call_directly`] declined, and that then succeeded.
    #[inline]
    pub fn observe(&self, inputs: &[Value], outputs: &[Value], meter: &Meter) {
        if meter.rungs_applied > 0 && inputs.iter().chain(outputs).all(|v| v.as_int().is_some()) {
            self.direct.observe(&self.program, self.backend, meter);
        }
    }

    /// The quickest general call, because it moves no value. The outputs are written on success.
    #[inline]
    pub fn call_into(
        &self,
        inputs: &[Value],
        outputs: &mut [Value],
        meter: &mut Meter,
    ) -> Result<Ending> {
        assert!(inputs.len() == self.inputs && outputs.len() == self.outputs);
        runtime::call(self.table()?, &mut runtime::Arguments { inputs, outputs }, meter)
    }

    /// The code of every function that the entry reaches, called yet or not, and then of rungs.
    pub fn listing(&self, listing: Listing, rungs: Vec<lir::Function>) -> Result<String> {
        backend::listing(&[self.table()?.all_lowered(), rungs].concat(), self.backend, listing)
    }

    /// The time spent so far on making code, in the background too.
    pub fn compile_time(&self) -> Duration {
        self.made().map_or(Duration::ZERO, Table::compile_time) + self.direct.compile_time()
    }

    #[inline]
    fn table(&self) -> Result<&Table> {
        let table = self.table.get_or_init(|| {
            let started = Instant::now();
            Table::new(Module::new(&self.program), self.backend, started)
        });
        table.as_deref().map_err(Clone::clone)
    }

    fn made(&self) -> Option<&Table> {
        self.table.get()?.as_deref().ok()
    }
}

impl Drop for Code {
    fn drop(&mut self) {
        self.made().inspect(|table| table.finish_upgrade());
    }
}

//! A program's native code, and the calls of it.

use crate::backend::{self, Backend, Effort, Listing};
use crate::direct::Direct;
use crate::lir;
use crate::prepare::Module;
use crate::runtime::{self, Ending};
use crate::table::Table;
use crate::waiting;
use rru_ir::error::Result;
use rru_ir::meter::Meter;
use rru_ir::program::{Function, Outputs, Program};
use rru_ir::sync::OnceLock;
use rru_ir::value::Value;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// A program's native code, which is made as it is first called and freed on drop.
pub struct Code {
    program: Arc<Program>,
    backend: Backend,
    inputs: usize,
    pub(crate) outputs: usize,
    table: Arc<OnceLock<Result<Arc<Table>>>>,
    direct: Direct,
}

impl Code {
    /// Compiles nothing yet.
    pub fn new(program: Arc<Program>, backend: Backend) -> Result<Code> {
        backend.check()?;
        let &Function { inputs, outputs, .. } = program.function(program.entry);
        let direct = Direct::new(&program);
        Ok(Code { program, backend, inputs, outputs, table: Arc::default(), direct })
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
        runtime::call(
            &self.table(meter)?.target(),
            &mut runtime::Arguments { inputs, outputs },
            meter,
        )
    }

    /// The code that calls run: that of every function that the entry reaches, which is compiled now
    /// if no call has reached it yet; then any entry for direct calls; and then the rungs.
    pub fn listing(
        &self,
        listing: Listing,
        rungs: Vec<(lir::Function, Effort)>,
        meter: &Meter,
    ) -> Result<String> {
        let table = self.table(meter)?;
        let direct = self.direct.lowered().into_iter().map(|direct| (direct, Effort::Full));
        let others = direct.chain(rungs);
        if listing == Listing::Llvm {
            // LLVM's tools read one module.
            let mut functions = table.all_lowered();
            functions.extend(others.map(|(function, _)| function));
            return backend::listing(&functions, self.backend, listing);
        }
        let mut text = table.listing(listing, meter)?;
        for (function, effort) in others {
            text += &backend::listing_at(effort, &[function], self.backend, listing)?;
        }
        Ok(text)
    }

    /// The time spent so far on making code, in the background too.
    pub fn compile_time(&self) -> Duration {
        self.made().map_or(Duration::ZERO, Table::compile_time) + self.direct.compile_time()
    }

    #[inline]
    fn table(&self, meter: &Meter) -> Result<&Table> {
        loop {
            match self.table.get() {
                Some(table) => return table.as_deref().map_err(Clone::clone),
                None => self.make_table(meter)?,
            }
        }
    }

    #[cold]
    fn make_table(&self, meter: &Meter) -> Result<()> {
        let table = self.table.clone();
        let program = self.program.clone();
        let backend = self.backend;
        waiting::compile(&self.program, backend, meter, move || {
            let started = Instant::now();
            table.get_or_init(|| Table::new(Module::new(&program), backend, started));
            Ok(())
        })
    }

    pub(crate) fn made(&self) -> Option<&Table> {
        self.table.get()?.as_deref().ok()
    }
}

impl Drop for Code {
    fn drop(&mut self) {
        self.made().inspect(|table| table.finish_upgrade());
    }
}

//! A compiled function, and its calls under an engine's limits.

use crate::engine::Engine;
use crate::error::{Result, caught};
use crate::monitor::Monitor;
use rru_ir::error::Result as IrResult;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::program::Program;
use rru_ir::value::Value as IrValue;
use rru_ir::verify;
use rru_jit::{Callable, Code, Ending, Restart, RungCompiler};
use rru_prolog::check::{Database, Inputs};
use rru_unfold::plan::Planner;
use std::sync::Arc;
use std::time::Duration;

/// What a program shares with its functions.
pub(crate) struct Loaded {
    pub(crate) engine: Engine,
    pub(crate) database: Database,
    pub(crate) planner: Arc<Planner>,
    /// None under the interpreter, which is also what runs where the system forbids new code.
    pub(crate) native: Option<rru_jit::Backend>,
    pub(crate) rungs: Option<RungCompiler>,
}

/// A function, ready to be called.
pub(crate) struct Compiled {
    pub(crate) loaded: Arc<Loaded>,
    pub(crate) callable: Callable,
    inputs: Inputs,
}

impl Compiled {
    pub(crate) fn new(
        loaded: &Arc<Loaded>,
        checked: Program,
        inputs: Inputs,
    ) -> IrResult<Compiled> {
        verify::after("the front end", &checked);
        let planned = loaded.planner.plan(checked);
        let planned = planned.map_err(|found| rru_prolog::report::not_associative(&found))?;
        let callable = Callable::new(planned, loaded.native, Restart::Harmless)?;
        // A host's function may take any time, and a trial that fails would repeat it.
        if !loaded.engine.0.hosts.is_empty() {
            callable.skip_trial();
        }
        Ok(Compiled { loaded: loaded.clone(), callable, inputs })
    }

    /// The time spent so far on native code, which is made as it is first called.
    pub(crate) fn code_time(&self) -> Duration {
        self.callable.code.as_ref().map_or(Duration::ZERO, Code::compile_time)
    }

    pub(crate) fn entry(&self) -> &rru_ir::program::Function {
        let planned = &self.callable.planned;
        planned.function(planned.entry)
    }

    #[inline]
    pub(crate) fn meter(&self) -> Meter<'_> {
        let mut meter = Meter::new(&self.loaded.engine.0.limits);
        meter.retained_bytes = self.loaded.planner.cached_bytes();
        meter
    }

    /// Tries the first way. If it answers, the inputs and the outputs are integers that own no memory.
    #[inline(always)]
    pub(crate) fn call_directly(&self, inputs: &[IrValue], outputs: &mut [IrValue]) -> bool {
        self.callable.call_directly(inputs, outputs)
    }

    /// Tries the ways after the first.
    #[inline(never)]
    pub(crate) fn call(
        &self,
        inputs: &mut [IrValue],
        outputs: &mut [IrValue],
        monitor: Option<&Monitor>,
    ) -> Result<Ending> {
        caught(|| match monitor {
            None => {
                let meter = &mut self.meter();
                let ending = self.run(inputs, outputs, meter)?;
                if let (Some(code), Ending::Success) = (&self.callable.code, ending) {
                    code.observe(inputs, outputs, meter);
                }
                Ok(ending)
            }
            Some(monitor) => monitor.watch(self.meter(), |meter| self.run(inputs, outputs, meter)),
        })
    }

    #[inline]
    fn run(
        &self,
        inputs: &mut [IrValue],
        outputs: &mut [IrValue],
        meter: &mut Meter,
    ) -> IrResult<Ending> {
        if inputs.iter().any(|input| input.as_int().is_none()) {
            self.inputs.prepare(inputs, meter)?;
        }
        self.callable.call(inputs, outputs, meter)
    }

    pub(crate) fn warm(&self, depth: &Int) -> IrResult<()> {
        self.callable.skip_trial();
        self.loaded.planner.warm(&self.callable.planned, depth, &mut self.meter())
    }
}

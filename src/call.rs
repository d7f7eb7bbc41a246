//! The ways to make a call.
//!
//! They are tried in the order of [`WAYS`]. Each may decline, even midway, except the last. Rules have
//! no effects, so the next way just starts again.

use crate::engine::{Backend, Engine, EngineBuilder};
use crate::error::{Result, caught};
use crate::monitor::Monitor;
use rru_ir::error::{ErrorKind, Result as IrResult};
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::program::{Outputs, Program};
use rru_ir::value::Value as IrValue;
use rru_ir::{interp, verify};
use rru_jit::{Code, Ending, RungCompiler, system};
use rru_prolog::check::{Database, Inputs};
use rru_unfold::plan::Planner;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

const WAYS: [Way; 4] = [Way::Direct, Way::Trial, Way::General, Way::Interpreter];

#[derive(Clone, Copy)]
enum Way {
    /// A few fused jumps on integers, on the caller's stack. Making a meter would take longer, so
    /// this way comes before there is one, and a call under a monitor passes it by.
    Direct,
    /// A function's first call, interpreted while it is short, in case it is the only one.
    Trial,
    /// Native code on the runtime's stack and heap. It declines if the system forbids new code.
    General,
    Interpreter,
}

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
    pub(crate) planned: Arc<Program>,
    /// None under the interpreter.
    pub(crate) code: Option<Code>,
    has_trial: AtomicBool,
    /// Set if the system has come to forbid new code since the program was loaded.
    is_code_refused: AtomicBool,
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
        let planned =
            Arc::new(planned.map_err(|found| rru_prolog::report::not_associative(&found))?);
        let EngineBuilder { backend, hosts, .. } = &*loaded.engine.0;
        let code = loaded.native.map(|native| Code::new(planned.clone(), native)).transpose()?;
        // A host's function may take any time, and a trial that fails would repeat it.
        let has_trial = AtomicBool::new(*backend == Backend::Tiered && hosts.is_empty());
        Ok(Compiled {
            loaded: loaded.clone(),
            planned,
            code,
            has_trial,
            is_code_refused: AtomicBool::new(false),
            inputs,
        })
    }

    /// The time spent so far on native code, which is made as it is first called.
    pub(crate) fn code_time(&self) -> Duration {
        self.code.as_ref().map_or(Duration::ZERO, Code::compile_time)
    }

    pub(crate) fn entry(&self) -> &rru_ir::program::Function {
        self.planned.function(self.planned.entry)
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
        matches!(self.attempt(WAYS[0], inputs, outputs, None), Ok(Some(Ending::Success)))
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
                if let (Some(code), Ending::Success) = (&self.code, ending) {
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
        for &way in &WAYS[1..] {
            if let Some(ending) = self.attempt(way, inputs, outputs, Some(meter))? {
                return Ok(ending);
            }
        }
        unreachable!("the interpreter declines nothing")
    }

    /// `None` if the way declines.
    #[inline(always)]
    fn attempt(
        &self,
        way: Way,
        inputs: &[IrValue],
        outputs: &mut [IrValue],
        meter: Option<&mut Meter>,
    ) -> IrResult<Option<Ending>> {
        Ok(match (way, &self.code, meter) {
            (Way::Direct, Some(code), None) => {
                code.call_directly(inputs, outputs).then_some(Ending::Success)
            }
            (Way::Trial, Some(_), Some(meter)) if self.takes_trial() => {
                interp::try_briefly(&self.planned, inputs, meter)
                    .map(|answer| deliver(answer, outputs))
            }
            (Way::General, Some(code), Some(meter)) if !self.is_code_refused.load(Relaxed) => {
                let retained_bytes = meter.retained_bytes;
                match code.call_into(inputs, outputs, meter) {
                    Err(error) if error.kind() == ErrorKind::Internal && !system::allows_code() => {
                        self.is_code_refused.store(true, Relaxed);
                        meter.restart(retained_bytes);
                        None
                    }
                    ending => Some(ending?),
                }
            }
            (Way::Interpreter, _, Some(meter)) => {
                Some(deliver(interp::run(&self.planned, inputs, meter)?, outputs))
            }
            _ => None,
        })
    }

    /// Only one call gets the trial, and later ones write nothing to find that out.
    #[inline]
    fn takes_trial(&self) -> bool {
        self.has_trial.load(Relaxed) && self.has_trial.swap(false, Relaxed)
    }

    pub(crate) fn warm(&self, depth: &Int) -> IrResult<()> {
        self.has_trial.store(false, Relaxed);
        self.loaded.planner.warm(&self.planned, depth, &mut self.meter())
    }
}

fn deliver(answer: Option<Outputs>, outputs: &mut [IrValue]) -> Ending {
    let Some(mut answer) = answer else { return Ending::Failure };
    outputs.swap_with_slice(&mut answer);
    Ending::Success
}

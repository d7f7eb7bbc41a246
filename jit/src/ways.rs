//! The ways to make a call.
//!
//! They are tried in the order of [`WAYS`]. Each may decline, even midway, except the last. A call
//! changes nothing but its arrays, so the next way just starts again.

use crate::backend::Backend;
use crate::code::Code;
use crate::runtime::Ending;
use crate::system;
use rru_ir::error::{ErrorKind, Result};
use rru_ir::interp;
use rru_ir::meter::Meter;
use rru_ir::program::{Outputs, Program};
use rru_ir::value::Value;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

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

/// Whether a call that has begun may be made again on the same inputs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Restart {
    Harmless,
    /// The inputs hold arrays, which the first attempt may have changed.
    Forbidden,
}

/// A planned program, ready to be called.
pub struct Callable {
    pub planned: Arc<Program>,
    /// None under the interpreter.
    pub code: Option<Code>,
    restart: Restart,
    has_trial: AtomicBool,
    /// Set if the system has come to forbid new code since the program was loaded.
    is_code_refused: AtomicBool,
}

impl Callable {
    /// With no back end, the program is interpreted.
    pub fn new(planned: Program, native: Option<Backend>, restart: Restart) -> Result<Callable> {
        let planned = Arc::new(planned);
        let code = native.map(|native| Code::new(planned.clone(), native)).transpose()?;
        let has_trial = native == Some(Backend::Tiered) && restart == Restart::Harmless;
        Ok(Callable {
            planned,
            code,
            restart,
            has_trial: AtomicBool::new(has_trial),
            is_code_refused: AtomicBool::new(false),
        })
    }

    /// Makes even the first call run as native code.
    pub fn skip_trial(&self) {
        self.has_trial.store(false, Relaxed);
    }

    /// Tries the first way. If it answers, the inputs and the outputs are integers that own no memory.
    #[inline(always)]
    pub fn call_directly(&self, inputs: &[Value], outputs: &mut [Value]) -> bool {
        matches!(self.attempt(WAYS[0], inputs, outputs, None), Ok(Some(Ending::Success)))
    }

    /// Tries the ways after the first.
    #[inline]
    pub fn call(
        &self,
        inputs: &[Value],
        outputs: &mut [Value],
        meter: &mut Meter,
    ) -> Result<Ending> {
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
        inputs: &[Value],
        outputs: &mut [Value],
        meter: Option<&mut Meter>,
    ) -> Result<Option<Ending>> {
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
                        if self.restart == Restart::Forbidden {
                            return Err(error);
                        }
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
}

fn deliver(answer: Option<Outputs>, outputs: &mut [Value]) -> Ending {
    let Some(mut answer) = answer else { return Ending::Failure };
    outputs.swap_with_slice(&mut answer);
    Ending::Success
}

/// For recursions that are planned late, which run as programs of their own.
pub fn loader(native: Option<Backend>) -> rru_unfold::plan::Loader {
    Box::new(move |program| {
        let Some(native) = native else {
            return Ok(Box::new(move |inputs, meter| interp::run(&program, inputs, meter)));
        };
        let code = Code::new(Arc::new(program), native)?;
        Ok(Box::new(move |inputs, meter| code.call(inputs, meter)))
    })
}

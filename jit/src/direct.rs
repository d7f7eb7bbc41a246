//! Direct calls. Once a ladder is fused, a call on integers is often one jump and a base case. That
//! needs no heap, no meter and no stack of its own, and making them ready costs more than the jump.
//!
//! So the entry is compiled a second time, with only the routes that do not recurse. That code has
//! no effect, and declines all else: the call then starts again in the general way.

use crate::backend::{Backend, Batch};
use crate::prepare::{Module, flatten};
use crate::runtime::{Entry, direct};
use crate::{lir, lower};
use rru_ir::meter::Meter;
use rru_ir::program::{Callee, Function, Node, Program, Routine};
use rru_ir::sync::OnceLock;
use rru_ir::value::Value;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// A call that is declined has done some work in vain. When such calls lead those that were answered by
/// this many, no more are tried.
const MAX_MISSES: u32 = 256;

pub struct Direct {
    /// The routines that can be fused.
    ladders: Vec<Arc<dyn Routine>>,
    slot: Slot,
}

/// An entry that is used while it answers most calls.
#[derive(Default)]
pub struct Slot {
    /// None inside if the program's entry does not suit direct calls.
    pub compiled: OnceLock<Option<Compiled>>,
    misses: AtomicU32,
}

impl Slot {
    #[inline(always)]
    pub fn call(&self, inputs: &[Value], outputs: &mut [Value]) -> bool {
        let misses = self.misses.load(Relaxed);
        let Some(Some(compiled)) = self.compiled.get().filter(|_| misses < MAX_MISSES) else {
            return false;
        };
        let answered = compiled.call(inputs, outputs);
        // Threads that are all answered share no write.
        if answered && misses > 0 {
            self.misses.store(misses - 1, Relaxed);
        }
        answered
    }

    /// Takes note of a call that the entry, if there is one yet, should have answered.
    #[inline]
    pub fn note_miss(&self) {
        let misses = self.misses.load(Relaxed);
        if misses < MAX_MISSES && self.compiled.get().is_some() {
            self.misses.store(misses + 1, Relaxed);
        }
    }
}

pub struct Compiled {
    entry: Entry,
    /// Of inputs and of outputs.
    counts: (usize, usize),
    time: Duration,
    _batch: Batch,
    /// The code points into it.
    module: Module,
}

impl Direct {
    pub fn new(program: &Program) -> Direct {
        let nodes = program.functions.iter().flat_map(|function| &function.nodes);
        let ladders = nodes.filter_map(|node| match node {
            Node::Call { callee: Callee::Routine(routine), .. } => {
                routine.shortcut().map(|_| routine.clone())
            }
            _ => None,
        });
        Direct { ladders: ladders.collect(), slot: Slot::default() }
    }

    #[inline(always)]
    pub fn call(&self, inputs: &[Value], outputs: &mut [Value]) -> bool {
        self.slot.call(inputs, outputs)
    }

    /// Takes note of a general call that jumped.
    pub fn observe(&self, program: &Program, backend: Backend, meter: &Meter) {
        self.slot.note_miss();
        if meter.single_steps == 0 && self.ladders.iter().any(is_fused) {
            self.slot.compiled.get_or_init(|| Compiled::new(program, backend, 1));
        }
    }

    /// The entry for direct calls, if one has been compiled.
    pub fn lowered(&self) -> Option<lir::Function> {
        Some(lower::direct(&self.slot.compiled.get()?.as_ref()?.module))
    }

    pub fn compile_time(&self) -> Duration {
        self.slot.compiled.get().and_then(Option::as_ref).map_or(Duration::ZERO, |code| code.time)
    }
}

fn is_fused(ladder: &Arc<dyn Routine>) -> bool {
    ladder.shortcut().is_some_and(|address| address.load(Relaxed) != 0)
}

impl Compiled {
    #[cold]
    pub fn new(program: &Program, backend: Backend, depth: usize) -> Option<Compiled> {
        let started = Instant::now();
        let module = Module::new(&flatten(program, depth));
        if module.needs.buffer_words > direct::BUFFER_WORDS {
            return None;
        }
        let batch = Batch::compile(&[lower::direct(&module)], backend).ok()?;
        // SAFETY: it is lowered with this signature, and its batch and module are kept with it.
        let entry = unsafe { std::mem::transmute::<*const u8, Entry>(batch.address(0)) };
        let &Function { inputs, outputs, .. } = program.function(program.entry);
        let (counts, time) = ((inputs, outputs), started.elapsed());
        Some(Compiled { entry, counts, time, _batch: batch, module })
    }

    #[inline(always)]
    pub fn call(&self, inputs: &[Value], outputs: &mut [Value]) -> bool {
        // SAFETY: it was lowered for a direct call, and its module's buffer fits one.
        (inputs.len(), outputs.len()) == self.counts
            && unsafe { direct::call(self.entry, inputs, outputs) }
    }
}

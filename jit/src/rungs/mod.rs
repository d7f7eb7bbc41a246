//! Native code for rungs whose coefficients are words: code for each, with immediates, and for a hot
//! ladder one function for all of it.

mod digits;
mod fused;
mod pair;
mod sums;
mod switch;

use crate::Backend;
use crate::backend::Batch;
use crate::lir::Function;
use rru_ir::error::Result;
use rru_ir::sync::Mutex;
use rru_unfold::domain::{Arithmetic, Compiler, Fused, Fusion, Native, WordRung};
use std::sync::{Arc, Weak};

/// Rungs share a function up to this many coefficients, because a function costs Cranelift more
/// than a small rung does.
const MAX_ENTRIES: usize = 128;

/// Clones share the record of what they have made.
#[derive(Clone)]
pub struct RungCompiler {
    backend: Backend,
    made: Arc<Mutex<Vec<Weak<Made>>>>,
}

/// Code, with its source for listings.
struct Made {
    batch: Batch,
    functions: Vec<Function>,
}

/// Takes the vector and the rung's place in the function, and gives 1; or 0 if it might overflow.
type RungCode = unsafe extern "C" fn(*mut i64, usize) -> u64;

struct CompiledRung {
    code: RungCode,
    place: usize,
    size: usize,
    _owner: Arc<Made>,
}

struct CompiledLadder {
    code: Arc<Made>,
    _tables: Vec<Box<[i64]>>,
}

impl RungCompiler {
    pub fn new(backend: Backend) -> RungCompiler {
        RungCompiler { backend, made: Arc::default() }
    }

    /// The rungs and fused ladders that are in use, oldest first.
    pub fn functions(&self) -> Vec<Function> {
        let made = self.made.lock();
        made.iter().filter_map(Weak::upgrade).flat_map(|made| made.functions.clone()).collect()
    }

    fn record(&self, batch: Batch, functions: Vec<Function>) -> Arc<Made> {
        let new = Arc::new(Made { batch, functions });
        let mut made = self.made.lock();
        made.retain(|old| old.strong_count() > 0);
        made.push(Arc::downgrade(&new));
        new
    }
}

impl Made {
    fn address(&self, index: usize) -> *const u8 {
        self.batch.address(index)
    }
}

impl Compiler for RungCompiler {
    fn rungs(
        &self,
        name: &str,
        level: usize,
        arithmetic: Arithmetic,
        rungs: &[WordRung],
    ) -> Result<Vec<Box<dyn Native>>> {
        let entries = |rung: &WordRung| rung.0.iter().map(Vec::len).sum::<usize>();
        let together = (MAX_ENTRIES / rungs.iter().map(entries).fold(1, usize::max)).max(1);
        let function = |(rungs, first): (&[WordRung], usize)| {
            let name = format!("{name} r_{first} to r_{}", first + rungs.len() - 1);
            switch::function(name, arithmetic, rungs)
        };
        let groups = rungs.chunks(together).zip((level..).step_by(together));
        let functions: Vec<Function> = groups.map(function).collect();
        let batch = self.record(Batch::compile_as_written(&functions, self.backend)?, functions);
        let native = |(index, rung): (usize, &WordRung)| {
            let (address, place) = (batch.address(index / together), index % together);
            // SAFETY: `switch::function` has this signature, and the rung keeps the batch alive.
            let code = unsafe { std::mem::transmute::<*const u8, RungCode>(address) };
            Box::new(CompiledRung { code, place, size: rung.0.len(), _owner: batch.clone() }) as _
        };
        Ok(rungs.iter().enumerate().map(native).collect())
    }

    fn fuse(&self, fusion: &Fusion) -> Result<Box<dyn Fused>> {
        let (function, tables) = fused::function(fusion);
        let functions = vec![function];
        let code = self.record(Batch::compile(&functions, self.backend)?, functions);
        Ok(Box::new(CompiledLadder { code, _tables: tables }))
    }
}

impl Native for CompiledRung {
    fn apply(&self, vector: &mut [i64]) -> bool {
        // SAFETY: the code touches only the first `size` words.
        vector.len() == self.size && unsafe { (self.code)(vector.as_mut_ptr(), self.place) } == 1
    }
}

impl Fused for CompiledLadder {
    fn address(&self) -> usize {
        self.code.address(0).expose_provenance()
    }
}

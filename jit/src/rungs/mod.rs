//! Native code for rungs whose coefficients are words: one function for each, with immediates, and
//! for a hot ladder one function for all of it.

mod fused;
mod pair;
mod sums;

use crate::Backend;
use crate::backend::Batch;
use crate::lir::{Builder, Function, Val};
use parking_lot::Mutex;
use rru_ir::domain::{Arithmetic, Compiler, Fused, Fusion, Native, WordRung};
use rru_ir::error::Result;

use std::sync::{Arc, Weak};
use sums::{Coefficient, Sums};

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

/// Takes the vector, and gives 1; or 0 on overflow.
type RungCode = unsafe extern "C" fn(*mut i64) -> u64;

struct CompiledRung {
    code: RungCode,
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

    fn compile(&self, functions: Vec<Function>) -> Result<Arc<Made>> {
        let new = Arc::new(Made { batch: Batch::compile(&functions, self.backend)?, functions });
        let mut made = self.made.lock();
        made.retain(|old| old.strong_count() > 0);
        made.push(Arc::downgrade(&new));
        Ok(new)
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
        let function = |(rung, level)| rung_function(format!("{name} r_{level}"), arithmetic, rung);
        let functions: Vec<Function> = rungs.iter().zip(level..).map(function).collect();
        let batch = self.compile(functions)?;
        let native = |(index, rung): (usize, &WordRung)| {
            // SAFETY: `rung_function` has this signature, and the rung keeps the batch alive.
            let code = unsafe { std::mem::transmute::<*const u8, RungCode>(batch.address(index)) };
            Box::new(CompiledRung { code, size: rung.0.len(), _owner: batch.clone() }) as _
        };
        Ok(rungs.iter().enumerate().map(native).collect())
    }

    fn fuse(&self, fusion: &Fusion) -> Result<Box<dyn Fused>> {
        let (function, tables) = fused::function(fusion);
        Ok(Box::new(CompiledLadder { code: self.compile(vec![function])?, _tables: tables }))
    }
}

impl Native for CompiledRung {
    fn apply(&self, vector: &mut [i64]) -> bool {
        // SAFETY: the code touches only the first `size` words.
        vector.len() == self.size && unsafe { (self.code)(vector.as_mut_ptr()) } == 1
    }
}

impl Fused for CompiledLadder {
    fn address(&self) -> usize {
        self.code.address(0).expose_provenance()
    }
}

fn rung_function(name: String, arithmetic: Arithmetic, rung: &WordRung) -> Function {
    let mut sums = Sums::new(Builder::new(name, 1, 1), arithmetic);
    let address = sums.builder.param(0);
    let vector: Vec<Val> =
        (0..rung.0.len() as i32).map(|index| sums.builder.load(address, 8 * index)).collect();
    let row = |row: &Vec<(usize, i64)>| {
        sums.sum(
            row.iter()
                .map(|&(column, word)| (vector[column], Coefficient::immediate(word, arithmetic)))
                .collect(),
        )
    };
    let next: Vec<Val> = rung.0.iter().map(row).collect();
    for (index, word) in (0..).zip(next) {
        if word != vector[index as usize] {
            sums.builder.store(address, 8 * index, word);
        }
    }
    sums.finish()
}

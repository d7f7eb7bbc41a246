//! Native code for rungs whose coefficients are words: one function for each, with immediates, and
//! for a hot ladder one function that loops over the set bits of the depth and a table.

mod sums;

use crate::Backend;
use crate::backend::Batch;
use crate::lir::{Builder, Count, Function, Val, Var};
use parking_lot::Mutex;
use rru_ir::domain::{Arithmetic, Compiler, Fused, Native, WordRung};
use rru_ir::error::Result;
use std::collections::BTreeSet;
use std::sync::{Arc, Weak};
use sums::{Coefficient, Sums, companion};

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
/// The same, with the cycles and the table.
type FusedCode = unsafe extern "C" fn(*mut i64, u64, *const i64) -> u64;

struct CompiledRung {
    code: RungCode,
    size: usize,
    _owner: Arc<Made>,
}

struct CompiledLadder {
    code: FusedCode,
    size: usize,
    /// The cycles that its rungs cover.
    most: u64,
    /// For each rung, the coefficients that are not the same in all.
    table: Vec<i64>,
    _owner: Arc<Made>,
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

    fn fuse(
        &self,
        name: &str,
        arithmetic: Arithmetic,
        rungs: &[WordRung],
    ) -> Result<Box<dyn Fused>> {
        let (function, table) = fused_function(format!("{name} fused"), arithmetic, rungs);
        let batch = self.compile(vec![function])?;
        // SAFETY: `fused_function` has this signature, and the ladder keeps the batch alive.
        let code = unsafe { std::mem::transmute::<*const u8, FusedCode>(batch.address(0)) };
        let (size, most) = (rungs[0].0.len(), u64::MAX >> (64 - rungs.len()));
        Ok(Box::new(CompiledLadder { code, size, most, table, _owner: batch }))
    }
}

impl Native for CompiledRung {
    fn apply(&self, vector: &mut [i64]) -> bool {
        // SAFETY: the code touches only the first `size` words.
        vector.len() == self.size && unsafe { (self.code)(vector.as_mut_ptr()) } == 1
    }
}

impl Fused for CompiledLadder {
    fn apply(&self, vector: &mut [i64], cycles: u64) -> bool {
        let fits = vector.len() == self.size && cycles <= self.most;
        // SAFETY: the code touches only the first `size` words, and the table has a row for every
        // bit of `most`.
        fits && unsafe { (self.code)(vector.as_mut_ptr(), cycles, self.table.as_ptr()) } == 1
    }
}

fn load_vector(builder: &mut Builder, size: usize) -> Vec<Val> {
    (0..size as i32).map(|index| builder.load(builder.param(0), 8 * index)).collect()
}

fn finish(mut sums: Sums, vector: Vec<Val>) -> Function {
    (0..)
        .zip(vector)
        .for_each(|(index, word)| sums.builder.store(sums.builder.param(0), 8 * index, word));
    sums.finish()
}

fn rung_function(name: String, arithmetic: Arithmetic, rung: &WordRung) -> Function {
    let mut sums = Sums::new(Builder::new(name, 1, 1), arithmetic);
    let vector = load_vector(&mut sums.builder, rung.0.len());
    let row = |row: &Vec<(usize, i64)>| {
        sums.sum(
            row.iter()
                .map(|&(column, word)| (vector[column], Coefficient::immediate(word, arithmetic)))
                .collect(),
        )
    };
    let next = rung.0.iter().map(row).collect();
    finish(sums, next)
}

fn fused_function(
    name: String,
    arithmetic: Arithmetic,
    rungs: &[WordRung],
) -> (Function, Vec<i64>) {
    let size = rungs[0].0.len();
    let entry = |rung: &WordRung, (row, column): (usize, usize)| {
        rung.0[row].iter().find(|entry| entry.0 == column).map_or(0, |entry| entry.1)
    };
    let used = rungs.iter().flat_map(|rung| rung.0.iter().enumerate());
    let used: BTreeSet<(usize, usize)> =
        used.flat_map(|(row, entries)| entries.iter().map(move |entry| (row, entry.0))).collect();
    let varying: Vec<(usize, usize)> = used
        .iter()
        .copied()
        .filter(|&place| rungs.iter().any(|rung| entry(rung, place) != entry(&rungs[0], place)))
        .collect();
    let words = rungs.iter().flat_map(|rung| varying.iter().map(move |&place| entry(rung, place)));
    let table = words.flat_map(|word| [word, companion(word, arithmetic)]).collect();

    let mut sums = Sums::new(Builder::new(name, 3, 1), arithmetic);
    let builder = &mut sums.builder;
    let vars: Vec<Var> =
        load_vector(builder, size).into_iter().map(|word| builder.var_with(word)).collect();
    let (left, body, done) = (builder.var_with(builder.param(1)), builder.block(), builder.block());
    builder.branch(builder.param(1), body, done);
    builder.switch_to(body);
    let (bits, vector) =
        (builder.get(left), Vec::from_iter(vars.iter().map(|&var| builder.get(var))));
    let level = builder.count(Count::TrailingZeros, bits);
    let offset = builder.mul(level, 16 * varying.len() as i64);
    let coefficients = builder.add(builder.param(2), offset);
    for (row, &var) in vars.iter().enumerate() {
        let term = |&place: &(usize, usize)| match varying.binary_search(&place) {
            Ok(index) => (
                vector[place.1],
                Coefficient::load(&mut sums.builder, coefficients, 16 * index as i32),
            ),
            Err(_) => {
                (vector[place.1], Coefficient::immediate(entry(&rungs[0], place), arithmetic))
            }
        };
        let terms = used.range((row, 0)..(row + 1, 0)).map(term).collect();
        let sum = sums.sum(terms);
        sums.builder.set(var, sum);
    }
    let builder = &mut sums.builder;
    let lower = builder.sub(bits, 1);
    let rest = builder.and(bits, lower);
    builder.set(left, rest);
    builder.branch(rest, body, done);
    builder.switch_to(done);
    let vector = vars.iter().map(|&var| builder.get(var)).collect();
    (finish(sums, vector), table)
}

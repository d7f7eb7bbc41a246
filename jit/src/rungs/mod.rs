//! Native code for rungs. It compiles shapes, and knows no domain.
//!
//! Each slot of a jump table points at the code of its shape, which reads the rung's coefficients
//! from memory. So the 1,600 rungs of `sum(2^1600)` cost two compilations: one for words and one for
//! integers of any size. A ladder that is used again is fused into one function.

mod digits;
mod fused;
mod integers;
mod pair;
mod sums;
#[cfg(test)]
mod tests;
mod words;

use crate::Backend;
use crate::backend::{Batch, Effort};
use crate::lir::Function;
use rru_ir::error::{Error, ErrorKind, Result};
use rru_ir::int::Int;
use rru_ir::sync::Mutex;
use rru_unfold::rung::{Arithmetic, Code, Compiler, Fused, Fusion, Numbers, Shape};
use smallvec::{SmallVec, smallvec};
use std::collections::BTreeMap;
use std::sync::{Arc, Weak};

/// A vector of up to so many words is worked on without allocating.
const FEW_WORDS: usize = 16;

/// Clones share the record of what they have made.
#[derive(Clone)]
pub struct RungCompiler {
    backend: Backend,
    shapes: Arc<Mutex<Vec<Weak<CompiledShape>>>>,
    ladders: Arc<Mutex<Vec<Weak<CompiledLadder>>>>,
}

/// Takes the old vector, the new one, the coefficients and the modulus. Gives 0 at an overflow.
type Entry<T, Modulus> = unsafe extern "C" fn(*const T, *mut T, *const T, Modulus) -> u64;

struct CompiledShape {
    shape: Shape,
    arithmetic: Arithmetic,
    /// How many coefficients the code may read.
    coefficients: usize,
    batch: Batch,
    function: Function,
    /// For each recursion, its lowest and its highest rung that point here.
    rungs: Mutex<BTreeMap<String, [u64; 2]>>,
}

struct CompiledLadder {
    batch: Batch,
    function: Function,
    _tables: Vec<Box<[i64]>>,
}

impl RungCompiler {
    pub fn new(backend: Backend) -> RungCompiler {
        RungCompiler { backend, shapes: Arc::default(), ladders: Arc::default() }
    }

    /// The shapes and the fused ladders that are in use, each with how it was compiled.
    pub fn functions(&self) -> Vec<(Function, Effort)> {
        let shapes = alive(&self.shapes).into_iter().map(|shape| (shape.named(), Effort::Least));
        let ladders = alive(&self.ladders).into_iter();
        shapes.chain(ladders.map(|ladder| (ladder.function.clone(), Effort::Full))).collect()
    }
}

fn alive<T>(made: &Mutex<Vec<Weak<T>>>) -> Vec<Arc<T>> {
    made.lock().iter().filter_map(Weak::upgrade).collect()
}

fn record<T>(made: &Mutex<Vec<Weak<T>>>, new: T) -> Arc<T> {
    let new = Arc::new(new);
    let mut made = made.lock();
    made.retain(|old| old.strong_count() > 0);
    made.push(Arc::downgrade(&new));
    new
}

impl Compiler for RungCompiler {
    fn shape(&self, shape: &Shape, arithmetic: Arithmetic) -> Result<Arc<dyn Code>> {
        let is_same =
            |known: &Arc<CompiledShape>| known.arithmetic == arithmetic && known.shape == *shape;
        if let Some(known) = alive(&self.shapes).into_iter().find(is_same) {
            return Ok(known);
        }
        if !shape.is_valid(arithmetic) {
            return Err(Error::new(ErrorKind::Internal, "a rung has a malformed shape"));
        }
        let (function, copies) = match arithmetic {
            Arithmetic::Integers | Arithmetic::Residues => {
                (integers::function(shape, arithmetic), 1)
            }
            Arithmetic::Modular => (words::function(shape, arithmetic), 2),
            _ => (words::function(shape, arithmetic), 1),
        };
        // A shape leaves an optimiser nothing to do.
        let batch = Batch::compile_as_written(std::slice::from_ref(&function), self.backend)?;
        let compiled = CompiledShape {
            shape: shape.clone(),
            arithmetic,
            coefficients: copies * shape.coefficients(),
            batch,
            function,
            rungs: Mutex::default(),
        };
        Ok(record::<CompiledShape>(&self.shapes, compiled))
    }

    fn fuse(&self, fusion: &Fusion) -> Result<Box<dyn Fused>> {
        let (function, tables) = fused::function(fusion);
        let batch = Batch::compile(std::slice::from_ref(&function), self.backend)?;
        let compiled = CompiledLadder { batch, function, _tables: tables };
        Ok(Box::new(FusedLadder(record(&self.ladders, compiled))))
    }
}

impl CompiledShape {
    /// Its function, named after the rungs that run it.
    fn named(&self) -> Function {
        let rungs = self.rungs.lock();
        let users = rungs.iter().map(|(name, [low, high])| format!("{name} r_{low} to r_{high}"));
        let users = Vec::from_iter(users).join(", ");
        let name = if users.is_empty() { "rungs after an overflow".into() } else { users };
        Function { name: format!("{name}: {}", self.function.name), ..self.function.clone() }
    }

    /// Writes the new vector. `false` at an overflow.
    ///
    /// # Safety
    /// The code was made for numbers of type `T`, and for such a modulus.
    #[inline]
    unsafe fn run<T, Modulus>(
        &self,
        old: &[T],
        new: &mut [T],
        coefficients: &[T],
        modulus: Modulus,
    ) -> bool {
        let size = self.shape.size;
        if old.len() != size || new.len() != size || coefficients.len() < self.coefficients {
            return false;
        }
        // SAFETY: `words::function` and `integers::function` have this signature. A valid shape stays
        // within its two vectors and its coefficients, whose lengths have just been checked.
        unsafe {
            let entry = std::mem::transmute::<*const u8, Entry<T, Modulus>>(self.batch.address(0));
            entry(old.as_ptr(), new.as_mut_ptr(), coefficients.as_ptr(), modulus) != 0
        }
    }
}

impl Code for CompiledShape {
    fn apply(&self, modulus: Option<&Int>, coefficients: &Numbers, vector: &mut Numbers) -> bool {
        let is_on_integers = matches!(self.arithmetic, Arithmetic::Integers | Arithmetic::Residues);
        match (coefficients, vector) {
            (Numbers::Words(coefficients), Numbers::Words(old)) if !is_on_integers => {
                let modulus = modulus.and_then(Int::to_u64).unwrap_or(0);
                // Making and moving a whole `Words` would take longer than a small rung does.
                let mut few = [0; FEW_WORDS];
                let mut many = Vec::new();
                let new = few.get_mut(..old.len()).unwrap_or_else(|| {
                    many.resize(old.len(), 0);
                    &mut many
                });
                // SAFETY: the code is on words, and takes its modulus as one.
                let is_done = unsafe { self.run(old, new, coefficients, modulus) };
                match (&mut old[..], &*new) {
                    _ if !is_done => {}
                    ([old], [new]) => *old = *new,
                    (old, new) => old.copy_from_slice(new),
                }
                is_done
            }
            (Numbers::Integers(coefficients), Numbers::Integers(old)) if is_on_integers => {
                let mut new: SmallVec<_> = smallvec![Int::ZERO; old.len()];
                // SAFETY: the code is on integers, and hands this reference to its helpers.
                let is_done = unsafe { self.run(old, &mut new, coefficients, modulus) };
                if is_done {
                    *old = new;
                }
                is_done
            }
            _ => false,
        }
    }

    fn note_rung(&self, recursion: &str, level: u64) {
        let mut rungs = self.rungs.lock();
        match rungs.get_mut(recursion) {
            Some([low, high]) => {
                *low = level.min(*low);
                *high = level.max(*high);
            }
            None => _ = rungs.insert(recursion.into(), [level; 2]),
        }
    }
}

struct FusedLadder(Arc<CompiledLadder>);

impl Fused for FusedLadder {
    fn address(&self) -> usize {
        self.0.batch.address(0).expose_provenance()
    }
}

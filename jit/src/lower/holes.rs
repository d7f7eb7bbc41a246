//! Calls whose results are only put into new terms, as in `[H|T]`. The terms are built first, each
//! with a hole, and the call becomes a jump. Nothing else can see a term until its hole is filled.

use super::Lowering;
use crate::lir::{self, Cond, Val};
use crate::prepare::Wrapping;
use crate::runtime::SCRATCH;
use crate::runtime::word::Word;
use rru_ir::program::{Rvalue, Var};

/// One output of a unit that has such calls.
#[derive(Clone, Copy)]
pub struct Output {
    /// What has been built of it, or `Word::FAIL`.
    root: lir::Var,
    /// The address of its hole, or of a scratch word.
    hole: lir::Var,
}

impl Lowering<'_> {
    pub(super) fn start_outputs(&mut self) {
        let scratch = self.b.add(self.runtime, SCRATCH);
        let start =
            |_| Output { root: self.b.var_with(Word::FAIL), hole: self.b.var_with(scratch) };
        self.outputs = (0..self.function.outputs).map(start).collect();
    }

    pub(super) fn build_around(&mut self, results: &[Var], wrapping: &Wrapping) {
        if !wrapping.builds() {
            return;
        }
        results.iter().for_each(|result| self.b.set(self.vars[result.index()], Word::NIL));
        let (mut holders, mut holes) = (results.to_vec(), vec![None; results.len()]);
        for &(var, value) in &wrapping.lets {
            let (operands, addresses) = match value {
                Rvalue::Build(shape, fields) => (&fields[..], self.build(var, shape, fields)),
                Rvalue::Copy(original) => {
                    self.copy(var, original);
                    (std::slice::from_ref(original), Vec::new())
                }
                _ => unreachable!("a wrapping does not compute"),
            };
            for (holder, hole) in holders.iter_mut().zip(&mut holes) {
                if let Some(field) = operands.iter().position(|field| *field == (*holder).into()) {
                    (*holder, *hole) = (var, hole.or(addresses.get(field).copied()));
                }
            }
        }
        for (index, hole) in holes.into_iter().enumerate() {
            let Some((cell, offset)) = hole else { continue };
            let (output, built) = (self.outputs[index], self.word(&wrapping.outputs[index]));
            let (root, hole) = (self.fill(output, built), self.b.add(cell, offset));
            self.b.set(output.root, root);
            self.b.set(output.hole, hole);
        }
    }

    /// Gives the whole outputs, of which these are the last parts.
    pub(super) fn fill_outputs(&mut self, parts: &mut [Val]) {
        for (part, output) in parts.iter_mut().zip(self.outputs.clone()) {
            *part = self.fill(output, *part);
        }
    }

    fn fill(&mut self, output: Output, part: Val) -> Val {
        let (root, hole) = (self.b.get(output.root), self.b.get(output.hole));
        self.b.store(hole, 0, part);
        let is_first = self.b.compare(Cond::Eq, root, Word::FAIL);
        self.b.select(is_first, part, root)
    }

    /// Uses the roots, so that a loop that never returns still holds them and runs out of memory.
    pub(super) fn keep_outputs(&mut self) {
        for output in self.outputs.clone() {
            let root = self.b.get(output.root);
            let kept = self.b.load(self.runtime, SCRATCH);
            let mixed = self.b.xor(kept, root);
            self.b.store(self.runtime, SCRATCH, mixed);
        }
    }
}

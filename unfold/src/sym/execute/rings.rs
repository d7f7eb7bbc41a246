//! Long arrays that are used round a moving index.
//!
//! `v[i % 624] ^= v[(i + 397) % 624]` would be 624 cases. But if the store's cell j stands for
//! `v[(i + j) % 624]`, it is `V0 ^= V397`. The next step has `i + 1`, so it gets the cells turned by
//! one place. That makes the array a queue, which is the form that the domains for wide state take.

use super::Execution;
use crate::sym::{Expr, Id};
use rru_ir::arith::BinaryOp;
use rru_ir::int::Int;

/// The variable of an index is looked for only this deep.
const MAX_NESTING: usize = 8;

impl Execution<'_> {
    /// The argument to which an index is congruent, modulo a length, once a constant is added. Gives
    /// its position and that constant.
    pub(super) fn turn(&self, index: Id, length: usize) -> Option<(usize, usize)> {
        let length = Int::from(length);
        let (argument, offset) = self.congruent(index, &length, MAX_NESTING)?;
        Some((argument, offset.to_u64()? as usize))
    }

    fn congruent(&self, id: Id, length: &Int, nesting: usize) -> Option<(usize, Int)> {
        let graph = &self.graph;
        let part = |id: Id| self.congruent(id, length, nesting.checked_sub(1)?);
        match graph[id] {
            Expr::Var { integer: true, .. } => {
                Some((self.inputs.iter().position(|&input| input == id)?, Int::ZERO))
            }
            Expr::Binary(BinaryOp::Add, a, b) => {
                let (argument, offset) = part(a)?;
                Some((argument, (offset + graph.as_int(b)?).mod_floor(length)))
            }
            Expr::Binary(BinaryOp::Mod, a, b) if graph.as_int(b)?.mod_floor(length).is_zero() => {
                part(a)
            }
            Expr::Select(_, yes, no) => part(yes).filter(|own| part(no).as_ref() == Some(own)),
            _ => None,
        }
    }

    /// The cell of the store that an index of a ring stands for.
    pub(super) fn cell_of_ring(&self, array: usize, index: Id, length: usize) -> Option<usize> {
        let (argument, offset) = self.turn(index, length)?;
        (self.rings.get(&array) == Some(&argument)).then_some(offset)
    }
}

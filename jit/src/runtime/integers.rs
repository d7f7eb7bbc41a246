//! Integers whose limbs are in the heap: the results of [`limbs`] that are too long for a cell.

use super::heap::Heap;
use super::limbs::{self, Signed};
use super::word::{BIG, CELL_BYTES, Form, Word};
use rru_ir::arith::BinaryOp;
use rru_ir::error::Result;
use std::cmp::Ordering;
use std::ptr::with_exposed_provenance_mut;

impl Heap {
    /// The result, if both are integers and the operation is a short one. `work` gains its bytes.
    #[inline]
    pub fn compute_on_limbs(
        &mut self,
        op: BinaryOp,
        [a, b]: [Word; 2],
        work: &mut usize,
    ) -> Result<Option<Word>> {
        let [mut short_a, mut short_b] = [[0; 2]; 2];
        let (Some(a), Some(b)) = (self.signed(a, &mut short_a), self.signed(b, &mut short_b))
        else {
            return Ok(None);
        };
        let Some(room) = limbs::room(op, a, b) else { return Ok(None) };
        *work += room * size_of::<u64>();
        let start = self.free_run(1 + room.div_ceil(2))?;
        // SAFETY: the cells of the run are mapped and free, and any bits make a limb.
        let out = unsafe {
            std::slice::from_raw_parts_mut(with_exposed_provenance_mut(start + CELL_BYTES), room)
        };
        let result = limbs::apply(op, a, b, out);
        Ok(Some(match narrow(result).map(Form::of_integer) {
            Some(Form::Immediate(word)) => word,
            Some(Form::Cell(tag, contents)) => self.cell(tag, contents)?,
            _ => self.take_limbs(result.is_negative, result.limbs.len()),
        }))
    }

    /// The order of two integers, if both are.
    #[inline]
    pub fn compare_integers(&self, a: Word, b: Word) -> Option<Ordering> {
        Some(limbs::compare(self.signed(a, &mut [0; 2])?, self.signed(b, &mut [0; 2])?))
    }

    /// An integer of any form. Limbs that are not put in `short` last until the next collection.
    #[inline(always)]
    fn signed<'a>(&self, word: Word, short: &'a mut [u64; 2]) -> Option<Signed<'a>> {
        let (is_negative, magnitude) = if let Some(signed) = word.limbs() {
            return Some(signed);
        } else if let Some(integer) = word.integer() {
            (integer < 0, integer.unsigned_abs())
        } else {
            let int = (word.tag() == BIG).then(|| self.unbox(word))?.as_int()?;
            if let Some(limbs) = int.long_limbs() {
                // SAFETY: they are shared and do not move, and only a collection drops the box.
                let limbs = unsafe { &*std::ptr::from_ref(limbs) };
                return Some(Signed { is_negative: int.is_negative(), limbs });
            }
            int.to_sign_magnitude()?
        };
        *short = [magnitude as u64, (magnitude >> 64) as u64];
        Some(Signed { is_negative, limbs: &short[..limbs::significant(short)] })
    }
}

#[inline]
fn narrow(integer: Signed) -> Option<i128> {
    let magnitude = match *integer.limbs {
        [] => 0,
        [low] => low.into(),
        [low, high] => u128::from(high) << 64 | u128::from(low),
        _ => return None,
    };
    if integer.is_negative {
        0i128.checked_sub_unsigned(magnitude)
    } else {
        magnitude.try_into().ok()
    }
}

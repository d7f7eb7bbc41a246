//! Where a program computes with floats.
//!
//! Nothing in the IR says so: `a * b` may take anything. So the helpers count the floats that each
//! operation meets, and when one has met many its unit is compiled again with a track for them.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// Helpers spend about a tenth of a compilation's time on one operation with so many floats.
const MANY: u32 = if cfg!(test) { 2 } else { 1 << 13 };
/// By then, those that have met fewer than this are left as they are.
const SOME: u32 = MANY.div_ceil(64);

/// The counts of one node. Threads that race may lose some, which only delays the compilation.
#[derive(Default)]
pub struct Site {
    pub unit: u32,
    /// For each operand. The first also counts an integer that is made into a float.
    floats: [AtomicU32; 2],
    /// The generation of code from which it is taken to compute with floats, or zero.
    since: AtomicU32,
}

impl Site {
    pub fn new(unit: usize) -> Site {
        Site { unit: unit as u32, ..Site::default() }
    }

    /// Gives whether it has just met many.
    #[inline]
    pub fn count(&self, are_floats: [bool; 2]) -> bool {
        if are_floats == [false; 2] || self.since.load(Relaxed) != 0 || self.most() >= MANY {
            return false;
        }
        for (count, is_float) in self.floats.iter().zip(are_floats) {
            count.store(count.load(Relaxed) + u32::from(is_float), Relaxed);
        }
        self.most() >= MANY
    }

    /// Takes it to compute with floats from this generation on, if it has met some. Gives whether
    /// that is new.
    pub fn promote(&self, generation: u32) -> bool {
        let is_new = self.since.load(Relaxed) == 0 && self.most() >= SOME;
        if is_new {
            self.since.store(generation, Relaxed);
        }
        is_new
    }

    /// If code of this generation expects floats here, the operand that has most often been one.
    pub fn float_operand(&self, generation: u32) -> Option<usize> {
        let [first, second] = self.floats.each_ref().map(|count| count.load(Relaxed));
        (1..=generation).contains(&self.since.load(Relaxed)).then_some(usize::from(second > first))
    }

    fn most(&self) -> u32 {
        self.floats[0].load(Relaxed).max(self.floats[1].load(Relaxed))
    }
}

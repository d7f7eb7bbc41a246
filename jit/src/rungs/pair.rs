//! The passage of integers of two words to and from the runtime's values.

pub use crate::lir::Pair;

use super::sums::Sums;
use crate::lir::{Builder, Cond, Op, Val, Var};
use crate::runtime::CELL_LIMIT;
use crate::runtime::word::{CELL_BYTES, TAG_MASK, WIDE};
use rru_unfold::rung::{Affine, WordRing};

impl Pair {
    pub fn of_affine(builder: &mut Builder, affine: &Affine, values: &[Pair]) -> Pair {
        affine.terms.iter().fold(Pair::constant(affine.constant), |sum, &(var, coefficient)| {
            let term = values[var].times(builder, i64::from(coefficient).abs().into());
            if coefficient < 0 { term.negated(builder) } else { term }.plus(builder, sum)
        })
    }
}

impl Sums {
    /// Declines what is not an integer of at most [`Affine::MAX_BITS`].
    pub fn unbox(&mut self, word: Val) -> Pair {
        let builder = &mut self.builder;
        let halves = [1, 63].map(|count| builder.op(Op::Sar, word, count));
        let ([low, high], boxed, done) =
            (halves.map(|half| builder.var_with(half)), builder.block(), builder.block());
        let (is_boxed, tag) = (builder.and(word, 1), builder.and(word, TAG_MASK));
        builder.branch(is_boxed, boxed, done);
        builder.switch_to(boxed);
        self.require(Cond::Eq, tag, WIDE);
        let halves = [0, 8].map(|offset| self.builder.load(word, offset - WIDE as i32));
        let [top, sign] = [i64::from(Affine::MAX_BITS) - 64, 63]
            .map(|count| self.builder.op(Op::Sar, halves[1], count));
        self.require(Cond::Eq, top, sign);
        let builder = &mut self.builder;
        [low, high].into_iter().zip(halves).for_each(|(var, half)| builder.set(var, half));
        builder.jump(done);
        builder.switch_to(done);
        Pair { low: builder.get(low), high: builder.get(high) }
    }

    /// Declines if it needs a cell and there is none at hand.
    pub fn enbox(&mut self, pair: Pair, runtime: Val, next_cell: Var) -> Val {
        let builder = &mut self.builder;
        let (small, top) = (builder.add(pair.low, pair.low), builder.op(Op::Sar, pair.low, 62));
        let (word, boxed, done) = (builder.var_with(small), builder.block(), builder.block());
        let sign = builder.op(Op::Sar, pair.low, 63);
        let (spills, differs) =
            (builder.op(Op::Xor, top, sign), builder.op(Op::Xor, pair.high, sign));
        let is_wide = builder.op(Op::Or, spills, differs);
        builder.branch(is_wide, boxed, done);
        builder.switch_to(boxed);
        let (cell, limit) = (builder.get(next_cell), builder.load(runtime, CELL_LIMIT));
        self.require(Cond::Ne, cell, limit);
        let builder = &mut self.builder;
        builder.store(cell, 0, pair.low);
        builder.store(cell, 8, pair.high);
        let (after, tagged) = (builder.add(cell, CELL_BYTES as i64), builder.add(cell, WIDE));
        builder.set(next_cell, after);
        builder.set(word, tagged);
        builder.jump(done);
        builder.switch_to(done);
        builder.get(word)
    }

    /// The word for a product. Under a modulus there is at most one factor, and it must be a word.
    pub fn word_of(&mut self, ring: WordRing, factors: impl Iterator<Item = Pair>) -> Val {
        factors.fold(1.into(), |product, Pair { low, high }| {
            if let WordRing::Modulo(modulus) = ring {
                self.require(Cond::Eq, high, 0);
                return self.builder.op(Op::UnsignedRem, low, modulus);
            } else if ring == WordRing::Signed {
                let sign = self.builder.op(Op::Sar, low, 63);
                self.require(Cond::Eq, sign, high);
            }
            self.times(low, product)
        })
    }

    pub fn pair_of(&mut self, ring: WordRing, word: Val) -> Pair {
        match ring {
            WordRing::Masked(mask) => Pair::unsigned(self.builder.and(word, mask)),
            _ => Pair { low: word, high: self.builder.op(Op::Sar, word, 63) },
        }
    }
}

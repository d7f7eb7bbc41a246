//! A whole ladder as one function, which native code calls in place of the routine that climbs it.
//!
//! It takes the runtime, whose buffer holds the routine's inputs. It gives 1 with the outputs
//! there, or 0 with nothing changed. Variables are pairs of words, so a `u64` needs no other path.

use super::digits::Digits;
use super::pair::Pair;
use super::sums::Sums;
use crate::lir::{Builder, Cond, Count, Function, Op, Val};
use crate::runtime::{BUFFER, METER, NEXT_CELL};
use rru_ir::meter::Meter;
use rru_unfold::domain::{Arithmetic, Fusion, Move};
use std::mem::offset_of;

struct Fuser {
    sums: Sums,
    /// The variables before the jump.
    from: Vec<Pair>,
    cycles: Val,
    tables: Vec<Box<[i64]>>,
}

/// Also gives the tables that the code reads, which must outlive it.
pub fn function(fusion: &Fusion) -> (Function, Vec<Box<[i64]>>) {
    let mut sums = Sums::new(Builder::new(&fusion.name, 1, 1), Arithmetic::Exact);
    let (runtime, wiring) = (sums.builder.param(0), &fusion.wiring);
    let buffer = sums.builder.load(runtime, BUFFER);
    let mut from: Vec<Pair> =
        wiring.start.iter().map(|&start| Pair::constant(start.into())).collect();
    for (index, &var) in (0..).zip(&wiring.inputs) {
        let word = sums.builder.load(buffer, 8 * index);
        from[var] = sums.unbox(word);
    }
    let mut fuser = Fuser { sums, cycles: 0.into(), from, tables: Vec::new() };
    fuser.measure(fusion);
    let mut into = fuser.from.clone();
    fusion.moves.iter().for_each(|step| fuser.apply(step, &mut into));

    let Fuser { mut sums, cycles, tables, .. } = fuser;
    let first_cell = sums.builder.load(runtime, NEXT_CELL);
    let next_cell = sums.builder.var_with(first_cell);
    let words: Vec<Val> =
        wiring.outputs.iter().map(|&var| sums.enbox(into[var], runtime, next_cell)).collect();
    let builder = &mut sums.builder;
    let next_cell = builder.get(next_cell);
    builder.store(runtime, NEXT_CELL, next_cell);
    for (index, word) in (0..).zip(words.into_iter().chain([(2 * wiring.last_output).into()])) {
        builder.store(buffer, 8 * index, word);
    }
    if let Some(weight) = fusion.weight {
        count(&mut sums, runtime, cycles, weight);
    }
    (sums.finish(), tables)
}

fn count(sums: &mut Sums, runtime: Val, cycles: Val, weight: u64) {
    let (rungs, steps) =
        (offset_of!(Meter, rungs_applied) as i32, offset_of!(Meter, fused_steps) as i32);
    let (meter, builder) = (sums.builder.load(runtime, METER), &mut sums.builder);
    let (counting, done) = (builder.block(), builder.block());
    // A direct call has no meter.
    builder.branch(meter, counting, done);
    builder.switch_to(counting);
    let (before, applied) = (builder.load(meter, rungs), builder.count(Count::Ones, cycles));
    let after = builder.add(before, applied);
    builder.store(meter, rungs, after);
    let before = Pair { low: builder.load(meter, steps), high: builder.load(meter, steps + 8) };
    let after = Pair::unsigned(cycles).times(builder, weight.into()).plus(builder, before);
    builder.store(meter, steps, after.low);
    builder.store(meter, steps + 8, after.high);
    builder.jump(done);
    builder.switch_to(done);
}

impl Fuser {
    /// Checks the guard, and finds the cycles for which it holds.
    fn measure(&mut self, fusion: &Fusion) {
        let mut last: Option<Val> = None;
        for (margin, fall) in &fusion.margins {
            let margin = Pair::of_affine(&mut self.sums.builder, margin, &self.from);
            self.sums.require(if *fall == 0 { Cond::Ge } else { Cond::Eq }, margin.high, 0);
            let builder = &mut self.sums.builder;
            let own = match fall {
                0 => continue,
                1 => margin.low,
                _ => builder.op(Op::UnsignedDiv, margin.low, *fall),
            };
            last = Some(last.map_or(own, |last| {
                let is_sooner = builder.compare(Cond::Below, own, last);
                builder.select(is_sooner, own, last)
            }));
        }
        let last = last.unwrap_or(u64::MAX.into());
        self.sums.require(Cond::Below, last, fusion.most);
        if fusion.least > 1 {
            self.sums.require(Cond::AboveEq, last, fusion.least - 1);
        }
        self.cycles = self.sums.builder.add(last, 1);
    }

    fn apply(&mut self, step: &Move, into: &mut [Pair]) {
        match step {
            Move::Counter { var, stride } => {
                let stride = Pair::of_affine(&mut self.sums.builder, stride, &self.from);
                // With a stride below 2^62, the sum stays within two words.
                for count in [62, 63] {
                    let top = self.sums.builder.op(Op::Sar, stride.low, count);
                    self.sums.require(Cond::Eq, top, stride.high);
                }
                let builder = &mut self.sums.builder;
                into[*var] = stride.times(builder, self.cycles).plus(builder, self.from[*var]);
            }
            Move::Linear { arithmetic, monomials, outputs, digits } => {
                self.sums.arithmetic = *arithmetic;
                let word = |factors: &Vec<usize>| {
                    self.sums.word_of(factors.iter().map(|&var| self.from[var]))
                };
                let vector = monomials.iter().map(word).collect();
                let digits = Digits::new(*arithmetic, digits);
                let source = [self.cycles, self.table(digits.table())];
                let words = digits.apply(&mut self.sums, vector, outputs.len(), source);
                self.sums.check();
                for (&var, word) in outputs.iter().zip(words) {
                    into[var] = self.sums.pair_of(word);
                }
            }
            Move::Bits { registers, rungs } => {
                for (&(var, _), word) in registers.iter().zip(self.bits(registers, rungs)) {
                    into[var] = Pair::unsigned(word);
                }
            }
        }
    }

    fn table(&mut self, words: impl Iterator<Item = i64>) -> Val {
        self.tables.push(words.collect());
        self.tables[self.tables.len() - 1].as_ptr().into()
    }

    fn bits(&mut self, registers: &[(usize, u8)], rungs: &[Vec<u64>]) -> Vec<Val> {
        let (size, table) =
            (registers.len(), self.table(rungs.iter().flatten().map(|word| word.cast_signed())));
        let vector =
            registers.iter().map(|&(var, _)| self.from[var].low).chain([self.cycles]).collect();
        self.sums.repeat(vector, |Sums { builder, .. }, words| {
            let level = builder.count(Count::TrailingZeros, words[size]);
            let offset = builder.mul(level, 8 * rungs[0].len() as i64);
            let rung = builder.add(table, offset);
            let mut sums: Vec<Val> =
                (0..size as i32).map(|index| builder.load(rung, 8 * index)).collect();
            let groups = words
                .iter()
                .zip(registers)
                .flat_map(|(&word, register)| (0..register.1).map(move |group| (word, group)));
            for (number, (word, group)) in groups.enumerate() {
                let shifted = builder.op(Op::Shr, word, 4 * i64::from(group));
                let value = builder.and(shifted, 15);
                let offset = builder.mul(value, 8 * size as i64);
                let image = builder.add(rung, offset);
                for (index, sum) in sums.iter_mut().enumerate() {
                    let word = builder.load(image, 8 * (size + 16 * size * number + index) as i32);
                    *sum = builder.op(Op::Xor, *sum, word);
                }
            }
            let lower = builder.sub(words[size], 1);
            let left = builder.and(words[size], lower);
            ([sums, vec![left]].concat(), left)
        })
    }
}

//! A whole ladder as one function, which native code calls in place of the routine that climbs it.
//!
//! It takes the runtime, whose buffer holds the routine's inputs. It gives 1 with the outputs
//! there, or 0 with nothing changed. Variables are pairs of words, so a `u64` needs no other path.

use super::digits::Digits;
use super::pair::Pair;
use super::sums::Sums;
use crate::lir::{Builder, Cond, Function, Op, Val};
use crate::runtime::{BUFFER, METER, NEXT_CELL};
use rru_ir::meter::Meter;
use rru_unfold::rung::{Fusion, Move, WordLayout, WordRing};
use std::mem::offset_of;

struct Fuser {
    sums: Sums,
    /// The variables before the jump.
    from: Vec<Pair>,
    cycles: Val,
    /// A jump by strides alone is one application.
    applications: Val,
    tables: Vec<Box<[i64]>>,
}

/// Also gives the tables that the code reads, which must outlive it.
pub fn function(fusion: &Fusion) -> (Function, Vec<Box<[i64]>>) {
    let mut sums = Sums::new(Builder::new(&fusion.name, 1, 1));
    let runtime = sums.builder.param(0);
    let wiring = &fusion.wiring;
    let buffer = sums.builder.load(runtime, BUFFER);
    let mut from: Vec<Pair> =
        wiring.start.iter().map(|&start| Pair::constant(start.into())).collect();
    for (index, &var) in (0..).zip(&wiring.inputs) {
        let word = sums.builder.load(buffer, 8 * index);
        from[var] = sums.unbox(word);
    }
    let mut fuser =
        Fuser { sums, cycles: 0.into(), applications: 1.into(), from, tables: Vec::new() };
    fuser.measure(fusion);
    let mut into = fuser.from.clone();
    fusion.moves.iter().for_each(|step| fuser.apply(step, &mut into));

    let Fuser { mut sums, cycles, applications, tables, .. } = fuser;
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
        count(&mut sums, runtime, [cycles, applications], weight);
    }
    (sums.finish(), tables)
}

/// Adds the jump's work to the meter.
fn count(sums: &mut Sums, runtime: Val, [cycles, applied]: [Val; 2], weight: u64) {
    let rungs = offset_of!(Meter, rungs_applied) as i32;
    let steps = offset_of!(Meter, fused_steps) as i32;
    let builder = &mut sums.builder;
    let meter = builder.load(runtime, METER);
    let counting = builder.block();
    let done = builder.block();
    // A direct call has no meter.
    builder.branch(meter, counting, done);
    builder.switch_to(counting);
    let before = builder.load(meter, rungs);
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
            Move::Stride { var, stride } => {
                let stride = Pair::of_affine(&mut self.sums.builder, stride, &self.from);
                // With a stride below 2^62, the sum stays within two words.
                for count in [62, 63] {
                    let top = self.sums.builder.op(Op::Sar, stride.low, count);
                    self.sums.require(Cond::Eq, top, stride.high);
                }
                let builder = &mut self.sums.builder;
                into[*var] = stride.times(builder, self.cycles).plus(builder, self.from[*var]);
            }
            Move::Rungs { shape, layout: WordLayout { ring, factors, outputs }, digits } => {
                let modulus = if let WordRing::Modulo(modulus) = *ring { modulus } else { 0 };
                self.sums.compute_in(ring.arithmetic(), modulus.into());
                let word = |factors: &Vec<usize>| {
                    self.sums.word_of(*ring, factors.iter().map(|&var| self.from[var]))
                };
                let vector = factors.iter().map(word).collect();
                let digits = Digits::new(shape, digits);
                let table = self.tables.push_mut(digits.table()).as_ptr().into();
                let applied =
                    digits.apply(&mut self.sums, vector, outputs.len(), [self.cycles, table]);
                self.sums.check();
                self.applications = applied.count;
                for (&var, word) in outputs.iter().zip(applied.words) {
                    into[var] = self.sums.pair_of(*ring, word);
                }
            }
        }
    }
}

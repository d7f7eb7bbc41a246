//! A whole ladder as one function, which native code calls in place of the routine that climbs it.
//!
//! It takes the runtime, whose buffer holds the routine's inputs. It gives 1 with the outputs
//! there, or 0 with nothing changed. Variables are pairs of words, so a `u64` needs no other path.

use super::pair::Pair;
use super::sums::{Coefficient, Sums, companion};
use crate::lir::{Builder, Cond, Count, Function, Op, Val, Var};
use crate::runtime::{BUFFER, METER, NEXT_CELL};
use rru_ir::domain::{Arithmetic, DIGIT_BITS, Fusion, Move, WordRung};
use rru_ir::meter::Meter;
use std::collections::BTreeSet;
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
    let (before, applied) = (builder.load(meter, rungs), builder.count(Count::Ones, cycles));
    let after = builder.add(before, applied);
    builder.store(meter, rungs, after);
    let before = Pair { low: builder.load(meter, steps), high: builder.load(meter, steps + 8) };
    let after = Pair::unsigned(cycles).times(builder, weight.into()).plus(builder, before);
    builder.store(meter, steps, after.low);
    builder.store(meter, steps + 8, after.high);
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
                for (&var, word) in outputs.iter().zip(self.linear(vector, digits)) {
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

    /// Runs `step` on some words, at least once, and then for as long as the condition that it
    /// gives holds.
    fn repeat(
        &mut self,
        words: Vec<Val>,
        step: impl FnOnce(&mut Sums, Vec<Val>) -> (Vec<Val>, Val),
    ) -> Vec<Val> {
        let builder = &mut self.sums.builder;
        let vars: Vec<Var> = words.into_iter().map(|word| builder.var_with(word)).collect();
        let (body, done) = (builder.block(), builder.block());
        builder.jump(body);
        builder.switch_to(body);
        let words = vars.iter().map(|&var| builder.get(var)).collect();
        let ((words, again), builder) = (step(&mut self.sums, words), &mut self.sums.builder);
        vars.iter().zip(&words).for_each(|(&var, &word)| builder.set(var, word));
        builder.branch(again, body, done);
        builder.switch_to(done);
        words
    }

    /// Takes every digit, even a zero, so that no branch depends on the depth.
    fn linear(&mut self, vector: Vec<Val>, digits: &[Vec<WordRung>]) -> Vec<Val> {
        let (arithmetic, size, rungs) =
            (self.sums.arithmetic, vector.len(), || digits.iter().flatten());
        let entry = |rung: &WordRung, (row, column): (usize, usize)| {
            rung.0[row].iter().find(|entry| entry.0 == column).map_or(0, |entry| entry.1)
        };
        let rows = rungs().flat_map(|rung| rung.0.iter().enumerate());
        let used: BTreeSet<(usize, usize)> =
            rows.flat_map(|(row, all)| all.iter().map(move |entry| (row, entry.0))).collect();
        let varies = |place: &(usize, usize)| {
            rungs().any(|rung| entry(rung, *place) != entry(&digits[0][0], *place))
        };
        let varying: Vec<(usize, usize)> = used.iter().copied().filter(varies).collect();
        let words = rungs().flat_map(|rung| varying.iter().map(move |&place| entry(rung, place)));
        let table = self.table(words.flat_map(|word| [word, companion(word, arithmetic)]));
        let (rung_bytes, left) = (16 * varying.len() as i64, Val::from(digits.len() as i64));
        self.repeat([vector, vec![self.cycles, table, left]].concat(), |sums, words| {
            let (digit, builder) =
                (sums.builder.and(words[size], (1 << DIGIT_BITS) - 1), &mut sums.builder);
            let offset = builder.mul(digit, rung_bytes);
            let (rung, higher) = (
                builder.add(words[size + 1], offset),
                builder.op(Op::Shr, words[size], i64::from(DIGIT_BITS)),
            );
            let (table, left) = (
                builder.add(words[size + 1], rung_bytes << DIGIT_BITS),
                builder.sub(words[size + 2], 1),
            );
            let row = |row: usize| {
                let term = |&place: &(usize, usize)| match varying.binary_search(&place) {
                    Ok(index) => (
                        words[place.1],
                        Coefficient::load(&mut sums.builder, rung, 16 * index as i32),
                    ),
                    Err(_) => (
                        words[place.1],
                        Coefficient::immediate(entry(&digits[0][0], place), arithmetic),
                    ),
                };
                let terms = used.range((row, 0)..(row + 1, 0)).map(term).collect();
                sums.sum(terms)
            };
            ((0..size).map(row).chain([higher, table, left]).collect(), left)
        })
    }

    fn bits(&mut self, registers: &[(usize, u8)], rungs: &[Vec<u64>]) -> Vec<Val> {
        let (size, table) =
            (registers.len(), self.table(rungs.iter().flatten().map(|word| word.cast_signed())));
        let vector =
            registers.iter().map(|&(var, _)| self.from[var].low).chain([self.cycles]).collect();
        self.repeat(vector, |Sums { builder, .. }, words| {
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

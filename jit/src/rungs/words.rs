//! A shape on words, with the vector in registers. A single rung and a fused ladder both use it.

use super::sums::{Coefficient, Sums};
use crate::lir::{Builder, Function, Op as Lir, Val};
use rru_unfold::rung::{Arithmetic, GROUP_BITS, Op, Shape};

/// A look-up keeps at most this many words of its sum in registers at once.
const MAX_LIVE_WORDS: usize = 8;

/// Where a rung's numbers are.
pub struct Operands<'a> {
    pub coefficients: Val,
    /// Those that are known, because they are the same in every rung that the code will meet.
    pub constants: &'a [Option<i64>],
    /// The address of the old vector, which only [`Op::Dot`] needs.
    pub old: Val,
    /// Whether look-ups are written out, which runs sooner and compiles later.
    pub is_unrolled: bool,
}

/// A [`super::Entry`] whose modulus is a word.
pub fn function(shape: &Shape, arithmetic: Arithmetic) -> Function {
    let builder = Builder::new("on words", 4, 1);
    let [old, new, coefficients, modulus] = [0, 1, 2, 3].map(|index| builder.param(index));
    let mut sums = Sums::new(builder);
    sums.compute_in(arithmetic, modulus);
    let vector = Vec::from_iter((0..shape.size).map(|index| sums.builder.load(old, bytes(index))));
    let operands = Operands { coefficients, constants: &[], old, is_unrolled: false };
    let words = apply(&mut sums, shape, &vector, shape.size, &operands);
    sums.check();
    for (index, word) in words.into_iter().enumerate() {
        sums.builder.store(new, bytes(index), word);
    }
    sums.finish()
}

fn bytes(words: usize) -> i32 {
    8 * words as i32
}

/// Gives the first `rows` words of the new vector.
pub fn apply(sums: &mut Sums, shape: &Shape, old: &[Val], rows: usize, at: &Operands) -> Vec<Val> {
    let mut new = vec![Val::Imm(0); rows];
    let companions = shape.coefficients();
    for &op in &shape.ops {
        match op {
            Op::Add { row, .. } | Op::MultiplyAdd { row, .. } | Op::Dot { row, .. }
                if row >= rows => {}
            Op::Add { row, column } => new[row] = sums.add(new[row], old[column]),
            Op::MultiplyAdd { row, column, coefficient } => {
                let by = at.coefficient(sums, coefficient, companions);
                let product = sums.product(old[column], by);
                new[row] = sums.add(new[row], product);
            }
            Op::Dot { row, first } => new[row] = dot(sums, shape, new[row], first, at),
            Op::Xor { first } => {
                for (index, word) in new.iter_mut().enumerate() {
                    let other = at.word(&mut sums.builder, first + index);
                    *word = sums.builder.xor(*word, other);
                }
            }
            Op::LookUp { column, groups, first } => {
                for (index, chunk) in new.chunks_mut(MAX_LIVE_WORDS).enumerate() {
                    let offset = bytes(first + index * MAX_LIVE_WORDS);
                    let table = sums.builder.add(at.coefficients, i64::from(offset));
                    let look_up = LookUp { word: old[column], groups, table, size: shape.size };
                    match at.is_unrolled {
                        true => look_up.write_out(&mut sums.builder, chunk),
                        false => look_up.write_loop(sums, chunk),
                    }
                }
            }
        }
    }
    new
}

impl Operands<'_> {
    fn word(&self, builder: &mut Builder, index: usize) -> Val {
        match self.constants.get(index) {
            Some(&Some(constant)) => constant.into(),
            _ => builder.load(self.coefficients, bytes(index)),
        }
    }

    fn coefficient(&self, sums: &mut Sums, index: usize, companions: usize) -> Coefficient {
        let companion = match sums.arithmetic {
            Arithmetic::Modular => self.word(&mut sums.builder, companions + index),
            _ => 0.into(),
        };
        Coefficient { word: self.word(&mut sums.builder, index), companion }
    }
}

/// Adds to a sum the products of the old vector with a row of coefficients.
fn dot(sums: &mut Sums, shape: &Shape, sum: Val, first: usize, at: &Operands) -> Val {
    let row = sums.builder.add(at.coefficients, i64::from(bytes(first)));
    let words = sums.repeat(vec![sum, i64::from(bytes(shape.size)).into()], |sums, words| {
        let offset = sums.builder.sub(words[1], 8);
        let address = sums.builder.add(at.old, offset);
        let word = sums.builder.load(address, 0);
        let coefficients = sums.builder.add(row, offset);
        let entry = Operands { coefficients, constants: &[], ..*at };
        let by = entry.coefficient(sums, 0, shape.coefficients());
        let product = sums.product(word, by);
        (vec![sums.add(words[0], product), offset], offset)
    });
    words[0]
}

struct LookUp {
    word: Val,
    groups: usize,
    table: Val,
    /// The words of one entry of the table.
    size: usize,
}

impl LookUp {
    fn group_bytes(&self) -> i64 {
        i64::from(bytes(self.size << GROUP_BITS))
    }

    /// The first `count` words of the entry that the lowest bits of a word pick.
    fn entry(&self, builder: &mut Builder, word: Val, table: Val, count: usize) -> Vec<Val> {
        let value = builder.and(word, (1 << GROUP_BITS) - 1);
        let offset = builder.mul(value, i64::from(bytes(self.size)));
        let entry = builder.add(table, offset);
        (0..count).map(|index| builder.load(entry, bytes(index))).collect()
    }

    fn write_out(&self, builder: &mut Builder, sum: &mut [Val]) {
        let mut terms = vec![sum.to_vec()];
        for group in 0..self.groups as i64 {
            let word = builder.op(Lir::Shr, self.word, GROUP_BITS as i64 * group);
            let table = builder.add(self.table, group * self.group_bytes());
            terms.push(self.entry(builder, word, table, sum.len()));
        }
        // In a tree, since the next rung waits for the sum.
        while terms.len() > 1 {
            let mut join = |pair: &[Vec<Val>]| match pair {
                [a, b] => a.iter().zip(b).map(|(&a, &b)| builder.xor(a, b)).collect(),
                _ => pair[0].clone(),
            };
            terms = terms.chunks(2).map(&mut join).collect();
        }
        sum.copy_from_slice(&terms[0]);
    }

    fn write_loop(&self, sums: &mut Sums, sum: &mut [Val]) {
        let start = [&[self.word, self.table, (self.groups as i64).into()], &*sum].concat();
        let words = sums.repeat(start, |Sums { builder, .. }, words| {
            let &[word, table, left, ref sum @ ..] = &words[..] else {
                unreachable!("see `start`")
            };
            let entry = self.entry(builder, word, table, sum.len());
            let left = builder.sub(left, 1);
            let higher = builder.op(Lir::Shr, word, GROUP_BITS as i64);
            let mut next = vec![higher, builder.add(table, self.group_bytes()), left];
            next.extend(sum.iter().zip(entry).map(|(&a, b)| builder.xor(a, b)));
            (next, left)
        });
        sum.copy_from_slice(&words[3..]);
    }
}

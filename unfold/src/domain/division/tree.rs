//! A block of steps that divide, taken in nearly linear time whether or not they divide exactly.
//!
//! Three steps of `X' = 3*X div 2` take `8*h + l` to `27*h` plus what they take l to, because `8*h`
//! changes none of their remainders. In general a block f has a denominator Q and a matrix P with
//! `f(Q*h + l) = P*h + f(l)`. So one division and one product deal with all of X but l, which is only
//! as large as Q. The block's two halves deal with l in the same way, down to single steps on words.

use super::program::{Program, Rows, Walker};
use crate::domain::chain::{POLLED_BITS, Times, multiply};
use crate::parallel;
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;

/// A leaf ends at a denominator of this size, so that its steps mostly work on two words.
const LEAF_BITS: u64 = 72;
const MAX_LEAF_STEPS: u64 = 40;

pub struct Tree {
    pub steps: u64,
    /// About the size of its numbers.
    pub bits: u64,
    /// P, row after row.
    matrix: Vec<Int>,
    denominator: Int,
    halves: Option<Box<[Tree; 2]>>,
}

impl Tree {
    /// For up to so many steps from a state, and no more than give about so many bits. It ends
    /// before a divisor that is zero, and is `None` if it has no step.
    pub fn new(
        program: &Program,
        state: &[Int],
        mut steps: u64,
        most_bits: u64,
        meter: &Meter,
    ) -> Result<Option<Tree>> {
        let mut rows = Rows::new(program, state);
        let mut leaves = Vec::new();
        let mut bits = 0;
        while bits < most_bits
            && let Some(leaf) = Tree::leaf(program, &mut rows, steps)
        {
            if (bits + leaf.bits) / POLLED_BITS > bits / POLLED_BITS {
                meter.poll()?;
            }
            steps -= leaf.steps;
            bits += leaf.bits;
            leaves.push(leaf);
        }
        let size = program.upper.len();
        // Each round joins neighbours, so the two halves of a tree are of like size.
        while leaves.len() > 1 {
            leaves = Tree::join_pairs(leaves, size, meter)?;
        }
        Ok(leaves.pop())
    }

    fn leaf(program: &Program, rows: &mut Rows, most: u64) -> Option<Tree> {
        let mut denominator = Int::ONE;
        let mut kept = Vec::with_capacity(8 * program.row_length());
        let mut steps = 0;
        while steps < most.min(MAX_LEAF_STEPS) && denominator.bits() < LEAF_BITS {
            let factor = program.denominator(rows.row());
            if factor.is_zero() {
                break;
            }
            denominator = denominator * &factor;
            kept.extend_from_slice(rows.row());
            rows.advance();
            steps += 1;
        }
        if steps == 0 {
            return None;
        }
        // A column of P is what Q, added to one variable, adds in the end.
        let size = program.upper.len();
        let mut matrix = vec![Int::ZERO; size * size];
        let mut slots = Vec::with_capacity(2 * size + 2);
        for column in 0..size {
            slots.resize(size, Int::ZERO);
            slots[column] = denominator.clone();
            kept.chunks(program.row_length()).for_each(|row| program.carry(row, &mut slots));
            for (row, entry) in slots.drain(..).enumerate() {
                matrix[row * size + column] = entry;
            }
        }
        let bits = matrix.iter().map(Int::bits).fold(denominator.bits().max(steps), u64::max);
        Some(Tree { steps, bits, matrix, denominator, halves: None })
    }

    fn join_pairs(trees: Vec<Tree>, size: usize, meter: &Meter) -> Result<Vec<Tree>> {
        let pairs: Vec<&[Tree]> = trees.chunks_exact(2).collect();
        let products = |pair: &&[Tree]| -> Result<(Vec<Int>, Int)> {
            if pair[0].bits > POLLED_BITS {
                meter.poll()?;
            }
            let matrix = multiply(&pair[1].matrix, &pair[0].matrix, size, Times::OnOneCore(meter))?;
            Ok((
                matrix,
                rru_ir::bignum::whole_product(&pair[0].denominator, &pair[1].denominator, meter)?,
            ))
        };
        meter.poll()?;
        let products = parallel::map(&pairs, trees[0].bits * pairs.len() as u64, meter, products);
        let mut trees = trees.into_iter();
        let mut joined = Vec::new();
        for product in products {
            let (matrix, denominator) = product?;
            let halves = [(); 2].map(|()| trees.next().expect("each product has its pair"));
            let steps = halves[0].steps + halves[1].steps;
            let bits = halves[0].bits + halves[1].bits;
            joined.push(Tree { steps, bits, matrix, denominator, halves: Some(halves.into()) });
        }
        joined.extend(trees);
        Ok(joined)
    }

    /// Takes the steps on these upper values. `false` if the walker stops, which spoils them.
    pub fn apply(&self, values: &mut Vec<Int>, walker: &mut Walker, meter: &Meter) -> Result<bool> {
        if values.iter().any(|value| value.bits() > POLLED_BITS) {
            meter.poll()?;
        }
        let high: Vec<Int> = values.iter_mut().map(|value| self.take_high(value)).collect();
        let true_high = walker.estimate_high(values, &self.denominator);
        let has_passed = match self.halves.as_deref() {
            Some([earlier, later]) => {
                earlier.apply(values, walker, meter)? && later.apply(values, walker, meter)?
            }
            None => (0..self.steps).all(|_| walker.step(values).is_some()),
        };
        if has_passed {
            if let Some(true_high) = true_high {
                walker.sharpen(&self.matrix, &true_high, values);
            }
            let carried = multiply(&self.matrix, &high, high.len(), Times::Within(meter))?;
            for (value, carried) in values.iter_mut().zip(carried) {
                *value = carried + &*value;
            }
        }
        Ok(has_passed)
    }

    /// Leaves l, and gives h.
    fn take_high(&self, value: &mut Int) -> Int {
        if value.bits() <= self.denominator.bits() {
            return Int::ZERO;
        }
        let (high, low) = match self.denominator.exact_log2() {
            Some(places) => {
                let high = &*value >> places;
                let low = &*value - &(&high << places);
                (high, low)
            }
            None => value.div_rem(&self.denominator),
        };
        *value = low;
        high
    }
}

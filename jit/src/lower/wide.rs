//! Lowers a [`Run`] of wide arithmetic. A run has no effect, so where a guard fails it starts again
//! on the generic track.

use super::{Lowering, Track};
use crate::lir::{Block, Callee, Cond, Op, Pair, Val};
use crate::prepare::runs::{Run, Step, constant, masking, variable};
use crate::runtime::helpers;
use crate::runtime::word::{TAG_MASK, WIDE};
use rru_ir::arith::{BinaryOp, UnaryOp};
use rru_ir::program::{Operand, Rvalue};
use rustc_hash::FxHashMap;

const ZERO: Val = Val::Imm(0);

/// What a small integer's cell is read from, so that reading an integer need not branch.
static NO_CELL: [i64; 2] = [0; 2];

impl Lowering<'_> {
    pub(super) fn wide_run(&mut self, run: &Run) {
        let otherwise = self.edge_on(Track::Generic, run.start);
        if run.tries_small {
            let (wide, known) = (self.b.block(), self.smalls.clone());
            run.steps.iter().for_each(|step| self.small_let(step.var, step.value, wide));
            self.go(run.next);
            self.smalls = known;
            self.b.switch_to(wide);
        }
        let mut pairs = FxHashMap::default();
        for step in &run.steps {
            if !step.is_wide {
                self.small_let(step.var, step.value, otherwise);
                continue;
            }
            let mut operands = [Pair::constant(0); 2];
            for (pair, &operand) in operands.iter_mut().zip(&step.operands) {
                *pair = match (variable(operand), constant(operand).unwrap_or(0)) {
                    (Some(var), _) => *pairs.entry(var).or_insert_with(|| {
                        self.read_integer(operand, run.exact.contains(&var), otherwise)
                    }),
                    (_, n) => Pair::constant(n),
                };
            }
            let result = self.wide_step(step, operands, run.exact.contains(&step.var), otherwise);
            pairs.insert(step.var, result);
        }
        for step in run.steps.iter().filter(|step| step.is_wide && step.is_used_later) {
            self.write_integer(step, pairs[&step.var], otherwise);
        }
        self.go(run.next);
    }

    /// If all its bits matter, the integer must fit an unsigned word.
    fn read_integer(&mut self, operand: &Operand, exact: bool, otherwise: Block) -> Pair {
        let word = self.word(operand);
        let (mut low, mut high) = (self.b.sar(word, 1), self.b.sar(word, 63));
        if !self.is_small(operand) {
            let (is_cell, untagged) = (self.b.and(word, 1), self.b.sub(word, WIDE));
            let address = self.b.select(is_cell, untagged, NO_CELL.as_ptr());
            let address_tag = self.b.select(is_cell, untagged, 0);
            let is_other = self.b.and(address_tag, TAG_MASK);
            self.b.leave_if(is_other, otherwise);
            let [cell_low, cell_high] = self.contents(address, 0);
            low = self.b.select(is_cell, cell_low, low);
            high = self.b.select(is_cell, cell_high, high);
        }
        if exact {
            self.b.leave_if(high, otherwise);
        }
        Pair::unsigned(low)
    }

    fn write_integer(&mut self, step: &Step, pair: Pair, otherwise: Block) {
        let low = self.single(pair, otherwise);
        let mut word = self.b.shl(low, 1);
        let bound = match step.value {
            Rvalue::Binary(BinaryOp::Mod | BinaryOp::Rem, _, modulus) => constant(modulus),
            value => masking(value).map(|(mask, _)| i128::from(mask) + 1),
        };
        if bound.is_some_and(|bound| bound <= 1 << 62) {
            self.learn_small(step.var);
        } else {
            // Whether a random word is small is too hard to predict to be worth a branch.
            let (cell, is_wide) = (self.cell(WIDE, [low, ZERO]), self.b.shr(low, 62));
            word = self.b.select(is_wide, cell, word);
        }
        self.b.set(self.vars[step.var.index()], word);
    }

    /// The low word of a pair whose high word must be zero.
    fn single(&mut self, pair: Pair, otherwise: Block) -> Val {
        if pair.high != ZERO {
            self.b.leave_if(pair.high, otherwise);
        }
        pair.low
    }

    /// An exact result lies in `0..2^127`. Only the low word of any other is right.
    fn wide_step(&mut self, step: &Step, [a, b]: [Pair; 2], exact: bool, otherwise: Block) -> Pair {
        let word = Pair::unsigned;
        if let Some((mask, kept)) = masking(step.value) {
            let kept = if std::ptr::eq(kept, step.operands[0]) { a } else { b };
            return word(self.b.and(kept.low, mask));
        }
        let result = match *step.value {
            Rvalue::Unary(UnaryOp::Not, _) => self.bitwise(Op::Xor, a, Pair::constant(-1)),
            Rvalue::Unary(UnaryOp::Neg, _) => a.negated(&mut self.b),
            Rvalue::Binary(op, ..) => self.wide_binary(op, a, b, exact, otherwise),
            _ => a,
        };
        if !exact {
            return word(result.low);
        } else if result.high != ZERO {
            self.leave_if(Cond::Lt, result.high, 0, otherwise);
        }
        result
    }

    fn wide_binary(
        &mut self,
        op: BinaryOp,
        a: Pair,
        b: Pair,
        exact: bool,
        otherwise: Block,
    ) -> Pair {
        let word = Pair::unsigned;
        match op {
            BinaryOp::And => self.bitwise(Op::And, a, b),
            BinaryOp::Or => self.bitwise(Op::Or, a, b),
            BinaryOp::Xor => self.bitwise(Op::Xor, a, b),
            BinaryOp::Add if !exact => word(self.b.add(a.low, b.low)),
            BinaryOp::Sub if !exact => word(self.b.sub(a.low, b.low)),
            BinaryOp::Mul if !exact => word(self.b.mul(a.low, b.low)),
            BinaryOp::Add => a.plus(&mut self.b, b),
            BinaryOp::Sub => {
                self.refuse_negative_constant(a, otherwise);
                a.minus(&mut self.b, b)
            }
            BinaryOp::Mul => {
                let (a, b) = (self.single(a, otherwise), self.single(b, otherwise));
                Pair { low: self.b.mul(a, b), high: self.b.op(Op::MulHigh, a, b) }
            }
            BinaryOp::Shl | BinaryOp::Shr => {
                let count = self.single(b, otherwise);
                if !matches!(count, Val::Imm(0..64)) {
                    self.leave_if(Cond::AboveEq, count, 64, otherwise);
                }
                self.wide_shift(op, a, count, exact, otherwise)
            }
            _ => word(self.wide_divide(op, a, b, otherwise)),
        }
    }

    fn refuse_negative_constant(&mut self, pair: Pair, otherwise: Block) {
        if matches!(pair.high, Val::Imm(..0)) {
            self.b.leave_if(pair.high, otherwise);
        }
    }

    fn bitwise(&mut self, op: Op, a: Pair, b: Pair) -> Pair {
        let is_single = op == Op::And && (a.high == ZERO || b.high == ZERO);
        let high = if is_single { ZERO } else { self.b.op(op, a.high, b.high) };
        Pair { low: self.b.op(op, a.low, b.low), high }
    }

    fn wide_shift(
        &mut self,
        op: BinaryOp,
        a: Pair,
        count: Val,
        exact: bool,
        otherwise: Block,
    ) -> Pair {
        // The bits that cross between the words move in two shifts, because the count may be zero.
        let rest = self.b.sub(63, count);
        if op == BinaryOp::Shl {
            let low = if exact { self.single(a, otherwise) } else { a.low };
            let halved = self.b.shr(low, 1);
            return Pair { low: self.b.shl(low, count), high: self.b.shr(halved, rest) };
        }
        let low = self.b.shr(a.low, count);
        if a.high == ZERO {
            return Pair::unsigned(low);
        }
        let doubled = self.b.shl(a.high, 1);
        let crossing = self.b.shl(doubled, rest);
        Pair { low: self.b.or(low, crossing), high: self.b.sar(a.high, count) }
    }

    fn wide_divide(&mut self, op: BinaryOp, a: Pair, b: Pair, otherwise: Block) -> Val {
        let wants_quotient = matches!(op, BinaryOp::Quot | BinaryOp::Div);
        self.refuse_negative_constant(a, otherwise);
        if (b.low, b.high) == (ZERO, Val::Imm(1)) {
            return if wants_quotient { a.high } else { a.low };
        }
        let divisor = self.single(b, otherwise);
        if !matches!(divisor, Val::Imm(_)) || divisor == ZERO {
            self.leave_if(Cond::Eq, divisor, 0, otherwise);
        }
        if wants_quotient || a.high == ZERO {
            let dividend = self.single(a, otherwise);
            let op = if wants_quotient { Op::UnsignedDiv } else { Op::UnsignedRem };
            return self.b.op(op, dividend, divisor);
        }
        let remainder = Callee::Address((helpers::remainder as *const ()).into());
        self.b.call::<1>(remainder, &[a.low, a.high, divisor])[0]
    }
}

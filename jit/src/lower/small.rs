//! Arithmetic on small integers, which are doubled. It leaves for `otherwise` when an operand or
//! the result is not small, and wherever there may be an error.

use super::Lowering;
use crate::lir::{Block, Checked, Cond, Count, Op, Val};
use rru_ir::arith::{BinaryOp, Comparison, UnaryOp};
use rru_ir::program::{Operand, Rvalue, Var};

pub fn condition(comparison: Comparison) -> Cond {
    match comparison {
        Comparison::Lt => Cond::Lt,
        Comparison::Le => Cond::Le,
        Comparison::Gt => Cond::Gt,
        Comparison::Ge => Cond::Ge,
        Comparison::Eq => Cond::Eq,
        Comparison::Ne => Cond::Ne,
    }
}

impl Lowering<'_> {
    /// For a value that [`is_inline`].
    pub(super) fn small_let(&mut self, var: Var, value: &Rvalue, otherwise: Block) {
        let result = match value {
            Rvalue::Unary(op, a) => {
                let [a] = self.small_operands([a], otherwise);
                self.small_unary(*op, a, otherwise)
            }
            Rvalue::Binary(op, a, b) => {
                let [a, b] = self.small_operands([a, b], otherwise);
                self.small_binary(*op, a, b, otherwise)
            }
            Rvalue::Copy(a) => return self.copy(var, a),
            Rvalue::Build(..) => unreachable!("it is not arithmetic"),
        };
        self.b.set(self.vars[var.index()], result);
        self.learn_small(var);
    }

    pub(super) fn small_operands<const N: usize>(
        &mut self,
        operands: [&Operand; N],
        otherwise: Block,
    ) -> [Val; N] {
        let mut tags = Val::Imm(0);
        let words = operands.map(|operand| {
            let word = self.word(operand);
            if let (Operand::Var(var), false) = (operand, self.is_small(operand)) {
                tags = self.b.or(tags, word);
                self.learn_small(*var);
            }
            word
        });
        if tags != Val::Imm(0) {
            let is_other = self.b.and(tags, 1);
            self.b.leave_if(is_other, otherwise);
        }
        words
    }

    pub(super) fn exact(&mut self, op: Checked, a: Val, b: Val, otherwise: Block) -> Val {
        let (result, overflowed) = self.b.checked(op, a, b);
        self.b.leave_if(overflowed, otherwise);
        result
    }

    fn small_unary(&mut self, op: UnaryOp, a: Val, otherwise: Block) -> Val {
        let undoubled = match op {
            UnaryOp::Eval | UnaryOp::Truncate | UnaryOp::Floor | UnaryOp::Ceiling => return a,
            UnaryOp::Neg => return self.exact(Checked::Sub, Val::Imm(0), a, otherwise),
            UnaryOp::Succ => return self.exact(Checked::Add, a, Val::Imm(2), otherwise),
            UnaryOp::Not => return self.b.xor(a, -2),
            UnaryOp::Abs => {
                let negated = self.exact(Checked::Sub, Val::Imm(0), a, otherwise);
                return self.extreme(Cond::Gt, a, negated);
            }
            UnaryOp::Sign => {
                let (positive, negative) = (self.b.compare(Cond::Gt, a, 0), self.b.sar(a, 63));
                self.b.or(positive, negative)
            }
            UnaryOp::Msb => {
                self.leave_if(Cond::Le, a, 0, otherwise);
                let zeros = self.b.count(Count::LeadingZeros, a);
                self.b.sub(62, zeros)
            }
            UnaryOp::Lsb => {
                self.leave_if(Cond::Le, a, 0, otherwise);
                let zeros = self.b.count(Count::TrailingZeros, a);
                self.b.sub(zeros, 1)
            }
            UnaryOp::Popcount => {
                self.leave_if(Cond::Lt, a, 0, otherwise);
                self.b.count(Count::Ones, a)
            }
            _ => unreachable!("it is not in line"),
        };
        self.b.shl(undoubled, 1)
    }

    fn small_binary(&mut self, op: BinaryOp, a: Val, b: Val, otherwise: Block) -> Val {
        match (op, b) {
            (BinaryOp::Add, _) => self.exact(Checked::Add, a, b, otherwise),
            (BinaryOp::Sub, _) => self.exact(Checked::Sub, a, b, otherwise),
            (BinaryOp::Mul, _) => {
                let (a, b) = if matches!(a, Val::Imm(_)) { (b, a) } else { (a, b) };
                let factor = self.b.sar(b, 1);
                if factor == Val::Imm(2) {
                    return self.exact(Checked::Add, a, a, otherwise);
                }
                self.exact(Checked::Mul, a, factor, otherwise)
            }
            (BinaryOp::Pow, Val::Imm(0)) => Val::Imm(2),
            (BinaryOp::Pow, Val::Imm(exponent)) => {
                let base = self.b.sar(a, 1);
                (1..exponent / 2)
                    .fold(a, |power, _| self.exact(Checked::Mul, power, base, otherwise))
            }
            (BinaryOp::Min, _) => self.extreme(Cond::Lt, a, b),
            (BinaryOp::Max, _) => self.extreme(Cond::Gt, a, b),
            (BinaryOp::And, _) => self.b.and(a, b),
            (BinaryOp::Or, _) => self.b.or(a, b),
            (BinaryOp::Xor, _) => self.b.xor(a, b),
            (BinaryOp::Shl | BinaryOp::Shr, _) => self.shift(op, a, b, otherwise),
            (BinaryOp::Mod, Val::Imm(divisor)) if is_power_of_two(divisor) => {
                self.b.and(a, divisor - 1)
            }
            (BinaryOp::Div | BinaryOp::Quot, Val::Imm(divisor)) if is_power_of_two(divisor) => {
                let negative = if op == BinaryOp::Quot { self.b.sar(a, 63) } else { Val::Imm(0) };
                let bias =
                    if op == BinaryOp::Quot { self.b.and(negative, divisor - 1) } else { negative };
                let biased = self.b.add(a, bias);
                let shifted = self.b.sar(biased, i64::from(divisor.ilog2()) - 1);
                self.b.and(shifted, -2)
            }
            _ => self.divide(op, a, b, otherwise),
        }
    }

    fn extreme(&mut self, wanted: Cond, a: Val, b: Val) -> Val {
        let is_first = self.b.compare(wanted, a, b);
        self.b.select(is_first, a, b)
    }

    fn shift(&mut self, op: BinaryOp, a: Val, b: Val, otherwise: Block) -> Val {
        let count = self.b.sar(b, 1);
        if !matches!(count, Val::Imm(0..64)) {
            self.leave_if(Cond::AboveEq, count, 64, otherwise);
        }
        if op == BinaryOp::Shr {
            let shifted = self.b.sar(a, count);
            return self.b.and(shifted, -2);
        }
        let shifted = self.b.shl(a, count);
        let restored = self.b.sar(shifted, count);
        self.leave_if(Cond::Ne, restored, a, otherwise);
        shifted
    }

    /// The divisor is even, so the machine's division cannot overflow.
    fn divide(&mut self, op: BinaryOp, a: Val, b: Val, otherwise: Block) -> Val {
        let is_positive = matches!(b, Val::Imm(1..));
        if !is_positive {
            self.leave_if(Cond::Eq, b, 0, otherwise);
        }
        let mut quotient = self.b.op(Op::SignedDiv, a, b);
        let product = self.b.mul(quotient, b);
        let remainder = self.b.sub(a, product);
        match op {
            BinaryOp::Rem => return remainder,
            BinaryOp::Divide => self.b.leave_if(remainder, otherwise),
            BinaryOp::Div | BinaryOp::Mod => {
                // Rounding down differs only if this is negative, which is rare enough to branch.
                let signs = if is_positive { remainder } else { self.b.xor(remainder, b) };
                let is_mod = op == BinaryOp::Mod;
                let truncated = if is_mod { remainder } else { quotient };
                let may_differ = self.b.compare(Cond::Lt, signs, 0);
                quotient = self.rarely(may_differ, truncated, |this| {
                    let adjusted = this.b.add(truncated, if is_mod { b } else { Val::Imm(-1) });
                    this.b.select(remainder, adjusted, truncated)
                });
                if is_mod {
                    return quotient;
                }
            }
            _ => {}
        }
        if is_positive {
            return self.b.shl(quotient, 1);
        }
        self.exact(Checked::Add, quotient, quotient, otherwise)
    }
}

fn is_power_of_two(word: i64) -> bool {
    word > 0 && word.count_ones() == 1
}

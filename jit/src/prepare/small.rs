//! The arithmetic that native code does itself on small integers.

use crate::runtime::word::Word;
use rru_ir::arith::{BinaryOp, UnaryOp};
use rru_ir::program::{Operand, Rvalue};

const MAX_INLINE_POWER: i64 = 8;

/// Whether the operand can hold a small integer.
pub fn may_be(operand: &Operand) -> bool {
    match operand {
        Operand::Var(_) => true,
        Operand::Const(value) => Word::of_small(value).is_some(),
    }
}

/// Whether the value is computed without a helper when its operands are small.
pub fn is_inline(value: &Rvalue) -> bool {
    use {BinaryOp::*, UnaryOp::*};
    match value {
        Rvalue::Unary(op, a) => {
            let keeps = matches!(op, Eval | Truncate | Floor | Ceiling);
            may_be(a)
                && (keeps || matches!(op, Neg | Abs | Sign | Not | Succ | Msb | Lsb | Popcount))
        }
        Rvalue::Binary(Pow, a, Operand::Const(exponent)) => {
            let exponent = exponent.as_int().and_then(|exponent| exponent.to_i64());
            may_be(a) && exponent.is_some_and(|n| (0..=MAX_INLINE_POWER).contains(&n))
        }
        Rvalue::Binary(op, a, b) => {
            let divides = matches!(op, Divide | Quot | Rem | Div | Mod);
            let by_zero = divides && *b == Operand::from(0);
            let simple = matches!(op, Add | Sub | Mul | Min | Max | And | Or | Xor | Shl | Shr);
            may_be(a) && may_be(b) && (simple || divides && !by_zero)
        }
        Rvalue::Copy(_) | Rvalue::Build(..) => false,
    }
}

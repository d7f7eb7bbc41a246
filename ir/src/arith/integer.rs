//! The operations on integers.

use super::{BinaryOp, Fault, Outcome, UnaryOp, float};
use crate::bignum::{self, Division, divide};
use crate::error::Error;
use crate::int::Int;
use crate::meter::Meter;
use crate::value::Value;

pub(super) fn unary(op: UnaryOp, a: &Int, meter: &Meter) -> Outcome {
    use UnaryOp::*;
    if matches!(op, Neg | Abs | Not | Succ | Popcount) {
        bignum::admit_linear(a, a, meter)?;
    }
    Ok(Value::Int(match op {
        Eval | Truncate | Floor | Ceiling | Round | IntegerPart | Numerator => a.clone(),
        FractionalPart => Int::ZERO,
        Denominator => Int::ONE,
        Neg => -a,
        Abs => a.abs(),
        Sign => a.signum().into(),
        Not => !a,
        Succ => a + &Int::ONE,
        Msb => (positive(a)?.bits() - 1).into(),
        Lsb => positive(a)?.trailing_zeros().unwrap_or(0).into(),
        Popcount => natural(a)?.count_ones().into(),
        _ => return float::unary(op, float::of_int(a)?),
    }))
}

#[inline]
pub(super) fn binary(op: BinaryOp, a: &Int, b: &Int, meter: &Meter) -> Outcome {
    use BinaryOp::*;
    if matches!(op, Add | Sub | And | Or | Xor) {
        bignum::admit_linear(a, b, meter)?;
    }
    Ok(Value::Int(match op {
        Add => a + b,
        Sub => a - b,
        Mul => bignum::product(a, b, meter)?,
        Divide | Quot | Rem | Div | Mod if b.is_zero() => return Err(Fault::DivisionByZero.into()),
        Divide if divide(Division::Rem, a, b, meter)?.is_zero() => {
            divide(Division::Quot, a, b, meter)?
        }
        Divide => return Err(Fault::Inexact.into()),
        Quot => divide(Division::Quot, a, b, meter)?,
        Rem => divide(Division::Rem, a, b, meter)?,
        Div => divide(Division::Div, a, b, meter)?,
        Mod => divide(Division::Mod, a, b, meter)?,
        Min => a.min(b).clone(),
        Max => a.max(b).clone(),
        And => a & b,
        Or => a | b,
        Xor => a ^ b,
        Shl => bignum::shift_left(a, natural(b)?, meter)?,
        Shr => shift_right(a, natural(b)?, meter)?,
        Pow => power(a, natural(b)?, meter)?,
        Gcd => bignum::gcd(a, b, meter)?,
        Lcm if a.is_zero() => Int::ZERO,
        Lcm => {
            let share = divide(Division::Quot, a, &bignum::gcd(a, b, meter)?, meter)?;
            bignum::product(&share.abs(), &b.abs(), meter)?
        }
        GetBit => {
            let a = natural(a)?;
            let index = natural(b)?;
            i64::from(index.to_u64().is_some_and(|index| a.bit(index))).into()
        }
        CopySign if a.is_negative() == b.is_negative() => a.clone(),
        CopySign => -a,
        Atan2 | Log | NextToward => {
            return float::binary(op, &a.clone().into(), &b.clone().into());
        }
    }))
}

fn positive(a: &Int) -> Result<&Int, Fault> {
    if a.signum() == 1 { Ok(a) } else { Err(Fault::NotPositive) }
}

fn natural(a: &Int) -> Result<&Int, Fault> {
    if a.is_negative() { Err(Fault::Negative) } else { Ok(a) }
}

fn shift_right(a: &Int, count: &Int, meter: &Meter) -> Result<Int, Error> {
    bignum::admit_linear(a, count, meter)?;
    Ok(a >> count.to_u64().unwrap_or(u64::MAX).min(a.bits()))
}

fn power(base: &Int, exponent: &Int, meter: &Meter) -> Result<Int, Error> {
    match base.to_i64() {
        _ if exponent.is_zero() => Ok(Int::ONE),
        Some(-1) if !exponent.bit(0) => Ok(Int::ONE),
        Some(-1..=1) => Ok(base.clone()),
        _ if let Some(log) = base.exact_log2() => {
            bignum::shift_left(&Int::ONE, &(exponent * &log.into()), meter)
        }
        _ => bignum::power(base, exponent, meter),
    }
}

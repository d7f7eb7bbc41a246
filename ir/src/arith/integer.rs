//! The evaluable functions on integers.

use super::{BinaryOp, Number, UnaryOp, division_by_zero, float, wrong_operand};
use crate::bignum::{self, Division, divide};
use crate::error::Result;
use crate::int::Int;
use crate::meter::Meter;

pub(super) fn unary(op: UnaryOp, a: &Int, meter: &Meter) -> Result<Number> {
    use UnaryOp::*;
    if matches!(op, Neg | Abs | Not | Succ | Popcount) {
        bignum::admit_linear(a, a, meter)?;
    }
    Ok(Number::Int(match op {
        Eval | Truncate | Floor | Ceiling | Round | IntegerPart | Numerator => a.clone(),
        FractionalPart => Int::ZERO,
        Denominator => Int::ONE,
        Neg => -a,
        Abs => a.abs(),
        Sign => a.signum().into(),
        Not => !a,
        Succ => a + &Int::ONE,
        Msb => (positive(op.name(), a)?.bits() - 1).into(),
        Lsb => positive(op.name(), a)?.trailing_zeros().unwrap_or(0).into(),
        Popcount => natural(op.name(), a)?.count_ones().into(),
        _ => return float::unary(op, Number::Int(a.clone()).to_f64()?),
    }))
}

#[inline]
pub(super) fn binary(op: BinaryOp, a: &Int, b: &Int, meter: &Meter) -> Result<Number> {
    use BinaryOp::*;
    if matches!(op, Add | Sub | And | Or | Xor) {
        bignum::admit_linear(a, b, meter)?;
    }
    Ok(Number::Int(match op {
        Add => a + b,
        Sub => a - b,
        Mul => bignum::product(a, b, meter)?,
        Divide | Quot | Rem | Div | Mod if b.is_zero() => return Err(division_by_zero()),
        Divide if divide(Division::Rem, a, b, meter)?.is_zero() => {
            divide(Division::Quot, a, b, meter)?
        }
        Quot => divide(Division::Quot, a, b, meter)?,
        Rem => divide(Division::Rem, a, b, meter)?,
        Div => divide(Division::Div, a, b, meter)?,
        Mod => divide(Division::Mod, a, b, meter)?,
        Min => a.min(b).clone(),
        Max => a.max(b).clone(),
        And => a & b,
        Or => a | b,
        Xor => a ^ b,
        Shl => shift(a, b, !b.is_negative(), meter)?,
        Shr => shift(a, b, b.is_negative(), meter)?,
        Pow if !b.is_negative() || a.bits() <= 1 => power(a, b, meter)?,
        Gcd => bignum::gcd(a, b, meter)?,
        Lcm if a.is_zero() => Int::ZERO,
        Lcm => {
            let share = divide(Division::Quot, a, &bignum::gcd(a, b, meter)?, meter)?;
            bignum::product(&share.abs(), &b.abs(), meter)?
        }
        GetBit => {
            let (a, index) = (natural(op.name(), a)?, natural(op.name(), b)?);
            i64::from(index.to_u64().is_some_and(|index| a.bit(index))).into()
        }
        Divide | Pow | CopySign | Atan2 | Log | NextToward => {
            return float::binary(op, &Number::Int(a.clone()), &Number::Int(b.clone()));
        }
    }))
}

/// `powm(Base, Exponent, Modulus)`.
pub(super) fn power_modulo(operands: &[Number], meter: &Meter) -> Result<Number> {
    let int = |index: usize| match &operands[index] {
        Number::Int(int) => natural("powm", int),
        float => Err(wrong_operand("powm", "an integer", float.clone().into())),
    };
    bignum::power_modulo(int(0)?, int(1)?, positive("powm", int(2)?)?, meter).map(Number::Int)
}

fn positive<'a>(function: &str, a: &'a Int) -> Result<&'a Int> {
    match a.signum() {
        1 => Ok(a),
        _ => Err(wrong_operand(function, "a positive integer", a.clone().into())),
    }
}

fn natural<'a>(function: &str, a: &'a Int) -> Result<&'a Int> {
    match a.signum() {
        -1 => Err(wrong_operand(function, "an integer that is not negative", a.clone().into())),
        _ => Ok(a),
    }
}

/// Shifts by the magnitude of `count`.
fn shift(a: &Int, count: &Int, left: bool, meter: &Meter) -> Result<Int> {
    if left {
        return bignum::shift_left(a, &count.abs(), meter);
    }
    bignum::admit_linear(a, count, meter)?;
    Ok(a >> count.abs().to_u64().unwrap_or(u64::MAX).min(a.bits()))
}

/// The exponent is negative only if the base is -1, 0 or 1.
fn power(base: &Int, exponent: &Int, meter: &Meter) -> Result<Int> {
    match base.to_i64() {
        _ if exponent.is_zero() => Ok(Int::ONE),
        Some(0) if exponent.is_negative() => Err(division_by_zero()),
        Some(-1) if !exponent.bit(0) => Ok(Int::ONE),
        Some(-1..=1) => Ok(base.clone()),
        _ if let Some(log) = base.exact_log2() => {
            bignum::shift_left(&Int::ONE, &(exponent * &log.into()), meter)
        }
        _ => bignum::power(base, exponent, meter),
    }
}

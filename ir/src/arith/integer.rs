//! The evaluable functions on integers.

use super::{BinaryOp, Number, UnaryOp, division_by_zero, float, wrong_operand};
use crate::error::Result;
use crate::int::Int;
use crate::meter::Meter;

/// A product or a power peaks at about this many times the size of its result.
const PRODUCT_PEAK: f64 = 4.0;
/// A result of more bits than this takes long enough to be worth reading the clock first.
const SLOW_BITS: f64 = 1e6;

pub(super) fn unary(op: UnaryOp, a: &Int) -> Result<Number> {
    use UnaryOp::*;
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
    Ok(Number::Int(match op {
        Add => a + b,
        Sub => a - b,
        Mul => multiply(a, b, meter)?,
        Divide | Quot | Rem | Div | Mod if b.is_zero() => return Err(division_by_zero()),
        Divide if a.rem_trunc(b).is_zero() => a.div_trunc(b),
        Quot => a.div_trunc(b),
        Rem => a.rem_trunc(b),
        Div => a.div_floor(b),
        Mod => a.mod_floor(b),
        Min => a.min(b).clone(),
        Max => a.max(b).clone(),
        And => a & b,
        Or => a | b,
        Xor => a ^ b,
        Shl => shift(a, b, !b.is_negative(), meter)?,
        Shr => shift(a, b, b.is_negative(), meter)?,
        Pow if !b.is_negative() || a.bits() <= 1 => power(a, b, meter)?,
        Gcd => a.gcd(b),
        Lcm if a.is_zero() => Int::ZERO,
        Lcm => multiply(&a.div_trunc(&a.gcd(b)), b, meter)?.abs(),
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
pub(super) fn power_modulo(operands: &[Number]) -> Result<Number> {
    let int = |index: usize| match &operands[index] {
        Number::Int(int) => natural("powm", int),
        float => Err(wrong_operand("powm", "an integer", float.clone().into())),
    };
    Ok(Number::Int(int(0)?.pow_mod(int(1)?, positive("powm", int(2)?)?)))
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

fn admit(bits: f64, peak: f64, meter: &Meter) -> Result<()> {
    if bits < SLOW_BITS {
        return Ok(());
    }
    meter.admit(bits / 8.0 * peak)?;
    meter.poll()
}

#[inline]
fn multiply(a: &Int, b: &Int, meter: &Meter) -> Result<Int> {
    if a.to_i64().is_none() && b.to_i64().is_none() {
        admit((a.bits() + b.bits()) as f64, PRODUCT_PEAK, meter)?;
    }
    Ok(a * b)
}

fn magnitude(a: &Int) -> f64 {
    a.to_f64().map_or(f64::INFINITY, f64::abs)
}

/// Shifts by the magnitude of `count`.
fn shift(a: &Int, count: &Int, left: bool, meter: &Meter) -> Result<Int> {
    let places = count.abs().to_u64().unwrap_or(u64::MAX);
    if !left || a.is_zero() {
        return Ok(a >> places.min(a.bits()));
    }
    admit(a.bits() as f64 + magnitude(count), 1.0, meter)?;
    Ok(a << places)
}

/// The exponent is negative only if the base is -1, 0 or 1.
fn power(base: &Int, exponent: &Int, meter: &Meter) -> Result<Int> {
    match base.to_i64() {
        _ if exponent.is_zero() => return Ok(Int::ONE),
        Some(0) if exponent.is_negative() => return Err(division_by_zero()),
        Some(-1) if !exponent.bit(0) => return Ok(Int::ONE),
        Some(-1..=1) => return Ok(base.clone()),
        _ => {}
    }
    if let Some(log) = base.exact_log2() {
        return shift(&Int::ONE, &(exponent * &log.into()), true, meter);
    }
    let log = magnitude(base).log2().min(base.bits() as f64);
    admit(log * magnitude(exponent), PRODUCT_PEAK, meter)?;
    Ok(base.pow(exponent.to_u64().ok_or_else(|| meter.out_of_memory())?))
}

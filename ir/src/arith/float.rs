//! The evaluable functions on floats, and on a float with an integer.

use super::{BinaryOp, Number, UnaryOp};
use super::{division_by_zero, float_overflow, undefined, wrong_operand};
use crate::error::Result;
use crate::int::Int;
use crate::value::Value;
use std::cmp::Ordering;
use std::f64::consts::LN_2;

/// An infinity or a NaN is an error when an operation makes it.
fn checked(result: f64) -> Result<Number> {
    match result {
        _ if result.is_nan() => Err(undefined()),
        _ if result.is_infinite() => Err(float_overflow()),
        _ => Ok(Number::Float(result)),
    }
}

pub(super) fn unary(op: UnaryOp, a: f64) -> Result<Number> {
    use UnaryOp::*;
    let whole = |rounded: f64| Ok(Int::from_f64(rounded).map_or(Number::Float(a), Number::Int));
    checked(match op {
        Eval => return Ok(Number::Float(a)),
        Neg => return Ok(Number::Float(if a.is_nan() { a } else { -a })),
        Abs => return Ok(Number::Float(a.abs())),
        Sign => return Ok(Number::Float(if a == 0.0 { 0.0 } else { a.signum() })),
        Truncate => return whole(a.trunc()),
        Floor => return whole(a.floor()),
        Ceiling => return whole(a.ceil()),
        Round => return whole(a.round()),
        Not | Succ | Msb | Lsb | Popcount | Numerator | Denominator => {
            return Err(wrong_operand(op.name(), "an integer", Value::Float(a)));
        }
        IntegerPart => a.trunc(),
        FractionalPart => libm::modf(a).0,
        Float => a,
        Sqrt => a.sqrt(),
        Exp => a.exp(),
        Log => a.ln(),
        Log2 => a.log2(),
        Log10 => a.log10(),
        Sin => a.sin(),
        Cos => a.cos(),
        Tan => a.tan(),
        Cot if a == 0.0 => return Err(undefined()),
        Cot => 1.0 / a.tan(),
        Asin => a.asin(),
        Acos => a.acos(),
        Atan => a.atan(),
        Acot => a.recip().atan(),
        Sinh => a.sinh(),
        Cosh => a.cosh(),
        Tanh => a.tanh(),
        Asinh => asinh(a),
        Acosh => acosh(a),
        Atanh => atanh(a),
        Acoth => atanh(a.recip()),
        Erf => libm::erf(a),
        Erfc => libm::erfc(a),
        Lgamma => libm::lgamma(a),
    })
}

/// Past this, the square of an operand of an inverse hyperbolic function hides the one beside it.
const HUGE: f64 = (1 << 28) as f64;

// These three are built on the system's logarithm, so that their last digit is the C library's.
fn asinh(a: f64) -> f64 {
    let size = a.abs();
    let square = a * a;
    let result = if size > HUGE {
        size.ln() + LN_2
    } else if size > 2.0 {
        (2.0 * size + 1.0 / ((square + 1.0).sqrt() + size)).ln()
    } else {
        (size + square / (1.0 + (1.0 + square).sqrt())).ln_1p()
    };
    result.copysign(a)
}

fn acosh(a: f64) -> f64 {
    let excess = a - 1.0;
    if a < 1.0 {
        f64::NAN
    } else if a >= HUGE {
        a.ln() + LN_2
    } else if a > 2.0 {
        (2.0 * a - 1.0 / (a + (a * a - 1.0).sqrt())).ln()
    } else {
        (excess + (2.0 * excess + excess * excess).sqrt()).ln_1p()
    }
}

fn atanh(a: f64) -> f64 {
    let size = a.abs();
    let twice = 2.0 * size;
    let ratio = if size < 0.5 { twice + twice * size / (1.0 - size) } else { twice / (1.0 - size) };
    (0.5 * ratio.ln_1p()).copysign(a)
}

/// For operands of which one is a float, or an operation whose result is not an integer.
pub(super) fn binary(op: BinaryOp, a: &Number, b: &Number) -> Result<Number> {
    use BinaryOp::*;
    let floats = |compute: fn(f64, f64) -> f64| checked(compute(a.to_f64()?, b.to_f64()?));
    match op {
        Add => floats(|a, b| a + b),
        Sub => floats(|a, b| a - b),
        Mul => floats(|a, b| a * b),
        Divide => match (a.to_f64()?, b.to_f64()?) {
            (a, 0.0) if a != 0.0 && a.is_finite() => Err(division_by_zero()),
            (a, b) => checked(a / b),
        },
        Min => Ok(extreme(a, b, Ordering::Less).clone()),
        Max => Ok(extreme(a, b, Ordering::Greater).clone()),
        Pow => power(a, b),
        CopySign => Ok(match a {
            Number::Int(a) if is_sign_negative(b) => Number::Int(-&a.abs()),
            Number::Int(a) => Number::Int(a.abs()),
            Number::Float(a) => Number::Float(if is_sign_negative(b) { -a.abs() } else { a.abs() }),
        }),
        Atan2 => floats(f64::atan2),
        Log => floats(|base, a| a.ln() / base.ln()),
        NextToward => floats(libm::nextafter),
        Quot | Rem | Div | Mod | And | Or | Xor | Shl | Shr | Gcd | Lcm | GetBit => {
            let culprit = if matches!(a, Number::Float(_)) { a } else { b };
            Err(wrong_operand(op.name(), "an integer", culprit.clone().into()))
        }
    }
}

fn is_sign_negative(a: &Number) -> bool {
    match a {
        Number::Int(int) => int.is_negative(),
        Number::Float(float) => float.is_sign_negative(),
    }
}

/// A NaN is ignored, -0.0 is below zero, and any other tie goes to the float.
fn extreme<'a>(a: &'a Number, b: &'a Number, wanted: Ordering) -> &'a Number {
    let first = match a.compare(b) {
        Some(Ordering::Equal) => match is_sign_negative(b).cmp(&is_sign_negative(a)) {
            Ordering::Equal => matches!(a, Number::Float(_)),
            by_sign => by_sign == wanted,
        },
        Some(ordering) => ordering == wanted,
        None => matches!(b, Number::Float(b) if b.is_nan()),
    };
    if first { a } else { b }
}

fn power(base: &Number, exponent: &Number) -> Result<Number> {
    let sign = exponent.compare(&Number::Int(Int::ZERO));
    match (base, sign) {
        (_, Some(Ordering::Equal)) => Ok(Number::Int(Int::ONE)),
        (Number::Int(int), _) if int.is_one() => Ok(base.clone()),
        (Number::Int(int), Some(Ordering::Greater)) if int.is_zero() => Ok(base.clone()),
        (_, Some(Ordering::Less)) if base.to_f64()? == 0.0 => Err(division_by_zero()),
        _ => checked(base.to_f64()?.powf(exponent.to_f64()?)),
    }
}

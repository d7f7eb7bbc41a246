//! The operations on floats, and on a float with an integer.

use super::{BinaryOp, Fault, Outcome, UnaryOp};
use crate::int::Int;
use crate::value::Value;
use std::cmp::Ordering;
use std::f64::consts::LN_2;

fn finite(result: f64) -> Outcome {
    match result {
        _ if result.is_nan() => Err(Fault::Undefined.into()),
        _ if result.is_infinite() => Err(Fault::Overflow.into()),
        _ => Ok(Value::Float(result)),
    }
}

/// The nearest float.
pub(super) fn of_int(int: &Int) -> Result<f64, Fault> {
    int.to_f64().filter(|float| float.is_finite()).ok_or(Fault::Overflow)
}

fn of_number(number: &Value) -> Result<f64, Fault> {
    match number {
        Value::Int(int) => of_int(int),
        Value::Float(float) => Ok(*float),
        _ => Err(Fault::NotANumber),
    }
}

pub(super) fn unary(op: UnaryOp, a: f64) -> Outcome {
    use UnaryOp::*;
    let whole =
        |rounded: f64| Int::from_f64(rounded).map(Value::Int).ok_or(Fault::Undefined.into());
    finite(match op {
        // These only touch the sign, so they take an infinity or a NaN too.
        Eval => return Ok(Value::Float(a)),
        Neg => return Ok(Value::Float(if a.is_nan() { a } else { -a })),
        Abs => return Ok(Value::Float(a.abs())),
        Sign => return Ok(Value::Float(if a == 0.0 { 0.0 } else { a.signum() })),
        Truncate => return whole(a.trunc()),
        Floor => return whole(a.floor()),
        Ceiling => return whole(a.ceil()),
        Round => return whole(a.round()),
        Not | Succ | Msb | Lsb | Popcount | Numerator | Denominator => {
            return Err(Fault::NotAnInteger.into());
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
        Cot if a == 0.0 => f64::NAN,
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

/// For numbers of which one is a float, or an operation whose result is always one.
pub(super) fn binary(op: BinaryOp, a: &Value, b: &Value) -> Outcome {
    use BinaryOp::*;
    let floats = |compute: fn(f64, f64) -> f64| finite(compute(of_number(a)?, of_number(b)?));
    match op {
        Add => floats(|a, b| a + b),
        Sub => floats(|a, b| a - b),
        Mul => floats(|a, b| a * b),
        Divide => match (of_number(a)?, of_number(b)?) {
            (a, 0.0) if a != 0.0 && a.is_finite() => Err(Fault::DivisionByZero.into()),
            (a, b) => finite(a / b),
        },
        Atan2 => floats(f64::atan2),
        Log => floats(|base, a| a.ln() / base.ln()),
        NextToward => floats(libm::nextafter),
        Quot | Rem | Div | Mod | Min | Max | And | Or | Xor | Shl | Shr | Pow | Gcd | Lcm
        | GetBit | CopySign => Err(Fault::NotAnInteger.into()),
    }
}

/// `None` if either is NaN.
pub(super) fn compare(a: &Value, b: &Value) -> Result<Option<Ordering>, Fault> {
    let exactly = |number: &Value| match number {
        Value::Int(int) if int.bits() > u64::from(f64::MANTISSA_DIGITS) => Err(Fault::Inexact),
        _ => of_number(number),
    };
    if !a.is_number() || !b.is_number() {
        return Err(Fault::NotANumber);
    }
    Ok(exactly(a)?.partial_cmp(&exactly(b)?))
}

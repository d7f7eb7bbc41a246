//! What Python makes of the arithmetic that the IR leaves open: infinities, NaN, `//`, `%` and `**`
//! on floats, and the errors. The front end has already turned bools into integers.

use crate::exception::{UNSUPPORTED, raise};
use rru_ir::arith::{BinaryOp, Dialect, Fault, UnaryOp};
use rru_ir::error::{Error, Result};
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::value::{Value, compare_int_float};
use std::cmp::Ordering;

#[derive(Debug)]
pub struct PythonDialect;

impl Dialect for PythonDialect {
    fn unary(&self, op: UnaryOp, a: &Value, fault: Fault, _: &Meter) -> Result<Value> {
        use UnaryOp::*;
        match (op, a) {
            _ if matches!(fault, Fault::NotANumber | Fault::NotAnInteger) => {
                Err(raise("TypeError", &format!("bad operand type: '{}'", type_name(a))))
            }
            (Truncate | Floor | Ceiling, Value::Float(a)) if a.is_nan() => {
                Err(raise("ValueError", "cannot convert float NaN to integer"))
            }
            (Truncate | Floor | Ceiling, _) => {
                Err(raise("OverflowError", "cannot convert float infinity to integer"))
            }
            (Log | Log2 | Log10, Value::Int(a)) => logarithm(op, a),
            _ => function_of_a_float(op, to_float(a)?).map(Value::Float),
        }
    }

    fn binary(&self, op: BinaryOp, a: &Value, b: &Value, fault: Fault, _: &Meter) -> Result<Value> {
        use BinaryOp::*;
        let takes_floats = matches!(op, Add | Sub | Mul | Divide | Div | Mod | Pow | Atan2);
        match fault {
            Fault::NotANumber => return Err(bad_operands(a, b)),
            Fault::NotAnInteger if !takes_floats => return Err(bad_operands(a, b)),
            Fault::Negative if op != Pow => {
                return Err(raise("ValueError", "negative shift count"));
            }
            Fault::DivisionByZero => return Err(division_by_zero()),
            _ => {}
        }
        let a = to_float(a)?;
        let b = to_float(b)?;
        Ok(Value::Float(match op {
            Add => a + b,
            Sub => a - b,
            Mul => a * b,
            Divide | Div | Mod if b == 0.0 => return Err(division_by_zero()),
            Divide => a / b,
            Div => floored_division(a, b).0,
            Mod => floored_division(a, b).1,
            Pow => power(a, b)?,
            Atan2 => a.atan2(b),
            _ => return Err(raise("SystemError", &format!("{op:?} has no result"))),
        }))
    }

    fn compare(&self, a: &Value, b: &Value, _: Fault, _: &Meter) -> Result<Option<Ordering>> {
        match (a, b) {
            (Value::Float(nan), Value::Int(_)) | (Value::Int(_), Value::Float(nan))
                if nan.is_nan() =>
            {
                Ok(None)
            }
            (Value::Int(a), Value::Float(b)) => Ok(Some(compare_int_float(a, *b))),
            (Value::Float(a), Value::Int(b)) => Ok(Some(compare_int_float(b, *a).reverse())),
            _ => {
                let [a, b] = [a, b].map(type_name);
                Err(raise("TypeError", &format!("instances of '{a}' and '{b}' have no order")))
            }
        }
    }
}

fn type_name(value: &Value) -> &str {
    match value {
        Value::Int(_) => "int",
        Value::Float(_) => "float",
        Value::Array(_) => "list",
        Value::Compound(term) => &term.name,
        Value::Atom(name) if &**name == "None" => "NoneType",
        Value::Atom(name) if &**name == "tuple" => "tuple",
        _ => "bool",
    }
}

fn bad_operands(a: &Value, b: &Value) -> Error {
    let [a, b] = [a, b].map(type_name);
    raise("TypeError", &format!("unsupported operand types: '{a}' and '{b}'"))
}

pub fn division_by_zero() -> Error {
    raise("ZeroDivisionError", "division by zero")
}

pub fn domain_error() -> Error {
    raise("ValueError", "math domain error")
}

pub fn to_float(number: &Value) -> Result<f64> {
    match number {
        Value::Float(float) => Ok(*float),
        Value::Int(int) => int
            .to_f64()
            .filter(|float| float.is_finite())
            .ok_or_else(|| raise("OverflowError", "int too large to convert to float")),
        other => Err(raise("TypeError", &format!("must be real number, not {}", type_name(other)))),
    }
}

/// A function of `math` whose result is not finite.
fn function_of_a_float(op: UnaryOp, a: f64) -> Result<f64> {
    use UnaryOp::*;
    match op {
        _ if a.is_nan() => Ok(a),
        Float => Ok(a),
        Exp | Sinh | Cosh if a.is_finite() => Err(raise("OverflowError", "math range error")),
        Exp | Sinh => Ok(a),
        Cosh => Ok(a.abs()),
        Sqrt | Log | Log2 | Log10 if a == f64::INFINITY => Ok(a),
        _ => Err(domain_error()),
    }
}

/// Of an integer that is no positive float. Like CPython, it adds the logarithms of a mantissa
/// between a half and one and of a power of two, so that the last digit agrees.
fn logarithm(op: UnaryOp, a: &Int) -> Result<Value> {
    if a.signum() != 1 {
        return Err(domain_error());
    }
    let dropped = a.bits() - 64;
    let is_exact = a.trailing_zeros().is_some_and(|zeros| zeros >= dropped);
    // The lowest bit stands for all that is dropped, so that a tie is seen only where there is one.
    let leading = (a >> dropped).to_u64().unwrap_or(0) | u64::from(!is_exact);
    let mut mantissa = leading as f64 / 2f64.powi(64);
    let mut exponent = a.bits() as f64;
    if mantissa == 1.0 {
        mantissa = 0.5;
        exponent += 1.0;
    }
    let log = match op {
        UnaryOp::Log2 => f64::log2,
        UnaryOp::Log10 => f64::log10,
        _ => f64::ln,
    };
    Ok(Value::Float(log(mantissa) + log(2.0) * exponent))
}

/// The quotient rounded down, and the remainder, which has the divisor's sign.
fn floored_division(a: f64, b: f64) -> (f64, f64) {
    let mut remainder = a % b;
    let mut quotient = (a - remainder) / b;
    if remainder == 0.0 {
        remainder = 0f64.copysign(b);
    } else if (remainder < 0.0) != (b < 0.0) {
        remainder += b;
        quotient -= 1.0;
    }
    if quotient == 0.0 {
        return (0f64.copysign(a / b), remainder);
    }
    // The division was of a multiple of b, so its result is within rounding of a whole number.
    let floor = quotient.floor();
    (if quotient - floor > 0.5 { floor + 1.0 } else { floor }, remainder)
}

fn power(base: f64, exponent: f64) -> Result<f64> {
    let result = base.powf(exponent);
    if result.is_finite() || !base.is_finite() || !exponent.is_finite() {
        Ok(result)
    } else if base == 0.0 {
        Err(raise("ZeroDivisionError", "zero to a negative power"))
    } else if result.is_nan() {
        Err(raise(UNSUPPORTED, "this power is a complex number; take the absolute value first"))
    } else {
        Err(raise("OverflowError", "the power is out of range"))
    }
}

//! SWI-Prolog's results, under its default flags, where the IR has none.

use super::errors::error;
use super::evaluate::evaluate;
use super::names::Named;
use rru_ir::arith::{BinaryOp, Dialect, Fault, UnaryOp};
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::value::Value;
use std::cmp::Ordering;

/// The dialect of every program that this front end makes.
#[derive(Debug)]
pub struct Prolog;

impl Dialect for Prolog {
    fn unary(&self, op: UnaryOp, a: &Value, fault: Fault, meter: &Meter) -> Result<Value> {
        use UnaryOp::{Ceiling, Floor, Round, Truncate};
        match (op, fault) {
            (_, Fault::NotANumber) => op.apply_in(self, &evaluate(self, a, meter)?, meter),
            // An infinity or a NaN stays as it is.
            (Truncate | Floor | Ceiling | Round, Fault::Undefined) => Ok(a.clone()),
            _ => Err(error(op.name(), &[a], fault)),
        }
    }

    fn binary(
        &self,
        op: BinaryOp,
        a: &Value,
        b: &Value,
        fault: Fault,
        meter: &Meter,
    ) -> Result<Value> {
        use BinaryOp::{CopySign, Divide, Max, Min, Pow, Shl, Shr};
        let negated = || UnaryOp::Neg.apply(b, meter);
        match (op, fault) {
            (_, Fault::NotANumber) => {
                op.apply_in(self, &evaluate(self, a, meter)?, &evaluate(self, b, meter)?, meter)
            }
            (Divide, Fault::Inexact) => op.apply_in(self, &Value::Float(to_float(a)?), b, meter),
            (Shl, Fault::Negative) => Shr.apply(a, &negated()?, meter),
            (Shr, Fault::Negative) => Shl.apply(a, &negated()?, meter),
            // The inverse of -1 is itself.
            (Pow, Fault::Negative) if *a == Value::from(-1) => Pow.apply(a, &negated()?, meter),
            (Pow, Fault::Negative | Fault::NotAnInteger) => power(a, b),
            (Min, Fault::NotAnInteger) => Ok(extreme(a, b, Ordering::Less).clone()),
            (Max, Fault::NotAnInteger) => Ok(extreme(a, b, Ordering::Greater).clone()),
            (CopySign, Fault::NotAnInteger) => Ok(match a {
                _ if is_sign_negative(a) == is_sign_negative(b) => a.clone(),
                Value::Float(a) => Value::Float(-a),
                _ => UnaryOp::Neg.apply(a, meter)?,
            }),
            _ => Err(error(op.name(), &[a, b], fault)),
        }
    }

    fn compare(&self, a: &Value, b: &Value, _: Fault, meter: &Meter) -> Result<Option<Ordering>> {
        Ok(order(&evaluate(self, a, meter)?, &evaluate(self, b, meter)?))
    }

    fn inexact_quotient(&self, dividend: i64, divisor: i64) -> Option<f64> {
        Some(dividend as f64 / divisor as f64)
    }
}

fn to_float(number: &Value) -> Result<f64> {
    let float = match number {
        Value::Float(float) => Some(*float),
        _ => number.as_int().and_then(Int::to_f64).filter(|float| float.is_finite()),
    };
    float.ok_or_else(|| error("float", &[number], Fault::Overflow))
}

/// An integer meets a float as a float. `None` if either is NaN.
fn order(a: &Value, b: &Value) -> Option<Ordering> {
    let widen = |number: &Value| {
        to_float(number).unwrap_or(if is_sign_negative(number) { f64::MIN } else { f64::MAX })
    };
    match (a, b) {
        (Value::Int(a), Value::Int(b)) => Some(a.cmp(b)),
        _ => widen(a).partial_cmp(&widen(b)),
    }
}

fn is_sign_negative(number: &Value) -> bool {
    match number {
        Value::Float(float) => float.is_sign_negative(),
        _ => number.as_int().is_some_and(Int::is_negative),
    }
}

/// A NaN is ignored, -0.0 is below zero, and any other tie goes to the float.
fn extreme<'a>(a: &'a Value, b: &'a Value, wanted: Ordering) -> &'a Value {
    let first = match order(a, b) {
        Some(Ordering::Equal) => match is_sign_negative(b).cmp(&is_sign_negative(a)) {
            Ordering::Equal => matches!(a, Value::Float(_)),
            by_sign => by_sign == wanted,
        },
        Some(ordering) => ordering == wanted,
        None => matches!(b, Value::Float(b) if b.is_nan()),
    };
    if first { a } else { b }
}

/// For a float operand, or a negative exponent.
fn power(base: &Value, exponent: &Value) -> Result<Value> {
    let fail = |fault| Err(error("^", &[base, exponent], fault));
    match (base, order(exponent, &0.into())) {
        (_, Some(Ordering::Equal)) => Ok(1.into()),
        (Value::Int(int), _) if int.is_one() => Ok(base.clone()),
        (Value::Int(int), Some(Ordering::Greater)) if int.is_zero() => Ok(base.clone()),
        (_, Some(Ordering::Less)) if to_float(base)? == 0.0 => fail(Fault::DivisionByZero),
        _ => match to_float(base)?.powf(to_float(exponent)?) {
            result if result.is_nan() => fail(Fault::Undefined),
            result if result.is_infinite() => fail(Fault::Overflow),
            result => Ok(Value::Float(result)),
        },
    }
}

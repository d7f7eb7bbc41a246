//! Arithmetic, with SWI-Prolog's results and errors. Every engine computes through this module.

mod evaluate;
mod float;
mod integer;
mod ops;
#[cfg(test)]
mod tests;

pub use evaluate::{constant, is_evaluable};
pub use ops::{BinaryOp, Comparison, UnaryOp};

use crate::error::{Error, Result};
use crate::int::Int;
use crate::meter::Meter;
use crate::value::Value;
use evaluate::evaluate;
use std::cmp::Ordering;

/// An evaluated operand.
#[derive(Clone)]
enum Number {
    Int(Int),
    Float(f64),
}

impl Number {
    fn to_f64(&self) -> Result<f64> {
        match self {
            Number::Int(int) => int.to_f64().filter(|f| f.is_finite()).ok_or_else(float_overflow),
            Number::Float(float) => Ok(*float),
        }
    }

    /// An integer meets a float as a float. `None` if either is NaN.
    fn compare(&self, other: &Number) -> Option<Ordering> {
        let widen = |number: &Number| match number {
            Number::Int(int) => number.to_f64().unwrap_or(f64::MAX * int.signum() as f64),
            Number::Float(float) => *float,
        };
        match (self, other) {
            (Number::Int(a), Number::Int(b)) => Some(a.cmp(b)),
            _ => widen(self).partial_cmp(&widen(other)),
        }
    }
}

impl From<Number> for Value {
    #[inline]
    fn from(number: Number) -> Value {
        match number {
            Number::Int(int) => Value::Int(int),
            Number::Float(float) => Value::Float(float),
        }
    }
}

impl UnaryOp {
    /// The meter refuses a result that would not fit in memory.
    #[inline]
    pub fn apply(self, a: &Value, meter: &Meter) -> Result<Value> {
        match a {
            Value::Int(a) => integer::unary(self, a, meter),
            _ => self.on_number(&evaluate(a, meter)?, meter),
        }
        .map(Value::from)
    }

    fn on_number(self, a: &Number, meter: &Meter) -> Result<Number> {
        match a {
            Number::Int(a) => integer::unary(self, a, meter),
            Number::Float(a) => float::unary(self, *a),
        }
    }
}

impl BinaryOp {
    /// The meter refuses a result that would not fit in memory.
    #[inline]
    pub fn apply(self, a: &Value, b: &Value, meter: &Meter) -> Result<Value> {
        match (a, b) {
            (Value::Int(a), Value::Int(b)) => integer::binary(self, a, b, meter),
            _ => self.on_numbers(&evaluate(a, meter)?, &evaluate(b, meter)?, meter),
        }
        .map(Value::from)
    }

    fn on_numbers(self, a: &Number, b: &Number, meter: &Meter) -> Result<Number> {
        match (a, b) {
            (Number::Int(a), Number::Int(b)) => integer::binary(self, a, b, meter),
            _ => float::binary(self, a, b),
        }
    }
}

#[inline]
pub fn compare(comparison: Comparison, a: &Value, b: &Value, meter: &Meter) -> Result<bool> {
    let ordering = match (a, b) {
        (Value::Int(a), Value::Int(b)) => Some(a.cmp(b)),
        _ => evaluate(a, meter)?.compare(&evaluate(b, meter)?),
    };
    Ok(ordering.map_or(comparison == Comparison::Ne, |ordering| comparison.holds(ordering)))
}

pub fn division_by_zero() -> Error {
    Error::runtime("arithmetic error: division by zero")
}

fn float_overflow() -> Error {
    Error::runtime("arithmetic error: float overflow")
}

fn undefined() -> Error {
    Error::runtime("arithmetic error: the result is undefined")
}

fn wrong_operand(function: &str, wanted: &str, found: Value) -> Error {
    let found = match found {
        Value::Int(int) if int.bits() > 256 => "a huge negative integer".to_string(),
        _ => format!("{found:?}"),
    };
    Error::runtime(format!("arithmetic error: `{function}` needs {wanted}, but got {found}"))
}

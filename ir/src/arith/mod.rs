//! Arithmetic. Every engine computes through this module.
//!
//! The IR defines what languages agree on: exact results on integers, and finite IEEE results on
//! floats. Any other case is a [`Fault`], and the program's [`Dialect`] decides it. So `6 / 3` is 2
//! here, while `7 / 2` is [`Fault::Inexact`], of which one language makes 3.5 and another an error.
//! Integer arithmetic is thus the same in every language, and the unfolder needs to know none.

mod dialect;
mod float;
mod integer;
mod ops;
#[cfg(test)]
mod tests;

pub use dialect::{Dialect, Fault, Strict};
pub use ops::{BinaryOp, Comparison, UnaryOp};

use crate::error::{Error, Result};
use crate::meter::Meter;
use crate::value::Value;

/// Why an operation has not given a result.
enum Stop {
    Fault(Fault),
    Limit(Error),
}

type Outcome = std::result::Result<Value, Stop>;

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Stop {
        Stop::Fault(fault)
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Stop {
        Stop::Limit(error)
    }
}

#[inline]
fn settle(outcome: Outcome, decide: impl FnOnce(Fault) -> Result<Value>) -> Result<Value> {
    match outcome {
        Ok(value) => Ok(value),
        Err(Stop::Fault(fault)) => decide(fault),
        Err(Stop::Limit(error)) => Err(error),
    }
}

impl UnaryOp {
    /// The result that the IR defines, which is the same in every dialect, or an error.
    #[inline]
    pub fn apply(self, a: &Value, meter: &Meter) -> Result<Value> {
        self.apply_in(&Strict, a, meter)
    }

    /// The meter refuses a result that would not fit in memory.
    #[inline]
    pub fn apply_in(self, dialect: &dyn Dialect, a: &Value, meter: &Meter) -> Result<Value> {
        let outcome = match a {
            Value::Int(a) => integer::unary(self, a, meter),
            Value::Float(a) => float::unary(self, *a),
            _ => Err(Fault::NotANumber.into()),
        };
        settle(outcome, |fault| dialect.unary(self, a, fault, meter))
    }
}

impl BinaryOp {
    /// The result that the IR defines, which is the same in every dialect, or an error.
    #[inline]
    pub fn apply(self, a: &Value, b: &Value, meter: &Meter) -> Result<Value> {
        self.apply_in(&Strict, a, b, meter)
    }

    /// The meter refuses a result that would not fit in memory.
    #[inline]
    pub fn apply_in(
        self,
        dialect: &dyn Dialect,
        a: &Value,
        b: &Value,
        meter: &Meter,
    ) -> Result<Value> {
        let outcome = match (a, b) {
            (Value::Int(a), Value::Int(b)) => integer::binary(self, a, b, meter),
            _ if a.is_number() && b.is_number() => float::binary(self, a, b),
            _ => Err(Fault::NotANumber.into()),
        };
        settle(outcome, |fault| dialect.binary(self, a, b, fault, meter))
    }
}

impl Comparison {
    /// Compares two numbers. Of a NaN, only `Ne` holds.
    #[inline]
    pub fn apply_in(
        self,
        dialect: &dyn Dialect,
        a: &Value,
        b: &Value,
        meter: &Meter,
    ) -> Result<bool> {
        let ordering = match (a, b) {
            (Value::Int(a), Value::Int(b)) => Some(a.cmp(b)),
            _ => float::compare(a, b).or_else(|fault| dialect.compare(a, b, fault, meter))?,
        };
        Ok(ordering.map_or(self == Comparison::Ne, |ordering| self.holds(ordering)))
    }
}

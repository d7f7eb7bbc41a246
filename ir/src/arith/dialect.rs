//! What a source language makes of the cases that the IR leaves open.

use super::ops::{BinaryOp, UnaryOp};
use crate::error::{Error, Result};
use crate::meter::Meter;
use crate::value::Value;
use std::cmp::Ordering;
use std::fmt::Debug;

/// Why the IR gives an operation no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// An operand is neither an integer nor a float.
    NotANumber,
    /// The operation takes only integers, and an operand is a float.
    NotAnInteger,
    /// An exponent, a count or a set of bits is negative.
    Negative,
    /// Zero, or less, has no highest or lowest bit.
    NotPositive,
    DivisionByZero,
    /// A quotient of integers has a remainder, or an integer past 2^53 is compared with a float.
    Inexact,
    /// The result is infinite, or an integer is too large to become a float.
    Overflow,
    /// The result is NaN, or a float that is not finite is rounded to an integer.
    Undefined,
}

/// Gives an operation that has met a fault its result, or its error. A [`Program`] carries one.
///
/// Each method must be pure. A result that comes from here is opaque to every analysis, which
/// treats the route as one that needs the real code.
///
/// [`Program`]: crate::program::Program
pub trait Dialect: Debug + Send + Sync {
    fn unary(&self, op: UnaryOp, a: &Value, fault: Fault, meter: &Meter) -> Result<Value>;

    fn binary(
        &self,
        op: BinaryOp,
        a: &Value,
        b: &Value,
        fault: Fault,
        meter: &Meter,
    ) -> Result<Value>;

    /// `None` if the two are unordered.
    fn compare(
        &self,
        a: &Value,
        b: &Value,
        fault: Fault,
        meter: &Meter,
    ) -> Result<Option<Ordering>>;

    /// A shortcut for native code: the finite float that [`Dialect::binary`] gives for the inexact
    /// quotient of two words, if it gives one.
    fn inexact_quotient(&self, _dividend: i64, _divisor: i64) -> Option<f64> {
        None
    }
}

/// The IR on its own, in which every fault is an error. Analyses compute in it.
#[derive(Debug)]
pub struct Strict;

impl Dialect for Strict {
    fn unary(&self, op: UnaryOp, _: &Value, fault: Fault, _: &Meter) -> Result<Value> {
        Err(Error::runtime(format!("{op:?} has no result: {fault:?}")))
    }

    fn binary(&self, op: BinaryOp, _: &Value, _: &Value, fault: Fault, _: &Meter) -> Result<Value> {
        Err(Error::runtime(format!("{op:?} has no result: {fault:?}")))
    }

    fn compare(&self, _: &Value, _: &Value, fault: Fault, _: &Meter) -> Result<Option<Ordering>> {
        Err(Error::runtime(format!("the comparison has no result: {fault:?}")))
    }
}

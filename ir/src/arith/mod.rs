//! Arithmetic, with SWI-Prolog's results and errors. Every engine computes through this module.

use crate::error::{Error, Result};
use crate::meter::Meter;
use crate::value::Value;
use std::cmp::Ordering;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    /// `X is Y`: evaluates the operand, and leaves a number as it is.
    Eval,
    Neg,
    Abs,
    Sign,
    /// `\`.
    Not,
    /// `truncate`, `floor`, `ceiling` and `integer` or `round`: all leave an integer as it is.
    Truncate,
    Floor,
    Ceiling,
    Round,
    Msb,
    Popcount,
    Sqrt,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    /// `/`: an integer if both operands are and it is exact, and otherwise a float.
    Divide,
    /// `//`, which rounds toward zero.
    Quot,
    Rem,
    /// `div`, which rounds down.
    Div,
    Mod,
    Min,
    Max,
    And,
    Or,
    Xor,
    Shl,
    Shr,
    /// `^` and `**`, for a non-negative integer exponent at least.
    Pow,
    Gcd,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Lt,
    Le,
    Gt,
    Ge,
    Eq,
    Ne,
}

impl Comparison {
    #[inline]
    pub fn holds(self, ordering: Ordering) -> bool {
        match self {
            Comparison::Lt => ordering.is_lt(),
            Comparison::Le => ordering.is_le(),
            Comparison::Gt => ordering.is_gt(),
            Comparison::Ge => ordering.is_ge(),
            Comparison::Eq => ordering.is_eq(),
            Comparison::Ne => ordering.is_ne(),
        }
    }
}

impl UnaryOp {
    pub fn from_name(name: &str) -> Option<UnaryOp> {
        (name == "-").then_some(UnaryOp::Neg)
    }

    /// The meter refuses a result that would not fit in memory.
    pub fn apply(self, _a: &Value, _meter: &Meter) -> Result<Value> {
        Err(Error::runtime("unwritten"))
    }
}

impl BinaryOp {
    pub fn from_name(name: &str) -> Option<BinaryOp> {
        (name == "+").then_some(BinaryOp::Add)
    }

    pub fn apply(self, _a: &Value, _b: &Value, _meter: &Meter) -> Result<Value> {
        Err(Error::runtime("unwritten"))
    }
}

pub fn compare(_comparison: Comparison, _a: &Value, _b: &Value, _meter: &Meter) -> Result<bool> {
    Err(Error::runtime("unwritten"))
}

//! Expressions and rules, for a front end to write in its own syntax.

use crate::arith::{BinaryOp, Comparison, UnaryOp};
use crate::int::Int;
use crate::program::Type;
use crate::source::Span;
use crate::value::{Shape, Value};

/// A value or a condition.
#[derive(Clone, Debug)]
pub enum Formula {
    Value(Value),
    Var(String),
    Unary(UnaryOp, Box<Formula>),
    Binary(BinaryOp, Box<Formula>, Box<Formula>),
    /// `operand op 2^bits`, for a product, a quotient or a remainder. The source at `span` may have
    /// spelled it as a shift or a mask.
    PowerOfTwo {
        op: BinaryOp,
        operand: Box<Formula>,
        bits: u64,
        span: Span,
    },
    /// A condition, the value if it holds, and the value if not.
    If(Box<Formula>, Box<Formula>, Box<Formula>),
    Build(Shape, Vec<Formula>),
    Field(usize, Box<Formula>),
    /// The entry of a constant table at an index.
    Entry(Box<Formula>),
    Truth(bool),
    /// A comparison of numbers.
    Compare(Comparison, Box<Formula>, Box<Formula>),
    /// Equality of values of any type.
    Same(Box<Formula>, Box<Formula>),
    Is(Type, Box<Formula>),
    Not(Box<Formula>),
    And(Box<Formula>, Box<Formula>),
    Or(Box<Formula>, Box<Formula>),
    /// A part that is left out for brevity.
    Elided,
}

/// `p(parameters) <=> guards | p(arguments) -> results, giving outputs`: a recursion's normal form,
/// or one of its rungs.
#[derive(Clone, Debug)]
pub struct Rule {
    pub parameters: Vec<String>,
    pub guards: Vec<Formula>,
    pub arguments: Vec<Formula>,
    /// The names that `outputs` has for the results of the recursive call.
    pub results: Vec<String>,
    pub outputs: Vec<Formula>,
}

impl Formula {
    /// A constant.
    pub fn int(int: Int) -> Formula {
        Formula::Value(int.into())
    }

    /// An operation on two formulas.
    pub fn binary(op: BinaryOp, a: Formula, b: Formula) -> Formula {
        Formula::Binary(op, a.into(), b.into())
    }

    /// The remainder by a modulus, if there is one.
    pub fn reduced(self, modulus: Option<Formula>) -> Formula {
        match modulus {
            Some(modulus) => Formula::binary(BinaryOp::Mod, self, modulus),
            None => self,
        }
    }

    /// Whether it is just this variable.
    pub fn is_var(&self, name: &str) -> bool {
        matches!(self, Formula::Var(own) if own == name)
    }
}

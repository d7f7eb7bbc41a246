//! What keeps a recursion from unfolding.

use crate::source::Span;
use crate::value::{Atom, Value};

/// Values that show an operator not to be associative, although it is declared so.
#[derive(Clone, Debug)]
pub struct Counterexample {
    pub operator: Atom,
    pub declaration: Option<Span>,
    pub operands: [Value; 3],
    /// The results when the operands are grouped to the left, and to the right.
    pub left: Value,
    pub right: Value,
}

/// What keeps a recursion from unfolding, and where.
#[derive(Clone, Debug)]
pub struct Obstacle {
    pub cause: Cause,
    pub span: Option<Span>,
}

/// The kinds of [`Obstacle`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// The recursion feeds on a value that is neither a polynomial nor affine in the bits.
    NotPolynomial,
    /// A quotient or a remainder follows no short period.
    IrregularDivision,
    /// The recursion feeds on a value that changes and is not an integer.
    NotNumbers,
    /// A variable feeds back multiplied by itself.
    Nonlinear,
    /// A multiplier changes at every step, where balancing the products gains nothing.
    VaryingMultiplier,
    /// The recursion ends within one cycle.
    EndsAtOnce,
    /// A value is known modulo one number, but is needed exactly or modulo another.
    MixedModuli,
    /// Every step reads its own part of a list or a term.
    Walks,
    /// Every step builds a part of a list or a term.
    Builds,
    /// No route is a step of integer arithmetic with one recursive call.
    NoStep,
    /// A step is not affine in its call's result, and its arguments cannot be counted back up.
    NotAffine,
    /// One of several calls is not at a constant offset in line with the rest.
    OffTheLine,
    /// Calls lie on a line but for an index, which takes too many values.
    UnboundedIndex,
    /// The step is larger than the analysis takes on.
    TooLarge,
    /// A step does arithmetic on what is not an integer.
    NotInteger,
    /// Each step calls another recursion, or a routine.
    OpaqueCall,
    /// The route changes every few steps, and follows no short period.
    ShortStretches,
    /// The steps that calls really take are not those of the normal form.
    OtherRoute,
    /// The planner had a fault of its own, and left the program as it was.
    Internal,
}

impl Obstacle {
    /// An obstacle of the recursion as a whole.
    pub const fn of(cause: Cause) -> Obstacle {
        Obstacle { cause, span: None }
    }

    /// The same obstacle at another place.
    pub fn at(self, span: Option<&Span>) -> Obstacle {
        self.cause.at(span)
    }
}

impl Cause {
    /// The obstacle with this cause at a place.
    pub fn at(self, span: Option<&Span>) -> Obstacle {
        Obstacle { cause: self, span: span.cloned() }
    }
}

//! What the unfolder tells a front end, as data. The front end puts it into its own words.

mod formula;
mod method;
mod obstacle;

pub use formula::{Formula, Rule};
pub use method::Method;
pub use obstacle::{Cause, Counterexample, Obstacle};

use crate::int::Int;
use crate::source::Span;
use crate::value::Atom;

/// How one recursion unfolds, or why it does not.
#[derive(Clone, Debug)]
pub struct Recursion {
    /// The name and the arity of the function that it is entered by.
    pub name: Atom,
    pub arity: usize,
    pub span: Span,
    pub verdict: Verdict,
    /// What the planner brought it to, if it got that far.
    pub form: Option<Form>,
    pub folds: Vec<Fold>,
    pub ladders: Vec<Ladder>,
    /// The steps after which its state came back, if it has skipped such periods.
    pub period: Option<u64>,
}

/// Whether a recursion unfolds.
#[derive(Clone, Debug)]
pub enum Verdict {
    /// It has jumped, or a call that is deep enough would.
    Unfolds,
    /// It has jumped, but this makes it take other steps one at a time.
    UnfoldsInPart(Obstacle),
    /// It has never jumped.
    Stopped(Obstacle),
    /// No call has been deep enough to tell.
    Untried,
}

/// The form of a recursion that the planner works on.
#[derive(Clone, Debug)]
pub enum Form {
    /// One call a step.
    Step(Rule),
    /// Several calls a step. Each move is an argument, and what a step up adds to it.
    Window { width: usize, moves: Vec<(String, Int)> },
    /// One call a step, on so many variables, once the lists and tables of a call are written in.
    Specialised { variables: usize },
    /// A fold into an argument, with its name if it has one.
    Accumulator(Option<Atom>),
    /// A fold over the result of the next step.
    FoldOverResult,
}

/// The operator of a fold. Every step of a fold runs, but its operands are regrouped.
#[derive(Clone, Debug)]
pub enum Fold {
    Appends,
    Products,
    /// A function that is declared associative.
    Declared(Atom),
}

/// The rungs for one route through a recursion.
#[derive(Clone, Debug)]
pub struct Ladder {
    /// What must hold in each cycle.
    pub conditions: Vec<Formula>,
    /// The steps in a cycle.
    pub period: usize,
    pub methods: Vec<Method>,
    /// What the first few rungs do. Empty if every method is a shortcut.
    pub rungs: Vec<Vec<Update>>,
}

/// The new value of a variable.
#[derive(Clone, Debug)]
pub struct Update {
    pub name: String,
    pub value: Formula,
}

/// A recursion's rungs, for a front end to write as a program.
#[derive(Clone, Debug)]
pub struct Unfolded {
    pub name: Atom,
    pub arity: usize,
    /// Whether it has jumped or has rungs, even if none can be written.
    pub unfolds: bool,
    /// For each argument, whether it is an input. Empty if no rung can be written.
    pub modes: Vec<bool>,
    pub rungs: WrittenRungs,
}

/// Rungs from r_0 up.
#[derive(Clone, Debug)]
pub enum WrittenRungs {
    Rules(Vec<Rule>),
    /// Rung r_i takes 2^i elements off the input `list`, and has `append` add them, reversed, to the
    /// result of the recursive call.
    Segments {
        list: usize,
        append: Atom,
        levels: u64,
    },
}

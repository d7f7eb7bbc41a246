//! What happens to an entry's inputs before it is called: `10^18` becomes a number where the
//! predicate uses one, and a float that a counter could never leave is refused.

use super::database::Database;
use super::names::Target;
use super::stall::{self, is_coarse};
use super::usage::Use;
use crate::arith::{self, Prolog};
use crate::syntax::{self, Operators};
use rru_ir::arith::UnaryOp;
use rru_ir::error::Result;
use rru_ir::meter::Meter;
use rru_ir::program::Program;
use rru_ir::source::{Source, Span};
use rru_ir::value::Value;
use std::fmt;
use std::sync::Arc;

const MAX_EXCERPT_BYTES: usize = 80;

/// The default leaves every input as it is.
#[derive(Default)]
pub struct Inputs {
    /// For each input, whether it is used as a number.
    numeric: Vec<bool>,
    /// The rules as they were checked, if a call of them can be tried for a stalled counter.
    rules: Option<Program>,
}

impl Database {
    /// For a program that [`Database::entry`] made.
    pub fn inputs(&self, program: &Program) -> Result<Inputs> {
        let entry = program.function(program.entry);
        let target = entry.origin.as_ref().map(|own| self.resolve(&own.name, own.arity, false));
        let Some(Target::Predicate(predicate)) = target else { return Ok(Inputs::default()) };
        let quota = self.quota()?;
        let is_numeric = |position| self.usage(predicate, position, &quota) == Use::Number;
        let numeric = (0..entry.inputs).map(is_numeric).collect();
        quota.status()?;
        let rules = stall::can_try(program).then(|| program.clone());
        Ok(Inputs { numeric, rules })
    }
}

impl Inputs {
    /// Integers need no preparing.
    pub fn prepare(&self, inputs: &mut [Value], meter: &Meter) -> Result<()> {
        for (position, (input, &is_numeric)) in inputs.iter_mut().zip(&self.numeric).enumerate() {
            if is_numeric && is_expression(input) {
                let number = evaluate(input, meter);
                *input = number.map_err(|error| error.at(&place(position, input)))?;
            }
        }
        match &self.rules {
            Some(rules) if inputs.iter().any(is_coarse) => stall::check(rules, inputs, meter),
            _ => Ok(()),
        }
    }
}

/// The value of an arithmetic expression such as `10^18`. Any other term stays as it is.
pub fn evaluate_input(value: Value, meter: &Meter) -> Result<Value> {
    if is_expression(&value) { evaluate(&value, meter) } else { Ok(value) }
}

pub(super) fn evaluate(expression: &Value, meter: &Meter) -> Result<Value> {
    UnaryOp::Eval.apply_in(&Prolog, expression, meter)
}

/// An input has no text of its own, so its start is written out.
#[cold]
fn place(position: usize, input: &Value) -> Span {
    struct Excerpt(String);
    impl fmt::Write for Excerpt {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            self.0.push_str(text);
            if self.0.len() < MAX_EXCERPT_BYTES { Ok(()) } else { Err(fmt::Error) }
        }
    }
    let mut excerpt = Excerpt(String::new());
    if syntax::writeq_to(&mut excerpt, input, &Operators::default()).is_err() {
        excerpt.0.push_str("...");
    }
    let source = Arc::new(Source { name: format!("input {}", position + 1), text: excerpt.0 });
    Span { start: 0, end: source.text.len() as u32, source }
}

/// Whether the value is an arithmetic operation on numbers.
pub(super) fn is_expression(value: &Value) -> bool {
    if !matches!(value, Value::Compound(_)) {
        return false;
    }
    let (mut pending, mut seen) = (vec![value], rustc_hash::FxHashSet::default());
    while let Some(value) = pending.pop() {
        match value {
            Value::Compound(term) if arith::is_evaluable(&term.name, term.args.len()) => {
                if seen.insert(term.args.as_ptr()) {
                    pending.extend(&term.args);
                }
            }
            Value::Atom(name) if arith::constant(name).is_some() => {}
            _ if value.is_number() => {}
            _ => return false,
        }
    }
    true
}

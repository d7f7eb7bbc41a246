//! A predicate as a function of its leading arguments.

use super::compiler::Compiler;
use super::draft::Flaw;
use super::mode::Mode;
use super::names::Target;
use super::predicate::Predicate;
use super::tree::is_number;
use super::usage::Use;
use super::{Database, finish};
use crate::syntax::{self, Operators};
use rru_ir::arith::{self, UnaryOp};
use rru_ir::error::{Error, Result};
use rru_ir::meter::Meter;
use rru_ir::program::Program;
use rru_ir::source::{Source, Span};
use rru_ir::value::Value;
use std::fmt;
use std::sync::Arc;

/// The most outputs that an entry named without its arity is looked for with.
const MAX_OUTPUTS: usize = 64;
const MAX_EXCERPT_BYTES: usize = 80;

impl Database {
    /// The program for a predicate whose first `inputs` arguments are given.
    pub fn entry(
        &self,
        name: Option<&str>,
        arity: Option<usize>,
        inputs: usize,
    ) -> Result<Program> {
        let (name, arity) = match (name, self.first.map(|index| &self.predicates[index])) {
            (Some(name), _) => (name, arity.map_or_else(|| self.arity_for(name, inputs), Ok)?),
            (None, Some(first)) => (&*first.name, first.arity),
            (None, None) => {
                return Err(Error::program(format!(
                    "{} defines no predicate",
                    self.start.source.name
                )));
            }
        };
        let mut compiler = Compiler::new(self);
        let entry = match self.resolve(name, arity, false) {
            Target::Predicate(predicate) => {
                predicate.refusal.clone().map_or(Ok(()), Err)?;
                if inputs > arity {
                    let error = wrong_count(predicate, "has too few arguments for", inputs);
                    return Err(match self.predicates.iter().find(|other| other.arity > inputs) {
                        Some(other) => error.with_help(format!("did you mean the entry {other}?")),
                        None => error,
                    });
                }
                let mode = Mode::leading(inputs, arity, &predicate.span);
                let entry = compiler.instance(predicate, &mode).expect("no mode is in progress");
                let lacks_input = match compiler.drafts[entry.index()].flaw {
                    None => false,
                    Some(Flaw::Tries | Flaw::Reads) => true,
                    Some(Flaw::Ignores) => inputs == 0,
                    Some(Flaw::Leaves | Flaw::Delays) => inputs + 1 < arity,
                };
                if lacks_input {
                    return Err(wrong_count(predicate, "needs more than", inputs));
                }
                entry
            }
            Target::Host(host) if host.inputs == inputs => compiler.host(host),
            Target::Missing => return Err(self.missing(name, arity)),
            _ => {
                return Err(Error::program(format!("{name}/{arity} cannot be this entry"))
                    .with_help("call it from a rule or from a query"));
            }
        };
        finish::program(compiler.drafts, entry)
    }

    /// The lowest arity that leaves an output, or else the highest.
    fn arity_for(&self, name: &str, inputs: usize) -> Result<usize> {
        let mut arities: Vec<usize> = self.named(name).map(|predicate| predicate.arity).collect();
        if arities.is_empty() {
            let exists =
                |&arity: &usize| !matches!(self.resolve(name, arity, false), Target::Missing);
            arities.extend((0..=inputs + MAX_OUTPUTS).filter(exists));
        }
        let with_output = arities.iter().filter(|&&arity| arity > inputs).min();
        with_output.or(arities.iter().max()).copied().ok_or_else(|| self.missing(name, inputs + 1))
    }

    /// For each input of a program made by [`Database::entry`], whether it is used as a number.
    /// Pass those through [`evaluate_input_at`].
    pub fn numeric_inputs(&self, program: &Program) -> Vec<bool> {
        let entry = program.function(program.entry);
        let target = entry.origin.as_ref().map(|o| self.resolve(&o.name, o.arity, false));
        let is_numeric = |position| matches!(target, Some(Target::Predicate(own)) if self.usage(own, position) == Use::Number);
        (0..entry.inputs).map(is_numeric).collect()
    }
}

fn wrong_count(predicate: &Predicate, problem: &str, inputs: usize) -> Error {
    let plural = if inputs == 1 { "" } else { "s" };
    Error::program(format!("{predicate} {problem} {inputs} input{plural}"))
        .at(&predicate.span)
        .with_help("the inputs fill the leading arguments, and the rest are outputs")
}

/// The value of an arithmetic expression such as `10^18`. Any other term stays as it is.
pub fn evaluate_input(value: Value, meter: &Meter) -> Result<Value> {
    if is_expression(&value) { UnaryOp::Eval.apply(&value, meter) } else { Ok(value) }
}

/// [`evaluate_input`] in place, with the input itself as the place of an error.
pub fn evaluate_input_at(position: usize, input: &mut Value, meter: &Meter) -> Result<()> {
    if is_expression(input) {
        *input =
            UnaryOp::Eval.apply(input, meter).map_err(|error| error.at(&place(position, input)))?;
    }
    Ok(())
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
            _ if is_number(value) => {}
            _ => return false,
        }
    }
    true
}

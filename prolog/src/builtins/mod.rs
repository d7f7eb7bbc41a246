//! Predicates written in Rust. Each has at most one answer in each of its modes.

mod argument;
mod chars;
mod facts;
mod sorting;
mod terms;
#[cfg(test)]
mod tests;
mod text;

pub use facts::FactTable;

use rru_ir::error::{Error, ErrorKind, Result};
use rru_ir::meter::Meter;
use rru_ir::program::{Outputs, Routine};
use rru_ir::value::Value;
use std::fmt;
use std::sync::Arc;

/// `None` is failure.
type Answer = Result<Option<Outputs>>;

/// A name, `+` for each input and `-` for each output, and the code that takes the inputs.
/// The modes of one predicate are listed with the most inputs first.
type Entry = (&'static str, &'static str, fn(&[Value], &Meter) -> Answer);

fn entries() -> impl Iterator<Item = &'static Entry> {
    [sorting::ENTRIES, terms::ENTRIES, text::ENTRIES, chars::ENTRIES].into_iter().flatten()
}

fn parse_modes(signs: &str) -> impl Iterator<Item = bool> {
    signs.bytes().map(|sign| sign == b'+')
}

/// The built-in for exactly these modes, in which `true` is an input.
pub fn lookup(name: &str, modes: &[bool]) -> Option<Arc<dyn Routine>> {
    let mut named = entries().filter(|entry| entry.0 == name);
    let entry = named.find(|entry| parse_modes(entry.1).eq(modes.iter().copied()))?;
    Some(Arc::new(Builtin(entry)))
}

/// The modes of a built-in, or none if there is no such built-in. A call takes the first whose
/// inputs it has, and unifies the outputs with any other arguments that it has.
pub fn modes(name: &str, arity: usize) -> Vec<Vec<bool>> {
    let named = entries().filter(|entry| entry.0 == name && entry.1.len() == arity);
    named.map(|entry| parse_modes(entry.1).collect()).collect()
}

struct Builtin(&'static Entry);

impl Routine for Builtin {
    fn is_pure(&self) -> bool {
        true
    }

    fn call(&self, inputs: &[Value], meter: &mut Meter) -> Answer {
        (self.0.2)(inputs, meter).map_err(|error| match error.kind() {
            ErrorKind::Runtime => Error::runtime(format!("{self:?}: {}", error.message())),
            _ => error,
        })
    }
}

impl fmt::Debug for Builtin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.0.0, self.0.1.len())
    }
}

fn give<const N: usize>(outputs: [Value; N]) -> Answer {
    Ok(Some(outputs.into_iter().collect()))
}

fn give_if(output: Option<Value>) -> Answer {
    output.map_or(Ok(None), |output| give([output]))
}

fn succeed_if(condition: bool) -> Answer {
    Ok(condition.then(Outputs::new))
}

fn count(number: usize) -> Value {
    Value::Int(number.into())
}

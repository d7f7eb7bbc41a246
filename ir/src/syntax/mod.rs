//! Prolog's text: decoding, reading and writing, in agreement with SWI-Prolog.

mod term;

pub use term::{Term, TermKind};

use crate::error::{Error, Result};
use crate::source::Source;
use crate::value::Value;
use std::sync::Arc;

/// The operators in force. The default is what a plain program has.
#[derive(Clone, Debug, Default)]
pub struct Operators {}

/// A source from the bytes of a file, whatever its encoding and line ends.
pub fn decode(name: &str, bytes: &[u8]) -> Result<Arc<Source>> {
    Ok(Arc::new(Source { name: name.into(), text: String::from_utf8_lossy(bytes).into() }))
}

/// Reads the clauses and directives of a file, in order.
pub struct Reader {
    _source: Arc<Source>,
}

impl Reader {
    pub fn new(source: Arc<Source>) -> Reader {
        Reader { _source: source }
    }

    /// The next clause or directive, without its full stop. A directive that changes the syntax
    /// (`op`, `module`, `use_module`, `set_prolog_flag`) has taken effect when it is returned.
    /// One table serves a file and the files that it consults.
    pub fn next_clause(&mut self, _operators: &mut Operators) -> Result<Option<Term>> {
        Err(Error::program("unwritten"))
    }
}

/// Reads a source that holds one term. The full stop is optional.
pub fn read_term(_source: Arc<Source>, _operators: &Operators) -> Result<Term> {
    Err(Error::program("unwritten"))
}

/// Reads a source that holds one ground term. The full stop is optional.
pub fn read_value(_source: Arc<Source>, _operators: &Operators) -> Result<Value> {
    Err(Error::program("unwritten"))
}

pub fn writeq(value: &Value, _operators: &Operators) -> String {
    value.to_string()
}

/// `writeq`, a piece at a time.
pub fn writeq_to(
    out: &mut dyn std::fmt::Write,
    value: &Value,
    _operators: &Operators,
) -> std::fmt::Result {
    write!(out, "{value}")
}

/// A term as source text, bracketed if it would not fit where `priority` is the highest allowed
/// (1200 for a clause, 999 for a goal or an argument). It reads back as the same term.
pub fn write_term(term: &Term, _priority: u16, _operators: &Operators) -> String {
    term.span.text().into()
}

//! Prolog's text: decoding, reading and writing, in agreement with SWI-Prolog.

mod chars;
mod decode;
mod lexer;
mod literal;
mod operators;
mod parser;
mod term;
#[cfg(test)]
mod tests;
mod writer;

pub use decode::{MAX_SOURCE_BYTES, decode};
pub use literal::parse_number;
pub use operators::Operators;
pub use parser::MAX_NESTING;
pub use term::{Term, TermKind};
pub use writer::{excerpt, write, write_term, writeq, writeq_to};

use lexer::Lexer;
use parser::Extent;
use rru_ir::error::{Error, Result};
use rru_ir::source::Source;
use rru_ir::value::Value;
use std::sync::Arc;

/// Reads the clauses and directives of a file, in order.
pub struct Reader {
    lexer: Lexer,
}

impl Reader {
    pub fn new(source: Arc<Source>) -> Reader {
        let mut lexer = Lexer::new(source);
        lexer.skip_shebang();
        Reader { lexer }
    }

    /// The next clause or directive, without its full stop. A directive that changes the syntax
    /// (`op`, `module`, `use_module`, `set_prolog_flag`) has taken effect when it is returned.
    /// One table serves a file and the files that it consults.
    pub fn next_clause(&mut self, operators: &mut Operators) -> Result<Option<Term>> {
        if self.lexer.at_end()? {
            return Ok(None);
        }
        let clause = parser::parse(&mut self.lexer, operators, Extent::Clause)?;
        match clause.functor() {
            Some(("end_of_file", [])) => {
                self.lexer.position = self.lexer.source.text.len();
                return Ok(None);
            }
            Some((":-" | "?-", [goals])) => operators.obey(goals)?,
            _ => {}
        }
        Ok(Some(clause))
    }
}

/// Reads a source that holds one term. The full stop is optional.
pub fn read_term(source: Arc<Source>, operators: &Operators) -> Result<Term> {
    decode::check_size(&source.name, source.text.len())?;
    let term = parser::parse(&mut Lexer::new(source), operators, Extent::Source)?;
    refuse_empty_brackets(&term)?;
    Ok(term)
}

/// Refuses data with a `name()` in it, which SWI-Prolog tells from the atom.
pub(crate) fn refuse_empty_brackets(data: &Term) -> Result<()> {
    match data.subterms().find(|term| term.has_empty_brackets()) {
        Some(term) => Err(Error::program("a compound term with no arguments is not supported")
            .at(&term.span)
            .with_help("leave out the brackets")),
        None => Ok(()),
    }
}

/// Reads a source that holds one ground term. The full stop is optional.
pub fn read_value(source: Arc<Source>, operators: &Operators) -> Result<Value> {
    read_term(source, operators)?.to_value().map_err(|variable| {
        let name = variable.span.text();
        Error::program(format!("`{name}` is a variable, and an input must have none"))
            .at(&variable.span)
            .with_help(format!("for an atom, write '{name}' in quotes"))
    })
}

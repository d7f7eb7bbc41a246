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

pub use decode::{MAX_SOURCE_BYTES, decode, longest_source, read_file};
pub use literal::{is_rational, parse_number};
pub use operators::Operators;
pub use parser::MAX_NESTING;
pub(crate) use term::refuse_empty_brackets;
pub use term::{CONS, Term, TermKind, compound_value};
pub use writer::{excerpt, write, write_term, writeq, writeq_to, writeq_with};

use crate::quota::Quota;
use lexer::Lexer;
use parser::Extent;
use rru_ir::error::Result;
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
    pub fn next_clause(
        &mut self,
        operators: &mut Operators,
        quota: &Quota,
    ) -> Result<Option<Term>> {
        if self.lexer.at_end()? {
            return Ok(None);
        }
        let clause = parser::parse(&mut self.lexer, operators, Extent::Clause, quota)?;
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
pub fn read_term(source: Arc<Source>, operators: &Operators, quota: &Quota) -> Result<Term> {
    read_whole(source, operators, Extent::Source, quota)
}

fn read_whole(
    source: Arc<Source>,
    operators: &Operators,
    extent: Extent,
    quota: &Quota,
) -> Result<Term> {
    decode::check_size(&source.name, source.text.len())?;
    let term = parser::parse(&mut Lexer::new(source), operators, extent, quota)?;
    refuse_empty_brackets(&term)?;
    Ok(term)
}

/// Reads a source that holds one ground term. The full stop is optional.
pub fn read_value(source: Arc<Source>, operators: &Operators, quota: &Quota) -> Result<Value> {
    read_whole(source, operators, Extent::Input, quota)?.to_input()
}

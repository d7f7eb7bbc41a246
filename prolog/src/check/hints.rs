//! A guess at why a query has failed.

use super::database::Database;
use crate::syntax::{self, Term};
use rru_ir::value::Atom;

impl Database {
    /// Points out an atom that stands where a result would, and that the program never mentions:
    /// `sum(10, s)` was meant to be `sum(10, S)`.
    pub fn failure_hint(&self, goals: &[u8]) -> Option<String> {
        let quota = self.quota().ok()?;
        let source = syntax::decode("query", goals, &quota).ok()?;
        let query = syntax::read_term(source, &self.operators, &quota).ok()?;
        let atom = query.operands(",").into_iter().find_map(result)?;
        let clauses = self.predicates.iter().flat_map(|predicate| &predicate.clauses);
        let mut terms = clauses.flat_map(|clause| clause.whole.subterms());
        if terms.any(|term| term.as_atom() == Some(atom)) {
            return None;
        }
        let (first, rest) = atom.split_at(1);
        let variable = first.to_uppercase() + rest;
        Some(format!(
            "`{atom}` is an atom; a variable starts with a capital letter, as in `{variable}`"
        ))
    }
}

/// The plain lower-case name that a goal has in the place of its result.
fn result(goal: &Term) -> Option<&Atom> {
    let term = match goal.functor()? {
        ("is" | ":=" | "=", [left, _]) => left,
        (name, [.., last]) if name.starts_with(char::is_alphabetic) => last,
        _ => return None,
    };
    term.as_atom().filter(|_| term.span.text().starts_with(|c: char| c.is_ascii_lowercase()))
}

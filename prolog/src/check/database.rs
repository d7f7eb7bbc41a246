//! A loaded file, and what has been worked out about it so far.

use super::predicate::{HostPredicate, Predicate};
use super::summary::Summaries;
use crate::quota::Quota;
use crate::syntax::{self, Operators, Term};
use rru_ir::error::Result;
use rru_ir::meter::Limits;
use rru_ir::source::Span;
use rru_ir::sync::Mutex;
use rru_ir::value::{Atom, Value};
use rustc_hash::FxHashMap;

/// A loaded file. Nothing in it is checked until an entry or a query reaches it.
pub struct Database {
    pub(super) operators: Operators,
    pub(super) predicates: Vec<Predicate>,
    /// The predicates of each name, in order of arity.
    pub(super) by_name: FxHashMap<Atom, Vec<usize>>,
    /// The first predicate that the main file defines.
    pub(super) first: Option<usize>,
    pub(super) hosts: Vec<HostPredicate>,
    /// The directives that change how the clauses are read.
    pub(super) preamble: Vec<Term>,
    /// The goals that SWI-Prolog would run while loading.
    pub(super) startup: Vec<Term>,
    /// The place of whatever has none in the file.
    pub(super) start: Span,
    /// The name and the place of a file that was to be consulted, but was not found.
    pub(super) absent_file: Option<String>,
    pub(super) source_bytes: usize,
    /// What each query, entry and input is read and checked under.
    pub(super) limits: Limits,
    /// The memory that the clauses hold.
    pub(super) held_bytes: usize,
    pub(super) summaries: Mutex<Summaries>,
    /// A number for each tabled function, by name.
    pub(super) table_numbers: Mutex<FxHashMap<String, usize>>,
}

impl Database {
    /// Reads a ground term with the program's operators.
    pub fn parse(&self, name: &str, text: &[u8]) -> Result<Value> {
        let quota = self.quota()?;
        syntax::read_value(syntax::decode(name, text, &quota)?, &self.operators, &quota)
    }

    pub(super) fn quota(&self) -> Result<Quota<'_>> {
        let quota = Quota::new(&self.limits);
        quota.take(self.held_bytes)?;
        Ok(quota)
    }

    /// The place of whatever has none in the file.
    pub(crate) fn start(&self) -> &Span {
        &self.start
    }

    pub fn operators(&self) -> &Operators {
        &self.operators
    }
}

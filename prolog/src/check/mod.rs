//! From read terms to the core form: loading, modes, control, and what rru refuses.
//!
//! `load` files the clauses. `compiler` and `body` make a draft of each predicate in each mode that
//! is reached, and `finish` turns the drafts into a program.

mod body;
mod compiler;
mod draft;
mod entry;
mod finish;
mod hints;
mod inputs;
mod library;
mod listing;
mod load;
mod mode;
mod names;
mod plain;
mod predicate;
mod query;
mod stall;
mod tables;
#[cfg(test)]
mod tests;
mod tree;
mod usage;

pub use inputs::{Inputs, evaluate_input};
pub use listing::{ListedPredicate, Listing};
pub use query::Query;

use crate::quota::Quota;
use crate::syntax::{self, Operators, Term};
use predicate::Predicate;
use rru_ir::error::Result;
use rru_ir::meter::{Limits, Meter};
use rru_ir::program::Routine;
use rru_ir::source::Span;
use rru_ir::sync::Mutex;
use rru_ir::value::{Atom, Value};
use rustc_hash::FxHashMap;
use std::path::Path;
use std::sync::Arc;
use usage::Usage;

/// A predicate that the host supplies. Its inputs come before its outputs.
#[derive(Clone, Debug)]
pub struct HostPredicate {
    pub name: Atom,
    pub inputs: usize,
    pub outputs: usize,
    pub associative: bool,
    pub routine: Arc<dyn Routine>,
}

/// A loaded file. Nothing in it is checked until an entry or a query reaches it.
pub struct Database {
    operators: Operators,
    predicates: Vec<Predicate>,
    /// The predicates of each name, in order of arity.
    by_name: FxHashMap<Atom, Vec<usize>>,
    /// The first predicate that the main file defines.
    first: Option<usize>,
    hosts: Vec<HostPredicate>,
    /// The directives that change how the clauses are read.
    preamble: Vec<Term>,
    /// The goals that SWI-Prolog would run while loading.
    startup: Vec<Term>,
    /// The place of whatever has none in the file.
    start: Span,
    /// The name and the place of a file that was to be consulted, but was not found.
    absent_file: Option<String>,
    source_bytes: usize,
    /// What each query, entry and input is read and checked under.
    limits: Limits,
    /// The memory that the clauses hold.
    held_bytes: usize,
    usage: Mutex<Usage>,
    /// A number for each tabled function, by name.
    table_numbers: Mutex<FxHashMap<String, usize>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RuleKind {
    /// `Head :- Body`.
    Clauses,
    /// `Head <=> Guard | Body`.
    Chr,
    /// `Head, Guard => Body`.
    SingleSided,
}

impl Database {
    /// `path` is where the text came from; without it, no other file can be consulted.
    pub fn load(
        name: &str,
        text: &[u8],
        path: Option<&Path>,
        hosts: &[HostPredicate],
        limits: &Limits,
    ) -> Result<Database> {
        let quota = Quota::new(limits);
        let source = syntax::decode(name, text, &quota)?;
        let mut database = Database {
            operators: Operators::default(),
            predicates: Vec::new(),
            by_name: FxHashMap::default(),
            first: None,
            hosts: hosts.to_vec(),
            preamble: Vec::new(),
            startup: Vec::new(),
            start: Span { source: source.clone(), start: 0, end: 0 },
            absent_file: None,
            source_bytes: 0,
            limits: limits.clone(),
            held_bytes: 0,
            usage: Mutex::default(),
            table_numbers: Mutex::default(),
        };
        load::Loader::load(&mut database, source, path, &quota)?;
        database.held_bytes = quota.held_bytes();
        Ok(database)
    }

    /// Reads a ground term with the program's operators.
    pub fn parse(&self, name: &str, text: &[u8]) -> Result<Value> {
        let quota = self.quota()?;
        syntax::read_value(syntax::decode(name, text, &quota)?, &self.operators, &quota)
    }

    fn quota(&self) -> Result<Quota<'_>> {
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

/// Does arithmetic ahead of the run, unless it goes wrong or its result is large.
fn fold<T>(work: impl FnOnce(&Meter) -> Result<T>) -> Option<T> {
    const LIMITS: Limits = Limits { time: None, memory_bytes: 16 << 10 };
    work(&Meter::new(&LIMITS)).ok()
}

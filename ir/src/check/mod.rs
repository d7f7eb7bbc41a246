//! From read terms to the core form: loading, modes, control, and what rru refuses.

use crate::error::{Error, Result};
use crate::meter::Meter;
use crate::program::{Program, Routine};
use crate::source::Source;
use crate::syntax::{Operators, Term};
use crate::value::{Atom, Value};
use std::path::Path;
use std::sync::Arc;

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
}

pub struct Query {
    pub program: Program,
    pub inputs: Vec<Value>,
    /// The names of the program's outputs.
    pub variables: Vec<Atom>,
    /// Queries with equal shapes have the same program.
    pub shape: String,
}

/// The source of the predicates that a program reaches.
pub struct Listing {
    /// Directives, each without its `:-`. CHR constraints and tables are not declared here.
    pub preamble: Vec<Term>,
    pub predicates: Vec<ListedPredicate>,
}

pub struct ListedPredicate {
    pub name: Atom,
    pub arity: usize,
    pub kind: RuleKind,
    pub tabled: bool,
    pub clauses: Vec<Term>,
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
    /// `path` is where the source came from; without it, no other file can be consulted.
    pub fn load(_source: Arc<Source>, _path: Option<&Path>, _hosts: &[HostPredicate]) -> Result<Database> {
        Ok(Database { operators: Operators::default() })
    }

    pub fn operators(&self) -> &Operators {
        &self.operators
    }

    /// The program for a predicate whose first `inputs` arguments are given.
    pub fn entry(&self, _name: Option<&str>, _arity: Option<usize>, _inputs: usize) -> Result<Program> {
        Err(Error::program("unwritten"))
    }

    /// For each input of a program made by [`Database::entry`], whether it is used as a number.
    /// Pass those through [`evaluate_input`].
    pub fn numeric_inputs(&self, program: &Program) -> Vec<bool> {
        vec![false; program.function(program.entry).inputs]
    }

    pub fn query(&self, _source: Arc<Source>) -> Result<Query> {
        Err(Error::program("unwritten"))
    }

    pub fn listing(&self, _program: &Program) -> Listing {
        Listing { preamble: Vec::new(), predicates: Vec::new() }
    }
}

/// The value of an arithmetic expression such as `10^18`. Any other term stays as it is.
pub fn evaluate_input(value: Value, _meter: &Meter) -> Result<Value> {
    Ok(value)
}

//! The source of the predicates that a program reaches.

use super::database::Database;
use super::plain::Plain;
use super::predicate::RuleKind;
use crate::syntax::Term;
use rru_ir::program::Program;
use rru_ir::value::Atom;
use std::collections::BTreeSet;

pub struct Listing {
    /// Directives, each without its `:-`. CHR constraints and tables are not declared here.
    pub preamble: Vec<Term>,
    /// In the order of the file.
    pub predicates: Vec<ListedPredicate>,
}

pub struct ListedPredicate {
    pub name: Atom,
    pub arity: usize,
    pub kind: RuleKind,
    pub tabled: bool,
    /// Without rru's extensions, so that SWI-Prolog runs them.
    pub clauses: Vec<Term>,
}

impl Database {
    pub fn listing(&self, program: &Program) -> Listing {
        let origins = program.functions.iter().filter_map(|function| function.origin.as_ref());
        let own = origins.filter(|origin| !origin.library);
        let mut pending: Vec<usize> = own.filter_map(|o| self.position(&o.name, o.arity)).collect();
        let mut reached = BTreeSet::new();
        while let Some(index) = pending.pop() {
            if reached.insert(index) {
                let goals = self.predicates[index].clauses.iter().flat_map(|clause| clause.goals());
                let calls = goals.flat_map(Term::subterms).filter_map(Term::functor);
                pending.extend(calls.flat_map(|(name, args)| self.meanings(name, args.len())));
            }
        }
        let plain = Plain::of(self, program);
        let listed = |index: usize| {
            let predicate = &self.predicates[index];
            ListedPredicate {
                name: predicate.name.clone(),
                arity: predicate.arity,
                kind: predicate.kind,
                tabled: predicate.tabled,
                clauses: predicate
                    .clauses
                    .iter()
                    .map(|clause| plain.clause(&clause.whole))
                    .collect(),
            }
        };
        Listing {
            preamble: self.preamble.clone(),
            predicates: reached.into_iter().map(listed).collect(),
        }
    }

    /// The predicate that a term calls, or else those that it may call with further arguments.
    fn meanings(&self, name: &str, arity: usize) -> Vec<usize> {
        if let Some(index) = self.position(name, arity) {
            return vec![index];
        }
        let namesakes = self.by_name.get(name).into_iter().flatten().copied();
        namesakes.filter(|&index| self.predicates[index].arity > arity).collect()
    }
}

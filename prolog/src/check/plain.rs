//! Rewrites clauses without rru's extensions, by the choices that checking them made.

use super::body::Compiler;
use super::database::Database;
use super::mode::Mode;
use crate::quota::Quota;
use crate::syntax::{Term, TermKind};
use rru_ir::program::Program;
use rru_ir::source::{Source, Span};
use rru_ir::stack::deep;
use rru_ir::value::Atom;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;
use std::sync::Arc;

type Place = (*const Source, u32, u32);

/// A predicate with several modes is written for the first that the program has.
#[derive(Default)]
pub(super) struct Plain {
    /// When each goal runs, by its place and its arity.
    turns: FxHashMap<(Place, usize), usize>,
    evaluated: FxHashSet<Place>,
}

impl Plain {
    pub fn of(database: &Database, program: &Program) -> Plain {
        let quota = Quota::unlimited();
        let mut compiler = Compiler::new(database, &quota);
        let origins = program.functions.iter().filter_map(|function| function.origin.as_ref());
        let roots = origins.filter(|origin| !origin.library).filter_map(|origin| {
            let predicate = &database.predicates[database.position(&origin.name, origin.arity)?];
            compiler.instance(predicate, &Mode::of_signs(origin.modes.as_ref()?, &origin.span))
        });
        let mut pending: VecDeque<_> = roots.collect();
        let (mut plain, mut seen) = (Plain::default(), FxHashSet::default());
        while let Some(id) = pending.pop_front() {
            if seen.insert(id) {
                let draft = &compiler.drafts[id.index()];
                for (goal, arity) in &draft.schedule {
                    let turn = plain.turns.len();
                    plain.turns.entry((place(goal), *arity)).or_insert(turn);
                }
                plain.evaluated.extend(draft.evaluated.iter().map(place));
                pending.extend(draft.function.nodes.iter().filter_map(|node| node.called()));
            }
        }
        plain
    }

    pub fn clause(&self, clause: &Term) -> Term {
        let is_taken = |name: &Atom| {
            clause.subterms().any(|term| matches!(&term.kind, TermKind::Var(own) if own == name))
        };
        let names = (1..).map(|number| Atom::from(format!("Arg{number}")));
        self.term(clause, &mut names.filter(|name| !is_taken(name)))
    }

    fn term(&self, term: &Term, fresh: &mut dyn Iterator<Item = Atom>) -> Term {
        if !matches!(term.kind, TermKind::Compound(..)) {
            return term.clone();
        }
        // A goal that never runs stays behind the one before it.
        let mut turn = 0;
        let with_turn = |goal| {
            turn = self.turn(goal).unwrap_or(turn);
            (turn, goal)
        };
        let mut goals: Vec<_> = term.operands(",").into_iter().map(with_turn).collect();
        goals.sort_by_key(|(turn, _)| *turn);
        let mut plain = Vec::new();
        goals.into_iter().for_each(|(_, goal)| deep(|| self.goal(goal, &mut plain, fresh)));
        let join = |rest, goal| Term::compound(",".into(), vec![goal, rest], term.span.clone());
        plain.into_iter().rev().reduce(join).unwrap_or_else(|| term.clone())
    }

    /// Adds a goal, after those that evaluate its arguments.
    fn goal(&self, goal: &Term, goals: &mut Vec<Term>, fresh: &mut dyn Iterator<Item = Atom>) {
        let Some((name, args)) = goal.functor() else { return goals.push(goal.clone()) };
        let runs = self.turn(goal).is_some();
        let argument = |arg: &Term| {
            let is_evaluated = runs && self.evaluated.contains(&place(&arg.span));
            let Some(name) = is_evaluated.then(|| fresh.next()).flatten() else {
                return self.term(arg, fresh);
            };
            let variable = Term { kind: TermKind::Var(name), span: arg.span.clone() };
            goals.push(Term::compound(
                "is".into(),
                vec![variable.clone(), arg.clone()],
                arg.span.clone(),
            ));
            variable
        };
        let args = args.iter().map(argument).collect();
        let name = if runs && name == ":=" { "is" } else { name };
        goals.push(Term::compound(name.into(), args, goal.span.clone()));
    }

    fn turn(&self, goal: &Term) -> Option<usize> {
        self.turns.get(&(place(&goal.span), goal.functor()?.1.len())).copied()
    }
}

fn place(span: &Span) -> Place {
    (Arc::as_ptr(&span.source), span.start, span.end)
}

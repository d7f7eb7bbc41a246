//! Predicates as they were written: clauses split into head, guard and body.

use crate::syntax::{Term, refuse_empty_brackets};
use rru_ir::error::{Error, Result};
use rru_ir::program::Routine;
use rru_ir::source::Span;
use rru_ir::value::Atom;
use std::sync::Arc;

pub(super) type Indicator = (Atom, usize);

/// A predicate that the host supplies. Its inputs come before its outputs.
#[derive(Clone, Debug)]
pub struct HostPredicate {
    pub name: Atom,
    pub inputs: usize,
    pub outputs: usize,
    pub associative: bool,
    pub routine: Arc<dyn Routine>,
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

pub(super) struct Predicate {
    pub name: Atom,
    pub arity: usize,
    pub kind: RuleKind,
    pub clauses: Vec<Clause>,
    /// The first clause's head, or else the declaration.
    pub span: Span,
    /// Why it cannot be run, which matters only if it is reached.
    pub refusal: Option<Error>,
    pub library: bool,
    pub tabled: bool,
    pub dynamic: bool,
    pub associative: Option<Span>,
}

pub(super) struct Clause {
    pub whole: Term,
    pub head: Term,
    pub guard: Option<Term>,
    pub body: Option<Term>,
}

/// What a term of a file, other than a directive, defines.
pub(super) enum Definition {
    Rule(Indicator, RuleKind, Box<Clause>),
    /// The predicates that the rule belongs to, and why they cannot be run.
    Refused(Vec<Indicator>, Error),
}

impl Predicate {
    pub fn new((name, arity): Indicator, span: Span) -> Predicate {
        Predicate {
            name,
            arity,
            kind: RuleKind::Clauses,
            clauses: Vec::new(),
            span,
            refusal: None,
            library: false,
            tabled: false,
            dynamic: false,
            associative: None,
        }
    }

    pub fn add(&mut self, kind: RuleKind, clause: Clause) {
        if self.clauses.is_empty() {
            (self.kind, self.span) = (kind, clause.head.span.clone());
        } else if kind != self.kind {
            let message = format!("{self} mixes kinds of rule: use only one of :-, => and <=>");
            self.refusal.get_or_insert(Error::program(message).at(&clause.head.span));
        }
        self.clauses.push(clause);
    }

    /// A library predicate with one clause is written out at each call, so it must not recurse.
    pub fn is_inlined(&self) -> bool {
        self.library && self.clauses.len() == 1
    }

    /// Whether no rule commits or inspects a binding, so that the order of goals around a call
    /// cannot change its answers.
    pub fn is_declarative(&self) -> bool {
        let commits = |term: &Term| {
            matches!(term.functor(), Some((name, _)) if matches!(name,
                "!" | "->" | "\\+" | "not" | "once" | "\\=" | "==" | "\\==" | "var" | "nonvar"))
        };
        self.kind == RuleKind::Clauses
            && !self.clauses.iter().any(|clause| clause.whole.subterms().any(commits))
    }
}

impl std::fmt::Display for Predicate {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}/{}", self.name, self.arity)
    }
}

impl Clause {
    pub fn arguments(&self) -> &[Term] {
        self.head.functor().map_or(&[], |(_, args)| args)
    }

    pub fn goals(&self) -> impl Iterator<Item = &Term> {
        self.guard.iter().chain(&self.body)
    }

    /// The arguments of the head and of each goal.
    fn data(&self) -> Vec<&Term> {
        let (mut data, mut goals) =
            (Vec::from_iter(self.arguments()), Vec::from_iter(self.goals()));
        while let Some(goal) = goals.pop() {
            match goal.functor() {
                Some(("," | ";" | "->" | "\\+" | "not" | "once", parts)) => goals.extend(parts),
                Some((_, args)) => data.extend(args),
                None => {}
            }
        }
        data
    }
}

impl Definition {
    pub fn of(whole: &Term) -> Result<Definition> {
        let rule = split(whole, "@").map_or(whole, |(_, rule)| rule);
        let rule = split(rule, "pragma").map_or(rule, |(rule, _)| rule);
        let refused = |heads: Vec<Indicator>, message: &str| {
            Ok(Definition::Refused(heads, Error::program(message).at(&whole.span)))
        };
        let (kind, head, guard, body) = match rule.functor() {
            Some((":-", [head, body])) => (RuleKind::Clauses, head, None, Some(body)),
            Some(("=>", [left, body])) => match split(left, ",") {
                Some((head, guard)) => (RuleKind::SingleSided, head, Some(guard), Some(body)),
                None => (RuleKind::SingleSided, left, None, Some(body)),
            },
            Some(("<=>", [heads, right])) => match (&constraints(heads)[..], split(right, "|")) {
                ([head], Some((guard, body))) => (RuleKind::Chr, *head, Some(guard), Some(body)),
                ([head], None) => (RuleKind::Chr, *head, None, Some(right)),
                (heads, _) => {
                    let message = "multi-headed CHR rules are not supported: a rule has one head";
                    return refused(indicators(heads)?, message);
                }
            },
            Some(("==>", [heads, _])) => {
                let message = "CHR propagation rules (==>) are not supported";
                return refused(indicators(&constraints(heads))?, message);
            }
            Some(("-->", [left, _])) => {
                let (name, arity) = indicator(split(left, ",").map_or(left, |(head, _)| head))?;
                return refused(vec![(name, arity + 2)], "grammar rules (-->) are not supported");
            }
            _ => (RuleKind::Clauses, whole, None, None),
        };
        let head = split(head, ":").map_or(head, |(_, head)| head).clone();
        let (guard, body) = (guard.cloned(), body.cloned());
        let clause = Clause { whole: whole.clone(), head, guard, body };
        let own = indicator(&clause.head)?;
        Ok(match clause.data().into_iter().try_for_each(refuse_empty_brackets) {
            Ok(()) => Definition::Rule(own, kind, Box::new(clause)),
            Err(error) => Definition::Refused(vec![own], error),
        })
    }
}

fn split<'t>(term: &'t Term, operator: &str) -> Option<(&'t Term, &'t Term)> {
    match term.functor() {
        Some((name, [left, right])) if name == operator => Some((left, right)),
        _ => None,
    }
}

/// The heads of a CHR rule, kept and removed, without their `# Id` labels.
fn constraints(heads: &Term) -> Vec<&Term> {
    let heads = heads.operands("\\").into_iter().flat_map(|side| side.operands(","));
    heads.map(|head| split(head, "#").map_or(head, |(head, _)| head)).collect()
}

fn indicators(heads: &[&Term]) -> Result<Vec<Indicator>> {
    heads.iter().map(|head| indicator(head)).collect()
}

fn indicator(head: &Term) -> Result<Indicator> {
    match head.functor() {
        Some((name, args)) => Ok((name.into(), args.len())),
        None => Err(Error::program("the head of a clause must be an atom or a compound term")
            .at(&head.span)
            .with_help("a predicate's name starts with a lower-case letter")),
    }
}

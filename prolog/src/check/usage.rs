//! How a predicate uses each argument, which decides what a call does with an expression or a goal.

use super::Database;
use super::names::{Primitive, Target};
use super::predicate::{Clause, Predicate};
use crate::syntax::{Term, TermKind};
use rru_ir::arith;
use rru_ir::program::Type;
use rru_ir::value::Value;
use rustc_hash::FxHashMap;

/// Evaluated or compared as a number.
const NUMBER: u8 = 1;
/// Taken apart or tested for a type other than a number's, so that `1+2` and `3` are told apart on purpose.
const DATA: u8 = 2;
const GOAL: u8 = 4;
/// Matched against a literal number.
const LITERAL: u8 = 8;
/// Given an expression by the predicate's own recursive call.
const STEPPED: u8 = 16;
const INHERITED: u8 = NUMBER | DATA | GOAL;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Use {
    Number,
    Goal,
    Term,
}

/// A predicate, by its address, and the position of an argument.
type Slot = (usize, usize);

#[derive(Default)]
pub(super) struct Usage {
    uses: FxHashMap<usize, Vec<u8>>,
}

/// The `heir` is passed on to `source`, and so has those of its uses that are in `mask`.
struct Flow<'d> {
    heir: Slot,
    source: (&'d Predicate, usize),
    mask: u8,
}

fn address(predicate: &Predicate) -> usize {
    std::ptr::from_ref(predicate).addr()
}

impl Database {
    pub(super) fn usage(&self, predicate: &Predicate, position: usize) -> Use {
        self.usage.lock().of(self, predicate, position)
    }
}

impl Usage {
    fn of(&mut self, database: &Database, predicate: &Predicate, position: usize) -> Use {
        if !self.uses.contains_key(&address(predicate)) {
            self.analyse(database, predicate);
        }
        match self.uses[&address(predicate)][position] & INHERITED {
            NUMBER => Use::Number,
            uses if uses & GOAL != 0 => Use::Goal,
            _ => Use::Term,
        }
    }

    /// Settles the uses of every predicate that the root's arguments reach.
    fn analyse(&mut self, database: &Database, root: &Predicate) {
        let mut heirs: FxHashMap<Slot, Vec<(Slot, u8)>> = FxHashMap::default();
        let mut pending = vec![root];
        while let Some(predicate) = pending.pop() {
            if self.uses.contains_key(&address(predicate)) {
                continue;
            }
            let (uses, flows) = (vec![0; predicate.arity], Vec::new());
            let mut scan = Scan { database, predicate, uses, flows, parameters: Vec::new() };
            predicate.clauses.iter().for_each(|clause| scan.clause(clause));
            for uses in scan.uses.iter_mut().filter(|uses| **uses & STEPPED != 0) {
                *uses |= if *uses & LITERAL != 0 { NUMBER } else { 0 };
            }
            self.uses.insert(address(predicate), scan.uses);
            for Flow { heir, source: (callee, position), mask } in scan.flows {
                heirs.entry((address(callee), position)).or_default().push((heir, mask));
                pending.push(callee);
            }
        }
        let mut changed: Vec<Slot> = heirs.keys().copied().collect();
        while let Some(source) = changed.pop() {
            let given = self.uses[&source.0][source.1];
            for &(heir, mask) in heirs.get(&source).into_iter().flatten() {
                let uses = &mut self.uses.entry(heir.0).or_default()[heir.1];
                if given & mask & !*uses != 0 {
                    *uses |= given & mask;
                    changed.push(heir);
                }
            }
        }
    }
}

struct Scan<'d> {
    database: &'d Database,
    predicate: &'d Predicate,
    uses: Vec<u8>,
    flows: Vec<Flow<'d>>,
    /// The current clause's arguments that are plain variables.
    parameters: Vec<(&'d str, usize)>,
}

impl<'d> Scan<'d> {
    fn clause(&mut self, clause: &'d Clause) {
        self.parameters.clear();
        for (position, argument) in clause.arguments().iter().enumerate() {
            match &argument.kind {
                TermKind::Var(name) if &**name != "_" => self.parameters.push((name, position)),
                _ => self.uses[position] |= pattern_use(argument),
            }
        }
        let mut pending: Vec<&Term> = clause.goals().collect();
        while let Some(goal) = pending.pop() {
            self.note(goal, GOAL);
            let Some((name, args)) = goal.functor() else { continue };
            match self.database.resolve(name, args.len(), self.predicate.library) {
                Target::Primitive(primitive) if primitive.is_control() => pending.extend(args),
                Target::Primitive(Primitive::Qualified | Primitive::Lambda) => {
                    pending.push(&args[1])
                }
                Target::Primitive(Primitive::Fold) => pending.extend(&args[..2]),
                Target::Primitive(Primitive::Answers | Primitive::Closed) => pending.push(&args[0]),
                Target::Primitive(primitive) => self.primitive(primitive, args),
                Target::Predicate(callee) => {
                    self.call(callee, args);
                    // The library's `findall` and its like run goals that this clause wrote.
                    let is_written =
                        |arg: &&Term| callee.library && matches!(arg.kind, TermKind::Compound(..));
                    pending.extend(args.iter().filter(is_written));
                }
                _ => match (name, args) {
                    ("^", [_, goal]) if goal.functor().is_some() => pending.push(goal),
                    ("number_codes" | "number_chars", [number, _]) => self.note(number, NUMBER),
                    ("=..", [term, Term { kind: TermKind::List(parts, _), .. }]) => {
                        self.note(term, DATA);
                        // The term that is built may be called.
                        self.note(&parts[0], GOAL);
                    }
                    ("=.." | "functor", [term, ..]) | ("arg", [_, term, _]) => {
                        self.note(term, DATA)
                    }
                    _ => {}
                },
            }
        }
    }

    fn primitive(&mut self, primitive: Primitive, args: &[Term]) {
        match primitive {
            Primitive::Call => self.note(&args[0], GOAL),
            Primitive::Is => args[1].subterms().for_each(|term| self.note(term, NUMBER)),
            Primitive::Compare(_) | Primitive::Constraint(_) => {
                args.iter().flat_map(Term::subterms).for_each(|term| self.note(term, NUMBER));
            }
            Primitive::Unify | Primitive::NotUnify | Primitive::Order(_) => {
                self.note(&args[0], pattern_use(&args[1]));
                self.note(&args[1], pattern_use(&args[0]));
            }
            Primitive::Type([Type::Integer | Type::Float, ..]) => {}
            Primitive::Type(_) | Primitive::Atomic if !self.predicate.library => {
                self.note(&args[0], DATA);
            }
            _ => {}
        }
    }

    fn call(&mut self, callee: &'d Predicate, args: &[Term]) {
        for (index, argument) in args.iter().enumerate() {
            let mut pass = |term: &Term, mask: u8| {
                for position in positions(&self.parameters, term) {
                    let heir = (address(self.predicate), position);
                    self.flows.push(Flow { heir, source: (callee, index), mask });
                }
            };
            if is_operation(argument) {
                argument.subterms().for_each(|term| pass(term, NUMBER));
                if std::ptr::eq(callee, self.predicate) {
                    self.uses[index] |= STEPPED;
                }
            } else {
                pass(argument, INHERITED);
            }
        }
    }

    fn note(&mut self, term: &Term, uses: u8) {
        positions(&self.parameters, term).for_each(|position| self.uses[position] |= uses);
    }
}

/// Where the term, if it is a variable, stands in the head.
fn positions(parameters: &[(&str, usize)], term: &Term) -> impl Iterator<Item = usize> {
    let is_term = move |own: &str| matches!(&term.kind, TermKind::Var(name) if &**name == own);
    parameters.iter().filter(move |(name, _)| is_term(name)).map(|&(_, position)| position)
}

fn is_operation(term: &Term) -> bool {
    matches!(&term.kind, TermKind::Compound(name, args) if arith::is_evaluable(name, args.len()))
}

fn pattern_use(pattern: &Term) -> u8 {
    match &pattern.kind {
        TermKind::Atomic(Value::Int(_) | Value::Float(_)) => LITERAL,
        _ if is_operation(pattern) => DATA,
        _ => 0,
    }
}

//! How a predicate uses each argument, which decides what a call does with an expression or a goal.
//!
//! ```prolog
//! up(N, N, S, S) :- !.
//! up(I, N, A, S) :- B is A + I, J is I + 1, up(J, N, B, S).
//! ```
//!
//! Each variable has a slot, and those of the head are its arguments'. A scan notes that `I` and `A`
//! are read as numbers, and an argument inherits the uses of the slots that it is passed to. Then
//! the base clause pairs the first two arguments, so the second is a number as well. Being paired
//! is not transitive: in `( K > 0 -> R = K ; R = Default )`, `Default` may be any term.

use super::database::Database;
use super::names::{Primitive, Target};
use super::predicate::{Clause, Predicate};
use super::summary::{Owner, Pair, Slot, Summaries, Summary};
use crate::arith;
use crate::quota::Quota;
use crate::syntax::{Term, TermKind};
use rru_ir::error::Result;
use rru_ir::program::Type;
use rru_ir::value::Value;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};
use std::collections::hash_map::Entry;

/// Evaluated or compared as a number.
const NUMBER: u8 = 1;
/// Taken apart or tested for a type other than a number's, so that `1+2` and `3` are told apart on purpose.
const DATA: u8 = 2;
const GOAL: u8 = 4;
/// Matched against a literal number.
const LITERAL: u8 = 8;
/// Given an expression by the predicate's own recursive call.
const STEPPED: u8 = 16;
/// Unified or compared with a number.
const MEETS_NUMBER: u8 = 32;
const INHERITED: u8 = NUMBER | DATA | GOAL | MEETS_NUMBER;

/// The most places in a head at which one variable is followed, since each two make a pair.
const MAX_REPEATS: usize = 8;
/// The most pairs of a predicate's arguments that its callers take over.
const MAX_PAIRS: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Use {
    Number,
    Goal,
    Term,
}

type Slots = SmallVec<[Slot; 2]>;
/// A slot, and the uses that it inherits.
type Heir = (Owner, Slot, u8);

struct Usage<'s> {
    summaries: &'s mut Summaries,
}

/// What the scans of some predicates have found, beside their own uses.
#[derive(Default)]
struct Links {
    /// For each argument of a callee: the slots that are passed to it.
    heirs: FxHashMap<(Owner, Slot), Vec<Heir>>,
    /// For each callee: its callers, with the slots of each argument.
    calls: FxHashMap<Owner, Vec<(Owner, Vec<Slots>)>>,
    pairs: FxHashSet<(Owner, Pair)>,
}

fn address(predicate: &Predicate) -> Owner {
    std::ptr::from_ref(predicate).addr()
}

impl Database {
    /// Once the quota is used up, the answer means nothing.
    pub(super) fn usage(&self, predicate: &Predicate, position: usize, quota: &Quota) -> Use {
        let mut usage = Usage { summaries: &mut self.summaries.lock() };
        if !usage.summaries.contains_key(&address(predicate))
            && usage.analyse(self, predicate, quota).is_err()
        {
            usage.summaries.clear();
            return Use::Term;
        }
        match usage.summaries[&address(predicate)].uses[position] {
            uses if uses & GOAL != 0 => Use::Goal,
            uses if uses & DATA == 0 && uses & (NUMBER | MEETS_NUMBER) != 0 => Use::Number,
            _ => Use::Term,
        }
    }
}

impl Usage<'_> {
    /// Settles the uses of every predicate that the root reaches.
    fn analyse(&mut self, database: &Database, root: &Predicate, quota: &Quota) -> Result<()> {
        let mut links = Links::default();
        let mut pending = vec![root];
        while let Some(predicate) = pending.pop() {
            if let Entry::Vacant(entry) = self.summaries.entry(address(predicate)) {
                entry.insert(Scan::run(database, predicate, &mut links, &mut pending, quota)?);
            }
        }
        self.inherit(&links, quota)?;
        self.lift_pairs(&mut links, quota)?;
        let mut meetings = Vec::new();
        for &(owner, Pair { slots: [one, other], is_test }) in &links.pairs {
            let uses = &self.summaries[&owner].uses;
            let numeric = if is_test { NUMBER | MEETS_NUMBER } else { NUMBER };
            for (from, to) in [(one, other), (other, one)] {
                if uses[from] & numeric != 0 && uses[from] & (DATA | GOAL) == 0 {
                    meetings.push((owner, to));
                }
            }
        }
        for (owner, slot) in meetings {
            *self.uses(owner, slot) |= MEETS_NUMBER;
        }
        self.inherit(&links, quota)
    }

    fn uses(&mut self, owner: Owner, slot: Slot) -> &mut u8 {
        &mut self.summaries.entry(owner).or_default().uses[slot]
    }

    fn inherit(&mut self, links: &Links, quota: &Quota) -> Result<()> {
        let mut changed: Vec<(Owner, Slot)> = links.heirs.keys().copied().collect();
        while let Some(source) = changed.pop() {
            let given = *self.uses(source.0, source.1);
            for &(owner, slot, mask) in links.heirs.get(&source).into_iter().flatten() {
                quota.work(1)?;
                let uses = self.uses(owner, slot);
                if given & mask & !*uses != 0 {
                    *uses |= given & mask;
                    changed.push((owner, slot));
                }
            }
        }
        Ok(())
    }

    /// Pairs the slots that a caller passes as a pair of its callee's arguments.
    fn lift_pairs(&mut self, links: &mut Links, quota: &Quota) -> Result<()> {
        let mut pending: Vec<(Owner, Pair)> = links.pairs.iter().copied().collect();
        for &callee in links.calls.keys() {
            pending.extend(self.summaries[&callee].pairs.iter().map(|&pair| (callee, pair)));
        }
        // Addresses differ from run to run, and must not decide which pairs are kept.
        pending.sort_by_key(|(_, pair)| (pair.slots, pair.is_test));
        while let Some((callee, pair)) = pending.pop() {
            let summary = self.summaries.entry(callee).or_default();
            if pair.slots.iter().any(|&slot| slot >= summary.arity) {
                continue;
            }
            if !summary.pairs.contains(&pair) {
                if summary.pairs.len() == MAX_PAIRS {
                    continue;
                }
                summary.pairs.push(pair);
            }
            for (caller, args) in links.calls.get(&callee).into_iter().flatten() {
                quota.work(1)?;
                for lifted in pairs(&args[pair.slots[0]], &args[pair.slots[1]], pair.is_test) {
                    if links.pairs.insert((*caller, lifted)) {
                        pending.push((*caller, lifted));
                    }
                }
            }
        }
        Ok(())
    }
}

fn pairs(these: &[Slot], those: &[Slot], is_test: bool) -> impl Iterator<Item = Pair> {
    let all = these.iter().flat_map(move |&one| those.iter().map(move |&other| [one, other]));
    all.filter(|[one, other]| one != other).map(move |mut slots| {
        slots.sort_unstable();
        Pair { slots, is_test }
    })
}

struct Scan<'d, 's> {
    database: &'d Database,
    predicate: &'d Predicate,
    uses: Vec<u8>,
    links: &'s mut Links,
    callees: &'s mut Vec<&'d Predicate>,
    /// The slots of the current clause's variables.
    variables: FxHashMap<&'d str, Slots>,
}

impl<'d, 's> Scan<'d, 's> {
    fn run(
        database: &'d Database,
        predicate: &'d Predicate,
        links: &'s mut Links,
        callees: &'s mut Vec<&'d Predicate>,
        quota: &Quota,
    ) -> Result<Summary> {
        quota.take(predicate.arity)?;
        let uses = vec![0; predicate.arity];
        let mut scan =
            Scan { database, predicate, uses, links, callees, variables: FxHashMap::default() };
        for clause in &predicate.clauses {
            scan.head(clause);
            let mut pending: Vec<&Term> = clause.goals().collect();
            quota.work(1)?;
            while let Some(goal) = pending.pop() {
                quota.work(1)?;
                scan.goal(goal, &mut pending);
            }
        }
        for uses in scan.uses.iter_mut().filter(|uses| **uses & STEPPED != 0) {
            *uses |= if *uses & LITERAL != 0 { NUMBER } else { 0 };
        }
        Ok(Summary { arity: predicate.arity, uses: scan.uses, pairs: Vec::new() })
    }

    fn head(&mut self, clause: &'d Clause) {
        self.variables = FxHashMap::default();
        for (position, argument) in clause.arguments().iter().enumerate() {
            let Some(name) = variable(argument) else {
                self.uses[position] |= pattern_use(argument);
                continue;
            };
            let earlier = self.variables.entry(name).or_default();
            if earlier.len() < MAX_REPEATS {
                let owner = address(self.predicate);
                self.links
                    .pairs
                    .extend(pairs(earlier, &[position], false).map(|pair| (owner, pair)));
                earlier.push(position);
            }
        }
    }

    /// Adds the goals inside this one to `pending`.
    fn goal(&mut self, goal: &'d Term, pending: &mut Vec<&'d Term>) {
        self.note(goal, GOAL);
        let Some((name, args)) = goal.functor() else { return };
        match self.database.resolve(name, args.len(), self.predicate.library) {
            Target::Primitive(primitive) if primitive.is_control() => pending.extend(args),
            Target::Primitive(Primitive::Qualified | Primitive::Lambda) => pending.push(&args[1]),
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
                ("compare", [_, one, other]) => self.pair(one, other, true),
                ("=..", [term, Term { kind: TermKind::List(parts, _), .. }]) => {
                    self.note(term, DATA);
                    // The term that is built may be called.
                    self.note(&parts[0], GOAL);
                }
                ("=.." | "functor", [term, ..]) | ("arg", [_, term, _]) => self.note(term, DATA),
                _ => {}
            },
        }
    }

    fn primitive(&mut self, primitive: Primitive, args: &'d [Term]) {
        match primitive {
            Primitive::Call => self.note(&args[0], GOAL),
            Primitive::Is => {
                self.note(&args[0], MEETS_NUMBER);
                args[1].subterms().for_each(|term| self.note(term, NUMBER));
            }
            Primitive::Compare(_) | Primitive::Constraint(_) => {
                args.iter().flat_map(Term::subterms).for_each(|term| self.note(term, NUMBER));
            }
            Primitive::Unify | Primitive::NotUnify | Primitive::Order(_) => {
                self.note(&args[0], pattern_use(&args[1]));
                self.note(&args[1], pattern_use(&args[0]));
                self.pair(&args[0], &args[1], primitive != Primitive::Unify);
            }
            Primitive::Type([Type::Integer | Type::Float, ..]) => {}
            Primitive::Type(_) | Primitive::Atomic if !self.predicate.library => {
                self.note(&args[0], DATA);
            }
            _ => {}
        }
    }

    fn call(&mut self, callee: &'d Predicate, args: &'d [Term]) {
        for (position, argument) in args.iter().enumerate() {
            let source = (address(callee), position);
            if is_operation(argument) {
                argument.subterms().for_each(|term| self.pass(term, source, NUMBER | MEETS_NUMBER));
                if std::ptr::eq(callee, self.predicate) {
                    self.uses[position] |= STEPPED;
                }
            } else {
                self.pass(argument, source, INHERITED);
            }
        }
        let slots = args.iter().map(|argument| self.slots(argument)).collect();
        self.links.calls.entry(address(callee)).or_default().push((address(self.predicate), slots));
        self.callees.push(callee);
    }

    fn pass(&mut self, term: &'d Term, source: (Owner, Slot), mask: u8) {
        for slot in self.slots(term) {
            self.links.heirs.entry(source).or_default().push((address(self.predicate), slot, mask));
        }
    }

    fn pair(&mut self, one: &'d Term, other: &'d Term, is_test: bool) {
        let these = self.slots(one);
        let those = self.slots(other);
        let owner = address(self.predicate);
        self.links.pairs.extend(pairs(&these, &those, is_test).map(|pair| (owner, pair)));
    }

    fn note(&mut self, term: &'d Term, uses: u8) {
        self.slots(term).into_iter().for_each(|slot| self.uses[slot] |= uses);
    }

    /// None unless the term is a variable.
    fn slots(&mut self, term: &'d Term) -> Slots {
        let Some(name) = variable(term) else { return Slots::new() };
        let fresh = || {
            self.uses.push(0);
            smallvec![self.uses.len() - 1]
        };
        self.variables.entry(name).or_insert_with(fresh).clone()
    }
}

fn variable(term: &Term) -> Option<&str> {
    match &term.kind {
        TermKind::Var(name) if &**name != "_" => Some(name),
        _ => None,
    }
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

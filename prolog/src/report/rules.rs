//! The text of `--emit rules`: the unfolded program, as a file that rru and SWI-Prolog both run. A
//! recursion whose rungs are not polynomials or list segments is written as it was.

use super::formula::write;
use crate::check::{Database, ListedPredicate, RuleKind};
use crate::syntax::{Term, TermKind, write_term};
use rru_ir::error::Result;
use rru_ir::meter::Meter;
use rru_ir::program::Program;
use rru_ir::report::{Formula, Rule, Unfolded, WrittenRungs};
use rru_ir::source::Span;
use rru_ir::value::{Atom, Value};

/// How the written rungs reach each other.
#[derive(Clone, Copy, PartialEq)]
pub enum Linking {
    /// They are rules of one predicate, the highest first.
    OnePredicate,
    /// Each is a predicate of its own that calls the one below, so none is tried twice.
    Chain,
}

/// A rung's clause, but for the names of its head and of its call.
#[derive(Default)]
struct Clause {
    head: Vec<String>,
    guards: Vec<String>,
    before: Vec<String>,
    call: Vec<String>,
    after: Vec<String>,
}

/// Writes the predicates of a listing, and notes those that are CHR constraints.
struct Page<'a> {
    database: &'a Database,
    /// Any place in the file, for terms that have none.
    span: Span,
    taken: Vec<Atom>,
    constraints: Vec<String>,
    text: String,
}

/// The source of the predicates that a program reaches, with these rungs.
pub fn unfolded_source(
    database: &Database,
    program: &Program,
    recursions: &[Unfolded],
    linking: Linking,
    meter: &Meter,
) -> Result<String> {
    let listing = database.listing(program);
    let taken = listing.predicates.iter().map(|predicate| predicate.name.clone()).collect();
    let span = database.start().clone();
    let mut page = Page { database, span, taken, constraints: Vec::new(), text: String::new() };
    for predicate in &listing.predicates {
        meter.poll()?;
        let ListedPredicate { name, arity, .. } = predicate;
        let own =
            Vec::from_iter(recursions.iter().filter(|r| r.name == *name && r.arity == *arity));
        // The rungs of one mode would be wrong in another.
        let clauses = if let [only] = own[..] { page.clauses(only) } else { Vec::new() };
        if clauses.is_empty() && own.iter().any(|recursion| recursion.unfolds) {
            page.text += &format!(
                "\n% {name}/{arity} unfolds, but has no rungs that can be written as rules: see --explain."
            );
        }
        page.add(predicate, &clauses, linking);
    }
    let mut directives: Vec<String> =
        listing.preamble.iter().map(|goal| write_term(goal, 1199, database.operators())).collect();
    if !page.constraints.is_empty() {
        directives.retain(|directive| directive != "use_module(library(chr))");
        directives.insert(0, "use_module(library(chr))".into());
        directives.push(format!("chr_constraint {}", page.constraints.join(", ")));
    }
    let preamble: String =
        directives.iter().map(|directive| format!(":- {directive}.\n")).collect();
    Ok((preamble + &page.text).trim_start().into())
}

/// Inputs and outputs in the order of the predicate's arguments.
fn in_order(modes: &[bool], inputs: &[String], outputs: &[String]) -> Vec<String> {
    let mut inputs = inputs.iter();
    let mut outputs = outputs.iter();
    let arguments =
        modes.iter().map(|&is_input| if is_input { inputs.next() } else { outputs.next() });
    arguments.flatten().cloned().collect()
}

fn segment(modes: &[bool], list: usize, append: &str, level: u64) -> Clause {
    let inputs = 0..modes.iter().filter(|&&is_input| is_input).count();
    let with_list = |value: String| {
        Vec::from_iter(
            inputs.clone().map(|at| if at == list { value.clone() } else { format!("A{at}") }),
        )
    };
    let mut elements: Vec<String> = (0..1 << level).map(|index| format!("X{index}")).collect();
    let head = in_order(modes, &with_list(format!("[{}|Xs]", elements.join(","))), &["R".into()]);
    elements.reverse();
    Clause {
        head,
        call: in_order(modes, &with_list("Xs".into()), &["T".into()]),
        after: vec![format!("{append}(T, [{}], R)", elements.join(","))],
        ..Clause::default()
    }
}

fn arithmetic(modes: &[bool], rule: &Rule) -> Clause {
    let mut taken = [&rule.parameters[..], &rule.results].concat();
    // Gives the variable that holds a formula's value, with a goal that computes it if need be.
    let mut named = |formula: &Formula, like: &str, goals: &mut Vec<String>| {
        if let Formula::Var(name) = formula {
            return name.clone();
        }
        let numbered = (1..).map(|number| format!("{like}{number}"));
        let name = [like.into()].into_iter().chain(numbered).find(|name| !taken.contains(name));
        let name = name.expect("only so many names are taken");
        taken.push(name.clone());
        goals.push(format!("{name} is {}", write(formula)));
        name
    };
    let mut clause =
        Clause { guards: rule.guards.iter().map(write).collect(), ..Clause::default() };
    let arguments = rule.arguments.iter().zip(&rule.parameters);
    let arguments =
        Vec::from_iter(arguments.map(|(value, like)| named(value, like, &mut clause.before)));
    let outputs =
        Vec::from_iter(rule.outputs.iter().map(|value| named(value, "R", &mut clause.after)));
    clause.head = in_order(modes, &rule.parameters, &outputs);
    clause.call = in_order(modes, &arguments, &rule.results);
    clause
}

fn rule_text(kind: RuleKind, head: &str, guards: &[String], body: &[String]) -> String {
    let guard = guards.join(", ");
    let body = body.join(", ");
    match (kind, guards.is_empty()) {
        (RuleKind::Chr, true) => format!("{head} <=> {body}.\n"),
        (RuleKind::Chr, false) => format!("{head} <=> {guard} | {body}.\n"),
        (RuleKind::SingleSided, true) => format!("{head} => {body}.\n"),
        (RuleKind::SingleSided, false) => format!("{head}, {guard} => {body}.\n"),
        (RuleKind::Clauses, true) => format!("{head} :- !, {body}.\n"),
        (RuleKind::Clauses, false) => format!("{head} :- {guard}, !, {body}.\n"),
    }
}

/// The clause with another name for its head.
fn renamed(clause: &Term, name: &Atom, arity: usize, new: &str) -> Term {
    let (functor, args) = clause.functor().unwrap_or(("", &[]));
    let mut args = args.to_vec();
    if functor == &**name && args.len() == arity {
        return Term::compound(new.into(), args, clause.span.clone());
    }
    if let Some(head) = args.get_mut(usize::from(functor == "@")) {
        *head = renamed(head, name, arity, new);
    }
    Term::compound(functor.into(), args, clause.span.clone())
}

impl Page<'_> {
    fn quote(&self, name: &str) -> String {
        let atom = Term { kind: TermKind::Atomic(Value::atom(name)), span: self.span.clone() };
        write_term(&atom, 0, self.database.operators())
    }

    /// From r_0 up.
    fn clauses(&self, Unfolded { modes, rungs, .. }: &Unfolded) -> Vec<Clause> {
        match rungs {
            WrittenRungs::Rules(rules) => {
                rules.iter().map(|rule| arithmetic(modes, rule)).collect()
            }
            WrittenRungs::Segments { list, append, levels } => (0..*levels)
                .map(|level| segment(modes, *list, &self.quote(append), level))
                .collect(),
        }
    }

    fn declare(&mut self, name: &str, predicate: &ListedPredicate) {
        if predicate.kind == RuleKind::Chr {
            self.constraints.push(format!("{name}/{}", predicate.arity));
        }
    }

    fn add(&mut self, predicate: &ListedPredicate, rungs: &[Clause], linking: Linking) {
        let ListedPredicate { name, arity, kind, tabled, clauses } = predicate;
        if clauses.is_empty() {
            return;
        }
        let own = self.quote(name);
        self.declare(&own, predicate);
        self.text += &if *tabled { format!("\n:- table {own}/{arity}.\n") } else { "\n".into() };
        let is_chain = linking == Linking::Chain && !rungs.is_empty();
        let mut prefix = format!("{name}_");
        while self.taken.iter().any(|taken| taken.starts_with(&prefix)) {
            prefix.push('_');
        }
        let base = format!("{prefix}base");
        // The predicate that holds the original clauses, and then the one of each rung.
        let mut names = vec![own.clone(); rungs.len() + 1];
        if is_chain {
            names[0] = self.quote(&base);
            for (level, name) in names[1..rungs.len()].iter_mut().enumerate() {
                *name = self.quote(&format!("{prefix}{level}"));
            }
        }
        let goal = |name: &str, args: &[String]| format!("{name}({})", args.join(", "));
        for (rung, pair) in rungs.iter().zip(names.windows(2)).rev() {
            let [lower, name] = pair else { continue };
            let body = [&rung.before, &[goal(lower, &rung.call)][..], &rung.after].concat();
            self.text += &rule_text(*kind, &goal(name, &rung.head), &rung.guards, &body);
            if is_chain {
                let any: Vec<String> = (0..*arity).map(|index| format!("A{index}")).collect();
                self.text += &rule_text(*kind, &goal(name, &any), &[], &[goal(lower, &any)]);
                self.declare(lower, predicate);
            }
        }
        for clause in clauses {
            let clause =
                if is_chain { renamed(clause, name, *arity, &base) } else { clause.clone() };
            self.text += &format!("{}.\n", write_term(&clause, 1200, self.database.operators()));
        }
    }
}

//! The unfolded program as source text that rru and SWI-Prolog both run. A recursion whose rungs
//! are not polynomials or list segments is written as it was.

use super::context::{Coefficient, Context, Row};
use super::normal::Descent;
use super::record::Record;
use super::rules::{Rules, add_name};
use crate::algebra::Poly;
use crate::ladder::{Step, Strategy, WrittenRung};
use crate::sym::{Expr, Layout};
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::program::{Function, Origin, Program};
use rru_ir::value::{Atom, Value};
use rru_prolog::check::{Database, ListedPredicate, RuleKind};
use rru_prolog::syntax::{Term, TermKind, write_term};
use std::sync::Arc;

/// A list rung names each of its elements, so higher ones are not written.
const MAX_SEGMENT_LEVELS: u64 = 11;

pub struct Template {
    name: Atom,
    /// For each argument, whether it is an input.
    modes: Vec<bool>,
    rungs: Rungs,
}

enum Rungs {
    Numbers { step: Box<Step>, given: Vec<Option<Value>>, rows: Vec<Row> },
    Segments { list: usize, append: Atom },
}

/// A rung's rule, but for the names of its head and of its call.
struct Rule {
    head: Vec<String>,
    guards: Vec<String>,
    before: Vec<String>,
    call: Vec<String>,
    after: Vec<String>,
}

impl Template {
    fn new(function: &Function, rungs: Rungs) -> Option<Template> {
        let Origin { name, modes, .. } = function.origin.as_ref()?;
        // A function that the planner has given more arguments is no longer the predicate.
        let modes =
            modes.clone().filter(|modes| modes.len() == function.inputs + function.outputs)?;
        Some(Template { name: name.clone(), modes, rungs })
    }

    pub fn of_context(
        function: &Function,
        rules: &Rules,
        context: &Context,
        descent: &Descent,
    ) -> Option<Template> {
        rules
            .inputs
            .iter()
            .chain(&rules.results)
            .all(|layout| *layout == Layout::Leaf)
            .then_some(())?;
        // Sums of floats must not be regrouped. The guards see to it that the arguments are integers.
        let (graph, outputs) = (&rules.graph, &rules.bodies[0].outcome.outputs);
        let mut values = context.rows.iter().flat_map(|row| graph.alternatives(outputs[row.leaf]));
        let is_integer = |id| graph.is_integer(id) || matches!(graph[id], Expr::Var { .. });
        (values.all(is_integer) && (context.rows.is_empty() || rules.obstacle.is_none()))
            .then_some(())?;
        let (step, given, rows) =
            (Box::new(descent.step.clone()), descent.given(), context.rows.clone());
        Template::new(function, Rungs::Numbers { step, given, rows })
    }

    pub fn of_segments(function: &Function, list: usize, append: &Function) -> Option<Template> {
        let origin = append
            .origin
            .as_ref()
            .filter(|origin| origin.modes.as_deref() == Some(&[true, true, false]))?;
        Template::new(function, Rungs::Segments { list, append: origin.name.clone() })
    }

    /// The arguments in their order.
    fn arguments(&self, inputs: &[String], outputs: &[String]) -> Vec<String> {
        let (mut inputs, mut outputs) = (inputs.iter(), outputs.iter());
        self.modes
            .iter()
            .filter_map(|&input| if input { inputs.next() } else { outputs.next() })
            .cloned()
            .collect()
    }

    /// From r_0 up.
    fn rules(&self, levels: u64, quote: &dyn Fn(&str) -> String, meter: &Meter) -> Vec<Rule> {
        let inputs = self.modes.iter().filter(|&&input| input).count();
        match &self.rungs {
            Rungs::Segments { list, append } => (0..levels.min(MAX_SEGMENT_LEVELS))
                .map(|level| self.segment(inputs, *list, &quote(append), level))
                .collect(),
            Rungs::Numbers { step, given, rows } => {
                let start = given.iter().enumerate().map(|(var, value)| {
                    match value.as_ref().and_then(Value::as_int) {
                        Some(int) => Poly::constant(int.clone()),
                        None => Poly::var(var),
                    }
                });
                let (start, rungs) =
                    (start.collect::<Vec<_>>(), step.written_rungs(given, levels, meter));
                rungs
                    .iter()
                    .flatten()
                    .map_while(|rung| self.numbers(&step.names[..inputs], rows, rung, &start))
                    .collect()
            }
        }
    }

    fn segment(&self, inputs: usize, list: usize, append: &str, level: u64) -> Rule {
        let mut elements: Vec<String> = (0..1 << level).map(|index| format!("X{index}")).collect();
        let with = |value: String| {
            (0..inputs)
                .map(|at| if at == list { value.clone() } else { format!("A{at}") })
                .collect::<Vec<_>>()
        };
        let head = self.arguments(&with(format!("[{}|Xs]", elements.join(","))), &["R".into()]);
        elements.reverse();
        let (call, after) = (
            self.arguments(&with("Xs".into()), &["T".into()]),
            vec![format!("{append}(T, [{}], R)", elements.join(","))],
        );
        Rule { head, guards: Vec::new(), before: Vec::new(), call, after }
    }

    fn numbers(
        &self,
        inputs: &[String],
        rows: &[Row],
        rung: &WrittenRung,
        start: &[Poly],
    ) -> Option<Rule> {
        let mut names = inputs.to_vec();
        let mut fresh = |name: &str| {
            add_name(&mut names, name);
            names[names.len() - 1].clone()
        };
        let reduced = |text: String, modulus: Option<String>| {
            modulus.map_or(text.clone(), |modulus| format!("({text}) mod {modulus}"))
        };
        let value = |var: usize| rung.next[var].compose(start);
        let mut guards: Vec<String> =
            inputs.iter().map(|name| format!("integer({name})")).collect();
        for margin in &rung.guards {
            let (margin, bound) = (margin.compose(start)?, margin.constant_term());
            guards.push(format!(
                "{} > {}",
                margin.minus(&Poly::constant(bound.clone())).show(inputs),
                -&bound - &Int::ONE
            ));
        }
        let (mut args, mut before, mut after) = (inputs.to_vec(), Vec::new(), Vec::new());
        for var in (0..inputs.len())
            .filter(|&var| rung.next[var] != Poly::var(var) || rung.moduli[var].is_some())
        {
            args[var] = fresh(&inputs[var]);
            let modulus = rung.moduli[var].as_ref().map(Int::to_string);
            before.push(format!("{} is {}", args[var], reduced(value(var)?.show(inputs), modulus)));
        }
        let outputs: Vec<String> = (inputs.len()..self.modes.len()).map(|_| fresh("R")).collect();
        let mut results = outputs.clone();
        rows.iter().for_each(|row| results[row.leaf] = fresh("T"));
        for row in rows {
            let mut terms = Vec::new();
            for (column, &entry) in row.entries.iter().enumerate().rev() {
                let coefficient = match entry {
                    Coefficient::Fixed(constant) => Poly::constant(constant.into()),
                    Coefficient::Var(var) => value(var)?,
                };
                terms.extend(
                    match (
                        rows.get(column).map(|read| &results[read.leaf]),
                        coefficient.as_constant(),
                    ) {
                        _ if coefficient.is_zero() => None,
                        (None, _) => Some(coefficient.show(inputs)),
                        (Some(result), Some(constant)) if constant.is_one() => Some(result.clone()),
                        (Some(result), Some(constant)) => Some(format!("{constant}*{result}")),
                        (Some(result), None) => {
                            Some(format!("({})*{result}", coefficient.show(inputs)))
                        }
                    },
                );
            }
            let modulus = row
                .modulus
                .map(|var| Some(format!("({})", value(var)?.show(inputs))))
                .map_or(Some(None), |m| m.map(Some))?;
            let sum = if terms.is_empty() { "0".into() } else { terms.join(" + ") };
            after.push(format!("{} is {}", outputs[row.leaf], reduced(sum, modulus)));
        }
        Some(Rule {
            head: self.arguments(inputs, &outputs),
            guards,
            before,
            call: self.arguments(&args, &results),
            after,
        })
    }
}

fn clause(kind: RuleKind, head: &str, guards: &[String], body: &[String]) -> String {
    let (guard, body) = (guards.join(", "), body.join(", "));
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
    let (functor, mut args) =
        clause.functor().map_or(("", Vec::new()), |(functor, args)| (functor, args.to_vec()));
    if functor == &**name && args.len() == arity {
        return Term::compound(new.into(), args, clause.span.clone());
    }
    if let Some(head) = args.get_mut(usize::from(functor == "@")) {
        *head = renamed(head, name, arity, new);
    }
    Term::compound(functor.into(), args, clause.span.clone())
}

/// Writes the predicates of a listing, and notes those that are CHR constraints.
struct Page<'a> {
    database: &'a Database,
    taken: Vec<Atom>,
    constraints: Vec<String>,
    text: String,
}

impl Page<'_> {
    fn quote(&self, name: &str, like: &Term) -> String {
        write_term(
            &Term { kind: TermKind::Atomic(Value::atom(name)), span: like.span.clone() },
            0,
            self.database.operators(),
        )
    }

    fn declare(&mut self, name: &str, predicate: &ListedPredicate) {
        if predicate.kind == RuleKind::Chr {
            self.constraints.push(format!("{name}/{}", predicate.arity));
        }
    }

    fn add(&mut self, predicate: &ListedPredicate, rules: &[Rule], strategy: Strategy) {
        let ListedPredicate { name, arity, kind, tabled, clauses } = predicate;
        let Some(first) = clauses.first() else { return };
        let own = self.quote(name, first);
        self.declare(&own, predicate);
        self.text += &if *tabled { format!("\n:- table {own}/{arity}.\n") } else { "\n".into() };
        let separate = strategy == Strategy::Recursionless && !rules.is_empty();
        let mut prefix = format!("{name}_");
        while self.taken.iter().any(|taken| taken.starts_with(&prefix)) {
            prefix.push('_');
        }
        let (base, top) = (format!("{prefix}base"), rules.len().saturating_sub(1));
        let at = |level: Option<usize>| match level {
            _ if !separate || level == Some(top) => own.clone(),
            Some(level) => self.quote(&format!("{prefix}{level}"), first),
            None => self.quote(&base, first),
        };
        let names: Vec<[String; 2]> =
            (0..rules.len()).map(|level| [at(Some(level)), at(level.checked_sub(1))]).collect();
        for (rule, [name, lower]) in rules.iter().zip(&names).rev() {
            let goal = |name: &str, args: &[String]| format!("{name}({})", args.join(", "));
            let call = goal(lower, &rule.call);
            self.text += &clause(
                *kind,
                &goal(name, &rule.head),
                &rule.guards,
                &[&rule.before, &[call][..], &rule.after].concat(),
            );
            if separate {
                let any: Vec<String> = (0..*arity).map(|index| format!("A{index}")).collect();
                self.text += &clause(*kind, &goal(name, &any), &[], &[goal(lower, &any)]);
                self.declare(lower, predicate);
            }
        }
        for original in clauses {
            let original =
                if separate { renamed(original, name, *arity, &base) } else { original.clone() };
            self.text += &format!("{}.\n", write_term(&original, 1200, self.database.operators()));
        }
    }
}

pub fn source(
    database: &Database,
    program: &Program,
    records: &[Arc<Record>],
    strategy: Strategy,
    meter: &Meter,
) -> Result<String> {
    let listing = database.listing(program);
    let taken = listing.predicates.iter().map(|predicate| predicate.name.clone()).collect();
    let mut page = Page { database, taken, constraints: Vec::new(), text: String::new() };
    for predicate in &listing.predicates {
        meter.poll()?;
        let indicator = format!("{}/{}", predicate.name, predicate.arity);
        let mut own = records.iter().filter(|record| record.predicate == indicator);
        let rules = match (own.next(), own.next(), predicate.clauses.first()) {
            (Some(record), None, Some(first)) => {
                let template =
                    record.template.iter().filter(|template| template.name == predicate.name);
                template
                    .flat_map(|template| {
                        template.rules(record.height(), &|name| page.quote(name, first), meter)
                    })
                    .collect()
            }
            _ => Vec::new(),
        };
        if rules.is_empty()
            && records.iter().any(|record| record.predicate == indicator && record.height() > 0)
        {
            page.text += &format!(
                "\n% {indicator} unfolds, but its rungs have no form as rules: see --explain."
            );
        }
        page.add(predicate, &rules, strategy);
    }
    let mut directives: Vec<String> =
        listing.preamble.iter().map(|goal| write_term(goal, 1199, database.operators())).collect();
    if !page.constraints.is_empty() {
        directives.retain(|directive| directive != "use_module(library(chr))");
        directives.insert(0, "use_module(library(chr))".into());
        directives.push(format!("chr_constraint {}", page.constraints.join(", ")));
    }
    let text = directives.iter().map(|directive| format!(":- {directive}.\n")).collect::<String>()
        + &page.text;
    Ok(text.trim_start().into())
}

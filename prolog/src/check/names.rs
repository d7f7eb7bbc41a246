//! What the name of a goal means, and what to say when it means nothing.

use super::database::Database;
use super::library;
use super::predicate::{HostPredicate, Predicate};
use crate::builtins;
use rru_ir::arith::Comparison;
use rru_ir::error::Error;
use rru_ir::program::Type;

pub(super) enum Target<'d> {
    Primitive(Primitive),
    Predicate(&'d Predicate),
    Host(&'d HostPredicate),
    /// Written in Rust, with these modes.
    Builtin(Vec<Vec<bool>>),
    Missing,
}

/// A goal that becomes nodes directly.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Primitive {
    True,
    Fail,
    Cut,
    And,
    Or,
    If,
    Not,
    Once,
    Call,
    Qualified,
    Lambda,
    Unify,
    NotUnify,
    Is,
    Compare(Comparison),
    Constraint(Comparison),
    Order(Comparison),
    /// The argument has one of these types.
    Type(&'static [Type]),
    Atomic,
    Var,
    Nonvar,
    Ground,
    Throw,
    /// For the library: `'$error'(Message)` raises a run-time error.
    Error,
    /// For the library: `'$needs'(Term)` makes the call wait until the term is ground.
    Needs,
    /// For the library: `'$without_holes'(List)` waits for the list, but refuses holes inside it,
    /// which SWI-Prolog would take as items.
    WithoutHoles,
    /// For the library: `'$fold'(Goal, Step, From, To)` runs `call(Step, A, B)` at each answer.
    Fold,
    /// For the library: `'$delays'(Term)` is like `Needs`, where SWI-Prolog would raise no error.
    Delays,
    /// For the library: `'$answers'(Goal, Template, List)` is `findall` for any goal.
    Answers,
    /// For the library: `'$closed'(Goal, Template, Inner)` strips `^`, and refuses free variables.
    Closed,
}

impl Primitive {
    fn of(name: &str, arity: usize) -> Option<Primitive> {
        use Comparison::{Eq, Ge, Gt, Le, Lt, Ne};
        Some(match (name, arity) {
            ("true" | "otherwise", 0) => Primitive::True,
            // No pure function can tell whether these have run.
            ("abolish_all_tables" | "garbage_collect", 0) => Primitive::True,
            ("fail" | "false", 0) => Primitive::Fail,
            ("!", 0) => Primitive::Cut,
            (",", 2) => Primitive::And,
            (";" | "|", 2) => Primitive::Or,
            ("->", 2) => Primitive::If,
            ("\\+" | "not", 1) => Primitive::Not,
            ("once", 1) => Primitive::Once,
            ("call", 1..) => Primitive::Call,
            (":", 2) => Primitive::Qualified,
            (">>", 2..) => Primitive::Lambda,
            ("=", 2) => Primitive::Unify,
            ("\\=", 2) => Primitive::NotUnify,
            ("is" | ":=", 2) => Primitive::Is,
            ("<", 2) => Primitive::Compare(Lt),
            ("=<", 2) => Primitive::Compare(Le),
            (">", 2) => Primitive::Compare(Gt),
            (">=", 2) => Primitive::Compare(Ge),
            ("=:=", 2) => Primitive::Compare(Eq),
            ("=\\=", 2) => Primitive::Compare(Ne),
            ("#<", 2) => Primitive::Constraint(Lt),
            ("#=<", 2) => Primitive::Constraint(Le),
            ("#>", 2) => Primitive::Constraint(Gt),
            ("#>=", 2) => Primitive::Constraint(Ge),
            ("#=", 2) => Primitive::Constraint(Eq),
            ("#\\=", 2) => Primitive::Constraint(Ne),
            ("@<", 2) => Primitive::Order(Lt),
            ("@=<", 2) => Primitive::Order(Le),
            ("@>", 2) => Primitive::Order(Gt),
            ("@>=", 2) => Primitive::Order(Ge),
            ("==", 2) => Primitive::Order(Eq),
            ("\\==", 2) => Primitive::Order(Ne),
            ("integer" | "rational", 1) => Primitive::Type(&[Type::Integer]),
            ("float", 1) => Primitive::Type(&[Type::Float]),
            ("number", 1) => Primitive::Type(&[Type::Integer, Type::Float]),
            ("atom", 1) => Primitive::Type(&[Type::Atom]),
            ("string", 1) => Primitive::Type(&[Type::Text]),
            ("compound", 1) => Primitive::Type(&[Type::Compound]),
            ("callable", 1) => Primitive::Type(&[Type::Atom, Type::Compound]),
            ("atomic", 1) => Primitive::Atomic,
            ("var", 1) => Primitive::Var,
            ("nonvar", 1) => Primitive::Nonvar,
            ("ground", 1) => Primitive::Ground,
            ("throw", 1) => Primitive::Throw,
            ("$error", 1) => Primitive::Error,
            ("$needs", 1) => Primitive::Needs,
            ("$without_holes", 1) => Primitive::WithoutHoles,
            ("$delays", 1) => Primitive::Delays,
            ("$answers", 3) => Primitive::Answers,
            ("$closed", 3) => Primitive::Closed,
            ("$fold", 4) => Primitive::Fold,
            _ => return None,
        })
    }

    /// Whether every argument is itself a goal.
    pub fn is_control(self) -> bool {
        use Primitive::{And, If, Not, Once, Or};
        matches!(self, And | Or | If | Not | Once)
    }

    /// Whether it tells an unbound variable from a value.
    pub fn inspects(self) -> bool {
        use Primitive::{Atomic, Ground, Nonvar, Order, Type, Var};
        matches!(self, Order(_) | Type(_) | Atomic | Var | Nonvar | Ground)
    }

    /// Whether it can succeed on several routes.
    pub fn may_fork(self) -> bool {
        use Primitive::{And, Call, If, Lambda, Once, Or, Qualified};
        matches!(self, And | Or | If | Once | Call | Lambda | Qualified)
    }
}

/// Whether the predicate is one of the standard's, which a program cannot redefine.
pub(super) fn is_protected(name: &str, arity: usize) -> bool {
    let extension = name.starts_with('#')
        || matches!(name, "otherwise" | "not" | ":=" | ">>" | "rational" | "string");
    (!extension && Primitive::of(name, arity).is_some())
        || matches!(
            (name, arity),
            ("length" | "sort" | "keysort" | "=.." | "copy_term" | "char_code", 2)
                | ("atom_length" | "atom_chars" | "atom_codes" | "number_chars", 2)
                | ("number_codes", 2)
                | ("bagof" | "setof", 3)
                | ("sub_atom", 5)
                | ("arg" | "functor" | "compare" | "findall" | "atom_concat", 3)
        )
}

pub(super) fn changes_clauses(name: &str) -> bool {
    matches!(name, "assert" | "asserta" | "assertz" | "retract" | "retractall" | "abolish")
}

const INPUT_AND_OUTPUT: &str = "input and output";

/// Features of SWI-Prolog that rru leaves out, each with the names that belong to it.
const REFUSED: &[(&str, &str)] = &[
    (
        INPUT_AND_OUTPUT,
        "write writeln writeq write_canonical write_term writef print print_message nl tab format \
         put_char portray_clause listing read read_term get_char peek_char get_code open close \
         see seen tell told flush_output read_line_to_string read_line_to_codes with_output_to",
    ),
    ("global state", "nb_setval nb_getval b_setval b_getval flag recorda recordz recorded erase"),
    ("changing a term in place", "setarg nb_setarg"),
    ("inspecting the program", "clause current_predicate predicate_property current_op"),
    (
        "the clock and random numbers",
        "get_time statistics sleep random random_between random_member random_permutation",
    ),
    ("control of the process", "halt abort shell consult trace notrace set_prolog_flag op"),
    ("catching exceptions", "catch catch_with_backtrace setup_call_cleanup call_cleanup"),
    ("general backtracking", "repeat aggregate findnsols limit *->"),
    ("coroutines", "freeze when"),
    ("grammar rules", "phrase"),
    ("association lists", "empty_assoc get_assoc put_assoc list_to_assoc assoc_to_list"),
    ("terms with variables as data", "copy_term term_variables term_to_atom numbervars"),
    (
        "constraint solving",
        "ins all_different all_distinct sum scalar_product tuples_in #<==> #==> #<== #\\/ #/\\ #\\ {}",
    ),
];

impl HostPredicate {
    pub(super) fn is(&self, name: &str, arity: usize) -> bool {
        &*self.name == name && self.inputs + self.outputs == arity
    }
}

impl Database {
    /// The program's own predicates with this name.
    pub(super) fn named(&self, name: &str) -> impl Iterator<Item = &Predicate> + use<'_> {
        self.by_name.get(name).into_iter().flatten().map(|&index| &self.predicates[index])
    }

    pub(super) fn position(&self, name: &str, arity: usize) -> Option<usize> {
        let namesakes = self.by_name.get(name)?;
        let place = namesakes.binary_search_by_key(&arity, |&index| self.predicates[index].arity);
        Some(namesakes[place.ok()?])
    }

    /// The program's definition wins, except in a goal that the library itself wrote.
    pub(super) fn resolve(&self, name: &str, arity: usize, in_library: bool) -> Target<'_> {
        if !in_library {
            if let Some(index) = self.position(name, arity) {
                return Target::Predicate(&self.predicates[index]);
            }
            if let Some(host) = self.hosts.iter().find(|host| host.is(name, arity)) {
                return Target::Host(host);
            }
        }
        if let Some(primitive) = Primitive::of(name, arity) {
            return Target::Primitive(primitive);
        }
        if let Some(predicate) = library::find(name, arity) {
            return Target::Predicate(predicate);
        }
        match builtins::modes(name, arity) {
            modes if modes.is_empty() => Target::Missing,
            modes => Target::Builtin(modes),
        }
    }

    /// The error for a call of something that is neither defined nor supported.
    pub(super) fn missing(&self, name: &str, arity: usize) -> Error {
        let unknown = Error::program(format!("unknown predicate {name}/{arity}"));
        if self.named(name).next().is_none() {
            let listed = REFUSED.iter().find(|(_, names)| names.split(' ').any(|n| n == name));
            let feature = listed.map(|(feature, _)| *feature);
            let feature = feature.or(changes_clauses(name).then_some("changing the program"));
            // `sum` is more often a mistake than the constraint.
            if let Some(feature) = feature.filter(|_| name != "sum" || arity == 3) {
                let mut help = format!("rru runs pure functions, and leaves out {feature}");
                if feature == INPUT_AND_OUTPUT {
                    help += "; to see a value, ask for it in a query, as in --query 'goal(10, X)'";
                }
                return Error::program(format!("{name}/{arity} is not supported")).with_help(help);
            }
        }
        let absent =
            self.absent_file.as_ref().map(|file| format!("the file {file}, was not found"));
        match absent.or_else(|| self.suggestion(name)) {
            Some(help) => unknown.with_help(help),
            None => unknown,
        }
    }

    /// The arities that a name has, or else the nearest name.
    pub(super) fn suggestion(&self, name: &str) -> Option<String> {
        let indicators = |name: &str| {
            let mut arities: Vec<usize> = self.named(name).map(|p| p.arity).collect();
            if arities.is_empty() {
                let exists = |&n: &usize| !matches!(self.resolve(name, n, false), Target::Missing);
                arities.extend((0..=16).filter(exists));
            }
            arities.iter().map(|arity| format!("{name}/{arity}")).collect::<Vec<_>>().join(" or ")
        };
        let namesakes = indicators(name);
        if !namesakes.is_empty() {
            return Some(format!("did you mean {namesakes}?"));
        }
        let own = self.predicates.iter().map(|p| &*p.name);
        let candidates = own.chain(self.hosts.iter().map(|host| &*host.name));
        let reach = (name.len() / 3).clamp(1, 3);
        let (_, nearest) = (candidates.chain(library::public_names().map(|name| -> &str { name })))
            .filter(|other| name.len() < 100 && other.len().abs_diff(name.len()) <= reach)
            .map(|other| (strsim::osa_distance(name, other), other))
            .filter(|&(distance, _)| distance <= reach)
            .min_by_key(|&(distance, _)| distance)?;
        Some(format!("did you mean {}?", indicators(nearest)))
    }
}

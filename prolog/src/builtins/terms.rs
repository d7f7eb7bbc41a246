//! Taking terms apart and putting them together.

use super::argument::{list, natural, type_error};
use super::{Answer, Entry, count, give, give_if, succeed_if};
use crate::syntax::{CONS, compound_value};
use rru_ir::error::Result;
use rru_ir::value::Value;

pub const ENTRIES: &[Entry] = &[
    ("is_list", "+", |a, _| succeed_if(is_list(&a[0]))),
    ("functor", "+--", |a, _| give(functor(&a[0]))),
    ("compound_name_arity", "+--", |a, _| give(functor(compound(&a[0])?))),
    ("arg", "++-", |a, _| {
        let (position, term) = (natural(&a[0])?, compound(&a[1])?);
        give_if(position.checked_sub(1).and_then(|index| term.field(index)))
    }),
    ("=..", "+-", |a, _| {
        let [name, _] = functor(&a[0]);
        give([Value::list_onto(vec![name], arguments(&a[0]))])
    }),
    ("=..", "-+", |a, _| match &a[0] {
        Value::List(parts) => build(parts.head(), list(&parts.tail())?),
        other => Err(type_error("a list that is not empty", other)),
    }),
    ("compound_name_arguments", "+--", |a, _| {
        let [name, _] = functor(compound(&a[0])?);
        give([name, arguments(&a[0])])
    }),
    ("compound_name_arguments", "-++", |a, _| match &a[1] {
        Value::Nil => Err(type_error("at least one argument", &a[1])),
        args => build(&a[0], list(args)?),
    }),
];

fn is_list(mut value: &Value) -> bool {
    while let Value::List(list) = value {
        value = list.run().1;
    }
    matches!(value, Value::Nil)
}

fn compound(value: &Value) -> Result<&Value> {
    value.shape().map(|_| value).ok_or_else(|| type_error("a compound term", value))
}

/// The name and the arity.
fn functor(value: &Value) -> [Value; 2] {
    match value {
        Value::List(_) => [Value::atom(CONS), count(2)],
        Value::Compound(term) => [Value::Atom(term.name.clone()), count(term.args.len())],
        atomic => [atomic.clone(), count(0)],
    }
}

fn arguments(value: &Value) -> Value {
    Value::list((0..).map_while(|index| value.field(index)).collect())
}

fn build(name: &Value, args: Vec<Value>) -> Answer {
    match name {
        Value::Atom(name) => give([compound_value(name.clone(), args)]),
        _ if args.is_empty() && name.shape().is_none() => give([name.clone()]),
        _ => Err(type_error("an atom", name)),
    }
}

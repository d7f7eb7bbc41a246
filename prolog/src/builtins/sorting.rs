//! Comparing and sorting in the standard order of terms. Every sort is stable.

use super::argument::{list, natural, type_error};
use super::{Answer, Entry, give, succeed_if};
use rru_ir::error::Result;
use rru_ir::meter::Meter;
use rru_ir::value::{Comparer, Value, sort_by_key};
use std::cmp::Ordering;

pub const ENTRIES: &[Entry] = &[
    ("compare", "+++", |a, meter| match &a[0] {
        Value::Atom(order) if ["<", "=", ">"].contains(&&**order) => {
            succeed_if(**order == *symbol(compare(&a[1], &a[2], meter)?))
        }
        other => Err(type_error("one of <, = and >", other)),
    }),
    ("compare", "-++", |a, meter| give([Value::atom(symbol(compare(&a[0], &a[1], meter)?))])),
    ("msort", "+-", |a, meter| sort(list(&a[0])?, &[], "=<", meter)),
    ("sort", "+-", |a, meter| sort(list(&a[0])?, &[], "<", meter)),
    ("sort", "+++-", sort_on),
    ("keysort", "+-", keysort),
];

fn compare(a: &Value, b: &Value, meter: &Meter) -> Result<Ordering> {
    Comparer::new(&|| meter.poll()).compare(a, b)
}

fn symbol(order: Ordering) -> &'static str {
    match order {
        Ordering::Less => "<",
        Ordering::Equal => "=",
        Ordering::Greater => ">",
    }
}

fn keysort(args: &[Value], meter: &Meter) -> Answer {
    let is_pair = |item: &Value| matches!(item, Value::Compound(term) if &*term.name == "-" && term.args.len() == 2);
    let items = list(&args[0])?;
    match items.iter().find(|item| !is_pair(item)) {
        Some(item) => Err(type_error("a pair Key-Value", item)),
        None => sort(items, &[1], "=<", meter),
    }
}

/// `sort(Key, Order, List, Sorted)`.
fn sort_on(args: &[Value], meter: &Meter) -> Answer {
    let path = match args[0].to_vec() {
        Some(positions) => positions.iter().map(natural).collect::<Result<_>>()?,
        None => Vec::from_iter(Some(natural(&args[0])?).filter(|&position| position > 0)),
    };
    let name = if let Value::Atom(name) = &args[1] { name } else { "" };
    match name.strip_prefix('@').unwrap_or(name) {
        order @ ("<" | "=<" | ">" | ">=") => sort(list(&args[2])?, &path, order, meter),
        _ => Err(type_error("one of @<, @=<, @> and @>=", &args[1])),
    }
}

/// Sorts on the subterm at `path`. A strict order keeps only the first of equal keys.
fn sort(mut items: Vec<Value>, path: &[usize], order: &str, meter: &Meter) -> Answer {
    meter.admit((if path.is_empty() { 2 } else { 5 } * size_of_val(&items[..])) as f64)?;
    if path.is_empty() {
        arrange(&mut items, |item| item, order, meter)?;
    } else {
        let keyed = items.into_iter().map(|item| Ok((key(&item, path)?, item)));
        let mut keyed = keyed.collect::<Result<Vec<_>>>()?;
        arrange(&mut keyed, |(key, _)| key, order, meter)?;
        items = keyed.into_iter().map(|(_, item)| item).collect();
    }
    give([Value::list(items)])
}

fn key(item: &Value, path: &[usize]) -> Result<Value> {
    path.iter().try_fold(item.clone(), |term, &position| {
        let argument = position.checked_sub(1).and_then(|index| term.field(index));
        argument.ok_or_else(|| type_error(&format!("a term with an argument {position}"), &term))
    })
}

fn arrange<T: Default>(
    items: &mut Vec<T>,
    key: impl Fn(&T) -> &Value,
    order: &str,
    meter: &Meter,
) -> Result<()> {
    let poll = || meter.poll();
    let comparer = &mut Comparer::new(&poll);
    let ascends = order.contains('<');
    sort_by_key(items, &key, |order| if ascends { order } else { order.reverse() }, comparer)?;
    if order.contains('=') || items.is_empty() {
        return Ok(());
    }
    let mut last = 0;
    for index in 1..items.len() {
        if comparer.compare(key(&items[last]), key(&items[index]))?.is_ne() {
            last += 1;
            items.swap(last, index);
        }
    }
    items.truncate(last + 1);
    Ok(())
}

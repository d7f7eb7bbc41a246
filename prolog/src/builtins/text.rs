//! Atoms, strings, and their conversions to numbers and lists.

use super::argument::{any_text, atomic, characters, list, natural, number, text, type_error};
use super::chars::{char_atom, char_code, to_lower, to_upper};
use super::{Answer, Entry, count, give, give_if, succeed_if};
use crate::syntax::parse_number;
use rru_ir::error::{Error, Result};
use rru_ir::meter::Meter;
use rru_ir::value::Value;
use std::borrow::Cow;

pub const ENTRIES: &[Entry] = &[
    ("atom_length", "+-", |a, _| give([count(any_text(&a[0])?.chars().count())])),
    ("string_length", "+-", |a, _| give([count(any_text(&a[0])?.chars().count())])),
    ("atom_chars", "++", |a, _| spells(&atomic(&a[0])?, &a[1], char_atom)),
    ("atom_chars", "+-", |a, meter| spell(&atomic(&a[0])?, char_atom, meter)),
    ("atom_chars", "-+", |a, _| give([atom(&characters(&a[0])?)])),
    ("atom_codes", "++", |a, _| spells(&atomic(&a[0])?, &a[1], char_code)),
    ("atom_codes", "+-", |a, meter| spell(&atomic(&a[0])?, char_code, meter)),
    ("atom_codes", "-+", |a, _| give([atom(&characters(&a[0])?)])),
    ("string_chars", "+-", |a, meter| spell(&any_text(&a[0])?, char_atom, meter)),
    ("string_chars", "-+", |a, _| give([string(&characters(&a[0])?)])),
    ("string_codes", "+-", |a, meter| spell(&any_text(&a[0])?, char_code, meter)),
    ("string_codes", "-+", |a, _| give([string(&characters(&a[0])?)])),
    ("number_chars", "++", |a, _| succeed_if(a[0] == read_number(&a[1])?)),
    ("number_chars", "+-", |a, meter| spell(&number(&a[0])?, char_atom, meter)),
    ("number_chars", "-+", |a, _| give([read_number(&a[0])?])),
    ("number_codes", "++", |a, _| succeed_if(a[0] == read_number(&a[1])?)),
    ("number_codes", "+-", |a, meter| spell(&number(&a[0])?, char_code, meter)),
    ("number_codes", "-+", |a, _| give([read_number(&a[0])?])),
    ("name", "+-", |a, meter| spell(&atomic(&a[0])?, char_code, meter)),
    ("name", "-+", |a, _| {
        let text = characters(&a[0])?;
        give([parse_number(&text).unwrap_or_else(|| atom(&text))])
    }),
    ("atom_number", "+-", |a, _| match &a[0] {
        Value::Atom(text) | Value::Text(text) => give_if(parse_number(text)),
        other => Err(type_error("an atom", other)),
    }),
    ("atom_number", "-+", |a, _| give([atom(&number(&a[0])?)])),
    ("number_string", "-+", |a, _| give_if(parse_number(characters(&a[0])?.trim_start()))),
    ("number_string", "+-", |a, _| give([string(&number(&a[0])?)])),
    ("atom_string", "++", |a, _| succeed_if(any_text(&a[0])? == any_text(&a[1])?)),
    ("atom_string", "+-", |a, _| give([string(&any_text(&a[0])?)])),
    ("atom_string", "-+", |a, _| give([atom(&any_text(&a[0])?)])),
    ("string_to_atom", "++", |a, _| succeed_if(any_text(&a[0])? == any_text(&a[1])?)),
    ("string_to_atom", "+-", |a, _| give([atom(&any_text(&a[0])?)])),
    ("string_to_atom", "-+", |a, _| give([string(&any_text(&a[0])?)])),
    ("text_to_string", "+-", |a, _| give([string(&text(&a[0])?)])),
    ("string_code", "++-", |a, _| {
        let (index, text) = (natural(&a[0])?.checked_sub(1), any_text(&a[1])?);
        give_if(index.and_then(|index| text.chars().nth(index)).map(char_code))
    }),
    ("upcase_atom", "++", |a, _| succeed_if(recase(&a[0], to_upper)? == atomic(&a[1])?)),
    ("upcase_atom", "+-", |a, _| give([atom(&recase(&a[0], to_upper)?)])),
    ("downcase_atom", "++", |a, _| succeed_if(recase(&a[0], to_lower)? == atomic(&a[1])?)),
    ("downcase_atom", "+-", |a, _| give([atom(&recase(&a[0], to_lower)?)])),
    ("string_upper", "++", |a, _| succeed_if(recase(&a[0], to_upper)? == atomic(&a[1])?)),
    ("string_upper", "+-", |a, _| give([string(&recase(&a[0], to_upper)?)])),
    ("string_lower", "++", |a, _| succeed_if(recase(&a[0], to_lower)? == atomic(&a[1])?)),
    ("string_lower", "+-", |a, _| give([string(&recase(&a[0], to_lower)?)])),
    ("atom_concat", "+++", |a, meter| succeed_if(join(&a[..2], "", meter)? == atomic(&a[2])?)),
    ("atom_concat", "++-", |a, meter| give([atom(&join(a, "", meter)?)])),
    ("atom_concat", "+-+", |a, _| without_prefix(a, atom)),
    ("atom_concat", "-++", |a, _| without_suffix(a, atom)),
    ("string_concat", "+++", |a, meter| succeed_if(join(&a[..2], "", meter)? == atomic(&a[2])?)),
    ("string_concat", "++-", |a, meter| give([string(&join(a, "", meter)?)])),
    ("string_concat", "+-+", |a, _| without_prefix(a, string)),
    ("string_concat", "-++", |a, _| without_suffix(a, string)),
    ("atomic_list_concat", "+-", |a, meter| give([atom(&join(&list(&a[0])?, "", meter)?)])),
    ("atomic_list_concat", "++-", |a, meter| {
        give([atom(&join(&list(&a[0])?, &atomic(&a[1])?, meter)?)])
    }),
    ("atomic_list_concat", "-++", |a, meter| match &*atomic(&a[0])? {
        "" => Err(type_error("a separator that is not empty", &a[0])),
        separator => pieces(atomic(&a[1])?.split(separator), atom, meter),
    }),
    ("split_string", "+++-", split_string),
    ("sub_atom", "++--+", |a, _| part_at(a, Side::Before)),
    ("sub_atom", "+--++", |a, _| part_at(a, Side::After)),
    ("sub_atom", "+++--", |a, _| part(a, Side::After, atom)),
    ("sub_atom", "++-+-", |a, _| part(a, Side::Inside, atom)),
    ("sub_atom", "+-++-", |a, _| part(a, Side::Before, atom)),
    ("sub_string", "++--+", |a, _| part_at(a, Side::Before)),
    ("sub_string", "+--++", |a, _| part_at(a, Side::After)),
    ("sub_string", "+++--", |a, _| part(a, Side::After, string)),
    ("sub_string", "++-+-", |a, _| part(a, Side::Inside, string)),
    ("sub_string", "+-++-", |a, _| part(a, Side::Before, string)),
];

/// Makes an atom or a string.
type Make = fn(&str) -> Value;

fn atom(text: &str) -> Value {
    Value::atom(text)
}

fn string(text: &str) -> Value {
    Value::Text(text.into())
}

/// An element of a list, and an atom of its own.
const PIECE_BYTES: usize = size_of::<Value>() + 32;

fn spell(text: &str, item: fn(char) -> Value, meter: &Meter) -> Answer {
    meter.admit((text.len() * PIECE_BYTES) as f64)?;
    give([Value::list(text.chars().map(item).collect())])
}

fn spells(text: &str, given: &Value, item: fn(char) -> Value) -> Answer {
    succeed_if(match given {
        Value::Text(given) => **given == *text,
        _ => *given == Value::list(text.chars().map(item).collect()),
    })
}

fn pieces<'a>(pieces: impl Iterator<Item = &'a str> + Clone, make: Make, meter: &Meter) -> Answer {
    meter.admit(pieces.clone().map(|piece| piece.len() + PIECE_BYTES).sum::<usize>() as f64)?;
    give([Value::list(pieces.map(make).collect())])
}

fn read_number(spelling: &Value) -> Result<Value> {
    let text = characters(spelling)?;
    parse_number(text.trim_start()).ok_or_else(|| {
        Error::runtime(format!(
            "syntax error: {} is not a number",
            crate::syntax::excerpt(&string(&text))
        ))
    })
}

fn recase(value: &Value, change: fn(char) -> char) -> Result<String> {
    Ok(atomic(value)?.chars().map(change).collect())
}

fn join(parts: &[Value], separator: &str, meter: &Meter) -> Result<String> {
    let parts: Vec<Cow<str>> = parts.iter().map(atomic).collect::<Result<_>>()?;
    let bytes: f64 = parts.iter().map(|part| (part.len() + separator.len()) as f64).sum();
    // The text is built, and then copied into its atom.
    meter.admit(2.0 * bytes)?;
    Ok(parts.join(separator))
}

fn without_prefix(args: &[Value], make: Make) -> Answer {
    give_if(atomic(&args[1])?.strip_prefix(&*atomic(&args[0])?).map(make))
}

fn without_suffix(args: &[Value], make: Make) -> Answer {
    give_if(atomic(&args[1])?.strip_suffix(&*atomic(&args[0])?).map(make))
}

/// Padding is skipped before a separator is sought, so separators that are padding run together.
fn split_string(args: &[Value], meter: &Meter) -> Answer {
    let (whole, separators, padding) = (text(&args[0])?, text(&args[1])?, text(&args[2])?);
    let is_padding = |c| padding.contains(c);
    let mut rest = Some(whole.trim_matches(is_padding));
    let fields = std::iter::from_fn(move || {
        let text = rest?.trim_start_matches(is_padding);
        let split = text.split_once(|c| separators.contains(c));
        rest = split.map(|(_, rest)| rest);
        Some(split.map_or(text, |(field, _)| field).trim_end_matches(is_padding))
    });
    pieces(fields, string, meter)
}

/// The three lengths into which a part divides a text.
#[derive(Clone, Copy)]
enum Side {
    Before,
    Inside,
    After,
}

/// Takes a text and two of the lengths; gives the third, and the part.
fn part(args: &[Value], unknown: Side, make: Make) -> Answer {
    let (whole, first, second) = (atomic(&args[0])?, natural(&args[1])?, natural(&args[2])?);
    let Some(third) = whole.chars().count().checked_sub(first.saturating_add(second)) else {
        return Ok(None);
    };
    let (before, inside) = match unknown {
        Side::Before => (third, first),
        Side::Inside => (first, third),
        Side::After => (first, second),
    };
    give([count(third), make(&whole.chars().skip(before).take(inside).collect::<String>())])
}

/// Takes a text, the length on one side, and the part; gives the other two lengths.
fn part_at(args: &[Value], known: Side) -> Answer {
    let (whole, given, part) = (atomic(&args[0])?, natural(&args[1])?, atomic(&args[2])?);
    let inside = part.chars().count();
    let Some(other) = whole.chars().count().checked_sub(given.saturating_add(inside)) else {
        return Ok(None);
    };
    let (before, lengths) = match known {
        Side::Before => (given, [inside, other]),
        _ => (other, [other, inside]),
    };
    let found = whole.chars().skip(before).take(inside).eq(part.chars());
    if found { give(lengths.map(count)) } else { Ok(None) }
}

//! Atoms, strings, and their conversions to numbers and lists.

use super::argument::{any_text, atomic, characters, list, natural, number, text, type_error};
use super::chars::{char_atom, char_code, to_lower, to_upper};
use super::{Answer, Entry, count, give, give_if, succeed_if};
use crate::syntax::{is_rational, parse_number};
use rru_ir::error::{Error, Result};
use rru_ir::meter::Meter;
use rru_ir::value::Value;
use std::borrow::Cow;

pub const ENTRIES: &[Entry] = &[
    ("atom_length", "++", |a, _| has_length(a)),
    ("atom_length", "+-", |a, _| give([count(any_text(&a[0])?.chars().count())])),
    ("string_length", "++", |a, _| has_length(a)),
    ("string_length", "+-", |a, _| give([count(any_text(&a[0])?.chars().count())])),
    ("atom_chars", "++", |a, _| spells(a, char_atom, |text| Ok(atom(text)))),
    ("atom_chars", "+-", |a, meter| spell(&atomic(&a[0])?, char_atom, meter)),
    ("atom_chars", "-+", |a, _| give([atom(&characters(&a[0])?)])),
    ("atom_codes", "++", |a, _| spells(a, char_code, |text| Ok(atom(text)))),
    ("atom_codes", "+-", |a, meter| spell(&atomic(&a[0])?, char_code, meter)),
    ("atom_codes", "-+", |a, _| give([atom(&characters(&a[0])?)])),
    ("string_chars", "++", |a, _| has_text(&any_text(&a[0])?, &a[1])),
    ("string_chars", "+-", |a, meter| spell(&any_text(&a[0])?, char_atom, meter)),
    ("string_chars", "-+", |a, _| give([string(&characters(&a[0])?)])),
    ("string_codes", "++", |a, _| has_text(&any_text(&a[0])?, &a[1])),
    ("string_codes", "+-", |a, meter| spell(&any_text(&a[0])?, char_code, meter)),
    ("string_codes", "-+", |a, _| give([string(&characters(&a[0])?)])),
    ("number_chars", "++", |a, _| spells_number(a)),
    ("number_chars", "+-", |a, meter| spell(&number(&a[0])?, char_atom, meter)),
    ("number_chars", "-+", |a, _| give([read_number(&a[0])?])),
    ("number_codes", "++", |a, _| spells_number(a)),
    ("number_codes", "+-", |a, meter| spell(&number(&a[0])?, char_code, meter)),
    ("number_codes", "-+", |a, _| give([read_number(&a[0])?])),
    ("name", "++", |a, _| spells(a, char_code, number_or_atom)),
    ("name", "+-", |a, meter| spell(&atomic(&a[0])?, char_code, meter)),
    ("name", "-+", |a, _| give([number_or_atom(&characters(&a[0])?)?])),
    ("atom_number", "++", |a, _| match &a[0] {
        Value::Atom(text) | Value::Text(text) => {
            succeed_if(number_in(text)?.as_ref() == Some(&a[1]))
        }
        _ => number(&a[1]).and(Ok(None)),
    }),
    ("atom_number", "+-", |a, _| match &a[0] {
        Value::Atom(text) | Value::Text(text) => give_if(number_in(text)?),
        other => Err(type_error("an atom", other)),
    }),
    ("atom_number", "-+", |a, _| give([atom(&number(&a[0])?)])),
    ("number_string", "++", |a, _| {
        number(&a[0])?;
        succeed_if(number_in(&characters(&a[1])?)?.as_ref() == Some(&a[0]))
    }),
    ("number_string", "-+", |a, _| give_if(number_in(&characters(&a[0])?)?)),
    ("number_string", "+-", |a, _| give([string(&number(&a[0])?)])),
    ("atom_string", "++", |a, _| have_same_text(a)),
    ("atom_string", "+-", |a, _| give([string(&any_text(&a[0])?)])),
    ("atom_string", "-+", |a, _| give([atom(&any_text(&a[0])?)])),
    ("string_to_atom", "++", |a, _| have_same_text(a)),
    ("string_to_atom", "+-", |a, _| give([atom(&any_text(&a[0])?)])),
    ("string_to_atom", "-+", |a, _| give([string(&any_text(&a[0])?)])),
    ("text_to_string", "++", |a, _| has_text(&text(&a[0])?, &a[1])),
    ("text_to_string", "+-", |a, _| give([string(&text(&a[0])?)])),
    ("string_code", "++-", |a, _| {
        let index = natural(&a[0])?.checked_sub(1);
        let text = text(&a[1])?;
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

fn has_length(args: &[Value]) -> Answer {
    let length = count(any_text(&args[0])?.chars().count());
    args[1].as_int().ok_or_else(|| type_error("an integer", &args[1]))?;
    succeed_if(args[1] == length)
}

fn has_text(text: &str, value: &Value) -> Answer {
    succeed_if(any_text(value).is_ok_and(|own| own == text))
}

fn have_same_text(args: &[Value]) -> Answer {
    match any_text(&args[0]) {
        Ok(text) => has_text(&text, &args[1]),
        Err(_) => any_text(&args[1]).and(Ok(None)),
    }
}

/// Whether a value is spelled as a list of `item`s, or else is what `read` makes of the spelling.
fn spells(args: &[Value], item: fn(char) -> Value, read: fn(&str) -> Result<Value>) -> Answer {
    let own = Value::list(atomic(&args[0])?.chars().map(item).collect());
    succeed_if(args[1] == own || args[0] == read(&characters(&args[1])?)?)
}

fn spells_number(args: &[Value]) -> Answer {
    number(&args[0])?;
    succeed_if(args[0] == read_number(&args[1])?)
}

fn number_in(text: &str) -> Result<Option<Value>> {
    if is_rational(text) {
        return Err(Error::runtime("rational numbers are not supported"));
    }
    Ok(parse_number(text))
}

fn number_or_atom(text: &str) -> Result<Value> {
    Ok(number_in(text)?.unwrap_or_else(|| atom(text)))
}

fn pieces<'a>(pieces: impl Iterator<Item = &'a str> + Clone, make: Make, meter: &Meter) -> Answer {
    meter.admit(pieces.clone().map(|piece| piece.len() + PIECE_BYTES).sum::<usize>() as f64)?;
    give([Value::list(pieces.map(make).collect())])
}

fn read_number(spelling: &Value) -> Result<Value> {
    let text = characters(spelling)?;
    number_in(text.trim_start())?.ok_or_else(|| {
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

/// A separator that is also padding takes the padding after it along, so such separators run together.
fn split_string(args: &[Value], meter: &Meter) -> Answer {
    let whole = text(&args[0])?;
    let separators = text(&args[1])?;
    let padding = text(&args[2])?;
    let is_padding = |c| padding.contains(c);
    let mut rest = Some(whole.trim_matches(is_padding));
    let separators = &*separators;
    let fields = std::iter::from_fn(move || {
        let text = rest?;
        let (field, after) =
            text.split_at(text.find(|c| separators.contains(c)).unwrap_or(text.len()));
        rest = after.chars().next().map(|separator| match is_padding(separator) {
            true => after.trim_start_matches(is_padding),
            false => &after[separator.len_utf8()..],
        });
        Some(field.trim_matches(is_padding))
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

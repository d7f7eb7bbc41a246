//! Atoms, strings, and their conversions to numbers and lists.

use super::argument::{any_text, atomic, characters, list, natural, number, text, type_error};
use super::chars::{char_atom, char_code, to_lower, to_upper};
use super::{Answer, Entry, count, give, give_if, succeed_if};
use crate::syntax::{is_rational, parse_number};
use rru_ir::bignum;
use rru_ir::error::{Error, ErrorKind, Result};
use rru_ir::meter::Meter;
use rru_ir::value::Value;
use std::borrow::Cow;

pub const ENTRIES: &[Entry] = &[
    ("atom_length", "++", has_length),
    ("atom_length", "+-", |a, meter| give([count(any_text(&a[0], meter)?.chars().count())])),
    ("string_length", "++", has_length),
    ("string_length", "+-", |a, meter| give([count(any_text(&a[0], meter)?.chars().count())])),
    ("atom_chars", "++", |a, meter| spells(a, char_atom, |text, _| Ok(atom(text)), meter)),
    ("atom_chars", "+-", |a, meter| spell(&atomic(&a[0], meter)?, char_atom, meter)),
    ("atom_chars", "-+", |a, _| give([atom(&characters(&a[0])?)])),
    ("atom_codes", "++", |a, meter| spells(a, char_code, |text, _| Ok(atom(text)), meter)),
    ("atom_codes", "+-", |a, meter| spell(&atomic(&a[0], meter)?, char_code, meter)),
    ("atom_codes", "-+", |a, _| give([atom(&characters(&a[0])?)])),
    ("string_chars", "++", |a, meter| has_text(&any_text(&a[0], meter)?, &a[1], meter)),
    ("string_chars", "+-", |a, meter| spell(&any_text(&a[0], meter)?, char_atom, meter)),
    ("string_chars", "-+", |a, _| give([string(&characters(&a[0])?)])),
    ("string_codes", "++", |a, meter| has_text(&any_text(&a[0], meter)?, &a[1], meter)),
    ("string_codes", "+-", |a, meter| spell(&any_text(&a[0], meter)?, char_code, meter)),
    ("string_codes", "-+", |a, _| give([string(&characters(&a[0])?)])),
    ("number_chars", "++", |a, meter| spells_number(a, meter)),
    ("number_chars", "+-", |a, meter| spell(&number(&a[0], meter)?, char_atom, meter)),
    ("number_chars", "-+", |a, meter| give([read_number(&a[0], meter)?])),
    ("number_codes", "++", |a, meter| spells_number(a, meter)),
    ("number_codes", "+-", |a, meter| spell(&number(&a[0], meter)?, char_code, meter)),
    ("number_codes", "-+", |a, meter| give([read_number(&a[0], meter)?])),
    ("name", "++", |a, meter| spells(a, char_code, number_or_atom, meter)),
    ("name", "+-", |a, meter| spell(&atomic(&a[0], meter)?, char_code, meter)),
    ("name", "-+", |a, meter| give([number_or_atom(&characters(&a[0])?, meter)?])),
    ("atom_number", "++", |a, meter| match &a[0] {
        Value::Atom(text) | Value::Text(text) => {
            succeed_if(number_in(text, meter)?.as_ref() == Some(&a[1]))
        }
        _ => number(&a[1], meter).and(Ok(None)),
    }),
    ("atom_number", "+-", |a, meter| match &a[0] {
        Value::Atom(text) | Value::Text(text) => give_if(number_in(text, meter)?),
        other => Err(type_error("an atom", other)),
    }),
    ("atom_number", "-+", |a, meter| give([atom(&number(&a[0], meter)?)])),
    ("number_string", "++", |a, meter| {
        number(&a[0], meter)?;
        succeed_if(number_in(&characters(&a[1])?, meter)?.as_ref() == Some(&a[0]))
    }),
    ("number_string", "-+", |a, meter| give_if(number_in(&characters(&a[0])?, meter)?)),
    ("number_string", "+-", |a, meter| give([string(&number(&a[0], meter)?)])),
    ("atom_string", "++", have_same_text),
    ("atom_string", "+-", |a, meter| give([string(&any_text(&a[0], meter)?)])),
    ("atom_string", "-+", |a, meter| give([atom(&any_text(&a[0], meter)?)])),
    ("string_to_atom", "++", have_same_text),
    ("string_to_atom", "+-", |a, meter| give([atom(&any_text(&a[0], meter)?)])),
    ("string_to_atom", "-+", |a, meter| give([string(&any_text(&a[0], meter)?)])),
    ("text_to_string", "++", |a, meter| has_text(&text(&a[0], meter)?, &a[1], meter)),
    ("text_to_string", "+-", |a, meter| give([string(&text(&a[0], meter)?)])),
    ("string_code", "++-", |a, meter| {
        let index = natural(&a[0])?.checked_sub(1);
        let text = text(&a[1], meter)?;
        give_if(index.and_then(|index| text.chars().nth(index)).map(char_code))
    }),
    ("upcase_atom", "++", |a, meter| {
        succeed_if(recase(&a[0], to_upper, meter)? == atomic(&a[1], meter)?)
    }),
    ("upcase_atom", "+-", |a, meter| give([atom(&recase(&a[0], to_upper, meter)?)])),
    ("downcase_atom", "++", |a, meter| {
        succeed_if(recase(&a[0], to_lower, meter)? == atomic(&a[1], meter)?)
    }),
    ("downcase_atom", "+-", |a, meter| give([atom(&recase(&a[0], to_lower, meter)?)])),
    ("string_upper", "++", |a, meter| {
        succeed_if(recase(&a[0], to_upper, meter)? == atomic(&a[1], meter)?)
    }),
    ("string_upper", "+-", |a, meter| give([string(&recase(&a[0], to_upper, meter)?)])),
    ("string_lower", "++", |a, meter| {
        succeed_if(recase(&a[0], to_lower, meter)? == atomic(&a[1], meter)?)
    }),
    ("string_lower", "+-", |a, meter| give([string(&recase(&a[0], to_lower, meter)?)])),
    ("atom_concat", "+++", |a, meter| {
        succeed_if(join(&a[..2], "", meter)? == atomic(&a[2], meter)?)
    }),
    ("atom_concat", "++-", |a, meter| give([atom(&join(a, "", meter)?)])),
    ("atom_concat", "+-+", |a, meter| without_prefix(a, atom, meter)),
    ("atom_concat", "-++", |a, meter| without_suffix(a, atom, meter)),
    ("string_concat", "+++", |a, meter| {
        succeed_if(join(&a[..2], "", meter)? == atomic(&a[2], meter)?)
    }),
    ("string_concat", "++-", |a, meter| give([string(&join(a, "", meter)?)])),
    ("string_concat", "+-+", |a, meter| without_prefix(a, string, meter)),
    ("string_concat", "-++", |a, meter| without_suffix(a, string, meter)),
    ("atomic_list_concat", "+-", |a, meter| give([atom(&join(&list(&a[0])?, "", meter)?)])),
    ("atomic_list_concat", "++-", |a, meter| {
        give([atom(&join(&list(&a[0])?, &atomic(&a[1], meter)?, meter)?)])
    }),
    ("atomic_list_concat", "-++", |a, meter| match &*atomic(&a[0], meter)? {
        "" => Err(type_error("a separator that is not empty", &a[0])),
        separator => pieces(atomic(&a[1], meter)?.split(separator), atom, meter),
    }),
    ("split_string", "+++-", split_string),
    ("sub_atom", "++--+", |a, meter| part_at(a, Side::Before, meter)),
    ("sub_atom", "+--++", |a, meter| part_at(a, Side::After, meter)),
    ("sub_atom", "+++--", |a, meter| part(a, Side::After, atom, meter)),
    ("sub_atom", "++-+-", |a, meter| part(a, Side::Inside, atom, meter)),
    ("sub_atom", "+-++-", |a, meter| part(a, Side::Before, atom, meter)),
    ("sub_string", "++--+", |a, meter| part_at(a, Side::Before, meter)),
    ("sub_string", "+--++", |a, meter| part_at(a, Side::After, meter)),
    ("sub_string", "+++--", |a, meter| part(a, Side::After, string, meter)),
    ("sub_string", "++-+-", |a, meter| part(a, Side::Inside, string, meter)),
    ("sub_string", "+-++-", |a, meter| part(a, Side::Before, string, meter)),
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

fn has_length(args: &[Value], meter: &Meter) -> Answer {
    let length = count(any_text(&args[0], meter)?.chars().count());
    args[1].as_int().ok_or_else(|| type_error("an integer", &args[1]))?;
    succeed_if(args[1] == length)
}

/// `None` if the value is no text. A limit that is reached is still an error.
fn text_if_any<'a>(value: &'a Value, meter: &Meter) -> Result<Option<Cow<'a, str>>> {
    match any_text(value, meter) {
        Err(error) if error.kind() == ErrorKind::Runtime => Ok(None),
        text => text.map(Some),
    }
}

fn has_text(text: &str, value: &Value, meter: &Meter) -> Answer {
    succeed_if(text_if_any(value, meter)?.is_some_and(|own| own == text))
}

fn have_same_text(args: &[Value], meter: &Meter) -> Answer {
    match text_if_any(&args[0], meter)? {
        Some(text) => has_text(&text, &args[1], meter),
        None => any_text(&args[1], meter).and(Ok(None)),
    }
}

/// Whether a value is spelled as a list of `item`s, or else is what `read` makes of the spelling.
fn spells(
    args: &[Value],
    item: fn(char) -> Value,
    read: fn(&str, &Meter) -> Result<Value>,
    meter: &Meter,
) -> Answer {
    let own = Value::list(atomic(&args[0], meter)?.chars().map(item).collect());
    succeed_if(args[1] == own || args[0] == read(&characters(&args[1])?, meter)?)
}

fn spells_number(args: &[Value], meter: &Meter) -> Answer {
    number(&args[0], meter)?;
    succeed_if(args[0] == read_number(&args[1], meter)?)
}

fn number_in(text: &str, meter: &Meter) -> Result<Option<Value>> {
    if is_rational(text) {
        return Err(Error::runtime("rational numbers are not supported"));
    }
    let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
    if !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit()) {
        let magnitude = bignum::read_digits(digits, 10, meter)?;
        return Ok(magnitude.map(|int| if text.starts_with('-') { -&int } else { int }.into()));
    }
    bignum::admit_digits(text.len(), meter)?;
    Ok(parse_number(text))
}

fn number_or_atom(text: &str, meter: &Meter) -> Result<Value> {
    Ok(number_in(text, meter)?.unwrap_or_else(|| atom(text)))
}

fn pieces<'a>(pieces: impl Iterator<Item = &'a str> + Clone, make: Make, meter: &Meter) -> Answer {
    meter.admit(pieces.clone().map(|piece| piece.len() + PIECE_BYTES).sum::<usize>() as f64)?;
    give([Value::list(pieces.map(make).collect())])
}

fn read_number(spelling: &Value, meter: &Meter) -> Result<Value> {
    let text = characters(spelling)?;
    number_in(text.trim_start(), meter)?.ok_or_else(|| {
        Error::runtime(format!(
            "syntax error: {} is not a number",
            crate::syntax::excerpt(&string(&text))
        ))
    })
}

fn recase(value: &Value, change: fn(char) -> char, meter: &Meter) -> Result<String> {
    Ok(atomic(value, meter)?.chars().map(change).collect())
}

fn join(parts: &[Value], separator: &str, meter: &Meter) -> Result<String> {
    let parts: Vec<Cow<str>> =
        parts.iter().map(|part| atomic(part, meter)).collect::<Result<_>>()?;
    let bytes: f64 = parts.iter().map(|part| (part.len() + separator.len()) as f64).sum();
    // The text is built, and then copied into its atom.
    meter.admit(2.0 * bytes)?;
    Ok(parts.join(separator))
}

fn without_prefix(args: &[Value], make: Make, meter: &Meter) -> Answer {
    give_if(atomic(&args[1], meter)?.strip_prefix(&*atomic(&args[0], meter)?).map(make))
}

fn without_suffix(args: &[Value], make: Make, meter: &Meter) -> Answer {
    give_if(atomic(&args[1], meter)?.strip_suffix(&*atomic(&args[0], meter)?).map(make))
}

/// A separator that is also padding takes the padding after it along, so such separators run together.
fn split_string(args: &[Value], meter: &Meter) -> Answer {
    let whole = text(&args[0], meter)?;
    let separators = text(&args[1], meter)?;
    let padding = text(&args[2], meter)?;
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
fn part(args: &[Value], unknown: Side, make: Make, meter: &Meter) -> Answer {
    let (whole, first, second) = (atomic(&args[0], meter)?, natural(&args[1])?, natural(&args[2])?);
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
fn part_at(args: &[Value], known: Side, meter: &Meter) -> Answer {
    let (whole, given, part) =
        (atomic(&args[0], meter)?, natural(&args[1])?, atomic(&args[2], meter)?);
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

//! Characters, their codes and their classes.

use super::argument::{character, code, only_char, type_error};
use super::{Answer, Entry, count, give, give_if, succeed_if};
use rru_ir::error::Result;
use rru_ir::value::Value;

pub const ENTRIES: &[Entry] = &[
    ("char_code", "++", |a, _| succeed_if(character(&a[0])? == code(&a[1])?)),
    ("char_code", "+-", |a, _| give([char_code(character(&a[0])?)])),
    ("char_code", "-+", |a, _| give([char_atom(code(&a[0])?)])),
    ("char_type", "++", |a, _| has_type(&a[0], &a[1], char_atom)),
    ("code_type", "++", |a, _| has_type(&a[0], &a[1], char_code)),
    // `char_type(Char, digit(Weight))` as `'$char_type'(Char, digit, Weight)`.
    ("$char_type", "++-", |a, _| give_if(attribute(either(&a[0])?, &a[1], char_atom)?)),
    ("$code_type", "++-", |a, _| give_if(attribute(either(&a[0])?, &a[1], char_code)?)),
];

pub fn char_atom(c: char) -> Value {
    Value::atom(c.encode_utf8(&mut [0; 4]))
}

pub fn char_code(c: char) -> Value {
    count(c as usize)
}

/// A character whose other case is several characters stays as it is.
pub fn to_upper(c: char) -> char {
    only(c.to_uppercase()).unwrap_or(c)
}

pub fn to_lower(c: char) -> char {
    only(c.to_lowercase()).unwrap_or(c)
}

fn only(mut chars: impl Iterator<Item = char>) -> Option<char> {
    chars.next().filter(|_| chars.next().is_none())
}

/// A character as a code, an atom or a string.
fn either(value: &Value) -> Result<char> {
    match value {
        Value::Int(_) => code(value),
        Value::Text(text) => only_char(text).map_or_else(|| character(value), Ok),
        _ => character(value),
    }
}

fn has_type(value: &Value, class: &Value, make: fn(char) -> Value) -> Answer {
    let c = either(value)?;
    let name = match class {
        Value::Compound(term) if term.args.len() == 1 => {
            let found = attribute(c, &Value::Atom(term.name.clone()), make)?;
            let given = match &*term.name {
                "digit" | "xdigit" => term.args[0].clone(),
                _ => make(either(&term.args[0])?),
            };
            return succeed_if(found == Some(given));
        }
        Value::Atom(name) => name,
        _ => "",
    };
    let graphic = !c.is_whitespace() && !c.is_control();
    succeed_if(match name {
        "alnum" => c.is_alphanumeric(),
        "alpha" => c.is_alphabetic(),
        "csym" => c.is_alphanumeric() || c == '_',
        "csymf" => c.is_alphabetic() || c == '_',
        "digit" => c.is_ascii_digit(),
        "upper" => c.is_uppercase(),
        "lower" => c.is_lowercase(),
        "space" => c.is_whitespace(),
        "white" => c == ' ' || c == '\t',
        "punct" => graphic && !c.is_alphanumeric(),
        "graph" => graphic,
        "print" => !c.is_control(),
        "cntrl" => c.is_control(),
        "ascii" => c.is_ascii(),
        "end_of_line" => ('\n'..='\r').contains(&c),
        "newline" => c == '\n',
        "period" => ".?!".contains(c),
        "quote" => "'\"`".contains(c),
        _ => return Err(type_error("a class of characters", class)),
    })
}

/// The argument that makes `c` a member of a class such as `digit(Weight)`.
fn attribute(c: char, class: &Value, make: fn(char) -> Value) -> Result<Option<Value>> {
    Ok(match if let Value::Atom(name) = class { name } else { "" } {
        "digit" => c.to_digit(10).map(|weight| count(weight as usize)),
        "xdigit" => c.to_digit(16).map(|weight| count(weight as usize)),
        "upper" => c.is_uppercase().then(|| make(to_lower(c))),
        "lower" => c.is_lowercase().then(|| make(to_upper(c))),
        _ => return Err(type_error("one of digit, xdigit, upper and lower", class)),
    })
}

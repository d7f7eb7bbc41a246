//! Arguments of the types that built-ins take, with an error for any other.

use rru_ir::error::{Error, Result};
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::value::Value;
use std::borrow::Cow;

pub fn type_error(wanted: &str, found: &Value) -> Error {
    Error::runtime(format!(
        "type error: expected {wanted}, but got {}",
        crate::syntax::excerpt(found)
    ))
}

pub fn list(value: &Value) -> Result<Vec<Value>> {
    value.to_vec().ok_or_else(|| type_error("a list", value))
}

/// A position or a length. One too large for memory is as good as any other such.
pub fn natural(value: &Value) -> Result<usize> {
    match value.as_int() {
        Some(int) if !int.is_negative() => {
            Ok(int.to_u64().and_then(|word| word.try_into().ok()).unwrap_or(usize::MAX))
        }
        _ => Err(type_error("a non-negative integer", value)),
    }
}

/// The text of an atom, a string or a number.
pub fn atomic<'a>(value: &'a Value, meter: &Meter) -> Result<Cow<'a, str>> {
    match value {
        Value::Atom(text) | Value::Text(text) => Ok(Cow::Borrowed(text)),
        Value::Int(int) => Ok(rru_ir::bignum::decimal(int, meter)?.into()),
        Value::Float(_) => Ok(crate::syntax::writeq(value, &Default::default()).into()),
        _ => Err(type_error("an atom, a string or a number", value)),
    }
}

/// The text of a string, or of a list of characters or of codes.
pub fn characters(value: &Value) -> Result<Cow<'_, str>> {
    let item = match value {
        Value::Text(text) => return Ok(Cow::Borrowed(text)),
        Value::List(list) if list.head().as_int().is_some() => code,
        _ => character,
    };
    let mut elements = value.elements();
    let text: String = elements.by_ref().map(item).collect::<Result<_>>()?;
    match elements.end() {
        Value::Nil => Ok(text.into()),
        _ => Err(type_error("a list of characters or codes", value)),
    }
}

/// Text in any form.
pub fn any_text<'a>(value: &'a Value, meter: &Meter) -> Result<Cow<'a, str>> {
    match value {
        Value::Nil | Value::List(_) => characters(value),
        _ => atomic(value, meter),
    }
}

/// Text in any form but a number.
pub fn text<'a>(value: &'a Value, meter: &Meter) -> Result<Cow<'a, str>> {
    match value {
        Value::Int(_) | Value::Float(_) => Err(type_error("text", value)),
        _ => any_text(value, meter),
    }
}

pub fn number<'a>(value: &'a Value, meter: &Meter) -> Result<Cow<'a, str>> {
    match value {
        Value::Int(_) | Value::Float(_) => atomic(value, meter),
        _ => Err(type_error("a number", value)),
    }
}

pub fn only_char(text: &str) -> Option<char> {
    text.chars().next().filter(|first| first.len_utf8() == text.len())
}

pub fn character(value: &Value) -> Result<char> {
    let found = if let Value::Atom(name) = value { only_char(name) } else { None };
    found.ok_or_else(|| type_error("a character", value))
}

pub fn code(value: &Value) -> Result<char> {
    let code = value.as_int().and_then(Int::to_u64).and_then(|code| code.try_into().ok());
    code.and_then(char::from_u32).ok_or_else(|| type_error("a character code", value))
}

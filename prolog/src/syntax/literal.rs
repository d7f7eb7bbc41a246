//! Numbers and quoted text. Each scanner takes the text that starts with its literal, and gives
//! the literal with its length in bytes.

use super::chars::is_layout;
use rru_ir::int::Int;
use rru_ir::value::Value;
use std::ops::Range;

/// A malformed literal, with a range counted from its start.
pub(super) struct Flaw {
    pub range: Range<usize>,
    pub message: &'static str,
}

type Scanned<T> = Result<(T, usize), Flaw>;

fn flaw<T>(range: Range<usize>, message: &'static str) -> Result<T, Flaw> {
    Err(Flaw { range, message })
}

/// The number that is the whole of `text`, which may have a sign.
pub fn parse_number(text: &str) -> Option<Value> {
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    if count_digits(unsigned, 10) == 0 {
        return None;
    }
    let (value, length) = number(unsigned).ok()?;
    (length == unsigned.len()).then(|| if text.starts_with('-') { negate(value) } else { value })
}

/// Whether the text is a rational number, such as `1r3`.
pub fn is_rational(text: &str) -> bool {
    let is_digits = |part: &str| !part.is_empty() && count_digits(part, 10) == part.len();
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    unsigned.split_once('r').is_some_and(|(above, below)| is_digits(above) && is_digits(below))
}

pub(super) fn negate(number: Value) -> Value {
    match number {
        Value::Int(int) => Value::Int(-&int),
        Value::Float(float) => Value::Float(-float),
        other => other,
    }
}

fn count_digits(text: &str, radix: u32) -> usize {
    text.bytes().take_while(|&byte| char::from(byte).is_digit(radix)).count()
}

/// `text` starts with a decimal digit.
pub(super) fn number(text: &str) -> Scanned<Value> {
    let (prefix, radix) = match text.as_bytes() {
        [b'0', b'\'', ..] => return character_code(text),
        [b'0', b'x', ..] => (2, 16),
        [b'0', b'o', ..] => (2, 8),
        [b'0', b'b', ..] => (2, 2),
        [_, b'\'', ..] => (2, text[..1].parse().unwrap_or(0)),
        [_, b'0'..=b'9', b'\'', ..] => (3, text[..2].parse().unwrap_or(0)),
        _ => (0, 0),
    };
    if (2..=36).contains(&radix)
        && let Some((int, length)) = integer(&text[prefix..], radix)
    {
        return Ok((int.into(), prefix + length));
    }
    if let Some(float) = float(text) {
        return float;
    }
    let Some((int, length)) = integer(text, 10) else { return flaw(0..0, "expected a number") };
    match text[length..].strip_prefix('r').map(|rest| count_digits(rest, 10)) {
        Some(digits @ 1..) => flaw(0..length + 1 + digits, "rational numbers are not supported"),
        _ => Ok((int.into(), length)),
    }
}

/// Digits, perhaps in groups: `1_000`, `1 000`, or `1_` and more on the next line.
fn integer(text: &str, radix: u32) -> Option<(Int, usize)> {
    let mut length = count_digits(text, radix);
    let mut digits = std::borrow::Cow::from(&text[..length]);
    if length == 0 {
        return None;
    }
    loop {
        let group = match text.as_bytes().get(length) {
            Some(b'_') => text[length + 1..].trim_start_matches(is_layout),
            Some(b' ') => &text[length + 1..],
            _ => break,
        };
        let count = count_digits(group, radix);
        // `0xf and` is a number and a word.
        if count == 0 || (text.as_bytes()[length] == b' ' && count_digits(group, 10) == 0) {
            break;
        }
        digits.to_mut().push_str(&group[..count]);
        length = text.len() - group.len() + count;
    }
    Some((Int::from_digits(&digits, radix as u8)?, length))
}

/// `None` if the digits have neither a fraction nor an exponent.
fn float(text: &str) -> Option<Scanned<Value>> {
    let whole = count_digits(text, 10);
    let mut length = whole;
    if let Some(digits @ 1..) = text[length..].strip_prefix('.').map(|rest| count_digits(rest, 10))
    {
        length += 1 + digits;
        match (&text[..length], text.get(length..length + 3)) {
            ("1.0", Some("Inf")) => return Some(Ok((Value::Float(f64::INFINITY), length + 3))),
            ("1.5", Some("NaN")) => return Some(Ok((Value::Float(f64::NAN), length + 3))),
            _ => {}
        }
    }
    if let Some(signed) = text[length..].strip_prefix(['e', 'E']) {
        let exponent = signed.strip_prefix(['+', '-']).unwrap_or(signed);
        if let digits @ 1.. = count_digits(exponent, 10) {
            length = text.len() - exponent.len() + digits;
        }
    }
    (length > whole).then(|| match text[..length].parse::<f64>() {
        Ok(float) if float.is_finite() => Ok((Value::Float(float), length)),
        _ => flaw(0..length, "this number is too large for a float"),
    })
}

/// `0'a`.
fn character_code(text: &str) -> Scanned<Value> {
    let (character, length) = match text[2..].chars().next() {
        Some('\\') => escape(text, 2)?,
        Some('\'') if text[3..].starts_with('\'') => (Some('\''), 4),
        next => (next, 2 + next.map_or(0, char::len_utf8)),
    };
    match character {
        Some(character) => Ok((Int::from(u32::from(character)).into(), length)),
        None => flaw(0..2, "expected a character after `0'`"),
    }
}

/// The text between a pair of `quote`s.
pub(super) fn quoted(text: &str, quote: char) -> Scanned<String> {
    let (mut content, mut position) = (String::new(), 1);
    while let Some(plain) = text[position..].find([quote, '\\']) {
        content.push_str(&text[position..position + plain]);
        position += plain;
        if text[position..].starts_with('\\') {
            let (character, end) = escape(text, position)?;
            content.extend(character);
            position = end;
        } else if text[position + 1..].starts_with(quote) {
            content.push(quote);
            position += 2;
        } else {
            return Ok((content, position + 1));
        }
    }
    flaw(0..1, "this quote is never closed")
}

/// The escape whose backslash is at `start`, and where it ends. Some stand for no character.
fn escape(text: &str, start: usize) -> Scanned<Option<char>> {
    let Some(letter) = text[start + 1..].chars().next() else { return Ok((None, start + 1)) };
    let after = start + 1 + letter.len_utf8();
    let code = |digits: Range<usize>, radix: u32, end: usize| {
        let code = text.get(digits).and_then(|digits| u32::from_str_radix(digits, radix).ok());
        match code.and_then(char::from_u32) {
            Some(character) => Ok((Some(character), end)),
            None => flaw(start..after, "this escape is not the code of a character"),
        }
    };
    let character = match letter {
        'a' => '\x07',
        'b' => '\x08',
        'e' => '\x1b',
        'f' => '\x0c',
        'n' => '\n',
        'r' => '\r',
        's' => ' ',
        't' => '\t',
        'v' => '\x0b',
        '\\' | '\'' | '"' | '`' => letter,
        'c' | '\n' => {
            let skipped = |c| is_layout(c) && (letter == 'c' || c != '\n');
            return Ok((None, text.len() - text[after..].trim_start_matches(skipped).len()));
        }
        'u' => return code(after..after + 4, 16, after + 4),
        'U' => return code(after..after + 8, 16, after + 8),
        'x' | '0'..='7' => {
            let (first, radix) = if letter == 'x' { (after, 16) } else { (start + 1, 8) };
            let end = first + count_digits(&text[first..], radix);
            return code(first..end, radix, end + usize::from(text[end..].starts_with('\\')));
        }
        _ => return flaw(start..after, "unknown escape; a backslash is written `\\\\`"),
    };
    Ok((Some(character), after))
}

//! The values that rules take and give.

use crate::error::{Error, Result};
use rru_ir::int::Int;
use rru_ir::value as ir;
use rru_prolog::syntax::{Operators, writeq_to};
use std::fmt;
use std::str::FromStr;

/// A ground term: a number, an atom, a string, a list or a compound term.
///
/// Cloning is cheap. Values are ordered in Prolog's standard order of terms, and display as
/// `writeq` prints them with the standard operators. No depth of nesting overflows the stack.
///
/// ```
/// use rru::Value;
///
/// let pair = Value::compound("-", [Value::atom("Key"), vec![1, 2].into()]);
/// assert_eq!(pair.to_string(), "'Key'-[1,2]");
/// let (_, arguments) = pair.as_compound().unwrap();
/// assert_eq!(arguments[1].to::<Vec<u8>>()?, [1, 2]);
/// # Ok::<(), rru::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Value(pub(crate) ir::Value);

impl Value {
    /// The atom with this name.
    pub fn atom(name: &str) -> Value {
        Value(ir::Value::atom(name))
    }

    /// A Prolog string, which differs from the atom with the same text.
    pub fn string(text: &str) -> Value {
        Value(ir::Value::Text(text.into()))
    }

    /// `name(Argument, ...)`, or the atom if there is no argument.
    pub fn compound(name: &str, arguments: impl IntoIterator<Item = Value>) -> Value {
        Value(rru_prolog::syntax::compound_value(
            name.into(),
            arguments.into_iter().map(|a| a.0).collect(),
        ))
    }

    /// The name, if this is an atom.
    pub fn as_atom(&self) -> Option<&str> {
        match &self.0 {
            ir::Value::Atom(name) => Some(name),
            _ => None,
        }
    }

    /// The text, if this is a string.
    pub fn as_string(&self) -> Option<&str> {
        match &self.0 {
            ir::Value::Text(text) => Some(text),
            _ => None,
        }
    }

    /// The name and the arguments, if this is a compound term other than a list.
    pub fn as_compound(&self) -> Option<(&str, Vec<Value>)> {
        match &self.0 {
            ir::Value::Compound(term) => {
                Some((&term.name, term.args.iter().cloned().map(Value).collect()))
            }
            _ => None,
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeq_to(f, &self.0, &Operators::default())
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// An integer of any size. It has no arithmetic: its text and its words convert to and from the
/// bignum library of your choice.
///
/// ```
/// use rru::Integer;
///
/// let big: Integer = "-18446744073709551617".parse()?;
/// assert_eq!(big, Integer::from_words(true, &[1, 1]));
/// assert_eq!(big, Integer::from(-(1i128 << 64) - 1));
/// # Ok::<(), rru::Error>(())
/// ```
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Integer(pub(crate) Int);

impl Integer {
    /// From a sign and the words of a magnitude, least significant first.
    pub fn from_words(negative: bool, magnitude: &[u64]) -> Integer {
        Integer(Int::from_limbs(negative, magnitude))
    }

    /// The words of the magnitude, least significant first. Zero has none.
    pub fn to_words(&self) -> Vec<u64> {
        self.0.limbs().into_vec()
    }

    /// Whether it is below zero.
    pub fn is_negative(&self) -> bool {
        self.0.is_negative()
    }

    /// The number of bits in the magnitude.
    pub fn bits(&self) -> u64 {
        self.0.bits()
    }
}

/// Reads decimal digits with an optional sign.
impl FromStr for Integer {
    type Err = Error;

    fn from_str(text: &str) -> Result<Integer> {
        let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
        let valid = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
        match valid.then(|| Int::from_digits(digits, 10)).flatten() {
            Some(magnitude) if text.starts_with('-') => Ok(Integer(-&magnitude)),
            Some(magnitude) => Ok(Integer(magnitude)),
            None => Err(Error::request("an integer is decimal digits with an optional sign")),
        }
    }
}

impl fmt::Display for Integer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Debug for Integer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

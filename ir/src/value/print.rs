//! Values as plain text, for listings of the IR. What users read is written by their front end.

use super::Value;
use crate::stack::deep;
use std::fmt;

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        deep(|| match self {
            Value::Int(int) => write!(f, "{int}"),
            Value::Float(float) => write!(f, "{float:?}"),
            Value::Atom(name) => f.write_str(name),
            Value::Text(text) => write!(f, "{text:?}"),
            Value::Nil => f.write_str("[]"),
            // Its elements may include itself.
            Value::Array(array) => write!(f, "<array of {}>", array.len()),
            Value::List(_) => {
                let mut elements = self.elements();
                f.write_str("[")?;
                write_all(f, elements.by_ref())?;
                match elements.end() {
                    Value::Nil => f.write_str("]"),
                    end => write!(f, "|{end:?}]"),
                }
            }
            Value::Compound(term) => {
                write!(f, "{}(", term.name)?;
                write_all(f, term.args.iter())?;
                f.write_str(")")
            }
        })
    }
}

fn write_all<'a>(f: &mut fmt::Formatter, values: impl Iterator<Item = &'a Value>) -> fmt::Result {
    for (index, value) in values.enumerate() {
        let separator = if index == 0 { "" } else { "," };
        write!(f, "{separator}{value:?}")?;
    }
    Ok(())
}

//! The words for arithmetic that has no result.

use crate::syntax::excerpt;
use rru_ir::arith::Fault;
use rru_ir::error::Error;
use rru_ir::value::Value;

/// The error for a function that has met a fault on these operands, which are numbers.
pub(super) fn error(function: &str, operands: &[&Value], fault: Fault) -> Error {
    let needs = |wanted: &str, is_wrong: fn(&Value) -> bool| {
        let found = match operands.iter().find(|operand| is_wrong(operand)) {
            Some(Value::Int(int)) if int.bits() > 256 => "a huge negative integer".into(),
            found => excerpt(found.unwrap_or(&operands[0])),
        };
        format!("`{function}` needs {wanted}, but got {found}")
    };
    let cause = match fault {
        Fault::NotANumber => needs("a number", |value| !value.is_number()),
        Fault::NotAnInteger => needs("an integer", |value| value.as_int().is_none()),
        Fault::Negative => needs("an integer that is not negative", |value| {
            value.as_int().is_some_and(|int| int.is_negative())
        }),
        Fault::NotPositive => {
            needs("a positive integer", |value| value.as_int().is_some_and(|int| int.signum() < 1))
        }
        Fault::DivisionByZero => "division by zero".into(),
        Fault::Overflow => "float overflow".into(),
        Fault::Undefined | Fault::Inexact => "the result is undefined".into(),
    };
    Error::runtime(format!("arithmetic error: {cause}"))
}

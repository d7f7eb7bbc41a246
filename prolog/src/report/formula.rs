//! Formulas as Prolog text.

use crate::arith::Named;
use crate::syntax::excerpt;
use rru_ir::arith::{BinaryOp, Comparison, UnaryOp};
use rru_ir::int::Int;
use rru_ir::program::Type;
use rru_ir::report::Formula;
use rru_ir::value::{Shape, Value};

const ARGUMENT: u16 = 999;

/// A text, and the priority of its principal operator.
type Text = (String, u16);

/// A formula that is fit to be a goal, or the right side of `is`.
pub fn write(formula: &Formula) -> String {
    within(formula, 1000)
}

/// Several, as the arguments of a call.
pub fn arguments(formulas: &[Formula]) -> String {
    Vec::from_iter(formulas.iter().map(|formula| within(formula, ARGUMENT))).join(", ")
}

fn within(formula: &Formula, limit: u16) -> String {
    let (text, priority) = text(formula);
    if priority > limit { format!("({text})") } else { text }
}

fn text(formula: &Formula) -> Text {
    match formula {
        Formula::Value(Value::Int(int)) => {
            (int.to_string(), if int.is_negative() { 200 } else { 0 })
        }
        Formula::Value(value) => {
            (excerpt(value), if value.shape().is_some() { ARGUMENT } else { 0 })
        }
        Formula::Var(name) => (name.clone(), 0),
        Formula::Unary(UnaryOp::Neg, a) => (format!("-{}", within(a, 0)), 200),
        Formula::Unary(op, a) => call(op.name(), &[a]),
        Formula::Binary(op, a, b) => binary(*op, a, b),
        Formula::PowerOfTwo { op, operand, bits, span } => {
            as_spelled(*op, operand, *bits, span.text())
        }
        Formula::If(test, yes, no) => {
            let [test, yes, no] = [test, yes, no].map(|part| write(part));
            (format!("({test} -> {yes} ; {no})"), 0)
        }
        Formula::Build(Shape::Cons, cell) => {
            (format!("[{}|{}]", within(&cell[0], ARGUMENT), within(&cell[1], ARGUMENT)), 0)
        }
        Formula::Build(Shape::Compound(name, _), fields) => {
            (format!("{name}({})", arguments(fields)), 0)
        }
        Formula::Field(index, of) => call("arg", &[&Formula::int((index + 1).into()), of]),
        Formula::Entry(index) => call("table", &[index]),
        Formula::Truth(holds) => (holds.to_string(), 0),
        Formula::Compare(comparison, a, b) => compare(comparison.name(), a, b),
        Formula::Same(a, b) => compare("=", a, b),
        Formula::Is(kind, a) => call(type_test(*kind), &[a]),
        Formula::Not(condition) => match &**condition {
            Formula::Compare(Comparison::Lt, a, b) => compare(">=", a, b),
            Formula::Same(a, b) => compare("\\=", a, b),
            other => (format!("\\+ {}", within(other, 900)), 900),
        },
        Formula::And(a, b) => (format!("{}, {}", within(a, ARGUMENT), write(b)), 1000),
        Formula::Or(a, b) => (format!("{} ; {}", write(a), within(b, 1100)), 1100),
        Formula::Elided => ("...".into(), 0),
    }
}

fn type_test(kind: Type) -> &'static str {
    match kind {
        Type::Integer => "integer",
        Type::Float => "float",
        Type::Atom => "atom",
        Type::Text => "string",
        Type::Compound => "compound",
        Type::Array => "array",
    }
}

fn call(name: &str, args: &[&Formula]) -> Text {
    let args = Vec::from_iter(args.iter().map(|arg| within(arg, ARGUMENT)));
    (format!("{name}({})", args.join(", ")), 0)
}

fn compare(operator: &str, a: &Formula, b: &Formula) -> Text {
    (format!("{} {operator} {}", within(a, 699), within(b, 699)), 700)
}

fn binary(op: BinaryOp, a: &Formula, b: &Formula) -> Text {
    use BinaryOp::*;
    let infix = |operator: &str, priority: u16| {
        let right = within(b, priority - 1);
        // `A*-1` would read as one operator.
        let right = if right.starts_with('-') { format!("({right})") } else { right };
        (format!("{}{operator}{right}", within(a, priority)), priority)
    };
    let spaced = format!(" {} ", op.name());
    match op {
        Mul => infix("*", 400),
        Pow => (format!("{}^{}", within(a, 0), within(b, 0)), 200),
        Add | Sub | And | Or | Xor => infix(&spaced, 500),
        Divide | Quot | Rem | Div | Mod | Shl | Shr => infix(&spaced, 400),
        _ => call(op.name(), &[a, b]),
    }
}

/// An operation with a power of two, as a shift or a mask if the source has one there.
fn as_spelled(op: BinaryOp, operand: &Formula, bits: u64, source: &str) -> Text {
    let power = Int::power_of_two(bits);
    let count = Formula::int(bits.into());
    match op {
        BinaryOp::Mul if source.contains("<<") => binary(BinaryOp::Shl, operand, &count),
        BinaryOp::Mul => binary(op, &Formula::int(power), operand),
        BinaryOp::Div if source.contains(">>") => binary(BinaryOp::Shr, operand, &count),
        BinaryOp::Mod if source.contains("/\\") => {
            binary(BinaryOp::And, operand, &Formula::int(power - &Int::ONE))
        }
        _ => binary(op, operand, &Formula::int(power)),
    }
}

//! Formulas as Python text.

use rru_ir::arith::{BinaryOp, Comparison, UnaryOp};
use rru_ir::int::Int;
use rru_ir::program::Type;
use rru_ir::report::Formula;
use rru_ir::value::Value;

/// How tightly an expression binds, from the loosest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Conditional,
    Or,
    And,
    Not,
    Comparison,
    BitOr,
    BitXor,
    BitAnd,
    Shift,
    Sum,
    Product,
    Sign,
    Power,
    Atom,
}

pub fn write(formula: &Formula) -> String {
    text(formula).0
}

pub fn list(formulas: &[Formula]) -> String {
    Vec::from_iter(formulas.iter().map(write)).join(", ")
}

pub fn conjunction(formulas: &[Formula]) -> String {
    let parts = Vec::from_iter(formulas.iter().map(|formula| operand(formula, Level::Or)));
    if parts.is_empty() { "True".into() } else { parts.join(" and ") }
}

/// In brackets, unless it binds more tightly than `level`.
fn operand(formula: &Formula, level: Level) -> String {
    let (text, own) = text(formula);
    if own > level { text } else { format!("({text})") }
}

/// Operators of one level group to the left, except for comparisons and powers.
fn infix(a: &Formula, operator: &str, b: &Formula, level: Level) -> (String, Level) {
    let (left, own) = text(a);
    let chains = own == level && level != Level::Comparison && level != Level::Power;
    let left = if chains || own > level { left } else { format!("({left})") };
    (format!("{left} {operator} {}", operand(b, level)), level)
}

fn text(formula: &Formula) -> (String, Level) {
    let atom = |text: String| (text, Level::Atom);
    match formula {
        Formula::Value(Value::Int(int)) if int.is_negative() => (int.to_string(), Level::Sign),
        Formula::Value(value) => atom(constant(value)),
        Formula::Var(name) => atom(name.clone()),
        Formula::Unary(UnaryOp::Neg, a) => (format!("-{}", operand(a, Level::Sign)), Level::Sign),
        Formula::Unary(UnaryOp::Not, a) => (format!("~{}", operand(a, Level::Sign)), Level::Sign),
        Formula::Unary(op, a) => {
            atom(format!("{op:?}").to_lowercase() + &format!("({})", write(a)))
        }
        Formula::Binary(op, a, b) => binary(*op, a, b),
        Formula::PowerOfTwo { op, operand, bits, span } => {
            let spelled = |operator| span.text().contains(operator);
            let power = Int::power_of_two(*bits);
            let (op, number) = match op {
                BinaryOp::Mul if spelled("<<") => (BinaryOp::Shl, Int::from(*bits)),
                BinaryOp::Div if spelled(">>") => (BinaryOp::Shr, Int::from(*bits)),
                BinaryOp::Mod if spelled("&") => (BinaryOp::And, power - &Int::ONE),
                _ => (*op, power),
            };
            binary(op, operand, &Formula::int(number))
        }
        Formula::If(test, yes, no) => {
            let [test, yes] = [test, yes].map(|part| operand(part, Level::Conditional));
            (format!("{yes} if {test} else {}", write(no)), Level::Conditional)
        }
        Formula::Build(_, fields) => atom(format!("({})", list(fields))),
        Formula::Field(index, of) => atom(format!("{}[{index}]", operand(of, Level::Power))),
        Formula::Entry(index) => atom(format!("table[{}]", write(index))),
        Formula::Truth(holds) => atom(if *holds { "True" } else { "False" }.into()),
        Formula::Compare(comparison, a, b) => infix(a, symbol(*comparison), b, Level::Comparison),
        Formula::Same(a, b) => infix(a, "==", b, Level::Comparison),
        Formula::Is(kind, a) => atom(format!("isinstance({}, {})", write(a), class(*kind))),
        Formula::Not(condition) => match &**condition {
            Formula::Compare(Comparison::Lt, a, b) => infix(a, ">=", b, Level::Comparison),
            Formula::Same(a, b) => infix(a, "!=", b, Level::Comparison),
            other => (format!("not {}", operand(other, Level::Not)), Level::Not),
        },
        Formula::And(a, b) => infix(a, "and", b, Level::And),
        Formula::Or(a, b) => infix(a, "or", b, Level::Or),
        Formula::Elided => atom("...".into()),
    }
}

fn constant(value: &Value) -> String {
    match value {
        Value::Int(int) => int.to_string(),
        Value::Float(float) => format!("{float:?}"),
        Value::Atom(name) if &**name == "tuple" => "()".into(),
        Value::Atom(name) => name.to_string(),
        _ => "(...)".into(),
    }
}

fn symbol(comparison: Comparison) -> &'static str {
    ["<", "<=", ">", ">=", "==", "!="][comparison as usize]
}

fn class(kind: Type) -> &'static str {
    match kind {
        Type::Integer => "int",
        Type::Float => "float",
        Type::Array => "list",
        _ => "tuple",
    }
}

fn binary(op: BinaryOp, a: &Formula, b: &Formula) -> (String, Level) {
    let (operator, level) = match op {
        BinaryOp::Add => ("+", Level::Sum),
        BinaryOp::Sub => ("-", Level::Sum),
        BinaryOp::Mul => ("*", Level::Product),
        BinaryOp::Div => ("//", Level::Product),
        BinaryOp::Mod => ("%", Level::Product),
        BinaryOp::Pow => ("**", Level::Power),
        BinaryOp::Shl => ("<<", Level::Shift),
        BinaryOp::Shr => (">>", Level::Shift),
        BinaryOp::And => ("&", Level::BitAnd),
        BinaryOp::Xor => ("^", Level::BitXor),
        BinaryOp::Or => ("|", Level::BitOr),
        _ => {
            let name = format!("{op:?}").to_lowercase();
            return (format!("{name}({}, {})", write(a), write(b)), Level::Atom);
        }
    };
    infix(a, operator, b, level)
}

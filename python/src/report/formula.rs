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
        Formula::Compare(comparison, a, b) => compare(a, symbol(*comparison), b),
        Formula::Same(a, b) => compare(a, "==", b),
        Formula::Is(kind, a) => atom(format!("isinstance({}, {})", write(a), class(*kind))),
        Formula::Not(condition) => match &**condition {
            Formula::Compare(Comparison::Lt, a, b) => compare(a, ">=", b),
            Formula::Same(a, b) => compare(a, "!=", b),
            other => (format!("not {}", operand(other, Level::Not)), Level::Not),
        },
        Formula::And(a, b) => infix(a, "and", b, Level::And),
        Formula::Or(a, b) => infix(a, "or", b, Level::Or),
        Formula::Elided => atom("...".into()),
    }
}

/// With each negative term moved to the other side: `n >= i + 1` for `-1 * i + n >= 1`.
fn compare(a: &Formula, operator: &str, b: &Formula) -> (String, Level) {
    let mut sides = [Vec::new(), Vec::new()];
    let mut pending = vec![(b, 1), (a, 0)];
    while let Some((formula, side)) = pending.pop() {
        match formula {
            Formula::Binary(BinaryOp::Add, a, b) => pending.extend([(&**b, side), (a, side)]),
            Formula::Binary(BinaryOp::Sub, a, b) => pending.extend([(&**b, 1 - side), (a, side)]),
            Formula::Value(Value::Int(int)) if int.is_zero() => {}
            _ if let Some(negated) = without_sign(formula) => sides[1 - side].push(negated),
            _ => sides[side].push(formula.clone()),
        }
    }
    let [left, right] = sides.map(|terms| {
        let sum = terms.into_iter().reduce(|a, b| Formula::binary(BinaryOp::Add, a, b));
        sum.unwrap_or(Formula::int(Int::ZERO))
    });
    infix(&left, operator, &right, Level::Comparison)
}

/// The negation of a term that is written with a minus.
fn without_sign(term: &Formula) -> Option<Formula> {
    match term {
        Formula::Value(Value::Int(int)) if int.is_negative() => Some(Formula::int(-int)),
        Formula::Unary(UnaryOp::Neg, operand) => Some((**operand).clone()),
        Formula::Binary(BinaryOp::Mul, factor, rest) => Some(match without_sign(factor)? {
            Formula::Value(Value::Int(one)) if one.is_one() => (**rest).clone(),
            factor => Formula::binary(BinaryOp::Mul, factor, (**rest).clone()),
        }),
        _ => None,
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

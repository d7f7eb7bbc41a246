//! Evaluation of a term that was built as data, such as `1+2`.

use super::errors::error;
use super::names::Named;
use rru_ir::arith::{BinaryOp, Dialect, Fault, UnaryOp};
use rru_ir::bignum;
use rru_ir::error::{Error, Result};
use rru_ir::meter::Meter;
use rru_ir::value::Value;

/// A term that shares its subterms can take exponential time, so evaluation polls.
const STEPS_BETWEEN_POLLS: usize = 4096;

/// The value of an evaluable atom, such as `pi`.
pub fn constant(name: &str) -> Option<Value> {
    Some(match name {
        "pi" => Value::Float(std::f64::consts::PI),
        "e" => Value::Float(std::f64::consts::E),
        "inf" | "infinite" => Value::Float(f64::INFINITY),
        "nan" => Value::Float(f64::NAN),
        "epsilon" => Value::Float(f64::EPSILON),
        "max_integer" => Value::Int(i64::MAX.into()),
        "min_integer" => Value::Int(i64::MIN.into()),
        "max_tagged_integer" => Value::Int(((1i64 << 56) - 1).into()),
        "min_tagged_integer" => Value::Int((-1i64 << 56).into()),
        _ => return None,
    })
}

/// Whether [`UnaryOp::Eval`] knows this function. `powm/3` has no operation of its own: build the
/// term, and evaluate that.
pub fn is_evaluable(name: &str, arity: usize) -> bool {
    match arity {
        0 => constant(name).is_some(),
        _ => Task::applying(name, arity).is_some(),
    }
}

enum Task<'a> {
    Evaluate(&'a Value),
    Unary(UnaryOp),
    Binary(BinaryOp),
    PowerModulo,
}

impl Task<'_> {
    fn applying(name: &str, arity: usize) -> Option<Self> {
        match arity {
            1 => UnaryOp::from_name(name).map(Task::Unary),
            2 => BinaryOp::from_name(name).map(Task::Binary),
            3 if name == "powm" => Some(Task::PowerModulo),
            _ => None,
        }
    }
}

pub(super) fn evaluate(dialect: &dyn Dialect, value: &Value, meter: &Meter) -> Result<Value> {
    if !matches!(value, Value::Compound(_)) {
        return leaf(value);
    }
    let mut tasks = vec![Task::Evaluate(value)];
    let mut numbers = Vec::new();
    let mut steps = 0;
    while let Some(task) = tasks.pop() {
        steps += 1;
        if steps % STEPS_BETWEEN_POLLS == 0 {
            meter.poll()?;
        }
        let top = numbers.len();
        let (used, result) = match task {
            Task::Evaluate(Value::Compound(term)) => {
                let (name, arity) = (&term.name, term.args.len());
                tasks.push(Task::applying(name, arity).ok_or_else(|| unknown(name, arity))?);
                tasks.extend(term.args.iter().rev().map(Task::Evaluate));
                continue;
            }
            Task::Evaluate(value) => (0, leaf(value)?),
            Task::Unary(op) => (1, op.apply_in(dialect, &numbers[top - 1], meter)?),
            Task::Binary(op) => {
                (2, op.apply_in(dialect, &numbers[top - 2], &numbers[top - 1], meter)?)
            }
            Task::PowerModulo => (3, power_modulo(&numbers[top - 3..], meter)?),
        };
        numbers.truncate(top - used);
        numbers.push(result);
    }
    Ok(numbers.swap_remove(0))
}

/// `powm(Base, Exponent, Modulus)`.
fn power_modulo(operands: &[Value], meter: &Meter) -> Result<Value> {
    let int = |index: usize, least_sign, fault| match &operands[index] {
        Value::Int(int) if int.signum() >= least_sign => Ok(int),
        small @ Value::Int(_) => Err(error("powm", &[small], fault)),
        float => Err(error("powm", &[float], Fault::NotAnInteger)),
    };
    let base = int(0, 0, Fault::Negative)?;
    let exponent = int(1, 0, Fault::Negative)?;
    let modulus = int(2, 1, Fault::NotPositive)?;
    bignum::power_modulo(base, exponent, modulus, meter).map(Value::Int)
}

/// `"a"`, `[a]` and `[97]` all stand for a character's code.
fn leaf(value: &Value) -> Result<Value> {
    let code = |text: &str| {
        let mut chars = text.chars();
        chars.next().filter(|_| chars.next().is_none()).map(|only| u32::from(only).into())
    };
    let (code, what) = match value {
        Value::Int(int) => return Ok(Value::Int(int.clone())),
        Value::Float(float) => return Ok(Value::Float(*float)),
        Value::Atom(name) => return constant(name).ok_or_else(|| unknown(name, 0)),
        Value::Text(text) => (code(text), "a string"),
        Value::Array(_) => (None, "an array"),
        Value::List(list) => match (list.head(), list.tail()) {
            (Value::Int(int), Value::Nil)
                if int.to_u64().is_some_and(|code| code <= u64::from(char::MAX)) =>
            {
                (Some(int.clone()), "a list")
            }
            (Value::Atom(name), Value::Nil) => (code(name), "a list"),
            _ => (None, "a list"),
        },
        _ => (None, "`[]`"),
    };
    code.map(Value::Int)
        .ok_or_else(|| Error::runtime(format!("arithmetic needs a number, but got {what}")))
}

fn unknown(name: &str, arity: usize) -> Error {
    Error::runtime(match arity {
        0 => format!("arithmetic needs a number, but got the atom `{name}`"),
        _ => format!("arithmetic needs a number, but `{name}/{arity}` is not a function in rru"),
    })
}

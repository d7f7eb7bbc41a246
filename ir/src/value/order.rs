//! The standard order of terms, with the equality and hashing that agree with it.

use super::Value;
use crate::int::Int;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

/// Compares by exact value. A NaN is below every number.
pub fn compare_int_float(int: &Int, float: f64) -> Ordering {
    match Int::from_f64(float) {
        Some(whole) => {
            int.cmp(&whole).then(0f64.partial_cmp(&float.fract()).unwrap_or(Ordering::Equal))
        }
        None if float > 0.0 => Ordering::Less,
        None => Ordering::Greater,
    }
}

fn rank(value: &Value) -> u8 {
    match value {
        Value::Int(_) | Value::Float(_) => 0,
        Value::Text(_) => 1,
        Value::Nil => 2,
        Value::Atom(_) => 3,
        Value::List(_) | Value::Compound(_) => 4,
    }
}

fn functor(value: &Value) -> (usize, &str) {
    match value {
        Value::Atom(name) | Value::Text(name) => (0, name),
        Value::List(_) => (2, "[|]"),
        Value::Compound(term) => (term.args.len(), &term.name),
        _ => (0, "[]"),
    }
}

/// Compares without looking at arguments.
fn compare_roots(a: &Value, b: &Value) -> Ordering {
    match (a, b) {
        (Value::Int(a), Value::Int(b)) => a.cmp(b),
        (Value::Float(a), Value::Float(b)) if a.is_nan() || b.is_nan() => {
            b.is_nan().cmp(&a.is_nan())
        }
        (Value::Float(a), Value::Float(b)) => a.total_cmp(b),
        (Value::Int(a), Value::Float(b)) => compare_int_float(a, *b).then(Ordering::Greater),
        (Value::Float(_), Value::Int(_)) => compare_roots(b, a).reverse(),
        _ => (rank(a), functor(a)).cmp(&(rank(b), functor(b))),
    }
}

impl Ord for Value {
    fn cmp(&self, other: &Value) -> Ordering {
        let roots = compare_roots(self, other);
        if roots.is_ne() || !self.is_structured() {
            return roots;
        }
        let mut pending = vec![(self.clone(), other.clone())];
        while let Some((a, b)) = pending.pop() {
            let roots = compare_roots(&a, &b);
            if roots.is_ne() {
                return roots;
            }
            let shared = match (&a, &b) {
                (Value::List(a), Value::List(b)) => std::ptr::eq(a.head(), b.head()),
                (Value::Compound(a), Value::Compound(b)) => std::sync::Arc::ptr_eq(a, b),
                _ => true,
            };
            if !shared {
                pending.extend((0..functor(&a).0).rev().filter_map(|i| a.field(i).zip(b.field(i))));
            }
        }
        Ordering::Equal
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Value) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Value {
    #[inline]
    fn eq(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::Int(a), Value::Int(b)) => a == b,
            _ => self.cmp(other).is_eq(),
        }
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let mut pending = Vec::new();
        let mut next = Some(self.clone());
        while let Some(value) = next {
            match &value {
                Value::Int(int) => int.hash(state),
                Value::Float(float) if float.is_nan() => {}
                Value::Float(float) => float.to_bits().hash(state),
                _ => functor(&value).hash(state),
            }
            pending.extend((0..functor(&value).0).rev().filter_map(|i| value.field(i)));
            next = pending.pop();
        }
    }
}

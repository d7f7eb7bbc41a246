//! What each [`ArrayOp`] means. An operation is a routine that is not pure.

use crate::error::Result;
use crate::meter::Meter;
use crate::program::{ArrayOp, Outputs, Routine};
use crate::value::{Array, Value};
use smallvec::smallvec;

impl Routine for ArrayOp {
    fn call(&self, inputs: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        let one = |value: Option<Value>| value.map(|value| smallvec![value]);
        let count = |length: usize| Some(Value::from(length as i64));
        Ok(match (self, inputs) {
            (ArrayOp::New, [Value::Int(length), fill]) if !length.is_negative() => {
                let length = length.to_f64().unwrap_or(f64::INFINITY);
                meter.admit(length * size_of::<Value>() as f64)?;
                one(Some(Array::new(vec![fill.clone(); length as usize]).into()))
            }
            (ArrayOp::Length, [Value::Array(array)]) => one(count(array.len())),
            (ArrayOp::Length, [Value::Compound(term)]) => one(count(term.args.len())),
            (ArrayOp::Get, [Value::Array(array), index]) => one(array.try_get(position(index))?),
            (ArrayOp::Get, [Value::Compound(term), index]) => {
                one(term.args.get(position(index)).cloned())
            }
            (ArrayOp::Set, [Value::Array(array), index, value]) => {
                array.try_set(position(index), value)?.then(Outputs::new)
            }
            (ArrayOp::Push, [Value::Array(array), value]) => {
                array.try_push(value, |bytes| meter.admit(bytes as f64))?;
                Some(Outputs::new())
            }
            (ArrayOp::Pop, [Value::Array(array)]) => one(array.try_pop()?),
            (ArrayOp::Freeze, [Value::Atom(name), Value::Array(array)]) if !array.is_empty() => {
                meter.admit((array.len() * size_of::<Value>()) as f64)?;
                one(Some(Value::compound(name.clone(), array.try_to_vec()?)))
            }
            _ => None,
        })
    }
}

/// What is no index is past the end of every sequence.
fn position(index: &Value) -> usize {
    index.as_int().and_then(|index| index.to_u64()).map_or(usize::MAX, |index| index as usize)
}

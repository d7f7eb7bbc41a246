//! Values of the IR as Python's objects. It undoes `import`, with no recursion on depth.
//!
//! A list or a dict is made empty when it is first met, and filled later, so it may hold itself. One
//! that was an input is the caller's own object, and is filled only if the call has changed it.

use crate::import::Copied;
use crate::integer;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyList, PyString, PyTuple};
use rru_ir::value::{Array, Compound, Value};
use rustc_hash::FxHashMap;
use std::sync::Arc;

const ITEMS_BETWEEN_SIGNAL_CHECKS: usize = 1 << 16;

type Object<'py> = Bound<'py, PyAny>;

pub struct Exporter<'py> {
    py: Python<'py>,
    /// By the address of the array or the term. The value is kept so that the address stays its own.
    made: FxHashMap<usize, (Object<'py>, Value)>,
    unfilled: Vec<Copied<'py>>,
    items: usize,
}

/// The arrays of a list or a dict. The first is its identity.
fn arrays(value: &Value) -> Option<(&Array, Option<&Array>)> {
    match value {
        Value::Array(items) => Some((items, None)),
        Value::Compound(term) if &*term.name == "dict" => match &term.args[..] {
            [Value::Array(keys), Value::Array(values), _] => Some((keys, Some(values))),
            _ => None,
        },
        _ => None,
    }
}

fn address(term: &Arc<Compound>) -> usize {
    Arc::as_ptr(term).addr()
}

impl<'py> Exporter<'py> {
    pub fn new(py: Python<'py>, copies: Vec<Copied<'py>>) -> Exporter<'py> {
        let mut exporter =
            Exporter { py, made: Default::default(), unfilled: Vec::new(), items: 0 };
        for copy in copies {
            let Some((first, second)) = arrays(&copy.value) else { continue };
            exporter.made.insert(first.id(), (copy.object.clone(), copy.value.clone()));
            if first.is_changed() || second.is_some_and(Array::is_changed) {
                exporter.unfilled.push(copy);
            }
        }
        exporter
    }

    /// The object is whole only after [`Exporter::finish`].
    #[inline]
    pub fn export(&mut self, value: &Value) -> PyResult<Object<'py>> {
        let py = self.py;
        Ok(match value {
            Value::Int(int) => integer::export(py, int)?,
            Value::Float(float) => PyFloat::new(py, *float).into_any(),
            Value::Atom(name) => match &**name {
                "True" | "False" => PyBool::new(py, &**name == "True").to_owned().into_any(),
                "None" => py.None().into_bound(py),
                "tuple" => PyTuple::empty(py).into_any(),
                marker => PyString::new(py, marker).into_any(),
            },
            _ if let Some((first, second)) = arrays(value) => self.container(value, first, second),
            Value::Compound(term) => self.tuple(term)?,
            _ => py.None().into_bound(py),
        })
    }

    fn container(&mut self, value: &Value, first: &Array, second: Option<&Array>) -> Object<'py> {
        let (object, _) = self.made.entry(first.id()).or_insert_with(|| {
            let object = match second {
                Some(_) => PyDict::new(self.py).into_any(),
                None => PyList::empty(self.py).into_any(),
            };
            self.unfilled.push(Copied { object: object.clone(), value: value.clone() });
            (object, value.clone())
        });
        object.clone()
    }

    /// Makes the tuples within it first.
    fn tuple(&mut self, root: &Arc<Compound>) -> PyResult<Object<'py>> {
        let mut pending = vec![root];
        while let Some(&term) = pending.last() {
            let waiting = pending.len();
            if !self.made.contains_key(&address(term)) {
                pending.extend(term.args.iter().filter_map(|field| match field {
                    Value::Compound(inner) if arrays(field).is_none() => {
                        Some(inner).filter(|inner| !self.made.contains_key(&address(inner)))
                    }
                    _ => None,
                }));
                if pending.len() > waiting {
                    continue;
                }
                let tuple = PyTuple::new(self.py, self.all(&term.args)?)?.into_any();
                self.made.insert(address(term), (tuple, Value::Compound(term.clone())));
            }
            pending.pop();
        }
        Ok(self.made[&address(root)].0.clone())
    }

    pub fn all(&mut self, values: &[Value]) -> PyResult<Vec<Object<'py>>> {
        let export = |value| {
            self.items += 1;
            if self.items.is_multiple_of(ITEMS_BETWEEN_SIGNAL_CHECKS) {
                self.py.check_signals()?;
            }
            self.export(value)
        };
        values.iter().map(export).collect()
    }

    /// Fills the new lists and dicts, and writes the call's changes back to the caller's.
    #[inline]
    pub fn finish(mut self) -> PyResult<()> {
        while let Some(Copied { object, value }) = self.unfilled.pop() {
            let Some((first, second)) = arrays(&value) else { continue };
            let items = self.all(&first.to_vec())?;
            let Some(second) = second else {
                let list = object.cast::<PyList>()?;
                list.set_slice(0, list.len(), PyList::new(self.py, items)?.as_any())?;
                continue;
            };
            // Keys are never removed, so setting each gives the dict its order too.
            for (key, value) in items.into_iter().zip(self.all(&second.to_vec())?) {
                object.set_item(key, value)?;
            }
        }
        Ok(())
    }
}

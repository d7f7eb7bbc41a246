//! Python's objects as values of the IR, and the kinds that a call is compiled for.
//!
//! | Object | Value |
//! |---|---|
//! | `int`, `float` | itself |
//! | `True`, `False`, `None` | the atom of that name |
//! | `tuple` | the term `tuple(...)` |
//! | `list` | an array, which is a copy until the call ends |
//! | `dict` | the term `dict(keys, values, slots)` of three arrays. The slots are filled at first use. |

use crate::exception::Unconvertible;
use crate::integer;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList, PyTuple};
use rru_ir::value::{Array, Value};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Deeper nesting is refused, and so is a list that holds itself.
const MAX_DEPTH: usize = 64;
/// Longer tuples are not told apart by their length.
const MAX_FIELDS: usize = 4;

/// What the front end knows of an input. It depends on the object's contents alone, so two names
/// for one list have the same kind.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Int,
    Float,
    Bool,
    None,
    Fields(Arc<[Kind]>),
    Tuple(Kinds),
    List(Kinds),
    Dict(Kinds, Kinds),
}

/// In order, each once.
type Kinds = Arc<[Kind]>;

/// A list or a dict, with its copy.
pub struct Copied<'py> {
    pub object: Bound<'py, PyAny>,
    pub value: Value,
}

/// Converts the inputs of one call. An object that is met twice gives the same value.
#[derive(Default)]
pub struct Importer<'py> {
    /// By the object's address. The inputs keep every such object alive.
    seen: FxHashMap<usize, (Value, Kind)>,
    pub copies: Vec<Copied<'py>>,
}

impl<'py> Importer<'py> {
    #[inline]
    pub fn import(&mut self, object: &Bound<'py, PyAny>) -> PyResult<(Value, Kind)> {
        self.import_at(object, 0)
    }

    /// A subclass may change any operation, so only the exact types are taken.
    #[inline]
    fn import_at(&mut self, object: &Bound<'py, PyAny>, depth: usize) -> PyResult<(Value, Kind)> {
        if object.is_exact_instance_of::<PyInt>() {
            Ok((Value::Int(integer::import(object)?), Kind::Int))
        } else if let Ok(float) = object.cast_exact::<PyFloat>() {
            Ok((Value::Float(float.value()), Kind::Float))
        } else if let Ok(truth) = object.cast_exact::<PyBool>() {
            Ok((Value::atom(if truth.is_true() { "True" } else { "False" }), Kind::Bool))
        } else if object.is_none() {
            Ok((Value::atom("None"), Kind::None))
        } else {
            self.container(object, depth + 1)
        }
    }

    fn container(&mut self, object: &Bound<'py, PyAny>, depth: usize) -> PyResult<(Value, Kind)> {
        let refused = || Unconvertible::new_err((object.clone().unbind(),));
        if let Some(known) = self.seen.get(&object.as_ptr().addr()) {
            return Ok(known.clone());
        } else if depth > MAX_DEPTH {
            return Err(refused());
        }
        let array = |items| Value::Array(Array::new(items));
        let (value, kind) = if let Ok(list) = object.cast_exact::<PyList>() {
            let (items, kinds) = self.items(list.iter(), depth)?;
            (array(items), Kind::List(kinds))
        } else if let Ok(tuple) = object.cast_exact::<PyTuple>() {
            self.tuple(tuple, depth)?
        } else if let Ok(dict) = object.cast_exact::<PyDict>() {
            let (keys, key_kinds) = self.items(dict.keys().iter(), depth)?;
            let (values, value_kinds) = self.items(dict.values().iter(), depth)?;
            let fields = vec![array(keys), array(values), array(Vec::new())];
            (Value::compound("dict".into(), fields), Kind::Dict(key_kinds, value_kinds))
        } else {
            return Err(refused());
        };
        if matches!(kind, Kind::List(_) | Kind::Dict(..)) {
            self.copies.push(Copied { object: object.clone(), value: value.clone() });
        }
        self.seen.insert(object.as_ptr().addr(), (value.clone(), kind.clone()));
        Ok((value, kind))
    }

    fn tuple(&mut self, tuple: &Bound<'py, PyTuple>, depth: usize) -> PyResult<(Value, Kind)> {
        let (fields, kind) = if tuple.len() <= MAX_FIELDS {
            let fields = tuple.iter().map(|field| self.import_at(&field, depth));
            let (fields, kinds): (Vec<_>, Vec<_>) = fields.collect::<PyResult<_>>()?;
            (fields, Kind::Fields(kinds.into()))
        } else {
            let (fields, kinds) = self.items(tuple.iter(), depth)?;
            (fields, Kind::Tuple(kinds))
        };
        Ok((Value::compound("tuple".into(), fields), kind))
    }

    fn items(
        &mut self,
        objects: impl ExactSizeIterator<Item = Bound<'py, PyAny>>,
        depth: usize,
    ) -> PyResult<(Vec<Value>, Kinds)> {
        let mut values = Vec::with_capacity(objects.len());
        let mut kinds = Vec::new();
        for object in objects {
            let (value, kind) = self.import_at(&object, depth)?;
            values.push(value);
            if let Err(place) = kinds.binary_search(&kind) {
                kinds.insert(place, kind);
            }
        }
        Ok((values, kinds.into()))
    }
}

impl Kind {
    pub fn holds_arrays(&self) -> bool {
        match self {
            Kind::Int | Kind::Float | Kind::Bool | Kind::None => false,
            Kind::Fields(kinds) | Kind::Tuple(kinds) => kinds.iter().any(Kind::holds_arrays),
            Kind::List(_) | Kind::Dict(..) => true,
        }
    }

    /// A name, and then a tuple of kinds for each group of parts.
    fn to_python<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        let (name, groups) = match self {
            Kind::Int => ("int", vec![]),
            Kind::Float => ("float", vec![]),
            Kind::Bool => ("bool", vec![]),
            Kind::None => ("none", vec![]),
            Kind::Fields(kinds) => ("fields", vec![kinds]),
            Kind::Tuple(kinds) => ("tuple", vec![kinds]),
            Kind::List(kinds) => ("list", vec![kinds]),
            Kind::Dict(keys, values) => ("dict", vec![keys, values]),
        };
        let mut parts = vec![name.into_pyobject(py)?.into_any()];
        for group in groups {
            let kinds = group.iter().map(|kind| kind.to_python(py));
            parts.push(PyTuple::new(py, kinds.collect::<PyResult<Vec<_>>>()?)?.into_any());
        }
        PyTuple::new(py, parts)
    }
}

/// The kind of an object, as nested tuples.
#[pyfunction]
pub fn describe<'py>(object: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyTuple>> {
    Importer::default().import(object)?.1.to_python(object.py())
}

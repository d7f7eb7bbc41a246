//! Rule files, called through the `rru` crate.

use crate::exception::{Stopped, Unconvertible};
use crate::options::Options;
use crate::{gil, integer};
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt, PyList, PyString};
use rru::{Engine, ErrorKind, Integer, Monitor, Value};
use rru_ir::int::Int;
use std::path::PathBuf;

/// Terms are converted by recursion on the caller's stack.
const MAX_DEPTH: usize = 500;

type Object<'py> = Bound<'py, PyAny>;

#[pyclass(frozen, module = "rru._core")]
pub struct Rules(rru::Program);

#[pyclass(frozen, module = "rru._core")]
pub struct Predicate(rru::Function);

#[pymethods]
impl Rules {
    #[new]
    fn new(py: Python<'_>, path: PathBuf, options: &Options) -> PyResult<Rules> {
        let mut engine =
            Engine::builder().unfold(options.unfold).memory_limit(options.limits.memory_bytes);
        if let Some(limit) = options.limits.time {
            engine = engine.time_limit(limit);
        }
        run(py, || engine.build()?.load_file(path)).map(Rules)
    }

    fn predicate(&self, py: Python<'_>, name: &str, inputs: usize) -> PyResult<Predicate> {
        run(py, || self.0.function(name, inputs)).map(Predicate)
    }

    /// The names of the goals' variables, and their values unless the goals fail.
    fn query<'py>(
        &self,
        goals: &str,
        term: &Object<'py>,
    ) -> PyResult<(Vec<String>, Option<Vec<Object<'py>>>)> {
        let query = run(term.py(), || self.0.query(goals))?;
        Ok((query.variables().to_vec(), call(query.function(), query.inputs(), term)?))
    }

    fn explain(&self, py: Python<'_>) -> PyResult<String> {
        gil::run(py, || self.0.explain())
    }
}

#[pymethods]
impl Predicate {
    /// `term` is the class of compound terms.
    fn call<'py>(
        &self,
        inputs: Vec<Object<'py>>,
        term: &Object<'py>,
    ) -> PyResult<Option<Vec<Object<'py>>>> {
        call(&self.0, &import_all(inputs, term, 0)?, term)
    }
}

fn call<'py>(
    function: &rru::Function,
    inputs: &[Value],
    term: &Object<'py>,
) -> PyResult<Option<Vec<Object<'py>>>> {
    let monitor = Monitor::interrupted_by(gil::is_interrupted);
    let outputs = run(term.py(), || function.call_with(inputs, &monitor))?;
    outputs.map(|outputs| export_all(&outputs, term, 0)).transpose()
}

fn run<T: Send>(py: Python<'_>, work: impl FnOnce() -> rru::Result<T> + Send) -> PyResult<T> {
    gil::run(py, work)?.map_err(|error| {
        let class = match error.kind() {
            ErrorKind::Endless => "EndlessError",
            ErrorKind::Memory => "MemoryError",
            ErrorKind::Timeout => "TimeoutError",
            _ => "RuleError",
        };
        let text = error.render(false);
        Stopped::new_err((class, text.trim_start_matches("error: ").to_string()))
    })
}

fn import_all<'py>(
    objects: Vec<Object<'py>>,
    term: &Object<'py>,
    depth: usize,
) -> PyResult<Vec<Value>> {
    objects.iter().map(|object| import(object, term, depth + 1)).collect()
}

fn import<'py>(object: &Object<'py>, term: &Object<'py>, depth: usize) -> PyResult<Value> {
    if object.is_exact_instance_of::<PyInt>() {
        let int = integer::import(object)?;
        Ok(Integer::from_words(int.is_negative(), &int.limbs()).into())
    } else if let Ok(float) = object.cast::<PyFloat>() {
        Ok(float.value().into())
    } else if let Ok(name) = object.cast::<PyString>() {
        Ok(Value::atom(&name.to_cow()?))
    } else if depth < MAX_DEPTH && object.is_instance_of::<PyList>() {
        Ok(import_all(object.extract()?, term, depth)?.into())
    } else if depth < MAX_DEPTH && object.is_instance(term)? {
        let (name, args): (String, _) = object.extract()?;
        Ok(Value::compound(&name, import_all(args, term, depth)?))
    } else {
        Err(Unconvertible::new_err((object.clone().unbind(),)))
    }
}

fn export_all<'py>(
    values: &[Value],
    term: &Object<'py>,
    depth: usize,
) -> PyResult<Vec<Object<'py>>> {
    values.iter().map(|value| export(value, term, depth + 1)).collect()
}

fn export<'py>(value: &Value, term: &Object<'py>, depth: usize) -> PyResult<Object<'py>> {
    let py = term.py();
    let refused = |cause: &str| Err(Stopped::new_err(("RuleError", format!("the answer {cause}"))));
    if depth > MAX_DEPTH {
        refused(&format!("is nested more than {MAX_DEPTH} deep"))
    } else if let Some(text) = value.as_atom().or(value.as_string()) {
        Ok(PyString::new(py, text).into_any())
    } else if let Some((name, args)) = value.as_compound() {
        let args = PyList::new(py, export_all(&args, term, depth)?)?;
        term.call1((name, args.to_tuple()))
    } else if let Ok(int) = value.to::<Integer>() {
        integer::export(py, &Int::from_limbs(int.is_negative(), &int.to_words()))
    } else if let Ok(items) = value.to::<Vec<Value>>() {
        Ok(PyList::new(py, export_all(&items, term, depth)?)?.into_any())
    } else if let Ok(float) = value.to::<f64>() {
        Ok(PyFloat::new(py, float).into_any())
    } else {
        refused("has a list that does not end in []")
    }
}

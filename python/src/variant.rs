//! A function as it is compiled for some kinds of argument, and the calls of it.

use crate::assemble::{Written, assemble};
use crate::exception::{Exception, Stopped, class_of, is_the_functions_own};
use crate::export::Exporter;
use crate::import::{Importer, Kind};
use crate::options::Options;
use crate::place::{Guard, Place, Snapshot};
use crate::{gil, integer, report};
use pyo3::exceptions::PySystemError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use pyo3::{PyTraverseError, PyVisit};
use rru_ir::error::{Error, ErrorKind, Result};
use rru_ir::meter::{Limits, Meter};
use rru_ir::program::Program;
use rru_ir::value::Value;
use rru_jit::{Backend, Callable, Ending, Restart, RungCompiler};
use rru_unfold::plan::{self, Planner};
use smallvec::SmallVec;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

type Object<'py> = Bound<'py, PyAny>;

/// A `program.Compiled`.
#[derive(FromPyObject)]
struct Compiled<'py> {
    functions: Vec<Written<'py>>,
    sites: Vec<(String, String)>,
    keywords: Vec<String>,
    is_method: bool,
    /// Inputs of the kinds that it was compiled for: the arguments, and then what the places hold.
    examples: Vec<Object<'py>>,
    places: Vec<Place>,
    guards: Vec<Guard>,
    snapshots: Vec<Snapshot>,
}

#[pyclass(frozen, module = "rru._core")]
pub struct Variant {
    /// What the package needs in order to raise this code's errors.
    #[pyo3(get)]
    notes: Py<PyAny>,
    keywords: Vec<String>,
    /// Whether the first argument is `self`, which is no input.
    is_method: bool,
    kinds: Vec<Kind>,
    places: Vec<Place>,
    guards: Vec<Guard>,
    snapshots: Vec<Snapshot>,
    limits: Limits,
    planner: Arc<Planner>,
    callable: Callable,
}

/// The inputs of a call that a variant has taken on.
#[derive(Default)]
pub struct Inputs<'py> {
    values: SmallVec<[Value; 4]>,
    importer: Importer<'py>,
}

#[pymethods]
impl Variant {
    #[new]
    fn new(
        py: Python<'_>,
        compiled: Compiled,
        notes: Py<PyAny>,
        options: &Options,
    ) -> PyResult<Self> {
        let Compiled { functions, sites, keywords, is_method, examples, .. } = compiled;
        let Compiled { places, guards, snapshots, .. } = compiled;
        let program = assemble(functions, sites)?;
        let kind = |example| Ok(Importer::default().import(example)?.1);
        let kinds: Vec<Kind> = examples.iter().map(kind).collect::<PyResult<_>>()?;
        let has_arrays = kinds.iter().any(Kind::holds_arrays);
        let restart = if has_arrays { Restart::Forbidden } else { Restart::Harmless };
        let planned = gil::run(py, || caught(|| plan(program, options, restart)))?;
        let (planner, callable) = planned.map_err(internal)?;
        Ok(Variant {
            notes,
            keywords,
            is_method,
            kinds,
            places,
            guards,
            snapshots,
            limits: options.limits.clone(),
            planner,
            callable,
        })
    }

    /// The result, the steps and the applications; or `None` if it was not compiled for this call.
    fn call<'py>(
        &self,
        args: &Bound<'py, PyTuple>,
        keywords: &Bound<'py, PyDict>,
    ) -> PyResult<Option<(Object<'py>, Object<'py>, u64)>> {
        let py = args.py();
        let mut inputs = Inputs::default();
        if !self.accept(args, Some(keywords), &mut inputs) {
            return Ok(None);
        }
        let mut counts = Default::default();
        let result =
            self.run(py, inputs, |meter| counts = (meter.steps(), meter.applications()))?;
        Ok(Some((result, integer::export(py, &counts.0)?, counts.1)))
    }

    /// How each loop and recursion unfolds, or what stops it.
    fn explain(&self, py: Python<'_>) -> PyResult<String> {
        let reports = || self.planner.reports(&Meter::new(&self.limits));
        let reports = gil::run(py, || caught(|| rru_ir::stack::ample(reports)))?;
        Ok(report::explain(&reports.map_err(internal)?))
    }

    /// The planned program, for those who work on rru.
    fn listing(&self) -> String {
        self.callable.planned.to_string()
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> std::result::Result<(), PyTraverseError> {
        self.places.iter().try_for_each(|place| place.traverse(&visit))?;
        self.guards.iter().try_for_each(|guard| guard.traverse(&visit))?;
        self.snapshots.iter().try_for_each(|snapshot| snapshot.traverse(&visit))?;
        visit.call(&self.notes)
    }
}

impl Variant {
    /// Converts a call's inputs, and says whether the code was compiled for such a call.
    #[inline]
    pub fn accept<'py>(
        &self,
        args: &Bound<'py, PyTuple>,
        keywords: Option<&Bound<'py, PyDict>>,
        inputs: &mut Inputs<'py>,
    ) -> bool {
        let py = args.py();
        let given = self.kinds.len() - self.places.len() - self.keywords.len();
        if args.len() != given + usize::from(self.is_method)
            || keywords.map_or(0, |keywords| keywords.len()) != self.keywords.len()
        {
            return false;
        }
        let mut args = args.iter();
        let receiver = if self.is_method { args.next() } else { None };
        let receiver = receiver.as_ref();
        let mut take = |object: Option<Object<'py>>| {
            let imported = object.and_then(|object| inputs.importer.import(&object).ok());
            let wanted = &self.kinds[inputs.values.len()];
            let Some((value, _)) = imported.filter(|(_, kind)| kind == wanted) else {
                return false;
            };
            inputs.values.push(value);
            true
        };
        self.guards.iter().all(|guard| guard.holds(py, receiver))
            && self.snapshots.iter().all(|snapshot| snapshot.holds(py))
            && args.all(|arg| take(Some(arg)))
            && self
                .keywords
                .iter()
                .all(|name| take(keywords.and_then(|all| all.get_item(name).ok()?)))
            && self.places.iter().all(|place| take(place.read(py, receiver)))
    }

    /// Makes a call that has been accepted.
    #[inline]
    pub fn call_with<'py>(&self, py: Python<'py>, inputs: Inputs<'py>) -> PyResult<Object<'py>> {
        let mut outputs = [Value::Nil];
        if self.callable.call_directly(&inputs.values, &mut outputs)
            && let Value::Int(result) = &outputs[0]
        {
            return integer::export(py, result);
        }
        self.run(py, inputs, |_| {})
    }

    #[inline]
    fn run<'py>(
        &self,
        py: Python<'py>,
        inputs: Inputs<'py>,
        count: impl FnOnce(&Meter) + Send,
    ) -> PyResult<Object<'py>> {
        let Inputs { values, importer } = inputs;
        let outcome = gil::run(py, || caught(|| self.run_natively(&values, count)))?;
        match outcome {
            Ok(result) => {
                let mut exporter = Exporter::new(py, importer.copies);
                let result = exporter.export(&result)?;
                exporter.finish()?;
                Ok(result)
            }
            Err(error) => Err(stopped(py, &error, importer)?),
        }
    }

    #[inline]
    fn run_natively(&self, inputs: &[Value], count: impl FnOnce(&Meter)) -> Result<Value> {
        let cancelled = AtomicBool::new(false);
        let progress = |_: &Meter| _ = cancelled.fetch_or(gil::is_interrupted(), Relaxed);
        let mut meter = Meter::new(&self.limits);
        meter.cancelled = Some(&cancelled);
        meter.stops_at_once = true;
        meter.progress = Some(&progress);
        meter.retained_bytes = self.planner.cached_bytes();
        let mut outputs = [Value::Nil];
        if self.callable.call(inputs, &mut outputs, &mut meter)? == Ending::Failure {
            return Err(Error::new(ErrorKind::Internal, "the compiled code gave no result"));
        }
        if let Some(code) = &self.callable.code {
            code.observe(inputs, &outputs, &meter);
        }
        count(&meter);
        let [result] = outputs;
        Ok(result)
    }
}

fn plan(program: Program, options: &Options, restart: Restart) -> Result<(Arc<Planner>, Callable)> {
    let native = rru_jit::system::allows_code().then_some(Backend::Tiered);
    let compiler = native.map(|native| Box::new(RungCompiler::new(native)) as _);
    let settings = plan::Options {
        no_unfold: !options.unfold,
        eager: options.eager,
        has_arrays: true,
        ..Default::default()
    };
    let planner = Planner::new(settings, None, compiler, rru_jit::loader(native));
    let planned = rru_ir::stack::ample(|| planner.plan(program));
    let planned = planned.expect("Python declares no operator associative");
    Ok((planner, Callable::new(planned, native, restart)?))
}

#[inline(always)]
fn caught<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|panic| Err(Error::from_panic(ErrorKind::Internal, "rru", panic)))
}

fn internal(error: Error) -> PyErr {
    PySystemError::new_err(error.message().to_string())
}

/// The function's own exception keeps the changes made before it. Any other error leaves the inputs
/// as they were, so that the call can be made again.
#[cold]
fn stopped<'py>(py: Python<'py>, error: &Error, importer: Importer<'py>) -> PyResult<PyErr> {
    let copies = if is_the_functions_own(error) { importer.copies } else { Vec::new() };
    let mut exporter = Exporter::new(py, copies);
    let values = error.payload::<Exception>().map_or(&[][..], |exception| &exception.values);
    let values = PyTuple::new(py, exporter.all(values)?)?.unbind();
    exporter.finish()?;
    let site = error.span().map(|span| span.source.name.clone());
    Ok(Stopped::new_err((class_of(error).to_string(), error.message().to_string(), site, values)))
}

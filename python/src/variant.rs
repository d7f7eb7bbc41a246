//! A function as it is compiled for some kinds of argument, and the calls of it.

use crate::assemble::{Written, assemble};
use crate::exception::{Exception, Stopped, class_of, is_the_functions_own};
use crate::export::Exporter;
use crate::import::{Copied, Importer, Kind};
use crate::options::Options;
use crate::place::{Guard, Place, Snapshot};
use crate::{gil, integer, raw, report};
use pyo3::exceptions::PySystemError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use pyo3::{PyTraverseError, PyVisit};
use rru_ir::error::{Error, ErrorKind, Result};
use rru_ir::meter::{Limits, Meter};
use rru_ir::program::Program;
use rru_ir::value::Value;
use rru_jit::{Backend, Callable, Ending, Restart, RungCompiler, ShortCalls};
use rru_unfold::plan::{self, Planner};
use smallvec::SmallVec;
use std::mem::{ManuallyDrop, forget, replace, take};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

const MAX_WORDS: usize = 8;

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
    /// Whether its only inputs are a few ints, given by position.
    takes_words: bool,
    places: Vec<Place>,
    guards: Vec<Guard>,
    snapshots: Vec<Snapshot>,
    limits: Limits,
    planner: Arc<Planner>,
    callable: Callable,
    short_calls: ShortCalls,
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
        let takes_words = kinds.len() <= MAX_WORDS
            && kinds.iter().all(|kind| *kind == Kind::Int)
            && !is_method
            && keywords.is_empty()
            && places.is_empty()
            && snapshots.is_empty();
        Ok(Variant {
            takes_words,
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
            short_calls: ShortCalls::default(),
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
        let result = self.run(py, &inputs.values, &mut inputs.importer.copies, |meter| {
            counts = (meter.steps(), meter.applications())
        })?;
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
    /// Makes the commonest call, on ints that fit words, without the work of converting any object.
    /// `None` if it is not such a call.
    #[inline]
    pub fn call_on_words<'py>(&self, args: &Bound<'py, PyTuple>) -> Option<PyResult<Object<'py>>> {
        let py = args.py();
        let count = self.kinds.len();
        if !self.takes_words || args.len() != count {
            return None;
        }
        // Words own no memory, so dropping them would only take time.
        let mut inputs = ManuallyDrop::new([const { Value::Nil }; MAX_WORDS]);
        for (index, input) in inputs[..count].iter_mut().enumerate() {
            let arg = args.get_borrowed_item(index).ok()?;
            forget(replace(input, raw::word(&arg)?.into()));
        }
        let holds = self.guards.iter().all(|guard| guard.holds(py, None));
        holds.then(|| self.call_with(py, &inputs[..count], &mut Vec::new()))
    }

    /// Converts a call's inputs, and says whether the code was compiled for such a call.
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
    pub fn call_accepted<'py>(
        &self,
        py: Python<'py>,
        inputs: &mut Inputs<'py>,
    ) -> PyResult<Object<'py>> {
        self.call_with(py, &inputs.values, &mut inputs.importer.copies)
    }

    #[inline(always)]
    fn call_with<'py>(
        &self,
        py: Python<'py>,
        inputs: &[Value],
        copies: &mut Vec<Copied<'py>>,
    ) -> PyResult<Object<'py>> {
        let mut outputs = [Value::Nil];
        if (self.callable.call_directly(inputs, &mut outputs)
            || self.short_calls.call(inputs, &mut outputs))
            && let Value::Int(result) = &outputs[0]
        {
            return integer::export(py, result);
        }
        self.run(py, inputs, copies, |_| {})
    }

    /// Values are passed by reference throughout, since moving one costs more than a short call.
    #[inline(always)]
    fn run<'py>(
        &self,
        py: Python<'py>,
        inputs: &[Value],
        copies: &mut Vec<Copied<'py>>,
        count: impl FnOnce(&Meter) + Send,
    ) -> PyResult<Object<'py>> {
        let mut outputs = [Value::Nil];
        let outcome = gil::run(py, || caught(|| self.run_natively(inputs, &mut outputs, count)))?;
        match (outcome, &outputs[0]) {
            (Ok(()), Value::Int(result)) if copies.is_empty() => integer::export(py, result),
            (Ok(()), result) => returned(py, result, take(copies)),
            (Err(error), _) => Err(stopped(py, &error, take(copies))?),
        }
    }

    #[inline(always)]
    fn run_natively(
        &self,
        inputs: &[Value],
        outputs: &mut [Value],
        count: impl FnOnce(&Meter),
    ) -> Result<()> {
        let cancelled = AtomicBool::new(false);
        let progress = |_: &Meter| _ = cancelled.fetch_or(gil::is_interrupted(), Relaxed);
        let mut meter = Meter::new(&self.limits);
        meter.cancelled = Some(&cancelled);
        meter.stops_at_once = true;
        meter.progress = Some(&progress);
        meter.retained_bytes = self.planner.cached_bytes();
        if self.callable.call(inputs, outputs, &mut meter)? == Ending::Failure {
            return Err(Error::new(ErrorKind::Internal, "the compiled code gave no result"));
        }
        if let Some(code) = &self.callable.code {
            code.observe(inputs, outputs, &meter);
            if self.takes_words && outputs[0].as_int().is_some() {
                self.short_calls.observe(&self.callable.planned, Backend::Tiered, &meter);
            }
        }
        count(&meter);
        Ok(())
    }
}

fn returned<'py>(
    py: Python<'py>,
    result: &Value,
    copies: Vec<Copied<'py>>,
) -> PyResult<Object<'py>> {
    let mut exporter = Exporter::new(py, copies);
    let result = exporter.export(result)?;
    exporter.finish()?;
    Ok(result)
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
fn stopped<'py>(py: Python<'py>, error: &Error, copies: Vec<Copied<'py>>) -> PyResult<PyErr> {
    let copies = if is_the_functions_own(error) { copies } else { Vec::new() };
    let mut exporter = Exporter::new(py, copies);
    let values = error.payload::<Exception>().map_or(&[][..], |exception| &exception.values);
    let values = PyTuple::new(py, exporter.all(values)?)?.unbind();
    exporter.finish()?;
    let site = error.span().map(|span| span.source.name.clone());
    Ok(Stopped::new_err((class_of(error).to_string(), error.message().to_string(), site, values)))
}

//! The warm path of a call: find the variant that was compiled for it, and run that.

use crate::exception::Stopped;
use crate::variant::{Inputs, Variant};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyTuple};
use pyo3::{PyTraverseError, PyVisit, intern};

/// The base of the package's `Jitted`, which has the methods for all that is not warm.
#[pyclass(frozen, subclass, module = "rru._core")]
pub struct Dispatcher {
    #[pyo3(get, name = "_variants")]
    variants: Py<PyList>,
}

#[pymethods]
impl Dispatcher {
    #[new]
    #[pyo3(signature = (*_args, **_keywords))]
    fn new(_args: &Bound<'_, PyTuple>, _keywords: Option<&Bound<'_, PyDict>>) -> Dispatcher {
        Dispatcher { variants: PyList::empty(_args.py()).unbind() }
    }

    #[pyo3(signature = (*args, **keywords))]
    fn __call__<'py>(
        this: &Bound<'py, Self>,
        args: &Bound<'py, PyTuple>,
        keywords: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let py = this.py();
        for variant in this.get().variants.bind(py) {
            let code = variant.cast_exact::<Variant>()?.get();
            let on_words = if keywords.is_none() { code.call_on_words(args) } else { None };
            let Some(outcome) = on_words.or_else(|| call_on_objects(code, args, keywords)) else {
                continue;
            };
            return outcome.or_else(|error| {
                if !error.is_instance_of::<Stopped>(py) {
                    return Err(error);
                }
                let details = (&variant, error.value(py), args, keywords);
                this.call_method1(intern!(py, "_recover"), details)
            });
        }
        this.call_method1(intern!(py, "_call_cold"), (args, keywords))
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(&self.variants)
    }
}

/// `None` if the variant was not compiled for this call.
#[inline(never)]
fn call_on_objects<'py>(
    variant: &Variant,
    args: &Bound<'py, PyTuple>,
    keywords: Option<&Bound<'py, PyDict>>,
) -> Option<PyResult<Bound<'py, PyAny>>> {
    let mut inputs = Inputs::default();
    variant
        .accept(args, keywords, &mut inputs)
        .then(|| variant.call_accepted(args.py(), &mut inputs))
}

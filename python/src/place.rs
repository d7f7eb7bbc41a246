//! The places outside a function that it reads: globals, closure variables, attributes.

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};
use pyo3::{PyTraverseError, PyVisit, intern};

/// A `places.Place`.
#[derive(FromPyObject)]
pub struct Place {
    /// A dict in which `name` is a key, `None` for the call's `self`, or an object with that attribute.
    holder: Py<PyAny>,
    name: Py<PyString>,
}

/// A place, and the object that the code was compiled for.
#[derive(FromPyObject)]
pub struct Guard {
    place: Place,
    /// Empty if the place must have nothing in it.
    expected: Vec<Py<PyAny>>,
}

type Object<'py> = Bound<'py, PyAny>;

impl Place {
    /// What is there now. Of a method, it is the function.
    #[inline]
    pub fn read<'py>(
        &self,
        py: Python<'py>,
        receiver: Option<&Object<'py>>,
    ) -> Option<Object<'py>> {
        let holder = self.holder.bind(py);
        let name = self.name.bind(py);
        if let Ok(dict) = holder.cast::<PyDict>() {
            dict.get_item(name).ok()?
        } else if holder.is_none() {
            let method = receiver?.getattr(name).ok()?;
            Some(method.getattr(intern!(py, "__func__")).unwrap_or(method))
        } else {
            holder.getattr(name).ok()
        }
    }

    pub fn traverse(&self, visit: &PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(&self.holder)
    }
}

impl Guard {
    #[inline]
    pub fn holds<'py>(&self, py: Python<'py>, receiver: Option<&Object<'py>>) -> bool {
        let found = self.place.read(py, receiver);
        found.as_ref().map(Bound::as_ptr) == self.expected.first().map(Py::as_ptr)
    }

    pub fn traverse(&self, visit: &PyVisit<'_>) -> Result<(), PyTraverseError> {
        self.place.traverse(visit)?;
        visit.call(self.expected.first())
    }
}

/// A dict whose entries are constants of the code, and a copy of it.
#[derive(FromPyObject)]
pub struct Snapshot(Py<PyDict>, Py<PyDict>);

impl Snapshot {
    pub fn holds(&self, py: Python<'_>) -> bool {
        let dict = self.0.bind(py);
        let copy = self.1.bind(py);
        let mut pairs = dict.iter().zip(copy);
        dict.len() == copy.len() && pairs.all(|(now, then)| now.0.is(&then.0) && now.1.is(&then.1))
    }

    pub fn traverse(&self, visit: &PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(&self.0)
    }
}

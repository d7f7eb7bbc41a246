//! The places outside a function that it reads: globals, closure variables, attributes.

use crate::raw::Getter;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};
use pyo3::{PyTraverseError, PyVisit, intern};

/// A `places.Place`.
pub struct Place {
    holder: Holder,
    name: Py<PyString>,
}

enum Holder {
    /// The name is a key.
    Dict(Py<PyDict>),
    /// The name is that of a method of the call's `self`.
    Receiver,
    Function(Py<PyAny>, Getter),
    Object(Py<PyAny>),
}

impl<'py> FromPyObject<'_, 'py> for Place {
    type Error = PyErr;

    fn extract(place: Borrowed<'_, 'py, PyAny>) -> PyResult<Place> {
        let holder = place.getattr("holder")?;
        let name = place.getattr("name")?.cast_into::<PyString>()?;
        let holder = if let Ok(dict) = holder.cast::<PyDict>() {
            Holder::Dict(dict.clone().unbind())
        } else if holder.is_none() {
            Holder::Receiver
        } else if let Some(getter) = Getter::of(&holder, &name) {
            Holder::Function(holder.unbind(), getter)
        } else {
            Holder::Object(holder.unbind())
        };
        Ok(Place { holder, name: name.unbind() })
    }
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
        let name = self.name.bind(py);
        match &self.holder {
            Holder::Dict(dict) => dict.bind(py).get_item(name).ok()?,
            Holder::Function(function, getter) => getter.read(function.bind(py)),
            Holder::Object(object) => object.bind(py).getattr(name).ok(),
            Holder::Receiver => {
                let method = receiver?.getattr(name).ok()?;
                Some(method.getattr(intern!(py, "__func__")).unwrap_or(method))
            }
        }
    }

    pub fn traverse(&self, visit: &PyVisit<'_>) -> Result<(), PyTraverseError> {
        match &self.holder {
            Holder::Dict(dict) => visit.call(dict),
            Holder::Function(object, _) | Holder::Object(object) => visit.call(object),
            Holder::Receiver => Ok(()),
        }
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

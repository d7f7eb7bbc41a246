//! The parts of CPython's stable interface for which PyO3 has nothing as quick.

use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::PyString;

/// The value of an exact `int` that fits a word. A larger one makes no exception.
#[inline(always)]
pub fn word(object: &Bound<'_, PyAny>) -> Option<i64> {
    if !object.is_exact_instance_of::<pyo3::types::PyInt>() {
        return None;
    }
    let mut overflow = 0;
    // SAFETY: it is a live `int`, for which the function cannot fail.
    let word = unsafe { ffi::PyLong_AsLongLongAndOverflow(object.as_ptr(), &mut overflow) };
    (overflow == 0).then_some(word)
}

/// What reads one attribute of a function, without looking its name up each time.
pub struct Getter {
    descriptor: Py<PyAny>,
    get: ffi::descrgetfunc,
}

impl Getter {
    /// For an attribute such as `__code__`, of an object whose class cannot change.
    pub fn of(holder: &Bound<'_, PyAny>, name: &Bound<'_, PyString>) -> Option<Getter> {
        let types = holder.py().import("types").ok()?;
        let class = holder.get_type();
        let descriptor = class.getattr(name).ok()?;
        let kind = descriptor.get_type();
        let is_fixed = class.is(types.getattr("FunctionType").ok()?)
            && kind.is(types.getattr("GetSetDescriptorType").ok()?);
        // SAFETY: the slot of a live type is null or has this signature.
        let get = unsafe {
            let slot = ffi::PyType_GetSlot(kind.as_type_ptr(), ffi::Py_tp_descr_get);
            std::mem::transmute::<*mut std::ffi::c_void, Option<ffi::descrgetfunc>>(slot)
        };
        Some(Getter { descriptor: descriptor.unbind(), get: get.filter(|_| is_fixed)? })
    }

    #[inline]
    pub fn read<'py>(&self, holder: &Bound<'py, PyAny>) -> Option<Bound<'py, PyAny>> {
        // SAFETY: the descriptor checks the holder's class, and gives a new reference or an error.
        unsafe {
            let value = (self.get)(self.descriptor.as_ptr(), holder.as_ptr(), std::ptr::null_mut());
            Bound::from_owned_ptr_or_err(holder.py(), value).ok()
        }
    }
}

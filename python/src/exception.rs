//! Python's exceptions as errors of the IR.
//!
//! No exception is made while a call runs. An error names the exception's class, or a `raise`
//! statement, and the package makes it afterwards.

use pyo3::create_exception;
use pyo3::exceptions::PyException;
use rru_ir::error::{Error, ErrorKind};
use rru_ir::value::Value;

create_exception!(
    rru._core,
    Stopped,
    PyException,
    "A call ended without a result: the class, the message, the place, and any values."
);
create_exception!(rru._core, Unconvertible, PyException, "The object that is not data.");

/// The class for what rru finds, only while it runs, that it cannot do.
pub const UNSUPPORTED: &str = "UnsupportedError";
/// The class for a table that was left out, and turns out to be needed.
pub const TABLE_NEEDED: &str = "TableNeeded";

/// What an error holds beside its message.
pub struct Exception {
    pub class: String,
    /// The variables of a `raise` statement, or the arguments of the class.
    pub values: Vec<Value>,
}

pub fn raise(class: &str, message: &str) -> Error {
    raise_with(class, message, Vec::new())
}

pub fn raise_with(class: &str, message: &str, values: Vec<Value>) -> Error {
    Error::runtime(message).with_payload(Exception { class: class.into(), values })
}

/// The name of the class that stands for an error.
pub fn class_of(error: &Error) -> &str {
    match error.kind() {
        _ if let Some(exception) = error.payload::<Exception>() => &exception.class,
        ErrorKind::Endless => "EndlessError",
        ErrorKind::Memory => "MemoryError",
        ErrorKind::Timeout => "TimeoutError",
        _ => "SystemError",
    }
}

/// Whether CPython would have raised it too, and so have kept the changes made before it.
pub fn is_the_functions_own(error: &Error) -> bool {
    let exception = error.payload::<Exception>();
    exception.is_some_and(|exception| ![UNSUPPORTED, TABLE_NEEDED].contains(&&exception.class[..]))
}

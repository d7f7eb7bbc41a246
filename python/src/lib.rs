//! `rru._core`, the native half of the Python package. The front end is in `python/rru`.
//!
//! Each module uses only those before it: `raw`, `exception`, `integer`, `dialect`, `routines`, `import`,
//! `export`, `assemble`, `report`, `gil`, `options`, `place`, `variant`, `dispatch`. Beside them
//! `rules` calls rule files.
#![deny(unsafe_code)]

mod assemble;
mod dialect;
mod dispatch;
mod exception;
mod export;
#[allow(unsafe_code)]
mod gil;
mod import;
mod integer;
mod options;
mod place;
#[allow(unsafe_code)]
mod raw;
mod report;
mod routines;
mod rules;
mod variant;

use pyo3::prelude::*;

#[pymodule(gil_used = true)]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    rru_jit::system::watch_forks();
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("Stopped", module.py().get_type::<exception::Stopped>())?;
    module.add("Unconvertible", module.py().get_type::<exception::Unconvertible>())?;
    module.add_class::<dispatch::Dispatcher>()?;
    module.add_class::<options::Options>()?;
    module.add_class::<variant::Variant>()?;
    module.add_class::<rules::Rules>()?;
    module.add_class::<rules::Predicate>()?;
    module.add_function(wrap_pyfunction!(import::describe, module)?)?;
    module.add_function(wrap_pyfunction!(gil::set_main_thread, module)?)
}

//! The options that a function or a rule file runs under.

use pyo3::prelude::*;
use rru_ir::meter::Limits;
use rru_jit::machine::{default_memory_limit, highest_memory_limit};
use std::time::Duration;

#[pyclass(frozen, module = "rru._core")]
pub struct Options {
    pub limits: Limits,
    #[pyo3(get)]
    pub unfold: bool,
    /// Whether every try is made at once and in full, as for an explanation.
    pub eager: bool,
}

#[pymethods]
impl Options {
    /// The package has checked that the limits are positive.
    #[new]
    fn new(timeout: Option<f64>, max_memory: Option<usize>, unfold: bool, eager: bool) -> Options {
        let time = timeout.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        let memory_bytes = max_memory.unwrap_or_else(default_memory_limit);
        let memory_bytes = memory_bytes.min(highest_memory_limit());
        Options { limits: Limits { time, memory_bytes }, unfold, eager }
    }
}

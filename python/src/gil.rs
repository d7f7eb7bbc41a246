//! Lets other threads run, and signals be handled, during a long call.
//!
//! A short call keeps the GIL, because taking it back from a busy thread costs 5 ms. A call that goes
//! on gives it up at a poll. The main thread then takes it now and then, to run signal handlers.
//!
//! It may hold one of rru's locks while it waits for the GIL. So no call keeps the GIL while another
//! is under way, and thus no holder of the GIL waits for such a lock.

use pyo3::exceptions::PyRuntimeError;
use pyo3::ffi;
use pyo3::prelude::*;
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

const SHORT_CALL: Duration = Duration::from_millis(1);
const TIME_BETWEEN_SIGNAL_CHECKS: Duration = Duration::from_millis(25);

static MAIN_THREAD: AtomicUsize = AtomicUsize::new(0);
/// The calls that have given up the GIL. It changes only under the GIL.
static RELEASED: AtomicUsize = AtomicUsize::new(0);

#[derive(Clone, Copy)]
enum State {
    Idle,
    Started,
    Holding { first_poll: Instant },
    Released { thread: *mut ffi::PyThreadState, checked: Instant },
    InHandler,
}

thread_local! {
    static STATE: Cell<State> = const { Cell::new(State::Idle) };
    /// What a signal handler has raised.
    static INTERRUPT: Cell<Option<PyErr>> = const { Cell::new(None) };
}

/// Takes `threading.main_thread().ident`.
#[pyfunction]
pub fn set_main_thread(ident: usize) {
    MAIN_THREAD.store(ident, Relaxed);
}

/// Runs work that touches no Python object, and that polls [`is_interrupted`].
#[inline(always)]
pub fn run<T: Send>(py: Python<'_>, work: impl FnOnce() -> T + Send) -> PyResult<T> {
    STATE.with(|state| {
        if !matches!(state.get(), State::Idle) {
            return Err(PyRuntimeError::new_err(
                "a signal handler called rru during a call of rru",
            ));
        }
        state.set(State::Started);
        let held = TakeBack { state, _py: py };
        if RELEASED.load(Relaxed) > 0 {
            release();
        }
        let result = work();
        let was_released = matches!(state.get(), State::Released { .. });
        drop(held);
        if was_released && let Some(raised) = INTERRUPT.take() {
            return Err(raised);
        }
        Ok(result)
    })
}

/// Whether a signal handler has raised an exception. On a thread that is not in [`run`], it has not.
pub fn is_interrupted() -> bool {
    match STATE.get() {
        State::Started => {
            STATE.set(State::Holding { first_poll: Instant::now() });
        }
        State::Holding { first_poll } if first_poll.elapsed() >= SHORT_CALL => release(),
        State::Released { thread, checked }
            if checked.elapsed() >= TIME_BETWEEN_SIGNAL_CHECKS && is_main_thread() =>
        {
            return handle_signals(thread);
        }
        _ => {}
    }
    false
}

fn is_main_thread() -> bool {
    // SAFETY: it has no preconditions. CPython's identifier of a thread is this number.
    unsafe { libc::pthread_self() as usize == MAIN_THREAD.load(Relaxed) }
}

fn release() {
    RELEASED.fetch_add(1, Relaxed);
    // SAFETY: this thread holds the GIL, and its work touches no object until `TakeBack` is dropped.
    let thread = unsafe { ffi::PyEval_SaveThread() };
    STATE.set(State::Released { thread, checked: Instant::now() });
}

fn handle_signals(thread: *mut ffi::PyThreadState) -> bool {
    STATE.set(State::InHandler);
    // SAFETY: `thread` is this thread's saved state, and the token is used only while it is restored.
    let (is_raised, thread) = unsafe {
        ffi::PyEval_RestoreThread(thread);
        let raised = Python::assume_attached().check_signals().err();
        let is_raised = raised.is_some();
        INTERRUPT.set(INTERRUPT.take().or(raised));
        (is_raised, ffi::PyEval_SaveThread())
    };
    STATE.set(State::Released { thread, checked: Instant::now() });
    is_raised
}

/// Takes the GIL back when the work ends, by a panic too.
struct TakeBack<'a> {
    state: &'a Cell<State>,
    _py: Python<'a>,
}

impl Drop for TakeBack<'_> {
    #[inline]
    fn drop(&mut self) {
        if let State::Released { thread, .. } = self.state.get() {
            // SAFETY: `thread` is the state that this thread saved, and has not restored since.
            unsafe { ffi::PyEval_RestoreThread(thread) };
            RELEASED.fetch_sub(1, Relaxed);
        }
        self.state.set(State::Idle);
    }
}

//! Watching and stopping a call from outside.

use crate::value::Integer;
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::sync::Mutex;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Cancels a call and counts its work, from any thread. Clones share their state.
///
/// ```
/// use rru::{Engine, ErrorKind, Monitor};
///
/// let rules = "spin(X, R) :- X > 0, Y is (X * X + 1) mod (2^61 - 1), spin(Y, R).";
/// let spin = Engine::new().load("spin.pl", rules)?.typed::<u64, u64>("spin")?;
/// let monitor = Monitor::new();
/// let remote = monitor.clone();
/// std::thread::spawn(move || remote.cancel());
/// assert_eq!(spin.call_with(2, &monitor).unwrap_err().kind(), ErrorKind::Cancelled);
/// # Ok::<(), rru::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Monitor(Arc<State>);

#[derive(Debug, Default)]
struct State {
    cancelled: AtomicBool,
    /// Asked at each poll whether to cancel.
    is_interrupted: Option<fn() -> bool>,
    /// The steps and the applications.
    counts: Mutex<(Int, u64)>,
}

impl Monitor {
    /// A monitor that is not cancelled and has counted nothing.
    pub fn new() -> Monitor {
        Monitor::default()
    }

    /// Internal to the Python package, and no part of the stable interface.
    #[doc(hidden)]
    pub fn interrupted_by(is_interrupted: fn() -> bool) -> Monitor {
        Monitor(Arc::new(State { is_interrupted: Some(is_interrupted), ..State::default() }))
    }

    /// Stops every call under this monitor, running or yet to start, with
    /// [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled). A single multiplication, division
    /// or host function runs to its end first.
    pub fn cancel(&self) {
        self.0.cancelled.store(true, Ordering::Relaxed);
    }

    /// The original recursive steps that the latest call has covered so far.
    pub fn steps(&self) -> Integer {
        Integer(self.0.counts.lock().0.clone())
    }

    /// The recursive rules that the latest call has really applied so far, a rung as one.
    pub fn applications(&self) -> u64 {
        self.0.counts.lock().1
    }

    pub(crate) fn flag(&self) -> &AtomicBool {
        &self.0.cancelled
    }

    pub(crate) fn watch<T>(
        &self,
        meter: Meter,
        call: impl FnOnce(&mut Meter) -> Result<T>,
    ) -> Result<T> {
        let record = |meter: &Meter| *self.0.counts.lock() = (meter.steps(), meter.applications());
        let progress = |meter: &Meter| {
            record(meter);
            if self.0.is_interrupted.is_some_and(|is_interrupted| is_interrupted()) {
                self.cancel();
            }
        };
        let mut meter = meter;
        meter.cancelled = Some(self.flag());
        meter.stops_at_once = self.0.is_interrupted.is_some();
        meter.progress = Some(&progress);
        let outcome = meter.poll().and_then(|()| call(&mut meter));
        record(&meter);
        outcome
    }
}

//! Lets a call be stopped during work that cannot poll.
//!
//! The work runs on a thread of its own while the call polls. If the call is stopped, the thread goes
//! on to its end, and its result is dropped.

use crate::error::{Error, ErrorKind, Result};
use crate::meter::Meter;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

const TIME_BETWEEN_POLLS: Duration = Duration::from_millis(2);

/// If no thread can be had, the caller's does the work.
pub fn wait_for<T: Send + 'static>(
    meter: &Meter,
    work: impl Fn() -> T + Clone + Send + 'static,
) -> Result<T> {
    meter.poll()?;
    let (sender, outcome) = channel();
    let copy = work.clone();
    let builder = std::thread::Builder::new().name("rru-work".into());
    let Ok(thread) = builder.spawn(move || drop(sender.send(copy()))) else { return Ok(work()) };
    loop {
        match outcome.recv_timeout(TIME_BETWEEN_POLLS) {
            Ok(outcome) => return Ok(outcome),
            Err(RecvTimeoutError::Timeout) => meter.poll()?,
            Err(RecvTimeoutError::Disconnected) => {
                let panic = thread.join().expect_err("only a panic sends nothing");
                return Err(Error::from_panic(ErrorKind::Internal, "rru", panic));
            }
        }
    }
}

//! What a long wait may cost: the time to compile its copies, and the time to compare.

use crate::budget;
use rru_ir::error::Result;
use rru_ir::meter::Meter;
use rru_ir::program::{Outputs, Routine};
use rru_ir::value::Value;
use smallvec::smallvec;
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::Relaxed};
use std::time::Duration;

/// One step in so many of a window is timed, before the rest are watched.
pub const SAMPLED: i64 = 64;
/// Comparing may add one part in so many to the time of the steps.
const SHARE: f64 = 10.0;
/// The most steps between two readings of the clock.
const MAX_STRETCH: i64 = 1 << 13;
/// About what it takes to compile a node.
const TIME_PER_NODE: Duration = Duration::from_micros(60);

/// Takes the steps of a long wait. Succeeds once the copies that run it are worth compiling.
#[derive(Debug)]
pub struct Admit {
    price: Duration,
    is_open: AtomicBool,
    /// The steps that any number of calls have waited. Each takes about a nanosecond, or more.
    waited: AtomicI64,
}

/// Gives the thread's processor time in nanoseconds.
#[derive(Debug)]
pub struct Clock;

/// Takes the window, the steps watched so far, the time at which those started, and the time that
/// the sample took. The times are `[]` if they do not matter. Gives the steps to watch next, or fails.
#[derive(Debug)]
pub struct Pace;

fn word(value: &Value) -> Option<i64> {
    value.as_int()?.to_i64()
}

fn nanos() -> i64 {
    budget::clock().as_nanos() as i64
}

impl Admit {
    /// For copies of so many nodes.
    pub fn new(nodes: usize) -> Admit {
        let price = TIME_PER_NODE * nodes as u32;
        Admit { price, is_open: AtomicBool::new(false), waited: AtomicI64::new(0) }
    }
}

impl Routine for Admit {
    fn call(&self, inputs: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        if !self.is_open.load(Relaxed) {
            let waited = self.waited.fetch_add(word(&inputs[0]).unwrap_or(0), Relaxed);
            let has_waited = Duration::from_nanos(waited as u64) >= self.price * budget::SHARE;
            if !has_waited && !budget::pay_for_compiling(meter, self.price) {
                return Ok(None);
            }
            self.is_open.store(true, Relaxed);
        }
        Ok(Some(Outputs::new()))
    }
}

impl Routine for Clock {
    fn call(&self, _: &[Value], _: &mut Meter) -> Result<Option<Outputs>> {
        Ok(Some(smallvec![nanos().into()]))
    }
}

impl Routine for Pace {
    fn call(&self, inputs: &[Value], _: &mut Meter) -> Result<Option<Outputs>> {
        let Some((window, done)) = word(&inputs[0]).zip(word(&inputs[1])) else { return Ok(None) };
        let stretch = match word(&inputs[2]).zip(word(&inputs[3])) {
            Some((started, sample)) => next_stretch(window, done, sample, nanos() - started),
            None => window - done,
        };
        Ok((stretch > 0).then(|| smallvec![stretch.into()]))
    }
}

/// The steps to watch next, if `done` have taken `elapsed` nanoseconds.
fn next_stretch(window: i64, done: i64, sample: i64, elapsed: i64) -> i64 {
    let step = (sample * SAMPLED) as f64 / window as f64;
    // The wait before this one, which was a quarter as long, has earned its share too.
    let earned = step * (window / 4 + done) as f64 / SHARE;
    if elapsed as f64 > step * done as f64 + earned {
        return 0;
    }
    (done / 2 + 1).min(MAX_STRETCH).min(window - done)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The steps of a window that are watched, if comparing makes a step of 100 ns take so long.
    fn watched(window: i64, nanos: i64) -> i64 {
        let mut done = 0;
        loop {
            match next_stretch(window, done, window / SAMPLED * 100, done * nanos) {
                0 => return done,
                stretch => done += stretch,
            }
        }
    }

    #[test]
    fn cheap_comparing_goes_on_and_costly_comparing_stops_within_its_share() {
        let window = 1 << 20;
        assert_eq!(watched(window, 110), window);
        for nanos in [150, 1000, 100_000] {
            let added = watched(window, nanos) * (nanos - 100);
            assert!(added > 0 && added < window * 100 / 20, "{nanos}");
        }
    }
}

//! Runs a job while keeping its deadline and showing its progress.
//!
//! The engine checks its time limit between operations, and one multiplication or conversion to
//! decimal can take minutes. So the job runs on another thread, which is left behind if it is late.

use crate::report::Failure;
use rru::{ErrorKind, Integer, Monitor};
use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

const QUIET_START: Duration = Duration::from_secs(1);
const REFRESH: Duration = Duration::from_millis(200);
const CLEAR_LINE: &str = "\r\x1b[K";

type Job = Box<dyn FnOnce() + Send>;

pub struct Supervisor {
    timeout: Option<Duration>,
    shows_progress: bool,
    worker: Option<Sender<Job>>,
}

impl Supervisor {
    pub fn new(timeout: Option<Duration>) -> Supervisor {
        let is_dumb = || std::env::var_os("TERM").is_some_and(|term| term == "dumb");
        Supervisor {
            timeout,
            shows_progress: io::stderr().is_terminal() && !is_dumb(),
            worker: None,
        }
    }

    pub fn run<T: Send + 'static>(
        &mut self,
        monitor: &Monitor,
        job: impl FnOnce(&Monitor) -> Result<T, Failure> + Send + 'static,
    ) -> Result<T, Failure> {
        if self.timeout.is_none() && !self.shows_progress {
            return job(monitor);
        }
        let (started, watched) = (Instant::now(), monitor.clone());
        let (sender, outcome) = mpsc::channel();
        self.submit(Box::new(move || drop(sender.send(job(&watched)))))?;
        let (limit, mut shown) = (self.timeout.unwrap_or(Duration::MAX), false);
        let outcome = loop {
            match outcome.recv_timeout(limit.saturating_sub(started.elapsed()).min(REFRESH)) {
                Ok(outcome) => break outcome,
                Err(RecvTimeoutError::Disconnected) => {
                    self.worker = None;
                    break Err(Failure::new(ErrorKind::Internal, "rru-run panicked".into()));
                }
                Err(RecvTimeoutError::Timeout) if started.elapsed() >= limit => {
                    monitor.cancel();
                    self.worker = None;
                    let message = format!("the time limit of {limit:?} was reached");
                    break Err(Failure::new(ErrorKind::Timeout, message));
                }
                Err(RecvTimeoutError::Timeout) => shown |= self.show(started.elapsed(), monitor),
            }
        };
        if shown {
            let _ = write!(io::stderr(), "{CLEAR_LINE}");
        }
        outcome
    }

    fn submit(&mut self, job: Job) -> Result<(), Failure> {
        let worker = match self.worker.take() {
            Some(worker) => worker,
            None => {
                let (worker, jobs) = mpsc::channel::<Job>();
                let thread = std::thread::Builder::new().stack_size(8 << 20);
                thread.spawn(move || jobs.into_iter().for_each(|job| job())).map_err(|cause| {
                    Failure::new(ErrorKind::Memory, format!("cannot start a thread: {cause}"))
                })?;
                worker
            }
        };
        // If the worker has died, the job's channel closes, and `run` reports that.
        let _ = self.worker.insert(worker).send(job);
        Ok(())
    }

    /// Returns whether it wrote a line of progress.
    fn show(&self, elapsed: Duration, monitor: &Monitor) -> bool {
        if !self.shows_progress || elapsed < QUIET_START {
            return false;
        }
        let (seconds, steps) = (elapsed.as_secs_f64(), monitor.steps());
        let _ = match steps == Integer::default() {
            true => write!(io::stderr(), "{CLEAR_LINE}running: {seconds:.1} s"),
            false => {
                write!(io::stderr(), "{CLEAR_LINE}running: {seconds:.1} s, {} steps", brief(&steps))
            }
        };
        true
    }
}

fn brief(count: &Integer) -> String {
    match count.bits() {
        0..=64 => count.to_string(),
        bits => format!("about 2^{}", bits - 1),
    }
}

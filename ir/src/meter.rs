//! The limits that one call runs under, and the count of what it has done.

use crate::error::{Error, ErrorKind, Result};
use crate::int::Int;
use crate::value::Tables;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// How long one call may take, and how much it may hold.
#[derive(Clone, Debug)]
pub struct Limits {
    pub time: Option<Duration>,
    pub memory_bytes: usize,
}

/// A trial ends before an operation that needs more memory, because that may take long.
const MAX_TRIAL_BYTES: f64 = 65536.0;

/// A call's account of the processor time that it spends on trying to unfold.
#[derive(Clone, Copy, Default)]
pub struct Tries {
    /// The thread's clock at the first try.
    pub opened: Option<Duration>,
    pub spent: Duration,
    /// The time that plain code would have needed for the steps that jumps took.
    pub saved: Duration,
    /// The longest time that plain code has been shown to need still, since the last long jump.
    pub ahead: Duration,
    /// What the further copies of loops that it has had compiled were reckoned to cost.
    pub compiling: Duration,
}

/// What an operation may hold for a moment however low the limit is.
const FREE_WORKSPACE: f64 = (48 << 20) as f64;
/// The system is not asked in advance for less than this.
const MIN_ASKED_BYTES: f64 = (4 << 20) as f64;

/// Sees the meter at each poll.
pub type Progress<'a> = &'a (dyn Fn(&Meter) + Sync);

/// Made afresh for each call, so making one is a few stores: no clock, no allocation.
pub struct Meter<'a> {
    pub limits: &'a Limits,
    pub cancelled: Option<&'a AtomicBool>,
    pub progress: Option<Progress<'a>>,
    /// Whether a stop must not wait even for one huge multiplication, which then runs on unheeded.
    pub stops_at_once: bool,
    /// Set at the first poll, which is never far into a call.
    started: OnceLock<Instant>,
    /// Set during [`crate::interp::try_briefly`].
    pub(crate) trial_deadline: Option<Instant>,
    /// The bytes that the engine's stack and values hold. The engine keeps this current.
    pub engine_bytes: usize,
    /// About how many of those are values, when the engine last counted.
    pub value_bytes: usize,
    /// The bytes held beside the engine: the program's cached rungs, and memo tables.
    pub retained_bytes: usize,
    pub(crate) memo: Tables,
    pub tries: Tries,
    /// Rules applied one step at a time.
    pub single_steps: u64,
    /// Rungs applied, and the original steps that they covered.
    pub rungs_applied: u64,
    pub rung_steps: Int,
    /// More of those, which fused code counts in two words, the low one first.
    pub fused_steps: [u64; 2],
}

impl<'a> Meter<'a> {
    /// With nothing counted, and no way to cancel.
    #[inline]
    pub fn new(limits: &'a Limits) -> Meter<'a> {
        Meter {
            limits,
            cancelled: None,
            progress: None,
            stops_at_once: false,
            started: OnceLock::new(),
            trial_deadline: None,
            engine_bytes: 0,
            value_bytes: 0,
            retained_bytes: 0,
            memo: Tables::default(),
            tries: Tries::default(),
            single_steps: 0,
            rungs_applied: 0,
            rung_steps: Int::ZERO,
            fused_steps: [0; 2],
        }
    }

    /// Forgets what the call has done, but not when it started.
    pub fn restart(&mut self, retained_bytes: usize) {
        let stops_at_once = self.stops_at_once;
        let Meter { limits, cancelled, progress, engine_bytes, tries, .. } = *self;
        let (started, new) = (std::mem::take(&mut self.started), Meter::new(limits));
        *self = Meter { cancelled, progress, started, engine_bytes, retained_bytes, tries, ..new };
        self.stops_at_once = stops_at_once;
    }

    /// Runs a try. Its time is not a trial's, because the account of tries pays for it.
    pub fn apart_from_trial<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        const FAR: Duration = Duration::from_secs(1 << 20);
        let Some(deadline) = self.trial_deadline else { return work(self) };
        let started = Instant::now();
        self.trial_deadline = Some(deadline + FAR);
        let result = work(self);
        self.trial_deadline = Some(deadline + started.elapsed());
        result
    }

    /// A trial is stopped as a cancelled call is. The test is given its deadline.
    pub(crate) fn end_trial_if(&self, is_over: impl FnOnce(Instant) -> bool) -> Result<()> {
        match self.trial_deadline.is_some_and(is_over) {
            true => Err(Error::new(ErrorKind::Cancelled, "the call is too long to interpret")),
            false => Ok(()),
        }
    }

    /// The original recursive steps covered so far.
    pub fn steps(&self) -> Int {
        &self.rung_steps + &self.single_steps.into() + &Int::from_limbs(false, &self.fused_steps)
    }

    pub fn applications(&self) -> u64 {
        self.single_steps.saturating_add(self.rungs_applied)
    }

    /// Stops a call that is cancelled or out of time. It reads the clock, so every loop calls it
    /// about once a millisecond rather than at each step.
    pub fn poll(&self) -> Result<()> {
        if self.cancelled.is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            return Err(Error::new(ErrorKind::Cancelled, "the call was cancelled"));
        }
        self.end_trial_if(|deadline| Instant::now() >= deadline)?;
        if let Some(progress) = self.progress {
            progress(self);
        }
        match self.limits.time {
            Some(limit) if self.started.get_or_init(Instant::now).elapsed() >= limit => {
                let message = format!("the time limit of {limit:?} was reached");
                Err(Error::new(ErrorKind::Timeout, message))
            }
            _ => Ok(()),
        }
    }

    /// The bytes that the call may still take.
    pub fn headroom(&self) -> usize {
        self.limits.memory_bytes.saturating_sub(self.engine_bytes + self.retained_bytes)
    }

    /// Refuses, before the work is done, a result of about this size if it would not fit.
    pub fn admit(&self, bytes: f64) -> Result<()> {
        self.end_trial_if(|_| bytes > MAX_TRIAL_BYTES)?;
        if bytes <= self.headroom() as f64 {
            return self.ask_system(bytes);
        }
        Err(self.too_large(bytes))
    }

    /// The bytes that one operation may hold for a moment, scratch space and all. With them the
    /// process stays within twice the limit and 64 MB.
    pub fn workspace(&self) -> f64 {
        self.headroom() as f64 + self.limits.memory_bytes as f64 + FREE_WORKSPACE
    }

    /// Makes sure that the process could get so many bytes now, since an allocation that fails
    /// would abort it. The pages are mapped and at once given back, untouched.
    pub fn ask_system(&self, bytes: f64) -> Result<()> {
        // The margin is for the allocator's own use, and for the small things that come next.
        let asked = (bytes + 2.0 * MIN_ASKED_BYTES) as usize;
        if bytes < MIN_ASKED_BYTES || memmap2::MmapMut::map_anon(asked).is_ok() {
            return Ok(());
        }
        let needed = size(bytes);
        let message =
            format!("the result is too large: the system refuses the {needed} of memory it needs");
        Err(Error::new(ErrorKind::Memory, message))
    }

    /// The error for an operation that needs so many bytes, which the limit does not allow.
    pub fn too_large(&self, bytes: f64) -> Error {
        let needed = size(bytes);
        let limit = size(self.limits.memory_bytes as f64);
        let message = format!(
            "the result is too large: it needs about {needed} of memory, and the limit is {limit}"
        );
        Error::new(ErrorKind::Memory, message)
    }

    /// The error for a call whose live data has reached the limit.
    pub fn out_of_memory(&self) -> Error {
        let limit = size(self.limits.memory_bytes as f64);
        Error::new(ErrorKind::Memory, format!("the memory limit of {limit} was reached"))
    }
}

fn size(bytes: f64) -> String {
    let units = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
    let power = (bytes.max(1.0).log2() / 10.0) as usize;
    match units.get(power) {
        Some(unit) => format!("{:.1} {unit}", bytes / 1024f64.powi(power as i32)),
        None if bytes.is_finite() => format!("{bytes:.1e} bytes"),
        None => "10^308 bytes or more".to_string(),
    }
}

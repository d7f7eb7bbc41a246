//! What trying to unfold may cost. It is renting before buying.
//!
//! A call has one account of processor time, which all its recursions share. The account starts
//! with a few milliseconds. It earns an eighth of the time that plain code has run, and the time
//! that jumps have saved. An [`attempt`] may spend the balance, and also an eighth of the time that
//! plain code is proved to need still. So a loop that plain code ends in 80 ms gets about 14 ms of
//! analysis, and one whose counter shows 10^18 steps gets all that it asks for.
//!
//! Inside an attempt, work calls [`spend`] as it goes, and gives up when that says so. Running out
//! is never an error: the plain code goes on, and earns the next try.

use rru_ir::meter::Meter;
use rustix::time::{ClockId, clock_gettime};
use std::cell::Cell;
use std::time::Duration;

/// What a call may spend before it has earned anything.
const ALLOWANCE: Duration = Duration::from_millis(4);
/// Tries get one part in this many of the plain time. The rest of the promised quarter is for work
/// that cannot be stopped half-way, and for counting the steps until the next try.
pub const SHARE: u32 = 8;
/// One jump saves at most this much, so that a vast one does not pay for any number of failures.
const MAX_SAVING: Duration = Duration::from_millis(50);
/// No attempt starts with less than this.
const LEAST: Duration = Duration::from_micros(100);
/// The compiling of further copies of loops that a call may ask for once it has run for so long.
const FREE_COMPILING: Duration = Duration::from_millis(4);
const BEFORE_COMPILING: Duration = Duration::from_millis(2);
/// About what a unit of work takes.
const UNIT_NANOS: u64 = 50;
/// The clock is read once in so many units of work.
const UNITS_BETWEEN_READINGS: u64 = 2000;

/// The conditions of one attempt.
#[derive(Clone, Copy, Default)]
pub struct Terms {
    /// Whether there is no deadline at all, as under `--explain`.
    pub eager: bool,
    /// A proved lower bound on the time that plain code needs from here.
    pub plain_ahead: Duration,
    /// The attempt is not worth starting with less time than this.
    pub least: Duration,
}

/// The bounds on the work that this thread is doing.
#[derive(Clone, Copy)]
struct Bounds {
    /// On the thread's clock. None outside an attempt.
    deadline: Option<Duration>,
    is_overdue: bool,
    units_until_reading: u64,
    /// The units of work that are left, however much time there is.
    fuel: u64,
}

thread_local! {
    static BOUNDS: Cell<Bounds> = const {
        Cell::new(Bounds {
            deadline: None,
            is_overdue: false,
            units_until_reading: 0,
            fuel: u64::MAX,
        })
    };
}

/// The processor time of this thread. Unlike the wall clock, it does not charge a try for the time
/// that other programs took.
pub fn clock() -> Duration {
    Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).unwrap_or_default()
}

/// Runs speculative work on the call's account. `None` if the account cannot pay for a start.
pub fn attempt<R>(
    meter: &mut Meter,
    terms: Terms,
    work: impl FnOnce(&mut Meter) -> R,
) -> Option<R> {
    let advance = if terms.eager { Duration::MAX } else { terms.plain_ahead / SHARE };
    if let Some(outer) = BOUNDS.get().deadline {
        // The outer attempt pays for this one.
        return Some(until(outer.saturating_add(advance), || work(meter)));
    }
    meter.tries.ahead = meter.tries.ahead.max(terms.plain_ahead);
    let now = clock();
    let earned = ALLOWANCE + plain_time(meter, now) / SHARE + meter.tries.saved;
    let balance = earned.saturating_add(advance).saturating_sub(meter.tries.spent);
    if balance < terms.least.max(LEAST) {
        return None;
    }
    let result = until(now.saturating_add(balance), || meter.apart_from_trial(work));
    meter.tries.spent += clock().saturating_sub(now);
    Some(result)
}

/// The time that the call has spent on anything but tries, since its account was opened.
fn plain_time(meter: &mut Meter, now: Duration) -> Duration {
    let opened = *meter.tries.opened.get_or_insert(now);
    now.saturating_sub(opened + meter.tries.spent + meter.tries.compiling)
}

/// Runs work whose attempts may also spend their share of the time that plain code seems to need.
pub fn on_loan<R>(
    meter: &mut Meter,
    plain_ahead: Duration,
    work: impl FnOnce(&mut Meter) -> R,
) -> R {
    let loan = plain_ahead / SHARE;
    meter.tries.saved += loan;
    let result = work(meter);
    meter.tries.saved -= loan;
    result
}

/// Whether the call is long enough to have a further copy of a loop compiled, which this charges.
/// That has a share of its own, so that failed searches do not put it off.
pub fn pay_for_compiling(meter: &mut Meter, price: Duration) -> bool {
    let plain = plain_time(meter, clock());
    let tries = &mut meter.tries;
    let earned = FREE_COMPILING + plain.saturating_add(tries.ahead) / SHARE;
    let is_paid = plain >= BEFORE_COMPILING && tries.compiling + price <= earned;
    if is_paid {
        tries.compiling += price;
    }
    is_paid
}

/// Credits the call's account with plain time that a jump has made needless.
#[inline]
pub fn save(meter: &mut Meter, time: Duration) {
    meter.tries.saved += time.min(MAX_SAVING);
    meter.tries.ahead = Duration::ZERO;
}

/// Runs work that belongs to no call, such as planning, for at most about so long. It always gets the
/// units that usually take that long, so a small program is planned alike on a slow or cold machine.
pub fn for_at_most<R>(time: Duration, work: impl FnOnce() -> R) -> R {
    until(clock().saturating_add(time), || {
        let units_until_reading = u64::try_from(time.as_nanos() / 50).unwrap_or(u64::MAX);
        BOUNDS.set(Bounds { units_until_reading, ..BOUNDS.get() });
        work()
    })
}

fn until<R>(deadline: Duration, work: impl FnOnce() -> R) -> R {
    struct Restore(Option<Duration>);
    impl Drop for Restore {
        fn drop(&mut self) {
            set_deadline(self.0);
        }
    }
    let _restore = Restore(BOUNDS.get().deadline);
    set_deadline(Some(deadline));
    work()
}

fn set_deadline(deadline: Option<Duration>) {
    let units_until_reading = UNITS_BETWEEN_READINGS;
    BOUNDS.set(Bounds { deadline, is_overdue: false, units_until_reading, ..BOUNDS.get() });
}

/// Runs `work`, which takes the units that it spends off `fuel`. This ends a hopeless analysis even
/// where there is time for it.
pub fn within<R>(fuel: &mut u64, work: impl FnOnce() -> R) -> R {
    struct Restore<'a> {
        fuel: &'a mut u64,
        outer_fuel: u64,
    }
    impl Drop for Restore<'_> {
        fn drop(&mut self) {
            let bounds = BOUNDS.get();
            *self.fuel = bounds.fuel;
            BOUNDS.set(Bounds { fuel: self.outer_fuel, ..bounds });
        }
    }
    let bounds = BOUNDS.get();
    BOUNDS.set(Bounds { fuel: *fuel, ..bounds });
    let _restore = Restore { fuel, outer_fuel: bounds.fuel };
    work()
}

/// Pays for so many units of work. `None` if the fuel or the time has run out.
#[inline]
pub fn spend(units: u64) -> Option<()> {
    let bounds = BOUNDS.get();
    BOUNDS.set(Bounds { fuel: bounds.fuel.checked_sub(units)?, ..bounds });
    spend_time(units)
}

/// The same for work that has an end of its own, and so needs no fuel.
#[inline]
pub fn spend_time(units: u64) -> Option<()> {
    let mut bounds = BOUNDS.get();
    let Some(deadline) = bounds.deadline else { return Some(()) };
    bounds.units_until_reading = bounds.units_until_reading.saturating_sub(units);
    if bounds.units_until_reading == 0 && !bounds.is_overdue {
        bounds.is_overdue = clock() >= deadline;
        bounds.units_until_reading = UNITS_BETWEEN_READINGS;
    }
    BOUNDS.set(bounds);
    if bounds.is_overdue { None } else { Some(()) }
}

/// Counts work that took about so long towards the next reading of the clock.
pub fn note(time: Duration) {
    spend_time(time.as_nanos() as u64 / UNIT_NANOS);
}

/// Whether there is time for so many units of work that cannot stop half-way.
pub fn affords(units: u64) -> bool {
    let bounds = BOUNDS.get();
    let is_too_long = |deadline: Duration| {
        units > UNITS_BETWEEN_READINGS
            && clock() + Duration::from_nanos(units.saturating_mul(UNIT_NANOS)) > deadline
    };
    if bounds.deadline.is_some_and(is_too_long) {
        BOUNDS.set(Bounds { is_overdue: true, ..bounds });
    }
    spend_time(units).is_some()
}

/// Whether the attempt that is under way has run out of time. What it failed to find may then
/// still be there.
pub fn is_overdue() -> bool {
    BOUNDS.get().is_overdue
}

#[cfg(test)]
mod tests {
    use super::*;
    use rru_ir::meter::Limits;

    const LIMITS: Limits = Limits { time: None, memory_bytes: 1 << 20 };

    fn exhaust(_: &mut Meter) {
        while spend(1).is_some() {}
    }

    #[test]
    fn an_empty_account_refuses_a_try_unless_something_pays_for_it() {
        let meter = &mut Meter::new(&LIMITS);
        assert_eq!(attempt(meter, Terms::default(), exhaust), Some(()));
        assert!(meter.tries.spent >= ALLOWANCE);

        let terms = Terms { least: ALLOWANCE, ..Terms::default() };
        assert_eq!(attempt(meter, terms, |_| ()), None);
        assert_eq!(attempt(meter, Terms { eager: true, ..terms }, |_| ()), Some(()));
        let plain_ahead = Duration::from_secs(60);
        assert_eq!(attempt(meter, Terms { plain_ahead, ..terms }, |_| ()), Some(()));
        save(meter, plain_ahead);
        assert_eq!(attempt(meter, terms, |_| ()), Some(()));
    }

    #[test]
    fn fuel_ends_work_that_has_no_deadline() {
        let mut fuel = 10;
        within(&mut fuel, || {
            assert_eq!(spend(7), Some(()));
            assert_eq!(spend(4), None);
            assert!(!is_overdue());
        });
        assert_eq!(fuel, 3);
        assert_eq!(spend(1 << 40), Some(()));
    }
}

//! The word that every native function takes and returns beside its arguments and its result.
//!
//! Its upper bits are the ticks left until the next poll, and its lower bits the steps counted
//! since the last. It is negative after the tick that uses it up, and once an error is raised.

const STEP_BITS: u32 = 20;
pub const MAX_TICKS: usize = if cfg!(test) { 5 } else { 1 << 15 };

pub const UNCOUNTED_TICK: i64 = -1 << STEP_BITS;
pub const COUNTED_TICK: i64 = UNCOUNTED_TICK + 1;
pub const RAISED: i64 = i64::MIN;

#[inline]
pub fn of_ticks(ticks: usize) -> i64 {
    (ticks as i64) << STEP_BITS
}

#[inline]
pub fn ticks(fuel: i64) -> usize {
    (fuel.max(0) >> STEP_BITS) as usize
}

#[inline]
pub fn steps(fuel: i64) -> u64 {
    (fuel & !UNCOUNTED_TICK) as u64
}

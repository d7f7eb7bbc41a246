//! Recursion on the depth of a term, whatever stack the host calls on.
//!
//! The host's stack may be a fibre's, whose size nothing can tell. So recursion runs only on stacks
//! that rru made, and moves to a further one when that runs low. Each thread keeps one between
//! calls, which makes the move a few instructions.

use crate::error::{Error, ErrorKind, Result};
use corosensei::stack::{DefaultStack, Stack};
use std::cell::Cell;

/// What one level of a recursion may use, with all that it calls.
const HEADROOM: usize = 128 << 10;
const SEGMENT: usize = 8 << 20;

/// Addresses that rru knows to be stack. It grows down to `floor`.
#[derive(Clone, Copy)]
struct Known {
    floor: usize,
    bytes: usize,
}

const UNKNOWN: Known = Known { floor: 0, bytes: 0 };

thread_local! {
    static KNOWN: Cell<Known> = const { Cell::new(UNKNOWN) };
    static SPARE: Cell<Option<DefaultStack>> = const { Cell::new(None) };
}

/// Runs `work` with stack to spare. A recursive function calls this once at each level.
///
/// If the system gives no more stack, it [unwinds](Error::unwind) with a memory error.
#[inline]
pub fn deep<R>(work: impl FnOnce() -> R) -> R {
    if room() >= HEADROOM { work() } else { fresh(work) }
}

/// Like [`deep`], for work that recurses on its own and so needs megabytes.
#[inline]
pub fn ample<R>(work: impl FnOnce() -> R) -> R {
    if room() >= SEGMENT / 2 { work() } else { fresh(work) }
}

/// For a destructor that recurses, which must not unwind. Without stack, the value leaks.
#[inline]
pub fn drop_deep<T>(value: T) {
    if room() >= HEADROOM {
        return drop(value);
    }
    match segment() {
        Ok(stack) => run_on(stack, || drop(value)),
        Err(_) => std::mem::forget(value),
    }
}

/// Like [`deep`], and always on another stack.
pub fn fresh<R>(work: impl FnOnce() -> R) -> R {
    run_on(segment().unwrap_or_else(|error| error.unwind()), work)
}

/// Runs `work` where the caller knows that `bytes` of stack are left.
#[inline]
pub fn with_room<R>(bytes: usize, work: impl FnOnce() -> R) -> R {
    let _restore = Restore(UNKNOWN);
    KNOWN.set(Known { floor: position() - bytes, bytes });
    work()
}

fn segment() -> Result<DefaultStack> {
    let spare = SPARE.try_with(Cell::take).ok().flatten();
    spare.map_or_else(|| DefaultStack::new(SEGMENT), Ok).map_err(|cause| {
        Error::new(ErrorKind::Memory, format!("the system gave no memory for a stack: {cause}"))
    })
}

fn run_on<R>(mut stack: DefaultStack, work: impl FnOnce() -> R) -> R {
    // What is known of another fibre's stack may be out of date by the time that this one returns.
    let _restore = Restore(if room() > 0 { KNOWN.get() } else { UNKNOWN });
    KNOWN.set(Known { floor: stack.base().get() - SEGMENT, bytes: SEGMENT });
    let result = corosensei::on_stack(&mut stack, work);
    // A thread that is ending keeps nothing.
    let _ = SPARE.try_with(|spare| spare.set(Some(stack)));
    result
}

struct Restore(Known);

impl Drop for Restore {
    #[inline]
    fn drop(&mut self) {
        KNOWN.set(self.0);
    }
}

/// The bytes that are known to be left.
#[inline]
fn room() -> usize {
    let Known { floor, bytes } = KNOWN.get();
    let room = position().wrapping_sub(floor);
    if room <= bytes { room } else { 0 }
}

#[inline(always)]
fn position() -> usize {
    let local = 0u8;
    (&raw const local).addr()
}

//! Recursion on the depth of a term, whatever the size of the host's stack.

use std::cell::Cell;

const HEADROOM: usize = 128 << 10;
const AMPLE: usize = 4 << 20;
const SEGMENT: usize = 4 << 20;

thread_local! {
    /// The lowest address of the stack in use, if native code made that stack; otherwise zero.
    /// `stacker` knows only the thread's stack and its own.
    static FOREIGN_FLOOR: Cell<usize> = const { Cell::new(0) };
}

/// Runs `work` with stack to spare. A recursive function calls this once at each level.
#[inline]
pub fn deep<R>(work: impl FnOnce() -> R) -> R {
    with_room(HEADROOM, work)
}

/// Runs `work`, which recurses without [`deep`], with a few megabytes of stack.
pub fn ample<R>(work: impl FnOnce() -> R) -> R {
    with_room(AMPLE, work)
}

#[inline]
fn with_room<R>(bytes: usize, work: impl FnOnce() -> R) -> R {
    let (floor, segment) = (FOREIGN_FLOOR.get(), SEGMENT.max(2 * bytes));
    if floor == 0 {
        stacker::maybe_grow(bytes, segment, work)
    } else if (&raw const floor).addr() > floor + bytes {
        work()
    } else {
        fresh(segment, work)
    }
}

/// Runs `work` on a new stack of this size.
pub fn fresh<R>(bytes: usize, work: impl FnOnce() -> R) -> R {
    foreign(0, || stacker::grow(bytes, work))
}

/// Runs `work`, which switches to a stack of its own whose lowest address is `floor`.
#[inline]
pub fn foreign<R>(floor: usize, work: impl FnOnce() -> R) -> R {
    struct Restore(usize);
    impl Drop for Restore {
        #[inline]
        fn drop(&mut self) {
            FOREIGN_FLOOR.set(self.0);
        }
    }
    let _restore = Restore(FOREIGN_FLOOR.replace(floor));
    work()
}

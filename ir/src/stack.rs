//! Recursion on the depth of a term, whatever the size of the host's stack.

use std::cell::Cell;

const HEADROOM: usize = 128 << 10;
const SEGMENT: usize = 4 << 20;

thread_local! {
    /// The lowest address of the stack in use, if rru made that stack; otherwise zero.
    /// `stacker` does not know the stack of native code.
    static FOREIGN_FLOOR: Cell<usize> = const { Cell::new(0) };
}

/// Runs `work` with stack to spare. A recursive function calls this once at each level.
#[inline]
pub fn deep<R>(work: impl FnOnce() -> R) -> R {
    match foreign_room() {
        None => stacker::maybe_grow(HEADROOM, SEGMENT, work),
        Some(HEADROOM..) => work(),
        Some(_) => fresh(SEGMENT, work),
    }
}

/// Runs `work`, which recurses without [`deep`], with megabytes of stack. It trusts only a stack
/// that rru made, because the host's may be a fibre's, which `stacker` misjudges.
pub fn ample<R>(work: impl FnOnce() -> R) -> R {
    match foreign_room() {
        Some(SEGMENT..) => work(),
        _ => fresh(2 * SEGMENT, work),
    }
}

/// Runs `work` on a new stack of this size.
pub fn fresh<R>(bytes: usize, work: impl FnOnce() -> R) -> R {
    stacker::grow(bytes, || foreign(position() - stacker::remaining_stack().unwrap_or(0), work))
}

#[inline]
fn foreign_room() -> Option<usize> {
    let floor = FOREIGN_FLOOR.get();
    (floor != 0).then(|| position().saturating_sub(floor))
}

#[inline(always)]
fn position() -> usize {
    let local = 0u8;
    (&raw const local).addr()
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

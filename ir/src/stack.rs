//! Recursion on the depth of a term, whatever the size of the host's stack.

const HEADROOM: usize = 128 << 10;
const SEGMENT: usize = 4 << 20;

/// Runs `work` with stack to spare. A recursive function calls this once at each level.
#[inline]
pub fn deep<R>(work: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(HEADROOM, SEGMENT, work)
}

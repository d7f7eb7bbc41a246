//! The work that one analysis may spend on products of terms and on rows of bits, however it is spread.

use std::cell::Cell;

thread_local! {
    static LEFT: Cell<u64> = const { Cell::new(u64::MAX) };
}

/// Runs `work`, which takes what it spends off `budget`.
pub fn within<R>(budget: &mut u64, work: impl FnOnce() -> R) -> R {
    struct Restore<'a>(&'a mut u64, u64);
    impl Drop for Restore<'_> {
        fn drop(&mut self) {
            *self.0 = LEFT.replace(self.1);
        }
    }
    let outer = LEFT.replace(*budget);
    let _restore = Restore(budget, outer);
    work()
}

/// `None` if there is not that much left.
pub fn spend(products: u64) -> Option<()> {
    LEFT.get().checked_sub(products).map(|left| LEFT.set(left))
}

//! What rru asks of the operating system, apart from its threads' regions of memory.

use rru_ir::sync::{after_fork_in_child, after_fork_in_parent, before_fork};
use std::ptr::null_mut;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Whether this process may now run code that it has written. A sandbox can forbid that.
pub fn allows_code() -> bool {
    const ONE_PAGE: usize = 1;
    let writable = libc::PROT_READ | libc::PROT_WRITE;
    let flags = libc::MAP_PRIVATE | libc::MAP_ANON;
    // SAFETY: a new anonymous mapping overlaps nothing, and nothing else ever sees it.
    unsafe {
        let page = libc::mmap(null_mut(), ONE_PAGE, writable, flags, -1, 0);
        if page == libc::MAP_FAILED {
            return false;
        }
        let allowed = libc::mprotect(page, ONE_PAGE, libc::PROT_READ | libc::PROT_EXEC) == 0;
        libc::munmap(page, ONE_PAGE);
        allowed
    }
}

/// From now on, `fork` waits until no other thread holds one of rru's locks.
pub fn watch_forks() {
    static WATCHING: AtomicBool = AtomicBool::new(false);
    if !WATCHING.swap(true, Relaxed) {
        // SAFETY: the handlers only use atomics and sleep, and do not unwind.
        unsafe {
            libc::pthread_atfork(
                Some(before_fork),
                Some(after_fork_in_parent),
                Some(after_fork_in_child),
            )
        };
    }
}

/// The bytes of physical memory, if the system tells.
pub fn physical_memory() -> Option<usize> {
    // SAFETY: it only reads a setting.
    let setting = |name| usize::try_from(unsafe { libc::sysconf(name) }).ok();
    setting(libc::_SC_PHYS_PAGES)?.checked_mul(setting(libc::_SC_PAGESIZE)?)
}

/// The bytes beyond which `ulimit` makes allocations fail. It is huge if there is no such limit.
pub fn allocation_limit() -> usize {
    let limit = |resource| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
        // SAFETY: it writes only to `limit`.
        unsafe { libc::getrlimit(resource, &mut limit) };
        limit.rlim_cur as usize
    };
    let data = limit(libc::RLIMIT_DATA);
    #[cfg(not(target_os = "openbsd"))]
    let data = data.min(limit(libc::RLIMIT_AS));
    data
}

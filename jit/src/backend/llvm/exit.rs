//! LLVM's static objects are destroyed as the process exits, so exit waits for any thread that is
//! compiling, and nothing compiles after that.

use parking_lot::{RwLock, RwLockReadGuard};
use rru_ir::error::Result;
use std::sync::Once;

static EXITING: RwLock<bool> = RwLock::new(false);

/// To be held while LLVM is in use.
pub fn hold_off() -> Result<RwLockReadGuard<'static, bool>> {
    static REGISTERED: Once = Once::new();
    // SAFETY: the handler only takes a lock.
    REGISTERED.call_once(|| _ = unsafe { libc::atexit(wait_for_llvm) });
    let exiting = EXITING.read();
    if *exiting { Err(super::failed("the process is exiting")) } else { Ok(exiting) }
}

extern "C" fn wait_for_llvm() {
    *EXITING.write() = true;
}

/// Objects that LLVM makes after a handler is registered are destroyed before that handler runs.
/// The thread-locals of the exiting thread go before all of them, so the main thread gets one.
#[cfg(target_os = "linux")]
#[used]
// SAFETY: the loader calls each pointer of this section as a C function.
#[unsafe(link_section = ".init_array")]
static AT_LOAD: extern "C" fn() = {
    struct Waiter;
    impl Drop for Waiter {
        fn drop(&mut self) {
            wait_for_llvm();
        }
    }
    extern "C" fn watch_main_thread() {
        thread_local!(static WAITER: Waiter = const { Waiter });
        // SAFETY: these calls only read identifiers.
        if unsafe { libc::gettid() == libc::getpid() } {
            WAITER.with(|_| {});
        }
    }
    watch_main_thread
};

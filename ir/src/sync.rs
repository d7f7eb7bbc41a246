//! Locks that survive `fork`. rru uses no others.
//!
//! A child has only the thread that forked, so a lock that another thread held would never be freed.
//! Therefore a thread holds a [`Pass`] while it holds or awaits a lock, and a fork waits for a moment
//! at which no other thread has one.

use crate::error::{Error, ErrorKind};
use std::cell::Cell;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread::sleep;
use std::time::{Duration, Instant};

/// A fork waits no longer, because a thread with a pass may itself be waiting for the host.
const MAX_FORK_WAIT: Duration = Duration::from_secs(2);
/// New passes give way to a fork for no longer, because a thread with a pass may be waiting for them.
const MAX_GIVE_WAY: Duration = Duration::from_millis(200);
const NAP: Duration = Duration::from_micros(100);

/// The number of threads that have a pass, or `CLOSED` during a fork.
static HOLDERS: AtomicUsize = AtomicUsize::new(0);
const CLOSED: usize = usize::MAX;
static FORKS_WAITING: AtomicUsize = AtomicUsize::new(0);
/// Set in a child whose fork could not wait, and which may have inherited a held lock.
static STRANDED: AtomicBool = AtomicBool::new(false);

thread_local! {
    static OWN_PASSES: Cell<usize> = const { Cell::new(0) };
    static HAS_CLOSED: Cell<bool> = const { Cell::new(false) };
}

/// Holds off forks. It stays on the thread that took it.
pub struct Pass(PhantomData<*const ()>);

impl Pass {
    /// In a child that may have inherited a held lock, it [unwinds](Error::unwind) with an error.
    pub fn take() -> Pass {
        if OWN_PASSES.get() == 0 {
            if STRANDED.load(SeqCst) && !std::thread::panicking() {
                let message = "the process was forked while another thread was busy in rru";
                Error::new(ErrorKind::Internal, message).unwind();
            }
            wait(MAX_GIVE_WAY, || FORKS_WAITING.load(SeqCst) == 0);
            let join = |holders: usize| (holders != CLOSED).then(|| holders + 1);
            wait(Duration::MAX, || HOLDERS.try_update(SeqCst, SeqCst, join).is_ok());
        }
        OWN_PASSES.set(OWN_PASSES.get() + 1);
        Pass(PhantomData)
    }
}

impl Drop for Pass {
    fn drop(&mut self) {
        OWN_PASSES.set(OWN_PASSES.get() - 1);
        if OWN_PASSES.get() == 0 {
            HOLDERS.fetch_sub(1, SeqCst);
        }
    }
}

/// Gives whether `is_done` held in time.
fn wait(most: Duration, is_done: impl Fn() -> bool) -> bool {
    let mut started = None;
    while !is_done() {
        if started.get_or_insert_with(Instant::now).elapsed() > most {
            return false;
        }
        sleep(NAP);
    }
    true
}

/// This thread's part of `HOLDERS`.
fn own_share() -> usize {
    OWN_PASSES.get().min(1)
}

/// The first handler for `pthread_atfork`.
pub extern "C" fn before_fork() {
    FORKS_WAITING.fetch_add(1, SeqCst);
    let close = || HOLDERS.compare_exchange(own_share(), CLOSED, SeqCst, SeqCst).is_ok();
    HAS_CLOSED.set(wait(MAX_FORK_WAIT, close));
}

/// The second handler for `pthread_atfork`.
pub extern "C" fn after_fork_in_parent() {
    if HAS_CLOSED.get() {
        HOLDERS.store(own_share(), SeqCst);
    }
    FORKS_WAITING.fetch_sub(1, SeqCst);
}

/// The third handler for `pthread_atfork`.
pub extern "C" fn after_fork_in_child() {
    STRANDED.fetch_or(!HAS_CLOSED.get(), SeqCst);
    HOLDERS.store(own_share(), SeqCst);
    FORKS_WAITING.store(0, SeqCst);
}

/// A lock that is not poisoned by a panic.
#[derive(Debug, Default)]
pub struct Mutex<T>(parking_lot::Mutex<T>);

/// A held [`Mutex`].
pub struct MutexGuard<'a, T> {
    // Fields drop in order, so the lock goes before the pass.
    guard: parking_lot::MutexGuard<'a, T>,
    _pass: Pass,
}

impl<T> Mutex<T> {
    /// What it guards.
    pub fn into_inner(self) -> T {
        self.0.into_inner()
    }

    /// A free lock.
    pub const fn new(value: T) -> Mutex<T> {
        Mutex(parking_lot::Mutex::new(value))
    }

    /// Waits for the lock.
    pub fn lock(&self) -> MutexGuard<'_, T> {
        let pass = Pass::take();
        MutexGuard { guard: self.0.lock(), _pass: pass }
    }

    /// Takes the lock if it is free.
    pub fn try_lock(&self) -> Option<MutexGuard<'_, T>> {
        let pass = Pass::take();
        Some(MutexGuard { guard: self.0.try_lock()?, _pass: pass })
    }

    /// Takes the lock if it comes free in time.
    pub fn try_lock_for(&self, most: Duration) -> Option<MutexGuard<'_, T>> {
        let pass = Pass::take();
        Some(MutexGuard { guard: self.0.try_lock_for(most)?, _pass: pass })
    }

    /// The value, of a lock that nothing else can reach.
    pub fn get_mut(&mut self) -> &mut T {
        self.0.get_mut()
    }
}

impl<T> Deref for MutexGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.guard
    }
}

impl<T> DerefMut for MutexGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.guard
    }
}

/// A value that is set once. Reading it takes no lock.
#[derive(Clone, Debug)]
pub struct OnceLock<T>(std::sync::OnceLock<T>);

impl<T> OnceLock<T> {
    /// With no value yet.
    pub const fn new() -> OnceLock<T> {
        OnceLock(std::sync::OnceLock::new())
    }

    /// The value, if it is set.
    #[inline]
    pub fn get(&self) -> Option<&T> {
        self.0.get()
    }

    /// The value, which one caller makes while any others wait.
    #[inline]
    pub fn get_or_init(&self, make: impl FnOnce() -> T) -> &T {
        self.0.get().unwrap_or_else(|| {
            let _pass = Pass::take();
            self.0.get_or_init(make)
        })
    }

    /// Sets the value, or gives it back if there is one.
    pub fn set(&self, value: T) -> Result<(), T> {
        let _pass = Pass::take();
        self.0.set(value)
    }
}

impl<T> Default for OnceLock<T> {
    fn default() -> OnceLock<T> {
        OnceLock::new()
    }
}

/// A static that is made at its first use.
pub struct LazyLock<T> {
    value: OnceLock<T>,
    make: fn() -> T,
}

impl<T> LazyLock<T> {
    /// With no value yet.
    pub const fn new(make: fn() -> T) -> LazyLock<T> {
        LazyLock { value: OnceLock::new(), make }
    }
}

impl<T> Deref for LazyLock<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.value.get_or_init(self.make)
    }
}

//! What native code runs on: one stack and one heap for each thread.
//!
//! - Words never leave a call or a thread. Values go in and come out, and the heap is emptied when
//!   the outermost call ends. A routine that calls native code again shares the stack and the heap.
//! - Native code never checks its stack. Each level of a recursion ticks, frames have a known
//!   bound, and each poll makes sure of room for all the frames that can come before the next.
//! - Nothing unwinds through native code. A helper catches panics and leaves its error here; each
//!   function then returns `Word::FAIL` with negative fuel.
//! - The collector runs only as a helper's last act, and its result is a root, or before it takes
//!   a large block, and its operands are. So Rust code never holds a word that the collector cannot see.
//! - The memory limit counts the stack in use and what the last collection found alive.

pub mod collections;
pub mod direct;
mod export;
pub mod fuel;
mod heap;
pub mod helpers;
mod holdings;
mod import;
mod integers;
mod limbs;
mod loans;
mod order;
pub mod profile;
mod region;
pub mod slots;
mod symbols;
mod table;
pub mod word;

pub use symbols::Symbols;

use heap::Heap;
use region::{Region, stack_position};
use rru_ir::arith::Dialect;
use rru_ir::error::{Error, ErrorKind, Result};
use rru_ir::meter::Meter;
use rru_ir::value::Value;
use std::cell::Cell;
use std::mem::{forget, offset_of, replace};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::{null, null_mut, with_exposed_provenance_mut};
use word::Word;

#[cfg(not(all(unix, any(target_arch = "x86_64", target_arch = "aarch64"))))]
compile_error!("rru's native code needs a Unix system on x86-64 or AArch64");

/// The stack that a helper, and so a host's function, can count on.
const HELPER_STACK: usize = 8 << 20;

/// The fields that native code uses, as offsets in the [`Runtime`].
pub const NEXT_CELL: i32 = offset_of!(Runtime, heap.next) as i32;
pub const CELL_LIMIT: i32 = offset_of!(Runtime, heap.limit) as i32;
pub const SCRATCH: i32 = offset_of!(Runtime, scratch) as i32;
pub const METER: i32 = offset_of!(Runtime, call.meter) as i32;
pub const BUFFER: i32 = offset_of!(Runtime, buffer_start) as i32;

/// Takes the fuel and the runtime, whose buffer has the inputs.
pub type Entry = unsafe extern "C" fn(i64, *mut Runtime) -> Returned;

#[repr(C)]
pub struct Returned {
    /// The first output, or anything but `Word::FAIL` if there is none. The others are in the buffer.
    first: Word,
    fuel: i64,
}

/// How a call without an error ended. It is a whole word, so that a result with one comes back in
/// registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(usize)]
pub enum Ending {
    Failure,
    Success,
}

/// What some code needs of the runtime.
pub struct Needs {
    pub symbols: Symbols,
    pub dialect: &'static dyn Dialect,
    pub buffer_words: usize,
    pub ticks_between_polls: usize,
    /// In bytes.
    pub stack_between_polls: usize,
}

/// The part of a program that running code may ask to have compiled.
pub trait Units {
    /// Gives the address of a unit, which may have no code yet.
    fn address(&self, unit: usize, meter: &Meter) -> Result<usize>;

    /// Notes a poll in a unit.
    fn heat(&self, unit: usize);

    /// Gives a unit that has met many floats new code for them.
    fn specialise(&self, unit: usize, meter: &Meter) -> Result<()>;
}

/// Code to call.
pub struct Target<'a> {
    pub entry: Entry,
    pub needs: &'a Needs,
    pub units: &'a dyn Units,
}

thread_local! {
    static RUNNING: Cell<*mut Runtime> = const { Cell::new(null_mut()) };
    static IDLE: Cell<Option<Box<Runtime>>> = const { Cell::new(None) };
}

pub struct Runtime {
    heap: Heap,
    /// Carries words to and from routines, and outputs after the first. It is read at once.
    buffer: Vec<Word>,
    buffer_start: *mut Word,
    /// Takes the stores that native code makes to save a branch.
    scratch: Word,
    call: Call,
    error: Option<Error>,
    /// The region was asked to be this large.
    capacity: usize,
    /// The lowest that a poll has seen the stack.
    deepest: usize,
    /// What helpers have done since they last polled, in bytes touched.
    work: usize,
    /// Passes from call to call, so that short calls poll too and their code is found to be hot.
    ticks_left: usize,
}

/// The innermost call.
#[derive(Clone, Copy)]
struct Call {
    target: *const Target<'static>,
    meter: *mut Meter<'static>,
    /// Added to what the runtime holds, it gives `Meter::engine_bytes`.
    other_bytes: isize,
}

/// A call's inputs, and the places for its outputs.
pub struct Arguments<'a> {
    pub inputs: &'a [Value],
    pub outputs: &'a mut [Value],
}

/// Runs a target's entry, which has exactly these arguments.
#[inline]
pub fn call(target: &Target, arguments: &mut Arguments, meter: &mut Meter) -> Result<Ending> {
    let reserve = target.needs.stack_between_polls + HELPER_STACK;
    // The quarter is for garbage.
    let limit = meter.limits.memory_bytes;
    let capacity = limit.saturating_add(limit / 4).saturating_add(2 * reserve);
    let outer = RUNNING.get();
    // SAFETY: a running runtime is alive, and the helper that led here holds no reference to it.
    if unsafe { outer.as_ref() }.is_some_and(|outer| outer.can_nest(capacity, reserve)) {
        // SAFETY: it is running, and this is its stack.
        return unsafe { nest(outer, target, arguments, meter) };
    }
    let idle = IDLE.try_with(Cell::take).ok().flatten();
    let mut runtime = match idle.filter(|idle| idle.capacity >= capacity) {
        Some(runtime) => runtime,
        None => Runtime::new(capacity, reserve)?,
    };
    runtime.heap.reserve = reserve;
    let Region { base, end, .. } = runtime.heap.region;
    let running = &raw mut *runtime;
    RUNNING.set(running);
    // SAFETY: the region is aligned, guarded and not in use, and `enter` does not unwind.
    let ending = unsafe {
        let bottom = with_exposed_provenance_mut(base);
        psm::on_stack(bottom, end - base, || enter(running, 0, target, arguments, meter))
    };
    let outcome = runtime.outcome(ending);
    // Not `outer`: that may be another fibre's, and be over by now. A routine's helper sets its own.
    RUNNING.set(null_mut());
    if runtime.reset().is_ok() {
        // A thread that is ending keeps nothing.
        let _ = IDLE.try_with(|idle| idle.set(Some(runtime)));
    }
    outcome
}

/// # Safety
/// As [`enter`].
#[inline(never)]
unsafe fn nest(
    runtime: *mut Runtime,
    target: &Target,
    arguments: &mut Arguments,
    meter: &mut Meter,
) -> Result<Ending> {
    if meter.headroom() == 0 {
        return Err(meter.out_of_memory());
    }
    // SAFETY: the caller's promise.
    unsafe {
        (*runtime).check_stack()?;
        let outer = (*runtime).call;
        (*runtime).heap.suspend_holdings();
        let ending = enter(runtime, (*runtime).held_bytes(), target, arguments, meter);
        (*runtime).heap.resume_holdings();
        (*runtime).call = outer;
        (*runtime).outcome(ending)
    }
}

/// `outer_bytes` is what the runtime holds for calls further out. An error is left in the runtime.
///
/// # Safety
/// The runtime is the running one, nothing refers to it, and this is its stack.
#[inline(always)]
unsafe fn enter(
    runtime: *mut Runtime,
    outer_bytes: usize,
    target: &Target,
    arguments: &mut Arguments,
    meter: &mut Meter,
) -> Ending {
    let engine_bytes = meter.engine_bytes;
    let other_bytes = engine_bytes as isize - outer_bytes as isize;
    let call = Call {
        target: std::ptr::from_ref(target).cast(),
        meter: std::ptr::from_mut(meter).cast(),
        other_bytes,
    };
    // SAFETY: the caller's promise; no reference to the runtime lasts across the native code.
    let mut ended = guarded(|| unsafe {
        let fuel = (*runtime).begin(call, arguments.inputs)?;
        let returned = (target.entry)(fuel, runtime);
        (*runtime).end(returned, arguments.outputs)
    });
    // SAFETY: the caller's promise.
    let heap = unsafe { &mut (*runtime).heap };
    if !heap.holdings.loans.is_empty() {
        let returned = guarded(|| heap.return_loans(meter));
        // An error that native code has raised comes first.
        // SAFETY: the caller's promise.
        if unsafe { (*runtime).error.is_none() } {
            ended = ended.and_then(|ending| returned.map(|()| ending));
        }
    }
    meter.engine_bytes = engine_bytes;
    ended.unwrap_or_else(|error| {
        // SAFETY: the caller's promise.
        unsafe { (*runtime).error = Some(error) };
        Ending::Failure
    })
}

#[inline(always)]
fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|panic| Err(Error::from_panic(ErrorKind::Internal, "rru", panic)))
}

impl Runtime {
    #[cold]
    fn new(capacity: usize, reserve: usize) -> Result<Box<Runtime>> {
        let region = Region::new(capacity, 2 * reserve)?;
        Ok(Box::new(Runtime {
            deepest: region.end,
            heap: Heap::new(region, reserve),
            buffer: Vec::new(),
            buffer_start: null_mut(),
            scratch: Word::NIL,
            call: Call { target: null(), meter: null_mut(), other_bytes: 0 },
            error: None,
            capacity,
            work: 0,
            ticks_left: fuel::MAX_TICKS,
        }))
    }

    /// A routine may have moved to another stack, or call with larger limits.
    fn can_nest(&self, capacity: usize, reserve: usize) -> bool {
        let Region { base, end, .. } = self.heap.region;
        let fits = capacity <= self.capacity && reserve <= self.heap.reserve;
        fits && (base..end).contains(&stack_position())
    }

    #[inline]
    fn reset(&mut self) -> Result<()> {
        let grown = self.heap.disturbed || self.deepest != self.heap.region.end;
        self.heap.reset();
        if grown {
            let deepest = replace(&mut self.deepest, self.heap.region.end);
            self.heap.region.trim(deepest)?;
        }
        Ok(())
    }

    /// Returns the fuel.
    #[inline(always)]
    fn begin(&mut self, call: Call, inputs: &[Value]) -> Result<i64> {
        self.call = call;
        let needs = self.target().needs;
        if self.buffer.len() < needs.buffer_words {
            self.buffer.resize(needs.buffer_words, Word::NIL);
            self.buffer_start = self.buffer.as_mut_ptr();
        }
        if self.heap.region.frontier + self.heap.reserve > stack_position() {
            self.check_stack()?;
        }
        for (slot, input) in self.buffer.iter_mut().zip(inputs) {
            *slot = self.heap.import(input, &needs.symbols)?;
        }
        Ok(fuel::of_ticks(self.ticks_left.min(needs.ticks_between_polls)))
    }

    #[inline(always)]
    fn end(&mut self, returned: Returned, outputs: &mut [Value]) -> Result<Ending> {
        let meter = self.meter();
        meter.single_steps += fuel::steps(returned.fuel);
        self.ticks_left = fuel::ticks(returned.fuel);
        if returned.first == Word::FAIL {
            return Ok(Ending::Failure);
        }
        self.buffer[0] = returned.first;
        for (output, &word) in outputs.iter_mut().zip(&self.buffer) {
            // Assignment would call the destructor, which `[]` does not need.
            let is_blank = matches!(output, Value::Nil);
            if !(is_blank && word.put_integer(|value| forget(replace(output, value)))) {
                *output = self.heap.export_output(word, meter)?;
            }
        }
        Ok(Ending::Success)
    }

    #[inline]
    fn outcome(&mut self, ending: Ending) -> Result<Ending> {
        if ending == Ending::Success {
            Ok(Ending::Success)
        } else {
            self.error.take().map_or(Ok(Ending::Failure), Err)
        }
    }

    #[inline]
    fn target<'a>(&self) -> &'a Target<'a> {
        // SAFETY: it is borrowed for as long as the call runs, and no caller keeps it longer.
        unsafe { &*self.call.target }
    }

    /// The call's meter, with its count of bytes brought up to date.
    #[inline]
    fn meter<'a>(&self) -> &'a mut Meter<'static> {
        // SAFETY: the call borrows it exclusively, and no caller uses one after asking again.
        let meter = unsafe { &mut *self.call.meter };
        meter.engine_bytes = self.held_bytes().saturating_add_signed(self.call.other_bytes);
        meter.value_bytes = self.heap.live_bytes;
        meter
    }

    #[inline]
    fn held_bytes(&self) -> usize {
        self.heap.live_bytes + (self.heap.region.end - stack_position())
    }

    fn check_stack(&mut self) -> Result<()> {
        self.deepest = self.deepest.min(stack_position());
        self.heap.make_room_for_stack()
    }

    /// The roots are the stack, `result`, and the first `buffered` words of the buffer.
    #[cold]
    fn collect(&mut self, result: Word, buffered: usize) -> Result<()> {
        let roots = self.buffer[..buffered].to_vec();
        self.collect_keeping(roots.into_iter().chain([result]))
    }

    /// The roots are the stack, and these.
    #[cold]
    fn collect_keeping(&mut self, roots: impl Iterator<Item = Word>) -> Result<()> {
        self.heap.collect(roots);
        let meter = self.meter();
        self.heap.allow(self.held_bytes(), meter.headroom());
        if meter.headroom() == 0 { Err(meter.out_of_memory()) } else { meter.poll() }
    }
}

//! One thread's address space: cells grow up from the bottom, and the stack down from the top.
//! A guard lies between them. Only the pages that are touched take memory.

use crate::system::allocation_limit;
use rru_ir::error::{Error, ErrorKind, Result};
use rru_ir::sync::Mutex;
use std::ops::Range;
use std::ptr::{null_mut, with_exposed_provenance_mut};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// A multiple of every page size, and the size of the guard.
pub const GRAIN: usize = 64 << 10;
/// Either end uses small pages for this much, so that a short call stays small.
const SMALL_PAGES: usize = 2 << 20;
/// Either end keeps this much memory between calls.
const KEPT: usize = 16 << 20;
const LARGEST: usize = 1 << 40;

/// Linux would otherwise count the whole region against its memory. Not every system has the flag.
#[cfg(target_os = "linux")]
const UNRESERVED: libc::c_int = libc::MAP_NORESERVE;
#[cfg(not(target_os = "linux"))]
const UNRESERVED: libc::c_int = 0;

/// The size of all threads' regions together.
static MAPPED: AtomicUsize = AtomicUsize::new(0);

pub struct Region {
    pub base: usize,
    /// Where the cells end and the guard starts.
    pub frontier: usize,
    pub end: usize,
}

impl Region {
    /// Takes less than `wanted`, but at least `needed`, if the system refuses.
    pub fn new(wanted: usize, needed: usize) -> Result<Region> {
        static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
        let _turn = ONE_AT_A_TIME.lock();
        let mut bytes = wanted.min(LARGEST).min(fair_share());
        loop {
            bytes = bytes.max(needed).next_multiple_of(GRAIN);
            let access = libc::PROT_READ | libc::PROT_WRITE;
            let flags = libc::MAP_PRIVATE | libc::MAP_ANON | UNRESERVED;
            // SAFETY: a new anonymous mapping overlaps nothing.
            let start = unsafe { libc::mmap(null_mut(), bytes, access, flags, -1, 0) };
            if start != libc::MAP_FAILED {
                MAPPED.fetch_add(bytes, Relaxed);
                let base = start.expose_provenance();
                let mut region = Region { base, frontier: base, end: base + bytes };
                #[cfg(target_os = "linux")]
                region.advise(SMALL_PAGES, libc::MADV_HUGEPAGE);
                return region.move_frontier(base + GRAIN).map(|()| region);
            } else if bytes < needed + GRAIN {
                return Err(refused());
            }
            bytes /= 2;
        }
    }

    /// The new guard must lie below the stack in use and above the cells in use.
    pub fn move_frontier(&mut self, frontier: usize) -> Result<()> {
        let protect = |address, access| {
            // SAFETY: both guards are inside the mapping, and hold nothing.
            unsafe { libc::mprotect(with_exposed_provenance_mut(address), GRAIN, access) == 0 }
        };
        if !protect(self.frontier, libc::PROT_READ | libc::PROT_WRITE)
            || !protect(frontier, libc::PROT_NONE)
        {
            return Err(refused());
        }
        self.frontier = frontier;
        Ok(())
    }

    /// Between calls, gives back the memory of a large one, whose stack reached `deepest`.
    pub fn trim(&mut self, deepest: usize) -> Result<()> {
        if self.frontier > self.base + KEPT {
            self.move_frontier(self.base + KEPT)?;
        } else if deepest >= self.end - KEPT {
            return Ok(());
        }
        self.advise(KEPT, libc::MADV_DONTNEED);
        Ok(())
    }

    /// Advises on all but `margin` at either end. The system is free to ignore it.
    fn advise(&self, margin: usize, advice: libc::c_int) {
        let bytes = (self.end - self.base).saturating_sub(2 * margin);
        // SAFETY: no call is running, so nothing in the mapping is in use.
        unsafe { libc::madvise(with_exposed_provenance_mut(self.base + margin), bytes, advice) };
    }
}

impl Drop for Region {
    fn drop(&mut self) {
        // SAFETY: this is the whole mapping, and no call is running on it.
        unsafe { libc::munmap(with_exposed_provenance_mut(self.base), self.end - self.base) };
        MAPPED.fetch_sub(self.end - self.base, Relaxed);
    }
}

/// Where address space is limited, a region leaves some for later threads, and all of them leave a
/// quarter for the host, whose allocator would abort.
fn fair_share() -> usize {
    let for_regions = allocation_limit() / 4 * 3;
    for_regions.saturating_sub(MAPPED.load(Relaxed)) / 2
}

fn refused() -> Error {
    let cause = std::io::Error::last_os_error();
    Error::new(ErrorKind::Memory, format!("the system gave no memory for the call: {cause}"))
}

/// The registers that a caller may have left words in.
#[inline(always)]
pub fn saved_registers() -> [usize; 12] {
    let mut saved = [0; 12];
    // SAFETY: it writes only to the array.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::asm!(
            "mov [rax], rbx", "mov [rax + 8], rbp", "mov [rax + 16], r12",
            "mov [rax + 24], r13", "mov [rax + 32], r14", "mov [rax + 40], r15",
            in("rax") saved.as_mut_ptr(), options(nostack),
        );
    }
    // SAFETY: it writes only to the array. The clobbers make the compiler put the vector
    // registers that a callee saves on the stack.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        std::arch::asm!(
            "stp x19, x20, [x0]", "stp x21, x22, [x0, 16]", "stp x23, x24, [x0, 32]",
            "stp x25, x26, [x0, 48]", "stp x27, x28, [x0, 64]", "stp x29, x30, [x0, 80]",
            in("x0") saved.as_mut_ptr(), out("v8") _, out("v9") _, out("v10") _, out("v11") _,
            out("v12") _, out("v13") _, out("v14") _, out("v15") _, options(nostack),
        );
    }
    saved
}

/// Tells Valgrind, if it is watching, that reading the unwritten parts of this stack is meant.
pub fn declare_readable(stack: &Range<usize>) {
    const MAKE_MEM_DEFINED: usize = 0x4d43_0002;
    let request = [MAKE_MEM_DEFINED, stack.start, stack.len(), 0, 0, 0];
    // SAFETY: on a real processor these instructions change only the flags.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::asm!(
            "rol rdi, 3", "rol rdi, 13", "rol rdi, 61", "rol rdi, 51", "xchg rbx, rbx",
            in("rax") request.as_ptr(), inout("rdx") 0usize => _, options(nostack),
        );
    }
    // SAFETY: on a real processor these instructions change nothing.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        std::arch::asm!(
            "ror x12, x12, 3", "ror x12, x12, 13", "ror x12, x12, 51", "ror x12, x12, 61",
            "orr x10, x10, x10",
            in("x4") request.as_ptr(), inout("x3") 0usize => _, options(nostack),
        );
    }
}

/// An address in the caller's frame.
#[inline(always)]
pub fn stack_position() -> usize {
    let marker = std::mem::MaybeUninit::<u8>::uninit();
    marker.as_ptr().addr()
}

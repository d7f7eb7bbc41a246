//! The elements of arrays, as words.
//!
//! An array is a cell with the address of its slots and its length. The slots are a block outside
//! the heap, which starts with its capacity. Both counts are small integers, so that native code
//! compares an index with them as it is.
//!
//! ```text
//! word --> [ slots | 2 * length ]
//!              |
//!              v
//! [ 2 * capacity | element 0 | element 1 | ... ]
//! ```

use super::word::Word;
use rru_ir::error::{Error, ErrorKind, Result};
use std::ptr::{null_mut, with_exposed_provenance_mut};

/// Offsets in an array's cell.
pub const SLOTS: i32 = 0;
pub const LENGTH: i32 = 8;
/// An offset from its slots.
pub const CAPACITY: i32 = -8;

/// The allocator's own use, and the array's entry in the heap's list.
const BLOCK_OVERHEAD: usize = 24;
/// From this size on, page faults cost more than the stores that cause them.
const HUGE_PAGE: usize = 2 << 20;

/// The block of every array that has never had an element.
static NO_SLOTS: [Word; 1] = [Word(0)];

/// The cell of a live array. A slice of its elements lasts until the array next changes.
#[derive(Clone, Copy)]
pub struct Slots(*mut Header);

#[repr(C)]
struct Header {
    slots: *mut Word,
    length: Word,
}

/// The memory that a block with room for so many elements takes.
pub fn block_bytes(capacity: usize) -> usize {
    capacity.saturating_mul(size_of::<Word>()).saturating_add(BLOCK_OVERHEAD)
}

/// The cell of an array with no elements.
pub fn empty_cell() -> [i64; 2] {
    [NO_SLOTS.as_ptr_range().end.expose_provenance() as i64, 0]
}

impl Slots {
    /// The word points into an array's cell, which the collector has not freed.
    #[inline]
    pub(super) fn of(array: Word) -> Slots {
        Slots(with_exposed_provenance_mut(array.address()))
    }

    #[inline]
    fn header<'a>(self) -> &'a mut Header {
        // SAFETY: the cell is alive and this thread's, and no caller keeps two such references.
        unsafe { &mut *self.0 }
    }

    #[inline]
    pub fn len(self) -> usize {
        self.header().length.0 as usize / 2
    }

    #[inline]
    pub fn capacity(self) -> usize {
        // SAFETY: a block starts with its capacity.
        unsafe { self.header().slots.sub(1).read().0 as usize / 2 }
    }

    #[inline]
    pub fn elements<'a>(self) -> &'a mut [Word] {
        // SAFETY: the slots up to the length are written, and are this array's alone.
        unsafe { std::slice::from_raw_parts_mut(self.header().slots, self.len()) }
    }

    /// Adds copies of a word, for which there must be room.
    #[inline]
    pub fn extend(self, word: Word, count: usize) {
        let length = self.len();
        assert!(count <= self.capacity() - length);
        for index in length..length + count {
            // SAFETY: the slot is within the capacity.
            unsafe { self.header().slots.add(index).write(word) };
        }
        self.header().length.0 += 2 * count as i64;
    }

    pub fn pop(self) -> Option<Word> {
        let last = *self.elements().last()?;
        self.header().length.0 -= 2;
        Some(last)
    }

    /// Makes room for so many elements in all.
    #[inline]
    pub fn grow(self, capacity: usize) -> Result<()> {
        if capacity <= self.capacity() {
            return Ok(());
        }
        let bytes = capacity.saturating_add(1).saturating_mul(size_of::<Word>());
        // SAFETY: the old block is null or from this allocator, and it is kept if this fails.
        let block = unsafe { libc::realloc(self.block(), bytes) }.cast::<Word>();
        if block.is_null() {
            return Err(Error::new(ErrorKind::Memory, "the system gave no memory for an array"));
        }
        if bytes >= 2 * HUGE_PAGE {
            prefer_huge_pages(block.cast(), bytes);
        }
        // SAFETY: the block has a word for the capacity, and the slots follow it.
        unsafe {
            block.write(Word(2 * capacity as i64));
            self.header().slots = block.add(1);
        }
        Ok(())
    }

    /// Nothing may use the array afterwards.
    pub fn free(self) {
        // SAFETY: the block is null or from this allocator.
        unsafe { libc::free(self.block()) };
    }

    fn block(self) -> *mut libc::c_void {
        if self.capacity() == 0 { null_mut() } else { self.header().slots.wrapping_sub(1).cast() }
    }
}

/// The advice covers whole pages, so that the block stays one mapping and can grow with no copy.
pub fn prefer_huge_pages(_block: *mut u8, _bytes: usize) {
    // SAFETY: the advice changes no contents, and the system is free to refuse it.
    #[cfg(target_os = "linux")]
    unsafe {
        let offset = _block.addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
        libc::madvise(_block.wrapping_sub(offset).cast(), _bytes + offset, libc::MADV_HUGEPAGE);
    }
}

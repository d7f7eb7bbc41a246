//! Cells, boxes, arrays and their collector: conservative marking, and sweeping as cells are handed out.
//!
//! Nothing moves. Any word of the stack or of a saved register that points into a cell keeps it,
//! so native code needs no stack maps. A false pointer, or a dead variable that is still in a
//! frame, keeps garbage, which nothing reads.

use super::holdings::Holdings;
use super::region::{GRAIN, Region, declare_readable, saved_registers, stack_position};
use super::slots::{self, Slots, block_bytes};
use super::word::{ARRAY, BIG, CELL_BYTES, Constant, SYMBOL, Word, box_mark};
use rru_ir::error::{Error, ErrorKind, Result};
use rru_ir::value::{Value, reachable_bytes};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::ptr::{with_exposed_provenance, with_exposed_provenance_mut};

/// The most cells handed out at once. The tests collect all the time.
const RUN_CELLS: usize = if cfg!(test) { 2 } else { GRAIN / CELL_BYTES };
/// The bytes made before the first collection: few enough to stay in the processor's cache.
const MIN_ALLOWANCE: usize = if cfg!(test) { 64 } else { 512 << 10 };
const BOX_BYTES: usize = size_of::<Value>() + size_of::<Word>();
/// Tables keep room for this many entries between calls.
const KEPT_ENTRIES: usize = 1 << 14;

pub struct Heap {
    /// The free cells that are being handed out, by native code too.
    pub next: usize,
    pub limit: usize,
    pub region: Region,
    /// The cells stay this far below the stack.
    pub reserve: usize,
    /// The index of the first cell that the sweep has not reached.
    swept: usize,
    /// No cell from this index on has been handed out in this call.
    used: usize,
    marks: Bits,
    /// The boxes and their values. A box's cell holds its index here, and its opened form or zero.
    boxes: Vec<Word>,
    values: Vec<Value>,
    /// The arrays, and which cells are theirs.
    arrays: Vec<Word>,
    is_array: Bits,
    /// The cells that the limbs of an integer follow.
    has_limbs: Bits,
    /// What the innermost call keeps, and what those around it do.
    pub holdings: Holdings,
    pub outer_holdings: Vec<Holdings>,
    /// The cells that have been made into values, and the values of some that were made twice.
    pub exported: Bits,
    pub exports: FxHashMap<usize, Value>,
    /// As of the last collection.
    pub live_bytes: usize,
    pub made_bytes: usize,
    allowance: usize,
    /// Whether anything but `next` has changed since the last reset.
    pub disturbed: bool,
}

/// One bit for each cell. Those past the end are clear.
#[derive(Default)]
pub struct Bits(Vec<u64>);

impl Bits {
    #[inline]
    pub fn get(&self, index: usize) -> bool {
        self.0.get(index / 64).is_some_and(|bits| bits >> (index % 64) & 1 == 1)
    }

    /// Returns whether the bit was clear.
    #[inline]
    pub fn set(&mut self, index: usize) -> bool {
        if index / 64 >= self.0.len() {
            self.0.resize(index / 64 + 8, 0);
        }
        let (bits, bit) = (&mut self.0[index / 64], 1 << (index % 64));
        std::mem::replace(bits, *bits | bit) & bit == 0
    }

    /// Clears the bits that are clear in the other, as far as that goes.
    fn keep_only(&mut self, other: &Bits) {
        self.0.iter_mut().zip(&other.0).for_each(|(bits, kept)| *bits &= kept);
    }

    /// The first index from `start` whose bit is `wanted`, or else `end`.
    fn find(&self, wanted: bool, mut start: usize, end: usize) -> usize {
        while start < end {
            let bits = self.0.get(start / 64).copied().unwrap_or(0);
            match (if wanted { bits } else { !bits }) >> (start % 64) {
                0 => start = (start | 63) + 1,
                found => return end.min(start + found.trailing_zeros() as usize),
            }
        }
        end
    }
}

impl Heap {
    pub fn new(region: Region, reserve: usize) -> Heap {
        Heap {
            next: region.base,
            limit: region.base + RUN_CELLS * CELL_BYTES,
            region,
            reserve,
            swept: RUN_CELLS,
            used: RUN_CELLS,
            marks: Bits::default(),
            boxes: Vec::new(),
            values: Vec::new(),
            arrays: Vec::new(),
            is_array: Bits::default(),
            has_limbs: Bits::default(),
            holdings: Holdings::default(),
            outer_holdings: Vec::new(),
            exported: Bits::default(),
            exports: FxHashMap::default(),
            live_bytes: 0,
            made_bytes: 0,
            allowance: MIN_ALLOWANCE,
            disturbed: false,
        }
    }

    /// Frees everything.
    #[inline]
    pub fn reset(&mut self) {
        self.next = self.region.base;
        if self.disturbed {
            self.reset_tables();
        }
    }

    fn reset_tables(&mut self) {
        fn empty<T>(table: &mut Vec<T>) {
            table.clear();
            table.shrink_to(KEPT_ENTRIES);
        }
        self.limit = self.next + RUN_CELLS * CELL_BYTES;
        (self.swept, self.used, self.disturbed) = (RUN_CELLS, RUN_CELLS, false);
        (self.live_bytes, self.made_bytes, self.allowance) = (0, 0, MIN_ALLOWANCE);
        empty(&mut self.marks.0);
        empty(&mut self.exported.0);
        self.arrays.iter().for_each(|&array| Slots::of(array).free());
        empty(&mut self.arrays);
        empty(&mut self.is_array.0);
        empty(&mut self.has_limbs.0);
        self.holdings = Holdings::default();
        empty(&mut self.boxes);
        empty(&mut self.values);
        self.exports = FxHashMap::default();
    }

    /// Starts a call within the one that is running.
    pub fn suspend_holdings(&mut self) {
        self.outer_holdings.push(std::mem::take(&mut self.holdings));
    }

    pub fn resume_holdings(&mut self) {
        self.holdings = self.outer_holdings.pop().expect("they were suspended");
    }

    /// The index of the cell that an address is in; `used` or more if it is in none.
    #[inline]
    pub fn index(&self, address: usize) -> usize {
        address.wrapping_sub(self.region.base) / CELL_BYTES
    }

    #[inline]
    pub fn contains(&self, word: Word) -> bool {
        self.index(word.address()) < self.used
    }

    /// Never collects, so the caller's words need not be roots.
    #[inline]
    pub fn cell(&mut self, tag: i64, contents: [i64; 2]) -> Result<Word> {
        if self.next == self.limit {
            self.sweep()?;
        }
        let word = Word::tagged(self.next, tag);
        self.next += CELL_BYTES;
        write(word, contents);
        Ok(word)
    }

    /// The address of the next free cell, with at least so many in a row. It takes none of them.
    #[inline]
    pub fn free_run(&mut self, cells: usize) -> Result<usize> {
        while self.limit - self.next < cells * CELL_BYTES {
            // If the gaps that are passed over counted, they alone could bring on each collection.
            self.made_bytes = self.made_bytes.saturating_sub(self.limit - self.next);
            self.sweep_for(cells.max(RUN_CELLS))?;
        }
        Ok(self.next)
    }

    /// Makes an integer of the next free cell, and of the limbs that have been written after it.
    #[inline]
    pub fn take_limbs(&mut self, is_negative: bool, count: usize) -> Word {
        let word = Word::tagged(self.next, BIG);
        write(word, [if is_negative { -2 } else { 2 }, 2 * count as i64]);
        self.has_limbs.set(self.index(self.next));
        self.next += (1 + count.div_ceil(2)) * CELL_BYTES;
        self.disturbed = true;
        word
    }

    /// `bytes` is the memory that the value newly holds.
    pub fn boxed(&mut self, tag: i64, value: &Value, bytes: usize) -> Result<Word> {
        let word = self.cell(tag, [2 * self.values.len() as i64, box_mark(value)])?;
        self.boxes.push(word);
        self.values.push(value.clone());
        self.made_bytes += BOX_BYTES + bytes;
        self.disturbed = true;
        Ok(word)
    }

    /// An empty array with room for so many elements.
    #[inline]
    pub fn array(&mut self, capacity: usize) -> Result<Word> {
        let word = self.cell(ARRAY, slots::empty_cell())?;
        self.arrays.push(word);
        self.is_array.set(self.index(word.address()));
        self.disturbed = true;
        self.grow_array(word, capacity).map(|()| word)
    }

    /// Makes room in an array for so many elements in all.
    #[inline]
    pub fn grow_array(&mut self, array: Word, capacity: usize) -> Result<()> {
        let slots = Slots::of(array);
        let added = capacity.saturating_sub(slots.capacity());
        slots.grow(capacity)?;
        self.made_bytes += block_bytes(added);
        Ok(())
    }

    /// Whether it is `[]`, or an atom of the code that is running. No other word equals it.
    #[inline]
    pub fn is_program_atom(&self, word: Word) -> bool {
        word == Word::NIL || word.tag() == SYMBOL && !self.contains(word) && word.cell()[1].0 == 0
    }

    #[inline]
    pub fn unbox(&self, word: Word) -> &Value {
        if self.contains(word) {
            return &self.values[word.cell()[0].0 as usize / 2];
        }
        // SAFETY: a box outside the heap is a constant of the code that is running.
        unsafe { &(*with_exposed_provenance::<Constant>(word.address())).value }
    }

    /// Constants are shared between threads, and so are opened afresh each time.
    pub fn remember_opened(&mut self, lazy: Word, opened: Word) {
        if self.contains(lazy) {
            write(lazy, [lazy.cell()[0].0, opened.0]);
        }
    }

    /// Finds the next run of free cells.
    pub fn sweep(&mut self) -> Result<()> {
        self.sweep_for(RUN_CELLS)
    }

    fn sweep_for(&mut self, most: usize) -> Result<()> {
        let start = self.marks.find(false, self.swept, self.used);
        let end = self.marks.find(true, start, start + most);
        let Region { base, frontier, .. } = self.region;
        if base + end * CELL_BYTES > frontier {
            let frontier = frontier + ((frontier - base) / 2).next_multiple_of(4 * GRAIN);
            let highest = stack_position().saturating_sub(self.reserve) / GRAIN * GRAIN;
            if base + end * CELL_BYTES > highest {
                return Err(exhausted());
            }
            self.region.move_frontier(frontier.min(highest))?;
        }
        (self.next, self.limit) = (base + start * CELL_BYTES, base + end * CELL_BYTES);
        (self.swept, self.used, self.disturbed) = (end, self.used.max(end), true);
        self.made_bytes += self.limit - self.next;
        Ok(())
    }

    /// Makes sure that the stack may grow until the next poll, at the cost of unused cells.
    pub fn make_room_for_stack(&mut self) -> Result<()> {
        let highest = stack_position().saturating_sub(self.reserve);
        if self.region.frontier <= highest {
            return Ok(());
        }
        let lowest = self.region.base + (self.used * CELL_BYTES).next_multiple_of(GRAIN);
        if lowest > highest { Err(exhausted()) } else { self.region.move_frontier(lowest) }
    }

    #[inline]
    pub fn is_due(&self) -> bool {
        self.made_bytes >= self.allowance
    }

    /// Paces the next collection: it is paid for by what is made, and comes before the limit.
    pub fn allow(&mut self, held_bytes: usize, headroom: usize) {
        self.allowance = (2 * held_bytes).min(headroom).max(held_bytes / 16).max(MIN_ALLOWANCE);
    }

    /// Must run on the region's stack.
    #[inline(never)]
    pub fn collect(&mut self, roots: impl Iterator<Item = Word>) {
        // A register that this function has reused was first saved in its frame.
        let registers = saved_registers();
        self.marks.0.clear();
        self.marks.0.resize(self.used.div_ceil(64), 0);
        let stack = psm::stack_pointer().addr()..self.region.end;
        declare_readable(&stack);
        let stack = stack.step_by(8).map(|address| {
            // SAFETY: this part of the stack is mapped, and any bits make a word.
            unsafe { with_exposed_provenance::<usize>(address).read_volatile() }
        });
        let mut pending = VecDeque::new();
        self.suspend_holdings();
        let mut holdings = std::mem::take(&mut self.outer_holdings);
        let held = holdings.iter().flat_map(Holdings::roots);
        let roots = roots.chain(held).filter(|root| !root.is_small());
        for root in stack.chain(registers).chain(roots.map(|root| root.0 as usize)) {
            if self.index(root) < self.used {
                self.mark(Word(root as i64), &mut pending);
            }
        }
        let mut outside_bytes = self.free_unmarked_arrays();
        for holdings in &mut holdings {
            holdings.retain_loans(|array, _| self.marks.get(self.index(array.address())));
            outside_bytes += holdings.bytes();
        }
        self.outer_holdings = holdings;
        self.resume_holdings();
        self.drop_unmarked();
        let cells: usize = self.marks.0.iter().map(|bits| bits.count_ones() as usize).sum();
        self.values.extend(self.exports.values().cloned());
        self.live_bytes =
            cells * CELL_BYTES + self.values.len() * BOX_BYTES + reachable_bytes(&self.values);
        self.live_bytes += outside_bytes;
        self.values.truncate(self.boxes.len());
        (self.limit, self.swept, self.made_bytes, self.disturbed) = (self.next, 0, 0, true);
        if cfg!(test) {
            let free = (0..self.used).filter(|&index| !self.marks.get(index));
            free.for_each(|i| write(Word::tagged(self.region.base + i * CELL_BYTES, 0), [-1; 2]));
        }
    }

    /// Breadth first, so that the processor can wait for many cells at once.
    fn mark(&mut self, root: Word, pending: &mut VecDeque<Word>) {
        let mut next = Some(root).filter(|root| self.marks.set(self.index(root.address())));
        while let Some(word) = next.take().or_else(|| pending.pop_front()) {
            let cell = word.cell();
            // A root's tag says nothing, since it may be any address in the cell.
            let index = self.index(word.address());
            if self.has_limbs.get(index) {
                let cells = (cell[1].0 as usize / 2).div_ceil(2);
                (1..=cells).for_each(|offset| _ = self.marks.set(index + offset));
                continue;
            }
            let is_array = self.is_array.get(index);
            for &field in if is_array { &*Slots::of(word).elements() } else { &cell[..] } {
                if field.is_small() || !self.contains(field) {
                    continue;
                } else if self.marks.set(self.index(field.address())) {
                    if next.is_none() && pending.is_empty() {
                        next = Some(field);
                    } else {
                        prefetch(field);
                        pending.push_back(field);
                    }
                }
            }
        }
    }

    /// Gives the bytes of the blocks that are left.
    fn free_unmarked_arrays(&mut self) -> usize {
        let mut bytes = 0;
        let mut arrays = std::mem::take(&mut self.arrays);
        arrays.retain(|&array| {
            let is_live = self.marks.get(self.index(array.address()));
            match is_live {
                true => bytes += block_bytes(Slots::of(array).capacity()),
                false => Slots::of(array).free(),
            }
            is_live
        });
        self.arrays = arrays;
        self.is_array.keep_only(&self.marks);
        bytes
    }

    fn drop_unmarked(&mut self) {
        let mut kept = 0;
        for index in 0..self.boxes.len() {
            let word = self.boxes[index];
            if self.marks.get(self.index(word.address())) {
                write(word, [2 * kept as i64, word.cell()[1].0]);
                self.boxes[kept] = word;
                self.values.swap(kept, index);
                kept += 1;
            }
        }
        self.boxes.truncate(kept);
        self.values.truncate(kept);
        self.exports.retain(|&index, _| self.marks.get(index));
        self.has_limbs.keep_only(&self.marks);
        self.exported.keep_only(&self.marks);
    }
}

#[inline]
fn write(cell: Word, contents: [i64; 2]) {
    // SAFETY: every caller names a cell below the frontier of this thread's region.
    unsafe { with_exposed_provenance_mut::<[i64; 2]>(cell.address()).write(contents) }
}

#[inline]
fn prefetch(_cell: Word) {
    // SAFETY: a prefetch has no effect, and every x86-64 processor has it.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(with_exposed_provenance(_cell.address()));
    }
}

pub fn exhausted() -> Error {
    Error::new(ErrorKind::Memory, "the memory limit was reached: no room is left for the call")
}

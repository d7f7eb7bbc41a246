//! Arrays on their way between values and words.
//!
//! While a call runs, the elements of every array that it has seen are words. An array that comes
//! in lends its elements, and one that goes out gets a handle that reads them where they are. So an
//! array is converted once at each end of the call, however often routines see it in between.

use super::heap::{Heap, exhausted};
use super::holdings::{Holdings, Loan};
use super::slots::{Slots, block_bytes};
use super::word::Word;
use super::{RUNNING, Runtime, Symbols};
use rru_ir::error::{Error, ErrorKind, Result};
use rru_ir::meter::{Limits, Meter};
use rru_ir::value::{Array, Borrower, Value};
use rustc_hash::FxHashSet;
use std::mem::take;
use std::sync::Arc;

/// For work that cannot be left half done.
const NO_LIMITS: Limits = Limits { time: None, memory_bytes: usize::MAX };

impl Heap {
    /// The word of an array. Any arrays among its elements come in with it.
    pub fn import_array(&mut self, array: &Array, symbols: &Symbols) -> Result<Word> {
        let word = self.borrow(array)?;
        while let Some(unfilled) = self.holdings.unfilled.pop() {
            let original = take(&mut self.loan(unfilled).original);
            let filled = self.fill(unfilled, &original, symbols);
            self.loan(unfilled).original = original;
            filled.inspect_err(|_| self.holdings.unfilled.push(unfilled))?;
        }
        Ok(word)
    }

    fn borrow(&mut self, array: &Array) -> Result<Word> {
        if let Some(&word) = self.holdings.borrowed.get(&array.id()) {
            return Ok(word);
        }
        let word = self.array(0)?;
        self.open_loan(word, array.clone())?;
        self.holdings.unfilled.push(word);
        Ok(word)
    }

    /// After an error it goes on where it stopped.
    fn fill(&mut self, word: Word, items: &[Value], symbols: &Symbols) -> Result<()> {
        let slots = Slots::of(word);
        self.grow_array(word, items.len())?;
        for item in &items[slots.len()..] {
            let element = match item {
                Value::Array(inner) => self.borrow(inner)?,
                _ => self.import(item, symbols)?,
            };
            slots.extend(element, 1);
        }
        Ok(())
    }

    /// The handle of an array.
    pub fn export_array(&mut self, word: Word) -> Result<Value> {
        if !self.holdings.loans.contains_key(&word) {
            self.open_loan(word, Array::new(Vec::new()))?;
            self.holdings.unreturned.iter_mut().for_each(|words| words.push(word));
        }
        Ok(self.loan(word).handle.clone().into())
    }

    fn open_loan(&mut self, word: Word, handle: Array) -> Result<()> {
        let depth = self.outer_holdings.len();
        let native = Native { word, runtime: RUNNING.get(), depth, thread: thread_mark() };
        let original = handle.lend(Arc::new(native)).ok_or_else(in_another_call)?;
        self.holdings.borrowed.insert(handle.id(), word);
        let loan = Loan { handle, original };
        self.made_bytes += loan.bytes();
        self.holdings.loans.insert(word, loan);
        Ok(())
    }

    fn loan(&mut self, word: Word) -> &mut Loan {
        self.holdings.loans.get_mut(&word).expect("the array has a handle")
    }

    /// Gives each handle that outlives the call its elements, however the call has ended. Where
    /// they do not fit in memory, it gets those that it came in with.
    #[cold]
    pub fn return_loans(&mut self, meter: &Meter) -> Result<()> {
        let unfilled: FxHashSet<Word> = take(&mut self.holdings.unfilled).into_iter().collect();
        self.holdings
            .retain_loans(|word, loan| loan.handle.is_shared() || unfilled.contains(&word));
        self.holdings.unreturned = Some(self.holdings.loans.keys().copied().collect());
        let mut outcome = Ok(());
        let mut new_bytes = 0.0;
        while let Some(word) = self.holdings.unreturned.as_mut().and_then(Vec::pop) {
            let mut items = take(&mut self.loan(word).original);
            let mut is_changed = false;
            if !unfilled.contains(&word) {
                let added = Slots::of(word).len().saturating_sub(items.len());
                let bytes = (added * size_of::<Value>()) as f64;
                let updated = match new_bytes + bytes <= meter.workspace() {
                    true => meter.ask_system(bytes).and_then(|()| self.update(word, &mut items)),
                    false => Err(meter.too_large(new_bytes + bytes)),
                };
                new_bytes += if updated.is_ok() { bytes } else { 0.0 };
                is_changed = *updated.as_ref().unwrap_or(&false);
                outcome = outcome.and(updated.map(drop));
            }
            self.loan(word).handle.restore(items, is_changed);
        }
        self.holdings = Holdings::default();
        outcome
    }

    /// Makes the items those of the array, and gives whether any was not.
    fn update(&mut self, word: Word, items: &mut Vec<Value>) -> Result<bool> {
        let meter = Meter::new(&NO_LIMITS);
        let elements = &*Slots::of(word).elements();
        let mut is_changed = elements.len() != items.len();
        items.truncate(elements.len());
        for (item, &element) in items.iter_mut().zip(elements) {
            if Word::of_small(item) != Some(element) {
                let value = self.export(element, &meter)?;
                is_changed = is_changed || !is_identical(item, &value);
                *item = value;
            }
        }
        items.reserve_exact(elements.len() - items.len());
        for &element in &elements[items.len()..] {
            if !element.put_integer(|value| items.push(value)) {
                items.push(self.export(element, &meter)?);
            }
        }
        Ok(is_changed)
    }
}

/// It may take equal terms to differ, and so needs no walk through them.
fn is_identical(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Compound(a), Value::Compound(b)) => Arc::ptr_eq(a, b),
        (Value::List(a), Value::List(b)) => std::ptr::eq(a.run().0, b.run().0),
        (Value::Float(a), Value::Float(b)) => a.to_bits() == b.to_bits(),
        _ => a == b,
    }
}

/// What a handle reaches its elements through, when a routine or the dialect asks for them.
struct Native {
    word: Word,
    runtime: *mut Runtime,
    /// How many calls the one that holds the array is within.
    depth: usize,
    thread: usize,
}

// SAFETY: every use first checks that it is on the thread of the runtime.
unsafe impl Send for Native {}
// SAFETY: as for `Send`.
unsafe impl Sync for Native {}

/// An address that differs between live threads.
fn thread_mark() -> usize {
    RUNNING.with(|running| std::ptr::from_ref(running).addr())
}

fn in_another_call() -> Error {
    Error::new(ErrorKind::Internal, "an array is in use by another call")
}

impl Native {
    fn runtime<'a>(&self) -> Result<&'a mut Runtime> {
        if self.thread != thread_mark() {
            return Err(in_another_call());
        }
        // SAFETY: a loan ends before its call does. This thread is in code that a helper has
        // called, and a helper keeps no reference to the runtime across code that gets an array.
        let runtime = unsafe { &mut *self.runtime };
        match runtime.heap.outer_holdings.len() == self.depth {
            true => Ok(runtime),
            false => Err(in_another_call()),
        }
    }

    fn slots(&self) -> Result<Slots> {
        self.runtime().map(|_| Slots::of(self.word))
    }

    fn value(&self, element: Option<Word>) -> Result<Option<Value>> {
        let heap = &mut self.runtime()?.heap;
        element.map(|word| heap.export(word, &Meter::new(&NO_LIMITS))).transpose()
    }

    fn element(&self, value: &Value) -> Result<Word> {
        let runtime = self.runtime()?;
        runtime.heap.adopt(value, &runtime.target().needs.symbols)
    }
}

impl Borrower for Native {
    fn length(&self) -> usize {
        self.slots().unwrap_or_else(|error| error.unwind()).len()
    }

    fn get(&self, index: usize) -> Result<Option<Value>> {
        self.value(self.slots()?.elements().get(index).copied())
    }

    fn set(&self, index: usize, value: &Value) -> Result<bool> {
        let element = self.element(value)?;
        Ok(self.slots()?.elements().get_mut(index).map(|slot| *slot = element).is_some())
    }

    fn push(&self, value: &Value) -> Result<()> {
        let element = self.element(value)?;
        let slots = self.slots()?;
        if slots.len() == slots.capacity() {
            let runtime = self.runtime()?;
            let capacity = 2 * slots.len() + 1;
            if block_bytes(capacity) > runtime.capacity {
                return Err(exhausted());
            }
            runtime.heap.grow_array(self.word, capacity)?;
        }
        slots.extend(element, 1);
        Ok(())
    }

    fn pop(&self) -> Result<Option<Value>> {
        self.value(self.slots()?.pop())
    }
}

//! The helpers for arrays and tables. Native code reads and writes an array's elements itself.

use super::Runtime;
use super::helpers::{FAILED, SUCCEEDED, helper, routine, running};
use super::slots::{Slots, block_bytes};
use super::table::Table;
use super::word::{ARRAY, CONS, LAZY, SYMBOL, TERM, Word};
use rru_ir::error::{ErrorKind, Result};
use rru_ir::program::Node;
use rru_ir::value::{Compound, Value};

/// The first block of an array that grows fills a cache line.
const MIN_GROWN: usize = if cfg!(test) { 1 } else { 7 };
/// Smaller blocks are left to the collector's account.
const MIN_ADMITTED_BYTES: usize = 1 << 12;

/// Runs the operation of a `Call`, where its errors are placed.
#[inline(always)]
fn operation(node: &Node, work: impl FnOnce(&mut Runtime) -> Result<Word>) -> Word {
    helper(|| {
        let runtime = running();
        work(runtime).and_then(|result| runtime.settle(result, 0)).map_err(|error| match node {
            Node::Call { span, .. } => error.at(span),
            _ => error,
        })
    })
}

/// Here and below, `Word::ABSENT` says that the operation fails.
pub extern "C" fn new(node: &Node, length: Word, fill: Word) -> Word {
    operation(node, |runtime| {
        if !length.is_small() {
            let length = runtime.heap.export(length, runtime.meter())?;
            return match length.as_int().filter(|length| !length.is_negative()) {
                Some(length) => {
                    let bytes = length.to_f64().unwrap_or(f64::INFINITY) * size_of::<Word>() as f64;
                    Err(runtime.meter().too_large(bytes))
                }
                None => Ok(Word::ABSENT),
            };
        }
        let Ok(length) = usize::try_from(length.0 >> 1) else { return Ok(Word::ABSENT) };
        runtime.admit(block_bytes(length), &[fill])?;
        let array = runtime.heap.array(length)?;
        Slots::of(array).extend(fill, length);
        Ok(array)
    })
}

/// Pushes onto an array that is full.
pub extern "C" fn push(node: &Node, array: Word, element: Word) -> Word {
    operation(node, |runtime| {
        let length = Slots::of(array).len();
        let mut added = (length + 1).max(MIN_GROWN);
        // Near the limit, doubling would refuse an array of half the size that fits.
        if block_bytes(added) > runtime.meter().headroom() / 2 {
            added = length / 16 + 1;
        }
        runtime.admit(block_bytes(added), &[array, element])?;
        runtime.heap.grow_array(array, length + added)?;
        Slots::of(array).extend(element, 1);
        Ok(array)
    })
}

/// The length of what is not an array.
pub extern "C" fn length(_: &Node, term: Word) -> Word {
    match term.tag() {
        TERM => Word(2 * term.term().0.arity as i64),
        _ => running().boxed_term(term).map_or(Word::ABSENT, |t| Word(2 * t.args.len() as i64)),
    }
}

/// A field of what is not an array.
pub extern "C" fn get(node: &Node, term: Word, index: Word) -> Word {
    // A negative index becomes one that is too large.
    let position = if index.is_small() { index.0 as usize / 2 } else { usize::MAX };
    if term.tag() == TERM {
        return term.term().1.nth(position).unwrap_or(Word::ABSENT);
    }
    let Some(field) = running().boxed_term(term).and_then(|term| term.args.get(position)) else {
        return Word::ABSENT;
    };
    Word::of_small(field).unwrap_or_else(|| {
        let field = field.clone();
        operation(node, |runtime| runtime.heap.import(&field, &runtime.target().needs.symbols))
    })
}

pub extern "C" fn freeze(node: &Node, name: Word, array: Word) -> Word {
    operation(node, |runtime| {
        if name.tag() != SYMBOL || array.tag() != ARRAY {
            return Ok(Word::ABSENT);
        }
        let elements = &*Slots::of(array).elements();
        let (Value::Atom(name), Some((&last, others))) =
            (runtime.heap.leaf(name).into_owned(), elements.split_last())
        else {
            return Ok(Word::ABSENT);
        };
        let symbols = &runtime.target().needs.symbols;
        if let Some(functor) = symbols.functor(&name, elements.len()) {
            let mut chain = last;
            for field in others.iter().rev() {
                chain = runtime.heap.cell(CONS, [field.0, chain.0])?;
            }
            return runtime.heap.cell(TERM, [functor, chain.0]);
        }
        runtime.admit(elements.len() * size_of::<Value>(), &[array])?;
        let meter = runtime.meter();
        let mut fields = Vec::with_capacity(elements.len());
        for &element in elements {
            fields.push(runtime.heap.export(element, meter)?);
        }
        runtime.heap.adopt(&Value::compound(name, fields), symbols)
    })
}

/// Does what [`routine`] does for a look-up in the table with this number.
pub extern "C" fn look_up(node: &Node, table: usize, inputs: usize, outputs: usize) -> Word {
    let runtime = running();
    if !runtime.has_word_key(inputs) {
        return routine(node);
    }
    let table = runtime.heap.holdings.tables.get(table);
    let Some(found) = table.and_then(|table| table.get(&runtime.buffer[..inputs], outputs)) else {
        return FAILED;
    };
    runtime.buffer.iter_mut().zip(found).for_each(|(slot, &word)| *slot = word);
    SUCCEEDED
}

/// Does what [`routine`] does for a store in the table with this number.
pub extern "C" fn store(node: &Node, table: usize, inputs: usize, outputs: usize) -> Word {
    if !running().has_word_key(inputs) {
        return routine(node);
    }
    let width = inputs + outputs;
    operation(node, |runtime| {
        if runtime.heap.holdings.tables.get(table).is_none_or(Table::is_full) {
            runtime.grow_table(table, inputs, width)?;
        }
        runtime.heap.holdings.tables[table].insert(&runtime.buffer[..width], inputs);
        Ok(SUCCEEDED)
    })
}

impl Runtime {
    /// Refuses a block that would not fit. It may collect, and then keeps these words.
    #[inline]
    fn admit(&mut self, bytes: usize, kept: &[Word]) -> Result<()> {
        if bytes < MIN_ADMITTED_BYTES {
            return Ok(());
        } else if bytes.saturating_add(self.heap.made_bytes) > self.meter().headroom() {
            self.collect_keeping(kept.iter().copied())?;
        }
        let meter = self.meter();
        if bytes > meter.headroom() { Err(meter.too_large(bytes as f64)) } else { Ok(()) }
    }

    #[inline]
    fn boxed_term(&self, word: Word) -> Option<&Compound> {
        match (word.tag() == LAZY).then(|| self.heap.unbox(word))? {
            Value::Compound(term) => Some(term),
            _ => None,
        }
    }

    /// Whether the buffer starts with inputs that no other words equal.
    #[inline]
    fn has_word_key(&self, inputs: usize) -> bool {
        let has_one_form = |&word: &Word| word.is_small() || self.heap.is_program_atom(word);
        inputs > 0 && self.buffer[..inputs].iter().all(has_one_form)
    }

    /// The buffer has the row that is to be put in.
    #[cold]
    fn grow_table(&mut self, table: usize, inputs: usize, width: usize) -> Result<()> {
        let tables = &mut self.heap.holdings.tables;
        tables.resize_with(tables.len().max(table + 1), Table::default);
        let bytes = tables[table].grown_bytes(width);
        let row = self.buffer[..width].to_vec();
        self.admit(bytes, &row).map_err(|error| match error.kind() {
            ErrorKind::Memory => self.meter().out_of_memory(),
            _ => error,
        })?;
        self.heap.made_bytes += bytes / 2;
        self.heap.disturbed = true;
        self.heap.holdings.tables[table].grow(inputs, width)
    }
}

//! Values into words, in constant time but for arrays: structures stay boxed until they are unpacked.

use super::Symbols;
use super::heap::Heap;
use super::word::{CONS, Form, TERM, Word};
use rru_ir::error::Result;
use rru_ir::value::{Value, unshared_bytes};

/// How many cells of a list are made at once. A constant may be opened only for its head.
const OPENED_CELLS: usize = if cfg!(test) { 3 } else { 128 };
const OPENED_CONSTANT_CELLS: usize = 8;

impl Heap {
    /// For a value that something else holds too.
    #[inline(always)]
    pub fn import(&mut self, value: &Value, symbols: &Symbols) -> Result<Word> {
        match Form::of(value) {
            Form::Immediate(word) => Ok(word),
            Form::Cell(tag, contents) => self.cell(tag, contents),
            Form::Boxed(tag) => self.import_box(tag, value, 0, symbols),
        }
    }

    /// For a value that has just been made, and so counts toward the next collection.
    #[inline(always)]
    pub fn adopt(&mut self, value: &Value, symbols: &Symbols) -> Result<Word> {
        match (Form::of(value), value) {
            (Form::Immediate(word), _) => Ok(word),
            (Form::Cell(tag, contents), _) => self.cell(tag, contents),
            (Form::Boxed(tag), Value::Int(int)) => self.boxed(tag, value, int.heap_bytes()),
            (_, Value::Array(array)) => self.import_array(array, symbols),
            (Form::Boxed(tag), _) => {
                self.import_box(tag, value, unshared_bytes(std::slice::from_ref(value)), symbols)
            }
        }
    }

    fn import_box(
        &mut self,
        tag: i64,
        value: &Value,
        bytes: usize,
        symbols: &Symbols,
    ) -> Result<Word> {
        match value {
            Value::Atom(name) if let Some(word) = symbols.atom(name) => Ok(word),
            Value::Array(array) => self.import_array(array, symbols),
            _ => self.boxed(tag, value, bytes),
        }
    }

    /// The outermost cells of a lazy box. `[]` stands for a term that the program cannot unpack.
    pub fn open(&mut self, lazy: Word, symbols: &Symbols) -> Result<Word> {
        let value = self.unbox(lazy).clone();
        let opened = match &value {
            Value::List(list) => {
                let most = if self.contains(lazy) { OPENED_CELLS } else { OPENED_CONSTANT_CELLS };
                let items = list.run().0;
                let items = &items[..items.len().min(most)];
                self.chain(items, &list.after(items.len()), symbols)?
            }
            Value::Compound(term)
                if let Some(functor) = symbols.functor(&term.name, term.args.len())
                    && let Some((last, others)) = term.args.split_last() =>
            {
                let arguments = self.chain(others, last, symbols)?;
                self.cell(TERM, [functor, arguments.0])?
            }
            _ => Word::NIL,
        };
        self.remember_opened(lazy, opened);
        Ok(opened)
    }

    fn chain(&mut self, heads: &[Value], tail: &Value, symbols: &Symbols) -> Result<Word> {
        let mut chain = self.import(tail, symbols)?;
        // A quick pass forward lets the processor fetch the values ahead, which it does not do backward.
        std::hint::black_box(heads.iter().filter(|head| head.as_int().is_some()).count());
        for head in heads.iter().rev() {
            let head = self.import(head, symbols)?;
            chain = self.cell(CONS, [head.0, chain.0])?;
        }
        Ok(chain)
    }
}

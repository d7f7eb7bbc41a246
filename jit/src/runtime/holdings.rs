//! What one call keeps beside its stack: its tables, and the arrays that have a handle.

use super::table::Table;
use super::word::Word;
use rru_ir::value::{Array, Value};
use rustc_hash::FxHashMap;

/// A handle, its borrower, and their entries in the two maps.
const LOAN_BYTES: usize = 256;

#[derive(Default)]
pub struct Holdings {
    /// By the numbers that the program's symbols give them.
    pub tables: Vec<Table>,
    /// By the array's word. A loan lasts as long as the array, which so keeps its identity.
    pub loans: FxHashMap<Word, Loan>,
    /// By the identity of the handle.
    pub borrowed: FxHashMap<usize, Word>,
    /// The arrays that have come in, and whose elements are not yet words.
    pub unfilled: Vec<Word>,
    /// At the end of the call, the arrays whose handles have yet to get their elements.
    pub unreturned: Option<Vec<Word>>,
}

/// An array whose elements are native code's until the call ends.
pub struct Loan {
    pub handle: Array,
    /// The elements that it came in with.
    pub original: Vec<Value>,
}

impl Holdings {
    /// The words that the collector must keep: a handle that is held elsewhere may come back.
    pub fn roots(&self) -> impl Iterator<Item = Word> {
        let shared = self.loans.iter().filter(|(_, loan)| loan.handle.is_shared());
        let remembered = self.tables.iter().flat_map(Table::words);
        shared.map(|(word, _)| word).chain(&self.unfilled).chain(remembered).copied()
    }

    pub fn retain_loans(&mut self, is_kept: impl Fn(Word, &Loan) -> bool) {
        self.loans.retain(|&word, loan| {
            let is_kept = is_kept(word, loan);
            if !is_kept {
                self.borrowed.remove(&loan.handle.id());
            }
            is_kept
        });
    }

    pub fn bytes(&self) -> usize {
        let tables = self.tables.iter().map(|table| size_of_val(table.words()));
        tables.chain(self.loans.values().map(Loan::bytes)).sum()
    }
}

impl Loan {
    pub fn bytes(&self) -> usize {
        LOAN_BYTES + size_of_val(&self.original[..])
    }
}

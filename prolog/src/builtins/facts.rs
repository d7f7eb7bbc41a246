//! Ground facts, found by hash rather than tried in order.

use super::Answer;
use rru_ir::meter::Meter;
use rru_ir::program::Routine;
use rru_ir::value::Value;
use rustc_hash::FxHashMap;
use std::fmt;

/// Gives the outputs of the first row whose inputs match.
pub struct FactTable(FxHashMap<Vec<Value>, Vec<Value>>);

impl FactTable {
    /// Each row is its inputs and its outputs.
    pub fn new(rows: Vec<(Vec<Value>, Vec<Value>)>) -> FactTable {
        let earliest_last = rows.into_iter().rev();
        FactTable(earliest_last.collect())
    }
}

impl Routine for FactTable {
    fn is_pure(&self) -> bool {
        true
    }

    fn call(&self, inputs: &[Value], _: &mut Meter) -> Answer {
        Ok(self.0.get(inputs).map(|outputs| outputs[..].into()))
    }
}

impl fmt::Debug for FactTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} facts", self.0.len())
    }
}

//! The remembered answers of tabled predicates. They last for one call.

use crate::error::Result;
use crate::meter::Meter;
use crate::program::{Outputs, Routine, TableAccess};
use crate::value::{Stored, Value, unshared_bytes};

/// Takes the inputs, and gives the outputs that were stored for them or fails.
#[derive(Debug)]
pub struct Lookup {
    key: usize,
}

/// Takes the inputs and then the outputs, and succeeds.
#[derive(Debug)]
pub struct Store {
    key: usize,
    inputs: usize,
}

impl Lookup {
    /// The key names the table.
    pub fn new(key: usize) -> Lookup {
        Lookup { key }
    }
}

impl Store {
    /// The key names the table, and the first `inputs` values name the answer.
    pub fn new(key: usize, inputs: usize) -> Store {
        Store { key, inputs }
    }
}

impl Routine for Lookup {
    fn call(&self, inputs: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        // Words are quick to look up. Anything else may be of any size.
        if inputs.iter().any(|input| input.as_int().is_none_or(|int| int.heap_bytes() > 0)) {
            meter.poll()?;
        }
        let stored = meter.memo.as_ref().and_then(|tables| tables.get(&self.key)?.get(inputs));
        Ok(stored.map(|outputs| outputs[..].into()))
    }

    fn table_access(&self) -> Option<TableAccess> {
        Some(TableAccess::Lookup { key: self.key })
    }
}

impl Routine for Store {
    fn call(&self, values: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        // A table that is growing holds its old buckets and twice as many new ones.
        let buckets = 3 * size_of::<(Box<[Value]>, Stored)>();
        let bytes = buckets + size_of_val(values) + unshared_bytes(values);
        if bytes > meter.headroom() {
            return Err(meter.out_of_memory());
        }
        meter.retained_bytes += bytes;
        let (inputs, outputs) = values.split_at(self.inputs);
        meter
            .memo
            .get_or_insert_default()
            .entry(self.key)
            .or_default()
            .insert(inputs.into(), outputs.into());
        Ok(Some(Outputs::new()))
    }

    fn table_access(&self) -> Option<TableAccess> {
        Some(TableAccess::Store { key: self.key, inputs: self.inputs })
    }
}

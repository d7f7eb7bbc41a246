//! The remembered answers of tabled predicates. They last for one call.

use crate::error::Result;
use crate::meter::Meter;
use crate::program::{Outputs, Routine};
use crate::value::{Value, unshared_bytes};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

type Stored = SmallVec<[Value; 1]>;
type Table = FxHashMap<Box<[Value]>, Stored>;

/// The tables by key. Most calls have none, and pay one word for that.
#[derive(Default)]
pub struct Tables(Option<Box<FxHashMap<usize, Table>>>);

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
    pub fn new(key: usize) -> Lookup {
        Lookup { key }
    }
}

impl Store {
    pub fn new(key: usize, inputs: usize) -> Store {
        Store { key, inputs }
    }
}

impl Routine for Lookup {
    fn call(&self, inputs: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        let stored = meter.memo.0.as_ref().and_then(|tables| tables.get(&self.key)?.get(inputs));
        Ok(stored.map(|outputs| outputs[..].into()))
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
            .0
            .get_or_insert_default()
            .entry(self.key)
            .or_default()
            .insert(inputs.into(), outputs.into());
        Ok(Some(Outputs::new()))
    }
}

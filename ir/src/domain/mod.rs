//! The domains in which a step stays the same size when it is doubled. Each makes a [`Block`]: the
//! part of a ladder that moves some of the variables.

mod bits;
mod linear;
mod products;
mod words;

pub(crate) use bits::bits;
pub(crate) use linear::{Residue, integers, residues};
pub(crate) use products::{Chain, products};
pub use words::{Arithmetic, Compiler, Fused, Native, WordRung};

use crate::algebra::{Affine, Poly};
use crate::error::Result;
use crate::int::Int;
use crate::ladder::{Knowledge, Registry};
use crate::meter::Meter;
use crate::program::Words;
use std::sync::Arc;

/// A ladder is hot after this many jumps.
pub(crate) const HOT: u32 = 16;

/// The surroundings of one jump.
pub(crate) struct Climb<'a> {
    pub registry: &'a Arc<Registry>,
    pub meter: &'a Meter<'a>,
    pub predicate: &'a str,
    /// Whether the coefficients came at run time, and so may never be seen again.
    pub pinned: bool,
}

pub(crate) trait Block: Send + Sync {
    /// The variables that it sets, and how much it tells of each.
    fn gives(&self) -> Vec<(usize, Knowledge)>;

    /// Sets its variables in `into` to their values one or more cycles after `from`.
    fn advance(&self, from: &[Int], cycles: &Int, into: &mut [Int], climb: &Climb) -> Result<()>;

    /// The same on machine integers, if it can be done with the rungs that there are.
    fn advance_words(&self, _from: &Words, _cycles: u64, _into: &mut Words) -> Option<()> {
        None
    }

    /// Builds the rungs that so many cycles would need.
    fn prepare(&self, _cycles: &Int, _climb: &Climb) -> Result<()> {
        Ok(())
    }

    fn domain(&self) -> String;

    /// What a rung does to its variables, for people.
    fn show(&self, level: u64, names: &[String], climb: &Climb) -> Result<Vec<String>>;
}

/// Variables to which every cycle adds the same stride.
pub(crate) struct Counters(Vec<Counter>);

struct Counter {
    var: usize,
    stride: Poly,
    affine: Option<Affine>,
}

impl Counters {
    pub fn new(strides: Vec<(usize, Poly)>) -> Counters {
        Counters(
            strides
                .into_iter()
                .map(|(var, stride)| Counter { var, affine: Affine::of(&stride), stride })
                .collect(),
        )
    }
}

impl Block for Counters {
    fn gives(&self) -> Vec<(usize, Knowledge)> {
        self.0.iter().map(|counter| (counter.var, Int::ZERO)).collect()
    }

    fn advance(&self, from: &[Int], cycles: &Int, into: &mut [Int], _: &Climb) -> Result<()> {
        for Counter { var, stride, .. } in &self.0 {
            into[*var] = stride.at(from) * cycles + &from[*var];
        }
        Ok(())
    }

    fn advance_words(&self, from: &Words, cycles: u64, into: &mut Words) -> Option<()> {
        for Counter { var, affine, .. } in &self.0 {
            let stride = i64::try_from(affine.as_ref()?.at(from)).ok()?;
            into[*var] = from[*var].checked_add(i128::from(stride) * i128::from(cycles))?;
        }
        Some(())
    }

    fn domain(&self) -> String {
        "counters".into()
    }

    fn show(&self, level: u64, names: &[String], _: &Climb) -> Result<Vec<String>> {
        let update = |Counter { var, stride, .. }: &Counter| {
            let moved = Poly::var(*var).plus(&stride.map(|coefficient| coefficient << level));
            format!("{}' = {}", names[*var], moved.show(names))
        };
        Ok(self.0.iter().map(update).collect())
    }
}

//! The domains in which a step stays the same size when it is doubled. Each makes a [`Block`]: the
//! part of a ladder that moves some of the variables.

mod bits;
mod fused;
mod linear;
mod products;
mod words;

pub(crate) use bits::bits;
pub use fused::{Affine, DIGIT_BITS, Fused, Fusion, Move, Wiring};
pub(crate) use linear::{Residue, integers, residues};
pub(crate) use products::{Chain, products};
pub use words::{Arithmetic, Compiler, Native, WordRung};

use crate::algebra::Poly;
use crate::ladder::{Knowledge, Registry};
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;

use std::sync::Arc;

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

    /// Adds itself to a fusion, if it can be done in words, and lowers the cycles to what its rungs cover.
    fn fuse(&self, _fusion: &mut Fusion, _meter: &Meter) -> Option<()> {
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
pub(crate) struct Counters(pub Vec<(usize, Poly)>);

impl Block for Counters {
    fn gives(&self) -> Vec<(usize, Knowledge)> {
        self.0.iter().map(|(var, _)| (*var, Int::ZERO)).collect()
    }

    fn advance(&self, from: &[Int], cycles: &Int, into: &mut [Int], _: &Climb) -> Result<()> {
        for (var, stride) in &self.0 {
            let stride = stride.at(from);
            into[*var] = match stride.is_negative() {
                true => &from[*var] - &(-&stride * cycles),
                false => stride * cycles + &from[*var],
            };
        }
        Ok(())
    }

    fn fuse(&self, fusion: &mut Fusion, _: &Meter) -> Option<()> {
        for (var, stride) in &self.0 {
            fusion.moves.push(Move::Counter { var: *var, stride: Affine::of(stride)? });
        }
        Some(())
    }

    fn domain(&self) -> String {
        "counters".into()
    }

    fn show(&self, level: u64, names: &[String], _: &Climb) -> Result<Vec<String>> {
        let update = |(var, stride): &(usize, Poly)| {
            let moved = Poly::var(*var).plus(&stride.map(|coefficient| coefficient << level));
            format!("{}' = {}", names[*var], moved.show(names))
        };
        Ok(self.0.iter().map(update).collect())
    }
}

//! The domains in which a step stays the same size when it is doubled.
//!
//! A [`Domain`] looks at one cycle of a loop, claims the variables that it can follow, and gives a
//! [`Block`] that moves them. In a CRC over N bytes, `Bits` claims the register and `Counters`
//! claims N. A new domain is a module here, and a line in [`DOMAINS`].

mod bits;
mod chain;
mod claims;
mod counters;
mod division;
mod integers;
mod linear;
mod permutations;
mod products;
mod residues;
mod wide;

pub use chain::Chain;
pub use claims::{Claims, Resort};

use crate::algebra::{Ints, Poly};
use crate::rung::{Arithmetic, Numbers, Shape, WordLayout};
use crate::step::Reading;
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::report::{Method, Update};
use std::time::Duration;

/// In the order in which they are asked.
pub const DOMAINS: &[&dyn Domain] = &[
    &wide::WideBits,
    &bits::Bits,
    &permutations::Permutations,
    &wide::WideResidues,
    &division::Quotients,
    &division::FloorSums,
    &residues::Residues,
    &products::Products,
    &counters::Counters,
    &integers::Integers,
];

pub trait Domain: Sync {
    /// Adds a block for the unclaimed variables that are its kind, if there are any. It rejects a
    /// cycle that it could take if more were assumed, such as the value of a multiplier.
    fn claim(&self, claims: &mut Claims) -> Reading<()>;
}

/// How much a block tells of a variable.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Precision {
    Unknown,
    /// Only its class. Real steps after the jump find the value, or else there is no ladder.
    Modulo(Int),
    Exact,
}

/// The part of a ladder that moves some of the variables. It has rungs, or a shortcut, or both.
pub trait Block: Send + Sync {
    /// The variables that it sets. Its other methods give their values in this order.
    fn gives(&self) -> Vec<(usize, Precision)>;

    fn rungs(&self) -> Option<&dyn Rungs> {
        None
    }

    /// A way to take so many cycles that is at least twice as quick as rungs.
    fn shortcut(&self, _cycles: &Int) -> Option<&dyn Shortcut> {
        None
    }

    /// Whether so many rungs could be too large for any memory. The paper's schemes then take the
    /// shortcut too, which can tell a result that is too large from one that stays small.
    fn has_vast_rungs(&self, _levels: u64) -> bool {
        false
    }

    /// If every cycle adds the same to each of its variables, those amounts.
    fn strides(&self) -> Option<&[Poly]> {
        None
    }

    /// Whether it has anything to gain from this state. If not, another ladder is looked for.
    fn suits(&self, _state: &[Int]) -> bool {
        true
    }

    /// Whether its shortcut checks some tests as it goes, in place of the guard. A guard that holds
    /// for ever then does not prove the loop endless.
    fn checks_route(&self) -> bool {
        false
    }

    /// Its name for people, by whether it took its shortcut.
    fn method(&self, by_shortcut: bool) -> Method;
}

/// A family of rungs of one shape. The ladder doubles, compiles, keeps and picks them.
pub trait Rungs {
    fn shape(&self) -> &Shape;

    /// Under [`Arithmetic::Checked`], numbers that outgrow words go on as [`Arithmetic::Integers`].
    fn arithmetic(&self) -> Arithmetic;

    fn modulus(&self) -> Option<&Int> {
        None
    }

    /// The coefficients for no cycle.
    fn identity(&self) -> Numbers;

    /// The coefficients of r_0.
    fn first(&self) -> Numbers;

    /// The coefficients that do what one rung and then another do.
    fn compose(&self, earlier: &Numbers, later: &Numbers, meter: &Meter) -> Result<Numbers>;

    /// The vector for a state.
    fn load(&self, state: &[Int]) -> Numbers;

    /// The block's variables in a vector.
    fn store(&self, vector: &Numbers) -> Ints;

    /// Whether each value that it stores is the vector's entry as it is, and not another of its class.
    fn gives_least_residues(&self) -> bool {
        true
    }

    /// The same two conversions as data, if they are simple enough for a fused ladder.
    fn word_layout(&self) -> Option<WordLayout> {
        None
    }

    /// What a rung does, for people and for `--emit rules`.
    fn effect(&self, coefficients: &Numbers, names: &[String]) -> Effect;
}

/// A method without rungs, such as a closed form.
pub trait Shortcut {
    /// Takes the cycles from a state. Where going on would be slower than plain code it may stop
    /// early, even at once, unless it is `eager`.
    fn take(&self, state: &[Int], cycles: &Int, eager: bool, meter: &Meter) -> Result<Taken>;

    /// About the time that it needs however small the numbers are.
    fn overhead(&self, _cycles: &Int) -> Duration {
        Duration::ZERO
    }
}

/// The cycles that a shortcut took, and the block's variables after them.
pub struct Taken {
    pub cycles: Int,
    pub values: Ints,
}

pub enum Effect {
    /// The new value of each of the block's variables, reduced by the rungs' modulus.
    Polynomials(Vec<Poly>),
    /// The first few updates, where they are not polynomials.
    Excerpt(Vec<Update>),
}

impl Precision {
    /// What is known of a value whose class modulo this is known, if there is a modulus.
    pub fn under(modulus: Option<&Int>) -> Precision {
        match modulus {
            None => Precision::Exact,
            Some(modulus) if modulus.is_one() => Precision::Unknown,
            Some(modulus) => Precision::Modulo(modulus.clone()),
        }
    }

    /// Whether knowing this much is knowing that much.
    pub fn implies(&self, other: &Precision) -> bool {
        match (self, other) {
            (Precision::Exact, _) | (_, Precision::Unknown) => true,
            (Precision::Modulo(own), Precision::Modulo(other)) => own.mod_floor(other).is_zero(),
            _ => false,
        }
    }
}

#[cfg(test)]
mod tests;

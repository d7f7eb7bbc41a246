//! Proves that conditions hold for ever under a step that has no closed form, from variables that
//! never fall below, or never rise above, their current values.
//!
//! Under `X' = X*Y, Y' = Y + 1` from X = 3 and Y = 2, write X = 3 + x and Y = 2 + y. Then `X' - 3` and
//! `Y' - 2` have no negative coefficient, so x and y stay natural, and `X >= 1` always holds.

use crate::algebra::Poly;
use crate::budget;
use crate::step::{Condition, System};
use rru_ir::int::Int;
use std::collections::BTreeSet;

/// How many times a value may be shown to rise, in place of being shown to be positive.
const MAX_DIFFERENCES: usize = 3;
/// Beyond this size of value, the proof costs more than the steps that it might save.
const MAX_BITS: u64 = 1 << 14;
const FUEL: u64 = 10_000;

/// Each variable as its current value plus or minus a natural number, or as any integer.
struct Cone {
    shifted: Vec<Poly>,
    unbounded: BTreeSet<usize>,
}

pub fn holds_for_ever(conditions: &[Condition], system: &System, values: &[Int]) -> bool {
    budget::within(&mut { FUEL }, || prove(conditions, system, values))
}

fn prove(conditions: &[Condition], system: &System, values: &[Int]) -> bool {
    let vars = system.cone(conditions.iter().flat_map(|condition| condition.value.vars()));
    if vars.iter().any(|&var| values[var].bits() > MAX_BITS) {
        return false;
    }
    let cone = Cone::around(&vars, &system.next, values);
    let stays_natural = |mut value: Poly| {
        for _ in 0..MAX_DIFFERENCES {
            if value.at(values).is_negative() {
                return None;
            }
            if cone.is_natural(&value) {
                return Some(());
            }
            value = value.compose(&system.next)?.minus(&value);
        }
        None
    };
    let mut margins = conditions.iter().flat_map(|condition| condition.margins(values));
    margins.all(|(margin, _)| stays_natural(margin).is_some())
}

impl Cone {
    /// Guesses each direction from the first step, then frees variables until the rest is kept.
    fn around(vars: &BTreeSet<usize>, next: &[Poly], values: &[Int]) -> Cone {
        let mut cone = Cone { shifted: vec![Poly::default(); next.len()], unbounded: [].into() };
        let mut moves = Vec::new();
        for &var in vars {
            let current = Poly::constant(values[var].clone());
            let moved = next[var].minus(&current);
            let direction = match moved.at(values).signum() {
                _ if next[var] == Poly::var(var) => Int::ZERO,
                0 if values[var].is_negative() => (-1).into(),
                0 => Int::ONE,
                sign => sign.into(),
            };
            cone.shifted[var] = current.plus(&Poly::var(var).map(|_| direction.clone()));
            moves.push((var, moved.map(|c| c * &direction)));
        }
        while let Some(index) = moves.iter().position(|(_, moved)| !cone.is_natural(moved)) {
            let (var, _) = moves.swap_remove(index);
            cone.shifted[var] = Poly::var(var);
            cone.unbounded.insert(var);
        }
        cone
    }

    /// True if no coefficient is negative, and each unbounded variable has an even power.
    fn is_natural(&self, value: &Poly) -> bool {
        let is_natural = |power: &[u16]| {
            power.len().is_multiple_of(2) || !self.unbounded.contains(&usize::from(power[0]))
        };
        value.compose(&self.shifted).is_some_and(|shifted| {
            shifted.terms().iter().all(|(monomial, coefficient)| {
                !coefficient.is_negative() && monomial.chunk_by(|a, b| a == b).all(is_natural)
            })
        })
    }
}

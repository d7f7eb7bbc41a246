//! Variables that a ladder has beside the loop's own. They are computed when a jump starts, move
//! with the others, and are dropped when it ends.
//!
//! `S' = S + 2^N, N' = N + 1` is no polynomial. With `Power = 2^N` it is `S' = S + Power` and
//! `Power' = 2*Power`.

use super::Trace;
use crate::algebra::Poly;
use rru_ir::arith::BinaryOp;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::report::Formula;

/// The value of such a variable at the start of a jump, in terms of the variables before it.
#[derive(Clone, PartialEq)]
pub enum Derived {
    Polynomial { name: &'static str, value: Poly },
    Power { base: Int, exponent: Poly, modulus: Option<Int> },
}

impl Derived {
    pub fn is_power_residue(&self) -> bool {
        matches!(self, Derived::Power { modulus: Some(_), .. })
    }

    /// `None` if it is no integer, or is too large.
    pub fn at(&self, values: &[Int], meter: &Meter) -> Option<Int> {
        match self {
            Derived::Polynomial { value, .. } => Some(value.at(values)),
            Derived::Power { base, exponent, modulus } => {
                let exponent = exponent.at(values);
                match modulus {
                    _ if exponent.is_negative() => None,
                    Some(modulus) => Some(base.mod_floor(modulus).pow_mod(&exponent, modulus)),
                    None => {
                        let power =
                            BinaryOp::Pow.apply(&base.clone().into(), &exponent.into(), meter);
                        power.ok()?.as_int().cloned()
                    }
                }
            }
        }
    }

    /// Adds a name for it to those of the variables before it, and gives its definition for people.
    pub fn introduce(&self, names: &mut Vec<String>) -> Formula {
        let (stem, value) = match self {
            Derived::Polynomial { name, value } => (*name, value.formula(names)),
            Derived::Power { base, exponent, modulus } => {
                let base = Formula::int(base.clone());
                let power = Formula::binary(BinaryOp::Pow, base, exponent.formula(names));
                ("Power", power.reduced(modulus.clone().map(Formula::int)))
            }
        };
        let mut name = stem.to_string();
        let mut number = 1;
        while names.contains(&name) {
            number += 1;
            name = format!("{stem}{number}");
        }
        names.push(name.clone());
        Formula::Same(Formula::Var(name).into(), value.into())
    }
}

impl Trace {
    /// The start, with zero for what is no integer.
    pub(super) fn start_ints(&self) -> Vec<Int> {
        self.start.iter().map(|value| value.as_int().cloned().unwrap_or_default()).collect()
    }

    /// Adds a variable that keeps its value until it is given a next one. `None` if it has no value
    /// at the start.
    pub(super) fn derive(&mut self, derived: Derived, meter: &Meter) -> Option<usize> {
        let var = self.next.len();
        self.start.push(derived.at(&self.start_ints(), meter)?.into());
        self.integers.push(true);
        self.next.push(self.graph.integer_var(var));
        self.derived.push(derived);
        Some(var)
    }
}

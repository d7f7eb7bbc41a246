//! The methods of the domains.

use crate::int::Int;

/// How a ladder moves some of its variables.
#[derive(Clone, Debug)]
pub enum Method {
    /// A closed form for fixed strides.
    Counters,
    /// Rungs that are matrices on monomials.
    Polynomials { modulus: Option<Int> },
    /// Rungs that are affine maps on so many bits.
    Bits { bits: usize },
    /// A closed form: a power of x modulo the polynomial of a linear recurrence.
    Recurrence { order: usize, modulus: Option<Int> },
    /// One balanced product of the steps' matrices.
    BalancedProducts,
    /// A closed form for values that go round so many rings of variables.
    Permutation { rings: usize },
    /// Blocks of steps that divide, each split into a product and a smaller block.
    Quotients,
    /// A closed form for sums of quotients of counters, by Euclid's recursion.
    FloorSums,
}

impl Method {
    /// Its name in mathematics, which is the same in every front end.
    pub fn describe(&self) -> String {
        let ring = |modulus: &Option<_>| match modulus {
            Some(modulus) => format!("modulo {modulus}"),
            None => "over the integers".into(),
        };
        match self {
            Method::Counters => "counters".into(),
            Method::Polynomials { modulus } => format!("polynomials {}", ring(modulus)),
            Method::Bits { bits } => format!("affine maps over GF(2), on {bits} bits"),
            Method::Recurrence { order, modulus } => format!(
                "a linear recurrence of order {order} {}, in closed form: a power of x modulo its \
             polynomial",
                ring(modulus)
            ),
            Method::Permutation { rings: 1 } => "a rotation, in closed form".into(),
            Method::Permutation { rings } => {
                format!("a permutation of {rings} cycles, in closed form")
            }
            Method::Quotients => "divisions in balanced blocks, once the values are large".into(),
            Method::FloorSums => "a sum of quotients, in closed form: Euclid's recursion".into(),
            Method::BalancedProducts => {
                "one balanced product of matrices whose entries change".into()
            }
        }
    }
}

//! Steps that are affine over GF(2): xor, shifts, masks, disjoint or, and a branch on one bit.
//!
//! The step of a CRC, `X' = (X >> 1) xor (X /\ 1 =:= 1 -> P ; 0)`, makes each bit an xor of bits. So
//! it is a matrix of bits, and r_i is its 2^i-th power.

mod circuit;
mod matrix;
pub mod registers;

pub use circuit::{Circuit, Row};

use super::{Block, Claims, Domain, Effect, Precision, Rungs};
use crate::algebra::Ints;
use crate::rung::{Arithmetic, Numbers, Shape, WordLayout, WordRing, Words};
use crate::step::{Reading, Rejection};
use matrix::Layout;
use rru_ir::arith::BinaryOp;
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::report::{Cause, Formula, Method, Update};
use smallvec::SmallVec;
use std::collections::BTreeSet;

const MAX_BITS: usize = 2048;
/// The output bits of a rung that an explanation shows, and the terms of each.
const SHOWN_BITS: usize = 2;
const SHOWN_TERMS: usize = 6;

pub struct Bits;

/// A variable that is a natural number of at most so many bits.
#[derive(Clone, Copy)]
pub struct Register {
    pub var: usize,
    pub width: usize,
}

struct BitBlock {
    registers: Vec<Register>,
    layout: Layout,
    first: Words,
}

impl Domain for Bits {
    fn claim(&self, claims: &mut Claims) -> Reading<()> {
        let seeds = registers::seeds(claims.trace);
        // A test on a register is no polynomial condition, so the circuit proves the guards.
        let reader = claims.fresh_reader().filter(|_| !seeds.is_empty());
        let Some(mut reader) = reader else { return Ok(()) };
        let Some(vars) = registers::with_what_they_read(seeds, &mut reader) else { return Ok(()) };
        let Some((registers, rows)) = registers::widen(&vars, &mut reader) else {
            // An invariant, such as a CRC's polynomial, may make the step affine once it is known.
            let invariants = vars.into_iter().filter(|&var| claims.trace.is_invariant(var));
            let vars = BTreeSet::from_iter(invariants);
            if vars.is_empty() {
                return Ok(());
            }
            return Err(Rejection { vars, ..Cause::NotPolynomial.into() });
        };
        reader.bounds.extend(registers.iter().map(Register::bound));
        let layout = Layout::new(&registers);
        let first = layout.of_rows(&rows);
        claims.adopt(reader);
        claims.add(Box::new(BitBlock { registers, layout, first }));
        Ok(())
    }
}

impl Block for BitBlock {
    fn gives(&self) -> Vec<(usize, Precision)> {
        self.registers.iter().map(|register| (register.var, Precision::Exact)).collect()
    }

    fn rungs(&self) -> Option<&dyn Rungs> {
        Some(self)
    }

    fn method(&self, _: bool) -> Method {
        Method::Bits { bits: self.layout.positions.len() }
    }
}

fn words(numbers: &Numbers) -> &[i64] {
    numbers.as_words().expect("wrapping arithmetic stays in words")
}

impl Rungs for BitBlock {
    fn shape(&self) -> &Shape {
        &self.layout.shape
    }

    fn arithmetic(&self) -> Arithmetic {
        Arithmetic::Wrapping
    }

    fn identity(&self) -> Numbers {
        let bits = 1..=self.layout.positions.len() as u64;
        Numbers::Words(self.layout.of_rows(&Vec::from_iter(bits.map(Int::power_of_two))))
    }

    fn first(&self) -> Numbers {
        Numbers::Words(self.first.clone())
    }

    fn compose(&self, earlier: &Numbers, later: &Numbers, _: &Meter) -> Result<Numbers> {
        Ok(Numbers::Words(self.layout.compose(words(earlier), words(later))))
    }

    fn load(&self, state: &[Int]) -> Numbers {
        let mut vector = Words::new();
        for Register { var, width } in &self.registers {
            let end = vector.len() + width.div_ceil(64);
            vector.extend(state[*var].limbs().into_iter().map(u64::cast_signed));
            vector.resize(end, 0);
        }
        Numbers::Words(vector)
    }

    fn store(&self, vector: &Numbers) -> Ints {
        let mut limbs = words(vector).iter().map(|word| word.cast_unsigned());
        let value = |register: &Register| {
            let own: SmallVec<[u64; 4]> =
                limbs.by_ref().take(register.width.div_ceil(64)).collect();
            Int::from_limbs(false, &own)
        };
        self.registers.iter().map(value).collect()
    }

    fn word_layout(&self) -> Option<WordLayout> {
        let outputs: Vec<usize> = self.registers.iter().map(|register| register.var).collect();
        let factors = outputs.iter().map(|&var| vec![var]).collect();
        let layout = WordLayout { ring: WordRing::Masked(u64::MAX), factors, outputs };
        self.registers.iter().all(|register| register.width <= 64).then_some(layout)
    }

    fn effect(&self, coefficients: &Numbers, names: &[String]) -> Effect {
        let map = words(coefficients);
        let bits = self.registers.iter().flat_map(|&Register { var, width }| {
            (0..width).map(move |bit| format!("{}[{bit}]", names[var]))
        });
        let bits: Vec<(String, usize)> = bits.zip(self.layout.positions.iter().copied()).collect();
        let update = |(name, output): &(String, usize)| {
            let has_output = |vector: &[i64]| vector[output / 64] >> (output % 64) & 1 == 1;
            let read = bits.iter().filter(|(_, input)| has_output(self.layout.column(map, *input)));
            let mut terms: Vec<Formula> = read.map(|bit| Formula::Var(bit.0.clone())).collect();
            if terms.len() > SHOWN_TERMS {
                terms.splice(SHOWN_TERMS.., [Formula::Elided]);
            }
            terms.extend(has_output(map).then(|| Formula::int(Int::ONE)));
            let sum = terms.into_iter().reduce(|a, b| Formula::binary(BinaryOp::Xor, a, b));
            Update { name: name.clone(), value: sum.unwrap_or(Formula::int(Int::ZERO)) }
        };
        Effect::Excerpt(bits.iter().take(SHOWN_BITS).map(update).collect())
    }
}

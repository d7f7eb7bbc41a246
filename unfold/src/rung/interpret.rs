//! Runs a shape without native code. This defines what compiled shapes must give.

use super::{Arithmetic, GROUP_BITS, Numbers, Op, Shape, Words};
use crate::algebra::Ints;
use rru_ir::int::Int;
use smallvec::smallvec;

impl Shape {
    /// Applies a rung to a vector. It gives `false`, and leaves the vector alone, at an overflow or
    /// if the numbers are not of the arithmetic's kind.
    pub fn interpret(
        &self,
        arithmetic: Arithmetic,
        modulus: Option<&Int>,
        coefficients: &Numbers,
        vector: &mut Numbers,
    ) -> bool {
        match (coefficients, vector) {
            (Numbers::Words(coefficients), Numbers::Words(old)) => {
                let modulus = modulus.and_then(Int::to_u128).unwrap_or(0);
                let new = self.on_words(arithmetic, modulus, coefficients, old);
                new.map(|new| *old = new).is_some()
            }
            (Numbers::Integers(coefficients), Numbers::Integers(old)) => {
                *old = self.on_integers(modulus, coefficients, old);
                true
            }
            _ => false,
        }
    }

    fn on_words(
        &self,
        arithmetic: Arithmetic,
        modulus: u128,
        coefficients: &[i64],
        old: &[i64],
    ) -> Option<Words> {
        let multiply_add = |sum: i64, a: i64, b: i64| match arithmetic {
            Arithmetic::Wrapping => Some(sum.wrapping_add(a.wrapping_mul(b))),
            Arithmetic::Modular => Some(((sum as u128 + a as u128 * b as u128) % modulus) as i64),
            _ => sum.checked_add(a.checked_mul(b)?),
        };
        let xor_into = |new: &mut [i64], first: usize| {
            new.iter_mut().zip(&coefficients[first..]).for_each(|(word, other)| *word ^= other);
        };
        let mut new: Words = smallvec![0; self.size];
        for &op in &self.ops {
            match op {
                Op::Add { row, column } => new[row] = multiply_add(new[row], 1, old[column])?,
                Op::MultiplyAdd { row, column, coefficient } => {
                    new[row] = multiply_add(new[row], coefficients[coefficient], old[column])?;
                }
                Op::Dot { row, first } => {
                    for (&coefficient, &word) in coefficients[first..].iter().zip(old) {
                        new[row] = multiply_add(new[row], coefficient, word)?;
                    }
                }
                Op::Xor { first } => xor_into(&mut new, first),
                Op::LookUp { column, groups, first } => {
                    for group in 0..groups {
                        let value = (old[column] >> (GROUP_BITS * group)) & ((1 << GROUP_BITS) - 1);
                        let entry = (group << GROUP_BITS) + value as usize;
                        xor_into(&mut new, first + entry * self.size);
                    }
                }
            }
        }
        Some(new)
    }

    fn on_integers(&self, modulus: Option<&Int>, coefficients: &[Int], old: &[Int]) -> Ints {
        let mut new: Ints = smallvec![Int::ZERO; self.size];
        for &op in &self.ops {
            match op {
                Op::Add { row, column } => new[row] = &new[row] + &old[column],
                Op::MultiplyAdd { row, column, coefficient } => {
                    new[row] = &coefficients[coefficient] * &old[column] + &new[row];
                }
                Op::Dot { row, first } => {
                    for (coefficient, int) in coefficients[first..].iter().zip(old) {
                        new[row] = coefficient * int + &new[row];
                    }
                }
                Op::Xor { .. } | Op::LookUp { .. } => unreachable!("it is only for words"),
            }
        }
        match modulus {
            Some(modulus) => new.iter().map(|int| int.mod_floor(modulus)).collect(),
            None => new,
        }
    }
}

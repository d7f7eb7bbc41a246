//! A shape on integers of any size: straight-line calls of the helpers below, with the places of
//! their operands worked out in the code.

use crate::lir::{Builder, Callee, Function, Val};
use rru_ir::int::Int;
use rru_unfold::rung::{Arithmetic, Op, Shape};

const INT_BYTES: usize = size_of::<Int>();

/// A [`super::Entry`] whose modulus is an `Option<&Int>`.
pub fn function(shape: &Shape, arithmetic: Arithmetic) -> Function {
    let mut builder = Builder::new("on integers", 4, 1);
    let [old, new, coefficients, modulus] = [0, 1, 2, 3].map(|index| builder.param(index));
    let mut call = |helper: *const (), places: &[(Val, usize)], count: usize| {
        let place = |&(base, index): &(Val, usize)| builder.add(base, (index * INT_BYTES) as i64);
        let mut args: Vec<Val> = places.iter().map(place).collect();
        args.push((count as i64).into());
        builder.call::<0>(Callee::Address(helper.into()), &args);
    };
    for &op in &shape.ops {
        match op {
            Op::Add { row, column } => call(add as _, &[(new, row), (old, column)], 1),
            Op::MultiplyAdd { row, column, coefficient } => {
                call(
                    add_products as _,
                    &[(new, row), (coefficients, coefficient), (old, column)],
                    1,
                );
            }
            Op::Dot { row, first } => {
                call(add_products as _, &[(new, row), (coefficients, first), (old, 0)], shape.size);
            }
            Op::Xor { .. } | Op::LookUp { .. } => {
                unreachable!("a valid shape has it only on words")
            }
        }
    }
    if arithmetic == Arithmetic::Residues {
        call(reduce as _, &[(new, 0), (modulus, 0)], shape.size);
    }
    builder.ret(&[1.into()]);
    builder.finish()
}

/// Adds so many integers to a sum.
///
/// # Safety
/// Here and below, each pointer is to so many integers.
unsafe extern "C" fn add(sum: &mut Int, terms: *const Int, count: usize) {
    // SAFETY: as required of the caller.
    for term in unsafe { std::slice::from_raw_parts(terms, count) } {
        *sum = if sum.is_zero() { term.clone() } else { &*sum + term };
    }
}

unsafe extern "C" fn add_products(sum: &mut Int, a: *const Int, b: *const Int, count: usize) {
    // SAFETY: as required of the caller.
    let [a, b] = [a, b].map(|factors| unsafe { std::slice::from_raw_parts(factors, count) });
    for (a, b) in a.iter().zip(b).filter(|(a, b)| !a.is_zero() && !b.is_zero()) {
        let product = if b.is_one() { a.clone() } else { a * b };
        *sum = if sum.is_zero() { product } else { product + sum };
    }
}

unsafe extern "C" fn reduce(ints: *mut Int, modulus: Option<&Int>, count: usize) {
    let Some(modulus) = modulus.filter(|modulus| !modulus.is_zero()) else { return };
    // SAFETY: as required of the caller.
    for int in unsafe { std::slice::from_raw_parts_mut(ints, count) } {
        *int = int.mod_floor(modulus);
    }
}

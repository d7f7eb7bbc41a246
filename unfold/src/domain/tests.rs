//! Each domain on its own: its rungs and its shortcut against real steps.

use super::*;
use crate::step::tests::{LIMITS, counted};
use crate::step::{Assumption, Step, Trace};
use crate::sym::{Graph, Id};
use rru_ir::arith::BinaryOp;
use rru_ir::value::Value;

const LEVELS: u32 = 7;

/// The blocks that one domain makes for a step. Variable 0 counts the steps.
fn blocks(
    domain: &dyn Domain,
    resort: Resort,
    step: &Step,
    start: &[Value],
) -> Vec<Box<dyn Block>> {
    let meter = Meter::new(&LIMITS);
    let trace = Trace::unroll(step, &vec![Assumption::Free; start.len()], 1, start).unwrap();
    let mut claims = Claims::new(&trace, resort, &meter);
    if domain.claim(&mut claims).is_err() { Vec::new() } else { claims.blocks }
}

fn apply(rungs: &dyn Rungs, coefficients: &Numbers, vector: &mut Numbers) {
    let mut coefficients = coefficients.clone();
    if !rungs.shape().interpret(rungs.arithmetic(), rungs.modulus(), &coefficients, vector) {
        coefficients.widen();
        vector.widen();
        assert!(rungs.shape().interpret(
            rungs.arithmetic(),
            rungs.modulus(),
            &coefficients,
            vector
        ));
    }
}

/// Asserts that the domain takes the step, and that all it gives agrees with real steps.
pub fn check(domain: &dyn Domain, resort: Resort, step: &Step, others: &[i64]) {
    let meter = &Meter::new(&LIMITS);
    let start: Vec<Value> =
        [&[1 << LEVELS], others].concat().into_iter().map(Value::from).collect();
    let mut states = vec![start.clone()];
    while let Some(next) = step.successor(&states[states.len() - 1], meter).unwrap() {
        states.push(next.state);
    }
    let ints =
        |steps: usize| Vec::from_iter(states[steps].iter().map(|v| v.as_int().unwrap().clone()));
    let blocks = blocks(domain, resort, step, &start);
    assert!(!blocks.is_empty());
    for block in blocks {
        let agrees = |values: Ints, steps: usize| {
            for ((var, precision), found) in block.gives().into_iter().zip(values) {
                let mut error = found - &ints(steps)[var];
                if let Precision::Modulo(modulus) = precision {
                    error = error.mod_floor(&modulus);
                }
                assert!(error.is_zero(), "variable {var} after {steps} steps");
            }
        };
        if let Some(rungs) = block.rungs() {
            let mut rung = rungs.compose(&rungs.identity(), &rungs.first(), meter).unwrap();
            for level in 0..LEVELS {
                let mut vector = rungs.load(&ints(0));
                apply(rungs, &rung, &mut vector);
                agrees(rungs.store(&vector), 1 << level);
                // Applying a rung twice is what its double must do, as the next level checks.
                apply(rungs, &rung, &mut vector);
                agrees(rungs.store(&vector), 2 << level);
                rung = rungs.compose(&rung, &rung, meter).unwrap();
            }
        }
        // A block offers its shortcut for a vast count, but it must be right for any.
        if let Some(shortcut) = block.shortcut(&Int::power_of_two(1 << 20)) {
            for steps in [1, 2, 37, 1 << LEVELS] {
                let taken = shortcut.take(&ints(0), &steps.into(), true, meter).unwrap();
                if steps == 1 << LEVELS || !taken.cycles.is_zero() {
                    assert_eq!(taken.cycles, steps.into());
                    agrees(taken.values, steps);
                }
            }
        }
    }
}

/// A random sum of multiples of some expressions, and a constant.
pub fn affine(graph: &mut Graph, terms: &[Id], rng: &mut fastrand::Rng) -> Id {
    let mut sum = graph.int(rng.i64(-9..=9));
    for &term in terms {
        let factor = rng.choice([-3, -1, 1, 1, 2, 48271]).unwrap();
        let multiple = graph.with_constant(BinaryOp::Mul, term, factor.into());
        sum = graph.add(sum, multiple);
    }
    sum
}

fn seeds() -> impl Iterator<Item = fastrand::Rng> {
    (0..12).map(fastrand::Rng::with_seed)
}

#[test]
fn counters() {
    let step = counted(2, |graph, vars| vec![graph.subtract(vars[1], vars[2]), vars[2]]);
    check(&counters::Counters, Resort::First, &step, &[5, -7]);
}

#[test]
fn polynomials_over_the_integers() {
    for mut rng in seeds() {
        let step = counted(2, |graph, vars| {
            let square = graph.multiply(vars[0], vars[0]);
            vec![
                affine(graph, &[vars[1], vars[2], square], &mut rng),
                affine(graph, &vars[..2], &mut rng),
            ]
        });
        check(&integers::Integers, Resort::First, &step, &[1, -2]);
    }
}

#[test]
fn residues_of_every_size() {
    let moduli = [Int::from(1009), Int::from(-97), Int::power_of_two(64), Int::power_of_two(128)];
    for (mut rng, modulus) in seeds().zip(moduli.iter().cycle()) {
        // The last are wide enough to be dense.
        let width = if rng.bool() { 2 } else { 14 };
        let step = counted(width, |graph, vars| {
            let sum = affine(graph, vars, &mut rng);
            [&vars[2..], &[graph.with_constant(BinaryOp::Mod, sum, modulus.clone())]].concat()
        });
        check(&residues::Residues, Resort::First, &step, &Vec::from_iter(0..width as i64));
    }
}

#[test]
fn maps_on_bits() {
    for mut rng in seeds() {
        let step = counted(2, |graph, vars| {
            let mask = Int::power_of_two(rng.choice([13, 64, 100]).unwrap()) - &Int::ONE;
            let up = graph.with_constant(BinaryOp::Shl, vars[1], rng.i64(1..9).into());
            let down = graph.with_constant(BinaryOp::Shr, vars[2], rng.i64(1..9).into());
            let mixed = graph.binary(BinaryOp::Xor, up, down);
            let mixed = graph.with_constant(BinaryOp::Xor, mixed, rng.i64(0..99).into());
            vec![vars[2], graph.with_constant(BinaryOp::And, mixed, mask)]
        });
        check(&bits::Bits, Resort::First, &step, &[4321, 77]);
    }
}

#[test]
fn balanced_products() {
    for mut rng in seeds() {
        let step = counted(2, |graph, vars| {
            let factor = affine(graph, &vars[..1], &mut rng);
            let product = graph.multiply(factor, vars[2]);
            vec![vars[2], affine(graph, &[product, vars[1]], &mut rng)]
        });
        check(&products::Products, Resort::Second, &step, &[1, 2]);
    }
}

#[test]
fn wide_residues() {
    let moduli = [Int::from(1009), Int::from(1_000_000_000), Int::power_of_two(64), Int::from(2)];
    for (mut rng, modulus) in seeds().zip(moduli.iter().cycle()) {
        // Two heads feed each other, which takes a prime.
        let heads = if modulus.bits() < 16 { [17, 39] } else { [39, 39] };
        let step = counted(40, |graph, vars| {
            let next = |var: usize| {
                if !heads.contains(&var) {
                    return vars[var + 2];
                }
                let sum = affine(
                    graph,
                    &[vars[0], vars[1], vars[19], vars[rng.usize(20..=40)]],
                    &mut rng,
                );
                graph.with_constant(BinaryOp::Mod, sum, modulus.clone())
            };
            (0..40).map(next).collect()
        });
        let start = Vec::from_iter((0..40).map(|_| rng.i64(-5000..5000)));
        check(&wide::WideResidues, Resort::First, &step, &start);
    }
}

#[test]
fn wide_maps_on_bits() {
    for mut rng in seeds() {
        let step = counted(20, |graph, vars| {
            let up = graph.with_constant(BinaryOp::Shl, vars[1], rng.i64(0..9).into());
            let down = graph.with_constant(BinaryOp::Shr, vars[rng.usize(2..=20)], 3.into());
            let mixed = graph.binary(BinaryOp::Xor, up, down);
            let mixed = graph.with_constant(BinaryOp::Xor, mixed, rng.i64(0..3).into());
            [&vars[2..], &[graph.with_constant(BinaryOp::And, mixed, u32::MAX.into())]].concat()
        });
        let start = Vec::from_iter((0..20).map(|_| i64::from(rng.u32(..))));
        check(&wide::WideBits, Resort::First, &step, &start);
    }
}

#[test]
fn no_domain_takes_a_variable_that_is_squared() {
    let step = counted(1, |graph, vars| {
        let square = graph.multiply(vars[1], vars[1]);
        vec![graph.with_constant(BinaryOp::Mod, square, 1009.into())]
    });
    for domain in DOMAINS {
        let blocks = blocks(*domain, Resort::Second, &step, &[99.into(), 2.into()]);
        assert!(blocks.iter().flat_map(|block| block.gives()).all(|(var, _)| var != 1));
    }
}

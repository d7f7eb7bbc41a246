//! The two domains against real steps, and the estimates against exact arithmetic.

use super::estimate::Estimate;
use super::{FloorSums, Quotients};
use crate::domain::Resort;
use crate::domain::tests::{affine, check};
use crate::step::tests::counted;
use rru_ir::arith::BinaryOp::{Div, Mod, Mul};
use rru_ir::int::Int;

fn seeds() -> impl Iterator<Item = fastrand::Rng> {
    (0..40).map(fastrand::Rng::with_seed)
}

#[test]
fn quotients_that_feed_back() {
    for mut rng in seeds() {
        let step = counted(2, |graph, vars| {
            let factor = graph.with_constant(Mul, vars[0], 9000.into());
            let product = graph.multiply(factor, vars[2]);
            let dividend = affine(graph, &[product, vars[1]], &mut rng);
            let offset = graph.int(rng.choice([1, 7, -200]).unwrap());
            let divisor = graph.add(vars[0], offset);
            let quotient = graph.binary(Div, dividend, divisor);
            let again = graph.with_constant(Div, quotient, rng.choice([1, 2, -3]).unwrap().into());
            let remainder = graph.with_constant(Mod, vars[1], 10.into());
            vec![graph.add(vars[2], remainder), again]
        });
        check(&Quotients, Resort::Second, &step, &[1000, -77777]);
    }
}

#[test]
fn sums_of_quotients_and_remainders() {
    for mut rng in seeds() {
        let step = counted(1, |graph, vars| {
            let mut terms = vec![vars[0]];
            for op in [Div, Mod] {
                let dividend = affine(graph, &vars[..1], &mut rng);
                let divisor = rng.choice([5, 37, -101, 65537]).unwrap();
                let part = graph.with_constant(op, dividend, divisor.into());
                let factor = rng.choice([vars[0], part]).unwrap();
                terms.extend([part, graph.multiply(part, factor)]);
            }
            let gain = affine(graph, &terms, &mut rng);
            let sum = graph.add(vars[1], gain);
            vec![if rng.bool() { sum } else { graph.with_constant(Mod, sum, 1009.into()) }]
        });
        check(&FloorSums, Resort::Second, &step, &[-5]);
    }
}

#[test]
fn an_estimate_gives_no_wrong_sign() {
    let mut decided = 0;
    for mut rng in seeds().flat_map(|mut rng| [(); 50].map(|()| rng.fork())) {
        let mut number = || {
            let places = rng.choice([0, 0, 30, 64, 110, 128, 250, 256, 1000]).unwrap();
            (&Int::from(rng.i64(-9..=9)) << places) + &rng.i64(-2..=2).into()
        };
        let [a, b, c, error] = [(); 4].map(|()| number());
        // `(a*b*c) / c - (a*b - error)` is the error, after terms that cancel.
        let mut product = Estimate::of(&a).times(Estimate::of(&b));
        if !c.is_zero() {
            product = product.times(Estimate::of(&c)).over(&c);
        }
        let sign = product.plus(Estimate::of(&(&error - &(&a * &b)))).sign();
        assert!(sign.is_none_or(|sign| sign == error.signum()), "{a} {b} {c} {error}");
        decided += usize::from(sign.is_some());
    }
    assert!(decided > 500, "{decided}");
}

//! The algebra against plain stepping, on seeded random polynomials and recurrences.

use super::{Closure, Poly, Recurrence, Relation, Univariate, leading_run};
use fastrand::Rng;
use rru_ir::int::Int;
use rru_ir::meter::{Limits, Meter};

const LIMITS: Limits = Limits { time: None, memory_bytes: 1 << 28 };
/// The terms that are computed one by one.
const HORIZON: usize = 400;

fn ints(rng: &mut Rng, count: usize, size: i64) -> Vec<Int> {
    (0..count).map(|_| rng.i64(-size..=size).into()).collect()
}

/// Of degree at most 2, in the variables below `vars`.
fn poly(rng: &mut Rng, vars: u16) -> Poly {
    let term = |_| {
        let degree = if vars == 0 { 0 } else { rng.usize(..=2) };
        let mut monomial: super::Monomial = (0..degree).map(|_| rng.u16(..vars)).collect();
        monomial.sort_unstable();
        (monomial, rng.i64(-3..=3).into())
    };
    Poly::from_terms((0..3).map(term).collect())
}

/// With roots of every kind that the search for signs tells apart.
fn recurrence(rng: &mut Rng) -> Recurrence {
    let factors: [&[i64]; 10] =
        [&[-1], &[-1], &[-1], &[0], &[1], &[-2], &[3], &[-1, -1], &[1, 1], &[2, -2]];
    let mut recurrence = Recurrence::default();
    for _ in 0..rng.usize(1..=4) {
        let lower = rng.choice(factors).unwrap().iter().copied();
        recurrence.multiply(Univariate(lower.chain([1]).map(Int::from).collect()), 1);
    }
    recurrence
}

#[test]
fn operations_on_polynomials_agree_with_those_on_their_values() {
    for seed in 0..500 {
        let rng = &mut Rng::with_seed(seed);
        let parts = [(); 3].map(|_| poly(rng, 3));
        let [a, b, _] = &parts;
        let at = ints(rng, 3, 9);
        let values: Vec<Int> = parts.iter().map(|part| part.at(&at)).collect();
        assert_eq!(a.minus(b).at(&at), &values[0] - &values[1]);
        assert_eq!(a.times(b).unwrap().at(&at), &values[0] * &values[1]);
        assert_eq!(a.times(b), b.times(a));
        assert_eq!(a.power(&5.into(), None).unwrap().at(&at), values[0].pow(5));
        assert_eq!(a.compose(&parts).unwrap().at(&at), a.at(&values));
    }
}

#[test]
fn a_closed_step_gives_a_recurrence_for_its_variables() {
    let meter = Meter::new(&LIMITS);
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        // Each variable is a multiple of itself plus a polynomial in the earlier ones.
        let next = |var: u16| {
            let factor = Int::from(rng.i64(-1..=2));
            Poly::var(var.into()).map(|one| one * &factor).plus(&poly(rng, var))
        };
        let next: Vec<Poly> = (0..3).map(next).collect();
        let closure = Closure::of_vars(&[2], &next, None).unwrap();
        let recurrence = Recurrence::of_step(&closure.step, &meter).unwrap();
        let mut state = ints(rng, 3, 5);
        let mut terms = Vec::new();
        for _ in 0..recurrence.order() + 5 {
            terms.push(state[2].clone());
            state = next.iter().map(|next| next.at(&state)).collect();
        }
        assert!(recurrence.expanded().apply(&terms).iter().all(Int::is_zero), "seed {seed}");
    }
}

#[test]
fn squaring_never_closes() {
    let square = Poly::var(0).times(&Poly::var(0)).unwrap();
    assert!(Closure::of_vars(&[0], &[square], None).is_none());
}

#[test]
fn factors_multiply_back() {
    for seed in 0..200 {
        let whole = recurrence(&mut Rng::with_seed(seed)).expanded();
        let factors = whole.clone().factors();
        assert_eq!(factors.iter().fold(Univariate::one(), |all, one| all.times(one)), whole);
    }
}

#[test]
fn a_far_term_is_the_one_that_stepping_gives() {
    let meter = Meter::new(&LIMITS);
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let recurrence = recurrence(rng);
        let first = [ints(rng, recurrence.order(), 3)];
        let mut terms = first[0].clone();
        recurrence.extend(&mut terms, HORIZON);
        let index = rng.usize(..HORIZON);
        for recurrence in [recurrence.needed_by(&first, &meter).unwrap(), recurrence] {
            let found = recurrence.terms_at(&first, &index.into(), &meter).unwrap();
            assert_eq!(found, [terms[index].clone()], "seed {seed}");
        }
    }
}

#[test]
fn a_leading_run_never_passes_a_term_that_fails() {
    let meter = Meter::new(&LIMITS);
    let mut beyond_the_first_terms = 0;
    for seed in 0..3000 {
        let rng = &mut Rng::with_seed(seed);
        let mut recurrence = recurrence(rng);
        recurrence.multiply(Univariate::with_root(&Int::ONE), 1);
        let lift = Int::from(rng.choice([0, 50, 5000]).unwrap())
            * &Int::power_of_two(rng.choice([0, 0, 150]).unwrap());
        let first: Vec<Int> = ints(rng, recurrence.order(), 3).iter().map(|t| t + &lift).collect();
        let relation =
            rng.choice([Relation::NotNegative, Relation::NotZero, Relation::Zero]).unwrap();
        let mut terms = first.clone();
        recurrence.extend(&mut terms, HORIZON);
        let failure = terms.iter().position(|term| !relation.holds(term)).map(Int::from);
        let run = leading_run(first, &recurrence, relation, None, &meter).unwrap();
        if let Some(failure) = failure {
            assert!(run.as_ref().is_some_and(|run| *run <= failure), "seed {seed}: {run:?}");
            if recurrence.grows_slowly() && relation == Relation::NotNegative {
                assert_eq!(run, Some(failure), "seed {seed}");
            }
        }
        beyond_the_first_terms += usize::from(run.is_none_or(|run| run > 20.into()));
    }
    assert!(beyond_the_first_terms > 500, "only {beyond_the_first_terms} long runs were proved");
}

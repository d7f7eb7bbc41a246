//! Unfolding against the reference interpreter, on seeded random programs of every class and on
//! near misses of each. `RRU_PROGRAMS` sets the number for each class, and `RRU_SEED` the first seed.

mod cases;
mod congruences;
mod division;
mod folds;
mod lists;
mod loops;
mod periods;
mod spelling;
mod trees;
mod unconstrained;
mod wide;

use crate::support::{BACKENDS, load, on};
use fastrand::Rng;
use rru::{Backend, EngineBuilder, ErrorKind, Monitor, Program, Strategy};
use std::time::Duration;

const QUICK_PROGRAMS: u64 = 60;
const STRATEGIES: [Strategy; 3] = [Strategy::Indexed, Strategy::Recursionless, Strategy::RuleOrder];

struct Sample {
    rules: String,
    /// The same function in rules that the reference runs in reasonable time, if these are not.
    reference: Option<String>,
    /// The first is deep.
    goals: Vec<String>,
    /// Whether the first must unfold.
    is_member: bool,
}

#[derive(Debug, PartialEq)]
enum Outcome {
    Answer(Option<Vec<rru::Value>>),
    Error(ErrorKind, String),
}

fn run(program: &Program, goal: &str) -> (Outcome, Monitor) {
    let monitor = Monitor::new();
    let result = program.query(goal).and_then(|q| q.function().call_with(q.inputs(), &monitor));
    (outcome(result), monitor)
}

/// Only such a call may be direct.
fn unmonitored(program: &Program, goal: &str) -> Outcome {
    outcome(program.query(goal).and_then(|query| query.run()))
}

fn outcome(result: rru::Result<Option<Vec<rru::Value>>>) -> Outcome {
    match result {
        Ok(answer) => Outcome::Answer(answer),
        Err(error) => Outcome::Error(error.kind(), error.message().into()),
    }
}

fn reference() -> EngineBuilder {
    on(Backend::Interpreter).unfold(false).memory_limit(4 << 20).time_limit(Duration::from_secs(2))
}

/// Gives the number of goals that the reference answered within its limits.
fn check(sample: &Sample, rng: &mut Rng) -> Result<usize, String> {
    let reference = load(reference(), sample.reference.as_ref().unwrap_or(&sample.rules));
    let native = if rng.u8(..8) == 0 { pick(rng, &BACKENDS[1..]) } else { Backend::Cranelift };
    let mut other = on(pick(rng, &[Backend::Interpreter, Backend::Tiered, native]))
        .strategy(pick(rng, &STRATEGIES));
    if rng.bool() {
        other = other.max_unfold(rng.u32(..8));
    }
    let programs = [on(native).unfold_eagerly(true), other.unfold_eagerly(rng.bool())]
        .map(|engine| load(engine.time_limit(Duration::from_secs(20)), &sample.rules));
    let mut compared = 0;
    for (index, goal) in sample.goals.iter().enumerate() {
        let (expected, plain) = run(&reference, goal);
        match &expected {
            Outcome::Error(ErrorKind::Memory | ErrorKind::Timeout, _) => continue,
            Outcome::Error(ErrorKind::Program, message) => {
                return Err(format!("{goal}: {message}"));
            }
            _ => compared += 1,
        }
        for (which, program) in programs.iter().enumerate() {
            let (found, counts) = run(program, goal);
            if found != expected {
                return Err(format!(
                    "{goal} on engine {which}\nexpected {expected:.300?}\nfound {found:.300?}"
                ));
            }
            let most = plain.applications() / 2 + 100;
            if sample.is_member && (index, which) == (0, 0) && counts.applications() > most {
                return Err(format!(
                    "{goal} took {} applications\n{}",
                    counts.applications(),
                    program.explain()
                ));
            }
        }
        // The first of these may prepare a direct call and the second make it.
        for _ in 0..2 {
            let found = unmonitored(&programs[0], goal);
            if found != expected {
                return Err(format!(
                    "{goal} again\nexpected {expected:.300?}\nfound {found:.300?}"
                ));
            }
        }
    }
    Ok(compared)
}

fn check_class(generate: fn(&mut Rng, bool) -> Sample) {
    let setting = |name: &str| std::env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    let (first, count) =
        (setting("RRU_SEED").unwrap_or(0), setting("RRU_PROGRAMS").unwrap_or(QUICK_PROGRAMS));
    let (mut compared, mut faults) = (0, Vec::new());
    for seed in first..first + count {
        let rng = &mut Rng::with_seed(seed);
        let sample = generate(rng, seed % 2 == 1);
        match check(&sample, rng) {
            Ok(goals) => compared += goals,
            Err(fault) => faults.push(format!("seed {seed}\n{}{fault}", sample.rules)),
        }
    }
    println!("{count} programs, {compared} goals compared");
    assert!(
        faults.is_empty(),
        "{} faults\n{}",
        faults.len(),
        faults[..faults.len().min(4)].join("\n\n")
    );
    assert!(compared as u64 >= count);
}

fn pick<T: Clone>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())].clone()
}

/// Mostly small, and sometimes at the edge of a word.
fn number(rng: &mut Rng) -> String {
    match rng.u8(..10) {
        0 => (pick(rng, &[1, -1]) * (1i128 << pick(rng, &[31, 62, 63, 64])) + rng.i128(-2..=2))
            .to_string(),
        _ => rng.i32(-9..=20).to_string(),
    }
}

/// A deep one, and then some around powers of two.
fn depths(rng: &mut Rng, deep: i64) -> Vec<i64> {
    let near = (0..3)
        .map(|_| ((1 << rng.u32(..=deep.ilog2())) + rng.i64(-1..=2)).max(0))
        .collect::<Vec<_>>();
    [vec![deep + rng.i64(0..50)], near].concat()
}

macro_rules! classes {
    ($($name:ident: $generate:path,)*) => {$(
        #[test]
        fn $name() {
            check_class($generate);
        }
    )*};
}

classes! {
    polynomial_steps: loops::polynomial,
    modular_steps: loops::modular,
    disguised_steps: loops::disguised,
    disguised_congruences: congruences::disguised,
    powers_of_a_counter: congruences::powers,
    steps_on_bits: loops::bits,
    guards_beyond_a_counter: loops::guarded,
    several_rules: loops::branching,
    varying_coefficients: loops::products,
    quotients_that_feed_back: division::quotients,
    quotients_of_several_calls: division::several_calls,
    sums_of_quotients: division::sums,
    arbitrary_steps: loops::arbitrary,
    wide_state: wide::lagged,
    states_that_repeat: periods::repeating,
    several_calls: trees::several_calls,
    several_calls_with_an_index: trees::with_an_index,
    walks_in_a_graph: trees::walks,
    folds_of_numbers: folds::numbers,
    folds_of_lists: folds::lists,
    steps_on_lists: lists::steps_on_lists,
    inner_loops: lists::inner_loops,
    loops_that_call_each_other: lists::loops_that_call_each_other,
}

//! Random programs that belong to no class, against the reference interpreter. `RRU_PROGRAMS` sets
//! their number and `RRU_SEED` the first seed.

mod clause;
mod program;

use super::{Outcome, run};
use crate::support::{load, on};
use fastrand::Rng;
use program::Generated;
use rru::{Backend, Engine, EngineBuilder, ErrorKind};
use rru_unfold::budget::clock;
use std::ops::Range;
use std::time::Duration;

const QUICK_PROGRAMS: u64 = 400;
/// The plain calls that the deepest goal may make, when answers are compared and when times are.
const CALLS_FOR_ANSWERS: u64 = 600;
const CALLS_FOR_COSTS: [u64; 3] = [600, 20_000, 500_000];
/// One program in so many also runs as native code, which takes longer to make than all the rest.
const NATIVE_SHARE: u64 = 16;

#[derive(Debug, Default)]
struct Tally {
    /// Programs that the reference ran to an end on some goal, and those of them that jumped.
    compared: u64,
    jumped: u64,
    /// The outcomes of the goals that were compared.
    answers: u64,
    failures: u64,
    errors: u64,
}

fn seeds() -> Range<u64> {
    let setting = |name: &str| std::env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    let first = setting("RRU_SEED").unwrap_or(0);
    first..first + setting("RRU_PROGRAMS").unwrap_or(QUICK_PROGRAMS)
}

fn is_limit(outcome: &Outcome) -> bool {
    matches!(outcome, Outcome::Error(ErrorKind::Memory | ErrorKind::Timeout, _))
}

fn compare(seed: u64, tally: &mut Tally) -> Result<(), String> {
    let generated = Generated::new(&mut Rng::with_seed(seed));
    let rules = &generated.rules;
    let reference = on(Backend::Interpreter).unfold(false).memory_limit(256 << 10);
    let reference = load(reference.time_limit(Duration::from_secs(1)), rules);
    let backend =
        if seed.is_multiple_of(NATIVE_SHARE) { Backend::Cranelift } else { Backend::Interpreter };
    let engine = on(backend).unfold_eagerly(true).memory_limit(256 << 20);
    let program = load(engine.time_limit(Duration::from_secs(20)), rules);

    let mut compared = false;
    let mut jumped = false;
    for goal in generated.goals(CALLS_FOR_ANSWERS) {
        let (expected, _) = run(&reference, &goal);
        match &expected {
            _ if is_limit(&expected) => continue,
            Outcome::Error(ErrorKind::Program | ErrorKind::Internal, message) => {
                return Err(format!("{rules}{goal}: {message}"));
            }
            Outcome::Error(..) => tally.errors += 1,
            Outcome::Answer(None) => tally.failures += 1,
            Outcome::Answer(Some(_)) => tally.answers += 1,
        }
        let (found, counts) = run(&program, &goal);
        if found != expected {
            return Err(format!("{rules}{goal}\nexpected {expected:.300?}\nfound {found:.300?}"));
        }
        compared = true;
        jumped |= counts.steps() > counts.applications().into();
    }
    // Without debug assertions, an internal error shows only here.
    if !cfg!(debug_assertions) && !jumped && program.explain().contains("internal error") {
        return Err(format!("{rules}{}", program.explain()));
    }
    tally.compared += u64::from(compared);
    tally.jumped += u64::from(jumped);
    Ok(())
}

fn assert_none(faults: &[String]) {
    let shown = faults[..faults.len().min(4)].join("\n\n");
    assert!(faults.is_empty(), "{} faults\n{shown}", faults.len());
}

#[test]
fn give_the_reference_answers() {
    let mut tally = Tally::default();
    let mut faults = Vec::new();
    let started = clock();
    for seed in seeds() {
        if let Err(fault) = compare(seed, &mut tally) {
            faults.push(format!("seed {seed}\n{fault}"));
        }
    }
    let programs = seeds().count() as u64;
    println!("{programs} programs in {:.1?}: {tally:?}", clock() - started);
    assert_none(&faults);
    if programs >= QUICK_PROGRAMS {
        assert!(tally.compared > programs * 9 / 10 && tally.jumped > programs / 5, "{tally:?}");
    }
}

/// The processor time from loading to the outcome, unless a limit comes first.
fn cost(engine: EngineBuilder, rules: &str, goal: &str) -> Option<Duration> {
    let started = clock();
    let (outcome, _) = run(&load(engine, rules), goal);
    (!is_limit(&outcome)).then(|| clock() - started)
}

/// What is wrong if trying to unfold costs more than it may.
fn overspends(rules: &str, goal: &str) -> Option<String> {
    let engine = |seconds| Engine::builder().time_limit(Duration::from_secs(seconds));
    let mut plain = Duration::MAX;
    let mut tried = Duration::MAX;
    // The best of three, if it takes that many.
    for _ in 0..3 {
        plain = plain.min(cost(engine(1).unfold(false).memory_limit(128 << 20), rules, goal)?);
        tried = tried.min(cost(engine(5), rules, goal).unwrap_or(Duration::MAX));
        if tried <= plain.mul_f64(1.25) + Duration::from_millis(10) {
            return None;
        }
    }
    Some(format!("{tried:.1?}, and {plain:.1?} without unfolding\n{rules}{goal}"))
}

#[test]
#[ignore = "measures time, so it needs a release build"]
fn are_never_slower() {
    let mut faults = Vec::new();
    for seed in seeds() {
        let generated = Generated::new(&mut Rng::with_seed(seed));
        let calls = CALLS_FOR_COSTS[seed as usize % CALLS_FOR_COSTS.len()];
        if let Some(fault) = overspends(&generated.rules, &generated.goals(calls)[0]) {
            println!("seed {seed}: {}", fault.lines().next().unwrap());
            faults.push(format!("seed {seed}: {fault}"));
        }
    }
    assert_none(&faults);
}

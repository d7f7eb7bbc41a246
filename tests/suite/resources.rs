//! What a long-running host depends on: no allocation in a warm call, and no leak.
//!
//! The long runs: `cargo test --release --test suite resources -- --ignored --nocapture`.

use crate::support::{answer, is_alone, load, on};
use rru::{Backend, Integer, Value};

const SUM: &str = include_str!("../../examples/sum.ir");

#[test]
fn a_warm_typed_call_does_not_allocate() {
    let function = |rules, name, inputs| load(on(Backend::Cranelift), rules).function(name, inputs);
    let generators = include_str!("../../examples/generators.pl");
    let checksums = include_str!("../../examples/checksums.pl");
    let sum = function(SUM, "sum", 1).unwrap().typed::<u64, u128>().unwrap();
    let pcg = function(generators, "pcg", 3).unwrap().typed::<(u128, u64, u64), u64>().unwrap();
    let minstd = function(generators, "minstd", 2).unwrap().typed::<(u64, u64), u64>().unwrap();
    let crc = function(checksums, "crc_of_zeros", 1).unwrap().typed::<u64, u32>().unwrap();
    let fibonacci = function(include_str!("../../examples/fibonacci.pl"), "fib_mod", 4).unwrap();
    let fibonacci = fibonacci.typed::<(u64, u32, u32, u32), u32>().unwrap();
    let same = function("same(X, X).", "same", 1).unwrap().typed::<u128, u128>().unwrap();
    let calls: [(&str, &dyn Fn(u64) -> bool); 6] = [
        ("fib_mod", &|n| fibonacci.call((n, 1009, 0, 1)).unwrap().is_some()),
        ("sum", &|n| sum.call(n).unwrap().is_some()),
        ("pcg", &|n| pcg.call((u128::from(n) * 3, 109, u64::MAX - n)).unwrap().is_some()),
        ("minstd", &|n| minstd.call((n, 1)).unwrap().is_some()),
        ("crc", &|n| crc.call(n).unwrap().is_some()),
        ("same", &|n| same.call(u128::MAX / u128::from(n)).unwrap().is_some()),
    ];
    let depths = [1, 9, 100, 8192, 1 << 40, i64::MAX as u64, u64::MAX];
    let mut allocating = Vec::new();
    for (name, call) in calls {
        assert!(depths.into_iter().all(call));
        let allocates = |&n: &u64| allocation_counter::measure(|| assert!(call(n))).count_total > 0;
        allocating.extend(depths.into_iter().filter(allocates).map(|n| (name, n)));
    }
    assert!(allocating.is_empty(), "{allocating:?}");
}

/// Resident kibibytes, and the number of mappings.
fn footprint() -> (usize, usize) {
    let read = |path| std::fs::read_to_string(path).unwrap();
    let status = read("/proc/self/status");
    let resident = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).unwrap();
    let resident = resident.trim_end_matches("kB").trim().parse().unwrap();
    (resident, read("/proc/self/maps").lines().count())
}

/// Measures in a process of its own, where no other test disturbs the figures.
fn assert_flat(rounds: u64, mut round: impl FnMut(u64)) {
    if !cfg!(target_os = "linux") {
        return (0..rounds).for_each(round);
    } else if !is_alone() {
        return;
    }
    (0..rounds / 3).for_each(&mut round);
    let before = footprint();
    let heap = allocation_counter::measure(|| (rounds / 3..rounds).for_each(&mut round));
    let (after, heap) = (footprint(), heap.bytes_current);
    eprintln!("(resident KiB, mappings) {before:?} -> {after:?}; heap {heap:+} bytes");
    assert!(after.0 <= before.0 + 2048 && after.1 <= before.1 + 4 && heap <= 65536);
}

fn load_run_and_drop(programs: u64) {
    let engine = on(Backend::Cranelift).build().unwrap();
    assert_flat(programs, |k| {
        let rules = format!(
            "p{k}(0, 0) :- !.  p{k}(N, S) :- M is N - 1, p{k}(M, T), S is T + {k}.
             q(N, [a{k}, S]) :- p{k}(N, S)."
        );
        let program = engine.load("p.pl", rules).unwrap();
        assert_eq!(answer(&program, "q(1000, L)").unwrap(), format!("L = [a{k},{}]", k * 1000));
        // By now the ladder is fused, and so this makes a direct call too.
        assert_eq!(answer(&program, &format!("p{k}(999, S)")).unwrap(), format!("S = {}", k * 999));
    });
}

fn call_for_bignums_and_lists(calls: u64) {
    let rules = "powers(0, []) :- !.
                 powers(N, [P|Ps]) :- P is 7 ^ (60 + N), M is N - 1, powers(M, Ps).";
    let powers = load(on(Backend::Cranelift), rules).typed::<u64, Vec<Integer>>("powers").unwrap();
    let sum = load(on(Backend::Cranelift), SUM).typed::<u128, Value>("sum").unwrap();
    assert_flat(calls, |k| {
        assert_eq!(powers.call(k % 9).unwrap().unwrap().len() as u64, k % 9);
        assert!(sum.call(u128::MAX - u128::from(k)).unwrap().unwrap().to::<u128>().is_err());
    });
}

#[test]
fn programs_come_and_go() {
    load_run_and_drop(150);
}

#[test]
#[ignore = "long"]
fn ten_thousand_programs_come_and_go() {
    load_run_and_drop(10_000);
}

#[test]
fn calls_leave_nothing() {
    call_for_bignums_and_lists(10_000);
}

#[test]
#[ignore = "long"]
fn a_million_calls_leave_nothing() {
    call_for_bignums_and_lists(1_000_000);
}

#[test]
fn the_code_of_old_queries_is_freed() {
    let program = load(on(Backend::Cranelift), "same(X, X).");
    assert_flat(1000, |k| {
        let found = answer(&program, &format!("same(1, X), Y = f{k:04}(X)")).unwrap();
        assert_eq!(found, format!("X = 1 | Y = f{k:04}(1)"));
    });
}

//! Time, memory and cancellation: each stops a call, and leaves the engine usable.

use crate::support::{BACKENDS, answer, load, on};
use rru::{Backend, Engine, ErrorKind, Integer, Monitor, Program, Value};
use std::time::Duration;

const RULES: &str = "
    % These do not unfold. They never end, since -1 is no square here, but rru cannot prove it.
    spin(X, R) :- X > 0, Y is (X * X + 1) mod (2^61 - 1), spin(Y, R).
    dive(X, R) :- X > 0, Y is (X * X + 1) mod (2^61 - 1), dive(Y, T), R is T * T mod 7.
    hoard(X, L, R) :- X > 0, Y is (X * X + 1) mod (2^61 - 1), hoard(Y, [X|L], R).
    square(X, R) :- X > 1, Y is X * X + 1, square(Y, R).

    % These climb ladders whose rungs grow with the depth.
    fib(0, 0).
    fib(1, 1).
    fib(N, F) :- N > 1, A is N - 1, B is N - 2, fib(A, X), fib(B, Y), F is X + Y.
    factorial(0, 1).
    factorial(N, F) :- N > 0, M is N - 1, factorial(M, G), F is N * G.
    power(0, _, 1) :- !.
    power(N, M, P) :- K is N - 1, power(K, M, Q), P is (3 * Q + N * N * N) mod M.

    % The term has 2^N leaves, in N cells.
    shared(0, 1) :- !.
    shared(N, T + T) :- M is N - 1, shared(M, T).";

/// Minutes of rungs, each of them quick.
const LONG_CLIMB: &str = "power(2^60000, 2^20000 + 1, _)";

fn assert_stopped(program: &Program, goals: &str, kind: ErrorKind) {
    assert_eq!(answer(program, goals).map_err(|error| error.kind()), Err(kind), "{goals}");
    assert_eq!(answer(program, "fib(10, F)").unwrap(), "F = 55");
}

#[test]
fn the_time_limit_stops_loops_and_ladders() {
    for &backend in BACKENDS {
        let program = load(on(backend).time_limit(Duration::from_millis(300)), RULES);
        for goals in ["spin(2, _)", LONG_CLIMB, "shared(90, _T), _ is _T"] {
            assert_stopped(&program, goals, ErrorKind::Timeout);
        }
    }
}

#[test]
fn another_thread_cancels_loops_and_ladders() {
    for &backend in BACKENDS {
        let program = load(on(backend), RULES);
        for goals in ["spin(2, _)", LONG_CLIMB] {
            let (query, monitor) = (program.query(goals).unwrap(), Monitor::new());
            let outcome = std::thread::scope(|scope| {
                let call = scope.spawn(|| query.function().call_with(query.inputs(), &monitor));
                std::thread::sleep(Duration::from_millis(50));
                monitor.cancel();
                call.join().unwrap()
            });
            assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Cancelled, "{goals}");
            assert_eq!(answer(&program, "fib(10, F)").unwrap(), "F = 55");
        }
    }
}

#[test]
fn the_memory_limit_counts_stack_lists_bignums_rungs_and_text() {
    for &backend in BACKENDS {
        let program = load(on(backend).memory_limit(4 << 20), RULES);
        for goals in [
            "dive(2, _)",
            "hoard(2, [], _)",
            "square(2, _)",
            "numlist(1, 10^9, _)",
            "fib(10^9, _)",
            "factorial(10^9, _)",
            "shared(90, T)",
        ] {
            assert_stopped(&program, goals, ErrorKind::Memory);
        }
    }
}

#[test]
fn a_hopeless_call_is_refused_with_its_size() {
    let error = answer(&load(Engine::builder(), RULES), "fib(10^18, _)").unwrap_err();
    assert!(error.kind() == ErrorKind::Memory && error.message().contains("PiB"), "{error}");
}

#[test]
fn a_tail_recursive_loop_holds_only_its_live_bignums() {
    let rules = "churn(0, X, X) :- !.
                 churn(N, X, R) :- Y is X xor (X >> (X mod 5 + 1)), M is N - 1, churn(M, Y, R).";
    for &backend in BACKENDS {
        // The loop makes 400 MB of values.
        let program = load(on(backend).memory_limit(4 << 20), rules);
        let goals = "_X is 3^50000, churn(20000, _X, _R), B is msb(_R)";
        assert_eq!(answer(&program, goals).unwrap(), "B = 79248");
    }
}

#[test]
fn deep_recursion_and_its_result_need_no_host_stack() {
    let rules = "nest(0, 1, z) :- !.
                 nest(N, S, s(Inner)) :- M is N - 1, nest(M, T, Inner), S is (T * T + N) mod 1000003.";
    for &backend in BACKENDS {
        let depth = if backend == Backend::Cranelift { 10_000_000 } else { 500_000 };
        let small_stack = std::thread::Builder::new().stack_size(256 << 10);
        let thread = small_stack.spawn(move || {
            let nest = load(on(backend), rules).typed::<u64, (u64, Value)>("nest").unwrap();
            let (digest, term) = nest.call(depth).unwrap().unwrap();
            assert_eq!(term.as_compound().unwrap().0, "s");
            digest
        });
        let expected = (1..=depth).fold(1, |t, n| (t * t + n) % 1_000_003);
        assert_eq!(thread.unwrap().join().unwrap(), expected);
    }
}

#[test]
fn terms_with_shared_parts_are_compared_sorted_and_tabled_by_their_size_in_memory() {
    let rules = format!("{RULES}\n:- table same/2.\nsame(T, T).");
    let goals = "shared(90, _A), shared(90, _B), shared(89, _C), _A == _B, f(_A, 1) @< f(_B, 2),
                 compare(O, _A, _C), sort([_A, _C, _B], _L), length(_L, N),
                 same(_A, _X), same(_B, _Y), _X == _Y";
    for &backend in BACKENDS {
        assert_eq!(answer(&load(on(backend), &rules), goals).unwrap(), "O = > | N = 2");
    }
}

#[test]
fn the_time_limit_stops_work_within_one_goal() {
    let program = load(Engine::builder().time_limit(Duration::from_millis(50)), RULES);
    // Each would take from minutes to days.
    for goals in [
        "_ is powm(3, 1 << 10^7, (1 << 10^6) + 1)",
        "_ is powm(3, 1 << 10^9, (1 << 2000) + 1)",
        "_ is 3^(10^9)",
        "_X is 1 << 10^9, atom_length(_X, _)",
    ] {
        assert_stopped(&program, goals, ErrorKind::Timeout);
    }
}

#[test]
fn writing_an_integer_is_stopped() {
    let huge = Value::from(Integer::from_words(false, &vec![u64::MAX; 1 << 20]));
    let hurried = load(Engine::builder().time_limit(Duration::from_millis(20)), RULES);
    assert_eq!(hurried.write(&huge).unwrap_err().kind(), ErrorKind::Timeout);
    let monitor = Monitor::new();
    monitor.cancel();
    let cancelled = load(Engine::builder(), RULES).write_with(&huge, &monitor);
    assert_eq!(cancelled.unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn big_operations_stay_within_twice_the_limit_and_64_mb() {
    const LIMIT: usize = 32 << 20;
    let program = load(on(Backend::Interpreter).memory_limit(LIMIT), RULES);
    // The numbers have 10 MB, and the library alone would take about 140 MB for either goal.
    for (goals, expected) in [
        ("_A is (1 << 40000000) - 1, B is popcount(_A * (_A - 2))", "B = 40000000"),
        ("B is popcount((1 << 80000000) // ((1 << 40000000) - 1))", "B = 2"),
    ] {
        let heap =
            allocation_counter::measure(|| assert_eq!(answer(&program, goals).unwrap(), expected));
        assert!(heap.bytes_max as usize <= 2 * LIMIT + 64_000_000, "{goals}: {}", heap.bytes_max);
    }
}

#[test]
fn ladders_with_little_room_multiply_in_parts() {
    let goals = "fib(3*10^7, _F), factorial(10^6, _G), R is (_F + _G) mod (2^61 - 1), B is msb(_G)";
    let expected = answer(&load(Engine::builder(), RULES), goals).unwrap();
    assert!(expected.ends_with("B = 18488884"), "{expected}");
    let cramped = load(Engine::builder().memory_limit(16 << 20), RULES);
    assert_eq!(answer(&cramped, goals).unwrap(), expected);
}

//! Programs from text, for what random ones do not reach: depth, limits, re-entry and threads.

use super::{BACKENDS, LIMITS, compare, outcome};
use crate::{Backend, Code, Listing};
use rru_ir::error::{ErrorKind, Result};
use rru_ir::meter::{Limits, Meter};
use rru_ir::program::{Outputs, Program, Routine};
use rru_ir::value::{Value, reachable_bytes};
use rru_prolog::check::{Database, HostPredicate};
use rru_unfold::plan::{Options, Planner};
use std::fmt;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock, Weak};

const TAK: &str = "
    tak(X, Y, Z, Z) :- X =< Y, !.
    tak(X, Y, Z, R) :- A is X - 1, B is Y - 1, C is Z - 1,
        tak(A, Y, Z, P), tak(B, Z, X, Q), tak(C, X, Y, S), tak(P, Q, S, R).";

/// The first predicate, which may call `host/2`.
fn with_host(rules: &str, inputs: usize, host: Option<Arc<dyn Routine>>) -> Program {
    let (name, associative) = ("host".into(), false);
    let host =
        host.map(|routine| HostPredicate { name, inputs: 1, outputs: 1, associative, routine });
    let database = Database::load("rules.pl", rules.as_bytes(), None, host.as_slice(), &LIMITS);
    let checked = database.unwrap().entry(None, None, inputs);
    let options = Options { no_unfold: true, ..Options::default() };
    let loader = Box::new(|_| unreachable!("nothing is planned late"));
    let planner = Planner::new(options, None, None, loader);
    planner.plan(checked.unwrap()).unwrap()
}

fn program(rules: &str, inputs: usize) -> Program {
    with_host(rules, inputs, None)
}

fn code(rules: &str, inputs: usize, backend: Backend) -> Code {
    Code::new(Arc::new(program(rules, inputs)), backend).unwrap()
}

fn call(code: &Code, input: i64, memory_bytes: usize) -> std::result::Result<Value, ErrorKind> {
    let limits = Limits { memory_bytes, ..LIMITS };
    let answer = outcome(&limits, |meter| code.call(&[input.into()], meter)).0;
    answer.map(|outputs| outputs.unwrap().swap_remove(0)).map_err(|error| error.0)
}

#[test]
fn tree_recursion_agrees_across_the_edge_of_small_integers() {
    let around = |base: i64| [9, 5, 1].map(|offset| Value::from(base + offset)).to_vec();
    let calls = [0, (1 << 62) - 4, (-1 << 62) - 4, i64::MAX - 9].map(around);
    for &backend in BACKENDS {
        assert_eq!(compare(program(TAK, 3), backend, &calls, "tak").general, 4);
    }
}

#[test]
fn counting_and_building_recursions_agree_as_loops() {
    let calls: Vec<_> = (-2..40).map(|n| vec![Value::from(n)]).collect();
    for rules in [
        "steps(1, 4611686018427387900) :- !.
         steps(N, S) :- N > 0, N mod 2 =:= 0, !, M is N // 2, steps(M, T), S is 2 + T.
         steps(N, S) :- N > 0, N mod 7 =:= 0, !, M is N - 1, steps(M, S).
         steps(N, S) :- N > 0, N =\\= 17, M is 3 * N + 1, steps(M, T), S is T + 1.",
        "sum(0, 9007199254740992.0) :- !.  sum(N, S) :- N > 0, M is N - 1, sum(M, T), S is T + 1.",
        "split(0, [], end, 0) :- !.
         split(N, [N, f(N)|A], B, C) :- N mod 3 =:= 0, !, M is N - 1, split(M, A, B, C).
         split(N, A, g(N, s(B), N), C) :- N mod 3 =:= 1, N > 0, !, M is N - 1, other(M, A, B, C).
         split(N, B, [N|A], C) :- N > 0, M is N - 1, split(M, A, B, C).
         other(N, A, B, C) :- N mod 10 =:= 0, !, last(N, A, B, C).
         other(N, [A], B, C) :- split(N, A, B, C).
         last(0, a, b, c) :- !.
         last(N, A, B, C) :- N < 30, M is N - 1, last(M, B, C, A).",
    ] {
        for &backend in BACKENDS {
            assert!(compare(program(rules, 1), backend, &calls, rules).general > 10);
        }
    }
}

#[test]
fn endless_counting_and_building_run_out_of_memory() {
    for rules in [
        "up(0, 0) :- !.  up(N, S) :- M is N + 1, up(M, T), S is T + 1.",
        "up(N, [N|T]) :- M is N + 1, up(M, T).",
    ] {
        for &backend in BACKENDS {
            assert_eq!(call(&code(rules, 1, backend), 1, 1 << 20), Err(ErrorKind::Memory));
        }
    }
}

#[test]
fn an_enormous_clause_is_left_to_the_interpreter() {
    let goals: String =
        (0..2000).map(|n| format!("X{} is (X{n} * 3 + {n}) mod 1009, ", n + 1)).collect();
    let rules = format!(
        "top(0, []) :- !.  top(N, [Y|T]) :- long(N, Y), M is N - 1, top(M, T).
         long(X0, Y) :- {goals} tak(X0, 3, 1, Z), Y = X2000 - Z.{TAK}"
    );
    assert_eq!(
        compare(program(&rules, 1), Backend::Cranelift, &[vec![7.into()]], "long").general,
        1
    );
    assert!(
        code(&rules, 1, Backend::Cranelift)
            .listing(Listing::Clif, vec![], &Meter::new(&LIMITS))
            .unwrap()
            .len()
            < 100_000
    );
}

#[test]
fn mutual_tail_calls_take_no_stack() {
    let rules = "ping(0, done) :- !.
                 ping(N, R) :- M is N - 1, pong(M, 1, 2, 3, 4, 5, 6, 7, R).
                 pong(N, _, _, _, _, _, _, _, R) :- N >= 0, ping(N, R).";
    for &backend in BACKENDS {
        assert_eq!(call(&code(rules, 1, backend), 500_000, 1 << 16), Ok(Value::atom("done")));
    }
}

#[test]
fn the_stack_is_limited_by_memory_alone() {
    let rules = "dive(0, 0) :- !.  dive(N, R) :- M is N - 1, dive(M, T), R is T xor N.";
    let dive = |backend| {
        let code = code(rules, 1, backend);
        assert_eq!(call(&code, -1, 1 << 20), Err(ErrorKind::Memory));
        assert_eq!(call(&code, 1_000_000, 1 << 30), Ok(1_000_000.into()));
        assert_eq!(call(&code, 1_000_000, 1 << 20), Err(ErrorKind::Memory));
    };
    let thread = std::thread::Builder::new().stack_size(64 << 10);
    thread.spawn(move || BACKENDS.iter().copied().for_each(dive)).unwrap().join().unwrap();
}

#[test]
fn only_live_values_count_against_the_limit() {
    let rules = "run(N, R) :- X is 3 ^ 5000, step(N, X, [], R).
                 step(0, X, _, R) :- !, R is msb(X).
                 step(N, X, L, R) :- Y is X xor 1, M is N - 1,
                     ( N > 0 -> K = [Y] ; K = [Y|L] ), step(M, Y, K, R).";
    for &backend in BACKENDS {
        let code = code(rules, 1, backend);
        assert_eq!(call(&code, 20_000, 1 << 18), Ok(7924.into()));
        assert_eq!(call(&code, -1, 1 << 18), Err(ErrorKind::Memory));
    }
}

#[test]
fn an_endless_loop_is_cancelled() {
    let (cancelled, rules) = (AtomicBool::new(true), "spin(X, R) :- X > 0, spin(X, R).");
    for &backend in BACKENDS {
        let mut meter = Meter::new(&LIMITS);
        meter.cancelled = Some(&cancelled);
        let stopped = code(rules, 1, backend).call(&[1.into()], &mut meter);
        assert_eq!(stopped.unwrap_err().kind(), ErrorKind::Cancelled);
    }
}

#[test]
fn shared_parts_of_an_answer_stay_shared() {
    for (rules, size) in [
        ("twice(0, a) :- !.  twice(N, f(T, T)) :- M is N - 1, twice(M, T).", 200),
        ("twice(0, []) :- !.  twice(N, [T|T]) :- M is N - 1, twice(M, T).", 2000),
    ] {
        let answer = call(&code(rules, 1, Backend::Cranelift), size, 64 << 20).unwrap();
        assert!(reachable_bytes(&[answer]) < 2000 * size as usize);
    }
}

type Host = fn(&Code, &[Value], &mut Meter) -> Result<Option<Outputs>>;

/// A routine that is given the code that calls it.
struct Reentrant(OnceLock<Weak<Code>>, Host);

impl Routine for Reentrant {
    fn call(&self, inputs: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        (self.1)(&self.0.get().unwrap().upgrade().unwrap(), inputs, meter)
    }
}

impl fmt::Debug for Reentrant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("host")
    }
}

/// Gives `[f(N), ..., f(1)]`, with the tail made by the host while the head is held.
fn countdown(host: Host, backend: Backend) -> Arc<Code> {
    let rules = "down(0, []) :- !.  down(N, [H|T]) :- H = f(N), M is N - 1, host(M, T).";
    let routine = Arc::new(Reentrant(OnceLock::new(), host));
    let program = Arc::new(with_host(rules, 1, Some(routine.clone())));
    let code = Arc::new(Code::new(program, backend).unwrap());
    routine.0.set(Arc::downgrade(&code)).unwrap();
    code
}

#[test]
fn a_routine_calls_native_code_again() {
    let expected = |n: i64| {
        let item = |n: i64| Value::compound("f".into(), vec![n.into()]);
        Ok(Value::list((1..=n).rev().map(item).collect()))
    };
    let elsewhere: Host = |code, n, meter| rru_ir::stack::fresh(|| code.call(n, meter));
    for &backend in BACKENDS {
        let code = countdown(Code::call, backend);
        assert_eq!(call(&code, -1, 1 << 20), Err(ErrorKind::Memory));
        assert_eq!(call(&code, 2000, 64 << 20), expected(2000));
        assert_eq!(call(&countdown(elsewhere, backend), 20, 64 << 20), expected(20));
    }
}

#[test]
fn a_routines_panic_becomes_an_error() {
    let code = countdown(|_, _, _| panic!("on purpose"), Backend::Cranelift);
    assert_eq!(call(&code, 1, 1 << 20), Err(ErrorKind::Internal));
    assert_eq!(call(&code, 0, 1 << 20), Ok(Value::Nil));
}

#[test]
fn threads_race_on_cold_code_and_through_its_upgrade() {
    let program = Arc::new(program(&format!("top(N, [R]) :- tak(N, 6, 2, R).{TAK}"), 1));
    let expected = outcome(&LIMITS, |meter| rru_ir::interp::run(&program, &[12.into()], meter));
    for _ in 0..4 {
        let code = Code::new(program.clone(), Backend::Tiered).unwrap();
        let race = || {
            let mut rounds_after_upgrade = 0;
            while rounds_after_upgrade < 3 {
                let is_final =
                    !crate::HAS_LLVM || code.made().is_some_and(|table| table.is_upgraded());
                rounds_after_upgrade += usize::from(is_final);
                assert_eq!(outcome(&LIMITS, |meter| code.call(&[12.into()], meter)), expected);
            }
        };
        std::thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(race))));
    }
}

#[test]
fn code_is_made_when_it_is_needed_and_can_be_listed() {
    let code = code(
        &format!("top(0, 0) :- !.  top(N, R) :- tak(N, 2, 1, R).{TAK}"),
        1,
        Backend::Cranelift,
    );
    assert!(code.compile_time().is_zero());
    call(&code, 0, 1 << 20).unwrap();
    let before = code.compile_time();
    call(&code, 3, 1 << 20).unwrap();
    assert!(code.compile_time() > before);
    for listing in [Listing::Clif, Listing::Asm] {
        assert!(code.listing(listing, vec![], &Meter::new(&LIMITS)).unwrap().contains("; tak("));
    }
    assert_eq!(code.listing(Listing::Llvm, vec![], &Meter::new(&LIMITS)).is_ok(), crate::HAS_LLVM);
}

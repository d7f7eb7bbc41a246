//! Reading and checking are linear, and stay within the limits.

use crate::support::{answer, load, on};
use rru::{Backend, EngineBuilder, ErrorKind};
use std::time::Duration;

/// Rules of a given size whose first predicate takes one input.
type Shape = fn(usize) -> String;

fn joined(count: usize, separator: &str, part: impl Fn(usize, usize) -> String) -> String {
    Vec::from_iter((0..count).map(|i| part(i, i + 1))).join(separator)
}

const SHAPES: &[(&str, Shape)] = &[
    ("a chain of conditions", |n| {
        let branches = joined(n, " ; ", |i, _| format!("X =:= {i} -> Y{i} is X + {i}, R is Y{i}"));
        format!("f(X, S) :- ( {branches} ; R = 0 ), S is R + 1.")
    }),
    ("a chain of calls", |n| {
        let branches = joined(n, " ; ", |i, _| format!("X =:= {i}, g(X, R)"));
        format!("f(X, S) :- ( {branches} ), S is R + 1. g(X, X).")
    }),
    ("nested conditions", |n| {
        format!("f(X, R) :- {}R = 1{}.", "( X > 0 -> ".repeat(n), " ; R = 0 )".repeat(n))
    }),
    ("clauses", |n| joined(n, "\n", |i, _| format!("f(X, R) :- X =:= {i}, !, R is X + {i}."))),
    ("calls in a row", |n| {
        let goals = joined(n, ", ", |i, j| format!("g(X{i}, X{j})"));
        format!("f(X0, X{n}) :- {goals}. g(0, 1). g(X, Y) :- X > 0, Y is X + 1.")
    }),
    ("conditions in a row", |n| {
        let goals = joined(n, ", ", |i, j| format!("( X{i} > 5 -> X{j} = 0 ; X{j} is X{i} + 2 )"));
        format!("f(X0, X{n}) :- {goals}.")
    }),
    ("a growing term", |n| {
        format!("f(X0, 1) :- {}.", joined(n, ", ", |i, j| format!("X{j} = s(X{i})")))
    }),
    ("predicates", |n| {
        joined(n, "\n", |i, j| format!("p{i}(X, R) :- p{j}(X, R).")) + &format!("\np{n}(X, X).")
    }),
    ("list cells", |n| format!("f(X, X) :- _ = {}[]{}.", "'[|]'(a, ".repeat(n), ")".repeat(n))),
];

fn plain() -> EngineBuilder {
    on(Backend::Interpreter).unfold(false)
}

fn check(builder: EngineBuilder, rules: &str) -> rru::Result<rru::Function> {
    builder.build()?.load("test.pl", rules)?.first_function(1)
}

#[test]
fn four_times_the_rules_allocate_about_four_times_as_much() {
    for (name, shape) in SHAPES {
        // Sizes at which the verifier of a debug build, which is not linear, leaves functions out.
        let [small, large] = [shape(6000), shape(24000)].map(|rules| {
            let mut function = None;
            let usage = allocation_counter::measure(|| function = check(plain(), &rules).ok());
            assert!(function.is_some_and(|f| f.call(&[1.into()]).unwrap().is_some()), "{name}");
            usage.bytes_total
        });
        assert!(large < 6 * small, "{name}: {small} bytes, and then {large}");
    }
}

#[test]
fn large_rules_meet_the_limits() {
    const LIMIT: usize = 16 << 20;
    for (name, shape) in SHAPES {
        let rules = shape(90_000);
        let usage = allocation_counter::measure(|| {
            let error = check(plain().memory_limit(LIMIT), &rules).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Memory, "{name}");
        });
        assert!(usage.bytes_max < 2 * LIMIT as u64, "{name}: {}", usage.bytes_max);
        let error = check(plain().time_limit(Duration::from_nanos(1)), &rules).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Timeout, "{name}");
    }
}

#[test]
fn a_large_input_or_query_meets_the_limits() {
    let list = |item: &str, count| format!("[{}]", vec![item; count].join(","));
    let program = load(plain().memory_limit(16 << 20), "first([X|_], X).");
    assert!(program.parse("list", list("1", 300_000)).is_ok());
    let inputs =
        [list("1", 2_000_000), list("f(1)", 500_000), format!("`{}`", "a".repeat(1 << 20))];
    for text in inputs.iter().chain([&" ".repeat(9 << 20)]) {
        let usage = allocation_counter::measure(|| {
            assert_eq!(program.parse("list", text).unwrap_err().kind(), ErrorKind::Memory);
        });
        assert!(usage.bytes_max < 48 << 20, "{}", usage.bytes_max);
        let error = program.query(format!("first({text}, X)")).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Memory);
    }
    assert_eq!(answer(&program, "first([a], X)").unwrap(), "X = a");
    let hasty = load(plain().time_limit(Duration::from_nanos(1)), "");
    assert_eq!(hasty.parse("list", &inputs[0]).unwrap_err().kind(), ErrorKind::Timeout);
}

#[test]
fn a_long_conjunction_keeps_its_choices_and_its_aliases() {
    let filler = joined(300, ", ", |i, j| format!("g(X{i}, X{j})"));
    let program = load(
        plain(),
        &format!(
            "late(X0, C) :- pick(C), {filler}, C > X300.
             alias(X0, T) :- T0 = t(Y), ( X0 > 0 -> Y = 1 ; Y = 2 ), {filler}, T = T0-X300.
             pick(1). pick(500).
             g(X, Y) :- Y is X + 1."
        ),
    );
    assert_eq!(answer(&program, "late(0, C)").unwrap(), "C = 500");
    assert_eq!(
        answer(&program, "alias(0, A), alias(1, B)").unwrap(),
        "A = t(2)-300 | B = t(1)-301"
    );
}

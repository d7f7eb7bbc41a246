//! Chosen programs: depths that no reference reaches, explanations, and faults that were once found.

use super::{Sample, check, pick, reference, run, unmonitored};
use crate::support::{BACKENDS, answer, load, on};
use fastrand::Rng;
use rru::{Engine, ErrorKind};

fn explained(rules: &str, goal: &str) -> String {
    let program = load(Engine::builder(), rules);
    answer(&program, goal).unwrap();
    program.explain()
}

#[test]
fn far_terms_match_their_closed_forms() {
    for (rules, goal) in [
        (
            "f(0, 0) :- !.\nf(1, 1) :- !.\n\
             f(N, F) :- A is N - 1, B is N - 2, f(A, X), f(B, Y), F is (X + Y) mod 1009.\n\
             s(0, 0) :- !.\ns(N, S) :- f(N, F), M is N - 1, s(M, T), S is (T + F) mod 1009.",
            "s(10^30, _S), f(10^30 + 2, _F), _S =:= (_F - 1) mod 1009",
        ),
        (
            "total(N, S) :- aggregate_all(sum(X), between(1, N, X), S).",
            "total(10^15, _S), _S =:= 10^15 * (10^15 + 1) // 2",
        ),
        (
            "swap(0, A, B, A - B) :- !.\nswap(N, A, B, R) :- M is N - 1, swap(M, B, A, R).",
            "swap(10^20 + 1, left, right, right - left)",
        ),
        (
            "f(0, _, _, 0) :- !.\n\
             f(N, A, B, R) :- M is N - 1, C is -A, f(M, B, C, T), R is (3 * T + A) mod 80.",
            "f(4 * 10^20 + 7, 5, 9, _R), f(327, 5, 9, _R)",
        ),
        (
            "p(0, 1) :- !.\n\
             p(E, R) :- H is E // 2, p(H, X), K is E // 2, p(K, Y), R is X * Y * 3^(E mod 2) mod 1009.",
            "p(10^30, _R), _R =:= powm(3, 10^30, 1009)",
        ),
        (
            "c(0, C, W, C - W) :- !.\n\
             c(N, C, W, S) :- M is N - 1, ( C =:= 59 -> D = 0, V is W + 1 ; D is C + 1, V = W ), c(M, D, V, S).",
            "c(10^18, 0, 0, _C - _W), _W * 60 + _C =:= 10^18",
        ),
        (
            "f(N, N) :- N < 2, !.\n\
             f(N, F) :- A is N - 1, B is N - 2, f(A, X), f(B, Y), S is X + Y,\n\
             ( S >= 1009 -> F is S - 1009 ; F = S ).",
            "f(126 * 10^18 + 12, 144)",
        ),
        (
            "h(0, _, _, _, 0) :- !.\n\
             h(N, A, B, C, R) :- M is N - 1, h(M, A, C, B, X), h(M, C, B, A, Y), R is X + Y + 1.",
            "h(5000, a, b, c, _R), _R =:= 2^5000 - 1",
        ),
    ] {
        for &backend in BACKENDS {
            assert_eq!(answer(&load(on(backend), rules), goal).unwrap(), "true", "{rules}");
        }
    }
}

#[test]
fn calls_that_never_end_are_reported() {
    for (rules, goal) in [
        ("p(0, 0) :- !.\np(N, S) :- M is N - 1, p(M, T), S is T + N.", "p(-1, S)"),
        (
            "p(X, Y, X) :- X < Y, !.\np(X, Y, R) :- A is X * Y, B is Y + 1, p(A, B, R).",
            "p(3, 2, R)",
        ),
        ("p(X, X) :- X mod 4 =:= 1, !.\np(X, R) :- Y is X + 6, p(Y, R).", "p(0, R)"),
        (
            "p(0, 0) :- !.\np(1, 1) :- !.\np(N, F) :- A is N - 1, B is N - 2, p(A, X), p(B, Y), F is X + Y.",
            "p(-3, F)",
        ),
    ] {
        let error = answer(&load(Engine::builder(), rules), goal).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Endless, "{rules}");
    }
}

#[test]
fn an_explanation_has_the_form_the_domain_and_the_first_rungs() {
    let text = explained("p(0, 0) :- !.\np(N, S) :- M is N - 1, p(M, T), S is T + N.", "p(3, S)");
    for part in
        ["p/2 unfolds", "normal form: p(N)", "polynomials over the integers", "4*N + Sum - 6"]
    {
        assert!(text.contains(part), "{text}");
    }
}

#[test]
fn an_explanation_names_the_expression_that_stops_unfolding() {
    let rules =
        "p(0, X, X) :- !.\np(N, X, R) :- Y is (X * X + 1) mod 1000003, M is N - 1, p(M, Y, R).";
    let text = explained(rules, "p(100, 2, R)");
    for part in ["p/3 does not unfold", "test.pl:2:", "X * X + 1", "help: "] {
        assert!(text.contains(part), "{text}");
    }
}

#[test]
fn a_false_declaration_is_refused_with_a_counterexample() {
    let rules = ":- associative(less/3).\nless(A, B, C) :- C is A - B.\n\
                 p([], 0).\np([X|Xs], R) :- p(Xs, T), less(X, T, R).";
    let error = answer(&load(Engine::builder(), rules), "p([1,2], R)").unwrap_err();
    assert_eq!((error.kind(), error.location().unwrap().line), (ErrorKind::Program, 1));
    assert!(error.message().contains("for 1, 1 and 1 it gives -1"), "{error}");
}

#[test]
fn fused_ladders_agree_at_the_edges_of_words() {
    let steps = [
        "X + N * P",
        "X - P",
        "X + N * N",
        "(X * 6364136223846793005 + P) /\\ 0xFFFFFFFFFFFFFFFF",
        "(X * 48271 + P * N) mod 2147483647",
        "(X * 5 + N) mod 9223372036854775783",
        "(X >> 1) xor (-(X /\\ 1) /\\ 0xC96C5795D7870F42)",
    ];
    let rng = &mut Rng::with_seed(1);
    let edge = |rng: &mut Rng| {
        pick(rng, &[1, 1, -1]) * (1i128 << pick(rng, &[0, 0, 9, 54, 62, 63, 64, 80]))
            + rng.i128(-2..=2)
    };
    for (step, &backend) in
        steps.iter().flat_map(|step| BACKENDS[1..].iter().map(move |backend| (step, backend)))
    {
        let stride = rng.i128(1..=3);
        let rules = format!(
            "p(N, L, _, X, X) :- N =< L, !.\np(N, L, P, X, R) :- Y is {step}, M is N - {stride}, p(M, L, P, Y, R)."
        );
        let (reference, program) = (load(reference(), &rules), load(on(backend), &rules));
        program.function("p", 4).unwrap().warm(300).unwrap();
        for _ in 0..200 {
            let limit = edge(rng);
            let goal = format!(
                "p({}, {limit}, {}, {}, R)",
                limit + rng.i128(0..600),
                edge(rng),
                edge(rng)
            );
            let ((expected, plain), (found, counts)) =
                (run(&reference, &goal), run(&program, &goal));
            assert_eq!(unmonitored(&program, &goal), expected, "{rules}\n{goal}");
            assert_eq!((found, counts.steps()), (expected, plain.steps()), "{rules}\n{goal}");
        }
    }
}

#[test]
fn programs_that_once_did_not_unfold() {
    for (rules, goal) in [
        // A variable that cancels, beside a modulus.
        (
            "p(0, _, B, B) :- !.\n\
             p(N, A, B, R) :- C is N mod 97, D is (B + A + 5 - A) mod 97, M is N - 1, p(M, C, D, R).",
            "p(1000, 1, 2, R)",
        ),
        // Bits on the way up, where the base case reads another argument, and a list of results.
        (
            "p(0, [S], [S]) :- !.\n\
             p(N, [S], R) :- M is N - 1, p(M, [S], [X]), Y is (X >> 1) xor ((X /\\ 1) * 40961), R = [Y].",
            "p(1000, [7], R)",
        ),
        // Two corrections by one run-time modulus, the second of which knew it to be an integer.
        (
            "p(0, _, A, B, A - B) :- !.\n\
             p(N, P, A, B, R) :- S is A - B, ( S < 0 -> C is S + P ; C = S ),\n\
             T is B - A, ( T < 0 -> D is T + P ; D = T ), M is N - 1, p(M, P, C, D, R).",
            "p(1000, 65521, 99, 42, R)",
        ),
        // An argument that is reset, in a recursion that counts back up.
        (
            "p(0, X, X) :- !.\np(N, _, R) :- M is N - 1, p(M, 5, T), R is 2 * T + N.",
            "p(1000, -9, R)",
        ),
        // A register that is spelled in arithmetic, and fed by one that is not.
        (
            "p(0, _, B, B) :- !.\n\
             p(N, A, B, R) :- C is (A >> 1) xor ((A /\\ 1) * 184), D is (2 * B + A mod 2) mod 65536,\n\
             M is N - 1, p(M, C, D, R).",
            "p(1000, 1, 0, R)",
        ),
    ] {
        let sample = Sample {
            rules: rules.into(),
            reference: None,
            goals: vec![goal.into()],
            is_member: true,
        };
        assert_eq!(check(&sample, &mut Rng::with_seed(0)), Ok(1), "{rules}");
    }
}

/// Their steps become polynomials of high degree, on which closing and proving once had no budget.
#[test]
fn an_analysis_gives_up_within_its_budget() {
    for (step, goal) in [
        (
            "B is (A + N) mod 2147483647, Y is ((X + N) mod 65521 * A + N) mod 7",
            "p(3000, 1, -3, R)",
        ),
        ("B is (N + A) >> 3, X // 100 =\\= 0, Y is X * N + 3 + X", "p(743, -6, 1100, R)"),
        ("B = A, Y is X xor (X << 13) xor (X >> 7)", "p(300, 0, 1, R)"),
    ] {
        let rules =
            format!("p(0, _, X, X) :- !.\np(N, A, X, R) :- {step}, M is N - 1, p(M, B, Y, R).");
        let sample = Sample { rules, reference: None, goals: vec![goal.into()], is_member: false };
        assert_eq!(check(&sample, &mut Rng::with_seed(0)), Ok(1), "{step}");
    }
}

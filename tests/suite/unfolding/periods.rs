//! Loops whose state repeats, and loops that only seem to.

use super::spelling::{Loop, write_rules};
use super::{Outcome, Sample, pick, reference, run};
use crate::support::{BACKENDS, answer, load, on};
use fastrand::Rng;
use rru::Engine;

/// Several times the steps after which a period of a few hundred has been skipped.
const DEPTH: i64 = 12_000;

const HELPERS: &str = "
cells([_, _], []) :- !.
cells([A, B, C|T], [D|K]) :- D is A xor (B \\/ C), cells([B, C|T], K).
squares(0, 0) :- !.
squares(X, S) :- Q is X // 10, squares(Q, T), S is T + (X mod 10)^2.
:- table tabled/2.
tabled(X, S) :- squares(X, S).
beats(rock, paper). beats(paper, scissors). beats(scissors, rock).
moved(N, By, M) :- M is N + By.
";

/// A step from X to Y, a value to start from, and goals that make the integer V of Y.
fn step(rng: &mut Rng) -> (String, String, &'static str) {
    let modulus = rng.u32(50..3000);
    let seed = rng.u32(2..5000).to_string();
    let (step, start, value) = match rng.u8(..11) {
        0 => (format!("Y is (X * X + {}) mod {modulus}", rng.u8(1..9)), seed, "V = Y"),
        1 => ("Y is X * X // 100 mod 10000".into(), seed, "V = Y"),
        2 => ("( X mod 2 =:= 0 -> Y is X // 2 ; Y is 3 * X + 1 )".into(), seed, "V = Y"),
        3 => ("Y is ((X xor (X >> 3)) * 77 + X * X) /\\ (1 << 9 - 1)".into(), seed, "V = Y"),
        4 => (format!("Y is 2^70 + (X * X + 1) mod {modulus}"), seed, "V = Y"),
        5 => (format!("{}(X, Y)", pick(rng, &["squares", "tabled"])), seed, "V = Y"),
        6 => ("Y is 3.2 * X * (1 - X)".into(), "0.3".into(), "V is truncate(Y * 100)"),
        7 => ("beats(X, Y)".into(), "rock".into(), "atom_length(Y, V)"),
        8 => (
            "X = s(A, B), C is (A * B + 1) mod 17, Y = s(B, C)".into(),
            format!("s({seed}, 3)"),
            "V = C",
        ),
        9 => (
            "X = [A|T], last(T, Z), append([Z|X], [A], W), cells(W, Y)".into(),
            format!("{:?}", Vec::from_iter((0..rng.u8(3..7)).map(|_| rng.u8(..2)))),
            "Y = [V|_]",
        ),
        _ => ("X = [A|T], append(T, [A], Y)".into(), "[3, 1, 4, 1, 5]".into(), "V = A"),
    };
    (step, start, value)
}

/// Goals that make the next accumulator U of the last, S.
fn accumulation(rng: &mut Rng, near_miss: bool) -> String {
    let at = rng.i64(1..DEPTH);
    if !near_miss {
        let goals = [
            "U = S",
            "U is S + V",
            "U is 2 * V - (1 - S)",
            "U is (S + V * V) mod 1000000007",
            "( V mod 3 =:= 0 -> U is (V + S) /\\ 0xffffff ; U = S )",
            "U is max(S, V)",
            "( N mod 2 =:= 0 -> U is S + V ; U is S - 1 )",
            "U is S + V * (N rem 3)",
        ];
        return pick(rng, &goals).into();
    }
    match rng.u8(..14) {
        0 => "U is S + N".into(),
        1 => format!("U is S + 1 // (N - {at})"),
        2 => format!("( N =:= {at} -> U = {} ; U is S + V )", pick(rng, &["0", "0.5", "stop"])),
        3 => format!("( 2 * N > {at} + V mod 500 -> U is S + 1 ; U is S - V )"),
        4 => format!("U is S + V mod 7, U < {at}"),
        5 => format!("U is S + 1, ( U - N =:= {at} -> _ is 1 // 0 ; true )"),
        6 => "U is S + V / 7.0".into(),
        7 => format!("U is S + (N - {at}) rem 5"),
        8 => format!("U is S + V * (N mod {})", rng.u32(2..900)),
        9 => "( V mod 2 =:= 0 -> U is (S + V) mod 100003 ; U is S + 1 )".into(),
        10 => format!("U is S + N // {at}"),
        11 => format!("( N + 0.5 > {at} -> U is S + 1 ; U = S )"),
        12 => format!("( S > {at} -> U is S - 977 ; U is S + 1 + V mod 5 )"),
        _ => format!("U is S + 1 // (V mod 11 - {})", rng.u8(..11)),
    }
}

pub fn repeating(rng: &mut Rng, near_miss: bool) -> Sample {
    if near_miss && rng.u8(..4) == 0 {
        let body = vec![format!("Y0 is (X0 * X0 + 1) mod {}", pick(rng, &[1009, 1_000_000_007]))];
        return Loop { vars: 1, body, depth: DEPTH, ..Loop::default() }.sample(rng, true);
    }
    let (step, start, value) = step(rng);
    let body = format!("{step}, {value}, {}", accumulation(rng, near_miss));
    let stride = pick(rng, &[1, 1, 2, 7]);
    let (stop, go, count, is_down) = match rng.u8(..5) {
        0 => ("N =< 0", "N > 0", format!("M is N - {stride}"), true),
        1 => ("N == 0", "N \\== 0", format!("plus(M, {stride}, N)"), true),
        2 => ("N >= L", "N < L", "M is By + N".into(), false),
        3 => ("L - 1 < N", "L - N > 0", "moved(N, By, M)".into(), false),
        _ => ("N =:= L", "N =\\= L", format!("M is N + {stride}"), false),
    };
    // Only a step on plain integers is sure to have an ascent.
    let may_ascend = near_miss || step.starts_with("Y is") && value == "V = Y";
    let (head, result, rest) = match rng.u8(..4) {
        0 if may_ascend => (
            "p(N, L, By, X0, S0, R, Sum)",
            "R = X0, Sum = S0",
            format!("{count}, p(M, L, By, X0, S0, X, S), {body}, R = Y, Sum = U"),
        ),
        choice => {
            let callee = if choice == 1 { "q" } else { "p" };
            let rest = format!("{body}, {count}, {callee}(M, L, By, Y, U, R, Sum)");
            ("p(N, L, By, X, S, R, Sum)", "R = X, Sum = S", rest)
        }
    };
    let base = (head.to_string(), stop.to_string(), result.to_string());
    let mut rules = write_rules(rng, base, (head.to_string(), go.to_string(), rest));
    rules += "q(N, L, By, X, S, R, Sum) :- p(N, L, By, X, S, R, Sum).\n";
    let goals = [DEPTH + rng.i64(0..500), rng.i64(600..3000)].map(|depth| {
        let [from, to] = if is_down { [depth * stride, 0] } else { [0, depth * stride] };
        format!("p({from}, {to}, {stride}, {start}, {}, R, Sum)", rng.i32(-5..50))
    });
    Sample { rules: rules + HELPERS, reference: None, goals: goals.into(), is_member: !near_miss }
}

#[test]
fn a_skip_covers_the_steps_of_the_plain_run() {
    for seed in 0..40 {
        let rng = &mut Rng::with_seed(seed);
        let Sample { rules, goals, .. } = repeating(rng, false);
        let (expected, plain) = run(&load(reference(), &rules), &goals[0]);
        let engine = on(pick(rng, BACKENDS)).unfold_eagerly(true);
        let (found, counts) = run(&load(engine, &rules), &goals[0]);
        if matches!(expected, Outcome::Answer(_)) {
            assert_eq!((found, counts.steps()), (expected, plain.steps()), "{rules}{}", goals[0]);
        }
    }
}

/// Each depth is a multiple of every period up to 20, and the shallow call is already on the cycle.
#[test]
fn far_calls_end_without_eagerness() {
    let rules = "
        happy(0, X, X) :- !.
        happy(N, X, R) :- squares(X, Y), M is N - 1, happy(M, Y, R).
        swing(N, L, X, X) :- N >= L, !.
        swing(N, L, X, R) :- Y is 3.2 * X * (1 - X), M is N + 1, swing(M, L, Y, R).
        turn(0, X, X) :- !.
        turn(N, X, R) :- msort(X, [A|_]), reverse(X, W), A < 9, M is N - 1, turn(M, W, R).
        up(0, 3).
        up(N, X) :- N > 0, M is N - 1, up(M, Y), X is (Y * Y + 1) mod 19.";
    for goal in [
        "happy(232792560 * 10^30 + 99, 2, _R), happy(99, 2, _R)",
        "swing(0, 232792560 * 10^9 + 500, 0.3, _R), swing(0, 500, 0.3, _R)",
        "turn(232792560 * 10^9 + 1, [1, 2, 3], [3, 2, 1])",
        "up(232792560 * 10^9 + 50, _R), up(50, _R)",
    ] {
        for &backend in BACKENDS {
            let engine = on(backend).time_limit(std::time::Duration::from_secs(60));
            let program = load(engine, &[rules, HELPERS].concat());
            assert_eq!(answer(&program, goal).unwrap(), "true", "{goal}");
        }
    }
}

#[test]
fn an_explanation_gives_the_period() {
    let rules = "p(0, X, X) :- !.\np(N, X, R) :- squares(X, Y), M is N - 1, p(M, Y, R).";
    let program = load(Engine::builder(), &[rules, HELPERS].concat());
    answer(&program, "p(10^18, 2, R)").unwrap();
    let text = program.explain();
    assert!(text.contains("p/3 unfolds\n") && text.contains("a period of 8\n"), "{text}");
}

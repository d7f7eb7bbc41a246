//! Random steps that divide: quotients that feed back, and sums of quotients of a counter.

use super::spelling::{Loop, named};
use super::{Sample, depths, number, pick};
use crate::support::{answer, load};
use fastrand::Rng;
use rru::{Engine, ErrorKind};
use std::time::Duration;

/// Recurrences whose divisions are exact: the first two terms, and term N from A and B before it.
const EXACT: [(i32, i32, &str, &str); 5] = [
    (1, 1, "(2*N + 1) * A + (3*N - 3) * B", "N + 2"),
    (1, 3, "3 * (2*N - 1) * A - (N - 1) * B", "N"),
    (1, -3, "-3 * (2*N - 1) * A - (N - 1) * B", "N"),
    (1, 2, "(7*N*N - 7*N + 2) * A + 8 * (N - 1)^2 * B", "N * N"),
    (1, 5, "(34*N^3 - 51*N^2 + 27*N - 5) * A - (N - 1)^3 * B", "N^3"),
];

fn strings(all: &[&str]) -> Vec<String> {
    all.iter().map(|text| text.to_string()).collect()
}

/// A next value that is some times as large as this one.
fn growing(rng: &mut Rng, x: &str) -> String {
    let by = pick(rng, &["//", "//", "div"]);
    let constant = rng.i32(-9..=9);
    match rng.u8(..8) {
        0 => format!("({x} * (4*N + 9) + ({constant})) {by} (N + 2)"),
        1 => format!("(7 * {x} + N) {by} {}", pick(rng, &[3, 5])),
        2 => format!("{x} + {x} * P0 {by} 101"),
        3 => format!("{x} * (N + 3) {by} 7 * 23 {by} (N + 1)"),
        4 => format!("({x} * (5*N*N + 11) - N) {by} (-1 - N*N)"),
        5 => format!("(-11 * {x} + ({constant})) {by} 5"),
        6 => format!("2 * {x} + ({x} >> {})", rng.u8(5..70)),
        _ => format!("(3 * {x} * (N + 1) + {x} {} 7) {by} (N + 1)", pick(rng, &["mod", "rem"])),
    }
}

pub fn quotients(rng: &mut Rng, near_miss: bool) -> Sample {
    let mut next = vec![growing(rng, "X0")];
    match rng.u8(..6) {
        0 => next.push("X1 + X0".into()),
        1 => next.push("(X1 + X0) mod 1000003".into()),
        2 => next.push(growing(rng, "X1")),
        3 => {
            next = vec!["X1".into(), "((2*N + 5) * X1 + (3*N + 3) * X0) div (N + 4)".into()];
        }
        4 => next = vec!["X1".into(), "((13*N + 20) * X1 - (5*N + 1) * X0) // (3*N + 4)".into()],
        _ => {}
    }
    let mut guards = Vec::new();
    let is_spoilt = near_miss && rng.bool();
    if near_miss && !is_spoilt {
        let at = rng.u32(1..400);
        match rng.u8(..7) {
            0 => next[0] = format!("X0 * (9*N + 1) // (N - {at})"),
            1 => next[0] = format!("(X0 * ({at} - N) * 5 + 3) // (N + 1)"),
            2 => next[0] = format!("X0 * (N + 1) * 6 / (N + 1 + N // {at} * 10^9)"),
            3 => next[0] = format!("(2 * X0 - 3^{at}) // 3"),
            4 => next[0] = "X0 * X0 // (abs(X0) // 3 + 1)".into(),
            5 => guards.push(format!("abs(X0) < 2^{at}")),
            _ => guards.push(format!("X0 mod {at} =\\= 1")),
        }
    }
    let mut starts = strings(&["1001", "77777", "-123456"]);
    starts.extend(["9".repeat(95), format!("-{}", "7".repeat(760))]);
    let body = named("Y", next.len()).into_iter().zip(&next);
    let sample = Loop {
        vars: next.len(),
        parameters: vec![strings(&["29", "170"])],
        body: body.map(|(name, value)| format!("{name} is {value}")).collect(),
        guards,
        starts: vec![starts; next.len()],
        depth: 500,
        ..Loop::default()
    }
    .sample(rng, is_spoilt);
    Sample { is_member: !near_miss, ..sample }
}

pub fn several_calls(rng: &mut Rng, near_miss: bool) -> Sample {
    let (first, mut second, dividend, divisor) = pick(rng, &EXACT);
    let mut divisor = divisor.to_string();
    if near_miss {
        match rng.u8(..3) {
            0 => second += rng.i32(1..9),
            1 => divisor = format!("{divisor} + N // {}", rng.u32(40..300)),
            _ => divisor = format!("N - {}", rng.u32(40..300)),
        }
    }
    let by = pick(rng, &["//", "div", "/"]);
    let rules = format!(
        "t(0, {first}).\nt(1, {second}).\n\
         t(N, T) :- N > 1, I is N - 1, J is N - 2, t(I, A), t(J, B),\n\
         T is ({dividend}) {by} ({divisor}).\n"
    );
    let tabled = format!(":- table t/2.\n{rules}");
    Sample {
        // Without a table, only a call that unfolds ends in time.
        rules: if near_miss || rng.bool() { tabled.clone() } else { rules },
        reference: Some(tabled),
        goals: depths(rng, 400).into_iter().map(|depth| format!("t({depth}, T)")).collect(),
        is_member: !near_miss,
    }
}

pub fn sums(rng: &mut Rng, near_miss: bool) -> Sample {
    let part = |rng: &mut Rng| {
        let slope = pick(rng, &["P0", "P0", "1", "(-314159)", "7919"]);
        let by = pick(rng, &["//", "//", "div", "mod", "rem"]);
        let divisor = pick(rng, &["P1", "P1", "1000003", "(-4099)"]);
        format!("(({slope} * N + ({})) {by} {divisor})", rng.i32(-99999..99999))
    };
    let mut gain = part(rng);
    gain = match rng.u8(..8) {
        0 => format!("N * {gain}"),
        1 => format!("{gain}^2 - N"),
        2 => format!("{gain} - 3 * {}", part(rng)),
        3 => format!("{gain} + N * N + P0"),
        _ => gain,
    };
    let is_spoilt = near_miss && rng.bool();
    if near_miss && !is_spoilt {
        gain = match rng.u8(..5) {
            0 => format!("{gain} * {}", part(rng)),
            1 => format!("{gain} + N * N // 1009"),
            2 => format!("{gain} + 10^6 // (N - {})", rng.i32(-200..200)),
            3 => format!("{gain} // 101"),
            _ => format!("{gain} + X0 // 997"),
        };
    }
    let step = pick(rng, &["X0 + G", "X0 + G", "X0 - G", "(G + X0) mod 1000000007"]);
    let mut divisors = strings(&["1009", "-65537", "2", "100000000000000000039"]);
    divisors.extend(near_miss.then(|| "0".into()));
    let sample = Loop {
        vars: 1,
        parameters: vec![
            vec![number(rng), "271828".into(), "-".to_string() + &"3".repeat(24)],
            divisors,
        ],
        body: vec![format!("G is {gain}"), format!("Y0 is {step}")],
        depth: 1500,
        reduces: true,
        ..Loop::default()
    }
    .sample(rng, is_spoilt);
    Sample { is_member: !near_miss, ..sample }
}

#[test]
fn far_terms_are_right_and_explained() {
    for (rules, goal, method) in [
        (
            "s(0, _, _, 0) :- !.\n\
             s(N, A, M, S) :- K is N - 1, s(K, A, M, T), S is T + A * K // M.",
            // For coprime A and M, the quotients below M add up to (A - 1) * (M - 1) / 2.
            "s(10^30, 3^50, 10^30, _S), _S =:= (3^50 - 1) * (10^30 - 1) // 2",
            "Euclid",
        ),
        (
            "b(_, K, K, B, B) :- !.\n\
             b(N, I, K, A, B) :- J is I + 1, C is A * (N - I) / J, b(N, J, K, C, B).",
            "b(30000, 0, 29998, 1, _B), _B =:= 30000 * 29999 // 2",
            "divisions in balanced blocks",
        ),
        (
            "e(0, X, X) :- !.\ne(N, X, R) :- Y is X * N * (N + 1) // 2, M is N - 1, e(M, Y, R).\n\
             f(0, 1) :- !.\nf(N, F) :- M is N - 1, f(M, G), F is N * G.",
            "e(9000, 1, _X), f(9000, _F), _X << 9000 =:= _F * _F * 9001",
            "e/3 unfolds",
        ),
        (
            "d(0, S, S) :- !.\nd(X, S, R) :- T is S + X mod 10, Y is X // 10, d(Y, T, R).",
            "d(10^50000 - 1, 0, 450000)",
            "divisions in balanced blocks",
        ),
    ] {
        let program = load(Engine::builder(), rules);
        assert_eq!(answer(&program, goal).unwrap(), "true", "{rules}");
        assert!(program.explain().contains(method), "{}", program.explain());
    }
}

#[test]
fn a_value_that_has_shrunk_is_left_to_a_ladder_for_its_fixed_point() {
    let rules = "h(0, X, X) :- !.\nh(N, X, R) :- Y is X * 2 // 3, M is N - 1, h(M, Y, R).";
    for eager in [false, true] {
        let engine = Engine::builder().unfold_eagerly(eager).time_limit(Duration::from_secs(30));
        assert_eq!(answer(&load(engine, rules), "h(10^18, 7^9000, 0)").unwrap(), "true");
    }
}

#[test]
fn a_divisor_that_reaches_zero_is_an_error() {
    let rules = "p(N, X, R) :- Y is X * 9 * N // (20000 - N), M is N + 1, p(M, Y, R).";
    let error = answer(&load(Engine::builder(), rules), "p(9000, 5, R)").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Runtime);
    assert!(error.message().contains("zero"), "{error}");
}

//! Random recursions with several calls a step, in one predicate or two.

use super::{Sample, number, pick};
use crate::support::{answer, load};
use fastrand::Rng;
use rru::{Engine, ErrorKind};
use std::time::Duration;

pub fn several_calls(rng: &mut Rng, near_miss: bool) -> Sample {
    let (names, unit) = (&["f", "g"][..rng.usize(1..=2)], pick(rng, &[1, 1, 2]));
    let modulus = pick(rng, &["", "", " mod 1000000007", " mod 18446744073709551616"]);
    let (mut rules, width) = (String::new(), rng.i64(1..=4));
    for name in names {
        if rng.bool() {
            rules += &format!(
                "{name}(N, P, R) :- N < {}, !, R is {}.\n",
                width * unit,
                pick(rng, &["N", "1", "P - N"])
            );
        } else {
            rules.extend(
                (0..width * unit)
                    .map(|n| format!("{name}({n}, _, R) :- !, R = {}.\n", number(rng))),
            );
        }
        let (mut goals, mut terms) =
            (Vec::new(), vec![pick(rng, &["0", "1", "N", "N * N", "P", "N mod 2"]).to_string()]);
        for call in 0..rng.usize(2..=3) {
            goals.push(format!(
                "M{call} is N - {}, {}(M{call}, P, T{call})",
                unit * rng.i64(1..=width),
                pick(rng, names)
            ));
            let varying = if modulus.is_empty() { "N" } else { "7" };
            terms.push(format!("{} * T{call}", pick(rng, &["1", "1", "2", "(-1)", "P", varying])));
        }
        if near_miss {
            let at = rng.i64(2..14);
            match rng.u8(..8) {
                0 => {
                    rules += &format!(
                        "{name}({at}, _, R) :- !, {}.\n",
                        pick(rng, &["R = 1", "fail", "R = 0.5", "R = no", "R is 1 // 0"])
                    )
                }
                1 => rules += &format!("{name}(N, _, R) :- N mod {at} =:= 0, !, R = N.\n"),
                2 => {
                    rules += &format!(
                        "{name}(N, P, R) :- N > {at}, M is N - {unit}, {name}(M, P, T), T mod 3 =:= 0, !, R is T + 1.\n"
                    )
                }
                3 => terms.push("T0 * T1 mod 11".into()),
                4 => goals.insert(1, format!("T0 < 10^{}", rng.u8(1..6))),
                5 => terms.push(format!("100 // (N - {at})")),
                6 => terms.push(format!("{}(T0, T1)", pick(rng, &["min", "max"]))),
                _ => {
                    goals.push(format!("( T0 mod 2 =:= 0 -> H is N // 2, {name}(H, P, _) ; true )"))
                }
            }
        }
        rules += &format!(
            "{name}(N, P, R) :- {}, R is ({}){modulus}.\n",
            goals.join(", "),
            terms.join(" + ")
        );
    }
    let tabled =
        names.iter().map(|name| format!(":- table {name}/3.\n")).collect::<String>() + &rules;
    let plain_only = near_miss && rng.u8(..4) > 0;
    let depths = if plain_only {
        [10, 9, 8, 3].map(|depth| depth * unit + rng.i64(0..2))
    } else {
        [600, 65, 16, 2]
    };
    let goals =
        depths.map(|depth| format!("{}({depth}, {}, R)", pick(rng, names), rng.i32(-2..4))).into();
    let rules = if !plain_only && (near_miss || rng.u8(..4) == 0) { tabled.clone() } else { rules };
    Sample { rules, reference: (!plain_only).then_some(tabled), goals, is_member: !near_miss }
}

/// The same with an index beside the counter, which a bound or a modulus keeps in a small set.
pub fn with_an_index(rng: &mut Rng, near_miss: bool) -> Sample {
    let modulus = pick(rng, &["", " mod 1000000007"]);
    let base = pick(rng, &["1", "K", "K * B - N"]);
    let mut rules = format!("f(N, K, B, R) :- N < 2, !, R is {base}.\n");
    let mut goals = Vec::new();
    let mut terms = vec![pick(rng, &["0", "K", "N", "B"]).to_string()];
    for call in 0..rng.usize(2..=3) {
        let regular = ["K + 1", "K - 1", "0", "K", "(2 * K + 1) mod B", "B - 1 - K"];
        let next = match near_miss && rng.u8(..3) == 0 {
            true => pick(rng, &["N mod B", "K + N mod 2", "K / 2", "1 // K"]),
            false => pick(rng, &regular),
        };
        let bounds = match near_miss && rng.u8(..4) == 0 {
            true => pick(rng, &["true", "N > 3"]).to_string(),
            false => format!("J{call} >= 0, J{call} < B"),
        };
        goals.push(format!(
            "M{call} is N - {}, J{call} is {next}, ( {bounds} -> f(M{call}, J{call}, B, T{call}) ; T{call} = 1 )",
            rng.u8(1..=2)
        ));
        terms.push(format!("{} * T{call}", pick(rng, &["1", "2", "(-1)", "K"])));
    }
    if near_miss && rng.bool() {
        let outcome = pick(rng, &["fail", "R = 0.5", "throw(oops)", "R = 7"]);
        rules += &format!("f({}, 1, _, R) :- !, {outcome}.\n", rng.u8(2..12));
    }
    rules +=
        &format!("f(N, K, B, R) :- {}, R is ({}){modulus}.\n", goals.join(", "), terms.join(" + "));
    let tabled = format!(":- table f/4.\n{rules}");
    let depths = if near_miss { [40, 17, 9, 2] } else { [1200, 65, 16, 2] };
    let goal = |depth| format!("f({depth}, {}, {}, R)", rng.u8(..3), rng.u8(3..7));
    let goals = depths.map(goal).into();
    let rules = if near_miss || rng.bool() { tabled.clone() } else { rules };
    Sample { rules, reference: Some(tabled), goals, is_member: !near_miss }
}

/// Calls whose indices come from facts or a list, and that a loop over those makes.
pub fn walks(rng: &mut Rng, near_miss: bool) -> Sample {
    let prefix = pick(rng, &["", "v"]);
    let nodes = rng.usize(2..7);
    let node = |at: usize| format!("{prefix}{at}");
    let mut edges = String::new();
    let mut lists = String::new();
    for from in 0..nodes {
        let targets = Vec::from_iter((0..rng.u8(2..4)).map(|_| node(rng.usize(..nodes))));
        edges.extend(targets.iter().map(|to| format!("edge({}, {to}).\n", node(from))));
        lists += &format!("next({}, [{}]).\n", node(from), targets.join(", "));
    }
    let calls = pick(
        rng,
        &[
            "M is N - 1, findall(X, (edge(V, U), w(M, U, X)), Xs), sum_list(Xs, S)",
            "aggregate_all(sum(X), (edge(V, U), M is N - 1, w(M, U, X)), S)",
            "M is N - 1, next(V, Us), maplist(w(M), Us, Xs), sum_list(Xs, S)",
            "M is N - 1, next(V, Us), total(Us, M, S)",
            "M is N - 1, next(V, [A, B|_]), w(M, A, X), w(M, B, Y), S is X + 2 * Y",
        ],
    );
    let mut rules = "w(0, _, R) :- !, R = 1.\n".to_string();
    if near_miss {
        let depth = pick(rng, &["_", "3", "11"]);
        let outcome = pick(rng, &["fail", "R = 0.5", "throw(oops)", "R = 7", "w(0, 0, R)"]);
        rules += &format!("w({depth}, {}, R) :- !, {outcome}.\n", node(rng.usize(..nodes)));
    }
    rules += &format!(
        "w(N, V, R) :- {calls}, R is S{}.
        total([], _, 0).
        total([U|Us], M, S) :- w(M, U, X), total(Us, M, T), S is X + T.\n{edges}{lists}",
        pick(rng, &["", " mod 1000000007", " + N"])
    );
    let tabled = format!(":- table w/3.\n{rules}");
    let depths = if near_miss { [40, 17, 9, 2] } else { [600, 65, 16, 2] };
    let goals = depths.map(|depth| format!("w({depth}, {}, R)", node(rng.usize(..nodes)))).into();
    let rules = if near_miss || rng.bool() { tabled.clone() } else { rules };
    Sample { rules, reference: Some(tabled), goals, is_member: !near_miss }
}

fn limited(rules: &str) -> rru::Program {
    load(Engine::builder().time_limit(Duration::from_secs(60)).memory_limit(256 << 20), rules)
}

#[test]
fn far_terms_need_no_value_that_the_plain_run_skips() {
    let skips = |odd: &str| {
        format!(
            "p(N, 2) :- N < 2, !.\n\
             p(N, R) :- N mod 2 =:= 0, !, B is N - 2, p(B, Y), R is Y + 1.\n\
             p(N, R) :- A is N - 1, B is N - 2, p(A, X), p(B, Y), R is {odd} + X."
        )
    };
    for odd in ["Y * Y", "Y * 10^400", "Y^Y"] {
        let found = answer(&limited(&skips(odd)), "p(10^18, R)");
        assert_eq!(found.unwrap(), "R = 500000000000000002", "{odd}");
    }
}

#[test]
fn a_result_that_is_too_large_is_refused_with_its_size() {
    for rules in [
        "p(N, N) :- N < 2, !.\np(N, R) :- A is N - 1, B is N - 2, p(A, X), p(B, Y), R is X + Y.",
        "p(N, 1) :- N < 3, !.\np(N, R) :- A is N - 2, B is N - 3, p(A, X), p(B, Y), R is X + Y.",
        ":- table p/2.\np(0, 1) :- !.\np(N, R) :- M is N - 1, p(M, T), R is 2 * T + 1.",
    ] {
        let error = answer(&limited(rules), "p(10^18, R)").unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Memory, "{rules}");
        assert!(error.message().contains("needs about"), "{rules}\n{error}");
    }
}

#[test]
fn an_irregular_exponential_recursion_takes_linear_time() {
    let base = "p(N, 1) :- N < 2, !.\n";
    let step = "p(N, R) :- A is N - 1, B is N - 2, p(A, X), p(B, Y), R is (X * X + Y) mod 1000003.";
    for other in ["", "p(N, R) :- N mod 3 =:= 0, !, A is N - 1, p(A, R).\n"] {
        let rules = [base, other, step].concat();
        let tabled = load(Engine::builder().unfold(false), &format!(":- table p/2.\n{rules}"));
        let goal = "p(20000, R)";
        assert_eq!(answer(&limited(&rules), goal).unwrap(), answer(&tabled, goal).unwrap());
    }
}

/// A walk on a ring of five places has two choices at every step.
#[test]
fn far_terms_with_an_index_match_their_closed_form() {
    let rules = "w(0, _, 1) :- !.\n\
                 w(N, K, R) :- M is N - 1, A is (K + 1) mod 5, B is (K + 4) mod 5,\n\
                 w(M, A, X), w(M, B, Y), R is (X + Y) mod 1009.";
    for table in ["", ":- table w/3.\n"] {
        let program = limited(&[table, rules].concat());
        assert_eq!(
            answer(&program, "w(10^18, 2, _R), _R =:= powm(2, 10^18, 1009)").unwrap(),
            "true"
        );
    }
}

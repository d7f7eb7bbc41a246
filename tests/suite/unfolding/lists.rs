//! Random loops whose steps work on lists, tables and inner loops.

use super::{Sample, depths, pick};
use crate::support::{BACKENDS, answer, load, on};
use fastrand::Rng;
use rru::{Backend, Program};
use std::time::Duration;

/// The program's own spellings of what the library has too.
const HELPERS: &str = "
at([X|_], 0, X) :- !.
at([_|T], I, X) :- J is I - 1, at(T, J, X).
seek(I, [X|T], Here, Y) :- ( Here =:= I -> Y = X ; Next is Here + 1, seek(I, T, Next, Y) ).
snoc([], X, [X]).
snoc([H|T], X, [H|U]) :- snoc(T, X, U).
";

/// A step from `S0` to `S`, which may read the invariant `D` and the counter `N`.
struct Step {
    helpers: String,
    goals: String,
    data: String,
    start: String,
    /// Whether it is in the class. Otherwise it only has to give the right answer.
    is_regular: bool,
}

fn list(items: impl IntoIterator<Item = impl ToString>) -> String {
    format!("[{}]", Vec::from_iter(items.into_iter().map(|item| item.to_string())).join(", "))
}

fn numbers(rng: &mut Rng, count: usize, below: i64) -> Vec<String> {
    (0..count).map(|_| rng.i64(0..below).to_string()).collect()
}

/// Now and then puts in what arithmetic fails on, or treats apart.
fn spoil(rng: &mut Rng, items: &mut [String], near_miss: bool) -> bool {
    let spoils = near_miss && rng.u8(..3) == 0;
    if spoils {
        items[rng.usize(..items.len())] = pick(rng, &["0.5", "a", "1+2", "-7", "[1]"]).into();
    }
    spoils
}

/// A goal that reads entry `index` of a list, counting from 0.
fn look_up(rng: &mut Rng, index: &str, list: &str, entry: &str) -> String {
    match rng.u8(..4) {
        0 => format!("nth0({index}, {list}, {entry})"),
        1 => format!("{entry}At is {index} + 1, nth1({entry}At, {list}, {entry})"),
        2 => format!("at({list}, {index}, {entry})"),
        _ => format!("seek({index}, {list}, 0, {entry})"),
    }
}

/// Folds `one(Item, From, To)` over the data.
fn fold(rng: &mut Rng, helpers: &mut String) -> String {
    match rng.u8(..3) {
        0 => return "foldl(one, D, S0, S)".into(),
        1 => *helpers += "all([], S, S).\nall([H|T], S0, S) :- one(H, S0, S1), all(T, S1, S).\n",
        _ => {
            *helpers +=
                "all(L, S0, S) :- ( L = [H|T] -> all(T, S0, S1), one(H, S1, S) ; S = S0 ).\n"
        }
    }
    "all(D, S0, S)".into()
}

fn block(rng: &mut Rng, near_miss: bool) -> Step {
    let length = rng.usize(1..=20);
    let mut items = numbers(rng, length, 256);
    let is_spoilt = spoil(rng, &mut items, near_miss);
    let modulus = pick(rng, &["65521", "4294967296", "1000000007"]);
    let irregular = ["A0 * A0", "A0 // 3", "A0 xor X", "max(A0, B0)"];
    let term = if near_miss && !is_spoilt {
        pick(rng, &irregular)
    } else {
        pick(rng, &["A0", "31 * A0", "X * A0"])
    };
    let mut helpers = format!(
        "one(X, A0-B0, A-B) :- ( X > 99 -> A is ({term} + X) mod {modulus} ; A = A0 ), B is (B0 + A) mod {modulus}.\n"
    );
    let goals = fold(rng, &mut helpers);
    Step { helpers, goals, data: list(items), start: "1-0".into(), is_regular: !near_miss }
}

fn table(rng: &mut Rng, near_miss: bool) -> Step {
    let bits = rng.u32(1..=5);
    let polynomial = rng.u64(..) >> pick(rng, &[0, 32, 48]);
    let shift = |register: u64, _| (register >> 1) ^ if register & 1 == 1 { polynomial } else { 0 };
    let entry = |index| (0..bits).fold(index, shift).to_string();
    let mut entries: Vec<String> = (0..1 << bits).map(entry).collect();
    if near_miss && !spoil(rng, &mut entries, true) {
        let last = entries.pop().filter(|_| rng.bool());
        entries.extend(last.map(|last| format!("{}", last.parse::<u64>().unwrap() ^ 4)));
    }
    let mut helpers = String::new();
    let mut data = list(&entries);
    let read = match rng.u8(..6) {
        0 => {
            data = format!("t({})", entries.join(", "));
            "J is I + 1, arg(J, D, V)".into()
        }
        1 => {
            data = list(entries.iter().enumerate().map(|(key, entry)| format!("{key}-({entry})")));
            "memberchk(I-V, D)".into()
        }
        _ => look_up(rng, "I", "D", "V"),
    };
    let mask = (1 << bits) - 1;
    let mut goals = format!("I is (S0 xor 5) /\\ {mask}, {read}, S is V xor (S0 >> {bits})");
    if rng.bool() {
        helpers = format!("byte(D, B, S0, S) :- {}.\n", goals.replace("xor 5", "xor B"));
        goals = format!("foldl(byte(D), {}, S0, S)", list(numbers(rng, 4, 256)));
    }
    Step { helpers, goals, data, start: rng.u16(..).to_string(), is_regular: !near_miss }
}

fn lagged(rng: &mut Rng, near_miss: bool) -> Step {
    let length = rng.usize(3..=12);
    let mut items = numbers(rng, length, 3);
    let is_spoilt = spoil(rng, &mut items, near_miss);
    let read = look_up(rng, "D", "T", "M");
    let mut new =
        pick(rng, &["(H - M) mod 2147483647", "(3 * H + M + N) mod 1009", "H xor (M >> 1) xor 9"]);
    let mut push = pick(
        rng,
        &["append(T, [New], S)", "snoc(T, New, S)", "reverse(T, R), reverse([New|R], S)"],
    );
    match rng.u8(..3) {
        _ if !near_miss || is_spoilt => {}
        0 => new = "(H * M + 1) mod 1009",
        1 => push = "( N mod 700 =:= 0 -> S = T ; append(T, [New], S) )",
        _ => push = "( N =:= 77 -> append(T, [New, H], S) ; snoc(T, New, S) )",
    }
    let goals = format!("S0 = [H|T], {read}, New is {new}, {push}");
    let data = rng.usize(..length - 1).to_string();
    Step { helpers: String::new(), goals, data, start: list(items), is_regular: !near_miss }
}

fn matrix(rng: &mut Rng, near_miss: bool) -> Step {
    let size = rng.usize(1..=4);
    let mut rows: Vec<String> = (0..size).map(|_| list(numbers(rng, size, 9))).collect();
    let mut vector = numbers(rng, size, 100);
    if near_miss && !spoil(rng, &mut vector, true) {
        rows[0] = list(numbers(rng, size + 1, 9));
    }
    let dot = pick(
        rng,
        &[
            "dot(V, Row, X) :- foldl(add, V, Row, 0, Y), X is Y mod 998244353.\nadd(A, B, S0, S) :- S is S0 + A * B.\n",
            "dot([], [], 0).\ndot([A|As], [B|Bs], X) :- dot(As, Bs, Y), X is (Y + A * B) mod 1009.\n",
            "dot(V, Row, X) :- maplist(times, V, Row, Ps), sum_list(Ps, Y), X is Y mod 1024.\ntimes(A, B, P) :- P is A * B.\n",
        ],
    );
    let goals = "maplist(dot(S0), D, S)".into();
    Step {
        helpers: dot.into(),
        goals,
        data: list(rows),
        start: list(vector),
        is_regular: !near_miss,
    }
}

fn permutation(rng: &mut Rng, near_miss: bool) -> Step {
    let length = rng.usize(2..=40);
    let mut sources: Vec<usize> = (0..length).collect();
    rng.shuffle(&mut sources);
    if rng.u8(..4) == 0 {
        sources[0] = sources[1];
    }
    let item = |index: usize| match rng.u8(..4) {
        0 => format!("{index}"),
        1 => format!("f({index})"),
        2 => format!("{index}.5"),
        _ => format!("a{index}"),
    };
    let start = list((0..length).map(item));
    let mut goals = "maplist(item(S0), D, S)".to_string();
    match rng.u8(..3) {
        _ if !near_miss => {}
        0 => sources[0] = length,
        1 => {
            goals =
                "maplist(item(S0), D, [A, B|T]), ( A @< B -> S = [B, A|T] ; S = [A, B|T] )".into()
        }
        _ => goals += ", S \\= [a1, a0|_]",
    }
    let helpers = format!("item(L, I, X) :- {}.\n", look_up(rng, "I", "L", "X"));
    Step { helpers, goals, data: list(sources), start, is_regular: !near_miss }
}

fn bit_loop(rng: &mut Rng, near_miss: bool) -> Step {
    let polynomial = rng.u32(..);
    let change = if near_miss { pick(rng, &["+", "\\/"]) } else { "xor" };
    let odd = format!("C1 is (C0 >> 1) {change} {polynomial}");
    let onward = "J is K - 1, bits(J, C1, C)";
    let rules = match rng.bool() {
        true => {
            format!("bits(K, C0, C) :- ( C0 /\\ 1 =:= 1 -> {odd} ; C1 is C0 >> 1 ), {onward}.\n")
        }
        false => format!(
            "bits(K, C0, C) :- C0 mod 2 =:= 1, !, {odd}, {onward}.\nbits(K, C0, C) :- C1 is C0 >> 1, {onward}.\n"
        ),
    };
    let helpers = format!("bits(0, C, C) :- !.\n{rules}");
    let goals = "X is S0 xor 97, bits(D, X, S)".into();
    let data = rng.u32(0..=80).to_string();
    Step { helpers, goals, data, start: rng.u32(..).to_string(), is_regular: !near_miss }
}

/// An inner loop whose length follows the outer counter, or an argument.
fn nested(rng: &mut Rng, near_miss: bool) -> Step {
    let mut term = pick(rng, &["1", "I", "K", "I * K - 3", "I * I", "D mod 5"]);
    let mut start = "0";
    let mut data = rng.i32(-3..40).to_string();
    let mut stop = pick(rng, &["I >= High", "I > High", "High - I < 2", "\\+ I < High"]);
    match rng.u8(..6) {
        _ if !near_miss => {}
        0 => term = pick(rng, &["I mod 3", "C0", "I // 2", "K / 2", "7 // (I - 150)"]),
        1 => start = pick(rng, &["0.5", "a", "1+1"]),
        2 => data = pick(rng, &["2.5", "1+2", "a"]).into(),
        3 => stop = "( I >= High ; I =:= 170 )",
        4 => stop = "( I >= High ; C0 > 100000 )",
        _ => stop = "I * I >= High",
    }
    let modulus = pick(rng, &["", "", " mod 1000003"]);
    let stride = pick(rng, &[1, 1, 2, 3]);
    let bounds = pick(rng, &["0, N", "D, N", "N, D", "0, D", "N, 200"]);
    let head = "inner(I, High, K, D, C0, C)";
    let base = format!("{head} :- {stop}, !, C = C0.\n");
    // A loop within the inner one. With some of these bounds it ends before it starts.
    let mut innermost = ["0, I", "1, I", "I, High"].to_vec();
    innermost.extend(if near_miss { &["90, I", "I, 150", "0, I * I"][..] } else { &[] });
    let innermost = format!(
        "aggregate_all(sum({}), between({}, L), V)",
        pick(rng, &["1", "L", "L * I + K"]),
        pick(rng, &innermost)
    );
    let helpers = match rng.u8(..6) {
        3 if near_miss || bounds == "0, D" => format!(
            "{base}{head} :- {innermost}, C1 is (C0 + V){modulus}, J is I + {stride}, inner(J, High, K, D, C1, C).\n"
        ),
        4 if near_miss => format!(
            "{base}{head} :- C1 is C0 * {} mod 1009, J is I + {stride}, inner(J, High, K, D, C1, C).\n",
            pick(rng, &["3", "K", "I", "D"])
        ),
        0 => format!(
            "{base}{head} :- C1 is (C0 + {term}){modulus}, J is I + {stride}, inner(J, High, K, D, C1, C).\n"
        ),
        1 => format!(
            "{base}{head} :- J is I + {stride}, inner(J, High, K, D, C0, C1), C is (C1 + {term}){modulus}.\n"
        ),
        _ => format!(
            "inner(Low, High, K, D, C0, C) :- aggregate_all(sum({term}), between(Low, High, I), T), C is (C0 + T){modulus}.\n"
        ),
    };
    let goals = format!("inner({bounds}, N, D, S0, S)");
    Step { helpers, goals, data, start: start.into(), is_regular: !near_miss }
}

/// `run(N, D, Start, End)`, which takes the step N times.
fn driver(rng: &mut Rng, goals: &str) -> String {
    match rng.u8(..5) {
        0 => format!(
            "run(0, _, S, S) :- !.\nrun(N, D, S0, R) :- {goals}, N1 is N - 1, run(N1, D, S, R).\n"
        ),
        1 => format!(
            "run(N, D, S0, R) :- ( N > 0 -> step(N, D, S0, S), N1 is N - 1, run(N1, D, S, R) ; R = S0 ).\n\
             step(N, D, S0, S) :- {goals}.\n"
        ),
        2 => format!(
            "run(Last, D, S0, R) :- up(1, Last, st(D, S0), st(_, R)).\nup(N, Last, R, R) :- N > Last, !.\n\
             up(N, Last, st(D, S0), R) :- {goals}, N1 is N + 1, up(N1, Last, st(D, S), R).\n"
        ),
        3 => format!(
            "run(0, _, S, S) :- !.\nrun(N, D, First, S) :- N1 is N - 1, run(N1, D, First, S0), {goals}.\n"
        ),
        _ => format!(
            "run(N, D, S0, R-Sum) :- down(N, D, S0, R, Sum).\ndown(0, _, S, S, 0) :- !.\n\
             down(N, D, S0, R, Sum) :- {goals}, N1 is N - 1, down(N1, D, S, R, Rest), Sum is Rest + N.\n"
        ),
    }
}

fn sample(rng: &mut Rng, step: Step, deep: i64) -> Sample {
    let Step { helpers, goals, data, start, is_regular } = step;
    let rules = format!("{HELPERS}{helpers}{}", driver(rng, &goals));
    let goal = |depth: i64| format!("run({depth}, {data}, {start}, R)");
    let goals = depths(rng, deep).into_iter().map(goal).collect();
    Sample { rules, reference: None, goals, is_member: is_regular }
}

pub fn steps_on_lists(rng: &mut Rng, near_miss: bool) -> Sample {
    let kinds = [block, table, lagged, matrix, permutation, bit_loop];
    let step = pick(rng, &kinds)(rng, near_miss);
    sample(rng, step, 1500)
}

pub fn inner_loops(rng: &mut Rng, near_miss: bool) -> Sample {
    let step = nested(rng, near_miss);
    let has_three_loops = step.helpers.contains(", L), V)");
    sample(rng, step, if has_three_loops { 170 } else { 600 })
}

/// Nested loops of which the inner ends by calling the outer.
pub fn loops_that_call_each_other(rng: &mut Rng, near_miss: bool) -> Sample {
    let mut term = pick(rng, &["1", "J", "I * J - 3", "J * J + N", "J * (J + 1) div 2"]);
    let mut stop = pick(rng, &["J > I", "J >= N", "J >= I + 3"]);
    let mut onward = "true";
    match rng.u8(..4) {
        _ if !near_miss => {}
        0 => term = pick(rng, &["J mod 3", "J * J div 2", "S0", "7 // (J - 150)", "0.5"]),
        1 => stop = pick(rng, &["( J > I ; J =:= 170 )", "J * J > I", "( J > I ; J + I > 300 )"]),
        2 => onward = pick(rng, &["I < 200", "_ is 1 // (I - 200)"]),
        _ => stop = "( J >= N ; 2 * J < I - 100 )",
    }
    let rules = format!(
        "outer(I, N, S, S) :- I > N, !.
        outer(I, N, S0, S) :- inner(I, {}, N, S0, S).
        inner(I, J, N, S0, S) :- {stop}, !, {onward}, K is I + 1, outer(K, N, S0, S).
        inner(I, J, N, S0, S) :- S1 is (S0 + {term}){}, K is J + {}, inner(I, K, N, S1, S).\n",
        pick(rng, &["0", "1", "I"]),
        pick(rng, &["", " mod 1000003"]),
        rng.u8(1..=2),
    );
    let goal = |depth: i64| format!("outer({}, {depth}, 0, S)", depth % 7 - 3);
    let goals = depths(rng, 300).into_iter().map(goal).collect();
    Sample { rules, reference: None, goals, is_member: !near_miss }
}

/// With the default budget. A call that does not unfold ends in an error.
fn program(backend: Backend, rules: &str) -> Program {
    load(on(backend).time_limit(Duration::from_secs(60)), rules)
}

#[test]
fn far_nested_loops_match_their_closed_forms() {
    let rules = "triples(N, C) :-
            aggregate_all(count, (between(1, N, I), between(1, I, J), between(1, J, _)), C).
        outer(I, N, S, S) :- I > N, !.
        outer(I, N, S0, S) :- inner(I, 1, N, S0, S).
        inner(I, J, N, S0, S) :- J > I, !, K is I + 1, outer(K, N, S0, S).
        inner(I, J, N, S0, S) :- S1 is S0 + J, K is J + 1, inner(I, K, N, S1, S).
        power(_, 0, 1) :- !.
        power(B, E, P) :- F is E - 1, power(B, F, Q), P is Q * B mod 1009.
        powers(0, 0) :- !.
        powers(N, S) :- power(2, N, P), M is N - 1, powers(M, T), S is (T + P) mod 1009.
        signed(I, N, S, S) :- I > N, !.
        signed(I, N, S0, S) :- S1 is (S0 + (-1)^I * 2^I) mod 1009, J is I + 1, signed(J, N, S1, S).";
    let program = program(Backend::Cranelift, rules);
    for goals in [
        "triples(_N, _S), _S =:= _N * (_N + 1) * (_N + 2) // 6",
        "outer(1, _N, 0, _S), _S =:= _N * (_N + 1) * (_N + 2) // 6",
        "powers(_N, _S), _S =:= (powm(2, _N + 1, 1009) - 2) mod 1009",
        "signed(0, _N, 0, _S), 3 * _S mod 1009 =:= (1 + powm(2, _N + 1, 1009)) mod 1009",
    ] {
        assert_eq!(answer(&program, &format!("_N is 10^15, {goals}")).unwrap(), "true", "{goals}");
    }
}

#[test]
fn a_base_case_neither_stops_a_jump_nor_takes_the_blame() {
    let rules = "sum(0, L, S) :- !, length(L, S).
        sum(N, L, S) :- M is N - 1, sum(M, L, T), S is T + N.
        roots(0, L, S) :- !, msort(L, [S|_]).
        roots(N, L, S) :- M is N - 1, roots(M, L, T), S is T + sqrt(N).";
    let program = program(Backend::Cranelift, rules);
    assert_eq!(answer(&program, "sum(10^10, [a, b], S)").unwrap(), "S = 50000000005000000002");
    answer(&program, "roots(100, [2, 1], S)").unwrap();
    let text = program.explain();
    assert!(text.contains("sqrt(N)") && !text.contains("msort"), "{text}");
}

#[test]
fn a_ring_buffer_with_an_index_is_jumped() {
    let rules = "set(0, [_|T], V, [V|T]) :- !.
        set(I, [H|T], V, [H|R]) :- J is I - 1, set(J, T, V, R).
        ring(0, I, S, X) :- !, nth0(I, S, X).
        ring(N, I, S, X) :- J is (I + 3) mod 17, nth0(I, S, A), nth0(J, S, B), V is (A + B) mod 1009,
            set(I, S, V, S1), I1 is (I + 1) mod 17, M is N - 1, ring(M, I1, S1, X).
        queue(0, [X|_], X) :- !.
        queue(N, [A|T], X) :- nth0(2, T, B), V is (A + B) mod 1009, append(T, [V], S),
            M is N - 1, queue(M, S, X).";
    let goal = "numlist(1, 17, _S), ring(10^18, 0, _S, _X), queue(10^18, _S, _Y), _X == _Y";
    assert_eq!(answer(&program(Backend::Cranelift, rules), goal).unwrap(), "true");
}

#[test]
fn a_permutation_of_long_order_is_jumped() {
    // One cycle for each prime up to 53, so that the order is above 10^19.
    let primes = (2..=53).filter(|&n: &u64| (2..n).all(|divisor| n % divisor != 0));
    let after = |turns: u64| {
        let mut sources = Vec::new();
        for length in primes.clone() {
            let first = sources.len() as u64;
            sources.extend((0..length).map(|place| first + (place + turns) % length));
        }
        sources
    };
    let rules = "item(L, I, X) :- nth0(I, L, X).
        turn(0, _, L, L) :- !.
        turn(N, P, L0, L) :- maplist(item(L0), P, L1), M is N - 1, turn(M, P, L1, L).";
    let program = program(Backend::Cranelift, rules);
    for prefix in ["a", ""] {
        let line = |turns| list(after(turns).iter().map(|at| format!("{prefix}{at}")));
        let goal = format!("turn(10^18, {}, {}, L)", list(after(1)), line(0));
        let expected = format!("L = {}", line(10u64.pow(18)).replace(' ', ""));
        assert_eq!(answer(&program, &goal).unwrap(), expected);
    }
}

#[test]
fn each_list_gets_a_plan_of_its_own() {
    let rules = "run(0, _, S, S) :- !.
        run(N, L, S0, S) :- sum_list(L, T), S1 is S0 + T, M is N - 1, run(M, L, S1, S).";
    let program = program(Backend::Cranelift, rules);
    for last in (1..=12u128).chain([1, 1000]) {
        let goal = format!("numlist(1, {last}, _L), run(10^18, _L, 0, S)");
        let expected = format!("S = {}", last * (last + 1) / 2 * 10u128.pow(18));
        assert_eq!(answer(&program, &goal).unwrap(), expected);
    }
}

#[test]
fn a_cycle_through_a_walk_of_the_moves_is_one_step() {
    let rules = "run(0, _, P, P) :- !.
        run(N, All, P0, P) :- go(All, N, All, P0, P).
        go([], N, All, P0, P) :- M is N - 1, run(M, All, P0, P).
        go([Move|Moves], N, All, P0, P) :- move(Move, P0, P1), go(Moves, N, All, P1, P).
        move(up(D), X-Y, X-Z) :- Z is Y + D.
        move(right, X-Y, Z-Y) :- Z is X + 1.";
    let found =
        answer(&program(Backend::Cranelift, rules), "run(10^12, [up(3), right, up(4)], 0-0, P)");
    assert_eq!(found.unwrap(), "P = 1000000000000-7000000000000");
}

#[test]
fn recursions_that_there_is_no_time_to_plan_still_unfold() {
    // Whichever end planning starts from, it does not get through all these before the call.
    const COPIES: usize = 300;
    let mut rules = String::new();
    for copy in 0..COPIES {
        rules += &format!(
            "sum{copy}(0, 0) :- !.
            sum{copy}(N, S) :- M is N - 1, sum{copy}(M, T), S is T + N.
            fib{copy}(N, N) :- N < 2, !.
            fib{copy}(N, F) :- A is N - 1, B is N - 2, fib{copy}(A, G), fib{copy}(B, H), F is G + H.
            both({copy}, S, F) :- sum{copy}(1000000000000, S), fib{copy}(90, F).\n"
        );
    }
    for backend in [BACKENDS[0], Backend::Cranelift] {
        let both = program(backend, &rules).function("both", 1).unwrap();
        for copy in [0, COPIES / 2, COPIES - 1] {
            let found = both.call(&[(copy as i64).into()]).unwrap().unwrap();
            let found: Vec<String> = found.iter().map(ToString::to_string).collect();
            assert_eq!(found, ["500000000000500000000000", "2880067194370816120"]);
        }
    }
}

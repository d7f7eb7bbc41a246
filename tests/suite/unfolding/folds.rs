//! Random folds over lists: of numbers, with a declared operator, and by appending.

use super::{Sample, depths, number, pick};
use fastrand::Rng;

const APPENDS: [(&str, &str); 7] = [
    ("add(A, E, B)", "add(L, X, R) :- ( X == [] -> R = L ; append(L, X, R) ).\n"),
    ("glue(A, E, B)", "glue([], L, R) => R = L.\nglue([H|T], L, R) => glue(T, L, S), R = [H|S].\n"),
    (
        "glue(A, E, B)",
        "glue(L, [], L) :- !.\nglue([], L, L).\nglue([H|T], L, [H|R]) :- glue(T, L, R).\n",
    ),
    ("append(A, E, B)", ""),
    ("glue(A, E, B)", "glue([], L, L).\nglue([H|T], L, [H|R]) :- glue(T, L, R).\n"),
    (
        "onto(E, A, B)",
        "onto(L, [H|T], R) <=> onto(L, T, S), R = [H|S].\nonto(L, [], R) <=> R = L.\n",
    ),
    (
        "last_in(A, E, B)",
        "last_in(L, X, R) :- ( L == [] -> R = [X] ; L = [H|T], last_in(T, X, S), R = [H|S] ).\n",
    ),
];

const OPERATORS: [(&str, &str, &str); 4] = [
    ("join(A, B, C) :- C is A + B.\n", "( X =:= 77 -> E = 0.1 ; E is X * 10^14 )", "0"),
    ("join(A, B, C) :- C is lcm(A, B).\n", "E is X mod 50 + 1", "1"),
    (
        "join(f(A, B), f(C, D), f(E, F)) :- E is A * C mod 1009, F is (A * D + B) mod 1009.\n",
        "E = f(X, 3)",
        "f(1, 0)",
    ),
    (
        "join(A, B, C) :- append(A, B, L), length(L, N), ( N > 9 -> length_nine(L, C) ; C = L ).\n\
      length_nine([A, B, C, D, E, F, G, H, I|_], [A, B, C, D, E, F, G, H, I]).\n",
        "E = [X]",
        "[]",
    ),
];

/// A fold of a step that takes A and X to B, in an accumulator or over the call's result.
fn fold(
    rng: &mut Rng,
    step: &str,
    helpers: &str,
    seeds: &[String],
    length: i64,
    near_miss: bool,
) -> Sample {
    let spoiled = if near_miss { rng.u8(..6) } else { u8::MAX };
    let step = match spoiled {
        0 => format!("{step}, B \\== 12"),
        1 => format!("X \\== 7, {step}"),
        2 => format!("( X == 3 -> B = P ; {step} )"),
        _ => step.to_string(),
    };
    let test = pick(rng, &["", "", "X \\== 4, !, ", "X \\== 4, "]);
    let mut rules = if rng.bool() {
        format!("p([], _, A, A).\np([X|Xs], P, A, R) :- {test}{step}, p(Xs, P, B, R).\n")
    } else {
        format!("p([], _, A, A).\np([X|Xs], P, S, B) :- {test}p(Xs, P, S, A), {step}.\n")
    };
    if !test.is_empty() {
        rules += "p([4|Xs], P, S, R) :- p(Xs, P, S, R).\n";
    }
    let lengths = depths(rng, length);
    let goal = |length: i64| {
        let mut items: Vec<String> = (0..length)
            .map(|_| if rng.u8(..8) == 0 { number(rng) } else { rng.u32(1..2000).to_string() })
            .collect();
        items.retain(|item| item != "0" || near_miss);
        let mut seed = pick(rng, seeds);
        match (spoiled, items.len()) {
            (3, length @ 1..) => {
                items[rng.usize(..length)] = pick(rng, &["0.5", "a", "[]", "1+1", "[b|c]"]).into()
            }
            (4, _) => seed = pick(rng, &["0.5", "a", "[b|c]", "0"]).into(),
            _ => {}
        }
        format!("p([{}], {}, {seed}, R)", items.join(","), pick(rng, &[3, 10, -1000]))
    };
    let goals = lengths.into_iter().map(goal).collect();
    Sample { rules: rules + helpers, reference: None, goals, is_member: !near_miss }
}

pub fn numbers(rng: &mut Rng, near_miss: bool) -> Sample {
    if rng.u8(..3) == 0 {
        let (operator, element, seed) = pick(rng, &OPERATORS);
        let step = format!("{element}, {}", pick(rng, &["join(A, E, B)", "join(E, A, B)"]));
        let sample = fold(
            rng,
            &step,
            &format!(":- associative(join/3).\n{operator}"),
            &[seed.into()],
            400,
            false,
        );
        return Sample { is_member: !element.contains("0.1"), ..sample };
    }
    let step = pick(
        rng,
        &[
            "B is A * X",
            "B is A * P * 999 + X",
            "B is X - X * A",
            "C is (A + 1) * X, B is C - P",
            "B is (X * X + 1) * A",
        ],
    );
    let seeds = [rng.u32(1..99).to_string(), "-18446744073709551616".into()];
    fold(rng, step, "", &seeds, 1200, near_miss)
}

pub fn lists(rng: &mut Rng, near_miss: bool) -> Sample {
    let (append, mut rules) = pick(rng, &APPENDS);
    if near_miss && append.starts_with("glue") && rng.bool() {
        rules = pick(
            rng,
            &[
                "glue([], L, L).\nglue([H|T], L, R) :- glue(T, [H|L], R).\n",
                "glue([], L, L).\nglue([9|T], L, R) :- !, glue(T, L, R).\nglue([H|T], L, [H|R]) :- glue(T, L, R).\n",
                "glue([H|T], L, [H|R]) :- !, glue(T, L, R).\nglue(_, L, L).\n",
            ],
        );
    }
    let element = pick(
        rng,
        &[
            "E = [X]",
            "E = [X, P]",
            "E = [f(X)]",
            "( X @< 500 -> E = [] ; E = [X] )",
            if near_miss { "E = X" } else { "E = [0]" },
        ],
    );
    fold(
        rng,
        &format!("{element}, {append}"),
        rules,
        &["[]".into(), "[a,b]".into()],
        250,
        near_miss,
    )
}

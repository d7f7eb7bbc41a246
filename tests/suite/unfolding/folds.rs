//! Random folds over lists: of numbers, with a declared operator, and by appending.

use super::{Sample, depths, number, pick, run};
use crate::support::{answer, load, on};
use fastrand::Rng;
use rru::Backend;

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

/// Each with an operand and a seed. Only those whose results grow are ever regrouped.
const OPERATORS: [(&str, &str, &str); 9] = [
    ("join(A, B, C) :- C is A * B.\n", "E is X * 10^14 + 1", "1"),
    ("join(A, B, C) :- append(A, B, C).\n", "E = [X]", "[]"),
    (
        "join(f(A, B), f(C, D), f(E, F)) :- E is A * C, F is A * D + B.\n",
        "Y is X * 10^20 + 1, E = f(Y, X)",
        "f(1, 0)",
    ),
    // Floats in a large value: among the operands, and made by the operator from a term.
    (
        "join(L - A, M - B, N - C) :- append(L, M, N), C is A + B.\n",
        "( X mod 97 =:= 0 -> E = [X] - 0.1 ; E = [X] - 1 )",
        "[] - 10000000000000000",
    ),
    (
        "join(L - A, M - B, N - C) :- append(L, M, N), C is A + B.\n",
        "( X mod 97 =:= 0 -> E = [X] - pi ; E = [X] - 1 )",
        "[] - 10000000000000000",
    ),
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
    // Every step of a fold runs, so its count of applications shows nothing.
    Sample { rules: rules + helpers, reference: None, goals, is_member: false }
}

pub fn numbers(rng: &mut Rng, near_miss: bool) -> Sample {
    if rng.u8(..3) == 0 {
        let (operator, element, seed) = pick(rng, &OPERATORS);
        let step = format!("{element}, {}", pick(rng, &["join(A, E, B)", "join(E, A, B)"]));
        let helpers = format!(":- associative(join/3).\n{operator}");
        return fold(rng, &step, &helpers, &[seed.into()], 700, false);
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
    fold(rng, step, "", &seeds, 2400, near_miss)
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

#[test]
fn members_are_explained_as_folds() {
    for seed in 0..60 {
        let generate = if seed % 2 == 0 { numbers } else { lists };
        let sample = generate(&mut Rng::with_seed(seed), false);
        let program = load(on(Backend::Interpreter), &sample.rules);
        program.query(&sample.goals[0]).unwrap();
        assert!(program.explain().contains("p/4 unfolds"), "{}{}", sample.rules, program.explain());
    }
}

/// The interpreter allocates every new value, so a quadratic fold allocates quadratically.
#[test]
fn a_fold_makes_a_fraction_of_the_plain_data_and_builds_no_rung() {
    for (rules, length) in [
        ("p([], [], _).\np([X|Xs], R, _) :- p(Xs, T, 0), append(T, [X], R).", 600),
        ("p([], A, B) :- A = B.\np([X|Xs], R, A) :- append(A, [X], B), p(Xs, R, B).", 600),
        ("p([], 1, _).\np([X|Xs], R, _) :- p(Xs, T, 0), R is T * 10^30 + X.", 6000),
        (
            ":- associative(join/3).\njoin(A, B, C) :- C is A * B.\n\
             p([], 1, _).\np([X|Xs], R, _) :- p(Xs, T, 0), Y is X + 10^30, join(T, Y, R).",
            6000,
        ),
    ] {
        let goal = format!("numlist(1, {length}, _L), p(_L, _R, []), _R \\== 0");
        let [plain, folded] = [false, true].map(|unfold| {
            let program = load(on(Backend::Interpreter).unfold(unfold), rules);
            let run = || assert_eq!(answer(&program, &goal).unwrap(), "true");
            let bytes = allocation_counter::measure(run).bytes_total;
            assert_eq!(program.stats().rules_unfolded, 0);
            bytes
        });
        assert!(folded < plain / 4, "{rules}\n{folded} bytes, and {plain} plain");
    }
}

/// Each of the twenty bands is one jump, and the float at the bottom spoils them all.
#[test]
fn steps_below_an_unusable_jump_are_not_repeated() {
    let rules = "p(0, 0.0) :- !.\np(N, R) :- M is N - 1, p(M, T), R is T + N // 5000.";
    let program = load(on(Backend::Interpreter).unfold_eagerly(true), rules);
    let (_, counts) = run(&program, "p(100000, R)");
    assert_eq!(answer(&program, "p(100000, R)").unwrap(), "R = 950020.0");
    assert!(counts.applications() < 110_000, "{}", counts.applications());
}

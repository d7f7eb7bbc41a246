//! The library and the arithmetic functions on odd arguments. Each answer here is SWI-Prolog's.

mod generated;

use crate::support::{BACKENDS, answer, load, on};
use rru::{ErrorKind, Program};

const ANSWERS: &[(&str, &str)] = &[
    ("plus(1.0, 2, X)", "error"),
    ("plus(X, a, 3)", "error"),
    ("plus(1, 2, 3.0)", "error"),
    (r#"divmod("a", 2, Q, R)"#, "error"),
    ("append(a, L)", "error"),
    ("append([[a], B], [a, b])", "B = [b]"),
    ("memberchk(a, [a|b])", "true"),
    ("memberchk(a, [c|b])", "error"),
    ("memberchk(b-V, [a-1, b-2, b-3])", "V = 2"),
    ("proper_length([a], x)", "false"),
    ("nth0(-1, [a], X)", "false"),
    ("nth1(-1, [a], X)", "false"),
    ("nth1(0, [a], X, R)", "error"),
    ("selectchk(X, [a, b], [a])", "false"),
    ("permutation(a, P)", "error"),
    ("sum_list([1|2], S)", "error"),
    ("max_list([], M)", "false"),
    ("max_list(a, M)", "error"),
    ("min_list([1|2], M)", "error"),
    ("max_member(M, [a|b])", "error"),
    ("min_member(M, a)", "error"),
    ("subtract(a, [a], L)", "error"),
    ("intersection([a], b, L)", "error"),
    ("union([a], b, L)", "error"),
    ("subset([], a)", "true"),
    ("subset(a, [a])", "error"),
    ("list_to_set(a, S)", "error"),
    ("atom_length(ab, a)", "error"),
    ("atom_length(ab, -1)", "false"),
    ("atom_codes(ab, [a, b])", "true"),
    ("atom_chars(ab, [97, 98])", "true"),
    ("atom_chars(12, [49, 50])", "false"),
    (r#"atom_chars("ab", "ab")"#, "false"),
    ("atom_chars(ab, ab)", "error"),
    (r#"name(1, "01")"#, "true"),
    ("atom_number(1, 1)", "false"),
    ("atom_string(a, f(a))", "false"),
    (r#"string_chars("ab", ab)"#, "true"),
    ("string_code(1, 12, C)", "error"),
    ("text_to_string([a, b], [97, 98])", "true"),
    ("number_codes(a, `12`)", "error"),
    (r#"number_string(N, " 1")"#, "false"),
    (r#"number_string(1, "01")"#, "true"),
    ("char_code(a, -1)", "error"),
    (r#"split_string("a , b", ", ", " ", X)"#, r#"X = ["a","","","b"]"#),
    (r#"split_string("a,//b", "/,", "/", X)"#, r#"X = ["a","","b"]"#),
    ("X is 2.0 ** 51 + 0.5", "X = 2251799813685248.5"),
    ("X is 2.0 ** 50 + 0.25", "X = 1125899906842624.2"),
    (
        "X is 2.0 ** (-24), Y is 2.0 ** (-25)",
        "X = 5.960464477539063e-8 | Y = 2.9802322387695312e-8",
    ),
    ("X is 1.0e15 + 2", "X = 1.000000000000002e+15"),
    ("X is acosh(3)", "X = 1.762747174039086"),
    ("X is [1114112] + 0", "error"),
];

/// What [`crate::swipl::ask`] prints, or `None` for a goal that is refused.
fn outcome(program: &Program, goals: &str) -> Option<String> {
    match answer(program, goals) {
        Ok(line) => Some(line),
        Err(error) if error.message().contains("not supported") => None,
        Err(error) => match error.kind() {
            ErrorKind::Program => None,
            ErrorKind::Runtime => Some("error".into()),
            ErrorKind::Memory => Some("endless".into()),
            _ => Some(format!("{error:?}")),
        },
    }
}

#[test]
fn odd_arguments_get_swi_prologs_answers() {
    for &backend in BACKENDS {
        let program = load(on(backend), "");
        for &(goals, expected) in ANSWERS {
            assert_eq!(
                outcome(&program, goals).as_deref(),
                Some(expected),
                "{goals} on {backend:?}"
            );
        }
    }
}

#[test]
#[ignore = "needs SWI-Prolog"]
fn swipl_gives_those_answers() {
    let (queries, expected): (Vec<String>, Vec<&str>) =
        ANSWERS.iter().map(|&(goals, line)| (goals.into(), line)).unzip();
    assert_eq!(crate::swipl::ask("answers.pl", "", &queries, 100_000), expected);
}

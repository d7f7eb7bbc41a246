//! Every predicate of the library and every function, beside SWI-Prolog 9.0.4.
//!
//! `calls.txt` has a call of each predicate that succeeds. Each is made in every mode, and with each
//! argument in turn replaced by odd values. Only what `docs/language.md` lists may differ.

use super::outcome;
use crate::support::{load, on};
use crate::swipl::ask;
use fastrand::Rng;
use rru::Backend;
use std::collections::BTreeSet;

const ODD_VALUES: &str = r#"0 1 -1 2 12 97 1.0 -0.0 100000000000000000000 inf a ab '' '12' '[]' "a" "ab"
    "" "12" [] [a] [a,b] [97,98] ['1','2'] [1,1.0] [2.0,1,2] [a|b] [1|2] [a,98] ["a"] [[]] f(a)"#;

const NUMBERS: &str = "0 1 -1 2 -2 3 7 64 -64 9223372036854775807 -9223372036854775807
    100000000000000000000 9007199254740993 0.0 -0.0 1.0 -1.0 0.5 2.5 3.0 9007199254740992.0 1.0e308
    5.0e-324 nan a [1] [a] [] [1.5] [1114112] [-1]";

const UNARY: &str = r"- + abs sign \ truncate floor ceiling ceil round integer float_integer_part
    float_fractional_part msb lsb popcount numerator denominator eval";
const ON_FLOATS: &str =
    "float sqrt exp log log10 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh";
const BINARY: &str =
    r"+ - * / // rem div mod min max /\ \/ xor gcd lcm copysign atan2 atan nexttoward";
/// Their right operand is a count.
const COUNTED: &str = "<< >> ^ ** getbit";

/// The listed differences: predicates, SWI-Prolog's outcome, and rru's. An empty outcome is any.
const DIFFERENCES: &[(&str, &str, &str)] = &[
    ("between permutation =.. compound_name_arguments sub_atom sub_string", "error", "false"),
    ("split_string string_code append", "error", "false"),
    ("sort length compound_name_arguments char_type code_type", "", "error"),
    ("sort", "error", ""),
];

/// The name and the arguments of `name(Arg, ...)`.
fn split(call: &str) -> (&str, Vec<String>) {
    let (name, inside) = call[..call.len() - 1].split_once('(').unwrap();
    let mut args = vec![String::new()];
    let mut depth = 0;
    let mut is_quoted = false;
    for c in inside.chars() {
        match c {
            '"' | '\'' => is_quoted = !is_quoted,
            '(' | '[' => depth += 1,
            ')' | ']' => depth -= 1,
            ',' if depth == 0 && !is_quoted => {
                args.push(String::new());
                continue;
            }
            _ => {}
        }
        args.last_mut().unwrap().push(c);
    }
    (name, args)
}

fn variants(call: &str) -> BTreeSet<String> {
    let (name, args) = split(call);
    let mut all = BTreeSet::new();
    for outputs in 0..1u32 << args.len() {
        let is_output = |position: usize| outputs >> position & 1 == 1;
        let mut mode = args.clone();
        for position in (0..args.len()).filter(|&position| is_output(position)) {
            mode[position] = format!("V{position}");
        }
        all.insert(format!("{name}({})", mode.join(", ")));
        for position in (0..args.len()).filter(|&at| !is_output(at) && outputs.count_ones() <= 2) {
            for value in ODD_VALUES.split_whitespace() {
                let mut odd = mode.clone();
                odd[position] = value.into();
                all.insert(format!("{name}({})", odd.join(", ")));
            }
        }
    }
    // A goal that is no goal sends SWI-Prolog's `assertion` into its debugger.
    all.retain(|goal| name != "assertion" || goal == call);
    // SWI-Prolog would fill its memory with a list or a term of that size.
    let builds = ["numlist", "length", "functor", "compound_name_arity", "nth0", "nth1"];
    all.retain(|goal| !(builds.contains(&name) && goal.contains("00000")));
    all
}

fn compare(file: &str, queries: &[String]) {
    let expected = ask(file, ":- use_module(library(clpfd)).\n", queries, 100_000);
    let program = load(on(Backend::Interpreter).unfold(false).memory_limit(2 << 20), "");
    let mut compared = 0;
    let mut complaints = Vec::new();
    for (goals, expected) in queries.iter().zip(&expected) {
        let Some(found) = outcome(&program, goals) else { continue };
        let is_listed = |&(names, theirs, ours): &(&str, &str, &str)| {
            names.split(' ').any(|name| goals.starts_with(&format!("{name}(")))
                && expected.starts_with(theirs)
                && found.starts_with(ours)
        };
        // A variable that stays unbound gets no line from rru.
        let bound = Vec::from_iter(expected.split(" | ").filter(|line| !line.contains(" = _")));
        let expected_line = if bound.is_empty() { "true".into() } else { bound.join(" | ") };
        if found != expected_line && !DIFFERENCES.iter().any(is_listed) {
            complaints.push(format!("{goals}: {found}, not {expected}"));
        }
        compared += 1;
    }
    assert!(complaints.is_empty(), "{}", complaints.join("\n"));
    assert!(compared > queries.len() / 2, "only {compared} of {} ran", queries.len());
}

#[test]
#[ignore = "needs SWI-Prolog"]
fn swipl_agrees_on_every_predicate() {
    let mut queries = Vec::from_iter(include_str!("calls.txt").lines().flat_map(variants));
    let marks = [r#""""#, r#"" ""#, r#"",""#, r#"", ""#];
    let rng = &mut Rng::with_seed(1);
    for _ in 0..2000 {
        let text = String::from_iter((0..rng.u8(..7)).filter_map(|_| rng.choice(['a', ' ', ','])));
        let [separators, padding] = [(); 2].map(|()| rng.choice(marks).unwrap());
        queries.push(format!("split_string({text:?}, {separators}, {padding}, R)"));
    }
    let classes =
        "alnum alpha csym csymf digit upper lower space white punct graph print cntrl ascii
        end_of_line newline period quote digit(W) xdigit(W) upper(W) lower(W)";
    for class in classes.split_whitespace() {
        queries.extend((1..128).map(|code| format!("code_type({code}, {class}), true")));
    }
    compare("predicates.pl", &queries);
}

#[test]
#[ignore = "needs SWI-Prolog"]
fn swipl_agrees_on_every_function() {
    let words = |text: &'static str| text.split_whitespace();
    let mut queries = Vec::new();
    for a in words(NUMBERS) {
        queries
            .extend(words(UNARY).chain(words(ON_FLOATS)).map(|name| format!("X is {name}({a})")));
        for b in words(NUMBERS) {
            queries.extend(words(BINARY).map(|name| format!("X is {name}({a}, {b})")));
            queries.extend(words("< =:= >=").map(|name| format!("{name}({a}, {b})")));
        }
        for count in words("0 1 -1 2 3 64 -64 0.0 0.5 -1.0 a") {
            queries.extend(words(COUNTED).map(|name| format!("X is {name}({a}, {count})")));
        }
    }
    let rng = &mut Rng::with_seed(1);
    for _ in 0..500 {
        let float =
            (rng.f64() - 0.25) * 2f64.powi(rng.choice([-40, -3, 0, 1, 2, 6, 30, 51]).unwrap());
        queries.extend(words(ON_FLOATS).map(|name| format!("X is {name}({float:.17e})")));
    }
    compare("functions.pl", &queries);
}

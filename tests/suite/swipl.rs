//! Differential tests against SWI-Prolog: `cargo test --test suite swipl -- --ignored`.

use crate::support::{BACKENDS, answer, load, on, repository};
use fastrand::Rng;
use rru::{Engine, ErrorKind, Listing, Program, Strategy};
use std::path::Path;
use std::process::{Command, Stdio};

/// Prints a line for a query: what `outcome` gives, or `endless` past so many inferences.
const ORACLE: &str = r#"
oracle_report(Text, Inferences) :-
    term_string(Goal, Text, [variable_names(Names)]),
    (   catch(call_with_inference_limit(Goal, Inferences, Outcome), _, Outcome = error)
    ->  oracle_line(Outcome, Names, Line)
    ;   Line = false
    ),
    writeln(Line).

oracle_line(error, _, error) :- !.
oracle_line(inference_limit_exceeded, _, endless) :- !.
oracle_line(_, Names, Line) :-
    findall(Part, (
        lists:member(Name = Value, Names), \+ sub_atom(Name, 0, _, _, '_'),
        format(atom(Part), "~w = ~q", [Name, Value])
    ), Parts),
    ( Parts == [] -> Line = true ; atomic_list_concat(Parts, ' | ', Line) ).
"#;

/// SWI-Prolog's line for each query. The rules stay in the scratch file `name`, to look at.
pub fn ask(name: &str, rules: &str, queries: &[String], inferences: u64) -> Vec<String> {
    // CHR rules are compiled only at the end of the file.
    let report = |goals| format!(":- initialization(oracle_report({goals:?}, {inferences})).\n");
    let reports: String = queries.iter().map(report).collect();
    let file = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    std::fs::write(&file, [rules, ORACLE, &reports].concat()).unwrap();
    let mut swipl = Command::new("swipl");
    let output = swipl.args(["-q", "-g", "halt"]).arg(&file).stdin(Stdio::null()).output().unwrap();
    let lines = Vec::from_iter(str::from_utf8(&output.stdout).unwrap().lines().map(String::from));
    assert_eq!(lines.len(), queries.len(), "{name}: {}", String::from_utf8_lossy(&output.stderr));
    lines
}

fn outcome(program: &Program, goals: &str) -> String {
    answer(program, goals).unwrap_or_else(|error| match error.kind() {
        ErrorKind::Runtime => "error".into(),
        _ => format!("{error:?}"),
    })
}

/// Each example, with goals in which `#` stands for a depth, and the greatest such depth.
const EXAMPLES: &[(&str, &str, u64)] = &[
    ("checksums.pl", "crc_of_zeros(#, C)", 5000),
    ("checksums.pl", "adler(#, 251, 1, 0, S)", 5000),
    ("fibonacci.pl", "fib(#, F)", 20),
    ("fibonacci.pl", "fib_mod(#, 1000000007, 0, 1, F)", 5000),
    ("generators.pl", "minstd(#, 1, X)", 5000),
    ("generators.pl", "pcg(#, 109, 42, X)", 5000),
    ("generators.pl", "lcg(#, 25214903917, 11, -281474976710656, 1234, X)", 5000),
    ("generators.pl", "lcg(#, 5, 3, 0, 1, X)", 5000),
    ("irregular.pl", "_N is # + 1, collatz(_N, S)", 5000),
    ("irregular.pl", "ackermann(2, #, A)", 200),
    ("irregular.pl", "tak(#, 12, 6, T)", 18),
    ("products.pl", "factorial(#, F)", 2000),
    ("products.pl", "derangements(#, D)", 20),
    ("products.pl", "harmonic(#, 0, 1, P, Q)", 2000),
    ("search.pl", "_G is # * #, first_reaching(_G, 0, 0, K)", 5000),
    ("search.pl", "_N is # * # + 7, root(_N, 0, R)", 5000),
    ("search.pl", "flight(10, #, 0, T)", 5000),
    ("sort.pl", "scrambled(#, _L), sorted(_L, _S), digest(_S, 0, H)", 700),
    ("xoshiro256.pl", "draw(#, 1, 2, 3, 18446744073709551615, X)", 5000),
];

/// SWI-Prolog runs these only as `--emit rules` writes them.
const IN_THE_PAPERS_NOTATION: &[(&str, &str, u64)] = &[
    ("sum.ir", "_N is # + 1, sum(_N, S)", 100_000),
    ("reverse.ir", "numlist(0, #, _L), reverse_of(_L, R)", 700),
];

const INFERENCES: u64 = 10_000_000;

/// The goals at depths around powers of two, and at the greatest.
fn at_depths(goals: &str, deepest: u64) -> Vec<String> {
    let around = (0..deepest.ilog2()).flat_map(|level| (1 << level) - 1..=(1 << level) + 1);
    around.chain([deepest]).map(|depth| goals.replace('#', &depth.to_string())).collect()
}

fn example(file: &str) -> String {
    std::fs::read_to_string(repository("examples").join(file)).unwrap()
}

#[test]
#[ignore = "needs SWI-Prolog"]
fn agrees_on_the_examples() {
    for &(file, goals, deepest) in EXAMPLES {
        let (rules, queries) = (example(file), at_depths(goals, deepest));
        let expected = ask("example.pl", &rules, &queries, INFERENCES);
        for &backend in BACKENDS {
            let program = load(on(backend), &rules);
            for (goals, expected) in queries.iter().zip(&expected) {
                assert_eq!(&outcome(&program, goals), expected, "{goals} on {backend:?}");
            }
        }
    }
}

#[test]
#[ignore = "needs SWI-Prolog"]
fn runs_the_emitted_rules() {
    for strategy in [Strategy::Indexed, Strategy::Recursionless, Strategy::RuleOrder] {
        for &(file, goals, deepest) in EXAMPLES.iter().chain(IN_THE_PAPERS_NOTATION) {
            let original = load(Engine::builder().strategy(strategy), &example(file));
            let queries = at_depths(goals, deepest);
            let expected = Vec::from_iter(queries.iter().map(|goals| outcome(&original, goals)));
            let query = original.query(&queries[0]).unwrap();
            let rules = query.function().listing(Listing::Rules).unwrap();
            assert_eq!(ask("emitted.pl", &rules, &queries, INFERENCES), expected, "{rules}");
            let emitted = load(Engine::builder(), &rules);
            for (goals, expected) in queries.iter().zip(&expected) {
                assert_eq!(&outcome(&emitted, goals), expected, "{goals} in {rules}");
            }
        }
    }
}

#[test]
#[ignore = "needs SWI-Prolog"]
fn climbs_the_emitted_ladder() {
    for strategy in [Strategy::Indexed, Strategy::Recursionless, Strategy::RuleOrder] {
        let program = load(Engine::builder().strategy(strategy).max_unfold(40), &example("sum.ir"));
        let rules = program.function("sum", 1).unwrap().listing(Listing::Rules).unwrap();
        let printed = ask("ladder.pl", &rules, &["sum(1000000000000, S)".into()], 100_000);
        assert_eq!(printed, ["S = 500000000000500000000000"], "{rules}");
    }
}

/// A number near an edge of a machine type, now and then a float.
fn number(rng: &mut Rng) -> String {
    match rng.u8(..10) {
        0..4 => rng.i8(-9..=9).to_string(),
        4 => rng.i64(..).to_string(),
        5..8 => {
            let edge = 1i128 << rng.choice([31, 32, 53, 62, 63, 64, 126]).unwrap();
            ((edge + rng.i128(-2..=2)) * if rng.bool() { 1 } else { -1 }).to_string()
        }
        8 => format!("{:?}", f64::from(rng.i8(-20..=20)) / 4.0),
        _ => rng.choice(["0.1", "-0.0", "1.0e10", "-3.0e18", "1.0e308"]).unwrap().into(),
    }
}

/// An expression over `A`, `B` and `C`. It leaves out the transcendental functions, whose last
/// digit depends on SWI-Prolog's C library.
fn expression(rng: &mut Rng, depth: u8) -> String {
    let mut pick = |words: &'static str| rng.choice(Vec::from_iter(words.split(' '))).unwrap();
    let variable = pick("A B C");
    let infix = pick(r"+ - * + - * / // mod rem div /\ \/ xor");
    let (binary, counted) = (pick("min max gcd copysign"), pick("<< >> ^ **"));
    let unary = pick(r"- abs sign \ truncate floor ceiling round float sqrt float_integer_part");
    match if depth == 0 { rng.u8(..3) } else { rng.u8(2..12) } {
        0 => number(rng),
        1 | 2 => variable.into(),
        3 | 4 => format!("{unary}({})", expression(rng, depth - 1)),
        5 => format!("{binary}({}, {})", expression(rng, depth - 1), expression(rng, depth - 1)),
        6 if counted.contains(['<', '>']) => {
            format!("({}) {counted} {}", expression(rng, depth - 1), rng.i8(-3..70))
        }
        6 => format!("({}) {counted} {}", expression(rng, depth - 1), rng.u8(..4)),
        _ => format!("({}) {infix} ({})", expression(rng, depth - 1), expression(rng, depth - 1)),
    }
}

#[test]
#[ignore = "needs SWI-Prolog"]
fn agrees_on_random_arithmetic() {
    let (mut clauses, mut queries) = (Vec::new(), Vec::new());
    for seed in 0..1500 {
        let rng = &mut Rng::with_seed(seed);
        let body = match rng.choice(["is", "is", "is", "<", ">=", "=:="]).unwrap() {
            "is" => format!("R is {}", expression(rng, 1 + seed as u8 % 3)),
            test => format!("{} {test} {}, R = yes", expression(rng, 1), expression(rng, 1)),
        };
        let clause = format!("e{seed}(A, B, C, R) :- {body}.\n");
        for _ in 0..6 {
            queries.push(format!("e{seed}({}, {}, {}, R)", number(rng), number(rng), number(rng)));
        }
        clauses.push(clause);
    }
    let rules = format!(":- style_check(-singleton).\n{}", clauses.concat());
    let expected = ask("arithmetic.pl", &rules, &queries, INFERENCES);
    assert!(expected.iter().filter(|line| line.starts_with("R =")).count() > queries.len() / 2);
    let mut complaints = Vec::new();
    for &backend in BACKENDS {
        let program = load(on(backend), &rules);
        for (index, (goals, expected)) in queries.iter().zip(&expected).enumerate() {
            let (found, clause) = (outcome(&program, goals), &clauses[index / 6]);
            if found != *expected {
                complaints
                    .push(format!("{clause}  {goals} on {backend:?}: {found}, not {expected}"));
            }
        }
    }
    assert!(complaints.is_empty(), "{}", complaints.join("\n"));
}

//! The programs of `tests/corpus`, on every back end and strategy.

use crate::support::{answer, on, repository};
use regex_lite::{Regex, RegexBuilder};
use rru::{Backend, Engine, EngineBuilder, ErrorKind, Strategy};
use std::path::PathBuf;
use std::time::Duration;

const GROUPS: &[&str] =
    &["paper", "arithmetic", "generators", "lists", "traps", "prolog", "faults", "cost", "shapes"];

/// Turns a case that fails to unfold into an error rather than a hang.
const PATIENCE: Duration = Duration::from_secs(120);

/// Queries that make megabytes of data, and so take seconds without optimisation.
const HEAVY: &str = r"numlist\(1, \d{7}|\b([45]00000|10\^[678])\b";

struct Case {
    file: PathBuf,
    query: String,
    expected: String,
}

impl Case {
    fn run(&self, engine: &Engine) -> rru::Result<String> {
        answer(&engine.load_file(&self.file)?, &self.query)
    }

    fn complaint(&self, outcome: &rru::Result<String>) -> Option<String> {
        let meets = |expected: &str| match (outcome, expected.strip_prefix("exit ")) {
            (Ok(answer), None) => answer == expected,
            (Err(error), Some(refusal)) => {
                let (status, pattern) = refusal.split_once(' ').unwrap();
                let mut pattern = RegexBuilder::new(&pattern[1..pattern.len() - 1]);
                error.kind().status().to_string() == status
                    && pattern
                        .case_insensitive(true)
                        .build()
                        .unwrap()
                        .is_match(&error.render(false))
            }
            _ => false,
        };
        let Case { file, query, expected } = self;
        (!expected.split(" OR ").any(meets))
            .then(|| format!("{}: {query}\n  want {expected}\n  got {outcome:?}", file.display()))
    }
}

fn cases(heavy: bool) -> Vec<Case> {
    let is_heavy = Regex::new(HEAVY).unwrap();
    let mut cases = Vec::new();
    for folder in GROUPS.iter().map(|group| repository("tests/corpus").join(group)) {
        for row in std::fs::read_to_string(folder.join("cases.tsv")).unwrap().lines() {
            let [file, query, expected] = row.split('\t').collect::<Vec<_>>()[..] else {
                panic!("not three columns: {row}");
            };
            if is_heavy.is_match(query) == heavy {
                let (query, expected) = (query.into(), expected.into());
                cases.push(Case { file: folder.join(file), query, expected });
            }
        }
    }
    cases
}

fn check(builder: EngineBuilder, cases: Vec<Case>) {
    let engine = builder.time_limit(PATIENCE).build().unwrap();
    let complaints: Vec<_> = cases.iter().filter_map(|c| c.complaint(&c.run(&engine))).collect();
    assert!(!cases.is_empty() && complaints.is_empty(), "{}", complaints.join("\n"));
}

#[test]
fn by_default() {
    check(Engine::builder(), cases(false));
}

#[test]
fn native() {
    check(on(Backend::Cranelift), cases(false));
}

#[test]
fn heavy() {
    check(Engine::builder(), cases(true));
}

#[test]
fn interpreted() {
    check(on(Backend::Interpreter), cases(false));
}

#[test]
fn recursionless() {
    check(Engine::builder().strategy(Strategy::Recursionless), cases(false));
}

#[test]
fn rule_order() {
    check(on(Backend::Cranelift).strategy(Strategy::RuleOrder), cases(false));
}

#[test]
#[cfg(feature = "llvm")]
fn llvm() {
    check(on(Backend::Llvm), cases(false));
    check(on(Backend::Llvm), cases(true));
}

/// Only the cases that are shallow enough end; the others are stopped and passed over.
#[test]
fn one_step_at_a_time() {
    for backend in [Backend::Interpreter, Backend::Cranelift] {
        let builder = on(backend).unfold(false).memory_limit(256 << 20);
        let engine = builder.time_limit(Duration::from_millis(200)).build().unwrap();
        let mut compared = 0;
        for case in cases(false).iter().filter(|case| !case.query.contains("10^")) {
            let outcome = case.run(&engine);
            let kind = outcome.as_ref().err().map(rru::Error::kind);
            if !matches!(kind, Some(ErrorKind::Timeout | ErrorKind::Memory)) {
                assert_eq!(case.complaint(&outcome), None, "{backend:?}");
                compared += 1;
            }
        }
        assert!(compared > 100, "only {compared} cases ended");
    }
}

//! What trying to unfold costs programs that gain little from it: the rows of `tests/corpus/cost`.

use crate::Result;
use crate::external::{installed, printed};
use crate::row::{Measured, Row};
use crate::support::repository;
use crate::timing::{BUDGET, agree, fastest_in_turn};

/// The promise is so many times the plain run, plus so many seconds.
const FACTOR: f64 = 1.25;
const ALLOWANCE: f64 = 0.010;

pub fn tries() -> Result<Vec<Row>> {
    let command = installed()?;
    let row = |case: &str| {
        let [file, query, expected] = case.split('\t').collect::<Vec<_>>()[..] else {
            return Err(format!("not three columns: {case}").into());
        };
        let path = format!("tests/corpus/cost/{file}");
        let trying = [&command, &path, "--query", query];
        let plain = [&trying[..], &["--no-unfold"]].concat();
        let run = |words: &[&str]| agree(expected, &printed(words).unwrap()).unwrap();
        let [time, plain_time] =
            fastest_in_turn(BUDGET / 2.0, [&mut || run(&trying), &mut || run(&plain)]);
        let rru =
            Measured { work: format!("`{query}`, whole process"), time, ..Measured::default() };
        Ok(rru.beside("rru with `--no-unfold`", plain_time, FACTOR + ALLOWANCE / plain_time))
    };
    std::fs::read_to_string(repository("tests/corpus/cost/cases.tsv"))?.lines().map(row).collect()
}

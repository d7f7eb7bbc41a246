//! Programs on arrays, planned and then compared with the interpreter: the result or the error, and
//! what is left in every array, aliases included.

mod cases;
mod language;
mod random;

use super::{Loader, Options, Planner};
use rru_ir::error::ErrorKind;
use rru_ir::interp;
use rru_ir::meter::{Limits, Meter};
use rru_ir::passes::ticks;
use rru_ir::program::Program;
use rru_ir::value::Value;
use std::sync::Arc;
use std::time::Duration;

const LIMITS: Limits = Limits { time: Some(Duration::from_secs(60)), memory_bytes: 1 << 29 };

/// A program whose `main` takes a depth and an array. What is put in that array outlasts an error.
struct Subject {
    text: String,
    plain: Program,
    planned: Program,
    planner: Arc<Planner>,
}

struct Run {
    /// The outcome and the array, in words.
    seen: String,
    single_steps: u64,
    has_raised: bool,
}

impl Subject {
    fn new(text: &str, eager: bool) -> Subject {
        let mut plain = language::lower(text);
        let loader: Loader = Box::new(|program| {
            Ok(Box::new(move |inputs, meter| interp::run(&program, inputs, meter)))
        });
        let planner = Planner::new(Options { eager, ..Options::default() }, None, None, loader);
        let planned = planner.plan(plain.clone()).unwrap();
        ticks::place(&mut plain);
        Subject { text: text.into(), plain, planned, planner }
    }

    /// Gives the planned run, which has agreed with the plain one.
    fn check(&self, depth: i64) -> Run {
        let planned = run(&self.planned, depth);
        assert_eq!(planned.seen, run(&self.plain, depth).seen, "at depth {depth}:\n{}", self.text);
        planned
    }

    /// Checks that a call which no plain run could finish takes few single steps.
    fn assert_unfolds(&self) {
        let deep = run(&self.planned, 1_000_000_000_000_000);
        let reports = self.planner.reports(&Meter::new(&LIMITS)).unwrap();
        let verdicts = Vec::from_iter(reports.iter().map(|report| (&report.name, &report.verdict)));
        assert!(!deep.has_raised && deep.single_steps < 1 << 20, "{}\n{verdicts:?}", self.text);
    }
}

fn run(program: &Program, depth: i64) -> Run {
    let kept = Value::from(rru_ir::value::Array::new(Vec::new()));
    let meter = &mut Meter::new(&LIMITS);
    let outcome = interp::run(program, &[depth.into(), kept.clone()], meter);
    let mut met = Vec::new();
    let kept = describe(&kept, &mut met);
    let seen = match &outcome {
        Ok(outputs) => format!("{} {kept}", describe(&outputs.as_ref().unwrap()[0], &mut met)),
        Err(error) if error.kind() == ErrorKind::Runtime => format!("{error} {kept}"),
        Err(error) => format!("at a limit: {error}"),
    };
    Run { seen, single_steps: meter.single_steps, has_raised: outcome.is_err() }
}

/// An array that has been met is given by its number.
fn describe(value: &Value, met: &mut Vec<usize>) -> String {
    let all = |values: &[Value], met: &mut Vec<usize>| {
        Vec::from_iter(values.iter().map(|value| describe(value, met))).join(" ")
    };
    match value {
        Value::Array(array) if let Some(number) = met.iter().position(|&id| id == array.id()) => {
            format!("#{number}")
        }
        Value::Array(array) => {
            met.push(array.id());
            format!("[{}]", all(&array.to_vec(), met))
        }
        Value::Compound(term) => format!("({})", all(&term.args, met)),
        _ => format!("{value:?}"),
    }
}

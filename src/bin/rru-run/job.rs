//! The work that the command line asks for, up to the text of the answer.

use crate::args::Args;
use crate::hints;
use crate::report::{Answer, Failure, Outcome};
use rru::{Engine, ErrorKind, Function, Monitor, Program, Value};
use std::fs::File;
use std::io::{self, Read};

/// The most inputs tried for an entry that is listed without a call.
const MAX_GUESSED_INPUTS: usize = 32;

pub fn load(args: &Args) -> Result<Program, Failure> {
    let engine = args.engine()?;
    if !args.rules_on_stdin() {
        return Ok(engine.load_file(&args.file)?);
    }
    if args.batch {
        return Err(Failure::usage(
            "with --batch, standard input holds the queries, not the rules",
        ));
    }
    Ok(engine.load("stdin", read(args, "standard input", Ok(io::stdin()))?)?)
}

pub fn run(args: &Args, program: &Program, monitor: &Monitor) -> Outcome {
    with_hint(answer(args, program, monitor), || hints::digit_groups(args))
}

fn answer(args: &Args, program: &Program, monitor: &Monitor) -> Outcome {
    let entry = |inputs| match &args.entry {
        Some(name) => program.function(name, inputs),
        None => program.first_function(inputs),
    };
    let (function, inputs) = match (&args.query, args.listing()) {
        (Some(goals), None) => return answer_query(program, goals.as_bytes(), monitor),
        (Some(goals), Some(_)) => {
            let query = program.query(goals)?;
            (query.function().clone(), query.inputs().to_vec())
        }
        // There is no call to make, so the entry takes the fewest inputs that it can.
        (None, Some(listing)) if args.input.is_empty() => {
            let fewest = (1..=MAX_GUESSED_INPUTS).find_map(|inputs| entry(inputs).ok());
            return Ok(Answer::Listing(fewest.map_or_else(|| entry(0), Ok)?.listing(listing)?));
        }
        (None, _) => {
            let function = entry(args.input.len()).map_err(|error| {
                let lacks_input = args.input.is_empty() && error.message().contains("needs more");
                Failure::from(error).with_hint(lacks_input.then(|| hints::NO_INPUT.into()))
            })?;
            let inputs = args.input.iter().map(|text| input(args, program, text));
            (function, inputs.collect::<Result<_, _>>()?)
        }
    };
    match args.listing() {
        Some(listing) => {
            function.call_with(&inputs, monitor)?;
            Ok(Answer::Listing(function.listing(listing)?))
        }
        None => call(program, &function, &inputs, monitor),
    }
}

pub fn answer_query(program: &Program, goals: &[u8], monitor: &Monitor) -> Outcome {
    let query = program.query(goals)?;
    match call(program, query.function(), query.inputs(), monitor)? {
        Answer::Outputs(values) => {
            Ok(Answer::Bindings(query.variables().iter().cloned().zip(values).collect()))
        }
        other => with_hint(Ok(other), || program.failure_hint(goals)),
    }
}

fn call(program: &Program, function: &Function, inputs: &[Value], monitor: &Monitor) -> Outcome {
    let outcome = match function.call_with(inputs, monitor) {
        Ok(Some(values)) => {
            let texts = values.iter().map(|value| program.write_with(value, monitor));
            return Ok(Answer::Outputs(texts.collect::<rru::Result<_>>()?));
        }
        Ok(None) => Ok(Answer::False(None)),
        // These already name the goal and the value at fault.
        Err(error) if matches!(error.kind(), ErrorKind::Program | ErrorKind::Runtime) => {
            return Err(error.into());
        }
        Err(error) if error.message().contains("float") => return Err(error.into()),
        Err(error) => Err(error.into()),
    };
    with_hint(outcome, || hints::whole_float(inputs))
}

/// Gives a hint to a failure or an error that has none.
fn with_hint(outcome: Outcome, hint: impl FnOnce() -> Option<String>) -> Outcome {
    match outcome {
        Ok(Answer::False(None)) => Ok(Answer::False(hint())),
        Err(failure) => Err(failure.with_hint(hint())),
        answer => answer,
    }
}

pub fn longest_source(args: &Args) -> usize {
    args.engine().map_or(Engine::MAX_SOURCE_BYTES, |engine| engine.max_source_bytes())
}

fn input(args: &Args, program: &Program, text: &str) -> Result<Value, Failure> {
    Ok(match text.strip_prefix('@') {
        Some(path) => program.parse(path, read(args, path, File::open(path))?)?,
        None => program.parse("--input", text)?,
    })
}

/// Of a source that is too long, reads only enough for the engine to refuse it.
fn read(args: &Args, name: &str, source: io::Result<impl Read>) -> Result<Vec<u8>, Failure> {
    let mut bytes = Vec::new();
    source
        .and_then(|source| source.take(longest_source(args) as u64 + 1).read_to_end(&mut bytes))
        .map_err(|cause| Failure::usage(format!("cannot read {name}: {cause}")))?;
    Ok(bytes)
}

//! The work that the command line asks for, up to the text of the answer.

use crate::args::Args;
use crate::report::{Answer, Failure, Outcome};
use rru::{Engine, Function, Monitor, Program, Value};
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
    Ok(engine.load("stdin", read("standard input", Ok(io::stdin()))?)?)
}

pub fn run(args: &Args, program: &Program, monitor: &Monitor) -> Outcome {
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
            let inputs = args.input.iter().map(|text| input(program, text));
            (entry(args.input.len())?, inputs.collect::<Result<_, _>>()?)
        }
    };
    match args.listing() {
        Some(listing) => {
            function.call_with(&inputs, monitor)?;
            Ok(Answer::Listing(function.listing(listing)?))
        }
        None => {
            Ok(call(program, &function, &inputs, monitor)?.map_or(Answer::False, Answer::Outputs))
        }
    }
}

pub fn answer_query(program: &Program, goals: &[u8], monitor: &Monitor) -> Outcome {
    let query = program.query(goals)?;
    Ok(match call(program, query.function(), query.inputs(), monitor)? {
        Some(values) => Answer::Bindings(query.variables().iter().cloned().zip(values).collect()),
        None => Answer::False,
    })
}

fn call(
    program: &Program,
    function: &Function,
    inputs: &[Value],
    monitor: &Monitor,
) -> rru::Result<Option<Vec<String>>> {
    let outputs = function.call_with(inputs, monitor)?;
    outputs.map(|values| values.iter().map(|value| program.write(value)).collect()).transpose()
}

fn input(program: &Program, text: &str) -> Result<Value, Failure> {
    Ok(match text.strip_prefix('@') {
        Some(path) => program.parse(path, read(path, File::open(path))?)?,
        None => program.parse("--input", text)?,
    })
}

/// Of a source that is too long, reads only enough for the engine to refuse it.
fn read(name: &str, source: io::Result<impl Read>) -> Result<Vec<u8>, Failure> {
    let mut bytes = Vec::new();
    source
        .and_then(|source| source.take(Engine::MAX_SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|cause| Failure::usage(format!("cannot read {name}: {cause}")))?;
    Ok(bytes)
}

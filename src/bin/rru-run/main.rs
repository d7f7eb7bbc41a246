//! The command. It uses only the public API of `rru`.

mod args;
mod hints;
mod job;
mod report;
mod supervisor;

use args::Args;
use clap::Parser;
use report::{Failure, Outcome, Report};
use rru::{Monitor, Program};
use std::io::{self, BufRead, Read, Write};
use std::process::ExitCode;
use std::sync::{Arc, OnceLock};
use std::time::Instant;
use supervisor::Supervisor;

fn main() -> ExitCode {
    let status = match Args::try_parse() {
        Ok(args) if args.batch => batch(Arc::new(args)),
        Ok(args) => single(Arc::new(args)),
        Err(error) => usage(&error),
    };
    match status {
        Ok(status) => status.into(),
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => ExitCode::SUCCESS,
        Err(error) => {
            let _ = writeln!(io::stderr(), "error: input or output failed: {error}");
            3.into()
        }
    }
}

/// Prints the help, the version, or what is wrong with the command line.
fn usage(error: &clap::Error) -> io::Result<u8> {
    error.print()?;
    if !error.use_stderr() {
        return Ok(0);
    }
    let hint = hints::stray_argument(error);
    report::print_hint(hint.as_deref());
    let text = error.to_string();
    let cause = text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
    let failure =
        Failure::usage(cause.split_whitespace().collect::<Vec<_>>().join(" ")).with_hint(hint);
    if std::env::args_os().any(|arg| arg == "--json") {
        writeln!(io::stdout(), "{}", failure.to_json())?;
    }
    Ok(failure.status())
}

fn single(args: Arc<Args>) -> io::Result<u8> {
    let (started, monitor) = (Instant::now(), Monitor::new());
    let loaded = Arc::new(OnceLock::new());
    let outcome = Supervisor::new(args.timeout).run(&monitor, {
        let (args, loaded) = (args.clone(), loaded.clone());
        move |monitor| {
            let program = job::load(&args)?;
            job::run(&args, loaded.get_or_init(|| program), monitor)
        }
    });
    let report = Report::new(outcome, loaded.get(), &monitor, started);
    report.print(&args)?;
    explain(&args, loaded.get());
    // Freeing the ladders would only delay the exit.
    std::mem::forget(loaded);
    Ok(report.status())
}

/// The status is the highest of the lines' errors; `false` counts as an answer.
fn batch(args: Arc<Args>) -> io::Result<u8> {
    let mut supervisor = Supervisor::new(args.timeout);
    let (started, monitor) = (Instant::now(), Monitor::new());
    let loading = args.clone();
    let program = match supervisor.run(&monitor, move |_| job::load(&loading)) {
        Ok(program) => program,
        Err(failure) => {
            let report = Report::new(Err(failure), None, &monitor, started);
            return report.print(&args).map(|()| report.status());
        }
    };
    let mut worst = 0;
    let mut input = io::stdin().lock();
    let longest = job::longest_source(&args);
    while let Some(line) = read_line(&mut input, longest)? {
        if line.trim_ascii().is_empty() {
            continue;
        }
        let (started, monitor, shared) = (Instant::now(), Monitor::new(), program.clone());
        let outcome: Outcome =
            supervisor.run(&monitor, move |monitor| job::answer_query(&shared, &line, monitor));
        let report = Report::new(outcome, Some(&program), &monitor, started);
        report.print_line(&args)?;
        worst = worst.max(report.status());
    }
    explain(&args, Some(&program));
    Ok(if worst == 1 { 0 } else { worst })
}

/// Of a line that is too long for a query, keeps only enough for the engine to refuse it.
fn read_line(input: &mut impl BufRead, longest: usize) -> io::Result<Option<Vec<u8>>> {
    let mut line = Vec::new();
    input.take(longest as u64 + 1).read_until(b'\n', &mut line)?;
    if line.len() > longest && !line.ends_with(b"\n") {
        input.skip_until(b'\n')?;
    }
    Ok((!line.is_empty()).then_some(line))
}

fn explain(args: &Args, program: Option<&Program>) {
    if let Some(program) = program.filter(|_| args.explain) {
        let _ = writeln!(io::stderr(), "{}", program.explain().trim_end());
    }
}

//! An outcome as text, as JSON and as an exit status.

use crate::args::Args;
use rru::{ErrorKind, Integer, Monitor, Program, Stats};
use serde_json::{Map, Value as Json, json};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::time::{Duration, Instant};

pub type Outcome = Result<Answer, Failure>;

pub enum Answer {
    Outputs(Vec<String>),
    Bindings(Vec<(String, String)>),
    Listing(String),
    /// With a hint, if the call has a likely slip.
    False(Option<String>),
}

pub struct Failure {
    cause: Cause,
    hint: Option<String>,
}

enum Cause {
    Engine(rru::Error),
    Command(ErrorKind, String),
}

pub struct Report {
    outcome: Outcome,
    steps: Integer,
    applications: u64,
    /// None if the program did not load.
    built: Option<Stats>,
    elapsed: Duration,
}

impl From<rru::Error> for Failure {
    fn from(error: rru::Error) -> Failure {
        Failure { cause: Cause::Engine(error), hint: None }
    }
}

impl Failure {
    pub fn usage(message: impl Into<String>) -> Failure {
        Failure::new(ErrorKind::Program, message.into())
    }

    pub fn new(kind: ErrorKind, message: String) -> Failure {
        Failure { cause: Cause::Command(kind, message), hint: None }
    }

    /// An earlier hint stays.
    pub fn with_hint(self, hint: Option<String>) -> Failure {
        Failure { hint: self.hint.or(hint), ..self }
    }

    pub fn status(&self) -> u8 {
        self.kind().status()
    }

    fn kind(&self) -> ErrorKind {
        match &self.cause {
            Cause::Engine(error) => error.kind(),
            Cause::Command(kind, _) => *kind,
        }
    }

    pub fn to_json(&self) -> Json {
        let kind = match self.kind() {
            ErrorKind::Program => "program",
            ErrorKind::Runtime => "runtime",
            ErrorKind::Endless => "endless",
            ErrorKind::Memory => "memory",
            ErrorKind::Timeout => "timeout",
            _ => "internal",
        };
        let mut details = json!({ "kind": kind });
        match &self.cause {
            Cause::Command(_, message) => details["message"] = json!(message),
            Cause::Engine(error) => {
                details["message"] = json!(error.message());
                if let Some(place) = error.location() {
                    details["file"] = json!(place.file);
                    details["line"] = json!(place.line);
                    details["column"] = json!(place.column);
                }
                if let Some(help) = error.help() {
                    details["help"] = json!(help);
                }
            }
        }
        if let Some(hint) = &self.hint {
            details["help"] = json!(hint);
        }
        json!({ "status": "error", "error": details })
    }

    fn line(&self) -> String {
        match &self.cause {
            Cause::Engine(error) => format!("error: {error}").replace(['\n', '\r'], " "),
            Cause::Command(_, message) => format!("error: {message}"),
        }
    }

    fn render(&self) -> String {
        let colour = io::stderr().is_terminal()
            && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        match &self.cause {
            Cause::Engine(error) => error.render(colour),
            Cause::Command(..) => self.line(),
        }
    }
}

pub fn print_hint(hint: Option<&str>) {
    if let Some(hint) = hint {
        let _ = writeln!(io::stderr(), "hint: {hint}");
    }
}

impl Report {
    pub fn new(
        outcome: Outcome,
        program: Option<&Program>,
        monitor: &Monitor,
        started: Instant,
    ) -> Report {
        let (steps, applications) = (monitor.steps(), monitor.applications());
        let built = program.map(Program::stats);
        Report { outcome, steps, applications, built, elapsed: started.elapsed() }
    }

    pub fn status(&self) -> u8 {
        match &self.outcome {
            Ok(Answer::False(_)) => 1,
            Ok(_) => 0,
            Err(failure) => failure.status(),
        }
    }

    /// Prints a value a line, and an error on standard error.
    pub fn print(&self, args: &Args) -> io::Result<()> {
        if let Err(failure) = &self.outcome {
            let _ = writeln!(io::stderr(), "{}", failure.render().trim_end());
            print_hint(failure.hint.as_deref());
            if !args.json {
                self.print_stats(args);
                return Ok(());
            }
        }
        self.write(args, "\n")
    }

    /// Prints one line, whatever the outcome.
    pub fn print_line(&self, args: &Args) -> io::Result<()> {
        self.write(args, ", ")
    }

    fn write(&self, args: &Args, separator: &str) -> io::Result<()> {
        let mut out = BufWriter::new(io::stdout().lock());
        let before = |index| if index == 0 { "" } else { separator };
        match &self.outcome {
            _ if args.json => serde_json::to_writer(&mut out, &self.to_json())?,
            Ok(Answer::Outputs(values)) if !values.is_empty() => {
                for (index, value) in values.iter().enumerate() {
                    write!(out, "{}{value}", before(index))?;
                }
            }
            Ok(Answer::Bindings(bindings)) if !bindings.is_empty() => {
                for (index, (name, value)) in bindings.iter().enumerate() {
                    write!(out, "{}{name} = {value}", before(index))?;
                }
            }
            Ok(Answer::Outputs(_) | Answer::Bindings(_)) => write!(out, "true")?,
            Ok(Answer::Listing(text)) => write!(out, "{}", text.trim_end())?,
            Ok(Answer::False(_)) => write!(out, "false")?,
            Err(failure) => write!(out, "{}", failure.line())?,
        }
        writeln!(out)?;
        out.flush()?;
        if let Ok(Answer::False(hint)) = &self.outcome
            && !args.batch
            && !args.json
        {
            print_hint(hint.as_deref());
        }
        self.print_stats(args);
        Ok(())
    }

    fn to_json(&self) -> Json {
        let mut object = match &self.outcome {
            Ok(Answer::Outputs(values)) => json!({ "status": "ok", "outputs": values }),
            Ok(Answer::Bindings(bindings)) => {
                let bindings = bindings.iter().map(|(name, value)| (name.clone(), json!(value)));
                json!({ "status": "ok", "bindings": bindings.collect::<Map<_, _>>() })
            }
            Ok(Answer::Listing(text)) => json!({ "status": "ok", "listing": text }),
            Ok(Answer::False(_)) => json!({ "status": "false" }),
            Err(failure) => failure.to_json(),
        };
        if let Some(built) = self.built {
            object["stats"] = json!({
                "steps": self.steps.to_string(),
                "applications": self.applications,
                "rules_unfolded": built.rules_unfolded,
                "rules_compiled": built.rules_compiled,
            });
        }
        object
    }

    fn print_stats(&self, args: &Args) {
        let Some(built) = self.built.filter(|_| args.stats) else { return };
        let rows = [
            ("steps", self.steps.to_string()),
            ("applications", self.applications.to_string()),
            ("rules unfolded", built.rules_unfolded.to_string()),
            ("rules compiled", built.rules_compiled.to_string()),
            ("compile time", format!("{:.2?}", built.compile_time)),
            ("total time", format!("{:.2?}", self.elapsed)),
        ];
        let table = rows.map(|(label, figure)| format!("{label:<16}{figure}\n"));
        let _ = write!(io::stderr(), "{}", table.concat());
    }
}

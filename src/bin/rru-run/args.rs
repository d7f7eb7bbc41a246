//! The command line.

use clap::{Parser, ValueEnum};
use rru::{Backend, Engine, Listing, Strategy};
use std::path::PathBuf;
use std::time::Duration;

const AFTER_HELP: &str = "\
Examples:
  rru-run examples/sum.ir --input 8192
  rru-run examples/sum.ir --input '2^1600' --stats --explain
  rru-run examples/fibonacci.pl --query 'fib(10^7, _F), X is _F mod 1000000007'
  rru-run examples/sum.ir --input 9 --max-unfold 3 --emit rules
  printf 'sum(10, S)\\nsum(10^18, S)\\n' | rru-run examples/sum.ir --batch --json

Exit status:
  0 an answer, 1 false, 2 bad usage or program, 3 a run-time error, 4 a limit was reached";

/// Runs recursive Prolog and CHR rules as native code, unfolding them as calls get deeper.
#[derive(Parser)]
#[command(name = "rru-run", version, after_help = AFTER_HELP)]
pub struct Args {
    /// The rules; `-` reads them from standard input
    pub file: PathBuf,

    /// The entry's next argument: a term such as 8192, 10^18 or [a,b], or @PATH to read one
    #[arg(long, value_name = "V", allow_hyphen_values = true)]
    pub input: Vec<String>,

    /// The predicate that takes the inputs [default: the file's first]
    #[arg(long, value_name = "NAME[/ARITY]")]
    pub entry: Option<String>,

    /// Runs goals, and prints `Name = value` for each variable that does not start with `_`
    #[arg(long, value_name = "GOALS", allow_hyphen_values = true)]
    #[arg(conflicts_with_all = ["input", "entry"])]
    pub query: Option<String>,

    /// Reads one query a line from standard input, and writes one answer a line
    #[arg(long, conflicts_with_all = ["input", "entry", "query", "emit"])]
    pub batch: bool,

    /// Prints the outcome as one JSON object
    #[arg(long, help_heading = "Output")]
    pub json: bool,

    /// Reports steps, rungs and times on standard error
    #[arg(long, help_heading = "Output")]
    pub stats: bool,

    /// Says on standard error how each recursion unfolds, or why it does not
    #[arg(long, help_heading = "Output")]
    pub explain: bool,

    /// Prints the unfolded rules or their code in place of the answer
    #[arg(long, value_name = "FORM", help_heading = "Output")]
    emit: Option<EmitName>,

    /// What runs the rules [default: cranelift once a call is long, then LLVM for hot code if built in]
    #[arg(long, help_heading = "Engine")]
    backend: Option<BackendName>,

    /// How rungs are picked
    #[arg(long, default_value = "indexed", help_heading = "Engine")]
    strategy: StrategyName,

    /// Runs the rules one step at a time
    #[arg(long, help_heading = "Engine")]
    no_unfold: bool,

    /// Builds no rung above r_K, which covers 2^K steps and then repeats
    #[arg(long, value_name = "K", conflicts_with = "no_unfold", help_heading = "Engine")]
    max_unfold: Option<u32>,

    /// Stops after this long; with --batch, each query does
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Limits")]
    #[arg(allow_negative_numbers = true)]
    pub timeout: Option<Duration>,

    /// Stops at this much memory, such as 256M [default: a third of the machine's, at most 3G]
    #[arg(long, value_name = "SIZE", value_parser = size, help_heading = "Limits")]
    max_memory: Option<usize>,
}

#[derive(Clone, Copy, ValueEnum)]
enum EmitName {
    Rules,
    Clif,
    Llvm,
    Asm,
}

#[derive(Clone, Copy, ValueEnum)]
enum BackendName {
    Cranelift,
    Llvm,
    Interp,
}

#[derive(Clone, Copy, ValueEnum)]
enum StrategyName {
    Indexed,
    Recursionless,
    RuleOrder,
}

impl Args {
    pub fn engine(&self) -> rru::Result<Engine> {
        let mut builder = Engine::builder()
            .unfold(!self.no_unfold)
            .unfold_eagerly(self.explain)
            .backend(match self.backend {
                None => Backend::default(),
                Some(BackendName::Cranelift) => Backend::Cranelift,
                Some(BackendName::Llvm) => Backend::Llvm,
                Some(BackendName::Interp) => Backend::Interpreter,
            })
            .strategy(match self.strategy {
                StrategyName::Indexed => Strategy::Indexed,
                StrategyName::Recursionless => Strategy::Recursionless,
                StrategyName::RuleOrder => Strategy::RuleOrder,
            });
        if let Some(level) = self.max_unfold {
            builder = builder.max_unfold(level);
        }
        if let Some(limit) = self.timeout {
            builder = builder.time_limit(limit);
        }
        if let Some(bytes) = self.max_memory {
            builder = builder.memory_limit(bytes);
        }
        builder.build()
    }

    pub fn listing(&self) -> Option<Listing> {
        self.emit.map(|name| match name {
            EmitName::Rules => Listing::Rules,
            EmitName::Clif => Listing::Clif,
            EmitName::Llvm => Listing::Llvm,
            EmitName::Asm => Listing::Asm,
        })
    }

    pub fn rules_on_stdin(&self) -> bool {
        self.file.as_os_str() == "-"
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|&seconds: &f64| seconds > 0.0);
    let seconds = seconds.ok_or("expected a positive number of seconds, such as 2 or 0.5")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

fn size(text: &str) -> Result<usize, &'static str> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let shift = match text[number.len()..].to_ascii_uppercase().as_str() {
        "" | "B" => Some(0),
        "K" | "KB" | "KIB" => Some(10),
        "M" | "MB" | "MIB" => Some(20),
        "G" | "GB" | "GIB" => Some(30),
        "T" | "TB" | "TIB" => Some(40),
        _ => None,
    };
    let bytes = number.parse::<f64>().ok().zip(shift).map(|(n, shift)| n * (1u64 << shift) as f64);
    let bytes = bytes.filter(|&bytes| bytes >= 1.0).map(|bytes| bytes as usize);
    bytes.ok_or("expected a positive size in bytes, or with K, M, G or T, such as 256M")
}

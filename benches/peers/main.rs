//! rru on the naive rules, beside hand-written algorithms and other systems.
//!
//! `cargo bench --bench peers -- WORD...` runs only the benchmarks whose names hold a word.

mod cold;
mod cost;
mod external;
mod plot;
mod row;
#[path = "../support/mod.rs"]
mod support;
mod timing;
mod warm;

use row::Row;
use std::process::{Command, ExitCode, Stdio};
use support::{hardware, repository, table_head, update_docs, updates_docs};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;
type Benchmark = (&'static str, fn() -> Result<Vec<Row>>);

const WARM: &[Benchmark] = &[
    ("sum", warm::sum),
    ("reverse", warm::reverse),
    ("pcg", warm::pcg),
    ("xoshiro", warm::xoshiro),
    ("crc", warm::crc),
    ("tak", warm::tak),
    ("ackermann", warm::ackermann),
    ("collatz", warm::collatz),
    ("shallow", warm::shallow),
    ("threads", warm::threads),
];

const COLD: &[Benchmark] = &[
    ("fib", cold::fib),
    ("factorial", cold::factorial),
    ("process", cold::process),
    ("long-lists", cold::long_lists),
    ("mt19937", cold::mt19937),
    ("recurrence", cold::recurrence),
    ("catalan", cold::catalan),
    ("tries", cost::tries),
];

const PLOT: &str = "plot";

/// Names the one benchmark that a child process runs.
const CHILD: &str = "RRU_BENCHMARK";

fn main() -> ExitCode {
    let (flags, words): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|arg| arg.starts_with('-'));
    let outcome = match std::env::var(CHILD) {
        Ok(name) => run_one(&name),
        // `cargo test --all-targets` runs this too, without the flag.
        Err(_) if !flags.iter().any(|flag| flag == "--bench") => Ok(()),
        Err(_) => run_all(&words),
    };
    outcome.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn run_one(name: &str) -> Result<()> {
    let benchmark = WARM.iter().chain(COLD).find(|benchmark| benchmark.0 == name);
    for row in benchmark.ok_or("no such benchmark")?.1()? {
        print!("{row}");
    }
    Ok(())
}

/// Each benchmark gets a process of its own, so that its peak memory is its own.
fn run_all(words: &[String]) -> Result<()> {
    let wanted = |name: &str| words.is_empty() || words.iter().any(|word| name.contains(word));
    let (mut text, mut failed) = (String::new(), Vec::new());
    for (title, benchmarks) in [("Warm", WARM), ("Cold", COLD)] {
        let mut rows = String::new();
        for (name, _) in benchmarks.iter().filter(|benchmark| wanted(benchmark.0)) {
            eprintln!("running {name}");
            let mut child = Command::new(std::env::current_exe()?);
            let output = child.env(CHILD, name).stderr(Stdio::inherit()).output()?;
            match output.status.success() {
                true => rows += str::from_utf8(&output.stdout)?,
                false => failed.push(*name),
            }
        }
        if !rows.is_empty() {
            text += &format!("{}{rows}\n", table_head(&[&[title], row::TITLES].concat()));
        }
    }
    if text.is_empty() && failed.is_empty() && !wanted(PLOT) {
        let names: Vec<_> = WARM.iter().chain(COLD).map(|benchmark| benchmark.0).collect();
        eprintln!("nothing matches; the names are {}, {PLOT}", names.join(", "));
        return Ok(());
    }
    text += &format!("Measured on {}. {}.\n", hardware(), external::versions());
    println!("\n{text}");
    if !failed.is_empty() {
        return Err(format!("these failed: {}", failed.join(", ")).into());
    }
    // The page has the figures of the default build.
    let is_published = updates_docs() && !cfg!(feature = "llvm");
    if is_published && words.is_empty() {
        update_docs("peers", &text);
    }
    if wanted(PLOT) {
        let path = match is_published {
            true => repository("docs/depth.svg"),
            false => external::scratch("depth.svg"),
        };
        plot::draw(&path)?;
        println!("The plot is in {}.", path.display());
    }
    Ok(())
}

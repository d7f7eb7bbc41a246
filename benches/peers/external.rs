//! Peers in other processes. Each gives `None` if it is not installed.

use crate::Result;
use crate::support::repository;
use crate::timing::agree;
use rru::Value;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

/// Room for a recursion 10^7 deep.
pub const SWIPL: &[&str] = &["swipl", "-O", "--stack-limit=4g"];

pub fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

/// A copy of the command, as `cargo install` makes one. The linker's own file is cached in small
/// pages, which map slowly.
pub fn installed() -> Result<String> {
    let path = scratch("rru-run");
    std::fs::copy(env!("CARGO_BIN_EXE_rru-run"), &path)?;
    Ok(path.to_str().ok_or("the path is not UTF-8")?.into())
}

fn run(words: &[impl AsRef<OsStr>]) -> Result<Output> {
    let mut command = Command::new(&words[0]);
    // Cargo sets it, and the loader would search each of its folders for each library.
    command.env_remove("LD_LIBRARY_PATH");
    Ok(command.args(&words[1..]).current_dir(repository("")).output()?)
}

/// The standard output of a command, run in the repository.
pub fn printed(words: &[impl AsRef<OsStr>]) -> Result<String> {
    Ok(String::from_utf8(run(words)?.stdout)?.trim_end().into())
}

/// The same, of a command that must succeed.
pub fn output(words: &[impl AsRef<OsStr>]) -> Result<String> {
    let output = run(words)?;
    if !output.status.success() {
        let complaint = String::from_utf8_lossy(&output.stderr);
        return Err(format!("{} failed: {complaint}", words[0].as_ref().display()).into());
    }
    Ok(String::from_utf8(output.stdout)?.trim_end().into())
}

pub fn swipl_version() -> Option<String> {
    let banner = output(&["swipl", "--version"]).ok()?;
    Some(format!("SWI-Prolog {}", banner.split_whitespace().nth(2)?))
}

/// A peer that Python calls.
pub struct Package {
    /// The name that pip knows.
    name: &'static str,
    /// Python that prints its version.
    version: &'static str,
}

pub const GMP: Package =
    Package { name: "gmpy2", version: "import gmpy2; print(gmpy2.mp_version(), 'through gmpy2')" };
pub const NUMPY: Package =
    Package { name: "numpy", version: "import numpy; print('NumPy', numpy.__version__)" };
pub const FLINT: Package = Package {
    name: "python-flint",
    version: "import flint; print('python-flint', flint.__version__)",
};

impl Package {
    fn version(&self) -> Option<String> {
        output(&["python3", "-c", self.version]).ok()
    }

    /// The fastest time of a function of `peers.py` for any one input, if it gives these answers.
    pub fn time(&self, function: &str, inputs: &[u64], answers: &[u64]) -> Result<Option<f64>> {
        if self.version().is_none() {
            return Ok(None);
        }
        let mut words = ["python3", "benches/peers/peers.py", function].map(String::from).to_vec();
        words.extend(inputs.iter().map(u64::to_string));
        time_of(&output(&words)?, &format!("{answers:?}"))
    }
}

pub fn versions() -> String {
    let swipl = swipl_version().unwrap_or("SWI-Prolog is missing (swi-prolog-nox)".into());
    let version = |package: Package| {
        package.version().unwrap_or(format!("a peer is missing (pip install {})", package.name))
    };
    format!("{swipl}; {}", [GMP, NUMPY, FLINT].map(version).join("; "))
}

/// SWI-Prolog's time for a call of `name`, if it gives the same answers. Each call has its inputs,
/// and then one output.
pub fn swipl(
    rules: &str,
    name: &str,
    inputs: impl Iterator<Item = Vec<Value>>,
    answers: Value,
) -> Result<Option<f64>> {
    if swipl_version().is_none() {
        return Ok(None);
    }
    let path = scratch(&format!("peer-{}.pl", std::process::id()));
    std::fs::write(&path, format!("{rules}\nwork({name}, {}).\n", Value::from_iter(inputs)))?;
    let files = ["-g", "measure", "-t", "halt", "benches/peers/swipl.pl", &path.to_string_lossy()];
    let printed = output(&[SWIPL, &files].concat());
    std::fs::remove_file(&path)?;
    time_of(&printed?, &answers.to_string())
}

/// Both scripts print a line with the seconds, and a line with the answers.
fn time_of(printed: &str, answers: &str) -> Result<Option<f64>> {
    let (time, theirs) = printed.split_once('\n').ok_or("the peer printed no answers")?;
    agree(answers, theirs)?;
    Ok(Some(time.parse()?))
}

/// A command's peak resident memory, by GNU time.
pub fn peak_kibibytes(words: &[&str]) -> Option<u64> {
    let printed = output(&[&["time", "-f", "%M", "-o", "/dev/stdout"], words].concat()).ok()?;
    printed.lines().last()?.parse().ok()
}

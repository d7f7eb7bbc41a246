//! What several test modules share.

use rru::{Backend, Engine, EngineBuilder, Program};
use std::path::{Path, PathBuf};

/// The back ends of this build.
pub const BACKENDS: &[Backend] = &[
    Backend::Interpreter,
    Backend::Cranelift,
    #[cfg(feature = "llvm")]
    Backend::Llvm,
    Backend::Tiered,
];

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn on(backend: Backend) -> EngineBuilder {
    Engine::builder().backend(backend)
}

pub fn load(builder: EngineBuilder, rules: &str) -> Program {
    builder.build().unwrap().load("test.pl", rules).unwrap()
}

/// What `rru-run --query` prints, with its lines joined by ` | `.
pub fn answer(program: &Program, goals: &str) -> rru::Result<String> {
    let query = program.query(goals)?;
    let Some(values) = query.run()? else { return Ok("false".into()) };
    let mut lines = Vec::new();
    for (name, value) in query.variables().iter().zip(&values) {
        lines.push(format!("{name} = {}", program.write(value)?));
    }
    Ok(if lines.is_empty() { "true".into() } else { lines.join(" | ") })
}

/// Whether the calling test has a process to itself. If not, it is run again in one, and must pass.
pub fn is_alone() -> bool {
    const CHILD: &str = "RRU_TEST_ALONE";
    if std::env::var_os(CHILD).is_some() {
        return true;
    }
    let test = std::thread::current().name().unwrap().to_string();
    let mut child = std::process::Command::new(std::env::current_exe().unwrap());
    child.args([&test, "--exact", "--include-ignored", "--nocapture"]).env(CHILD, "1");
    let output = child.output().unwrap();
    eprint!("{test}: {}", String::from_utf8_lossy(&output.stderr));
    assert!(String::from_utf8_lossy(&output.stdout).contains("ok. 1 passed"), "{}", output.status);
    false
}

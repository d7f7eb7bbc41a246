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

//! What both benchmarks share: loading rules, and publishing tables.

use rru::{EngineBuilder, Program};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// Turns rules that fail to unfold into an error rather than a hang.
const TIME_LIMIT: Duration = Duration::from_secs(60);

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Loads a file of this repository on a new engine.
pub fn load(builder: EngineBuilder, path: &str) -> rru::Result<Program> {
    builder.time_limit(TIME_LIMIT).build()?.load_file(repository(path))
}

/// Three significant digits.
pub fn rounded(number: f64) -> String {
    let decimals = (2.0 - number.log10().floor()).clamp(0.0, 6.0) as usize;
    format!("{number:.decimals$}")
}

pub fn time_text(seconds: f64) -> String {
    let units = [(1.0, "s"), (1e-3, "ms"), (1e-6, "µs")];
    let (size, unit) = units.into_iter().find(|(size, _)| seconds >= *size).unwrap_or((1e-9, "ns"));
    format!("{} {unit}", rounded(seconds / size))
}

pub fn table_row(cells: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    cells.into_iter().fold("|".to_string(), |row, cell| row + " " + cell.as_ref() + " |") + "\n"
}

pub fn table_head(titles: &[impl AsRef<str>]) -> String {
    table_row(titles) + &table_row(titles.iter().map(|_| "---"))
}

pub fn hardware() -> String {
    let processors = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = processors.lines().find_map(|line| line.strip_prefix("model name"));
    let model = model.unwrap_or("unknown processor").trim_start_matches(['\t', ' ', ':']);
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    format!("{model}, {cores} cores, {} {}", std::env::consts::ARCH, std::env::consts::OS)
}

pub fn updates_docs() -> bool {
    std::env::var_os("RRU_UPDATE_DOCS").is_some()
}

/// Replaces what stands between the section's two markers in docs/benchmarks.md.
pub fn update_docs(section: &str, text: &str) {
    let (path, marker) = (repository("docs/benchmarks.md"), format!("<!-- {section} -->\n"));
    let page = std::fs::read_to_string(&path).unwrap();
    let [before, _, after] = page.split(&marker).collect::<Vec<_>>()[..] else {
        panic!("{} needs {marker} twice", path.display());
    };
    std::fs::write(path, format!("{before}{marker}{text}{marker}{after}")).unwrap();
}

//! A loaded program, and the queries made from it.

use crate::call::{Compiled, Loaded};
use crate::convert::{FromValues, IntoValues};
use crate::engine::Engine;
use crate::error::{Error, Result, caught, guarded};
use crate::function::{Function, TypedFunction};
use crate::monitor::Monitor;
use crate::text;
use crate::value::Value;
use rru_ir::meter::Meter;
use rru_ir::sync::Mutex;
use rru_jit::{RungCompiler, loader};
use rru_prolog::check::{Database, Inputs};
use rru_prolog::syntax;
use rru_unfold::plan::Planner;
use std::collections::HashMap;
use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The most functions and query shapes whose code a program keeps for later use.
const MAX_CACHED: usize = 256;

/// Loaded rules, with the ladders that their calls have built.
///
/// A predicate is checked and compiled when a function or a query first reaches it, so the rest of
/// the file may use any feature of Prolog.
#[derive(Clone)]
pub struct Program {
    loaded: Arc<Loaded>,
    cache: Arc<Mutex<Cache>>,
}

#[derive(Default)]
struct Cache {
    /// Each function, with the count of look-ups at its last use.
    functions: HashMap<Key, (Function, u64)>,
    lookups: u64,
    /// All but the time for the cached functions' native code, which still grows.
    compile_time: Duration,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Key {
    Entry(Option<String>, Option<usize>, usize),
    Query(String),
}

/// What a [`Program`] has built so far. A [`Monitor`](crate::Monitor) counts the work of one call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// The rungs derived by unfolding.
    pub rules_unfolded: u64,
    /// The rungs given native code.
    pub rules_compiled: u64,
    /// The bytes that cached rungs hold.
    pub cached_bytes: usize,
    /// The time spent planning and compiling functions and queries, without their rungs.
    pub compile_time: Duration,
}

/// Goals that are checked, compiled and ready to run: a function with its inputs.
#[derive(Clone, Debug)]
pub struct Query {
    function: Function,
    inputs: Arc<[Value]>,
    variables: Arc<[String]>,
}

impl Engine {
    /// Loads rules from text, in any encoding that a file may have. `name` appears in errors.
    /// These rules cannot consult files.
    pub fn load(&self, name: &str, source: impl AsRef<[u8]>) -> Result<Program> {
        Program::load(self, name, source.as_ref(), None)
    }

    /// Loads a file, and the files that it consults.
    pub fn load_file(&self, path: impl AsRef<Path>) -> Result<Program> {
        let path = path.as_ref();
        let name = path.display().to_string();
        let bytes = syntax::read_file(path, &self.0.limits)
            .map_err(|cause| Error::request(format!("cannot read {name}: {cause}")))?;
        Program::load(self, &name, &bytes, Some(path))
    }
}

impl Program {
    fn load(engine: &Engine, name: &str, bytes: &[u8], path: Option<&Path>) -> Result<Program> {
        let settings = &engine.0;
        let database =
            guarded(|| Database::load(name, bytes, path, &settings.hosts, &settings.limits))?;
        let native = settings.backend.native().filter(|_| rru_jit::system::allows_code());
        let rungs = native.map(RungCompiler::new);
        let compiler = rungs.clone().map(|rungs| Box::new(rungs) as _);
        let planner = Planner::new(
            settings.options.clone(),
            settings.observer.clone(),
            compiler,
            loader(native),
        );
        let loaded = Arc::new(Loaded { engine: engine.clone(), database, planner, native, rungs });
        Ok(Program { loaded, cache: Arc::default() })
    }

    /// The predicate `name` or `name/arity` as a function of its first `inputs` arguments. The
    /// others are its outputs.
    pub fn function(&self, name: &str, inputs: usize) -> Result<Function> {
        let (name, arity) = split_arity(name);
        self.entry(Some(name), arity, inputs)
    }

    /// Like [`Program::function`], for the first predicate of the file.
    pub fn first_function(&self, inputs: usize) -> Result<Function> {
        self.entry(None, None, inputs)
    }

    /// The predicate `name` as a function from `I` to `O`, which give its arity.
    pub fn typed<I: IntoValues, O: FromValues>(&self, name: &str) -> Result<TypedFunction<I, O>> {
        let (name, arity) = split_arity(name);
        self.entry(Some(name), arity.or(Some(I::COUNT + O::COUNT)), I::COUNT)?.typed()
    }

    /// Reads and compiles goals. Queries that differ only in their calls' inputs share their code.
    ///
    /// ```
    /// let program = rru::Engine::new().load("twice.pl", "twice(X, Y) :- Y is 2 * X.")?;
    /// let query = program.query("twice(10^3, _A), twice(_A, B)")?;
    /// assert_eq!(query.variables(), ["B"]);
    /// assert_eq!(query.run()?, Some(vec![4000.into()]));
    /// # Ok::<(), rru::Error>(())
    /// ```
    pub fn query(&self, goals: impl AsRef<[u8]>) -> Result<Query> {
        let database = &self.loaded.database;
        let query = guarded(|| database.query(goals.as_ref()))?;
        let function = self.cached(Key::Query(query.shape), || {
            Compiled::new(&self.loaded, query.program, Inputs::default())
        })?;
        let inputs = query.inputs.into_iter().map(Value).collect();
        let variables = query.variables.iter().map(|name| name.to_string()).collect();
        Ok(Query { function, inputs, variables })
    }

    /// A likely slip in goals that have failed, such as a variable written in lower case. The text
    /// is for people, and may change.
    pub fn failure_hint(&self, goals: impl AsRef<[u8]>) -> Option<String> {
        guarded(|| Ok(self.loaded.database.failure_hint(goals.as_ref()))).ok()?
    }

    /// Reads a ground term with this program's operators. `name` appears in errors.
    pub fn parse(&self, name: &str, term: impl AsRef<[u8]>) -> Result<Value> {
        guarded(|| self.loaded.database.parse(name, term.as_ref())).map(Value)
    }

    /// The text of a value as `writeq` prints it, with this program's operators. A term that shares
    /// its parts can have a text of any length, so the engine's limits apply.
    pub fn write(&self, value: &Value) -> Result<String> {
        self.write_under(value, None)
    }

    /// Like [`Program::write`], until the monitor is cancelled. The monitor's counts do not change.
    pub fn write_with(&self, value: &Value, monitor: &Monitor) -> Result<String> {
        self.write_under(value, Some(monitor))
    }

    pub(crate) fn write_under(&self, value: &Value, monitor: Option<&Monitor>) -> Result<String> {
        let mut meter = Meter::new(&self.loaded.engine.0.limits);
        meter.cancelled = monitor.map(Monitor::flag);
        guarded(|| text::write(&value.0, self.loaded.database.operators(), &meter))
    }

    /// For each recursive predicate reached so far: how it unfolds, or what stops it. The text is
    /// for people, and may change.
    pub fn explain(&self) -> String {
        let settings = &self.loaded.engine.0;
        if settings.options.no_unfold {
            return "unfolding is turned off\n".into();
        }
        match guarded(|| self.loaded.planner.reports(&Meter::new(&settings.limits))) {
            Ok(recursions) => rru_prolog::report::explain(&recursions),
            Err(error) => format!("no explanation could be made: {}\n", error.message()),
        }
    }

    /// What has been built so far.
    pub fn stats(&self) -> Stats {
        let planner = &self.loaded.planner;
        Stats {
            rules_unfolded: planner.rules_unfolded(),
            rules_compiled: planner.rules_compiled(),
            cached_bytes: planner.cached_bytes(),
            compile_time: self.cache.lock().compile_time(),
        }
    }

    fn entry(&self, name: Option<&str>, arity: Option<usize>, inputs: usize) -> Result<Function> {
        self.cached(Key::Entry(name.map(String::from), arity, inputs), || {
            let program = self.loaded.database.entry(name, arity, inputs)?;
            let inputs = self.loaded.database.inputs(&program)?;
            Compiled::new(&self.loaded, program, inputs)
        })
    }

    /// Compiles outside the lock, so that a thread whose function is ready never waits for another.
    fn cached(
        &self,
        key: Key,
        compile: impl FnOnce() -> rru_ir::error::Result<Compiled>,
    ) -> Result<Function> {
        if let Some(function) = caught(|| Ok(self.cache.lock().get(&key)))? {
            return Ok(function);
        }
        let started = Instant::now();
        let function = Function(Arc::new(guarded(compile)?));
        let mut cache = self.cache.lock();
        cache.compile_time += started.elapsed();
        Ok(cache.insert(key, function))
    }
}

fn split_arity(indicator: &str) -> (&str, Option<usize>) {
    let split = indicator.rsplit_once('/');
    let split = split.and_then(|(name, arity)| Some((name, Some(arity.parse().ok()?))));
    split.unwrap_or((indicator, None))
}

impl Cache {
    fn compile_time(&self) -> Duration {
        let code_times = self.functions.values().map(|(function, _)| function.0.code_time());
        self.compile_time + code_times.sum()
    }

    fn get(&mut self, key: &Key) -> Option<Function> {
        self.lookups += 1;
        let (function, last_use) = self.functions.get_mut(key)?;
        *last_use = self.lookups;
        Some(function.clone())
    }

    /// Makes room by forgetting the function that was used longest ago.
    fn insert(&mut self, key: Key, function: Function) -> Function {
        if self.functions.len() >= MAX_CACHED {
            let oldest = self.functions.values().map(|(_, last_use)| *last_use).min();
            let forgotten = self.functions.extract_if(|_, (_, used)| Some(*used) == oldest);
            self.compile_time += forgotten.map(|(_, (old, _))| old.0.code_time()).sum();
        }
        self.functions.entry(key).or_insert((function, self.lookups)).0.clone()
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Program").field("stats", &self.stats()).finish_non_exhaustive()
    }
}

impl Query {
    /// Runs the goals, and gives a value for each of [`Query::variables`]. `None` is failure.
    pub fn run(&self) -> Result<Option<Vec<Value>>> {
        self.function.call(&self.inputs)
    }

    /// The names of the variables in order of first appearance, but none that starts with `_`.
    pub fn variables(&self) -> &[String] {
        &self.variables
    }

    /// The function that [`Query::run`] calls, for use with a monitor or for its listings.
    pub fn function(&self) -> &Function {
        &self.function
    }

    /// The inputs that [`Query::run`] passes.
    pub fn inputs(&self) -> &[Value] {
        &self.inputs
    }
}

//! The engine: limits, options and host functions.

use crate::convert::{FromValues, IntoValues};
use crate::error::{Error, Result};
use crate::host::{self, HostResult};
use rru_ir::meter::Limits;
use rru_jit::machine::{default_memory_limit, highest_memory_limit};
use rru_prolog::check::HostPredicate;
use rru_prolog::syntax;
use rru_unfold::plan;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

/// Loads programs, and sets the limits and options that they run under.
///
/// ```
/// use std::time::Duration;
///
/// let engine = rru::Engine::builder()
///     .time_limit(Duration::from_secs(5))
///     .memory_limit(16 << 20)
///     .build()?;
/// let program = engine.load("power.pl", "power(N, P) :- P is 3 ^ N.")?;
/// let power = program.typed::<u64, rru::Integer>("power")?;
/// assert_eq!(power.call(1 << 50).unwrap_err().kind(), rru::ErrorKind::Memory);
/// assert_eq!(power.call(4)?, Some(81.into()));
/// # Ok::<(), rru::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Engine(pub(crate) Arc<EngineBuilder>);

/// The settings of an [`Engine`], from [`Engine::builder`].
#[derive(Clone)]
#[must_use]
pub struct EngineBuilder {
    pub(crate) backend: Backend,
    pub(crate) limits: Limits,
    pub(crate) options: plan::Options,
    pub(crate) observer: Option<plan::Observer>,
    pub(crate) hosts: Vec<HostPredicate>,
}

/// What runs the rules.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// Cranelift, but a function's first call is interpreted around its compiled rungs for as long
    /// as it is short. With the `llvm` feature, hot code is recompiled in the background.
    #[default]
    Tiered,
    /// Cranelift for everything.
    Cranelift,
    /// LLVM for everything. It needs the `llvm` feature.
    Llvm,
    /// No native code. Without unfolding, this is the reference that the others must agree with.
    Interpreter,
}

/// How the rungs for a call are picked. A rung is a rule unfolded to cover 2^i steps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// Straight to the rung that the remaining depth needs.
    #[default]
    Indexed,
    /// Each rung is tried once, from the highest down.
    Recursionless,
    /// The rungs are tried from the highest down, again after each application.
    RuleOrder,
}

/// A rung that has just been installed. See [`EngineBuilder::on_rung`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Rung<'a> {
    /// The predicate whose ladder grew.
    pub predicate: &'a str,
    /// The rung covers 2^level steps.
    pub level: u32,
}

impl Engine {
    /// An engine with the default settings.
    pub fn new() -> Engine {
        Engine(Arc::new(Engine::builder()))
    }

    /// Starts from the default settings.
    pub fn builder() -> EngineBuilder {
        rru_jit::system::watch_forks();
        EngineBuilder {
            backend: Backend::default(),
            limits: Limits { time: None, memory_bytes: default_memory_limit() },
            options: plan::Options::default(),
            observer: None,
            hosts: Vec::new(),
        }
    }

    /// The size above which a program, a query or a term is refused unread.
    pub const MAX_SOURCE_BYTES: usize = syntax::MAX_SOURCE_BYTES;

    /// Like [`Engine::MAX_SOURCE_BYTES`], but no more than the memory limit lets this engine read.
    /// One byte more of a stream is enough to have it refused.
    pub fn max_source_bytes(&self) -> usize {
        syntax::longest_source(&self.0.limits)
    }
}

impl Default for Engine {
    fn default() -> Engine {
        Engine::new()
    }
}

impl EngineBuilder {
    /// Sets what runs the rules.
    pub fn backend(mut self, backend: Backend) -> EngineBuilder {
        self.backend = backend;
        self
    }

    /// Sets how rungs are picked.
    pub fn strategy(mut self, strategy: Strategy) -> EngineBuilder {
        self.options.strategy = match strategy {
            Strategy::Indexed => plan::Strategy::Indexed,
            Strategy::Recursionless => plan::Strategy::Recursionless,
            Strategy::RuleOrder => plan::Strategy::RuleOrder,
        };
        self
    }

    /// With `false`, the rules run one step at a time. The default is `true`.
    pub fn unfold(mut self, unfold: bool) -> EngineBuilder {
        self.options.no_unfold = !unfold;
        self
    }

    /// With `true`, every recursion tries to unfold at once and in full, as a very deep call would,
    /// even where that costs more than it can save. This is for explanations and tests. By default,
    /// tries take at most a quarter of the time of the plain run, plus 10 ms.
    pub fn unfold_eagerly(mut self, eager: bool) -> EngineBuilder {
        self.options.eager = eager;
        self
    }

    /// Builds no rung above this level; that rung then repeats. The default is no bound.
    pub fn max_unfold(mut self, level: u32) -> EngineBuilder {
        self.options.max_unfold = Some(level);
        self
    }

    /// Limits the time of each call. A single multiplication, division or host function runs to its
    /// end first. The default is no limit.
    pub fn time_limit(mut self, limit: Duration) -> EngineBuilder {
        self.limits.time = Some(limit);
        self
    }

    /// Limits the bytes that each call holds in values, stack and tables, together with its
    /// program's cached rungs.
    ///
    /// The default is a third of the least of physical memory, the control group's limit and the
    /// process's resource limits, and at most 3 GiB. No limit is above a third of `ulimit -v`
    /// or `ulimit -d`.
    pub fn memory_limit(mut self, bytes: usize) -> EngineBuilder {
        self.limits.memory_bytes = bytes.min(highest_memory_limit());
        self
    }

    /// Calls `observer` for each rung as it is installed, on the thread that built it. The observer
    /// must not call into the same program. A panic in it is ignored.
    pub fn on_rung(mut self, observer: impl Fn(Rung) + Send + Sync + 'static) -> EngineBuilder {
        self.observer = Some(Arc::new(move |installed| {
            let rung = Rung { predicate: installed.predicate, level: installed.level };
            let _ = catch_unwind(AssertUnwindSafe(|| observer(rung)));
        }));
        self
    }

    /// Lets rules call a Rust function as the predicate `name(Input, ..., Output, ...)`.
    ///
    /// The function must be pure, since rru may call it more or less often than the rules say. Its
    /// error or panic ends the call with [`ErrorKind::Host`](crate::ErrorKind::Host).
    ///
    /// ```
    /// let engine = rru::Engine::builder()
    ///     .host_function("rotate", |(word, by): (u8, u32)| Ok(Some(word.rotate_left(by))))
    ///     .build()?;
    /// let program = engine.load("swap.pl", "swap(Byte, Swapped) :- rotate(Byte, 4, Swapped).")?;
    /// assert_eq!(program.typed::<u8, u8>("swap")?.call(0xAB)?, Some(0xBA));
    /// # Ok::<(), rru::Error>(())
    /// ```
    pub fn host_function<I: FromValues + 'static, O: IntoValues + 'static>(
        mut self,
        name: &str,
        function: impl Fn(I) -> HostResult<O> + Send + Sync + 'static,
    ) -> EngineBuilder {
        self.hosts.push(host::predicate(name, false, function));
        self
    }

    /// Like [`EngineBuilder::host_function`], for an operator that you declare associative. rru may
    /// then regroup a chain of its calls into a balanced tree.
    pub fn associative_host_function<T: crate::FromValue + Into<crate::Value> + 'static>(
        mut self,
        name: &str,
        function: impl Fn((T, T)) -> HostResult<T> + Send + Sync + 'static,
    ) -> EngineBuilder {
        self.hosts.push(host::predicate(name, true, function));
        self
    }

    /// Makes the engine. It is an error to ask for a back end that this build lacks, or to give two
    /// host functions the same name and arity.
    pub fn build(self) -> Result<Engine> {
        if self.backend == Backend::Llvm && !rru_jit::HAS_LLVM {
            let help =
                "install LLVM 19 (Debian's llvm-19-dev), and build rru with `--features llvm`";
            let error = Error::request("this build of rru has no LLVM back end");
            return Err(Error(error.0.with_help(help)));
        }
        let mut seen = std::collections::HashSet::new();
        for HostPredicate { name, inputs, outputs, .. } in &self.hosts {
            let arity = inputs + outputs;
            if !seen.insert((name, arity)) {
                return Err(Error::request(format!("host function {name}/{arity} is given twice")));
            }
        }
        Ok(Engine(Arc::new(self)))
    }
}

impl fmt::Debug for EngineBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("EngineBuilder")
            .field("backend", &self.backend)
            .field("limits", &self.limits)
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}

impl Backend {
    /// None for the interpreter.
    pub(crate) fn native(self) -> Option<rru_jit::Backend> {
        match self {
            Backend::Tiered => Some(rru_jit::Backend::Tiered),
            Backend::Cranelift => Some(rru_jit::Backend::Cranelift),
            Backend::Llvm => Some(rru_jit::Backend::Llvm),
            Backend::Interpreter => None,
        }
    }
}

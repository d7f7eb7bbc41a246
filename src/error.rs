//! The error that every fallible operation returns.

use rru_ir::error as ir;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// A result whose error is rru's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// What went wrong, and where. `Display` gives one line; [`Error::render`] shows the source too.
#[derive(Clone)]
pub struct Error(pub(crate) ir::Error);

/// The class of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The program, the query or the request is wrong, or uses what rru refuses.
    Program,
    /// An arithmetic or type error, or a need for backtracking, found while running.
    Runtime,
    /// The call provably never ends.
    Endless,
    /// A host function returned an error or panicked.
    Host,
    /// The memory limit was reached, or plainly would be.
    Memory,
    /// The time limit was reached.
    Timeout,
    /// [`Monitor::cancel`](crate::Monitor::cancel) stopped the call.
    Cancelled,
    /// A fault in rru itself, caught before it reached the host.
    Internal,
}

/// A place in a source file or a query.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The name that the source was loaded under.
    pub file: String,
    /// Counted from 1.
    pub line: usize,
    /// In characters, counted from 1.
    pub column: usize,
}

impl ErrorKind {
    /// The exit status of `rru-run`, which the C library returns too: 2 for a bad program, 3 for
    /// an error while running, and 4 for a limit.
    pub fn status(self) -> u8 {
        use ErrorKind::*;
        match self {
            Program => 2,
            Runtime | Endless | Host | Internal => 3,
            Memory | Timeout | Cancelled => 4,
        }
    }
}

impl Error {
    /// The class of the error.
    pub fn kind(&self) -> ErrorKind {
        match self.0.kind() {
            ir::ErrorKind::Program => ErrorKind::Program,
            ir::ErrorKind::Runtime => ErrorKind::Runtime,
            ir::ErrorKind::Endless => ErrorKind::Endless,
            ir::ErrorKind::Host => ErrorKind::Host,
            ir::ErrorKind::Memory => ErrorKind::Memory,
            ir::ErrorKind::Timeout => ErrorKind::Timeout,
            ir::ErrorKind::Cancelled => ErrorKind::Cancelled,
            ir::ErrorKind::Internal => ErrorKind::Internal,
        }
    }

    /// The cause, without the place.
    pub fn message(&self) -> &str {
        self.0.message()
    }

    /// The place, if the error has one.
    pub fn location(&self) -> Option<Location> {
        let span = self.0.span()?;
        let (line, column) = span.line_and_column();
        Some(Location { file: span.source.name.clone(), line, column })
    }

    /// A hint at the remedy, if there is one.
    pub fn help(&self) -> Option<&str> {
        self.0.help()
    }

    /// The cause, the place, the source line and the hint, laid out as rustc does.
    /// `colour` adds ANSI escapes.
    pub fn render(&self, colour: bool) -> String {
        self.0.render(colour)
    }

    pub(crate) fn request(message: impl Into<String>) -> Error {
        Error(ir::Error::program(message))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} error: {self}", self.kind())
    }
}

impl std::error::Error for Error {}

/// Runs rru's internals, so that they neither unwind into the host nor depend on its stack.
pub(crate) fn guarded<T>(work: impl FnOnce() -> ir::Result<T>) -> Result<T> {
    caught(|| rru_ir::stack::ample(work))
}

/// Like [`guarded`], for work that finds its own stack.
#[inline(always)]
pub(crate) fn caught<T>(work: impl FnOnce() -> ir::Result<T>) -> Result<T> {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(result) => result.map_err(Error),
        Err(panic) => Err(Error(ir::Error::from_panic(ir::ErrorKind::Internal, "rru", panic))),
    }
}

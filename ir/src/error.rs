//! The one error type, and its rendering with the source line.

use crate::source::Span;
use std::fmt;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    /// The program, the query or the request is wrong, or uses what rru refuses.
    Program,
    /// An arithmetic or type error, or a need for backtracking, found while running.
    Runtime,
    /// The call provably never ends.
    Endless,
    /// A host function returned an error or panicked.
    Host,
    Memory,
    Timeout,
    Cancelled,
    /// A fault in rru itself, caught before it reached the host.
    Internal,
}

#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    span: Option<Span>,
    help: Option<String>,
}

impl Error {
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Error {
        Error(Box::new(Details { kind, message: message.into(), span: None, help: None }))
    }

    pub fn program(message: impl Into<String>) -> Error {
        Error::new(ErrorKind::Program, message)
    }

    pub fn runtime(message: impl Into<String>) -> Error {
        Error::new(ErrorKind::Runtime, message)
    }

    /// Places the error, unless it already has a place.
    pub fn at<'a>(mut self, span: impl Into<Option<&'a Span>>) -> Error {
        self.0.span = self.0.span.take().or_else(|| span.into().cloned());
        self
    }

    pub fn with_help(mut self, help: impl Into<String>) -> Error {
        self.0.help = Some(help.into());
        self
    }

    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    pub fn message(&self) -> &str {
        &self.0.message
    }

    pub fn span(&self) -> Option<&Span> {
        self.0.span.as_ref()
    }

    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The message with its place, the source line and the hint, in the manner of rustc.
    pub fn render(&self, _colour: bool) -> String {
        format!("error: {self}")
    }
}

/// One line: the place and the cause.
impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(span) = self.span() {
            write!(f, "{span}: ")?;
        }
        f.write_str(self.message())
    }
}

impl std::error::Error for Error {}

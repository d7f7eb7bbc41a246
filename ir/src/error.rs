//! The one error type, and its rendering with the source line.

use crate::source::Span;
use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use std::any::Any;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// A result with this [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// The class of an [`Error`], which decides the exit status.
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

/// A cause, and perhaps a place and a hint. It is one word, so that results stay small.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    span: Option<Span>,
    help: Option<String>,
    payload: Option<Arc<dyn Any + Send + Sync>>,
}

impl Error {
    /// With no place and no hint yet.
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Error {
        let message = message.into();
        Error(Box::new(Details { kind, message, span: None, help: None, payload: None }))
    }

    /// An error of [`ErrorKind::Program`].
    pub fn program(message: impl Into<String>) -> Error {
        Error::new(ErrorKind::Program, message)
    }

    /// An error of [`ErrorKind::Runtime`].
    pub fn runtime(message: impl Into<String>) -> Error {
        Error::new(ErrorKind::Runtime, message)
    }

    /// Places the error, unless it already has a place.
    pub fn at<'a>(mut self, span: impl Into<Option<&'a Span>>) -> Error {
        self.0.span = self.0.span.take().or_else(|| span.into().cloned());
        self
    }

    /// Leaves code that cannot return an error, for the nearest [`Error::from_panic`]. Unlike a
    /// panic it prints nothing. It is only for what the system refuses, such as a stack.
    pub fn unwind(self) -> ! {
        std::panic::resume_unwind(Box::new(self))
    }

    /// The error that was [unwound](Error::unwind), or else one of this kind that says who panicked.
    #[cold]
    pub fn from_panic(kind: ErrorKind, who: &str, panic: Box<dyn Any + Send>) -> Error {
        if let Some(error) = panic.downcast_ref::<Error>() {
            return error.clone();
        }
        let owned = panic.downcast_ref::<String>().map(String::as_str);
        let text = owned.or_else(|| panic.downcast_ref::<&str>().copied());
        Error::new(kind, format!("{who} panicked: {}", text.unwrap_or("no message")))
    }

    /// Adds a hint at the remedy.
    pub fn with_help(mut self, help: impl Into<String>) -> Error {
        self.0.help = Some(help.into());
        self
    }

    /// Adds data for the front end that raised it.
    pub fn with_payload(mut self, payload: impl Any + Send + Sync) -> Error {
        self.0.payload = Some(Arc::new(payload));
        self
    }

    /// The data that was added, if it has this type.
    pub fn payload<T: Any>(&self) -> Option<&T> {
        self.0.payload.as_ref()?.downcast_ref()
    }

    /// Its class.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The cause, without the place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The place, if it has one.
    pub fn span(&self) -> Option<&Span> {
        self.0.span.as_ref()
    }

    /// A hint at the remedy, if it has one.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The message with its place, the source line and the hint, in the manner of rustc.
    pub fn render(&self, colour: bool) -> String {
        let mut report = Group::with_title(Level::ERROR.primary_title(self.message()));
        // The renderer counts the column in what it is shown, which may be part of the line.
        let (mut shown_place, mut place) = (String::new(), String::new());
        if let Some(span) = self.span() {
            let (name, line) = (&span.source.name, span.line_and_column().0);
            let (text, range) = shown_line(span);
            shown_place = format!("{name}:{line}:{}\n", text[..range.start].chars().count() + 1);
            place = format!("{span}\n");
            let snippet = Snippet::source(text).path(name).line_start(line);
            report = report.element(snippet.annotation(AnnotationKind::Primary.span(range)));
        }
        if let Some(help) = self.help() {
            report = report.element(Level::HELP.message(help));
        }
        let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
        renderer.render(&[report]).replacen(&shown_place, &place, 1)
    }
}

/// The line on which a span starts, trimmed around it if long, and the span's part of that.
fn shown_line(span: &Span) -> (String, Range<usize>) {
    const MARGIN: usize = 60;
    let (before, after) = span.source.text.split_at(span.start as usize);
    let before = before.rsplit('\n').next().unwrap_or_default();
    let after = after.split('\n').next().unwrap_or_default();
    let mut text = match before.char_indices().nth_back(MARGIN + 20) {
        Some(_) => format!("...{}", &before[before.floor_char_boundary(before.len() - MARGIN)..]),
        None => before.to_string(),
    };
    let (start, kept) = (text.len(), after.floor_char_boundary(MARGIN + 120 - text.len().min(120)));
    text.push_str(&after[..kept]);
    if kept < after.len() {
        text.push_str("...");
    }
    (text, start..start + kept.min(span.text().len()))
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

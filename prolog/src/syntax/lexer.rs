//! Text to tokens.

use super::chars::{is_layout, is_symbol, is_word, starts_name, starts_variable};
use super::literal::{self, Flaw};
use rru_ir::error::{Error, Result};
use rru_ir::source::{Source, Span};
use rru_ir::value::{Atom, Value};
use rustc_hash::FxHashSet;
use std::sync::Arc;

pub(super) struct Token {
    pub kind: TokenKind,
    pub start: usize,
    pub end: usize,
}

pub(super) enum TokenKind {
    Name(Atom),
    /// A name in single quotes, which is never an operator.
    Quoted(Atom),
    Var(Atom),
    Number(Value),
    DoubleQuoted(String),
    BackQuoted(String),
    /// A bracket, `,` or `|`.
    Punct(char),
    FullStop,
    End,
}

pub(super) struct Lexer {
    pub source: Arc<Source>,
    pub position: usize,
    /// Equal names share their text.
    names: FxHashSet<Atom>,
}

impl Lexer {
    pub fn new(source: Arc<Source>) -> Lexer {
        Lexer { source, position: 0, names: FxHashSet::default() }
    }

    pub fn skip_shebang(&mut self) {
        if self.rest().starts_with("#!") {
            self.position += self.run(|c| c != '\n');
        }
    }

    pub fn span(&self, start: usize, end: usize) -> Span {
        Span { source: self.source.clone(), start: start as u32, end: end as u32 }
    }

    pub fn error(&self, start: usize, end: usize, message: impl std::fmt::Display) -> Error {
        Error::program(format!("syntax error: {message}")).at(&self.span(start, end))
    }

    /// The text that follows the last token.
    pub fn rest(&self) -> &str {
        &self.source.text[self.position..]
    }

    /// Skips layout and comments, and tells whether nothing else is left.
    pub fn at_end(&mut self) -> Result<bool> {
        loop {
            self.position += self.run(is_layout);
            match self.rest().as_bytes() {
                [b'%', ..] => self.position += self.run(|c| c != '\n'),
                [b'/', b'*', ..] => self.skip_block_comment()?,
                rest => return Ok(rest.is_empty()),
            }
        }
    }

    /// Block comments nest.
    fn skip_block_comment(&mut self) -> Result<()> {
        let (bytes, start) = (self.rest().as_bytes(), self.position);
        let mut depth = 1usize;
        for (index, pair) in bytes.windows(2).enumerate().skip(2) {
            match pair {
                b"/*" => depth += 1,
                b"*/" if depth > 1 => depth -= 1,
                b"*/" => {
                    self.position += index + 2;
                    return Ok(());
                }
                _ => {}
            }
        }
        Err(self
            .error(start, start + 2, "this comment is never closed")
            .with_help("comments nest: each `/*` needs its own `*/`"))
    }

    pub fn next(&mut self) -> Result<Token> {
        let previous_end = self.position;
        self.at_end()?;
        let start = self.position;
        let Some(first) = self.rest().chars().next() else {
            return Ok(Token { kind: TokenKind::End, start: previous_end, end: previous_end });
        };
        let (kind, length) = self.scan(first).map_err(|Flaw { range, message }| {
            self.error(start + range.start, start + range.end, message)
        })?;
        self.position += length;
        Ok(Token { kind, start, end: self.position })
    }

    fn scan(&mut self, first: char) -> std::result::Result<(TokenKind, usize), Flaw> {
        Ok(match first {
            '(' | ')' | '[' | ']' | '{' | '}' | ',' | '|' => (TokenKind::Punct(first), 1),
            '0'..='9' => {
                let (number, length) = literal::number(self.rest())?;
                (TokenKind::Number(number), length)
            }
            '\'' | '"' | '`' => {
                let (text, length) = literal::quoted(self.rest(), first)?;
                let kind = match first {
                    '\'' => TokenKind::Quoted(intern(&mut self.names, &text)),
                    '"' => TokenKind::DoubleQuoted(text),
                    _ => TokenKind::BackQuoted(text),
                };
                (kind, length)
            }
            '.' if self.rest()[1..].chars().next().is_none_or(|c| is_layout(c) || c == '%') => {
                (TokenKind::FullStop, 1)
            }
            '!' | ';' => self.named(TokenKind::Name, 1),
            _ if starts_variable(first) => self.named(TokenKind::Var, self.run(is_word)),
            _ if starts_name(first) => self.named(TokenKind::Name, self.run(is_word)),
            _ if is_symbol(first) => self.named(TokenKind::Name, self.run(is_symbol)),
            _ => {
                let message = "this character is allowed only in quotes and comments";
                return Err(Flaw { range: 0..first.len_utf8(), message });
            }
        })
    }

    fn named(&mut self, kind: fn(Atom) -> TokenKind, length: usize) -> (TokenKind, usize) {
        let text = &self.source.text[self.position..self.position + length];
        (kind(intern(&mut self.names, text)), length)
    }

    pub fn distinct_names(&self) -> usize {
        self.names.len()
    }

    pub fn atom(&mut self, text: &str) -> Atom {
        intern(&mut self.names, text)
    }

    /// The length of the run of characters of one class that starts here.
    fn run(&self, class: impl Fn(char) -> bool) -> usize {
        self.rest().find(|c| !class(c)).unwrap_or(self.rest().len())
    }
}

fn intern(names: &mut FxHashSet<Atom>, text: &str) -> Atom {
    names.get(text).cloned().unwrap_or_else(|| {
        let name = Atom::from(text);
        names.insert(name.clone());
        name
    })
}

//! Syntax errors, with the likeliest cause of each.

use super::{Extent, Parser};
use crate::syntax::chars::{is_symbol, is_word, starts_variable};
use crate::syntax::lexer::TokenKind;
use rru_ir::error::Error;
use rru_ir::source::{Span, excerpt};

impl Parser<'_> {
    fn found(&self) -> String {
        match self.token.kind {
            TokenKind::End => "the end of the text".into(),
            TokenKind::FullStop => "a full stop".into(),
            _ => format!("`{}`", excerpt(self.text())),
        }
    }

    pub(super) fn previous_text(&self) -> &str {
        &self.lexer.source.text[self.previous.0..self.previous.1]
    }

    fn gap(&self) -> &str {
        &self.lexer.source.text[self.previous.1..self.token.start]
    }

    fn expected(&self, what: &str) -> Error {
        let message = format!("expected {what}, found {}", self.found());
        let error = self.lexer.error(self.token.start, self.token.end, message);
        match self.hint() {
            Some(hint) => error.with_help(hint),
            None => error,
        }
    }

    /// Recognises habits from other languages, and from word processors.
    fn hint(&self) -> Option<String> {
        let (previous, text, rest) = (self.previous_text(), self.text(), self.lexer.rest());
        let curly = ['‘', '’', '“', '”'];
        let hint = match text {
            "<=" => "less than or equal is written `=<`",
            "!" if rest.starts_with('=') => r"not equal is written `=\=`, or `\=` for terms",
            "<>" | "/=" | "=/=" => r"not equal is written `=\=`, or `\=` for terms",
            "&&" | "&" | "and" => "goals are joined by `,`",
            "or" => "alternatives are joined by `;`",
            ")" if previous == "(" => "a name with no arguments takes no brackets",
            "(" if previous.starts_with(starts_variable) => {
                "the name of a predicate starts with a lower-case letter"
            }
            "(" if previous.starts_with(is_word) && !self.gap().is_empty() => {
                "no space may come between a name and its `(`"
            }
            _ if previous == "not" => r"negation is written `\+ Goal` or `not(Goal)`",
            _ if previous == "//" || previous == "#" => "a comment starts with `%`",
            _ if text.contains(curly) || previous.contains(curly) => {
                "quotes must be the straight ones, ' or \""
            }
            _ if previous.len() > 1
                && previous.starts_with(['\'', '"'])
                && previous.contains('\n') =>
            {
                "the quoted text before this began on an earlier line: is a closing quote missing?"
            }
            _ if text.starts_with('.') => "a full stop needs a space or a new line after it",
            _ if text.chars().all(is_symbol) && text.len() > 1 => {
                let text = excerpt(text);
                return Some(format!("`{text}` is not an operator; if it is two, put a space in"));
            }
            _ => return None,
        };
        Some(hint.into())
    }

    /// An error at the end of the previous line, if the next token starts a new one.
    fn missing_at_line_end(&self) -> Option<Error> {
        let at_end = matches!(self.token.kind, TokenKind::End);
        let starts_goal = matches!(
            self.token.kind,
            TokenKind::Name(_) | TokenKind::Quoted(_) | TokenKind::Var(_)
        );
        if !(at_end || (starts_goal && self.gap().contains('\n'))) {
            return None;
        }
        let (what, help) = match at_end || self.gap().ends_with('\n') {
            true => ("a full stop", "every clause ends with `.`"),
            false => ("a comma or a full stop", "`,` joins goals, and `.` ends a clause"),
        };
        let message = format!("{what} is missing after this");
        Some(self.lexer.error(self.previous.0, self.previous.1, message).with_help(help))
    }

    pub(super) fn unfinished_clause(&self, extent: Extent) -> Error {
        if matches!(self.token.kind, TokenKind::Punct(')' | ']' | '}')) {
            let message = format!("{} closes nothing", self.found());
            return self.lexer.error(self.token.start, self.token.end, message);
        }
        match extent {
            Extent::Clause => self
                .missing_at_line_end()
                .unwrap_or_else(|| self.expected("an operator, a comma or a full stop")),
            Extent::Source | Extent::Input => self.expected("an operator"),
        }
    }

    pub(super) fn unclosed(&self, open: usize, bracket: char) -> Error {
        if !matches!(self.token.kind, TokenKind::FullStop | TokenKind::End) {
            return self.expected(&format!("an operator, a comma or `{bracket}`"));
        }
        self.lexer
            .error(open, open + 1, "this bracket is never closed")
            .with_help(format!("expected `{bracket}` before {}", self.found()))
    }

    pub(super) fn missing_term(&self) -> Error {
        match self.previous_text() {
            "" => self.expected("a term"),
            previous => self.expected(&format!("a term after `{}`", excerpt(previous))),
        }
    }

    pub(super) fn clash(&self, operator: &Span) -> Error {
        let name = excerpt(operator.text());
        let help = match &*name {
            ":-" | "<=>" | "=>" | "-->" => {
                "does a clause end with a comma in place of a full stop?"
            }
            "<" | ">" | "=<" | ">=" => "compare two numbers at a time: `A < B, B < C`",
            _ => "add brackets to show the grouping",
        };
        let message = format!("operator priority clash at `{name}`");
        self.lexer.error(operator.start as usize, operator.end as usize, message).with_help(help)
    }
}

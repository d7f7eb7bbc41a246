//! Tokens to terms. Operators wait on a stack, so only brackets recurse.

use super::lexer::{Lexer, Token, TokenKind};
use super::literal::negate;
use super::operators::{DoubleQuotes, Fixity, Operator, Operators, Syntax};
use super::term::{Term, TermKind, refuse_empty_brackets};
use crate::quota::Quota;
use rru_ir::error::{Error, Result};
use rru_ir::int::Int;
use rru_ir::source::Span;
use rru_ir::stack::deep;
use rru_ir::value::{Atom, Value};

mod explain;

/// How deep brackets may nest. Lists and chains of operators may be of any length.
pub const MAX_NESTING: usize = 100_000;

/// A term is collected in a vector, copied into its parent, and may become a value.
const TERM_BYTES: usize = 2 * size_of::<Term>() + size_of::<Value>();
/// A name's entry in the lexer's table, and its allocation.
const NAME_BYTES: usize = 64;
/// Converting digits to binary takes several times their size.
const BYTES_PER_DIGIT: usize = 3;
/// The stack that one level of brackets takes.
const LEVEL_BYTES: usize = 1536;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extent {
    /// Up to a full stop.
    Clause,
    /// All of the source, with or without a full stop.
    Source,
    /// The same for a ground term, whose parts need no places. Its lists are read straight into values.
    Input,
}

/// Reads a term with the declared operators or, only if that fails, with the implied ones too.
/// So text that SWI-Prolog can read means the same here.
pub(super) fn parse(
    lexer: &mut Lexer,
    declared: &Operators,
    extent: Extent,
    quota: &Quota,
) -> Result<Term> {
    let start = lexer.position;
    let held_bytes = quota.held_bytes();
    let plain = match Parser::run(lexer, Syntax { declared, implied: false }, extent, quota) {
        Ok(term) => return Ok(term),
        Err(error) => error,
    };
    quota.status()?;
    quota.release(quota.held_bytes().saturating_sub(held_bytes));
    let reached = std::mem::replace(&mut lexer.position, start);
    let implied = Parser::run(lexer, Syntax { declared, implied: true }, extent, quota);
    quota.status()?;
    implied.map_err(|error| if lexer.position > reached { error } else { plain })
}

/// Which of `,` and `|` end a term rather than continue it.
#[derive(Clone, Copy, PartialEq)]
enum Context {
    Open,
    Argument,
    Element,
}

/// An operator that still lacks its right operand.
struct Pending {
    name: Atom,
    operator: Operator,
    span: Span,
    left: Option<Term>,
}

struct Operand {
    term: Term,
    /// The priority and the place of its principal operator, unless it is in brackets.
    operator: Option<(u16, Span)>,
}

struct Parser<'a> {
    lexer: &'a mut Lexer,
    syntax: Syntax<'a>,
    extent: Extent,
    quota: &'a Quota<'a>,
    /// The next token. The lexer stands just after it.
    token: Token,
    /// Where the token before it started and ended.
    previous: (usize, usize),
    nesting: usize,
}

impl<'a> Parser<'a> {
    fn run(
        lexer: &'a mut Lexer,
        syntax: Syntax<'a>,
        extent: Extent,
        quota: &'a Quota,
    ) -> Result<Term> {
        let token = lexer.next()?;
        let previous = (token.start, token.start);
        let mut parser = Parser { lexer, syntax, extent, quota, token, previous, nesting: 0 };
        let term = parser.term(Context::Open)?;
        match (&parser.token.kind, extent) {
            (TokenKind::FullStop, Extent::Clause) => Ok(term),
            (TokenKind::End, Extent::Source | Extent::Input) => Ok(term),
            (TokenKind::FullStop, _) => match parser.lexer.next()? {
                Token { kind: TokenKind::End, .. } => Ok(term),
                extra => Err(parser.lexer.error(extra.start, extra.end, "expected only one term")),
            },
            _ => Err(parser.unfinished_clause(extent)),
        }
    }

    fn advance(&mut self) -> Result<Token> {
        let names = self.lexer.distinct_names();
        let next = self.lexer.next()?;
        let length = next.end - next.start;
        self.quota.take(match next.kind {
            TokenKind::Number(_) if length > 18 => BYTES_PER_DIGIT * length,
            TokenKind::DoubleQuoted(_) | TokenKind::BackQuoted(_) => NAME_BYTES + length,
            _ if self.lexer.distinct_names() > names => NAME_BYTES + length,
            _ => 0,
        })?;
        self.previous = (self.token.start, self.token.end);
        Ok(std::mem::replace(&mut self.token, next))
    }

    fn at(&self, punct: char) -> bool {
        matches!(self.token.kind, TokenKind::Punct(found) if found == punct)
    }

    fn eat(&mut self, punct: char) -> Result<bool> {
        let found = self.at(punct);
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    fn span_from(&self, start: usize) -> Span {
        self.lexer.span(start, self.previous.1)
    }

    /// The name of the next token, if it could be an operator here.
    fn operator_name(&mut self, context: Context, after_operand: bool) -> Option<Atom> {
        match &self.token.kind {
            TokenKind::Name(_) if !after_operand && self.starts_operand() => None,
            TokenKind::Name(name) => Some(name.clone()),
            TokenKind::Quoted(name) if after_operand => Some(name.clone()),
            TokenKind::Punct(',') if context == Context::Open => Some(self.lexer.atom(",")),
            TokenKind::Punct('|') if context != Context::Element => Some(self.lexer.atom("|")),
            _ => None,
        }
    }

    /// Whether the name that is next begins `name(...)` or a negative number.
    fn starts_operand(&self) -> bool {
        match self.lexer.rest().as_bytes() {
            [b'(', ..] => true,
            [b'0'..=b'9', ..] => self.text() == "-",
            _ => false,
        }
    }

    fn text(&self) -> &str {
        &self.lexer.source.text[self.token.start..self.token.end]
    }

    /// Reads as far as the term goes, and leaves the caller to judge what follows.
    fn term(&mut self, context: Context) -> Result<Term> {
        let mut pending: Vec<Pending> = Vec::new();
        let mut operand: Option<Operand> = None;
        loop {
            let name = self.operator_name(context, operand.is_some());
            let find = |fixity| name.clone().zip(self.syntax.get(name.as_ref()?, fixity));
            let prefix = if operand.is_none() { find(Fixity::Prefix) } else { None };
            if let Some((name, operator)) = prefix {
                let span = self.take_operator()?;
                pending.push(Pending { name, operator, span, left: None });
                continue;
            }
            let following = find(Fixity::Infix).or_else(|| find(Fixity::Postfix));
            let closes = matches!(
                self.token.kind,
                TokenKind::Punct(')' | ']' | '}' | ',' | '|')
                    | TokenKind::FullStop
                    | TokenKind::End
            );
            if operand.is_none() && (closes || following.is_some()) {
                let room = following.as_ref().map_or(u16::MAX, |(_, operator)| operator.left);
                operand = self.reinterpret(&mut pending, room);
            }
            operand = match (operand, following) {
                (None, _) => Some(Operand { term: self.primary()?, operator: None }),
                (Some(last), None) => return Ok(self.reduce(&mut pending, last, u16::MAX)?.term),
                (Some(left), Some((name, operator))) => {
                    let left = self.reduce(&mut pending, left, operator.left)?;
                    let span = self.take_operator()?;
                    self.check_fit(&left, operator.left)?;
                    if operator.fixity == Fixity::Postfix {
                        Some(postfix(name, operator, left.term, span))
                    } else {
                        pending.push(Pending { name, operator, span, left: Some(left.term) });
                        None
                    }
                }
            };
        }
    }

    fn take_operator(&mut self) -> Result<Span> {
        self.quota.take(size_of::<Pending>() + size_of::<Term>())?;
        self.take_span()
    }

    fn take_span(&mut self) -> Result<Span> {
        let start = self.advance()?.start;
        Ok(self.span_from(start))
    }

    /// An operator with no right operand is an atom, or a postfix operator if it is one as well.
    fn reinterpret(&self, pending: &mut Vec<Pending>, room: u16) -> Option<Operand> {
        let last = pending.last().filter(|last| last.operator.priority < room)?;
        if last.left.is_none() {
            let Pending { name, span, .. } = pending.pop()?;
            return Some(Operand { term: Term::atomic(Value::Atom(name), span), operator: None });
        }
        let operator = self.syntax.get(&last.name, Fixity::Postfix)?;
        let Pending { name, span, left, .. } = pending.pop()?;
        Some(postfix(name, operator, left?, span))
    }

    /// Applies the pending operators whose priority is at most `room`.
    fn reduce(&self, pending: &mut Vec<Pending>, mut right: Operand, room: u16) -> Result<Operand> {
        while let Some(last) = pending.pop_if(|last| last.operator.priority <= room) {
            self.check_fit(&right, last.operator.right)?;
            let start = last.left.as_ref().map_or(last.span.start, |left| left.span.start);
            let span = Span { start, end: right.term.span.end, ..last.span.clone() };
            let args = last.left.into_iter().chain([right.term]).collect();
            let term = Term::compound(last.name, args, span);
            right = Operand { term, operator: Some((last.operator.priority, last.span)) };
        }
        Ok(right)
    }

    fn check_fit(&self, operand: &Operand, room: u16) -> Result<()> {
        match &operand.operator {
            Some((priority, span)) if *priority > room => Err(self.clash(span)),
            _ => Ok(()),
        }
    }

    /// A term that is not built by an operator.
    fn primary(&mut self) -> Result<Term> {
        self.quota.take(TERM_BYTES)?;
        let start = self.token.start;
        let value = match &mut self.token.kind {
            TokenKind::Punct(open @ ('(' | '[' | '{')) => {
                let open = *open;
                return self.nested(|parser| parser.bracketed(open));
            }
            TokenKind::Punct(_) | TokenKind::FullStop | TokenKind::End => {
                return Err(self.missing_term());
            }
            TokenKind::Var(name) => {
                let kind = TermKind::Var(name.clone());
                return Ok(Term { kind, span: self.take_span()? });
            }
            TokenKind::Name(name) | TokenKind::Quoted(name) => {
                let name = name.clone();
                return self.named(name);
            }
            TokenKind::Number(number) => std::mem::take(number),
            TokenKind::DoubleQuoted(text) => {
                let text = std::mem::take(text);
                return self.string(&text, self.syntax.declared.double_quotes);
            }
            TokenKind::BackQuoted(text) => {
                let text = std::mem::take(text);
                return self.string(&text, DoubleQuotes::Codes);
            }
        };
        self.advance()?;
        Ok(Term::atomic(value, self.span_from(start)))
    }

    fn string(&mut self, text: &str, reading: DoubleQuotes) -> Result<Term> {
        let span = self.take_span()?;
        let item: fn(char) -> Value = match reading {
            DoubleQuotes::Text => return Ok(Term::atomic(Value::Text(text.into()), span)),
            DoubleQuotes::Atom => return Ok(Term::atomic(Value::atom(text), span)),
            DoubleQuotes::Chars => |c| Value::atom(c.encode_utf8(&mut [0; 4])),
            DoubleQuotes::Codes => |c| Int::from(u32::from(c)).into(),
        };
        self.quota.take(text.len() * TERM_BYTES)?;
        let items = text.chars().map(|c| Term::atomic(item(c), span.clone())).collect();
        Ok(Term::list(items, Term::atomic(Value::Nil, span.clone()), span))
    }

    /// An atom, a negative number or `name(Arg, ...)`, whose first token is next.
    fn named(&mut self, name: Atom) -> Result<Term> {
        let joined = self.starts_operand();
        let start = self.advance()?.start;
        let value = match &mut self.token.kind {
            TokenKind::Punct('(') if joined && self.lexer.rest().trim_start().starts_with(')') => {
                self.advance()?;
                self.advance()?;
                let kind = TermKind::Compound(name, [].into());
                return Ok(Term { kind, span: self.span_from(start) });
            }
            TokenKind::Punct('(') if joined => {
                let args = self.nested(Parser::arguments)?;
                return Ok(Term::compound(name, args, self.span_from(start)));
            }
            TokenKind::Number(number) if joined => {
                let number = negate(std::mem::take(number));
                self.advance()?;
                number
            }
            _ => Value::Atom(name),
        };
        Ok(Term::atomic(value, self.span_from(start)))
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.nesting == MAX_NESTING {
            let message = format!("nesting is too deep: the limit is {MAX_NESTING} brackets");
            return Err(Error::program(message).at(&self.take_span()?));
        }
        self.quota.take(LEVEL_BYTES)?;
        self.nesting += 1;
        let result = deep(|| read(self));
        self.quota.release(LEVEL_BYTES);
        self.nesting -= 1;
        result
    }

    fn arguments(&mut self) -> Result<Vec<Term>> {
        let open = self.advance()?.start;
        let args = self.separated(Context::Argument)?;
        self.close(open, ')')?;
        Ok(args)
    }

    fn separated(&mut self, context: Context) -> Result<Vec<Term>> {
        let mut terms = vec![self.term(context)?];
        while self.eat(',')? {
            terms.push(self.term(context)?);
        }
        Ok(terms)
    }

    /// The items of a list in an input.
    fn values(&mut self) -> Result<Vec<Value>> {
        let mut values = Vec::new();
        loop {
            let item = self.term(Context::Element)?;
            values.push(self.value(item)?);
            if !self.eat(',')? {
                return Ok(values);
            }
        }
    }

    fn value(&self, term: Term) -> Result<Value> {
        refuse_empty_brackets(&term)?;
        if let TermKind::Atomic(value) = &term.kind
            && !matches!(value, Value::List(_))
        {
            self.quota.release(TERM_BYTES - size_of::<Value>());
        }
        term.to_input()
    }

    /// What follows the items of the list that starts at `open`, up to its closing bracket.
    fn tail(&mut self, open: usize) -> Result<Term> {
        let tail = if self.eat('|')? {
            self.term(Context::Element)?
        } else {
            self.quota.take(TERM_BYTES)?;
            Term::atomic(Value::Nil, self.lexer.span(self.token.start, self.token.end))
        };
        self.close(open, ']')?;
        Ok(tail)
    }

    fn bracketed(&mut self, open: char) -> Result<Term> {
        let start = self.advance()?.start;
        match open {
            '[' if self.eat(']')? => Ok(Term::atomic(Value::Nil, self.span_from(start))),
            '[' if self.extent == Extent::Input => {
                let items = self.values()?;
                let tail = self.tail(start)?;
                let list = Value::list_onto(items, self.value(tail)?);
                Ok(Term::atomic(list, self.span_from(start)))
            }
            '[' => {
                let items = self.separated(Context::Element)?;
                let tail = self.tail(start)?;
                Ok(Term::list(items, tail, self.span_from(start)))
            }
            '{' => {
                let args = if self.at('}') {
                    let applied = self.starts_operand();
                    self.advance()?;
                    if applied { self.arguments()? } else { Vec::new() }
                } else {
                    let inner = self.term(Context::Open)?;
                    self.close(start, '}')?;
                    vec![inner]
                };
                Ok(Term::compound(self.lexer.atom("{}"), args, self.span_from(start)))
            }
            _ => {
                let mut inner = self.term(Context::Open)?;
                self.close(start, ')')?;
                inner.span = self.span_from(start);
                Ok(inner)
            }
        }
    }

    fn close(&mut self, open: usize, bracket: char) -> Result<()> {
        if self.eat(bracket)? { Ok(()) } else { Err(self.unclosed(open, bracket)) }
    }
}

fn postfix(name: Atom, operator: Operator, operand: Term, name_span: Span) -> Operand {
    let span = Span { start: operand.span.start, ..name_span.clone() };
    let term = Term::compound(name, vec![operand], span);
    Operand { term, operator: Some((operator.priority, name_span)) }
}

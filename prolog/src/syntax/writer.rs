//! Terms to text. What is left to write waits on a stack, so nothing recurses.

use super::Term;
use super::chars::{is_invisible, is_symbol, is_word, starts_name};
use super::operators::{Fixity, Operators, Syntax};
use rru_ir::int::Int;
use rru_ir::value::{Atom, Compound, Elements, Value};
use std::convert::Infallible;
use std::fmt::{self, Write};

pub fn writeq(value: &Value, operators: &Operators) -> String {
    collect(|out| writeq_to(out, value, operators))
}

/// `writeq`, a piece at a time.
pub fn writeq_to(out: &mut dyn Write, value: &Value, operators: &Operators) -> fmt::Result {
    Writer::new(out, operators, Style::Quoted).run(value, 1200)
}

/// Writes the digits of an integer, which for a huge one is long work.
type WriteInteger<'a> = &'a dyn Fn(&Int, &mut dyn Write) -> fmt::Result;

/// Like [`writeq_to`], with the caller's way to write integers.
pub fn writeq_with(
    out: &mut dyn Write,
    value: &Value,
    operators: &Operators,
    integers: WriteInteger,
) -> fmt::Result {
    Writer { integers, ..Writer::new(out, operators, Style::Quoted) }.run(value, 1200)
}

/// `write/1`: like `writeq`, with no quotes.
pub fn write(value: &Value, operators: &Operators) -> String {
    collect(|out| Writer::new(out, operators, Style::Plain).run(value, 1200))
}

/// The start of the written form, short enough to quote in a message.
pub fn excerpt(value: &Value) -> String {
    struct Bounded(String);
    impl Write for Bounded {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            self.0.extend(text.chars().take(256));
            if self.0.len() < 256 { Ok(()) } else { Err(fmt::Error) }
        }
    }
    let mut start = Bounded(String::new());
    // An error only says that there is enough.
    let _ = writeq_with(&mut start, value, &Operators::default(), &|int, out| match int.bits() {
        ..=65536 => write!(out, "{int}"),
        bits => write!(out, "<an integer of {bits} bits>"),
    });
    rru_ir::source::excerpt(&start.0).into()
}

/// A term as source text, bracketed if it would not fit where `priority` is the highest allowed
/// (1200 for a clause, 999 for a goal or an argument). It reads back as the same term.
pub fn write_term(term: &Term, priority: u16, operators: &Operators) -> String {
    let marker = Atom::from("$VAR");
    let Ok(value) = term.instantiate::<Infallible>(&|_, name| {
        Ok(Value::compound(marker.clone(), vec![Value::Atom(name.clone())]))
    });
    collect(|out| Writer::new(out, operators, Style::Source(&marker)).run(&value, priority))
}

fn collect(write: impl FnOnce(&mut String) -> fmt::Result) -> String {
    let mut text = String::new();
    write(&mut text).expect("a string takes any text");
    text
}

#[derive(Clone, Copy)]
enum Style<'a> {
    Plain,
    Quoted,
    /// Spaced for people. A variable is a term whose name is this very allocation.
    Source(&'a Atom),
}

enum Task<'v> {
    /// A term, and the highest priority that it may have without brackets.
    Term(&'v Value, u16),
    /// The same beside an operator, where an atom that is an operator needs brackets too.
    Operand(&'v Value, u16),
    Infix(&'v str, u16),
    Postfix(&'v str),
    /// The arguments or elements after the first, and the closing bracket.
    Arguments(&'v [Value]),
    Elements(Elements<'v>),
    Close(char),
}

struct Writer<'a> {
    out: &'a mut dyn Write,
    integers: WriteInteger<'a>,
    syntax: Syntax<'a>,
    style: Style<'a>,
    /// The last character written, or one of its class.
    last: char,
    /// Whether that character ends a prefix operator, and whether the operator is `-`.
    after_prefix: Option<bool>,
}

impl<'a> Writer<'a> {
    fn new(out: &'a mut dyn Write, declared: &'a Operators, style: Style<'a>) -> Writer<'a> {
        let syntax = Syntax { declared, implied: matches!(style, Style::Source(_)) };
        Writer {
            out,
            integers: &|int, out| write!(out, "{int}"),
            syntax,
            style,
            last: ' ',
            after_prefix: None,
        }
    }

    fn run(&mut self, value: &Value, priority: u16) -> fmt::Result {
        let mut tasks = vec![Task::Term(value, priority)];
        while let Some(task) = tasks.pop() {
            match task {
                Task::Operand(Value::Atom(name), _) if self.syntax.is_operator(name) => {
                    self.token("(")?;
                    self.atom(name)?;
                    self.punct(')')?;
                }
                Task::Term(value, room) | Task::Operand(value, room) => {
                    self.term(value, room, &mut tasks)?;
                }
                Task::Infix(name, priority) => self.infix(name, priority)?,
                Task::Postfix(name) => self.atom(name)?,
                Task::Arguments([]) => self.punct(')')?,
                Task::Arguments([next, rest @ ..]) => {
                    self.comma()?;
                    tasks.extend([Task::Arguments(rest), Task::Term(next, 999)]);
                }
                Task::Elements(mut rest) => match (rest.next(), rest.end()) {
                    (Some(next), _) => {
                        self.comma()?;
                        tasks.extend([Task::Elements(rest), Task::Term(next, 999)]);
                    }
                    (None, Value::Nil) => self.punct(']')?,
                    (None, tail) => {
                        self.punct('|')?;
                        tasks.extend([Task::Close(']'), Task::Term(tail, 999)]);
                    }
                },
                Task::Close(bracket) => self.punct(bracket)?,
            }
        }
        Ok(())
    }

    fn term<'v>(&mut self, value: &'v Value, room: u16, tasks: &mut Vec<Task<'v>>) -> fmt::Result {
        match value {
            Value::Int(int) => {
                self.separate(if int.is_negative() { '-' } else { '0' })?;
                self.last = '0';
                (self.integers)(int, self.out)
            }
            Value::Float(float) => self.token(&float_text(*float)),
            Value::Atom(name) => self.atom(name),
            Value::Text(text) => self.quoted(text, '"'),
            Value::Nil => self.token("[]"),
            Value::Array(_) => self.token("<array>"),
            Value::List(list) => {
                let mut rest = value.elements();
                rest.next();
                tasks.extend([Task::Elements(rest), Task::Term(list.head(), 999)]);
                self.token("[")
            }
            Value::Compound(term) => match self.variable_name(term) {
                Some(name) => self.token(&name),
                None => self.compound(term, room, tasks),
            },
        }
    }

    fn variable_name(&self, term: &Compound) -> Option<String> {
        match (self.style, &*term.name, &term.args[..]) {
            (Style::Source(marker), _, [Value::Atom(name)]) if Atom::ptr_eq(marker, &term.name) => {
                Some(name.to_string())
            }
            (Style::Plain | Style::Quoted, "$VAR", [Value::Int(number)]) => {
                let number = number.to_u64()?;
                let letter = char::from(b'A' + (number % 26) as u8);
                Some(if number < 26 { letter.into() } else { format!("{letter}{}", number / 26) })
            }
            _ => None,
        }
    }

    fn compound<'v>(
        &mut self,
        term: &'v Compound,
        room: u16,
        tasks: &mut Vec<Task<'v>>,
    ) -> fmt::Result {
        let (name, first) = (&*term.name, &term.args[0]);
        let find = |fixity| self.syntax.get(name, fixity);
        let operator = match term.args.len() {
            1 if name == "{}" => {
                tasks.extend([Task::Close('}'), Task::Term(first, 1200)]);
                return self.token("{");
            }
            // Where `?` is only implied, `? -a` would be read back as a subtraction.
            1 => {
                let declared = Syntax { implied: false, ..self.syntax };
                declared.get(name, Fixity::Prefix).or_else(|| find(Fixity::Postfix))
            }
            2 => find(Fixity::Infix),
            _ => None,
        };
        let Some(operator) = operator else {
            tasks.extend([Task::Arguments(&term.args[1..]), Task::Term(first, 999)]);
            self.atom(name)?;
            return self.punct('(');
        };
        if operator.priority > room {
            self.token("(")?;
            tasks.push(Task::Close(')'));
        }
        match operator.fixity {
            Fixity::Prefix => {
                tasks.push(Task::Operand(first, operator.right));
                self.atom(name)?;
                if matches!(self.style, Style::Source(_)) && operator.priority >= 700 {
                    return self.punct(' ');
                }
                self.after_prefix = Some(name == "-");
            }
            Fixity::Infix => tasks.extend([
                Task::Operand(&term.args[1], operator.right),
                Task::Infix(name, operator.priority),
                Task::Operand(first, operator.left),
            ]),
            Fixity::Postfix => {
                tasks.extend([Task::Postfix(name), Task::Operand(first, operator.left)]);
            }
        }
        Ok(())
    }

    /// An operator with a space before it has one after it too.
    fn infix(&mut self, name: &str, priority: u16) -> fmt::Result {
        if name == "," {
            return self.comma();
        }
        let bare = name == "|" || !needs_quotes(name) || matches!(self.style, Style::Plain);
        let first = if bare { name.chars().next().unwrap_or(' ') } else { '\'' };
        let roomy = (priority >= 500 && name != ":") || is_word(first);
        let spaced = (roomy && matches!(self.style, Style::Source(_))) || self.would_join(first);
        if spaced {
            self.punct(' ')?;
        }
        if bare { self.token(name) } else { self.quoted(name, '\'') }?;
        if spaced { self.punct(' ') } else { Ok(()) }
    }

    fn comma(&mut self) -> fmt::Result {
        self.punct(',')?;
        if matches!(self.style, Style::Source(_)) { self.punct(' ') } else { Ok(()) }
    }

    fn atom(&mut self, name: &str) -> fmt::Result {
        if needs_quotes(name) { self.quoted(name, '\'') } else { self.token(name) }
    }

    fn quoted(&mut self, text: &str, quote: char) -> fmt::Result {
        if matches!(self.style, Style::Plain) {
            return self.token(text);
        }
        self.separate(quote)?;
        self.out.write_char(quote)?;
        for c in text.chars() {
            match c {
                '\x07'..='\r' => write!(self.out, "\\{}", char::from(b"abtnvfr"[c as usize - 7])),
                _ if c == quote || c == '\\' => write!(self.out, "\\{c}"),
                _ if is_invisible(c) => write!(self.out, "\\x{:X}\\", u32::from(c)),
                _ => self.out.write_char(c),
            }?;
        }
        self.punct(quote)
    }

    /// Whether a token that starts with `next` would change the meaning of the one before it.
    fn would_join(&self, next: char) -> bool {
        match (self.last, next) {
            (_, '(' | '{') if self.after_prefix.is_some() => true,
            (_, '0'..='9') if self.after_prefix == Some(true) => true,
            ('0'..='9' | '\'', '\'') | ('"', '"') => true,
            (last, _) => (is_word(last) && is_word(next)) || (is_symbol(last) && is_symbol(next)),
        }
    }

    fn separate(&mut self, next: char) -> fmt::Result {
        let space = self.would_join(next);
        self.after_prefix = None;
        if space { self.out.write_char(' ') } else { Ok(()) }
    }

    fn token(&mut self, text: &str) -> fmt::Result {
        if let Some((first, last)) = text.chars().next().zip(text.chars().next_back()) {
            self.separate(first)?;
            self.last = last;
        }
        self.out.write_str(text)
    }

    fn punct(&mut self, c: char) -> fmt::Result {
        (self.last, self.after_prefix) = (c, None);
        self.out.write_char(c)
    }
}

fn needs_quotes(name: &str) -> bool {
    match name {
        "!" | ";" | "{}" => false,
        "" | "." => true,
        _ if name.starts_with(starts_name) => !name.chars().all(is_word),
        _ => name.starts_with("/*") || !name.chars().all(is_symbol),
    }
}

/// The shortest digits that read back as the same float.
fn float_text(float: f64) -> String {
    if float.is_nan() {
        return "1.5NaN".into();
    }
    if float.is_infinite() {
        return if float < 0.0 { "-1.0Inf" } else { "1.0Inf" }.into();
    }
    let positional = match float.fract() == 0.0 {
        true => float.abs() < 1e15,
        false => float.abs() >= 1e-4,
    };
    let shortest = if positional { format!("{float}") } else { format!("{float:e}") };
    // Of two texts that are as short and as near, Rust takes the greater, and SWI-Prolog the even one.
    let fraction = shortest.split_once('.').map_or("", |(_, fraction)| fraction);
    let places = fraction.find('e').unwrap_or(fraction.len());
    let even = if positional { format!("{float:.places$}") } else { format!("{float:.places$e}") };
    let text = if even.parse() == Ok(float) { even } else { shortest };
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, ""));
    let point = if digits.contains('.') { "" } else { ".0" };
    let marker = match exponent.chars().next() {
        None => "",
        Some('-') => "e",
        Some(_) => "e+",
    };
    format!("{digits}{point}{marker}{exponent}")
}

//! Terms as they were written: with variables, and with the place of every part.

use rru_ir::error::{self, Error};
use rru_ir::source::Span;
use rru_ir::stack::{deep, drop_deep};
use rru_ir::value::{Atom, Shape, Value};
use std::sync::Arc;

/// The longest tail that is copied into the list before it, which keeps `[a|[b|[c|...]]]` linear.
const MAX_JOINED: usize = 64;

/// Cloning is cheap and dropping never nests. Operator chains do nest, as deep as they are long:
/// walk them with [`Term::operands`] or [`Term::subterms`], or recurse inside [`deep`].
#[derive(Clone)]
pub struct Term {
    pub kind: TermKind,
    pub span: Span,
}

#[derive(Clone)]
pub enum TermKind {
    /// Each `_` is a variable of its own.
    Var(Atom),
    /// A number, an atom, a string or `[]`.
    Atomic(Value),
    /// Never a list cell. `{X}` has the name `{}`. Only `name()` has no argument.
    Compound(Atom, Arc<[Term]>),
    /// At least one item, and a tail: `[]` for a proper list. Only a long tail is itself a `List`.
    List(Arc<[Term]>, Arc<Term>),
}

impl Term {
    pub fn atomic(value: Value, span: Span) -> Term {
        Term { kind: TermKind::Atomic(value), span }
    }

    /// `name(Arg, ...)`; the atom if there is no argument, and a list for `'[|]'/2`.
    pub fn compound(name: Atom, mut args: Vec<Term>, span: Span) -> Term {
        if args.is_empty() {
            return Term::atomic(Value::Atom(name), span);
        }
        if args.len() == 2 && &*name == CONS {
            let tail = args.remove(1);
            return Term::list(args, tail, span);
        }
        Term { kind: TermKind::Compound(name, args.into()), span }
    }

    /// `[Item, ...|Tail]`.
    pub fn list(mut items: Vec<Term>, tail: Term, span: Span) -> Term {
        if items.is_empty() {
            return tail;
        }
        let mut tail = Arc::new(tail);
        if let TermKind::List(more, end) = &tail.kind
            && more.len() <= MAX_JOINED
        {
            items.extend_from_slice(more);
            tail = end.clone();
        }
        Term { kind: TermKind::List(items.into(), tail), span }
    }

    /// The name and the arguments of an atom or of a compound term other than a list.
    pub fn functor(&self) -> Option<(&str, &[Term])> {
        match &self.kind {
            TermKind::Atomic(Value::Atom(name)) => Some((name, &[])),
            TermKind::Compound(name, args) => Some((name, args)),
            _ => None,
        }
    }

    pub fn as_atom(&self) -> Option<&Atom> {
        match &self.kind {
            TermKind::Atomic(Value::Atom(name)) => Some(name),
            _ => None,
        }
    }

    /// Whether this is `name()`. As a head or a goal it means `name`, and it has no value.
    pub fn has_empty_brackets(&self) -> bool {
        matches!(&self.kind, TermKind::Compound(_, args) if args.is_empty())
    }

    /// The items of a list that ends in `[]`.
    pub fn as_list(&self) -> Option<&[Term]> {
        match &self.kind {
            TermKind::Atomic(Value::Nil) => Some(&[]),
            TermKind::List(items, tail) if matches!(tail.kind, TermKind::Atomic(Value::Nil)) => {
                Some(items)
            }
            _ => None,
        }
    }

    /// The operands of a chain of one binary operator, left to right, however it is bracketed.
    pub fn operands(&self, operator: &str) -> Vec<&Term> {
        let (mut operands, mut pending) = (Vec::new(), vec![self]);
        while let Some(term) = pending.pop() {
            match term.functor() {
                Some((name, [left, right])) if name == operator => pending.extend([right, left]),
                _ => operands.push(term),
            }
        }
        operands
    }

    /// This term and every term inside it, in the order of reading.
    pub fn subterms(&self) -> impl Iterator<Item = &Term> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let term = pending.pop()?;
            match &term.kind {
                TermKind::Compound(_, args) => pending.extend(args.iter().rev()),
                TermKind::List(items, tail) => {
                    pending.push(tail);
                    pending.extend(items.iter().rev());
                }
                _ => {}
            }
            Some(term)
        })
    }

    /// The value of a ground term, or else its first variable.
    pub fn to_value(&self) -> Result<Value, &Term> {
        self.instantiate(&|variable, _| Err(variable))
    }

    /// The value of a term that is given as an input.
    pub(super) fn to_input(&self) -> error::Result<Value> {
        self.to_value().map_err(|variable| {
            let name = variable.span.text();
            Error::program(format!("`{name}` is a variable, and an input must have none"))
                .at(&variable.span)
                .with_help(format!("for an atom, write '{name}' in quotes"))
        })
    }

    /// The value that results from replacing each variable, which comes with its name.
    pub(super) fn instantiate<'t, E>(
        &'t self,
        replace: &impl Fn(&'t Term, &'t Atom) -> Result<Value, E>,
    ) -> Result<Value, E> {
        let all = |terms: &'t [Term]| -> Result<Vec<Value>, E> {
            terms.iter().map(|term| term.instantiate(replace)).collect()
        };
        match &self.kind {
            TermKind::Var(name) => replace(self, name),
            TermKind::Atomic(value) => Ok(value.clone()),
            TermKind::Compound(name, args) if args.is_empty() => Ok(Value::Atom(name.clone())),
            TermKind::Compound(name, args) => {
                deep(|| Ok(Value::compound(name.clone(), all(args)?)))
            }
            TermKind::List(items, tail) => {
                deep(|| Ok(Value::list_onto(all(items)?, tail.instantiate(replace)?)))
            }
        }
    }
}

/// The name under which a list cell is written as a compound term.
pub const CONS: &str = "[|]";

/// The value of `name(Arg, ...)`, which is a list cell for `'[|]'/2`.
pub fn compound_value(name: Atom, args: Vec<Value>) -> Value {
    match (&*name, args.len()) {
        (CONS, 2) => Value::build(&Shape::Cons, args),
        _ => Value::compound(name, args),
    }
}

/// Refuses data with a `name()` in it, which SWI-Prolog tells from the atom.
pub(crate) fn refuse_empty_brackets(data: &Term) -> error::Result<()> {
    if let TermKind::Atomic(_) | TermKind::Var(_) = data.kind {
        return Ok(());
    }
    match data.subterms().find(|term| term.has_empty_brackets()) {
        Some(term) => Err(Error::program("a compound term with no arguments is not supported")
            .at(&term.span)
            .with_help("leave out the brackets")),
        None => Ok(()),
    }
}

impl Drop for Term {
    fn drop(&mut self) {
        if matches!(self.kind, TermKind::Compound(..) | TermKind::List(..)) {
            let kind = std::mem::replace(&mut self.kind, TermKind::Atomic(Value::Nil));
            drop_deep(kind);
        }
    }
}

impl std::fmt::Debug for Term {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.span.text())
    }
}

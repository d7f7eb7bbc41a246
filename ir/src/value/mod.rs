//! Ground terms, and arrays. No operation on a value recurses on its depth.

mod array;
mod order;
mod print;
mod size;
mod sort;
mod table;

pub use array::{Array, Borrower};
pub use order::{Comparer, EqualParts, compare_int_float};
pub use size::{reachable_bytes, unshared_bytes};
pub use sort::sort_by_key;
pub(crate) use table::{Stored, Tables};

use crate::int::Int;
use std::sync::Arc;

/// An atom's name. Atoms are compared by text: there is no global table to leak.
pub type Atom = Arc<str>;

/// `Eq`, `Ord` and `Hash` follow the standard order of terms, in which `1` and `1.0` differ.
#[derive(Clone, Default)]
pub enum Value {
    Int(Int),
    Float(f64),
    Atom(Atom),
    /// A double-quoted string: atomic, and distinct from the atom with the same text.
    Text(Atom),
    /// `[]`, which is not an atom.
    #[default]
    Nil,
    List(List),
    Compound(Arc<Compound>),
    /// Arrays come after all terms, in an order that is arbitrary but lasts while they do.
    Array(Array),
}

/// One or more list cells and what follows them. Neighbouring cells share an array, so a long
/// list crosses into native code and back without an allocation for each element.
#[derive(Clone)]
pub struct List {
    segment: Arc<Segment>,
    start: usize,
}

struct Segment {
    items: Vec<Value>,
    tail: Value,
}

/// A term with at least one argument, other than a list cell.
pub struct Compound {
    pub name: Atom,
    pub args: Vec<Value>,
}

/// The outermost constructor of a structured term.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Shape {
    Cons,
    Compound(Atom, usize),
}

impl Shape {
    /// The number of fields.
    pub fn arity(&self) -> usize {
        match self {
            Shape::Cons => 2,
            Shape::Compound(_, arity) => *arity,
        }
    }
}

impl Value {
    /// The atom with this name.
    pub fn atom(name: &str) -> Value {
        Value::Atom(name.into())
    }

    /// `[Item, ...]`.
    pub fn list(items: Vec<Value>) -> Value {
        Value::list_onto(items, Value::Nil)
    }

    /// `[Item, ...|Tail]`.
    pub fn list_onto(items: Vec<Value>, tail: Value) -> Value {
        if items.is_empty() {
            return tail;
        }
        Value::List(List { segment: Arc::new(Segment { items, tail }), start: 0 })
    }

    /// `name(Arg, ...)`; the atom if there is no argument.
    pub fn compound(name: Atom, args: Vec<Value>) -> Value {
        match args.len() {
            0 => Value::Atom(name),
            _ => Value::Compound(Arc::new(Compound { name, args })),
        }
    }

    /// The term with this constructor, and as many fields as that takes.
    pub fn build(shape: &Shape, mut fields: Vec<Value>) -> Value {
        match shape {
            Shape::Cons => {
                let tail = fields.pop().unwrap_or_default();
                Value::list_onto(fields, tail)
            }
            Shape::Compound(name, _) => Value::compound(name.clone(), fields),
        }
    }

    /// The constructor, if the value has fields.
    pub fn shape(&self) -> Option<Shape> {
        match self {
            Value::List(_) => Some(Shape::Cons),
            Value::Compound(term) => Some(Shape::Compound(term.name.clone(), term.args.len())),
            _ => None,
        }
    }

    /// Compares with [`Value::shape`], without making one.
    pub fn has_shape(&self, shape: &Shape) -> bool {
        match (self, shape) {
            (Value::List(_), Shape::Cons) => true,
            (Value::Compound(term), Shape::Compound(name, arity)) => {
                term.args.len() == *arity && term.name == *name
            }
            _ => false,
        }
    }

    /// An argument of a structured term; for a list, 0 is the head and 1 the tail.
    pub fn field(&self, index: usize) -> Option<Value> {
        match (self, index) {
            (Value::List(list), 0) => Some(list.head().clone()),
            (Value::List(list), 1) => Some(list.tail()),
            (Value::Compound(term), _) => term.args.get(index).cloned(),
            _ => None,
        }
    }

    /// Whether this is an integer or a float.
    #[inline]
    pub fn is_number(&self) -> bool {
        matches!(self, Value::Int(_) | Value::Float(_))
    }

    /// The integer, if it is one.
    #[inline]
    pub fn as_int(&self) -> Option<&Int> {
        match self {
            Value::Int(int) => Some(int),
            _ => None,
        }
    }

    /// The elements of the list cells that this value starts with, if any.
    pub fn elements(&self) -> Elements<'_> {
        Elements { items: [].iter(), rest: self }
    }

    /// The elements of a list that ends in `[]`.
    pub fn to_vec(&self) -> Option<Vec<Value>> {
        let mut elements = self.elements();
        let items = elements.by_ref().cloned().collect();
        matches!(elements.end(), Value::Nil).then_some(items)
    }

    #[inline]
    fn is_structured(&self) -> bool {
        matches!(self, Value::List(_) | Value::Compound(_))
    }

    #[inline]
    fn holds_values(&self) -> bool {
        self.is_structured() || matches!(self, Value::Array(_))
    }
}

impl List {
    /// The first element.
    pub fn head(&self) -> &Value {
        &self.segment.items[self.start]
    }

    /// What follows the first element.
    pub fn tail(&self) -> Value {
        self.after(1)
    }

    /// What follows `count` elements of the [run](List::run), which has at least that many.
    pub fn after(&self, count: usize) -> Value {
        if self.start + count == self.segment.items.len() {
            return self.segment.tail.clone();
        }
        Value::List(List { segment: self.segment.clone(), start: self.start + count })
    }

    /// The elements that are stored together, never none, and what follows them.
    pub fn run(&self) -> (&[Value], &Value) {
        (&self.segment.items[self.start..], &self.segment.tail)
    }
}

/// The iterator of [`Value::elements`].
pub struct Elements<'a> {
    items: std::slice::Iter<'a, Value>,
    rest: &'a Value,
}

impl<'a> Elements<'a> {
    /// What ends the list, once the elements are used up: `[]` for a proper one.
    pub fn end(&self) -> &'a Value {
        self.rest
    }
}

impl<'a> Iterator for Elements<'a> {
    type Item = &'a Value;

    #[inline]
    fn next(&mut self) -> Option<&'a Value> {
        if let (0, Value::List(list)) = (self.items.len(), self.rest) {
            let (items, rest) = list.run();
            *self = Elements { items: items.iter(), rest };
        }
        self.items.next()
    }
}

impl Drop for Segment {
    fn drop(&mut self) {
        dismantle(&mut self.items, std::mem::take(&mut self.tail));
    }
}

impl Drop for Compound {
    fn drop(&mut self) {
        dismantle(&mut self.args, Value::Nil);
    }
}

/// Empties each uniquely owned descendant before it drops, so that dropping never nests.
fn dismantle(items: &mut Vec<Value>, tail: Value) {
    // Words own nothing, and one pass over them is quicker than dropping each.
    while items.last().is_some_and(|item| item.as_int().is_some_and(|int| int.to_i64().is_some())) {
        std::mem::forget(items.pop());
    }
    if !tail.holds_values() && !items.iter().any(Value::holds_values) {
        return;
    }
    let mut pending = Vec::new();
    let mut next = Some(tail);
    pending.extend(items.drain(..).filter(Value::holds_values));
    while let Some(value) = next.take().or_else(|| pending.pop()) {
        match value {
            Value::List(list) => {
                if let Some(mut segment) = Arc::into_inner(list.segment) {
                    pending.extend(segment.items.drain(..).filter(Value::holds_values));
                    next = Some(std::mem::take(&mut segment.tail));
                }
            }
            Value::Compound(term) => {
                if let Some(mut term) = Arc::into_inner(term) {
                    pending.extend(term.args.drain(..).filter(Value::holds_values));
                }
            }
            Value::Array(array) => {
                if let Some(contents) = Arc::into_inner(array.0) {
                    pending
                        .extend(contents.into_inner().items.drain(..).filter(Value::holds_values));
                }
            }
            _ => {}
        }
    }
}

impl From<Int> for Value {
    #[inline]
    fn from(int: Int) -> Value {
        Value::Int(int)
    }
}

impl From<i64> for Value {
    #[inline]
    fn from(word: i64) -> Value {
        Value::Int(word.into())
    }
}

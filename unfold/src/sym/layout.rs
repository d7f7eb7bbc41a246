//! Terms of a fixed shape, such as `state(A, B)`, taken apart into one variable for each field.
//!
//! A rule that takes `s(A, B)` apart and passes on `s(B, C)` has the layout `s(Leaf, Leaf)` there.
//! Its step is then run again on `s(X0, X1)`, and is a map from leaves to leaves with no term in it.
//!
//! A layout is only a guess. That the next step's arguments have it again is part of the guard, and
//! that a call's arguments have it is checked when they are taken apart.

use super::{Expr, Graph, Id, TRUE};
use rru_ir::program::Type;
use rru_ir::value::{Shape, Value};

/// Longer lists are left to planning at run time, which sees their real length.
const MAX_DEPTH: usize = 64;

#[derive(Clone, Debug, PartialEq)]
pub enum Layout {
    /// Any value.
    Leaf,
    /// A leaf that is an integer.
    Integer,
    /// This one value, which is no leaf.
    Fixed(Value),
    /// A list of just these elements. It is flat, so that nothing recurses on its length.
    List(Vec<Layout>),
    Term(Shape, Vec<Layout>),
}

impl Layout {
    /// The shape that a rule takes `whole` apart by, as far as `values`, which take its place in
    /// the next step, are built that way.
    pub fn infer(graph: &mut Graph, whole: Id, values: &[Id]) -> Layout {
        let tests: Vec<(Id, Shape)> = (graph.nodes.iter())
            .filter_map(|expr| match expr {
                Expr::Has(shape, of) => Some((*of, shape.clone())),
                _ => None,
            })
            .collect();
        Layout::infer_within(graph, &tests, whole, values, 0)
    }

    fn infer_within(
        graph: &mut Graph,
        tests: &[(Id, Shape)],
        whole: Id,
        values: &[Id],
        depth: usize,
    ) -> Layout {
        let mut values: Vec<Id> = values.iter().flat_map(|&id| graph.alternatives(id)).collect();
        let nil = graph.constant(Value::Nil);
        if depth > 0 && !values.is_empty() && values.iter().all(|&value| value == nil) {
            return Layout::Fixed(Value::Nil);
        }
        let shapes: Vec<_> = tests.iter().filter(|(of, _)| *of == whole).collect();
        let [(_, shape)] = shapes[..] else { return Layout::Leaf };
        // What is passed on unchanged keeps whatever shape it has.
        values.retain(|&value| value != whole);
        if depth == MAX_DEPTH || !values.iter().all(|&value| graph.has(shape, value) == TRUE) {
            return Layout::Leaf;
        }
        let field = |index| {
            let parts: Vec<Id> = values.iter().map(|&value| graph.field(index, value)).collect();
            let part = graph.field(index, whole);
            Layout::infer_within(graph, tests, part, &parts, depth + 1)
        };
        Layout::Term(shape.clone(), (0..shape.arity()).map(field).collect())
    }

    /// The layout of a short list, as one term for each cell.
    pub fn in_cells(items: &[Layout]) -> Layout {
        let cell = |rest, item: &Layout| Layout::Term(Shape::Cons, vec![item.clone(), rest]);
        items.iter().rfold(Layout::Fixed(Value::Nil), cell)
    }

    pub fn leaves(&self) -> usize {
        match self {
            Layout::Leaf | Layout::Integer => 1,
            Layout::Fixed(_) => 0,
            Layout::List(parts) | Layout::Term(_, parts) => parts.iter().map(Layout::leaves).sum(),
        }
    }

    /// The term whose leaves are the variables numbered from `next` on.
    pub fn of_variables(&self, graph: &mut Graph, next: &mut usize) -> Id {
        let mut of_all = |parts: &[Layout]| -> Vec<Id> {
            parts.iter().map(|part| part.of_variables(graph, next)).collect()
        };
        match self {
            Layout::Leaf | Layout::Integer => {
                let index = *next;
                *next += 1;
                graph.intern(Expr::Var { index, integer: *self == Layout::Integer })
            }
            Layout::Fixed(value) => graph.spelled_out(value),
            Layout::List(items) => {
                let items = of_all(items);
                let nil = graph.constant(Value::Nil);
                graph.list(&items, nil)
            }
            Layout::Term(shape, fields) => {
                let fields = of_all(fields);
                graph.build(shape.clone(), fields)
            }
        }
    }

    /// Adds the leaves of an expression, and gives the condition that it has this layout.
    pub fn split(&self, graph: &mut Graph, whole: Id, leaves: &mut Vec<Id>) -> Id {
        let mut conditions = Vec::new();
        match self {
            Layout::Leaf => leaves.push(whole),
            Layout::Integer => {
                leaves.push(whole);
                conditions.push(graph.is(Type::Integer, whole));
            }
            Layout::Fixed(value) => {
                let fixed = graph.spelled_out(value);
                conditions.push(graph.equal(whole, fixed));
            }
            Layout::List(items) => {
                let mut rest = whole;
                for item in items {
                    conditions.push(graph.has(&Shape::Cons, rest));
                    let head = graph.field(0, rest);
                    conditions.push(item.split(graph, head, leaves));
                    rest = graph.field(1, rest);
                }
                let nil = graph.constant(Value::Nil);
                conditions.push(graph.equal(rest, nil));
            }
            Layout::Term(shape, fields) => {
                conditions.push(graph.has(shape, whole));
                for (index, field) in fields.iter().enumerate() {
                    let part = graph.field(index, whole);
                    conditions.push(field.split(graph, part, leaves));
                }
            }
        }
        // From the last test back, so that each is put on top of a diagram and not below it.
        conditions.into_iter().rfold(TRUE, |later, condition| graph.and(condition, later))
    }

    /// Adds the leaves of a value, if it has this layout.
    pub fn flatten(&self, whole: &Value, leaves: &mut impl Extend<Value>) -> Option<()> {
        match self {
            Layout::Integer if whole.as_int().is_none() => return None,
            Layout::Leaf | Layout::Integer => leaves.extend([whole.clone()]),
            Layout::Fixed(value) if whole != value => return None,
            Layout::Fixed(_) => {}
            Layout::List(items) => {
                let mut elements = whole.elements();
                for item in items {
                    item.flatten(elements.next()?, leaves)?;
                }
                if elements.next().is_some() || *elements.end() != Value::Nil {
                    return None;
                }
            }
            Layout::Term(shape, _) if !whole.has_shape(shape) => return None,
            Layout::Term(_, fields) => {
                for (index, field) in fields.iter().enumerate() {
                    field.flatten(&whole.field(index)?, leaves)?;
                }
            }
        }
        Some(())
    }

    /// The value that has these leaves.
    pub fn assemble(&self, leaves: &mut impl Iterator<Item = Value>) -> Value {
        match self {
            Layout::Leaf | Layout::Integer => leaves.next().unwrap_or_default(),
            Layout::Fixed(value) => value.clone(),
            Layout::List(items) => {
                Value::list(items.iter().map(|item| item.assemble(leaves)).collect())
            }
            Layout::Term(shape, fields) => {
                Value::build(shape, fields.iter().map(|field| field.assemble(leaves)).collect())
            }
        }
    }
}

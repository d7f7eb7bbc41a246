//! Terms of a fixed shape, such as `state(A, B)`, taken apart into one variable for each field.
//!
//! A rule that takes `s(A, B)` apart and passes on `s(B, C)` has the layout `s(Leaf, Leaf)` there.
//! Its step is then run again on `s(X0, X1)`, and is a map from leaves to leaves with no term in it.

use super::{Expr, Graph, Id, TRUE};
use rru_ir::value::{Shape, Value};

/// Longer lists are left to planning at run time, which sees their real length.
const MAX_DEPTH: usize = 64;

#[derive(Clone, Debug, PartialEq)]
pub enum Layout {
    /// Any value.
    Leaf,
    /// The end of a list of a fixed length.
    Nil,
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
            return Layout::Nil;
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

    pub fn leaves(&self) -> usize {
        match self {
            Layout::Leaf => 1,
            Layout::Nil => 0,
            Layout::Term(_, fields) => fields.iter().map(Layout::leaves).sum(),
        }
    }

    /// The term whose leaves are the variables numbered from `next` on.
    pub fn of_variables(&self, graph: &mut Graph, next: &mut usize) -> Id {
        match self {
            Layout::Nil => graph.constant(Value::Nil),
            Layout::Leaf => {
                *next += 1;
                graph.var(*next - 1)
            }
            Layout::Term(shape, fields) => {
                let fields = fields.iter().map(|field| field.of_variables(graph, next)).collect();
                graph.build(shape.clone(), fields)
            }
        }
    }

    /// Adds the leaves of an expression, and gives the condition that it has this layout.
    pub fn split(&self, graph: &mut Graph, whole: Id, leaves: &mut Vec<Id>) -> Id {
        let (shape, fields) = match self {
            Layout::Term(shape, fields) => (shape, fields),
            Layout::Nil => {
                let nil = graph.constant(Value::Nil);
                return graph.equal(whole, nil);
            }
            Layout::Leaf => {
                leaves.push(whole);
                return TRUE;
            }
        };
        let mut fits = graph.has(shape, whole);
        for (index, field) in fields.iter().enumerate() {
            let part = graph.field(index, whole);
            let part_fits = field.split(graph, part, leaves);
            fits = graph.and(fits, part_fits);
        }
        fits
    }

    /// Adds the leaves of a value, if it has this layout.
    pub fn flatten(&self, whole: &Value, leaves: &mut impl Extend<Value>) -> Option<()> {
        match self {
            Layout::Nil if matches!(whole, Value::Nil) => {}
            Layout::Nil => return None,
            Layout::Leaf => leaves.extend([whole.clone()]),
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
            Layout::Nil => Value::Nil,
            Layout::Leaf => leaves.next().unwrap_or_default(),
            Layout::Term(shape, fields) => {
                Value::build(shape, fields.iter().map(|field| field.assemble(leaves)).collect())
            }
        }
    }
}

//! Terms of a fixed shape, such as `state(A, B)`, taken apart into one variable for each field.
//!
//! A rule that takes `s(A, B)` apart and passes on `s(B, C)` has the layout `s(Leaf, Leaf)` there.
//! Its step is then run again on `s(X0, X1)`, and is a map from leaves to leaves with no term in it.
//!
//! A layout is only a guess. That the next step's arguments have it again is part of the guard, and
//! that a call's arguments have it is checked when they are taken apart.
//!
//! The layouts of a call's arguments may refer to arrays. They are then followed by one layout for
//! the cells of each, in the order in which the arrays are first met.

use super::{Expr, FALSE, Graph, Id, TRUE};
use rru_ir::program::Type;
use rru_ir::value::{Array, Shape, Value};
use rustc_hash::FxHashSet;

/// Longer lists are left to planning at run time, which sees their real length.
const MAX_DEPTH: usize = 64;
/// A value is searched for arrays in at most so many parts.
const MAX_SEARCHED: usize = 1 << 16;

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
    /// The array with this number, which is no leaf. Arrays with different numbers are no aliases.
    Array(usize),
    /// The cells of an array, as a list.
    Cells(Vec<Layout>),
}

/// If not, the value may be kept beyond its call, and will stay as it is.
pub fn may_hold_array(value: &Value) -> bool {
    let mut pending = vec![value];
    for _ in 0..MAX_SEARCHED {
        match pending.pop() {
            None => return false,
            Some(Value::Array(_)) => break,
            Some(Value::Compound(term)) => pending.extend(&term.args),
            Some(Value::List(list)) => {
                let (items, rest) = list.run();
                pending.extend(items.iter().chain([rest]));
            }
            Some(_) => {}
        }
        if pending.len() > MAX_SEARCHED {
            break;
        }
    }
    true
}

impl Layout {
    /// The shape that a rule takes `whole` apart by, as far as `values`, which take its place in
    /// the next step, are built that way. `parts` are the expressions that the rule has come to: the
    /// graph also holds what is left of the calls that could not be followed.
    pub fn infer(graph: &mut Graph, parts: &[Id], whole: Id, values: &[Id]) -> Layout {
        let tests: Vec<(Id, Shape)> = (parts.iter())
            .filter_map(|&id| match &graph[id] {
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

    /// The shape of these values, if they are all short terms of one. A step that only indexes its
    /// call's result tests no shape, but its base cases show one.
    pub fn of_tuples(graph: &Graph, values: &[Id]) -> Layout {
        let shape = |id: Id| match &graph[id] {
            Expr::Build(shape, _) => Some(shape.clone()),
            Expr::Const(value) => value.shape(),
            _ => None,
        };
        let mut shapes = values.iter().flat_map(|&id| graph.alternatives(id)).map(shape);
        match shapes.next().flatten() {
            Some(first)
                if first.arity() <= MAX_DEPTH && shapes.all(|own| own.as_ref() == Some(&first)) =>
            {
                let fields = vec![Layout::Leaf; first.arity()];
                Layout::Term(first, fields)
            }
            _ => Layout::Leaf,
        }
    }

    /// The layout of a short list, as one term for each cell.
    pub fn in_cells(items: &[Layout]) -> Layout {
        let cell = |rest, item: &Layout| Layout::Term(Shape::Cons, vec![item.clone(), rest]);
        items.iter().rfold(Layout::Fixed(Value::Nil), cell)
    }

    pub fn leaves(&self) -> usize {
        match self {
            Layout::Leaf | Layout::Integer => 1,
            Layout::Fixed(_) | Layout::Array(_) => 0,
            Layout::List(parts) | Layout::Term(_, parts) | Layout::Cells(parts) => {
                parts.iter().map(Layout::leaves).sum()
            }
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
            Layout::Array(number) => graph.array(*number),
            Layout::List(items) | Layout::Cells(items) => {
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
            Layout::Leaf | Layout::Integer if graph.holds_array(whole) => {
                leaves.push(graph.int(0));
                conditions.push(FALSE);
            }
            Layout::Leaf => leaves.push(whole),
            Layout::Integer => {
                leaves.push(whole);
                conditions.push(graph.is(Type::Integer, whole));
            }
            Layout::Fixed(value) => {
                let fixed = graph.spelled_out(value);
                conditions.push(graph.equal(whole, fixed));
            }
            Layout::Array(number) => {
                conditions.push(if graph.array(*number) == whole { TRUE } else { FALSE });
            }
            Layout::List(items) | Layout::Cells(items) => {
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

    /// Adds the leaves of a call's arguments, if they have these layouts, and gives their arrays.
    pub fn flatten_all(
        layouts: &[Layout],
        args: &[Value],
        leaves: &mut impl Extend<Value>,
    ) -> Option<Vec<Array>> {
        let mut arrays = Vec::new();
        for (layout, arg) in layouts.iter().zip(args) {
            layout.flatten_among(arg, leaves, &mut arrays)?;
        }
        for (number, layout) in layouts.iter().skip(args.len()).enumerate() {
            let Layout::Cells(cells) = layout else { break };
            let array = arrays.get(number).filter(|array| array.len() == cells.len())?;
            for (cell, value) in cells.iter().zip(array.to_vec()) {
                cell.flatten_among(&value, leaves, &mut arrays)?;
            }
        }
        let distinct: FxHashSet<usize> = arrays.iter().map(Array::id).collect();
        (distinct.len() == arrays.len()).then_some(arrays)
    }

    /// Adds the leaves of a value, if it has this layout, which refers to no array.
    #[inline]
    pub fn flatten(&self, whole: &Value, leaves: &mut impl Extend<Value>) -> Option<()> {
        self.flatten_among(whole, leaves, &mut Vec::new())
    }

    /// `arrays` are those that have been met.
    fn flatten_among(
        &self,
        whole: &Value,
        leaves: &mut impl Extend<Value>,
        arrays: &mut Vec<Array>,
    ) -> Option<()> {
        match self {
            Layout::Array(number) => {
                let Value::Array(array) = whole else { return None };
                match arrays.get(*number) {
                    Some(met) if met.id() != array.id() => return None,
                    Some(_) => {}
                    None => arrays.push(array.clone()),
                }
            }
            Layout::Integer if whole.as_int().is_none() => return None,
            Layout::Leaf | Layout::Integer => leaves.extend([whole.clone()]),
            Layout::Fixed(value) if whole != value => return None,
            Layout::Fixed(_) => {}
            Layout::List(items) | Layout::Cells(items) => {
                let mut elements = whole.elements();
                for item in items {
                    item.flatten_among(elements.next()?, leaves, arrays)?;
                }
                if elements.next().is_some() || *elements.end() != Value::Nil {
                    return None;
                }
            }
            Layout::Term(shape, _) if !whole.has_shape(shape) => return None,
            Layout::Term(_, fields) => {
                for (index, field) in fields.iter().enumerate() {
                    field.flatten_among(&whole.field(index)?, leaves, arrays)?;
                }
            }
        }
        Some(())
    }

    /// The value that has these leaves.
    pub fn assemble(&self, leaves: &mut impl Iterator<Item = Value>) -> Value {
        self.assemble_among(leaves, &[])
    }

    /// The same, where it refers to these arrays.
    pub fn assemble_among(
        &self,
        leaves: &mut impl Iterator<Item = Value>,
        arrays: &[Array],
    ) -> Value {
        let mut of_all = |parts: &[Layout]| -> Vec<Value> {
            parts.iter().map(|part| part.assemble_among(leaves, arrays)).collect()
        };
        match self {
            Layout::Leaf | Layout::Integer => leaves.next().unwrap_or_default(),
            Layout::Fixed(value) => value.clone(),
            Layout::List(items) | Layout::Cells(items) => Value::list(of_all(items)),
            Layout::Term(shape, fields) => Value::build(shape, of_all(fields)),
            Layout::Array(number) => arrays[*number].clone().into(),
        }
    }
}

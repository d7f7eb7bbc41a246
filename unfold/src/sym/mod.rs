//! Symbolic values: what a rule computes, free of how it was spelled.
//!
//! Expressions are shared in a flat graph, children first. Arithmetic is on integers only: the
//! condition under which a route is taken says that its operands are integers and its divisors are
//! not zero. Off that route an expression may be undefined, and an undefined test is false.

mod affine;
mod arithmetic;
mod evaluate;
mod execute;
mod layout;
mod logic;
mod residues;
mod show;

pub use evaluate::{Evaluator, Stuck};
pub use execute::{Call, Execution, Outcome};
pub use layout::Layout;
pub use rru_ir::report::Obstacle;

use rru_ir::arith::{BinaryOp, UnaryOp};
use rru_ir::int::Int;
use rru_ir::source::Span;
use rru_ir::value::{Shape, Value};
use rru_ir::{index, program::Type};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};
use std::collections::BTreeSet;

index!(Id);

pub const FALSE: Id = Id(0);
pub const TRUE: Id = Id(1);

/// Past this many nodes, conditions are no longer combined and the graph is of no use.
const MAX_NODES: usize = 400_000;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    Const(Value),
    Var {
        index: usize,
        integer: bool,
    },
    Unary(UnaryOp, Id),
    Binary(BinaryOp, Id, Id),
    /// A condition, the value if it holds, and the value if not.
    Select(Id, Id, Id),
    Build(Shape, Vec<Id>),
    Field(usize, Id),
    /// This and the next three are tests. They appear only under `Decide`.
    Less(Id, Id),
    Equal(Id, Id),
    Is(Type, Id),
    Has(Shape, Id),
    /// This and `Decide` are conditions: a binary decision diagram, ordered by the ids of its tests.
    Truth(bool),
    Decide(Id, Id, Id),
}

#[derive(Clone)]
pub struct Graph {
    nodes: Vec<Expr>,
    integers: Vec<bool>,
    ids: FxHashMap<Expr, Id>,
    choices: FxHashMap<(Id, Id, Id), Id>,
    spans: FxHashMap<Id, Span>,
}

impl Expr {
    pub fn children(&self) -> SmallVec<[Id; 3]> {
        self.clone().children_mut().into_iter().map(|child| *child).collect()
    }

    fn children_mut(&mut self) -> SmallVec<[&mut Id; 3]> {
        use Expr::*;
        match self {
            Const(_) | Var { .. } | Truth(_) => smallvec![],
            Unary(_, a) | Field(_, a) | Is(_, a) | Has(_, a) => smallvec![a],
            Binary(_, a, b) | Less(a, b) | Equal(a, b) => smallvec![a, b],
            Select(a, b, c) | Decide(a, b, c) => smallvec![a, b, c],
            Build(_, fields) => fields.iter_mut().collect(),
        }
    }
}

impl Default for Graph {
    fn default() -> Graph {
        let (ids, choices, spans) = Default::default();
        let mut graph = Graph { nodes: Vec::new(), integers: Vec::new(), ids, choices, spans };
        graph.intern(Expr::Truth(false));
        graph.intern(Expr::Truth(true));
        graph
    }
}

impl PartialEq for Graph {
    fn eq(&self, other: &Graph) -> bool {
        self.nodes == other.nodes
    }
}

impl std::ops::Index<Id> for Graph {
    type Output = Expr;
    fn index(&self, id: Id) -> &Expr {
        &self.nodes[id.index()]
    }
}

impl Graph {
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    /// Whether the budget ran out. Nothing built since then can be trusted.
    pub fn is_exhausted(&self) -> bool {
        self.nodes.len() + self.choices.len() > MAX_NODES
    }

    fn intern(&mut self, expr: Expr) -> Id {
        if let Some(&id) = self.ids.get(&expr) {
            return id;
        }
        let id = Id(self.nodes.len() as u32);
        self.integers.push(match expr {
            Expr::Const(Value::Int(_)) | Expr::Unary(..) | Expr::Binary(..) => true,
            Expr::Var { integer, .. } => integer,
            Expr::Select(_, yes, no) => self.is_integer(yes) && self.is_integer(no),
            _ => false,
        });
        self.nodes.push(expr.clone());
        self.ids.insert(expr, id);
        id
    }

    /// Whether the expression is an integer wherever it is defined.
    pub fn is_integer(&self, id: Id) -> bool {
        self.integers[id.index()]
    }

    pub fn span(&self, id: Id) -> Option<&Span> {
        self.spans.get(&id)
    }

    fn place(&mut self, id: Id, span: Option<Span>) {
        if let (Some(span), false) = (span, matches!(self[id], Expr::Const(_) | Expr::Var { .. })) {
            self.spans.entry(id).or_insert(span);
        }
    }

    pub fn constant(&mut self, value: Value) -> Id {
        self.intern(Expr::Const(value))
    }

    pub fn int(&mut self, int: impl Into<Int>) -> Id {
        self.constant(Value::Int(int.into()))
    }

    pub fn as_int(&self, id: Id) -> Option<&Int> {
        match &self[id] {
            Expr::Const(value) => value.as_int(),
            _ => None,
        }
    }

    pub fn var(&mut self, index: usize) -> Id {
        self.intern(Expr::Var { index, integer: false })
    }

    pub fn integer_var(&mut self, index: usize) -> Id {
        self.intern(Expr::Var { index, integer: true })
    }

    pub fn as_var(&self, id: Id) -> Option<usize> {
        match self[id] {
            Expr::Var { index, .. } => Some(index),
            _ => None,
        }
    }

    pub fn select(&mut self, condition: Id, yes: Id, no: Id) -> Id {
        match condition {
            FALSE => no,
            _ if condition == TRUE || yes == no => yes,
            _ => self.intern(Expr::Select(condition, yes, no)),
        }
    }

    /// The values that a tree of selections chooses among.
    pub fn alternatives(&self, id: Id) -> Vec<Id> {
        let (mut seen, mut found, mut pending) = (FxHashSet::default(), Vec::new(), vec![id]);
        while let Some(id) = pending.pop() {
            match self[id] {
                _ if !seen.insert(id) => {}
                Expr::Select(_, yes, no) => pending.extend([no, yes]),
                _ => found.push(id),
            }
        }
        found
    }

    pub fn build(&mut self, shape: Shape, fields: Vec<Id>) -> Id {
        self.intern(Expr::Build(shape, fields))
    }

    pub fn field(&mut self, index: usize, of: Id) -> Id {
        match self[of].clone() {
            Expr::Build(_, fields) if index < fields.len() => fields[index],
            Expr::Const(value) if value.field(index).is_some() => {
                self.constant(value.field(index).unwrap_or_default())
            }
            Expr::Select(condition, yes, no) if self.is_shallow_choice(of) => {
                let (yes, no) = (self.field(index, yes), self.field(index, no));
                self.select(condition, yes, no)
            }
            _ => self.intern(Expr::Field(index, of)),
        }
    }

    /// Whether a tree of selections is small enough to push a test or a field through.
    fn is_shallow_choice(&self, id: Id) -> bool {
        let mut pending = vec![id];
        for _ in 0..64 {
            match pending.pop().map(|id| &self[id]) {
                None => return true,
                Some(&Expr::Select(_, yes, no)) => pending.extend([yes, no]),
                Some(_) => {}
            }
        }
        false
    }

    /// These expressions and all below them, children first.
    pub fn reachable(&self, roots: &[Id]) -> Vec<Id> {
        let (mut seen, mut pending) = (FxHashSet::default(), roots.to_vec());
        while let Some(id) = pending.pop() {
            if seen.insert(id) {
                pending.extend(self[id].children());
            }
        }
        let mut order: Vec<Id> = seen.into_iter().collect();
        order.sort_unstable();
        order
    }

    /// The variables that these expressions read.
    pub fn reads(&self, roots: &[Id]) -> BTreeSet<usize> {
        self.reachable(roots).into_iter().filter_map(|id| self.as_var(id)).collect()
    }

    /// For each expression, whether it reads one of these variables.
    pub fn readers(&self, vars: &[usize]) -> Vec<bool> {
        let mut reads = Vec::with_capacity(self.size());
        for expr in &self.nodes {
            reads.push(match expr {
                Expr::Var { index, .. } => vars.contains(index),
                _ => expr.children().iter().any(|child| reads[child.index()]),
            });
        }
        reads
    }

    /// Rebuilds and simplifies expressions with some parts replaced. A test is replaced by a
    /// condition.
    pub fn rewrite(
        &mut self,
        roots: &[Id],
        replace: impl FnMut(&mut Graph, Id) -> Option<Id>,
    ) -> Vec<Id> {
        self.rebuild(roots, replace, |_, _| None)
    }

    /// The same, where `improve` also sees each part once it is rebuilt.
    fn rebuild(
        &mut self,
        roots: &[Id],
        mut replace: impl FnMut(&mut Graph, Id) -> Option<Id>,
        improve: fn(&mut Graph, Id) -> Option<Id>,
    ) -> Vec<Id> {
        let mut new = FxHashMap::default();
        for id in self.reachable(roots) {
            let rebuilt = replace(self, id).unwrap_or_else(|| {
                let mut expr = self[id].clone();
                expr.children_mut().into_iter().for_each(|child| *child = new[child]);
                let simple = self.simplify(expr);
                improve(self, simple).unwrap_or(simple)
            });
            self.place(rebuilt, self.span(id).cloned());
            new.insert(id, rebuilt);
        }
        roots.iter().map(|root| new[root]).collect()
    }

    /// Replaces, all at once, the variables for which `value` has an expression.
    pub fn substitute(&mut self, roots: &[Id], value: impl Fn(usize) -> Option<Id>) -> Vec<Id> {
        self.rewrite(roots, |graph, id| value(graph.as_var(id)?))
    }

    fn simplify(&mut self, expr: Expr) -> Id {
        match expr {
            Expr::Unary(op, a) => self.unary(op, a),
            Expr::Binary(op, a, b) => self.binary(op, a, b),
            Expr::Select(condition, yes, no) => self.select(condition, yes, no),
            Expr::Field(index, of) => self.field(index, of),
            Expr::Less(a, b) => self.less(a, b),
            Expr::Equal(a, b) => self.equal(a, b),
            Expr::Is(kind, a) => self.is(kind, a),
            Expr::Has(shape, a) => self.has(&shape, a),
            Expr::Decide(test, yes, no) => self.choose(test, yes, no),
            Expr::Const(_) | Expr::Var { .. } | Expr::Truth(_) | Expr::Build(..) => {
                self.intern(expr)
            }
        }
    }

    /// A graph of only these expressions, whose ids are updated.
    pub fn extract<'r>(&self, roots: impl IntoIterator<Item = &'r mut Id>) -> Graph {
        let roots: Vec<&mut Id> = roots.into_iter().collect();
        let (mut graph, mut new) = (Graph::default(), FxHashMap::default());
        for id in self.reachable(&roots.iter().map(|root| **root).collect::<Vec<_>>()) {
            let mut expr = self[id].clone();
            expr.children_mut().into_iter().for_each(|child| *child = new[child]);
            let copy = graph.intern(expr);
            graph.place(copy, self.span(id).cloned());
            new.insert(id, copy);
        }
        roots.into_iter().for_each(|root| *root = new[root]);
        graph
    }
}

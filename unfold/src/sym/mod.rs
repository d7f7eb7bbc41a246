//! Symbolic values: what a rule computes, free of how it was spelled.
//!
//! [`Execution`] runs a step on variables in place of values. Two clauses with a cut, or one
//! if-then-else, `X /\ 1` or `X mod 2`, all come to the same expression:
//!
//! ```text
//! step(X, Y) :- X /\ 1 =:= 1, !, Y is 3*X + 1.          Y = Select(X mod 2 = 0,
//! step(X, Y) :- Y is X >> 1.                                       X div 2, X*3 + 1)
//! ```
//!
//! Expressions are shared in a flat [`Graph`], children first, so equal expressions have equal ids.
//! Each constructor simplifies what it builds.
//!
//! Arithmetic is on integers only: the condition under which a route is taken says that its
//! operands are integers and its divisors are not zero. Off that route an expression may be
//! undefined, and an undefined test is false. A simplification keeps an expression's value wherever
//! it had one.

mod affine;
mod arithmetic;
mod bounds;
mod evaluate;
mod execute;
mod layout;
mod logic;
mod residues;
mod rewrite;
mod show;
mod store;
mod terms;
#[cfg(test)]
mod tests;

pub use evaluate::{Evaluator, Stuck};
pub use execute::{
    Access, Call, Execution, Extent, MAX_CELLS, OnFailure, Outcome, Skipped, Trends,
};
pub use layout::{Layout, may_hold_array};
pub use rru_ir::report::Obstacle;

use crate::budget;
use rru_ir::arith::{BinaryOp, UnaryOp};
use rru_ir::int::Int;
use rru_ir::source::Span;
use rru_ir::value::{Shape, Value};
use rru_ir::{index, program::Type};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};
use std::collections::BTreeSet;
use std::sync::Arc;

index!(
    /// An expression or a condition of one [`Graph`]. It is greater than the ids of its parts.
    Id
);

pub const FALSE: Id = Id(0);
pub const TRUE: Id = Id(1);

/// A graph is exhausted past this many nodes and remembered results, which bounds its memory.
const MAX_ENTRIES: usize = 400_000;
/// The nodes of a tree of selections that a test or a field is pushed through.
const MAX_SHALLOW_CHOICE: usize = 64;
/// What it costs, in units of the budget, to add a node.
const NODE_COST: u64 = 3;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    Const(Value),
    Var {
        index: usize,
        /// Whether it is known to hold an integer.
        integer: bool,
    },
    Unary(UnaryOp, Id),
    Binary(BinaryOp, Id, Id),
    /// An entry of a constant table. It is defined where the index, from 0, is within the table.
    Lookup(Arc<[Int]>, Id),
    /// A condition, the value if it holds, and the value if not.
    Select(Id, Id, Id),
    Build(Shape, Vec<Id>),
    Field(usize, Id),
    /// An array, by its number in a store. No finished step has one.
    Array(usize),
    /// This and the next three are tests. They appear only under `Decide`.
    Less(Id, Id),
    Equal(Id, Id),
    Is(Type, Id),
    Has(Shape, Id),
    /// This and `Decide` are conditions: a binary decision diagram, ordered by the ids of its tests.
    Truth(bool),
    /// A test, the condition if it holds, and the condition if not.
    Decide(Id, Id, Id),
}

/// A set of expressions that share their parts.
#[derive(Clone)]
pub struct Graph {
    nodes: Vec<Expr>,
    /// For each node, whether it is an integer wherever it is defined.
    integers: Vec<bool>,
    /// The nodes that have an array among their parts.
    holders: FxHashSet<Id>,
    ids: FxHashMap<Expr, Id>,
    /// What choosing by a condition between two conditions, or two terms, has come to.
    choices: FxHashMap<(Id, Id, Id), Id>,
    /// The conditions under which two terms are equal.
    equalities: FxHashMap<(Id, Id), Id>,
    spans: FxHashMap<Id, Span>,
    over_budget: bool,
}

impl Expr {
    pub fn children(&self) -> SmallVec<[Id; 3]> {
        use Expr::*;
        match *self {
            Const(_) | Var { .. } | Array(_) | Truth(_) => smallvec![],
            Unary(_, a) | Lookup(_, a) | Field(_, a) | Is(_, a) | Has(_, a) => smallvec![a],
            Binary(_, a, b) | Less(a, b) | Equal(a, b) => smallvec![a, b],
            Select(a, b, c) | Decide(a, b, c) => smallvec![a, b, c],
            Build(_, ref fields) => SmallVec::from_slice(fields),
        }
    }

    /// The same operation on other operands.
    fn map_children(&self, new: impl Fn(Id) -> Id) -> Expr {
        use Expr::*;
        match *self {
            Const(_) | Var { .. } | Array(_) | Truth(_) => self.clone(),
            Unary(op, a) => Unary(op, new(a)),
            Binary(op, a, b) => Binary(op, new(a), new(b)),
            Lookup(ref entries, index) => Lookup(entries.clone(), new(index)),
            Select(condition, yes, no) => Select(new(condition), new(yes), new(no)),
            Build(ref shape, ref fields) => {
                Build(shape.clone(), fields.iter().copied().map(new).collect())
            }
            Field(index, of) => Field(index, new(of)),
            Less(a, b) => Less(new(a), new(b)),
            Equal(a, b) => Equal(new(a), new(b)),
            Is(kind, a) => Is(kind, new(a)),
            Has(ref shape, a) => Has(shape.clone(), new(a)),
            Decide(test, yes, no) => Decide(new(test), new(yes), new(no)),
        }
    }
}

impl Default for Graph {
    fn default() -> Graph {
        let truths = [Expr::Truth(false), Expr::Truth(true)];
        Graph {
            nodes: truths.to_vec(),
            integers: vec![false; truths.len()],
            holders: FxHashSet::default(),
            ids: truths.into_iter().zip([FALSE, TRUE]).collect(),
            choices: FxHashMap::default(),
            equalities: FxHashMap::default(),
            spans: FxHashMap::default(),
            over_budget: false,
        }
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

/// Counts work that only reads a graph, and so is always finished. Whatever next builds on the
/// graph finds that the budget has run out.
fn count_reading(units: usize) {
    _ = budget::spend_time(units as u64);
}

impl Graph {
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    /// Whether it has outgrown its size or its time. Conditions are then no longer combined, so
    /// nothing built since can be trusted: ask this before using any result.
    pub fn is_exhausted(&self) -> bool {
        let entries = self.nodes.len() + self.choices.len() + self.equalities.len();
        self.over_budget || entries > MAX_ENTRIES
    }

    fn spend(&mut self, units: u64) {
        self.over_budget |= budget::spend_time(units).is_none();
    }

    /// The id of exactly this expression, without simplifying it.
    fn intern(&mut self, expr: Expr) -> Id {
        if let Some(&id) = self.ids.get(&expr) {
            self.spend(1);
            return id;
        }
        self.spend(NODE_COST);
        let id = Id(self.nodes.len() as u32);
        self.integers.push(match expr {
            Expr::Const(Value::Int(_)) | Expr::Unary(..) | Expr::Binary(..) | Expr::Lookup(..) => {
                true
            }
            Expr::Var { integer, .. } => integer,
            Expr::Select(_, yes, no) => self.is_integer(yes) && self.is_integer(no),
            _ => false,
        });
        let has_holder = || expr.children().iter().any(|part| self.holders.contains(part));
        if matches!(expr, Expr::Array(_)) || !self.holders.is_empty() && has_holder() {
            self.holders.insert(id);
        }
        self.nodes.push(expr.clone());
        self.ids.insert(expr, id);
        id
    }

    /// Whether the expression is an integer wherever it is defined.
    pub fn is_integer(&self, id: Id) -> bool {
        self.integers[id.index()]
    }

    /// The first place in the source that computes it.
    pub fn span(&self, id: Id) -> Option<&Span> {
        self.spans.get(&id)
    }

    /// Gives an expression a place in the source, unless it has one.
    pub fn place(&mut self, id: Id, span: Option<Span>) {
        let is_computed = !matches!(self[id], Expr::Const(_) | Expr::Var { .. });
        if is_computed && let Some(span) = span {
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

    /// The value `yes` if the condition holds, and otherwise the value `no`.
    pub fn select(&mut self, condition: Id, yes: Id, no: Id) -> Id {
        match condition {
            FALSE => no,
            _ if condition == TRUE || yes == no => yes,
            _ => self.intern(Expr::Select(condition, yes, no)),
        }
    }

    /// The values that a tree of selections chooses among.
    pub fn alternatives(&self, id: Id) -> Vec<Id> {
        if !matches!(self[id], Expr::Select(..)) {
            return vec![id];
        }
        let mut seen = FxHashSet::default();
        let mut found = Vec::new();
        let mut pending = vec![id];
        while let Some(id) = pending.pop() {
            match self[id] {
                _ if !seen.insert(id) => {}
                Expr::Select(_, yes, no) => pending.extend([no, yes]),
                _ => found.push(id),
            }
        }
        count_reading(seen.len());
        found
    }

    /// Whether a tree of selections is small enough to push a test or a field through.
    fn is_shallow_choice(&self, id: Id) -> bool {
        let mut pending = vec![id];
        for _ in 0..MAX_SHALLOW_CHOICE {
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
        let mut seen = FxHashSet::default();
        let mut pending = roots.to_vec();
        while let Some(id) = pending.pop() {
            if seen.insert(id) {
                pending.extend(self[id].children());
            }
        }
        count_reading(seen.len());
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
        count_reading(self.size() / 4);
        let vars: FxHashSet<usize> = vars.iter().copied().collect();
        let mut reads = Vec::with_capacity(self.size());
        for expr in &self.nodes {
            reads.push(match expr {
                Expr::Var { index, .. } => vars.contains(index),
                _ => expr.children().iter().any(|child| reads[child.index()]),
            });
        }
        reads
    }
}

//! Expressions rebuilt with some parts replaced.
//!
//! Rebuilding goes through the constructors, so it simplifies: `Select(N < 1, A, A + N)` with 3 for
//! `N` is `A + 3`. Children have smaller ids than their parents, so one pass in order of id does it,
//! without recursion.

use super::{Expr, Graph, Id};
use rustc_hash::FxHashMap;

impl Graph {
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
    pub(super) fn rebuild(
        &mut self,
        roots: &[Id],
        mut replace: impl FnMut(&mut Graph, Id) -> Option<Id>,
        improve: fn(&mut Graph, Id) -> Option<Id>,
    ) -> Vec<Id> {
        let mut new = FxHashMap::default();
        for id in self.reachable(roots) {
            let rebuilt = replace(self, id).unwrap_or_else(|| {
                let simple = self.simplify(self[id].map_children(|child| new[&child]));
                improve(self, simple).unwrap_or(simple)
            });
            if rebuilt != id {
                self.place(rebuilt, self.span(id).cloned());
            }
            new.insert(id, rebuilt);
        }
        roots.iter().map(|root| new[root]).collect()
    }

    /// Replaces, all at once, the variables for which `value` has an expression.
    pub fn substitute(&mut self, roots: &[Id], value: impl Fn(usize) -> Option<Id>) -> Vec<Id> {
        self.rewrite(roots, |graph, id| value(graph.as_var(id)?))
    }

    /// Copies expressions of another graph, with these values for its variables.
    pub(super) fn import(&mut self, other: &Graph, roots: &[Id], values: &[Id]) -> Vec<Id> {
        let mut new = FxHashMap::default();
        for id in other.reachable(roots) {
            let copy = match other.as_var(id) {
                Some(var) => values[var],
                None => self.simplify(other[id].map_children(|child| new[&child])),
            };
            self.place(copy, other.span(id).cloned());
            new.insert(id, copy);
        }
        roots.iter().map(|root| new[root]).collect()
    }

    /// Builds an expression by its constructor. A test becomes a condition, so that is what the
    /// `Decide` above it is given.
    fn simplify(&mut self, expr: Expr) -> Id {
        match expr {
            Expr::Unary(op, a) => self.unary(op, a),
            Expr::Binary(op, a, b) => self.binary(op, a, b),
            Expr::Lookup(entries, index) => self.look_up(entries, index),
            Expr::Select(condition, yes, no) => self.select(condition, yes, no),
            Expr::Field(index, of) => self.field(index, of),
            Expr::Less(a, b) => self.less(a, b),
            Expr::Equal(a, b) => self.equal(a, b),
            Expr::Is(kind, a) => self.is(kind, a),
            Expr::Has(shape, a) => self.has(&shape, a),
            Expr::Decide(condition, yes, no) => self.choose(condition, yes, no),
            Expr::Const(_) | Expr::Var { .. } | Expr::Truth(_) => self.intern(expr),
            Expr::Build(..) | Expr::Array(_) => self.intern(expr),
        }
    }

    /// A graph of only these expressions, whose ids are updated.
    pub fn extract<'r>(&self, roots: impl IntoIterator<Item = &'r mut Id>) -> Graph {
        let roots: Vec<&mut Id> = roots.into_iter().collect();
        let old_roots: Vec<Id> = roots.iter().map(|root| **root).collect();
        let mut graph = Graph::default();
        let mut new = FxHashMap::default();
        // Copying in order of id keeps the order of the tests, on which the conditions rest.
        for id in self.reachable(&old_roots) {
            let copy = graph.intern(self[id].map_children(|child| new[&child]));
            graph.place(copy, self.span(id).cloned());
            new.insert(id, copy);
        }
        for root in roots {
            *root = new[root];
        }
        // A copy is exact even if time ran out while it was made, and no better than its original.
        graph.over_budget = self.is_exhausted();
        graph
    }
}

//! Expressions as formulas for people, with the source's own operations put back.
//!
//! The graph holds `A // B` as a selection on signs between two `div`s. That is shown as `A // B`.

use super::{Expr, FALSE, Graph, Id, TRUE};
use rru_ir::arith::{BinaryOp, Comparison, UnaryOp};
use rru_ir::int::Int;
use rru_ir::program::Type;
use rru_ir::report::Formula;

/// Shared parts are written out each time, so a formula is cut short after this many of them.
const MAX_PARTS: usize = 40;

struct FormulaBuilder<'a> {
    graph: &'a Graph,
    names: &'a [String],
    parts: usize,
}

impl Graph {
    /// An expression or a condition. Tests that a value is an integer are left out.
    pub fn formula(&self, id: Id, names: &[String]) -> Formula {
        *FormulaBuilder { graph: self, names, parts: 0 }.of(id)
    }

    fn as_negation(&self, id: Id) -> Option<Id> {
        match self[id] {
            Expr::Binary(BinaryOp::Mul, a, b) if self.as_int(b) == Some(&(-1).into()) => Some(a),
            _ => None,
        }
    }

    /// The operation that rounds toward zero, if a selection is between its two cases.
    fn as_toward_zero(&self, mirrored: Id, direct: Id) -> Option<(BinaryOp, Id, Id)> {
        let Expr::Binary(op, a, b) = self[direct] else { return None };
        let Expr::Binary(same, negated, by) = self[self.as_negation(mirrored)?] else {
            return None;
        };
        let is_mirror = (same, by) == (op, b)
            && (self.as_negation(negated) == Some(a) || self.as_int(a).is_some());
        match op {
            BinaryOp::Div if is_mirror => Some((BinaryOp::Quot, a, b)),
            BinaryOp::Mod if is_mirror => Some((BinaryOp::Rem, a, b)),
            _ => None,
        }
    }

    /// The test of a condition that has only one, and whether the condition is that it holds.
    fn as_single_test(&self, condition: Id) -> Option<(&Expr, bool)> {
        match self[condition] {
            Expr::Decide(test, TRUE, FALSE) => Some((&self[test], true)),
            Expr::Decide(test, FALSE, TRUE) => Some((&self[test], false)),
            _ => None,
        }
    }
}

impl FormulaBuilder<'_> {
    fn of(&mut self, id: Id) -> Box<Formula> {
        let graph = self.graph;
        if !matches!(graph[id], Expr::Const(_) | Expr::Var { .. }) {
            self.parts += 1;
            if self.parts > MAX_PARTS {
                return Formula::Elided.into();
            }
        }
        Box::new(match graph[id] {
            Expr::Const(ref value) => Formula::Value(value.clone()),
            Expr::Var { index, .. } => {
                self.names.get(index).map_or(Formula::Elided, |name| Formula::Var(name.clone()))
            }
            Expr::Unary(op, a) => Formula::Unary(op, self.of(a)),
            Expr::Binary(op, a, b) => self.binary(id, op, a, b),
            Expr::Lookup(_, index) => Formula::Entry(self.of(index)),
            Expr::Select(condition, yes, no) => self.selection(condition, yes, no),
            Expr::Build(ref shape, ref fields) => {
                Formula::Build(shape.clone(), fields.iter().map(|&field| *self.of(field)).collect())
            }
            Expr::Field(index, of) => Formula::Field(index, self.of(of)),
            Expr::Less(a, b) => Formula::Compare(Comparison::Lt, self.of(a), self.of(b)),
            Expr::Equal(a, b) => Formula::Same(self.of(a), self.of(b)),
            Expr::Is(kind, a) => Formula::Is(kind, self.of(a)),
            Expr::Has(_, a) => Formula::Is(Type::Compound, self.of(a)),
            Expr::Array(_) => Formula::Elided,
            Expr::Truth(holds) => Formula::Truth(holds),
            Expr::Decide(test, yes, no) => self.condition(test, yes, no),
        })
    }

    fn binary(&mut self, id: Id, op: BinaryOp, a: Id, b: Id) -> Formula {
        let graph = self.graph;
        let constant = graph.as_int(b);
        let on_bits = constant.and_then(Int::exact_log2).zip(graph.span(id));
        match (op, constant) {
            _ if graph.as_negation(id).is_some() => Formula::Unary(UnaryOp::Neg, self.of(a)),
            (BinaryOp::Add, Some(int)) if int.is_negative() => {
                Formula::binary(BinaryOp::Sub, *self.of(a), Formula::int(int.abs()))
            }
            (BinaryOp::Mul | BinaryOp::Div | BinaryOp::Mod, _)
                if let Some((bits, span)) = on_bits =>
            {
                Formula::PowerOfTwo { op, operand: self.of(a), bits, span: span.clone() }
            }
            (BinaryOp::Mul, Some(_)) => Formula::Binary(op, self.of(b), self.of(a)),
            _ => Formula::Binary(op, self.of(a), self.of(b)),
        }
    }

    fn selection(&mut self, condition: Id, yes: Id, no: Id) -> Formula {
        let graph = self.graph;
        if let Some((op, a, b)) = graph.as_toward_zero(yes, no) {
            return Formula::Binary(op, self.of(a), self.of(b));
        }
        if let Some((&Expr::Less(a, b), holds)) = graph.as_single_test(condition) {
            let (if_less, otherwise) = if holds { (yes, no) } else { (no, yes) };
            let is_sign = graph.as_int(b).is_some_and(Int::is_zero);
            if (if_less, otherwise) == (a, b) {
                return Formula::Binary(BinaryOp::Min, self.of(a), self.of(b));
            } else if (if_less, otherwise) == (b, a) {
                return Formula::Binary(BinaryOp::Max, self.of(a), self.of(b));
            } else if is_sign && otherwise == a && graph.as_negation(if_less) == Some(a) {
                return Formula::Unary(UnaryOp::Abs, self.of(a));
            }
        }
        Formula::If(self.of(condition), self.of(yes), self.of(no))
    }

    fn condition(&mut self, test: Id, yes: Id, no: Id) -> Formula {
        if matches!(self.graph[test], Expr::Is(Type::Integer, _)) {
            return *self.of(yes);
        }
        let holds = self.of(test);
        let fails = || Box::new(Formula::Not(holds.clone()));
        match (*self.of(yes), *self.of(no)) {
            (Formula::Truth(true), Formula::Truth(false)) => *holds,
            (Formula::Truth(false), Formula::Truth(true)) => *fails(),
            (Formula::Truth(both), Formula::Truth(_)) => Formula::Truth(both),
            (rest, Formula::Truth(false)) => Formula::And(holds, rest.into()),
            (Formula::Truth(false), rest) => Formula::And(fails(), rest.into()),
            (Formula::Truth(true), rest) => Formula::Or(holds, rest.into()),
            (rest, Formula::Truth(true)) => Formula::Or(fails(), rest.into()),
            (yes, no) => Formula::If(holds, yes.into(), no.into()),
        }
    }
}

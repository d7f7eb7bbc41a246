//! CLP(FD) as forward arithmetic: a test when all is known, and otherwise solved for one unknown.

use super::{Back, Builder, Route};
use crate::arith::Named;
use crate::check::draft::Flaw;
use crate::check::tree::{Bindings, Kind, Tree};
use rru_ir::arith::{BinaryOp, Comparison, UnaryOp};
use rru_ir::error::Error;
use rru_ir::program::{Node, Operand};
use rru_ir::source::Span;
use rru_ir::stack::deep;
use rru_ir::value::{Shape, Value};

/// `slope * unknown + offset`.
struct Line {
    slope: Operand,
    offset: Operand,
}

/// Whether the constraint can run now.
pub(super) fn is_solvable(bindings: &Bindings, comparison: Comparison, sides: &[Tree]) -> bool {
    match bindings.unbound(sides).count() {
        0 => true,
        _ if comparison != Comparison::Eq => false,
        1 => sides.iter().all(|side| is_linear(bindings, side)),
        _ => sides.iter().all(|side| bindings.is_unbound(side)),
    }
}

fn is_linear(bindings: &Bindings, tree: &Tree) -> bool {
    bindings.parts([tree]).all(|part| match &part.kind {
        Kind::Struct(Shape::Compound(name, 1 | 2), _) if matches!(&**name, "+" | "-") => true,
        Kind::Struct(Shape::Compound(name, 2), factors) if &**name == "*" => {
            factors.iter().any(|factor| bindings.is_ground(factor))
        }
        Kind::Struct(..) => bindings.is_ground(part),
        _ => true,
    })
}

pub(super) fn needs_solver(span: &Span) -> Error {
    Error::program("this constraint needs constraint solving, which is not supported")
        .at(span)
        .with_help("CLP(FD) runs as arithmetic: as a test, or for one unknown in a linear `#=`")
}

impl Builder<'_, '_> {
    pub(super) fn constraint(
        &mut self,
        route: &mut Route,
        comparison: Comparison,
        sides: &[Tree],
        span: &Span,
    ) -> Option<()> {
        if !is_solvable(&route.bindings, comparison, sides) {
            if route.bindings.unbound(sides).any(|hole| self.is_callers(route, hole)) {
                self.note_flaw(Flaw::Leaves);
            }
            return self.raise(route, needs_solver(span));
        }
        let (left, right) = (&sides[0], &sides[1]);
        let Some(unknown) = route.bindings.unbound(sides).next() else {
            let (a, b) = (self.finite(route, left)?, self.finite(route, right)?);
            return self.compare(route, comparison, a, b, span);
        };
        if sides.iter().all(|side| route.bindings.is_unbound(side)) {
            return self.unify(route, left, right);
        }
        let (left, right) =
            if route.bindings.is_ground(left) { (right, left) } else { (left, right) };
        let (left, right) = (self.line(route, left)?, self.line(route, right)?);
        let slope = self.combine(route, BinaryOp::Sub, left.slope, right.slope, span);
        let total = self.combine(route, BinaryOp::Sub, right.offset, left.offset, span);
        let value = self.quotient(route, total, slope, span)?;
        let value = self.number(route, &sides[1].known(value))?;
        self.bind(route, unknown, sides[0].known(value));
        Some(())
    }

    /// The whole number that `slope` times gives `total`.
    fn quotient(
        &mut self,
        route: &mut Route,
        total: Operand,
        slope: Operand,
        span: &Span,
    ) -> Option<Operand> {
        if slope == 1.into() || slope == (-1).into() {
            return Some(self.combine(route, BinaryOp::Mul, total, slope, span));
        }
        // With no slope, either every number is a solution or none is.
        let mut flat = Route { at: self.label(), ..route.clone() };
        let back = std::mem::replace(&mut route.back, Back::to(flat.at));
        let sloped = self.compare(route, Comparison::Ne, slope.clone(), 0.into(), span);
        route.back = back;
        if self.compare(&mut flat, Comparison::Eq, total.clone(), 0.into(), span).is_some() {
            self.place_node(flat.at, Node::Raise(needs_solver(span)));
        }
        sloped?;
        let rest = self.binary(route, BinaryOp::Mod, total.clone(), slope.clone(), span);
        self.compare(route, Comparison::Eq, rest, 0.into(), span)?;
        Some(self.binary(route, BinaryOp::Div, total, slope, span))
    }

    fn line(&mut self, route: &mut Route, tree: &Tree) -> Option<Line> {
        if route.bindings.is_ground(tree) {
            return Some(Line { slope: 0.into(), offset: self.finite(route, tree)? });
        }
        self.spend(1)?;
        let tree = route.bindings.resolve(tree).clone();
        let Some((name, args)) = tree.functor() else {
            return Some(Line { slope: 1.into(), offset: 0.into() });
        };
        let op = BinaryOp::from_name(&name)?;
        let a = match &*args {
            [first, _] => deep(|| self.line(route, first))?,
            _ => Line { slope: 0.into(), offset: 0.into() },
        };
        let b = deep(|| self.line(route, args.last()?))?;
        let (left, right) = match op {
            BinaryOp::Mul if route.bindings.is_ground(&args[0]) => (a.offset.clone(), b.slope),
            BinaryOp::Mul => (a.slope, b.offset.clone()),
            _ => (a.slope, b.slope),
        };
        let slope = self.combine(route, op, left, right, &tree.span);
        Some(Line { slope, offset: self.combine(route, op, a.offset, b.offset, &tree.span) })
    }

    /// A sum, a difference or a product, with no node for a zero or a one.
    fn combine(
        &mut self,
        route: &mut Route,
        op: BinaryOp,
        a: Operand,
        b: Operand,
        span: &Span,
    ) -> Operand {
        let word = |operand: &Operand| match operand {
            Operand::Const(Value::Int(int)) => int.to_i64(),
            _ => None,
        };
        match (op, word(&a), word(&b)) {
            (BinaryOp::Mul, Some(0), _) | (BinaryOp::Mul, _, Some(1)) => a,
            (BinaryOp::Mul, _, Some(0)) | (BinaryOp::Mul, Some(1), _) => b,
            (BinaryOp::Add | BinaryOp::Sub, _, Some(0)) => a,
            (BinaryOp::Add, Some(0), _) => b,
            (BinaryOp::Mul, _, Some(-1)) => self.unary(route, UnaryOp::Neg, a, span),
            _ => self.binary(route, op, a, b, span),
        }
    }

    /// A known side of a constraint. Unlike `is`, it fails on a zero divisor.
    fn finite(&mut self, route: &mut Route, tree: &Tree) -> Option<Operand> {
        use BinaryOp::{Add, Div, Divide, Max, Min, Mod, Mul, Pow, Quot, Rem, Sub};
        self.spend(1)?;
        let tree = route.bindings.resolve(tree).clone();
        let operation =
            tree.functor().and_then(|(name, args)| Some((BinaryOp::from_name(&name)?, args)));
        match operation.as_ref().map(|(op, args)| (*op, &**args)) {
            Some((Divide, [_, _])) => {
                let error = Error::runtime("`/` is not part of CLP(FD)").at(&tree.span);
                self.raise(route, error.with_help("use `//` or `div`"))
            }
            Some((op @ (Add | Sub | Mul | Min | Max | Pow | Quot | Rem | Div | Mod), [a, b])) => {
                let (a, b) = deep(|| Some((self.finite(route, a)?, self.finite(route, b)?)))?;
                if matches!(op, Quot | Rem | Div | Mod) {
                    self.compare(route, Comparison::Ne, b.clone(), 0.into(), &tree.span)?;
                }
                Some(self.binary(route, op, a, b, &tree.span))
            }
            _ => self.expression(route, &tree),
        }
    }
}

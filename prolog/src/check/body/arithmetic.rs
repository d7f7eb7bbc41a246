//! Expressions in three-address form, with constants folded.

use super::{Builder, Route};
use crate::arith::{Named, Prolog, fold};
use crate::check::tree::{Kind, Tree};
use rru_ir::arith::{BinaryOp, Comparison, UnaryOp};
use rru_ir::program::{Operand, Rvalue, Test};
use rru_ir::source::Span;
use rru_ir::stack::deep;

impl Builder<'_, '_> {
    /// The number that an expression stands for.
    pub(super) fn number(&mut self, route: &mut Route, tree: &Tree) -> Option<Operand> {
        let operand = self.expression(route, tree)?;
        let is_number = match &operand {
            Operand::Var(var) => self.numbers.contains(var),
            Operand::Const(value) => value.is_number(),
        };
        Some(if is_number {
            operand
        } else {
            self.unary(route, UnaryOp::Eval, operand, &tree.span)
        })
    }

    /// An operand for arithmetic, which evaluates whatever a variable holds.
    pub(super) fn expression(&mut self, route: &mut Route, written: &Tree) -> Option<Operand> {
        self.spend(1)?;
        let tree = route.bindings.resolve(written).clone();
        if let Some((name, args)) = tree.functor() {
            if let ([a], Some(op)) = (&*args, UnaryOp::from_name(&name)) {
                let a = deep(|| self.expression(route, a))?;
                return Some(self.unary(route, op, a, &tree.span));
            }
            if let ([a, b], Some(op)) = (&*args, BinaryOp::from_name(&name)) {
                let a = deep(|| self.expression(route, a))?;
                let b = deep(|| self.expression(route, b))?;
                return Some(self.binary(route, op, a, b, &tree.span));
            }
        }
        let operand = self.operand(route, written)?;
        Some(match &tree.kind {
            Kind::Known(Operand::Var(_)) => operand,
            Kind::Known(Operand::Const(value)) if value.is_number() => operand,
            _ => self.unary(route, UnaryOp::Eval, operand, &tree.span),
        })
    }

    pub(super) fn unary(
        &mut self,
        route: &mut Route,
        op: UnaryOp,
        a: Operand,
        span: &Span,
    ) -> Operand {
        if let Operand::Const(a) = &a
            && let Some(value) = fold(|meter| op.apply_in(&Prolog, a, meter))
        {
            return Operand::Const(value);
        }
        self.assign(route, Rvalue::Unary(op, a), span).into()
    }

    pub(super) fn binary(
        &mut self,
        route: &mut Route,
        op: BinaryOp,
        a: Operand,
        b: Operand,
        span: &Span,
    ) -> Operand {
        if let (Operand::Const(a), Operand::Const(b)) = (&a, &b)
            && let Some(value) = fold(|meter| op.apply_in(&Prolog, a, b, meter))
        {
            return Operand::Const(value);
        }
        self.assign(route, Rvalue::Binary(op, a, b), span).into()
    }

    pub(super) fn compare(
        &mut self,
        route: &mut Route,
        comparison: Comparison,
        a: Operand,
        b: Operand,
        span: &Span,
    ) -> Option<()> {
        if let (Operand::Const(a), Operand::Const(b)) = (&a, &b)
            && let Some(holds) = fold(|meter| comparison.apply_in(&Prolog, a, b, meter))
        {
            return self.require(route, holds);
        }
        self.test(route, Test::Arithmetic(comparison, a, b), span);
        Some(())
    }
}

//! Unification, the building of terms, and tests of their type and order.

use super::{Back, Builder, Route};
use crate::check::tree::{Hole, Kind, Tree};
use rru_ir::arith::Comparison;
use rru_ir::error::Error;
use rru_ir::program::{Node, Operand, Rvalue, Test, Type, Var};
use rru_ir::source::Span;
use rru_ir::stack::deep;
use rru_ir::value::{Shape, Value};

/// The part of the bindings that one more of them copies.
const BINDING_BYTES: usize = 256;

/// The variables that a unification may bind.
#[derive(Clone, Copy)]
pub(super) enum Binding {
    Any,
    /// Those from this one on: a rule's own, when its head only matches.
    From(Hole),
    /// As in `==`.
    Nothing,
}

impl Builder<'_, '_> {
    pub(super) fn unify(&mut self, route: &mut Route, left: &Tree, right: &Tree) -> Option<()> {
        self.unify_with(route, left, right, Binding::Any)
    }

    pub(super) fn unify_with(
        &mut self,
        route: &mut Route,
        left: &Tree,
        right: &Tree,
        binding: Binding,
    ) -> Option<()> {
        let mut pending = vec![(left.clone(), right.clone())];
        while let Some((left, right)) = pending.pop() {
            self.spend(1)?;
            let span = &right.span;
            let (mut a, mut b) = (route.bindings.resolve(&left), route.bindings.resolve(&right));
            // The younger variable is the one to bind, and a constant goes on the right.
            let rank = |tree: &Tree| match &tree.kind {
                Kind::Hole(hole) => (3, hole.0),
                Kind::Known(Operand::Var(_)) => (2, 0),
                Kind::Known(Operand::Const(_)) => (1, 0),
                Kind::Struct(..) => (0, 0),
            };
            if rank(a) < rank(b) {
                (a, b) = (b, a);
            }
            let (a, b) = (a.clone(), b.clone());
            match (&a.kind, &b.kind) {
                (Kind::Hole(one), Kind::Hole(other)) if one == other => {}
                (Kind::Hole(hole), _) => {
                    let allowed = match binding {
                        Binding::Any => true,
                        Binding::From(first) => *hole >= first,
                        Binding::Nothing => false,
                    };
                    self.require(route, allowed)?;
                    if route.bindings.occurs(*hole, &b) {
                        let error = Error::program("cyclic terms are not supported").at(span);
                        return self.raise(route, error);
                    }
                    self.bind(route, *hole, b);
                }
                (Kind::Known(one), Kind::Known(other)) if one == other => {}
                (Kind::Known(one @ Operand::Var(_)), Kind::Known(other)) => {
                    self.test(route, Test::Order(Comparison::Eq, one.clone(), other.clone()), span);
                }
                (Kind::Known(Operand::Var(var)), Kind::Struct(shape, args)) => {
                    let fields = self.unpack(route, *var, shape).into_iter();
                    pending.extend(
                        fields.zip(args.iter()).map(|(f, t)| (t.known(f), t.clone())).rev(),
                    );
                }
                _ => match (a.structure(), b.structure()) {
                    (Some((shape, these)), Some((other, those))) if shape == other => {
                        pending.extend(these.iter().cloned().zip(those.iter().cloned()).rev());
                    }
                    _ => return self.fail(route),
                },
            }
        }
        Some(())
    }

    /// Whatever has no name yet takes that of the variable.
    pub(super) fn bind(&mut self, route: &mut Route, hole: Hole, tree: Tree) {
        let name = self.holes[hole.index()].name.clone();
        let slot = match tree.kind {
            Kind::Hole(other) => Some(&mut self.holes[other.index()].name),
            Kind::Known(Operand::Var(var)) => Some(&mut self.draft.function.vars[var.index()]),
            _ => None,
        };
        if let Some(slot @ None) = slot {
            *slot = name;
        }
        self.compiler.hold(BINDING_BYTES);
        route.bindings.bind(hole, tree);
    }

    fn unpack(&mut self, route: &mut Route, var: Var, shape: &Shape) -> Vec<Var> {
        self.read.insert(var);
        let no = self.failure(&route.back);
        let vars: Vec<Var> =
            (0..shape.arity()).map(|_| self.draft.function.add_var(None)).collect();
        self.unpacked.insert((shape.clone(), vars.iter().map(|&f| f.into()).collect()), var);
        let (shape, fields) = (shape.clone(), vars.clone());
        self.emit(route, |yes| Node::Unpack { value: var.into(), shape, fields, yes, no });
        vars
    }

    /// The value of a tree, which is built if need be.
    pub(super) fn operand(&mut self, route: &mut Route, written: &Tree) -> Option<Operand> {
        self.spend(1)?;
        let tree = route.bindings.resolve(written).clone();
        let (shape, args) = match &tree.kind {
            Kind::Hole(_) => return self.unbound(route, written),
            Kind::Known(operand) => return Some(operand.clone()),
            Kind::Struct(shape, args) => (shape, args),
        };
        let key = (shape.clone(), deep(|| self.operands(route, args))?);
        let constant = |field: &Operand| match field {
            Operand::Const(value) => Some(value.clone()),
            Operand::Var(_) => None,
        };
        let operand: Operand = if let Some(values) = key.1.iter().map(constant).collect() {
            Operand::Const(Value::build(shape, values))
        } else if let Some(&whole) = self.unpacked.get(&key) {
            whole.into()
        } else {
            self.assign(route, Rvalue::Build(key.0, key.1), &tree.span).into()
        };
        if let (Kind::Hole(hole), Operand::Var(var)) = (&written.kind, &operand) {
            self.bind(route, *hole, tree.known(*var));
        }
        Some(operand)
    }

    pub(super) fn operands(&mut self, route: &mut Route, trees: &[Tree]) -> Option<Vec<Operand>> {
        trees.iter().map(|tree| self.operand(route, tree)).collect()
    }

    /// Refuses a goal that SWI-Prolog would run on unbound variables, so that it must not wait.
    pub(super) fn require_ground(
        &mut self,
        route: &Route,
        trees: &[Tree],
        span: &Span,
    ) -> Option<()> {
        let Some(hole) = route.bindings.unbound(trees).next() else { return Some(()) };
        let error =
            Error::program(format!("the variable {} is unbound here", self.variable_name(hole)));
        self.raise(route, error.at(span).with_help("unbound holes in data are not supported"))
    }

    pub(super) fn order(
        &mut self,
        route: &mut Route,
        comparison: Comparison,
        args: &[Tree],
        goal: &Tree,
    ) -> Option<()> {
        self.require_ground(route, args, &goal.span)?;
        let [a, b] = self.operands(route, args)?.try_into().ok()?;
        if let (Operand::Const(a), Operand::Const(b)) = (&a, &b) {
            return self.require(route, comparison.holds(a.cmp(b)));
        }
        self.test(route, Test::Order(comparison, a, b), &goal.span);
        Some(())
    }

    pub(super) fn has_type(
        &mut self,
        route: &mut Route,
        types: &[Type],
        tree: &Tree,
    ) -> Option<()> {
        let var = match &route.bindings.resolve(tree).kind {
            Kind::Hole(_) => return self.fail(route),
            Kind::Struct(..) => return self.require(route, types.contains(&Type::Compound)),
            Kind::Known(Operand::Const(value)) => {
                return self.require(route, types.iter().any(|one| one.includes(value)));
            }
            Kind::Known(Operand::Var(var)) => *var,
        };
        let (last, others) = types.split_last()?;
        let (back, mut passed) = (route.back.clone(), Vec::new());
        for one in others {
            route.back = Back::to(self.label());
            self.test(route, Test::Is(*one, var.into()), &tree.span);
            passed.push(std::mem::replace(&mut route.at, route.back.label));
        }
        route.back = back;
        self.test(route, Test::Is(*last, var.into()), &tree.span);
        passed.into_iter().for_each(|from| self.jump(from, route.at));
        Some(())
    }
}

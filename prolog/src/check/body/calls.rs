//! Calls of predicates, of the host's routines and of built-ins.

use super::control::Goal;
use super::{Builder, Later, Route, Scope};
use crate::builtins;
use crate::check::draft::{Flaw, Gather, Mark};
use crate::check::mode::Pattern;
use crate::check::predicate::{HostPredicate, Predicate};
use crate::check::tree::{Kind, Tree};
use crate::check::usage::Use;
use rru_ir::error::Error;
use rru_ir::program::{Callee, FuncId, Node, Operand};
use rru_ir::source::Span;
use rru_ir::stack::deep;
use rru_ir::value::{Shape, Value};

/// The best of a built-in's modes whose inputs are all known.
pub(super) fn fitting<'m>(
    modes: &'m [Vec<bool>],
    args: &[Tree],
    route: &Route,
) -> Option<&'m [bool]> {
    let known = |(&input, arg): (&bool, &Tree)| !input || route.bindings.is_ground(arg);
    modes.iter().find(|mode| mode.iter().zip(args).all(known)).map(Vec::as_slice)
}

/// Whether SWI-Prolog's built-in gives an answer, and no error, where a term has holes in it.
pub(super) fn takes_any_term(name: &str) -> bool {
    matches!(
        name,
        "compare"
            | "is_list"
            | "sort"
            | "msort"
            | "keysort"
            | "char_type"
            | "code_type"
            | "sub_atom"
            | "sub_string"
            | "arg"
    )
}

pub(super) fn leaves_holes(span: &Span) -> Error {
    Error::program("this call would leave unbound holes in data, which are not supported")
        .at(span)
        .with_help("an argument must be ground before the call, or ground after it")
}

impl<'d> Builder<'_, 'd> {
    pub(super) fn invoke(
        &mut self,
        predicate: &'d Predicate,
        goal: &Goal,
        mut route: Route,
        later: &Later,
        gather: Option<Gather>,
    ) -> Vec<Route> {
        if let Some(error) = &predicate.refusal {
            return Vec::from_iter(self.raise(&route, error.clone()));
        }
        let Some(args) = self.evaluate_arguments(&mut route, predicate, &goal.args) else {
            return Vec::new();
        };
        if predicate.is_inlined() && gather.is_none() {
            return self.inline(predicate, &args, &goal.tree, route, later);
        }
        let called = self.call_predicate(&mut route, predicate, &args, &goal.tree, later, gather);
        Vec::from_iter(called.map(|()| route))
    }

    fn is_number_argument(
        &self,
        route: &Route,
        predicate: &Predicate,
        position: usize,
        arg: &Tree,
    ) -> bool {
        route.bindings.is_expression(arg) && self.compiler.usage(predicate, position) == Use::Number
    }

    fn evaluate_arguments(
        &mut self,
        route: &mut Route,
        predicate: &Predicate,
        args: &[Tree],
    ) -> Option<Vec<Tree>> {
        let mut args = args.to_vec();
        for (position, arg) in args.iter_mut().enumerate() {
            if self.is_number_argument(route, predicate, position, arg)
                && route.bindings.is_ground(arg)
            {
                self.draft.evaluated.push(arg.span.clone());
                *arg = arg.known(self.number(route, arg)?);
            }
        }
        Some(args)
    }

    fn inline(
        &mut self,
        predicate: &Predicate,
        args: &[Tree],
        at: &Tree,
        mut route: Route,
        later: &Later,
    ) -> Vec<Route> {
        let (clause, mut scope) = (&predicate.clauses[0], Scope::inlined_at(&at.span));
        for (arg, pattern) in args.iter().zip(clause.arguments()) {
            let pattern = self.tree(pattern, &mut scope);
            if self.unify(&mut route, arg, &pattern).is_none() {
                return Vec::new();
            }
        }
        let Some(body) = &clause.body else { return vec![route] };
        let body = self.tree(body, &mut scope);
        self.opaque(&body, route, later)
    }

    fn instance(
        &mut self,
        predicate: &'d Predicate,
        args: &[Tree],
        route: &Route,
        later: &Later,
    ) -> Option<(FuncId, Pattern)> {
        let is_goal = |(position, arg): (usize, &Tree)| {
            let callable = matches!(
                route.bindings.resolve(arg).kind,
                Kind::Struct(Shape::Compound(..), _)
                    | Kind::Known(Operand::Const(Value::Atom(_) | Value::Compound(_)))
            );
            callable && self.compiler.usage(predicate, position) == Use::Goal
        };
        let goals: Vec<bool> = args.iter().enumerate().map(is_goal).collect();
        // A goal's own variables are not results, unless the rule goes on to use them.
        // Nor is an unused variable that the callee would leave unbound.
        let mut attempt = |only_wanted: bool| {
            let wanted = only_wanted.then(|| route.bindings.unbound(later.trees()).collect());
            let operators = self.compiler.database.operators();
            let pattern = Pattern::of(args, &goals, wanted.as_ref(), &route.bindings, operators)?;
            self.spend(pattern.mode.text.len() / 8)?;
            let id = deep(|| self.compiler.instance(predicate, &pattern.mode))?;
            Some((id, pattern, self.compiler.drafts[id.index()].flaw))
        };
        let (id, pattern, _) = match attempt(goals.contains(&true))? {
            (_, _, Some(Flaw::Ignores | Flaw::Leaves)) => attempt(true)?,
            suited => suited,
        };
        Some((id, pattern))
    }

    /// What is wrong with making this call now.
    pub(super) fn flaw_of(
        &mut self,
        predicate: &'d Predicate,
        args: &[Tree],
        route: &Route,
        later: &Later,
    ) -> Option<Flaw> {
        route.bindings.unbound(args).next().filter(|_| predicate.refusal.is_none())?;
        for (position, arg) in args.iter().enumerate() {
            if self.is_number_argument(route, predicate, position, arg)
                && !route.bindings.is_ground(arg)
            {
                return Some(Flaw::Reads);
            }
        }
        match self.instance(predicate, args, route, later) {
            Some((id, _)) => match &self.compiler.drafts[id.index()] {
                // Some other rule may answer in SWI-Prolog before the one that reads is tried.
                draft if draft.flaw == Some(Flaw::Reads) && draft.can_answer() => Some(Flaw::Tries),
                draft => draft.flaw,
            },
            None => Some(Flaw::Leaves),
        }
    }

    /// Whether the call has the same answers if more of its arguments are bound first.
    pub(super) fn is_relational(
        &mut self,
        predicate: &'d Predicate,
        args: &[Tree],
        route: &Route,
        later: &Later,
    ) -> bool {
        predicate.is_declarative()
            && self.instance(predicate, args, route, later).is_none_or(|(id, _)| {
                let draft = &self.compiler.drafts[id.index()];
                draft.inspected.is_empty() && !draft.commits
            })
    }

    fn call_predicate(
        &mut self,
        route: &mut Route,
        predicate: &'d Predicate,
        args: &[Tree],
        goal: &Tree,
        later: &Later,
        gather: Option<Gather>,
    ) -> Option<()> {
        let instance = self.instance(predicate, args, route, later);
        let flaw = instance
            .as_ref()
            .map_or(Some(Flaw::Leaves), |(id, _)| self.compiler.drafts[id.index()].flaw);
        if let Some(flaw) = flaw
            && route.bindings.unbound(args).any(|hole| self.is_callers(route, hole))
        {
            self.note_flaw(if flaw == Flaw::Delays { Flaw::Leaves } else { flaw });
        }
        // The library's own text would tell the user nothing.
        let is_opaque = predicate.library
            && (0..args.len()).all(|i| self.compiler.usage(predicate, i) != Use::Goal);
        let Some((id, pattern)) = instance.filter(|_| flaw.is_none() || !is_opaque) else {
            return self.raise(route, leaves_holes(&goal.span));
        };
        let callee = &self.compiler.drafts[id.index()];
        let commits = callee.commits;
        let inspected = pattern.holes.iter().filter(|(_, own)| callee.inspected.contains(own));
        let inspected = Vec::from_iter(inspected.map(|&(hole, _)| goal.with(Kind::Hole(hole))));
        self.inspect(route, &inspected)?;
        self.draft.commits |=
            commits && route.bindings.unbound(args).any(|hole| self.is_callers(route, hole));
        let inputs = self.operands(route, &pattern.inputs)?;
        let label = route.back.label;
        if commits && let Some(refusal) = self.postponed_on(route, args) {
            // The callee may fail after a cut that the postponed goal would have kept it from.
            route.back.label = self.draft.function.add_node(Node::Raise(refusal));
        }
        self.draft.marks.extend(gather.map(|gather| (route.at, Mark::Gather(gather))));
        let results =
            self.call(route, Callee::Function(id), inputs, pattern.outputs.len(), &goal.span);
        route.back.label = label;
        for (hole, result) in pattern.outputs.into_iter().zip(results) {
            self.bind(route, hole, goal.known(result));
        }
        Some(())
    }

    pub(super) fn call_host(
        &mut self,
        route: &mut Route,
        host: &HostPredicate,
        goal: &Goal,
    ) -> Option<()> {
        let mode: Vec<bool> = (0..goal.args.len()).map(|position| position < host.inputs).collect();
        let callee = Callee::Function(self.compiler.host(host));
        self.call_in_mode(route, callee, &mode, goal)
    }

    pub(super) fn call_builtin(
        &mut self,
        route: &mut Route,
        modes: &[Vec<bool>],
        goal: &Goal,
    ) -> Option<()> {
        let fit = fitting(modes, &goal.args, route);
        if fit.is_none() && takes_any_term(&goal.name) {
            self.require_ground(route, &goal.args, &goal.tree.span)?;
        }
        let mode = fit.unwrap_or(&modes[0]);
        let Some(routine) = builtins::lookup(&goal.name, mode) else {
            let error = self.compiler.missing(&goal.name, mode.len());
            return self.raise(route, error.at(&goal.tree.span));
        };
        self.call_in_mode(route, Callee::Routine(routine), mode, goal)
    }

    /// Calls something with one fixed mode and one answer, and then unifies its outputs.
    fn call_in_mode(
        &mut self,
        route: &mut Route,
        callee: Callee,
        mode: &[bool],
        goal: &Goal,
    ) -> Option<()> {
        let those = |wanted: bool| -> Vec<Tree> {
            goal.args
                .iter()
                .zip(mode)
                .filter(|(_, input)| **input == wanted)
                .map(|(arg, _)| arg.clone())
                .collect()
        };
        let (inputs, outputs) = (self.operands(route, &those(true))?, those(false));
        let results = self.call(route, callee, inputs, outputs.len(), &goal.tree.span);
        outputs
            .iter()
            .zip(results)
            .try_for_each(|(arg, result)| self.unify(route, &arg.known(result), arg))
    }
}

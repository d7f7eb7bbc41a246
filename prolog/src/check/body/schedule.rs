//! The order of a conjunction: left to right, except that a goal waits for its inputs.

use super::calls::{fitting, leaves_holes, takes_any_term};
use super::constraints::{is_solvable, needs_solver};
use super::control::Goal;
use super::later::Mentions;
use super::{Back, Builder, Context, Later, Route, absorb};
use crate::check::draft::Flaw;
use crate::check::names::{Primitive, Target};
use crate::check::tree::{Hole, Tree};
use rru_ir::arith::Comparison;
use rru_ir::error::Error;
use rru_ir::program::Node;
use rustc_hash::FxHashSet;

/// A conjunction of more goals than this counts their variables.
const MAX_UNCOUNTED_GOALS: usize = 64;

enum Readiness {
    Ready,
    /// It can run, but it looks at what is bound, so it stays behind the goals that bind.
    Inspects,
    /// It cannot run yet. It will bind these variables.
    Waits(Vec<Hole>),
    /// A constraint that cannot be solved yet.
    Constrains,
    /// A call or a construct that had better wait, but may succeed if it does not.
    Prefers(Flaw),
}

/// The goals of a conjunction that are still to run on one route, the next one last.
#[derive(Clone)]
struct Agenda {
    goals: Vec<Tree>,
    /// For each goal, whether a call from further right has run before it.
    late: Vec<bool>,
    mentions: Option<Mentions>,
}

impl Agenda {
    fn new(goals: Vec<Tree>) -> Agenda {
        let mentions = (goals.len() > MAX_UNCOUNTED_GOALS).then(|| Mentions::of(&goals));
        Agenda { late: vec![false; goals.len()], goals, mentions }
    }

    /// Takes out a goal, and tells whether it is late.
    fn remove(&mut self, index: usize) -> (Tree, bool) {
        let goal = self.goals.remove(index);
        if let Some(mentions) = &mut self.mentions {
            mentions.remove(&goal);
        }
        (goal, self.late.remove(index))
    }
}

impl<'d> Builder<'_, 'd> {
    pub(super) fn sequence(
        &mut self,
        goals: &[Tree],
        route: Route,
        context: Context,
    ) -> Vec<Route> {
        let mut goals = conjuncts(goals);
        goals.reverse();
        let mut pending = vec![(route, Agenda::new(goals))];
        let mut finished = Vec::new();
        while let Some((mut route, mut agenda)) = pending.pop() {
            if agenda.goals.is_empty() {
                finished.push(route);
                continue;
            }
            if agenda.mentions.is_some() {
                self.share_choices(&mut route.back);
            }
            let outer = self.postponed.len();
            let mut routes = self.advance(&mut agenda, route, context);
            self.postponed.truncate(outer);
            if agenda.goals.is_empty() {
                absorb(&mut finished, routes);
                continue;
            }
            let last = routes.pop();
            let copies = routes.len() * agenda.goals.len();
            self.compiler.hold(copies * size_of::<Tree>());
            if self.spend(copies).is_none() {
                return Vec::new();
            }
            pending.extend(routes.into_iter().map(|route| (route, agenda.clone())));
            pending.extend(last.map(|route| (route, agenda)));
        }
        finished
    }

    /// Runs one goal of the agenda.
    fn advance(&mut self, agenda: &mut Agenda, mut route: Route, context: Context) -> Vec<Route> {
        let mut passed = Vec::new();
        let (index, must_be_sole) = self.pick(&agenda.goals, &route, context.later, &mut passed);
        let passed = passed.into_iter().filter(|(position, _)| *position > index);
        self.postponed.extend(passed.map(|(position, why)| (agenda.goals[position].clone(), why)));
        let (mut tree, late) = agenda.remove(index);
        let Some(goal) = self.identify(&route, &tree) else {
            return self.goal(&tree, route, context);
        };
        self.draft.schedule.push((tree.span.clone(), goal.args.len()));
        let forks = match goal.target {
            Target::Primitive(Primitive::Constraint(_)) if late => {
                // SWI-Prolog would have steered the call that ran first away from this failure.
                let raise = self.draft.function.add_node(Node::Raise(needs_solver(&tree.span)));
                let back = std::mem::replace(&mut route.back, Back::to(raise));
                let routes = self.goal(&tree, route, context).into_iter();
                return routes.map(|route| Route { back: back.clone(), ..route }).collect();
            }
            Target::Primitive(primitive) => primitive.may_fork(),
            Target::Predicate(predicate) => predicate.library,
            _ => false,
        };
        if forks || matches!(goal.target, Target::Predicate(_)) {
            agenda.late[index..].fill(true);
        }
        let before = (forks && !agenda.goals.is_empty()).then(|| route.bindings.clone());
        if index == agenda.goals.len()
            && let Some((search, rest)) = self.search(&goal, &agenda.goals, &route, context.later)
        {
            tree = search;
            while agenda.goals.len() > rest {
                agenda.remove(agenda.goals.len() - 1);
            }
        }
        let later = context.later.and_counted(&agenda.goals, agenda.mentions.as_ref());
        let routes = if must_be_sole {
            let error = Error::runtime("the first answer needs backtracking into this goal")
                .at(&tree.span)
                .with_help(
                    "it runs before a goal to its left that waits for it, and has several answers",
                );
            self.sole(&goal, route, Context { later: &later, ..context }, error)
        } else {
            self.goal(&tree, route, Context { later: &later, ..context })
        };
        match before {
            Some(before) => self.join(routes, &before, &later),
            None => routes,
        }
    }

    /// The goal to run next, and whether the order is right only if it has no second answer.
    /// `passed` gets the waiting goals that SWI-Prolog would run at once, each with its refusal.
    fn pick(
        &mut self,
        goals: &[Tree],
        route: &Route,
        outer: &Later,
        passed: &mut Vec<(usize, Error)>,
    ) -> (usize, bool) {
        let first = goals.len() - 1;
        let (mut promised, mut awaited) = (FxHashSet::default(), FxHashSet::default());
        let (mut fallback, mut must_be_sole, mut must_be_pure) = (None, false, false);
        let mut would_raise = false;
        for (index, tree) in goals.iter().enumerate().rev() {
            if first == 0 || index < first && cuts(tree) || self.spend(1).is_none() {
                break;
            }
            let readiness = match self.identify(route, tree) {
                Some(goal) => self.readiness(&goal, route, &outer.and(&goals[..index])),
                None if route.bindings.is_unbound(tree) => Readiness::Waits(Vec::new()),
                None => Readiness::Ready,
            };
            if index == first && matches!(readiness, Readiness::Ready | Readiness::Inspects) {
                break;
            }
            let holes: FxHashSet<Hole> = route.bindings.unbound([tree]).collect();
            if index == first {
                let others = goals[..first].iter().rev().take_while(|goal| !cuts(goal));
                if !route.bindings.unbound(others).any(|hole| holes.contains(&hole)) {
                    break;
                }
            }
            would_raise |=
                matches!(readiness, Readiness::Waits(_) | Readiness::Prefers(Flaw::Reads));
            let is_free = holes.is_disjoint(&promised);
            match readiness {
                Readiness::Ready if is_free && (!must_be_pure || self.is_pure(tree, route)) => {
                    return (index, must_be_sole);
                }
                Readiness::Ready if is_free => break,
                Readiness::Inspects if holes.is_disjoint(&awaited) => return (index, false),
                // SWI-Prolog would get this far, and show it the variables still unbound.
                Readiness::Inspects if !would_raise => break,
                Readiness::Waits(results) => promised.extend(results),
                Readiness::Constrains => passed.push((index, needs_solver(&tree.span))),
                Readiness::Prefers(flaw) => {
                    // SWI-Prolog would run this goal now, and the next ones on what it leaves.
                    must_be_sole |= matches!(flaw, Flaw::Leaves | Flaw::Tries);
                    if matches!(flaw, Flaw::Leaves | Flaw::Delays) {
                        must_be_pure = true;
                        passed.push((index, leaves_holes(&tree.span)));
                    }
                    fallback = fallback.or(is_free.then_some(index));
                }
                _ => {}
            }
            awaited.extend(holes);
        }
        (fallback.unwrap_or(first), false)
    }

    /// Whether a goal's answers do not depend on how much of its arguments is bound.
    fn is_pure(&self, tree: &Tree, route: &Route) -> bool {
        self.identify(route, tree).is_some_and(|goal| match goal.target {
            Target::Predicate(predicate) => predicate.is_declarative(),
            Target::Primitive(primitive) => !primitive.may_fork(),
            _ => true,
        })
    }

    fn readiness(&mut self, goal: &Goal<'d>, route: &Route, later: &Later) -> Readiness {
        let (bindings, args) = (&route.bindings, &*goal.args);
        let waits_for = |inputs: &[Tree], results: &[Tree]| match bindings.unbound(inputs).next() {
            Some(_) => Readiness::Waits(bindings.unbound(results).collect()),
            None => Readiness::Ready,
        };
        match &goal.target {
            Target::Primitive(primitive) => match *primitive {
                Primitive::Is => waits_for(&args[1..], &args[..1]),
                Primitive::Compare(_) => waits_for(args, &[]),
                Primitive::Constraint(comparison) if is_solvable(bindings, comparison, args) => {
                    Readiness::Ready
                }
                Primitive::Constraint(_) => Readiness::Constrains,
                Primitive::Unify | Primitive::Call | Primitive::Qualified => Readiness::Ready,
                control if control.is_control() && self.lacks_input(&goal.tree, route) => {
                    Readiness::Prefers(Flaw::Reads)
                }
                Primitive::Or | Primitive::If | Primitive::Once => Readiness::Ready,
                _ => Readiness::Inspects,
            },
            Target::Predicate(predicate) => match self.flaw_of(predicate, args, route, later) {
                Some(flaw @ (Flaw::Reads | Flaw::Tries | Flaw::Delays)) => Readiness::Prefers(flaw),
                Some(Flaw::Leaves) if self.is_relational(predicate, args, route, later) => {
                    Readiness::Prefers(Flaw::Leaves)
                }
                _ => Readiness::Ready,
            },
            Target::Host(host) => waits_for(&args[..host.inputs], &args[host.inputs..]),
            Target::Builtin(modes) if fitting(modes, args, route).is_none() => {
                // Sorting takes holes as items, but not in place of the list.
                let lacks_list = matches!(&*goal.name, "sort" | "msort" | "keysort")
                    && bindings.is_unbound(&args[args.len() - 2]);
                if takes_any_term(&goal.name) && !lacks_list {
                    Readiness::Inspects
                } else {
                    Readiness::Waits(Vec::new())
                }
            }
            Target::Builtin(_) | Target::Missing => Readiness::Ready,
        }
    }

    /// Whether arithmetic inside a construct reads a variable that nothing inside it can bind.
    fn lacks_input(&mut self, construct: &Tree, route: &Route) -> bool {
        let (mut read, mut binding) = (Vec::new(), Vec::new());
        // Each goal, with whether it is only tried. A constraint succeeds there without its inputs.
        let mut pending = vec![(construct.clone(), false)];
        while let Some((tree, is_tried)) = pending.pop().filter(|_| self.spend(1).is_some()) {
            let Some(Goal { args, target, .. }) = self.identify(route, &tree) else { continue };
            match target {
                Target::Primitive(control) if control.is_control() => {
                    let tries = !matches!(control, Primitive::And | Primitive::Or);
                    pending.push((args[0].clone(), is_tried || tries));
                    pending.extend(args.get(1).map(|second| (second.clone(), is_tried)));
                }
                Target::Primitive(Primitive::Constraint(_)) if is_tried => {
                    binding.extend_from_slice(&args)
                }
                Target::Primitive(Primitive::Constraint(Comparison::Eq))
                    if !route.bindings.is_unbound(&args[0]) =>
                {
                    binding.extend_from_slice(&args);
                }
                Target::Primitive(Primitive::Is | Primitive::Constraint(Comparison::Eq)) => {
                    binding.push(args[0].clone());
                    read.push(args[1].clone());
                }
                Target::Primitive(Primitive::Compare(_) | Primitive::Constraint(_)) => {
                    read.extend_from_slice(&args);
                }
                _ => binding.extend_from_slice(&args),
            }
        }
        let bindable: FxHashSet<Hole> = route.bindings.unbound(&binding).collect();
        route.bindings.unbound(&read).any(|hole| !bindable.contains(&hole))
    }
}

/// The goals of the conjunctions, as they were written.
pub(super) fn conjuncts(goals: &[Tree]) -> Vec<Tree> {
    let (mut flat, mut pending) = (Vec::new(), Vec::from_iter(goals.iter().rev().cloned()));
    while let Some(goal) = pending.pop() {
        match goal.arguments_of(",", 2) {
            Some(parts) => pending.extend(parts.iter().rev().cloned()),
            None => flat.push(goal),
        }
    }
    flat
}

/// Whether the goal has a cut that reaches the enclosing rule.
pub(super) fn cuts(goal: &Tree) -> bool {
    let mut pending = vec![goal.clone()];
    while let Some(goal) = pending.pop() {
        let Some((name, args)) = goal.functor() else {
            continue;
        };
        match (&*name, args.len()) {
            ("!", 0) => return true,
            ("," | ";" | "|", 2) => pending.extend_from_slice(&args),
            ("->" | ":", 2) => pending.push(args[1].clone()),
            _ => {}
        }
    }
    false
}

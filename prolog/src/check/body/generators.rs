//! Backtracking that stays inside one rule. The goals that follow a generator, such as `member`,
//! are passed to a loop in the library, and the loop is specialised for them.

use super::control::Goal;
use super::schedule::{conjuncts, cuts};
use super::{Builder, Context, Later, Route};
use crate::check::draft::Gather;
use crate::check::library;
use crate::check::names::Target;
use crate::check::predicate::Predicate;
use crate::check::tree::{Hole, Kind, Tree};
use rru_ir::error::Error;
use rru_ir::program::Operand;
use rru_ir::stack::deep;
use rru_ir::value::{Shape, Value};
use rustc_hash::{FxHashMap, FxHashSet};

/// The library's loop over the answers of this goal, if it can have several.
fn enumerator(
    goal: &Goal,
    route: &Route,
    purpose: &str,
    extra: usize,
) -> Option<&'static Predicate> {
    let is_open = |position: usize| !route.bindings.is_ground(&goal.args[position]);
    let generates = matches!(goal.target, Target::Predicate(predicate) if predicate.library)
        && match (&*goal.name, goal.args.len()) {
            ("member", 2) => is_open(0) && !is_open(1),
            ("between", 3) => is_open(2) && !is_open(0) && !is_open(1),
            _ => false,
        };
    generates
        .then(|| library::find(&format!("${purpose}_{}", goal.name), goal.args.len() + extra))?
}

/// A goal of the library's, placed at another goal.
fn library_goal(at: &Tree, name: &str, args: Vec<Tree>) -> Tree {
    let mut goal = at.compound(name, args);
    goal.library = true;
    goal
}

/// The conjunction of goals that are listed with the first one last.
fn conjunction<'t>(at: &Tree, reversed: impl IntoIterator<Item = &'t Tree>) -> Tree {
    let goals = reversed.into_iter().cloned();
    let joined = goals.reduce(|rest, goal| library_goal(at, ",", vec![goal, rest]));
    joined.unwrap_or_else(|| library_goal(at, "true", Vec::new()))
}

impl<'d> Builder<'_, 'd> {
    /// A goal that stands for a generator and what follows it up to a cut, and the number of
    /// goals that are left. `rest` has the next goal last.
    pub(super) fn search(
        &mut self,
        goal: &Goal,
        rest: &[Tree],
        route: &Route,
        outer: &Later,
    ) -> Option<(Tree, usize)> {
        let search = enumerator(goal, route, "search", 1)?;
        let left = rest.iter().rposition(cuts).map_or(0, |cut| cut + 1);
        if left == rest.len() {
            return None;
        }
        let args = [&goal.args[..], &[conjunction(&goal.tree, &rest[left..])]].concat();
        let fits = self.flaw_of(search, &args, route, &outer.and(&rest[..left])).is_none();
        fits.then(|| (library_goal(&goal.tree, &search.name, args), left))
    }

    /// Runs a goal, and raises the error if it has a second answer.
    pub(super) fn sole(
        &mut self,
        goal: &Goal<'d>,
        route: Route,
        context: Context,
        error: Error,
    ) -> Vec<Route> {
        let gather = Some(Gather::Sole(error));
        match goal.target {
            Target::Predicate(predicate) => {
                self.invoke(predicate, goal, route, context.later, gather)
            }
            Target::Primitive(primitive) if primitive.may_fork() => {
                self.solve(vec![goal.tree.clone()], route, context.later, gather)
            }
            _ => self.goal(&goal.tree, route, context),
        }
    }

    /// Calls the library's `'$solve'`, so that a goal has a function of its own.
    fn solve(
        &mut self,
        args: Vec<Tree>,
        route: Route,
        later: &Later,
        gather: Option<Gather>,
    ) -> Vec<Route> {
        let tree = library_goal(&args[0].clone(), "$solve", args);
        match self.identify(&route, &tree) {
            Some(goal @ Goal { target: Target::Predicate(solve), .. }) => {
                self.invoke(solve, &goal, route, later, gather)
            }
            _ => unreachable!("the library defines it"),
        }
    }

    /// `'$answers'(Goal, Template, List)`, where `List` is a new variable.
    pub(super) fn answers(&mut self, args: &[Tree], route: Route) -> Vec<Route> {
        self.solve(args.to_vec(), route, &Later::only(&args[2..]), Some(Gather::All))
    }

    /// `'$closed'(Goal, Template, Inner)`.
    pub(super) fn closed(&mut self, route: &mut Route, args: &[Tree]) -> Option<()> {
        let (mut goal, mut bound) =
            (route.bindings.resolve(&args[0]).clone(), vec![args[1].clone()]);
        while let Some(parts) = goal.arguments_of("^", 2) {
            bound.push(parts[0].clone());
            goal = route.bindings.resolve(&parts[1]).clone();
        }
        if route.bindings.unbound(bound.iter().chain([&goal])).count()
            > route.bindings.unbound(&bound).count()
        {
            let error = Error::program("bagof and setof with a free variable are not supported");
            return self.raise(
                route,
                error.at(&goal.span).with_help("write `Variable^Goal`, or use findall/3"),
            );
        }
        self.unify(route, &args[2], &goal)
    }

    /// `'$fold'(Goal, Step, From, To)`, which binds nothing but `To`.
    pub(super) fn fold(&mut self, args: &[Tree], route: Route, later: &Later) -> Vec<Route> {
        if self.inspect(&route, &args[..2]).is_none() {
            return Vec::new();
        }
        let goal = route.bindings.resolve(&args[0]).clone();
        let (before, result) = (route.bindings.clone(), self.new_hole(&args[3]));
        let results = std::slice::from_ref(&result);
        let mut routes = Vec::new();
        let mut agenda = vec![goal];
        let inner = Later::only(results);
        for mut route in deep(|| self.fold_goals(&mut agenda, &args[1], &args[2], route, &inner)) {
            let (Some(value), Kind::Hole(hole)) = (self.operand(&mut route, &result), &result.kind)
            else {
                continue;
            };
            route.bindings = before.clone();
            route.bindings.bind(*hole, result.known(value));
            routes.push(route);
        }
        let routes = self.join(routes, &before, &later.and(results)).into_iter();
        routes
            .filter_map(|mut route| self.unify(&mut route, &result, &args[3]).map(|()| route))
            .collect()
    }

    /// Folds over the answers of the agenda, whose next goal is last, into the one tree of `to`.
    fn fold_goals(
        &mut self,
        agenda: &mut Vec<Tree>,
        step: &Tree,
        from: &Tree,
        mut route: Route,
        to: &Later,
    ) -> Vec<Route> {
        let result = &to.trees[0];
        let Some(first) = agenda.pop() else {
            return self.apply(step, &[from.clone(), result.clone()], route, to);
        };
        let first = route.bindings.resolve(&first).clone();
        if first.arguments_of(",", 2).is_some() && !cuts(&first) {
            agenda.extend(conjuncts(&[first]).into_iter().rev());
            return deep(|| self.fold_goals(agenda, step, from, route, to));
        }
        let rest = conjunction(&first, &*agenda);
        let used = [rest.clone(), step.clone()];
        if let Some(goal) = self.identify(&route, &first) {
            if let Some(each) = enumerator(&goal, &route, "fold", 4) {
                let args =
                    [&goal.args[..], &[rest, step.clone(), from.clone(), result.clone()]].concat();
                return self.opaque(&library_goal(&first, &each.name, args), route, to);
            }
            let forks = match goal.target {
                Target::Primitive(primitive) => primitive.may_fork(),
                _ => matches!(goal.target, Target::Predicate(_)),
            };
            if forks {
                // The goal's answers are listed first, and then taken one by one.
                let used: FxHashSet<Hole> = route.bindings.unbound(&used).collect();
                let shared = route.bindings.unbound([&first]).filter(|hole| used.contains(hole));
                let mut shared: Vec<Tree> =
                    shared.map(|hole| first.with(Kind::Hole(hole))).collect();
                let row = if shared.len() == 1 {
                    shared.remove(0)
                } else {
                    first.compound("row", shared)
                };
                let rows = self.new_hole(&first);
                let list = library_goal(
                    &first,
                    "$answers",
                    vec![first.clone(), row.clone(), rows.clone()],
                );
                let each = vec![row, rows, rest, step.clone(), from.clone(), result.clone()];
                let each = library_goal(&first, "$fold_member", each);
                let routes = self.opaque(&list, route, to).into_iter();
                return routes.flat_map(|route| self.opaque(&each, route, to)).collect();
            }
        }
        let mut other = self.fork(&mut route);
        let mut routes = Vec::new();
        for route in self.opaque(&first, route, &to.and(&used)) {
            routes.extend(deep(|| self.fold_goals(&mut agenda.clone(), step, from, route, to)));
        }
        // The goal has no further answer, so nothing comes back here once it has succeeded.
        routes.iter_mut().for_each(|route| route.back = other.back.clone());
        routes.extend(self.unify(&mut other, from, result).map(|()| other));
        routes
    }

    /// `Parameters>>Body` applied to the rest of `args`. Its unbound variables are fresh each
    /// time, except those named in `Free/Parameters`.
    pub(super) fn lambda(&mut self, args: &[Tree], mut route: Route, later: &Later) -> Vec<Route> {
        let mut fresh = FxHashMap::default();
        let mut parameters = route.bindings.resolve(&args[0]).clone();
        if let Some(parts) = parameters.arguments_of("/", 2) {
            fresh.extend(
                route.bindings.unbound(&parts[..1]).map(|h| (h, parts[0].with(Kind::Hole(h)))),
            );
            parameters = parts[1].clone();
        }
        let copies = [&parameters, &args[1]].map(|tree| self.copy(&route, tree, &mut fresh));
        let [Some(mut parameters), Some(body)] = copies else { return Vec::new() };
        let mut given = &args[2..];
        while let (Some((Shape::Cons, cell)), [arg, others @ ..]) = (parameters.structure(), given)
        {
            if self.unify(&mut route, arg, &cell[0]).is_none() {
                return Vec::new();
            }
            (parameters, given) = (cell[1].clone(), others);
        }
        if !matches!(parameters.kind, Kind::Known(Operand::Const(Value::Nil))) {
            let message = "the parameters of this lambda are not a list of those that it is given";
            return Vec::from_iter(self.raise(&route, Error::program(message).at(&args[0].span)));
        }
        self.apply(&body, given, route, later)
    }

    fn copy(
        &mut self,
        route: &Route,
        tree: &Tree,
        fresh: &mut FxHashMap<Hole, Tree>,
    ) -> Option<Tree> {
        self.spend(1)?;
        let tree = route.bindings.resolve(tree);
        Some(match &tree.kind {
            Kind::Hole(hole) => {
                tree.with(fresh.entry(*hole).or_insert_with(|| self.new_hole(tree)).kind.clone())
            }
            Kind::Known(_) => tree.clone(),
            Kind::Struct(shape, args) => {
                let args = args.iter().map(|arg| deep(|| self.copy(route, arg, fresh)));
                tree.with(Kind::Struct(shape.clone(), args.collect::<Option<_>>()?))
            }
        })
    }
}

//! One goal: control constructs, and the choice of what handles the rest.

use super::calls::leaves_holes;
use super::restate::restated;
use super::terms::Binding;
use super::{Back, Builder, Context, LEVEL_BYTES, Later, Route, absorb};
use crate::check::draft::Flaw;
use crate::check::names::{Primitive, Target};
use crate::check::predicate::Predicate;
use crate::check::tree::{Kind, Tree};
use rru_ir::arith::Comparison;
use rru_ir::error::Error;
use rru_ir::program::Operand;
use rru_ir::stack::deep;
use rru_ir::value::{Atom, Value};
use std::rc::Rc;

/// A goal whose predicate is known.
pub(super) struct Goal<'d> {
    pub tree: Tree,
    pub name: Atom,
    pub args: Rc<[Tree]>,
    pub target: Target<'d>,
}

impl<'d> Builder<'_, 'd> {
    pub(super) fn identify(&self, route: &Route, tree: &Tree) -> Option<Goal<'d>> {
        let tree = route.bindings.resolve(tree).clone();
        let (name, args) = tree.functor()?;
        let target = self.compiler.database.resolve(&name, args.len(), tree.library);
        if let Target::Builtin(_) | Target::Predicate(Predicate { library: true, .. }) = target
            && let Some(plainer) = restated(&tree, &name, &args, &route.bindings)
        {
            return self.identify(route, &plainer);
        }
        Some(Goal { tree, name, args, target })
    }

    /// The routes on which the goal succeeds.
    pub(super) fn goal(&mut self, tree: &Tree, route: Route, context: Context) -> Vec<Route> {
        if self.spend(1).is_none() {
            return Vec::new();
        }
        let Some(goal) = self.identify(&route, tree) else {
            return Vec::from_iter(self.not_callable(&route, tree));
        };
        // A cut in a goal that was passed as a term is local to that goal.
        let own = matches!(tree.kind, Kind::Hole(_)).then(|| route.back.clone());
        let context = Context { cut: own.as_ref().unwrap_or(context.cut), ..context };
        self.compiler.hold(LEVEL_BYTES);
        let routes = deep(|| self.dispatch(&goal, route, context));
        self.compiler.quota.release(LEVEL_BYTES);
        routes
    }

    fn dispatch(&mut self, goal: &Goal<'d>, mut route: Route, context: Context) -> Vec<Route> {
        let succeeded = match &goal.target {
            Target::Primitive(primitive) => return self.control(*primitive, goal, route, context),
            Target::Predicate(callee) => {
                return self.invoke(callee, goal, route, context.later, None);
            }
            Target::Host(host) => self.call_host(&mut route, host, goal),
            Target::Builtin(modes) => self.call_builtin(&mut route, modes, goal),
            Target::Missing => {
                let error = self.compiler.missing(&goal.name, goal.args.len());
                self.raise(&route, error.at(&goal.tree.span))
            }
        };
        Vec::from_iter(succeeded.map(|()| route))
    }

    fn control(
        &mut self,
        primitive: Primitive,
        goal: &Goal,
        mut route: Route,
        context: Context,
    ) -> Vec<Route> {
        let (args, later) = (&*goal.args, context.later);
        match primitive {
            Primitive::And => self.sequence(args, route, context),
            Primitive::If => self.conditional(args, None, route, context),
            Primitive::Or => match args[0].arguments_of("->", 2) {
                Some(parts) => self.conditional(&parts, Some(&args[1]), route, context),
                None => self.either(args, route, context),
            },
            Primitive::Once => {
                let back = route.back.clone();
                self.committed(&args[0], route, &back, later)
            }
            Primitive::Call => self.apply(&args[0], &args[1..], route, later),
            Primitive::Lambda => self.lambda(args, route, later),
            Primitive::Fold => self.fold(args, route, later),
            Primitive::Answers => self.answers(args, route),
            Primitive::Qualified => self.goal(&qualified(&route, args), route, context),
            Primitive::Cut => {
                self.draft.commits |= self.has_bound(&route);
                let back = Back { last_cut: Some(route.at), ..context.cut.clone() };
                vec![Route { back, ..route }]
            }
            _ => Vec::from_iter(self.primitive(&mut route, primitive, goal).map(|()| route)),
        }
    }

    /// A goal with at most one route.
    fn primitive(&mut self, route: &mut Route, primitive: Primitive, goal: &Goal) -> Option<()> {
        let (args, span) = (&*goal.args, &goal.tree.span);
        // The library tests what is bound only to choose among ways to the same answer.
        if primitive.inspects() && !goal.tree.library {
            self.inspect(route, args)?;
        }
        let mut negated = |route: &mut Route, name: &str| {
            self.negation(route, &goal.tree.compound(name, args.to_vec()))
        };
        match primitive {
            Primitive::NotUnify => negated(route, "="),
            Primitive::Order(Comparison::Ne) => negated(route, "=="),
            Primitive::Atomic => {
                negated(route, "compound")?;
                self.require(route, !route.bindings.is_unbound(&args[0]))
            }
            Primitive::Fail => self.fail(route),
            Primitive::Not => self.negation(route, &args[0]),
            Primitive::Unify => self.unify(route, &args[0], &args[1]),
            Primitive::Is => {
                let value = self.number(route, &args[1])?;
                self.unify(route, &args[0], &goal.tree.known(value))
            }
            Primitive::Compare(comparison) => {
                let (a, b) = (self.expression(route, &args[0])?, self.expression(route, &args[1])?);
                self.compare(route, comparison, a, b, span)
            }
            Primitive::Constraint(comparison) => self.constraint(route, comparison, args, span),
            Primitive::Order(Comparison::Eq) => {
                self.unify_with(route, &args[0], &args[1], Binding::Nothing)
            }
            Primitive::Order(comparison) => self.order(route, comparison, args, &goal.tree),
            Primitive::Type(types) => self.has_type(route, types, &args[0]),
            Primitive::Var => self.require(route, route.bindings.is_unbound(&args[0])),
            Primitive::Nonvar => self.require(route, !route.bindings.is_unbound(&args[0])),
            Primitive::Ground => self.require(route, route.bindings.is_ground(&args[0])),
            Primitive::Needs if !route.bindings.is_ground(&args[0]) => {
                self.unbound(route, &args[0])
            }
            Primitive::WithoutHoles if route.bindings.is_unbound(&args[0]) => {
                self.unbound(route, &args[0])
            }
            Primitive::WithoutHoles => self.require_ground(route, args, span),
            Primitive::Delays if !route.bindings.is_ground(&args[0]) => {
                self.note_flaw(Flaw::Delays);
                self.raise(route, leaves_holes(span))
            }
            Primitive::Closed => self.closed(route, args),
            Primitive::Throw => {
                let message = format!("uncaught exception: {}", args[0].span.text());
                self.raise(route, Error::runtime(message).at(span))
            }
            Primitive::Error => {
                let Operand::Const(Value::Text(message)) = self.operand(route, &args[0])? else {
                    return self.not_callable(route, &goal.tree);
                };
                self.raise(route, Error::runtime(&*message).at(span))
            }
            _ => Some(()),
        }
    }

    fn not_callable<T>(&mut self, route: &Route, tree: &Tree) -> Option<T> {
        let error = match route.bindings.resolve(tree).kind {
            Kind::Hole(_) => return self.unbound(route, tree),
            Kind::Known(Operand::Var(_)) => {
                Error::program("calling a goal that is only known at run time is not supported")
                    .with_help("write the goal in the query or in the rule that passes it")
            }
            _ => Error::program("a goal must be an atom or a compound term"),
        };
        self.raise(route, error.at(&tree.span))
    }

    /// Runs a goal whose cuts are its own.
    pub(super) fn opaque(&mut self, goal: &Tree, route: Route, later: &Later) -> Vec<Route> {
        let cut = route.back.clone();
        self.sequence(std::slice::from_ref(goal), route, Context { cut: &cut, later })
    }

    /// Takes a goal's first answer, after which a failure does `back`.
    pub(super) fn committed(
        &mut self,
        goal: &Tree,
        route: Route,
        back: &Back,
        later: &Later,
    ) -> Vec<Route> {
        let before = route.bindings.clone();
        let mut routes = self.opaque(goal, route, later);
        routes.iter_mut().for_each(|route| route.back = back.clone());
        self.draft.commits |= routes.iter().any(|route| self.has_bound(route));
        self.join(routes, &before, later)
    }

    /// Splits off the route that is taken if this one fails from now on.
    pub(super) fn fork(&mut self, route: &mut Route) -> Route {
        self.forks.insert(route.at);
        let at = self.label();
        let back = std::mem::replace(&mut route.back, Back::to(at));
        Route { at, bindings: route.bindings.clone(), back }
    }

    fn conditional(
        &mut self,
        parts: &[Tree],
        otherwise: Option<&Tree>,
        mut route: Route,
        context: Context,
    ) -> Vec<Route> {
        if !parts[0].library && self.inspect(&route, &parts[..1]).is_none() {
            return Vec::new();
        }
        let other = self.fork(&mut route);
        let mut routes = Vec::new();
        for route in self.committed(&parts[0], route, &other.back, &context.later.and(&parts[1..]))
        {
            absorb(&mut routes, self.sequence(&parts[1..], route, context));
        }
        if self.targets.contains(&other.at) {
            match otherwise {
                Some(goal) => {
                    absorb(&mut routes, self.sequence(std::slice::from_ref(goal), other, context));
                }
                None => routes.extend(self.fail(&other)),
            }
        }
        routes
    }

    fn either(&mut self, branches: &[Tree], mut route: Route, context: Context) -> Vec<Route> {
        // What follows may read any result and then fail into the second branch.
        self.read.extend(route.back.choices.iter().flat_map(|(_, results)| results));
        let other = self.fork(&mut route);
        let mut routes = self.sequence(&branches[..1], route, context);
        absorb(&mut routes, self.sequence(&branches[1..], other, context));
        routes
    }

    fn negation(&mut self, route: &mut Route, goal: &Tree) -> Option<()> {
        self.inspect(route, std::slice::from_ref(goal))?;
        let other = self.fork(route);
        let proved = std::mem::replace(route, other);
        for proved in self.opaque(goal, proved, &Later::only(&[])) {
            self.fail::<()>(&Route { back: route.back.clone(), ..proved });
        }
        self.targets.contains(&route.at).then_some(())
    }

    /// `call(Closure, Extra, ...)`.
    pub(super) fn apply(
        &mut self,
        closure: &Tree,
        extra: &[Tree],
        route: Route,
        later: &Later,
    ) -> Vec<Route> {
        let mut callee = route.bindings.resolve(closure).clone();
        while let Some(parts) = callee.arguments_of(":", 2) {
            callee = qualified(&route, &parts);
        }
        let Some((name, args)) = callee.functor() else {
            return Vec::from_iter(self.not_callable(&route, closure));
        };
        self.opaque(&callee.compound(&name, [&args, extra].concat()), route, later)
    }
}

/// The goal in `Module:Goal`. Only the library's modules are told apart.
fn qualified(route: &Route, parts: &[Tree]) -> Tree {
    let module = route.bindings.resolve(&parts[0]).functor();
    let mut goal = route.bindings.resolve(&parts[1]).clone();
    goal.library |= module.is_some_and(|(name, _)| matches!(&*name, "lists" | "apply" | "system"));
    goal
}

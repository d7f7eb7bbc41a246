//! Whole rules: the head, the guard, the body and the answer.

use super::terms::Binding;
use super::{Back, Builder, Context, FAIL, Later, Route, Variable, WORK_PER_RULE_BYTE};
use crate::check::draft::{Draft, Flaw, Mark};
use crate::check::predicate::{Clause, Predicate, RuleKind};
use crate::check::tree::{Bindings, Hole, Kind, Tree};
use crate::syntax::{Term, TermKind};
use rru_ir::error::Error;
use rru_ir::program::{Callee, FuncId, Node, NodeId, Operand, Var};
use rru_ir::source::Span;
use rru_ir::stack::deep;
use rru_ir::value::{Atom, Shape, Value};
use rustc_hash::FxHashMap;

/// A tree, and its share of a parent and of the stack.
const TREE_BYTES: usize = 2 * size_of::<Tree>();

/// The variables of one rule.
#[derive(Default)]
pub(in crate::check) struct Scope {
    holes: FxHashMap<Atom, Hole>,
    library: bool,
    /// Stands for every place in a rule that is written out where it is called.
    place: Option<Span>,
}

impl Scope {
    pub(super) fn inlined_at(span: &Span) -> Scope {
        Scope { holes: FxHashMap::default(), library: true, place: Some(span.clone()) }
    }
}

impl Builder<'_, '_> {
    /// Tries the clauses in order, and then the function that has the rest of them.
    pub fn rules(
        mut self,
        predicate: &Predicate,
        clauses: &[Clause],
        rest: Option<FuncId>,
    ) -> Draft {
        let mut route = self.start();
        let mut suspends = false;
        for clause in clauses {
            if self.compiler.quota.status().is_err() {
                return self.draft;
            }
            self.max_work += WORK_PER_RULE_BYTE * clause.whole.span.text().len();
            let next = self.label();
            self.holes = vec![Variable::default(); self.mode.holes];
            self.place = Some(clause.head.span.clone());
            self.has_called = false;
            route.back = Back::to(next);
            suspends |= self.rule(route, predicate, clause) == Some(Flaw::Reads);
            if !self.targets.contains(&next) {
                return self.draft;
            }
            route = self.route_from(next);
        }
        if let Some(rest) = rest {
            let inputs = (0..self.mode.inputs as u32).map(|input| Var(input).into()).collect();
            let (callee, outputs) = (Callee::Function(rest), self.mode.outputs.len());
            let results = self.call(&mut route, callee, inputs, outputs, &predicate.span);
            self.give(&route, results.into_iter().map(Operand::Var).collect());
            let rest = &self.compiler.drafts[rest.index()];
            self.draft.flaw = self.draft.flaw.max(rest.flaw);
            self.draft.inspected.extend(&rest.inspected);
            self.draft.commits |= rest.commits;
        } else if predicate.kind == RuleKind::SingleSided {
            let message = format!("no rule of {predicate} matches the call");
            self.raise::<()>(&route, Error::runtime(message).at(&predicate.span));
        }
        if suspends {
            self.note_flaw(Flaw::Reads);
        }
        self.draft
    }

    /// Runs goals that were read in one scope. Its outputs, whose names it gives, are the wanted
    /// variables but for those that stay unbound, such as the template of `findall`.
    pub fn query(mut self, goals: &[Tree], mut wanted: Vec<(Atom, Tree)>) -> (Draft, Vec<Atom>) {
        let route = self.start();
        self.place = goals.first().map(|goal| goal.span.clone());
        self.max_work +=
            WORK_PER_RULE_BYTE * goals.iter().map(|goal| goal.span.text().len()).sum::<usize>();
        let trees: Vec<Tree> = wanted.iter().map(|(_, tree)| tree.clone()).collect();
        let later = Later::only(&trees);
        let routes = self.sequence(goals, route, Context { cut: &Back::to(FAIL), later: &later });
        wanted.retain(|(_, tree)| {
            routes.is_empty() || routes.iter().any(|route| route.bindings.is_bound(tree))
        });
        let (names, outputs): (Vec<Atom>, Vec<Tree>) = wanted.into_iter().unzip();
        self.draft.function.outputs = outputs.len();
        for route in routes {
            self.answer(route, &outputs, None);
        }
        (self.draft, names)
    }

    /// The tree of a variable that has been read before. It does not count as a further mention.
    pub fn recall(&self, variable: &Term, name: &Atom, scope: &Scope) -> Tree {
        Tree::at(&variable.span).with(Kind::Hole(scope.holes[name]))
    }

    fn start(&mut self) -> Route {
        self.draft.function.entry = self.label();
        self.route_from(self.draft.function.entry)
    }

    fn route_from(&self, at: NodeId) -> Route {
        Route { at, bindings: Bindings::default(), back: Back::to(FAIL) }
    }

    /// Gives `Reads` if the rule is passed over only because an argument is unbound.
    fn rule(&mut self, mut route: Route, predicate: &Predicate, clause: &Clause) -> Option<Flaw> {
        let mode = self.mode;
        let mut scope = Scope { library: predicate.library, ..Scope::default() };
        let head = self.tree(&clause.head, &mut scope);
        let guard = clause.guard.as_ref().map(|guard| self.tree(guard, &mut scope));
        let body = clause.body.as_ref().map(|body| self.tree(body, &mut scope));
        let commits = predicate.kind != RuleKind::Clauses;
        let binding = if commits { Binding::From(Hole(mode.holes as u32)) } else { Binding::Any };
        let (_, patterns) = head.functor()?;
        for (given, pattern) in mode.args.iter().zip(patterns.iter()) {
            let is_open = !route.bindings.is_ground(given);
            if self.unify_with(&mut route, given, pattern, binding).is_none() {
                return (commits && is_open).then_some(Flaw::Reads);
            }
        }
        let outputs: Vec<Tree> = mode.outputs.iter().map(|&h| head.with(Kind::Hole(h))).collect();
        let later = Later::only(&outputs);
        let cut = Back::to(FAIL);
        let mut routes = vec![route];
        if let Some(guard) = &guard {
            let later = later.and(body.as_slice());
            routes = self.committed(guard, routes.pop()?, &cut, &later);
        }
        for mut route in routes {
            if commits {
                route.back = cut.clone();
            }
            if guard.is_some() && self.has_bound(&route) {
                let (rule, arrow) = match predicate.kind {
                    RuleKind::Chr => ("CHR", "|"),
                    _ => ("`=>`", "=>"),
                };
                let message = format!("the guard of a {rule} rule binds a variable of the call");
                let help = format!("a guard only tests: bind outputs after the `{arrow}`");
                self.raise::<()>(&route, Error::program(message).at(&head.span).with_help(help));
                continue;
            }
            let context = Context { cut: &cut, later: &later };
            for route in self.sequence(body.as_slice(), route, context) {
                self.answer(route, &outputs, Some(predicate));
            }
        }
        None
    }

    pub(super) fn has_bound(&self, route: &Route) -> bool {
        (0..self.mode.holes as u32).any(|hole| route.bindings.get(Hole(hole)).is_some())
    }

    fn answer(&mut self, mut route: Route, outputs: &[Tree], of: Option<&Predicate>) -> Option<()> {
        let open =
            outputs.iter().find_map(|tree| Some((tree, route.bindings.unbound([tree]).next()?)));
        let Some((output, hole)) = open else {
            let values = self.operands(&mut route, outputs)?;
            self.give(&route, values);
            return Some(());
        };
        let bound = |tree: &Tree| route.bindings.is_bound(tree);
        self.note_flaw(if outputs.iter().any(bound) { Flaw::Leaves } else { Flaw::Ignores });
        let name = self.variable_name(hole);
        let error = Error::program(match of {
            Some(predicate) => {
                format!("this rule of {predicate} leaves {name} unbound in its answer")
            }
            None => format!("the query leaves {name} unbound"),
        });
        let help = "an answer must be ground: unbound holes in data are not supported";
        self.raise(&route, error.at(&output.span).with_help(help))
    }

    fn give(&mut self, route: &Route, values: Vec<Operand>) {
        self.note_reads(&values);
        let redo = self.failure(&route.back);
        self.draft.marks.insert(route.at, Mark::Answer { redo });
        self.place_node(route.at, Node::Return(values));
    }

    pub fn tree(&mut self, term: &Term, scope: &mut Scope) -> Tree {
        let span = scope.place.as_ref().unwrap_or(&term.span).clone();
        let blank = Tree { kind: Kind::Hole(Hole(0)), span, library: scope.library };
        if self.compiler.quota.take(TREE_BYTES).is_err() {
            // No goal runs from now on, so any tree will do.
            return Tree::at(&blank.span);
        }
        match &term.kind {
            TermKind::Var(name) if &**name == "_" => self.new_hole(&blank),
            TermKind::Var(name) => {
                let fresh = Hole(self.holes.len() as u32);
                let hole = *scope.holes.entry(name.clone()).or_insert(fresh);
                if hole == fresh {
                    let name = scope.place.is_none().then(|| name.clone());
                    let lone = name.as_ref().is_some_and(|name| !name.starts_with('_'));
                    self.holes.push(Variable { name, lone });
                } else {
                    self.holes[hole.index()].lone = false;
                }
                blank.with(Kind::Hole(hole))
            }
            TermKind::Atomic(value) => blank.known(Operand::Const(value.clone())),
            TermKind::Compound(name, args) if args.is_empty() => {
                blank.known(Operand::Const(Value::Atom(name.clone())))
            }
            TermKind::Compound(name, args) => {
                let shape = Shape::Compound(name.clone(), args.len());
                let args = deep(|| args.iter().map(|arg| self.tree(arg, scope)).collect());
                blank.with(Kind::Struct(shape, args))
            }
            TermKind::List(items, tail) => {
                let items: Vec<Tree> = deep(|| items.iter().map(|t| self.tree(t, scope)).collect());
                let tail = deep(|| self.tree(tail, scope));
                let constant = |tree: &Tree| match &tree.kind {
                    Kind::Known(Operand::Const(value)) => Some(value.clone()),
                    _ => None,
                };
                if let (Some(items), Some(tail)) =
                    (items.iter().map(constant).collect(), constant(&tail))
                {
                    return blank.known(Operand::Const(Value::list_onto(items, tail)));
                }
                let cons = |tail, item| blank.with(Kind::Struct(Shape::Cons, [item, tail].into()));
                items.into_iter().rev().fold(tail, cons)
            }
        }
    }
}

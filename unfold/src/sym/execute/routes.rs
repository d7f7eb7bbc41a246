//! Follows every route through one function's body, and merges routes where they meet.
//!
//! In `( X < 0 -> Y = 0 ; Y = X ), Z is Y + 1` two routes part at the test and meet at the sum. They
//! go on as one, with `Y = Select(X < 0, 0, X)`. Nodes are visited in an order in which every route
//! to a node has arrived before it is left, so each is run once however many routes there are. An
//! edge whose condition folds to false is never taken.

use super::{Execution, Followed, Ids, Outcome};
use crate::sym::store::Store;
use crate::sym::{Expr, FALSE, Id, TRUE};
use rru_ir::arith::Comparison;
use rru_ir::program::{Callee, FuncId, Function, Node, NodeId, Operand, Rvalue, Test, Type};
use rru_ir::report::Cause;
use rru_ir::source::Span;
use rru_ir::value::{Shape, Value};
use smallvec::{SmallVec, smallvec};
use std::rc::Rc;

/// Copying or merging this many variables costs about as much as running a node.
const VARS_PER_NODE: usize = 16;
const NODES_BETWEEN_POLLS: usize = 1 << 13;

/// Where each node of a function stands.
pub struct Order {
    /// Its place in an order that has it before its successors.
    places: Vec<usize>,
    /// Whether it comes before or after a recursive call on some route.
    is_in_step: Vec<bool>,
}

/// The routes that have come to a node.
#[derive(Clone)]
struct Route {
    at: NodeId,
    /// The condition under which it is taken.
    reach: Id,
    /// For each variable, its value if it has one.
    values: Vec<Option<Id>>,
    store: Store,
    /// Within an inner recursion, the fewest counted steps so far.
    steps: u64,
}

/// A route's end, with the results that it returns or the arguments that it passes on.
pub struct Exit {
    pub reach: Id,
    pub values: Ids,
    pub store: Store,
    pub steps: u64,
}

/// How the routes through a body end.
pub struct Exits {
    pub returns: SmallVec<[Exit; 1]>,
    /// A caller goes on from a failure with the arrays that it had. So this leaves out any failure
    /// that follows a change to those, the store at the `start`.
    pub fails: Id,
    pub start: Store,
    /// Within an inner recursion, its tail calls, which are not yet made.
    pub tail_calls: SmallVec<[(FuncId, Exit); 1]>,
}

/// What a node does on a route.
struct Effect {
    /// The conditions under which its two edges are taken.
    edges: [Id; 2],
    /// The values of the variables that it assigns on the first.
    assigned: Ids,
    steps: u64,
}

impl Order {
    fn of(function: &Function, recurs: impl Fn(FuncId) -> bool) -> Order {
        let order = function.order();
        let mut places = vec![0; function.nodes.len()];
        let is_call = |node: &Node| node.called().is_some_and(&recurs);
        let mut is_before = Vec::from_iter(function.nodes.iter().map(is_call));
        let mut is_after = is_before.clone();
        for (place, id) in order.iter().enumerate() {
            places[id.index()] = place;
            for next in function.node(*id).successors() {
                is_after[next.index()] |= is_after[id.index()];
            }
        }
        for id in order.iter().rev() {
            for next in function.node(*id).successors() {
                is_before[id.index()] |= is_before[next.index()];
            }
        }
        let is_in_step = is_before.into_iter().zip(is_after).map(|(a, b)| a || b).collect();
        Order { places, is_in_step }
    }
}

impl Execution<'_> {
    pub(super) fn follow_routes(&mut self, id: FuncId, args: &[Id], reach: Id) -> Option<Exits> {
        let function = self.program.function(id);
        let order = || Rc::new(Order::of(function, |callee| self.cycles.together(callee, id)));
        let order = self.orders.entry(id).or_insert_with(order).clone();
        // A helper is part of whatever calls it.
        let is_member = self.unrolling.is_none() && self.cycles.is_recursive(id);
        let mut values = vec![None; function.vars.len()];
        for (value, &arg) in values.iter_mut().zip(args) {
            *value = Some(arg);
        }
        let mut waiting: SmallVec<[Route; 2]> = smallvec![Route {
            at: function.entry,
            reach,
            values,
            store: self.store.clone(),
            steps: 0
        }];
        let start = self.store.clone();
        let mut exits =
            Exits { returns: smallvec![], fails: FALSE, start, tail_calls: smallvec![] };
        while let Some(mut route) = self.next_route(&mut waiting, &order) {
            self.use_nodes(1 + waiting.len() / VARS_PER_NODE)?;
            let node = function.node(route.at);
            if is_member {
                self.is_in_base_case = !order.is_in_step[route.at.index()];
            }
            let operands = self.operands(node, &route)?;
            let exit = |values| Exit {
                reach: route.reach,
                values,
                store: route.store.clone(),
                steps: route.steps,
            };
            if let Node::Return(_) = node {
                exits.returns.push(exit(operands));
                continue;
            }
            if let Some(callee) = self.inner_tail_call(function, node) {
                exits.tail_calls.push((callee, exit(operands)));
                continue;
            }
            self.store = route.store.clone();
            let Effect { edges, assigned, steps } = self.effect(node, &operands, route.reach)?;
            let stores = [std::mem::take(&mut self.store), std::mem::take(&mut route.store)];
            let mut taken: SmallVec<[(NodeId, Id, bool); 2]> = smallvec![];
            for (index, next) in node.successors().into_iter().enumerate().rev() {
                match function.node(next) {
                    // A test that still reads an array asks whether an unknown value is its alias.
                    _ if edges[index] == FALSE || self.graph.holds_array(edges[index]) => {}
                    Node::Fail => self.add_failure(&mut exits, edges[index], &stores[index]),
                    _ if only_raises(function, next) => {}
                    _ => taken.push((next, edges[index], index == 0)),
                }
            }
            if let Node::Fail = node {
                self.add_failure(&mut exits, route.reach, &stores[1]);
            }
            while let Some((at, reach, is_first_edge)) = taken.pop() {
                let values = if taken.is_empty() {
                    std::mem::take(&mut route.values)
                } else {
                    self.use_nodes(route.values.len() / VARS_PER_NODE)?;
                    route.values.clone()
                };
                let store = stores[usize::from(!is_first_edge)].clone();
                let mut next = Route { at, reach, values, store, steps: route.steps };
                if is_first_edge {
                    next.steps = next.steps.saturating_add(steps);
                    for (var, &value) in node.assigned().iter().zip(&assigned) {
                        next.values[var.index()] = Some(value);
                    }
                }
                waiting.push(next);
            }
        }
        Some(exits)
    }

    fn add_failure(&mut self, exits: &mut Exits, condition: Id, store: &Store) {
        if store.extends(&exits.start) {
            exits.fails = self.graph.or(exits.fails, condition);
        }
    }

    /// `None` if that many are not left.
    pub(super) fn use_nodes(&mut self, count: usize) -> Option<()> {
        self.graph.spend(count as u64);
        let before = self.nodes_left;
        self.nodes_left = before.checked_sub(count)?;
        if before / NODES_BETWEEN_POLLS != self.nodes_left / NODES_BETWEEN_POLLS
            && self.meter.is_some_and(|meter| meter.poll().is_err())
        {
            self.graph.over_budget = true;
        }
        if self.graph.is_exhausted() { None } else { Some(()) }
    }

    /// Takes out the routes that wait at the earliest node, as one.
    fn next_route(&mut self, waiting: &mut SmallVec<[Route; 2]>, order: &Order) -> Option<Route> {
        if waiting.len() <= 1 {
            return waiting.pop();
        }
        let at = waiting.iter().map(|route| route.at).min_by_key(|at| order.places[at.index()])?;
        let (mut routes, others): (SmallVec<_>, _) =
            waiting.drain(..).partition(|route| route.at == at);
        *waiting = others;
        if routes.len() == 1 {
            return routes.pop();
        }
        let reach = routes.iter().fold(FALSE, |all, route| self.graph.or(all, route.reach));
        let steps = routes.iter().map(|route| route.steps).min()?;
        // A variable that some route has not assigned is not read after they meet.
        let value = |var: usize| {
            let cases = routes.iter().map(|route| Some((route.reach, route.values[var]?)));
            self.graph.merge(&cases.collect::<Option<SmallVec<[_; 4]>>>()?)
        };
        let values = (0..routes[0].values.len()).map(value).collect();
        let stores = routes.iter().map(|route| (route.reach, &route.store));
        Some(Route { at, reach, values, store: Store::merge(&mut self.graph, stores), steps })
    }

    /// Several exits as one, which is taken where any of them is.
    pub(super) fn merge_exits(&mut self, exits: &[Exit], width: usize) -> Exit {
        let value = |index| {
            let cases: SmallVec<[_; 4]> =
                exits.iter().map(|exit| (exit.reach, exit.values[index])).collect();
            self.graph.merge(&cases).unwrap_or_else(|| self.graph.int(0))
        };
        let values = (0..width).map(value).collect();
        let reach = exits.iter().fold(FALSE, |all, exit| self.graph.or(all, exit.reach));
        let store =
            Store::merge(&mut self.graph, exits.iter().map(|exit| (exit.reach, &exit.store)));
        Exit { reach, values, store, steps: exits.iter().map(|exit| exit.steps).min().unwrap_or(0) }
    }

    /// What a function comes to, once the tail calls among its exits are made.
    pub(super) fn outcome(&mut self, id: FuncId, mut exits: Exits) -> Option<Outcome> {
        for (callee, call) in self.merge_tail_calls(std::mem::take(&mut exits.tail_calls)) {
            self.store = call.store.clone();
            let Outcome { returns, outputs, fails, steps } =
                self.call_nested(callee, &call.values, call.reach)?;
            self.add_failure(&mut exits, fails, &call.store);
            if returns != FALSE {
                let steps = call.steps.saturating_add(steps);
                let store = self.store.clone();
                exits.returns.push(Exit { reach: returns, values: outputs.into(), store, steps });
            }
        }
        let Exit { reach, values, store, steps } =
            self.merge_exits(&exits.returns, self.program.function(id).outputs);
        self.store = if exits.returns.is_empty() { exits.start } else { store };
        Some(Outcome { returns: reach, outputs: values.into_vec(), fails: exits.fails, steps })
    }

    fn operands(&mut self, node: &Node, route: &Route) -> Option<Ids> {
        let value = |operand: &Operand| match operand {
            Operand::Var(var) => route.values[var.index()],
            Operand::Const(value) => Some(self.graph.constant(value.clone())),
        };
        node.operands().into_iter().map(value).collect()
    }

    fn effect(&mut self, node: &Node, operands: &[Id], reach: Id) -> Option<Effect> {
        let mut effect = Effect { edges: [reach, FALSE], assigned: smallvec![], steps: 0 };
        if matches!(node, Node::Branch { .. } | Node::Unpack { .. }) {
            self.touch(operands);
        }
        match node {
            Node::Let { value, span, .. } => {
                let (defined, value) = self.compute(value, operands, span);
                effect.edges[0] = self.where_defined(reach, defined, span);
                effect.assigned.push(value);
            }
            Node::Branch { test, span, .. } => {
                let (defined, holds) = self.test(test, operands);
                if holds != TRUE && holds != FALSE {
                    for test in self.graph.tests(holds) {
                        self.graph.place(test, span.clone());
                    }
                }
                let reach = self.where_defined(reach, defined, span);
                effect.edges = self.edges(holds, reach);
                self.follow_trend(holds, &mut effect.edges);
            }
            Node::Unpack { shape, .. } => {
                let holds = self.unpack(operands[0], shape, &mut effect.assigned);
                effect.edges = self.edges(holds, reach);
            }
            Node::Call { callee, results, span, .. } => {
                let outcome = match self.call(callee, operands, reach, span)? {
                    Followed::To(outcome) => outcome,
                    Followed::Opaque => {
                        self.pass_opaque(callee, operands, results.len(), reach, span)
                    }
                };
                effect.edges = [outcome.returns, outcome.fails];
                effect.assigned = outcome.outputs.into();
                effect.steps = outcome.steps;
            }
            Node::Tick { counted: true, .. } if self.unrolling.is_some() => effect.steps = 1,
            Node::Tick { counted: true, .. } => self.ticks.push((reach, 1)),
            Node::Tick { .. } | Node::Return(_) | Node::Fail | Node::Raise(_) => {}
        }
        Some(effect)
    }

    fn edges(&mut self, holds: Id, reach: Id) -> [Id; 2] {
        [self.graph.and(holds, reach), self.graph.choose(holds, FALSE, reach)]
    }

    /// Narrows a route to where an operation is one on integers.
    fn where_defined(&mut self, reach: Id, defined: Id, span: &Option<Span>) -> Id {
        if defined == FALSE {
            self.meet(Cause::NotInteger, span);
        }
        self.graph.and(reach, defined)
    }

    /// The condition under which a value is understood, and that value.
    fn compute(&mut self, value: &Rvalue, operands: &[Id], span: &Option<Span>) -> (Id, Id) {
        let graph = &mut self.graph;
        let computed = match value {
            Rvalue::Copy(_) => Some((TRUE, operands[0])),
            Rvalue::Build(shape, _) => Some((TRUE, graph.build(shape.clone(), operands.to_vec()))),
            Rvalue::Unary(op, _) => graph.apply_unary(*op, operands[0]),
            Rvalue::Binary(op, ..) => graph.apply_binary(*op, operands[0], operands[1]),
        };
        let Some((defined, value)) = computed else { return (FALSE, graph.int(0)) };
        if graph.as_int(value).is_none() {
            for alternative in graph.alternatives(value) {
                graph.place(alternative, span.clone());
            }
        }
        (defined, value)
    }

    /// Adds a term's fields, and gives the condition that it has the shape.
    fn unpack(&mut self, term: Id, shape: &Shape, fields: &mut Ids) -> Id {
        let holds = self.graph.has(shape, term);
        if holds == FALSE {
            return holds;
        }
        let term = self.spelled_out(term);
        fields.extend((0..shape.arity()).map(|index| self.graph.field(index, term)));
        holds
    }

    /// A constant term as a tree of `Build`s, and any other expression as it is.
    pub(super) fn spelled_out(&mut self, term: Id) -> Id {
        let Expr::Const(value) = &self.graph[term] else { return term };
        let value = value.clone();
        *self.spellings.entry(term).or_insert_with(|| self.graph.spelled_out(&value))
    }

    /// The condition under which a test is understood, and that under which it holds.
    fn test(&mut self, test: &Test, operands: &[Id]) -> (Id, Id) {
        use Comparison::*;
        let graph = &mut self.graph;
        let (Test::Order(comparison, ..) | Test::Arithmetic(comparison, ..)) = *test else {
            let Test::Is(kind, _) = test else { return (FALSE, FALSE) };
            return (TRUE, graph.is(*kind, operands[0]));
        };
        let (lesser, greater) = match comparison {
            Gt | Le => (operands[1], operands[0]),
            _ => (operands[0], operands[1]),
        };
        let on_terms = matches!(test, Test::Order(..));
        let (defined, holds) = match (comparison, &graph[lesser], &graph[greater]) {
            (Eq | Ne, ..) if on_terms => (TRUE, graph.equal(lesser, greater)),
            // An infinity is the usual start of a minimum or a maximum, and is beyond every integer.
            (_, &Expr::Const(Value::Float(end)), _) | (_, _, &Expr::Const(Value::Float(end)))
                if !on_terms && end.is_infinite() =>
            {
                let is_first =
                    matches!(graph[lesser], Expr::Const(Value::Float(own)) if own == end);
                let is_less = !matches!(comparison, Eq | Ne) && is_first == end.is_sign_negative();
                let other = if is_first { greater } else { lesser };
                (graph.is(Type::Integer, other), if is_less { TRUE } else { FALSE })
            }
            (Eq | Ne, ..) => (graph.are_integers(lesser, greater), graph.equal(lesser, greater)),
            (_, Expr::Const(a), Expr::Const(b)) if on_terms => {
                (TRUE, if a < b { TRUE } else { FALSE })
            }
            // On integers the order of terms is that of arithmetic.
            _ => (graph.are_integers(lesser, greater), graph.less(lesser, greater)),
        };
        (defined, if matches!(comparison, Lt | Gt | Eq) { holds } else { graph.not(holds) })
    }
}

/// Whether a node is an error, or a call that makes one from values.
fn only_raises(function: &Function, id: NodeId) -> bool {
    let is_raise = |id: NodeId| matches!(function.node(id), Node::Raise(_));
    match *function.node(id) {
        Node::Call { callee: Callee::Routine(_), ok, fail, .. } => is_raise(ok) && is_raise(fail),
        _ => is_raise(id),
    }
}

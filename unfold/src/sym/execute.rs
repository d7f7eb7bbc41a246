//! Runs one step of a recursion on symbols: helpers are inlined, routes are merged, and equal
//! recursive calls become one.

use super::{FALSE, Graph, Id, Layout, TRUE};
use rru_ir::arith::Comparison;
use rru_ir::graph::Cycles;
use rru_ir::program::{Callee, FuncId, Function, Node, Operand, Program, Rvalue, Test, Type};
use rru_ir::report::{Cause, Obstacle};
use rru_ir::source::Span;
use rru_ir::stack::deep;

/// The nodes run, and the variables merged, before a rule is given up as too large.
const FUEL: usize = 200_000;
const MAX_CALLS: usize = 128;
const MAX_UNROLLED: usize = 600;
const MAX_UNROLLED_DEPTH: usize = 65;

/// A recursive call, whose outcome is left as variables.
#[derive(Clone)]
pub struct Call {
    pub callee: FuncId,
    pub args: Vec<Id>,
    /// The condition under which it is made.
    pub reach: Id,
    /// The variable that is 1 if the call succeeds. Those of the results' leaves follow it.
    pub status: usize,
    pub results: Vec<Id>,
    /// Whether some route makes it more than once.
    pub repeats: bool,
    pub span: Option<Span>,
}

/// What a rule comes to. Where it neither returns nor fails, only the real code knows.
#[derive(Clone)]
pub struct Outcome {
    pub returns: Id,
    pub outputs: Vec<Id>,
    pub fails: Id,
}

pub struct Execution<'p> {
    program: &'p Program,
    cycles: &'p Cycles,
    /// The functions whose calls are the recursion. Others of their component are inlined.
    headers: &'p [FuncId],
    result_layouts: &'p [Layout],
    /// Whether other recursions with as many inputs are taken as part of this one.
    pub across: bool,
    pub graph: Graph,
    /// The number of variables in use.
    pub vars: usize,
    pub calls: Vec<Call>,
    /// For each place where an original step is counted, the condition under which it is reached.
    pub ticks: Vec<Id>,
    /// The first thing met that symbols cannot express.
    pub obstacle: Option<Obstacle>,
    /// A function of the component that recurs without passing a header.
    pub inner_cycle: Option<FuncId>,
    inputs: Vec<Id>,
    active: Vec<FuncId>,
    fuel: usize,
    /// The calls being written out, with their constants; how many have been; and whether too many.
    unrolling: Vec<(FuncId, Vec<Id>)>,
    unrolled: usize,
    overran: bool,
}

/// The condition under which a node is reached, and the variables there.
#[derive(Clone)]
struct Route {
    reach: Id,
    values: Vec<Option<Id>>,
}

impl<'p> Execution<'p> {
    pub fn new(
        program: &'p Program,
        cycles: &'p Cycles,
        headers: &'p [FuncId],
        result_layouts: &'p [Layout],
    ) -> Execution<'p> {
        Execution {
            program,
            cycles,
            headers,
            result_layouts,
            across: false,
            graph: Graph::default(),
            vars: 0,
            calls: Vec::new(),
            ticks: Vec::new(),
            obstacle: None,
            inner_cycle: None,
            inputs: Vec::new(),
            active: Vec::new(),
            fuel: FUEL,
            unrolling: Vec::new(),
            unrolled: 0,
            overran: false,
        }
    }

    /// New variables for the arguments of a step.
    pub fn inputs(&mut self, layouts: &[Layout]) -> Vec<Id> {
        layouts.iter().map(|layout| layout.of_variables(&mut self.graph, &mut self.vars)).collect()
    }

    pub fn step(&mut self, header: FuncId, inputs: &[Id]) -> Result<Outcome, Obstacle> {
        self.inputs = inputs.to_vec();
        let outcome = self.run(header, inputs, TRUE);
        outcome.filter(|_| !self.graph.is_exhausted()).ok_or(Obstacle::of(Cause::TooLarge))
    }

    fn run(&mut self, id: FuncId, args: &[Id], reach: Id) -> Option<Outcome> {
        self.active.push(id);
        let outcome = deep(|| self.run_body(self.program.function(id), args, reach));
        self.active.pop();
        outcome
    }

    fn run_body(&mut self, function: &'p Function, args: &[Id], reach: Id) -> Option<Outcome> {
        self.fuel = self.fuel.checked_sub(function.nodes.len())?;
        let mut values: Vec<_> = args.iter().copied().map(Some).collect();
        values.resize(function.vars.len(), None);
        let mut arriving = vec![Vec::new(); function.nodes.len()];
        arriving[function.entry.index()].push(Route { reach, values });
        let (mut returns, mut fails) = (Vec::new(), FALSE);
        for id in function.order() {
            let routes: Vec<Route> = std::mem::take(&mut arriving[id.index()]);
            let node = function.node(id);
            if matches!(node, Node::Fail) {
                fails = routes.iter().fold(fails, |all, route| self.graph.or(all, route.reach));
            } else if !routes.is_empty() && !matches!(node, Node::Raise(_)) {
                self.fuel = self.fuel.checked_sub(1 + routes.len() * function.vars.len() / 16)?;
                let mut route = self.join(routes)?;
                let operands = self.operands(node, &route)?;
                if let Node::Return(_) = node {
                    returns.push((route.reach, operands));
                    continue;
                }
                let ([first, second], assigned) = self.pass(node, &operands, route.reach)?;
                let next = node.successors();
                if second != FALSE {
                    arriving[next[1].index()].push(Route { reach: second, ..route.clone() });
                }
                if first != FALSE {
                    for (var, value) in node.assigned().iter().zip(assigned) {
                        route.values[var.index()] = Some(value);
                    }
                    arriving[next[0].index()].push(Route { reach: first, ..route });
                }
            }
        }
        let output = |index| {
            let cases: Vec<_> = returns.iter().map(|(reach, all)| (*reach, all[index])).collect();
            self.graph.merge(&cases).unwrap_or_else(|| self.graph.int(0))
        };
        let outputs = (0..function.outputs).map(output).collect();
        let returns = returns.iter().fold(FALSE, |all, (reach, _)| self.graph.or(all, *reach));
        Some(Outcome { returns, outputs, fails })
    }

    fn join(&mut self, mut routes: Vec<Route>) -> Option<Route> {
        if routes.len() == 1 {
            return routes.pop();
        }
        let reach = routes.iter().fold(FALSE, |all, route| self.graph.or(all, route.reach));
        let value = |var: usize| {
            let cases = routes.iter().map(|route| Some((route.reach, route.values[var]?)));
            self.graph.merge(&cases.collect::<Option<Vec<_>>>()?)
        };
        Some(Route { reach, values: (0..routes[0].values.len()).map(value).collect() })
    }

    fn operands(&mut self, node: &Node, route: &Route) -> Option<Vec<Id>> {
        let value = |operand: &Operand| match operand {
            Operand::Var(var) => route.values[var.index()],
            Operand::Const(value) => Some(self.graph.constant(value.clone())),
        };
        node.operands().into_iter().map(value).collect()
    }

    /// The conditions under which a node's two edges are taken, and what it assigns.
    fn pass(&mut self, node: &Node, operands: &[Id], reach: Id) -> Option<([Id; 2], Vec<Id>)> {
        let graph = &mut self.graph;
        let (defined, holds, assigned) = match node {
            Node::Let { value, span, .. } => {
                let computed = match value {
                    Rvalue::Copy(_) => Some((TRUE, operands[0])),
                    Rvalue::Build(shape, _) => {
                        Some((TRUE, graph.build(shape.clone(), operands.to_vec())))
                    }
                    Rvalue::Unary(op, _) => graph.apply_unary(*op, operands[0]),
                    Rvalue::Binary(op, ..) => graph.apply_binary(*op, operands[0], operands[1]),
                };
                let (defined, value) = computed.unwrap_or((FALSE, FALSE));
                graph.alternatives(value).into_iter().for_each(|id| graph.place(id, span.clone()));
                self.note_float(defined, span);
                (defined, TRUE, vec![value])
            }
            Node::Branch { test, span, .. } => {
                let (defined, holds) = self.test(test, operands);
                for test in self.graph.tests(holds) {
                    self.graph.place(test, span.clone());
                }
                self.note_float(defined, span);
                (defined, holds, Vec::new())
            }
            Node::Unpack { shape, fields, .. } => {
                let fields = (0..fields.len()).map(|i| graph.field(i, operands[0])).collect();
                (TRUE, graph.has(shape, operands[0]), fields)
            }
            Node::Call { callee, span, .. } => {
                let outcome = self.call(callee, operands, reach, span)?;
                return Some(([outcome.returns, outcome.fails], outcome.outputs));
            }
            _ => {
                self.ticks
                    .extend(matches!(node, Node::Tick { counted: true, .. }).then_some(reach));
                (TRUE, TRUE, Vec::new())
            }
        };
        let reach = self.graph.and(reach, defined);
        let edges = [self.graph.and(holds, reach), self.graph.choose(holds, FALSE, reach)];
        Some((edges, assigned))
    }

    fn note_float(&mut self, defined: Id, span: &Option<Span>) {
        if defined == FALSE {
            self.obstacle.get_or_insert(Cause::NotInteger.at(span.as_ref()));
        }
    }

    /// The condition under which a test is understood, and that under which it holds.
    fn test(&mut self, test: &Test, operands: &[Id]) -> (Id, Id) {
        use Comparison::*;
        let graph = &mut self.graph;
        let (comparison, on_terms) = match test {
            Test::Is(kind, _) => return (TRUE, graph.is(*kind, operands[0])),
            Test::Order(comparison, ..) => (*comparison, matches!(comparison, Eq | Ne)),
            Test::Arithmetic(comparison, ..) => (*comparison, false),
        };
        let (a, b) = (operands[0], operands[1]);
        let mut defined = TRUE;
        if !on_terms {
            let integers = [a, b].map(|operand| graph.is(Type::Integer, operand));
            defined = graph.and(integers[0], integers[1]);
        }
        let holds = match comparison {
            Lt | Ge => graph.less(a, b),
            Gt | Le => graph.less(b, a),
            Eq | Ne => graph.equal(a, b),
        };
        (defined, if matches!(comparison, Lt | Gt | Eq) { holds } else { graph.not(holds) })
    }

    fn call(
        &mut self,
        callee: &Callee,
        args: &[Id],
        reach: Id,
        span: &Option<Span>,
    ) -> Option<Outcome> {
        if matches!(callee, Callee::Routine(routine) if routine.word().is_some()) {
            // It only tunes a planned recursion, whose answer is the same for any value.
            let never_ask = self.graph.int(1i64 << 40);
            return Some(Outcome { returns: reach, outputs: vec![never_ask], fails: FALSE });
        }
        if let Callee::Function(id) = *callee {
            let origin = self.program.function(id).origin.as_ref();
            let id = origin.and_then(|origin| origin.memoises).unwrap_or(id);
            let active = self.active.contains(&id);
            if self.headers.contains(&id) && (active || args != self.inputs) {
                return self.recur(id, args, reach, span.clone());
            }
            let joins = self.across
                && self.cycles.is_recursive(id)
                && self.program.function(id).inputs == self.inputs.len();
            let member =
                joins || self.headers.iter().any(|&header| self.cycles.together(id, header));
            if member && active {
                self.inner_cycle.get_or_insert(id);
            } else if member || !self.cycles.is_recursive(id) {
                return self.run(id, args, reach);
            } else if let Some(outcome) = self.unroll(id, args, reach) {
                return Some(outcome);
            }
        }
        self.obstacle.get_or_insert(Cause::OpaqueCall.at(span.as_ref()));
        Some(Outcome { returns: FALSE, outputs: Vec::new(), fails: FALSE })
    }

    /// Writes out a call of another recursion, if a constant argument soon brings it to its end.
    fn unroll(&mut self, id: FuncId, args: &[Id], reach: Id) -> Option<Outcome> {
        let constants: Vec<Id> =
            args.iter().copied().filter(|&arg| self.graph.as_int(arg).is_some()).collect();
        if self.unrolling.is_empty() {
            (self.unrolled, self.overran) = (0, false);
        }
        self.unrolled += 1;
        let call = (id, constants);
        self.overran |= call.1.is_empty()
            || self.unrolling.contains(&call)
            || self.unrolled > MAX_UNROLLED
            || self.unrolling.len() > MAX_UNROLLED_DEPTH;
        (!self.overran).then_some(())?;
        let (fuel, ticks, obstacle) = (self.fuel, self.ticks.len(), self.obstacle.clone());
        self.unrolling.push(call);
        let outcome = self.run(id, args, reach);
        self.unrolling.pop();
        self.overran |= outcome.is_none();
        if self.overran {
            self.ticks.truncate(ticks);
            (self.fuel, self.obstacle) = (fuel, obstacle);
        }
        outcome.filter(|_| !self.overran)
    }

    fn recur(
        &mut self,
        callee: FuncId,
        args: &[Id],
        reach: Id,
        span: Option<Span>,
    ) -> Option<Outcome> {
        let made = self.calls.iter().position(|call| call.callee == callee && call.args == args);
        let index = made.unwrap_or(self.calls.len());
        if index == MAX_CALLS {
            return None;
        }
        if made.is_none() {
            let status = self.vars;
            self.vars += 1;
            let layout = |index| self.result_layouts.get(index).cloned().unwrap_or(Layout::Leaf);
            let layouts: Vec<_> = (0..self.program.function(callee).outputs).map(layout).collect();
            let (args, results) = (args.to_vec(), self.inputs(&layouts));
            self.calls.push(Call {
                callee,
                args,
                reach: FALSE,
                status,
                results,
                repeats: false,
                span,
            });
        }
        let (call, graph) = (&mut self.calls[index], &mut self.graph);
        let (status, one) = (graph.var(call.status), graph.int(1));
        let succeeds = graph.equal(status, one);
        let (returns, fails) = (graph.and(succeeds, reach), graph.choose(succeeds, FALSE, reach));
        call.repeats |= graph.and(call.reach, returns) != FALSE;
        call.reach = graph.or(call.reach, reach);
        Some(Outcome { returns, outputs: call.results.clone(), fails })
    }
}

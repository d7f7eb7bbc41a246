//! Runs one step of a recursion on symbols: helpers are inlined, routes are merged, and equal
//! recursive calls become one.
//!
//! ```text
//! sum(0, 0) :- !.
//! sum(N, S) :- M is N - 1, sum(M, T), S is T + N.
//! ```
//!
//! On the variable `X0` this makes one [`Call`], with the argument `X0 + -1`, where `X0` is an
//! integer other than 0. The call is not followed: whether it succeeds is the new variable `X1`, and
//! its result is `X2`. The [`Outcome`] is then `Select(X0 = 0, 0, X0 + X2)`.
//!
//! A route that meets something which symbols cannot express just ends. It is in neither the
//! condition for returning nor that for failing, so no rung covers it and the real code runs it.

mod inner;
mod routes;

use super::{FALSE, Graph, Id, Layout, TRUE};
use inner::Unrolling;
use routes::Order;
use rru_ir::graph::Cycles;
use rru_ir::program::{Callee, FuncId, Program};
use rru_ir::report::{Cause, Obstacle};
use rru_ir::source::Span;
use rru_ir::stack::deep;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::rc::Rc;

/// The different recursive calls that one step may make.
const MAX_CALLS: usize = 128;

type Ids = SmallVec<[Id; 4]>;

/// How much of a step is written out before it is given up.
#[derive(Clone, Copy)]
pub struct Extent {
    /// The nodes run.
    nodes: usize,
    /// The calls that one call of an inner recursion comes to.
    inner_calls: usize,
    /// The calls of inner recursions that wait for each other's results.
    inner_depth: usize,
}

impl Extent {
    /// For planning before the arguments are known, which every program pays for.
    pub const BRIEF: Extent = Extent { nodes: 200_000, inner_calls: 600, inner_depth: 66 };
}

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
    /// The condition under which it returns.
    pub returns: Id,
    pub outputs: Vec<Id>,
    /// The condition under which it fails.
    pub fails: Id,
    /// Within an inner recursion, the fewest counted steps that it takes to return.
    steps: u64,
}

/// The steps of one recursion, as they are run.
pub struct Execution<'p> {
    program: &'p Program,
    cycles: &'p Cycles,
    /// The functions whose calls are the recursion. Others of their component are inlined.
    headers: &'p [FuncId],
    result_layouts: &'p [Layout],
    extent: Extent,
    /// Whether other recursions with as many inputs are taken as part of this one.
    pub across: bool,
    pub graph: Graph,
    /// The number of variables in use.
    pub vars: usize,
    pub calls: Vec<Call>,
    /// For each place where original steps are counted: when it is reached, and how many.
    pub ticks: Vec<(Id, u64)>,
    /// The first thing met that symbols cannot express.
    pub obstacle: Option<Obstacle>,
    /// A function of the component that recurs without passing a header.
    pub inner_cycle: Option<FuncId>,
    /// The arguments of the step.
    inputs: Vec<Id>,
    /// The functions that are being inlined.
    active: Vec<FuncId>,
    nodes_left: usize,
    orders: FxHashMap<FuncId, Rc<Order>>,
    /// The constant terms that have been taken apart, each as a tree of `Build`s.
    spellings: FxHashMap<Id, Id>,
    /// Set while a call of an inner recursion is written out.
    unrolling: Option<Unrolling>,
}

impl<'p> Execution<'p> {
    pub fn new(
        program: &'p Program,
        cycles: &'p Cycles,
        headers: &'p [FuncId],
        result_layouts: &'p [Layout],
        extent: Extent,
    ) -> Execution<'p> {
        Execution {
            program,
            cycles,
            headers,
            result_layouts,
            extent,
            across: false,
            graph: Graph::default(),
            vars: 0,
            calls: Vec::new(),
            ticks: Vec::new(),
            obstacle: None,
            inner_cycle: None,
            inputs: Vec::new(),
            active: Vec::new(),
            nodes_left: extent.nodes,
            orders: FxHashMap::default(),
            spellings: FxHashMap::default(),
            unrolling: None,
        }
    }

    /// New variables for the arguments of a step.
    pub fn inputs(&mut self, layouts: &[Layout]) -> Vec<Id> {
        layouts.iter().map(|layout| layout.of_variables(&mut self.graph, &mut self.vars)).collect()
    }

    /// Runs a header as far as its recursive calls, which are added to `calls`.
    pub fn step(&mut self, header: FuncId, inputs: &[Id]) -> Result<Outcome, Obstacle> {
        self.inputs = inputs.to_vec();
        let outcome = self.inline(header, inputs, TRUE);
        outcome.filter(|_| !self.graph.is_exhausted()).ok_or(Obstacle::of(Cause::TooLarge))
    }

    /// `None`, here and below, if the work is beyond the extent or the budget.
    fn inline(&mut self, id: FuncId, args: &[Id], reach: Id) -> Option<Outcome> {
        self.active.push(id);
        let exits = deep(|| self.follow_routes(id, args, reach));
        self.active.pop();
        self.outcome(id, exits?)
    }

    /// The function that does a callee's work. A table of answers changes none of them.
    fn past_table(&self, id: FuncId) -> FuncId {
        let origin = self.program.function(id).origin.as_ref();
        origin.and_then(|origin| origin.memoises).unwrap_or(id)
    }

    /// The outcome of a call that is made where `reach` holds.
    fn call(
        &mut self,
        callee: &Callee,
        args: &[Id],
        reach: Id,
        span: &Option<Span>,
    ) -> Option<Outcome> {
        match *callee {
            Callee::Function(id) => self.call_function(self.past_table(id), args, reach, span),
            // It only tunes a planned recursion, whose answer is the same for any value.
            Callee::Routine(ref routine) if routine.word().is_some() => {
                let never_ask = self.graph.int(1i64 << 40);
                Some(Outcome { returns: reach, outputs: vec![never_ask], fails: FALSE, steps: 0 })
            }
            Callee::Routine(_) => Some(self.opaque(span)),
        }
    }

    /// Ends the route at a call that cannot be followed.
    fn opaque(&mut self, span: &Option<Span>) -> Outcome {
        self.obstacle.get_or_insert_with(|| Cause::OpaqueCall.at(span.as_ref()));
        Outcome { returns: FALSE, outputs: Vec::new(), fails: FALSE, steps: 0 }
    }

    fn call_function(
        &mut self,
        id: FuncId,
        args: &[Id],
        reach: Id,
        span: &Option<Span>,
    ) -> Option<Outcome> {
        if !self.cycles.is_recursive(id) {
            return self.inline(id, args, reach);
        }
        if self.unrolling.is_some() {
            return self.call_inner(id, args, reach);
        }
        let is_active = self.active.contains(&id);
        // Another header that is called on the step's own arguments is a part of this step.
        if self.headers.contains(&id) && (is_active || args != self.inputs) {
            return self.recur(id, args, reach, span.clone());
        }
        let joins = self.across && self.program.function(id).inputs == self.inputs.len();
        let is_member = joins || self.headers.iter().any(|&own| self.cycles.together(id, own));
        if !is_member {
            return Some(self.unroll(id, args, reach).unwrap_or_else(|| self.opaque(span)));
        }
        if is_active {
            self.inner_cycle.get_or_insert(id);
            return Some(self.opaque(span));
        }
        self.inline(id, args, reach)
    }

    /// Notes a recursive call. Rules have no effects, so equal calls share their variables.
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
            let results = self.inputs(&layouts);
            let args = args.to_vec();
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
        let call = &mut self.calls[index];
        let graph = &mut self.graph;
        let status = graph.var(call.status);
        let one = graph.int(1);
        let succeeds = graph.equal(status, one);
        let returns = graph.and(succeeds, reach);
        let fails = graph.choose(succeeds, FALSE, reach);
        call.repeats |= graph.and(call.reach, returns) != FALSE;
        call.reach = graph.or(call.reach, reach);
        Some(Outcome { returns, outputs: call.results.clone(), fails, steps: 0 })
    }
}

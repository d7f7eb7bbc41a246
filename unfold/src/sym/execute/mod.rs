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
//! That includes any operation on an array which is not in the store. So a step on symbols has no
//! effect but those that its store shows.

mod arrays;
mod closed;
mod inner;
mod passing;
mod polynomials;
mod rings;
mod routes;
mod tables;
mod trends;

pub use arrays::{Access, MAX_CELLS};
pub use trends::Trends;

use super::store::Store;
use super::{FALSE, Graph, Id, Layout, TRUE};
use closed::ClosedForm;
use inner::Unrolling;
use passing::Passed;
use routes::Order;
use rru_ir::graph::Cycles;
use rru_ir::meter::Meter;
use rru_ir::program::{ArrayOp, Callee, FuncId, Program};
use rru_ir::report::{Cause, Obstacle};
use rru_ir::source::Span;
use rru_ir::stack::deep;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::rc::Rc;
use tables::{Table, TableKey};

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
    /// The calls among those that may or may not be the last.
    undecided_calls: usize,
    /// Whether a cycle within the recursion's own component is written out too.
    unrolls_members: bool,
}

impl Extent {
    /// For planning before the arguments are known, which every program pays for.
    pub const BRIEF: Extent = Extent {
        nodes: 200_000,
        inner_calls: 600,
        inner_depth: 66,
        undecided_calls: 8,
        unrolls_members: false,
    };
    /// For planning on the arguments of a deep call, which has a budget of time.
    pub const FULL: Extent = Extent {
        nodes: 1 << 25,
        inner_calls: 1 << 22,
        inner_depth: 1 << 13,
        undecided_calls: 1 << 16,
        unrolls_members: true,
    };

    pub fn with_nodes(self, nodes: usize) -> Extent {
        Extent { nodes, ..self }
    }
}

/// A recursive call, whose outcome is left as variables.
#[derive(Clone)]
pub struct Call {
    pub callee: FuncId,
    /// After the callee's own come the cells of their arrays.
    pub args: Vec<Id>,
    pub passed: Passed,
    /// The condition under which it is made.
    pub reach: Id,
    /// The variable that is 1 if the call succeeds. Those of the results' leaves follow it.
    pub status: usize,
    pub results: Vec<Id>,
    /// Whether some route makes it more than once.
    pub repeats: bool,
    pub span: Option<Span>,
}

/// An opaque call that was passed over, as if anything might come of it.
#[derive(Clone)]
pub struct Skipped {
    pub args: Vec<Id>,
    /// The variables that stand for its success and its results.
    pub vars: Range<usize>,
    /// What it is, if it is no function or routine.
    pub op: Option<ArrayOp>,
    /// The condition under which it is made.
    pub reach: Id,
}

/// The first things met that symbols cannot express.
#[derive(Clone, Default)]
pub struct Obstacles {
    pub in_step: Option<Obstacle>,
    pub in_base_case: Option<Obstacle>,
}

/// What becomes of a route on which a recursive call has failed.
#[derive(Clone, Copy, PartialEq)]
pub enum OnFailure {
    Follow,
    /// It is left to the real code.
    Stop,
}

/// How far a call could be followed.
enum Followed {
    To(Outcome),
    Opaque,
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
    pub program: &'p Program,
    cycles: &'p Cycles,
    /// The functions whose calls are the recursion. Others of their component are inlined.
    pub headers: &'p [FuncId],
    pub result_layouts: &'p [Layout],
    extent: Extent,
    /// Whether other recursions with as many inputs are taken as part of this one.
    pub across: bool,
    pub on_failure: OnFailure,
    pub access: Access,
    pub trends: Trends,
    /// The arrays whose cells are counted from an index, each with the argument that this is.
    pub rings: BTreeMap<usize, usize>,
    /// The same for the arrays that could be followed only if they were.
    pub wanted_rings: BTreeMap<usize, usize>,
    /// What is polled during long work.
    pub meter: Option<&'p Meter<'p>>,
    /// If set, routes go on past opaque calls, which are listed here. The step is then only a
    /// sketch, from which no rung may be derived.
    pub skipped: Option<Vec<Skipped>>,
    pub graph: Graph,
    /// The number of variables in use.
    pub vars: usize,
    pub calls: Vec<Call>,
    /// For each place where original steps are counted: when it is reached, and how many.
    pub ticks: Vec<(Id, u64)>,
    pub obstacles: Obstacles,
    /// Whether the node that is being run lies on no route with a recursive call.
    is_in_base_case: bool,
    /// A function of the component that recurs without passing a header.
    pub inner_cycle: Option<FuncId>,
    /// The arrays that the step has looked at.
    pub touched: BTreeSet<usize>,
    /// The first operand of each operation on arrays that could not be followed.
    pub unknown_sequences: BTreeSet<Id>,
    /// The arguments of the step.
    inputs: Vec<Id>,
    /// The arrays that the step starts with.
    given: Store,
    /// The arrays on the route that is being run. A call leaves here those with which it returns.
    store: Store,
    /// The functions that are being inlined, with their arguments.
    active: Vec<(FuncId, Ids)>,
    nodes_left: usize,
    orders: FxHashMap<FuncId, Rc<Order>>,
    /// The constant terms that have been taken apart, each as a tree of `Build`s.
    spellings: FxHashMap<Id, Id>,
    tables: FxHashMap<TableKey, Table>,
    /// For each inner recursion that has been looked at, its closed form if it has one.
    closed_forms: FxHashMap<FuncId, Option<Rc<ClosedForm>>>,
    /// The same for the headers that are loops within another: the arguments of their last turn.
    last_turns: FxHashMap<FuncId, Option<Rc<ClosedForm>>>,
    /// The executions that this one finds a closed form for.
    nesting: usize,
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
            on_failure: OnFailure::Follow,
            access: Access::None,
            trends: Trends::default(),
            rings: BTreeMap::new(),
            wanted_rings: BTreeMap::new(),
            given: Store::default(),
            store: Store::default(),
            meter: None,
            skipped: None,
            tables: FxHashMap::default(),
            closed_forms: FxHashMap::default(),
            last_turns: FxHashMap::default(),
            nesting: 0,
            graph: Graph::default(),
            vars: 0,
            calls: Vec::new(),
            ticks: Vec::new(),
            obstacles: Obstacles::default(),
            is_in_base_case: false,
            inner_cycle: None,
            touched: BTreeSet::new(),
            unknown_sequences: BTreeSet::new(),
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

    /// The same for a step that may be given arrays, whose cells this puts in the store.
    pub fn arguments(&mut self, layouts: &[Layout]) -> Vec<Id> {
        let arguments = self.inputs(layouts);
        for (layout, &cells) in layouts.iter().zip(&arguments) {
            if let Layout::Cells(_) = layout {
                self.given.add(self.graph.items(cells).unwrap_or_default());
            }
        }
        arguments
    }

    /// Runs a header as far as its recursive calls, which are added to `calls`.
    pub fn step(&mut self, header: FuncId, inputs: &[Id]) -> Result<Outcome, Obstacle> {
        self.inputs = inputs.to_vec();
        self.store = self.given.clone();
        let outcome = self.inline(header, inputs, TRUE).map(|mut outcome| {
            outcome.returns = self.without_arrays(&mut outcome.outputs, outcome.returns, &None);
            outcome
        });
        outcome.filter(|_| !self.graph.is_exhausted()).ok_or(Obstacle::of(Cause::TooLarge))
    }

    /// Narrows a route to where some values hold no array, because they leave its store behind.
    fn without_arrays(&mut self, values: &mut [Id], reach: Id, span: &Option<Span>) -> Id {
        let are_free = self.graph.without_arrays(values);
        let narrowed = self.graph.and(reach, are_free);
        if narrowed != reach {
            self.meet(Cause::Builds, span);
        }
        narrowed
    }

    /// `None`, here and below, if the work is beyond the extent or the budget.
    fn inline(&mut self, id: FuncId, args: &[Id], reach: Id) -> Option<Outcome> {
        self.active.push((id, Ids::from_slice(args)));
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
    ) -> Option<Followed> {
        let id = match callee {
            Callee::Function(id) => self.past_table(*id),
            Callee::Array(op) => {
                return Some(self.operate(*op, args, reach).map_or(Followed::Opaque, Followed::To));
            }
            Callee::Routine(routine) => {
                return Some(
                    self.call_routine(&**routine, args, reach)
                        .map_or(Followed::Opaque, Followed::To),
                );
            }
        };
        if !self.cycles.is_recursive(id) {
            return self.inline(id, args, reach).map(Followed::To);
        }
        if self.unrolling.is_some() {
            return self.call_nested(id, args, reach).map(Followed::To);
        }
        let enclosing = self.active.iter().rfind(|active| active.0 == id).map(|active| &active.1);
        let enclosing = enclosing.cloned();
        if enclosing.is_none()
            && let Some((last, reach)) = self.last_turn(id, args, reach)
        {
            return self.inline(id, &last, reach).map(Followed::To);
        }
        // Another header that is called on the step's own arguments is a part of this step.
        if self.headers.contains(&id) && (enclosing.is_some() || args != self.inputs) {
            return self.recur(id, args, reach, span);
        }
        let joins = self.across && self.program.function(id).inputs == self.inputs.len();
        let is_member = joins || self.headers.iter().any(|&own| self.cycles.together(id, own));
        if !is_member {
            let outcome = self.unroll(id, args, reach);
            return Some(outcome.map_or(Followed::Opaque, Followed::To));
        }
        if let Some(enclosing) = enclosing {
            let is_new = |(&arg, &before): (&Id, &Id)| arg != before && self.graph.is_known(arg);
            let goes_on = self.extent.unrolls_members
                && self.active.len() < self.extent.inner_depth
                && args.iter().zip(&enclosing).any(is_new);
            if !goes_on {
                self.inner_cycle.get_or_insert(id);
                return Some(Followed::Opaque);
            }
        }
        self.inline(id, args, reach).map(Followed::To)
    }

    fn meet(&mut self, cause: Cause, span: &Option<Span>) {
        let Obstacles { in_step, in_base_case } = &mut self.obstacles;
        let first = if self.is_in_base_case { in_base_case } else { in_step };
        first.get_or_insert_with(|| cause.at(span.as_ref()));
    }

    /// Ends the route at a call that cannot be followed, or in a sketch passes over it.
    fn pass_opaque(
        &mut self,
        callee: &Callee,
        args: &[Id],
        results: usize,
        reach: Id,
        span: &Option<Span>,
    ) -> Outcome {
        let op = if let Callee::Array(op) = callee { Some(*op) } else { None };
        self.unknown_sequences.extend(op.map(|_| args[0]));
        let cause = match op {
            Some(ArrayOp::New | ArrayOp::Push | ArrayOp::Freeze) => Cause::Builds,
            Some(_) => Cause::Walks,
            None => Cause::OpaqueCall,
        };
        self.meet(cause, span);
        // No knowledge of its arguments would let a routine with effects be followed.
        let may_be_followed = !matches!(callee, Callee::Routine(routine) if !routine.is_pure());
        let Some(skipped) = self.skipped.as_mut().filter(|_| may_be_followed) else {
            return Outcome { returns: FALSE, outputs: Vec::new(), fails: FALSE, steps: 0 };
        };
        let status = self.vars;
        self.vars += 1 + results;
        skipped.push(Skipped { args: args.to_vec(), vars: status..self.vars, op, reach });
        let outputs = (status + 1..self.vars).map(|var| self.graph.var(var)).collect();
        self.undecided(status, outputs, reach)
    }

    /// The outcome of a call that succeeds if a variable is 1.
    fn undecided(&mut self, status: usize, outputs: Vec<Id>, reach: Id) -> Outcome {
        let graph = &mut self.graph;
        let status = graph.var(status);
        let one = graph.int(1);
        let succeeds = graph.equal(status, one);
        let returns = graph.and(succeeds, reach);
        let fails = graph.choose(succeeds, FALSE, reach);
        Outcome { returns, outputs, fails, steps: 0 }
    }

    /// Notes a recursive call. Equal calls share their variables. That is right for a call whose
    /// outcome is found on symbols in its turn, and for one that the step makes only once.
    fn recur(
        &mut self,
        callee: FuncId,
        args: &[Id],
        mut reach: Id,
        span: &Option<Span>,
    ) -> Option<Followed> {
        let mut args = args.to_vec();
        let mut passed = Passed::default();
        if self.access == Access::None {
            reach = self.without_arrays(&mut args, reach, span);
        } else if let Some(with_cells) = self.pass(&args, reach) {
            (args, passed) = with_cells;
        } else {
            return Some(Followed::Opaque);
        }
        if reach == FALSE {
            return Some(Followed::Opaque);
        }
        let is_same =
            |call: &Call| call.callee == callee && call.args == args && call.passed == passed;
        let made = self.calls.iter().position(is_same);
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
            self.calls.push(Call {
                callee,
                args,
                passed,
                reach: FALSE,
                status,
                results,
                repeats: false,
                span: span.clone(),
            });
        }
        let Call { status, ref results, .. } = self.calls[index];
        let mut outcome = self.undecided(status, results.clone(), reach);
        if self.on_failure == OnFailure::Stop {
            outcome.fails = FALSE;
        }
        let call = &mut self.calls[index];
        call.repeats |= self.graph.and(call.reach, outcome.returns) != FALSE;
        call.reach = self.graph.or(call.reach, reach);
        Some(Followed::To(outcome))
    }
}

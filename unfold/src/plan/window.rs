//! Several calls a step, at constant offsets along one line of arguments, as in naive Fibonacci.
//!
//! One loop goes down the line for as long as any point on it may be needed. Another comes back up
//! with a window of the latest outcomes. It is total: where only the real code knows an outcome,
//! the window holds "unknown", and if that reaches the top the real code runs instead.

use super::rules::{Rules, add_name, split_all};
use super::wrap::{Copies, NEVER};
use crate::ladder::{Loop, State, Step};
use crate::sym::{Call, Expr, FALSE, Id, Layout, Obstacle, TRUE};
use rru_ir::arith::{BinaryOp, Comparison};
use rru_ir::error::{ErrorKind, Result};
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::program::{Callee, FuncId, Function, Node, Outputs, Program, Routine};
use rru_ir::report::Cause;
use rru_ir::value::Value;
use std::collections::BTreeSet;
use std::sync::Arc;

const MAX_VARIABLES: usize = 400;
const FAILED: i64 = 0;
const SUCCEEDED: i64 = 1;
const UNKNOWN: i64 = 2;

/// The line that the calls lie on.
pub struct Line {
    rules: Rules,
    names: Vec<String>,
    /// What a step down adds to each leaf of the arguments. One that nothing reads has zero.
    direction: Vec<Int>,
    /// For each header, how many steps down each of its calls is.
    offsets: Vec<Vec<usize>>,
    /// The largest offset.
    width: usize,
    /// For each header, the layouts of its results.
    results: Vec<Vec<Layout>>,
}

/// Takes a header's arguments, and gives whether the call succeeds and its results; or fails, if
/// only the real code knows.
pub struct Window {
    pub line: Arc<Shape>,
    pub header: usize,
    pub down: Arc<Loop>,
    pub up: Arc<Loop>,
    /// The chain of first calls, which are made whatever any call gives.
    pub first_calls: Option<Arc<Loop>>,
    /// Whether an irregular way up is still better than the real code.
    pub dogged: bool,
}

/// Where the window's cells are among the variables that follow the arguments and the depth.
pub struct Shape {
    inputs: Vec<Layout>,
    results: Vec<Vec<Layout>>,
    width: usize,
}

impl Shape {
    fn state(&self) -> usize {
        self.inputs.iter().map(Layout::leaves).sum()
    }

    /// A status, and the leaves of the results.
    fn cell_size(&self, header: usize) -> usize {
        1 + self.results[header].iter().map(Layout::leaves).sum::<usize>()
    }

    /// The first variable of the cell so many steps below the latest.
    fn cell(&self, header: usize, below: usize) -> usize {
        let before: usize = (0..header).map(|earlier| self.cell_size(earlier)).sum();
        self.state()
            + 1
            + before * self.width
            + below * self.results.get(header).map_or(0, |_| self.cell_size(header))
    }

    /// The cells, each with this status and zeros.
    fn cells(&self, status: i64) -> impl Iterator<Item = Value> {
        let cell =
            move |header| (0..self.cell_size(header)).map(move |i| if i == 0 { status } else { 0 });
        (0..self.results.len())
            .flat_map(move |header| (0..self.width).flat_map(move |_| cell(header)))
            .map(Value::from)
    }

    /// The values that a sample of the way up starts from.
    pub fn given(&self) -> Vec<Option<Value>> {
        (0..=self.state()).map(|_| None).chain(self.cells(SUCCEEDED).map(Some)).collect()
    }
}

impl Line {
    pub fn of(rules: &Rules, program: &Program) -> std::result::Result<Line, Obstacle> {
        let (mut rules, state) = (rules.clone(), rules.input_leaves());
        let calls: Vec<Call> = rules.bodies.iter().flat_map(|body| body.calls.clone()).collect();
        let first = calls
            .first()
            .ok_or_else(|| rules.obstacle.clone().unwrap_or(Obstacle::of(Cause::NoStep)))?;
        let graph = &mut rules.graph;
        let mut arguments = Vec::new();
        for call in &calls {
            let mut leaves = Vec::new();
            let fits = split_all(graph, &rules.inputs, &call.args, &mut leaves);
            arguments.push(graph.given(&leaves, call.reach));
            if fits != TRUE || leaves.len() != state {
                return Err(Cause::OffTheLine.at(call.span.as_ref()));
            }
        }
        let mut roots: Vec<Id> = calls.iter().map(|call| call.reach).collect();
        for outcome in rules.bodies.iter().map(|body| &body.outcome) {
            roots.extend(outcome.outputs.iter().chain([&outcome.returns, &outcome.fails]));
        }
        let read: BTreeSet<usize> = graph.reads(&roots);
        let shift = |(call, leaves): (&Call, &Vec<Id>)| {
            let offset = |(var, &leaf): (usize, &Id)| match graph.split_offset(leaf) {
                _ if !read.contains(&var) => Some(Int::ZERO),
                (base, offset) => (graph.as_var(base) == Some(var)).then_some(offset),
            };
            leaves
                .iter()
                .enumerate()
                .map(offset)
                .collect::<Option<Vec<Int>>>()
                .ok_or(Cause::OffTheLine.at(call.span.as_ref()))
        };
        let shifts =
            calls.iter().zip(&arguments).map(shift).collect::<std::result::Result<Vec<_>, _>>()?;
        let axis = shifts[0]
            .iter()
            .position(|by| !by.is_zero())
            .ok_or(Cause::OffTheLine.at(first.span.as_ref()))?;
        let unit = shifts.iter().fold(Int::ZERO, |unit, shift| unit.gcd(&shift[axis]));
        let direction: Vec<Int> =
            shifts[0].iter().map(|by| (by * &unit).div_floor(&shifts[0][axis].abs())).collect();
        let offset = |(call, shift): (&Call, &Vec<Int>)| {
            let steps = shift[axis].div_floor(&direction[axis]);
            let in_line = shift.iter().zip(&direction).all(|(by, unit)| *by == unit * &steps);
            let steps = steps.to_u64().filter(|&steps| in_line && steps > 0);
            steps
                .map(|steps| steps.min(MAX_VARIABLES as u64) as usize)
                .ok_or(Cause::OffTheLine.at(call.span.as_ref()))
        };
        let mut all =
            calls.iter().zip(&shifts).map(offset).collect::<std::result::Result<Vec<_>, _>>()?;
        let width = all.iter().copied().max().unwrap_or(1);
        let offsets =
            rules.bodies.iter().map(|body| all.drain(..body.calls.len()).collect()).collect();
        let results = rules
            .headers
            .iter()
            .map(|&id| rules.results[..program.function(id).outputs].to_vec())
            .collect();
        let names = rules.names(program.function(rules.headers[0]));
        Ok(Line { rules, names, direction, offsets, width, results })
    }

    pub fn shape(&self) -> Shape {
        Shape {
            inputs: self.rules.inputs.clone(),
            results: self.results.clone(),
            width: self.width,
        }
    }

    /// The calls that the widest step makes.
    pub fn fan(&self) -> usize {
        self.offsets.iter().map(Vec::len).max().unwrap_or(0).max(2)
    }

    /// The arguments so many steps down.
    fn moved(&mut self, steps: i64) -> Vec<Id> {
        let graph = &mut self.rules.graph;
        let moved = |(var, unit): (usize, &Int)| {
            let var = graph.var(var);
            graph.with_constant(BinaryOp::Add, var, unit * &steps.into())
        };
        self.direction.iter().enumerate().map(moved).collect()
    }

    /// After the arguments and the depth, a flag for each point of the window that may be needed.
    pub fn down(&mut self) -> std::result::Result<Step, Obstacle> {
        let (mut next, mut names, state) = (self.moved(1), self.names.clone(), self.names.len());
        let Rules { graph, headers, bodies, .. } = &mut self.rules;
        let (zero, one, depth) = (graph.int(0), graph.int(1), graph.var(state));
        next.push(graph.add(depth, one));
        let flags = (0..headers.len() * self.width).map(|index| {
            let flag = graph.var(state + 1 + index);
            graph.equal(flag, one)
        });
        let flags: Vec<Id> = flags.collect();
        let windows = flags.chunks(self.width);
        let mut needed: Vec<Id> =
            windows.flat_map(|window| window[1..].iter().copied().chain([FALSE])).collect();
        for (caller, (body, offsets)) in bodies.iter().zip(&self.offsets).enumerate() {
            for (call, offset) in body.calls.iter().zip(offsets) {
                let callee = headers.iter().position(|&header| header == call.callee).unwrap_or(0);
                let reach = graph.for_some(call.reach, |var| var >= state);
                let (made, flag) = (
                    graph.and(flags[caller * self.width], reach),
                    &mut needed[callee * self.width + offset - 1],
                );
                *flag = graph.or(*flag, made);
            }
        }
        next.extend(needed.into_iter().map(|needed| graph.select(needed, one, zero)));
        let guard = flags.iter().fold(FALSE, |any, &flag| graph.or(any, flag));
        ["Depth"]
            .into_iter()
            .chain(flags.iter().map(|_| "Needed"))
            .for_each(|name| add_name(&mut names, name));
        self.step(guard, next, names)
    }

    pub fn up(&mut self) -> std::result::Result<Step, Obstacle> {
        let (above, shape, mut names, state) =
            (self.moved(-1), self.shape(), self.names.clone(), self.names.len());
        if shape.cell(self.results.len(), 0) > MAX_VARIABLES {
            return Err(Obstacle::of(Cause::TooLarge));
        }
        let Rules { graph, headers, bodies, obstacle, .. } = &mut self.rules;
        let [failed, succeeded, unknown] =
            [FAILED, SUCCEEDED, UNKNOWN].map(|status| graph.int(status));
        let (zero, depth, mut next, mut recurs) =
            (graph.int(0), graph.var(state), above.clone(), false);
        next.push(graph.with_constant(BinaryOp::Add, depth, (-1).into()));
        add_name(&mut names, "Depth");
        for (header, (body, offsets)) in bodies.iter().zip(&self.offsets).enumerate() {
            let mut known = TRUE;
            for call in &body.calls {
                let status = graph.var(call.status);
                let is_unknown = graph.equal(status, unknown);
                let blocked = graph.and(call.reach, is_unknown);
                known = graph.choose(blocked, FALSE, known);
            }
            let mut leaves = Vec::new();
            let fits = split_all(graph, &self.results[header], &body.outcome.outputs, &mut leaves);
            let returns = graph.and(body.outcome.returns, fits);
            let (returns, fails) =
                (graph.and(known, returns), graph.and(known, body.outcome.fails));
            recurs |= body.calls.last().is_some_and(|call| graph.and(call.reach, returns) != FALSE);
            let mut parts = leaves.iter().flat_map(|&leaf| graph.alternatives(leaf));
            if let Some(built) = parts.find(|&id| matches!(graph[id], Expr::Build(..))) {
                return Err(Cause::Builds.at(graph.span(built)));
            }
            let otherwise = graph.select(fails, failed, unknown);
            let mut cell = vec![graph.select(returns, succeeded, otherwise)];
            cell.extend(leaves.into_iter().map(|leaf| graph.select(returns, leaf, zero)));
            next.extend(graph.rewrite(&cell, |graph, id| {
                let var = graph.as_var(id)?;
                let Some(index) = body.calls.iter().rposition(|call| call.status <= var) else {
                    return Some(above[var]);
                };
                let call = &body.calls[index];
                let callee = headers.iter().position(|&header| header == call.callee)?;
                Some(graph.var(shape.cell(callee, offsets[index] - 1) + var - call.status))
            }));
            next.extend(
                (shape.cell(header, 0)..shape.cell(header, self.width - 1))
                    .map(|var| graph.var(var)),
            );
            let cell = (0..cell.len()).map(|index| if index == 0 { "Status" } else { "Result" });
            cell.cycle()
                .take(self.width * shape.cell_size(header))
                .for_each(|name| add_name(&mut names, name));
        }
        if !recurs {
            return Err(obstacle.clone().unwrap_or(Obstacle::of(Cause::NoStep)));
        }
        let guard = graph.less(zero, depth);
        self.step(guard, next, names)
    }

    pub fn first_calls(&mut self, header: usize) -> Option<Step> {
        let Call { callee, reach, .. } = *self.rules.bodies[header].calls.first()?;
        let next = self.moved(self.offsets[header][0] as i64);
        self.step(reach, next, self.names.clone())
            .ok()
            .filter(|_| callee == self.rules.headers[header])
    }

    fn step(
        &mut self,
        guard: Id,
        next: Vec<Id>,
        names: Vec<String>,
    ) -> std::result::Result<Step, Obstacle> {
        let (one, graph) = (self.rules.graph.int(1), &self.rules.graph);
        if graph.is_exhausted() {
            Err(Obstacle::of(Cause::TooLarge))
        } else {
            Ok(Step::new(graph, guard, next, one, names))
        }
    }

    /// The normal form, for people.
    pub fn show(&self) -> String {
        let moving = self.names.iter().zip(&self.direction).filter(|(_, unit)| !unit.is_zero());
        let moving: Vec<String> =
            moving.map(|(name, unit)| format!("{name} by {}", -unit)).collect();
        format!(
            "a window of the last {} results, moved up from the base cases ({})",
            self.width,
            moving.join(", ")
        )
    }
}

impl Window {
    pub fn write_climb(self, copies: &Copies, header: FuncId) -> Function {
        let (mut writer, args, _) = copies.climb(header);
        let (mut results, unknown) =
            writer.call(Callee::Routine(Arc::new(self)), args.clone(), 1 + writer.function.outputs);
        writer.compare(&results.remove(0), Comparison::Eq, SUCCEEDED);
        writer.put(Node::Return(results));
        writer.at = unknown;
        writer.tail_call(copies.of(header), [args, vec![NEVER.into()]].concat());
        writer.finish()
    }
}

impl Routine for Window {
    fn call(&self, inputs: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        let (line, mut top) = (&*self.line, State::new());
        if line
            .inputs
            .iter()
            .zip(inputs)
            .any(|(layout, input)| layout.flatten(input, &mut top).is_none())
        {
            return Ok(None);
        }
        let mut state = top.clone();
        state.resize(self.down.step.next.len(), 0.into());
        state[top.len() + 1 + self.header * line.width] = 1.into();
        match (self.down.finish(&mut state, true, meter), &self.first_calls) {
            (Ok(true), _) => {}
            (Err(error), _) if error.kind() != ErrorKind::Endless => return Err(error),
            // A call that may be needed is not always made, so only the first calls prove it.
            (Err(_), Some(first_calls)) => {
                return first_calls.finish(&mut top, false, meter).map(|_| None);
            }
            _ => return Ok(None),
        }
        state.truncate(top.len() + 1);
        state.extend(line.cells(UNKNOWN));
        if !self.up.finish(&mut state, self.dogged, meter)? || state[top.len()] != 0.into() {
            return Ok(None);
        }
        let mut cell = state.drain(line.cell(self.header, 0)..);
        let Some(status) = cell.next().filter(|status| *status != UNKNOWN.into()) else {
            return Ok(None);
        };
        let results = line.results[self.header].iter().map(|layout| layout.assemble(&mut cell));
        Ok(Some([status].into_iter().chain(results).collect()))
    }
}

impl std::fmt::Debug for Window {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("window")
    }
}

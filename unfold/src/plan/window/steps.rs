//! The steps of the loops that go down the line and back up.

use super::cells::Status;
use super::line::{Line, MAX_VARIABLES, whatever_the_outcomes};
use crate::plan::rules::{Rules, add_name, split_all};
use crate::step::Step;
use crate::sym::{Expr, FALSE, Id, Obstacle, TRUE};
use rru_ir::arith::BinaryOp;
use rru_ir::int::Int;
use rru_ir::report::Cause;

impl Line {
    /// The way down. After the arguments and the depth, it has a flag for each header at this point
    /// and at each of the next, which is 1 if that call may be needed. It ends when no flag is set,
    /// so every call that the real code would make lies above its last point.
    pub fn down(&mut self) -> Result<Step, Obstacle> {
        let leaves = self.names.len();
        let mut names = self.names.clone();
        let mut next = self.moved(1);
        let Rules { graph, bodies, .. } = &mut self.rules;
        let zero = graph.int(0);
        let one = graph.int(1);
        let depth = graph.var(leaves);
        next.push(graph.add(depth, one));
        add_name(&mut names, "Depth");

        let mut flags = Vec::new();
        for index in 0..bodies.len() * self.width {
            let flag = graph.var(leaves + 1 + index);
            flags.push(graph.equal(flag, one));
            names.push(numbered("Needed", index));
        }
        let shifted = |flags: &[Id]| [&flags[1..], &[FALSE]].concat();
        let mut needed: Vec<Id> = flags.chunks(self.width).flat_map(shifted).collect();
        for (caller, body) in bodies.iter().enumerate() {
            for (call, site) in body.calls.iter().zip(&self.sites[caller]) {
                let may_reach = graph.for_some(call.reach, |var| var >= leaves);
                let may_call = graph.and(flags[caller * self.width], may_reach);
                let flag = &mut needed[site.callee * self.width + site.offset - 1];
                *flag = graph.or(*flag, may_call);
            }
        }
        next.extend(needed.into_iter().map(|needed| graph.select(needed, one, zero)));
        // From the last, so that each test goes on top of the diagram.
        let guard = flags.iter().rfold(FALSE, |any, &flag| graph.or(any, flag));
        self.step(guard, next, names)
    }

    /// The way up. A step moves to the point above, works out a new cell for each header, and lets
    /// the oldest go.
    ///
    /// By induction, a cell that says that its call succeeded or failed is right. The window starts
    /// with only unknown cells. A new cell is the header's own outcome with the cells below in place
    /// of its calls, and it is known only if every call on its route is.
    pub fn up(&mut self) -> Result<Step, Obstacle> {
        let cells = self.cells();
        if cells.variables() > MAX_VARIABLES {
            return Err(Obstacle::of(Cause::TooLarge));
        }
        if !self.returns_after_a_call() {
            return Err(self.rules.obstacle.clone().unwrap_or(Obstacle::of(Cause::NoStep)));
        }
        let mut names = self.names.clone();
        let mut next = self.moved(-1);
        let depth = self.rules.graph.var(cells.depth());
        next.push(self.rules.graph.with_constant(BinaryOp::Add, depth, (-1).into()));
        add_name(&mut names, "Depth");
        for header in 0..cells.headers() {
            let cell = self.new_cell(header)?;
            next.extend(self.at_point_above(header, &cell));
            let kept = cells.cell(header, 0).start..cells.cell(header, self.width - 1).start;
            next.extend(kept.map(|var| self.rules.graph.var(var)));
        }
        let mut results = 0..;
        for (index, cell) in cells.all().enumerate() {
            names.push(numbered("Status", index));
            names
                .extend(cell.skip(1).zip(&mut results).map(|(_, index)| numbered("Result", index)));
        }
        let zero = self.rules.graph.int(0);
        let guard = self.rules.graph.less(zero, depth);
        self.step(guard, next, names)
    }

    /// No loop, but expressions on a state of the way up: for each call of each header, 1 if the
    /// point above makes it and otherwise 0.
    pub fn calls_made(&mut self) -> Result<Step, Obstacle> {
        let mut made = Vec::new();
        for header in 0..self.sites.len() {
            let Rules { graph, bodies, .. } = &mut self.rules;
            let zero = graph.int(0);
            let one = graph.int(1);
            let calls = bodies[header].calls.iter();
            let flags: Vec<Id> = calls.map(|call| graph.select(call.reach, one, zero)).collect();
            made.extend(self.at_point_above(header, &flags));
        }
        self.step(TRUE, made, Vec::new())
    }

    /// No loop, but expressions on the arguments at a point: those at the point below, and then for
    /// each call of each header, 1 if it is sure to be made here and otherwise 0.
    pub fn sure_calls_down(&mut self) -> Result<Step, Obstacle> {
        let mut next = self.moved(1);
        for header in 0..self.sites.len() {
            let (_, sure) = self.sure_calls(header);
            let graph = &mut self.rules.graph;
            let [zero, one] = [0, 1].map(|word| graph.int(word));
            next.extend(sure.into_iter().map(|is_made| graph.select(is_made, one, zero)));
        }
        self.step(TRUE, next, Vec::new())
    }

    /// The loop that follows a header's first call, while that is of itself and surely comes before
    /// any other. Nothing can stop the real code from following it too.
    pub fn first_calls(&mut self, header: usize) -> Option<Step> {
        let site = *self.sites[header].first().filter(|site| site.callee == header)?;
        let leaves = self.names.len();
        let Rules { graph, bodies, .. } = &mut self.rules;
        let calls = &bodies[header].calls;
        // The call that a route starts with is made whatever the outcomes are. So if no other is,
        // the route starts with this one.
        let mut guard = whatever_the_outcomes(graph, calls[0].reach, leaves);
        for other in &calls[1..] {
            let is_sure = whatever_the_outcomes(graph, other.reach, leaves);
            guard = graph.choose(is_sure, FALSE, guard);
        }
        let next = self.moved(site.offset as i64);
        self.step(guard, next, self.names.clone()).ok()
    }

    /// Whether some step gives an answer that symbols can express. Otherwise the window would hold
    /// only base cases.
    fn returns_after_a_call(&mut self) -> bool {
        let Rules { graph, bodies, .. } = &mut self.rules;
        bodies.iter().any(|body| {
            body.calls
                .last()
                .is_some_and(|call| graph.and(call.reach, body.outcome.returns) != FALSE)
        })
    }

    /// A header's status and the leaves of its results, in terms of its arguments and its calls.
    fn new_cell(&mut self, header: usize) -> Result<Vec<Id>, Obstacle> {
        let Rules { graph, bodies, .. } = &mut self.rules;
        let body = &bodies[header];
        let mut leaves = Vec::new();
        let fits = split_all(graph, &self.results[header], &body.outcome.outputs, &mut leaves);
        let mut parts = leaves.iter().flat_map(|&leaf| graph.alternatives(leaf));
        if let Some(built) = parts.find(|&id| matches!(graph[id], Expr::Build(..))) {
            return Err(Cause::Builds.at(graph.span(built)));
        }

        // Symbols take a call that is not known for one that failed. That is harmless, because the
        // route up to the first such call is the true one, and so that call is seen to be reached.
        let unknown = graph.int(Status::Unknown as i64);
        let mut all_known = TRUE;
        let mut status = unknown;
        for call in body.calls.iter().rev() {
            let of_call = graph.var(call.status);
            let is_known = graph.less(of_call, unknown);
            let blocks = graph.choose(is_known, FALSE, call.reach);
            all_known = graph.choose(blocks, FALSE, all_known);
            status = graph.select(blocks, of_call, status);
        }
        let returns = graph.and(body.outcome.returns, fits);
        let returns = graph.and(all_known, returns);
        let fails = graph.and(all_known, body.outcome.fails);
        for (condition, outcome) in [(fails, Status::Failed), (returns, Status::Succeeded)] {
            let outcome = graph.int(outcome as i64);
            status = graph.select(condition, outcome, status);
        }
        let zero = graph.int(0);
        let results = leaves.into_iter().map(|leaf| graph.select(returns, leaf, zero));
        Ok(std::iter::once(status).chain(results).collect())
    }

    /// Expressions of a header's step as they are one point above a state of the way up, whose cells
    /// stand for the calls.
    fn at_point_above(&mut self, header: usize, ids: &[Id]) -> Vec<Id> {
        let above = self.moved(-1);
        let cells = self.cells();
        let calls = &self.rules.bodies[header].calls;
        let sites = &self.sites[header];
        self.rules.graph.rewrite(ids, |graph, id| {
            let var = graph.as_var(id)?;
            let Some(index) = calls.iter().rposition(|call| call.status <= var) else {
                return Some(above[var]);
            };
            let cell = cells.cell(sites[index].callee, sites[index].offset - 1);
            Some(graph.var(cell.start + var - calls[index].status))
        })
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

    fn step(&mut self, guard: Id, next: Vec<Id>, names: Vec<String>) -> Result<Step, Obstacle> {
        let graph = &mut self.rules.graph;
        let weight = graph.int(1);
        if graph.is_exhausted() {
            return Err(Obstacle::of(Cause::TooLarge));
        }
        Ok(Step::new(graph, guard, next, weight, names))
    }
}

/// `Name`, `Name1`, `Name2` and so on. A window has too many variables to search for a free name.
fn numbered(name: &str, index: usize) -> String {
    if index == 0 { name.into() } else { format!("{name}{index}") }
}

//! The normal form of a recursion that makes one call a step:
//! `p(x) <=> G(x) | p(f(x)) -> y', y = h(x, y')`.
//!
//! ```text
//! sum(0, 0) :- !.
//! sum(N, S) :- M is N - 1, sum(M, T), S is T + N.
//! ```
//!
//! Here G is "N is an integer other than 0", f is `N - 1` and h is `T + N`. Several recursive rules
//! become one, whose f and h select by the conditions of the rules. Whatever G leaves out, such as a
//! base case or an error, is left to the real code.

use super::rules::{Body, Rules, add_name, split_all};
use crate::step::Step;
use crate::sym::{Expr, FALSE, Graph, Id, Layout, Obstacle, TRUE};
use rru_ir::arith::BinaryOp;
use rru_ir::program::{FuncId, Function};
use rru_ir::report::{Cause, Rule};
use rru_ir::value::Value;

/// The statuses of a symbolic call.
const FAILED: i64 = 0;
const SUCCEEDED: i64 = 1;
/// A limit that a depth never reaches, because it counts up from 0.
const NO_LIMIT: i64 = -1;

pub struct Normal {
    pub graph: Graph,
    pub inputs: Vec<Layout>,
    pub results: Vec<Layout>,
    /// The variables are the leaves of x, and then those of y'.
    pub names: Vec<String>,
    /// G and f.
    pub guard: Id,
    pub next: Vec<Id>,
    /// The original steps that one step stands for.
    weight: Id,
    /// Under G, when the call succeeds: the condition under which the step does, and h.
    pub returns: Id,
    pub outputs: Vec<Id>,
    /// Under G: the condition under which the step fails at once if the call does.
    pub transparent: Id,
}

/// A variable that a descent has beside x.
#[derive(Clone)]
pub struct Further {
    pub name: &'static str,
    pub initial: Value,
    pub next: Id,
}

/// A loop over x, and over further variables that start each climb from fixed values.
pub struct Descent {
    pub step: Step,
    pub initial: Vec<Value>,
    /// Whether the last variable counts the steps that would not fail at once.
    pub counts_opaque: bool,
}

/// A call that some steps make of their own header, and make alone.
struct Case {
    /// The condition, on x alone, for such a step.
    guard: Id,
    next: Vec<Id>,
    transparent: Id,
}

impl Descent {
    /// For each variable, the value that it starts from, if it is not an argument.
    pub fn given(&self) -> Vec<Option<Value>> {
        let arguments = vec![None; self.step.next.len() - self.initial.len()];
        arguments.into_iter().chain(self.initial.iter().cloned().map(Some)).collect()
    }
}

impl Case {
    /// Suppose that every call succeeds. If the step then makes this call and no other, whatever the
    /// results are, so does the real step: its route up to the first call depends on no outcome.
    /// After that it is right as long as the call succeeds, and `transparent` covers its failure.
    fn of(graph: &mut Graph, body: &Body, index: usize, inputs: &[Layout]) -> Option<Case> {
        let leaves: usize = inputs.iter().map(Layout::leaves).sum();
        let on_success = body.with_status(graph, &body.reaches(), SUCCEEDED);
        let on_failure = body.with_status(graph, &body.reaches(), FAILED);
        let mut not_alone = graph.not(on_success[index]);
        let mut transparent = body.with_status(graph, &[body.outcome.fails], FAILED)[0];
        for other in (0..body.calls.len()).filter(|&other| other != index) {
            not_alone = graph.or(not_alone, on_success[other]);
            transparent = graph.choose(on_failure[other], FALSE, transparent);
        }
        let not_alone = graph.for_some(not_alone, |var| var >= leaves);

        let args = body.with_status(graph, &body.calls[index].args, SUCCEEDED);
        let mut next = Vec::new();
        let fits = split_all(graph, inputs, &args, &mut next);
        let guard = graph.choose(not_alone, FALSE, fits);
        let next = graph.given(&next, guard);
        let read = graph.reads(&[&next[..], &[guard]].concat());
        let is_step = guard != FALSE && read.iter().all(|&var| var < leaves);
        is_step.then_some(Case { guard, next, transparent })
    }
}

impl Normal {
    /// For the calls that a header makes of itself.
    pub fn of(rules: &Rules, header: usize, function: &Function) -> Result<Normal, Obstacle> {
        let mut graph = rules.graph.clone();
        let body = &rules.bodies[header];
        let own = rules.headers[header];
        let inputs = rules.inputs_of(function);
        let results = rules.results[..function.outputs].to_vec();
        let leaves: usize = inputs.iter().map(Layout::leaves).sum();

        let own_calls = (0..body.calls.len()).filter(|&index| body.calls[index].callee == own);
        let cases: Vec<Case> =
            own_calls.filter_map(|index| Case::of(&mut graph, body, index, &inputs)).collect();
        if cases.is_empty() {
            return Err(rules.obstacle.clone().unwrap_or(Obstacle::of(Cause::NoStep)));
        }
        // The cases exclude each other, because each makes its call alone.
        let mut guard = FALSE;
        let mut transparent = FALSE;
        for case in &cases {
            guard = graph.or(guard, case.guard);
            transparent = graph.choose(case.guard, case.transparent, transparent);
        }
        let transparent = graph.assuming(transparent, guard);
        let merged = |var: usize| {
            graph.merge(&Vec::from_iter(cases.iter().map(|case| (case.guard, case.next[var]))))
        };
        let next: Vec<Id> = (0..leaves).filter_map(merged).collect();

        let mut outputs = Vec::new();
        let fits = split_all(&mut graph, &results, &body.outcome.outputs, &mut outputs);
        let returns = graph.and(body.outcome.returns, fits);
        let returns = after_one_call(&mut graph, body, own, leaves, &[returns])[0];
        let outputs = after_one_call(&mut graph, body, own, leaves, &outputs);
        let succeeds = graph.and(guard, returns);
        let outputs = graph.given(&outputs, succeeds);
        let returns = graph.assuming(returns, guard);

        let weight = body.weight(&mut graph, guard, leaves);
        let mut names = rules.names(function);
        names.truncate(leaves);
        outputs.iter().for_each(|_| add_name(&mut names, "Result"));
        let normal = Normal {
            graph,
            inputs,
            results,
            names,
            guard,
            next,
            weight,
            returns,
            outputs,
            transparent,
        };
        match normal.sure_obstacle(&rules.obstacle) {
            Some(obstacle) => Err(obstacle),
            None => Ok(normal),
        }
    }

    /// What shows, whatever the inputs, that no ladder would be found. `opaque` is what symbols could
    /// not express.
    fn sure_obstacle(&self, opaque: &Option<Obstacle>) -> Option<Obstacle> {
        let graph = &self.graph;
        if graph.is_exhausted() {
            return Some(Obstacle::of(Cause::TooLarge));
        }
        let moves = graph.readers(&self.moving());
        let changes = [&self.next[..], &self.outputs].concat();
        let parts = graph.reachable(&[&changes[..], &[self.guard, self.returns]].concat());
        if parts.iter().any(|&id| moves[id.index()] && matches!(graph[id], Expr::Field(..))) {
            return Some(Obstacle::of(Cause::Walks));
        }
        let always_builds =
            |id: Id| graph.alternatives(id).iter().all(|&id| matches!(graph[id], Expr::Build(..)));
        if let Some(&id) = changes.iter().find(|&&id| moves[id.index()] && always_builds(id)) {
            return Some(Cause::Builds.at(graph.span(id)));
        }
        (self.returns == FALSE).then(|| opaque.clone().unwrap_or(Obstacle::of(Cause::NoStep)))
    }

    pub fn is_invariant(&self, var: usize) -> bool {
        self.graph.as_var(self.next[var]) == Some(var)
    }

    /// The variables that may differ from step to step: y', and the leaves of x that f changes.
    pub fn moving(&self) -> Vec<usize> {
        let is_moving = |&var: &usize| var >= self.next.len() || !self.is_invariant(var);
        (0..self.names.len()).filter(is_moving).collect()
    }

    /// A further variable that counts the steps, if so many others come before it.
    pub fn depth(&mut self, others: usize) -> Further {
        let depth = self.graph.var(self.next.len() + others);
        let next = self.graph.with_constant(BinaryOp::Add, depth, 1.into());
        Further { name: "Depth", initial: 0.into(), next }
    }

    /// The loop that takes steps while G and `also` hold.
    pub fn descent(&mut self, also: Id, mut further: Vec<Further>) -> Result<Descent, Obstacle> {
        let graph = &mut self.graph;
        let leaves = self.next.len();
        let guard = graph.and(self.guard, also);
        let counts_opaque = self.transparent != TRUE;
        if counts_opaque {
            let count = graph.var(leaves + further.len());
            let zero = graph.int(0);
            let one = graph.int(1);
            let opaque = graph.select(self.transparent, zero, one);
            let next = graph.add(count, opaque);
            further.push(Further { name: "Choices", initial: 0.into(), next });
        }
        if graph.is_exhausted() {
            return Err(Obstacle::of(Cause::TooLarge));
        }
        let mut names = self.names[..leaves].to_vec();
        further.iter().for_each(|variable| add_name(&mut names, variable.name));
        let next = self.next.iter().copied().chain(further.iter().map(|variable| variable.next));
        let step = Step::new(graph, guard, next.collect(), self.weight, names);
        let initial = further.into_iter().map(|variable| variable.initial).collect();
        Ok(Descent { step, initial, counts_opaque })
    }

    /// The same loop with two more further variables: the depth, and a limit at which that stops it.
    /// It starts with no limit.
    pub fn limited(&mut self, also: Id, mut further: Vec<Further>) -> Result<Descent, Obstacle> {
        let depth = self.graph.var(self.next.len() + further.len());
        further.push(self.depth(further.len()));
        let limit = self.graph.var(self.next.len() + further.len());
        further.push(Further { name: "Limit", initial: NO_LIMIT.into(), next: limit });
        let at_limit = self.graph.equal(depth, limit);
        let also = self.graph.choose(at_limit, FALSE, also);
        self.descent(also, further)
    }

    /// The rule, for people.
    pub fn rule(&self) -> Rule {
        let formulas =
            |ids: &[Id]| ids.iter().map(|&id| self.graph.formula(id, &self.names)).collect();
        let (parameters, results) = self.names.split_at(self.next.len());
        Rule {
            parameters: parameters.to_vec(),
            guards: formulas(&[self.guard]),
            arguments: formulas(&self.next),
            results: results.to_vec(),
            outputs: formulas(&self.outputs),
        }
    }
}

/// Expressions of a step that makes one call, of `own`, which succeeds. Whichever call that is, its
/// results become the variables that follow the leaves. Those of other headers are never read.
fn after_one_call(
    graph: &mut Graph,
    body: &Body,
    own: FuncId,
    leaves: usize,
    ids: &[Id],
) -> Vec<Id> {
    let ids = body.with_status(graph, ids, SUCCEEDED);
    graph.rewrite(&ids, |graph, id| {
        let var = graph.as_var(id)?;
        let call = body.calls.iter().rfind(|call| call.status < var)?;
        let result = var - call.status - 1;
        Some(if call.callee == own { graph.var(leaves + result) } else { graph.int(0) })
    })
}

//! The normal form of a recursion that makes one call a step:
//! `p(x) <=> G(x) | p(f(x)) -> y', y = h(x, y')`.

use super::rules::{Rules, add_name, split_all};
use crate::ladder::Step;
use crate::sym::{Expr, FALSE, Graph, Id, Layout, Obstacle, TRUE};
use rru_ir::program::Function;
use rru_ir::report::Cause;
use rru_ir::value::Value;

pub struct Normal {
    pub graph: Graph,
    pub inputs: Vec<Layout>,
    pub results: Vec<Layout>,
    /// The variables are the leaves of x, and then those of y'.
    pub names: Vec<String>,
    /// G and f.
    pub guard: Id,
    pub next: Vec<Id>,
    weight: Id,
    /// Under G, when the call succeeds: the condition under which the step does, and h.
    pub returns: Id,
    pub outputs: Vec<Id>,
    /// Under G: the condition under which the step fails at once if the call does.
    pub transparent: Id,
}

/// A loop over x, and over further variables that start each climb from fixed values.
pub struct Descent {
    pub step: Step,
    pub initial: Vec<Value>,
    /// Whether the last variable counts the steps that would not fail at once.
    pub counts_opaque: bool,
}

impl Descent {
    /// For each variable, the value that it starts from, if it is not an argument.
    pub fn given(&self) -> Vec<Option<Value>> {
        let arguments = vec![None; self.step.next.len() - self.initial.len()];
        arguments.into_iter().chain(self.initial.iter().cloned().map(Some)).collect()
    }
}

impl Normal {
    /// For the calls that a header makes of itself.
    pub fn of(rules: &Rules, header: usize, function: &Function) -> Result<Normal, Obstacle> {
        let (mut graph, body, state) =
            (rules.graph.clone(), &rules.bodies[header], rules.input_leaves());
        let (reaches, failure) = (body.reaches(), body.outcome.fails);
        let on_success = body.with_status(&mut graph, &reaches, 1);
        let on_failure = body.with_status(&mut graph, &[&reaches[..], &[failure]].concat(), 0);
        let (mut guard, mut transparent, mut cases) = (FALSE, FALSE, Vec::new());
        for (index, call) in body.calls.iter().enumerate() {
            let (mut missed, mut fails) = (graph.not(on_success[index]), on_failure[reaches.len()]);
            for other in (0..reaches.len()).filter(|&other| other != index) {
                missed = graph.or(missed, on_success[other]);
                fails = graph.choose(on_failure[other], FALSE, fails);
            }
            let (missed, mut leaves) = (graph.for_some(missed, |var| var >= state), Vec::new());
            let args = body.with_status(&mut graph, &call.args, 1);
            let fits = split_all(&mut graph, &rules.inputs, &args, &mut leaves);
            let alone = graph.choose(missed, FALSE, fits);
            let leaves = graph.given(&leaves, alone);
            let own = call.callee == rules.headers[header] && alone != FALSE;
            if own && graph.reads(&[&leaves[..], &[alone]].concat()).iter().all(|&var| var < state)
            {
                guard = graph.or(guard, alone);
                transparent = graph.choose(alone, fails, transparent);
                cases.push((alone, leaves));
            }
        }
        let leaves = cases
            .first()
            .ok_or_else(|| rules.obstacle.clone().unwrap_or(Obstacle::of(Cause::NoStep)))?
            .1
            .len();
        let merged = |var| match var < leaves {
            true => graph.merge(&Vec::from_iter(cases.iter().map(|(when, all)| (*when, all[var])))),
            false => Some(graph.var(var)),
        };
        let next: Vec<Id> = (0..state).filter_map(merged).collect();

        let results = rules.results[..function.outputs].to_vec();
        let mut after = Vec::new();
        let fits = split_all(&mut graph, &results, &body.outcome.outputs, &mut after);
        after.push(graph.and(body.outcome.returns, fits));
        let after = body.with_status(&mut graph, &after, 1);
        // Only one call is made, so all can share the variables of their results.
        let mut after = graph.rewrite(&after, |graph, id| {
            let var = graph.as_var(id)?;
            let call = body.calls.iter().rfind(|call| call.status < var)?;
            let own = call.callee == rules.headers[header];
            Some(if own { graph.var(state + var - call.status - 1) } else { graph.int(0) })
        });
        let returns = after.pop().unwrap_or(FALSE);
        let whole = graph.and(guard, returns);
        let (outputs, returns) = (graph.given(&after, whole), graph.assuming(returns, guard));
        let ticks = body.with_status(&mut graph, &body.ticks, 1);
        let (weight, transparent) =
            (count(&mut graph, &ticks, guard, state), graph.assuming(transparent, guard));
        let mut names = rules.names(function);
        outputs.iter().for_each(|_| add_name(&mut names, "Result"));
        let inputs = rules.inputs.clone();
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
        match normal.hopeless(&rules.obstacle) {
            Some(obstacle) => Err(obstacle),
            None => Ok(normal),
        }
    }

    /// What shows, whatever the inputs, that no ladder would be found.
    fn hopeless(&self, opaque: &Option<Obstacle>) -> Option<Obstacle> {
        let (graph, state) = (&self.graph, self.next.len());
        let moving: Vec<usize> =
            (0..self.names.len()).filter(|&var| var >= state || !self.is_invariant(var)).collect();
        let (moves, changes) = (graph.readers(&moving), [&self.next[..], &self.outputs].concat());
        let parts = graph.reachable(&[&changes[..], &[self.guard, self.returns]].concat());
        let walk =
            parts.into_iter().find(|&id| moves[id.index()] && matches!(graph[id], Expr::Field(..)));
        let builds = |id: &&Id| {
            graph.alternatives(**id).iter().all(|&id| matches!(graph[id], Expr::Build(..)))
        };
        let built = changes.iter().filter(|id| moves[id.index()]).find(builds);
        match (walk, built) {
            _ if graph.is_exhausted() => Some(Obstacle::of(Cause::TooLarge)),
            (Some(_), _) => Some(Obstacle::of(Cause::Walks)),
            (_, Some(&id)) => Some(Cause::Builds.at(graph.span(id))),
            _ => (self.returns == FALSE)
                .then(|| opaque.clone().unwrap_or(Obstacle::of(Cause::NoStep))),
        }
    }

    pub fn is_invariant(&self, var: usize) -> bool {
        self.graph.as_var(self.next[var]) == Some(var)
    }

    /// The loop that takes steps while G and `also` hold. Each further variable has a name, a first
    /// value and a next value.
    pub fn descent(
        &mut self,
        also: Id,
        mut further: Vec<(&str, Value, Id)>,
    ) -> Result<Descent, Obstacle> {
        let (graph, state) = (&mut self.graph, self.next.len());
        let (guard, counts_opaque) = (graph.and(self.guard, also), self.transparent != TRUE);
        if counts_opaque {
            let (count, zero, one) = (graph.var(state + further.len()), graph.int(0), graph.int(1));
            let opaque = graph.select(self.transparent, zero, one);
            further.push(("Choices", 0.into(), graph.add(count, opaque)));
        }
        let (mut names, mut next, mut initial) =
            (self.names[..state].to_vec(), self.next.clone(), Vec::new());
        for (name, first, then) in further {
            add_name(&mut names, name);
            initial.push(first);
            next.push(then);
        }
        if graph.is_exhausted() {
            return Err(Obstacle::of(Cause::TooLarge));
        }
        Ok(Descent {
            step: Step::new(graph, guard, next, self.weight, names),
            initial,
            counts_opaque,
        })
    }

    /// The rule, for people.
    pub fn show(&self, name: &str) -> String {
        let show =
            |ids: &[Id]| Vec::from_iter(ids.iter().map(|&id| self.graph.show(id, &self.names)));
        let (state, results) = self.names.split_at(self.next.len());
        let mut text = format!("{name}({}) <=> {} | ", state.join(", "), show(&[self.guard])[0]);
        text += &format!("{name}({})", show(&self.next).join(", "));
        let passes = |(&id, var)| self.graph.as_var(id) == Some(var);
        if !self.outputs.iter().zip(state.len()..).all(passes) {
            text +=
                &format!(" -> {}, giving {}", results.join(", "), show(&self.outputs).join(", "));
        }
        text
    }
}

/// How many of these conditions hold, where `guard` does.
fn count(graph: &mut Graph, conditions: &[Id], guard: Id, state: usize) -> Id {
    let mut at_least = vec![TRUE];
    for &condition in conditions {
        let condition = graph.for_some(condition, |var| var >= state);
        at_least.push(FALSE);
        for number in (1..at_least.len()).rev() {
            let one_more = graph.and(at_least[number - 1], condition);
            at_least[number] = graph.or(at_least[number], one_more);
        }
        at_least.retain(|&condition| condition != FALSE);
    }
    let (zero, one) = (graph.int(0), graph.int(1));
    at_least[1..].iter().fold(zero, |sum, &condition| {
        let condition = graph.assuming(condition, guard);
        let term = graph.select(condition, one, zero);
        graph.add(sum, term)
    })
}

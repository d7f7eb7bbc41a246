//! A recursion on symbols: what one step of each of its predicates does.
//!
//! A step runs from one *header* to the next call of a header, and all else on the way is inlined.
//! For `even` and `odd`, which call each other, `even` is the only header and a step goes through
//! both. For two nested loops that call each other, each needs to be one.

use crate::sym::{
    Call, Execution, Extent, FALSE, Graph, Id, Layout, Obstacle, Outcome, Skipped, TRUE,
};
use rru_ir::graph::Cycles;
use rru_ir::program::{FuncId, Function, Program};
use rru_ir::report::Cause;
use rustc_hash::FxHashSet;
use std::collections::{BTreeMap, BTreeSet};

const MAX_HEADERS: usize = 8;

#[derive(Clone)]
pub struct Rules {
    pub graph: Graph,
    /// The functions whose calls are the recursion. The rest of their component is inlined.
    pub headers: Vec<FuncId>,
    /// One for each header.
    pub bodies: Vec<Body>,
    /// The leaves of the inputs are the first variables. The cells of their arrays come last.
    pub inputs: Vec<Layout>,
    pub results: Vec<Layout>,
    /// What symbols cannot express, in a step rather than in a base case if both have something.
    pub obstacle: Option<Obstacle>,
    /// A function that recurs without passing a header.
    pub inner_cycle: Option<FuncId>,
    /// The opaque calls that a sketch has passed over.
    pub skipped: Vec<Skipped>,
    /// The arrays that a step looks at.
    pub touched: BTreeSet<usize>,
    /// As an [`Execution`] has them.
    pub rings: BTreeMap<usize, usize>,
    pub wanted_rings: BTreeMap<usize, usize>,
    /// What a step takes as a sequence, without knowing its length.
    unknown_sequences: BTreeSet<Id>,
}

/// One step from a header.
#[derive(Clone)]
pub struct Body {
    pub outcome: Outcome,
    pub calls: Vec<Call>,
    /// For each place where original steps are counted: when it is reached, and how many.
    pub ticks: Vec<(Id, u64)>,
}

/// How many recursive calls a step makes when they all succeed.
#[derive(Clone, Copy)]
pub enum Fan {
    One,
    /// More than one, unless arithmetic keeps their conditions apart.
    PerhapsSeveral,
    Several,
}

impl Rules {
    /// Starts from one header, and adds those that it takes to break every cycle. Going
    /// `across`, that includes the cycles of other recursions that it calls.
    pub fn of(
        program: &Program,
        cycles: &Cycles,
        first: FuncId,
        across: bool,
    ) -> Result<Rules, Obstacle> {
        let run = |headers: &[FuncId], inputs: &[Layout], results: &[Layout]| {
            let mut execution = Execution::new(program, cycles, headers, results, Extent::BRIEF);
            execution.across = across;
            Rules::run(execution, inputs)
        };
        let mut headers = vec![first];
        let mut rules = run(&headers, &[], &[])?;
        while let Some(inner) = rules.inner_cycle {
            if headers.len() == MAX_HEADERS {
                return Err(Obstacle::of(Cause::TooLarge));
            }
            headers.push(inner);
            rules = run(&headers, &[], &[])?;
        }
        let inputs = rules.input_layouts();
        let results = rules.result_layouts();
        if inputs.iter().chain(&results).all(|layout| *layout == Layout::Leaf) {
            return Ok(rules);
        }
        run(&headers, &inputs, &results)
    }

    /// Runs a step from each header. An input or a result that is given no layout is a leaf.
    pub fn run(mut execution: Execution, inputs: &[Layout]) -> Result<Rules, Obstacle> {
        let Execution { program, headers, .. } = execution;
        let padded = |layouts: &[Layout], count: fn(&Function) -> usize| {
            let most = headers.iter().map(|&id| count(program.function(id))).max().unwrap_or(0);
            let mut layouts = layouts.to_vec();
            layouts.resize(most.max(layouts.len()), Layout::Leaf);
            layouts
        };
        let inputs = padded(inputs, |function| function.inputs);
        let results = padded(execution.result_layouts, |function| function.outputs);
        let arguments = execution.arguments(&inputs);
        let body = |&id: &FuncId| Body::of(&mut execution, id, &arguments);
        let bodies = headers.iter().map(body).collect::<Result<_, _>>()?;
        Ok(Rules::after(execution, bodies, inputs, results))
    }

    /// One step from a header that passes over its opaque calls. No rung may rest on it.
    pub fn sketch(program: &Program, cycles: &Cycles, header: FuncId) -> Result<Rules, Obstacle> {
        let headers = [header];
        let mut execution = Execution::new(program, cycles, &headers, &[], Extent::BRIEF);
        execution.skipped = Some(Vec::new());
        Rules::run(execution, &[])
    }

    /// The rules of an execution that has run these steps.
    pub fn after(
        execution: Execution,
        bodies: Vec<Body>,
        inputs: Vec<Layout>,
        results: Vec<Layout>,
    ) -> Rules {
        let Execution { graph, headers, obstacles, inner_cycle, skipped, .. } = execution;
        let Execution { touched, unknown_sequences, rings, wanted_rings, .. } = execution;
        let obstacle = obstacles.in_step.or(obstacles.in_base_case);
        let headers = headers.to_vec();
        let skipped = skipped.unwrap_or_default();
        Rules {
            graph,
            headers,
            bodies,
            inputs,
            results,
            obstacle,
            inner_cycle,
            skipped,
            touched,
            rings,
            wanted_rings,
            unknown_sequences,
        }
    }

    /// Every expression that a call or an outcome depends on.
    fn parts(&self) -> Vec<Id> {
        let mut roots = Vec::new();
        for Body { outcome, calls, .. } in &self.bodies {
            roots.extend([outcome.returns, outcome.fails]);
            roots.extend(&outcome.outputs);
            roots.extend(calls.iter().flat_map(|call| call.args.iter().chain([&call.reach])));
        }
        self.graph.reachable(&roots)
    }

    /// The shapes that the inputs keep from step to step.
    fn input_layouts(&mut self) -> Vec<Layout> {
        let [body] = &self.bodies[..] else { return vec![Layout::Leaf; self.inputs.len()] };
        let parts = self.parts();
        let layout = |index: usize| {
            let values: Vec<Id> = body.calls.iter().map(|call| call.args[index]).collect();
            let whole = self.graph.var(index);
            Layout::infer(&mut self.graph, &parts, whole, &values)
        };
        (0..self.inputs.len()).map(layout).collect()
    }

    /// The same for the results.
    pub fn result_layouts(&mut self) -> Vec<Layout> {
        let parts = self.parts();
        let layout = |index: usize| {
            let outputs = self.bodies.iter().filter_map(|body| body.outcome.outputs.get(index));
            let outputs: Vec<Id> = outputs.copied().collect();
            let mut calls = self.bodies.iter().flat_map(|body| &body.calls);
            match calls.find_map(|call| call.results.get(index)) {
                Some(whole) if self.unknown_sequences.contains(whole) => {
                    Layout::of_tuples(&self.graph, &outputs)
                }
                Some(&whole) => Layout::infer(&mut self.graph, &parts, whole, &outputs),
                None => Layout::Leaf,
            }
        };
        (0..self.results.len()).map(layout).collect()
    }

    /// The layouts of a header's own inputs. They have room for the header with the most.
    pub fn inputs_of(&self, function: &Function) -> Vec<Layout> {
        let (own, others) = self.inputs.split_at(function.inputs);
        let cells = others.iter().filter(|layout| matches!(layout, Layout::Cells(_)));
        own.iter().chain(cells).cloned().collect()
    }

    pub fn input_leaves(&self) -> usize {
        self.inputs.iter().map(Layout::leaves).sum()
    }

    pub fn fan(&mut self) -> Fan {
        let graph = &mut self.graph;
        let mut fan = Fan::One;
        for body in &self.bodies {
            if body.calls.iter().any(|call| call.repeats) {
                return Fan::Several;
            }
            let mut reaches = body.with_status(graph, &body.reaches(), 1);
            reaches.retain(|&reach| reach != FALSE);
            for (index, &later) in reaches.iter().enumerate() {
                for &earlier in &reaches[..index] {
                    if graph.implies(later, earlier) {
                        return Fan::Several;
                    } else if graph.and(earlier, later) != FALSE {
                        fan = Fan::PerhapsSeveral;
                    }
                }
            }
        }
        fan
    }

    /// A name for each leaf of the inputs: `State`, `State1`, `State2`.
    pub fn names(&self, function: &Function) -> Vec<String> {
        let mut names = Vec::new();
        let mut taken = FxHashSet::default();
        for (index, layout) in self.inputs.iter().enumerate() {
            // The cells of an array have the name of the argument that it is, or else of the first one.
            let owner = match layout {
                Layout::Cells(_) => {
                    let is_own = |arg: &Layout| *arg == Layout::Array(index - function.inputs);
                    let is_array = |arg: &Layout| matches!(arg, Layout::Array(_));
                    let own = self.inputs.iter().position(is_own);
                    own.or(self.inputs.iter().position(is_array)).unwrap_or(index)
                }
                _ => index,
            };
            let own = function.vars[..function.inputs].get(owner).and_then(Option::as_deref);
            let own = own.filter(|name| !name.starts_with('_'));
            let name = own.map_or_else(|| format!("Arg{}", index + 1), String::from);
            let free = numbered(&name).filter(|candidate| taken.insert(candidate.clone()));
            names.extend(free.take(layout.leaves()));
        }
        names
    }
}

fn numbered(name: &str) -> impl Iterator<Item = String> {
    [name.to_string()].into_iter().chain((1..).map(move |number| format!("{name}{number}")))
}

/// Adds a name, numbered if it is taken.
pub fn add_name(names: &mut Vec<String>, name: &str) {
    let free = numbered(name).find(|candidate| !names.contains(candidate));
    names.extend(free);
}

impl Body {
    /// Runs a header on as many of these arguments as it takes.
    pub fn of(execution: &mut Execution, header: FuncId, args: &[Id]) -> Result<Body, Obstacle> {
        let inputs = execution.program.function(header).inputs;
        let outcome = execution.step(header, &args[..inputs])?;
        let calls = std::mem::take(&mut execution.calls);
        let ticks = std::mem::take(&mut execution.ticks);
        Ok(Body { outcome, calls, ticks })
    }

    pub fn reaches(&self) -> Vec<Id> {
        self.calls.iter().map(|call| call.reach).collect()
    }

    /// Expressions as they are when every call succeeds (1), or every call fails (0).
    pub fn with_status(&self, graph: &mut Graph, ids: &[Id], status: i64) -> Vec<Id> {
        let status = graph.int(status);
        graph.substitute(ids, |var| {
            self.calls.iter().any(|call| call.status == var).then_some(status)
        })
    }

    /// The original steps that this one stands for where `guard` holds. The variables from `state`
    /// on are those of its calls.
    pub fn weight(&self, graph: &mut Graph, guard: Id, state: usize) -> Id {
        let reaches: Vec<Id> = self.ticks.iter().map(|tick| tick.0).collect();
        let reaches = self.with_status(graph, &reaches, 1);
        // For each total, the condition under which the ticks so far come to it. Routes that count
        // alike then share a total, so a weight that is the same on all of them is a constant.
        let mut totals = BTreeMap::from([(0u64, guard)]);
        for (reach, &(_, steps)) in reaches.into_iter().zip(&self.ticks) {
            let reach = graph.for_some(reach, |var| var >= state);
            for (total, condition) in std::mem::take(&mut totals) {
                let missed = (total, graph.choose(reach, FALSE, condition));
                let reached = (total.saturating_add(steps), graph.and(reach, condition));
                for (total, condition) in
                    [missed, reached].into_iter().filter(|case| case.1 != FALSE)
                {
                    let known = totals.entry(total).or_insert(FALSE);
                    *known = graph.or(*known, condition);
                }
            }
        }
        let cases: Vec<(Id, Id)> =
            totals.into_iter().map(|(total, condition)| (condition, graph.int(total))).collect();
        graph.merge(&cases).unwrap_or_else(|| graph.int(1))
    }
}

/// Adds the leaves of some expressions, and gives the condition that they have these layouts.
pub fn split_all(graph: &mut Graph, layouts: &[Layout], wholes: &[Id], leaves: &mut Vec<Id>) -> Id {
    layouts.iter().zip(wholes).fold(TRUE, |all, (layout, &whole)| {
        let fits = layout.split(graph, whole, leaves);
        graph.and(all, fits)
    })
}

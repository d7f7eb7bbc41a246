//! A recursion on symbols: what one step of each of its predicates does.

use crate::sym::{Call, Execution, Extent, FALSE, Graph, Id, Layout, Obstacle, Outcome};
use rru_ir::graph::Cycles;
use rru_ir::program::{FuncId, Function, Program};
use rru_ir::report::Cause;

const MAX_HEADERS: usize = 8;
const MAX_TICKS: usize = 1000;

#[derive(Clone)]
pub struct Rules {
    pub graph: Graph,
    /// The functions whose calls are the recursion. The rest of their component is inlined.
    pub headers: Vec<FuncId>,
    /// One for each header.
    pub bodies: Vec<Body>,
    /// The leaves of the inputs are the first variables.
    pub inputs: Vec<Layout>,
    pub results: Vec<Layout>,
    /// The first thing met that symbols cannot express.
    pub obstacle: Option<Obstacle>,
}

#[derive(Clone)]
pub struct Body {
    pub outcome: Outcome,
    pub calls: Vec<Call>,
    pub ticks: Vec<Id>,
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
        let mut headers = vec![first];
        let mut rules = loop {
            match Rules::run(program, cycles, &headers, across, Vec::new(), Vec::new())? {
                (rules, None) => break rules,
                (_, Some(inner)) if headers.len() < MAX_HEADERS => headers.push(inner),
                _ => return Err(Obstacle::of(Cause::TooLarge)),
            }
        };
        let (inputs, results) = rules.layouts();
        if inputs.iter().chain(&results).all(|layout| *layout == Layout::Leaf) {
            return Ok(rules);
        }
        Ok(Rules::run(program, cycles, &headers, across, inputs, results)?.0)
    }

    /// Also gives a function that recurs without passing a header.
    fn run(
        program: &Program,
        cycles: &Cycles,
        headers: &[FuncId],
        across: bool,
        mut inputs: Vec<Layout>,
        mut results: Vec<Layout>,
    ) -> Result<(Rules, Option<FuncId>), Obstacle> {
        let functions = || headers.iter().map(|&id| program.function(id));
        inputs.resize(functions().map(|function| function.inputs).max().unwrap_or(0), Layout::Leaf);
        results
            .resize(functions().map(|function| function.outputs).max().unwrap_or(0), Layout::Leaf);
        let mut execution = Execution::new(program, cycles, headers, &results, Extent::BRIEF);
        execution.across = across;
        let arguments = execution.inputs(&inputs);
        let body = |&id: &FuncId| {
            let outcome = execution.step(id, &arguments[..program.function(id).inputs])?;
            let calls = std::mem::take(&mut execution.calls);
            let each_step = |(reach, steps)| std::iter::repeat_n(reach, steps as usize);
            let ticks = execution.ticks.drain(..).flat_map(each_step).take(MAX_TICKS).collect();
            Ok(Body { outcome, calls, ticks })
        };
        let bodies = headers.iter().map(body).collect::<Result<_, Obstacle>>()?;
        let Execution { graph, obstacle, inner_cycle, .. } = execution;
        Ok((
            Rules { graph, headers: headers.to_vec(), bodies, inputs, results, obstacle },
            inner_cycle,
        ))
    }

    /// The shapes that the inputs and the results keep from step to step.
    fn layouts(&mut self) -> (Vec<Layout>, Vec<Layout>) {
        let (graph, calls) = (&mut self.graph, self.bodies.iter().flat_map(|body| &body.calls));
        let input = |index: usize| {
            let values: Vec<Id> =
                calls.clone().filter_map(|call| call.args.get(index).copied()).collect();
            let whole = graph.var(index);
            if self.headers.len() > 1 { Layout::Leaf } else { Layout::infer(graph, whole, &values) }
        };
        let inputs = (0..self.inputs.len()).map(input).collect();
        let result = |index: usize| {
            let outputs = self.bodies.iter().filter_map(|body| body.outcome.outputs.get(index));
            let whole = calls.clone().find_map(|call| call.results.get(index));
            whole.map_or(Layout::Leaf, |&whole| {
                Layout::infer(graph, whole, &Vec::from_iter(outputs.copied()))
            })
        };
        (inputs, (0..self.results.len()).map(result).collect())
    }

    pub fn input_leaves(&self) -> usize {
        self.inputs.iter().map(Layout::leaves).sum()
    }

    pub fn fan(&mut self) -> Fan {
        let (graph, mut fan) = (&mut self.graph, Fan::One);
        for body in &self.bodies {
            let reaches = body.with_status(graph, &body.reaches(), 1);
            for (index, &later) in reaches.iter().enumerate().filter(|(_, reach)| **reach != FALSE)
            {
                for &earlier in &reaches[..index] {
                    if graph.implies(later, earlier) {
                        return Fan::Several;
                    } else if graph.and(earlier, later) != FALSE {
                        fan = Fan::PerhapsSeveral;
                    }
                }
            }
            if body.calls.iter().any(|call| call.repeats) {
                return Fan::Several;
            }
        }
        fan
    }

    /// A name for each leaf of the inputs.
    pub fn names(&self, function: &Function) -> Vec<String> {
        let mut names = Vec::new();
        for (index, layout) in self.inputs.iter().enumerate() {
            let own = function
                .vars
                .get(index)
                .and_then(Option::as_deref)
                .filter(|_| index < function.inputs);
            let name = own
                .filter(|name| !name.starts_with('_'))
                .map_or(format!("Arg{}", index + 1), String::from);
            (0..layout.leaves()).for_each(|_| add_name(&mut names, &name));
        }
        names
    }
}

/// Adds a name, numbered if it is taken.
pub fn add_name(names: &mut Vec<String>, name: &str) {
    let mut candidates = [name.to_string()].into_iter().chain((1..).map(|n| format!("{name}{n}")));
    let free = candidates.find(|candidate| !names.contains(candidate));
    names.extend(free);
}

impl Body {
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
}

/// Adds the leaves of some expressions, and gives the condition that they have these layouts.
pub fn split_all(graph: &mut Graph, layouts: &[Layout], wholes: &[Id], leaves: &mut Vec<Id>) -> Id {
    layouts.iter().zip(wholes).fold(crate::sym::TRUE, |all, (layout, &whole)| {
        let fits = layout.split(graph, whole, leaves);
        graph.and(all, fits)
    })
}

//! What is worked out once for a whole program, before any of it is lowered.

mod counting;
mod flatten;
pub mod floats;
mod oversized;
pub mod runs;
mod simplify;
pub mod small;
mod wrapping;

pub use flatten::flatten;
pub use wrapping::{Wrapping, wrapping};

use crate::runtime::profile::Site;
use crate::runtime::{Needs, Symbols, fuel};
use rru_ir::graph::{Cycles, components};
use rru_ir::passes::ticks;
use rru_ir::program::{Callee, FuncId, Function, Node, Program, Rvalue};
use rru_ir::verify;
use runs::wide_runs;

/// How far the stack may grow between polls, if no chain of calls without a tick needs more.
const STACK_STRIDE: usize = 16 << 20;

/// A program as it is lowered.
pub struct Module {
    /// Native code points into it.
    pub program: Program,
    pub needs: Needs,
    pub units: Vec<Unit>,
    /// For each function, its unit and its position there.
    pub places: Vec<(usize, usize)>,
    /// For each function, one for each node.
    pub sites: Vec<Vec<Site>>,
}

/// Functions that reach each other by tail calls, or by calls whose results are only put into
/// terms. They become one native function, in which those calls are jumps.
/// Any other tail call cannot repeat, and so may be an ordinary call.
///
/// It takes the fuel; the runtime, if it uses that; a member's position, if there are several;
/// and as many inputs as any member has.
pub struct Unit {
    pub members: Vec<FuncId>,
    pub inputs: usize,
    pub uses_runtime: bool,
    /// Whether some jump leaves a hole in an output.
    pub has_holes: bool,
    /// The units that it calls, each once.
    pub callees: Vec<usize>,
    pub nodes: usize,
}

impl Unit {
    pub fn params(&self) -> usize {
        1 + usize::from(self.uses_runtime) + usize::from(self.members.len() > 1) + self.inputs
    }
}

impl Module {
    pub fn new(source: &Program) -> Module {
        let mut program = source.clone();
        counting::count_downward(&mut program);
        let mut cycles = Cycles::of(&program);
        verify::after("counting downward", &program);
        // The planner has done this, but the stack's safety rests on it.
        ticks::restore(&mut program, &cycles);
        verify::after("restoring ticks", &program);
        simplify::simplify(&mut program, &cycles);
        verify::after("simplifying", &program);
        let (mut units, mut places) = group(&program, &cycles);
        if oversized::interpret_oversized(&mut program, &units) {
            verify::after("leaving functions to the interpreter", &program);
            cycles = Cycles::of(&program);
            (units, places) = group(&program, &cycles);
        }
        let (frame, chain) = stack_bounds(&program, &cycles, &units, &places);
        let nodes = program.functions.iter().flat_map(|function| &function.nodes);
        let calls = nodes.filter(|node| matches!(node, Node::Call { .. }));
        let buffered = calls.map(|call| call.operands().len().max(call.assigned().len()));
        let signatures = program.functions.iter().map(|f| f.inputs.max(f.outputs));
        let ticks_between_polls = (STACK_STRIDE / frame).min(fuel::MAX_TICKS);
        let needs = Needs {
            symbols: Symbols::of(&program),
            dialect: program.dialect,
            buffer_words: buffered.chain(signatures).fold(1, usize::max),
            ticks_between_polls,
            stack_between_polls: STACK_STRIDE + (2 * chain).next_multiple_of(STACK_STRIDE),
        };
        let sites_of = |(function, &(unit, _)): (&Function, _)| {
            function.nodes.iter().map(|_| Site::new(unit)).collect()
        };
        let sites = program.functions.iter().zip(&places).map(sites_of).collect();
        Module { program, needs, units, places, sites }
    }

    pub fn unit_of(&self, id: FuncId) -> usize {
        self.places[id.index()].0
    }
}

fn group(program: &Program, cycles: &Cycles) -> (Vec<Unit>, Vec<(usize, usize)>) {
    let tail_callees = |function: &Function| {
        let nodes = function.order().into_iter().map(|id| function.node(id));
        let calls =
            nodes.filter(|node| wrapping(function, node).is_some()).filter_map(Node::called);
        calls.map(FuncId::index).collect()
    };
    let groups = components(&program.functions.iter().map(tail_callees).collect::<Vec<_>>());
    let mut places = vec![(0, 0); program.functions.len()];
    for (unit, members) in groups.iter().enumerate() {
        members.iter().enumerate().for_each(|(position, &id)| places[id] = (unit, position));
    }
    let mut uses_runtime = vec![false; program.functions.len()];
    for component in &cycles.components {
        let mut functions = component.iter().map(|&id| program.function(id));
        let uses = functions.any(|function| {
            function.callees().any(|id| uses_runtime[id.index()]) || needs_runtime(function)
        });
        component.iter().for_each(|id| uses_runtime[id.index()] = uses);
    }
    let unit = |members: &Vec<usize>| {
        let functions = || members.iter().map(|&id| &program.functions[id]);
        let callees = functions().flat_map(Function::callees);
        let mut callees: Vec<_> = callees.map(|id| places[id.index()].0).collect();
        callees.sort_unstable();
        callees.dedup();
        let leaves_hole = |function: &Function| {
            function.nodes.iter().any(|node| {
                node.called().is_some_and(|id| places[id.index()].0 == places[members[0]].0)
                    && wrapping(function, node).is_some_and(|wrapping| wrapping.builds())
            })
        };
        Unit {
            has_holes: uses_runtime[members[0]] && functions().any(leaves_hole),
            members: members.iter().map(|&id| FuncId(id as u32)).collect(),
            inputs: functions().map(|function| function.inputs).max().unwrap_or(0),
            uses_runtime: uses_runtime[members[0]],
            callees,
            nodes: functions().map(|function| function.order().len()).sum(),
        }
    };
    (groups.iter().map(unit).collect(), places)
}

/// Whether its own code takes cells or uses the buffer. If not, it has a register more.
fn needs_runtime(function: &Function) -> bool {
    function.outputs > 1
        || !wide_runs(function).is_empty()
        || function.order().into_iter().any(|id| {
            matches!(
                function.node(id),
                Node::Let { value: Rvalue::Build(..), .. }
                    | Node::Call { callee: Callee::Routine(_), .. }
            )
        })
}

/// Generous bounds in bytes: on one frame of a recursion, and on a chain of calls with no tick.
/// They add up to the same however a back end inlines.
fn stack_bounds(
    program: &Program,
    cycles: &Cycles,
    units: &[Unit],
    places: &[(usize, usize)],
) -> (usize, usize) {
    let frame = |unit: &Unit| {
        let vars: usize = unit.members.iter().map(|&id| program.function(id).vars.len()).sum();
        let arguments = unit.callees.iter().map(|&callee| units[callee].inputs).max().unwrap_or(0);
        256 + 32 * (unit.nodes + vars + arguments)
    };
    let frames: Vec<usize> = units.iter().map(frame).collect();
    let (mut chains, mut largest) = (vec![0; places.len()], 1);
    for component in &cycles.components {
        let own = component.iter().map(|id| frames[places[id.index()].0]).max().unwrap_or(0);
        let callees = component.iter().flat_map(|&id| program.function(id).callees());
        let chain = own + callees.map(|id| chains[id.index()]).max().unwrap_or(0);
        component.iter().for_each(|id| chains[id.index()] = chain);
        if cycles.is_recursive(component[0]) {
            largest = chain.max(largest);
        }
    }
    (largest, chains[program.entry.index()])
}

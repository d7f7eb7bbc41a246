//! The routes through a program that recurse little or not at all, as one function with no call of another.

use rru_ir::error::Error;
use rru_ir::passes::inline;
use rru_ir::program::{Callee, FuncId, Function, Node, NodeId, Program};
use rru_ir::verify;

/// Cranelift takes about a millisecond for this many.
const MAX_NODES: usize = 400;

/// Where the program would nest more than `depth` calls of one function, or run a routine other than
/// by its shortcut, the function raises an error that stands for declining. It has no ticks, and so
/// counts no steps.
pub fn flatten(program: &Program, depth: usize) -> Program {
    let mut flat = program.function(program.entry).clone();
    let declined = Node::Raise(Error::runtime("the direct call declined"));
    let decline = flat.add_node(declined.clone());
    // For each node, the functions that it is within.
    let mut lineages = vec![vec![program.entry]; flat.nodes.len()];
    let (mut seen, mut pending, mut size) = (Vec::new(), vec![flat.entry], 0);
    while let Some(id) = pending.pop() {
        seen.resize(flat.nodes.len(), false);
        if seen[id.index()] {
            continue;
        }
        match &mut flat.nodes[id.index()] {
            node if size >= MAX_NODES => *node = declined.clone(),
            &mut Node::Call { callee: Callee::Function(callee), .. } => {
                let (lineage, function) = (&lineages[id.index()], program.function(callee));
                let nodes = function.order();
                let nested = lineage.iter().filter(|&&within| within == callee).count();
                if nested >= depth || size + nodes.len() > MAX_NODES {
                    flat.nodes[id.index()] = declined.clone();
                } else {
                    let lineage = [&lineage[..], &[callee]].concat();
                    pending.push(inline::whole(&mut flat, id, function));
                    // The callee's entry has taken the place of the call.
                    lineages[id.index()].clone_from(&lineage);
                    lineages.resize(flat.nodes.len(), lineage);
                    size += 1;
                    continue;
                }
            }
            Node::Call { callee: Callee::Routine(routine), fail, .. }
                if routine.shortcut().is_some() || routine.word().is_some() =>
            {
                *fail = decline;
            }
            node @ Node::Call { .. } => *node = declined.clone(),
            _ => {}
        }
        (seen[id.index()], size) = (true, size + 1);
        pending.extend(flat.node(id).successors().into_iter().rev());
    }
    skip_ticks(&mut flat);
    let flat = Program { functions: vec![flat], entry: FuncId(0), dialect: program.dialect };
    verify::after("flattening", &flat);
    flat
}

fn skip_ticks(function: &mut Function) {
    let past_ticks = |function: &Function, mut id: NodeId| {
        while let Node::Tick { next, .. } = *function.node(id) {
            id = next;
        }
        id
    };
    function.entry = past_ticks(function, function.entry);
    for id in function.order() {
        let targets = function.node(id).successors().into_iter();
        let targets: Vec<_> = targets.map(|next| past_ticks(function, next)).collect();
        let edges = function.nodes[id.index()].successors_mut();
        edges.into_iter().zip(targets).for_each(|(edge, target)| *edge = target);
    }
    // Later passes look at every node, reached or not, and other functions are gone.
    let mut reached = vec![false; function.nodes.len()];
    function.order().iter().for_each(|id| reached[id.index()] = true);
    let nodes = function.nodes.iter_mut().zip(reached);
    nodes.filter(|(_, reached)| !reached).for_each(|(node, _)| *node = Node::Fail);
}

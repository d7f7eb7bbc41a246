//! Rewrites that save native code a call or a computation. None changes an answer, an error or
//! the count of steps.

use super::wrapping;
use rru_ir::graph::Cycles;
use rru_ir::passes::{constants, inline};
use rru_ir::program::{FuncId, Function, Node, NodeId, Program};

/// The most nodes copied to one call, and the size at which a function takes no more.
const MAX_COPIED: usize = 24;
const MAX_CALLER: usize = 600;

pub fn simplify(program: &mut Program, cycles: &Cycles) {
    for &id in cycles.components.iter().flatten() {
        let mut function = program.function(id).clone();
        for (site, callee) in calls(&function) {
            let callee = program.function(callee);
            if function.nodes.len() < MAX_CALLER && is_small_leaf(callee) {
                inline::whole(&mut function, site, callee);
            }
        }
        constants::fold(&mut function);
        program.functions[id.index()] = function;
    }
    // Most calls of a tree recursion are its leaves, so the caller tests for the base cases.
    for id in program.ids() {
        let mut function = program.function(id).clone();
        let mut sites = calls(&function);
        sites.retain(|&(site, callee)| {
            cycles.together(id, callee) && wrapping(&function, function.node(site)).is_none()
        });
        if sites.len() < 2 || function.nodes.len() + sites.len() * MAX_COPIED > MAX_CALLER {
            continue;
        }
        for (site, callee) in sites {
            let callee = program.function(callee);
            inline::part(&mut function, site, callee, &base_cases(callee));
        }
        program.functions[id.index()] = function;
    }
}

fn calls(function: &Function) -> Vec<(NodeId, FuncId)> {
    let sites = function.order().into_iter();
    sites.filter_map(|site| Some((site, function.node(site).called()?))).collect()
}

fn is_small_leaf(function: &Function) -> bool {
    function.nodes.len() <= MAX_CALLER
        && function.order().len() <= MAX_COPIED
        && function.callees().next().is_none()
}

/// The nodes on the routes that return with no call and no tick, entry first; none if too many.
fn base_cases(function: &Function) -> Vec<NodeId> {
    let mut returns = vec![false; function.nodes.len()];
    let mut order = function.order();
    for &id in order.iter().rev() {
        returns[id.index()] = match function.node(id) {
            Node::Return(_) => true,
            Node::Call { .. } | Node::Tick { .. } => false,
            node => node.successors().iter().any(|next| returns[next.index()]),
        };
    }
    let mut reached = vec![false; function.nodes.len()];
    reached[function.entry.index()] = true;
    order.retain(|&id| {
        let kept = reached[id.index()] && returns[id.index()];
        function.node(id).successors().iter().for_each(|next| reached[next.index()] |= kept);
        kept
    });
    if order.len() <= MAX_COPIED / 2 { order } else { Vec::new() }
}

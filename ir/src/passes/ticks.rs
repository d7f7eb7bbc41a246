//! Places the ticks at which engines count steps and check their limits.
//!
//! A function has no loop of its own, so it runs long only by calling. A route needs a tick before
//! its first recursive call alone: `fib` ticks once a step, although it calls itself twice.

use crate::graph::Cycles;
use crate::program::{FuncId, Function, Node, NodeId, Program};

/// A function that is not recursive may make this many calls, direct or not, without a tick.
const MAX_UNTICKED_CALLS: usize = 64;

/// For a program as its front end made it. Ticks each recursion, counting the steps of the user's
/// own, and the entry of any other function that could run long.
pub fn place(program: &mut Program) {
    let cycles = Cycles::of(program);
    let mut unticked_calls = vec![0; program.functions.len()];
    for &id in cycles.components.iter().flatten() {
        let function = &mut program.functions[id.index()];
        let calls = function.callees().filter(|&callee| !cycles.together(id, callee));
        let mut calls: usize = calls.map(|callee| 1 + unticked_calls[callee.index()]).sum();
        let counted = function.origin.as_ref().is_some_and(|o| !o.library && o.memoises.is_none());
        tick_recursion(function, id, &cycles, counted);
        if calls > MAX_UNTICKED_CALLS {
            function.entry = function.add_node(Node::Tick { counted: false, next: function.entry });
            calls = 0;
        }
        unticked_calls[id.index()] = calls;
    }
}

/// For a program that has been rewritten since [`place`]. Ticks, without counting a step, each route
/// that now recurses with no tick.
pub fn restore(program: &mut Program, cycles: &Cycles) {
    for id in program.ids() {
        tick_recursion(&mut program.functions[id.index()], id, cycles, false);
    }
}

fn tick_recursion(function: &mut Function, own: FuncId, cycles: &Cycles, counted: bool) {
    if !cycles.is_recursive(own) {
        return;
    }
    let mut reached_unticked = vec![false; function.nodes.len()];
    reached_unticked[function.entry.index()] = true;
    for id in function.order() {
        let node = function.node(id);
        if !reached_unticked[id.index()] || matches!(node, Node::Tick { .. }) {
            continue;
        } else if node.called().is_some_and(|callee| cycles.together(own, callee)) {
            // The tick takes the call's place, so that every edge to the call leads to it.
            let tick = Node::Tick { counted, next: NodeId(function.nodes.len() as u32) };
            let call = std::mem::replace(&mut function.nodes[id.index()], tick);
            function.add_node(call);
        } else {
            node.successors().iter().for_each(|next| reached_unticked[next.index()] = true);
        }
    }
}

//! Places the ticks at which engines count steps and check their limits.

use rru_ir::graph::Cycles;
use rru_ir::program::{FuncId, Function, Node, NodeId, Program};

/// A function that is not recursive may make this many calls, direct or not, without a tick.
const MAX_UNTICKED_CALLS: usize = 64;

/// Ticks before the first recursive call of every route, and at the entry of any other function
/// that could run long.
pub fn place(program: &mut Program) {
    let cycles = Cycles::of(program);
    let mut unticked_calls = vec![0; program.functions.len()];
    for &id in cycles.components.iter().flatten() {
        let function = &mut program.functions[id.index()];
        let calls = function.callees().filter(|&callee| !cycles.together(id, callee));
        let mut calls: usize = calls.map(|callee| 1 + unticked_calls[callee.index()]).sum();
        if cycles.is_recursive(id) {
            tick_recursive_calls(function, |callee| cycles.together(id, callee));
        }
        if calls > MAX_UNTICKED_CALLS {
            function.entry = function.add_node(Node::Tick { counted: false, next: function.entry });
            calls = 0;
        }
        unticked_calls[id.index()] = calls;
    }
}

fn tick_recursive_calls(function: &mut Function, recursive: impl Fn(FuncId) -> bool) {
    let counted = function.origin.as_ref().is_some_and(|o| !o.library && o.memoises.is_none());
    let mut reached_unticked = vec![false; function.nodes.len()];
    reached_unticked[function.entry.index()] = true;
    for id in function.order() {
        let node = function.node(id);
        if !reached_unticked[id.index()] {
            continue;
        } else if node.called().is_some_and(&recursive) {
            let next = NodeId(function.nodes.len() as u32);
            let call =
                std::mem::replace(&mut function.nodes[id.index()], Node::Tick { counted, next });
            function.add_node(call);
        } else {
            node.successors().iter().for_each(|next| reached_unticked[next.index()] = true);
        }
    }
}

//! Writes small helpers out in the function that calls them, so that a fold's operator is in view.

use rru_ir::graph::Cycles;
use rru_ir::passes::inline;
use rru_ir::program::{FuncId, Function, Node, Operand, Program, Rvalue};

const MAX_HELPER_NODES: usize = 64;
const MAX_NODES: usize = 1000;
const MAX_DEPTH: usize = 4;

/// The other functions of its own cycle count as helpers, unless they call themselves.
pub fn with_helpers(program: &Program, cycles: &Cycles, id: FuncId) -> Function {
    let is_helper = |callee: FuncId| {
        let function = program.function(callee);
        let is_plain = function
            .origin
            .as_ref()
            .is_none_or(|o| o.associative.is_none() && o.memoises.is_none());
        let is_passing =
            cycles.together(id, callee) && function.callees().all(|next| next != callee);
        is_plain
            && function.nodes.len() <= MAX_HELPER_NODES
            && (is_passing || !cycles.is_recursive(callee))
    };
    let mut function = program.function(id).clone();
    for _ in 0..MAX_DEPTH {
        for site in function.order() {
            if let Some(callee) = function.node(site).called()
                && callee != id
                && is_helper(callee)
                && function.nodes.len() < MAX_NODES
            {
                inline::whole(&mut function, site, program.function(callee));
            }
        }
    }
    restore_tail_calls(&mut function);
    function
}

/// Gives each call whose results are only copied and returned a return of its own, which makes it a
/// tail call again.
fn restore_tail_calls(function: &mut Function) {
    for id in function.order() {
        let Node::Call { ok, .. } = *function.node(id) else { continue };
        let (mut copies, mut at) = (Vec::new(), ok);
        while let Node::Let { var, value: Rvalue::Copy(from), next, .. } = function.node(at) {
            copies.push((Operand::from(*var), from.clone()));
            at = *next;
        }
        if let (Node::Return(values), false) = (function.node(at), copies.is_empty()) {
            let source = |value: &Operand| {
                copies.iter().rev().fold(value.clone(), |value, (to, from)| {
                    if value == *to { from.clone() } else { value }
                })
            };
            let own = function.add_node(Node::Return(values.iter().map(source).collect()));
            *function.nodes[id.index()].successors_mut()[0] = own;
        }
    }
}

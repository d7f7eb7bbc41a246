//! Writes a callee out in place of a call. Which calls are worth it is for the caller to decide.
//!
//! With `twice(x) = x + x`, the call `y = twice(3)` becomes `t = 3 + 3; y = t`. The arguments stand
//! in for the callee's inputs with no copy, which is right because no route assigns a variable twice.

use crate::program::{Function, Node, NodeId, Operand, Rvalue, Var};
use rustc_hash::FxHashMap;

/// Replaces the call at `site` by the body of its callee. Gives the node at which that starts.
pub fn whole(caller: &mut Function, site: NodeId, callee: &Function) -> NodeId {
    part(caller, site, callee, &callee.order())
}

/// Like [`whole`], for only some nodes of the callee. A route that leaves them makes the call after
/// all, so no tick or call may come before such an exit.
pub fn part(caller: &mut Function, site: NodeId, callee: &Function, copied: &[NodeId]) -> NodeId {
    let call = caller.node(site).clone();
    let Node::Call { ref args, ref results, ok, fail, .. } = call else { return site };
    if !copied.contains(&callee.entry) {
        return site;
    }
    // The entry takes the place of the call: no edge of the callee leads back to it.
    let mut places = FxHashMap::from_iter([(callee.entry, site)]);
    let mut real_call = None;
    for next in copied.iter().flat_map(|&id| callee.node(id).successors()) {
        places.entry(next).or_insert_with(|| match bare_exit(callee.node(next), ok, fail) {
            Some(exit) => exit,
            None if copied.contains(&next) => caller.add_node(Node::Fail),
            None => *real_call.get_or_insert_with(|| caller.add_node(call.clone())),
        });
    }
    if let Some(exit) = bare_exit(callee.node(callee.entry), ok, fail) {
        redirect(caller, site, exit);
        return exit;
    }
    let first_var = caller.vars.len() as u32;
    caller.vars.extend_from_slice(&callee.vars);
    for &id in copied.iter().filter(|&&id| bare_exit(callee.node(id), ok, fail).is_none()) {
        let mut node = callee.node(id).clone();
        node.successors_mut().into_iter().for_each(|next| *next = places[next]);
        node.assigned_mut().iter_mut().for_each(|var| var.0 += first_var);
        for operand in node.operands_mut() {
            if let Operand::Var(var) = *operand {
                *operand = args.get(var.index()).cloned().unwrap_or(Var(first_var + var.0).into());
            }
        }
        if let Node::Return(values) = &node {
            node = copies(caller, results, values, ok);
        }
        caller.nodes[places[&id].index()] = node;
    }
    site
}

/// The edge of the call that a node of the callee takes, if it does nothing else.
fn bare_exit(node: &Node, ok: NodeId, fail: NodeId) -> Option<NodeId> {
    match node {
        Node::Fail => Some(fail),
        Node::Return(values) if values.is_empty() => Some(ok),
        _ => None,
    }
}

fn redirect(function: &mut Function, from: NodeId, to: NodeId) {
    let edges = function.nodes.iter_mut().flat_map(Node::successors_mut);
    edges.chain([&mut function.entry]).filter(|edge| **edge == from).for_each(|edge| *edge = to);
}

/// The first of a chain of nodes that copy one or more values to variables and then go on.
fn copies(function: &mut Function, vars: &[Var], values: &[Operand], mut next: NodeId) -> Node {
    let copy = |index: usize, next| {
        let value = Rvalue::Copy(values[index].clone());
        Node::Let { var: vars[index], value, span: None, next }
    };
    for index in (1..vars.len()).rev() {
        next = function.add_node(copy(index, next));
    }
    copy(0, next)
}

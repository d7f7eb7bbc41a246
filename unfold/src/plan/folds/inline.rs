//! Writes small helpers out in the function that calls them, so that a fold's operator is in view.

use rru_ir::builder::Builder;
use rru_ir::graph::Cycles;
use rru_ir::program::{FuncId, Function, Node, NodeId, Operand, Program, Rvalue, Var};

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
        let (order, entry, mut writer) =
            (function.order(), function.entry, Builder::over(function));
        writer.goto(entry);
        for site in order {
            if let Some(callee) = writer
                .function
                .node(site)
                .called()
                .filter(|&callee| callee != id && is_helper(callee))
                && writer.function.nodes.len() < MAX_NODES
            {
                write_out(&mut writer, site, program.function(callee));
            }
        }
        function = writer.finish();
    }
    restore_tail_calls(&mut function);
    function
}

fn write_out(writer: &mut Builder, site: NodeId, helper: &Function) {
    let call = writer.function.node(site).clone();
    let (args, edges) = (call.operands(), call.successors());
    let (first_var, first_node) =
        (writer.function.vars.len() as u32, writer.function.nodes.len() as u32);
    writer.function.vars.extend_from_slice(&helper.vars);
    writer.function.nodes.resize(first_node as usize + helper.nodes.len(), Node::Fail);
    writer.at = site;
    writer.goto(NodeId(first_node + helper.entry.0));
    for id in helper.order() {
        let mut node = helper.node(id).clone();
        node.successors_mut().into_iter().for_each(|next| next.0 += first_node);
        node.assigned_mut().iter_mut().for_each(|var| var.0 += first_var);
        for operand in node.operands_mut() {
            if let Operand::Var(var) = *operand {
                *operand =
                    args.get(var.index()).map_or(Var(first_var + var.0).into(), |&arg| arg.clone());
            }
        }
        writer.at = NodeId(first_node + id.0);
        match node {
            Node::Fail => writer.goto(edges[1]),
            Node::Return(values) => {
                writer.assign(call.assigned(), &values);
                writer.goto(edges[0]);
            }
            other => writer.put(other),
        }
    }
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

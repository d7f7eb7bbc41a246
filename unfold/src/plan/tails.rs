//! Finds the tail calls of a procedure, which always gives the same constants.
//!
//! `advance(v, n - 1); return None` is no tail call as it stands. But if every return of `advance` is
//! of `None`, that is also what the call gives, and the recursion is a loop.

use rru_ir::builder::operands;
use rru_ir::graph::Cycles;
use rru_ir::program::{FuncId, Node, Operand, Program};

pub fn restore(program: &mut Program, cycles: &Cycles) {
    for members in &cycles.components {
        if !cycles.is_recursive(members[0]) || !give_one_constant(program, members) {
            continue;
        }
        for &id in members {
            let function = &mut program.functions[id.index()];
            for at in function.order() {
                let node = function.node(at);
                let recurs = node.called().is_some_and(|callee| members.contains(&callee));
                if recurs && matches!(function.node(node.successors()[0]), Node::Return(_)) {
                    let passed_on = function.add_node(Node::Return(operands(node.assigned())));
                    *function.nodes[at.index()].successors_mut()[0] = passed_on;
                }
            }
        }
    }
}

/// Whether all the returns of these functions are of the same constants, and there are some.
fn give_one_constant(program: &Program, members: &[FuncId]) -> bool {
    let mut known: Option<&[Operand]> = None;
    for function in members.iter().map(|&id| program.function(id)) {
        for at in function.order() {
            let Node::Return(values) = function.node(at) else { continue };
            let are_constant = values.iter().all(|value| matches!(value, Operand::Const(_)));
            if !are_constant || *known.get_or_insert(values) != values {
                return false;
            }
        }
    }
    // A function that never returns may have another number of outputs.
    let has_as_many = |outputs| members.iter().all(|&id| program.function(id).outputs == outputs);
    known.is_some_and(|values| !values.is_empty() && has_as_many(values.len()))
}

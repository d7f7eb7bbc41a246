//! Finds the tail calls of a procedure, which always gives the same constant.
//!
//! `advance(v, n - 1); return None` is no tail call as it stands. But if every return of `advance` is
//! of `None`, that is also what the call gives, and the recursion is a loop.

use rru_ir::builder::operands;
use rru_ir::graph::Cycles;
use rru_ir::program::{FuncId, Node, Operand, Program};

pub fn restore(program: &mut Program, cycles: &Cycles) {
    for members in cycles.components.iter().filter(|members| cycles.is_recursive(members[0])) {
        let outputs = program.function(members[0]).outputs;
        if members.iter().any(|&id| program.function(id).outputs != outputs) {
            continue;
        }
        let is_constant = Vec::from_iter((0..outputs).map(|at| is_constant(program, members, at)));
        if !is_constant.contains(&true) {
            continue;
        }
        for &id in members {
            let function = &mut program.functions[id.index()];
            for at in function.order() {
                let call = function.node(at);
                if !call.called().is_some_and(|callee| members.contains(&callee)) {
                    continue;
                }
                let Node::Return(values) = function.node(call.successors()[0]) else { continue };
                let results = operands(call.assigned());
                if (0..outputs).all(|at| is_constant[at] || values[at] == results[at]) {
                    let passed_on = function.add_node(Node::Return(results));
                    *function.nodes[at.index()].successors_mut()[0] = passed_on;
                }
            }
        }
    }
}

/// Whether all the returns of these functions have the same constant as one of their outputs.
fn is_constant(program: &Program, members: &[FuncId], output: usize) -> bool {
    let functions = members.iter().map(|&id| program.function(id));
    let nodes = functions.flat_map(|own| own.order().into_iter().map(|at| own.node(at)));
    let mut values = nodes.filter_map(|node| match node {
        Node::Return(values) => Some(&values[output]),
        _ => None,
    });
    let first = values.next().filter(|first| matches!(first, Operand::Const(_)));
    first.is_some_and(|first| values.all(|value| value == first))
}

//! Shares equal recursive calls: one that has already succeeded on every route is not made again.

use rru_ir::arith::{BinaryOp, UnaryOp};
use rru_ir::builder::{Builder, operands};
use rru_ir::graph::Cycles;
use rru_ir::program::{FuncId, Function, Node, NodeId, Operand, Program, Rvalue, Var};
use rru_ir::value::Shape;
use rustc_hash::FxHashMap;

/// Each node keeps a list of calls, so a larger function is left alone.
const MAX_NODES: usize = 2000;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Operation {
    Unary(UnaryOp),
    Binary(BinaryOp),
    Build(Shape),
    Field(usize),
    Call(FuncId),
}

type Computation = (Operation, Vec<Operand>);

pub fn equal_calls(program: &mut Program, cycles: &Cycles) {
    for id in program.ids() {
        let function = program.function(id);
        let is_recursive = |callee: FuncId| cycles.together(id, callee);
        if function.nodes.len() > MAX_NODES
            || function.callees().filter(|&callee| is_recursive(callee)).count() < 2
        {
            continue;
        }
        let (mut writer, repeats) =
            (Builder::over(function.clone()), repeats(function, is_recursive));
        writer.goto(function.entry);
        for (again, first) in repeats {
            writer.at = again;
            writer.assign(
                function.node(again).assigned(),
                &operands(function.node(first).assigned()),
            );
            writer.goto(function.node(again).successors()[0]);
        }
        program.functions[id.index()] = writer.finish();
    }
}

/// Each call that repeats another, with that other.
fn repeats(function: &Function, is_recursive: impl Fn(FuncId) -> bool) -> Vec<(NodeId, NodeId)> {
    let (order, mut definitions) = (function.order(), vec![0; function.vars.len()]);
    order
        .iter()
        .flat_map(|&id| function.node(id).assigned())
        .for_each(|var| definitions[var.index()] += 1);
    // For each variable, an operand that names its value. A route assigns a variable at most once.
    let mut same: Vec<Operand> =
        (0..function.vars.len() as u32).map(|index| Var(index).into()).collect();
    let (mut computed, mut repeats) = (FxHashMap::<Computation, Var>::default(), Vec::new());
    let mut succeeded: Vec<Option<Vec<(Computation, NodeId)>>> = vec![None; function.nodes.len()];
    for id in order {
        let (node, before) = (function.node(id), succeeded[id.index()].take().unwrap_or_default());
        let first = |operand: &Operand| {
            if let Operand::Var(var) = operand {
                same[var.index()].clone()
            } else {
                operand.clone()
            }
        };
        let (inputs, mut after): (Vec<Operand>, _) =
            (node.operands().into_iter().map(first).collect(), before.clone());
        for (index, &var) in
            node.assigned().iter().enumerate().filter(|(_, var)| definitions[var.index()] == 1)
        {
            let operation = match node {
                Node::Let { value: Rvalue::Unary(op, _), .. } => Operation::Unary(*op),
                Node::Let { value: Rvalue::Binary(op, ..), .. } => Operation::Binary(*op),
                Node::Let { value: Rvalue::Build(shape, _), .. } => Operation::Build(shape.clone()),
                Node::Let { .. } => {
                    same[var.index()] = inputs[0].clone();
                    continue;
                }
                Node::Unpack { .. } => Operation::Field(index),
                _ => continue,
            };
            same[var.index()] =
                (*computed.entry((operation, inputs.clone())).or_insert(var)).into();
        }
        if let Some(callee) = node.called().filter(|&callee| is_recursive(callee)) {
            let call = (Operation::Call(callee), inputs);
            match before.iter().find(|made| made.0 == call) {
                Some(made) => repeats.push((id, made.1)),
                None => after.push((call, id)),
            }
        }
        for (next, calls) in node.successors().into_iter().zip([after, before]) {
            succeeded[next.index()]
                .get_or_insert_with(|| calls.clone())
                .retain(|call| calls.contains(call));
        }
    }
    repeats
}

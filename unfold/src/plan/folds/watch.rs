//! Keeps a fold in its plain form while its accumulators are small.
//!
//! A copy that defers is a few times slower than the plain loop when there is nothing to gain, as in
//! a sum of words, and it takes longer to compile. So a call starts in a *watch*: the plain function
//! with a count of its steps. Now and then that looks at the accumulators, and it hands over to the
//! copy once one of them is large.

use super::size::{IsLarge, unless_a_word};
use rru_ir::arith::{BinaryOp, Comparison};
use rru_ir::builder::{Builder, reserve, with_inputs};
use rru_ir::program::{Callee, FuncId, Function, Node, Operand, Program};
use std::sync::Arc;

/// The first look is after this many steps, and each next one when their number has doubled.
const FIRST_LOOK: i64 = 32;
/// A watch that would keep a recursion from its ladders ends after this many steps.
pub const BEFORE_LADDERS: i64 = 1 << 14;

/// Makes the function `id`, which defers, start as `plain`. `accumulators` are its deferred inputs.
/// After `most_steps` it defers in any case.
pub fn write(
    plain: &Function,
    id: FuncId,
    accumulators: &[usize],
    most_steps: Option<i64>,
    program: &mut Program,
) {
    let deferring = reserve(program);
    let name = format!("{} deferring", plain.name);
    program.functions[deferring.index()] = Function { name, ..program.function(id).clone() };
    let watch = reserve(program);
    let look = reserve(program);

    let (wider, more) = with_inputs(plain, format!("{} watched", plain.name), 1);
    let order = wider.order();
    let rules = wider.entry;
    let mut builder = Builder::over(wider);
    let steps = builder.binary(BinaryOp::Add, &more[0].into(), &1.into());
    let low_bits = builder.binary(BinaryOp::And, &steps, &(FIRST_LOOK - 1).into());
    let is_due = builder.compare(&low_bits, Comparison::Ne, 0);
    builder.goto(rules);
    builder.at = is_due;
    let mut args = builder.inputs();
    args[plain.inputs] = steps.clone();
    builder.tail_call(look, args);
    for at in order {
        let node = &mut builder.function.nodes[at.index()];
        if node.called() == Some(id)
            && let Node::Call { callee, args, .. } = node
        {
            *callee = watch.into();
            args.push(steps.clone());
        }
    }
    program.functions[watch.index()] = builder.finish();

    let mut builder = Builder::new(format!("{} look", plain.name), plain.inputs + 1, plain.outputs);
    builder.tick();
    let mut args = builder.inputs();
    let steps = args.remove(plain.inputs);
    let large = builder.label();
    if let Some(most) = most_steps {
        let is_over = builder.compare(&steps, Comparison::Lt, most);
        builder.join(is_over, large);
    }
    let before = builder.binary(BinaryOp::Sub, &steps, &1.into());
    let lower_bits = builder.binary(BinaryOp::And, &steps, &before);
    let go_on = builder.compare(&lower_bits, Comparison::Eq, 0);
    for &index in accumulators {
        let small = unless_a_word(&mut builder, &args[index]);
        let value = vec![args[index].clone()];
        let (_, not_large) = builder.call(Callee::Routine(Arc::new(IsLarge)), value, 0);
        builder.goto(large);
        builder.join(not_large, small);
        builder.at = small;
    }
    builder.goto(go_on);
    builder.at = go_on;
    builder.tail_call(watch, builder.inputs());
    builder.at = large;
    builder.tail_call(deferring, args);
    program.functions[look.index()] = builder.finish();

    let mut builder = Builder::replacing(plain);
    builder.tail_call(watch, [builder.inputs(), vec![0.into()]].concat());
    program.functions[id.index()] = builder.finish();
}

/// Whether every recursive call is on a part of a term, so that no ladder could take its steps.
pub fn walks(function: &Function, id: FuncId) -> bool {
    let nodes = Vec::from_iter(function.order().into_iter().map(|at| function.node(at)));
    let tails = nodes.iter().filter_map(|node| match node {
        Node::Unpack { fields, .. } => fields.last().map(|&field| Operand::from(field)),
        _ => None,
    });
    let tails: Vec<Operand> = tails.collect();
    let mut calls = nodes.iter().filter(|node| node.called() == Some(id));
    calls.all(|call| call.operands().into_iter().any(|arg| tails.contains(arg)))
}

//! Rewrites that save native code a call or a computation. None changes an answer, an error or
//! the count of steps.

use crate::lower::wrapping;
use rru_ir::arith::BinaryOp;
use rru_ir::graph::Cycles;
use rru_ir::meter::{Limits, Meter};
use rru_ir::program::{FuncId, Function, Node, NodeId, Operand, Program, Rvalue, Var};
use rru_ir::value::Value;

/// The most nodes copied to one call, and the size at which a function takes no more.
const MAX_COPIED: usize = 24;
const MAX_CALLER: usize = 600;
const MAX_FOLDED_BITS: u64 = 256;

pub fn simplify(program: &mut Program, cycles: &Cycles) {
    for &id in cycles.components.iter().flatten() {
        let mut function = program.function(id).clone();
        for (site, callee) in calls(&function) {
            let callee = program.function(callee);
            if function.nodes.len() < MAX_CALLER && is_small_leaf(callee) {
                splice(&mut function, site, callee, &callee.order());
            }
        }
        fold_constants(&mut function);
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
            splice(&mut function, site, callee, &base_cases(callee));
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

/// Runs some nodes of the callee in place of a call. A route that leaves them makes the call.
pub fn splice(caller: &mut Function, site: NodeId, callee: &Function, copied: &[NodeId]) {
    let call = caller.node(site).clone();
    let Node::Call { ref args, ref results, ok, fail, .. } = call else { return };
    if copied.is_empty() {
        return;
    }
    let first_var = caller.vars.len() as u32;
    caller.vars.extend(callee.vars.iter().cloned());
    let real_call = caller.add_node(call.clone());
    let first_node = caller.nodes.len();
    caller.nodes.resize(first_node + copied.len(), Node::Fail);
    let place = |id: NodeId| match copied.iter().position(|&other| other == id) {
        _ if matches!(callee.node(id), Node::Fail) => fail,
        Some(position) => NodeId((first_node + position) as u32),
        None => real_call,
    };
    for (position, &id) in copied.iter().enumerate() {
        let mut node = callee.node(id).clone();
        node.successors_mut().into_iter().for_each(|next| *next = place(*next));
        rename(&mut node, |var| var.0 += first_var);
        if let Node::Return(values) = &node {
            node = copies(caller, results.iter().copied(), values, ok);
        }
        caller.nodes[first_node + position] = node;
    }
    let inputs = (first_var..).map(Var);
    caller.nodes[site.index()] = copies(caller, inputs, args, place(callee.entry));
}

/// A node that copies the values to the variables and then goes on.
fn copies(
    function: &mut Function,
    vars: impl Iterator<Item = Var>,
    values: &[Operand],
    next: NodeId,
) -> Node {
    let mut pairs = vars.zip(values.iter().cloned());
    let copy = |(var, value), next| Node::Let { var, value: Rvalue::Copy(value), span: None, next };
    let last = pairs.next().unwrap_or_else(|| (function.add_var(None), 0.into()));
    pairs.fold(copy(last, next), |node, pair| copy(pair, function.add_node(node)))
}

/// Works out masks and moduli that are written as expressions, and passes copies on.
fn fold_constants(function: &mut Function) {
    let order = function.order();
    let mut assignments = vec![0; function.vars.len()];
    let assigned = order.iter().flat_map(|&id| function.node(id).assigned());
    assigned.for_each(|var| assignments[var.index()] += 1);
    let mut copies: Vec<Option<Operand>> = vec![None; function.vars.len()];
    for id in order {
        let node = &mut function.nodes[id.index()];
        for operand in node.operands_mut() {
            if let Operand::Var(var) = operand
                && let Some(original) = &copies[var.index()]
            {
                *operand = original.clone();
            }
        }
        if let Node::Let { var, value, .. } = node {
            if let Some(result) = folded(value) {
                *value = Rvalue::Copy(Operand::Const(result));
            }
            if let (Rvalue::Copy(original), 1) = (value, assignments[var.index()]) {
                copies[var.index()] = Some(original.clone());
            }
        }
    }
}

fn folded(value: &Rvalue) -> Option<Value> {
    fn modest(operand: &Operand, bits: u64) -> Option<&Value> {
        let Operand::Const(value) = operand else { return None };
        value.as_int().is_some_and(|int| int.bits() <= bits).then_some(value)
    }
    let limits = Limits { time: None, memory_bytes: 0 };
    let meter = Meter::new(&limits);
    match value {
        Rvalue::Unary(op, a) => op.apply(modest(a, MAX_FOLDED_BITS)?, &meter).ok(),
        Rvalue::Binary(op, a, b) => {
            let grows = matches!(op, BinaryOp::Pow | BinaryOp::Shl | BinaryOp::Shr);
            let b = modest(b, if grows { MAX_FOLDED_BITS.ilog2().into() } else { MAX_FOLDED_BITS });
            op.apply(modest(a, MAX_FOLDED_BITS)?, b?, &meter).ok()
        }
        Rvalue::Copy(_) | Rvalue::Build(..) => None,
    }
}

pub fn rename(node: &mut Node, change: impl Fn(&mut Var)) {
    for operand in node.operands_mut() {
        if let Operand::Var(var) = operand {
            change(var);
        }
    }
    node.assigned_mut().iter_mut().for_each(change);
}

//! Rewrites that save native code a call or a computation. None changes an answer, an error or
//! the count of steps.

use super::wrapping;
use rru_ir::arith::BinaryOp;
use rru_ir::graph::Cycles;
use rru_ir::meter::{Limits, Meter};
use rru_ir::passes::inline;
use rru_ir::program::{FuncId, Function, Node, NodeId, Operand, Program, Rvalue};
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
                inline::whole(&mut function, site, callee);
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
            inline::part(&mut function, site, callee, &base_cases(callee));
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

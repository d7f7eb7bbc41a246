//! Folds constants: `m = 1 << 32; y = x mod m` becomes `y = x mod 4294967296`.

use crate::arith::BinaryOp;
use crate::meter::{Limits, Meter};
use crate::program::{Function, Node, Operand, Rvalue};
use crate::value::Value;

const MAX_FOLDED_BITS: u64 = 256;

/// Works out masks and moduli that are written as expressions, and passes copies on.
pub fn fold(function: &mut Function) {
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

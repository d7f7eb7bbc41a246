//! Finds unsigned arithmetic that passes through more than a small integer on its way to a mask
//! or a modulus, as generators and hashes do.
//!
//! A *run* is a straight line of arithmetic. The values of one that are tied to such a reduction
//! stay in registers: as one wrapping word if only their low 64 bits matter, and otherwise as two.

use super::small;
use rru_ir::arith::{BinaryOp, UnaryOp};
use rru_ir::program::{Function, Node, NodeId, Operand, Rvalue, Var};
use rustc_hash::{FxHashMap, FxHashSet};

const MAX_RUN: usize = 128;

/// A straight line of arithmetic, from node `start` up to node `next`.
pub struct Run<'a> {
    pub start: NodeId,
    pub next: NodeId,
    pub steps: Vec<Step<'a>>,
    /// The variables of which all bits matter.
    pub exact: FxHashSet<Var>,
    /// Whether small integers will often do, as they do under a modulus.
    pub tries_small: bool,
}

/// One `Let` of a run.
pub struct Step<'a> {
    pub var: Var,
    pub value: &'a Rvalue,
    pub operands: Vec<&'a Operand>,
    pub is_wide: bool,
    pub is_used_later: bool,
}

/// The runs that have wide steps, by their first nodes.
pub fn wide_runs(function: &Function) -> FxHashMap<NodeId, Run<'_>> {
    let order = function.order();
    let (mut edges, mut uses) = (vec![0; function.nodes.len()], vec![0; function.vars.len()]);
    for node in order.iter().map(|&id| function.node(id)) {
        node.successors().iter().for_each(|next| edges[next.index()] += 1);
        node.operands().into_iter().filter_map(variable).for_each(|var| uses[var.index()] += 1);
    }
    let (mut runs, mut taken) = (FxHashMap::default(), vec![false; function.nodes.len()]);
    for start in order {
        let (mut steps, mut id) = (Vec::new(), start);
        while let node @ Node::Let { var, value, next, .. } = function.node(id)
            && (is_supported(value) || small::is_inline(value))
            && (id == start || edges[id.index()] == 1)
            && steps.len() < MAX_RUN
            && !std::mem::replace(&mut taken[id.index()], true)
        {
            let operands = node.operands().into_vec();
            steps.push(Step { var: *var, value, operands, is_wide: false, is_used_later: false });
            id = *next;
        }
        runs.extend(Run::plan(start, id, steps, &uses).map(|run| (start, run)));
    }
    runs
}

pub fn variable(operand: &Operand) -> Option<Var> {
    if let Operand::Var(var) = operand { Some(*var) } else { None }
}

/// An integer that is well inside a pair's range.
pub fn constant(operand: &Operand) -> Option<i128> {
    let Operand::Const(value) = operand else { return None };
    value.as_int().filter(|int| int.bits() <= 120)?.to_i128()
}

fn is_supported(value: &Rvalue) -> bool {
    use BinaryOp::*;
    let fits = |operand| variable(operand).is_some() || constant(operand).is_some();
    match value {
        Rvalue::Copy(a) | Rvalue::Unary(UnaryOp::Eval | UnaryOp::Not | UnaryOp::Neg, a) => fits(a),
        Rvalue::Binary(Add | Sub | Mul | And | Or | Xor, a, b) => fits(a) && fits(b),
        Rvalue::Binary(Shl | Shr, a, b) => {
            fits(a) && constant(b).map_or(fits(b), |n| (0..64).contains(&n))
        }
        Rvalue::Binary(Mod | Rem | Quot | Div, a, b) => {
            fits(a) && constant(b).map_or(fits(b), |n| (1..=1 << 64).contains(&n))
        }
        _ => false,
    }
}

/// The mask of a step that keeps some of the low 64 bits of an operand, and that operand.
pub fn masking(value: &Rvalue) -> Option<(u64, &Operand)> {
    let word = |operand| u64::try_from(constant(operand)?).ok();
    match value {
        Rvalue::Binary(BinaryOp::And, a, b) => word(b).zip(Some(a)).or(word(a).zip(Some(b))),
        Rvalue::Binary(BinaryOp::Mod, a, b) => {
            let modulus = constant(b).filter(|modulus| modulus.count_ones() == 1)?;
            u64::try_from(modulus.checked_sub(1)?).ok().zip(Some(a))
        }
        _ => None,
    }
}

impl<'a> Run<'a> {
    fn plan(
        start: NodeId,
        next: NodeId,
        mut steps: Vec<Step<'a>>,
        uses: &[u32],
    ) -> Option<Run<'a>> {
        use BinaryOp::*;
        let (mut grown, mut tied, mut tries_small) = (Vec::new(), FxHashSet::default(), true);
        for step in steps.iter().filter(|step| is_supported(step.value)) {
            let Rvalue::Binary(op, ..) = step.value else { continue };
            let takes_grown = step.vars().any(|var| grown.contains(&var));
            let has_wide_constant = !step.operands.iter().all(|operand| small::may_be(operand));
            if has_wide_constant || takes_grown && matches!(op, And | Mod | Rem) {
                tied.insert(step.var);
                tries_small &= !has_wide_constant && masking(step.value).is_none();
            } else if takes_grown || matches!(op, Mul | Shl) {
                grown.push(step.var);
            }
        }
        while let Some(step) = steps.iter_mut().find(|step| {
            !step.is_wide && step.vars().chain([step.var]).any(|var| tied.contains(&var))
        }) {
            step.is_wide = true;
            tied.extend(step.vars().chain([step.var]));
        }
        // A copy says nothing of its operand, which may be any term.
        let suits = |step: &Step| match step.value {
            Rvalue::Copy(_) if !step.is_wide => true,
            value => {
                if step.is_wide {
                    is_supported(value)
                } else {
                    small::is_inline(value)
                }
            }
        };
        if tied.is_empty() || !steps.iter().all(suits) {
            return None;
        }
        let (mut exact, mut uses_here) = (FxHashSet::default(), FxHashMap::default());
        for step in steps.iter_mut().rev() {
            step.is_used_later = uses[step.var.index()] > *uses_here.get(&step.var).unwrap_or(&0);
            step.vars().for_each(|var| *uses_here.entry(var).or_insert(0) += 1);
            exact.extend(step.is_used_later.then_some(step.var));
            let wrapping_operands = match step.value {
                value if masking(value).is_some() => 2,
                _ if exact.contains(&step.var) => 0,
                Rvalue::Binary(Shr | Mod | Rem | Quot | Div, ..) => 0,
                Rvalue::Binary(Shl, ..) => 1,
                _ => 2,
            };
            exact.extend(step.operands.iter().skip(wrapping_operands).filter_map(|a| variable(a)));
        }
        Some(Run { start, next, steps, exact, tries_small })
    }
}

impl Step<'_> {
    fn vars(&self) -> impl Iterator<Item = Var> {
        self.operands.iter().filter_map(|operand| variable(operand))
    }
}

//! Unsigned arithmetic that passes through more than a small integer on its way to a mask or a
//! modulus, as generators and hashes do.
//!
//! A *run* is a straight line of arithmetic. The values of one that are tied to such a reduction
//! stay in registers: as one wrapping word if only their low 64 bits matter, and otherwise as two.
//! A run has no effect, so where a guard fails it starts again on the generic track.

use super::{Lowering, Track, small};
use crate::lir::{Block, Callee, Checked, Cond, Op, Val};
use crate::runtime::helpers;
use crate::runtime::word::{TAG_MASK, WIDE};
use rru_ir::arith::{BinaryOp, UnaryOp};
use rru_ir::program::{Function, Node, NodeId, Operand, Rvalue, Var};
use rustc_hash::{FxHashMap, FxHashSet};

const MAX_RUN: usize = 128;
const ZERO: Val = Val::Imm(0);

/// What a small integer's cell is read from, so that reading an integer need not branch.
static NO_CELL: [i64; 2] = [0; 2];

pub struct Run<'a> {
    start: NodeId,
    next: NodeId,
    steps: Vec<Step<'a>>,
    /// The variables of which all bits matter.
    exact: FxHashSet<Var>,
    /// Whether small integers will often do, as they do under a modulus.
    tries_small: bool,
}

struct Step<'a> {
    var: Var,
    value: &'a Rvalue,
    operands: Vec<&'a Operand>,
    is_wide: bool,
    is_used_later: bool,
}

#[derive(Clone, Copy)]
struct Pair {
    low: Val,
    high: Val,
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

fn variable(operand: &Operand) -> Option<Var> {
    if let Operand::Var(var) = operand { Some(*var) } else { None }
}

/// An integer that is well inside a pair's range.
fn constant(operand: &Operand) -> Option<i128> {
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
fn masking(value: &Rvalue) -> Option<(u64, &Operand)> {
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

impl Lowering<'_> {
    pub(super) fn wide_run(&mut self, run: &Run) {
        let otherwise = self.edge_on(Track::Generic, run.start);
        if run.tries_small {
            let (wide, known) = (self.b.block(), self.smalls.clone());
            run.steps.iter().for_each(|step| self.small_let(step.var, step.value, wide));
            self.go(run.next);
            self.smalls = known;
            self.b.switch_to(wide);
        }
        let mut pairs = FxHashMap::default();
        for step in &run.steps {
            if !step.is_wide {
                self.small_let(step.var, step.value, otherwise);
                continue;
            }
            let mut operands = [Pair { low: ZERO, high: ZERO }; 2];
            for (pair, &operand) in operands.iter_mut().zip(&step.operands) {
                *pair = match (variable(operand), constant(operand).unwrap_or(0)) {
                    (Some(var), _) => *pairs.entry(var).or_insert_with(|| {
                        self.read_integer(operand, run.exact.contains(&var), otherwise)
                    }),
                    (_, n) => Pair { low: Val::Imm(n as i64), high: Val::Imm((n >> 64) as i64) },
                };
            }
            let result = self.wide_step(step, operands, run.exact.contains(&step.var), otherwise);
            pairs.insert(step.var, result);
        }
        for step in run.steps.iter().filter(|step| step.is_wide && step.is_used_later) {
            self.write_integer(step, pairs[&step.var], otherwise);
        }
        self.go(run.next);
    }

    /// If all its bits matter, the integer must fit an unsigned word.
    fn read_integer(&mut self, operand: &Operand, exact: bool, otherwise: Block) -> Pair {
        let word = self.word(operand);
        let (mut low, mut high) = (self.b.sar(word, 1), self.b.sar(word, 63));
        if !self.is_small(operand) {
            let (is_cell, untagged) = (self.b.and(word, 1), self.b.sub(word, WIDE));
            let address = self.b.select(is_cell, untagged, NO_CELL.as_ptr());
            let address_tag = self.b.select(is_cell, untagged, 0);
            let is_other = self.b.and(address_tag, TAG_MASK);
            self.b.leave_if(is_other, otherwise);
            let [cell_low, cell_high] = self.contents(address, 0);
            low = self.b.select(is_cell, cell_low, low);
            high = self.b.select(is_cell, cell_high, high);
        }
        if exact {
            self.b.leave_if(high, otherwise);
        }
        Pair { low, high: ZERO }
    }

    fn write_integer(&mut self, step: &Step, pair: Pair, otherwise: Block) {
        let low = self.single(pair, otherwise);
        let mut word = self.b.shl(low, 1);
        let bound = match step.value {
            Rvalue::Binary(BinaryOp::Mod | BinaryOp::Rem, _, modulus) => constant(modulus),
            value => masking(value).map(|(mask, _)| i128::from(mask) + 1),
        };
        if bound.is_some_and(|bound| bound <= 1 << 62) {
            self.learn_small(step.var);
        } else {
            // Whether a random word is small is too hard to predict to be worth a branch.
            let (cell, is_wide) = (self.cell(WIDE, [low, ZERO]), self.b.shr(low, 62));
            word = self.b.select(is_wide, cell, word);
        }
        self.b.set(self.vars[step.var.index()], word);
    }

    /// The low word of a pair whose high word must be zero.
    fn single(&mut self, pair: Pair, otherwise: Block) -> Val {
        if pair.high != ZERO {
            self.b.leave_if(pair.high, otherwise);
        }
        pair.low
    }

    /// An exact result lies in `0..2^127`. Only the low word of any other is right.
    fn wide_step(&mut self, step: &Step, [a, b]: [Pair; 2], exact: bool, otherwise: Block) -> Pair {
        let word = |low| Pair { low, high: ZERO };
        if let Some((mask, kept)) = masking(step.value) {
            let kept = if std::ptr::eq(kept, step.operands[0]) { a } else { b };
            return word(self.b.and(kept.low, mask));
        }
        let result = match *step.value {
            Rvalue::Unary(UnaryOp::Not, _) => self.bitwise(Op::Xor, a, Pair::MINUS_ONE),
            Rvalue::Unary(UnaryOp::Neg, _) => self.subtract(word(ZERO), a),
            Rvalue::Binary(op, ..) => self.wide_binary(op, a, b, exact, otherwise),
            _ => a,
        };
        if !exact {
            return word(result.low);
        } else if result.high != ZERO {
            self.leave_if(Cond::Lt, result.high, 0, otherwise);
        }
        result
    }

    fn wide_binary(
        &mut self,
        op: BinaryOp,
        a: Pair,
        b: Pair,
        exact: bool,
        otherwise: Block,
    ) -> Pair {
        let word = |low| Pair { low, high: ZERO };
        match op {
            BinaryOp::And => self.bitwise(Op::And, a, b),
            BinaryOp::Or => self.bitwise(Op::Or, a, b),
            BinaryOp::Xor => self.bitwise(Op::Xor, a, b),
            BinaryOp::Add if !exact => word(self.b.add(a.low, b.low)),
            BinaryOp::Sub if !exact => word(self.b.sub(a.low, b.low)),
            BinaryOp::Mul if !exact => word(self.b.mul(a.low, b.low)),
            BinaryOp::Add => {
                let ((low, carry), high) =
                    (self.b.checked(Checked::Carry, a.low, b.low), self.b.add(a.high, b.high));
                Pair { low, high: self.b.add(high, carry) }
            }
            BinaryOp::Sub => {
                self.refuse_negative_constant(a, otherwise);
                self.subtract(a, b)
            }
            BinaryOp::Mul => {
                let (a, b) = (self.single(a, otherwise), self.single(b, otherwise));
                Pair { low: self.b.mul(a, b), high: self.b.op(Op::MulHigh, a, b) }
            }
            BinaryOp::Shl | BinaryOp::Shr => {
                let count = self.single(b, otherwise);
                if !matches!(count, Val::Imm(0..64)) {
                    self.leave_if(Cond::AboveEq, count, 64, otherwise);
                }
                self.wide_shift(op, a, count, exact, otherwise)
            }
            _ => word(self.wide_divide(op, a, b, otherwise)),
        }
    }

    fn refuse_negative_constant(&mut self, pair: Pair, otherwise: Block) {
        if matches!(pair.high, Val::Imm(..0)) {
            self.b.leave_if(pair.high, otherwise);
        }
    }

    fn bitwise(&mut self, op: Op, a: Pair, b: Pair) -> Pair {
        let is_single = op == Op::And && (a.high == ZERO || b.high == ZERO);
        let high = if is_single { ZERO } else { self.b.op(op, a.high, b.high) };
        Pair { low: self.b.op(op, a.low, b.low), high }
    }

    fn subtract(&mut self, a: Pair, b: Pair) -> Pair {
        let (borrow, high) =
            (self.b.compare(Cond::Below, a.low, b.low), self.b.sub(a.high, b.high));
        Pair { low: self.b.sub(a.low, b.low), high: self.b.sub(high, borrow) }
    }

    fn wide_shift(
        &mut self,
        op: BinaryOp,
        a: Pair,
        count: Val,
        exact: bool,
        otherwise: Block,
    ) -> Pair {
        // The bits that cross between the words move in two shifts, because the count may be zero.
        let rest = self.b.sub(63, count);
        if op == BinaryOp::Shl {
            let low = if exact { self.single(a, otherwise) } else { a.low };
            let halved = self.b.shr(low, 1);
            return Pair { low: self.b.shl(low, count), high: self.b.shr(halved, rest) };
        }
        let low = self.b.shr(a.low, count);
        if a.high == ZERO {
            return Pair { low, high: ZERO };
        }
        let doubled = self.b.shl(a.high, 1);
        let crossing = self.b.shl(doubled, rest);
        Pair { low: self.b.or(low, crossing), high: self.b.sar(a.high, count) }
    }

    fn wide_divide(&mut self, op: BinaryOp, a: Pair, b: Pair, otherwise: Block) -> Val {
        let wants_quotient = matches!(op, BinaryOp::Quot | BinaryOp::Div);
        self.refuse_negative_constant(a, otherwise);
        if (b.low, b.high) == (ZERO, Val::Imm(1)) {
            return if wants_quotient { a.high } else { a.low };
        }
        let divisor = self.single(b, otherwise);
        if !matches!(divisor, Val::Imm(_)) || divisor == ZERO {
            self.leave_if(Cond::Eq, divisor, 0, otherwise);
        }
        if wants_quotient || a.high == ZERO {
            let dividend = self.single(a, otherwise);
            let op = if wants_quotient { Op::UnsignedDiv } else { Op::UnsignedRem };
            return self.b.op(op, dividend, divisor);
        }
        let remainder = Callee::Address((helpers::remainder as *const ()).into());
        self.b.call::<1>(remainder, &[a.low, a.high, divisor])[0]
    }
}

impl Pair {
    const MINUS_ONE: Pair = Pair { low: Val::Imm(-1), high: Val::Imm(-1) };
}

//! The float track. Its chosen variables are in float registers, and get a cell only where they are
//! used as words. Where an operand is of another type, or a result is not finite, control moves to
//! the same node on the word track.

use super::{Lowering, Track};
use crate::lir::{self, Block, Callee, Cond, FloatOp, Val};
use crate::prepare::floats::{EXACT_BOUND, FloatSet, Form, choose, form};
use crate::runtime::helpers;
use crate::runtime::word::{FLOAT, TAG_MASK};
use rru_ir::arith::{BinaryOp, Comparison, UnaryOp};
use rru_ir::program::{FuncId, Node, NodeId, Operand, Rvalue, Test, Var};
use rru_ir::value::Value;
use std::rc::Rc;

/// Every float below this in magnitude rounds to a small integer.
const ROUNDING_BOUND: f64 = (1u64 << 61) as f64;

fn constant(float: f64) -> Val {
    float.to_bits().into()
}

fn positions(set: FloatSet) -> impl Iterator<Item = usize> {
    (0..FloatSet::BITS as usize).filter(move |position| set >> position & 1 == 1)
}

impl Lowering<'_> {
    /// Lowers the node if it computes with floats or copies one, and gives whether it does.
    pub(super) fn float_node(&mut self, id: NodeId) -> bool {
        let node = self.function.node(id);
        if let Node::Let { var, value: Rvalue::Copy(original), next, .. } = node
            && self.floats.bit(*var) != 0
            && let Some(float) = self.unboxed(original)
        {
            self.set_float(*var, float);
            self.go(*next);
            return true;
        }
        let (Some(expected), Some(form)) = (self.floats.operand(id), form(node)) else {
            return false;
        };
        let otherwise = self.rarely_to(Track::Word, id);
        let operands = node.operands();
        let has_float = operands.iter().any(|operand| self.is_float(operand));
        let needs_float = matches!(form, Form::Arithmetic | Form::Rounding) && !has_float;
        let mut floats = [Val::Imm(0); 2];
        for (position, operand) in operands.into_iter().enumerate() {
            floats[position] = match needs_float && position == expected {
                true => self.float_in_cell(operand, otherwise),
                false => self.number(operand, form == Form::Comparison, otherwise),
            };
        }
        match node {
            Node::Branch { test: Test::Arithmetic(wanted, ..), yes, no, .. } => {
                let holds = self.compare_floats(*wanted, floats);
                self.fork(holds, *yes, *no);
            }
            Node::Let { var, value: Rvalue::Unary(op, _), next, .. } if form == Form::Rounding => {
                let word = self.round(*op, floats[0], otherwise);
                self.b.set(self.vars[var.index()], word);
                self.learn_small(*var);
                self.go(*next);
            }
            Node::Let { var, value, next, .. } => {
                let result = self.compute_float(value, floats);
                self.require_finite(result, otherwise);
                self.set_float(*var, result);
                self.go(*next);
            }
            _ => unreachable!("it has no form"),
        }
        true
    }

    fn compute_float(&mut self, value: &Rvalue, [a, b]: [Val; 2]) -> Val {
        let op = match value {
            Rvalue::Binary(BinaryOp::Add, ..) => FloatOp::Add,
            Rvalue::Binary(BinaryOp::Sub, ..) => FloatOp::Sub,
            Rvalue::Binary(BinaryOp::Mul, ..) => FloatOp::Mul,
            Rvalue::Binary(BinaryOp::Divide, ..) => FloatOp::Div,
            Rvalue::Unary(UnaryOp::Eval | UnaryOp::Float, _) => return a,
            Rvalue::Unary(UnaryOp::Neg, _) => FloatOp::Neg,
            Rvalue::Unary(UnaryOp::Abs, _) => FloatOp::Abs,
            Rvalue::Unary(UnaryOp::Sqrt, _) => FloatOp::Sqrt,
            Rvalue::Unary(op, _) => {
                let helper = Callee::Address((helpers::float_function as *const ()).into());
                let [result] = self.b.call(helper, &[std::ptr::from_ref(op).into(), a]);
                return result;
            }
            _ => unreachable!("it has no form"),
        };
        self.b.float(op, a, b)
    }

    /// Of a NaN, only `Ne` holds.
    fn compare_floats(&mut self, wanted: Comparison, [a, b]: [Val; 2]) -> Val {
        match wanted {
            Comparison::Lt => self.b.float(FloatOp::Lt, a, b),
            Comparison::Le => self.b.float(FloatOp::Le, a, b),
            Comparison::Gt => self.b.float(FloatOp::Lt, b, a),
            Comparison::Ge => self.b.float(FloatOp::Le, b, a),
            Comparison::Eq => self.b.float(FloatOp::Eq, a, b),
            Comparison::Ne => self.b.float(FloatOp::Ne, a, b),
        }
    }

    fn round(&mut self, op: UnaryOp, float: Val, otherwise: Block) -> Val {
        let magnitude = self.b.float(FloatOp::Abs, float, 0);
        let fits = self.b.float(FloatOp::Lt, magnitude, constant(ROUNDING_BOUND));
        self.require(fits, otherwise);
        let mut integer = self.b.float(FloatOp::ToInteger, float, 0);
        let whole = self.b.float(FloatOp::FromInteger, integer, 0);
        if op == UnaryOp::Floor {
            let is_too_high = self.b.float(FloatOp::Lt, float, whole);
            integer = self.b.sub(integer, is_too_high);
        } else if op == UnaryOp::Ceiling {
            let is_too_low = self.b.float(FloatOp::Lt, whole, float);
            integer = self.b.add(integer, is_too_low);
        }
        self.b.shl(integer, 1)
    }

    /// A float, or the nearest one to a small integer. With `is_exact` that must be equal to it.
    fn number(&mut self, operand: &Operand, is_exact: bool, otherwise: Block) -> Val {
        if let Some(float) = self.unboxed(operand) {
            return float;
        }
        let word = self.word(operand);
        if self.is_small(operand) {
            return self.float_of_small(word, is_exact, otherwise);
        }
        let [small, other, join] = [(); 3].map(|()| self.block());
        let is_other = self.b.and(word, 1);
        self.b.branch(is_other, other, small);
        self.b.switch_to(small);
        let converted = self.float_of_small(word, is_exact, otherwise);
        self.b.set(self.joined_float, converted);
        self.b.jump(join);
        self.b.switch_to(other);
        let loaded = self.float_in_cell(operand, otherwise);
        self.b.set(self.joined_float, loaded);
        self.b.jump(join);
        self.b.switch_to(join);
        self.b.get(self.joined_float)
    }

    fn float_of_small(&mut self, word: Val, is_exact: bool, otherwise: Block) -> Val {
        let integer = self.b.sar(word, 1);
        if let Val::Imm(integer) = integer {
            return constant(integer as f64);
        } else if is_exact {
            let raised = self.b.add(integer, EXACT_BOUND - 1);
            self.leave_if(Cond::Above, raised, 2 * (EXACT_BOUND - 1), otherwise);
        }
        self.b.float(FloatOp::FromInteger, integer, 0)
    }

    fn float_in_cell(&mut self, operand: &Operand, otherwise: Block) -> Val {
        let word = self.word(operand);
        let cell = self.b.sub(word, FLOAT);
        let is_other = self.b.and(cell, TAG_MASK);
        self.b.leave_if(is_other, otherwise);
        self.b.load(cell, 0)
    }

    /// Whether it is a constant float, or one that is in a register.
    pub(super) fn is_float(&self, operand: &Operand) -> bool {
        matches!(operand, Operand::Const(Value::Float(_)))
            || self.floats.bit_of(operand) & self.in_registers != 0
    }

    pub(super) fn unboxed(&mut self, operand: &Operand) -> Option<Val> {
        match operand {
            Operand::Const(Value::Float(float)) => Some(constant(*float)),
            Operand::Var(var) if self.is_float(operand) => Some(self.b.get(self.register(*var))),
            _ => None,
        }
    }

    fn register(&self, var: Var) -> lir::Var {
        self.registers[self.floats.bit(var).ilog2() as usize]
    }

    fn set_float(&mut self, var: Var, float: Val) {
        if self.floats.bit(var) == 0 {
            let word = self.box_float(float);
            return self.b.set(self.vars[var.index()], word);
        }
        self.b.set(self.register(var), float);
        self.in_registers |= self.floats.bit(var);
    }

    pub(super) fn box_float(&mut self, float: Val) -> Val {
        if self.runtime == Val::Imm(0) || self.is_cold {
            return self.checked_call(helpers::box_float as _, &[float]);
        }
        self.cell(FLOAT, [float, Val::Imm(0)])
    }

    /// The start of an edge that puts the live floats where the target has them: all in registers on
    /// the float track, and all in cells on any other.
    pub(super) fn converting_edge(&mut self, track: Track, next: NodeId) -> Option<Block> {
        let live = self.floats.live(next);
        let misplaced =
            live & if track == Track::Float { !self.in_registers } else { self.in_registers };
        if misplaced == 0 {
            return None;
        }
        let origin = self.b.current();
        let in_registers = self.in_registers;
        let was_cold = self.is_cold;
        self.is_cold |= track != Track::Float;
        let start = self.block();
        self.b.switch_to(start);
        if track == Track::Float {
            // A function that is also called on integers takes this edge on every turn.
            let otherwise = self.edge_on(Track::Word, next);
            for var in self.floats.among(misplaced) {
                let float = self.float_in_cell(&var.into(), otherwise);
                self.set_float(var, float);
            }
        } else {
            self.save_floats(misplaced);
            self.in_registers = 0;
            for (position, var) in positions(misplaced).zip(self.floats.among(misplaced)) {
                let float = self.b.get(self.saved[position]);
                let word = self.box_float(float);
                self.b.set(self.vars[var.index()], word);
            }
        }
        let target = self.edge_on(track, next);
        self.b.jump(target);
        self.b.switch_to(origin);
        self.in_registers = in_registers;
        self.is_cold = was_cold;
        Some(start)
    }

    /// Jumps to a member with the floats that it expects still in registers, if that is where they
    /// all are. Gives whether it does.
    pub(super) fn jump_with_floats(&mut self, id: FuncId, args: &[Operand]) -> bool {
        let position = self.linkage.module.places[id.index()].1;
        let Some((start, target)) = self.float_heads[position].clone() else { return false };
        let floats = target.among(target.live(self.linkage.module.program.function(id).entry));
        if self.track != Track::Float
            || !floats.iter().all(|input| self.is_float(&args[input.index()]))
        {
            return false;
        }
        let mut moves = Vec::new();
        for (input, arg) in (0..).map(Var).zip(args) {
            if floats.contains(&input) {
                let register = self.registers[target.bit(input).ilog2() as usize];
                moves.extend(self.unboxed(arg).map(|float| (register, float)));
            } else if target.bit(input) == 0 {
                moves.push((self.vars[input.index()], self.word(arg)));
            }
        }
        moves.into_iter().for_each(|(var, value)| self.b.set(var, value));
        self.b.jump(start);
        true
    }

    /// Decides which members of the unit have a float track.
    pub(super) fn choose_floats(&mut self) {
        for floats in choose(self.linkage.module, self.unit, self.linkage.generation) {
            let registers = floats.vars.len().max(self.registers.len());
            self.registers.resize_with(registers, || self.b.float_var());
            self.saved.resize_with(registers, || self.b.frame_var());
            let head = floats.are_expected().then(|| (self.b.block(), Rc::new(floats)));
            self.float_heads.push(head);
        }
    }

    /// No float register survives a call, and Cranelift keeps a float that lives across even a rare
    /// one in memory for the whole loop. So around a rare call the floats are saved and restored.
    pub(super) fn call_helper(&mut self, helper: *const (), args: &[Val]) -> Val {
        let kept = if self.b.is_cold(self.b.current()) { self.in_registers } else { 0 };
        self.save_floats(kept);
        let [result] = self.b.call(Callee::Address(helper.into()), args);
        for position in positions(kept) {
            let float = self.b.get(self.saved[position]);
            self.b.set(self.registers[position], float);
        }
        result
    }

    fn save_floats(&mut self, set: FloatSet) {
        for position in positions(set) {
            let float = self.b.get(self.registers[position]);
            self.b.set(self.saved[position], float);
        }
    }

    fn require_finite(&mut self, float: Val, otherwise: Block) {
        // This needs no constant. It is zero, or else a NaN, which fails every comparison.
        let zero = self.b.float(FloatOp::Sub, float, float);
        let is_finite = self.b.float(FloatOp::Le, zero, zero);
        self.require(is_finite, otherwise);
    }

    fn require(&mut self, condition: Val, otherwise: Block) {
        let next = self.block();
        self.b.branch(condition, next, otherwise);
        self.b.switch_to(next);
    }
}

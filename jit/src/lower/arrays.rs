//! Operations on arrays. An element is reached by a test of the tag, a test of the index and a
//! load. Helpers make and enlarge arrays, and read the fields of terms.

use super::Lowering;
use crate::lir::{Block, Cond, Val};
use crate::runtime::collections;
use crate::runtime::slots::{CAPACITY, LENGTH, SLOTS};
use crate::runtime::word::{ARRAY, TAG_MASK, Word};
use rru_ir::arith::Comparison;
use rru_ir::program::{ArrayOp, Callee, Node, NodeId, Operand, Test};

impl Lowering<'_> {
    pub(super) fn array_op(&mut self, op: ArrayOp, node: &Node) {
        let Node::Call { args, results, ok, fail, .. } = node else { return };
        let words = self.words(args);
        let fail = self.rare_edge(*fail);
        let result = match op {
            ArrayOp::New => self.help_or_fail(collections::new as _, node, &words, fail),
            ArrayOp::Freeze => self.help_or_fail(collections::freeze as _, node, &words, fail),
            ArrayOp::Length => {
                self.on_sequence(collections::length as _, node, &words, fail, |this, cell| {
                    this.b.load(cell, LENGTH)
                })
            }
            ArrayOp::Get => {
                self.require_small(&args[1], words[1], fail);
                self.on_sequence(collections::get as _, node, &words, fail, |this, cell| {
                    let slot = this.slot_in_bounds(cell, words[1], fail);
                    this.b.load(slot, 0)
                })
            }
            ArrayOp::Set => {
                self.require_small(&args[1], words[1], fail);
                let cell = self.array_cell(words[0], fail);
                let slot = self.slot_in_bounds(cell, words[1], fail);
                self.b.store(slot, 0, words[2]);
                return self.go(*ok);
            }
            ArrayOp::Push => {
                self.push(node, &words, fail);
                return self.go(*ok);
            }
            ArrayOp::Pop => self.pop(words[0], fail),
        };
        self.b.set(self.vars[results[0].index()], result);
        if op == ArrayOp::Length {
            self.learn_small(results[0]);
        }
        self.go(*ok);
    }

    /// Whether the test finds an index to be negative, so that a length is added. That is rare.
    pub(super) fn counts_from_the_end(&self, test: &Test, yes: NodeId) -> bool {
        matches!(test, Test::Arithmetic(Comparison::Lt, _, bound) if *bound == 0.into())
            && matches!(
                self.function.node(yes),
                Node::Call { callee: Callee::Array(ArrayOp::Length), .. }
            )
    }

    fn help_or_fail(&mut self, helper: *const (), node: &Node, words: &[Val], fail: Block) -> Val {
        let args = [&[std::ptr::from_ref(node).into()], words].concat();
        let result = self.checked_call(helper, &args);
        self.leave_if(Cond::Eq, result, Word::ABSENT, fail);
        result
    }

    /// The first word is the sequence. The helper has the case in which that is no array.
    fn on_sequence(
        &mut self,
        helper: *const (),
        node: &Node,
        words: &[Val],
        fail: Block,
        on_array: impl FnOnce(&mut Self, Val) -> Val,
    ) -> Val {
        let other = self.b.cold_block();
        let join = self.block();
        let cell = self.array_cell(words[0], other);
        let result = on_array(self, cell);
        self.b.set(self.joined, result);
        self.b.jump(join);
        self.b.switch_to(other);
        let result = self.help_or_fail(helper, node, words, fail);
        self.b.set(self.joined, result);
        self.b.jump(join);
        self.b.switch_to(join);
        self.b.get(self.joined)
    }

    fn require_small(&mut self, operand: &Operand, word: Val, otherwise: Block) {
        if !self.is_small(operand) {
            let is_other = self.b.and(word, 1);
            self.b.leave_if(is_other, otherwise);
            if let Operand::Var(var) = operand {
                self.learn_small(*var);
            }
        }
    }

    fn array_cell(&mut self, word: Val, otherwise: Block) -> Val {
        let cell = self.b.sub(word, ARRAY);
        let is_other = self.b.and(cell, TAG_MASK);
        self.b.leave_if(is_other, otherwise);
        cell
    }

    fn slot_in_bounds(&mut self, cell: Val, index: Val, otherwise: Block) -> Val {
        let length = self.b.load(cell, LENGTH);
        // Without a sign, a negative index is too large.
        self.leave_if(Cond::AboveEq, index, length, otherwise);
        let slots = self.b.load(cell, SLOTS);
        self.slot(slots, index)
    }

    /// The index is doubled already.
    fn slot(&mut self, slots: Val, index: Val) -> Val {
        let offset = self.b.shl(index, 2);
        self.b.add(slots, offset)
    }

    fn push(&mut self, node: &Node, words: &[Val], fail: Block) {
        let full = self.b.cold_block();
        let join = self.block();
        let cell = self.array_cell(words[0], fail);
        let length = self.b.load(cell, LENGTH);
        let slots = self.b.load(cell, SLOTS);
        let capacity = self.b.load(slots, CAPACITY);
        self.leave_if(Cond::Eq, length, capacity, full);
        let slot = self.slot(slots, length);
        self.b.store(slot, 0, words[1]);
        let longer = self.b.add(length, 2);
        self.b.store(cell, LENGTH, longer);
        self.b.jump(join);
        self.b.switch_to(full);
        let site = std::ptr::from_ref(node).into();
        self.checked_call(collections::push as _, &[site, words[0], words[1]]);
        self.b.jump(join);
        self.b.switch_to(join);
    }

    fn pop(&mut self, array: Val, fail: Block) -> Val {
        let cell = self.array_cell(array, fail);
        let length = self.b.load(cell, LENGTH);
        self.leave_if(Cond::Eq, length, 0, fail);
        let last = self.b.sub(length, 2);
        self.b.store(cell, LENGTH, last);
        let slots = self.b.load(cell, SLOTS);
        let slot = self.slot(slots, last);
        self.b.load(slot, 0)
    }
}

//! Building, unpacking, comparing and classifying terms.

use super::{Lowering, small};
use crate::lir::{Block, Cond, Val};
use crate::runtime::word::{ARRAY, BIG, CELL_BYTES, CONS, FLOAT, IS_TEXT, LAZY, SYMBOL};
use crate::runtime::word::{TAG_MASK, TERM, WIDE, Word};
use crate::runtime::{CELL_LIMIT, NEXT_CELL, helpers};
use rru_ir::arith::Comparison;
use rru_ir::program::{NodeId, Operand, Type, Var};
use rru_ir::value::{Shape, Value};

impl Lowering<'_> {
    pub(super) fn cell(&mut self, tag: i64, contents: [Val; 2]) -> Val {
        // An atomic load is opaque to the optimiser, which could otherwise keep a neighbour's
        // address in place of this cell's and hide it from the collector.
        let place = self.b.add(self.runtime, NEXT_CELL);
        let (next, limit) = (self.b.acquire(place), self.b.load(self.runtime, CELL_LIMIT));
        let is_full = self.b.compare(Cond::Eq, next, limit);
        let address =
            self.rarely(is_full, next, |this| this.checked_call(helpers::refill as _, &[]));
        let next = self.b.add(address, CELL_BYTES as i64);
        self.b.store(self.runtime, NEXT_CELL, next);
        self.b.store(address, 0, contents[0]);
        self.b.store(address, 8, contents[1]);
        self.b.add(address, tag)
    }

    pub(super) fn contents(&mut self, word: Val, tag: i64) -> [Val; 2] {
        [0, 8].map(|offset| self.b.load(word, offset - tag as i32))
    }

    /// The first word of a compound term's cell; none for a list.
    fn functor(&self, shape: &Shape) -> Option<Val> {
        let Shape::Compound(name, arity) = shape else { return None };
        self.linkage.module.needs.symbols.functor(name, *arity).map(Val::Imm)
    }

    /// Gives the place of each field, as a word and an offset from it.
    pub(super) fn build(&mut self, var: Var, shape: &Shape, fields: &[Operand]) -> Vec<(Val, i64)> {
        let mut fields = self.words(fields);
        let mut word = fields.pop().expect("a shape has a field");
        let heads = fields.into_iter().rev().map(|field| (CONS, field));
        let mut places = Vec::new();
        for (tag, head) in heads.chain(self.functor(shape).map(|functor| (TERM, functor))) {
            word = self.cell(tag, [head, word]);
            places.extend(places.is_empty().then_some((word, 8 - tag)));
            places.extend((tag == CONS).then_some((word, -tag)));
        }
        self.b.set(self.vars[var.index()], word);
        places.reverse();
        places
    }

    pub(super) fn unpack(&mut self, value: &Operand, shape: &Shape, fields: &[Var], no: Block) {
        let functor = self.functor(shape);
        let wanted = if functor.is_some() { TERM } else { CONS };
        let word = self.word(value);
        let tag = self.b.and(word, TAG_MASK);
        self.b.set(self.joined, word);
        let (matched, other, lazy) = (self.block(), self.block(), self.b.cold_block());
        self.branch(tag, wanted, matched, other);
        self.b.switch_to(other);
        self.branch(tag, LAZY, lazy, no);
        self.b.switch_to(lazy);
        let opened = self.checked_call(helpers::open as _, &[word]);
        self.b.set(self.joined, opened);
        let tag = self.b.and(opened, TAG_MASK);
        self.branch(tag, wanted, matched, no);
        self.b.switch_to(matched);
        let mut rest = self.b.get(self.joined);
        if let Some(functor) = functor {
            let [actual, arguments] = self.contents(rest, TERM);
            self.leave_if(Cond::Ne, actual, functor, no);
            rest = arguments;
        }
        let (last, others) = fields.split_last().expect("a shape has a field");
        for field in others {
            let [head, tail] = self.contents(rest, CONS);
            self.b.set(self.vars[field.index()], head);
            rest = tail;
        }
        self.b.set(self.vars[last.index()], rest);
    }

    fn branch(&mut self, a: Val, b: impl Into<Val>, equal: Block, unequal: Block) {
        let is_equal = self.b.compare(Cond::Eq, a, b);
        self.b.branch(is_equal, equal, unequal);
    }

    pub(super) fn order(
        &mut self,
        id: NodeId,
        wanted: Comparison,
        a: &Operand,
        b: &Operand,
    ) -> Val {
        let is_equality = matches!(wanted, Comparison::Eq | Comparison::Ne);
        let is_symbol =
            |operand: &Operand| matches!(operand, Operand::Const(Value::Nil | Value::Atom(_)));
        if is_equality
            && [[a, b], [b, a]].iter().any(|[a, b]| is_symbol(a) && self.type_of(b).is_some())
        {
            return Val::Imm((wanted == Comparison::Ne).into());
        }
        let (x, y) = (self.word(a), self.word(b));
        let has_one_form = |operand: &Operand| self.is_small(operand) || is_symbol(operand);
        let words_decide = match is_equality {
            true => has_one_form(a) || has_one_form(b),
            false => self.is_small(a) && self.is_small(b),
        };
        let by_words = self.b.compare(small::condition(wanted), x, y);
        if words_decide {
            return by_words;
        }
        let tags = if is_equality { self.b.and(x, y) } else { self.b.or(x, y) };
        let needs_help = self.b.and(tags, 1);
        self.rarely(needs_help, by_words, |this| this.help(helpers::holds as _, id))
    }

    pub(super) fn is(&mut self, kind: Type, a: &Operand) -> Val {
        const EVEN_TAGS: i64 = 0x5555;
        if let Some(known) = self.type_of(a) {
            return Val::Imm((known == kind).into());
        }
        let tags = match kind {
            Type::Integer => EVEN_TAGS | 1 << WIDE | 1 << BIG,
            Type::Float => return self.has_tag(a, FLOAT),
            Type::Atom => return self.is_symbol(a, 0),
            Type::Text => return self.is_symbol(a, IS_TEXT),
            Type::Array => return self.has_tag(a, ARRAY),
            Type::Compound => 1 << CONS | 1 << TERM | 1 << LAZY,
        };
        let word = self.word(a);
        let tag = self.b.and(word, TAG_MASK);
        let shifted = self.b.shr(tags, tag);
        self.b.and(shifted, 1)
    }

    fn has_tag(&mut self, a: &Operand, tag: i64) -> Val {
        let word = self.word(a);
        let actual = self.b.and(word, TAG_MASK);
        self.b.compare(Cond::Eq, actual, tag)
    }

    /// Whether it is a symbol whose cell has this mark. `[]` has no cell.
    fn is_symbol(&mut self, a: &Operand, mark: i64) -> Val {
        let word = self.word(a);
        let tag = self.b.and(word, TAG_MASK);
        let join = self.block();
        self.b.set(self.joined, 0);
        self.leave_if(Cond::Ne, tag, SYMBOL, join);
        self.leave_if(Cond::Eq, word, Word::NIL, join);
        let [_, actual] = self.contents(word, SYMBOL);
        let is_marked = self.b.compare(Cond::Eq, actual, mark);
        self.b.set(self.joined, is_marked);
        self.b.jump(join);
        self.b.switch_to(join);
        self.b.get(self.joined)
    }
}

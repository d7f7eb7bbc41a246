//! Calls, returns and ticks.

use super::{Lowering, Track};
use crate::lir::{self, Cond, Val};
use crate::prepare::wrapping;
use crate::runtime::word::Word;
use crate::runtime::{BUFFER, collections, fuel, helpers};
use rru_ir::program::{Callee, FuncId, Node, Operand, TableAccess};
use std::ops::Range;

impl Lowering<'_> {
    pub(super) fn call(&mut self, node: &Node) {
        let Node::Call { callee, args, results, ok, fail, .. } = node else { return };
        if let Callee::Array(op) = *callee {
            return self.array_op(op, node);
        } else if let Some(id) = node.called()
            && self.linkage.module.unit_of(id) == self.unit
            && let Some(wrapping) = wrapping(self.function, node)
        {
            self.build_around(results, &wrapping);
            return self.jump_to_member(id, args);
        }
        let args = self.words(args);
        let outputs = match *callee {
            Callee::Routine(ref routine) if let Some(word) = routine.word() => {
                let integer = self.b.acquire(std::ptr::from_ref(word));
                vec![self.b.shl(integer, 1)]
            }
            Callee::Array(_) => unreachable!("it is lowered apart"),
            Callee::Routine(ref routine) => {
                if routine.reads_steps() {
                    let left = self.b.get(self.fuel);
                    self.poll(left);
                }
                self.write_buffer(0, &args);
                let site = std::ptr::from_ref(node).into();
                let answered = self.block();
                if let Some(shortcut) = routine.shortcut() {
                    let (code, declined) =
                        (self.b.acquire(std::ptr::from_ref(shortcut)), self.block());
                    self.leave_if(Cond::Eq, code, 0, declined);
                    let [jumped] = self.b.call(lir::Callee::Address(code), &[self.runtime]);
                    self.b.branch(jumped, answered, declined);
                    self.b.switch_to(declined);
                }
                let status = match routine.table_access() {
                    Some(access) => {
                        self.access_table(access, site, args.len() + results.len(), args.len())
                    }
                    None => self.checked_call(helpers::routine as _, &[site]),
                };
                let fail = self.edge(*fail);
                self.leave_if(Cond::Eq, status, helpers::FAILED, fail);
                self.b.jump(answered);
                self.b.switch_to(answered);
                self.read_buffer(0..results.len())
            }
            Callee::Function(id) if self.function.is_tail_call(node) => {
                let returned = self.call_function(id, &args);
                return self.pass_on(returned);
            }
            Callee::Function(id) => {
                let [first, fuel] = self.call_function(id, &args);
                self.b.set(self.fuel, fuel);
                let failed = self.b.compare(Cond::Eq, first, Word::FAIL);
                let passes_on = matches!(self.function.node(*fail), Node::Fail);
                let failure = if passes_on { self.b.cold_block() } else { self.block() };
                self.b.leave_if(failed, failure);
                let success = self.b.current();
                self.b.switch_to(failure);
                if passes_on {
                    self.leave(first);
                } else {
                    self.leave_if(Cond::Lt, fuel, 0, self.raised);
                    self.go(*fail);
                }
                self.b.switch_to(success);
                [vec![first], self.read_buffer(1..results.len())].concat()
            }
        };
        results
            .iter()
            .zip(outputs)
            .for_each(|(var, word)| self.b.set(self.vars[var.index()], word));
        self.go(*ok);
    }

    /// Takes the number of words in a row of the table, and of those that the call passes.
    fn access_table(&mut self, access: TableAccess, site: Val, width: usize, args: usize) -> Val {
        let (helper, key, inputs) = match access {
            TableAccess::Lookup { key } => (collections::look_up as *const (), key, args),
            TableAccess::Store { key, inputs } => (collections::store as *const (), key, inputs),
        };
        let table = self.linkage.module.needs.symbols.table(key);
        let [table, inputs, outputs] = [table, inputs, width - inputs].map(|n| Val::Imm(n as i64));
        self.checked_call(helper, &[site, table, inputs, outputs])
    }

    /// Ends with the outcome of a call.
    fn pass_on(&mut self, [first, fuel]: [Val; 2]) {
        self.b.set(self.fuel, fuel);
        if self.outputs.is_empty() {
            return self.leave(first);
        }
        let (failed, failure) = (self.b.compare(Cond::Eq, first, Word::FAIL), self.block());
        self.b.leave_if(failed, failure);
        let others = self.read_buffer(1..self.outputs.len());
        self.give([vec![first], others].concat());
        self.b.switch_to(failure);
        self.leave(first);
    }

    fn jump_to_member(&mut self, id: FuncId, args: &[Operand]) {
        let (unit, position) = self.linkage.module.places[id.index()];
        if let Some(upgrades) = self.linkage.upgrades {
            let better = self.b.acquire(upgrades[unit].as_ptr().cast_const());
            self.hand_over_if(better, id, args);
        }
        if self.track == Track::Generic || self.counts_on_words {
            let latest = self.b.acquire(self.linkage.generations[unit].as_ptr().cast_const());
            let is_old = self.b.compare(Cond::Above, latest, i64::from(self.linkage.generation));
            self.hand_over_if(is_old, id, args);
        }
        if self.jump_with_floats(id, args) {
            return;
        }
        let args = self.words(args);
        self.vars.iter().zip(args).for_each(|(&input, arg)| self.b.set(input, arg));
        self.b.jump(self.heads[position]);
    }

    /// If the condition holds, the newer code in the unit's slot goes on with the call.
    fn hand_over_if(&mut self, condition: Val, id: FuncId, args: &[Operand]) {
        let handing_over = self.b.cold_block();
        self.b.leave_if(condition, handing_over);
        let staying = self.b.current();
        let was_cold = std::mem::replace(&mut self.is_cold, true);
        self.b.switch_to(handing_over);
        let args = self.words(args);
        let code = self.b.acquire(self.linkage.slots[self.unit].as_ptr().cast_const());
        let returned = self.call_unit(lir::Callee::Address(code), id, &args);
        self.pass_on(returned);
        self.is_cold = was_cold;
        self.b.switch_to(staying);
    }

    /// Gives the first output and the fuel.
    fn call_function(&mut self, id: FuncId, args: &[Val]) -> [Val; 2] {
        match self.linkage.local.get(&self.linkage.module.unit_of(id)) {
            // The generic track may be running because of floats, for which there is newer code.
            Some(&position) if self.track != Track::Generic => {
                self.call_unit(lir::Callee::Local(position), id, args)
            }
            _ => self.call_through_table(id, args),
        }
    }

    pub(super) fn call_through_table(&mut self, id: FuncId, args: &[Val]) -> [Val; 2] {
        let unit = self.linkage.module.unit_of(id);
        let installed = self.b.acquire(self.linkage.slots[unit].as_ptr().cast_const());
        if unit == self.unit && !self.heads.is_empty() {
            return self.call_unit(lir::Callee::Address(installed), id, args);
        }
        let is_missing = self.b.compare(Cond::Eq, installed, 0);
        let address = self.rarely(is_missing, installed, |this| {
            this.checked_call(helpers::compile as _, &[Val::Imm(unit as i64)])
        });
        self.call_unit(lir::Callee::Address(address), id, args)
    }

    fn call_unit(&mut self, callee: lir::Callee, id: FuncId, args: &[Val]) -> [Val; 2] {
        let (unit, position) = self.linkage.module.places[id.index()];
        let unit = &self.linkage.module.units[unit];
        let mut words = vec![self.b.get(self.fuel)];
        words.extend(unit.uses_runtime.then_some(self.runtime));
        words.extend((unit.members.len() > 1).then_some(Val::Imm(position as i64)));
        words.extend(args);
        words.resize(unit.params(), Val::Imm(0));
        self.b.call(callee, &words)
    }

    pub(super) fn give(&mut self, mut words: Vec<Val>) {
        self.fill_outputs(&mut words);
        self.write_buffer(1, words.get(1..).unwrap_or_default());
        self.leave(words.first().copied().unwrap_or(Val::Imm(0)));
    }

    pub(super) fn leave(&mut self, first: Val) {
        let fuel = self.b.get(self.fuel);
        self.b.ret(&[first, fuel]);
    }

    pub(super) fn tick(&mut self, counted: bool) {
        let before = self.b.get(self.fuel);
        let left =
            self.b.add(before, if counted { fuel::COUNTED_TICK } else { fuel::UNCOUNTED_TICK });
        let is_spent = self.b.compare(Cond::Lt, left, 0);
        let left = self.rarely(is_spent, left, |this| this.poll(left));
        self.b.set(self.fuel, left);
    }

    /// Reports the steps that the fuel has counted, checks the limits, and takes fresh fuel.
    fn poll(&mut self, left: Val) -> Val {
        self.keep_outputs();
        let fresh = self.call_helper(helpers::poll as _, &[left, Val::Imm(self.unit as i64)]);
        self.b.set(self.fuel, fresh);
        self.leave_if(Cond::Lt, fresh, 0, self.raised);
        fresh
    }

    pub(super) fn read_buffer(&mut self, positions: Range<usize>) -> Vec<Val> {
        if positions.is_empty() {
            return Vec::new();
        }
        let buffer = self.b.load(self.runtime, BUFFER);
        positions.map(|position| self.b.load(buffer, 8 * position as i32)).collect()
    }

    fn write_buffer(&mut self, start: i32, words: &[Val]) {
        if !words.is_empty() {
            let buffer = self.b.load(self.runtime, BUFFER);
            (start..).zip(words).for_each(|(index, &word)| self.b.store(buffer, 8 * index, word));
        }
    }
}

//! Lowers a unit of the core form to the low-level form.
//!
//! Each node can exist on two tracks, which share their variables. On the *word* track arithmetic
//! is in line and takes its operands to be small. Where that fails, control moves to the same node
//! on the *generic* track, whose arithmetic is done by helpers. Every call and every turn of a loop
//! starts on the word track again.
//!
//! A function that has been seen to compute with floats starts on a third, the *float* track. That is
//! the word track with those computations in line, and it falls back to the word track.

mod arrays;
mod calls;
mod direct;
mod floats;
mod holes;
mod small;
mod terms;
mod wide;

pub use direct::direct;

use crate::lir::{self, Block, Builder, Callee, Cond, Val};
use crate::prepare::floats::{FloatSet, Floats, form};
use crate::prepare::runs::{Run, wide_runs};
use crate::prepare::small::{is_inline, may_be};
use crate::prepare::{Module, Unit};
use crate::runtime::profile::Site;
use crate::runtime::word::Word;
use crate::runtime::{fuel, helpers};
use rru_ir::program::{FuncId, Function, Node, NodeId, Operand, Rvalue, Test, Type, Var};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::rc::Rc;
use std::sync::atomic::AtomicUsize;

/// How the functions of a batch reach units.
pub struct Linkage<'a> {
    pub module: &'a Module,
    /// The address of each unit's code, or zero.
    pub slots: &'a [AtomicUsize],
    /// The units that are called directly, with their positions in the batch.
    pub local: FxHashMap<usize, usize>,
    /// For code that may be replaced while it runs: the address of each unit's better code, or zero.
    pub upgrades: Option<&'a [AtomicUsize]>,
    /// The generation in which each unit was last given code for floats, and that of this code.
    pub generations: &'a [AtomicUsize],
    pub generation: u32,
}

/// Variables that are known to be small. Only the latest are kept, so that this stays cheap.
type Smalls = SmallVec<[Var; 16]>;
const MAX_SMALLS: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Track {
    Float,
    Word,
    Generic,
}

struct Lowering<'a> {
    b: Builder,
    linkage: &'a Linkage<'a>,
    unit: usize,
    fuel: lir::Var,
    /// Carries a word across a join within one node. Variables are shared where they can be,
    /// because Cranelift's tables grow with their number times that of the blocks.
    joined: lir::Var,
    joined_float: lir::Var,
    /// Null in a unit that does not use it.
    runtime: Val,
    /// The variables of whichever member is running, and where each member starts.
    vars: Vec<lir::Var>,
    heads: Vec<Block>,
    /// For each member with a float track: where that starts once its floats are in registers.
    float_heads: Vec<Option<(Block, Rc<Floats>)>>,
    /// Where the float track keeps its chosen variables.
    registers: Vec<lir::Var>,
    /// Where each waits during a rare call.
    saved: Vec<lir::Var>,
    /// Empty unless the unit has holes.
    outputs: Vec<holes::Output>,
    /// Where an error that a helper has left in the runtime goes.
    raised: Block,
    /// Whether the generic track lasts for only one node.
    resumes_words: bool,
    /// The rest is about the member that is being lowered.
    id: FuncId,
    function: &'a Function,
    floats: Rc<Floats>,
    /// Whether it may meet floats without moving to the generic track, and so have new code soon.
    counts_on_words: bool,
    /// Whether its word track also serves integers that are not small.
    has_wide_words: bool,
    /// The nodes that edges have reached so far, with what is known on all of those edges.
    reached: Vec<[Option<(Block, Smalls)>; 3]>,
    track: Track,
    smalls: Smalls,
    /// The floats that are in registers, and whose words are not set.
    in_registers: FloatSet,
    is_cold: bool,
}

pub fn unit(linkage: &Linkage, index: usize) -> lir::Function {
    let unit = &linkage.module.units[index];
    let functions = unit.members.iter().map(|&id| linkage.module.program.function(id));
    let names: Vec<_> = functions.take(3).map(|function| &*function.name).collect();
    let mut lowering = Lowering::new(linkage, index, &names.join(" "), unit.params());
    lowering.dispatch(unit);
    lowering.choose_floats();
    unit.members.iter().enumerate().for_each(|(position, &id)| lowering.member(position, id));
    lowering.b.finish()
}

/// The function that the runtime calls: a [`crate::runtime::Entry`].
pub fn entry(linkage: &Linkage) -> lir::Function {
    let module = linkage.module;
    let id = module.program.entry;
    let mut lowering = Lowering::new(linkage, module.unit_of(id), "entry", 2);
    lowering.runtime = lowering.b.param(1);
    let inputs = lowering.read_buffer(0..module.program.function(id).inputs);
    // The unit may get new code, and the entry never does.
    let returned = lowering.call_through_table(id, &inputs);
    lowering.b.ret(&returned);
    lowering.b.finish()
}

impl<'a> Lowering<'a> {
    fn new(linkage: &'a Linkage, unit: usize, name: &str, params: usize) -> Lowering<'a> {
        let mut b = Builder::new(name, params, 2);
        let (start, raised) = (b.current(), b.cold_block());
        let (fuel, joined) = (b.var_with(b.param(0)), b.var());
        let joined_float = b.float_var();
        let id = linkage.module.units[unit].members[0];
        b.switch_to(raised);
        let left = b.get(fuel);
        let left = b.or(left, fuel::RAISED);
        b.ret(&[Word::FAIL.into(), left]);
        b.switch_to(start);
        Lowering {
            b,
            linkage,
            unit,
            fuel,
            joined,
            joined_float,
            registers: Vec::new(),
            saved: Vec::new(),
            runtime: Val::Imm(0),
            heads: Vec::new(),
            outputs: Vec::new(),
            raised,
            resumes_words: false,
            id,
            function: linkage.module.program.function(id),
            floats: Rc::default(),
            float_heads: Vec::new(),
            counts_on_words: false,
            has_wide_words: false,
            vars: Vec::new(),
            reached: Vec::new(),
            track: Track::Word,
            smalls: Smalls::new(),
            in_registers: 0,
            is_cold: false,
        }
    }

    fn dispatch(&mut self, unit: &Unit) {
        if unit.uses_runtime {
            self.runtime = self.b.param(1);
        }
        if unit.has_holes {
            self.start_outputs();
        }
        let first = unit.params() - unit.inputs;
        self.vars = (first..unit.params()).map(|i| self.b.var_with(self.b.param(i))).collect();
        self.heads = unit.members.iter().map(|_| self.b.block()).collect();
        self.search(self.b.param(first - 1), 0..unit.members.len());
    }

    fn search(&mut self, position: Val, among: std::ops::Range<usize>) {
        if among.len() == 1 {
            return self.b.jump(self.heads[among.start]);
        }
        let (middle, upper) = (among.start + among.len() / 2, self.b.block());
        let is_upper = self.b.compare(Cond::Ge, position, middle as i64);
        self.b.leave_if(is_upper, upper);
        self.search(position, among.start..middle);
        self.b.switch_to(upper);
        self.search(position, middle..among.end);
    }

    fn member(&mut self, position: usize, id: FuncId) {
        let function = self.linkage.module.program.function(id);
        let order = function.order();
        self.id = id;
        self.function = function;
        let float_head = self.float_heads[position].clone();
        self.floats = float_head.as_ref().map(|(_, floats)| floats.clone()).unwrap_or_default();
        self.counts_on_words = order.iter().any(|&at| {
            matches!(function.node(at), Node::Let { value, .. } if !is_inline(value))
                && form(function.node(at)).is_some()
                && self.floats.operand(at).is_none()
        });
        self.vars.resize_with(function.vars.len().max(self.vars.len()), || self.b.var());
        self.reached = vec![[None, None, None]; function.nodes.len()];
        self.track = if float_head.is_some() { Track::Float } else { Track::Word };
        self.smalls.clear();
        self.in_registers = 0;
        self.is_cold = false;
        self.b.switch_to(self.heads[position]);
        self.go(function.entry);
        if let Some((head, _)) = float_head {
            self.in_registers = self.floats.live(function.entry);
            self.b.switch_to(head);
            self.go(function.entry);
        }
        let runs = wide_runs(function);
        self.has_wide_words = self.resumes_words || !runs.is_empty();
        for at in order {
            for track in [Track::Float, Track::Word, Track::Generic] {
                let Some((block, smalls)) = self.reached[at.index()][track as usize].take() else {
                    continue;
                };
                self.track = track;
                self.smalls = smalls;
                self.in_registers = if track == Track::Float { self.floats.live(at) } else { 0 };
                self.is_cold = self.b.is_cold(block);
                self.b.switch_to(block);
                match runs.get(&at) {
                    Some(run) if self.suits(run) => self.wide_run(run),
                    _ if track == Track::Float && self.float_node(at) => {}
                    _ => self.node(at),
                }
            }
        }
    }

    fn sites(&self) -> &'a [Site] {
        &self.linkage.module.sites[self.id.index()]
    }

    /// Whether the current track takes the run to be on integers.
    fn suits(&self, run: &Run) -> bool {
        match self.track {
            Track::Float => run.steps.iter().all(|step| {
                self.floats.bit(step.var) == 0
                    && step.operands.iter().all(|a| self.floats.bit_of(a) == 0)
            }),
            Track::Word => true,
            Track::Generic => false,
        }
    }

    fn node(&mut self, id: NodeId) {
        let node = self.function.node(id);
        match node {
            Node::Let { var, value, next, .. } => {
                match value {
                    Rvalue::Copy(a) => self.copy(*var, a),
                    Rvalue::Build(shape, fields) => drop(self.build(*var, shape, fields)),
                    _ if self.track != Track::Generic && is_inline(value) => {
                        let otherwise = self.edge_on(Track::Generic, id);
                        self.small_let(*var, value, otherwise);
                    }
                    _ => {
                        let result = self.help(helpers::compute as _, id);
                        self.b.set(self.vars[var.index()], result);
                    }
                }
                self.go(*next);
            }
            Node::Branch { test: Test::Is(Type::Integer, Operand::Var(var)), yes, no, .. }
                if self.track != Track::Generic
                    && !self.has_wide_words
                    && self.type_of(&(*var).into()).is_none() =>
            {
                self.fork_on_integer(*var, *yes, *no)
            }
            Node::Branch { test, yes, no, .. } => {
                let holds = match test {
                    Test::Arithmetic(wanted, a, b)
                        if self.track != Track::Generic && may_be(a) && may_be(b) =>
                    {
                        let otherwise = self.edge_on(Track::Generic, id);
                        let [a, b] = self.small_operands([a, b], otherwise);
                        self.b.compare(small::condition(*wanted), a, b)
                    }
                    Test::Arithmetic(..) => self.help(helpers::holds as _, id),
                    Test::Order(wanted, a, b) => self.order(id, *wanted, a, b),
                    Test::Is(kind, a) => self.is(*kind, a),
                };
                if self.counts_from_the_end(test, *yes) {
                    let yes = self.rare_edge(*yes);
                    let no = self.edge(*no);
                    return self.b.branch(holds, yes, no);
                }
                self.fork(holds, *yes, *no);
            }
            Node::Unpack { value, no, .. } if self.type_of(value).is_some() => self.go(*no),
            Node::Unpack { value, shape, fields, yes, no } => {
                let no = self.edge(*no);
                self.unpack(value, shape, fields, no);
                self.go(*yes);
            }
            Node::Call { .. } => self.call(node),
            Node::Tick { counted, next } => {
                self.tick(*counted);
                self.go(*next);
            }
            Node::Return(values) => {
                let words = self.words(values);
                self.give(words);
            }
            Node::Fail => self.leave(Word::FAIL.into()),
            Node::Raise(error) => {
                let raise = Callee::Address((helpers::raise as *const ()).into());
                self.b.call::<0>(raise, &[std::ptr::from_ref(error).into()]);
                self.b.jump(self.raised);
            }
        }
    }

    fn fork(&mut self, condition: Val, yes: NodeId, no: NodeId) {
        if let Val::Imm(condition) = condition {
            return self.go(if condition != 0 { yes } else { no });
        }
        let yes = self.edge(yes);
        let no = self.edge(no);
        self.b.branch(condition, yes, no);
    }

    /// Arithmetic mostly follows, so a large integer moves to the generic track at once.
    fn fork_on_integer(&mut self, var: Var, yes: NodeId, no: NodeId) {
        let word = self.word(&var.into());
        let is_other = self.b.and(word, 1);
        let small = self.block();
        let other = self.block();
        let is_small = self.b.compare(Cond::Eq, is_other, 0);
        self.b.branch(is_small, small, other);
        self.b.switch_to(other);
        let is_large = self.is(Type::Integer, &var.into());
        let large = self.edge_on(Track::Generic, yes);
        let no = self.edge(no);
        self.b.branch(is_large, large, no);
        self.b.switch_to(small);
        self.learn_small(var);
        self.go(yes);
    }

    fn go(&mut self, next: NodeId) {
        let next = self.edge(next);
        self.b.jump(next);
    }

    fn edge(&mut self, next: NodeId) -> Block {
        self.edge_on(if self.resumes_words { Track::Word } else { self.track }, next)
    }

    /// An edge that is seldom taken. Code that only such edges reach is kept out of the way.
    fn rare_edge(&mut self, next: NodeId) -> Block {
        self.rarely_to(self.track, next)
    }

    fn rarely_to(&mut self, track: Track, next: NodeId) -> Block {
        let was_cold = std::mem::replace(&mut self.is_cold, true);
        let target = self.edge_on(track, next);
        self.is_cold = was_cold;
        target
    }

    fn edge_on(&mut self, track: Track, next: NodeId) -> Block {
        if let Some(start) = self.converting_edge(track, next) {
            return start;
        }
        let (block, smalls) = self.reached[next.index()][track as usize]
            .get_or_insert_with(|| (self.b.cold_block(), self.smalls.clone()));
        let raises = matches!(self.function.node(next), Node::Raise(_));
        if !self.is_cold && track != Track::Generic && !raises {
            self.b.warm(*block);
        }
        smalls.retain(|var| self.smalls.contains(var));
        *block
    }

    /// A block that is as often reached as the current node.
    fn block(&mut self) -> Block {
        if self.is_cold { self.b.cold_block() } else { self.b.block() }
    }

    fn word(&mut self, operand: &Operand) -> Val {
        match operand {
            Operand::Var(_) if let Some(float) = self.unboxed(operand) => self.box_float(float),
            Operand::Var(var) => self.b.get(self.vars[var.index()]),
            Operand::Const(value) => self.linkage.module.needs.symbols.constant(value).into(),
        }
    }

    fn words(&mut self, operands: &[Operand]) -> Vec<Val> {
        operands.iter().map(|operand| self.word(operand)).collect()
    }

    fn is_small(&self, operand: &Operand) -> bool {
        match operand {
            Operand::Var(var) => self.smalls.contains(var),
            Operand::Const(_) => may_be(operand),
        }
    }

    /// The type of a number, where that is known.
    fn type_of(&self, operand: &Operand) -> Option<Type> {
        if self.is_float(operand) {
            Some(Type::Float)
        } else {
            self.is_small(operand).then_some(Type::Integer)
        }
    }

    fn learn_small(&mut self, var: Var) {
        if self.smalls.len() == MAX_SMALLS {
            self.smalls.remove(0);
        }
        self.smalls.push(var);
    }

    fn copy(&mut self, var: Var, original: &Operand) {
        let word = self.word(original);
        self.b.set(self.vars[var.index()], word);
        if self.is_small(original) {
            self.learn_small(var);
        }
    }

    /// Calls a helper with a node, its one or two operands, and its site if it has one.
    fn help(&mut self, helper: *const (), id: NodeId) -> Val {
        let node = self.function.node(id);
        let site = form(node).map_or(std::ptr::null(), |_| &raw const self.sites()[id.index()]);
        let mut args = [std::ptr::from_ref(node).into(), Val::Imm(0), Val::Imm(0), site.into()];
        args[1..].iter_mut().zip(node.operands()).for_each(|(arg, of)| *arg = self.word(of));
        self.checked_call(helper, &args)
    }

    fn checked_call(&mut self, helper: *const (), args: &[Val]) -> Val {
        let result = self.call_helper(helper, args);
        self.leave_if(Cond::Eq, result, Word::FAIL, self.raised);
        result
    }

    fn leave_if(&mut self, cond: Cond, a: impl Into<Val>, b: impl Into<Val>, target: Block) {
        let condition = self.b.compare(cond, a, b);
        self.b.leave_if(condition, target);
    }

    /// Gives `usual`, unless the condition holds: then it does some work for another word.
    fn rarely(&mut self, condition: Val, usual: Val, work: impl FnOnce(&mut Self) -> Val) -> Val {
        let (rare, join) = (self.b.cold_block(), self.block());
        self.b.set(self.joined, usual);
        self.b.branch(condition, rare, join);
        self.b.switch_to(rare);
        let unusual = work(self);
        self.b.set(self.joined, unusual);
        self.b.jump(join);
        self.b.switch_to(join);
        self.b.get(self.joined)
    }
}

impl From<Word> for Val {
    fn from(word: Word) -> Val {
        Val::Imm(word.0)
    }
}

//! Writes a function one instruction at a time.

use super::{Block, Body, Callee, Checked, Cond, Count, Exit, FloatOp, Function, Inst, Op};
use super::{Temp, Val, Var};
use smallvec::SmallVec;

pub struct Builder {
    function: Function,
    current: Block,
}

macro_rules! shorthands {
    ($($name:ident $op:ident),*) => {$(
        pub fn $name(&mut self, a: impl Into<Val>, b: impl Into<Val>) -> Val {
            self.op(Op::$op, a, b)
        }
    )*};
}

impl Builder {
    /// Starts in the entry block.
    pub fn new(name: impl Into<String>, params: usize, results: usize) -> Builder {
        let (name, temps, blocks) = (name.into(), params as u32, vec![Body::default()]);
        let function = Function {
            name,
            params,
            results,
            temps,
            vars: 0,
            float_vars: Vec::new(),
            frame_vars: Vec::new(),
            blocks,
        };
        Builder { function, current: Block(0) }
    }

    pub fn finish(self) -> Function {
        self.function
    }

    pub fn param(&self, index: usize) -> Val {
        assert!(index < self.function.params);
        Val::Temp(Temp(index as u32))
    }

    fn temp(&mut self) -> Temp {
        self.function.temps += 1;
        Temp(self.function.temps - 1)
    }

    fn body(&mut self) -> &mut Body {
        let body = &mut self.function.blocks[self.current.0 as usize];
        debug_assert!(body.exit.is_none(), "the block has ended");
        body
    }

    fn define(&mut self, inst: impl FnOnce(Temp) -> Inst) -> Val {
        let result = self.temp();
        self.body().insts.push(inst(result));
        Val::Temp(result)
    }

    pub fn op(&mut self, op: Op, a: impl Into<Val>, b: impl Into<Val>) -> Val {
        let (a, b) = (a.into(), b.into());
        match (op, a, b) {
            (
                Op::Add | Op::Sub | Op::Or | Op::Xor | Op::Shl | Op::Shr | Op::Sar,
                _,
                Val::Imm(0),
            )
            | (Op::Mul, _, Val::Imm(1))
            | (Op::And, _, Val::Imm(-1)) => a,
            (Op::Add | Op::Or | Op::Xor, Val::Imm(0), _) => b,
            (Op::Add, Val::Imm(a), Val::Imm(b)) => Val::Imm(a.wrapping_add(b)),
            (Op::Shl, Val::Imm(a), Val::Imm(b)) => Val::Imm(a.wrapping_shl(b as u32)),
            (Op::Sar, Val::Imm(a), Val::Imm(b)) => Val::Imm(a.wrapping_shr(b as u32)),
            _ => self.define(|result| Inst::Op(result, op, a, b)),
        }
    }

    shorthands!(add Add, sub Sub, mul Mul, and And, or Or, xor Xor, shl Shl, shr Shr, sar Sar);

    pub fn float(&mut self, op: FloatOp, a: Val, b: impl Into<Val>) -> Val {
        self.define(|result| Inst::Float(result, op, a, b.into()))
    }

    /// The wrapped result, and the flag.
    pub fn checked(&mut self, op: Checked, a: impl Into<Val>, b: impl Into<Val>) -> (Val, Val) {
        let (overflowed, a, b) = (self.temp(), a.into(), b.into());
        let result = self.define(|result| Inst::Checked { result, overflowed, op, a, b });
        (result, Val::Temp(overflowed))
    }

    pub fn count(&mut self, count: Count, a: Val) -> Val {
        self.define(|result| Inst::Count(result, count, a))
    }

    pub fn compare(&mut self, cond: Cond, a: impl Into<Val>, b: impl Into<Val>) -> Val {
        self.define(|result| Inst::Compare(result, cond, a.into(), b.into()))
    }

    pub fn select(&mut self, condition: Val, yes: impl Into<Val>, no: impl Into<Val>) -> Val {
        self.define(|result| Inst::Select { result, condition, yes: yes.into(), no: no.into() })
    }

    /// Here and in `store`, the offset is in bytes and the word is aligned.
    pub fn load(&mut self, address: impl Into<Val>, offset: i32) -> Val {
        self.define(|result| Inst::Load { result, address: address.into(), offset })
    }

    pub fn acquire(&mut self, address: impl Into<Val>) -> Val {
        self.define(|result| Inst::Acquire { result, address: address.into() })
    }

    pub fn store(&mut self, address: impl Into<Val>, offset: i32, value: impl Into<Val>) {
        let (address, value) = (address.into(), value.into());
        self.body().insts.push(Inst::Store { address, offset, value });
    }

    pub fn stack_pointer(&mut self) -> Val {
        self.define(Inst::StackPointer)
    }

    /// A variable, to be set on every route before it is read.
    pub fn var(&mut self) -> Var {
        self.function.vars += 1;
        Var(self.function.vars - 1)
    }

    /// A variable that holds the bits of floats.
    pub fn float_var(&mut self) -> Var {
        let var = self.var();
        self.function.float_vars.push(var);
        var
    }

    /// A variable that takes no register.
    pub fn frame_var(&mut self) -> Var {
        let var = self.var();
        self.function.frame_vars.push(var);
        var
    }

    pub fn var_with(&mut self, value: impl Into<Val>) -> Var {
        let var = self.var();
        self.set(var, value);
        var
    }

    pub fn get(&mut self, var: Var) -> Val {
        self.define(|result| Inst::Get(result, var))
    }

    pub fn set(&mut self, var: Var, value: impl Into<Val>) {
        self.body().insts.push(Inst::Set(var, value.into()));
    }

    /// Calls a function that returns `N` words, at most two.
    pub fn call<const N: usize>(&mut self, callee: Callee, args: &[Val]) -> [Val; N] {
        let temps: [Temp; N] = std::array::from_fn(|_| self.temp());
        let results = SmallVec::from_slice(&temps);
        self.body().insts.push(Inst::Call { results, callee, args: args.to_vec() });
        temps.map(Val::Temp)
    }

    pub fn block(&mut self) -> Block {
        self.function.blocks.push(Body::default());
        Block(self.function.blocks.len() as u32 - 1)
    }

    /// A block that is rarely reached, and so is kept out of the way.
    pub fn cold_block(&mut self) -> Block {
        self.function.blocks.push(Body { cold: true, ..Body::default() });
        Block(self.function.blocks.len() as u32 - 1)
    }

    /// Says that a block is not rare after all.
    pub fn warm(&mut self, block: Block) {
        self.function.blocks[block.0 as usize].cold = false;
    }

    pub fn is_cold(&self, block: Block) -> bool {
        self.function.blocks[block.0 as usize].cold
    }

    pub fn current(&self) -> Block {
        self.current
    }

    /// Goes on at the end of a block that has no exit yet.
    pub fn switch_to(&mut self, block: Block) {
        self.current = block;
    }

    pub fn jump(&mut self, target: Block) {
        self.body().exit = Some(Exit::Jump(target));
    }

    pub fn branch(&mut self, condition: Val, yes: Block, no: Block) {
        self.body().exit = Some(Exit::Branch { condition, yes, no });
    }

    pub fn switch(&mut self, index: Val, targets: Vec<Block>) {
        self.body().exit = Some(Exit::Switch { index, targets });
    }

    /// Leaves for `target` if the condition holds, and otherwise goes on in a new block.
    pub fn leave_if(&mut self, condition: Val, target: Block) {
        let next = if self.body().cold { self.cold_block() } else { self.block() };
        self.branch(condition, target, next);
        self.switch_to(next);
    }

    pub fn ret(&mut self, values: &[Val]) {
        assert_eq!(values.len(), self.function.results);
        self.body().exit = Some(Exit::Return(SmallVec::from_slice(values)));
    }
}

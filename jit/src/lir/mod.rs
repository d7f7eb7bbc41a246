//! The low-level form that both back ends translate: functions over 64-bit words, with the C ABI.

mod builder;
mod pair;

pub use builder::Builder;
pub use pair::Pair;

use smallvec::SmallVec;

/// A constant, or the result of an instruction that dominates every use of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Val {
    Imm(i64),
    Temp(Temp),
}

/// The parameters are the first temporaries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Temp(pub u32);

/// A mutable variable, for values that meet at a join or go round a loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Var(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block(pub u32);

/// All wrap. Shifts take their count modulo 64. A division must not overflow or divide by zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Add,
    Sub,
    Mul,
    /// The upper word of the unsigned product.
    MulHigh,
    SignedMulHigh,
    SignedDiv,
    SignedRem,
    UnsignedDiv,
    UnsignedRem,
    And,
    Or,
    Xor,
    Shl,
    /// Shifts zeros in.
    Shr,
    /// Shifts the sign in.
    Sar,
}

/// IEEE operations on words that are the bits of floats. Those with one operand ignore the second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FloatOp {
    Add,
    Sub,
    Mul,
    Div,
    Neg,
    Abs,
    Sqrt,
    /// The nearest float to a signed word.
    FromInteger,
    /// Rounds toward zero. The result must fit a signed word.
    ToInteger,
    /// This and the next three give a flag. Of a NaN, only `Ne` holds.
    Lt,
    Le,
    Eq,
    Ne,
}

/// Operations that also say whether they overflowed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Checked {
    Add,
    Sub,
    Mul,
    /// Unsigned: the flag is the carry.
    Carry,
}

/// Counts of bits. Zero has 64 leading and 64 trailing zeros.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Count {
    LeadingZeros,
    TrailingZeros,
    Ones,
}

/// `Lt` to `Ge` are signed, and the last four unsigned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cond {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    Below,
    BelowEq,
    Above,
    AboveEq,
}

#[derive(Clone, Copy, Debug)]
pub enum Callee {
    /// A function of the same batch, by position.
    Local(usize),
    Address(Val),
}

/// A flag is the word 0 or 1, and a condition is any word, true unless zero.
#[derive(Clone, Debug)]
pub enum Inst {
    Op(Temp, Op, Val, Val),
    Float(Temp, FloatOp, Val, Val),
    Checked {
        result: Temp,
        overflowed: Temp,
        op: Checked,
        a: Val,
        b: Val,
    },
    Count(Temp, Count, Val),
    Compare(Temp, Cond, Val, Val),
    Select {
        result: Temp,
        condition: Val,
        yes: Val,
        no: Val,
    },
    Load {
        result: Temp,
        address: Val,
        offset: i32,
    },
    /// An atomic load, of a word that another thread may store.
    Acquire {
        result: Temp,
        address: Val,
    },
    Store {
        address: Val,
        offset: i32,
        value: Val,
    },
    Get(Temp, Var),
    Set(Var, Val),
    StackPointer(Temp),
    Call {
        results: SmallVec<[Temp; 2]>,
        callee: Callee,
        args: Vec<Val>,
    },
}

#[derive(Clone, Debug)]
pub enum Exit {
    Jump(Block),
    Branch {
        condition: Val,
        yes: Block,
        no: Block,
    },
    /// The index is that of a target.
    Switch {
        index: Val,
        targets: Vec<Block>,
    },
    Return(SmallVec<[Val; 2]>),
}

#[derive(Clone, Debug, Default)]
pub struct Body {
    pub insts: Vec<Inst>,
    /// Only a block that nothing reaches may be left without one.
    pub exit: Option<Exit>,
    pub cold: bool,
}

#[derive(Clone, Debug)]
pub struct Function {
    /// For listings; it need not be unique.
    pub name: String,
    pub params: usize,
    /// At most two, returned as a `#[repr(C)]` pair of words is.
    pub results: usize,
    pub temps: u32,
    pub vars: u32,
    /// The variables that are best kept in float registers.
    pub float_vars: Vec<Var>,
    /// Those that are best kept in the frame.
    pub frame_vars: Vec<Var>,
    /// The first is the entry, and nothing jumps to it.
    pub blocks: Vec<Body>,
}

impl Function {
    /// The reachable blocks with their exits, each after those that dominate it, and the `yes`
    /// side of a branch before the `no` side.
    pub fn layout(&self) -> Vec<(Block, &Body, &Exit)> {
        let mut seen = vec![false; self.blocks.len()];
        let (mut order, mut pending) = (Vec::new(), vec![(Block(0), false)]);
        while let Some((block, finished)) = pending.pop() {
            let body = &self.blocks[block.0 as usize];
            let exit = body.exit.as_ref().expect("a reachable block has an exit");
            if finished {
                order.push((block, body, exit));
            } else if !std::mem::replace(&mut seen[block.0 as usize], true) {
                pending.push((block, true));
                match *exit {
                    Exit::Jump(next) => pending.push((next, false)),
                    Exit::Branch { yes, no, .. } => pending.extend([(yes, false), (no, false)]),
                    Exit::Switch { ref targets, .. } => {
                        pending.extend(targets.iter().map(|&target| (target, false)))
                    }
                    Exit::Return(_) => {}
                }
            }
        }
        order.reverse();
        order
    }
}

impl From<i64> for Val {
    fn from(word: i64) -> Val {
        Val::Imm(word)
    }
}

impl From<i32> for Val {
    fn from(word: i32) -> Val {
        Val::Imm(word.into())
    }
}

impl From<u64> for Val {
    fn from(word: u64) -> Val {
        Val::Imm(word as i64)
    }
}

impl<T> From<*const T> for Val {
    fn from(pointer: *const T) -> Val {
        Val::Imm(pointer.expose_provenance() as i64)
    }
}

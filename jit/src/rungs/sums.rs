//! Sums of products of words: checked, wrapping, or modulo a fixed number without a division.

use crate::lir::{Block, Builder, Checked, Cond, Function, Op, Val, Var};
use rru_unfold::rung::Arithmetic;

#[derive(Clone, Copy)]
pub struct Coefficient {
    pub word: Val,
    /// Under a modulus, as [`rru_unfold::rung::companion`] gives it.
    pub companion: Val,
}

/// A function that gives 1 where it ends, and 0 where it declines, as on overflow.
pub struct Sums {
    pub builder: Builder,
    pub arithmetic: Arithmetic,
    modulus: Val,
    declined: Block,
    /// Whether any checked operation has overflowed since the last [`Sums::check`].
    overflowed: Val,
}

impl Sums {
    pub fn new(mut builder: Builder) -> Sums {
        Sums {
            declined: builder.cold_block(),
            builder,
            arithmetic: Arithmetic::Checked,
            modulus: 0.into(),
            overflowed: 0.into(),
        }
    }

    /// Sets the arithmetic of what follows. The modulus matters only if that is modular.
    pub fn compute_in(&mut self, arithmetic: Arithmetic, modulus: Val) {
        self.arithmetic = arithmetic;
        self.modulus = modulus;
    }

    pub fn finish(mut self) -> Function {
        assert_eq!(self.overflowed, Val::Imm(0), "an overflow is not checked");
        self.builder.ret(&[1.into()]);
        self.builder.switch_to(self.declined);
        self.builder.ret(&[0.into()]);
        self.builder.finish()
    }

    pub fn require(&mut self, cond: Cond, a: Val, b: impl Into<Val>) {
        let holds = self.builder.compare(cond, a, b);
        let next = self.builder.block();
        self.builder.branch(holds, next, self.declined);
        self.builder.switch_to(next);
    }

    /// Runs `step` on some words, at least once, and then for as long as the condition that it
    /// gives holds.
    pub fn repeat(
        &mut self,
        words: Vec<Val>,
        step: impl FnOnce(&mut Sums, Vec<Val>) -> (Vec<Val>, Val),
    ) -> Vec<Val> {
        self.check();
        let builder = &mut self.builder;
        let vars: Vec<Var> = words.into_iter().map(|word| builder.var_with(word)).collect();
        let body = builder.block();
        let done = builder.block();
        builder.jump(body);
        builder.switch_to(body);
        let words = vars.iter().map(|&var| builder.get(var)).collect();
        let (words, again) = step(self, words);
        self.check();
        let builder = &mut self.builder;
        vars.iter().zip(&words).for_each(|(&var, &word)| builder.set(var, word));
        builder.branch(again, body, done);
        builder.switch_to(done);
        words
    }

    /// Not under a modulus, which needs a companion.
    pub fn times(&mut self, a: Val, b: Val) -> Val {
        self.product(a, Coefficient { word: b, companion: 0.into() })
    }

    pub fn product(&mut self, word: Val, by: Coefficient) -> Val {
        match self.arithmetic {
            _ if by.word == Val::Imm(1) => word,
            _ if word == Val::Imm(1) => by.word,
            _ if word == Val::Imm(0) || by.word == Val::Imm(0) => 0.into(),
            Arithmetic::Checked => self.checked(Checked::Mul, word, by.word),
            Arithmetic::Modular => {
                // The quotient is right or one too small, so the remainder is below twice the
                // modulus, and its low word is all of it.
                let quotient = self.builder.op(Op::MulHigh, word, by.companion);
                let whole = self.builder.mul(word, by.word);
                let excess = self.builder.mul(quotient, self.modulus);
                let remainder = self.builder.sub(whole, excess);
                self.reduced(remainder)
            }
            _ => self.builder.mul(word, by.word),
        }
    }

    pub fn add(&mut self, a: Val, b: Val) -> Val {
        match self.arithmetic {
            _ if a == Val::Imm(0) => b,
            _ if b == Val::Imm(0) => a,
            Arithmetic::Checked => self.checked(Checked::Add, a, b),
            Arithmetic::Modular => {
                let sum = self.builder.add(a, b);
                self.reduced(sum)
            }
            _ => self.builder.add(a, b),
        }
    }

    fn checked(&mut self, op: Checked, a: Val, b: Val) -> Val {
        let (result, overflowed) = self.builder.checked(op, a, b);
        self.overflowed = self.builder.or(self.overflowed, overflowed);
        result
    }

    /// Declines after an overflow. One branch for many operations is much quicker to compile.
    pub fn check(&mut self) {
        let overflowed = std::mem::replace(&mut self.overflowed, 0.into());
        if overflowed != Val::Imm(0) {
            self.builder.leave_if(overflowed, self.declined);
        }
    }

    /// For a word below twice the modulus.
    fn reduced(&mut self, word: Val) -> Val {
        let is_below = self.builder.compare(Cond::Below, word, self.modulus);
        let less = self.builder.sub(word, self.modulus);
        self.builder.select(is_below, word, less)
    }
}

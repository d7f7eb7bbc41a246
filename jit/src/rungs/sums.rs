//! Sums of products of words: checked, wrapping, or modulo a fixed number without a division.

use crate::lir::{Block, Builder, Checked, Cond, Function, Op, Val, Var};
use rru_unfold::domain::Arithmetic;

#[derive(Clone, Copy)]
pub struct Coefficient {
    word: Val,
    companion: Val,
}

/// A function that gives 1 where it ends, and 0 where it declines, as on overflow.
pub struct Sums {
    pub builder: Builder,
    pub arithmetic: Arithmetic,
    declined: Block,
    /// Whether any checked operation has overflowed since the last [`Sums::check`].
    overflowed: Val,
}

/// Shoup's companion of a coefficient, `word * 2^64 / modulus`. The upper half of its product with
/// a word is the quotient of the coefficient's product, or one less.
pub fn companion(word: i64, arithmetic: Arithmetic) -> i64 {
    match arithmetic {
        Arithmetic::Modulo(modulus) => (((word as u128) << 64) / u128::from(modulus)) as i64,
        _ => 0,
    }
}

impl Coefficient {
    pub fn immediate(word: i64, arithmetic: Arithmetic) -> Coefficient {
        Coefficient { word: word.into(), companion: companion(word, arithmetic).into() }
    }
}

impl Sums {
    pub fn new(mut builder: Builder, arithmetic: Arithmetic) -> Sums {
        Sums { declined: builder.cold_block(), builder, arithmetic, overflowed: 0.into() }
    }

    pub fn finish(mut self) -> Function {
        assert_eq!(self.overflowed, Val::Imm(0), "an overflow is not checked");
        self.builder.ret(&[1.into()]);
        self.builder.switch_to(self.declined);
        self.builder.ret(&[0.into()]);
        self.builder.finish()
    }

    pub fn require(&mut self, cond: Cond, a: Val, b: impl Into<Val>) {
        let (holds, next) = (self.builder.compare(cond, a, b), self.builder.block());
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
        let (body, done) = (builder.block(), builder.block());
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

    /// Under a modulus, its companion follows it.
    pub fn coefficient(&mut self, address: Val, offset: i32) -> Coefficient {
        let companion = match self.arithmetic {
            Arithmetic::Modulo(_) => self.builder.load(address, offset + 8),
            _ => 0.into(),
        };
        Coefficient { word: self.builder.load(address, offset), companion }
    }

    /// Not under a modulus, which needs a companion.
    pub fn times(&mut self, a: Val, b: Val) -> Val {
        self.product(a, Coefficient { word: b, companion: 0.into() })
    }

    pub fn sum(&mut self, terms: Vec<(Val, Coefficient)>) -> Val {
        // The last columns change least, so adding them first shortens the chain between rungs.
        let products: Vec<Val> =
            terms.into_iter().rev().map(|(word, by)| self.product(word, by)).collect();
        products.into_iter().reduce(|sum, product| self.add(sum, product)).unwrap_or(0.into())
    }

    fn product(&mut self, word: Val, by: Coefficient) -> Val {
        match self.arithmetic {
            _ if by.word == Val::Imm(1) => word,
            _ if word == Val::Imm(1) => by.word,
            _ if word == Val::Imm(0) => word,
            Arithmetic::Exact => self.checked(Checked::Mul, word, by.word),
            Arithmetic::Wrapping(_) => self.builder.mul(word, by.word),
            Arithmetic::Modulo(modulus) => {
                let quotient = self.builder.op(Op::MulHigh, word, by.companion);
                let (whole, excess) =
                    (self.builder.mul(word, by.word), self.builder.mul(quotient, modulus));
                let remainder = self.builder.sub(whole, excess);
                self.reduced(remainder, modulus)
            }
        }
    }

    fn add(&mut self, a: Val, b: Val) -> Val {
        match self.arithmetic {
            _ if b == Val::Imm(0) => a,
            Arithmetic::Exact => self.checked(Checked::Add, a, b),
            Arithmetic::Wrapping(_) => self.builder.add(a, b),
            Arithmetic::Modulo(modulus) => {
                let sum = self.builder.add(a, b);
                self.reduced(sum, modulus)
            }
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
    fn reduced(&mut self, word: Val, modulus: u64) -> Val {
        let (is_below, less) =
            (self.builder.compare(Cond::Below, word, modulus), self.builder.sub(word, modulus));
        self.builder.select(is_below, word, less)
    }
}

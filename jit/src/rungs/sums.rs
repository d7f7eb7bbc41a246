//! Sums of products of words: checked, wrapping, or modulo a fixed number without a division.

use crate::lir::{Block, Builder, Checked, Cond, Function, Op, Val};
use rru_ir::domain::Arithmetic;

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

    pub fn load(builder: &mut Builder, address: Val, offset: i32) -> Coefficient {
        Coefficient {
            word: builder.load(address, offset),
            companion: builder.load(address, offset + 8),
        }
    }
}

impl Sums {
    pub fn new(mut builder: Builder, arithmetic: Arithmetic) -> Sums {
        Sums { declined: builder.cold_block(), builder, arithmetic }
    }

    pub fn finish(mut self) -> Function {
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
        self.builder.leave_if(overflowed, self.declined);
        result
    }

    /// For a word below twice the modulus.
    fn reduced(&mut self, word: Val, modulus: u64) -> Val {
        let (is_below, less) =
            (self.builder.compare(Cond::Below, word, modulus), self.builder.sub(word, modulus));
        self.builder.select(is_below, word, less)
    }
}

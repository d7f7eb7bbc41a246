//! Integers of two words.

use super::{Builder, Checked, Cond, Op, Val};

/// Two's complement. Its arithmetic wraps.
#[derive(Clone, Copy)]
pub struct Pair {
    pub low: Val,
    pub high: Val,
}

impl Pair {
    pub fn constant(constant: i128) -> Pair {
        Pair { low: (constant as i64).into(), high: ((constant >> 64) as i64).into() }
    }

    pub fn unsigned(low: Val) -> Pair {
        Pair { low, high: 0.into() }
    }

    pub fn plus(self, builder: &mut Builder, other: Pair) -> Pair {
        let (low, carry) = builder.checked(Checked::Carry, self.low, other.low);
        let high = builder.add(self.high, other.high);
        Pair { low, high: builder.add(high, carry) }
    }

    pub fn minus(self, builder: &mut Builder, other: Pair) -> Pair {
        let borrow = builder.compare(Cond::Below, self.low, other.low);
        let high = builder.sub(self.high, other.high);
        Pair { low: builder.sub(self.low, other.low), high: builder.sub(high, borrow) }
    }

    pub fn negated(self, builder: &mut Builder) -> Pair {
        let borrow = builder.compare(Cond::Ne, self.low, 0);
        let high = builder.sub(0, self.high);
        Pair { low: builder.sub(0, self.low), high: builder.sub(high, borrow) }
    }

    /// By an unsigned word.
    pub fn times(self, builder: &mut Builder, factor: Val) -> Pair {
        if factor == Val::Imm(1) {
            return self;
        } else if (self.low, self.high) == (Val::Imm(-1), Val::Imm(-1)) {
            return Pair::unsigned(factor).negated(builder);
        }
        let carry = builder.op(Op::MulHigh, self.low, factor);
        let high = builder.mul(self.high, factor);
        Pair { low: builder.mul(self.low, factor), high: builder.add(high, carry) }
    }
}

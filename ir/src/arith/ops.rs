//! The operations and the comparisons.

use std::cmp::Ordering;

/// Defines an enum of operations, and the list of them.
macro_rules! operations {
    ($(#[$about:meta])* $enum:ident { $($(#[$doc:meta])* $op:ident,)* }) => {
        $(#[$about])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $enum {
            $($(#[$doc])* $op,)*
        }

        impl $enum {
            /// In order of discriminant.
            pub const ALL: &[$enum] = &[$($enum::$op,)*];
        }
    };
}

operations!(
    /// An operation on one number.
    UnaryOp {
        /// Leaves a number as it is.
        Eval,
        Neg,
        Abs,
        Sign,
        /// `-1 - x`, on integers.
        Not,
        /// This and the next three give an integer. A half rounds away from zero.
        Truncate,
        Floor,
        Ceiling,
        Round,
        /// This and the next give a number of their operand's type.
        IntegerPart,
        FractionalPart,
        /// This and the next five take only integers.
        Succ,
        /// The place of the highest bit of a positive integer.
        Msb,
        /// The place of the lowest bit of a positive integer.
        Lsb,
        Popcount,
        Numerator,
        Denominator,
        /// This and all that follow give a float.
        Float,
        Sqrt,
        Exp,
        Log,
        Log2,
        Log10,
        Sin,
        Cos,
        Tan,
        Cot,
        Asin,
        Acos,
        Atan,
        Acot,
        Sinh,
        Cosh,
        Tanh,
        Asinh,
        Acosh,
        Atanh,
        Acoth,
        Erf,
        Erfc,
        Lgamma,
    }
);

operations!(
    /// An operation on two numbers.
    BinaryOp {
        /// This and the next three give a float if an operand is one.
        Add,
        Sub,
        Mul,
        /// Of two integers, only an exact quotient is defined.
        Divide,
        /// Rounds toward zero. This and all up to `CopySign` take only integers.
        Quot,
        /// The remainder of `Quot`.
        Rem,
        /// Rounds down.
        Div,
        /// The remainder of `Div`.
        Mod,
        Min,
        Max,
        And,
        Or,
        Xor,
        /// The right operand of this and the next two is not negative.
        Shl,
        Shr,
        Pow,
        Gcd,
        Lcm,
        /// Neither operand is negative.
        GetBit,
        CopySign,
        /// This and all that follow give a float.
        Atan2,
        /// The base comes first.
        Log,
        NextToward,
    }
);

operations!(
    /// A comparison of two numbers, or of any two values in their total order.
    Comparison {
        Lt,
        Le,
        Gt,
        Ge,
        Eq,
        Ne,
    }
);

impl Comparison {
    #[inline]
    pub fn holds(self, ordering: Ordering) -> bool {
        match self {
            Comparison::Lt => ordering.is_lt(),
            Comparison::Le => ordering.is_le(),
            Comparison::Gt => ordering.is_gt(),
            Comparison::Ge => ordering.is_ge(),
            Comparison::Eq => ordering.is_eq(),
            Comparison::Ne => ordering.is_ne(),
        }
    }
}

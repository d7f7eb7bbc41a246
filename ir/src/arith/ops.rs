//! The evaluable functions and the comparisons, with their names.

use std::cmp::Ordering;

/// Defines an enum of operations, each with its Prolog name and any aliases.
macro_rules! operations {
    ($enum:ident { $($(#[$doc:meta])* $op:ident = $name:literal $(| $alias:literal)*,)* }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $enum {
            $($(#[$doc])* $op,)*
        }

        impl $enum {
            /// In order of discriminant.
            pub const ALL: &[$enum] = &[$($enum::$op,)*];

            pub fn from_name(name: &str) -> Option<$enum> {
                match name {
                    $($name $(| $alias)* => Some($enum::$op),)*
                    _ => None,
                }
            }

            pub fn name(self) -> &'static str {
                match self {
                    $($enum::$op => $name,)*
                }
            }
        }
    };
}

operations!(UnaryOp {
    /// `X is Y`: evaluates the operand, and leaves a number as it is.
    Eval = "+" | "eval",
    Neg = "-",
    Abs = "abs",
    Sign = "sign",
    Not = "\\",
    /// This and the next four leave an integer as it is.
    Truncate = "truncate" | "trunc",
    Floor = "floor",
    Ceiling = "ceiling" | "ceil",
    Round = "round" | "integer",
    IntegerPart = "float_integer_part",
    FractionalPart = "float_fractional_part",
    Succ = "succ",
    Msb = "msb",
    Lsb = "lsb",
    Popcount = "popcount",
    Numerator = "numerator",
    Denominator = "denominator",
    /// This and all that follow give a float.
    Float = "float",
    Sqrt = "sqrt",
    Exp = "exp",
    Log = "log",
    Log2 = "log2",
    Log10 = "log10",
    Sin = "sin",
    Cos = "cos",
    Tan = "tan",
    Cot = "cot",
    Asin = "asin",
    Acos = "acos",
    Atan = "atan",
    Acot = "acot",
    Sinh = "sinh",
    Cosh = "cosh",
    Tanh = "tanh",
    Asinh = "asinh",
    Acosh = "acosh",
    Atanh = "atanh",
    Acoth = "acoth",
    Erf = "erf",
    Erfc = "erfc",
    Lgamma = "lgamma",
});

operations!(BinaryOp {
    Add = "+" | "plus",
    Sub = "-",
    Mul = "*",
    /// An integer if both operands are and it is exact, and otherwise a float.
    Divide = "/",
    /// Rounds toward zero.
    Quot = "//",
    Rem = "rem",
    /// Rounds down.
    Div = "div",
    Mod = "mod",
    Min = "min",
    Max = "max",
    And = "/\\",
    Or = "\\/",
    Xor = "xor",
    /// A negative count shifts the other way, here and in `Shr`.
    Shl = "<<",
    Shr = ">>",
    /// On integers it gives an integer, unless the exponent is negative and the base is not 1 or -1.
    Pow = "^" | "**",
    Gcd = "gcd",
    Lcm = "lcm",
    GetBit = "getbit",
    CopySign = "copysign",
    /// This and all that follow give a float.
    Atan2 = "atan2" | "atan",
    Log = "log",
    NextToward = "nexttoward",
});

operations!(Comparison {
    Lt = "<",
    Le = "=<",
    Gt = ">",
    Ge = ">=",
    Eq = "=:=",
    Ne = "=\\=",
});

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

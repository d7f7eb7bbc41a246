//! What Prolog calls the IR's operations.

use rru_ir::arith::{BinaryOp, Comparison, UnaryOp};

pub trait Named: Sized {
    fn from_name(name: &str) -> Option<Self>;

    /// The first of its names.
    fn name(self) -> &'static str;
}

macro_rules! names {
    ($enum:ident { $($op:ident = $name:literal $(| $alias:literal)*,)* }) => {
        impl Named for $enum {
            fn from_name(name: &str) -> Option<$enum> {
                match name {
                    $($name $(| $alias)* => Some($enum::$op),)*
                    _ => None,
                }
            }

            fn name(self) -> &'static str {
                match self {
                    $($enum::$op => $name,)*
                }
            }
        }
    };
}

names!(UnaryOp {
    Eval = "+" | "eval",
    Neg = "-",
    Abs = "abs",
    Sign = "sign",
    Not = "\\",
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

names!(BinaryOp {
    Add = "+" | "plus",
    Sub = "-",
    Mul = "*",
    Divide = "/",
    Quot = "//",
    Rem = "rem",
    Div = "div",
    Mod = "mod",
    Min = "min",
    Max = "max",
    And = "/\\",
    Or = "\\/",
    Xor = "xor",
    Shl = "<<",
    Shr = ">>",
    Pow = "^" | "**",
    Gcd = "gcd",
    Lcm = "lcm",
    GetBit = "getbit",
    CopySign = "copysign",
    Atan2 = "atan2" | "atan",
    Log = "log",
    NextToward = "nexttoward",
});

names!(Comparison {
    Lt = "<",
    Le = "=<",
    Gt = ">",
    Ge = ">=",
    Eq = "=:=",
    Ne = "=\\=",
});

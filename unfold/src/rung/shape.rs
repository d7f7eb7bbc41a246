//! The programs that rungs run.

/// [`Op::LookUp`] takes the bits of a word this many at a time.
pub const GROUP_BITS: usize = 4;

/// A program that makes a new vector from an old one of the same size. The new one starts as zeros,
/// and each operation adds to it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Shape {
    pub size: usize,
    pub ops: Vec<Op>,
}

/// Below, `c` is the rung's coefficients.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// `new[row] += old[column]`
    Add { row: usize, column: usize },
    /// `new[row] += c[coefficient] * old[column]`
    MultiplyAdd { row: usize, column: usize, coefficient: usize },
    /// `new[row] += c[first + j] * old[j]` for every j. Its code is a loop, so it stays small.
    Dot { row: usize, first: usize },
    /// `new[j] ^= c[first + j]` for every j. This and the next are only for words that wrap.
    Xor { first: usize },
    /// For each of the lowest so many groups of bits of `old[column]`, the table at `c[first]` has a
    /// vector for each value of the group. The vectors that the groups pick are xored into `new`.
    LookUp { column: usize, groups: usize, first: usize },
}

/// What a shape computes on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    /// Signed words. At an overflow the rung declines.
    Checked,
    /// Words modulo 2^64.
    Wrapping,
    /// Words below a modulus, which is below 2^63. The coefficients are followed by their
    /// [`companion`]s.
    Modular,
    /// Integers of any size.
    Integers,
    /// Integers below a modulus of any size.
    Residues,
}

/// Shoup's companion of a coefficient, `word * 2^64 / modulus`. The upper half of its product with
/// a word is the quotient of the coefficient's product, or one less, so a rung needs no division.
pub fn companion(word: i64, modulus: u64) -> i64 {
    (((word as u128) << 64) / u128::from(modulus)) as i64
}

impl Shape {
    /// The number of coefficients that the program may read, companions aside.
    pub fn coefficients(&self) -> usize {
        let end = |op: &Op| match *op {
            Op::Add { .. } => 0,
            Op::MultiplyAdd { coefficient, .. } => coefficient + 1,
            Op::Dot { first, .. } | Op::Xor { first } => first + self.size,
            Op::LookUp { groups, first, .. } => first + (groups << GROUP_BITS) * self.size,
        };
        self.ops.iter().map(end).max().unwrap_or(0)
    }

    /// The number of terms that one application adds up.
    pub fn terms(&self) -> usize {
        let terms = |op: &Op| match *op {
            Op::Add { .. } | Op::MultiplyAdd { .. } => 1,
            Op::Dot { .. } | Op::Xor { .. } => self.size,
            Op::LookUp { groups, .. } => groups * self.size,
        };
        self.ops.iter().map(terms).sum()
    }

    /// Whether every operation stays within the vectors, and suits the arithmetic.
    pub fn is_valid(&self, arithmetic: Arithmetic) -> bool {
        let wraps = arithmetic == Arithmetic::Wrapping;
        self.ops.iter().all(|op| match *op {
            Op::Add { row, column } | Op::MultiplyAdd { row, column, .. } => {
                row < self.size && column < self.size
            }
            Op::Dot { row, .. } => row < self.size,
            Op::Xor { .. } => wraps,
            Op::LookUp { column, groups, .. } => {
                wraps && column < self.size && (1..=64 / GROUP_BITS).contains(&groups)
            }
        })
    }
}

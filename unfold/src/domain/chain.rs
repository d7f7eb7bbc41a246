//! A long product of small matrices, multiplied in a balanced tree: binary splitting.
//!
//! `((1*2)*(3*4)) * ((5*6)*(7*8))` multiplies numbers of like size, which large-number algorithms
//! do in nearly linear time. One factor after another takes quadratic time.

use crate::parallel;
use rru_ir::bignum;
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;

/// A product holds about this many times the size of its result, scratch space aside.
const PRODUCT_PEAK: f64 = 4.0;
/// Products of more bits than this poll the limits.
pub const POLLED_BITS: u64 = 1 << 16;

/// Row after row.
type Dense = Vec<Int>;

/// A vector, and square matrices that are still to be applied to it in turn.
pub struct Chain<'a> {
    vector: Vec<Int>,
    gathered: Vec<Dense>,
    gathered_bits: u64,
    /// The product of the latest matrices, while it fits in words, and room to make the next.
    packed: Vec<i128>,
    scratch: Vec<i128>,
    meter: &'a Meter<'a>,
}

pub fn bits(ints: &[Int]) -> u64 {
    ints.iter().map(Int::bits).sum()
}

fn identity(size: usize) -> impl Iterator<Item = i128> {
    (0..size * size).map(move |index| (index % (size + 1) == 0).into())
}

/// A square matrix times a matrix or a vector.
pub fn multiply(later: &[Int], earlier: &[Int], size: usize, times: Times) -> Result<Dense> {
    let columns = earlier.len() / size;
    let entry = |index: usize| {
        let pairs = (0..size)
            .map(|k| (&later[index / columns * size + k], &earlier[k * columns + index % columns]));
        let mut products =
            pairs.filter(|(a, b)| !a.is_zero() && !b.is_zero()).map(|(a, b)| times.apply(a, b));
        let first = products.next().transpose()?.unwrap_or_default();
        products.try_fold(first, |sum, product| Ok(sum + &product?))
    };
    let mut entries = Vec::with_capacity(earlier.len());
    for index in 0..earlier.len() {
        entries.push(entry(index)?);
    }
    Ok(entries)
}

/// How two entries are multiplied.
#[derive(Clone, Copy)]
pub enum Times<'a> {
    OnOneCore(&'a Meter<'a>),
    OnTwoCores(&'a Meter<'a>),
    /// In as many parts as the memory limit needs.
    Within(&'a Meter<'a>),
}

impl Times<'_> {
    #[inline]
    fn apply(self, a: &Int, b: &Int) -> Result<Int> {
        match self {
            Times::OnOneCore(meter) => bignum::whole_product(a, b, meter),
            Times::OnTwoCores(meter) => parallel::multiply(a, b, meter),
            Times::Within(meter) => bignum::product(a, b, meter),
        }
    }
}

impl<'a> Chain<'a> {
    pub fn new(vector: Vec<Int>, meter: &'a Meter) -> Chain<'a> {
        let packed: Vec<i128> = identity(vector.len()).collect();
        Chain {
            vector,
            gathered: Vec::new(),
            gathered_bits: 0,
            scratch: packed.clone(),
            packed,
            meter,
        }
    }

    /// The vector, as of the last [`Chain::settle`].
    pub fn vector(&self) -> &[Int] {
        &self.vector
    }

    /// The size of the matrices that are still to be applied.
    pub fn gathered_bits(&self) -> u64 {
        self.gathered_bits
    }

    /// Whether the latest matrices multiply to zero, so that all before them is of no account.
    pub fn has_vanished(&self) -> bool {
        self.packed.iter().all(|&entry| entry == 0)
    }

    #[inline]
    pub fn push_words(&mut self, matrix: &[i64]) {
        if self.pack(matrix).is_none() {
            self.unpack();
            self.packed.iter_mut().zip(matrix).for_each(|(packed, &word)| *packed = word.into());
        }
    }

    pub fn push(&mut self, matrix: Dense) {
        self.unpack();
        self.gather(matrix);
    }

    /// Multiplies a matrix into the packed product, unless that overflows.
    #[inline]
    fn pack(&mut self, matrix: &[i64]) -> Option<()> {
        let size = self.vector.len();
        for (row, out) in matrix.chunks_exact(size).zip(self.scratch.chunks_exact_mut(size)) {
            for (column, out) in out.iter_mut().enumerate() {
                let product = |k: usize| self.packed[k * size + column].checked_mul(row[k].into());
                *out = (0..size).try_fold(0i128, |sum, k| sum.checked_add(product(k)?))?;
            }
        }
        std::mem::swap(&mut self.packed, &mut self.scratch);
        Some(())
    }

    /// Moves the packed product to the gathered ones.
    fn unpack(&mut self) {
        if !identity(self.vector.len()).eq(self.packed.iter().copied()) {
            self.gather(self.packed.iter().map(|&entry| entry.into()).collect());
            self.packed
                .iter_mut()
                .zip(identity(self.vector.len()))
                .for_each(|(old, new)| *old = new);
        }
    }

    fn gather(&mut self, matrix: Dense) {
        self.gathered_bits += bits(&matrix);
        self.gathered.push(matrix);
    }

    /// Applies what is gathered.
    pub fn settle(&mut self) -> Result<&[Int]> {
        self.unpack();
        let gathered = std::mem::take(&mut self.gathered);
        let total = std::mem::take(&mut self.gathered_bits);
        if let Some(each) = total.checked_div(gathered.len() as u64) {
            let result_bits = total + bits(&self.vector);
            bignum::admit_beside_products(result_bits as f64 / 8.0 * PRODUCT_PEAK, self.meter)?;
            if !bignum::two_products_fit(result_bits, self.meter) {
                let times = Times::Within(self.meter);
                self.vector = self.product(Some(&self.vector), &gathered, each, times)?;
                return Ok(&self.vector);
            }
            let (earlier, later) = gathered.split_at(gathered.len() / 2);
            let halves = [(Some(&self.vector), earlier), (None, later)];
            let halves = parallel::map(&halves, total, self.meter, |&(vector, half)| {
                self.product(vector, half, each, Times::OnOneCore(self.meter))
            });
            let halves = halves.into_iter().collect::<Result<Vec<Dense>>>()?;
            self.vector =
                multiply(&halves[1], &halves[0], self.vector.len(), Times::OnTwoCores(self.meter))?;
        }
        Ok(&self.vector)
    }

    /// The product of matrices that hold about so many bits each, applied to a vector if there is one.
    fn product(
        &self,
        vector: Option<&Dense>,
        matrices: &[Dense],
        each: u64,
        times: Times,
    ) -> Result<Dense> {
        let (earlier, later) = match (vector, matrices) {
            (Some(only), []) | (None, [only]) => return Ok(only.clone()),
            (None, [earlier, later]) => {
                return multiply(later, earlier, self.vector.len(), times);
            }
            _ => matrices.split_at(matrices.len() / 2),
        };
        let earlier = self.product(vector, earlier, each, times)?;
        let later = self.product(None, later, each, times)?;
        if each * matrices.len() as u64 > POLLED_BITS {
            self.meter.poll()?;
        }
        multiply(&later, &earlier, self.vector.len(), times)
    }
}

//! Arithmetic on [`Int`]: a word path, a double-word path, then the bignum library.
//!
//! Nothing here checks sizes or divisors: `arith` and `bignum` do that before they call.

use super::{Int, Repr};
use malachite_base::num::arithmetic::traits::{DivRem, DivRound, ModPowerOf2, UnsignedAbs};
use malachite_base::num::arithmetic::traits::{FloorRoot, Gcd, Mod, ModPow, Pow, Square};
use malachite_base::num::logic::traits::{BitAccess, CountOnes};
use malachite_base::rounding_modes::RoundingMode;
use malachite_nz::integer::Integer;
use malachite_nz::natural::Natural;
use std::ops::{Add, BitAnd, BitOr, BitXor, Mul, Neg, Not, Shl, Shr, Sub};
use std::sync::Arc;

/// Defines a binary operation from its checked form on machine integers and its bignum form.
/// `shared` gives a result that needs no new bignum, if there is one.
macro_rules! tiered {
    ($x:expr, $y:expr, |$a:ident, $b:ident| $machine:expr, $big:expr) => {
        tiered!($x, $y, |$a, $b| $machine, $big, |_, _| None)
    };
    ($x:expr, $y:expr, |$a:ident, $b:ident| $machine:expr, $big:expr, $shared:expr) => {{
        #[inline(never)]
        fn beyond_words(x: &Int, y: &Int) -> Int {
            if let (Some($a), Some($b)) = (x.to_i128(), y.to_i128())
                && let Some(result) = $machine
            {
                return Int::from(result);
            }
            if let Some(result) = $shared(x, y) {
                return result;
            }
            let ($a, $b) = (&*x.big(), &*y.big());
            Int::from_big($big)
        }
        if let (&Repr::Word($a), &Repr::Word($b)) = (&$x.0, &$y.0)
            && let Some(result) = $machine
        {
            Int::from(result)
        } else {
            beyond_words($x, $y)
        }
    }};
}

macro_rules! operator {
    ($trait:ident, $method:ident, |$a:ident, $b:ident| $machine:expr, $big:expr $(, $shared:expr)?) => {
        impl $trait for &Int {
            type Output = Int;
            #[inline]
            fn $method(self, other: &Int) -> Int {
                tiered!(self, other, |$a, $b| $machine, $big $(, $shared)?)
            }
        }
        impl $trait<&Int> for Int {
            type Output = Int;
            #[inline]
            fn $method(self, other: &Int) -> Int {
                (&self).$method(other)
            }
        }
    };
}

operator!(Add, add, |a, b| a.checked_add(b), a + b, |x, y| beside(x, y, Int::is_zero));
operator!(Sub, sub, |a, b| a.checked_sub(b), a - b, plain_difference);
operator!(
    Mul,
    mul,
    |a, b| a.checked_mul(b),
    if std::ptr::eq(a, b) { a.square() } else { a * b },
    |x, y| beside(x, y, Int::is_one)
);
operator!(BitAnd, bitand, |a, b| Some(a & b), a & b);
operator!(BitOr, bitor, |a, b| Some(a | b), a | b);
operator!(BitXor, bitxor, |a, b| Some(a ^ b), a ^ b);

/// The other operand, if one is the operation's identity.
fn beside(x: &Int, y: &Int, is_identity: fn(&Int) -> bool) -> Option<Int> {
    if is_identity(x) { Some(y.clone()) } else { is_identity(y).then(|| x.clone()) }
}

fn plain_difference(x: &Int, y: &Int) -> Option<Int> {
    if y.is_zero() {
        Some(x.clone())
    } else {
        (x.identity().is_some() && x.identity() == y.identity()).then_some(Int::ZERO)
    }
}

/// The sum must fit.
fn add_into(sum: &mut [u64], addend: &[u64]) {
    let mut carry = false;
    for (index, limb) in sum.iter_mut().enumerate() {
        if index >= addend.len() && !carry {
            break;
        }
        (*limb, carry) = limb.carrying_add(addend.get(index).copied().unwrap_or(0), carry);
    }
}

impl Neg for &Int {
    type Output = Int;
    fn neg(self) -> Int {
        &Int::ZERO - self
    }
}

impl Not for &Int {
    type Output = Int;
    fn not(self) -> Int {
        &Int::from(-1) - self
    }
}

impl Shl<u64> for &Int {
    type Output = Int;
    fn shl(self, count: u64) -> Int {
        match self.to_sign_magnitude() {
            Some((_, 0)) => Int::ZERO,
            Some((negative, magnitude)) if count <= u64::from(magnitude.leading_zeros()) => {
                Int::from_sign_magnitude(negative, magnitude << count)
            }
            _ => Int::from_big(&*self.big() << count),
        }
    }
}

/// Rounds toward negative infinity.
impl Shr<u64> for &Int {
    type Output = Int;
    fn shr(self, count: u64) -> Int {
        match self.to_i128() {
            Some(wide) => Int::from(wide >> count.min(127)),
            None => Int::from_big(&*self.big() >> count),
        }
    }
}

impl Int {
    /// `2 ^ exponent`.
    pub fn power_of_two(exponent: u64) -> Int {
        &Int::ONE << exponent
    }

    /// The quotient, rounded toward zero. The divisor must not be zero, here and below.
    #[inline]
    pub fn div_trunc(&self, divisor: &Int) -> Int {
        tiered!(self, divisor, |a, b| a.checked_div(b), a / b)
    }

    /// The remainder with the sign of the dividend.
    #[inline]
    pub fn rem_trunc(&self, divisor: &Int) -> Int {
        tiered!(self, divisor, |a, b| a.checked_rem(b), a % b)
    }

    /// The quotient, rounded toward negative infinity.
    #[inline]
    pub fn div_floor(&self, divisor: &Int) -> Int {
        tiered!(
            self,
            divisor,
            |a, b| a.checked_div(b).map(|q| if a % b != 0 && (a ^ b) < 0 { q - 1 } else { q }),
            a.div_round(b, RoundingMode::Floor).0
        )
    }

    /// The remainder with the sign of the divisor.
    #[inline]
    pub fn mod_floor(&self, divisor: &Int) -> Int {
        tiered!(
            self,
            divisor,
            |a, b| a.checked_rem(b).map(|r| if r != 0 && (r ^ b) < 0 { r + b } else { r }),
            a.mod_op(b)
        )
    }

    /// Both [`Int::div_trunc`] and [`Int::rem_trunc`].
    pub fn div_rem(&self, divisor: &Int) -> (Int, Int) {
        let (quotient, remainder) = (&*self.big()).div_rem(&*divisor.big());
        (Int::from_big(quotient), Int::from_big(remainder))
    }

    /// The lowest bits of the magnitude.
    pub fn low_bits(&self, count: u64) -> Int {
        Int::from_big(self.big().unsigned_abs_ref().mod_power_of_2(count).into())
    }

    /// The product, as a sum of products of at most `part_bytes` each. An error from `between` ends it.
    pub fn product_in_parts<E>(
        &self,
        other: &Int,
        part_bytes: usize,
        between: impl Fn() -> Result<(), E>,
    ) -> Result<Int, E> {
        let factors = [self.big(), other.big()];
        let mut limbs = factors.each_ref().map(|factor| factor.unsigned_abs_ref().as_limbs_asc());
        limbs.sort_by_key(|limbs| limbs.len());
        let [short, long] = limbs;
        let part = (part_bytes / 8).max(2);
        let short_step = short.len().clamp(1, part / 2);
        let long_step = part - short_step;
        let mut sum = vec![0; short.len() + long.len()];
        for (i, a) in short.chunks(short_step).enumerate() {
            let a = Natural::from_limbs_asc(a);
            for (j, b) in long.chunks(long_step).enumerate() {
                between()?;
                let product = &a * &Natural::from_limbs_asc(b);
                add_into(&mut sum[i * short_step + j * long_step..], product.as_limbs_asc());
            }
        }
        let is_positive = self.is_negative() == other.is_negative();
        Ok(Int::from_big(Integer::from_sign_and_abs(
            is_positive,
            Natural::from_owned_limbs_asc(sum),
        )))
    }

    /// The magnitude.
    pub fn abs(&self) -> Int {
        if self.is_negative() { -self } else { self.clone() }
    }

    /// `self ^ exponent`.
    pub fn pow(&self, exponent: u64) -> Int {
        let small = self.to_i128().zip(u32::try_from(exponent).ok());
        match small.and_then(|(base, exponent)| base.checked_pow(exponent)) {
            Some(power) => power.into(),
            None => Int::from_big((&*self.big()).pow(exponent)),
        }
    }

    /// `self ^ exponent mod modulus`, for a non-negative exponent and a positive modulus.
    pub fn pow_mod(&self, exponent: &Int, modulus: &Int) -> Int {
        let base = self.mod_floor(modulus).big().into_owned().unsigned_abs();
        let (exponent, modulus) = (exponent.big(), modulus.big());
        let power = base.mod_pow(exponent.unsigned_abs_ref(), modulus.unsigned_abs_ref());
        Int::from_big(power.into())
    }

    /// Never negative.
    pub fn gcd(&self, other: &Int) -> Int {
        if let (Some(a), Some(b)) = (self.to_i64(), other.to_i64()) {
            return a.unsigned_abs().gcd(b.unsigned_abs()).into();
        }
        Int::from_big(self.big().unsigned_abs_ref().gcd(other.big().unsigned_abs_ref()).into())
    }

    /// The floor of the `degree`th root of the magnitude.
    pub fn root(&self, degree: u64) -> Int {
        Int::from_big(self.big().unsigned_abs_ref().floor_root(degree).into())
    }

    /// A bit in two's complement.
    #[inline]
    pub fn bit(&self, index: u64) -> bool {
        match self.to_i128() {
            Some(wide) => wide >> index.min(127) & 1 == 1,
            None => self.big().get_bit(index),
        }
    }

    /// The set bits of the magnitude.
    pub fn count_ones(&self) -> u64 {
        match self.to_sign_magnitude() {
            Some((_, magnitude)) => magnitude.count_ones().into(),
            None => self.big().unsigned_abs_ref().count_ones(),
        }
    }

    /// The index of the lowest set bit; `None` for zero.
    pub fn trailing_zeros(&self) -> Option<u64> {
        match self.to_sign_magnitude() {
            Some((_, magnitude)) => (magnitude != 0).then(|| magnitude.trailing_zeros().into()),
            None => self.big().trailing_zeros(),
        }
    }

    /// The k for which this is 2^k.
    pub fn exact_log2(&self) -> Option<u64> {
        self.trailing_zeros().filter(|&zeros| !self.is_negative() && zeros + 1 == self.bits())
    }

    /// Identifies the allocation behind a large integer, so that shared ones are counted once.
    pub fn identity(&self) -> Option<usize> {
        match &self.0 {
            Repr::Big(big) => Some(Arc::as_ptr(big).addr()),
            _ => None,
        }
    }
}

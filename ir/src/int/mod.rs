//! Integers of any size. The only module that names the bignum library.

mod ops;

use malachite_base::num::conversion::traits::{FromStringBase, RoundingFrom};
use malachite_base::num::logic::traits::SignificantBits;
use malachite_base::rounding_modes::RoundingMode;
use malachite_nz::integer::Integer;
use malachite_nz::natural::Natural;
use smallvec::{SmallVec, smallvec};
use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

/// An integer. Cloning is cheap, and magnitudes below 2^128 never allocate.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Int(Repr);

/// Always the first variant that fits, so that equality is structural. Every field is a whole
/// word, which makes the tag one too: moving an enum with a byte in it stalls the processor.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Repr {
    Word(i64),
    Wide { sign: Sign, low: u64, high: u64 },
    Big(Arc<Integer>),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[repr(u64)]
enum Sign {
    Plus,
    Minus,
}

impl Int {
    /// 0.
    pub const ZERO: Int = Int(Repr::Word(0));
    /// 1.
    pub const ONE: Int = Int(Repr::Word(1));

    /// The inverse of [`Int::to_sign_magnitude`]. A negative zero is zero.
    #[inline]
    pub fn from_sign_magnitude(negative: bool, magnitude: u128) -> Int {
        let (low, high) = (magnitude as u64, (magnitude >> 64) as u64);
        if magnitude <= i64::MAX as u128 + u128::from(negative) {
            let word = low as i64;
            Int(Repr::Word(if negative { word.wrapping_neg() } else { word }))
        } else {
            Int(Repr::Wide { sign: if negative { Sign::Minus } else { Sign::Plus }, low, high })
        }
    }

    /// The sign and the magnitude, if the magnitude is below 2^128.
    #[inline]
    pub fn to_sign_magnitude(&self) -> Option<(bool, u128)> {
        match self.0 {
            Repr::Word(word) => Some((word < 0, word.unsigned_abs().into())),
            Repr::Wide { sign, low, high } => {
                Some((sign == Sign::Minus, u128::from(high) << 64 | u128::from(low)))
            }
            Repr::Big(_) => None,
        }
    }

    /// From the words of a magnitude, least significant first.
    pub fn from_limbs(negative: bool, limbs: &[u64]) -> Int {
        match *limbs {
            [low] => Int::from_sign_magnitude(negative, low.into()),
            [low, high] => {
                Int::from_sign_magnitude(negative, u128::from(high) << 64 | u128::from(low))
            }
            _ => {
                Int::from_big(Integer::from_sign_and_abs(!negative, Natural::from_limbs_asc(limbs)))
            }
        }
    }

    /// The words of the magnitude, least significant first, with no leading zero.
    pub fn limbs(&self) -> SmallVec<[u64; 4]> {
        match self.0 {
            Repr::Word(0) => smallvec![],
            Repr::Word(word) => smallvec![word.unsigned_abs()],
            Repr::Wide { low, high: 0, .. } => smallvec![low],
            Repr::Wide { low, high, .. } => smallvec![low, high],
            Repr::Big(ref big) => SmallVec::from_slice(big.unsigned_abs_ref().as_limbs_asc()),
        }
    }

    /// [`Int::limbs`] with no copy, if there are more than two.
    #[inline]
    pub fn long_limbs(&self) -> Option<&[u64]> {
        match &self.0 {
            Repr::Big(big) => Some(big.unsigned_abs_ref().as_limbs_asc()),
            _ => None,
        }
    }

    /// Reads unsigned digits in a radix from 2 to 36.
    pub fn from_digits(digits: &str, radix: u8) -> Option<Int> {
        match u128::from_str_radix(digits, radix.into()) {
            Ok(small) => Some(small.into()),
            Err(_) => Natural::from_string_base(radix, digits).map(|n| Int::from_big(n.into())),
        }
    }

    /// The integer part of a finite float.
    pub fn from_f64(float: f64) -> Option<Int> {
        Integer::try_from(float.trunc()).ok().map(Int::from_big)
    }

    /// The nearest float, if that is finite.
    pub fn to_f64(&self) -> Option<f64> {
        match self.0 {
            Repr::Word(word) => Some(word as f64),
            _ if self.bits() > 1024 => None,
            _ => Some(f64::rounding_from(&*self.big(), RoundingMode::Nearest).0),
        }
    }

    /// The value, if it fits.
    #[inline]
    pub fn to_i64(&self) -> Option<i64> {
        match self.0 {
            Repr::Word(word) => Some(word),
            _ => None,
        }
    }

    /// The value, if it fits.
    #[inline]
    pub fn to_u64(&self) -> Option<u64> {
        self.to_u128()?.try_into().ok()
    }

    /// The value, if it fits.
    #[inline]
    pub fn to_u128(&self) -> Option<u128> {
        let (negative, magnitude) = self.to_sign_magnitude()?;
        (!negative).then_some(magnitude)
    }

    /// The value, if it fits.
    #[inline]
    pub fn to_i128(&self) -> Option<i128> {
        match self.to_sign_magnitude()? {
            (true, magnitude) => 0i128.checked_sub_unsigned(magnitude),
            (false, magnitude) => magnitude.try_into().ok(),
        }
    }

    /// -1, 0 or 1.
    #[inline]
    pub fn signum(&self) -> i64 {
        match self.0 {
            Repr::Word(word) => word.signum(),
            Repr::Wide { sign, .. } => 1 - 2 * sign as i64,
            Repr::Big(ref big) => 1 - 2 * i64::from(**big < 0),
        }
    }

    /// Whether it is 0.
    #[inline]
    pub fn is_zero(&self) -> bool {
        matches!(self.0, Repr::Word(0))
    }

    /// Whether it is 1.
    #[inline]
    pub fn is_one(&self) -> bool {
        matches!(self.0, Repr::Word(1))
    }

    /// Whether it is below 0.
    #[inline]
    pub fn is_negative(&self) -> bool {
        self.signum() < 0
    }

    /// The number of bits in the magnitude; 0 for zero.
    #[inline]
    pub fn bits(&self) -> u64 {
        match self.to_sign_magnitude() {
            Some((_, magnitude)) => (128 - magnitude.leading_zeros()).into(),
            None => self.big().significant_bits(),
        }
    }

    /// The bytes that this integer holds outside itself.
    #[inline]
    pub fn heap_bytes(&self) -> usize {
        match &self.0 {
            Repr::Big(big) => 64 + (big.significant_bits() / 8) as usize,
            _ => 0,
        }
    }

    fn from_big(big: Integer) -> Int {
        match u128::try_from(big.unsigned_abs_ref()) {
            Ok(magnitude) => Int::from_sign_magnitude(big < 0, magnitude),
            Err(_) => Int(Repr::Big(Arc::new(big))),
        }
    }

    fn big(&self) -> Cow<'_, Integer> {
        match self.0 {
            Repr::Word(word) => Cow::Owned(word.into()),
            Repr::Wide { sign, low, high } => {
                let magnitude = u128::from(high) << 64 | u128::from(low);
                Cow::Owned(Integer::from_sign_and_abs(sign == Sign::Plus, magnitude.into()))
            }
            Repr::Big(ref big) => Cow::Borrowed(big),
        }
    }
}

impl Default for Int {
    fn default() -> Int {
        Int::ZERO
    }
}

impl From<i64> for Int {
    #[inline]
    fn from(word: i64) -> Int {
        Int(Repr::Word(word))
    }
}

impl From<i32> for Int {
    #[inline]
    fn from(word: i32) -> Int {
        Int(Repr::Word(word.into()))
    }
}

impl From<i128> for Int {
    #[inline]
    fn from(wide: i128) -> Int {
        Int::from_sign_magnitude(wide < 0, wide.unsigned_abs())
    }
}

macro_rules! from_unsigned {
    ($($unsigned:ty),*) => {$(
        impl From<$unsigned> for Int {
            #[inline]
            fn from(magnitude: $unsigned) -> Int {
                Int::from_sign_magnitude(false, magnitude as u128)
            }
        }
    )*};
}
from_unsigned!(u32, u64, u128, usize);

impl Ord for Int {
    #[inline]
    fn cmp(&self, other: &Int) -> Ordering {
        match (&self.0, &other.0) {
            (Repr::Word(a), Repr::Word(b)) => a.cmp(b),
            (Repr::Big(a), Repr::Big(b)) => a.cmp(b),
            (Repr::Big(_), _) => self.signum().cmp(&0),
            (_, Repr::Big(_)) => 0.cmp(&other.signum()),
            _ => self.signum().cmp(&other.signum()).then_with(|| {
                let by_magnitude = self.to_sign_magnitude().cmp(&other.to_sign_magnitude());
                if self.is_negative() { by_magnitude.reverse() } else { by_magnitude }
            }),
        }
    }
}

impl PartialOrd for Int {
    #[inline]
    fn partial_cmp(&self, other: &Int) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Int {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Repr::Word(word) => word.fmt(f),
            _ => self.big().fmt(f),
        }
    }
}

impl fmt::Debug for Int {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

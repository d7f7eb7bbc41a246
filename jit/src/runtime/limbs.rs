//! Short arithmetic on the limbs of integers, into space that the caller provides.
//!
//! Up to a few thousand bits, the bignum library spends longer on allocating a result than on
//! computing it. So the operations that take one pass over their operands, and short products and
//! quotients, are
//! done here and written straight into the heap. All others are the library's.

use rru_ir::arith::BinaryOp;
use std::cmp::Ordering;
use std::ops::Range;

/// The longest result.
const MAX_LIMBS: usize = 256;
/// Past this many products of limbs, the library's loops make up for its allocations.
const MAX_PRODUCTS: usize = 512;

/// An integer. Its lowest limb comes first, and its highest is not zero.
#[derive(Clone, Copy)]
pub struct Signed<'a> {
    pub is_negative: bool,
    pub limbs: &'a [u64],
}

/// The number of limbs up to the highest that is not zero.
#[inline]
pub fn significant(limbs: &[u64]) -> usize {
    limbs.iter().rposition(|&limb| limb != 0).map_or(0, |highest| highest + 1)
}

/// The limbs that [`apply`] needs for the result. None if it does not do this operation.
#[inline]
pub fn room(op: BinaryOp, a: Signed, b: Signed) -> Option<usize> {
    use BinaryOp::*;
    let are_natural = !a.is_negative && !b.is_negative;
    let longer = a.limbs.len().max(b.limbs.len());
    let room = match (op, b.limbs) {
        (Add | Sub, _) => longer + 1,
        (Mul, _) if a.limbs.len() * b.limbs.len() <= MAX_PRODUCTS => a.limbs.len() + b.limbs.len(),
        (Div | Quot | Mod | Rem | Shr, [_]) if are_natural => longer,
        (Div | Quot | Mod | Rem, [_, _, ..]) if are_natural && is_short_division(a, b) => {
            2 * longer + 2
        }
        (And | Or | Xor, _) if are_natural => longer,
        (Shl, &[count]) if !b.is_negative => a.limbs.len() + (count / 64) as usize + 1,
        _ => return None,
    };
    (room <= MAX_LIMBS).then_some(room)
}

fn is_short_division(a: Signed, b: Signed) -> bool {
    a.limbs.len().saturating_sub(b.limbs.len()) * b.limbs.len() <= MAX_PRODUCTS
}

/// Puts the magnitude of the result at the start of `out`, which is as long as [`room`] says.
#[inline]
pub fn apply<'a>(op: BinaryOp, a: Signed, b: Signed, out: &'a mut [u64]) -> Signed<'a> {
    use BinaryOp::*;
    let mut is_negative = a.is_negative;
    let mut length = out.len();
    match op {
        Add => is_negative = sum(a, b, out),
        Sub => is_negative = sum(a, Signed { is_negative: !b.is_negative, ..b }, out),
        Mul => {
            is_negative ^= b.is_negative;
            multiply(a.limbs, b.limbs, out);
        }
        Div | Quot | Mod | Rem if b.limbs.len() > 1 => {
            let [remainder, quotient] = divide_long(a.limbs, b.limbs, out);
            let wanted = if matches!(op, Mod | Rem) { remainder } else { quotient };
            length = wanted.len();
            out.copy_within(wanted, 0);
        }
        Div | Quot => drop(divide(a.limbs, b.limbs[0], out)),
        Mod | Rem => {
            out[0] = match (a.limbs, b.limbs[0]) {
                (&[lowest, ..], divisor) if divisor.is_power_of_two() => lowest & (divisor - 1),
                (limbs, divisor) => divide(limbs, divisor, out),
            };
            length = 1;
        }
        And => {
            length = a.limbs.len().min(b.limbs.len());
            bitwise(&a.limbs[..length], &b.limbs[..length], &mut out[..length], |x, y| x & y);
        }
        Or => bitwise(a.limbs, b.limbs, out, |x, y| x | y),
        Xor => bitwise(a.limbs, b.limbs, out, |x, y| x ^ y),
        Shl => shift_left(a.limbs, b.limbs[0], out),
        Shr => shift_right(a.limbs, b.limbs[0], out),
        _ => unreachable!("it has no room"),
    }
    let limbs = &out[..significant(&out[..length])];
    Signed { is_negative: is_negative && !limbs.is_empty(), limbs }
}

pub fn compare(a: Signed, b: Signed) -> Ordering {
    match (a.is_negative, b.is_negative) {
        (false, false) => compare_magnitudes(a.limbs, b.limbs),
        (true, true) => compare_magnitudes(b.limbs, a.limbs),
        _ => b.is_negative.cmp(&a.is_negative),
    }
}

fn compare_magnitudes(a: &[u64], b: &[u64]) -> Ordering {
    a.len().cmp(&b.len()).then_with(|| a.iter().rev().cmp(b.iter().rev()))
}

fn longer_first<'a>(a: &'a [u64], b: &'a [u64]) -> [&'a [u64]; 2] {
    if a.len() >= b.len() { [a, b] } else { [b, a] }
}

/// Gives whether the sum is negative.
#[inline]
fn sum(a: Signed, b: Signed, out: &mut [u64]) -> bool {
    if a.is_negative == b.is_negative {
        let [long, short] = longer_first(a.limbs, b.limbs);
        ripple(long, short, out, u64::carrying_add);
        return a.is_negative;
    }
    let [large, small] = if compare_magnitudes(a.limbs, b.limbs).is_ge() { [a, b] } else { [b, a] };
    ripple(large.limbs, small.limbs, out, u64::borrowing_sub);
    large.is_negative
}

/// Adds or subtracts. The last limb of `out` takes the carry.
#[inline(always)]
fn ripple(
    long: &[u64],
    short: &[u64],
    out: &mut [u64],
    step: impl Fn(u64, u64, bool) -> (u64, bool),
) {
    // Within a group the carry stays in the processor's flag, which a loop's own count destroys.
    const GROUP: usize = 4;
    let mut carry = false;
    let groups = long.as_chunks::<GROUP>().0.iter().zip(short.as_chunks::<GROUP>().0);
    for (out, (x, y)) in out.as_chunks_mut::<GROUP>().0.iter_mut().zip(groups) {
        let mut group = [0; GROUP];
        for index in 0..GROUP {
            (group[index], carry) = step(x[index], y[index], carry);
        }
        *out = group;
    }
    for index in short.len() / GROUP * GROUP..short.len() {
        (out[index], carry) = step(long[index], short[index], carry);
    }
    for (out, &x) in out[short.len()..].iter_mut().zip(&long[short.len()..]) {
        (*out, carry) = step(x, 0, carry);
    }
    out[long.len()] = carry.into();
}

fn multiply(a: &[u64], b: &[u64], out: &mut [u64]) {
    let [long, short] = longer_first(a, b);
    let Some(&lowest) = short.first() else { return out.fill(0) };
    let mut carry = 0;
    for (out, &x) in out.iter_mut().zip(long) {
        (*out, carry) = x.carrying_mul(lowest, carry);
    }
    out[long.len()] = carry;
    for (place, &factor) in short.iter().enumerate().skip(1) {
        carry = 0;
        for (out, &x) in out[place..].iter_mut().zip(long) {
            (*out, carry) = x.carrying_mul_add(factor, *out, carry);
        }
        out[place + long.len()] = carry;
    }
}

/// Gives the remainder.
fn divide(a: &[u64], divisor: u64, out: &mut [u64]) -> u64 {
    if divisor.is_power_of_two() || a.is_empty() {
        shift_right(a, divisor.ilog2().into(), out);
        return a.first().map_or(0, |lowest| lowest & (divisor - 1));
    }
    let mut remainder = 0;
    for (out, &limb) in out.iter_mut().zip(a).rev() {
        // The remainder is below the divisor, so the quotient is one limb.
        *out = (joined(remainder, limb) / u128::from(divisor)) as u64;
        remainder = limb.wrapping_sub(out.wrapping_mul(divisor));
    }
    remainder
}

/// Long division. Gives where in `out` the remainder and the quotient are.
fn divide_long(a: &[u64], b: &[u64], out: &mut [u64]) -> [Range<usize>; 2] {
    if a.len() < b.len() {
        out[..a.len()].copy_from_slice(a);
        return [0..a.len(), 0..0];
    }
    // Once the divisor's highest bit is set, the leading limbs give a limb of the quotient that is
    // never too low, and at most two too high.
    let shift = b[b.len() - 1].leading_zeros();
    let (rest, divisor) = out.split_at_mut(a.len() + 1);
    shift_left(a, shift.into(), rest);
    shift_left(b, shift.into(), divisor);
    let divisor = &divisor[..b.len()];
    for place in (0..=a.len() - b.len()).rev() {
        let (window, above) = rest[place..].split_at_mut(b.len());
        let estimate = joined(above[0], window[b.len() - 1]) / u128::from(divisor[b.len() - 1]);
        let mut digit = u64::try_from(estimate).unwrap_or(u64::MAX);
        let mut owed = 0;
        for (limb, &factor) in window.iter_mut().zip(divisor) {
            let (low, high) = factor.carrying_mul(digit, owed);
            let borrowed;
            (*limb, borrowed) = limb.overflowing_sub(low);
            owed = high + u64::from(borrowed);
        }
        while owed > above[0] {
            let mut carry = false;
            for (limb, &addend) in window.iter_mut().zip(divisor) {
                (*limb, carry) = limb.carrying_add(addend, carry);
            }
            owed -= u64::from(carry);
            digit -= 1;
        }
        // That limb of the remainder is now zero, and so has room for the quotient's.
        above[0] = digit;
    }
    let mut higher = 0;
    for limb in rest[..b.len()].iter_mut().rev() {
        higher = std::mem::replace(limb, (joined(higher, *limb) >> shift) as u64);
    }
    [0..b.len(), b.len()..a.len() + 1]
}

#[inline(always)]
fn bitwise(a: &[u64], b: &[u64], out: &mut [u64], op: impl Fn(u64, u64) -> u64) {
    let [long, short] = longer_first(a, b);
    for (out, (&x, &y)) in out.iter_mut().zip(long.iter().zip(short)) {
        *out = op(x, y);
    }
    out[short.len()..].copy_from_slice(&long[short.len()..]);
}

fn shift_left(a: &[u64], count: u64, out: &mut [u64]) {
    let (zeros, out) = out.split_at_mut((count / 64) as usize);
    zeros.fill(0);
    let mut lower = 0;
    for (out, &limb) in out.iter_mut().zip(a) {
        *out = (joined(limb, lower) << (count % 64) >> 64) as u64;
        lower = limb;
    }
    out[a.len()] = (joined(0, lower) << (count % 64) >> 64) as u64;
}

fn shift_right(a: &[u64], count: u64, out: &mut [u64]) {
    let kept = a.get((count / 64) as usize..).unwrap_or_default();
    let (out, zeros) = out.split_at_mut(kept.len());
    zeros.fill(0);
    let mut higher = 0;
    for (out, &limb) in out.iter_mut().zip(kept).rev() {
        *out = (joined(higher, limb) >> (count % 64)) as u64;
        higher = limb;
    }
}

#[inline(always)]
fn joined(high: u64, low: u64) -> u128 {
    u128::from(high) << 64 | u128::from(low)
}

#[cfg(test)]
mod tests {
    use super::*;
    use fastrand::Rng;
    use rru_ir::int::Int;
    use rru_ir::meter::{Limits, Meter};

    /// Runs of zeros and of ones make carries go far.
    fn integer(rng: &mut Rng) -> Int {
        let length = if rng.bool() { rng.usize(..2) } else { rng.usize(..14) };
        let limb = |_| match rng.u8(..8) {
            0 | 1 => 0,
            2 | 3 => u64::MAX,
            4 => 1 << rng.u32(..64),
            5 => rng.u64(..300),
            _ => rng.u64(..),
        };
        let limbs: Vec<u64> = (0..length).map(limb).collect();
        Int::from_limbs(rng.u8(..3) == 0, &limbs)
    }

    #[test]
    fn every_operation_agrees_with_the_library() {
        let limits = Limits { time: None, memory_bytes: 1 << 20 };
        let rng = &mut Rng::with_seed(1);
        let mut done = 0;
        for _ in 0..20_000 {
            let a = integer(rng);
            let b = if rng.u8(..16) == 0 { a.clone() } else { integer(rng) };
            let limbs = [a.limbs(), b.limbs()];
            let x = Signed { is_negative: a.is_negative(), limbs: &limbs[0] };
            let y = Signed { is_negative: b.is_negative(), limbs: &limbs[1] };
            assert_eq!(compare(x, y), a.cmp(&b));
            for &op in BinaryOp::ALL {
                let Some(room) = room(op, x, y) else { continue };
                let mut out = vec![0xbad; room];
                let found = apply(op, x, y, &mut out);
                let expected = op.apply(&a.clone().into(), &b.clone().into(), &Meter::new(&limits));
                let expected = expected.unwrap().as_int().unwrap().clone();
                assert_eq!(found.limbs, &expected.limbs()[..], "{a} {op:?} {b}");
                assert_eq!(found.is_negative, expected.is_negative(), "{a} {op:?} {b}");
                done += 1;
            }
        }
        assert!(done > 100_000, "only {done} operations were done");
    }
}

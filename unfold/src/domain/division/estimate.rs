//! Bounds on an integer of any size, in two floats: interval arithmetic with a scale of its own.
//!
//! Every result is rounded outward, so the integer is always within its bounds, and a sign that they
//! show is proved. If X is within `[1.5, 1.6] * 2^1280`, then `3*X - 7` is positive.

use rru_ir::int::Int;

/// The bits that one unit of scale stands for.
const UNIT_BITS: u64 = 128;
const UNIT: f64 = (1u128 << 127) as f64 * 2.0;

/// An integer within `[low, high] * UNIT^scale`. Neither end is beyond `UNIT`, and unless the scale
/// is zero, one is at least 1.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    low: f64,
    high: f64,
    scale: i64,
}

impl Estimate {
    #[inline]
    pub fn of(int: &Int) -> Estimate {
        match int.to_i64() {
            Some(word) if word.unsigned_abs() < 1 << f64::MANTISSA_DIGITS => {
                Estimate { low: word as f64, high: word as f64, scale: 0 }
            }
            _ => Estimate::of_large(int),
        }
    }

    fn of_large(int: &Int) -> Estimate {
        // The bits that are cut off are worth far less than the rounding outward.
        let scale = (int.bits() / UNIT_BITS).saturating_sub(1);
        let leading = (int >> (scale * UNIT_BITS)).to_f64().expect("it has under 256 bits");
        Estimate::around(leading, leading, scale as i64)
    }

    /// From ends that have each been rounded to the nearest float.
    #[inline]
    fn around(low: f64, high: f64, scale: i64) -> Estimate {
        let mut new = Estimate { low: low.next_down(), high: high.next_up(), scale };
        while new.magnitude() > UNIT || new.scale < 0 {
            new = new.coarser();
        }
        while new.magnitude() < 1.0 && new.scale > 0 {
            new = Estimate { low: new.low * UNIT, high: new.high * UNIT, scale: new.scale - 1 };
        }
        if new.scale == 0 {
            // It is an integer, so small values stay exact.
            new.low = new.low.ceil();
            new.high = new.high.floor();
        }
        new
    }

    fn magnitude(self) -> f64 {
        self.high.max(-self.low)
    }

    fn coarser(self) -> Estimate {
        let low = (self.low / UNIT).next_down();
        let high = (self.high / UNIT).next_up();
        Estimate { low, high, scale: self.scale + 1 }
    }

    /// The closer of two estimates of one integer.
    pub fn or(self, other: Estimate) -> Estimate {
        let is_closer = (other.high - other.low) * self.magnitude()
            < (self.high - self.low) * other.magnitude();
        if is_closer { other } else { self }
    }

    /// -1, 0 or 1, if the bounds decide it.
    pub fn sign(self) -> Option<i64> {
        if self.low > 0.0 {
            Some(1)
        } else if self.high < 0.0 {
            Some(-1)
        } else {
            (self.low == self.high).then_some(0)
        }
    }

    #[inline]
    pub fn plus(self, other: Estimate) -> Estimate {
        let (large, small) = if self.scale < other.scale { (other, self) } else { (self, other) };
        let small = match large.scale - small.scale {
            0 => small,
            1 => small.coarser(),
            _ => Estimate { low: -1.0 / UNIT, high: 1.0 / UNIT, scale: large.scale },
        };
        Estimate::around(large.low + small.low, large.high + small.high, large.scale)
    }

    #[inline]
    pub fn times(self, other: Estimate) -> Estimate {
        self.at_corners(other, |a, b| a * b, self.scale + other.scale)
    }

    /// The quotient by one of its divisors, which is not zero.
    #[inline]
    pub fn over(self, divisor: &Int) -> Estimate {
        let divisor = Estimate::of(divisor);
        self.at_corners(divisor, |a, b| a / b, self.scale - divisor.scale)
    }

    /// For an operation that is monotonic in each operand.
    #[inline]
    fn at_corners(self, other: Estimate, op: impl Fn(f64, f64) -> f64, scale: i64) -> Estimate {
        let [a, b] = [op(self.low, other.low), op(self.low, other.high)];
        let [c, d] = [op(self.high, other.low), op(self.high, other.high)];
        Estimate::around(a.min(b).min(c.min(d)), a.max(b).max(c.max(d)), scale)
    }
}

//! Sums of a polynomial in i and `y = (p*i + r) div m`, by Euclid's recursion on p and m.
//!
//! The points (i, y) lie on a staircase under a line: a word in the moves Right and Up. For p = 2 and
//! m = 5 it is `RRRU RRU` again and again. Seen from the other axis, the same word is the staircase of
//! a line with slope m/p, whose whole part can be merged into one move. So the word is built in as
//! many rounds as Euclid's algorithm takes, from powers of ever longer [`Path`]s.

use crate::algebra::Poly;
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;

/// The variables of a summand.
pub const INDEX: usize = 0;
pub const HEIGHT: usize = 1;

/// `(slope * i + offset) div divisor`, where the slope and the offset are in `0..divisor`.
pub struct Line {
    pub slope: Int,
    pub offset: Int,
    pub divisor: Int,
}

/// A piece of a staircase, from the origin.
#[derive(Clone)]
struct Path {
    width: Int,
    height: Int,
    /// Entry `[b][a]` is the sum of `i^a * y^b` over the points from which it moves right.
    moments: Vec<Vec<Int>>,
}

/// The degree of a polynomial in all its variables.
pub fn degree(poly: &Poly) -> usize {
    poly.terms().iter().map(|term| term.0.len()).max().unwrap_or(0)
}

impl Path {
    fn empty(degree: usize) -> Path {
        let moments = (0..=degree).map(|b| vec![Int::ZERO; degree + 1 - b]).collect();
        Path { width: Int::ZERO, height: Int::ZERO, moments }
    }

    fn then(&self, later: &Path) -> Path {
        // The later points move by this path's extent. Each pass turns one more factor i of every
        // moment into `i + width`, and one more y into `y + height`.
        let mut moments = later.moments.clone();
        for pass in 1..moments.len() {
            for row in &mut moments {
                for a in (pass..row.len()).rev() {
                    row[a] = &row[a - 1] * &self.width + &row[a];
                }
            }
            for b in (pass..moments.len()).rev() {
                for a in 0..moments[b].len() {
                    moments[b][a] = &moments[b - 1][a] * &self.height + &moments[b][a];
                }
            }
        }
        for (sum, own) in moments.iter_mut().flatten().zip(self.moments.iter().flatten()) {
            *sum = &*sum + own;
        }
        Path { width: &self.width + &later.width, height: &self.height + &later.height, moments }
    }

    fn repeated(&self, times: &Int, meter: &Meter) -> Result<Path> {
        let Some(top) = times.bits().checked_sub(1) else {
            return Ok(Path::empty(self.moments.len() - 1));
        };
        let mut power = self.clone();
        for bit in (0..top).rev() {
            if power.width.heap_bytes() > 0 {
                meter.poll()?;
            }
            power = power.then(&power);
            if times.bit(bit) {
                power = power.then(self);
            }
        }
        Ok(power)
    }
}

impl Line {
    /// The sum of a polynomial in [`INDEX`] and [`HEIGHT`] over the first points, at least one.
    pub fn sum(self, summand: &Poly, points: &Int, meter: &Meter) -> Result<Int> {
        let degree = degree(summand);
        meter.admit(points.bits() as f64 * (degree as f64 + 1.0).powi(3))?;
        let moments = self.staircase(points, degree, meter)?.moments;
        Ok(summand.terms().iter().fold(Int::ZERO, |sum, (monomial, coefficient)| {
            let b = monomial.iter().filter(|&&var| usize::from(var) == HEIGHT).count();
            sum + &(coefficient * &moments[b][monomial.len() - b])
        }))
    }

    fn staircase(self, points: &Int, degree: usize, meter: &Meter) -> Result<Path> {
        let Line { mut slope, mut offset, mut divisor } = self;
        let mut up = Path { height: Int::ONE, ..Path::empty(degree) };
        let mut right = Path { width: Int::ONE, ..Path::empty(degree) };
        right.moments[0][0] = Int::ONE;
        // Between these two lie `rights` moves right, the ith with the line's value at i of moves up
        // before it.
        let mut before = right.clone();
        let mut after = Path::empty(degree);
        let mut rights = points - &Int::ONE;
        loop {
            meter.poll()?;
            let ups = (&slope * &rights + &offset).div_floor(&divisor);
            if ups.is_zero() {
                return Ok(before.then(&right.repeated(&rights, meter)?).then(&after));
            }
            // Move j up has `(divisor*j - offset - 1) div slope` moves right before it. That is a
            // line too, for the moves between the first move up and the last.
            let gap = &divisor - &offset - &Int::ONE;
            let last = (&divisor * &ups - &offset - &Int::ONE).div_floor(&slope);
            before = before.then(&right.repeated(&gap.div_floor(&slope), meter)?).then(&up);
            after = right.repeated(&(&rights - &last), meter)?.then(&after);
            rights = ups - &Int::ONE;
            if rights.is_zero() {
                return Ok(before.then(&after));
            }
            offset = gap.mod_floor(&slope);
            let merged = right.repeated(&divisor.div_floor(&slope), meter)?.then(&up);
            up = std::mem::replace(&mut right, merged);
            let rest = divisor.mod_floor(&slope);
            divisor = std::mem::replace(&mut slope, rest);
        }
    }
}

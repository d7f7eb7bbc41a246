//! Linear steps on a state too wide for matrices: 55 lags, or the 19,968 bits of mt19937.
//!
//! Let T be the step and v the state. If a polynomial P has `P(T)v = 0`, then `T^n v = R(T)v`, where R
//! is x^n modulo P. So a jump takes log n products of polynomials, and then as many real steps as R
//! has terms. For mt19937 that is 20,000 steps, where one product of matrices is 10^11 operations.
//!
//! P is only guessed, from a sequence that the state gives. Evaluating it on the state is the proof.

mod bits;
mod lines;
mod residues;

pub use bits::WideBits;
pub use residues::WideResidues;

use super::{Block, Precision, Shortcut, Taken};
use fastrand::Rng;
use lines::{Cells, Lines};
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::report::Method;
use rru_ir::sync::Mutex;
use std::sync::Arc;
use std::time::Duration;

/// A guess misses a factor of degree 1 over GF(2) one time in two, and any other less often.
const MAX_GUESSES: usize = 64;

/// A linear step on delay lines, with the polynomials of its ring.
trait LinearStep: Send + Sync + 'static {
    type Poly: Send + Sync;

    fn modulus(&self) -> Int;

    /// The most that the degree of a state's least polynomial can be.
    fn dimension(&self) -> usize;

    /// The word that stands for a variable's value.
    fn word(&self, value: &Int) -> u64;

    /// The first polynomial to try.
    fn first_guess(&self) -> Self::Poly;

    /// A monic divisor of the state's least polynomial, and most likely all of it.
    fn guess(&self, state: &Cells, rng: &mut Rng, meter: &Meter) -> Result<Self::Poly>;

    fn degree(poly: &Self::Poly) -> usize;

    fn times(&self, a: &Self::Poly, b: &Self::Poly) -> Self::Poly;

    fn power_of_x(&self, modulo: &Self::Poly, exponent: &Int, meter: &Meter) -> Result<Self::Poly>;

    /// `poly(T)` applied to a state.
    fn evaluate(&self, poly: &Self::Poly, state: &Cells, meter: &Meter) -> Result<Cells>;

    /// About the nanoseconds of a jump by a count of so many bits.
    fn nanos(&self, bits: u64) -> u64;
}

struct WideBlock<S: LinearStep> {
    step: S,
    lines: Lines,
    gives: Vec<(usize, Precision)>,
    /// The fewest cycles after which its variables are as precise as it says.
    least: usize,
    latest: Mutex<Option<Arc<Latest<S::Poly>>>>,
}

/// The polynomials of the latest jump. Other states of a generator share the first, and users of
/// streams ask for one distance again and again.
struct Latest<P> {
    annihilator: Arc<P>,
    cycles: Int,
    power: P,
}

fn is_zero(state: &Cells) -> bool {
    state.iter().flatten().all(|&word| word == 0)
}

impl<S: LinearStep> WideBlock<S> {
    fn new(step: S, lines: Lines, gives: Vec<(usize, Precision)>, least: usize) -> WideBlock<S> {
        WideBlock { step, lines, gives, least, latest: Mutex::new(None) }
    }

    /// A multiple of `start` that is proved to annihilate the state. What one factor leaves of the
    /// state is the next one's to remove.
    fn annihilator(
        &self,
        start: Arc<S::Poly>,
        state: &Cells,
        meter: &Meter,
    ) -> Result<Option<Arc<S::Poly>>> {
        let mut rest = self.step.evaluate(&start, state, meter)?;
        let mut product = start;
        let mut rng = Rng::with_seed(0);
        for _ in 0..MAX_GUESSES {
            if is_zero(&rest) {
                return Ok(Some(product));
            } else if S::degree(&product) > 2 * self.step.dimension() {
                break;
            }
            let factor = self.step.guess(&rest, &mut rng, meter)?;
            rest = self.step.evaluate(&factor, &rest, meter)?;
            product = Arc::new(self.step.times(&product, &factor));
        }
        Ok(None)
    }

    fn polynomials(
        &self,
        state: &Cells,
        cycles: &Int,
        meter: &Meter,
    ) -> Result<Option<Arc<Latest<S::Poly>>>> {
        let latest = self.latest.lock().clone();
        let start = match &latest {
            Some(latest) => latest.annihilator.clone(),
            None => Arc::new(self.step.first_guess()),
        };
        let Some(annihilator) = self.annihilator(start, state, meter)? else { return Ok(None) };
        let is_same = |latest: &Arc<Latest<_>>| {
            Arc::ptr_eq(&latest.annihilator, &annihilator) && latest.cycles == *cycles
        };
        if let Some(latest) = latest.filter(is_same) {
            return Ok(Some(latest));
        }
        let power = self.step.power_of_x(&annihilator, cycles, meter)?;
        let new = Arc::new(Latest { annihilator, cycles: cycles.clone(), power });
        *self.latest.lock() = Some(new.clone());
        Ok(Some(new))
    }
}

impl<S: LinearStep> Block for WideBlock<S> {
    fn gives(&self) -> Vec<(usize, Precision)> {
        self.gives.clone()
    }

    fn shortcut(&self, _: &Int) -> Option<&dyn Shortcut> {
        Some(self)
    }

    fn method(&self, _: bool) -> Method {
        let found = self.latest.lock().as_ref().map(|latest| S::degree(&latest.annihilator));
        let order = found.unwrap_or(self.step.dimension());
        Method::Recurrence { order, modulus: Some(self.step.modulus()) }
    }
}

impl<S: LinearStep> Shortcut for WideBlock<S> {
    fn take(&self, state: &[Int], cycles: &Int, _: bool, meter: &Meter) -> Result<Taken> {
        let declined = Taken { cycles: Int::ZERO, values: Default::default() };
        if *cycles < self.least.into() {
            return Ok(declined);
        }
        let start = self.lines.cells(|var| self.step.word(&state[var]));
        let Some(latest) = self.polynomials(&start, cycles, meter)? else { return Ok(declined) };
        let end = self.step.evaluate(&latest.power, &start, meter)?;
        let values = self.gives.iter().map(|&(var, _)| self.lines.place(var).read(&end).into());
        Ok(Taken { cycles: cycles.clone(), values: values.collect() })
    }

    fn overhead(&self, cycles: &Int) -> Duration {
        Duration::from_nanos(self.step.nanos(cycles.bits()))
    }
}

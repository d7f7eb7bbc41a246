//! Steps that are linear in some variables, with coefficients that change at every step.
//!
//! `F' = N*F, N' = N - 1` has no closed form, and no rung of a fixed size. But each step is a matrix
//! that depends only on the *lower* variables, here N. So this domain steps those alone, and applies
//! the matrices to the *upper* variables in a balanced product.

use super::chain::{Chain, bits};
use super::{Block, Claims, Domain, Precision, Resort, Shortcut, Taken};
use crate::algebra::{Closure, Monomial, Poly, Recurrence, Relation, leading_run};
use crate::step::{Reading, System};
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::report::Method;

const MAX_MONOMIALS: usize = 24;
/// Matrices are gathered until they hold this many times the bits of the vector, so that no work
/// is spent on a large product while the vector stays small.
const AHEAD: u64 = 64;
const MIN_GATHERED_BITS: u64 = 1 << 12;
const STEPS_PER_POLL: u64 = 1 << 12;
/// While no entry of the vector is larger than this, plain code is quicker.
const SMALL_BITS: u64 = 128;
/// The steps that it takes to see whether a small vector grows.
const PROBED_STEPS: u64 = 256;

pub struct Products;

struct ProductBlock {
    /// The variables whose monomials the vector holds. They are its first entries.
    upper: Vec<usize>,
    monomials: Vec<Monomial>,
    /// Row after row, as polynomials in the variables of `lower`.
    coefficients: Vec<Poly>,
    /// It steps only the lower variables that change.
    lower: System,
}

impl Domain for Products {
    fn claim(&self, claims: &mut Claims) -> Reading<()> {
        if claims.resort == Resort::First {
            return Ok(());
        }
        let system = System::of(claims.unclaimed()?.concat(), None, &mut claims.reader)?;
        let Some(open) = system.open(claims.trace) else { return Ok(()) };
        let is_upper = |&var: &usize| !system.cone([var]).is_disjoint(&open.vars);
        let upper = system.vars.iter().copied().filter(is_upper).collect();
        let block = ProductBlock::new(&system, upper).ok_or(open.rejection)?;
        claims.add(Box::new(block));
        claims.systems.push(system);
        Ok(())
    }
}

impl ProductBlock {
    /// `None` unless the monomials of the upper variables close, with the others as coefficients.
    fn new(system: &System, upper: Vec<usize>) -> Option<ProductBlock> {
        let mut monomials: Vec<Monomial> =
            upper.iter().map(|&var| Monomial::from_slice(&[var as u16])).collect();
        // For each row, its terms: a column, and a term of that column's coefficient.
        let mut rows: Vec<Vec<(usize, (Monomial, Int))>> = Vec::new();
        while let Some(monomial) = monomials.get(rows.len()) {
            let image =
                Poly::from_terms(vec![(monomial.clone(), Int::ONE)]).compose(&system.next)?;
            let mut row = Vec::new();
            for (monomial, coefficient) in image.terms() {
                let (own, other): (Monomial, Monomial) =
                    monomial.iter().copied().partition(|&var| upper.contains(&var.into()));
                let column =
                    monomials.iter().position(|known| *known == own).unwrap_or_else(|| {
                        monomials.push(own);
                        monomials.len() - 1
                    });
                row.push((column, (other, coefficient.clone())));
            }
            rows.push(row);
            if monomials.len() > MAX_MONOMIALS {
                return None;
            }
        }
        let mut coefficients = Vec::new();
        for row in &rows {
            for column in 0..monomials.len() {
                let terms = row.iter().filter(|term| term.0 == column);
                coefficients.push(Poly::from_terms(terms.map(|term| term.1.clone()).collect()));
            }
        }
        let mut lower = system.part(upper.iter().copied());
        lower.vars.retain(|var| !upper.contains(var) && system.next[*var] != Poly::var(*var));
        Some(ProductBlock { upper, monomials, coefficients, lower })
    }

    /// Takes up to so many steps while the lower variables fit in words, and gives how many.
    fn take_words(&self, state: &mut [Int], chain: &mut Chain, steps: u64, bits: u64) -> u64 {
        let mut words: Vec<Option<i64>> = state.iter().map(Int::to_i64).collect();
        let mut next = words.clone();
        let mut matrix = vec![0; self.coefficients.len()];
        let lower: Vec<usize> = self.lower.vars.iter().copied().collect();
        let mut step = |chain: &mut Chain| {
            for (entry, coefficient) in matrix.iter_mut().zip(&self.coefficients) {
                *entry = coefficient.at_words(&words)?;
            }
            for &var in &lower {
                next[var] = Some(self.lower.next[var].at_words(&words)?);
            }
            std::mem::swap(&mut words, &mut next);
            chain.push_words(&matrix);
            Some(())
        };
        let mut taken = 0;
        while taken < steps && chain.gathered_bits() < bits && step(chain).is_some() {
            taken += 1;
        }
        if taken > 0 {
            for var in lower {
                state[var] = words[var].unwrap_or_default().into();
            }
        }
        taken
    }

    /// Gathers the matrices of up to so many steps, enough for one large product. Gives how many.
    fn gather(
        &self,
        state: &mut [Int],
        chain: &mut Chain,
        most: u64,
        meter: &Meter,
    ) -> Result<u64> {
        let enough = MIN_GATHERED_BITS.max(AHEAD * bits(chain.vector()));
        let mut taken = 0;
        while taken < most && !chain.has_vanished() {
            // A short last part would cost a whole large product of its own.
            let enough = if most - taken <= taken { u64::MAX } else { enough };
            if chain.gathered_bits() >= enough {
                break;
            }
            meter.poll()?;
            meter.admit((chain.gathered_bits() / 2 + bits(state)) as f64)?;
            let steps = self.take_words(state, chain, STEPS_PER_POLL.min(most - taken), enough);
            if steps == 0 {
                chain.push(self.coefficients.iter().map(|entry| entry.at(state)).collect());
                state.clone_from_slice(&self.lower.successor(state));
            }
            taken += steps.max(1);
        }
        Ok(taken)
    }

    /// Whether no coefficient that changes is zero in so many steps. Otherwise a product that has
    /// grown so far may yet vanish, and its size says nothing about the result's.
    fn never_vanishes(&self, state: &[Int], steps: &Int, meter: &Meter) -> Result<bool> {
        let varies = |entry: &&Poly| !entry.vars().is_disjoint(&self.lower.vars);
        let varying: Vec<&Poly> = self.coefficients.iter().filter(varies).collect();
        let monomials = varying.iter().flat_map(|entry| entry.terms()).map(|term| term.0.clone());
        let Some(closure) = Closure::of(monomials, &self.lower.next, None) else {
            return Ok(false);
        };
        let recurrence = Recurrence::of_step(&closure.step, meter)?;
        let states = self.lower.iterates(state, recurrence.order(), meter)?;
        for entry in varying {
            let terms = states.iter().map(|state| entry.at(state)).collect();
            let run = leading_run(terms, &recurrence, Relation::NotZero, Some(steps), meter)?;
            if run.is_some_and(|run| run < *steps) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl Block for ProductBlock {
    fn gives(&self) -> Vec<(usize, Precision)> {
        self.upper.iter().chain(&self.lower.vars).map(|&var| (var, Precision::Exact)).collect()
    }

    fn shortcut(&self, _: &Int) -> Option<&dyn Shortcut> {
        Some(self)
    }

    fn method(&self, _: bool) -> Method {
        Method::BalancedProducts
    }
}

impl Shortcut for ProductBlock {
    fn take(&self, start: &[Int], cycles: &Int, eager: bool, meter: &Meter) -> Result<Taken> {
        let value = |monomial: &Monomial| {
            monomial.iter().fold(Int::ONE, |p, &v| p * &start[usize::from(v)])
        };
        let is_small = |chain: &Chain| chain.vector().iter().all(|int| int.bits() <= SMALL_BITS);
        let mut chain = Chain::new(self.monomials.iter().map(value).collect(), meter);
        let mut state = start.to_vec();
        let mut left = cycles.clone();
        while !left.is_zero() {
            let before = bits(chain.vector());
            let is_probe = !eager && is_small(&chain);
            let most = left.to_u64().unwrap_or(u64::MAX);
            let most = if is_probe { most.min(PROBED_STEPS) } else { most };
            let taken = self.gather(&mut state, &mut chain, most, meter)?;
            left = left - &taken.into();
            let growth = bits(chain.settle()?).saturating_sub(before);
            if !eager && is_small(&chain) {
                // A probe that shows no growth is no jump, so the loop asks less and less often.
                if is_probe {
                    left = cycles.clone();
                }
                break;
            }
            let bytes = growth as f64 / taken as f64 * left.to_f64().unwrap_or(f64::MAX) / 8.0;
            let is_too_large = before > MIN_GATHERED_BITS && bytes > meter.headroom() as f64;
            if is_too_large && self.never_vanishes(&state, &left, meter)? {
                meter.admit(bytes)?;
            }
        }
        let upper = &chain.vector()[..self.upper.len()];
        let lower = self.lower.vars.iter().map(|&var| &state[var]);
        Ok(Taken { cycles: cycles - &left, values: upper.iter().chain(lower).cloned().collect() })
    }
}

//! Variables that feed back through a division, as in `C' = C*(4*N - 2) // (N + 1)`.
//!
//! They have no rungs, since each remainder depends on all the steps before it. But once they are
//! large, a [`Tree`] takes many steps for the price of a few products. Nothing is assumed about
//! exactness or signs: the tree meets every remainder, checks every test on the way, and stops before
//! a step that it cannot prove.

use super::program::{Program, Walker, lower_variables};
use super::reader::{DivisionReader, has_operation};
use super::tree::Tree;
use crate::algebra::Poly;
use crate::budget;
use crate::domain::chain::bits;
use crate::domain::{Block, Claims, Domain, Precision, Resort, Shortcut, Taken};
use crate::step::{Condition, PolynomialReader, Reading};
use rru_ir::arith::BinaryOp;
use rru_ir::error::{ErrorKind, Result};
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::report::Method;

const MAX_UPPER: usize = 12;
/// The steps that show whether a route lasts. Twice as many show whether small values grow.
const PROBED_STEPS: u64 = 32;
/// The bits that they must gain in the later half.
const LEAST_GROWTH: u64 = 2;
/// Values that are larger than this need not be seen to grow.
const SMALL_BITS: u64 = 256;
/// A tree beats plain code on values that are so many times as large as the numbers of one step,
/// each of which counts as at least so many bits.
const BREAK_EVEN: u64 = 128;
const LEAST_STEP_BITS: u64 = 16;
/// Smaller values are taken on if they are on course to get this many times as large as that.
const REPAYING_GROWTH: u64 = 4;
const MIN_TREE_BITS: u64 = 2048;
/// The bytes that a tree holds for each bit of each of its numbers, with room to spare.
const TREE_BYTES_PER_BIT: u64 = 8;
/// Applying it peaks at about this many times the size of the values.
const PEAK: f64 = 8.0;

pub struct Quotients;

struct QuotientBlock {
    program: Program,
}

/// What one tree did.
struct Leg {
    steps: u64,
    bits: u64,
    /// Whether the next step is not proved.
    is_last: bool,
}

impl Domain for Quotients {
    /// It takes every variable or none. An epilogue would take real steps without the checks.
    fn claim(&self, claims: &mut Claims) -> Reading<()> {
        let trace = claims.trace;
        let may_apply = claims.resort > Resort::First && claims.blocks.is_empty();
        if !may_apply || !has_operation(&trace.graph, BinaryOp::Div) {
            return Ok(());
        }
        let mut reader = PolynomialReader::new(trace, claims.meter);
        let Some(program) = read(&mut reader, claims.meter) else { return Ok(()) };
        let block = QuotientBlock { program };
        let start = trace.start.iter().map(|value| value.as_int().cloned().unwrap_or_default());
        let start: Vec<Int> = start.collect();
        if block.suits(&start) && block.lasts(&start, claims.meter) {
            claims.adopt(reader);
            claims.add(Box::new(block));
        }
        Ok(())
    }
}

/// Leaves the conditions on lower variables with the reader.
fn read<'a>(base: &mut PolynomialReader<'a>, meter: &'a Meter<'a>) -> Option<Program> {
    let trace = base.trace;
    let mut reader = DivisionReader::new(base, meter);
    for &guard in &trace.guards {
        if !reader.assume(guard).ok()? {
            return None;
        }
    }
    let value = |var: usize| match trace.is_invariant(var) {
        true => Some(Poly::var(var)),
        false => reader.poly(trace.next[var]).ok(),
    };
    let next = (0..trace.next.len()).map(value).collect::<Option<Vec<Poly>>>()?;
    let divisions = reader.into_divisions();
    budget::spend((next.len() * next.len()) as u64)?;
    let lower = lower_variables(&next);
    if next.len() - lower.len() > MAX_UPPER {
        return None;
    }
    let is_check = |condition: &mut Condition| !condition.value.vars().is_subset(&lower);
    let checks: Vec<_> = base.conditions.extract_if(.., is_check).collect();
    Program::new(&next, &lower, &divisions, &checks).filter(Program::uses_a_quotient)
}

impl QuotientBlock {
    /// The numbers in a node of a tree.
    fn numbers(&self) -> u64 {
        self.program.upper.len().pow(2) as u64 + 1
    }

    /// Whether the first steps pass their checks. Those of Collatz's rule soon fail.
    fn lasts(&self, start: &[Int], meter: &Meter) -> bool {
        if !self.program.has_checks() {
            return true;
        }
        let probe = || self.leg(&mut start.to_vec(), PROBED_STEPS, MIN_TREE_BITS, meter);
        budget::affords(bits(start) / 64) && probe().is_ok_and(|leg| !leg.is_last)
    }

    /// Takes the steps of one tree, as far as they are proved.
    fn leg(&self, state: &mut [Int], most: u64, size: u64, meter: &Meter) -> Result<Leg> {
        let program = &self.program;
        let Some(tree) = Tree::new(program, state, most, size, meter)? else {
            return Ok(Leg { steps: 0, bits: 0, is_last: true });
        };
        let mut values = program.upper_values(state);
        meter.admit((bits(&values) + tree.bits * values.len() as u64) as f64 / 8.0 * PEAK)?;
        let mut walker = Walker::new(program, state);
        if !tree.apply(&mut values, &mut walker, meter)? {
            // A tree cannot give its values half-way, so a smaller one takes the steps that passed.
            drop(tree);
            return Ok(Leg { is_last: true, ..self.leg(state, walker.steps, size, meter)? });
        }
        state.swap_with_slice(&mut walker.rows.state);
        for (&var, value) in program.upper.iter().zip(values) {
            state[var] = value;
        }
        Ok(Leg { steps: tree.steps, bits: tree.bits, is_last: false })
    }

    /// Whether to go on for the steps that are left, after a leg from values of one size to another.
    fn pays(&self, leg: &Leg, before: u64, after: u64, left: u64) -> bool {
        let step_bits = LEAST_STEP_BITS.max(leg.bits / leg.steps);
        let break_even = BREAK_EVEN * step_bits * self.numbers();
        // A test of size may end the loop long before its counter does.
        let left = if self.program.checks_sizes() { 0 } else { left };
        let growth = after.saturating_sub(before).saturating_mul(left) / leg.steps;
        after >= break_even || growth >= REPAYING_GROWTH * break_even
    }
}

impl Block for QuotientBlock {
    fn gives(&self) -> Vec<(usize, Precision)> {
        let lower = self.program.lower.iter().map(|(var, _)| var);
        self.program.upper.iter().chain(lower).map(|&var| (var, Precision::Exact)).collect()
    }

    fn shortcut(&self, _: &Int) -> Option<&dyn Shortcut> {
        Some(self)
    }

    /// Values that stay small are left to the ladders for a fixed point or a held quotient.
    fn suits(&self, state: &[Int]) -> bool {
        let program = &self.program;
        let mut size = program.size(state);
        if size > SMALL_BITS {
            return true;
        }
        let mut values = program.upper_values(state);
        let mut walker = Walker::new(program, state);
        let mut half_way = 0;
        while size <= SMALL_BITS && walker.steps < 2 * PROBED_STEPS {
            if walker.step(&mut values).is_none() {
                return false;
            }
            for (&var, value) in program.upper.iter().zip(&values) {
                walker.rows.state[var] = value.clone();
            }
            size = program.size(&walker.rows.state);
            if walker.steps == PROBED_STEPS {
                half_way = size;
            }
        }
        size > SMALL_BITS || size >= half_way + LEAST_GROWTH
    }

    fn checks_route(&self) -> bool {
        self.program.has_checks()
    }

    fn method(&self, _: bool) -> Method {
        Method::Quotients
    }
}

impl Shortcut for QuotientBlock {
    fn take(&self, start: &[Int], cycles: &Int, eager: bool, meter: &Meter) -> Result<Taken> {
        let cycles = cycles.to_u64().unwrap_or(u64::MAX);
        let room = meter.headroom() as u64 / (TREE_BYTES_PER_BIT * self.numbers());
        let mut state = start.to_vec();
        let mut taken = 0;
        while taken < cycles {
            meter.poll()?;
            let before = self.program.size(&state);
            // Legs at most double, so one that is stopped wastes no more than the others gained.
            let most = taken.max(2 * PROBED_STEPS).min(cycles - taken);
            let size = (before / 2).min(room).max(MIN_TREE_BITS);
            let leg = match self.leg(&mut state, most, size, meter) {
                // Plain code needs less memory, and only it can tell that the result is too large.
                Err(error) if error.kind() == ErrorKind::Memory => break,
                leg => leg?,
            };
            let is_first = taken == 0;
            taken += leg.steps;
            let after = self.program.size(&state);
            let has_dwindled = after <= before.min(SMALL_BITS);
            if leg.is_last
                || has_dwindled
                || !eager && !self.pays(&leg, before, after, cycles - taken)
            {
                // One short leg is no jump, so the loop asks less and less often.
                if is_first && !eager {
                    taken = 0;
                }
                break;
            }
        }
        let values = self.gives().into_iter().map(|(var, _)| std::mem::take(&mut state[var]));
        Ok(Taken { cycles: taken.into(), values: values.collect() })
    }
}

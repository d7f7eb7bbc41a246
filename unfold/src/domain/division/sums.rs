//! Sums of quotients and remainders of counters, as in `S' = S + (A*I + B) div M`.
//!
//! In cycle i a counter is linear in i, and a quotient is linear in i and in the height of a
//! [`Line`]. So a term is a polynomial in those two, which `euclid` adds up. Terms with different
//! divisions are added up apart.

use super::euclid::{HEIGHT, INDEX, Line, degree};
use super::reader::{Division, DivisionReader, Rounding, has_operation};
use crate::algebra::{Ints, Poly};
use crate::domain::{Block, Claims, Domain, Precision, Resort, Shortcut, Taken};
use crate::step::{Reading, System};
use rru_ir::arith::BinaryOp;
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::report::Method;
use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

const MAX_DEGREE: usize = 12;
/// A constant divisor up to this has a period that the first search finds, and so has rungs.
const SHORT_PERIOD: i64 = 32;
/// About the time for each bit of the count, for each cube of a summand's degree plus one.
const NANOS_PER_BIT: u64 = 100;

pub struct FloorSums;

struct Sum {
    var: usize,
    /// What it is reduced by in every cycle.
    modulus: Option<Poly>,
    summands: Vec<Summand>,
    /// What a cycle adds to each variable that the summands read.
    strides: Vec<(usize, Poly)>,
}

/// The terms that read one division.
struct Summand {
    terms: Poly,
    /// The variable of the quotient. That of the remainder is the next.
    quotient: usize,
    division: Division,
    /// What a cycle adds to the dividend.
    slope: Poly,
}

impl Domain for FloorSums {
    fn claim(&self, claims: &mut Claims) -> Reading<()> {
        let graph = &claims.trace.graph;
        if !has_operation(graph, BinaryOp::Div) && !has_operation(graph, BinaryOp::Mod) {
            return Ok(());
        }
        for group in claims.unclaimed()? {
            let [var] = group[..] else { continue };
            let Some(sum) = Sum::read(var, claims) else { continue };
            if claims.resort > Resort::First || !sum.may_have_rungs() {
                claims.add(Box::new(sum));
            }
        }
        Ok(())
    }
}

impl Sum {
    /// The tests on the route have all been assumed, in finding the groups.
    fn read(var: usize, claims: &mut Claims) -> Option<Sum> {
        let vars = claims.trace.next.len();
        let mut reader = DivisionReader::new(&mut claims.reader, claims.meter);
        let mut next = reader.poly(claims.trace.next[var]).ok()?;
        let divisions = reader.into_divisions();
        if divisions.iter().any(|division| division.rounding != Rounding::Down) {
            return None;
        }
        let mut modulus = None;
        if next == Poly::var(vars + 2 * divisions.len().checked_sub(1)? + 1) {
            let outermost = divisions.last()?;
            next = outermost.dividend.clone();
            modulus = Some(outermost.divisor.clone());
        }
        let gain = next.minus(&Poly::var(var));
        let division_of = |read: usize| Some(read.checked_sub(vars)? / 2);
        let first = gain.vars().into_iter().find_map(division_of)?;
        let mut terms = BTreeMap::<usize, Vec<_>>::new();
        for term in gain.terms() {
            let read = term.0.iter().filter_map(|&read| division_of(read.into()));
            let mut read = BTreeSet::from_iter(read);
            terms.entry(read.pop_first().unwrap_or(first)).or_default().push(term.clone());
            if !read.is_empty() || term.0.len() > MAX_DEGREE {
                return None;
            }
        }

        let counters: BTreeSet<usize> = gain.vars().range(..vars).copied().collect();
        let mut inputs = counters.clone();
        inputs.extend(modulus.iter().flat_map(Poly::vars));
        for &index in terms.keys() {
            inputs.extend(divisions[index].dividend.vars());
            inputs.extend(divisions[index].divisor.vars());
        }
        if inputs.iter().any(|&input| input == var || input >= vars) {
            return None;
        }
        // A sum that this reads must not have its quotient held on the way.
        let may_hold_quotients = std::mem::take(&mut claims.reader.may_hold_quotients);
        let system = System::of(inputs, None, &mut claims.reader);
        claims.reader.may_hold_quotients = may_hold_quotients;
        let system = system.ok()?;
        let is_fixed = |value: &Poly| system.stride_of(value).is_some_and(|by| by.is_zero());
        let summand = |(index, terms): (usize, Vec<_>)| {
            let division = Some(&divisions[index]).filter(|own| is_fixed(&own.divisor))?.clone();
            let slope = system.stride_of(&division.dividend)?;
            Some(Summand {
                terms: Poly::from_terms(terms),
                quotient: vars + 2 * index,
                division,
                slope,
            })
        };
        let summands = terms.into_iter().map(summand).collect::<Option<_>>()?;
        let stride = |counter: usize| Some((counter, system.stride_of(&Poly::var(counter))?));
        let strides = counters.into_iter().map(stride).collect::<Option<_>>()?;
        modulus.iter().all(is_fixed).then_some(Sum { var, modulus, summands, strides })
    }

    /// Whether a period or the modulus may yet make it a polynomial.
    fn may_have_rungs(&self) -> bool {
        let is_short = |summand: &Summand| {
            let divisor = summand.division.divisor.as_constant();
            divisor.is_some_and(|divisor| divisor.abs() <= SHORT_PERIOD.into())
        };
        self.modulus.is_some() || self.summands.iter().all(is_short)
    }

    /// A summand from a state, as a polynomial on a line. `None` if that is beyond the budget.
    fn on_line(&self, summand: &Summand, state: &[Int]) -> Option<(Line, Poly)> {
        let linear = |start: Int, stride: Int| {
            Poly::var(INDEX).map(|_| stride.clone()).plus(&Poly::constant(start))
        };
        let divisor = Some(summand.division.divisor.at(state)).filter(|by| !by.is_zero())?;
        let start = summand.division.dividend.at(state);
        let slope = summand.slope.at(state);
        // These remainders have the divisor's sign, so their magnitudes give the same quotients.
        let line = Line {
            slope: slope.mod_floor(&divisor).abs(),
            offset: start.mod_floor(&divisor).abs(),
            divisor: divisor.abs(),
        };
        let whole = linear(start.div_floor(&divisor), slope.div_floor(&divisor));
        let quotient = whole.plus(&Poly::var(HEIGHT));
        let mut values = vec![Poly::default(); summand.quotient + 2];
        values[summand.quotient + 1] = linear(start, slope).minus(&quotient.map(|c| c * &divisor));
        values[summand.quotient] = quotient;
        for (var, stride) in &self.strides {
            values[*var] = linear(state[*var].clone(), stride.at(state));
        }
        Some((line, summand.terms.compose(&values)?))
    }
}

impl Block for Sum {
    fn gives(&self) -> Vec<(usize, Precision)> {
        vec![(self.var, Precision::Exact)]
    }

    fn shortcut(&self, _: &Int) -> Option<&dyn Shortcut> {
        Some(self)
    }

    fn method(&self, _: bool) -> Method {
        Method::FloorSums
    }
}

impl Shortcut for Sum {
    fn take(&self, state: &[Int], cycles: &Int, _: bool, meter: &Meter) -> Result<Taken> {
        let declined = Taken { cycles: Int::ZERO, values: Ints::new() };
        let mut total = state[self.var].clone();
        for summand in &self.summands {
            let Some((line, terms)) = self.on_line(summand, state) else { return Ok(declined) };
            total = total + &line.sum(&terms, cycles, meter)?;
        }
        match self.modulus.as_ref().map(|modulus| modulus.at(state)) {
            Some(modulus) if modulus.is_zero() => return Ok(declined),
            Some(modulus) => total = total.mod_floor(&modulus),
            None => {}
        }
        Ok(Taken { cycles: cycles.clone(), values: Ints::from_iter([total]) })
    }

    fn overhead(&self, cycles: &Int) -> Duration {
        let work = self.summands.iter().map(|summand| (degree(&summand.terms) as u64 + 1).pow(3));
        Duration::from_nanos(NANOS_PER_BIT * cycles.bits() * work.sum::<u64>())
    }
}

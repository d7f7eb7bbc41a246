//! How long a sequence with a linear recurrence keeps its sign.
//!
//! The value of a loop's guard, step after step, is such a sequence, and its run is how far a jump
//! may go. For `(R + 1)^2 =< 10^6` the terms are 999999, 999996, 999991, ... and the run is 1000.
//!
//! No general method is known, so there are three proofs, and otherwise only the terms seen count:
//!
//! - A polynomial is split where its differences change sign, and each piece is bisected.
//! - A sequence that is built from parts that are never negative is never negative.
//! - A sequence that never rises is bisected.
//!
//! One that oscillates with a period is first split into one sequence for each phase.

use super::sequence::{differences, newton};
use super::{Recurrence, Univariate};
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;

/// A sequence with a longer period than this is only followed term by term.
const MAX_STRIDE: usize = 840;
/// Taking every second term makes negative roots positive.
const TURNS: [usize; 2] = [1, 2];
/// Every twelfth or eighth does so for some complex roots, but is tried only up to this order.
const COMPLEX_TURNS: [usize; 2] = [12, 8];
const MAX_COMPLEX_ORDER: usize = 8;
/// An exponential that falls from fewer bits than this is soon negative: single steps will do.
const MIN_FALLING_BITS: u64 = 128;
/// The values of r that `is_sum_of_earlier` tries, from 0.
const SHIFTS: usize = 8;

/// What a guard asks of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    NotNegative,
    Zero,
    NotZero,
}

impl Relation {
    pub fn holds(self, value: &Int) -> bool {
        match self {
            Relation::NotNegative => !value.is_negative(),
            Relation::Zero => value.is_zero(),
            Relation::NotZero => !value.is_zero(),
        }
    }
}

/// A number of leading terms that all have the relation, or `None` if every term has. It may fall
/// short of the whole run. Beyond `enough` it need not look. There are at least `order` terms.
pub fn leading_run(
    terms: Vec<Int>,
    recurrence: &Recurrence,
    relation: Relation,
    enough: Option<&Int>,
    meter: &Meter,
) -> Result<Option<Int>> {
    if let Some(failure) = terms.iter().position(|term| !relation.holds(term)) {
        return Ok(Some(failure.into()));
    }
    let mut recurrence = recurrence.needed_by(std::slice::from_ref(&terms), meter)?;
    let seen = Int::from(terms.len());
    // Roots of zero matter only to the first terms, which have been seen.
    let transient = recurrence.transient();
    recurrence.0.retain(|(factor, _)| factor.root() != Some(Int::ZERO));
    if recurrence.order() == 0 {
        // Every later term is zero.
        return Ok((!relation.holds(&Int::ZERO)).then_some(seen));
    }
    let periods = recurrence.factors().filter_map(Univariate::period);
    let period = periods.fold(1, least_common_multiple);
    let search = Search { relation, enough, meter };
    let mut longest = seen;
    let complex_turns =
        COMPLEX_TURNS.into_iter().filter(|_| recurrence.order() <= MAX_COMPLEX_ORDER);
    for turn in TURNS.into_iter().chain(complex_turns) {
        let stride = least_common_multiple(period, turn);
        if stride > MAX_STRIDE {
            break;
        }
        let Some(run) = search.by_stride(&terms[transient..], &recurrence, stride)? else {
            return Ok(None);
        };
        longest = longest.max(run + &transient.into());
        // With such roots the run is exact, or a longer stride would prove no more.
        let is_natural =
            |factor: &Univariate| factor.root().is_some_and(|root| !root.is_negative());
        if recurrence.grows_slowly()
            || recurrence.factors().all(is_natural)
            || enough.is_some_and(|enough| longest >= *enough)
        {
            break;
        }
    }
    Ok(Some(longest))
}

fn least_common_multiple(a: usize, b: usize) -> usize {
    (1..=b).map(|times| a * times).find(|multiple| multiple % b == 0).unwrap_or(a * b)
}

/// Its methods give a run as `leading_run` does.
struct Search<'a> {
    relation: Relation,
    enough: Option<&'a Int>,
    meter: &'a Meter<'a>,
}

impl Search<'_> {
    /// Splits the sequence into one for each offset below `stride`. Each of those has the roots of
    /// the whole to that power, and the run ends at the first term that any of them cannot vouch for.
    fn by_stride(&self, first: &[Int], whole: &Recurrence, stride: usize) -> Result<Option<Int>> {
        let mut part = Recurrence::default();
        for (factor, times) in &whole.0 {
            part.multiply(factor.with_roots_raised(stride, self.meter)?, *times);
        }
        // The factor for a constant, since "not zero" is tested as "at least one".
        part.multiply(Univariate::with_root(&Int::ONE), 1);
        let mut terms = first.to_vec();
        whole.extend(&mut terms, stride * (part.order() + 1));
        let mut shortest: Option<Int> = None;
        for offset in 0..stride {
            let terms = terms[offset..].iter().step_by(stride).take(part.order() + 1);
            let sign = Int::from(terms.clone().next().map_or(0, Int::signum));
            let terms: Vec<Int> = match self.relation {
                // `Zero` never comes here: a sequence that starts with `order` zeros needs no factor.
                Relation::NotZero => terms.map(|term| term * &sign - &Int::ONE).collect(),
                _ => terms.cloned().collect(),
            };
            if let Some(run) = self.not_negative(terms, &part)? {
                let run = run * &stride.into() + &offset.into();
                shortest = shortest.into_iter().chain([run]).min();
            }
        }
        Ok(shortest)
    }

    fn not_negative(&self, terms: Vec<Int>, recurrence: &Recurrence) -> Result<Option<Int>> {
        if let Some(failure) = terms.iter().position(Int::is_negative) {
            return Ok(Some(failure.into()));
        }
        let sequences = [terms];
        let recurrence = recurrence.needed_by(&sequences, self.meter)?;
        let [terms] = &sequences;
        if recurrence.is_polynomial() {
            return self.polynomial(&differences(&terms[..recurrence.order()]));
        }
        if is_never_negative(terms, &recurrence) {
            return Ok(None);
        }
        let falls: Vec<Int> = terms.windows(2).map(|pair| &pair[0] - &pair[1]).collect();
        if terms[0].bits() < MIN_FALLING_BITS || !is_never_negative(&falls, &recurrence) {
            return Ok(Some(terms.len().into()));
        }
        // It never rises, so once negative it stays so.
        let negative =
            |index: &Int| Ok(recurrence.terms_at(&sequences, index, self.meter)?[0].is_negative());
        let mut bound = Int::ONE;
        while !negative(&bound)? {
            if self.enough.is_some_and(|enough| bound >= *enough) {
                return Ok(Some(bound));
            }
            bound = &bound << 1;
        }
        self.bisect(&bound >> 1, bound, negative).map(Some)
    }

    /// The first index after `low`, and at most `high`, at which `changed` turns true for good.
    fn bisect(
        &self,
        mut low: Int,
        mut high: Int,
        changed: impl Fn(&Int) -> Result<bool>,
    ) -> Result<Int> {
        while &high - &low > Int::ONE {
            self.meter.poll()?;
            let middle = &(&low + &high) >> 1;
            if changed(&middle)? { high = middle } else { low = middle }
        }
        Ok(high)
    }

    /// Where a difference keeps its sign, the one below it is monotone and its ends decide.
    fn polynomial(&self, differences: &[Int]) -> Result<Option<Int>> {
        if !differences.iter().any(Int::is_negative) {
            return Ok(None);
        }
        let negative = |order: usize, at: &Int| newton(&differences[order..], at).is_negative();
        // Past a point where no difference is negative, the polynomial never falls.
        let settled =
            |at: &Int| negative(0, at) || (1..differences.len()).all(|n| !negative(n, at));
        let mut bound = Int::from(2);
        while !settled(&bound) && self.enough.is_none_or(|enough| bound < *enough) {
            self.meter.poll()?;
            bound = &bound << (1 + bound.bits() / 4);
        }
        // From the highest difference down, the points below `bound` at which each changes sign.
        let mut changes: Vec<Int> = Vec::new();
        for order in (0..differences.len()).rev() {
            let ends: Vec<Int> = [vec![Int::ZERO], changes, vec![bound.clone()]].concat();
            changes = Vec::new();
            for pair in ends.windows(2) {
                let before = negative(order, &pair[0]);
                if before != negative(order, &pair[1]) {
                    let changed = |at: &Int| Ok(negative(order, at) != before);
                    changes.push(self.bisect(pair[0].clone(), pair[1].clone(), changed)?);
                }
            }
        }
        Ok(changes.into_iter().next().or_else(|| (!settled(&bound)).then_some(bound)))
    }
}

/// A proof, where one is found. If s(0) >= 0 and s(k+1) - r s(k) >= 0 for some r >= 0, then
/// s(k) >= 0; each such root leaves a shorter recurrence.
fn is_never_negative(terms: &[Int], recurrence: &Recurrence) -> bool {
    let natural_root = |factor: &Univariate| factor.root().filter(|root| !root.is_negative());
    let mut roots: Vec<Int> = recurrence.factors().filter_map(natural_root).collect();
    roots.sort();
    let others = recurrence.factors().filter(|factor| natural_root(factor).is_none());
    let others = others.fold(Univariate::one(), |product, factor| product.times(factor));
    let mut rest = terms.to_vec();
    let chained = roots.iter().all(|root| {
        let starts_well = !rest[0].is_negative();
        rest = Univariate::with_root(root).apply(&rest);
        starts_well
    });
    chained && is_sum_of_earlier(&rest, &others) || is_sum_of_earlier(terms, &recurrence.expanded())
}

/// Whether, for some small r, the repeated differences s(k+1) - r s(k) start out not negative, and
/// the recurrence makes the last of them a sum of the earlier ones.
fn is_sum_of_earlier(terms: &[Int], polynomial: &Univariate) -> bool {
    let order = polynomial.degree();
    let mut table = terms[..order].to_vec();
    let mut shifted = polynomial.0.clone();
    for _ in 0..SHIFTS {
        if !table.iter().any(Int::is_negative) && shifted[..order].iter().all(|c| c.signum() <= 0) {
            return true;
        }
        // From r to r + 1: Taylor's shift takes p(x) to p(x + 1).
        table = differences(&table);
        for start in 0..order {
            for index in (start..order).rev() {
                shifted[index] = &shifted[index] + &shifted[index + 1];
            }
        }
    }
    false
}

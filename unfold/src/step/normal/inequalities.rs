//! Refutes linear inequalities on integers, by Fourier and Motzkin's elimination.
//!
//! A fact is a polynomial that is not negative, and each of its monomials counts as one unknown.
//! Adding `X - 4*Q >= 0` to `3 - X >= 0` eliminates X and gives `3 - 4*Q >= 0`, which for an integer
//! is `-Q >= 0`. Every new fact follows from old ones, so a refutation is a proof. It may miss one.

use crate::algebra::{Monomial, Poly};
use crate::budget;
use rru_ir::int::Int;
use rustc_hash::FxHashMap;

/// Each elimination may square the number of facts. Only so many are kept, the simplest first.
const MAX_FACTS: usize = 40;
/// The time that a new fact takes, in units of the budget. It takes one unit of fuel.
const FACT_TIME: u64 = 20;

#[derive(Clone)]
struct Fact {
    value: Poly,
    /// How many of the given facts were added up to make it.
    premises: usize,
}

impl Fact {
    /// Divides by the common factor of the unknowns' coefficients, rounding the constant down.
    fn new(value: Poly, premises: usize) -> Fact {
        let unknowns = value.terms().iter().filter(|term| !term.0.is_empty());
        let common = unknowns.fold(Int::ZERO, |common, term| common.gcd(&term.1));
        let value = if common > Int::ONE { value.map(|c| c.div_floor(&common)) } else { value };
        Fact { value, premises }
    }

    fn coefficient(&self, unknown: &Monomial) -> Int {
        let term = self.value.terms().iter().find(|term| term.0 == *unknown);
        term.map_or(Int::ZERO, |term| term.1.clone())
    }
}

/// Whether it is proved that no integers meet all of these facts.
pub fn are_contradictory<'a>(facts: impl IntoIterator<Item = &'a Poly>) -> bool {
    let mut facts = Vec::from_iter(facts.into_iter().map(|value| Fact::new(value.clone(), 1)));
    loop {
        let Some(kept) = strongest(facts) else { return true };
        // The oldest unknown goes first. A dividend then goes before its quotients, and leaves facts
        // on those alone, which is where rounding gains most.
        let monomials = kept.iter().flat_map(|fact| fact.value.terms()).map(|term| &term.0);
        let oldest = monomials.filter(|monomial| !monomial.is_empty()).min();
        match oldest.and_then(|unknown| eliminate(&kept, unknown)) {
            Some(rest) => facts = rest,
            None => return false,
        }
    }
}

/// The tightest bound on each sum of unknowns. `None` if one or two of the facts are contradictory.
fn strongest(facts: Vec<Fact>) -> Option<Vec<Fact>> {
    let mut bounds: FxHashMap<Poly, Fact> = FxHashMap::default();
    for fact in facts {
        let constant = fact.value.constant_term();
        let sum = fact.value.minus(&Poly::constant(constant.clone()));
        if sum.is_zero() {
            if constant.is_negative() {
                return None;
            }
            continue;
        }
        let opposite = bounds.get(&sum.map(|coefficient| -coefficient));
        if opposite.is_some_and(|other| (other.value.constant_term() + &constant).is_negative()) {
            return None;
        }
        let is_weaker =
            |old: &Fact| (constant, fact.premises) < (old.value.constant_term(), old.premises);
        if bounds.get(&sum).is_none_or(is_weaker) {
            bounds.insert(sum, fact);
        }
    }
    let mut kept = Vec::from_iter(bounds.into_values());
    kept.sort_by_key(|fact| (fact.premises, fact.value.terms().len()));
    kept.truncate(MAX_FACTS);
    Some(kept)
}

/// What the facts say without one unknown. `None` if the budget has run out.
fn eliminate(facts: &[Fact], unknown: &Monomial) -> Option<Vec<Fact>> {
    let with_sign = |sign: i64| {
        let pairs = facts.iter().map(|fact| (fact, fact.coefficient(unknown)));
        Vec::from_iter(pairs.filter(|pair| pair.1.signum() == sign))
    };
    let upper_bounds = with_sign(-1);
    let mut rest = Vec::from_iter(with_sign(0).into_iter().map(|pair| pair.0.clone()));
    for (lower, positive) in with_sign(1) {
        budget::spend(upper_bounds.len() as u64)?;
        budget::spend_time(FACT_TIME * upper_bounds.len() as u64)?;
        for (upper, negative) in &upper_bounds {
            let sum = upper.value.map(|c| c * &positive).minus(&lower.value.map(|c| c * negative));
            rest.push(Fact::new(sum, lower.premises.saturating_add(upper.premises)));
        }
    }
    Some(rest)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Small systems in a box, against every point of the box.
    #[test]
    fn what_is_refuted_has_no_solution() {
        let mut refuted = 0;
        for seed in 0..300 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let mut facts = Vec::new();
            for var in (0..3).map(Poly::var) {
                let limit = Poly::constant(3.into());
                facts.extend([limit.plus(&var), limit.minus(&var)]);
            }
            for _ in 0..rng.usize(2..6) {
                let mut fact = Poly::constant(rng.i64(-9..=9).into());
                for var in 0..3 {
                    let coefficient = Int::from(rng.i64(-4..=4));
                    fact = fact.plus(&Poly::var(var).map(|_| coefficient.clone()));
                }
                facts.push(fact);
            }
            let point = |index: i64| [1, 7, 49].map(|unit| Int::from(index / unit % 7 - 3));
            let solves = |point: [Int; 3]| facts.iter().all(|fact| !fact.at(&point).is_negative());
            if are_contradictory(&facts) {
                assert!(!(0..343).map(point).any(solves), "seed {seed}");
                refuted += 1;
            }
        }
        assert!(refuted > 30, "only {refuted} were refuted");
    }
}

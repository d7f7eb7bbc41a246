//! A rung's guard: for how many cycles from a state every condition is proved to hold.
//!
//! `N - 2 >= 0` under `N' = N - 1` is a countdown: from N = 9 it holds for 8 cycles. The values of
//! `N - R*R >= 0` under `R' = R + 1` satisfy a recurrence, whose first change of sign is searched for.

use super::cone;
use crate::algebra::{Closure, Poly, Recurrence, Relation, leading_run};
use crate::step::{Condition, System};
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use std::collections::BTreeSet;

/// A condition whose value moves by a fixed stride, so that a division gives the depth.
pub struct Countdown {
    pub condition: Condition,
    pub stride: Poly,
}

pub struct Guard {
    pub countdowns: Vec<Countdown>,
    /// Conditions whose values satisfy `recurrence`.
    recurrent: Vec<Condition>,
    recurrence: Recurrence,
    /// Conditions that can only be proved to hold for ever.
    others: Vec<Condition>,
    system: System,
}

impl Guard {
    /// `open` has the variables whose monomials do not close.
    pub fn new(
        conditions: &[Condition],
        system: &System,
        open: &BTreeSet<usize>,
        meter: &Meter,
    ) -> Result<Guard> {
        let mut countdowns = Vec::new();
        let mut recurrent = Vec::new();
        let mut others = Vec::new();
        for condition in conditions.iter().cloned() {
            if !system.cone(condition.value.vars()).is_disjoint(open) {
                others.push(condition);
            } else if let Some(stride) = system.stride_of(&condition.value) {
                countdowns.push(Countdown { condition, stride });
            } else {
                recurrent.push(condition);
            }
        }
        let monomials = recurrent.iter().flat_map(|c| c.value.terms()).map(|term| term.0.clone());
        let closure = Closure::of(monomials, &system.next, None);
        let recurrence = match closure.filter(|closure| Recurrence::is_affordable(&closure.step)) {
            Some(closure) => Recurrence::of_step(&closure.step, meter)?,
            None => {
                others.append(&mut recurrent);
                Recurrence::default()
            }
        };
        let system = system.part(recurrent.iter().flat_map(|condition| condition.value.vars()));
        Ok(Guard { countdowns, recurrent, recurrence, others, system })
    }

    pub fn has_only_countdowns(&self) -> bool {
        self.recurrent.is_empty() && self.others.is_empty()
    }

    /// Whether some condition has no closed form.
    pub fn is_weak(&self) -> bool {
        !self.others.is_empty()
    }

    /// `None` if the conditions hold for ever.
    pub fn span(&self, values: &[Int], meter: &Meter) -> Result<Option<Int>> {
        let mut span: Option<Int> = None;
        let shorter = |span: Option<Int>, run: Option<Int>| span.into_iter().chain(run).min();
        for countdown in &self.countdowns {
            span = shorter(span, countdown.run(values));
            if span.as_ref().is_some_and(Int::is_zero) {
                return Ok(span);
            }
        }
        if self.has_only_countdowns() {
            return Ok(span);
        }
        let mut all = self.recurrent.iter().chain(&self.others);
        if !all.all(|condition| condition.relation.holds(&condition.value.at(values))) {
            return Ok(Some(Int::ZERO));
        }
        if self.is_weak() && !cone::holds_for_ever(&self.others, &self.system, values) {
            return Ok(Some(Int::ONE));
        }
        let states = self.system.iterates(values, self.recurrence.order(), meter)?;
        for Condition { value, relation } in &self.recurrent {
            let terms = states.iter().map(|state| value.at(state)).collect();
            let run = leading_run(terms, &self.recurrence, *relation, span.as_ref(), meter)?;
            span = shorter(span, run);
        }
        Ok(span)
    }
}

impl Countdown {
    /// The cycles for which the condition holds; `None` if it always does.
    fn run(&self, values: &[Int]) -> Option<Int> {
        let value = self.condition.value.at(values);
        if !self.condition.relation.holds(&value) {
            return Some(Int::ZERO);
        }
        let fall = -&self.stride.at(values);
        match self.condition.relation {
            _ if fall.is_zero() => None,
            Relation::Zero => Some(Int::ONE),
            Relation::NotNegative => {
                (fall.signum() > 0).then(|| value.div_floor(&fall) + &Int::ONE)
            }
            Relation::NotZero if fall.signum() != value.signum() => None,
            Relation::NotZero if fall.is_one() => Some(value),
            Relation::NotZero => value.rem_trunc(&fall).is_zero().then(|| value.div_trunc(&fall)),
        }
    }
}

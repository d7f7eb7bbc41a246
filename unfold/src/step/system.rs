//! The polynomial updates of some variables and of all that they read.
//!
//! Under `N' = N - 1, S' = S + N^2`, powers of the step only ever hold the monomials S, N^2, N and 1:
//! the system *closes*, and is a matrix on them. Under `F' = N*F` each power has a new one.

use super::reader::{PolynomialReader, Reading, Rejection};
use super::trace::{Trace, cycles};
use crate::algebra::Poly;
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::report::Cause;
use std::collections::BTreeSet;

#[derive(Clone)]
pub struct System {
    /// If there is one, the updates are only congruent to the next values.
    pub modulus: Option<Int>,
    pub vars: BTreeSet<usize>,
    /// Zero for a variable that is not in the system.
    pub next: Vec<Poly>,
}

/// The variables of a system whose monomials do not close.
pub struct Open {
    pub vars: BTreeSet<usize>,
    pub rejection: Rejection,
}

impl System {
    /// The system of these variables.
    pub fn of(
        roots: impl IntoIterator<Item = usize>,
        modulus: Option<Int>,
        reader: &mut PolynomialReader,
    ) -> Reading<System> {
        let next = vec![Poly::default(); reader.trace.next.len()];
        let mut system = System { modulus, vars: BTreeSet::new(), next };
        system.include(roots, reader)?;
        Ok(system)
    }

    pub fn include(
        &mut self,
        roots: impl IntoIterator<Item = usize>,
        reader: &mut PolynomialReader,
    ) -> Reading<()> {
        let mut pending: Vec<usize> = roots.into_iter().collect();
        while let Some(var) = pending.pop() {
            if self.vars.insert(var) {
                self.next[var] = reader.poly(reader.trace.next[var], self.modulus.as_ref())?;
                pending.extend(self.next[var].vars());
            }
        }
        Ok(())
    }

    /// These variables and all that they read, in any number of steps.
    pub fn cone(&self, roots: impl IntoIterator<Item = usize>) -> BTreeSet<usize> {
        let mut cone = BTreeSet::new();
        let mut pending = Vec::from_iter(roots);
        while let Some(var) = pending.pop() {
            if cone.insert(var) {
                pending.extend(self.next[var].vars());
            }
        }
        cone
    }

    /// The same, stepping only these variables and what they read.
    pub fn part(&self, roots: impl IntoIterator<Item = usize>) -> System {
        System { vars: self.cone(roots), ..self.clone() }
    }

    /// The first `count` states, and at least one.
    pub fn iterates(&self, start: &[Int], count: usize, meter: &Meter) -> Result<Vec<Vec<Int>>> {
        let mut states = vec![start.to_vec()];
        while states.len() < count {
            meter.poll()?;
            states.push(self.successor(&states[states.len() - 1]));
        }
        Ok(states)
    }

    pub fn successor(&self, state: &[Int]) -> Vec<Int> {
        let mut next = state.to_vec();
        for &var in &self.vars {
            next[var] = self.next[var].at(state);
        }
        next
    }

    /// The amount that a step adds to a value, if every step adds the same.
    pub fn stride_of(&self, value: &Poly) -> Option<Poly> {
        let stride = value.compose(&self.next)?.minus(value);
        (stride.compose(&self.next)? == stride).then_some(stride)
    }

    /// `None` if the monomials close. They do exactly if no variable feeds back within a product:
    /// then each group is linear in itself, and polynomial only in the groups below it.
    pub fn open(&self, trace: &Trace) -> Option<Open> {
        let reads: Vec<Vec<usize>> = self.next.iter().map(|p| Vec::from_iter(p.vars())).collect();
        let mut groups = cycles(&reads).into_iter().filter_map(|group| self.opens(group, trace));
        let mut all = groups.next()?;
        for open in groups {
            all.vars.extend(open.vars);
            all.rejection.vars.extend(open.rejection.vars);
        }
        Some(all)
    }

    fn opens(&self, group: Vec<usize>, trace: &Trace) -> Option<Open> {
        let vars = BTreeSet::from_iter(group);
        let mut cause = Cause::VaryingMultiplier;
        let mut multiplied = BTreeSet::new();
        let mut culprit = None;
        for &var in &vars {
            for (monomial, _) in self.next[var].terms() {
                let factors = monomial.iter().map(|&factor| usize::from(factor));
                let own = factors.clone().filter(|factor| vars.contains(factor)).count();
                if own > 1 {
                    cause = Cause::Nonlinear;
                }
                if own > 0 && monomial.len() > 1 {
                    multiplied.extend(factors);
                    culprit = Some(trace.next[var]);
                }
            }
        }
        let graph = &trace.graph;
        let span = graph.alternatives(culprit?).into_iter().find_map(|id| graph.span(id));
        let stride = self.modulus.clone();
        let rejection = Rejection { obstacle: cause.at(span), vars: multiplied, stride };
        Some(Open { vars, rejection })
    }
}

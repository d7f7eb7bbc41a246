//! The polynomial updates of some variables and of all that they read.

use super::trace::cycles;
use super::view::{Snag, View, Viewed};
use crate::algebra::Poly;
use crate::sym::Obstacle;
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::report::Cause;
use std::collections::BTreeSet;

#[derive(Clone)]
pub struct System {
    pub modulus: Option<Int>,
    pub vars: BTreeSet<usize>,
    /// Zero for a variable that is not in the system.
    pub next: Vec<Poly>,
}

impl System {
    pub fn new(vars: usize, modulus: Option<Int>) -> System {
        System { modulus, vars: BTreeSet::new(), next: vec![Poly::default(); vars] }
    }

    pub fn include(
        &mut self,
        roots: impl IntoIterator<Item = usize>,
        view: &mut View,
    ) -> Viewed<()> {
        let mut pending: Vec<usize> = roots.into_iter().collect();
        while let Some(var) = pending.pop() {
            if self.vars.insert(var) {
                self.next[var] = view.poly(view.trace.next[var], self.modulus.as_ref())?;
                pending.extend(self.next[var].vars());
            }
        }
        Ok(())
    }

    /// These variables and all that they read, in any number of steps.
    pub fn cone(&self, roots: impl IntoIterator<Item = usize>) -> BTreeSet<usize> {
        let (mut cone, mut pending) = (BTreeSet::new(), Vec::from_iter(roots));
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
        self.vars.iter().for_each(|&var| next[var] = self.next[var].at(state));
        next
    }

    /// The amount that a step adds to a value, if every step adds the same.
    pub fn stride_of(&self, value: &Poly) -> Option<Poly> {
        let stride = value.compose(&self.next)?.minus(value);
        (stride.compose(&self.next)? == stride).then_some(stride)
    }

    /// The groups of variables for which powers of the step have ever more monomials.
    pub fn open_groups(&self, view: &View) -> Vec<(Vec<usize>, Snag)> {
        let reads: Vec<Vec<usize>> = self.next.iter().map(|p| Vec::from_iter(p.vars())).collect();
        let open = |members: Vec<usize>| {
            let (mut obstacle, mut vars, mut culprit) =
                (Obstacle::of(Cause::VaryingMultiplier), BTreeSet::new(), None);
            for &member in &members {
                for (monomial, _) in self.next[member].terms() {
                    let factors = monomial.iter().map(|&var| usize::from(var));
                    let own = factors.clone().filter(|var| members.contains(var)).count();
                    if own > 1 {
                        obstacle = Obstacle::of(Cause::Nonlinear);
                    }
                    if own > 0 && monomial.len() > 1 {
                        vars.extend(factors);
                        culprit = Some(view.trace.next[member]);
                    }
                }
            }
            let graph = &view.trace.graph;
            let span = graph.alternatives(culprit?).into_iter().find_map(|id| graph.span(id));
            Some((
                members,
                Snag { obstacle: obstacle.at(span), vars, stride: self.modulus.clone() },
            ))
        };
        cycles(&reads).into_iter().filter_map(open).collect()
    }
}

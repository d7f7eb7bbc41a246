//! Shares the variables of one cycle among the domains, and makes its guard.

use super::guard::Guard;
use super::lag::{Knowledge, Lag};
use super::system::System;
use super::trace::{Role, Trace, cycles};
use super::view::{Condition, View, Viewed};
use super::{Entry, Ladder};
use crate::algebra::Poly;
use crate::domain::{self, Block, Residue};
use crate::sym::{Expr, Id, Obstacle};
use rru_ir::arith::BinaryOp;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::report::Cause;
use std::collections::BTreeSet;

#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    Ladder,
    /// Only the guard, which may prove an irregular recursion endless.
    Guard,
}

pub struct Solution {
    pub ladder: Ladder,
    /// Why the ladder may hold only for a short stretch from this state, if so.
    pub local: Option<Obstacle>,
}

pub struct Cycle<'a> {
    pub trace: &'a Trace,
    pub roles: &'a [Role],
    pub period: usize,
}

/// The blocks so far, and what they tell of each variable. A later block overrides an earlier one.
struct Shares<'a> {
    view: View<'a>,
    blocks: Vec<Box<dyn Block>>,
    known: Vec<Knowledge>,
    systems: Vec<System>,
}

impl Cycle<'_> {
    /// After an `impasse`, which no assumption got past, the weaker methods are allowed: held
    /// quotients, balanced products, and guards with no closed form.
    pub fn solve(&self, goal: Goal, impasse: Option<&Obstacle>, meter: &Meter) -> Viewed<Solution> {
        let (trace, last_resort) = (self.trace, impasse.is_some());
        let (view, known) =
            (View::new(trace, last_resort, meter), vec![Int::ONE; trace.next.len()]);
        let (mut shares, mut bounds) =
            (Shares { view, blocks: Vec::new(), known, systems: Vec::new() }, Vec::new());
        if let Some(bits) = domain::bits(&mut shares.view)? {
            bounds = bits.bounds();
            shares.add(Box::new(bits));
        } else {
            shares.view = View::new(trace, last_resort, meter);
            for &guard in &trace.guards {
                shares.view.resolve(guard)?.then_some(()).ok_or(Obstacle::of(Cause::EndsAtOnce))?;
            }
        }
        let (mut weight, mut exact) = (Int::ZERO, Vec::new());
        if goal == Goal::Ladder {
            for &id in &trace.weights {
                weight = weight + &shares.view.constant(id).ok_or(Obstacle::of(Cause::TooLarge))?;
            }
            exact = shares.share_residues()?;
        }
        let mut system = System::new(trace.next.len(), None);
        system.include(exact.iter().copied(), &mut shares.view)?;
        let mut included = 0;
        while let Some(Condition { value, .. }) = shares.view.conditions.get(included) {
            system.include(value.vars(), &mut shares.view)?;
            included += 1;
        }
        let open = shares.share_integers(&system, &exact, last_resort, meter)?;
        let guard = Guard::new(&shares.view.conditions, &system, &open, meter);
        let guard = guard.map_err(|_| Obstacle::of(Cause::TooLarge))?;
        shares.systems.push(system);
        let lag = if goal == Goal::Ladder { shares.lag()? } else { None };
        let Shares { view, blocks, .. } = shares;
        let local = impasse.filter(|_| view.has_held_quotient || guard.is_weak()).cloned();
        let entry = Entry {
            integers: trace.integers.clone(),
            roles: self.roles.to_vec(),
            bounds: [bounds, view.bounds].concat(),
            period: self.period,
            conditions: view.conditions,
        };
        Ok(Solution { ladder: Ladder::new(entry, weight, guard, blocks, lag, &trace.start), local })
    }
}

impl Shares<'_> {
    fn add(&mut self, block: Box<dyn Block>) {
        for (var, knowledge) in block.gives() {
            self.known[var] = knowledge;
        }
        self.blocks.push(block);
    }

    fn lag(&self) -> Viewed<Option<Lag>> {
        // A polynomial with a held quotient is right only at values that the guard has seen.
        let systems = if self.view.has_held_quotient { &[] } else { &self.systems[..] };
        let lag = Lag::new(&self.view, &self.known, systems).map_err(|inexact| {
            let residue = inexact.iter().find(|&&var| self.known[var] > Int::ONE);
            let var = *residue.unwrap_or(&inexact[0]);
            let mut snag =
                self.view.snag(Obstacle::of(Cause::MixedModuli), self.view.trace.next[var]);
            snag.stride = residue.map(|&var| self.known[var].clone());
            snag
        })?;
        Ok((lag.cycles() > 0).then_some(lag))
    }

    /// Makes a block for each group of variables that feeds back through a modulus, and gives the
    /// variables that feed back without one.
    fn share_residues(&mut self) -> Viewed<Vec<usize>> {
        let (trace, graph) = (self.view.trace, &self.view.trace.graph);
        let mut parts: Vec<Vec<Id>> = vec![Vec::new(); trace.next.len()];
        let mut reads = vec![Vec::new(); trace.next.len()];
        for var in trace.feedback().into_iter().flatten().filter(|&var| self.known[var].is_one()) {
            parts[var] = self.view.parts(trace.next[var])?;
            if graph.as_var(parts[var][0]) != Some(var) {
                reads[var] = parts[var].iter().filter_map(|&id| graph.as_var(id)).collect();
            }
        }
        let (mut exact, mut covered) = (Vec::new(), BTreeSet::new());
        for members in cycles(&reads).into_iter().rev() {
            let mut modulus = None;
            if !members.iter().all(|&var| self.view.is_polynomial(trace.next[var])) {
                let feeding = graph.readers(&members);
                let mut parts = members.iter().flat_map(|&var| &parts[var]);
                modulus = parts.find_map(|&id| match graph[id] {
                    Expr::Binary(BinaryOp::Mod, a, b) if feeding[a.index()] => {
                        self.view.constant(b)
                    }
                    _ => None,
                });
            }
            match modulus.map(|modulus| modulus.abs()).filter(|modulus| *modulus > Int::ONE) {
                None => exact.extend(members),
                Some(modulus) if covered.contains(&(members[0], modulus.clone())) => {}
                Some(modulus) => {
                    let vars = self.add_residues(members, &modulus)?;
                    covered.extend(vars.into_iter().map(|var| (var, modulus.clone())));
                }
            }
        }
        Ok(exact)
    }

    /// Gives the variables that the new block follows.
    fn add_residues(&mut self, roots: Vec<usize>, modulus: &Int) -> Viewed<BTreeSet<usize>> {
        let trace = self.view.trace;
        let mut system = System::new(trace.next.len(), Some(modulus.clone()));
        system.include(roots, &mut self.view)?;
        if let Some((_, snag)) = system.open_groups(&self.view).pop() {
            return Err(snag);
        }
        let mut outputs = Vec::new();
        for &var in &system.vars {
            let root = self.view.root(trace.next[var])?;
            let own = match trace.graph[root] {
                Expr::Binary(BinaryOp::Mod, _, own) => self.view.constant(own),
                _ => None,
            };
            let residue = match own.filter(|own| own.abs() == *modulus) {
                Some(own) if own.is_negative() => Residue::NotPositive,
                Some(_) => Residue::NotNegative,
                None if self.known[var].is_one() && trace.graph.as_var(root) != Some(var) => {
                    Residue::Unreduced
                }
                None => continue,
            };
            outputs.push((var, residue));
        }
        self.add(domain::residues(&system, outputs).ok_or(Obstacle::of(Cause::TooLarge))?);
        let vars = system.vars.clone();
        self.systems.push(system);
        Ok(vars)
    }

    /// Makes the blocks for the exact variables, and gives the variables with no closed form.
    fn share_integers(
        &mut self,
        system: &System,
        exact: &[usize],
        last_resort: bool,
        meter: &Meter,
    ) -> Viewed<BTreeSet<usize>> {
        let (mut open, mut first_snag) = (BTreeSet::new(), None);
        for (members, snag) in system.open_groups(&self.view) {
            open.extend(members);
            let first = first_snag.get_or_insert_with(|| super::view::Snag::from(snag.obstacle));
            first.vars.extend(snag.vars);
        }
        let mut wanted = system.cone(exact.iter().copied());
        if let Some(snag) = first_snag {
            let is_upper = |&var: &usize| !system.cone([var]).is_disjoint(&open);
            let upper: Vec<usize> = wanted.iter().copied().filter(is_upper).collect();
            wanted = system.cone(exact.iter().copied().filter(|var| !upper.contains(var)));
            match domain::products(system, &upper) {
                _ if last_resort && upper.is_empty() => {}
                Some(products) if last_resort => self.add(products),
                _ => return Err(snag),
            }
        }
        let (mut counters, mut others) = (Vec::new(), Vec::new());
        for var in wanted.into_iter().filter(|&var| !self.view.trace.is_invariant(var)) {
            match system.stride_of(&Poly::var(var)) {
                Some(stride) => counters.push((var, stride)),
                None => others.push(var),
            }
        }
        if !others.is_empty() {
            self.add(domain::integers(system, others, meter).ok_or(Obstacle::of(Cause::TooLarge))?);
        }
        if !counters.is_empty() {
            self.add(Box::new(domain::Counters(counters)));
        }
        Ok(open)
    }
}

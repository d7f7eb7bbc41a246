//! Ladders as data for a front end: for explanations, and to be written as rules.

use super::{Ladder, Loop, Part};
use crate::algebra::{Poly, Relation};
use crate::domain::Effect;
use crate::rung::Numbers;
use crate::step::{Assumption, Condition};
use rru_ir::arith::Comparison;
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::report::{self, Formula, Obstacle, Update};
use std::sync::atomic::Ordering::Relaxed;

/// What an explanation shows.
const SHOWN_LADDERS: usize = 4;
const SHOWN_RUNGS: u64 = 3;
const SHOWN_CONDITIONS: usize = 5;
const SHOWN_UPDATES: usize = 8;
/// A rung whose coefficients have more bits than this is not written as a rule.
const MAX_WRITTEN_BITS: u64 = 1 << 13;

/// A rung as polynomials in the loop's variables.
pub struct PolynomialRung {
    /// None of these may be negative.
    pub guards: Vec<Poly>,
    pub next: Vec<Poly>,
    /// For each variable, what its polynomial is reduced by.
    pub moduli: Vec<Option<Int>>,
}

impl Loop {
    /// Its ladders, oldest first, and what stopped its latest search, if anything.
    pub fn describe(&self, meter: &Meter) -> Result<(Vec<report::Ladder>, Option<Obstacle>)> {
        let ladders = self.ladders.load();
        let shown = ladders.iter().take(if self.is_counted { SHOWN_LADDERS } else { 0 }).rev();
        let shown = shown.map(|ladder| ladder.describe(&self.step.names, meter));
        Ok((shown.collect::<Result<_>>()?, self.obstacle.lock().clone()))
    }

    /// Up to so many rungs of its tallest ladder from r_0, if they are polynomials under a guard on
    /// counters. A ladder of counters alone has any number.
    pub fn polynomial_rungs(&self, most: u64) -> Vec<PolynomialRung> {
        let ladders = self.ladders.load();
        let Some(ladder) = ladders.iter().max_by_key(|ladder| ladder.height()) else {
            return Vec::new();
        };
        let Some(margins) = ladder.margins() else { return Vec::new() };
        (0..most).map_while(|level| ladder.polynomial_rung(level, &margins)).collect()
    }
}

impl Part {
    /// `rung` has the coefficients of that level, for a block with rungs.
    fn effect(&self, level: u64, rung: Option<&Numbers>, names: &[String]) -> Option<Effect> {
        let Some(strides) = self.block.strides() else {
            return Some(self.block.rungs()?.effect(rung?, names));
        };
        let moved = |((var, _), stride): ((usize, _), &Poly)| {
            Poly::var(var).plus(&stride.map(|coefficient| coefficient << level))
        };
        Some(Effect::Polynomials(self.block.gives().into_iter().zip(strides).map(moved).collect()))
    }

    fn modulus(&self) -> Option<&Int> {
        self.block.rungs()?.modulus()
    }

    /// A ladder that has not been climbed has no rungs yet, so this doubles them on the side.
    fn updates(&self, level: u64, names: &[String], meter: &Meter) -> Result<Vec<Update>> {
        let double = |rungs: &dyn crate::domain::Rungs| {
            (0..level).try_fold(rungs.first(), |rung, _| rungs.compose(&rung, &rung, meter))
        };
        let rung = self.block.rungs().map(double).transpose()?;
        let polys = match self.effect(level, rung.as_ref(), names) {
            None => return Ok(Vec::new()),
            Some(Effect::Excerpt(updates)) => return Ok(updates),
            Some(Effect::Polynomials(polys)) => polys,
        };
        let update = |(var, poly): (&Option<usize>, Poly)| {
            let value = poly.formula(names).reduced(self.modulus().cloned().map(Formula::int));
            Some(Update { name: names[(*var)?].clone(), value })
        };
        Ok(self.sets.iter().zip(polys).filter_map(update).collect())
    }
}

impl Ladder {
    fn describe(&self, names: &[String], meter: &Meter) -> Result<report::Ladder> {
        let mut names = names.to_vec();
        let mut conditions = Vec::new();
        for (name, assumption) in names.iter_mut().zip(&self.precondition.assumptions) {
            let var = Formula::Var(name.clone());
            let value = match assumption {
                Assumption::Free => continue,
                Assumption::Pinned(value) => Formula::Value(value.clone()),
                Assumption::Strided { stride, residue } => {
                    name.push('q');
                    let multiple = Poly::var(0).map(|_| stride.clone());
                    multiple
                        .plus(&Poly::constant(residue.clone()))
                        .formula(std::slice::from_ref(name))
                }
            };
            conditions.push(Formula::Same(var.into(), value.into()));
        }
        conditions.extend(self.precondition.derived.iter().map(|d| d.introduce(&mut names)));
        conditions.extend(self.precondition.conditions.iter().map(|c| condition(c, &names)));
        if conditions.len() > SHOWN_CONDITIONS {
            conditions.splice(SHOWN_CONDITIONS.., [Formula::Elided]);
        }

        // A block that took a shortcut and built no rung has none to show.
        let by_shortcut = |part: &Part| {
            part.block.rungs().is_none()
                || part.has_taken_shortcut.load(Relaxed) && part.table.height() == 0
        };
        let parts = self.parts.iter().rev();
        let mut rungs = Vec::new();
        for level in (0..SHOWN_RUNGS).filter(|_| !self.parts.iter().all(by_shortcut)) {
            let mut updates = Vec::new();
            for part in parts.clone().filter(|p| p.block.strides().is_some() || !by_shortcut(p)) {
                updates.extend(part.updates(level, &names, meter)?);
            }
            updates.truncate(SHOWN_UPDATES);
            rungs.push(updates);
        }
        let mut methods = Vec::new();
        for part in parts {
            methods.extend((!by_shortcut(part)).then(|| part.block.method(false)));
            let has_shortcut = by_shortcut(part) || part.has_taken_shortcut.load(Relaxed);
            methods.extend(has_shortcut.then(|| part.block.method(true)));
        }
        Ok(report::Ladder { conditions, period: self.precondition.period, methods, rungs })
    }

    fn polynomial_rung(&self, level: u64, margins: &[(Poly, Poly)]) -> Option<PolynomialRung> {
        let vars = self.origin.len();
        let mut next: Vec<Poly> = (0..vars).map(Poly::var).collect();
        let mut moduli = vec![None; vars];
        for part in &self.parts {
            let rung = (level < part.table.height()).then(|| &part.table.rung(level).coefficients);
            let names = vec![String::new(); vars];
            let Effect::Polynomials(polys) = part.effect(level, rung, &names)? else { return None };
            if part.block.rungs().is_some_and(|rungs| !rungs.gives_least_residues()) {
                return None;
            }
            for (var, poly) in part.sets.iter().zip(polys) {
                let Some(var) = *var else { continue };
                next[var] = poly;
                moduli[var] = part.modulus().cloned();
            }
        }
        if next.iter().flat_map(Poly::terms).any(|term| term.1.bits() > MAX_WRITTEN_BITS) {
            return None;
        }
        let last = Int::power_of_two(level) - &Int::ONE;
        let ends = margins.iter().flat_map(|(first, stride)| {
            [first.clone(), first.plus(&stride.map(|coefficient| coefficient * &last))]
        });
        Some(PolynomialRung { guards: ends.collect(), next, moduli })
    }
}

/// With the constant on the right, as in `N >= 2`.
fn condition(Condition { value, relation }: &Condition, names: &[String]) -> Formula {
    let comparison = match relation {
        Relation::NotNegative => Comparison::Ge,
        Relation::Zero => Comparison::Eq,
        Relation::NotZero => Comparison::Ne,
    };
    let constant = value.constant_term();
    let left = value.minus(&Poly::constant(constant.clone())).formula(names);
    Formula::Compare(comparison, left.into(), Formula::int(-&constant).into())
}

//! Rungs as polynomials with their guards, which can be written as rules of the source language.

use super::Step;
use super::system::System;
use super::trace::{Role, Trace};
use super::view::View;
use crate::algebra::Poly;
use crate::sym::Expr;
use rru_ir::arith::BinaryOp;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::value::Value;

/// A rung whose coefficients have more bits than this is not written.
const MAX_BITS: u64 = 1 << 13;

pub struct WrittenRung {
    /// None of these may be negative.
    pub guards: Vec<Poly>,
    pub next: Vec<Poly>,
    /// For each variable, what its polynomial is reduced by.
    pub moduli: Vec<Option<Int>>,
}

impl Step {
    /// Up to so many rungs from r_0, if the step is polynomial and its guard reads only counters.
    pub fn written_rungs(
        &self,
        given: &[Option<Value>],
        levels: u64,
        meter: &Meter,
    ) -> Option<Vec<WrittenRung>> {
        let (vars, state) = (self.next.len(), self.sample(given, meter)?);
        let trace = Trace::unroll(self, &vec![Role::Free; vars], 1, &state)?;
        let (mut view, mut system, mut moduli) =
            (View::new(&trace, false, meter), System::new(vars, None), Vec::new());
        view.resolve(trace.guards[0]).ok()?.then_some(())?;
        for var in 0..vars {
            let root = view.root(trace.next[var]).ok()?;
            moduli.push(match trace.graph[root] {
                Expr::Binary(BinaryOp::Mod, _, modulus) => {
                    Some(view.constant(modulus).filter(|m| m.signum() > 0)?)
                }
                _ => None,
            });
            system.next[var] = view.poly(root, moduli[var].as_ref()).ok()?;
        }
        let agree = |reader: Option<&Int>, value: &Poly| {
            value
                .vars()
                .into_iter()
                .all(|var| moduli[var].is_none() || moduli[var].as_ref() == reader)
        };
        (view.bounds.is_empty()
            && (0..vars).all(|var| agree(moduli[var].as_ref(), &system.next[var])))
        .then_some(())?;
        let start: Vec<Int> =
            state.iter().map(|value| value.as_int().cloned()).collect::<Option<_>>()?;
        let mut counters = Vec::new();
        for (margin, _) in view.conditions.iter().flat_map(|condition| condition.margins(&start)) {
            counters.push((system.stride_of(&margin).filter(|_| agree(None, &margin))?, margin));
        }
        let double = |next: &Vec<Poly>| {
            let twice = next
                .iter()
                .zip(&moduli)
                .map(|(poly, modulus)| Some(poly.compose(next)?.reduced(modulus.as_ref())));
            let is_small = |poly: &Poly| poly.terms().iter().all(|term| term.1.bits() <= MAX_BITS);
            twice.collect::<Option<Vec<Poly>>>().filter(|twice| twice.iter().all(is_small))
        };
        let rung = |(level, next): (u64, Vec<Poly>)| {
            let last = Int::power_of_two(level) - &Int::ONE;
            let ends = counters.iter().flat_map(|(stride, first)| {
                [first.clone(), first.plus(&stride.map(|c| c * &last))]
            });
            WrittenRung { guards: strongest(ends.collect()), next, moduli: moduli.clone() }
        };
        Some(
            (0..levels)
                .zip(std::iter::successors(Some(system.next.clone()), double))
                .map(rung)
                .collect(),
        )
    }
}

/// Of polynomials that differ by a constant, only the least.
fn strongest(mut margins: Vec<Poly>) -> Vec<Poly> {
    margins.sort_by_key(Poly::constant_term);
    let mut kept: Vec<Poly> = Vec::new();
    for margin in margins {
        if kept.iter().all(|other| margin.minus(other).as_constant().is_none()) {
            kept.push(margin);
        }
    }
    kept
}

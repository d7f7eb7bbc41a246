//! Makes a ladder of one cycle: asks each domain for its variables, and then builds the guard from
//! the conditions that they met on the way, and the epilogue for what they left.

use super::epilogue::Epilogue;
use super::guard::Guard;
use super::{Ladder, Loop, Precondition};
use crate::domain::{Claims, DOMAINS, Precision, Resort};
use crate::step::{Assumption, Reading, Rejection, System, Trace};
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::report::{Cause, Obstacle};

#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    Ladder,
    /// A ladder that has rungs wherever a domain offers them.
    LadderOfRungs,
    /// Only the guard, which may prove an irregular recursion endless.
    Guard,
}

pub struct Solution {
    pub ladder: Ladder,
    /// Why the ladder may hold only for a short stretch from this state, if so.
    pub local: Option<Obstacle>,
}

pub struct Solved {
    pub ladder: Ladder,
    is_local: bool,
}

pub struct Cycle<'a> {
    pub trace: &'a Trace,
    pub assumptions: &'a [Assumption],
    pub period: usize,
}

impl Loop {
    pub(super) fn goal(&self) -> Goal {
        let wants_rungs = self.is_counted && self.registry.options.follows_paper();
        if wants_rungs { Goal::LadderOfRungs } else { Goal::Ladder }
    }
}

impl Solved {
    /// `unavoidable` is what kept the stronger methods from the cycle.
    pub fn into_solution(self, unavoidable: Option<Obstacle>) -> Solution {
        Solution { ladder: self.ladder, local: unavoidable.filter(|_| self.is_local) }
    }
}

impl Cycle<'_> {
    pub fn solve(&self, goal: Goal, resort: Resort, meter: &Meter) -> Reading<Solved> {
        let trace = self.trace;
        let mut claims = Claims::new(trace, resort, meter);
        claims.wants_rungs = goal == Goal::LadderOfRungs;
        let mut weight = Int::ZERO;
        match share_out(&mut claims) {
            Ok(()) => {}
            // No variable has to move, but a domain may have proved the guards on its way.
            Err(_) if goal == Goal::Guard && claims.has_adopted_reader => {}
            Err(_) if goal == Goal::Guard => claims = Claims::new(trace, resort, meter),
            Err(rejection) => return Err(rejection),
        }
        claims.assume_guards()?;
        if goal != Goal::Guard {
            for &id in &trace.weights {
                let steps = claims.reader.poly(id, None)?.as_constant();
                weight = weight + &steps.ok_or(Cause::TooLarge)?;
            }
        }
        let guard = guard(&mut claims)?;
        let epilogue = if goal == Goal::Guard { None } else { epilogue(&claims)? };

        let Claims { reader, blocks, .. } = claims;
        let is_local = reader.has_held_quotient || guard.is_weak();
        let precondition = Precondition {
            integers: trace.integers.clone(),
            assumptions: self.assumptions.to_vec(),
            derived: trace.derived.clone(),
            bounds: reader.bounds,
            period: self.period,
            conditions: reader.conditions,
        };
        let ladder = Ladder::new(precondition, weight, guard, blocks, epilogue, &trace.start);
        Ok(Solved { ladder, is_local })
    }
}

/// At first, any rejection ends the try, since an assumption may get past it. Once none does, the
/// later domains may still take what an earlier one could not.
fn share_out(claims: &mut Claims) -> Reading<()> {
    let mut first = None;
    for domain in DOMAINS {
        match domain.claim(claims) {
            Ok(()) => {}
            Err(rejection) if claims.resort == Resort::First => return Err(rejection),
            Err(rejection) => _ = first.get_or_insert(rejection),
        }
    }
    if claims.unclaimed().is_ok_and(|groups| groups.is_empty()) {
        return Ok(());
    }
    Err(first.unwrap_or(Cause::NotPolynomial.into()))
}

fn guard(claims: &mut Claims) -> Reading<Guard> {
    let reader = &mut claims.reader;
    let mut system = System::of([], None, reader)?;
    // Reading a condition's variables may meet further tests, which add conditions.
    let mut read = 0;
    while let Some(condition) = reader.conditions.get(read) {
        system.include(condition.value.vars(), reader)?;
        read += 1;
    }
    let open = match system.open(claims.trace) {
        Some(open) if claims.resort == Resort::First => return Err(open.rejection),
        open => open.map(|open| open.vars).unwrap_or_default(),
    };
    let guard = Guard::new(&reader.conditions, &system, &open, claims.meter);
    claims.systems.push(system);
    guard.map_err(|_| Cause::TooLarge.into())
}

fn epilogue(claims: &Claims) -> Reading<Option<Epilogue>> {
    let Claims { reader, precision, systems, trace, .. } = claims;
    // A polynomial with a held quotient is right only at values that the guard has seen.
    let systems = if reader.has_held_quotient { &[] } else { &systems[..] };
    Epilogue::new(reader, precision, systems).map_err(|inexact| {
        let modulus = |&var: &usize| match &precision[var] {
            Precision::Modulo(modulus) => Some((var, Some(modulus.clone()))),
            _ => None,
        };
        let (var, stride) = inexact.iter().find_map(modulus).unwrap_or((inexact[0], None));
        Rejection { stride, ..reader.reject(Cause::MixedModuli, trace.next[var]) }
    })
}

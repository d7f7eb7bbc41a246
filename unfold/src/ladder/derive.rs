//! Finds the ladder for a state. It first assumes nothing; at each snag it assumes more of the
//! variables involved, as far as the orbit suggests, and tries again. Every assumption becomes
//! part of the guard, so a wrong guess costs only time.

use super::Step;
use super::orbit::Orbit;
use super::solve::{Cycle, Goal, Solution};
use super::trace::{Role, Trace};
use super::view::Snag;
use crate::sym::Obstacle;
use rru_ir::meter::Meter;
use rru_ir::report::Cause;
use rru_ir::value::Value;

const MAX_ATTEMPTS: usize = 24;
/// The nodes of all the traces of one derivation.
const MAX_UNROLLED: usize = 600_000;

pub struct Derivation<'o, 'a> {
    step: &'a Step,
    orbit: &'o mut Orbit<'a>,
    /// Whether a cycle of routes counts as one step.
    with_routes: bool,
    roles: Vec<Role>,
    period: usize,
}

impl<'o, 'a> Derivation<'o, 'a> {
    pub fn new(step: &'a Step, orbit: &'o mut Orbit<'a>, with_routes: bool) -> Derivation<'o, 'a> {
        let roles = vec![Role::Free; step.next.len()];
        let period = orbit.period(&roles, with_routes);
        let (with_routes, period) = (with_routes && period.is_some(), period.unwrap_or(1));
        Derivation { step, orbit, with_routes, roles, period }
    }

    pub fn solve(mut self, goal: Goal, meter: &Meter) -> Result<Solution, Obstacle> {
        let (mut unrolled, mut impasse) = (0, None);
        for _ in 0..MAX_ATTEMPTS {
            unrolled += self.period * self.step.graph.size();
            if unrolled > MAX_UNROLLED || meter.poll().is_err() {
                break;
            }
            let trace = Trace::unroll(self.step, &self.roles, self.period, self.orbit.start());
            let Some(trace) = trace else { break };
            let cycle = Cycle { trace: &trace, roles: &self.roles, period: self.period };
            let snag = match cycle.solve(goal, impasse.as_ref(), meter) {
                Ok(solution) => return Ok(solution),
                Err(snag) => snag,
            };
            if !self.refine(&snag) && impasse.replace(snag.obstacle.clone()).is_some() {
                return Err(snag.obstacle);
            }
        }
        Err(impasse.unwrap_or(Obstacle::of(Cause::TooLarge)))
    }

    fn refine(&mut self, snag: &Snag) -> bool {
        let pin = |_: &Role, value: &Value| Some(Role::Pinned(value.clone()));
        let stride = |role: &Role, value: &Value| {
            let stride = match role {
                Role::Strided { stride, .. } => stride * snag.stride.as_ref()?,
                _ => snag.stride.clone()?,
            };
            Some(Role::Strided { residue: value.as_int()?.mod_floor(&stride), stride })
        };
        let (invariants, others): (Vec<_>, Vec<_>) =
            snag.vars.iter().partition(|&&var| self.step.is_invariant(var));
        self.assume(&invariants, pin) || self.assume(&others, stride) || self.assume(&others, pin)
    }

    /// Gives a new role to each of these variables for which the orbit stays periodic.
    fn assume(&mut self, vars: &[usize], role: impl Fn(&Role, &Value) -> Option<Role>) -> bool {
        let mut changed = false;
        for &var in vars {
            let new = role(&self.roles[var], &self.orbit.start()[var]);
            let Some(new) = new.filter(|_| !matches!(self.roles[var], Role::Pinned(_))) else {
                continue;
            };
            let old = std::mem::replace(&mut self.roles[var], new);
            match self.orbit.period(&self.roles, self.with_routes) {
                Some(period) => (self.period, changed) = (period, true),
                None => self.roles[var] = old,
            }
        }
        changed
    }
}

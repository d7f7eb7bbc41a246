//! Finds the ladder for a state. It first assumes nothing. At each rejection it assumes more of the
//! variables involved, as far as the steps ahead suggest, and tries again.
//!
//! `X' = A*X mod M` is rejected for its divisor, so M is pinned to its value; and then for the
//! product, so A is. Every assumption becomes part of the guard, so a wrong guess costs only time.

use super::solve::{Cycle, Goal, Solution};
use crate::domain::Resort;
use crate::step::{Assumption, Lookahead, Rejection, Step, Trace};
use rru_ir::meter::Meter;
use rru_ir::report::{Cause, Obstacle};
use rru_ir::value::Value;

const MAX_TRACES: usize = 24;
/// The nodes of all the traces of one derivation, beyond those of four single steps.
const MAX_UNROLLED: usize = 600_000;
/// A step with more variables first has those pinned that have settled. An epilogue that found them
/// would take a cycle for each.
const MAX_NARROW: usize = 32;
/// The refinements that may go into finding rungs for a division that unfolds without them. There
/// may be no end to them: under `X' = N*X div 2`, every stride of X calls for twice that stride.
const MAX_HOPEFUL: usize = 3;

pub struct Derivation<'l, 'a> {
    step: &'a Step,
    ahead: &'l mut Lookahead<'a>,
    /// Whether a cycle of routes counts as one step.
    with_routes: bool,
    assumptions: Vec<Assumption>,
    period: usize,
}

impl<'l, 'a> Derivation<'l, 'a> {
    pub fn new(step: &'a Step, ahead: &'l mut Lookahead<'a>, with_routes: bool) -> Self {
        let mut assumptions = vec![Assumption::Free; step.next.len()];
        let period = ahead.period(&assumptions, with_routes);
        if step.next.len() > MAX_NARROW {
            for var in ahead.settled() {
                assumptions[var] =
                    Assumption::pinned(&ahead.start()[var]).unwrap_or(Assumption::Free);
            }
        }
        let with_routes = with_routes && period.is_some();
        Derivation { step, ahead, with_routes, assumptions, period: period.unwrap_or(1) }
    }

    pub fn solve(mut self, goal: Goal, meter: &Meter) -> Result<Solution, Obstacle> {
        let mut unrolled = 0;
        let mut resorts = [Resort::First, Resort::Second, Resort::Last].into_iter().peekable();
        // The first obstacle that no assumption got past.
        let mut unavoidable = None;
        // What the second resort makes of the first division that asks for a stride, and when.
        let mut fallback = None;
        for traces in 0..MAX_TRACES {
            let size = self.step.graph.size();
            unrolled += self.period * size;
            if unrolled > MAX_UNROLLED + 4 * size || meter.poll().is_err() {
                break;
            }
            let trace =
                Trace::unroll(self.step, &self.assumptions, self.period, self.ahead.start());
            let Some(trace) = trace else { break };
            while let Some(&resort) = resorts.peek() {
                let cycle =
                    Cycle { trace: &trace, assumptions: &self.assumptions, period: self.period };
                let rejection = match cycle.solve_in_any_form(goal, resort, meter) {
                    Ok(ladder) => return Ok(ladder.into_solution(unavoidable)),
                    Err(rejection) => rejection,
                };
                let asks_for_stride = rejection.stride.is_some()
                    && matches!(rejection.obstacle.cause, Cause::IrregularDivision);
                if asks_for_stride && resort == Resort::First && fallback.is_none() {
                    fallback = Some((cycle.solve(goal, Resort::Second, meter).ok(), traces));
                }
                let is_refined = self.refine(&rejection);
                if let Some((solved, since)) = &mut fallback
                    && (!is_refined || traces >= *since + MAX_HOPEFUL)
                    && let Some(solved) = solved.take()
                {
                    return Ok(solved.into_solution(Some(rejection.obstacle)));
                }
                if is_refined {
                    break;
                } else if resort == Resort::Last {
                    return Err(rejection.obstacle);
                }
                unavoidable.get_or_insert(rejection.obstacle);
                resorts.next();
            }
        }
        Err(unavoidable.unwrap_or(Obstacle::of(Cause::TooLarge)))
    }

    /// Assumes more, the cheapest first: the values of invariants, which always hold; then residues;
    /// then the values of variables that come back to them. Gives whether there was anything.
    fn refine(&mut self, rejection: &Rejection) -> bool {
        let pin = |_: &Assumption, value: &Value| Assumption::pinned(value);
        let stride = |old: &Assumption, value: &Value| {
            let stride = match old {
                Assumption::Strided { stride, .. } => stride * rejection.stride.as_ref()?,
                _ => rejection.stride.clone()?,
            };
            Some(Assumption::Strided { residue: value.as_int()?.mod_floor(&stride), stride })
        };
        let (invariants, others): (Vec<_>, Vec<_>) =
            rejection.vars.iter().partition(|&&var| self.step.is_invariant(var));
        // A stride that did not help a variable at a fixed point would be refined without end.
        let is_stuck = |&var: &usize| {
            matches!(self.assumptions[var], Assumption::Strided { .. })
                && self.ahead.steps() > 0
                && self.ahead.state(1)[var] == self.ahead.start()[var]
        };
        let stuck: Vec<usize> = others.iter().copied().filter(is_stuck).collect();
        self.assume(&invariants, pin)
            || self.assume(&stuck, pin)
            || self.assume(&others, stride)
            || self.assume(&others, pin)
    }

    /// Makes a new assumption of each of these variables under which the steps ahead stay periodic.
    fn assume(
        &mut self,
        vars: &[usize],
        stronger: impl Fn(&Assumption, &Value) -> Option<Assumption>,
    ) -> bool {
        let mut has_changed = false;
        for &var in vars {
            if matches!(self.assumptions[var], Assumption::Pinned(_)) {
                continue;
            }
            let Some(new) = stronger(&self.assumptions[var], &self.ahead.start()[var]) else {
                continue;
            };
            let old = std::mem::replace(&mut self.assumptions[var], new);
            if self.step.is_invariant(var) {
                has_changed = true;
            } else if let Some(period) = self.ahead.period(&self.assumptions, self.with_routes) {
                self.period = period;
                has_changed = true;
            } else {
                self.assumptions[var] = old;
            }
        }
        has_changed
    }
}

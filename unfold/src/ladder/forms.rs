//! The choice between a cycle as it is written and its normal form.
//!
//! The written cycle goes first, because it is cheaper to read and assumes less. Its ladder is kept
//! unless it holds only until a variable wraps, as under `X' = (X > 90 -> X - 93 ; X + 7)`.

use super::solve::{Cycle, Goal, Solved};
use crate::domain::Resort;
use crate::step::{Assumption, Reading, Rejection};
use crate::sym::Expr;
use rru_ir::meter::Meter;

impl Cycle<'_> {
    pub fn solve_in_any_form(&self, goal: Goal, resort: Resort, meter: &Meter) -> Reading<Solved> {
        let written = self.solve(goal, resort, meter);
        let is_settled = match &written {
            _ if goal == Goal::Guard => true,
            Ok(solved) => !self.may_end_at_a_wrap(solved),
            Err(rejection) => self.asks_for_an_invariant(rejection),
        };
        if is_settled {
            return written;
        }
        let Some(trace) = self.trace.normalised(meter)? else { return written };
        let mut rejection = match (Cycle { trace: &trace, ..*self }).solve(goal, resort, meter) {
            Ok(solved) => return Ok(solved),
            Err(rejection) => rejection,
        };
        // Nothing can be assumed of a derived variable.
        rejection.vars.retain(|&var| var < self.assumptions.len());
        match written {
            Ok(_) if self.asks_for_an_invariant(&rejection) => Err(rejection),
            Ok(solved) => Ok(solved),
            // Each form has its turn at asking for assumptions.
            Err(_) if resort == Resort::First => Err(rejection),
            Err(written) => Err(Rejection { obstacle: rejection.obstacle, ..written }),
        }
    }

    /// Whether the guard reads a variable whose next value is chosen by a test.
    fn may_end_at_a_wrap(&self, solved: &Solved) -> bool {
        let graph = &self.trace.graph;
        let conditions = solved.ladder.precondition.conditions.iter();
        let mut vars = conditions.flat_map(|condition| condition.value.vars());
        vars.any(|var| {
            matches!(graph[graph.split_offset(self.trace.next[var]).0], Expr::Select(..))
        })
    }

    fn asks_for_an_invariant(&self, rejection: &Rejection) -> bool {
        let is_free = |var: usize| self.assumptions[var] == Assumption::Free;
        rejection.vars.iter().any(|&var| self.trace.is_invariant(var) && is_free(var))
    }
}

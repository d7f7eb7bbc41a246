//! A quick lower bound on the steps that a loop still takes, which says what a try may cost.
//!
//! Under `N > 0, N' = N - 1` a state with N = 10^9 lasts for 10^9 steps, whatever else the step does.
//! Under `N > 0, X =\= 1` nothing is proved, because X may become 1 at once.

use super::Step;
use crate::sym::{Evaluator, Expr, Id, TRUE};
use rru_ir::arith::BinaryOp;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::program::Type;
use rru_ir::stack::deep;
use rru_ir::value::Value;
use rustc_hash::FxHashMap;

const FOR_EVER: u64 = u64::MAX;
/// A counter is looked for only this deep in an expression.
const MAX_NESTING: usize = 6;

struct Prover<'a> {
    step: &'a Step,
    values: Evaluator<'a>,
    integers: Vec<bool>,
    /// For each expression, whether it reads a variable that changes.
    moves: Vec<bool>,
    lasts: FxHashMap<Id, u64>,
}

impl Step {
    /// A number of steps for which the guard surely holds from this state.
    pub fn proved_steps(&self, state: &[Value], meter: &Meter) -> u64 {
        let moving: Vec<usize> = (0..state.len()).filter(|&var| !self.is_invariant(var)).collect();
        let mut prover = Prover {
            step: self,
            values: Evaluator::new(&self.graph, state, meter),
            integers: self.lasting_integers(state),
            moves: self.graph.readers(&moving),
            lasts: FxHashMap::default(),
        };
        prover.lasts(self.guard)
    }
}

impl Prover<'_> {
    /// The steps for which a condition holds: whichever way its first test goes, or else for as
    /// long as that test keeps its outcome.
    fn lasts(&mut self, condition: Id) -> u64 {
        let Expr::Decide(test, yes, no) = self.step.graph[condition] else {
            return if condition == TRUE { FOR_EVER } else { 0 };
        };
        if let Some(&known) = self.lasts.get(&condition) {
            return known;
        }
        let [yes, no] = [yes, no].map(|branch| deep(|| self.lasts(branch)));
        let steady =
            self.steady(test).map(|(holds, steps)| steps.min(if holds { yes } else { no }));
        let steps = yes.min(no).max(steady.unwrap_or(0));
        self.lasts.insert(condition, steps);
        steps
    }

    /// The outcome of a test, and the steps for which it stays that.
    fn steady(&mut self, test: Id) -> Option<(bool, u64)> {
        let graph = &self.step.graph;
        let (a, b) = match graph[test] {
            _ if !self.moves[test.index()] => {
                return Some((self.values.outcome(test).ok()?, FOR_EVER));
            }
            Expr::Is(Type::Integer, value) => {
                return self.integers[graph.as_var(value)?].then_some((true, FOR_EVER));
            }
            Expr::Less(a, b) | Expr::Equal(a, b) => (a, b),
            _ => return None,
        };
        let stride = self.stride(a, MAX_NESTING)? - &self.stride(b, MAX_NESTING)?;
        let gap = self.values.int(a).ok()? - &self.values.int(b).ok()?;
        // The outcome can change only where the gap between the two sides reaches zero.
        let steps = match gap.signum() * stride.signum() {
            _ if stride.is_zero() => FOR_EVER,
            1 => FOR_EVER,
            _ => gap.abs().div_floor(&stride.abs()).to_u64().unwrap_or(FOR_EVER),
        };
        Some((self.values.outcome(test).ok()?, steps))
    }

    /// What every step adds to an expression, if that is plain to see.
    fn stride(&mut self, id: Id, nesting: usize) -> Option<Int> {
        if !self.moves[id.index()] {
            return Some(Int::ZERO);
        }
        let nesting = nesting.checked_sub(1)?;
        match self.step.graph[id] {
            Expr::Var { index, .. } => match self.step.graph[self.step.next[index]] {
                Expr::Binary(BinaryOp::Add, own, by) | Expr::Binary(BinaryOp::Add, by, own)
                    if own == id =>
                {
                    self.fixed(by)
                }
                Expr::Binary(BinaryOp::Sub, own, by) if own == id => Some(-&self.fixed(by)?),
                _ => None,
            },
            Expr::Binary(BinaryOp::Add, a, b) => {
                Some(self.stride(a, nesting)? + &self.stride(b, nesting)?)
            }
            Expr::Binary(BinaryOp::Sub, a, b) => {
                Some(self.stride(a, nesting)? - &self.stride(b, nesting)?)
            }
            Expr::Binary(BinaryOp::Mul, a, b) => Some(self.fixed(b)? * &self.stride(a, nesting)?),
            _ => None,
        }
    }

    fn fixed(&mut self, id: Id) -> Option<Int> {
        if self.moves[id.index()] { None } else { self.values.int(id).ok() }
    }
}

#[cfg(test)]
mod tests {
    use crate::step::tests::{LIMITS, counted};
    use rru_ir::meter::Meter;

    #[test]
    fn a_counter_proves_its_steps_unless_another_test_may_end_the_loop() {
        let meter = &Meter::new(&LIMITS);
        let mut step = counted(1, |graph, vars| vec![graph.multiply(vars[1], vars[1])]);
        let state = [1000.into(), 3.into()];
        assert_eq!(step.proved_steps(&state, meter), 999);

        let square = step.graph.var(1);
        let one = step.graph.int(1);
        let is_one = step.graph.equal(square, one);
        step.guard = step.graph.choose(is_one, crate::sym::FALSE, step.guard);
        assert_eq!(step.proved_steps(&state, meter), 0);
    }
}

//! Ladders for a loop `while G(x) { x = f(x) }`. Rung r_i takes 2^i cycles of it at once.
//!
//! A ladder is derived at run time, for the route that a state takes, and is used only from states
//! for which its [`Precondition`] and its guard prove that every cycle takes that route.
//!
//! For `sum(8192)`, `jump` asks `search` for a ladder, which `derive` and `solve` make. Its `guard`
//! gives 8,191 cycles. `climb` has the `table` add r_0 to r_12, and applies all 13.

mod backoff;
mod climb;
mod cone;
mod derive;
mod describe;
mod epilogue;
mod forms;
mod guard;
mod hot;
mod jump;
mod registry;
mod sample;
mod schedule;
mod search;
mod solve;
mod table;

pub use backoff::{Backoff, MAX_EFFORT, steps_before};
pub use describe::PolynomialRung;
pub use jump::Loop;
pub use registry::{Installed, Observer, Options, Period, Registry, Strategy};

use crate::algebra::{Ints, Poly};
use crate::domain::Block;
use crate::step::{Assumption, Condition, Derived, Range};
use epilogue::Epilogue;
use guard::{Countdown, Guard};
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::value::Value;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};
use table::Table;

/// What a ladder assumes of the state that it starts from.
#[derive(PartialEq)]
struct Precondition {
    integers: Vec<bool>,
    assumptions: Vec<Assumption>,
    /// The variables that it has after the loop's own.
    derived: Vec<Derived>,
    bounds: Vec<(usize, Range)>,
    /// The steps in a cycle.
    period: usize,
    conditions: Vec<Condition>,
}

pub struct Ladder {
    precondition: Precondition,
    /// The original recursive steps in a cycle.
    weight: Int,
    guard: Guard,
    parts: Vec<Part>,
    epilogue: Option<Epilogue>,
    /// The reduced state that it was derived from.
    origin: Vec<Int>,
    /// The number of rungs that have been built, r_0 included.
    height: AtomicU64,
    /// See [`Ladder::is_due_for_fusing`].
    heat: AtomicU32,
    /// Whether it has fused code for any depth that is nearly a word.
    is_fused_to_the_top: AtomicBool,
    /// Whether the loop went on after one of its first jumps, as it does in a longer cycle.
    is_left_early: AtomicBool,
}

/// A domain's block, with the rungs that it has so far.
struct Part {
    block: Box<dyn Block>,
    /// For each of the block's values, its variable, unless a later block sets that too.
    sets: Vec<Option<usize>>,
    table: Table,
    has_taken_shortcut: AtomicBool,
}

impl Precondition {
    /// The integers that the ladder works on, if the state is one that it suits. A variable that may
    /// hold any other value has its own number there, which a block can only pass on to another.
    #[inline]
    fn reduce(&self, state: &[Value], meter: &Meter) -> Option<Ints> {
        let mut values = Ints::new();
        for (var, (value, assumption)) in state.iter().zip(&self.assumptions).enumerate() {
            values.push(match (value, assumption) {
                (Value::Int(int), Assumption::Free) if self.integers[var] => int.clone(),
                _ => match assumption.reduce(value)? {
                    _ if !self.integers[var] => var.into(),
                    Value::Int(int) => int,
                    _ => return None,
                },
            });
        }
        if !self.derived.is_empty() {
            self.add_derived(&mut values, meter)?;
        }
        self.bounds.iter().all(|(var, range)| range.contains(&values[*var])).then_some(values)
    }

    fn add_derived(&self, values: &mut Ints, meter: &Meter) -> Option<()> {
        // Off the ladder's route, the real code would not compute a power, which may be vast.
        for Condition { value, relation } in &self.conditions {
            let is_known = value.vars().iter().all(|&var| var < values.len());
            if is_known && !relation.holds(&value.at(values)) {
                return None;
            }
        }
        for derived in &self.derived {
            values.push(derived.at(values, meter)?);
        }
        Some(())
    }
}

impl Ladder {
    fn new(
        precondition: Precondition,
        weight: Int,
        guard: Guard,
        blocks: Vec<Box<dyn Block>>,
        epilogue: Option<Epilogue>,
        origin: &[Value],
    ) -> Ladder {
        let mut is_set = vec![false; origin.len()];
        let mut parts = Vec::new();
        for block in blocks.into_iter().rev() {
            let own = |(var, _)| (!std::mem::replace(&mut is_set[var], true)).then_some(var);
            let sets = block.gives().into_iter().map(own).collect();
            let has_taken_shortcut = AtomicBool::new(false);
            parts.push(Part { block, sets, table: Table::default(), has_taken_shortcut });
        }
        parts.reverse();
        Ladder {
            precondition,
            weight,
            guard,
            parts,
            epilogue,
            origin: origin
                .iter()
                .map(|value| value.as_int().cloned().unwrap_or_default())
                .collect(),
            height: AtomicU64::new(0),
            heat: AtomicU32::new(0),
            is_fused_to_the_top: Default::default(),
            is_left_early: AtomicBool::new(false),
        }
    }

    fn height(&self) -> u64 {
        self.height.load(Relaxed)
    }

    /// Whether it was made for one value of a coefficient that is known only at run time.
    fn is_pinned(&self) -> bool {
        self.precondition.assumptions.iter().any(|a| matches!(a, Assumption::Pinned(_)))
    }

    fn epilogue_cycles(&self) -> usize {
        self.epilogue.as_ref().map_or(0, Epilogue::cycles)
    }

    /// For a ladder of single steps on the state as it is, its whole precondition as values that
    /// must not be negative, each with what a step adds to it. They are linear in the number of
    /// steps, so they hold throughout a jump if they hold at its first step and at its last.
    fn margins(&self) -> Option<Vec<(Poly, Poly)>> {
        let Precondition { assumptions, bounds, period, .. } = &self.precondition;
        if self.epilogue.is_some() || !self.guard.has_only_countdowns() || *period != 1 {
            return None;
        }
        if !self.precondition.derived.is_empty() {
            return None;
        }
        let mut margins = Vec::new();
        for Countdown { condition, stride } in &self.guard.countdowns {
            for (margin, sign) in condition.margins(&self.origin) {
                margins.push((margin, stride.map(|coefficient| coefficient * &sign)));
            }
        }
        let mut within = |var: usize, low: Option<&Int>, high: Option<&Int>| {
            let above = low.map(|low| Poly::var(var).minus(&Poly::constant(low.clone())));
            let below = high.map(|high| Poly::constant(high.clone()).minus(&Poly::var(var)));
            margins.extend(above.into_iter().chain(below).map(|margin| (margin, Poly::default())));
        };
        for (var, range) in bounds {
            within(*var, range.low.as_ref(), range.high.as_ref());
        }
        for (var, assumption) in assumptions.iter().enumerate() {
            match assumption {
                Assumption::Free => {}
                Assumption::Pinned(value) => within(var, Some(value.as_int()?), value.as_int()),
                Assumption::Strided { .. } => return None,
            }
        }
        Some(margins)
    }
}

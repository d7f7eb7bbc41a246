//! Ladders for a loop `while G(x) { x = f(x) }`. Rung r_i takes 2^i cycles of it at once.
//!
//! A ladder is derived at run time, for the route that a state takes, and is used only from
//! states for which its [`Entry`] and its guard prove that every cycle takes that route.

mod backoff;
mod climb;
mod cone;
mod derive;
mod guard;
mod hot;
mod lag;
mod orbit;
mod range;
mod registry;
mod sample;
mod solve;
mod system;
mod table;
mod trace;
mod view;
mod written;

pub use backoff::{Backoff, MAX_EFFORT, steps_before};
pub use climb::{Loop, State};
pub use lag::Knowledge;
pub use range::Range;
pub use registry::{Height, Installed, Observer, Options, Registry, Strategy};
pub use system::System;
pub use table::{Rung, Table};
pub use trace::{Role, Trace};
pub use view::{Condition, Snag, View, Viewed};
pub use written::WrittenRung;

use crate::algebra::{Ints, Relation};
use crate::domain::{Block, Climb};
use crate::sym::{Graph, Id};
use guard::Guard;
use lag::Lag;
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::value::Value;
use std::sync::atomic::{AtomicBool, AtomicU32};

/// The rungs and the conditions that an explanation shows.
const SHOWN_RUNGS: u64 = 3;
const SHOWN_CONDITIONS: usize = 5;

/// One step of a loop, over the variables `0..next.len()`.
#[derive(Clone, PartialEq)]
pub struct Step {
    pub graph: Graph,
    pub guard: Id,
    pub next: Vec<Id>,
    /// The original recursive steps that it stands for.
    pub weight: Id,
    pub names: Vec<String>,
}

/// What a ladder assumes of the state that it starts from.
#[derive(PartialEq)]
struct Entry {
    integers: Vec<bool>,
    roles: Vec<Role>,
    bounds: Vec<(usize, Range)>,
    /// The steps in a cycle.
    period: usize,
    conditions: Vec<Condition>,
}

pub struct Ladder {
    entry: Entry,
    /// The original recursive steps in a cycle.
    weight: Int,
    guard: Guard,
    blocks: Vec<Box<dyn Block>>,
    lag: Option<Lag>,
    /// The variables that a jump sets.
    changed: Vec<usize>,
    height: Height,
    /// The reduced state that it was derived from.
    origin: Vec<Int>,
    /// 0 before its first jump, then 1, then 2 more than the height at which it was last fused.
    heat: AtomicU32,
    /// Whether the loop went on after one of its first jumps, as it does in a longer cycle.
    switches: AtomicBool,
}

impl Step {
    /// Keeps only the part of the graph that the step uses.
    pub fn new(graph: &Graph, guard: Id, next: Vec<Id>, weight: Id, names: Vec<String>) -> Step {
        let mut step = Step { graph: Graph::default(), guard, next, weight, names };
        step.graph = graph.extract(step.next.iter_mut().chain([&mut step.guard, &mut step.weight]));
        step
    }

    pub fn is_invariant(&self, var: usize) -> bool {
        self.graph.as_var(self.next[var]) == Some(var)
    }
}

impl Entry {
    /// The integers that the ladder works on, if the state is one that it suits.
    #[inline]
    fn reduce(&self, state: &[Value], values: &mut Ints) -> Option<()> {
        for ((value, role), &integer) in state.iter().zip(&self.roles).zip(&self.integers) {
            values.push(match (value, role) {
                (Value::Int(int), Role::Free) => int.clone(),
                _ => match role.reduce(value)? {
                    Value::Int(int) => int,
                    _ => (!integer).then_some(Int::ZERO)?,
                },
            });
        }
        self.bounds.iter().all(|(var, range)| range.contains(&values[*var])).then_some(())
    }
}

impl Ladder {
    fn new(
        entry: Entry,
        weight: Int,
        guard: Guard,
        blocks: Vec<Box<dyn Block>>,
        lag: Option<Lag>,
        origin: &[Value],
    ) -> Ladder {
        let mut changed: Vec<usize> = blocks.iter().flat_map(|b| b.gives()).map(|g| g.0).collect();
        changed.sort_unstable();
        changed.dedup();
        let origin =
            origin.iter().map(|value| value.as_int().cloned().unwrap_or_default()).collect();
        Ladder {
            origin,
            entry,
            weight,
            guard,
            blocks,
            lag,
            changed,
            height: Height::default(),
            heat: 0.into(),
            switches: false.into(),
        }
    }

    /// Whether it was made for one value of a coefficient that is known only at run time.
    fn is_pinned(&self) -> bool {
        self.entry.roles.iter().any(|role| matches!(role, Role::Pinned(_)))
    }

    fn lag_cycles(&self) -> usize {
        self.lag.as_ref().map_or(0, Lag::cycles)
    }

    /// Takes `span` cycles, which is more than the lag, from the state that reduces to `from`.
    /// Gives the cycles that rungs took, or leaves the state alone.
    #[inline]
    fn jump(
        &self,
        state: &mut [Value],
        from: &[Int],
        span: &Int,
        climb: &Climb,
    ) -> Result<Option<Int>> {
        let cycles = span - &self.lag_cycles().into();
        let mut into = Ints::from(from);
        for block in &self.blocks {
            block.advance(from, &cycles, &mut into, climb)?;
        }
        let roles = &self.entry.roles;
        let Some(lag) = &self.lag else {
            for &var in &self.changed {
                state[var] = roles[var].restore(std::mem::take(&mut into[var]).into());
            }
            return Ok(Some(cycles));
        };
        let value = |(var, int): (usize, Int)| match self.entry.integers[var] {
            true => Value::Int(int),
            false => state[var].clone(),
        };
        let mut reduced: State = into.into_iter().enumerate().map(value).collect();
        if !lag.catch_up(&mut reduced, climb.meter)? {
            return Ok(None);
        }
        for (var, value) in reduced.into_iter().enumerate() {
            state[var] = roles[var].restore(value);
        }
        Ok(Some(cycles))
    }

    /// The lines that explain it.
    fn describe(&self, names: &[String], climb: &Climb) -> Result<Vec<String>> {
        let (mut names, mut assumed) = (names.to_vec(), Vec::new());
        for (name, role) in names.iter_mut().zip(&self.entry.roles) {
            match role {
                Role::Free => {}
                Role::Pinned(value) => {
                    assumed.push(format!("{name} = {}", rru_prolog::syntax::excerpt(value)))
                }
                Role::Strided { stride, residue } => {
                    assumed.push(format!("{name} = {stride}*{name}q + {residue}"));
                    name.push('q');
                }
            }
        }
        assumed.extend(self.entry.conditions.iter().map(|Condition { value, relation }| {
            let relation = match relation {
                Relation::NotNegative => ">=",
                Relation::Zero => "=:=",
                Relation::NotZero => "=\\=",
            };
            format!("{} {relation} 0", value.show(&names))
        }));
        if assumed.len() > SHOWN_CONDITIONS {
            assumed.splice(SHOWN_CONDITIONS.., ["...".into()]);
        }
        let mut lines = vec![format!("ladder while {}", assumed.join(", "))];
        if self.entry.period > 1 {
            lines.push(format!("  r_0 is a cycle of {} steps", self.entry.period));
        }
        let domains: Vec<String> = self.blocks.iter().rev().map(|block| block.domain()).collect();
        lines.push(format!("  domain: {}", domains.join("; ")));
        for level in 0..SHOWN_RUNGS {
            let updates = self.blocks.iter().rev().map(|block| block.show(level, &names, climb));
            let mut updates = updates.collect::<Result<Vec<_>>>()?.concat();
            // Where two blocks set one variable, the first shown is the one that counts.
            let mut shown = std::collections::BTreeSet::new();
            updates.retain(|update| shown.insert(update.split(" = ").next().map(String::from)));
            lines.push(format!("  r_{level}: {}", updates.join(", ")));
        }
        Ok(lines)
    }
}

//! Takes a number of cycles on one ladder: each part by its shortcut or by its rungs, and then the
//! epilogue. Rungs are counted here, as they are built and as they are applied.

use super::table::{Family, Rung};
use super::{Installed, Ladder, Options, Part, Registry};
use crate::algebra::Ints;
use crate::domain::{Rungs, Shortcut};
use crate::rung::{Arithmetic, Numbers};
use crate::step::State;
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::value::Value;
use smallvec::SmallVec;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

/// The nanoseconds that one term of a shape takes, on words and on integers of any size.
const WORD_TERM: u64 = 1;
const INTEGER_TERM: u64 = 30;

/// The surroundings of a climb.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub registry: &'a Arc<Registry>,
    pub meter: &'a Meter<'a>,
    /// The recursion whose rungs these are. A loop that only measures a depth has none.
    pub recursion: Option<&'a str>,
}

/// What a climb did.
pub struct Climbed {
    pub cycles: Int,
    pub applications: u64,
}

enum Way<'a> {
    Rungs(&'a dyn Rungs),
    Shortcut(&'a dyn Shortcut),
}

/// A part on its way up by rungs.
struct Climber<'a> {
    part: &'a Part,
    family: Family<'a>,
    vector: Numbers,
}

impl<'a> Context<'a> {
    fn family(&self, rungs: &'a dyn Rungs) -> Family<'a> {
        Family { rungs, registry: self.registry, meter: self.meter }
    }
}

impl Part {
    #[inline]
    fn way(&self, cycles: &Int, options: &Options) -> Way<'_> {
        match (self.block.rungs(), self.block.shortcut(cycles)) {
            (Some(rungs), None) => Way::Rungs(rungs),
            (Some(rungs), Some(_))
                if options.follows_paper()
                    && !self.block.has_vast_rungs(options.levels(cycles)) =>
            {
                Way::Rungs(rungs)
            }
            (_, Some(shortcut)) => Way::Shortcut(shortcut),
            (None, None) => unreachable!("a block has rungs or a shortcut"),
        }
    }

    fn set(&self, values: Ints, into: &mut [Int]) {
        for (var, value) in self.sets.iter().zip(values) {
            if let Some(var) = *var {
                into[var] = value;
            }
        }
    }
}

impl Ladder {
    /// Whether it has the rungs for so many cycles.
    #[inline]
    pub(super) fn is_ready(&self, cycles: &Int, options: &Options) -> bool {
        self.parts.iter().all(|part| match part.way(cycles, options) {
            Way::Rungs(_) => part.table.is_ready(options.levels(cycles)),
            Way::Shortcut(_) => true,
        })
    }

    /// About the time that so many cycles take once it is ready, while the numbers are small.
    #[inline]
    pub(super) fn cost(&self, cycles: &Int, options: &Options) -> Duration {
        let cost = |part: &Part| match part.way(cycles, options) {
            Way::Shortcut(shortcut) => shortcut.overhead(cycles),
            Way::Rungs(rungs) => {
                let term = match rungs.arithmetic() {
                    Arithmetic::Wrapping | Arithmetic::Modular => WORD_TERM,
                    _ => INTEGER_TERM,
                };
                Duration::from_nanos(term * rungs.shape().terms() as u64 * cycles.count_ones())
            }
        };
        self.parts.iter().map(cost).sum()
    }

    /// Builds the rungs for so many cycles, as far as the budget allows. Those that it built stay.
    pub(super) fn grow(&self, cycles: &Int, context: Context) -> Result<()> {
        let options = &context.registry.options;
        for part in &self.parts {
            if let Way::Rungs(rungs) = part.way(cycles, options) {
                let count = |level, rung: &Rung| self.count_built(level, rung, context);
                part.table.grow(options.levels(cycles), context.family(rungs), count)?;
            }
        }
        Ok(())
    }

    /// The parts' rungs of one level are together one rung of the ladder, so it counts once.
    fn count_built(&self, level: u64, rung: &Rung, context: Context) {
        let Context { registry, recursion, .. } = context;
        if let Some(code) = &rung.code {
            code.note_rung(recursion.unwrap_or("depth"), level);
        }
        let is_new = self.height.fetch_max(level + 1, Relaxed) <= level;
        let Some(predicate) = recursion.filter(|_| is_new) else { return };
        registry.rules_unfolded.fetch_add((level > 0).into(), Relaxed);
        registry.rules_compiled.fetch_add(rung.code.is_some().into(), Relaxed);
        if let Some(observer) = &registry.observer {
            observer(&Installed { predicate, level: level as u32 });
        }
    }

    /// Takes up to so many cycles, and then the epilogue's, from the state that reduces to `from`.
    /// It must be ready for them. If it gives `None`, it has left the state alone.
    #[inline]
    pub(super) fn climb(
        &self,
        state: &mut [Value],
        from: &[Int],
        cycles: &Int,
        context: Context,
    ) -> Result<Option<Climbed>> {
        let options = &context.registry.options;
        let mut into = Ints::from(from);
        let mut climbers = SmallVec::<[Climber; 2]>::new();
        let mut shortcuts = SmallVec::<[_; 4]>::new();
        for part in &self.parts {
            match part.way(cycles, options) {
                Way::Shortcut(shortcut) => shortcuts.push((part, shortcut)),
                Way::Rungs(rungs) => {
                    let vector = rungs.load(from);
                    climbers.push(Climber { part, family: context.family(rungs), vector });
                }
            }
        }
        let cycles = take_shortcuts(&shortcuts, from, cycles, &mut into, context)?;
        if cycles.is_zero() {
            return Ok(None);
        }
        let Some(rungs) = self.apply_rungs(&mut climbers, &cycles, context)? else {
            return Ok(None);
        };
        for Climber { part, family, vector } in &climbers {
            part.set(family.rungs.store(vector), &mut into);
        }
        if !self.finish(state, into, context.meter)? {
            return Ok(None);
        }
        // A jump by shortcuts alone is one application, and so is each real cycle after it.
        let epilogue = self.epilogue_cycles();
        let applications = rungs.max(1) + epilogue as u64;
        Ok(Some(Climbed { cycles: cycles + &epilogue.into(), applications }))
    }

    /// Gives the number of rungs applied; or `None`, if there is no memory for one.
    #[inline]
    fn apply_rungs(
        &self,
        climbers: &mut [Climber],
        cycles: &Int,
        context: Context,
    ) -> Result<Option<u64>> {
        let options = &context.registry.options;
        let Some(kept) = climbers.iter().map(|climber| climber.part.table.height()).min() else {
            return Ok(Some(0));
        };
        let mut applied = 0;
        let apply = |level: u64| {
            applied += 1;
            climbers.iter_mut().try_for_each(|Climber { part, family, vector }| {
                part.table.apply(part.table.rung(level), vector, *family)
            })
        };
        if kept >= cycles.bits() || options.max_unfold.is_some() {
            options.strategy.schedule(cycles, kept, context.meter, apply)?;
            return Ok(Some(applied));
        }

        // The rungs above the table's are made one from another, and dropped. Powers of one step
        // commute, so they may come last.
        let low = cycles.mod_floor(&Int::power_of_two(kept));
        options.strategy.schedule(&low, kept, context.meter, apply)?;
        let mut passing: Vec<Option<Rung>> = climbers.iter().map(|_| None).collect();
        for level in kept..cycles.bits() {
            for (Climber { part, family, vector }, rung) in climbers.iter_mut().zip(&mut passing) {
                let below = rung.as_ref().unwrap_or(part.table.rung(kept - 1));
                let Some(doubled) = part.table.doubled(below, *family)? else { return Ok(None) };
                self.count_built(level, &doubled, context);
                if cycles.bit(level) {
                    part.table.apply(&doubled, vector, *family)?;
                }
                *rung = Some(doubled);
            }
            applied += u64::from(cycles.bit(level));
        }
        Ok(Some(applied))
    }

    /// Runs the epilogue, and writes the state. `false` if the epilogue meets an undefined value.
    #[inline]
    fn finish(&self, state: &mut [Value], mut into: Ints, meter: &Meter) -> Result<bool> {
        let assumptions = &self.precondition.assumptions;
        let integers = &self.precondition.integers;
        let set = || self.parts.iter().flat_map(|part| &part.sets).flatten();
        if self.epilogue.is_none() && set().all(|&var| integers[var]) {
            for &var in set().filter(|&&var| var < assumptions.len()) {
                state[var] = assumptions[var].restore(std::mem::take(&mut into[var]).into());
            }
            return Ok(true);
        }
        let value = |(var, int): (usize, Int)| match int.to_u64() {
            Some(source) if !integers[var] => state[source as usize].clone(),
            _ => Value::Int(int),
        };
        let mut reduced: State = into.into_iter().enumerate().map(value).collect();
        if let Some(epilogue) = &self.epilogue
            && !epilogue.run(&mut reduced, meter)?
        {
            return Ok(false);
        }
        for (var, value) in reduced.into_iter().enumerate().take(assumptions.len()) {
            state[var] = assumptions[var].restore(value);
        }
        Ok(true)
    }
}

/// Gives the cycles that all of them took. If one stops early, those before it go again.
#[inline]
fn take_shortcuts(
    shortcuts: &[(&Part, &dyn Shortcut)],
    from: &[Int],
    cycles: &Int,
    into: &mut [Int],
    context: Context,
) -> Result<Int> {
    let mut cycles = cycles.clone();
    let mut agreed = 0;
    for (part, shortcut) in shortcuts.iter().cycle() {
        let taken = shortcut.take(from, &cycles, context.registry.options.eager, context.meter)?;
        agreed = if taken.cycles == cycles { agreed + 1 } else { 1 };
        cycles = taken.cycles;
        if cycles.is_zero() {
            break;
        }
        part.set(taken.values, into);
        if !part.has_taken_shortcut.load(Relaxed) {
            part.has_taken_shortcut.store(true, Relaxed);
        }
        if agreed == shortcuts.len() {
            break;
        }
    }
    Ok(cycles)
}

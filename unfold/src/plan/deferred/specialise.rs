//! The normal form of a recursion for the arguments that one call has.
//!
//! With `Block = [104, 105]` and `S = A-B`, the step `foldl(byte, Block, S, S1)` of a checksum is
//! just `A' = (A + 209) mod M, B' = (B + 2*A + 313) mod M`: an ordinary loop, which gets ordinary
//! ladders. It holds for every later call that has the same block.

use super::Source;
use super::guess::Freedom;
use super::sketch::Sketch;
use crate::ladder::Loop;
use crate::plan::context::Context;
use crate::plan::normal::{Descent, Normal};
use crate::plan::rules::{Fan, Rules};
use crate::step::{State, Step};
use crate::sym::{Execution, Extent, Layout, Obstacle};
use rru_ir::error::Result;
use rru_ir::meter::Meter;
use rru_ir::program::{FuncId, Outputs};
use rru_ir::report::Cause;
use rru_ir::value::Value;
use std::sync::Arc;

/// The times that a step is run to find what it changes. The last guess is then taken as it is.
const MAX_ROUNDS: usize = 8;

/// A recursion, for the arguments that have certain layouts.
pub struct Specialised {
    inputs: Vec<Layout>,
    pub down: Arc<Loop>,
    /// The first values of the loop's variables beyond the arguments' leaves.
    initial: Vec<Value>,
    /// The map that takes the results at the bottom of a jump to those at its top.
    context: Context,
    /// Whether the last variable counts the steps that would not fail at once.
    counts_opaque: bool,
}

impl Specialised {
    /// `new_loop` makes the loop for a step.
    pub fn new(
        source: &Source,
        header: FuncId,
        sketch: &Sketch,
        args: &[Value],
        meter: &Meter,
        new_loop: impl FnOnce(Step) -> Loop,
    ) -> std::result::Result<Specialised, Obstacle> {
        let mut rules = settled_rules(source, header, sketch, args, meter)?;
        if matches!(rules.fan(), Fan::Several) {
            return Err(Obstacle::of(Cause::OffTheLine));
        }
        // A list that could not be followed is the result of whatever call stayed opaque.
        let blame = |obstacle| rules.obstacle.clone().unwrap_or(obstacle);
        let mut normal = Normal::of(&rules, 0, source.program.function(header)).map_err(blame)?;
        let context = Context::of(&mut normal)?;
        if context.factors().next().is_some() {
            // They would be composed before it is known whether the result at the bottom needs them.
            return Err(Obstacle::of(Cause::NotAffine));
        }
        let Descent { step, initial, counts_opaque } = context.descent(&mut normal)?;

        // The climb takes back only the arguments that the sketch saw change.
        let owners = rules.inputs.iter().zip(&sketch.changes);
        let may_change =
            owners.flat_map(|(layout, &changes)| std::iter::repeat_n(changes, layout.leaves()));
        if may_change.enumerate().any(|(var, may_change)| !may_change && !step.is_invariant(var)) {
            return Err(Obstacle::of(Cause::NoStep));
        }
        let down = Arc::new(new_loop(step));
        Ok(Specialised { inputs: rules.inputs, down, initial, context, counts_opaque })
    }

    /// The number of leaves in its arguments.
    pub fn variables(&self) -> usize {
        self.down.step.next.len() - self.initial.len()
    }

    /// The state of the loop, if the arguments have its layouts.
    pub fn start(&self, args: &[Value]) -> Option<State> {
        let mut state = State::new();
        for (layout, arg) in self.inputs.iter().zip(args) {
            layout.flatten(arg, &mut state)?;
        }
        state.extend(self.initial.iter().cloned());
        Some(state)
    }

    /// The arguments at a state.
    pub fn arguments(&self, state: &[Value]) -> Vec<Value> {
        let mut leaves = state.iter().cloned();
        self.inputs.iter().map(|layout| layout.assemble(&mut leaves)).collect()
    }

    /// The values that a state has beyond the arguments. They are the map on the results.
    pub fn further<'s>(&self, state: &'s [Value]) -> &'s [Value] {
        &state[self.variables()..]
    }

    /// The results at the top of a jump, unless those at its bottom do not suit the map.
    pub fn lift(
        &self,
        further: &Value,
        results: &[Value],
        meter: &Meter,
    ) -> Result<Option<Outputs>> {
        let mut state = vec![Value::Nil; self.variables()];
        state.extend(further.elements().cloned());
        let layouts = &self.context.results;
        let mut leaves = Vec::new();
        let fits = layouts
            .iter()
            .zip(results)
            .all(|(layout, whole)| layout.flatten(whole, &mut leaves).is_some());
        if !fits || !self.context.apply_now(&state, &mut leaves, meter)? {
            return Ok(None);
        }
        let mut leaves = leaves.into_iter();
        Ok(Some(layouts.iter().map(|layout| layout.assemble(&mut leaves)).collect()))
    }

    /// How many of the steps to a state might go on after their call has failed.
    pub fn choices(&self, state: &[Value]) -> Value {
        state.last().filter(|_| self.counts_opaque).cloned().unwrap_or(0.into())
    }
}

/// Runs the step on ever freer guesses, until it passes on what it was given.
fn settled_rules(
    source: &Source,
    header: FuncId,
    sketch: &Sketch,
    args: &[Value],
    meter: &Meter,
) -> std::result::Result<Rules, Obstacle> {
    let first = |(index, arg): (usize, &Value)| match arg {
        // A bound or a coefficient stays a variable, so that one plan serves all its values.
        Value::Int(_) if !sketch.steers[index] => Freedom::Integer,
        _ => Freedom::first(arg, sketch.changes[index] && !sketch.hides_calls),
    };
    let mut guess: Vec<Freedom> = args.iter().enumerate().map(first).collect();
    let headers = [header];
    let mut results = Vec::new();
    let mut rounds = 0;
    loop {
        let layouts: Vec<Layout> =
            guess.iter().zip(args).map(|(free, arg)| free.layout(arg)).collect();
        let mut execution =
            Execution::new(&source.program, &source.cycles, &headers, &results, Extent::FULL);
        execution.meter = Some(meter);
        let mut rules = Rules::run(execution, &layouts)?;
        let before = guess.clone();
        for call in &rules.bodies[0].calls {
            for ((freedom, arg), &next) in guess.iter_mut().zip(args).zip(&call.args) {
                freedom.widen(&mut rules.graph, arg, next);
            }
        }
        rounds += 1;
        let inferred = if rounds == 1 { rules.result_layouts() } else { rules.results.clone() };
        if (guess == before && inferred == rules.results) || rounds == MAX_ROUNDS {
            return Ok(rules);
        }
        results = inferred;
    }
}

//! The normal form of a recursion for the arguments that one call has.
//!
//! With `Block = [104, 105]` and `S = A-B`, the step `foldl(byte, Block, S, S1)` of a checksum is
//! just `A' = (A + 209) mod M, B' = (B + 2*A + 313) mod M`: an ordinary loop, which gets ordinary
//! ladders. It holds for every later call that has the same block.

use super::Header;
use super::arrays::{Moves, Position};
use super::guess::{Freedom, settled_rules};
use super::sketch::Sketch;
use crate::ladder::Loop;
use crate::plan::context::Context;
use crate::plan::normal::{Descent, Normal};
use crate::plan::record::Maker;
use crate::plan::rules::Fan;
use crate::step::{State, Step};
use crate::sym::{Access, Evaluator, Layout, Obstacle, TRUE};
use rru_ir::error::Result;
use rru_ir::meter::Meter;
use rru_ir::program::Outputs;
use rru_ir::report::Cause;
use rru_ir::value::Value;
use std::sync::Arc;

/// A bound of more bits than this is not what brings an inner loop to its end.
const SMALL_BITS: u64 = 13;

/// A recursion, for the arguments that have certain layouts.
pub struct Specialised {
    inputs: Vec<Layout>,
    moves: Moves,
    pub down: Arc<Loop>,
    /// The first values of the loop's variables beyond the arguments' leaves.
    initial: Vec<Value>,
    /// The map that takes the results at the bottom of a jump to those at its top.
    context: Context,
    /// Whether the last variable counts the steps that would not fail at once.
    counts_opaque: bool,
}

impl Specialised {
    pub fn new(
        header: &Header,
        sketch: &Sketch,
        args: &[Value],
        meter: &Meter,
        maker: &Maker,
    ) -> std::result::Result<Specialised, Obstacle> {
        let first = |(index, arg): (usize, &Value)| match arg {
            // A bound or a coefficient stays a variable, so that one plan serves all its values.
            Value::Int(_) if !sketch.steers[index] => Freedom::Integer,
            Value::Int(int) if int.bits() > SMALL_BITS && sketch.counters.contains(&index) => {
                Freedom::Integer
            }
            _ => Freedom::first(arg, sketch.changes[index] && !sketch.hides_calls),
        };
        let guess = args.iter().enumerate().map(first).collect();
        let mut rules = settled_rules(header, guess, args, &sketch.strides(), meter)?;
        if matches!(rules.fan(), Fan::Several) {
            return Err(Obstacle::of(Cause::OffTheLine));
        }
        // A list that could not be followed is the result of whatever call stayed opaque.
        let blame = |obstacle| rules.obstacle.clone().unwrap_or(obstacle);
        let mut normal = Normal::of(&rules, 0, header.function()).map_err(blame)?;
        if header.access == Access::Write {
            // A tail call's failure is the step's, even after a change.
            normal.transparent = TRUE;
        }
        normal.next = normal.graph.without_needless_tests(&normal.next);
        let context = Context::of(&mut normal)?;
        if context.factors().next().is_some() {
            // They would be composed before it is known whether the result at the bottom needs them.
            return Err(Obstacle::of(Cause::NotAffine));
        }
        let mut further = context.further.clone();
        let moves = Moves::of(&mut rules, &mut normal, &mut further)?;
        let Descent { step, initial, counts_opaque } = normal.descent(context.returns, further)?;

        // The climb takes back only the arguments that the sketch saw change.
        let owners = rules.inputs.iter().zip(&sketch.changes);
        let may_change =
            owners.flat_map(|(layout, &changes)| std::iter::repeat_n(changes, layout.leaves()));
        if may_change.enumerate().any(|(var, may_change)| !may_change && !step.is_invariant(var)) {
            return Err(Obstacle::of(Cause::NoStep));
        }
        let down = maker.new_loop(step, true);
        Ok(Specialised { inputs: rules.inputs, moves, down, initial, context, counts_opaque })
    }

    /// The number of leaves in its arguments.
    pub fn variables(&self) -> usize {
        self.down.step.next.len() - self.initial.len()
    }

    /// Whether it covers just the steps that another does.
    pub fn is_like(&self, other: &Specialised) -> bool {
        self.inputs == other.inputs && self.down.step == other.down.step
    }

    /// Where the loop starts, if the arguments have its layouts and it covers the step from them.
    pub fn start(&self, args: &[Value], meter: &Meter) -> Option<Position> {
        let mut state = State::new();
        let arrays = Layout::flatten_all(&self.inputs, args, &mut state)?;
        self.moves.turn_rings(&mut state);
        state.extend(self.initial.iter().cloned());
        let Step { graph, guard, .. } = &self.down.step;
        let is_covered = Evaluator::new(graph, &state, meter).holds(*guard).unwrap_or(false);
        is_covered.then_some(Position { state, arrays })
    }

    /// As [`Loop::advance`], and brings the arrays along. If it makes no jump, it changes none.
    pub fn advance(
        &self,
        position: &mut Position,
        effort: usize,
        meter: &mut Meter,
    ) -> Result<Option<usize>> {
        let mut state = position.state.clone();
        let mut singles = Vec::new();
        for _ in 0..self.moves.single_steps {
            let Some(next) = self.down.step.successor(&state, meter)? else { return Ok(None) };
            state.clone_from_slice(&next.state);
            singles.push(next);
        }
        let Some(wait) = self.down.advance(&mut state, effort, meter)? else { return Ok(None) };
        for single in singles {
            self.moves.write_dropped(position, meter)?;
            self.moves.go_to(position, single.state.into(), &self.inputs, meter)?;
            meter.single_steps += single.weight;
        }
        self.moves.go_to(position, state, &self.inputs, meter)?;
        Ok(Some(wait))
    }

    /// The arguments at a position.
    pub fn arguments(&self, Position { state, arrays }: &Position) -> Vec<Value> {
        let mut leaves = state.iter().cloned();
        let own = &self.inputs[..self.inputs.len() - arrays.len()];
        own.iter().map(|layout| layout.assemble_among(&mut leaves, arrays)).collect()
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

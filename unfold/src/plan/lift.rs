//! Applies a context whose factors can grow, once the result at the bottom is known.
//!
//! For `R is T * 10^1000`, the map of three million steps has a factor of over a gigabyte. If the
//! base case is 1 then so has the answer. If it is 0, the plain run never sees a large number, and
//! neither may a jump. So such a map is not composed on the way down. The way down only finds the
//! bottom, and the result there is *lifted* through segments of steps, from the lowest up, each
//! longer than the last. As soon as a segment's factor is large, the result shows whether it grows
//! along with it. If so, the rest is one segment. If not, the plain code is the cheaper way.

use super::context::Context;
use super::finish::{Ending, Pace, Whole, finish};
use crate::ladder::Loop;
use crate::step::State;
use crate::sym::Layout;
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::program::{Outputs, Routine};
use rru_ir::value::Value;
use std::sync::Arc;

/// The steps of the lowest segment, and how many times longer each next one is.
const FIRST_SEGMENT: u64 = 256;
const SEGMENT_GROWTH: u64 = 16;
/// A factor of more bits than this shows whether the result grows.
const LARGE_BITS: u64 = 2048;
/// The result grows if it has at least this fraction of the factor's bits.
const GROWTH_FRACTION: u64 = 4;

/// A loop that `Normal::limited` made, with the values that its further variables start from.
pub struct Limited {
    pub of: Arc<Loop>,
    pub initial: Vec<Value>,
    /// The variable of the limit, which follows that of the depth.
    pub limit: usize,
}

/// Takes the arguments at the top, the results at the bottom and the depth. Gives the results at the
/// top, or fails if the plain code is to find them.
pub struct Lift {
    pub inputs: Vec<Layout>,
    pub context: Context,
    /// The loop on the arguments alone, and the one that also composes the map.
    pub locate: Limited,
    pub compose: Limited,
    pub pace: Pace,
}

impl Limited {
    /// The state after exactly so many steps from these arguments.
    fn run(
        &self,
        arguments: &[Value],
        steps: &Int,
        pace: Pace,
        meter: &mut Meter,
    ) -> Result<Option<State>> {
        let mut state: State = arguments.iter().chain(&self.initial).cloned().collect();
        state[self.limit] = steps.clone().into();
        let ending = finish(&mut Whole::new(&self.of), &mut state, pace, meter)?;
        let is_there = ending == Ending::Reached && state[self.limit - 1] == state[self.limit];
        Ok(is_there.then_some(state))
    }
}

impl Lift {
    fn lift(
        &self,
        top: &[Value],
        mut results: Vec<Value>,
        mut depth: Int,
        meter: &mut Meter,
    ) -> Result<Option<Vec<Value>>> {
        let mut length = Int::from(FIRST_SEGMENT);
        while !depth.is_zero() {
            length = length.min(depth.clone());
            depth = depth - &length;
            let Some(start) = self.locate.run(top, &depth, self.pace, meter)? else {
                return Ok(None);
            };
            let Some(map) = self.compose.run(&start[..top.len()], &length, self.pace, meter)?
            else {
                return Ok(None);
            };
            if !self.context.apply_now(&map, &mut results, meter)? {
                return Ok(None);
            }
            let factor_bits = most_bits(self.context.factors().map(|var| &map[var]));
            if factor_bits <= LARGE_BITS {
                length = length * &SEGMENT_GROWTH.into();
            } else if depth.is_zero() || most_bits(&results) >= factor_bits / GROWTH_FRACTION {
                length = depth.clone();
            } else {
                return Ok(None);
            }
        }
        Ok(Some(results))
    }
}

fn most_bits<'a>(values: impl IntoIterator<Item = &'a Value>) -> u64 {
    values.into_iter().filter_map(Value::as_int).map(Int::bits).max().unwrap_or(0)
}

fn flatten(layouts: &[Layout], values: &[Value]) -> Option<Vec<Value>> {
    let mut leaves = Vec::new();
    for (layout, value) in layouts.iter().zip(values) {
        layout.flatten(value, &mut leaves)?;
    }
    Some(leaves)
}

impl Routine for Lift {
    fn call(&self, inputs: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        let layouts = &self.context.results;
        let (top, below) = inputs.split_at(self.inputs.len());
        let Some(top) = flatten(&self.inputs, top) else { return Ok(None) };
        let Some(results) = flatten(layouts, below) else { return Ok(None) };
        let Some(depth) = below[layouts.len()].as_int() else { return Ok(None) };
        let Some(results) = self.lift(&top, results, depth.clone(), meter)? else {
            return Ok(None);
        };
        let mut leaves = results.into_iter();
        Ok(Some(layouts.iter().map(|layout| layout.assemble(&mut leaves)).collect()))
    }
}

impl std::fmt::Debug for Lift {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("lift")
    }
}

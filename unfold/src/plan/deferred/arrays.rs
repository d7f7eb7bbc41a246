//! Brings a call's real arrays to where a jump has ended.
//!
//! A plan's variables are the cells of the arrays in certain *places*, such as `old` and `new`. A step
//! may move the arrays themselves from place to place, and other code may hold them too:
//!
//! | Step | The array in `old`, after n steps |
//! |---|---|
//! | `old[0] += 1` | The same one |
//! | `old, new = new, old` | The same one if n is even, and otherwise the one from `new` |
//! | `old, new = new, [0, 0]` | The one from `new` after one step, and then a new one |
//!
//! An array that steps drop keeps what it last held. If they change it first, those steps are taken
//! one at a time. After them, any array that is dropped was made within the jump, and nobody has it.

use crate::plan::normal::{Further, Normal};
use crate::plan::rules::{Rules, split_all};
use crate::step::{State, Step};
use crate::sym::{FALSE, Layout, Obstacle};
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::program::{ArrayOp, Routine};
use rru_ir::report::Cause;
use rru_ir::value::{Array, Value};
use std::ops::Range;

/// A state of a plan's loop, with the array in each place.
pub struct Position {
    pub state: State,
    pub arrays: Vec<Array>,
}

/// An array whose cells a plan counts from an index.
struct Ring {
    /// The variables of its cells, and of the index.
    cells: Range<usize>,
    index: usize,
}

/// What every step of a plan does with the arrays in its places.
pub struct Moves {
    /// For each place, the place that its array comes from. None for a new one.
    origins: Vec<Option<usize>>,
    /// For each place, whether a jump may leave other cells there.
    is_written: Vec<bool>,
    /// The variable that counts the steps, unless every array stays where it is.
    depth: Option<usize>,
    /// The steps that must be taken one at a time before a jump.
    pub single_steps: usize,
    /// The places whose arrays a step changes and drops, each with the last cells on one route.
    dropped: Vec<(usize, Step)>,
    rings: Vec<Ring>,
}

impl Ring {
    /// `None` unless every cell is a variable, so that turning the array is turning those.
    fn of(layouts: &[Layout], place: usize, argument: usize) -> Option<Ring> {
        let leaves_before = |end: usize| layouts[..end].iter().map(Layout::leaves).sum::<usize>();
        let at = layouts.iter().position(|layout| matches!(layout, Layout::Cells(_)))? + place;
        let Layout::Cells(cells) = layouts.get(at)? else { return None };
        let ring = Ring {
            cells: leaves_before(at)..leaves_before(at + 1),
            index: leaves_before(argument),
        };
        cells.iter().chain([&layouts[argument]]).all(|own| *own == Layout::Integer).then_some(ring)
    }

    /// The place in the array of the cell that is first in a state.
    fn first(&self, state: &[Value]) -> usize {
        let place =
            state[self.index].as_int().map(|index| index.mod_floor(&self.cells.len().into()));
        place.and_then(|place| place.to_u64()).unwrap_or(0) as usize
    }
}

impl Moves {
    /// Adds the further variable that it needs, if any.
    pub fn of(
        rules: &mut Rules,
        normal: &mut Normal,
        further: &mut Vec<Further>,
    ) -> std::result::Result<Moves, Obstacle> {
        let Rules { graph, bodies, inputs, rings, .. } = rules;
        let rings = rings.iter().map(|(&place, &argument)| Ring::of(inputs, place, argument));
        let rings = rings.collect::<Option<_>>().ok_or(Obstacle::of(Cause::NotNumbers))?;
        let places = inputs.iter().filter(|layout| matches!(layout, Layout::Cells(_))).count();
        let mut moves = Moves {
            origins: Vec::new(),
            is_written: vec![false; places],
            depth: None,
            single_steps: 0,
            dropped: Vec::new(),
            rings,
        };
        for call in bodies[0].calls.iter().filter(|_| places > 0) {
            if split_all(graph, inputs, &call.args, &mut Vec::new()) == FALSE {
                continue;
            }
            let irregular = Cause::Builds.at(call.span.as_ref());
            if !moves.origins.is_empty() && moves.origins != call.passed.origins {
                return Err(irregular);
            }
            moves.origins.clone_from(&call.passed.origins);
            for (place, cells) in &call.passed.changed {
                moves.is_written[*place] = true;
                if moves.origins.contains(&Some(*place)) {
                    continue;
                }
                let are_plain = |cells: &&[_]| !cells.iter().any(|&cell| graph.holds_array(cell));
                let cells = cells.as_deref().filter(are_plain).ok_or(irregular.clone())?;
                let weight = graph.int(1);
                let last = Step::new(graph, call.reach, cells.to_vec(), weight, Vec::new());
                moves.dropped.push((*place, last));
            }
        }
        if graph.is_exhausted() || moves.origins.len() != places {
            return Err(Obstacle::of(Cause::TooLarge));
        }

        let until_new = Vec::from_iter((0..places).map(|place| moves.steps_until_new(place)));
        if (0..places).any(|place| moves.is_written[place] && until_new[place].is_some()) {
            moves.single_steps = until_new.into_iter().flatten().max().unwrap_or(0);
        }
        for place in (0..places).filter(|&place| moves.origins[place] != Some(place)) {
            moves.is_written[place] = true;
            moves.depth = Some(normal.next.len() + further.len());
        }
        if moves.depth.is_some() {
            further.push(normal.depth(further.len()));
        }
        Ok(moves)
    }

    /// The places that the array in a place was in, one step ago, two steps ago, and so on. No two
    /// places have one origin, so it ends with a new array or with that same place.
    fn history(&self, place: usize) -> Vec<usize> {
        let earlier = |&at: &usize| self.origins[at].filter(|_| at != place);
        std::iter::successors(self.origins[place], earlier).collect()
    }

    /// None for a place on a ring, whose arrays are never dropped.
    fn steps_until_new(&self, place: usize) -> Option<usize> {
        let history = self.history(place);
        (history.last() != Some(&place)).then_some(history.len() + 1)
    }

    /// Where the array in a place was one or more steps ago, unless it has been made since.
    fn origin(&self, place: usize, steps: &Int) -> Option<usize> {
        let history = self.history(place);
        let mut index = steps - &Int::ONE;
        if history.last() == Some(&place) {
            index = index.mod_floor(&history.len().into());
        }
        history.get(usize::try_from(index.to_u64()?).ok()?).copied()
    }

    /// Makes the leaves of some arguments a state, by turning each ring to its index.
    pub fn turn_rings(&self, leaves: &mut [Value]) {
        for ring in &self.rings {
            let first = ring.first(leaves);
            leaves[ring.cells.clone()].rotate_left(first);
        }
    }

    /// Gives the arrays that the step from a position drops their last cells.
    pub fn write_dropped(&self, position: &Position, meter: &mut Meter) -> Result<()> {
        for (place, last) in &self.dropped {
            if let Some(cells) = last.successor(&position.state, meter)? {
                fill(&position.arrays[*place], cells.state, meter)?;
            }
        }
        Ok(())
    }

    /// Moves a position on to a later state. `layouts` are those of the arguments and the cells.
    pub fn go_to(
        &self,
        position: &mut Position,
        mut state: State,
        layouts: &[Layout],
        meter: &mut Meter,
    ) -> Result<()> {
        if let Some(depth) = self.depth {
            let count = |state: &State| state[depth].as_int().cloned().unwrap_or_default();
            let steps = count(&state) - &count(&position.state);
            let array = |place| match self.origin(place, &steps) {
                Some(origin) => position.arrays[origin].clone(),
                None => Array::new(Vec::new()),
            };
            position.arrays = (0..self.origins.len()).map(array).collect();
        }
        position.state.clone_from(&state);
        for ring in &self.rings {
            let first = ring.first(&state);
            state[ring.cells.clone()].rotate_right(first);
        }
        let arrays = &position.arrays;
        let (own, cells) = layouts.split_at(layouts.len() - arrays.len());
        let mut first: usize = own.iter().map(Layout::leaves).sum();
        for (place, layout) in cells.iter().enumerate() {
            // An array that holds others which move has changed too.
            if self.is_written[place] {
                let values = layout.assemble_among(&mut state[first..].iter().cloned(), arrays);
                fill(&arrays[place], values.elements().cloned().collect(), meter)?;
            }
            first += layout.leaves();
        }
        Ok(())
    }
}

/// Gives an array just these elements.
fn fill(array: &Array, values: Vec<Value>, meter: &mut Meter) -> Result<()> {
    let handle = Value::from(array.clone());
    let length = array.len();
    for _ in values.len()..length {
        ArrayOp::Pop.call(std::slice::from_ref(&handle), meter)?;
    }
    for (index, value) in values.into_iter().enumerate() {
        if index < length {
            ArrayOp::Set.call(&[handle.clone(), (index as i64).into(), value], meter)?;
        } else {
            ArrayOp::Push.call(&[handle.clone(), value], meter)?;
        }
    }
    Ok(())
}

//! Guesses from one call's arguments what stays the same from step to step.
//!
//! For `feed(1000, [7, 3, 9], s(0, 5))` the first guess is that only the counter changes. A step
//! that is run on that guess passes on `s(4, 5)`, so the first field is freed and the step is run
//! again. It ends at `feed(X0, [7, 3, 9], s(X1, 5))`, where every step passes on what it was given.
//!
//! The elements of a list are freed together. One at a time, a shift register of 600 zeros would
//! take 600 rounds.
//!
//! The cells of an array are guessed as such a list is, once for all its aliases. An array whose length
//! changes is given up: it is then a leaf, which a step can only pass along.

use super::Header;
use crate::plan::rules::Rules;
use crate::sym::{
    Access, Call, Execution, Expr, Extent, Graph, Id, Layout, MAX_CELLS, Obstacle, TRUE, Trends,
    may_hold_array,
};
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::stack::deep;
use rru_ir::value::{Array, Value};
use rustc_hash::FxHashMap;

/// The times that a step is run to find what it changes. The last guess is then taken as it is.
const MAX_ROUNDS: usize = 12;
/// A test of counters that keeps its outcome for so many steps is taken to have it.
const LASTING_STEPS: u64 = 1 << 12;
/// Terms are followed this deep, lists counting as one level.
const MAX_NESTING: usize = 8;
/// A value with more parts than this is not looked into.
const MAX_PARTS: usize = 1 << 16;

/// What may change in a value. A guess only ever moves down this list.
#[derive(Clone, PartialEq)]
pub enum Freedom {
    Fixed,
    /// A list keeps its length, and its elements are all this free.
    Items(Box<Freedom>),
    /// A compound term keeps its shape.
    Fields(Vec<Freedom>),
    Integer,
    Any,
}

/// The arrays that are laid out in one round.
#[derive(Default)]
struct Arrays {
    /// By the id of each array that has been met in any round, how free its cells are.
    freedoms: FxHashMap<usize, Freedom>,
    numbers: FxHashMap<usize, usize>,
    /// In the order of their numbers, each with the list of its elements.
    met: Vec<(usize, Value)>,
    cells: usize,
}

/// Runs the step on ever freer guesses, until it passes on what it was given. `strides` has what
/// a step seems to add to each argument, for a step that need not cover the counters' past.
pub fn settled_rules(
    header: &Header,
    mut guess: Vec<Freedom>,
    args: &[Value],
    strides: &[Option<Int>],
    meter: &Meter,
) -> Result<Rules, Obstacle> {
    let Header { source, id, access } = header;
    let headers = [*id];
    let mut freedoms = FxHashMap::default();
    // By the id of each ring, the argument that is its index.
    let mut rings: FxHashMap<usize, usize> = FxHashMap::default();
    let mut results = Vec::new();
    let mut rounds = 0;
    loop {
        let mut arrays = Arrays { freedoms, ..Arrays::default() };
        let layouts = arrays.lay_out(&guess, args);
        let mut execution =
            Execution::new(&source.program, &source.cycles, &headers, &results, Extent::FULL);
        execution.meter = Some(meter);
        execution.access = *access;
        let numbered =
            |(id, &argument): (&usize, &usize)| Some((*arrays.numbers.get(id)?, argument));
        execution.rings = rings.iter().filter_map(numbered).collect();
        execution.trends = trends(&layouts, args, strides);
        let mut rules = Rules::run(execution, &layouts)?;
        let before = guess.clone();
        freedoms = arrays.freedoms.clone();
        // Such an array may hold aliases of those that move, and so hide that they keep their layout.
        for index in (0..args.len()).filter(|&index| is_only_passed_along(&rules, index)) {
            guess[index] = Freedom::Any;
        }
        let known_rings = rings.len();
        for (&number, &argument) in rules.wanted_rings.iter().filter(|_| *access == Access::Write) {
            if let Some(&(id, _)) = arrays.met.get(number) {
                rings.insert(id, argument);
                freedoms.insert(id, Freedom::Items(Freedom::Integer.into()));
            }
        }
        let calls = if guess == before { &rules.bodies[0].calls[..] } else { &[] };
        for call in calls {
            let mut widening = Widening { graph: &mut rules.graph, numbers: &arrays.numbers };
            for ((freedom, arg), &next) in guess.iter_mut().zip(args).zip(&call.args) {
                widening.widen(freedom, arg, next, 0);
            }
            for ((id, cells), &next) in arrays.met.iter().zip(&call.args[args.len()..]) {
                widening.widen(freedoms.entry(*id).or_insert(Freedom::Any), cells, next, 0);
            }
        }
        rounds += 1;
        let inferred = if rounds == 1 { rules.result_layouts() } else { rules.results.clone() };
        let is_settled =
            guess == before && freedoms == arrays.freedoms && rings.len() == known_rings;
        if (is_settled && inferred == rules.results) || rounds == MAX_ROUNDS {
            return Ok(rules);
        }
        results = inferred;
    }
}

fn trends(layouts: &[Layout], args: &[Value], strides: &[Option<Int>]) -> Trends {
    let mut trends = Trends::default();
    let mut var = 0;
    for ((layout, arg), stride) in layouts.iter().zip(args).zip(strides) {
        if let (Layout::Integer, Value::Int(now), Some(stride)) = (layout, arg, stride) {
            trends.insert(var, [now.clone(), stride * &LASTING_STEPS.into() + now]);
        }
        var += layout.leaves();
    }
    trends
}

/// Whether an argument is an array that every call gets in the same place, unseen.
fn is_only_passed_along(rules: &Rules, index: usize) -> bool {
    let Layout::Array(own) = rules.inputs[index] else { return false };
    let is_kept = |call: &Call| matches!(rules.graph[call.args[index]], Expr::Array(new) if call.passed.origins[new] == Some(own));
    !rules.touched.contains(&own) && rules.bodies[0].calls.iter().all(is_kept)
}

impl Arrays {
    /// The layouts of the arguments, and then those of the cells of their arrays.
    fn lay_out(&mut self, guess: &[Freedom], args: &[Value]) -> Vec<Layout> {
        let mut layouts: Vec<Layout> =
            guess.iter().zip(args).map(|(free, arg)| free.layout(arg, self)).collect();
        while let Some((id, cells)) = self.met.get(layouts.len() - args.len()).cloned() {
            let each = match &self.freedoms[&id] {
                Freedom::Items(each) => (**each).clone(),
                _ => Freedom::Fixed,
            };
            layouts.push(Layout::Cells(
                cells.elements().map(|cell| each.layout(cell, self)).collect(),
            ));
        }
        layouts
    }

    fn layout(&mut self, array: &Array) -> Layout {
        if let Some(&number) = self.numbers.get(&array.id()) {
            return Layout::Array(number);
        }
        if array.len() > MAX_CELLS.min(MAX_PARTS - self.cells) {
            return Layout::Leaf;
        }
        let cells = Value::list(array.to_vec());
        let first = || Freedom::first(&cells, false);
        if *self.freedoms.entry(array.id()).or_insert_with(first) == Freedom::Any {
            return Layout::Leaf;
        }
        self.cells += array.len();
        self.numbers.insert(array.id(), self.met.len());
        self.met.push((array.id(), cells));
        Layout::Array(self.met.len() - 1)
    }
}

impl Freedom {
    /// The first guess for an argument, from whether the rules seem to change it.
    pub fn first(sample: &Value, changes: bool) -> Freedom {
        match (is_small(sample), changes) {
            (false, _) => Freedom::Any,
            (true, false) => Freedom::Fixed,
            (true, true) => Freedom::changing(sample, 0),
        }
    }

    /// The least that a value is taken to be free once it changes.
    fn changing(sample: &Value, nesting: usize) -> Freedom {
        match sample {
            Value::Int(_) => Freedom::Integer,
            // Its cells have a freedom of their own.
            Value::Array(_) => Freedom::Fixed,
            _ if nesting == MAX_NESTING => Freedom::Any,
            Value::List(list) => Freedom::Items(Freedom::changing(list.head(), nesting + 1).into()),
            Value::Compound(term) => Freedom::Fields(vec![Freedom::Fixed; term.args.len()]),
            _ => Freedom::Any,
        }
    }

    /// The layout of the values that differ from the sample only this freely.
    fn layout(&self, sample: &Value, arrays: &mut Arrays) -> Layout {
        match (self, sample) {
            (Freedom::Any, _) => Layout::Leaf,
            (_, Value::Array(array)) => arrays.layout(array),
            (Freedom::Fixed, _) if may_hold_array(sample) => {
                deep(|| Freedom::changing(sample, 0).layout(sample, arrays))
            }
            (Freedom::Fixed, _) => Layout::Fixed(sample.clone()),
            (Freedom::Integer, Value::Int(_)) => Layout::Integer,
            // Among integers, it marks a cell that has no value yet.
            (Freedom::Integer, Value::Float(_) | Value::Atom(_)) => Layout::Fixed(sample.clone()),
            (Freedom::Items(each), _) => match sample.to_vec() {
                Some(items) => {
                    Layout::List(items.iter().map(|item| each.layout(item, arrays)).collect())
                }
                None => Layout::Leaf,
            },
            (Freedom::Fields(fields), Value::Compound(term)) if fields.len() == term.args.len() => {
                let fields =
                    fields.iter().zip(&term.args).map(|(field, arg)| field.layout(arg, arrays));
                sample.shape().map_or(Layout::Leaf, |shape| Layout::Term(shape, fields.collect()))
            }
            _ => Layout::Leaf,
        }
    }
}

/// Compares what a step passes on with the samples.
struct Widening<'a> {
    graph: &'a mut Graph,
    /// By its id, the number of each array that was laid out.
    numbers: &'a FxHashMap<usize, usize>,
}

impl Widening<'_> {
    /// Frees as much as it takes for `next`, which a step passes on in place of the sample, to fit.
    fn widen(&mut self, freedom: &mut Freedom, sample: &Value, next: Id, nesting: usize) {
        let graph = &mut *self.graph;
        if *freedom == Freedom::Fixed {
            let is_same = matches!(&graph[next], Expr::Const(value) if value == sample);
            if is_same || !may_hold_array(sample) && graph.spelled_out(sample) == next {
                return;
            }
            *freedom = Freedom::changing(sample, nesting);
        }
        let fits = match (&mut *freedom, sample) {
            (_, Value::Array(array)) => {
                self.numbers.get(&array.id()).is_none_or(|&own| graph[next] == Expr::Array(own))
            }
            (Freedom::Integer, Value::Int(_)) => graph.is_integer(next),
            (Freedom::Integer, Value::Float(_) | Value::Atom(_)) => {
                matches!(&graph[next], Expr::Const(value) if value == sample)
            }
            (Freedom::Items(each), _) => match sample.to_vec().zip(graph.items(next)) {
                Some((samples, items)) if samples.len() == items.len() => {
                    for (sample, item) in samples.iter().zip(items) {
                        self.widen(each, sample, item, nesting + 1);
                    }
                    true
                }
                _ => false,
            },
            (Freedom::Fields(fields), Value::Compound(term)) if fields.len() == term.args.len() => {
                let keeps_shape =
                    sample.shape().is_some_and(|shape| graph.has(&shape, next) == TRUE);
                for (index, field) in fields.iter_mut().enumerate().filter(|_| keeps_shape) {
                    let part = self.graph.field(index, next);
                    self.widen(field, &term.args[index], part, nesting + 1);
                }
                keeps_shape
            }
            _ => false,
        };
        if !fits {
            *freedom = Freedom::Any;
        }
    }
}

/// Shared parts count each time that they occur, so no walk over a small value is long.
pub fn is_small(value: &Value) -> bool {
    let mut pending = vec![value];
    for visited in 0..MAX_PARTS {
        match pending.pop() {
            None => return true,
            Some(list @ Value::List(_)) => {
                let mut elements = list.elements();
                pending.extend(elements.by_ref().take(MAX_PARTS));
                pending.push(elements.end());
            }
            Some(Value::Compound(term)) => pending.extend(term.args.iter().take(MAX_PARTS)),
            Some(_) => {}
        }
        if visited + pending.len() >= MAX_PARTS {
            break;
        }
    }
    false
}

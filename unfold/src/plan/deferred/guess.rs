//! Guesses from one call's arguments what stays the same from step to step.
//!
//! For `feed(1000, [7, 3, 9], s(0, 5))` the first guess is that only the counter changes. A step
//! that is run on that guess passes on `s(4, 5)`, so the first field is freed and the step is run
//! again. It ends at `feed(X0, [7, 3, 9], s(X1, 5))`, where every step passes on what it was given.
//!
//! The elements of a list are freed together. One at a time, a shift register of 600 zeros would
//! take 600 rounds.

use crate::sym::{Expr, Graph, Id, Layout, TRUE};
use rru_ir::value::Value;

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
            _ if nesting == MAX_NESTING => Freedom::Any,
            Value::List(list) => Freedom::Items(Freedom::changing(list.head(), nesting + 1).into()),
            Value::Compound(term) => Freedom::Fields(vec![Freedom::Fixed; term.args.len()]),
            _ => Freedom::Any,
        }
    }

    /// The layout of the values that differ from the sample only this freely.
    pub fn layout(&self, sample: &Value) -> Layout {
        match (self, sample) {
            (Freedom::Fixed, _) => Layout::Fixed(sample.clone()),
            (Freedom::Integer, Value::Int(_)) => Layout::Integer,
            (Freedom::Items(each), _) => match sample.to_vec() {
                Some(items) => Layout::List(items.iter().map(|item| each.layout(item)).collect()),
                None => Layout::Leaf,
            },
            (Freedom::Fields(fields), Value::Compound(term)) if fields.len() == term.args.len() => {
                let fields = fields.iter().zip(&term.args).map(|(field, arg)| field.layout(arg));
                sample.shape().map_or(Layout::Leaf, |shape| Layout::Term(shape, fields.collect()))
            }
            _ => Layout::Leaf,
        }
    }

    /// Frees as much as it takes for `next`, which a step passes on in place of the sample, to fit.
    pub fn widen(&mut self, graph: &mut Graph, sample: &Value, next: Id) {
        self.widen_within(graph, sample, next, 0);
    }

    fn widen_within(&mut self, graph: &mut Graph, sample: &Value, next: Id, nesting: usize) {
        if *self == Freedom::Fixed {
            let is_same = matches!(&graph[next], Expr::Const(value) if value == sample);
            if is_same || graph.spelled_out(sample) == next {
                return;
            }
            *self = Freedom::changing(sample, nesting);
        }
        let fits = match (&mut *self, sample) {
            (Freedom::Integer, Value::Int(_)) => graph.is_integer(next),
            (Freedom::Items(each), _) => match sample.to_vec().zip(graph.items(next)) {
                Some((samples, items)) if samples.len() == items.len() => {
                    for (sample, item) in samples.iter().zip(items) {
                        each.widen_within(graph, sample, item, nesting + 1);
                    }
                    true
                }
                _ => false,
            },
            (Freedom::Fields(fields), Value::Compound(term)) if fields.len() == term.args.len() => {
                let keeps_shape =
                    sample.shape().is_some_and(|shape| graph.has(&shape, next) == TRUE);
                for (index, field) in fields.iter_mut().enumerate().filter(|_| keeps_shape) {
                    let part = graph.field(index, next);
                    field.widen_within(graph, &term.args[index], part, nesting + 1);
                }
                keeps_shape
            }
            _ => false,
        };
        if !fits {
            *self = Freedom::Any;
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

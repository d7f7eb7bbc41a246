//! Real steps taken ahead of a state, to see what recurs. They only suggest what to prove.
//!
//! If a step tests `N mod 3`, the routes ahead repeat with period 3, and so a cycle of three steps is
//! worth writing out.

use super::{Assumption, Step};
use crate::budget;
use crate::sym::Expr;
use rru_ir::meter::Meter;
use rru_ir::value::Value;
use std::hash::{Hash, Hasher};

/// Looking ahead stops once the states hold this much.
const MAX_BYTES: usize = 32 << 20;
/// Or once one state is four times the first and this much more, as under repeated squaring.
const GROWTH_BYTES: usize = 16 << 10;

pub struct Lookahead<'a> {
    step: &'a Step,
    meter: &'a Meter<'a>,
    /// The most steps that it takes.
    window: usize,
    states: Vec<Vec<Value>>,
    /// A digest of the route of each step.
    routes: Vec<u64>,
    /// The original steps that each step stands for.
    weights: Vec<u64>,
    bytes: usize,
    /// Whether the loop's last state has been reached.
    pub has_ended: bool,
}

fn heap_bytes(state: &[Value]) -> usize {
    state.iter().filter_map(Value::as_int).map(|int| int.heap_bytes()).sum()
}

impl<'a> Lookahead<'a> {
    pub fn new(step: &'a Step, start: Vec<Value>, window: usize, meter: &'a Meter) -> Self {
        Lookahead {
            step,
            meter,
            window,
            states: vec![start],
            routes: Vec::new(),
            weights: Vec::new(),
            bytes: 0,
            has_ended: false,
        }
    }

    pub fn start(&self) -> &[Value] {
        &self.states[0]
    }

    /// The steps taken so far.
    pub fn steps(&self) -> usize {
        self.routes.len()
    }

    /// The state after so many of those steps.
    pub fn state(&self, steps: usize) -> &[Value] {
        &self.states[steps]
    }

    /// The original steps that so many of those steps stand for.
    pub fn weight(&self, steps: usize) -> u64 {
        self.weights[..steps].iter().sum()
    }

    /// Goes on to so many steps, or as far as the loop, the memory and the time allow.
    pub fn extend_to(&mut self, steps: usize) {
        let headroom = self.meter.headroom();
        let largest = (4 * heap_bytes(self.start()) + GROWTH_BYTES).min(headroom / 8);
        while !self.has_ended && self.steps() < steps.min(self.window) {
            let last = &self.states[self.steps()];
            let size = heap_bytes(last);
            let is_full = size > largest || self.bytes > MAX_BYTES.min(headroom / 4);
            let work = (self.step.graph.size() + size / 16) as u64;
            if self.steps() > 0 && (is_full || budget::spend_time(work).is_none()) {
                return;
            }
            match self.step.successor(last, self.meter) {
                // The real code meets the same limit, and reports it.
                Ok(None) | Err(_) => self.has_ended = true,
                Ok(Some(next)) => {
                    self.bytes += heap_bytes(&next.state) + size_of_val(&next.state[..]);
                    self.weights.push(next.weight);
                    self.routes.push(next.route);
                    self.states.push(next.state);
                }
            }
        }
    }

    /// The variables that only ever take constants, perhaps by way of each other, and that the next
    /// step leaves as they are. The statuses of a window's cells are such.
    pub fn settled(&mut self) -> Vec<usize> {
        self.extend_to(1);
        let Some(next) = self.states.get(1) else { return Vec::new() };
        let graph = &self.step.graph;
        let stays = |var: usize| !self.step.is_invariant(var) && self.states[0][var] == next[var];
        let is_settled =
            self.step.closed_under_copies(stays, |id| matches!(graph[id], Expr::Const(_)));
        (0..next.len()).filter(|&var| is_settled[var]).collect()
    }

    /// The least period, seen at least twice, of the pinned values and the residues, and perhaps
    /// of the routes too.
    pub fn period(&mut self, assumptions: &[Assumption], with_routes: bool) -> Option<usize> {
        let varies =
            |&var: &usize| assumptions[var] != Assumption::Free && !self.step.is_invariant(var);
        let watched: Vec<usize> = (0..assumptions.len()).filter(varies).collect();
        if watched.is_empty() && !with_routes {
            return Some(1);
        }
        self.extend_to(self.window);
        budget::spend_time((self.steps() * watched.len()) as u64 / 4)?;
        let key = |(state, route): (&Vec<Value>, &u64)| {
            let mut hasher = rustc_hash::FxHasher::default();
            hasher.write_u64(if with_routes { *route } else { 0 });
            for &var in &watched {
                match (&assumptions[var], &state[var]) {
                    (Assumption::Strided { stride, .. }, Value::Int(int)) => {
                        int.mod_floor(stride).hash(&mut hasher);
                    }
                    (_, Value::List(_) | Value::Compound(_)) => return None,
                    (_, value) => value.hash(&mut hasher),
                }
            }
            Some(hasher.finish())
        };
        let keys: Option<Vec<u64>> = self.states.iter().zip(&self.routes).map(key).collect();
        least_period(&keys?).filter(|period| 2 * period <= self.steps())
    }
}

/// A sequence has period p exactly if it has a border, a prefix that is also a suffix, that is p
/// shorter than itself. This finds the longest border as Knuth, Morris and Pratt do.
fn least_period(keys: &[u64]) -> Option<usize> {
    let mut border = vec![0; keys.len()];
    for index in 1..keys.len() {
        let mut length = border[index - 1];
        while length > 0 && keys[index] != keys[length] {
            length = border[length - 1];
        }
        border[index] = length + usize::from(keys[index] == keys[length]);
    }
    Some(keys.len() - border.last()?)
}

#[cfg(test)]
mod tests {
    use super::least_period;

    #[test]
    fn the_least_period_may_end_in_a_part_of_a_cycle() {
        assert_eq!(least_period(&[1, 1, 2, 1, 1, 2, 1]), Some(3));
        assert_eq!(least_period(&[1, 1, 1, 2]), Some(4));
        assert_eq!(least_period(&[]), None);
    }
}

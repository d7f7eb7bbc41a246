//! Real steps taken ahead of a state, to see what recurs. They only suggest what to prove.

use super::{Role, Step};
use crate::sym::{Evaluator, Stuck};
use rru_ir::error::Error;
use rru_ir::meter::Meter;
use rru_ir::value::Value;
use std::hash::{Hash, Hasher};

/// Looking ahead stops once the states hold this much.
const MAX_BYTES: usize = 32 << 20;
/// Or once one state is four times the first and this much more, as under repeated squaring.
const GROWTH_BYTES: usize = 16 << 10;

pub struct Orbit<'a> {
    step: &'a Step,
    meter: &'a Meter<'a>,
    window: usize,
    states: Vec<Vec<Value>>,
    routes: Vec<u64>,
    bytes: usize,
    /// The original steps that each step stands for.
    weights: Vec<u64>,
    /// Whether the loop's last state has been reached.
    pub ended: bool,
}

/// A state's successor, with the step's weight and a digest of its route.
pub struct Successor {
    pub state: Vec<Value>,
    pub weight: u64,
    route: u64,
}

impl Step {
    /// `None` if the guard is false, or a value is undefined.
    pub fn successor(&self, state: &[Value], meter: &Meter) -> Result<Option<Successor>, Error> {
        let mut values = Evaluator::new(&self.graph, state, meter);
        let mut take = || -> Result<_, Stuck> {
            values.holds(self.guard)?.then_some(()).ok_or(Stuck::Undefined)?;
            Ok((values.values(&self.next)?, values.int(self.weight)?.to_u64().unwrap_or(1)))
        };
        match take() {
            Ok((state, weight)) => Ok(Some(Successor { state, weight, route: values.route() })),
            Err(Stuck::Undefined) => Ok(None),
            Err(Stuck::Limit(error)) => Err(error),
        }
    }
}

fn bytes(state: &[Value]) -> usize {
    state.iter().filter_map(Value::as_int).map(|int| int.heap_bytes()).sum()
}

impl<'a> Orbit<'a> {
    pub fn new(step: &'a Step, start: Vec<Value>, window: usize, meter: &'a Meter) -> Orbit<'a> {
        let (states, routes) = (vec![start], Vec::new());
        Orbit { step, meter, window, states, routes, bytes: 0, weights: Vec::new(), ended: false }
    }

    pub fn start(&self) -> &[Value] {
        &self.states[0]
    }

    pub fn steps(&self) -> usize {
        self.routes.len()
    }

    /// The states, and the weight of the step from each but the last.
    pub fn into_states(self) -> (Vec<Vec<Value>>, Vec<u64>) {
        (self.states, self.weights)
    }

    pub fn extend_to(&mut self, steps: usize) {
        let most = (4 * bytes(self.start()) + GROWTH_BYTES).min(self.meter.headroom() / 8);
        while !self.ended && self.steps() < steps.min(self.window) {
            let last = &self.states[self.steps()];
            let full = bytes(last) > most || self.bytes > MAX_BYTES.min(self.meter.headroom() / 4);
            if self.steps() > 0 && full {
                return;
            }
            match self.step.successor(last, self.meter) {
                Ok(None) | Err(_) => self.ended = true,
                Ok(Some(next)) => {
                    self.bytes += bytes(&next.state) + size_of_val(&next.state[..]);
                    self.weights.push(next.weight);
                    self.routes.push(next.route);
                    self.states.push(next.state);
                }
            }
        }
    }

    /// The least period, seen at least twice, of the pinned values and the residues, and perhaps
    /// of the routes too.
    pub fn period(&mut self, roles: &[Role], with_routes: bool) -> Option<usize> {
        let varies = |var: &usize| roles[*var] != Role::Free && !self.step.is_invariant(*var);
        let watched: Vec<usize> = (0..roles.len()).filter(varies).collect();
        if watched.is_empty() && !with_routes {
            return Some(1);
        }
        self.extend_to(self.window);
        let key = |(state, route): (&Vec<Value>, &u64)| {
            let mut hasher = rustc_hash::FxHasher::default();
            hasher.write_u64(if with_routes { *route } else { 0 });
            for &var in &watched {
                match (&roles[var], &state[var]) {
                    (Role::Strided { stride, .. }, Value::Int(int)) => {
                        int.mod_floor(stride).hash(&mut hasher);
                    }
                    (_, Value::List(_) | Value::Compound(_)) => return None,
                    (_, value) => value.hash(&mut hasher),
                }
            }
            Some(hasher.finish())
        };
        let keys: Vec<u64> =
            self.states.iter().zip(&self.routes).map(key).collect::<Option<_>>()?;
        Some(least_period(&keys)?).filter(|period| 2 * period <= keys.len())
    }
}

/// By the longest proper prefix that is also a suffix.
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

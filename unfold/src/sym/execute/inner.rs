//! Calls of other recursions inside a step, written out where what is known brings them to an end.
//!
//! `bits(8, C)` counts a constant down, and `foldl(byte, [104, 105], S0, S)` walks a list of a known
//! length. Their tests for the end fold at every level, so following them leaves straight-line
//! arithmetic. Nothing here knows what a predicate is for.
//!
//! An inner call is run as if it were always reached, and its conditions are narrowed afterwards. So
//! its outcome depends on its arguments alone and, arrays aside, can be remembered. It also keeps a
//! chain of n tests linear: each level puts its test on top of the later ones, and copies none of the
//! earlier.

use super::routes::{Exit, Exits};
use super::{Execution, Ids, Outcome};
use crate::sym::store::Store;
use crate::sym::{Expr, FALSE, Id, TRUE};
use rru_ir::program::{FuncId, Function, Node};
use rru_ir::stack::deep;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

const MAX_REMEMBERED: usize = 1 << 16;

/// The state of writing out one call, with all that it calls.
#[derive(Default)]
pub struct Unrolling {
    calls: usize,
    undecided_calls: usize,
    depth: usize,
    /// For each function that is being written out, its latest call.
    enclosing: FxHashMap<FuncId, Entered>,
    outcomes: FxHashMap<(FuncId, Ids), Outcome>,
}

#[derive(Clone)]
struct Entered {
    args: Ids,
    /// The length of each argument that is an array. A loop may make progress on that alone.
    lengths: SmallVec<[Option<usize>; 4]>,
}

impl Execution<'_> {
    /// Writes out a call that the step makes. `None`, with no trace left, if it does not end.
    pub(super) fn unroll(&mut self, id: FuncId, args: &[Id], reach: Id) -> Option<Outcome> {
        let nodes_left = self.nodes_left;
        let obstacles = self.obstacles.clone();
        let skipped = self.skipped.as_ref().map_or(0, Vec::len);
        self.unrolling = Some(Unrolling::default());
        let outcome = self.call_or_look_up(id, args, reach);
        self.unrolling = None;
        match &outcome {
            Some(outcome) if outcome.steps > 0 => self.ticks.push((reach, outcome.steps)),
            Some(_) => {}
            None => {
                // Half of what was used stays spent, so that many such calls cannot add up.
                self.nodes_left = nodes_left.midpoint(self.nodes_left);
                self.obstacles = obstacles;
                if let Some(all) = &mut self.skipped {
                    all.truncate(skipped);
                }
            }
        }
        outcome
    }

    /// A call of a recursive function while unrolling. `None` gives the whole unrolling up.
    pub(super) fn call_nested(&mut self, id: FuncId, args: &[Id], reach: Id) -> Option<Outcome> {
        if self.unrolling.as_ref()?.enclosing.contains_key(&id) {
            self.call_inner(id, args, reach)
        } else {
            self.call_or_look_up(id, args, reach)
        }
    }

    /// The same, by following the function's code.
    pub(super) fn call_inner(&mut self, id: FuncId, args: &[Id], reach: Id) -> Option<Outcome> {
        let key = (id, Ids::from_slice(args));
        let unrolling = self.unrolling.as_mut()?;
        let outcome = match unrolling.outcomes.get(&key) {
            Some(known) => known.clone(),
            None if unrolling.depth == self.extent.inner_depth => return None,
            None => {
                unrolling.depth += 1;
                let outcome = deep(|| self.iterate(id, key.1.clone()))?;
                let is_lasting = !self.has_arrays(args) && !self.has_arrays(&outcome.outputs);
                let unrolling = self.unrolling.as_mut()?;
                unrolling.depth -= 1;
                if is_lasting && unrolling.outcomes.len() < MAX_REMEMBERED {
                    unrolling.outcomes.insert(key, outcome.clone());
                }
                outcome
            }
        };
        Some(self.narrowed(outcome, reach))
    }

    pub(super) fn has_arrays(&self, ids: &[Id]) -> bool {
        ids.iter().any(|&id| self.graph.holds_array(id))
    }

    /// The outcome of a call that is made only where `reach` holds.
    pub(super) fn narrowed(&mut self, mut outcome: Outcome, reach: Id) -> Outcome {
        outcome.returns = self.graph.and(reach, outcome.returns);
        outcome.fails = self.graph.and(reach, outcome.fails);
        outcome
    }

    /// Runs a function, and goes round in a loop for as long as it certainly calls itself last.
    fn iterate(&mut self, id: FuncId, mut args: Ids) -> Option<Outcome> {
        let enclosing = self.unrolling.as_ref()?.enclosing.get(&id).cloned();
        let start = self.store.clone();
        let mut steps = 0u64;
        let mut outcome = loop {
            self.enter(id, &args)?;
            let mut exits = self.follow_routes(id, &args, TRUE)?;
            exits.tail_calls = self.merge_tail_calls(exits.tail_calls);
            let Exits { returns, fails, tail_calls, .. } = &mut exits;
            match &mut tail_calls[..] {
                [(callee, call)]
                    if *callee == id
                        && call.reach == TRUE
                        && returns.is_empty()
                        && *fails == FALSE =>
                {
                    steps = steps.saturating_add(call.steps);
                    args = std::mem::take(&mut call.values);
                    self.store = std::mem::take(&mut call.store);
                }
                _ => {
                    // A count up to an unknown bound is such a call at every level, and never ends.
                    let unrolling = self.unrolling.as_mut()?;
                    unrolling.undecided_calls +=
                        usize::from(!returns.is_empty() && !tail_calls.is_empty());
                    if unrolling.undecided_calls > self.extent.undecided_calls {
                        return None;
                    }
                    let is_unchanged = exits.start.extends(&start);
                    let outcome = self.outcome(id, exits)?;
                    break if is_unchanged { outcome } else { Outcome { fails: FALSE, ..outcome } };
                }
            }
        };
        outcome.steps = outcome.steps.saturating_add(steps);
        let unrolling = self.unrolling.as_mut()?;
        match enclosing {
            Some(entered) => unrolling.enclosing.insert(id, entered),
            None => unrolling.enclosing.remove(&id),
        };
        Some(outcome)
    }

    /// Counts a call, unless nothing known about its arguments is new. Its tests would then fold no
    /// better than those of the call around it, and so on for ever.
    fn enter(&mut self, id: FuncId, args: &Ids) -> Option<()> {
        if !self.makes_progress(id, args.iter().copied().map(Some), &self.store) {
            return None;
        }
        let lengths = args.iter().map(|&arg| self.length(arg, &self.store)).collect();
        let unrolling = self.unrolling.as_mut()?;
        unrolling.enclosing.insert(id, Entered { args: args.clone(), lengths });
        unrolling.calls += 1;
        (unrolling.calls <= self.extent.inner_calls).then_some(())
    }

    fn length(&self, id: Id, store: &Store) -> Option<usize> {
        let Expr::Array(array) = self.graph[id] else { return None };
        Some(store.cells(array)?.len())
    }

    /// Whether one of these arguments is not what the enclosing call had there, and is known, or at
    /// least at a known distance from another.
    fn makes_progress(
        &self,
        id: FuncId,
        args: impl Iterator<Item = Option<Id>>,
        store: &Store,
    ) -> bool {
        let enclosing = self.unrolling.as_ref().and_then(|unrolling| unrolling.enclosing.get(&id));
        let args: SmallVec<[Option<Id>; 8]> = args.collect();
        let is_near_another = |index: usize, arg: Id| {
            let others = args.iter().enumerate().filter(|(at, _)| *at != index);
            others
                .filter_map(|(_, other)| *other)
                .any(|other| self.graph.difference(arg, other).is_some())
        };
        args.iter().enumerate().any(|(index, arg)| {
            arg.is_some_and(|arg| {
                let is_new = |before: &Entered| {
                    before.args[index] != arg || before.lengths[index] != self.length(arg, store)
                };
                enclosing.is_none_or(is_new)
                    && (self.graph.is_known(arg) || is_near_another(index, arg))
            })
        })
    }

    /// The recursive function that a node calls last, while unrolling.
    pub(super) fn inner_tail_call(&self, function: &Function, node: &Node) -> Option<FuncId> {
        self.unrolling.as_ref()?;
        let callee = self.past_table(node.called()?);
        (self.cycles.is_recursive(callee) && function.is_tail_call(node)).then_some(callee)
    }

    /// Makes one call of those that have made the same progress. A loop over 64 bits with a clause
    /// for each value of the bit then makes 64 calls, and not 2^64.
    pub(super) fn merge_tail_calls(
        &mut self,
        calls: SmallVec<[(FuncId, Exit); 1]>,
    ) -> SmallVec<[(FuncId, Exit); 1]> {
        if calls.len() <= 1 {
            return calls;
        }
        let mut merged: SmallVec<[(FuncId, Exit); 1]> = SmallVec::new();
        for (callee, call) in calls {
            let is_alike = |(other_callee, other): &(FuncId, Exit)| {
                let pairs = call.values.iter().zip(&other.values);
                let shared = pairs.map(|(own, other)| (own == other).then_some(*own));
                *other_callee == callee && self.makes_progress(callee, shared, &call.store)
            };
            let call = match merged.iter().position(is_alike) {
                Some(index) => {
                    let width = call.values.len();
                    self.merge_exits(&[merged.remove(index).1, call], width)
                }
                None => call,
            };
            merged.push((callee, call));
        }
        merged
    }
}

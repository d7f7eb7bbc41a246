//! Windows that are planned on a call's arguments.
//!
//! ```text
//! def ways(n, coins): return 1 if n <= 0 else sum(ways(n - coin, coins) for coin in coins)
//! ```
//!
//! Before the call, this is a loop of an unknown length that makes calls at unknown offsets. With
//! `coins = [1, 2, 5]` written in, the loop runs away, and leaves three calls on a line.
//!
//! A window gives an outcome only if it has found that of every call below on symbols, and those
//! change no array. So it is right whatever the other routes do.

use super::Header;
use super::guess::{Freedom, settled_rules};
use super::sketch::keeps_size;
use crate::budget::{self, Terms};
use crate::ladder::{Backoff, Loop};
use crate::plan::record::Maker;
use crate::plan::recursion::Recursion;
use crate::plan::rules::Rules;
use crate::plan::window::{Made, apparent_time, largest};
use crate::sym::{Call, Expr, Graph, Id, Obstacle};
use rru_ir::arith::BinaryOp;
use rru_ir::error::Result;
use rru_ir::meter::Meter;
use rru_ir::program::{Outputs, Routine};
use rru_ir::report::Form;
use rru_ir::sync::Mutex;
use rru_ir::value::Value;
use std::collections::BTreeSet;
use std::sync::Arc;

/// The latest so many windows are kept.
const MAX_KEPT: usize = 8;
/// A call with no larger counter is left to the plain code: one whose calls branch out, and any other.
const SHALLOW_TREE: u64 = 10;
const SHALLOW_CHAIN: u64 = 1 << 10;
/// Calls whose counters differ by more than so many bits do not share their debts.
const BITS_PER_EFFORT: u32 = 10;
/// What planning adds to the debt, until its window gives an outcome.
const PLANNING_DEBT: u32 = 32;
/// A counter is looked for only this deep in an argument.
const MAX_NESTING: usize = 4;

/// As a window is, for any arguments.
pub struct Windows {
    header: Header,
    /// The arguments that look like a counter or its bound.
    counters: Vec<usize>,
    shallow: u64,
    is_tabled: bool,
    maker: Maker,
    backoff: Backoff,
    /// The newest first.
    kept: Mutex<Vec<Arc<Made>>>,
    /// What stopped the last planning, or before any, the rewrite that needs no arguments.
    obstacle: Mutex<Option<Obstacle>>,
}

impl Windows {
    /// `None` unless some argument looks as if every call moved it along a line.
    pub fn of(recursion: &Recursion) -> Option<Windows> {
        let rules = Rules::sketch(recursion.source, recursion.cycles, recursion.first).ok()?;
        let is_tabled = recursion.is_tabled();
        let branches = recursion.calls_twice(recursion.first) && !is_tabled;
        Some(Windows {
            counters: counters(&rules)?,
            header: Header::of(recursion, false),
            shallow: if branches { SHALLOW_TREE } else { SHALLOW_CHAIN },
            is_tabled,
            maker: recursion.shared.maker(),
            backoff: Backoff::default(),
            kept: Mutex::default(),
            obstacle: Mutex::new(recursion.obstacle.clone()),
        })
    }

    /// The way up of its latest window, or why it has none.
    pub fn latest(&self) -> Option<std::result::Result<Arc<Loop>, Obstacle>> {
        let newest = self.kept.lock().first().cloned();
        newest.and_then(|made| made.latest()).or_else(|| self.obstacle.lock().clone().map(Err))
    }

    pub fn form(&self) -> Option<Form> {
        self.kept.lock().first().map(|made| made.form.clone())
    }

    fn plan(&self, args: &[Value], meter: &Meter) -> Option<Arc<Made>> {
        let plan = || {
            let guess = args.iter().map(|arg| Freedom::first(arg, false)).collect();
            let rules = settled_rules(&self.header, guess, args, &[], meter)?;
            Made::of(rules, &self.header.source, self.is_tabled, &self.maker)
        };
        let planned = rru_ir::stack::ample(plan);
        if budget::is_overdue() {
            return None;
        }
        let made = planned.map_err(|obstacle| *self.obstacle.lock() = Some(obstacle)).ok()?;
        let mut kept = self.kept.lock();
        kept.insert(0, Arc::new(made));
        kept.truncate(MAX_KEPT);
        kept.first().cloned()
    }
}

/// Whether an expression is a variable, plus or minus anything.
fn has_term(graph: &Graph, id: Id, var: usize, nesting: usize) -> bool {
    let within = |part: Id| nesting > 0 && has_term(graph, part, var, nesting - 1);
    match graph[id] {
        Expr::Binary(BinaryOp::Add, a, b) => within(a) || within(b),
        Expr::Binary(BinaryOp::Sub, a, _) => within(a),
        Expr::Select(_, yes, no) => within(yes) || within(no),
        _ => graph.as_var(id) == Some(var),
    }
}

/// The arguments that every call adds to or takes from, and those that they are compared with.
fn counters(rules: &Rules) -> Option<Vec<usize>> {
    let graph = &rules.graph;
    let calls = &rules.bodies[0].calls;
    let inputs = rules.inputs.len();
    let is_shifted = |var: usize, call: &Call| {
        let is_shift = |id: Id| graph.as_var(id).is_none() && has_term(graph, id, var, MAX_NESTING);
        graph.alternatives(call.args[var]).into_iter().any(is_shift)
    };
    let is_counter = |&var: &usize| calls.iter().all(|call| is_shifted(var, call));
    let shifted: BTreeSet<usize> = (0..inputs).filter(is_counter).collect();
    let hides_something = !rules.skipped.is_empty() || rules.inner_cycle.is_some();
    let is_far = |call: &Call| shifted.iter().any(|&var| graph.reads(&[call.args[var]]).len() > 1);
    if calls.is_empty()
        || !calls.iter().all(|call| keeps_size(graph, call))
        || !(hides_something || calls.iter().any(is_far))
    {
        return None;
    }
    let tests = calls.iter().flat_map(|call| graph.tests(call.reach));
    let compared =
        tests.map(|test| graph.reads(&[test])).filter(|vars| !vars.is_disjoint(&shifted));
    let counters: BTreeSet<usize> = compared.flatten().filter(|&var| var < inputs).collect();
    (!counters.is_empty()).then(|| counters.into_iter().collect())
}

impl Routine for Windows {
    fn call(&self, args: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        let counters = || self.counters.iter().map(|&index| &args[index]);
        let depth = largest(counters());
        let eager = self.maker.is_eager();
        if depth <= if eager { SHALLOW_TREE } else { self.shallow } {
            return Ok(None);
        }
        let effort = (depth.ilog2() / BITS_PER_EFFORT) as usize;
        if !eager && !self.backoff.admits(effort) {
            return Ok(None);
        }
        let kept = self.kept.lock().clone();
        let made = kept.into_iter().find(|made| made.fits(args)).or_else(|| {
            self.backoff.record(effort, PLANNING_DEBT, 0);
            let terms = Terms { eager, plain_ahead: apparent_time(counters()), ..Terms::default() };
            budget::attempt(meter, terms, |meter| self.plan(args, meter))?
        });
        meter.poll()?;
        let outcome = made.map_or(Ok(None), |made| made.call(args, meter))?;
        self.backoff.record(effort, 1, if outcome.is_some() { u32::MAX } else { 0 });
        Ok(outcome)
    }
}

impl std::fmt::Debug for Windows {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("specialised window")
    }
}

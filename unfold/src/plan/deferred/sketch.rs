//! What can be told of a step before its arguments are known, by passing over its opaque calls.
//!
//! ```text
//! dance(N, Perm, L0, L) :- N > 0, maplist(pick(L0), Perm, L1), N1 is N - 1, dance(N1, Perm, L1, L).
//! ```
//!
//! Whatever `maplist` does, `N` counts down, `Perm` never changes, and `Perm` and `L0` steer the
//! opaque call. So it is worth planning on their values. A step that walks or builds a list of its
//! own, as nearly all everyday list code does, is not, and is left exactly as it was. Nor is one that
//! moves along an array, or adds to one.
//!
//! A sketch decides only what to try. No rung rests on it.

use crate::plan::rules::{Fan, Rules};
use crate::step::Step;
use crate::sym::{Call, Expr, FALSE, Graph, Id, Skipped, TRUE};
use rru_ir::arith::BinaryOp;
use rru_ir::graph::Cycles;
use rru_ir::int::Int;
use rru_ir::program::{ArrayOp, FuncId, Program};
use std::collections::BTreeSet;

pub struct Sketch {
    /// For each argument, whether a step may change it.
    pub changes: Vec<bool>,
    /// For each argument, whether an opaque call may depend on it.
    pub steers: Vec<bool>,
    /// Whether the way down is free of opaque calls, which all work on the results.
    pub descends_freely: bool,
    /// Whether a cycle within the recursion was passed over, so that `changes` is only a bound.
    pub hides_calls: bool,
    /// The arguments that the countdown reads.
    pub counters: Vec<usize>,
    /// The loop on the counters alone, if the opaque calls succeed. It leaves all else as it is.
    pub countdown: Step,
}

impl Sketch {
    /// `None` unless knowing the arguments might turn the step into arithmetic.
    pub fn of(program: &Program, cycles: &Cycles, header: FuncId) -> Option<Sketch> {
        let mut rules = Rules::sketch(program, cycles, header).ok()?;
        if matches!(rules.fan(), Fan::Several) {
            return None;
        }
        let Rules { graph, bodies, skipped, inner_cycle, inputs, .. } = &mut rules;
        let body = &bodies[0];
        let calls: Vec<&Call> = body.calls.iter().filter(|call| keeps_size(graph, call)).collect();
        let reach = calls.iter().fold(FALSE, |all, call| graph.or(all, call.reach));
        let returns = graph.and(reach, body.outcome.returns);
        let outputs = graph.given(&body.outcome.outputs, returns);
        let builds = |call: &&Call| {
            outputs.iter().zip(&call.results).any(|(&output, &own)| wraps(graph, output, own))
        };
        if returns == FALSE || calls.iter().all(builds) {
            return None;
        }

        let mut is_sure = |call: &&Skipped| graph.implies(reach, call.reach);
        let sure: Vec<&Skipped> = skipped.iter().filter(&mut is_sure).collect();
        let resizes = |call: &&Skipped| {
            walks(graph, call, &body.calls) || grows(graph, call, skipped, &body.calls)
        };
        if inner_cycle.is_none() && sure.iter().any(resizes) {
            return None;
        }

        let way_down: Vec<Id> = calls.iter().flat_map(|call| &call.args).copied().collect();
        let way_down = graph.reads(&[way_down, vec![reach]].concat());
        let returns = graph.assuming(returns, reach);
        let way_up = graph.reads(&[outputs, vec![returns]].concat());
        let skipped_in = |vars: &BTreeSet<usize>| {
            Vec::from_iter(
                skipped.iter().filter(|call| vars.range(call.vars.clone()).next().is_some()),
            )
        };
        let descends_freely = inner_cycle.is_none() && skipped_in(&way_down).is_empty();
        let in_step = skipped_in(&(&way_down | &way_up));
        if in_step.is_empty() && inner_cycle.is_none() {
            return None;
        }

        // A cycle that was passed over hides the calls that it ends in.
        let hides_calls = inner_cycle.is_some();
        let changes = |var: usize| {
            hides_calls || body.calls.iter().any(|call| graph.as_var(call.args[var]) != Some(var))
        };
        let changes: Vec<bool> = (0..inputs.len()).map(changes).collect();
        let steering =
            graph.reads(&Vec::from_iter(skipped.iter().flat_map(|call| &call.args).copied()));
        let steers = (0..inputs.len()).map(|var| steering.contains(&var)).collect();
        let countdown = countdown(&mut rules, reach);
        if rules.graph.is_exhausted() {
            return None;
        }
        let counters = countdown.graph.reads(&[countdown.guard]).into_iter().collect();
        Some(Sketch { changes, steers, descends_freely, hides_calls, counters, countdown })
    }

    /// For each argument, what a step adds to it, if that is plainly a constant.
    pub fn strides(&self) -> Vec<Option<Int>> {
        let Step { graph, next, .. } = &self.countdown;
        let stride = |(&next, &changes): (&Id, &bool)| {
            Some(graph.split_offset(next).1).filter(|stride| !changes || !stride.is_zero())
        };
        next.iter().zip(&self.changes).map(stride).collect()
    }
}

/// Whether an operation's index goes up or down with a counter, so that the array bounds the loop.
fn walks(graph: &Graph, operation: &Skipped, calls: &[Call]) -> bool {
    let (Some(ArrayOp::Get | ArrayOp::Set), [_, index, ..]) = (operation.op, &operation.args[..])
    else {
        return false;
    };
    let is_counter = |id: Id| {
        let Some(var) = graph.as_var(id) else { return false };
        let is_moved = |&next: &Id| matches!(graph[next], Expr::Binary(BinaryOp::Add | BinaryOp::Sub, a, b) if a == id || b == id);
        calls.iter().all(|call| call.args.get(var).is_some_and(is_moved))
    };
    match graph[graph.split_offset(*index).0] {
        Expr::Binary(BinaryOp::Add | BinaryOp::Sub, a, b) => is_counter(a) != is_counter(b),
        _ => is_counter(graph.split_offset(*index).0),
    }
}

/// Whether an operation adds to an argument that is kept, and that nothing may make shorter.
fn grows(graph: &Graph, operation: &Skipped, all: &[Skipped], calls: &[Call]) -> bool {
    let (Some(ArrayOp::Push), [array, _]) = (operation.op, &operation.args[..]) else {
        return false;
    };
    let is_kept = |var: usize| calls.iter().all(|call| call.args.get(var) == Some(array));
    let may_shorten = |other: &Skipped| {
        matches!(other.op, None | Some(ArrayOp::Pop)) && other.args.contains(array)
    };
    graph.as_var(*array).is_some_and(is_kept) && !all.iter().any(may_shorten)
}

/// Whether no argument of a call is plainly a part of what it was, or a term around that.
pub fn keeps_size(graph: &Graph, call: &Call) -> bool {
    call.args.iter().enumerate().all(|(var, &arg)| {
        let is_own = |id| graph.as_var(id) == Some(var);
        let resizes = |id: Id| {
            let mut whole = id;
            while let Expr::Field(_, of) = graph[whole] {
                whole = of;
            }
            (whole != id && is_own(whole)) || parts(graph, id).into_iter().any(is_own)
        };
        !graph.alternatives(arg).into_iter().any(resizes)
    })
}

/// Whether some alternative of an expression is a term around `inner`.
fn wraps(graph: &Graph, id: Id, inner: Id) -> bool {
    graph.alternatives(id).into_iter().any(|id| parts(graph, id).contains(&inner))
}

/// What a term is built from, at any depth.
fn parts(graph: &Graph, term: Id) -> BTreeSet<Id> {
    let mut parts = BTreeSet::new();
    let mut pending = vec![term];
    while let Some(id) = pending.pop() {
        if let Expr::Build(_, fields) = &graph[id] {
            pending.extend(fields.iter().filter(|&&field| parts.insert(field)));
        }
    }
    parts
}

/// `reach` is the condition under which a step makes a call.
fn countdown(rules: &mut Rules, reach: Id) -> Step {
    let inputs = rules.inputs.len();
    let graph = &mut rules.graph;
    let body = &rules.bodies[0];
    // For each argument, its next value if that is itself plus a constant.
    let counted = |var: usize| {
        let next = body.calls.first()?.args[var];
        let agree = body.calls.iter().all(|call| call.args[var] == next);
        (agree && graph.as_var(graph.split_offset(next).0) == Some(var)).then_some(next)
    };
    let counted: Vec<Option<Id>> = (0..inputs).map(counted).collect();
    let any_call = body.calls.iter().fold(FALSE, |all, call| graph.or(all, call.reach));
    let ends = graph.choose(any_call, FALSE, body.outcome.returns);
    // Only the counters, and the bounds that they are compared with, are looked at.
    let mut watched = BTreeSet::new();
    for test in [graph.tests(reach), graph.tests(ends)].concat() {
        let vars = graph.reads(&[test]);
        let nexts: Option<Vec<Id>> = vars.iter().map(|&var| *counted.get(var)?).collect();
        if nexts.is_some_and(|nexts| nexts.into_iter().any(|next| graph.as_var(next).is_none())) {
            watched.extend(vars);
        }
    }
    let may_go_on = graph.for_some(reach, |var| !watched.contains(&var));
    let may_end = graph.for_some(ends, |var| !watched.contains(&var));
    let has_end = may_go_on != TRUE || may_end != FALSE;
    let guard = if has_end { graph.choose(may_end, FALSE, may_go_on) } else { FALSE };
    let next = |var: usize| counted[var].unwrap_or_else(|| graph.var(var));
    let next = (0..inputs).map(next).collect();
    let one = graph.int(1);
    Step::new(graph, guard, next, one, Vec::new())
}

//! Loops whose state repeats, whatever their step is.
//!
//! ```text
//! iterate(N, X, R) :- N > 0, Y is (X * X + 1) mod 1009, M is N - 1, iterate(M, Y, R).
//! ```
//!
//! No rung covers two of these steps. But X must come back to a value that it has had, and N only
//! counts. From then on every period is like the last, so all but the final one can be skipped.
//!
//! A loop whose ladders fail waits before it tries again, each time four times as long. That is
//! Brent's schedule for finding a cycle, so a long wait saves the state and compares it after each
//! step. Such a wait runs in copies of the loop that are compiled only when one is first needed.
//!
//! | Module | Job |
//! |---|---|
//! | `body` | One step as one function, and the conventions of its copies |
//! | `roles` | Proves by data flow which arguments only count or add up |
//! | `run` | The copy that runs a long wait, and compares |
//! | `watch` | Saves the state, and keeps the comparing cheap, with `size` and `pace` |
//! | `measure` | Runs one more period, to learn what it adds and how near its tests come to turning |
//! | `skip` | Takes as many periods at once as those tests allow |
//! | `contents` | Copies the arrays that a step may change, which must come back too |

mod body;
mod contents;
mod measure;
mod pace;
mod roles;
mod run;
mod size;
mod skip;
mod watch;

use super::record::Record;
use super::recursion::Recursion;
use super::wrap::{Copies, STEP, Start, longer_wait};
use crate::ladder::steps_before;
use body::{Body, Status};
use pace::Admit;
use roles::Roles;
use rru_ir::arith::{BinaryOp, Comparison};
use rru_ir::builder::{Builder, reserve};
use rru_ir::program::{Callee, FuncId, Node, NodeId, Operand, Program};
use run::Run;
use std::sync::Arc;

/// A wait is long once a try with this effort has failed. The ladders that most loops have are
/// found before that.
const LEAST_EFFORT: i64 = 2;

/// What a climb does when it has found no jump.
pub struct Retry {
    header: FuncId,
    long_wait: Option<LongWait>,
}

struct LongWait {
    body: Body,
    /// Takes the arguments and a number of steps.
    function: FuncId,
    /// The nodes that are compiled when the first such wait runs.
    nodes: usize,
    is_watched: bool,
    is_eager: bool,
}

/// Watches a recursion that has no other rewrite, if its state may repeat.
pub fn rewrite(recursion: &Recursion, program: &mut Program, record: &mut Record) {
    let header = recursion.first;
    let functions = program.functions.len();
    let retry = Retry::new(recursion, header, program, record);
    if !retry.long_wait.as_ref().is_some_and(|wait| wait.is_watched) {
        return program.functions.truncate(functions);
    }
    let copies = Copies::reserve(recursion.source, program, recursion.members());
    let (mut builder, args, effort) = copies.climb(header);
    retry.write(&mut builder, &copies, args, &effort);
    let climb = reserve(program);
    program.functions[climb.index()] = builder.finish();
    copies.write(program, &[Start { header, climb, hint: None, backoff: None }], steps_before(0));
}

impl Retry {
    /// Adds the functions for the header's long waits, if it is a loop that gains from them.
    pub fn new(
        recursion: &Recursion,
        header: FuncId,
        program: &mut Program,
        record: &mut Record,
    ) -> Retry {
        Retry { header, long_wait: LongWait::new(recursion, header, program, record) }
    }

    /// Ends a route of the climb, whose try with this effort has failed.
    pub fn write(
        &self,
        builder: &mut Builder,
        copies: &Copies,
        args: Vec<Operand>,
        effort: &Operand,
    ) {
        let steps = copies.of(self.header);
        let wait = longer_wait(builder, effort);
        if let Some(long_wait) = &self.long_wait {
            builder.at = long_wait.write(builder, steps, &args, effort, &wait);
        }
        builder.tail_call(steps, [args, vec![wait]].concat());
    }
}

impl LongWait {
    fn new(
        recursion: &Recursion,
        header: FuncId,
        program: &mut Program,
        record: &mut Record,
    ) -> Option<LongWait> {
        let registry = recursion.shared.registry;
        let is_eager = registry.options.eager;
        let body = Body::of(recursion.source, recursion.cycles, header)?;
        let roles = Roles::of(&body);
        let unrolled = if registry.compiler.is_some() { run::unrolling(&body) } else { 1 };
        if roles.is_none() && (unrolled == 1 || body.has_terms()) {
            return None;
        }
        let first = program.functions.len();
        let run = Run::write(&body, roles.as_ref(), unrolled, program);
        let function = match &roles {
            None => run.function,
            Some(roles) => {
                let period =
                    registry.periods.lock().entry(record.function.clone()).or_default().clone();
                record.period = period.clone();
                let skip = skip::write(&body, roles, &run, recursion.effect, period, program);
                let size = size::write(recursion.source, header, program);
                watch::Watch { body: &body, roles, run: &run, skip, size, is_eager }.write(program)
            }
        };
        let nodes = program.functions[first..].iter().map(|written| written.order().len()).sum();
        Some(LongWait { body, function, nodes, is_watched: roles.is_some(), is_eager })
    }

    /// Gives the edge on which the wait is left to the ordinary copy, `steps`.
    fn write(
        &self,
        builder: &mut Builder,
        steps: FuncId,
        args: &[Operand],
        effort: &Operand,
        wait: &Operand,
    ) -> NodeId {
        let ordinary = builder.compare(effort, Comparison::Ge, LEAST_EFFORT);
        let window = builder.binary(BinaryOp::Div, wait, &STEP.into());
        if !self.is_eager {
            let admit = Callee::Routine(Arc::new(Admit::new(self.nodes)));
            let (_, refused) = builder.call(admit, vec![window.clone()], 0);
            builder.join(refused, ordinary);
        }
        let pause =
            self.body.call(builder, self.function, args, &[window], 0, |builder, results| {
                builder.put(Node::Return(results));
            });
        // After a long skip the loop may be in another phase, so its tries start afresh.
        let paused = Status::Skipped.test(builder, &pause.status);
        let first_wait = (steps_before(0) * STEP).into();
        builder.tail_call(steps, [&pause.args[..], &[first_wait]].concat());
        builder.at = paused;
        let no_steps_left = builder.binary(BinaryOp::Mod, wait, &STEP.into());
        builder.tail_call(steps, [pause.args, vec![no_steps_left]].concat());
        ordinary
    }
}

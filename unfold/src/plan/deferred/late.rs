//! Recursions that there was no time to plan before the call.
//!
//! A program may have hundreds of recursions, of which a call takes one deep. So planning stops
//! after a moment, and each recursion that is left gets only this climb:
//!
//! ```text
//! climb(Args, Effort):
//!     ask(Effort)                  else wait longer
//!     return hand_over(Args, Effort)
//! ```
//!
//! `ask` does the planning that was put off, once the call's account can pay for it. That gives a
//! program of its own, whose entry is the recursion, and the rest of the call is handed over to it.
//! So a recursion that is planned late can have every rewrite that it would have had in time.

use super::climb::{split_effort, time_to_export};
use super::{KeptSource, Source};
use crate::budget::{self, Terms};
use crate::ladder::{Backoff, steps_before};
use crate::plan::ascent::calls_twice;
use crate::plan::schedule::Verdict;
use crate::plan::wrap::{Copies, Start, longer_wait};
use crate::plan::{Planner, Runnable};
use rru_ir::builder::reserve;
use rru_ir::error::Result;
use rru_ir::meter::Meter;
use rru_ir::program::{Callee, FuncId, Function, Node, Operand, Outputs, Program, Routine};
use rru_ir::sync::Mutex;
use rru_ir::value::{Value, reachable_bytes};
use std::sync::{Arc, OnceLock, Weak};
use std::time::Duration;

/// About what it costs to compile a recursion again, and to enter it from a routine.
const COMPILE_TIME: Duration = Duration::from_millis(1);
const ENTRY_TIME: Duration = Duration::from_micros(2);

pub struct Late {
    planner: Weak<Planner>,
    source: Arc<Source>,
    first: FuncId,
    /// None if a step makes several calls. A wait counts only the depth, so such a recursion must
    /// ask as it is entered, or else it would ask once in each of very many subtrees.
    backoff: Option<Arc<Backoff>>,
    /// Twice the time in which planning was last cut short, so that the next try gets further.
    least: Mutex<Duration>,
    /// Once it is planned: its program, unless it does not unfold.
    planned: OnceLock<Option<Runnable>>,
}

/// Takes the effort. Succeeds if the call is to be handed over.
struct Ask(Arc<Late>);

/// Takes the arguments and the effort, and has the outcome of the recursion.
struct HandOver(Arc<Late>);

impl Late {
    /// Gives the recursion its climb, in place of whatever an unfinished rewrite has left.
    pub fn write(
        planner: &Arc<Planner>,
        source: &Program,
        kept: &KeptSource,
        first: FuncId,
        program: &mut Program,
    ) -> Option<Arc<Late>> {
        let kept = kept.of(source);
        let members = kept.cycles.component(first);
        for &member in members {
            program.functions[member.index()] = source.function(member).clone();
        }
        let function = source.function(first);
        // The library has no folds, so there a walk of a list gains nothing.
        let is_hopeless = function.origin.as_ref()?.library && walks(function, first);
        if is_hopeless || planner.registry.options.has_arrays {
            return None;
        }
        let makes_several =
            members.iter().any(|&id| calls_twice(source.function(id), members, first));
        let backoff = (!makes_several).then(Arc::default);
        let planner = Arc::downgrade(planner);
        let late = Arc::new(Late {
            planner,
            source: kept.clone(),
            first,
            backoff,
            least: Mutex::default(),
            planned: OnceLock::new(),
        });

        let copies = Copies::reserve(source, program, members);
        let (mut builder, args, effort) = copies.climb(first);
        let ask = Callee::Routine(Arc::new(Ask(late.clone())));
        let (_, refused) = builder.call(ask, vec![effort.clone()], 0);
        let hand_over = Callee::Routine(Arc::new(HandOver(late.clone())));
        let inputs = [&args[..], std::slice::from_ref(&effort)].concat();
        let (results, _) = builder.call(hand_over, inputs, function.outputs);
        builder.put(Node::Return(results));
        builder.at = refused;
        let wait = longer_wait(&mut builder, &effort);
        builder.tail_call(copies.of(first), [args, vec![wait]].concat());

        let climb = reserve(program);
        program.functions[climb.index()] = builder.finish();
        let start = Start { header: first, climb, hint: None, backoff: late.backoff.clone() };
        copies.write(program, &[start], if makes_several { 0 } else { steps_before(0) });
        Some(late)
    }

    /// Plans it, unless that has been done or the time runs out again.
    pub fn plan(&self) {
        let Some(planner) = self.planner.upgrade().filter(|_| self.planned.get().is_none()) else {
            return;
        };
        let started = budget::clock();
        let source = Program { entry: self.first, ..self.source.program.clone() };
        let (program, verdict) = rru_ir::stack::ample(|| planner.plan_entry(source));
        match verdict {
            Verdict::Rewritten => _ = self.planned.set((planner.loader)(program).ok()),
            Verdict::Unchanged => _ = self.planned.set(None),
            Verdict::PutOff => *self.least.lock() = 2 * budget::clock().saturating_sub(started),
        }
    }

    fn record(&self, effort: usize, cost: u32, saving: u32) {
        if let Some(backoff) = &self.backoff {
            backoff.record(effort, cost, saving);
        }
    }
}

/// Whether a function takes an input apart, and calls itself with a part in that place.
fn walks(function: &Function, id: FuncId) -> bool {
    let nodes = || function.order().into_iter().map(|at| function.node(at));
    let is_part = |(input, arg): (usize, &Operand)| {
        nodes().any(|node| match (node, arg) {
            (Node::Unpack { value: Operand::Var(whole), fields, .. }, Operand::Var(part)) => {
                whole.index() == input && fields.contains(part)
            }
            _ => false,
        })
    };
    nodes().any(|node| {
        node.called() == Some(id) && node.operands().into_iter().enumerate().any(is_part)
    })
}

impl Routine for Ask {
    fn call(&self, inputs: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        let (_, effort) = split_effort(inputs);
        let Ask(late) = self;
        let is_admitted = late.backoff.as_ref().is_none_or(|backoff| backoff.admits(effort));
        let export = time_to_export(meter.value_bytes);
        let terms = |least| Terms { least, ..Terms::default() };
        let is_ready = match late.planned.get() {
            _ if !is_admitted => false,
            Some(None) => false,
            Some(Some(_)) => {
                late.backoff.is_none() || budget::attempt(meter, terms(export), |_| ()).is_some()
            }
            None => {
                let least = COMPILE_TIME.max(*late.least.lock());
                budget::attempt(meter, terms(export + least), |_| late.plan());
                let is_ready = matches!(late.planned.get(), Some(Some(_)));
                meter.tries.spent += if is_ready { COMPILE_TIME } else { Duration::ZERO };
                is_ready
            }
        };
        late.record(effort, 1, 0);
        Ok(is_ready.then(Outputs::new))
    }
}

impl Routine for HandOver {
    fn call(&self, inputs: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        let (args, effort) = split_effort(inputs);
        let HandOver(late) = self;
        let run = late.planned.get().and_then(Option::as_ref).expect("`Ask` has seen the plan");
        let saved = meter.tries.saved;
        let outcome = run(args, meter)?;
        let bytes = reachable_bytes(args) + outcome.as_deref().map_or(0, reachable_bytes);
        meter.tries.spent += ENTRY_TIME + time_to_export(bytes);
        if meter.tries.saved > saved + ENTRY_TIME {
            late.record(effort, 0, u32::MAX);
        }
        Ok(outcome)
    }
}

impl std::fmt::Debug for Ask {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("plan late")
    }
}

impl std::fmt::Debug for HandOver {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("hand over")
    }
}

//! The climb of a recursion that is planned on its arguments. One piece of code serves every plan:
//!
//! ```text
//! climb(Args, Effort):
//!     gate(Counters, Effort)                     else wait longer
//!     Bottom, Map, Wait = jump(Args, Effort)     else wait longer
//!     Results = steps(Bottom, Wait)
//!     return lift(Map, Results)                  else replay
//! ```
//!
//! Handing long lists to a routine takes time of its own. So the gate, which sees only counters,
//! first asks whether the call's account can pay for that.

use super::Header;
use super::sketch::Sketch;
use super::specialise::Specialised;
use crate::budget::{self, Terms};
use crate::ladder::Backoff;
use crate::plan::period::Retry;
use crate::plan::record::Maker;
use crate::plan::replay::Replay;
use crate::plan::wrap::{Copies, STEP};
use crate::sym::Obstacle;
use rru_ir::arith::Comparison;
use rru_ir::error::Result;
use rru_ir::meter::Meter;
use rru_ir::program::{Callee, FuncId, Function, Node, Operand, Outputs, Program, Routine};
use rru_ir::sync::Mutex;
use rru_ir::value::{Value, reachable_bytes};
use std::sync::Arc;
use std::time::Duration;

/// The plans that one recursion keeps.
const MAX_PLANS: usize = 8;
/// A step that calls another recursion takes at least this long.
const NANOS_PER_STEP: u64 = 8;
/// What a fruitless try adds to the debt of its effort: much if it planned, and otherwise little.
const PLANNING_DEBT: u32 = 32;
const JUMP_DEBT: u32 = 2;

type Numbered = (i64, Arc<Specialised>);

/// A recursion, with the plans that have been made for its calls so far.
pub struct Specialiser {
    header: Header,
    sketch: Sketch,
    maker: Maker,
    pub backoff: Arc<Backoff>,
    /// The newest first, each with a number that no other has had.
    plans: Mutex<Vec<Numbered>>,
    /// The least time with which planning starts.
    least: Mutex<Duration>,
    /// What stopped the last planning that failed.
    obstacle: Mutex<Option<Obstacle>>,
}

/// Takes the arguments that the countdown reads, and the effort. Succeeds if a try is in order.
struct Gate(Arc<Specialiser>);

/// Takes the arguments and the effort. Gives the arguments that may change, the next wait, the map
/// on the results and the count of choices; or fails, if it finds no long jump.
struct Jump(Arc<Specialiser>);

/// Takes a map, as `[Number of the plan|Further values]`, and the results at the bottom of its jump.
/// Gives those at the top; or fails, if they do not suit it or the plan has since been dropped.
struct Lift(Arc<Specialiser>);

impl Specialiser {
    pub fn new(header: Header, sketch: Sketch, maker: Maker) -> Specialiser {
        Specialiser {
            header,
            sketch,
            maker,
            backoff: Arc::default(),
            plans: Mutex::default(),
            least: Mutex::default(),
            obstacle: Mutex::default(),
        }
    }

    /// The newest first.
    pub fn plans(&self) -> Vec<Arc<Specialised>> {
        self.plans.lock().iter().map(|(_, plan)| plan.clone()).collect()
    }

    /// What has kept it from having any plan.
    pub fn obstacle(&self) -> Option<Obstacle> {
        self.obstacle.lock().clone().filter(|_| self.plans.lock().is_empty())
    }

    pub fn write_replay(
        &self,
        source: &Program,
        program: &mut Program,
        members: &[FuncId],
        header: FuncId,
    ) -> Replay {
        let key = self.sketch.counters.iter().copied().find(|&at| self.sketch.changes[at]);
        Replay::write(source, program, members, header, key.unwrap_or(0))
    }

    /// There is a `replay` unless every call of the recursion is a tail call.
    pub fn write_climb(
        self: &Arc<Self>,
        copies: &Copies,
        header: FuncId,
        replay: Option<Replay>,
        retry: &Retry,
    ) -> Function {
        let (mut builder, args, effort) = copies.climb(header);
        let steps = copies.of(header);
        let stuck = builder.label();
        let with_effort = |mut args: Vec<Operand>| {
            args.push(effort.clone());
            args
        };
        let counters = self.sketch.counters.iter().map(|&index| args[index].clone()).collect();
        let gate = Callee::Routine(Arc::new(Gate(self.clone())));
        let (_, refused) = builder.call(gate, with_effort(counters), 0);
        builder.join(refused, stuck);

        let changed: Vec<usize> = (0..args.len()).filter(|&at| self.sketch.changes[at]).collect();
        let jump = Callee::Routine(Arc::new(Jump(self.clone())));
        let (mut values, no_jump) =
            builder.call(jump, with_effort(args.clone()), changed.len() + 3);
        builder.join(no_jump, stuck);
        let mut bottom = args.clone();
        for index in changed {
            bottom[index] = values.remove(0);
        }
        let [wait, map, choices] = [0, 1, 2].map(|index| values[index].clone());
        let onward = [&bottom[..], &[wait]].concat();

        if let Some(replay) = replay {
            let outputs = builder.function.outputs;
            let (results, failed) = builder.call(steps, onward, outputs);
            let lift = Callee::Routine(Arc::new(Lift(self.clone())));
            let (lifted, unusable) = builder.call(lift, [&[map], &results[..]].concat(), outputs);
            builder.put(Node::Return(lifted));
            builder.at = unusable;
            replay.call(&mut builder, &args, &bottom, Some(&results));
            // If no step that was jumped has a choice, each of them fails in turn.
            builder.at = failed;
            builder.compare(&choices, Comparison::Gt, 0);
            replay.call(&mut builder, &args, &bottom, None);
        } else {
            builder.tail_call(steps, onward);
        }
        builder.at = stuck;
        retry.write(&mut builder, copies, args, &effort);
        builder.finish()
    }

    /// What a try may cost, given the arguments that the countdown reads.
    fn terms(&self, args: &[Value], meter: &Meter) -> Terms {
        let steps = self.sketch.countdown.proved_steps(args, meter);
        let plain_ahead = Duration::from_nanos(steps.saturating_mul(NANOS_PER_STEP));
        Terms { eager: self.maker.is_eager(), plain_ahead, ..Terms::default() }
    }

    fn plan(&self, args: &[Value], meter: &Meter) -> Option<Numbered> {
        let plan = || Specialised::new(&self.header, &self.sketch, args, meter, &self.maker);
        let started = budget::clock();
        let planned = rru_ir::stack::ample(plan);
        if budget::is_overdue() {
            // Starting again is worth it only with the time to get further.
            *self.least.lock() = 2 * budget::clock().saturating_sub(started);
            return None;
        }
        match planned {
            Ok(plan) => {
                let mut plans = self.plans.lock();
                if let Some(known) = plans.iter().find(|known| known.1.is_like(&plan)) {
                    return Some(known.clone());
                }
                let number = plans.first().map_or(0, |newest| newest.0 + 1);
                let plan = (number, Arc::new(plan));
                plans.insert(0, plan.clone());
                plans.truncate(MAX_PLANS);
                Some(plan)
            }
            Err(obstacle) => {
                *self.obstacle.lock() = Some(obstacle);
                None
            }
        }
    }

    fn jump(&self, args: &[Value], effort: usize, meter: &mut Meter) -> Result<Option<Outputs>> {
        let plans = self.plans.lock().clone();
        let known = plans.into_iter().find_map(|plan| Some((plan.1.start(args, meter)?, plan)));
        let debt = if known.is_some() { JUMP_DEBT } else { PLANNING_DEBT };
        self.backoff.record(effort, debt, 0);
        let planned = known.or_else(|| {
            let terms = Terms { least: *self.least.lock(), ..self.terms(args, meter) };
            let plan = budget::attempt(meter, terms, |meter| self.plan(args, meter))??;
            Some((plan.1.start(args, meter)?, plan))
        });
        meter.poll()?;
        let Some((mut position, (number, plan))) = planned else { return Ok(None) };
        // The plan's own guard may prove no depth, if it also checks an index into a list.
        let plain_ahead = self.terms(args, meter).plain_ahead;
        let advance = |meter: &mut Meter| plan.advance(&mut position, effort, meter);
        let Some(steps) = budget::on_loan(meter, plain_ahead, advance)? else { return Ok(None) };
        self.backoff.record(effort, 0, u32::MAX);
        let bottom = plan.arguments(&position).into_iter().zip(&self.sketch.changes);
        let mut outputs: Outputs =
            bottom.filter_map(|(arg, &changes)| changes.then_some(arg)).collect();
        let map = Value::list([&[number.into()], plan.further(&position.state)].concat());
        outputs.extend([(steps as i64 * STEP).into(), map, plan.choices(&position.state)]);
        Ok(Some(outputs))
    }
}

/// A routine's inputs, as the others and the effort.
pub fn split_effort(inputs: &[Value]) -> (&[Value], usize) {
    let Some((effort, others)) = inputs.split_last() else { return (inputs, 0) };
    (others, effort.as_int().and_then(|effort| effort.to_u64()).unwrap_or(0) as usize)
}

/// About how long it takes to hand a routine values of this size.
pub fn time_to_export(bytes: usize) -> Duration {
    Duration::from_nanos(3 * bytes as u64)
}

impl Routine for Gate {
    fn call(&self, inputs: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        let (counters, effort) = split_effort(inputs);
        let Gate(of) = self;
        if !of.backoff.admits(effort) {
            return Ok(None);
        }
        let mut args = vec![Value::Nil; of.sketch.changes.len()];
        for (&index, counter) in of.sketch.counters.iter().zip(counters) {
            args[index] = counter.clone();
        }
        // The arguments are no larger than all the values that the engine holds.
        let terms = Terms { least: time_to_export(meter.value_bytes), ..of.terms(&args, meter) };
        let admitted = budget::attempt(meter, terms, |_| Outputs::new());
        if admitted.is_none() {
            of.backoff.record(effort, 1, 0);
        }
        Ok(admitted)
    }
}

impl Routine for Jump {
    fn call(&self, inputs: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        let (args, effort) = split_effort(inputs);
        let Jump(of) = self;
        meter.tries.spent += time_to_export(reachable_bytes(args));
        of.jump(args, effort, meter)
    }
}

impl Routine for Lift {
    fn call(&self, inputs: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        let [Value::List(map), results @ ..] = inputs else { return Ok(None) };
        let is_named = |plan: &&Numbered| *map.head() == plan.0.into();
        let Some((_, plan)) = self.0.plans.lock().iter().find(is_named).cloned() else {
            return Ok(None);
        };
        plan.lift(&map.tail(), results, meter)
    }
}

impl std::fmt::Debug for Lift {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("lift by a specialised plan")
    }
}

impl std::fmt::Debug for Gate {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("gate")
    }
}

impl std::fmt::Debug for Jump {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("specialise and jump")
    }
}

//! The climb of a recursion that makes one call a step: jump down, call the rules there, and bring
//! their result back up.

use super::context::Context;
use super::lift::Lift;
use super::normal::Descent;
use super::period::Retry;
use super::replay::Replay;
use super::wrap::{Copies, STEP};
use crate::ladder::{Backoff, Loop};
use crate::rung::Wiring;
use crate::step::{State, Step};
use crate::sym::Layout;
use rru_ir::arith::Comparison;
use rru_ir::builder::Builder;
use rru_ir::error::Result;
use rru_ir::meter::Meter;
use rru_ir::program::{Callee, FuncId, Function, Node, NodeId, Operand, Outputs, Routine};
use rru_ir::value::Value;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

pub enum WayUp {
    Context(Context),
    /// The function that `Ascent::write` made.
    Ascent(FuncId),
    Lift(Lift),
}

/// Takes the arguments that the loop reads, and the effort. Gives those that it changes, the
/// further variables and the next wait; or fails, if it finds no long jump.
pub struct Descend {
    pub down: Arc<Loop>,
    arguments: Vec<Argument>,
    initial: Vec<Value>,
    counts_opaque: bool,
}

struct Argument {
    layout: Layout,
    is_read: bool,
    changes: bool,
}

impl Descend {
    /// `share` gives the loop for a step.
    pub fn new(
        descent: Descent,
        inputs: &[Layout],
        share: impl FnOnce(Step) -> Arc<Loop>,
    ) -> Descend {
        let Descent { step, initial, counts_opaque } = descent;
        let moving =
            (0..step.next.len()).filter(|&var| !step.is_invariant(var)).map(|var| step.next[var]);
        let read = step.graph.reads(&Vec::from_iter(moving.chain([step.guard, step.weight])));
        let mut first = 0;
        let argument = |layout: &Layout| {
            let mut leaves = first..first + layout.leaves();
            first = leaves.end;
            let changes = leaves.clone().any(|var| !step.is_invariant(var));
            let is_read =
                changes || *layout != Layout::Leaf || leaves.any(|var| read.contains(&var));
            Argument { layout: layout.clone(), is_read, changes }
        };
        let arguments: Vec<Argument> = inputs.iter().map(argument).collect();
        let down = share(step);
        if let Some(wiring) = wiring(&arguments, &initial, &down.step) {
            _ = down.hot.wiring.set(wiring);
        }
        Descend { down, arguments, initial, counts_opaque }
    }

    pub fn backoff(&self) -> Arc<Backoff> {
        self.down.backoff.clone()
    }

    /// `write_replay` takes an argument that the steps change.
    pub fn write_climb(
        self,
        copies: &Copies,
        header: FuncId,
        way_up: WayUp,
        retry: &Retry,
        write_replay: impl FnOnce(usize) -> Replay,
    ) -> Function {
        let ((mut writer, args, effort), steps) = (copies.climb(header), copies.of(header));
        let (further, counts_opaque) = (self.initial.len(), self.counts_opaque);
        let state = self.down.step.next.len() - further;
        let read = args.iter().zip(&self.arguments).filter(|(_, argument)| argument.is_read);
        let read: Vec<Operand> = read.map(|(arg, _)| arg.clone()).chain([effort.clone()]).collect();
        let changed: Vec<usize> =
            (0..args.len()).filter(|&index| self.arguments[index].changes).collect();
        let (mut values, stuck) =
            writer.call(Callee::Routine(Arc::new(self)), read, changed.len() + further + 1);
        let mut bottom = args.clone();
        changed
            .iter()
            .zip(values.drain(..changed.len()))
            .for_each(|(&index, value)| bottom[index] = value);

        let outputs = writer.function.outputs;
        let (results, failed) = writer.call(steps, [&bottom, &values[further..]].concat(), outputs);
        let unusable = writer.label();
        let may_be_unusable = match &way_up {
            WayUp::Context(context) => !context.is_empty(),
            WayUp::Ascent(_) => counts_opaque,
            WayUp::Lift(_) => true,
        };
        // A failure is the whole call's, unless some step on the way has another choice.
        let unless_opaque = |writer: &mut Builder, failure: NodeId| {
            writer.at = failure;
            writer.compare(&values[further - 1], Comparison::Gt, 0);
        };
        match way_up {
            WayUp::Context(context) if context.is_empty() => {
                writer.put(Node::Return(results.clone()));
            }
            WayUp::Context(context) => {
                context.apply(&mut writer, &results, |var| values[var - state].clone(), unusable);
            }
            WayUp::Ascent(ascend) => {
                let inputs = [&bottom, &results, &values[..1]].concat();
                let (results, step_failed) = writer.call(ascend, inputs, outputs);
                writer.put(Node::Return(results));
                if counts_opaque {
                    unless_opaque(&mut writer, step_failed);
                    writer.goto(unusable);
                }
            }
            WayUp::Lift(lift) => {
                let inputs = [&args, &results, &values[..1]].concat();
                let (results, gave_way) =
                    writer.call(Callee::Routine(Arc::new(lift)), inputs, outputs);
                writer.join(gave_way, unusable);
                writer.put(Node::Return(results));
            }
        }
        if may_be_unusable || counts_opaque {
            let replay = write_replay(changed.first().copied().unwrap_or(0));
            writer.at = unusable;
            replay.call(&mut writer, &args, &bottom, Some(&results));
            if counts_opaque {
                unless_opaque(&mut writer, failed);
                replay.call(&mut writer, &args, &bottom, None);
            }
        }
        writer.at = stuck;
        retry.write(&mut writer, copies, args, &effort);
        writer.finish()
    }
}

/// If every argument is one variable.
fn wiring(arguments: &[Argument], initial: &[Value], step: &Step) -> Option<Wiring> {
    let (state, vars) = (arguments.len(), step.next.len());
    (state + initial.len() == vars
        && arguments.iter().all(|argument| argument.layout == Layout::Leaf))
    .then_some(())?;
    let start = vec![Some(0); state]
        .into_iter()
        .chain(initial.iter().map(|value| value.as_int()?.to_i64()));
    let inputs = (0..state).filter(|&var| arguments[var].is_read).collect();
    let outputs = (0..vars).filter(|&var| var >= state || arguments[var].changes).collect();
    Some(Wiring { start: start.collect::<Option<_>>()?, inputs, outputs, last_output: STEP })
}

impl Routine for Descend {
    fn shortcut(&self) -> Option<&AtomicUsize> {
        self.down.hot.wiring.get().map(|_| &self.down.hot.shortcut)
    }

    fn call(&self, inputs: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        let effort =
            inputs.last().and_then(|effort| effort.as_int()?.to_u64()).unwrap_or(0) as usize;
        if !self.down.admits(effort) {
            return Ok(None);
        }
        let (mut inputs, mut state) = (inputs.iter(), State::new());
        for Argument { layout, is_read, .. } in &self.arguments {
            let value = if *is_read { inputs.next() } else { None };
            if layout.flatten(value.unwrap_or(&0.into()), &mut state).is_none() {
                return Ok(None);
            }
        }
        state.extend(self.initial.iter().cloned());
        let Some(steps) = self.down.advance(&mut state, effort, meter)? else { return Ok(None) };
        let (mut leaves, mut outputs) = (state.iter_mut().map(std::mem::take), Outputs::new());
        for Argument { layout, changes, .. } in &self.arguments {
            match changes {
                true => outputs.push(layout.assemble(&mut leaves)),
                false => leaves.by_ref().take(layout.leaves()).for_each(drop),
            }
        }
        outputs.extend(leaves);
        outputs.push((steps as i64 * STEP).into());
        Ok(Some(outputs))
    }
}

impl std::fmt::Debug for Descend {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("descend")
    }
}

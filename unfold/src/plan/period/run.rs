//! The copy of a loop that runs a long wait.
//!
//! Counting a wait down can cost as much as a tight step does. So the step is written several times,
//! as a ring of functions of which only the first counts. Each compares the state with the saved
//! one, which on words is one instruction.

use super::body::{Body, Status};
use super::roles::Roles;
use rru_ir::arith::{BinaryOp, Comparison};
use rru_ir::builder::{Builder, NIL, reserve};
use rru_ir::program::{FuncId, Node, Operand, Program, Rvalue};

/// The nodes that a ring may have, and the most steps in it.
const RING_NODES: usize = 128;
const MAX_UNROLLED: usize = 8;
/// Saved in place of a state that is not watched. Any word would do, since it is cheap to compare.
const UNLIKELY: i64 = -(1 << 61);

/// Its own inputs are the steps to run, which it may pass by a few. If the loop has roles, there
/// follow the status to give when the state is the saved one, or `[]` to go on; and what is saved.
pub struct Run {
    pub function: FuncId,
    saved: usize,
}

/// The steps to put in a ring. Beside a call or a division, the counting costs little.
pub fn unrolling(body: &Body) -> usize {
    use BinaryOp::{Div, Divide, Mod, Quot, Rem};
    let is_slow = |node: &&Node| {
        matches!(
            node,
            Node::Call { .. }
                | Node::Let { value: Rvalue::Binary(Div | Divide | Mod | Quot | Rem, ..), .. }
        )
    };
    if body.looping_nodes().filter(is_slow).count() > body.calls.len() {
        return 1;
    }
    (RING_NODES / body.function.order().len()).clamp(1, MAX_UNROLLED)
}

impl Run {
    pub fn write(body: &Body, roles: Option<&Roles>, steps: usize, program: &mut Program) -> Run {
        let saved = roles.map_or(0, |roles| roles.saved(&vec![NIL; body.function.inputs]).len());
        let inputs = if roles.is_some() { 2 + saved } else { 1 };
        let ring: Vec<FuncId> = (0..steps).map(|_| reserve(program)).collect();
        for (position, id) in ring.iter().enumerate() {
            let (mut builder, args, mut own) = body.copy(&format!("run {position}"), inputs, 0);
            if position == 0 {
                let has_steps = builder.compare(&own[0], Comparison::Le, 0);
                body.pause(&mut builder, Status::Paused, &args, &own[..1]);
                builder.at = has_steps;
                own[0] = builder.binary(BinaryOp::Sub, &own[0], &(steps as i64).into());
            }
            let args = step(body, &mut builder, args);
            if let Some(roles) = roles {
                let goes_on = builder.label();
                roles.same_state(&mut builder, &args, &own[2..], goes_on);
                let unwatched = Status::Repeated.test(&mut builder, &own[1]);
                builder.join(unwatched, goes_on);
                roles.same_remainders(&mut builder, &args, &own[2..], goes_on);
                let not_taken = (steps - 1 - position) as i64;
                let left = builder.binary(BinaryOp::Add, &own[0], &not_taken.into());
                body.pause(&mut builder, Status::Repeated, &args, &[left]);
                builder.at = goes_on;
            }
            builder.tail_call(ring[(position + 1) % steps], [args, own].concat());
            program.functions[id.index()] = builder.finish();
        }
        Run { function: ring[0], saved }
    }

    /// Its own inputs, to run so many steps or until the state is the saved one.
    pub fn watched(&self, steps: &Operand, saved: &[Operand]) -> Vec<Operand> {
        [&[steps.clone(), Status::Repeated.operand()], saved].concat()
    }

    /// Its own inputs, to run so many steps.
    pub fn unwatched(&self, steps: &Operand) -> Vec<Operand> {
        [vec![steps.clone(), NIL], vec![UNLIKELY.into(); self.saved]].concat()
    }

    /// Ends a route of a copy with so many steps.
    pub fn finish(&self, builder: &mut Builder, args: &[Operand], steps: &Operand) {
        builder.tail_call(self.function, [args, &self.unwatched(steps)].concat());
    }
}

/// Goes through the step, and on from where its routes join again. Gives the next arguments.
fn step(body: &Body, builder: &mut Builder, mut args: Vec<Operand>) -> Vec<Operand> {
    builder.goto(body.function.entry);
    let next = builder.vars(body.moving.len());
    let joined = builder.label();
    for &call in &body.calls {
        let passed = builder.function.node(call).operands();
        let values: Vec<Operand> = body.moving.iter().map(|&input| passed[input].clone()).collect();
        drop(passed);
        builder.at = call;
        builder.assign(&next, &values);
        builder.goto(joined);
    }
    builder.at = joined;
    for (&input, var) in body.moving.iter().zip(next) {
        args[input] = var.into();
    }
    args
}

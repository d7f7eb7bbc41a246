//! One long wait of a loop whose state may repeat.
//!
//! A state of words is compared throughout. Any other may be costly to compare or to keep. So a few
//! steps are timed first, the state is saved only if it is small beside that time, and the watching
//! stops if it falls behind their pace.

use super::body::{Body, Status, end};
use super::pace::{Clock, Pace, SAMPLED};
use super::roles::Roles;
use super::run::Run;
use rru_ir::arith::BinaryOp;
use rru_ir::builder::{Builder, NIL, reserve};
use rru_ir::program::{Callee, FuncId, NodeId, Operand, Program};
use std::sync::Arc;

/// The most cells of a saved state, and the nanoseconds of the sample that pay for one.
const MAX_CELLS: i64 = 1 << 15;
const NANOS_PER_CELL: i64 = 16;

pub struct Watch<'a> {
    pub body: &'a Body,
    pub roles: &'a Roles,
    pub run: &'a Run,
    pub skip: FuncId,
    pub size: FuncId,
    /// Whether to watch whatever time that takes.
    pub is_eager: bool,
}

impl Watch<'_> {
    /// Adds the function whose own input is the *window*: the steps of the wait.
    pub fn write(&self, program: &mut Program) -> FuncId {
        let Watch { body, roles, run, .. } = *self;
        let stretches = self.write_stretches(program);
        let (mut builder, args, own) = body.start("watch", 1);
        let window = &own[0];
        let begin = |builder: &mut Builder, args: &[Operand], timing: [Operand; 2]| {
            let progress = [window.clone(), 0.into()];
            builder.tail_call(stretches, [args, &progress, &timing, &roles.saved(args)].concat());
        };
        if !roles.reads_remainders() {
            let not_words = self.fits(&mut builder, &args, 0.into());
            begin(&mut builder, &args, [NIL, NIL]);
            builder.at = not_words;
        }

        // No steps at first, so that the time to compile them is not in the sample.
        let args = self.run_unwatched(&mut builder, &args, &0.into());
        let sampled = builder.binary(BinaryOp::Div, window, &SAMPLED.into());
        let before = now(&mut builder);
        let args = self.run_unwatched(&mut builder, &args, &sampled);
        let started = now(&mut builder);
        let sample = builder.binary(BinaryOp::Sub, &started, &before);
        let (cells, timing) = if self.is_eager {
            (MAX_CELLS.into(), [NIL, NIL])
        } else {
            let paid = builder.binary(BinaryOp::Div, &sample, &NANOS_PER_CELL.into());
            (builder.binary(BinaryOp::Min, &paid, &MAX_CELLS.into()), [started, sample])
        };
        let too_large = self.fits(&mut builder, &args, cells);
        begin(&mut builder, &args, timing);
        builder.at = too_large;
        run.finish(&mut builder, &args, window);

        let id = reserve(program);
        program.functions[id.index()] = builder.finish();
        id
    }

    /// Adds the loop that watches one stretch of steps after another. Its own inputs are those of
    /// [`Pace`], and then what is saved.
    fn write_stretches(&self, program: &mut Program) -> FuncId {
        let Watch { body, roles, run, .. } = *self;
        let id = reserve(program);
        let saved = roles.saved(&vec![NIL; body.function.inputs]).len();
        let (mut builder, args, mut pace) = body.start("stretches", 4 + saved);
        let saved = pace.split_off(4);
        let window = pace[0].clone();
        let done = pace[1].clone();
        builder.tick();
        let (stretch, stopped) = builder.call(Callee::Routine(Arc::new(Pace)), pace.clone(), 1);
        let watched = run.watched(&stretch[0], &saved);
        let pause = body.call(&mut builder, run.function, &args, &watched, 0, end);
        let taken = builder.binary(BinaryOp::Sub, &stretch[0], &pause.left);
        pace[1] = builder.binary(BinaryOp::Add, &done, &taken);

        let goes_on = Status::Repeated.test(&mut builder, &pause.status);
        builder.tail_call(self.skip, [&pause.args[..], &pace[..2]].concat());
        builder.at = goes_on;
        builder.tail_call(id, [pause.args, pace, saved].concat());
        builder.at = stopped;
        let left = builder.binary(BinaryOp::Sub, &window, &done);
        run.finish(&mut builder, &args, &left);
        program.functions[id.index()] = builder.finish();
        id
    }

    fn run_unwatched(
        &self,
        builder: &mut Builder,
        args: &[Operand],
        steps: &Operand,
    ) -> Vec<Operand> {
        self.body.call(builder, self.run.function, args, &self.run.unwatched(steps), 0, end).args
    }

    /// Goes on if what would be saved has at most so many cells, and gives the other edge.
    fn fits(&self, builder: &mut Builder, args: &[Operand], mut cells: Operand) -> NodeId {
        let too_large = builder.label();
        for value in self.roles.saved(args) {
            let (mut left, failed) = builder.call(self.size, vec![value, cells], 1);
            builder.join(failed, too_large);
            cells = left.remove(0);
        }
        too_large
    }
}

fn now(builder: &mut Builder) -> Operand {
    builder.call(Callee::Routine(Arc::new(Clock)), Vec::new(), 1).0.remove(0)
}

//! Timing within this process. Times are in seconds.

use crate::Result;
use crate::row::{Measured, Row};
use crate::support::load;
use rru::{EngineBuilder, FromValues, IntoValues, TypedFunction};
use std::hint::black_box;
use std::time::Instant;

const MIN_PASSES: usize = 3;
pub const BUDGET: f64 = 1.0;

pub fn timed<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let started = Instant::now();
    let outcome = work();
    (started.elapsed().as_secs_f64(), outcome)
}

/// The time of the fastest pass, which is the one that other processes disturbed least.
pub fn fastest(budget: f64, mut pass: impl FnMut()) -> f64 {
    fastest_in_turn(budget, [&mut pass])[0]
}

/// The passes take turns, so that a change in the machine's speed falls on all of them.
pub fn fastest_in_turn<const N: usize>(budget: f64, mut passes: [&mut dyn FnMut(); N]) -> [f64; N] {
    let (started, mut best, mut turns) = (Instant::now(), [f64::INFINITY; N], 0);
    while turns < MIN_PASSES || started.elapsed().as_secs_f64() < budget * N as f64 {
        for (best, pass) in best.iter_mut().zip(&mut passes) {
            *best = best.min(timed(pass).0);
        }
        turns += 1;
    }
    best
}

pub fn pass<I: Clone, O>(inputs: &[I], call: impl Fn(I) -> O) {
    for input in inputs {
        black_box(call(black_box(input.clone())));
    }
}

pub fn per_call<I: Clone, O>(budget: f64, inputs: &[I], call: impl Fn(I) -> O) -> f64 {
    fastest(budget, || pass(inputs, &call)) / inputs.len() as f64
}

pub fn peak_kibibytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    line.split_whitespace().next()?.parse().ok()
}

pub fn agree<T: PartialEq>(ours: T, theirs: T) -> Result<()> {
    if ours == theirs { Ok(()) } else { Err("rru and its peer give different answers".into()) }
}

/// A function on an engine of its own, timed over its inputs once it has answered each of them.
pub struct Warm<I, O> {
    pub function: TypedFunction<I, O>,
    pub inputs: Vec<I>,
    pub answers: Vec<O>,
    pub measured: Measured,
}

impl<I: IntoValues + Clone, O: FromValues + PartialEq> Warm<I, O> {
    pub fn new(
        work: &str,
        builder: EngineBuilder,
        (file, name): (&str, &str),
        inputs: Vec<I>,
    ) -> Result<Self> {
        let started = Instant::now();
        let program = load(builder, file)?;
        let function = program.typed::<I, O>(name)?;
        function.call(inputs[0].clone())?;
        let first_call = Some(started.elapsed().as_secs_f64());

        let time = per_call(BUDGET, &inputs, |input| function.call(input).unwrap());
        let measured = Measured {
            work: work.into(),
            time,
            compile: Some(program.stats().compile_time.as_secs_f64()),
            first_call,
            peak_kibibytes: peak_kibibytes(),
        };
        let answer = |input: &I| Ok(function.call(input.clone())?.ok_or("the rules failed")?);
        let answers = inputs.iter().map(answer).collect::<Result<_>>()?;
        Ok(Warm { function, inputs, answers, measured })
    }

    /// Times rru again, in turn with a peer that must give the same answers.
    pub fn race(&self, name: &'static str, peer: impl Fn(I) -> O, target: f64) -> Result<Row> {
        agree(&self.answers, &self.inputs.iter().cloned().map(&peer).collect())?;
        let mut ours = || pass(&self.inputs, |input| self.function.call(input).unwrap());
        let times = fastest_in_turn(BUDGET, [&mut ours, &mut || pass(&self.inputs, &peer)]);
        let [time, peer_time] = times.map(|time| time / self.inputs.len() as f64);
        Ok(Measured { time, ..self.measured.clone() }.beside(name, peer_time, target))
    }
}

//! The skip over whole periods.
//!
//! A repeat only suggests a period. The proof rests on the one period that is measured after it: that
//! brings the state back, and gives what it adds to each sum, the margins of its tests, and the
//! original steps that it covers, those of inner recursions included.

use super::body::{Body, Status, end};
use super::roles::{Roles, Sum, fixed_among};
use super::run::Run;
use super::{contents, measure};
use crate::ladder::Period;
use crate::plan::effects::Effect;
use rru_ir::arith::{BinaryOp, Comparison};
use rru_ir::builder::{NIL, reserve};
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::program::{Callee, FuncId, NodeId, Outputs, Program, Routine, Test};
use rru_ir::value::Value;
use smallvec::smallvec;
use std::sync::Arc;

/// Gives the original steps that the call has covered.
#[derive(Debug)]
struct Covered;

/// Takes the steps of the measured period, and what was [`Covered`] before it; for each sum, its
/// values before and after, and its modulus; and the margins. Gives the sums after the skip, and the
/// number of periods. Fails if there is none to skip, or no last one.
struct Skip {
    sums: Vec<Sum>,
    sites: Vec<NodeId>,
    period: Period,
}

/// Adds the function that goes on from a repeat. Its own inputs are the window, and the steps since
/// the state was saved.
pub fn write(
    body: &Body,
    roles: &Roles,
    run: &Run,
    effect: Effect,
    period: Period,
    program: &mut Program,
) -> FuncId {
    let measure = measure::write(body, roles, program);
    let (mut builder, before, own) = body.start("skip", 2);
    let [window, steps] = &own[..] else { unreachable!("two inputs") };
    let contents_before = (effect == Effect::Changes).then(|| {
        let (copy, too_large) = contents::copy(&mut builder, body, &before, window);
        let goes_on = std::mem::replace(&mut builder.at, too_large);
        let left = builder.binary(BinaryOp::Sub, window, steps);
        run.finish(&mut builder, &before, &left);
        builder.at = goes_on;
        copy
    });
    let (covered, _) = builder.call(Callee::Routine(Arc::new(Covered)), Vec::new(), 1);
    let width = 2 * roles.sites.len();
    let unmet = [vec![steps.clone()], vec![NIL; width]].concat();
    let pause = body.call(&mut builder, measure, &before, &unmet, width, end);
    let mut args = pause.args.clone();
    let taken = builder.binary(BinaryOp::Add, steps, steps);
    let left = builder.binary(BinaryOp::Sub, window, &taken);

    let refused = builder.label();
    let saved = roles.saved(&before);
    roles.same_state(&mut builder, &args, &saved, refused);
    roles.same_remainders(&mut builder, &args, &saved, refused);
    if let Some(old) = contents_before {
        let (new, too_large) = contents::copy(&mut builder, body, &args, window);
        builder.join(too_large, refused);
        let differs = builder.test(Test::Order(Comparison::Eq, old, new));
        builder.join(differs, refused);
    }
    let mut inputs = vec![steps.clone(), covered[0].clone()];
    for Sum { input, modulus, .. } in &roles.sums {
        let modulus = modulus.as_ref().map_or(NIL, |modulus| fixed_among(modulus, &args));
        inputs.extend([before[*input].clone(), args[*input].clone(), modulus]);
    }
    inputs.extend(pause.more);
    let skip = Skip { sums: roles.sums.clone(), sites: roles.sites.clone(), period };
    let (outputs, failed) =
        builder.call(Callee::Routine(Arc::new(skip)), inputs, roles.sums.len() + 1);
    builder.join(failed, refused);
    for (sum, value) in roles.sums.iter().zip(&outputs) {
        args[sum.input] = value.clone();
    }

    // A short skip is only a part of the wait, so the ladders still get their harder tries.
    let skipped = builder.binary(BinaryOp::Mul, &outputs[roles.sums.len()], steps);
    let is_short = builder.compare(&skipped, Comparison::Gt, window.clone());
    body.pause(&mut builder, Status::Skipped, &args, &[0.into()]);
    builder.at = is_short;
    run.finish(&mut builder, &args, &left);
    builder.at = refused;
    run.finish(&mut builder, &pause.args, &left);

    let id = reserve(program);
    program.functions[id.index()] = builder.finish();
    id
}

impl Skip {
    /// The periods after the measured one in which every test has the outcome that it had there.
    fn periods(&self, added: &[Int], margins: &[Value]) -> Option<Int> {
        let mut limits = Vec::new();
        for (site, margin) in self.sites.iter().zip(margins.chunks(2)) {
            if matches!(margin[0], Value::Nil) {
                continue;
            }
            let least = margin[0].as_int()?;
            let greatest = margin[1].as_int()?;
            let mut slope = Int::ZERO;
            for (sum, added) in self.sums.iter().zip(added) {
                for (_, factor) in sum.sites.iter().filter(|(own, _)| own == site) {
                    slope = &slope + &(added * &Int::from(*factor));
                }
            }
            limits.extend(periods_with_same_sign(least, greatest, &slope));
        }
        limits.into_iter().min().filter(|periods| !periods.is_zero())
    }

    fn outputs(&self, sums: &[Value], margins: &[Value]) -> Option<(Outputs, Int)> {
        let difference = |sum: &[Value]| Some(sum[1].as_int()? - sum[0].as_int()?);
        let added: Vec<Int> = sums.chunks(3).map(difference).collect::<Option<_>>()?;
        let periods = self.periods(&added, margins)?;
        let mut outputs = Outputs::new();
        for ((sum, values), added) in self.sums.iter().zip(sums.chunks(3)).zip(&added) {
            let mut total = values[1].as_int()? + &(&periods * added);
            // A residue that has changed has been reduced. One that has not may never be.
            if sum.modulus.is_some() && !added.is_zero() {
                total = total.mod_floor(values[2].as_int().filter(|int| !int.is_zero())?);
            }
            outputs.push(total.into());
        }
        Some((outputs, periods))
    }
}

/// How often `slope` can be added to every number from `least` to `greatest` before one changes its
/// sign. None if there is no end to that.
fn periods_with_same_sign(least: &Int, greatest: &Int, slope: &Int) -> Option<Int> {
    let nearest = match slope.signum() {
        0 => return None,
        1 if least.signum() > 0 => return None,
        -1 if greatest.signum() < 0 => return None,
        1 => -greatest,
        _ => least.clone(),
    };
    Some((&nearest - &Int::ONE).div_floor(&slope.abs()).max(Int::ZERO))
}

impl Routine for Skip {
    fn call(&self, inputs: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        let [Value::Int(steps), Value::Int(before), rest @ ..] = inputs else { return Ok(None) };
        let (sums, margins) = rest.split_at(3 * self.sums.len());
        let Some((mut outputs, periods)) = self.outputs(sums, margins) else { return Ok(None) };
        let covered = &meter.steps() - before;
        meter.rung_steps = &meter.rung_steps + &(&covered * &periods);
        meter.rungs_applied = meter.rungs_applied.saturating_add(1);
        *self.period.lock() = steps.to_u64();
        outputs.push(periods.into());
        Ok(Some(outputs))
    }

    fn reads_steps(&self) -> bool {
        true
    }
}

impl Routine for Covered {
    fn call(&self, _: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        Ok(Some(smallvec![meter.steps().into()]))
    }

    fn reads_steps(&self) -> bool {
        true
    }
}

impl std::fmt::Debug for Skip {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("skip periods")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_is_the_last_period_in_which_no_sign_changes() {
        for least in -9..=9i64 {
            for greatest in least..=9 {
                for slope in -4..=4 {
                    let turns = |periods: &i64| {
                        (least..=greatest).any(|x| (x + periods * slope).signum() != x.signum())
                    };
                    let expected = (1..20).find(turns).map(|first| Int::from(first - 1));
                    let found =
                        periods_with_same_sign(&least.into(), &greatest.into(), &slope.into());
                    assert_eq!(found, expected, "{least} {greatest} {slope}");
                }
            }
        }
    }
}

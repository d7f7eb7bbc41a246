//! Folds that no ladder covers, because each step brings data of its own.
//!
//! Every step still runs, so a fold builds no rung. What it saves is the work on the accumulator.
//! `B is A * X` over n small numbers makes n passes over a growing A, which is quadratic. With the
//! operands *deferred* and multiplied with each other first, A is touched only a few times.
//!
//! | Module | Job |
//! |---|---|
//! | `defer` | Defers any operator on an argument or a result. |
//! | `horner`, `append`, `associative` | The operators. |
//! | `watch`, `size` | Keep a fold plain while its accumulators are small. |
//! | `hoist` | Turns naive reversal into a loop. |
//! | `declarations` | Looks for a counterexample to `:- associative`. |

mod append;
mod associative;
mod declarations;
mod defer;
mod hoist;
mod horner;
mod inline;
mod size;
mod watch;

pub use declarations::counterexample;

use super::effects::Effect;
use super::record::Record;
use super::recursion::Recursion;
use crate::sym::Obstacle;
use defer::{Deferral, Operator, Slot};
use rru_ir::program::{FuncId, Function, Program};
use rru_ir::report::{Cause, Fold, Form};

/// The accumulators of one function that may be deferred.
const MAX_DEFERRED: usize = 4;

/// Defers the operators that are calls. The rest of the step may still climb a ladder, so the new
/// recursion is planned in its turn.
pub fn rewrite_calls(
    recursion: &mut Recursion,
    program: &mut Program,
    record: &mut Record,
) -> Result<(), Obstacle> {
    let written = rewrite(recursion, None, program, record)?;
    recursion.written.push(written);
    Ok(())
}

/// Defers arithmetic too, which hides it from any ladder. So this is the last resort.
pub fn rewrite_all(
    recursion: &mut Recursion,
    program: &mut Program,
    record: &mut Record,
) -> Result<(), Obstacle> {
    rewrite(recursion, Some(Box::new(horner::Horner)), program, record).map(drop)
}

/// Gives the function that recurs afterwards.
fn rewrite(
    recursion: &Recursion,
    arithmetic: Option<Box<dyn Operator>>,
    program: &mut Program,
    record: &mut Record,
) -> Result<FuncId, Obstacle> {
    const NO_FOLD: Obstacle = Obstacle::of(Cause::NoStep);
    let Recursion { source, cycles, first, .. } = *recursion;
    let mut function = inline::with_helpers(source, cycles, first);
    if function.callees().any(|callee| callee != first && cycles.together(first, callee)) {
        return Err(NO_FOLD);
    }
    let mut operators: Vec<Box<dyn Operator>> = Vec::new();
    // A deferred call might fail or read an array after changes that it would have come before.
    if recursion.effect != Effect::Changes {
        let appends = append::called_by(&function, recursion);
        if let Some(gathering) = hoist::rewrite(&function, recursion, &appends, program, record) {
            record.forms.push(Form::FoldOverResult);
            record.folds.push(Fold::Appends);
            return Ok(gathering);
        }
        operators.push(Box::new(append::Appending(appends)));
        operators.extend(associative::called_by(&function, source, first));
    }
    let may_climb = arithmetic.is_none() && !watch::walks(&function, first);
    operators.extend(arithmetic);
    let mut slots = Vec::new();
    let plain = function.clone();
    let mut id = first;
    for _ in 0..MAX_DEFERRED {
        let Some(deferral) = first_deferral(&function, id, &operators) else { break };
        record.forms.push(deferral.form(&function));
        record.folds.push(deferral.operator.kind());
        slots.push(deferral.slot);
        id = deferral.rewrite(function, program);
        function = program.function(id).clone();
    }
    if slots.is_empty() {
        return Err(NO_FOLD);
    }
    // A result is not known to be small until the steps have been taken.
    let accumulator = |slot: Slot| match slot {
        Slot::Argument(index) if index < plain.inputs => Some(index),
        _ => None,
    };
    if let Some(accumulators) = slots.into_iter().map(accumulator).collect::<Option<Vec<_>>>() {
        let most_steps = may_climb.then_some(watch::BEFORE_LADDERS);
        watch::write(&plain, first, &accumulators, most_steps, program);
    }
    Ok(id)
}

fn first_deferral<'a>(
    function: &Function,
    id: FuncId,
    operators: &'a [Box<dyn Operator>],
) -> Option<Deferral<'a>> {
    let arguments = (0..function.inputs).map(Slot::Argument);
    let results = (0..function.outputs).map(Slot::Result);
    arguments.chain(results).find_map(|slot| {
        operators.iter().find_map(|operator| Deferral::of(function, id, slot, &**operator))
    })
}

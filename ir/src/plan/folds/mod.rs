//! Folds that no ladder of numbers covers, because each step brings data of its own. Their rungs
//! are segments: r_i joins the next 2^i operands with each other before it touches the result.

mod append;
mod associative;
mod defer;
mod hoist;
mod horner;

pub use associative::test_declarations;

use super::record::Record;
use super::recursion::Recursion;
use super::writer::Writer;
use crate::arith::Comparison;
use crate::error::Result;
use crate::int::Int;
use crate::ladder::{Height, Registry};
use crate::meter::Meter;
use crate::program::{Callee, Operand, Outputs, Program, Routine};
use crate::value::Value;
use defer::{Operator, Slot};
use std::sync::Arc;

/// Fewer steps than this are left counted one by one.
const SHORT: i64 = 16;
/// The accumulators of one function that may be deferred.
const MAX_DEFERRED: usize = 4;

/// Counts steps that were taken in segments as the rungs that they make up.
#[derive(Clone)]
struct Account {
    registry: Arc<Registry>,
    height: Arc<Height>,
    predicate: String,
}

/// Rewrites a function that calls only itself, if it is such a fold.
pub fn balance(recursion: &Recursion, program: &mut Program, record: &mut Record) -> bool {
    let (source, mut id) = (recursion.source, recursion.first);
    if recursion.cycles.component(id).len() > 1 {
        return false;
    }
    let (registry, predicate) = (recursion.shared.registry.clone(), record.predicate.clone());
    let account = Account { registry, height: record.fold_height.clone(), predicate };
    let appends = append::called_by(recursion);
    if hoist::rewrite(source, program, id, &appends, &account, record) {
        record.forms.push("each step appends to the result of the next".into());
        record.fold.extend(append::DESCRIPTION.map(String::from));
        return true;
    }
    let mut operators: Vec<Box<dyn Operator>> = Vec::new();
    if !appends.is_empty() {
        operators.push(Box::new(append::Appending::new(appends, account.clone())));
    }
    operators.extend(associative::called_by(source, id, &account));
    operators.push(Box::new(horner::Horner(account)));
    for _ in 0..MAX_DEFERRED {
        let function = program.function(id);
        let slots =
            (0..function.inputs).map(Slot::Argument).chain((0..function.outputs).map(Slot::Result));
        let mut choices =
            slots.flat_map(|slot| operators.iter().map(move |operator| (slot, &**operator)));
        let Some(deferral) =
            choices.find_map(|(slot, operator)| defer::Deferral::of(function, id, slot, operator))
        else {
            break;
        };
        record.forms.push(deferral.show(function));
        record.fold.extend(deferral.operator.describe());
        id = deferral.rewrite(program);
    }
    !record.fold.is_empty()
}

impl Account {
    fn write(&self, writer: &mut Writer, steps: &Operand) {
        let short = writer.compare(steps, Comparison::Gt, SHORT);
        writer.call(Callee::Routine(Arc::new(self.clone())), vec![steps.clone()], 0);
        writer.goto(short);
        writer.at = short;
    }

    fn add(&self, steps: &Int, meter: &mut Meter) {
        self.registry.raise(&self.height, steps, &self.predicate);
        meter.regrouped_steps += steps.to_u64().unwrap_or(0);
        meter.rungs_applied = meter.rungs_applied.saturating_add(self.registry.applications(steps));
    }
}

impl Routine for Account {
    fn call(&self, steps: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        self.add(steps[0].as_int().unwrap_or(&Int::ZERO), meter);
        Ok(Some(Outputs::new()))
    }
}

impl std::fmt::Debug for Account {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("account")
    }
}

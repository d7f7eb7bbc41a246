//! Folds that no ladder of numbers covers, because each step brings data of its own. Their rungs
//! are segments: r_i joins the next 2^i operands with each other before it touches the result.

mod append;
mod associative;
mod defer;
mod hoist;
mod horner;
mod inline;

pub use associative::test_declarations;

use super::record::Record;
use super::recursion::Recursion;
use crate::ladder::{Height, Registry};
use defer::Slot;
use rru_ir::arith::Comparison;
use rru_ir::builder::Builder;
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::program::{Callee, FuncId, Operand, Outputs, Program, Routine};
use rru_ir::value::Value;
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

/// Rewrites a recursion if it is such a fold, and gives the function that then recurs. Products of
/// numbers are deferred only if asked for.
pub fn balance(
    recursion: &Recursion,
    program: &mut Program,
    record: &mut Record,
    numbers: bool,
) -> Option<FuncId> {
    let Recursion { source, cycles, first: mut id, .. } = *recursion;
    let (registry, predicate) = (recursion.shared.registry.clone(), record.predicate.clone());
    let account = Account { registry, height: record.fold_height.clone(), predicate };
    let mut function = inline::with_helpers(source, cycles, id);
    function.callees().all(|callee| callee == id || !cycles.together(id, callee)).then_some(())?;
    let appends = append::called_by(&function, recursion);
    if let Some(gathering) = hoist::rewrite(&function, program, id, &appends, &account, record) {
        record.forms.push("each step appends to the result of the next".into());
        record.fold.extend(append::DESCRIPTION.map(String::from));
        return Some(gathering);
    }
    let mut operators = associative::called_by(&function, source, id, &account);
    operators.insert(0, Box::new(append::Appending::new(appends, account.clone())));
    operators.extend(numbers.then(|| Box::new(horner::Horner(account)) as _));
    for _ in 0..MAX_DEFERRED {
        let slots =
            (0..function.inputs).map(Slot::Argument).chain((0..function.outputs).map(Slot::Result));
        let mut choices =
            slots.flat_map(|slot| operators.iter().map(move |operator| (slot, &**operator)));
        let Some(deferral) =
            choices.find_map(|(slot, operator)| defer::Deferral::of(&function, id, slot, operator))
        else {
            break;
        };
        record.forms.push(deferral.show(&function));
        record.fold.extend(deferral.operator.describe());
        id = deferral.rewrite(function, program);
        function = program.function(id).clone();
    }
    (id != recursion.first).then_some(id)
}

impl Account {
    fn write(&self, writer: &mut Builder, steps: &Operand) {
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

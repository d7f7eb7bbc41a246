//! The contents of the arrays that a loop's steps can reach.
//!
//! A loop that adds 1 to an element has the same handle in every step, but never the same state. So
//! where steps may change arrays, a period counts only if it also brings back all their contents.

use super::body::Body;
use rru_ir::builder::Builder;
use rru_ir::error::Result;
use rru_ir::meter::Meter;
use rru_ir::program::{Callee, NodeId, Operand, Outputs, Routine, Var};
use rru_ir::value::Value;
use rustc_hash::FxHashSet;
use smallvec::smallvec;
use std::sync::Arc;

/// Takes a bound and some values. Gives a list with the elements of each array that they reach; or
/// fails, if they have more parts than the bound.
#[derive(Debug)]
struct Contents;

/// Writes code that copies the contents, unless that is more work than so many steps. Gives the copy,
/// and the edge on which there is none.
pub fn copy(
    builder: &mut Builder,
    body: &Body,
    args: &[Operand],
    steps: &Operand,
) -> (Operand, NodeId) {
    let used = (0..args.len()).filter(|&input| is_used(body, input));
    let inputs = [steps.clone()].into_iter().chain(used.map(|input| args[input].clone()));
    let (mut copy, too_large) =
        builder.call(Callee::Routine(Arc::new(Contents)), inputs.collect(), 1);
    (copy.remove(0), too_large)
}

/// Whether a step that goes on does more with an argument than pass it along in its place.
fn is_used(body: &Body, input: usize) -> bool {
    let own = Operand::from(Var(input as u32));
    body.looping.iter().any(|id| {
        let mut operands = body.function.node(*id).operands().into_iter().enumerate();
        operands.any(|(at, operand)| *operand == own && (at != input || !body.calls.contains(id)))
    })
}

impl Routine for Contents {
    fn call(&self, inputs: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        let [Value::Int(bound), values @ ..] = inputs else { return Ok(None) };
        let room = meter.headroom() / (8 * size_of::<Value>());
        let mut left = bound.to_u64().map_or(room, |bound| room.min(bound as usize));
        let mut pending = values.to_vec();
        let mut seen = FxHashSet::default();
        let mut copies = Vec::new();
        while let Some(value) = pending.pop() {
            let parts = match &value {
                Value::Array(array) if array.len() > left => return Ok(None),
                Value::Array(array) if seen.insert(array.id()) => {
                    let elements = array.to_vec();
                    copies.push(Value::list(elements.clone()));
                    elements
                }
                Value::Compound(term) => term.args.clone(),
                Value::List(list) => vec![list.head().clone(), list.tail()],
                _ => continue,
            };
            let Some(rest) = left.checked_sub(parts.len()) else { return Ok(None) };
            left = rest;
            pending.extend(parts);
        }
        Ok(Some(smallvec![Value::list(copies)]))
    }
}

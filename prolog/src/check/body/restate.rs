//! Goals of the library that are better run as other goals.

use crate::check::tree::{Bindings, Kind, Tree};
use crate::syntax::CONS;
use rru_ir::program::Operand;
use rru_ir::value::{Shape, Value};
use rustc_hash::FxHashSet;

/// The longest constant list whose members are compared one by one, with no loop.
const MAX_COMPARED: usize = 16;

/// Another goal for a built-in or library predicate whose argument has a known structure, but may have holes.
pub(super) fn restated(
    goal: &Tree,
    name: &str,
    args: &[Tree],
    bindings: &Bindings,
) -> Option<Tree> {
    match (name, args) {
        ("=..", [term, list]) => {
            let (mut rest, mut items) = (bindings.resolve(list).clone(), Vec::new());
            while let Some((Shape::Cons, cell)) = rest.structure() {
                items.push(cell[0].clone());
                rest = bindings.resolve(&cell[1]).clone();
            }
            let (first, fields) = items.split_first()?;
            let (name, none) = bindings.resolve(first).functor()?;
            let is_closed = matches!(rest.kind, Kind::Known(Operand::Const(Value::Nil)));
            let built = goal.compound(&name, fields.to_vec());
            (is_closed && none.is_empty() && &*name != CONS)
                .then(|| goal.compound("=", vec![term.clone(), built]))
        }
        ("member" | "memberchk", [item, list]) if bindings.is_ground(item) => {
            let Kind::Known(Operand::Const(list)) = &bindings.resolve(list).kind else {
                return None;
            };
            let mut elements = list.elements();
            let values: Vec<&Value> = elements.by_ref().take(MAX_COMPARED + 1).collect();
            if values.len() > MAX_COMPARED || !matches!(elements.end(), Value::Nil) {
                return None;
            }
            // An item that is there twice would be a second answer.
            if FxHashSet::from_iter(&values).len() < values.len() {
                return None;
            }
            let equals = |value: &Value| {
                goal.compound("=", vec![item.clone(), goal.known(Operand::Const(value.clone()))])
            };
            let any = values
                .into_iter()
                .rev()
                .map(equals)
                .reduce(|rest, test| goal.compound(";", vec![test, rest]))?;
            Some(goal.compound("once", vec![any]))
        }
        ("char_type" | "code_type", [char, class]) if !bindings.is_ground(class) => {
            let (class, fields) = bindings.resolve(class).functor()?;
            let [field] = &*fields else { return None };
            let args = vec![char.clone(), goal.compound(&class, Vec::new()), field.clone()];
            Some(goal.compound(&format!("${name}"), args))
        }
        _ => None,
    }
}

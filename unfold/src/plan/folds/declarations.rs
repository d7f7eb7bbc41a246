//! Tries each operator that is declared associative on a few simple values. This only catches
//! mistakes: where it finds nothing, the declaration is still the user's word.

use super::associative::is_declared;
use rru_ir::error::ErrorKind;
use rru_ir::interp::run_function;
use rru_ir::meter::{Limits, Meter};
use rru_ir::program::{FuncId, Function, Node, Operand, Program};
use rru_ir::report::Counterexample;
use rru_ir::value::{Shape, Value};
use std::collections::BTreeSet;
use std::time::Duration;

/// The limits of the whole test of one declaration.
const TEST_LIMITS: Limits =
    Limits { time: Some(Duration::from_millis(200)), memory_bytes: 16 << 20 };
const MAX_SAMPLED_TERMS: usize = 4;

/// Three values that some declared operator gives different results for, grouped in the two ways.
pub fn counterexample(program: &Program) -> Option<Counterexample> {
    let mut declared = program.ids().filter(|&id| is_declared(program.function(id)));
    declared.find_map(|id| refute(program, id))
}

fn refute(program: &Program, id: FuncId) -> Option<Counterexample> {
    let function = program.function(id);
    let origin = function.origin.as_ref()?;
    let mut meter = Meter::new(&TEST_LIMITS);
    let mut is_spent = false;
    // A failure or an error proves nothing: the operator may not be meant for such values.
    let mut apply = |a: &Value, b: &Value| {
        if is_spent {
            return None;
        }
        let outputs = run_function(program, id, &[a.clone(), b.clone()], &mut meter);
        let kind = outputs.as_ref().err().map(|error| error.kind());
        is_spent = matches!(kind, Some(ErrorKind::Memory | ErrorKind::Timeout));
        outputs.ok()??.pop()
    };
    for values in samples(function) {
        let pairs = values.iter().flat_map(|a| values.iter().map(move |b| (a, b)));
        for (a, b, c) in pairs.flat_map(|(a, b)| values.iter().map(move |c| (a, b, c))) {
            let left = apply(a, b).and_then(|first| apply(&first, c));
            let right = apply(b, c).and_then(|last| apply(a, &last));
            if let Some((left, right)) = left.zip(right)
                && left != right
            {
                return Some(Counterexample {
                    operator: origin.name.clone(),
                    declaration: origin.associative.clone(),
                    operands: [a.clone(), b.clone(), c.clone()],
                    left,
                    right,
                });
            }
        }
    }
    None
}

/// Sets of values of one kind. They are positive and in order, since an operator that is meant for
/// counts or for sets need not be associative on other values.
fn samples(function: &Function) -> Vec<Vec<Value>> {
    let numbers = |seed: i64, count: usize| {
        (0..count as i64).map(|i| Value::from(seed + i * (seed + i))).collect::<Vec<_>>()
    };
    let each = |make: &dyn Fn(i64) -> Value| [1, 2, 3, 7].map(make).to_vec();
    let mut sets =
        vec![each(&Value::from), each(&|seed| Value::list(numbers(seed, 1 + seed as usize % 3)))];
    sets.extend([2, 3, 4].map(|length| each(&|seed| Value::list(numbers(seed, length)))));
    sets.push(each(&|seed| {
        Value::list(numbers(seed, 4).chunks(2).map(|row| Value::list(row.to_vec())).collect())
    }));
    let shapes = function.nodes.iter().filter_map(|node| match node {
        Node::Unpack { shape: shape @ Shape::Compound(..), .. } => Some(shape),
        _ => None,
    });
    for shape in BTreeSet::from_iter(shapes).into_iter().take(MAX_SAMPLED_TERMS) {
        sets.push(each(&|seed| Value::build(shape, numbers(seed, shape.arity()))));
    }
    let atoms =
        function.nodes.iter().flat_map(Node::operands).filter_map(|operand| match operand {
            Operand::Const(atom @ Value::Atom(_)) => Some(atom.clone()),
            _ => None,
        });
    sets.push(BTreeSet::from_iter(atoms).into_iter().take(MAX_SAMPLED_TERMS).collect());
    sets
}

//! Arrays and tables: aliasing, effects, and the limit on memory.

use super::random::{self, Flavour};
use super::{BACKENDS, LIMITS, Outcome, outcome};
use crate::{Backend, Code};
use fastrand::Rng;
use rru_ir::arith::{BinaryOp, Comparison};
use rru_ir::builder::Builder;
use rru_ir::error::ErrorKind;
use rru_ir::meter::Limits;
use rru_ir::program::{ArrayOp, FuncId, Node, Operand, Program, Rvalue};
use rru_ir::value::{Array, Shape, Value};
use std::sync::Arc;

/// Terms that stand for the values, with each array numbered where it is first met, and then the
/// elements of those arrays. Two graphs of arrays have one picture only if they are alike.
fn picture(roots: &[Value]) -> Vec<Value> {
    fn numbered(value: &Value, arrays: &mut Vec<Array>) -> Value {
        if let Value::Array(array) = value {
            let known = arrays.iter().position(|other| other.id() == array.id());
            let number = known.unwrap_or(arrays.len());
            arrays.extend(known.is_none().then(|| array.clone()));
            return Value::compound("array".into(), vec![(number as i64).into()]);
        }
        let Some(shape) = value.shape() else { return value.clone() };
        let fields = (0..).map_while(|index| value.field(index));
        Value::build(&shape, fields.map(|field| numbered(&field, arrays)).collect())
    }
    let mut arrays = Vec::new();
    let mut picture: Vec<_> = roots.iter().map(|root| numbered(root, &mut arrays)).collect();
    while let Some(array) = arrays.get(picture.len() - roots.len()).cloned() {
        picture.push(numbered(&Value::list(array.to_vec()), &mut arrays));
    }
    arrays.iter().for_each(Array::clear);
    picture
}

/// The outcome, in which the inputs as they are now join the outputs, after an error too.
fn with_effects(inputs: &[Value], (answer, steps): Outcome) -> (Outcome, Vec<Value>) {
    let outputs = answer.clone().ok().flatten().unwrap_or_default();
    let ending = answer.map(|answer| answer.map(|_| Default::default()));
    ((ending, steps), picture(&[inputs, &outputs].concat()))
}

#[test]
fn random_programs_on_arrays() {
    let scale = std::env::var("RRU_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    let tight = Limits { memory_bytes: 1 << 17, ..LIMITS };
    for &backend in BACKENDS {
        let programs = scale * if backend == Backend::Cranelift { 150 } else { 12 };
        let mut changes = 0;
        for seed in 0..programs {
            let program = Arc::new(random::program(&mut Rng::with_seed(seed), Flavour::Arrays));
            let code = Code::new(program.clone(), backend).unwrap();
            let count = program.functions[0].inputs - 1;
            for call in 0..30 {
                let [own, native, untouched] = [(); 3].map(|()| {
                    let rng = &mut Rng::with_seed(seed << 8 | call);
                    let depth = Value::from(call as i64 % 5);
                    [vec![depth], random::inputs(rng, Flavour::Arrays, count)].concat()
                });
                let expected = outcome(&tight, |meter| rru_ir::interp::run(&program, &own, meter));
                if matches!(expected.0, Err((ErrorKind::Memory, _))) {
                    continue;
                }
                let found = outcome(&LIMITS, |meter| code.call(&native, meter));
                let expected = with_effects(&own, expected);
                let found = with_effects(&native, found);
                assert_eq!(found, expected, "seed {seed}, call {call}, {backend:?}");
                changes += u64::from(found.1.last() != picture(&untouched).last());
            }
        }
        assert!(changes > 3 * programs, "only {changes} calls changed an array");
    }
}

fn apply(builder: &mut Builder, op: ArrayOp, args: &[&Operand]) -> Operand {
    let args = args.iter().map(|&arg| arg.clone()).collect();
    builder.call(op, args, op.outputs()).0.pop().unwrap_or(0.into())
}

/// Takes a count and a state, and gives the state after so many steps.
fn repeating(step: impl FnOnce(&mut Builder, &Operand) -> Operand) -> Arc<Program> {
    let mut builder = Builder::new("repeat".into(), 2, 1);
    let [count, state] = builder.inputs().try_into().unwrap();
    let done = builder.compare(&count, Comparison::Gt, 0);
    let next = step(&mut builder, &state);
    let left = builder.binary(BinaryOp::Sub, &count, &1.into());
    builder.tick();
    builder.tail_call(FuncId(0), vec![left, next]);
    builder.at = done;
    builder.put(Node::Return(vec![state]));
    let functions = vec![builder.finish()];
    Arc::new(Program { functions, entry: FuncId(0), dialect: &rru_ir::arith::Strict })
}

/// Runs a program in the interpreter and in native code, each on a new empty array.
fn on_both_engines(
    program: &Arc<Program>,
    count: i64,
    bytes: usize,
    check: impl Fn(Outcome, &Array),
) {
    let limits = Limits { memory_bytes: bytes, ..LIMITS };
    let code = Code::new(program.clone(), Backend::Cranelift).unwrap();
    for is_native in [false, true] {
        let array = Array::new(Vec::new());
        let inputs = [count.into(), array.clone().into()];
        let found = outcome(&limits, |meter| match is_native {
            true => code.call(&inputs, meter),
            false => rru_ir::interp::run(program, &inputs, meter),
        });
        check(found, &array);
    }
}

fn is_out_of_memory(outcome: Outcome, _: &Array) {
    assert!(matches!(outcome.0, Err((ErrorKind::Memory, _))), "{outcome:?}");
}

#[test]
fn arrays_count_against_the_memory_limit() {
    let pushing = repeating(|builder, array| {
        apply(builder, ArrayOp::Push, &[array, &7.into()]);
        array.clone()
    });
    on_both_engines(&pushing, i64::MAX, 1 << 20, is_out_of_memory);
    on_both_engines(&pushing, 20_000, 1 << 20, |outcome, array| {
        assert!(outcome.0.is_ok() && array.len() == 20_000 && array.is_changed());
    });
    for length in [100, 1 << 20, 1 << 61, i64::MAX] {
        let nesting =
            repeating(|builder, inner| apply(builder, ArrayOp::New, &[&length.into(), inner]));
        on_both_engines(&nesting, i64::MAX, 1 << 20, is_out_of_memory);
    }
}

#[test]
fn unreachable_arrays_are_freed_during_a_call() {
    let wasting = repeating(|builder, state| {
        apply(builder, ArrayOp::New, &[&1000.into(), state]);
        state.clone()
    });
    on_both_engines(&wasting, 2000, 1 << 20, |outcome, array| {
        assert!(outcome.0.is_ok() && !array.is_changed(), "{outcome:?}");
    });
}

#[test]
fn native_code_frees_arrays_that_hold_themselves() {
    let program = repeating(|builder, state| {
        let array = apply(builder, ArrayOp::New, &[&1000.into(), state]);
        let name = Operand::Const(Value::atom("tuple"));
        apply(builder, ArrayOp::Push, &[&array, &array]);
        let pair = builder.compute(Rvalue::Build(Shape::Cons, vec![name, array.clone()]));
        apply(builder, ArrayOp::Push, &[&array, &pair]);
        state.clone()
    });
    let code = Code::new(program, Backend::Cranelift).unwrap();
    let limits = Limits { memory_bytes: 1 << 20, ..LIMITS };
    assert!(outcome(&limits, |meter| code.call(&[2000.into(), 0.into()], meter)).0.is_ok());
}

#[test]
fn deep_nests_and_cycles_are_measured_converted_and_dropped() {
    let nesting = repeating(|builder, inner| {
        let outer = apply(builder, ArrayOp::New, &[&1.into(), inner]);
        apply(builder, ArrayOp::Push, &[inner, &0.into()]);
        outer
    });
    let code = Code::new(nesting.clone(), Backend::Cranelift).unwrap();
    on_both_engines(&nesting, 100_000, 1 << 28, |made, _| {
        let nest = made.0.unwrap().unwrap().remove(0);
        let limits = Limits { memory_bytes: 1 << 28, ..LIMITS };
        let again = outcome(&limits, |meter| code.call(&[0.into(), nest.clone()], meter));
        assert!(again.0.unwrap().unwrap()[0] == nest);
    });
    let looping = repeating(|builder, array| {
        apply(builder, ArrayOp::Push, &[array, array]);
        array.clone()
    });
    on_both_engines(&looping, 20_000, 1 << 24, |outcome, array| {
        assert!(outcome.0.is_ok() && array.get(19_999) == Some(array.clone().into()));
        array.clear();
    });
}

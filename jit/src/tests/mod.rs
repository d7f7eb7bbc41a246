//! Native code against the reference interpreter. In these builds the heap is collected every few
//! cells, freed cells are overwritten, and a poll comes every few ticks.
//!
//! `RRU_TEST_SCALE=100` runs a hundred times as many random programs.

mod arrays;
mod random;
mod rules;

use crate::{Backend, Code, HAS_LLVM};
use fastrand::Rng;
use random::Flavour;
use rru_ir::arith::{BinaryOp, Comparison, UnaryOp};
use rru_ir::error::{ErrorKind, Result};
use rru_ir::meter::{Limits, Meter};
use rru_ir::program::{FuncId, Function, Node, Operand, Outputs, Program, Rvalue, Test, Var};
use rru_ir::value::Value;
use std::sync::Arc;

const BACKENDS: &[Backend] = match HAS_LLVM {
    true => &[Backend::Cranelift, Backend::Llvm, Backend::Tiered],
    false => &[Backend::Cranelift],
};
const LIMITS: Limits = Limits { time: None, memory_bytes: 64 << 20 };

/// The answer or the error with its place, and the steps.
type Outcome = (std::result::Result<Option<Outputs>, (ErrorKind, String)>, u64);

fn outcome(limits: &Limits, run: impl FnOnce(&mut Meter) -> Result<Option<Outputs>>) -> Outcome {
    let mut meter = Meter::new(limits);
    let answer = run(&mut meter).map_err(|error| (error.kind(), error.to_string()));
    assert_eq!(meter.engine_bytes, 0);
    (answer, meter.single_steps)
}

/// How many calls gave an answer, in each way.
#[derive(Default)]
struct Answers {
    general: u64,
    direct: u64,
}

/// Calls that make huge numbers are left out.
fn compare(program: Program, backend: Backend, calls: &[Vec<Value>], what: &str) -> Answers {
    let program = Arc::new(program);
    let code = Code::new(program.clone(), backend).unwrap();
    let direct = crate::direct::Compiled::new(&program, backend, 1 + program.functions.len() % 3);
    let (tight, mut answers) = (Limits { memory_bytes: 1 << 17, ..LIMITS }, Answers::default());
    for inputs in calls {
        let expected = outcome(&tight, |meter| rru_ir::interp::run(&program, inputs, meter));
        if !matches!(expected.0, Err((ErrorKind::Memory, _))) {
            let found = outcome(&LIMITS, |meter| code.call(inputs, meter));
            assert_eq!(found, expected, "{what}, {backend:?}, on {inputs:?}");
            answers.general += u64::from(matches!(found.0, Ok(Some(_))));
            let mut outputs = Outputs::from_elem(Value::Nil, code.outputs);
            if direct.as_ref().is_some_and(|direct| direct.call(inputs, &mut outputs)) {
                assert_eq!(Ok(Some(outputs)), expected.0, "{what}, {backend:?}, on {inputs:?}");
                answers.direct += 1;
            }
        }
    }
    answers
}

fn compare_random_programs(flavour: Flavour) {
    let scale = std::env::var("RRU_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    for &backend in BACKENDS {
        let programs = scale * if backend == Backend::Cranelift { 150 } else { 12 };
        let (mut answers, mut direct) = (0, 0);
        for seed in 0..programs {
            let rng = &mut Rng::with_seed(seed);
            let program = random::program(rng, flavour);
            let count = program.functions[0].inputs - 1;
            let call = |index: i64| {
                [vec![(index % 5).into()], random::inputs(rng, flavour, count)].concat()
            };
            let calls: Vec<_> = (0..40).map(call).collect();
            let counts = compare(program, backend, &calls, &format!("seed {seed}"));
            (answers, direct) = (answers + counts.general, direct + counts.direct);
        }
        assert!(answers > 10 * programs, "only {answers} calls gave an answer");
        assert!(
            direct > 0 || !matches!(flavour, Flavour::Integers | Flavour::Words),
            "no direct call gave an answer"
        );
    }
}

#[test]
fn random_programs_on_integers() {
    compare_random_programs(Flavour::Integers);
}

#[test]
fn random_programs_on_masked_words() {
    compare_random_programs(Flavour::Words);
}

#[test]
fn random_programs_on_terms() {
    compare_random_programs(Flavour::Terms);
}

#[test]
fn random_programs_on_floats() {
    compare_random_programs(Flavour::Floats);
}

/// Computes each value in turn from two inputs and the earlier ones, and gives the last.
fn formula(values: Vec<Rvalue>) -> Program {
    let mut function = Function::new("formula".into(), 2, 1);
    let vars: Vec<_> = values.iter().map(|_| function.add_var(None)).collect();
    function.entry = function.add_node(Node::Return(vec![vars[vars.len() - 1].into()]));
    for (var, value) in vars.into_iter().zip(values).rev() {
        let next = function.entry;
        function.entry = function.add_node(Node::Let { var, value, span: None, next });
    }
    Program { functions: vec![function], entry: FuncId(0), dialect: &rru_prolog::arith::Prolog }
}

fn edge_pairs(rng: &mut Rng) -> Vec<Vec<Value>> {
    let mut edges: Vec<Value> = [0, 1, -1, 2, -3, 62, 63, 64, -64].map(Value::from).into();
    edges.extend([(1 << 62) - 1, 1 << 62, -1 << 62, (-1 << 62) - 1, i64::MIN].map(Value::from));
    edges.extend([Value::Float(0.0), Value::Float(-1.5), Value::Float(1e308), Value::Nil]);
    edges.extend((0..8).map(|_| random::integer(rng).into()));
    edges.extend((0..4).map(|_| random::value(rng, Flavour::Words, 0)));
    edges.iter().flat_map(|a| edges.iter().map(|b| vec![a.clone(), b.clone()])).collect()
}

#[test]
fn every_operation_at_the_edges() {
    let rng = &mut Rng::with_seed(1);
    let [a, b] = [0, 1].map(|index| Operand::Var(Var(index)));
    let mut values: Vec<_> = UnaryOp::ALL.iter().map(|&op| Rvalue::Unary(op, a.clone())).collect();
    for &op in BinaryOp::ALL {
        let constants = [0, 1, -1, 2, 3, -4, 8, 63, 1 << 61, -1 << 62].map(Operand::from);
        let seconds = constants.into_iter().chain([b.clone()]);
        values.extend(seconds.map(|second| Rvalue::Binary(op, a.clone(), second)));
        values.push(Rvalue::Binary(op, (-7).into(), b.clone()));
    }
    for (index, value) in values.into_iter().enumerate() {
        let backend = if HAS_LLVM && index % 5 == 0 { Backend::Llvm } else { Backend::Cranelift };
        compare(formula(vec![value.clone()]), backend, &edge_pairs(rng), &format!("{value:?}"));
    }
}

#[test]
fn every_operation_on_the_float_track() {
    let bound = (1u64 << 61) as f64;
    let floats = [0.5, -0.5, 3.0, -0.0, 1e308, 5e-324, bound, -bound, bound - 256.0, f64::NAN];
    let integers =
        [0, -3, (1 << 53) - 1, 1 << 53, (1 << 53) + 1, -1 << 53, (1 << 62) - 1, i64::MAX];
    let mut edges: Vec<_> = floats.map(Value::Float).into();
    edges.extend([Value::Float((1u64 << 53) as f64), Value::Float(f64::NEG_INFINITY), Value::Nil]);
    edges.extend(integers.map(Value::from));
    // The first calls are on floats, so that the code for them takes all the rest.
    let pairs = edges.iter().flat_map(|a| edges.iter().map(|b| vec![a.clone(), b.clone()]));
    let pairs: Vec<_> = pairs.collect();
    let [a, b] = [0, 1].map(|index| Operand::Var(Var(index)));
    let unary = UnaryOp::ALL.iter().map(|&op| Rvalue::Unary(op, a.clone()));
    let binary = BinaryOp::ALL[..4].iter().map(|&op| Rvalue::Binary(op, a.clone(), b.clone()));
    let mut programs: Vec<_> = unary.chain(binary).map(|value| formula(vec![value])).collect();
    for &wanted in Comparison::ALL {
        let mut program = formula(vec![Rvalue::Copy(a.clone())]);
        let function = &mut program.functions[0];
        let test = Test::Arithmetic(wanted, a.clone(), b.clone());
        let no = function.add_node(Node::Fail);
        function.entry =
            function.add_node(Node::Branch { test, span: None, yes: function.entry, no });
        programs.push(program);
    }
    for program in programs {
        for &backend in BACKENDS.iter().take(2) {
            compare(program.clone(), backend, &pairs, &program.to_string());
        }
    }
}

#[test]
fn every_operation_between_a_product_and_its_reduction() {
    use BinaryOp::*;
    let rng = &mut Rng::with_seed(2);
    let [a, b, product, middle] = [0, 1, 2, 3].map(|index| Operand::Var(Var(index)));
    let int = |int: i128| Operand::Const(Value::Int(int.into()));
    for op in [Add, Sub, Mul, And, Or, Xor, Shl, Shr, Mod, Rem, Quot, Div] {
        for other in [b.clone(), int(-5), int(0), int(33), int(1 << 64), int(-1 << 70)] {
            for (reduce, by) in [(And, int(u64::MAX.into())), (Mod, int((1 << 64) - 59))] {
                for [x, y] in [[&product, &other], [&other, &product]] {
                    let values = vec![
                        Rvalue::Binary(Mul, a.clone(), b.clone()),
                        Rvalue::Binary(op, x.clone(), y.clone()),
                        Rvalue::Binary(reduce, middle.clone(), by.clone()),
                    ];
                    let what = format!("{values:?}");
                    compare(formula(values), Backend::Cranelift, &edge_pairs(rng), &what);
                }
            }
        }
    }
}

//! The graph against plain evaluation, on seeded random expressions and conditions.

use super::{Evaluator, Expr, FALSE, Graph, Id, Layout, TRUE};
use crate::budget;
use fastrand::Rng;
use rru_ir::arith::{BinaryOp, UnaryOp};
use rru_ir::meter::{Limits, Meter};
use rru_ir::value::{Shape, Value};
use std::time::Duration;

const VARS: usize = 3;
const LIMITS: Limits = Limits { time: None, memory_bytes: 1 << 24 };

/// An expression as a program would spell it.
#[derive(Clone, Debug)]
enum Tree {
    Var(usize),
    Int(i64),
    Unary(UnaryOp, Box<Tree>),
    Binary(BinaryOp, Box<Tree>, Box<Tree>),
    /// If the first is less than the second, the third, and otherwise the fourth.
    IfLess(Box<[Tree; 4]>),
}

fn binary(op: BinaryOp, a: &Tree, b: &Tree) -> Tree {
    Tree::Binary(op, a.clone().into(), b.clone().into())
}

fn if_less(parts: [&Tree; 4]) -> Tree {
    Tree::IfLess(parts.map(Tree::clone).into())
}

/// Random operations, mixed with the idioms that the graph rewrites.
fn tree(rng: &mut Rng, depth: u32) -> Tree {
    use BinaryOp::*;
    if depth == 0 {
        return if rng.bool() { Tree::Var(rng.usize(..VARS)) } else { Tree::Int(rng.i64(-2..=8)) };
    }
    let mut part = || {
        let depth = rng.u32(..depth);
        tree(rng, depth)
    };
    let [a, b, c, d] = [part(), part(), part(), part()];
    match rng.u8(..14) {
        0 => {
            use UnaryOp::*;
            Tree::Unary(rng.choice([Neg, Not, Abs, Sign, Msb, Lsb, Popcount]).unwrap(), a.into())
        }
        1 => if_less([&a, &b, &c, &d]),
        2 => if_less([&a, &b, &a, &binary(Sub, &a, &b)]),
        3 => if_less([&a, &Tree::Int(0), &binary(Add, &a, &b), &a]),
        4 => {
            let quotient = binary(rng.choice([Div, Quot]).unwrap(), &a, &b);
            binary(Sub, &a, &binary(Mul, &b, &quotient))
        }
        5 => binary(Rem, &binary(Add, &binary(Rem, &a, &b), &b), &b),
        6 => binary(rng.choice([Shl, Shr, Pow, GetBit]).unwrap(), &a, &tree(rng, 0)),
        _ => {
            let ops = [Add, Sub, Mul, Div, Mod, Quot, Rem, Min, Max, And, Or, Xor, Gcd];
            binary(rng.choice(ops).unwrap(), &a, &b)
        }
    }
}

impl Tree {
    fn value(&self, state: &[Value], meter: &Meter) -> Option<Value> {
        let value = match self {
            Tree::Var(var) => state[*var].clone(),
            Tree::Int(int) => (*int).into(),
            Tree::Unary(op, a) => op.apply(&a.value(state, meter)?, meter).ok()?,
            Tree::Binary(op, a, b) => {
                op.apply(&a.value(state, meter)?, &b.value(state, meter)?, meter).ok()?
            }
            Tree::IfLess(parts) => {
                let is_less = parts[0].value(state, meter)? < parts[1].value(state, meter)?;
                parts[if is_less { 2 } else { 3 }].value(state, meter)?
            }
        };
        value.as_int().is_some().then_some(value)
    }

    /// The condition under which it is understood, and its expression.
    fn build(&self, graph: &mut Graph) -> (Id, Id) {
        let (operands, (defined, value)) = match self {
            Tree::Var(var) => return (TRUE, graph.var(*var)),
            Tree::Int(int) => return (TRUE, graph.int(*int)),
            Tree::Unary(op, a) => {
                let (defined, a) = a.build(graph);
                (defined, graph.apply_unary(*op, a).unwrap())
            }
            Tree::Binary(op, a, b) => {
                let (first, a) = a.build(graph);
                let (second, b) = b.build(graph);
                (graph.and(first, second), graph.apply_binary(*op, a, b).unwrap())
            }
            Tree::IfLess(parts) => {
                let [a, b, yes, no] = parts.each_ref().map(|part| part.build(graph));
                let is_less = graph.less(a.1, b.1);
                let defined = graph.choose(is_less, yes.0, no.0);
                (graph.and(a.0, b.0), (defined, graph.select(is_less, yes.1, no.1)))
            }
        };
        (graph.and(operands, defined), value)
    }
}

fn state(rng: &mut Rng) -> Vec<Value> {
    (0..VARS).map(|_| rng.i64(-4..=9).into()).collect()
}

fn value(graph: &Graph, id: Id, state: &[Value]) -> Option<Value> {
    Evaluator::new(graph, state, &Meter::new(&LIMITS)).value(id).ok()
}

fn holds(graph: &Graph, condition: Id, state: &[Value]) -> bool {
    matches!(Evaluator::new(graph, state, &Meter::new(&LIMITS)).holds(condition), Ok(true))
}

#[test]
fn simplifying_and_rewriting_keep_values() {
    let mut compared = 0;
    for seed in 0..2000 {
        let rng = &mut Rng::with_seed(seed);
        let tree = tree(rng, 3);
        let mut graph = Graph::default();
        let (defined, root) = tree.build(&mut graph);
        let wrapped = graph.with_wraps_as_mod(&[root])[0];
        let narrowed = graph.given(&[root], defined)[0];
        let mut copy = root;
        let extract = graph.extract([&mut copy]);
        for _ in 0..8 {
            let state = state(rng);
            if !holds(&graph, defined, &state) {
                continue;
            }
            let expected = tree.value(&state, &Meter::new(&LIMITS));
            assert!(expected.is_some(), "seed {seed}: {tree:?} is undefined at {state:?}");
            let first = graph.constant(state[0].clone());
            let specialised = graph.substitute(&[root], |var| (var == 0).then_some(first))[0];
            for id in [root, wrapped, narrowed, specialised] {
                assert_eq!(value(&graph, id, &state), expected, "seed {seed}: {tree:?} {state:?}");
            }
            assert_eq!(value(&extract, copy, &state), expected, "seed {seed}");
            compared += 1;
        }
    }
    assert!(compared > 8000, "only {compared} values were defined");
}

#[test]
fn an_affine_form_has_the_value_of_its_expression() {
    let mut compared = 0;
    for seed in 0..2000 {
        let rng = &mut Rng::with_seed(seed);
        let mut graph = Graph::default();
        let (defined, root) = tree(rng, 2).build(&mut graph);
        let Some(form) = graph.affine(root, &[0], None) else { continue };
        assert!(!graph.reads(&form).contains(&0), "seed {seed}");
        let var = graph.var(0);
        let product = graph.multiply(form[0], var);
        let sum = graph.add(product, form[1]);
        let state = state(rng);
        if holds(&graph, defined, &state) {
            assert_eq!(value(&graph, sum, &state), value(&graph, root, &state), "seed {seed}");
            compared += usize::from(graph.reads(&[root]).contains(&0));
        }
    }
    assert!(compared > 20, "only {compared} forms read the variable");
}

/// A condition on the signs of the variables, and its truth table: bit r is for `signs(r)`.
fn condition(graph: &mut Graph, rng: &mut Rng, depth: u32) -> (Id, u8) {
    if depth == 0 {
        let index = rng.usize(..VARS);
        let var = graph.var(index);
        let zero = graph.int(0);
        return (graph.less(var, zero), [0b1010_1010, 0b1100_1100, 0b1111_0000][index]);
    }
    let [a, b, c] = [(); 3].map(|_| condition(graph, rng, depth - 1));
    match rng.u8(..4) {
        0 => (graph.not(a.0), !a.1),
        1 => (graph.and(a.0, b.0), a.1 & b.1),
        2 => (graph.or(a.0, b.0), a.1 | b.1),
        _ => (graph.choose(a.0, b.0, c.0), a.1 & b.1 | !a.1 & c.1),
    }
}

fn truth_table(graph: &Graph, condition: Id) -> u8 {
    let signs = |row: u8| Vec::from_iter((0..VARS).map(|var| (-i64::from(row >> var & 1)).into()));
    (0..8).map(|row| u8::from(holds(graph, condition, &signs(row))) << row).sum()
}

#[test]
fn conditions_follow_their_truth_tables() {
    for seed in 0..500 {
        let rng = &mut Rng::with_seed(seed);
        let mut graph = Graph::default();
        let (a, a_table) = condition(&mut graph, rng, 3);
        let (b, b_table) = condition(&mut graph, rng, 2);
        assert_eq!(truth_table(&graph, a), a_table, "seed {seed}");
        assert_eq!(a == b, a_table == b_table, "seed {seed}");
        assert_eq!(graph.implies(a, b), a_table & !b_table == 0, "seed {seed}");
        let simpler = graph.assuming(a, b);
        assert_eq!(truth_table(&graph, simpler) & b_table, a_table & b_table, "seed {seed}");
        let for_some = graph.for_some(a, |var| var == 2);
        let either_half = (a_table | a_table >> 4) & 0xF;
        assert_eq!(truth_table(&graph, for_some), either_half * 0x11, "seed {seed}");
    }
}

#[test]
fn a_choice_between_lists_keeps_their_length() {
    let mut graph = Graph::default();
    let [a, b] = [0, 1].map(|var| graph.integer_var(var));
    let nil = graph.constant(Value::Nil);
    let ascending = graph.less(a, b);
    let descending = graph.not(ascending);
    let cases = [(ascending, graph.list(&[a, b], nil)), (descending, graph.list(&[b, a], nil))];
    let sorted = graph.merge(&cases).unwrap();
    assert!(matches!(graph[sorted], Expr::Build(..)));
    let expected = Value::list(vec![3.into(), 7.into()]);
    assert_eq!(value(&graph, sorted, &[7.into(), 3.into()]), Some(expected));
}

#[test]
fn a_long_constant_is_spelled_out_and_compared_without_deep_recursion() {
    let list = Value::list((0..20_000).map(Value::from).collect());
    let mut graph = Graph::default();
    let spelled = graph.spelled_out(&list);
    assert!(value(&graph, spelled, &[]) == Some(list.clone()));
    let other = graph.spelled_out(&Value::list_onto(list.to_vec().unwrap(), 0.into()));
    assert_eq!(graph.equal(spelled, other), FALSE);
}

#[test]
fn a_layout_takes_apart_what_it_puts_together() {
    let list = Layout::List(vec![Layout::Integer, Layout::Leaf]);
    let layout = Layout::Term(Shape::Cons, vec![Layout::Fixed(7.into()), list]);
    let leaves = vec![Value::from(1), Value::atom("a")];
    let whole = layout.assemble(&mut leaves.iter().cloned());
    let mut found = Vec::new();
    assert!(layout.flatten(&whole, &mut found).is_some());
    assert_eq!(found, leaves);
    assert!(layout.flatten(&Value::list(vec![1.into(); 3]), &mut found).is_none());
}

#[test]
fn a_graph_that_runs_out_of_budget_says_so() {
    let mut graph = Graph::default();
    budget::for_at_most(Duration::ZERO, || (0..5000).for_each(|int| _ = graph.int(int)));
    assert!(graph.is_exhausted());
    assert!(graph.extract([&mut TRUE.clone()]).is_exhausted());
}

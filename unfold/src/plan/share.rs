//! Shares equal recursive calls: one that has already succeeded on every route is not made again.
//!
//! A power that calls `p(E // 2)` twice takes linear time as written, and logarithmic time once the
//! second call reads the result of the first. The two results are equal unless the function changes
//! or makes arrays. Even then they are, if it is given none and gives none back.

use super::effects::{Effect, Effects};
use rru_ir::arith::{BinaryOp, UnaryOp};
use rru_ir::builder::{Builder, operands};
use rru_ir::graph::Cycles;
use rru_ir::program::{FuncId, Function, Node, NodeId, Operand, Program, Rvalue, Test, Type, Var};
use rru_ir::value::Shape;
use rustc_hash::FxHashMap;

/// Each node keeps a list of calls, so a larger function is left alone.
const MAX_NODES: usize = 2000;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Operation {
    Unary(UnaryOp),
    Binary(BinaryOp),
    Build(Shape),
    Field(usize),
    Call(FuncId),
}

type Computation = (Operation, Vec<Operand>);

pub fn equal_calls(program: &mut Program, cycles: &Cycles) {
    let effects = Effects::of(program, cycles);
    for id in program.ids() {
        let function = program.function(id);
        let is_recursive = |callee: FuncId| cycles.together(id, callee);
        if function.nodes.len() > MAX_NODES
            || function.callees().filter(|&callee| is_recursive(callee)).count() < 2
        {
            continue;
        }
        let mut builder = Builder::over(function.clone());
        builder.goto(function.entry);
        for (again, first) in repeats(function, is_recursive) {
            builder.at = again;
            let results = operands(function.node(first).assigned());
            if effects.of_function(id) == Effect::Changes {
                let call = builder.function.add_node(function.node(again).clone());
                for value in function.node(again).operands().into_iter().chain(&results) {
                    for kind in [Type::Array, Type::Compound] {
                        let other = builder.test(Test::Is(kind, value.clone()));
                        builder.goto(call);
                        builder.at = other;
                    }
                }
            }
            builder.assign(function.node(again).assigned(), &results);
            builder.goto(function.node(again).successors()[0]);
        }
        program.functions[id.index()] = builder.finish();
    }
}

/// Gives equal values one name.
struct Numbering {
    /// For each variable, the nodes that assign it, and an operand that names its value.
    definitions: Vec<usize>,
    names: Vec<Operand>,
    computed: FxHashMap<Computation, Var>,
}

impl Numbering {
    fn new(function: &Function) -> Numbering {
        let mut definitions = vec![0; function.vars.len()];
        for id in function.order() {
            function.node(id).assigned().iter().for_each(|var| definitions[var.index()] += 1);
        }
        let names = (0..function.vars.len() as u32).map(|index| Var(index).into()).collect();
        Numbering { definitions, names, computed: FxHashMap::default() }
    }

    /// Names what a node assigns, and gives the names of its operands. A variable that several routes
    /// assign keeps its own name, which is sound because one route assigns it at most once.
    fn visit(&mut self, node: &Node) -> Vec<Operand> {
        let name = |operand: &Operand| match operand {
            Operand::Var(var) => self.names[var.index()].clone(),
            constant => constant.clone(),
        };
        let inputs: Vec<Operand> = node.operands().into_iter().map(name).collect();
        for (index, &var) in node.assigned().iter().enumerate() {
            let operation = match node {
                _ if self.definitions[var.index()] > 1 => continue,
                Node::Let { value: Rvalue::Copy(_), .. } => {
                    self.names[var.index()] = inputs[0].clone();
                    continue;
                }
                Node::Let { value: Rvalue::Unary(op, _), .. } => Operation::Unary(*op),
                Node::Let { value: Rvalue::Binary(op, ..), .. } => Operation::Binary(*op),
                Node::Let { value: Rvalue::Build(shape, _), .. } => Operation::Build(shape.clone()),
                Node::Unpack { .. } => Operation::Field(index),
                _ => continue,
            };
            let first = *self.computed.entry((operation, inputs.clone())).or_insert(var);
            self.names[var.index()] = first.into();
        }
        inputs
    }
}

/// Each call that repeats another, with that other.
fn repeats(function: &Function, is_recursive: impl Fn(FuncId) -> bool) -> Vec<(NodeId, NodeId)> {
    let mut numbering = Numbering::new(function);
    let mut repeats = Vec::new();
    // For each node, the calls that have succeeded on every route to it so far.
    let mut succeeded: Vec<Option<Vec<(Computation, NodeId)>>> = vec![None; function.nodes.len()];
    for id in function.order() {
        let node = function.node(id);
        let inputs = numbering.visit(node);
        let before = succeeded[id.index()].take().unwrap_or_default();
        let mut after = before.clone();
        if let Some(callee) = node.called().filter(|&callee| is_recursive(callee)) {
            let call = (Operation::Call(callee), inputs);
            match before.iter().find(|made| made.0 == call) {
                Some(made) => repeats.push((id, made.1)),
                None => after.push((call, id)),
            }
        }
        for (next, calls) in node.successors().into_iter().zip([after, before]) {
            succeeded[next.index()]
                .get_or_insert_with(|| calls.clone())
                .retain(|call| calls.contains(call));
        }
    }
    repeats
}

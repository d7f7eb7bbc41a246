//! Predicates declared associative. The pending operands are a binary counter: one product of 2^i
//! operands for each bit i of the count, the latest first.

use super::Account;
use super::defer::{Deferred, Operator, Site, plain};
use rru_ir::arith::{BinaryOp, Comparison};
use rru_ir::builder::{Builder, reserve};
use rru_ir::error::{Error, ErrorKind, Result};
use rru_ir::meter::{Limits, Meter};
use rru_ir::program::{
    Callee, FuncId, Function, Node, NodeId, Operand, Outputs, Program, Routine, Rvalue, Var,
};
use rru_ir::value::{Shape, Value};
use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

/// The limits of the whole test of one declaration.
const TEST_LIMITS: Limits =
    Limits { time: Some(Duration::from_millis(200)), memory_bytes: 16 << 20 };
const MAX_SAMPLED_TERMS: usize = 4;
const MAX_PARTS: usize = 1 << 22;

struct Associative {
    operator: FuncId,
    name: String,
    /// The operand that grows.
    side: usize,
    /// Whether it does arithmetic, which must not be regrouped on floats.
    calculates: bool,
    account: Account,
}

fn is_declared(function: &Function) -> bool {
    (function.inputs, function.outputs) == (2, 1)
        && function.origin.as_ref().is_some_and(|o| o.associative.is_some())
}

pub fn called_by(
    caller: &Function,
    program: &Program,
    id: FuncId,
    account: &Account,
) -> Vec<Box<dyn Operator>> {
    let mut operators: Vec<Box<dyn Operator>> = Vec::new();
    for operator in BTreeSet::from_iter(caller.callees()) {
        let function = program.function(operator);
        if let (Some(origin), true) = (&function.origin, operator != id && is_declared(function)) {
            let new = |side| Associative {
                operator,
                name: format!("{}/3", origin.name),
                side,
                calculates: calculates(program, operator),
                account: account.clone(),
            };
            operators.extend([0, 1].map(|side| Box::new(new(side)) as _));
        }
    }
    operators
}

fn calculates(program: &Program, operator: FuncId) -> bool {
    let (mut seen, mut pending) = (BTreeSet::from([operator]), vec![operator]);
    while let Some(function) = pending.pop().map(|id| program.function(id)) {
        if function
            .nodes
            .iter()
            .any(|node| matches!(node, Node::Let { value: Rvalue::Binary(..), .. }))
        {
            return true;
        }
        pending.extend(function.callees().filter(|&callee| seen.insert(callee)));
    }
    false
}

/// Succeeds unless its input has a float, or more parts than are worth looking through.
#[derive(Debug)]
struct IsExact;

impl Routine for IsExact {
    fn call(&self, inputs: &[Value], _: &mut Meter) -> Result<Option<Outputs>> {
        let mut pending = inputs.to_vec();
        for _ in 0..MAX_PARTS {
            match pending.pop() {
                None => return Ok(Some(Outputs::new())),
                Some(Value::Float(_)) => break,
                Some(whole) => pending.extend((0..).map_while(|index| whole.field(index))),
            }
        }
        Ok(None)
    }
}

/// Goes on if the value has no float, and otherwise to `inexact`.
fn require_exact(writer: &mut Builder, value: &Operand, inexact: NodeId) {
    let (other, exact) = (writer.is_integer(value), writer.at);
    writer.at = other;
    let (_, has_float) = writer.call(Callee::Routine(Arc::new(IsExact)), vec![value.clone()], 0);
    writer.join(has_float, inexact);
    writer.goto(exact);
    writer.at = exact;
}

impl Associative {
    fn combine(&self, writer: &mut Builder, earlier: &Operand, later: &Operand) -> Operand {
        let mut args = vec![earlier.clone(), later.clone()];
        args.swap(0, self.side);
        writer.call(self.operator, args, 1).0.remove(0)
    }

    /// Adds the function that takes an operand, the stack and a number, and combines the operand
    /// with one entry for each low 1 bit of the number. It gives the stack with the product on top.
    fn carry(&self, program: &mut Program) -> FuncId {
        let name = format!("{} carry {}", program.function(self.operator).name, self.side);
        if let Some(id) = program.ids().find(|&id| program.function(id).name == name) {
            return id;
        }
        let (id, mut writer) = (reserve(program), Builder::new(name, 3, 1));
        let [operand, stack, number] = [0, 1, 2].map(|index| Operand::from(Var(index)));
        writer.tick();
        let bit = writer.binary(BinaryOp::And, &number, &1.into());
        let done = writer.compare(&bit, Comparison::Eq, 1);
        let (top, empty) = writer.unpack(&stack, Shape::Cons);
        writer.join(empty, done);
        let (product, higher) = (
            self.combine(&mut writer, &top[0], &operand),
            writer.binary(BinaryOp::Shr, &number, &1.into()),
        );
        writer.tail_call(id, vec![product, top[1].clone(), higher]);
        writer.at = done;
        let stack = writer.cons(&operand, &stack);
        writer.put(Node::Return(vec![stack]));
        program.functions[id.index()] = writer.finish();
        id
    }
}

impl Operator for Associative {
    fn applies(&self, node: &Node, position: usize) -> bool {
        node.called() == Some(self.operator) && position == self.side
    }

    fn fails_late(&self) -> bool {
        true
    }

    fn push(&self, site: &mut Site, node: &Node, position: usize, value: &Deferred, into: &[Var]) {
        let ([base, stack, count], now, done) = (value, site.writer.label(), site.writer.label());
        if self.calculates {
            require_exact(&mut site.writer, node.operands()[1 - position], now);
            let checked = site.writer.compare(count, Comparison::Eq, 0);
            require_exact(&mut site.writer, base, now);
            site.writer.goto(checked);
            site.writer.at = checked;
        }
        let args = vec![node.operands()[1 - position].clone(), stack.clone(), count.clone()];
        let (mut stack, _) = site.writer.call(self.carry(site.program), args, 1);
        let count = site.writer.binary(BinaryOp::Add, count, &1.into());
        site.writer.assign(into, &[base.clone(), stack.remove(0), count]);
        site.writer.goto(done);
        site.writer.at = now;
        let result = site.apply_now(self, node, position, value);
        site.writer.assign(into, &plain(result));
        site.writer.goto(done);
        site.writer.at = done;
    }

    fn settle_pending(&self, site: &mut Site, [base, stack, count]: &Deferred) -> Operand {
        let (carry, writer) = (self.carry(site.program), &mut site.writer);
        self.account.write(writer, count);
        let (top, _) = writer.unpack(stack, Shape::Cons);
        let (whole, _) = writer.call(carry, [top, vec![(-1).into()]].concat(), 1);
        let (whole, _) = writer.unpack(&whole[0], Shape::Cons);
        self.combine(writer, base, &whole[0])
    }

    fn describe(&self) -> Vec<String> {
        let name = &self.name;
        vec![
            format!("domain: balanced applications of {name}"),
            "r_0: one operand".into(),
            format!("r_i: {name} of two r_(i-1)"),
        ]
    }
}

/// Refuses a declaration for which a few simple values are a counterexample.
pub fn test_declarations(program: &Program) -> Result<()> {
    for id in program.ids().filter(|&id| is_declared(program.function(id))) {
        let (function, alone) = (program.function(id), Program { entry: id, ..program.clone() });
        let Some(origin) = &function.origin else { continue };
        let (mut meter, mut spent) = (Meter::new(&TEST_LIMITS), false);
        let mut apply = |a: &Value, b: &Value| {
            (!spent).then_some(())?;
            let outputs = rru_ir::interp::run(&alone, &[a.clone(), b.clone()], &mut meter);
            spent = outputs
                .as_ref()
                .is_err_and(|error| matches!(error.kind(), ErrorKind::Memory | ErrorKind::Timeout));
            outputs.ok()??.pop()
        };
        for values in samples(function) {
            let triples = values.iter().flat_map(|a| values.iter().map(move |b| (a, b)));
            for (a, b, c) in triples.flat_map(|(a, b)| values.iter().map(move |c| (a, b, c))) {
                let left = apply(a, b).and_then(|first| apply(&first, c));
                let right = apply(b, c).and_then(|last| apply(a, &last));
                if let Some((left, right)) = left.zip(right).filter(|(left, right)| left != right) {
                    let [a, b, c, left, right] =
                        [a, b, c, &left, &right].map(rru_prolog::syntax::excerpt);
                    let message = format!(
                        "{}/3 is not associative: for {a}, {b} and {c} it gives {left} grouped to the left, and {right} to the right",
                        origin.name
                    );
                    let help = "remove the declaration: regrouping would change the answer";
                    return Err(Error::program(message).at(&origin.associative).with_help(help));
                }
            }
        }
    }
    Ok(())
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

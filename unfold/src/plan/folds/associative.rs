//! Predicates declared associative.
//!
//! Merging n single elements into a growing list is quadratic, and merging them with each other in a
//! balanced tree is a merge sort. The tree is built as a binary counter is: a *stack* has one product
//! of 2^i operands for each bit i of the count, the latest first, and a push carries.
//!
//! That gains nothing unless the accumulator outgrows its operands. So the operator runs at once,
//! until a look at the sizes shows that it does.
//!
//! Arithmetic on floats is never regrouped, whatever is declared. An operand that has a float is
//! applied at once. An operator that visibly makes floats is not deferred at all. And in case one
//! comes of a quotient or a term such as `pi`, the operands are also kept one by one, to be applied
//! in turn if the result has a float.

use super::defer::{Application, Deferred, Operator, Site};
use super::size::{LARGE_WORDS, parts, unless_a_word, words};
use rru_ir::arith::{BinaryOp, Comparison, UnaryOp};
use rru_ir::builder::{Builder, NIL, reserve};
use rru_ir::error::Result;
use rru_ir::meter::Meter;
use rru_ir::program::{
    Callee, FuncId, Function, Node, NodeId, Operand, Outputs, Program, Routine, Rvalue,
};
use rru_ir::report::Fold;
use rru_ir::value::{Atom, Shape, Value};
use std::collections::BTreeSet;
use std::sync::Arc;

/// At least so many applications run at once between two looks at the sizes.
const WAIT: i64 = 256;
/// Deferring starts when the accumulator is large, and so many times the size of an operand.
const LARGE_RATIO: usize = 8;
/// A value with more parts than this is not looked through.
const MAX_PARTS: usize = 1 << 22;
/// With this for a count, a carry goes through the whole stack.
const ALL_ONES: i64 = -1;

struct Associative {
    operator: FuncId,
    name: Atom,
    /// The operand that grows.
    side: usize,
    /// Whether it does arithmetic.
    calculates: bool,
}

pub fn is_declared(function: &Function) -> bool {
    let is_binary = function.inputs == 2 && function.outputs == 1;
    is_binary && function.origin.as_ref().is_some_and(|origin| origin.associative.is_some())
}

/// The declared operators that the recursion `id` calls, each for both of its operands.
pub fn called_by(caller: &Function, program: &Program, id: FuncId) -> Vec<Box<dyn Operator>> {
    let mut operators: Vec<Box<dyn Operator>> = Vec::new();
    for operator in BTreeSet::from_iter(caller.callees()) {
        let function = program.function(operator);
        let Some(origin) = &function.origin else { continue };
        if operator == id || !is_declared(function) {
            continue;
        }
        let nodes = reachable_nodes(program, operator);
        let calculates =
            nodes.iter().any(|node| matches!(node, Node::Let { value: Rvalue::Binary(..), .. }));
        if calculates && nodes.into_iter().any(makes_a_float) {
            continue;
        }
        for side in [0, 1] {
            let name = origin.name.clone();
            operators.push(Box::new(Associative { operator, name, side, calculates }));
        }
    }
    operators
}

fn reachable_nodes(program: &Program, first: FuncId) -> Vec<&Node> {
    let mut seen = BTreeSet::from([first]);
    let mut pending = vec![first];
    let mut nodes = Vec::new();
    while let Some(function) = pending.pop().map(|id| program.function(id)) {
        nodes.extend(function.order().into_iter().map(|id| function.node(id)));
        pending.extend(function.callees().filter(|&callee| seen.insert(callee)));
    }
    nodes
}

/// Whether a node computes a float even from integers.
fn makes_a_float(node: &Node) -> bool {
    let Node::Let { value, .. } = node else { return false };
    let is_float = |operand: &Operand| matches!(operand, Operand::Const(Value::Float(_)));
    node.operands().into_iter().any(is_float)
        || match *value {
            // The operations that give floats come last.
            Rvalue::Unary(op, _) => op as usize >= UnaryOp::Float as usize,
            Rvalue::Binary(op, ..) => op as usize >= BinaryOp::Atan2 as usize,
            _ => false,
        }
}

/// Whether a value has no float, and no more parts than are worth looking through.
fn is_exact(value: &Value) -> bool {
    let mut parts = parts(value);
    let has_float = parts.by_ref().take(MAX_PARTS).any(|part| matches!(part, Value::Float(_)));
    !has_float && parts.next().is_none()
}

/// Succeeds if its input is exact.
#[derive(Debug)]
struct IsExact;

impl Routine for IsExact {
    fn call(&self, inputs: &[Value], _: &mut Meter) -> Result<Option<Outputs>> {
        Ok(is_exact(&inputs[0]).then(Outputs::new))
    }
}

/// Takes the accumulator and an operand. Fails if deferring is to start, and otherwise gives the
/// count with which to wait: long enough to pay for this look.
#[derive(Debug)]
struct Wait {
    needs_exact: bool,
}

impl Routine for Wait {
    fn call(&self, inputs: &[Value], _: &mut Meter) -> Result<Option<Outputs>> {
        let size = words(&inputs[0], MAX_PARTS);
        let has_outgrown = size >= LARGE_WORDS.max(LARGE_RATIO * words(&inputs[1], size));
        if has_outgrown && (!self.needs_exact || inputs.iter().all(is_exact)) {
            return Ok(None);
        }
        let wait = if has_outgrown { WAIT + size as i64 } else { WAIT };
        Ok(Some(Outputs::from_iter([Value::from(-wait)])))
    }
}

/// The function of this name, which is written if the program has none. `body` is given its id.
fn helper(
    program: &mut Program,
    name: String,
    inputs: usize,
    body: impl FnOnce(&mut Builder, FuncId),
) -> FuncId {
    if let Some(id) = program.ids().find(|&id| program.function(id).name == name) {
        return id;
    }
    let id = reserve(program);
    let mut builder = Builder::new(name, inputs, 1);
    builder.tick();
    body(&mut builder, id);
    program.functions[id.index()] = builder.finish();
    id
}

impl Associative {
    fn combine(&self, builder: &mut Builder, earlier: &Operand, later: &Operand) -> Operand {
        let mut args = vec![earlier.clone(), later.clone()];
        args.swap(0, self.side);
        let (mut product, _) = builder.call(self.operator, args, 1);
        product.remove(0)
    }

    /// Goes on if the value may be regrouped, and otherwise to `inexact`.
    fn require_exact(&self, builder: &mut Builder, value: &Operand, inexact: NodeId) {
        if !self.calculates {
            return;
        }
        let other = builder.is_integer(value);
        let exact = builder.at;
        builder.at = other;
        let (_, has_float) =
            builder.call(Callee::Routine(Arc::new(IsExact)), vec![value.clone()], 0);
        builder.join(has_float, inexact);
        builder.goto(exact);
        builder.at = exact;
    }

    /// The function that takes an operand, the stack and a count, and combines the operand with one
    /// entry for each low 1 bit of the count. It gives the stack with the product on top.
    fn carry(&self, program: &mut Program) -> FuncId {
        let name = format!("{} carry {}", program.function(self.operator).name, self.side);
        helper(program, name, 3, |builder, id| {
            let [operand, stack, count] = &builder.inputs()[..] else { unreachable!() };
            let bit = builder.binary(BinaryOp::And, count, &1.into());
            let done = builder.compare(&bit, Comparison::Eq, 1);
            let (top, empty) = builder.unpack(stack, Shape::Cons);
            builder.join(empty, done);
            let product = self.combine(builder, &top[0], operand);
            let higher = builder.binary(BinaryOp::Shr, count, &1.into());
            builder.tail_call(id, vec![product, top[1].clone(), higher]);
            builder.at = done;
            let stack = builder.cons(operand, stack);
            builder.put(Node::Return(vec![stack]));
        })
    }

    /// The function that takes the base and operands, the latest first, and applies them in turn.
    fn in_turn(&self, program: &mut Program) -> FuncId {
        let name = format!("{} in turn {}", program.function(self.operator).name, self.side);
        helper(program, name, 2, |builder, id| {
            let [base, operands] = &builder.inputs()[..] else { unreachable!() };
            let (latest, none) = builder.unpack(operands, Shape::Cons);
            let (before, _) = builder.call(id, vec![base.clone(), latest[1].clone()], 1);
            let result = self.combine(builder, &before[0], &latest[0]);
            builder.put(Node::Return(vec![result]));
            builder.at = none;
            builder.put(Node::Return(vec![base.clone()]));
        })
    }

    /// Ends the route with the operand pushed. The pending list is `[Stack | Operands]`.
    fn defer(&self, site: &mut Site, application: &Application, cell: &[Operand], count: &Operand) {
        let carry = self.carry(site.program);
        let builder = &mut site.builder;
        let operand = application.operand();
        let args = vec![operand.clone(), cell[0].clone(), count.clone()];
        let (stack, _) = builder.call(carry, args, 1);
        let operands = if self.calculates { builder.cons(operand, &cell[1]) } else { NIL };
        let pending = builder.cons(&stack[0], &operands);
        let count = builder.binary(BinaryOp::Add, count, &1.into());
        site.give(application, Deferred { base: application.value.base.clone(), pending, count });
    }
}

impl Operator for Associative {
    fn applies(&self, node: &Node, position: usize) -> bool {
        node.called() == Some(self.operator) && position == self.side
    }

    fn fails_late(&self) -> bool {
        true
    }

    fn push(&self, site: &mut Site, application: &Application) {
        let Deferred { base, pending, count } = &application.value;
        let operand = application.operand();
        let now = site.builder.label();
        let (cell, none_pending) = site.builder.unpack(pending, Shape::Cons);
        self.require_exact(&mut site.builder, operand, now);
        self.defer(site, application, &cell, count);

        let builder = &mut site.builder;
        builder.at = none_pending;
        let word = unless_a_word(builder, base);
        builder.join(word, now);
        let wait = Callee::Routine(Arc::new(Wait { needs_exact: self.calculates }));
        let (mut wait, starts) = builder.call(wait, vec![base.clone(), operand.clone()], 1);
        let result = site.apply_to(application, base.clone());
        site.give(application, Deferred::settled(result, wait.remove(0)));
        site.builder.at = starts;
        self.defer(site, application, &[NIL, NIL], &0.into());

        site.builder.at = now;
        let result = site.apply_now(self, application);
        site.give(application, Deferred::waiting(result, WAIT));
    }

    fn settle_pending(&self, site: &mut Site, value: &Deferred) -> Operand {
        let carry = self.carry(site.program);
        let builder = &mut site.builder;
        let (cell, _) = builder.unpack(&value.pending, Shape::Cons);
        let (top, _) = builder.unpack(&cell[0], Shape::Cons);
        let (stack, _) = builder.call(carry, [top, vec![ALL_ONES.into()]].concat(), 1);
        let (product, _) = builder.unpack(&stack[0], Shape::Cons);
        let regrouped = self.combine(builder, &value.base, &product[0]);
        if !self.calculates {
            return regrouped;
        }

        let settled = builder.vars(1);
        let inexact = builder.label();
        self.require_exact(builder, &regrouped, inexact);
        builder.assign(&settled, &[regrouped]);
        let done = builder.at;
        builder.at = inexact;
        let args = vec![value.base.clone(), cell[1].clone()];
        let (result, _) = builder.call(self.in_turn(site.program), args, 1);
        builder.assign(&settled, &result);
        builder.goto(done);
        builder.at = done;
        settled[0].into()
    }

    fn kind(&self) -> Fold {
        Fold::Declared(self.name.clone())
    }
}

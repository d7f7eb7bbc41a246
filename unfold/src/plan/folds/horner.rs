//! Multiplying and adding into a growing integer, as in a list's product or Horner's rule. While
//! the integer is small each operation runs at once. After that the count is the room for pending
//! operations, in proportion to the integer's size, and they are multiplied out in a balanced tree.

use super::Account;
use super::defer::{Deferred, Operator, Site};
use crate::domain::Chain;
use rru_ir::arith::{BinaryOp, Comparison, UnaryOp};
use rru_ir::builder::NIL;
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::program::{Callee, Node, Operand, Outputs, Routine, Rvalue, Var};
use rru_ir::value::Value;
use std::sync::Arc;

/// An integer is tested against the first of these sizes, which is cheap, and then the second.
const LARGE_BITS: [u64; 2] = [60, 2048];
const BITS_PER_OPERATION: i64 = 4;

/// Each pending operation is two elements: one of these, and the other operand.
const TIMES: i64 = 0;
const PLUS: i64 = 1;
const MINUS: i64 = 2;
const TAKEN_FROM: i64 = 3;

#[derive(Clone, Debug)]
pub struct Horner(pub Account);

fn kind(node: &Node, position: usize) -> Option<i64> {
    let Node::Let { value: Rvalue::Binary(op, ..), .. } = node else { return None };
    match (op, position) {
        (BinaryOp::Mul, _) => Some(TIMES),
        (BinaryOp::Add, _) => Some(PLUS),
        (BinaryOp::Sub, 0) => Some(MINUS),
        (BinaryOp::Sub, _) => Some(TAKEN_FROM),
        _ => None,
    }
}

impl Operator for Horner {
    fn applies(&self, node: &Node, position: usize) -> bool {
        kind(node, position).is_some()
    }

    fn pays(&self, node: &Node) -> bool {
        kind(node, 0) == Some(TIMES)
    }

    fn push(&self, site: &mut Site, node: &Node, position: usize, value: &Deferred, into: &[Var]) {
        let ([base, pending, room], operand, writer) =
            (value, node.operands()[1 - position], &mut site.writer);
        let (now, other, done) =
            (writer.compare(room, Comparison::Gt, 0), writer.is_integer(operand), writer.label());
        writer.join(other, now);
        let longer = writer.cons(operand, pending);
        let longer = writer.cons(&kind(node, position).unwrap_or(TIMES).into(), &longer);
        let room = writer.binary(BinaryOp::Sub, room, &1.into());
        writer.assign(into, &[base.clone(), longer, room]);
        writer.goto(done);

        writer.at = now;
        let (result, writer) = (site.apply_now(self, node, position, value), &mut site.writer);
        if self.pays(node) {
            let small = writer.is_integer(&result);
            for bound in LARGE_BITS.map(Int::power_of_two) {
                let above =
                    writer.compare(&result, Comparison::Lt, Operand::Const(bound.clone().into()));
                let below =
                    writer.compare(&result, Comparison::Gt, Operand::Const((-&bound).into()));
                writer.goto(small);
                writer.join(below, above);
                writer.at = above;
            }
            let size = writer.compute(Rvalue::Unary(UnaryOp::Abs, result.clone()));
            let bits = writer.compute(Rvalue::Unary(UnaryOp::Msb, size));
            let room = writer.binary(BinaryOp::Div, &bits, &BITS_PER_OPERATION.into());
            writer.assign(into, &[result.clone(), NIL, room]);
            writer.goto(done);
            writer.at = small;
        }
        writer.assign(into, &[result, NIL, 0.into()]);
        writer.goto(done);
        writer.at = done;
    }

    fn settle_pending(&self, site: &mut Site, value: &Deferred) -> Operand {
        site.writer
            .call(Callee::Routine(Arc::new(self.clone())), value[..2].to_vec(), 1)
            .0
            .remove(0)
    }

    fn describe(&self) -> Vec<String> {
        [
            "domain: balanced products, once the value is large",
            "r_0: X' = A*X + B",
            "r_i: the composition of two r_(i-1)",
        ]
        .map(String::from)
        .into()
    }
}

/// Takes the base and the pending operations, and gives the value.
impl Routine for Horner {
    fn call(&self, inputs: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        let pending: Vec<&Int> = inputs[1].elements().filter_map(Value::as_int).collect();
        let base = inputs[0].as_int().cloned().unwrap_or_default();
        let (mut chain, mut products) = (Chain::new(vec![base, Int::ONE], meter), 0u64);
        for operation in pending.chunks_exact(2).rev() {
            let (kind, operand) = (operation[0].to_i64(), operation[1].clone());
            products += u64::from(kind == Some(TIMES));
            let (factor, term) = match kind {
                Some(TIMES) => (operand, Int::ZERO),
                Some(PLUS) => (Int::ONE, operand),
                Some(MINUS) => (Int::ONE, -&operand),
                _ => ((-1).into(), operand),
            };
            match factor.to_i64().zip(term.to_i64()) {
                Some((factor, term)) => chain.push_words(&[factor, term, 0, 1]),
                None => chain.push(vec![factor, term, Int::ZERO, Int::ONE]),
            }
        }
        let value = chain.settle()?[0].clone();
        self.0.add(&products.into(), meter);
        Ok(Some([value.into()].into_iter().collect()))
    }
}

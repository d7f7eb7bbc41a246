//! Multiplying and adding into a growing integer, as in a list's product or Horner's rule.
//!
//! Each operation is a map `X' = A*X + B`, and a balanced tree composes many of them in far less time
//! than it takes to apply them in turn to a large X. While X is small, each runs at once. After that
//! the count is the *room* for pending operations, in proportion to the size of X. Only integers are
//! deferred, so no operation can fail or round.

use super::defer::{Application, Deferred, Operator, Site};
use super::size::{WORD_BITS, require_larger};
use crate::domain::Chain;
use rru_ir::arith::{BinaryOp, Comparison, UnaryOp};
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::program::{Callee, Node, Operand, Outputs, Routine, Rvalue};
use rru_ir::report::Fold;
use rru_ir::value::Value;
use std::sync::Arc;

/// An integer is large from this size on. It is first compared with a word, which is cheap.
const LARGE_BITS: u64 = 1 << 14;
/// The operations that run at once after one that gave a small value.
const WAIT: i64 = 64;
/// The bits of the value that make room for one pending operation.
const BITS_PER_OPERATION: i64 = 4;

/// What is done to the value. A pending operation is two elements: one of these, and the operand.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Times,
    Plus,
    Minus,
    TakenFrom,
}

#[derive(Debug)]
pub struct Horner;

impl Kind {
    const ALL: [Kind; 4] = [Kind::Times, Kind::Plus, Kind::Minus, Kind::TakenFrom];

    fn of(node: &Node, position: usize) -> Option<Kind> {
        let Node::Let { value: Rvalue::Binary(op, ..), .. } = node else { return None };
        match op {
            BinaryOp::Mul => Some(Kind::Times),
            BinaryOp::Add => Some(Kind::Plus),
            BinaryOp::Sub if position == 0 => Some(Kind::Minus),
            BinaryOp::Sub => Some(Kind::TakenFrom),
            _ => None,
        }
    }

    /// The factor and the term of its map.
    fn map(self, operand: &Int) -> (Int, Int) {
        match self {
            Kind::Times => (operand.clone(), Int::ZERO),
            Kind::Plus => (Int::ONE, operand.clone()),
            Kind::Minus => (Int::ONE, -operand),
            Kind::TakenFrom => ((-1).into(), operand.clone()),
        }
    }
}

impl Operator for Horner {
    fn applies(&self, node: &Node, position: usize) -> bool {
        Kind::of(node, position).is_some()
    }

    fn pays(&self, node: &Node) -> bool {
        Kind::of(node, 0) == Some(Kind::Times)
    }

    fn push(&self, site: &mut Site, application: &Application) {
        let Deferred { base, pending, count: room } = &application.value;
        let kind = Kind::of(application.node, application.position).expect("it applies");
        let builder = &mut site.builder;
        let now = builder.compare(room, Comparison::Gt, 0);
        let not_integer = builder.is_integer(application.operand());
        builder.join(not_integer, now);
        let pending = builder.cons(application.operand(), pending);
        let pending = builder.cons(&(kind as i64).into(), &pending);
        let count = builder.binary(BinaryOp::Sub, room, &1.into());
        site.give(application, Deferred { base: base.clone(), pending, count });

        site.builder.at = now;
        let result = site.apply_now(self, application);
        if kind == Kind::Times {
            let builder = &mut site.builder;
            let small = builder.is_integer(&result);
            require_larger(builder, &result, WORD_BITS, small);
            require_larger(builder, &result, LARGE_BITS, small);
            let size = builder.compute(Rvalue::Unary(UnaryOp::Abs, result.clone()));
            let bits = builder.compute(Rvalue::Unary(UnaryOp::Msb, size));
            let room = builder.binary(BinaryOp::Div, &bits, &BITS_PER_OPERATION.into());
            site.give(application, Deferred::settled(result.clone(), room));
            site.builder.at = small;
            site.give(application, Deferred::waiting(result, WAIT));
        } else {
            site.give(application, Deferred::settled(result, 0));
        }
    }

    fn settle_pending(&self, site: &mut Site, value: &Deferred) -> Operand {
        let args = vec![value.base.clone(), value.pending.clone()];
        let (mut settled, _) = site.builder.call(Callee::Routine(Arc::new(Horner)), args, 1);
        settled.remove(0)
    }

    fn kind(&self) -> Fold {
        Fold::Products
    }
}

/// Takes the base and the pending operations, and gives the value.
impl Routine for Horner {
    fn call(&self, inputs: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        let pending: Vec<&Int> = inputs[1].elements().filter_map(Value::as_int).collect();
        let mut value = inputs[0].as_int().cloned().unwrap_or_default();
        let mut operations = Vec::new();
        for latest in pending.chunks_exact(2) {
            let kind = Kind::ALL[latest[0].to_u64().unwrap_or(0) as usize];
            if kind == Kind::Times && latest[1].is_zero() {
                // Nothing before this matters.
                value = Int::ZERO;
                break;
            }
            operations.push((kind, latest[1]));
        }
        let mut maps = operations.into_iter().rev().map(|(kind, operand)| kind.map(operand));
        // While the value is zero, the plain run never multiplies the factors out.
        while value.is_zero()
            && let Some((_, term)) = maps.next()
        {
            value = term;
        }
        let mut chain = Chain::new(vec![value, Int::ONE], meter);
        for (factor, term) in maps {
            match factor.to_i64().zip(term.to_i64()) {
                Some((factor, term)) => chain.push_words(&[factor, term, 0, 1]),
                None => chain.push(vec![factor, term, Int::ZERO, Int::ONE]),
            }
        }
        let value = chain.settle()?[0].clone();
        Ok(Some(Outputs::from_iter([value.into()])))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rru_ir::meter::Limits;

    #[test]
    fn settling_gives_what_the_operations_give_in_turn() {
        let limits = Limits { time: None, memory_bytes: 1 << 24 };
        let mut rng = fastrand::Rng::with_seed(1);
        for length in 0..200 {
            let base = Int::from(rng.i64(-1..=1)) * &Int::power_of_two(rng.u64(..200));
            let mut expected = base.clone();
            let mut pending = Vec::new();
            for _ in 0..length {
                let kind = Kind::ALL[rng.usize(..4)];
                let operand = Int::from(rng.i64(-20..20)) * &Int::power_of_two(rng.u64(..70));
                expected = match kind {
                    Kind::Times => &expected * &operand,
                    Kind::Plus => &expected + &operand,
                    Kind::Minus => &expected - &operand,
                    Kind::TakenFrom => &operand - &expected,
                };
                pending.splice(..0, [Value::from(kind as i64), operand.into()]);
            }
            let inputs = [base.into(), Value::list(pending)];
            let settled = Horner.call(&inputs, &mut Meter::new(&limits)).unwrap().unwrap();
            assert_eq!(settled[0], expected.into());
        }
    }
}

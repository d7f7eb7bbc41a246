//! Finds the variables that a step treats as bits, and how wide each must be.

use super::circuit::{Circuit, Row};
use super::{MAX_BITS, Register};
use crate::step::{PolynomialReader, Range, Trace};
use crate::sym::{Expr, Id};
use rru_ir::arith::{BinaryOp, UnaryOp};
use rru_ir::int::Int;
use std::collections::BTreeSet;

const MAX_WORDS: usize = 64;
const MAX_WIDENINGS: usize = 80;

/// The variables that feed back through an operation on bits.
pub fn seeds(trace: &Trace) -> BTreeSet<usize> {
    let graph = &trace.graph;
    let is_power_of_two = |id| graph.as_int(id).is_some_and(|int| int.exact_log2().is_some());
    let is_on_bits = |id: Id| match graph[id] {
        Expr::Binary(BinaryOp::Div, _, divisor) => is_power_of_two(divisor),
        Expr::Binary(op, ..) => {
            matches!(op, BinaryOp::Xor | BinaryOp::Or | BinaryOp::And | BinaryOp::Shr)
        }
        ref other => matches!(other, Expr::Unary(UnaryOp::Popcount, _)),
    };
    if !(0..graph.size() as u32).map(Id).any(is_on_bits) {
        return BTreeSet::new();
    }
    let feeds_back_on_bits = |group: &Vec<usize>| {
        let reads_group = graph.readers(group);
        let next: Vec<Id> = group.iter().map(|&var| trace.next[var]).collect();
        graph.reachable(&next).into_iter().any(|id| reads_group[id.index()] && is_on_bits(id))
    };
    trace.feedback().into_iter().filter(feeds_back_on_bits).flatten().collect()
}

/// The seeds and all that they read, on the route that the tests on other variables take.
pub fn with_what_they_read(
    mut vars: BTreeSet<usize>,
    reader: &mut PolynomialReader,
) -> Option<BTreeSet<usize>> {
    let Trace { graph, next, .. } = reader.trace;
    let mut fed = Vec::from_iter(vars.iter().copied());
    let is_fed = loop {
        let is_fed = graph.readers(&fed);
        let before = fed.len();
        fed = (0..next.len()).filter(|v| vars.contains(v) || is_fed[next[*v].index()]).collect();
        if fed.len() == before {
            break is_fed;
        }
    };
    // What feeds back on bits has no other domain to go to.
    vars.extend(reader.trace.feedback().into_iter().flatten().filter(|var| fed.contains(var)));
    let mut seen = BTreeSet::new();
    let mut pending = Vec::from_iter(vars.iter().map(|&var| next[var]));
    while let Some(id) = pending.pop() {
        match graph[id] {
            _ if !seen.insert(id) => {}
            Expr::Var { index, .. } => pending.extend(vars.insert(index).then_some(next[index])),
            Expr::Select(test, yes, no) if !is_fed[test.index()] => {
                pending.push(if reader.assume(test).ok()? { yes } else { no })
            }
            Expr::Decide(test, yes, no) if !is_fed[test.index()] => {
                pending.push(if reader.assume_test(test).ok()? { yes } else { no })
            }
            ref other => pending.extend(other.children()),
        }
    }
    Some(vars)
}

impl Register {
    /// As wide as the variable's value and its mask, if it is a natural number.
    pub fn of(var: usize, trace: &Trace) -> Option<Register> {
        let int =
            trace.start[var].as_int().filter(|int| trace.integers[var] && !int.is_negative())?;
        let width = (int.bits() as usize).max(mask_width(trace, trace.next[var])).max(1);
        Some(Register { var, width })
    }

    /// What a ladder must assume of it.
    pub fn bound(&self) -> (usize, Range) {
        (self.var, Range::between(0, Int::power_of_two(self.width as u64) - &Int::ONE))
    }
}

/// The width of the mask that an expression ends in.
fn mask_width(trace: &Trace, id: Id) -> usize {
    let width = |id: Id| match trace.graph[id] {
        Expr::Binary(BinaryOp::Mod, _, modulus) => trace.graph.as_int(modulus)?.exact_log2(),
        _ => None,
    };
    trace.graph.alternatives(id).into_iter().filter_map(width).min().unwrap_or(0) as usize
}

fn widest_constant(trace: &Trace) -> usize {
    let constants = (0..trace.graph.size() as u32).filter_map(|id| trace.graph.as_int(Id(id)));
    constants.map(Int::bits).max().unwrap_or(0) as usize
}

/// Widens the registers, from the current values, until a cycle keeps within them. Gives them with
/// a row for each of their bits, if every bit is affine and the trace's guards hold for all values.
pub fn widen(
    vars: &BTreeSet<usize>,
    reader: &mut PolynomialReader,
) -> Option<(Vec<Register>, Vec<Row>)> {
    let trace = reader.trace;
    let registers = vars.iter().map(|&var| Register::of(var, trace));
    let mut registers: Vec<Register> = registers.collect::<Option<_>>()?;
    let widest = registers.iter().map(|register| register.width).max()?.max(widest_constant(trace));
    for _ in 0..MAX_WIDENINGS {
        let words: usize = registers.iter().map(|register| register.width.div_ceil(64)).sum();
        let bits: usize = registers.iter().map(|register| register.width).sum();
        // A register that outgrows every mask and constant has nothing to stop it.
        let is_unbounded = registers.iter().any(|register| register.width > 2 * widest);
        if is_unbounded || words > MAX_WORDS || bits > MAX_BITS {
            return None;
        }
        let mut circuit = Circuit::new(reader, &registers);
        let next = registers.iter().map(|register| circuit.natural(trace.next[register.var]));
        let mut next: Vec<Vec<Row>> = next.collect::<Option<_>>()?;
        if registers.iter().zip(&next).all(|(register, rows)| rows.len() <= register.width) {
            if !trace.guards.iter().all(|&guard| circuit.always(guard)) {
                return None;
            }
            for (register, rows) in registers.iter().zip(&mut next) {
                rows.resize(register.width, Int::ZERO);
            }
            return Some((registers, next.concat()));
        }
        for (register, rows) in registers.iter_mut().zip(next) {
            register.width = register.width.max(rows.len());
        }
    }
    None
}

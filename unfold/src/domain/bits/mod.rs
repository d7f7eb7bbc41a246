//! Steps that are affine over GF(2): xor, shifts, masks, disjoint or, and a branch on one bit. A
//! rung is a matrix of bits, kept as a table for each four bits of the state.

mod circuit;
mod matrix;

use super::{Block, Climb, Fusion, Move};
use crate::ladder::{Knowledge, Range, Snag, Table, Trace, View, Viewed};
use crate::sym::{Expr, Id, Obstacle};
use circuit::{Circuit, Row};
use matrix::{BitMatrix, Words};
use rru_ir::arith::{BinaryOp, UnaryOp};
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::report::Cause;
use std::collections::BTreeSet;

const MAX_BITS: usize = 2048;
const MAX_WORDS: usize = 64;
const MAX_FUSED_WORDS: usize = 2;
const MAX_WIDENINGS: usize = 80;
/// The output bits of a rung that an explanation shows.
const SHOWN_BITS: usize = 2;
const SHOWN_TERMS: usize = 6;

/// A variable that is a natural number of at most so many bits.
#[derive(Clone, Copy)]
struct Register {
    var: usize,
    width: usize,
}

pub struct BitBlock {
    /// Each starts a new word of the state.
    registers: Vec<Register>,
    first: BitMatrix,
    table: Table<BitMatrix>,
}

/// The block for the variables that feed back through operations on bits, if there are any. It
/// also proves the trace's guards. The snag asks for the values of invariants, such as a polynomial.
pub fn bits(view: &mut View) -> Viewed<Option<BitBlock>> {
    let trace = view.trace;
    let Some(vars) = registers(seeds(trace), view) else { return Ok(None) };
    let (block, invariants) =
        (BitBlock::new(&vars, view), vars.iter().filter(|&&var| trace.is_invariant(var)));
    match (block, BTreeSet::from_iter(invariants.copied())) {
        (None, vars) if !vars.is_empty() => {
            Err(Snag { vars, ..Obstacle::of(Cause::TooLarge).into() })
        }
        (block, _) => Ok(block),
    }
}

fn seeds(trace: &Trace) -> BTreeSet<usize> {
    let graph = &trace.graph;
    let is_power_of_two = |id| graph.as_int(id).is_some_and(|int| int.exact_log2().is_some());
    let on_bits = |members: &Vec<usize>| {
        let (feeding, next) = (graph.readers(members), members.iter().map(|&var| trace.next[var]));
        graph.reachable(&next.collect::<Vec<_>>()).into_iter().any(|id| {
            feeding[id.index()]
                && match graph[id] {
                    Expr::Binary(BinaryOp::Div, _, divisor) => is_power_of_two(divisor),
                    Expr::Binary(op, ..) => {
                        matches!(op, BinaryOp::Xor | BinaryOp::Or | BinaryOp::And | BinaryOp::Shr)
                    }
                    ref other => matches!(other, Expr::Unary(UnaryOp::Popcount, _)),
                }
        })
    };
    trace.feedback().into_iter().filter(on_bits).flatten().collect()
}

/// The seeds and all that they read, on the route that the tests on other variables take.
fn registers(mut vars: BTreeSet<usize>, view: &mut View) -> Option<BTreeSet<usize>> {
    let Trace { graph, next, .. } = view.trace;
    let mut fed = Vec::from_iter(vars.iter().copied());
    let irregular = loop {
        let (readers, before) = (graph.readers(&fed), fed.len());
        fed = (0..next.len())
            .filter(|&var| vars.contains(&var) || readers[next[var].index()])
            .collect();
        if fed.len() == before {
            break readers;
        }
    };
    // What feeds back on bits has no other domain to go to.
    vars.extend(view.trace.feedback().into_iter().flatten().filter(|var| fed.contains(var)));
    let (mut seen, mut pending) =
        (BTreeSet::new(), Vec::from_iter(vars.iter().map(|&var| next[var])));
    while let Some(id) = pending.pop() {
        match graph[id] {
            _ if !seen.insert(id) => {}
            Expr::Var { index, .. } => pending.extend(vars.insert(index).then_some(next[index])),
            Expr::Select(test, yes, no) if !irregular[test.index()] => {
                pending.push(if view.resolve(test).ok()? { yes } else { no })
            }
            Expr::Decide(test, yes, no) if !irregular[test.index()] => {
                pending.push(if view.settle(test).ok()? { yes } else { no })
            }
            ref other => pending.extend(other.children()),
        }
    }
    (!vars.is_empty()).then_some(vars)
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

impl BitBlock {
    /// Widens the registers, from the current values, until a cycle keeps within them.
    fn new(vars: &BTreeSet<usize>, view: &mut View) -> Option<BitBlock> {
        let trace = view.trace;
        let register = |&var: &usize| {
            let int = trace.start[var]
                .as_int()
                .filter(|int| trace.integers[var] && !int.is_negative())?;
            Some(Register {
                var,
                width: (int.bits() as usize).max(mask_width(trace, trace.next[var])).max(1),
            })
        };
        let mut registers: Vec<Register> = vars.iter().map(register).collect::<Option<_>>()?;
        let widest =
            registers.iter().map(|register| register.width).max()?.max(widest_constant(trace));
        for _ in 0..MAX_WIDENINGS {
            let words: usize = registers.iter().map(|register| register.width.div_ceil(64)).sum();
            let bits: usize = registers.iter().map(|register| register.width).sum();
            // A register that outgrows every mask and constant has nothing to stop it.
            let is_held = registers.iter().all(|register| register.width <= 2 * widest);
            (is_held && words <= MAX_WORDS && bits <= MAX_BITS).then_some(())?;
            let mut circuit = Circuit::new(view, &registers);
            let next = registers.iter().map(|register| circuit.natural(trace.next[register.var]));
            let next: Vec<Vec<Row>> = next.collect::<Option<_>>()?;
            if registers.iter().zip(&next).all(|(register, rows)| rows.len() <= register.width) {
                trace.guards.iter().all(|&guard| circuit.always(guard)).then_some(())?;
                let first = BitMatrix::of_rows(&registers, &next);
                return Some(BitBlock { registers, first, table: Table::default() });
            }
            registers.iter_mut().zip(next).for_each(|(r, rows)| r.width = r.width.max(rows.len()));
        }
        None
    }

    pub fn bounds(&self) -> Vec<(usize, Range)> {
        let range = |width: usize| Range::between(0, Int::power_of_two(width as u64) - &Int::ONE);
        self.registers.iter().map(|register| (register.var, range(register.width))).collect()
    }

    fn after(&self, last: Option<&BitMatrix>) -> Result<BitMatrix> {
        Ok(last.map_or_else(|| self.first.clone(), BitMatrix::doubled))
    }

    /// The name of each bit of the state, with its position.
    fn bit_names(&self, names: &[String]) -> Vec<(usize, String)> {
        let (mut all, mut start) = (Vec::new(), 0);
        for Register { var, width } in &self.registers {
            all.extend((0..*width).map(|bit| (start + bit, format!("{}[{bit}]", names[*var]))));
            start += width.next_multiple_of(64);
        }
        all
    }
}

impl Block for BitBlock {
    fn gives(&self) -> Vec<(usize, Knowledge)> {
        self.registers.iter().map(|register| (register.var, Int::ZERO)).collect()
    }

    fn advance(&self, from: &[Int], cycles: &Int, into: &mut [Int], climb: &Climb) -> Result<()> {
        let mut state = Words::new();
        for Register { var, width } in &self.registers {
            let end = state.len() + width.div_ceil(64);
            state.extend(from[*var].limbs());
            state.resize(end, 0);
        }
        self.prepare(cycles, climb)?;
        let apply = |rung: &BitMatrix| {
            rung.apply(&mut state);
            Ok(())
        };
        self.table.apply(cycles, climb, |last| self.after(last), apply)?;
        let mut rest = &state[..];
        for Register { var, width } in &self.registers {
            let (own, others) = rest.split_at(width.div_ceil(64));
            (into[*var], rest) = (Int::from_limbs(false, own), others);
        }
        Ok(())
    }

    fn fuse(&self, fusion: &mut Fusion, _: &Meter) -> Option<()> {
        let register = |&Register { var, width }: &Register| {
            (width <= 64).then(|| (var, width.div_ceil(4) as u8))
        };
        let registers = self
            .registers
            .iter()
            .map(register)
            .collect::<Option<Vec<_>>>()
            .filter(|all| all.len() <= MAX_FUSED_WORDS)?;
        let rungs: Vec<Vec<u64>> = self.table.rungs().take(64).map(BitMatrix::words).collect();
        fusion.most = fusion.most.min(u64::MAX.checked_shr(64 - rungs.len() as u32)?);
        fusion.moves.push(Move::Bits { registers, rungs });
        Some(())
    }

    fn prepare(&self, cycles: &Int, climb: &Climb) -> Result<()> {
        self.table.grow(
            climb.registry.levels(cycles),
            climb,
            |last| self.after(last),
            |_, _| Ok(()),
        )
    }

    fn domain(&self) -> String {
        let bits: usize = self.registers.iter().map(|register| register.width).sum();
        format!("affine maps over GF(2), on {bits} bits")
    }

    fn show(&self, level: u64, names: &[String], _: &Climb) -> Result<Vec<String>> {
        let rung = (0..level).fold(self.first.clone(), |rung, _| rung.doubled());
        let bits = self.bit_names(names);
        let update = |(output, name): &(usize, String)| {
            let read = bits.iter().filter(|(input, _)| rung.entry(*output, Some(*input)));
            let mut terms: Vec<&str> = read.map(|(_, name)| &name[..]).collect();
            if terms.len() > SHOWN_TERMS {
                terms.splice(SHOWN_TERMS.., ["..."]);
            }
            terms.extend(rung.entry(*output, None).then_some("1"));
            format!("{name}' = {}", if terms.is_empty() { "0".into() } else { terms.join(" xor ") })
        };
        Ok(bits.iter().take(SHOWN_BITS).map(update).chain(["...".into()]).collect())
    }
}

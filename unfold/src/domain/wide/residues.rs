//! A wide state of residues whose step is affine, as in a lagged Fibonacci generator.
//!
//! The step is kept as a list of sums, each of which may read earlier ones. Running totals over
//! 1,000 cells are then 1,000 sums of two terms, where their matrix has half a million entries.

use super::lines::{Cells, Lines, Place, run, window};
use super::{LinearStep, WideBlock};
use crate::algebra::Modulus;
use crate::budget;
use crate::domain::{Claims, Domain, Precision};
use crate::step::{PolynomialReader, Reading};
use crate::sym::{Expr, Id};
use fastrand::Rng;
use rru_ir::arith::BinaryOp;
use rru_ir::error::Result;
use rru_ir::graph::components;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};

/// Up to so many variables, matrices are kept as rungs.
const MAX_NARROW: usize = 32;
/// A guess that predicts so many terms in a row is worth putting to the proof.
const CONVINCING_TERMS: usize = 32;

pub struct WideResidues;

#[derive(Clone, Copy)]
enum Term {
    Cell(Place),
    /// An earlier sum.
    Sum(usize),
}

struct ResidueStep {
    modulus: Modulus,
    /// Each term with its coefficient.
    sums: Vec<Vec<(u64, Term)>>,
    /// For each line of variables, the sum that is its head.
    heads: Vec<usize>,
    dimension: usize,
    /// The characteristic polynomial, where the lines show it.
    known: Option<Vec<u64>>,
}

/// The parts of a step that some variables read, each as multiples of other parts.
#[derive(Default)]
struct Parts {
    /// Variables and constants have no entry.
    operands: FxHashMap<Id, Vec<(u64, Id)>>,
    /// For each variable that is read, its next value on the route.
    next: BTreeMap<usize, Id>,
}

impl Domain for WideResidues {
    fn claim(&self, claims: &mut Claims) -> Reading<()> {
        if claims.trace.next.len() <= MAX_NARROW {
            return Ok(());
        }
        let mut by_modulus = BTreeMap::<Int, Vec<usize>>::new();
        for group in claims.unclaimed()? {
            let reader = &mut claims.reader;
            if let Some(modulus) = group.iter().find_map(|&var| modulus_of(var, reader)) {
                by_modulus.entry(modulus).or_default().extend(group);
            }
        }
        for (modulus, roots) in by_modulus.into_iter().rev() {
            if let Some(block) = block(&roots, &modulus, claims) {
                claims.add(Box::new(block));
                claims.answer_for(roots);
            }
        }
        Ok(())
    }
}

/// The positive constant that a variable's next value is reduced by.
fn modulus_of(var: usize, reader: &mut PolynomialReader) -> Option<Int> {
    let graph = &reader.trace.graph;
    match graph[reader.selected(reader.trace.next[var]).ok()?] {
        Expr::Binary(BinaryOp::Mod, _, by) => {
            graph.as_int(by).filter(|by| by.signum() > 0).cloned()
        }
        _ => None,
    }
}

fn block(roots: &[usize], int: &Int, claims: &mut Claims) -> Option<WideBlock<ResidueStep>> {
    let trace = claims.trace;
    let modulus = Modulus::new(int)?;
    let parts = Parts::read(roots, modulus, &mut claims.reader)?;
    let vars: Vec<usize> = parts.next.keys().copied().collect();
    let source = |var: usize| trace.graph.as_var(parts.next[&var]);
    let moving = vars.iter().copied().filter(|&var| source(var) != Some(var));
    if moving.clone().count() <= MAX_NARROW {
        return None;
    }
    let lines = Lines::new(&vars, source);
    let step = ResidueStep::new(&parts, &lines, modulus, &claims.reader)?;
    if step.known.is_none() && !modulus.seems_prime() {
        return None;
    }

    // A line whose head is reduced holds reduced values, once its first ones have passed through.
    let heads = lines.heads().map(|head| modulus_of(head, &mut claims.reader));
    let is_reduced: Vec<bool> = heads.map(|own| own.as_ref() == Some(int)).collect();
    let precision = |var: usize| match is_reduced[lines.place(var).line] {
        true => Some((var, Precision::Exact)),
        false => (claims.precision[var] == Precision::Unknown)
            .then(|| (var, Precision::Modulo(int.clone()))),
    };
    let gives = moving.filter_map(precision).collect();
    let longest = lines.vars.iter().map(Vec::len).max().unwrap_or(0);
    Some(WideBlock::new(step, lines, gives, longest))
}

impl Parts {
    /// `None` unless all that the variables read is affine under the modulus.
    fn read(roots: &[usize], modulus: Modulus, reader: &mut PolynomialReader) -> Option<Parts> {
        let trace = reader.trace;
        let graph = &trace.graph;
        let mut parts = Parts::default();
        let mut vars = roots.to_vec();
        while let Some(var) = vars.pop() {
            if parts.next.contains_key(&var) {
                continue;
            } else if !trace.integers[var] {
                return None;
            }
            let next = reader.selected(trace.next[var]).ok()?;
            parts.next.insert(var, next);
            let mut pending = vec![next];
            while let Some(id) = pending.pop() {
                budget::spend(1)?;
                let mut operands = match graph[id] {
                    _ if parts.operands.contains_key(&id) || graph.as_int(id).is_some() => continue,
                    Expr::Var { index, .. } => {
                        vars.push(index);
                        continue;
                    }
                    Expr::Binary(BinaryOp::Add, a, b) => vec![(1, a), (1, b)],
                    Expr::Binary(BinaryOp::Sub, a, b) => vec![(1, a), (modulus.negated(1), b)],
                    Expr::Binary(BinaryOp::Mul, a, b) => {
                        vec![(modulus.residue(graph.as_int(b)?), a)]
                    }
                    Expr::Binary(BinaryOp::Mod, a, b) if modulus.residue(graph.as_int(b)?) == 0 => {
                        vec![(1, a)]
                    }
                    _ => return None,
                };
                for (_, operand) in &mut operands {
                    *operand = reader.selected(*operand).ok()?;
                    pending.push(*operand);
                }
                parts.operands.insert(id, operands);
            }
        }
        Some(parts)
    }
}

impl ResidueStep {
    /// A part that is read once becomes terms of its reader's sum. The others are sums of their own.
    fn new(
        parts: &Parts,
        lines: &Lines,
        modulus: Modulus,
        reader: &PolynomialReader,
    ) -> Option<ResidueStep> {
        let graph = &reader.trace.graph;
        let mut own: BTreeSet<Id> = lines.heads().map(|head| parts.next[&head]).collect();
        let mut read = BTreeSet::new();
        for &(_, id) in parts.operands.values().flatten() {
            if parts.operands.contains_key(&id) && !read.insert(id) {
                own.insert(id);
            }
        }
        // Operands have lower ids, so each sum comes after those that it reads.
        let positions: FxHashMap<Id, usize> = own.iter().copied().zip(0..).collect();
        let sum = |&root: &Id| {
            let mut terms = Vec::new();
            let mut pending = vec![(1, root)];
            while let Some((factor, id)) = pending.pop() {
                let times = |other: u64| modulus.dot([(factor, other)].into_iter());
                if let Some(var) = graph.as_var(id) {
                    terms.push((factor, Term::Cell(lines.place(var))));
                } else if let Some(int) = graph.as_int(id) {
                    terms.push((times(modulus.residue(int)), Term::Cell(lines.one())));
                } else if let Some(&position) = positions.get(&id).filter(|_| id != root) {
                    terms.push((factor, Term::Sum(position)));
                } else {
                    pending.extend(parts.operands[&id].iter().map(|&(by, id)| (times(by), id)));
                }
            }
            terms
        };
        let mut step = ResidueStep {
            modulus,
            sums: own.iter().map(sum).collect(),
            heads: lines.heads().map(|head| positions[&parts.next[&head]]).collect(),
            dimension: parts.next.len() + 1,
            known: None,
        };
        budget::spend_time((step.heads.len() * step.sums.len()) as u64 / 8)?;
        step.known = step.characteristic(lines);
        Some(step)
    }

    /// The coefficient of each cell in a line's head, found by going back through the sums.
    fn coefficients(&self, line: usize) -> Vec<(Place, u64)> {
        let mut weights = vec![0; self.heads[line] + 1];
        weights[self.heads[line]] = 1;
        let mut cells = Vec::new();
        while let Some(weight) = weights.pop() {
            let weight = self.modulus.reduce(weight);
            for &(factor, term) in self.sums[weights.len()].iter().filter(|_| weight != 0) {
                match term {
                    Term::Sum(at) => {
                        weights[at] = self.modulus.add_product(weights[at], weight, factor)
                    }
                    Term::Cell(place) => {
                        cells.push((place, self.modulus.dot([(weight, factor)].into_iter())))
                    }
                }
            }
        }
        cells
    }

    /// If no two lines feed each other, the step's matrix is triangular in blocks, and each block
    /// is the companion matrix of one line's own recurrence. That holds under any modulus.
    fn characteristic(&self, lines: &Lines) -> Option<Vec<u64>> {
        let modulus = self.modulus;
        // The constant's own recurrence is x - 1.
        let mut product = vec![modulus.negated(1), 1];
        let mut reads = Vec::new();
        for (line, vars) in lines.vars.iter().enumerate() {
            let mut own = vec![0; vars.len()];
            let mut others = Vec::new();
            for (place, coefficient) in self.coefficients(line) {
                if place.line == line {
                    let entry = &mut own[vars.len() - 1 - place.delay];
                    *entry = modulus
                        .reduce(u128::from(*entry) + u128::from(modulus.negated(coefficient)));
                } else {
                    others.push(place.line);
                }
            }
            own.push(1);
            product = modulus.times(&product, &own);
            reads.push(others);
        }
        reads.push(Vec::new());
        components(&reads).iter().all(|lines| lines.len() == 1).then_some(product)
    }

    /// Gives a function that appends the new heads to a buffer.
    fn heads(&self) -> impl FnMut(&Cells, &mut Vec<u64>) {
        let mut values = Vec::new();
        move |history, heads| {
            values.clear();
            for sum in &self.sums {
                let pair = |&(factor, term): &(u64, Term)| match term {
                    Term::Cell(place) => (factor, place.read(history)),
                    Term::Sum(position) => (factor, values[position]),
                };
                values.push(self.modulus.dot(sum.iter().map(pair)));
            }
            heads.extend(self.heads.iter().map(|&position| values[position]));
        }
    }
}

impl LinearStep for ResidueStep {
    type Poly = Vec<u64>;

    fn modulus(&self) -> Int {
        self.modulus.int()
    }

    fn dimension(&self) -> usize {
        self.dimension
    }

    fn word(&self, value: &Int) -> u64 {
        self.modulus.residue(value)
    }

    fn first_guess(&self) -> Vec<u64> {
        self.known.clone().unwrap_or(vec![1])
    }

    fn guess(&self, state: &Cells, rng: &mut Rng, meter: &Meter) -> Result<Vec<u64>> {
        // Every value of a line comes to be its oldest, so that is the one to watch.
        let weights: Vec<u64> = state.iter().map(|_| self.modulus.reduce(rng.u128(..))).collect();
        let mut terms = Vec::new();
        let note = |_, history: &Cells| {
            let oldest = history.iter().zip(state).map(|(line, own)| window(line, own.len())[0]);
            terms.push(self.modulus.dot(oldest.zip(weights.iter().copied())));
        };
        run(state, 2 * self.dimension, meter, self.heads(), note)?;
        let longest = state.iter().map(Vec::len).max().unwrap_or(0);
        self.modulus.fitting(&terms, longest + CONVINCING_TERMS, meter)
    }

    fn degree(poly: &Vec<u64>) -> usize {
        poly.len() - 1
    }

    fn times(&self, a: &Vec<u64>, b: &Vec<u64>) -> Vec<u64> {
        self.modulus.times(a, b)
    }

    fn power_of_x(&self, modulo: &Vec<u64>, exponent: &Int, meter: &Meter) -> Result<Vec<u64>> {
        self.modulus.power_of_x(modulo, exponent, meter)
    }

    fn evaluate(&self, poly: &Vec<u64>, state: &Cells, meter: &Meter) -> Result<Cells> {
        let modulus = self.modulus;
        let mut sums: Vec<Vec<u128>> = state.iter().map(|line| vec![0; line.len()]).collect();
        let add = |index: usize, history: &Cells| {
            for (sums, line) in sums.iter_mut().zip(history).filter(|_| poly[index] != 0) {
                let words = window(line, sums.len());
                for (sum, &word) in sums.iter_mut().zip(words) {
                    *sum = modulus.add_product(*sum, poly[index], word);
                }
            }
        };
        run(state, poly.len(), meter, self.heads(), add)?;
        let reduced = |sums: Vec<u128>| sums.into_iter().map(|sum| modulus.reduce(sum)).collect();
        Ok(sums.into_iter().map(reduced).collect())
    }

    fn nanos(&self, bits: u64) -> u64 {
        let dimension = self.dimension as u64;
        let step: usize = self.sums.iter().map(|sum| 8 + 2 * sum.len()).sum();
        4 * dimension * (step as u64 + dimension) + 20 * bits * dimension * dimension.isqrt()
    }
}

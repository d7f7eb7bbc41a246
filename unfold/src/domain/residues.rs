//! Variables that feed back through a modulus, and are polynomials below it.
//!
//! `X' = (5*X + N) mod 7` is linear in X and N modulo 7, so its rungs are matrices of residues. They
//! give X exactly, because it is reduced, and N only modulo 7: another domain follows N itself.

use super::linear::Linear;
use super::{Block, Claims, Domain, Precision, Rungs};
use crate::step::{PolynomialReader, Reading, System};
use crate::sym::{Expr, Id};
use rru_ir::arith::BinaryOp;
use rru_ir::int::Int;
use rru_ir::report::{Cause, Method};
use std::collections::BTreeSet;

pub struct Residues;

struct ResidueBlock {
    linear: Linear,
    precision: Vec<Precision>,
}

impl Domain for Residues {
    fn claim(&self, claims: &mut Claims) -> Reading<()> {
        let mut followed = BTreeSet::new();
        // A group comes before those that it reads, so one block often follows several.
        for group in claims.unclaimed()?.into_iter().rev() {
            if group.iter().all(|&var| claims.precision[var] == Precision::Exact) {
                continue;
            }
            let Some(modulus) = modulus_of(&group, &mut claims.reader)? else { continue };
            if followed.contains(&(group[0], modulus.clone())) {
                claims.answer_for(group);
                continue;
            }
            let system = System::of(group.clone(), Some(modulus.clone()), &mut claims.reader)?;
            if let Some(open) = system.open(claims.trace) {
                return Err(open.rejection);
            }
            let block = ResidueBlock::new(&system, &modulus, claims)?;
            claims.add(Box::new(block));
            claims.answer_for(group);
            followed.extend(system.vars.iter().map(|&var| (var, modulus.clone())));
            claims.systems.push(system);
        }
        Ok(())
    }
}

/// The outermost constant that a group's feedback is reduced by, unless it is polynomial as it is.
fn modulus_of(group: &[usize], reader: &mut PolynomialReader) -> Reading<Option<Int>> {
    let trace = reader.trace;
    if group.iter().all(|&var| reader.is_polynomial(trace.next[var])) {
        return Ok(None);
    }
    let feeds_back = trace.graph.readers(group);
    let parts = reader.parts(group.iter().map(|&var| trace.next[var]))?;
    let modulus = parts.into_iter().find_map(|id| match trace.graph[id] {
        Expr::Binary(BinaryOp::Mod, a, b) if feeds_back[a.index()] => reader.constant(b),
        _ => None,
    });
    Ok(modulus.map(|modulus| modulus.abs()).filter(|modulus| *modulus > Int::ONE))
}

/// If an expression is reduced by the modulus, the least value that it may have.
fn least_residue(id: Id, modulus: &Int, reader: &mut PolynomialReader) -> Option<Int> {
    let (residue, offset) = reader.trace.graph.split_offset(id);
    let Expr::Binary(BinaryOp::Mod, _, own) = reader.trace.graph[residue] else { return None };
    let own = reader.constant(own).filter(|own| own.abs() == *modulus)?;
    Some(if own.is_negative() { own + &Int::ONE + &offset } else { offset })
}

impl ResidueBlock {
    fn new(system: &System, modulus: &Int, claims: &mut Claims) -> Reading<ResidueBlock> {
        let trace = claims.trace;
        let mut outputs = Vec::new();
        let mut precision = Vec::new();
        for &var in &system.vars {
            let next = claims.reader.selected(trace.next[var])?;
            let changes = trace.graph.as_var(next) != Some(var);
            if let Some(least) = least_residue(next, modulus, &mut claims.reader) {
                outputs.push((var, least));
                precision.push(Precision::Exact);
            } else if changes && claims.precision[var] == Precision::Unknown {
                outputs.push((var, Int::ZERO));
                precision.push(Precision::Modulo(modulus.clone()));
            }
        }
        let linear = Linear::new(system, outputs).ok_or(Cause::TooLarge)?;
        Ok(ResidueBlock { linear, precision })
    }
}

impl Block for ResidueBlock {
    fn gives(&self) -> Vec<(usize, Precision)> {
        let vars = self.linear.outputs.iter().map(|output| output.0);
        vars.zip(self.precision.iter().cloned()).collect()
    }

    fn rungs(&self) -> Option<&dyn Rungs> {
        Some(&self.linear)
    }

    fn method(&self, _: bool) -> Method {
        Method::Polynomials { modulus: self.linear.modulus().cloned() }
    }
}

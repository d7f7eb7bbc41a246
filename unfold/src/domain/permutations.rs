//! Variables that only pass their values round: `A' = B, B' = C, C' = A`. The values may be atoms or
//! terms, since nothing looks at them.
//!
//! After k cycles each variable of a ring of length L holds what was k mod L places along. So a
//! permutation costs one division a ring however long its order is, where rungs would move every
//! value once for each bit of k.

use super::{Block, Claims, Domain, Precision, Shortcut, Taken};
use crate::step::Reading;
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::report::Method;

/// Up to so many integers are left to the polynomial domains, whose ladders can be fused.
const MAX_LEFT: usize = 16;

pub struct Permutations;

/// In each ring, a variable takes the value of the one after it.
struct Rings(Vec<Vec<usize>>);

impl Domain for Permutations {
    fn claim(&self, claims: &mut Claims) -> Reading<()> {
        let mut rings = Vec::new();
        for group in claims.unclaimed()? {
            rings.extend(ring(&group, claims)?);
        }
        let vars = || rings.iter().flatten();
        let has_terms = vars().any(|&var| !claims.trace.integers[var]);
        if has_terms || (vars().count() > MAX_LEFT && !claims.wants_rungs) {
            claims.add(Box::new(Rings(rings)));
        }
        Ok(())
    }
}

/// A group of variables that feed back, in order, if each is a copy of another. A copy reads one
/// variable, so following the copies goes once round the whole group.
fn ring(group: &[usize], claims: &mut Claims) -> Reading<Option<Vec<usize>>> {
    let trace = claims.trace;
    let mut ring = Vec::new();
    let mut var = group[0];
    for _ in group {
        ring.push(var);
        let Some(source) = trace.graph.as_var(claims.reader.selected(trace.next[var])?) else {
            return Ok(None);
        };
        var = source;
    }
    Ok((var == group[0]).then_some(ring))
}

impl Block for Rings {
    fn gives(&self) -> Vec<(usize, Precision)> {
        self.0.iter().flatten().map(|&var| (var, Precision::Exact)).collect()
    }

    fn shortcut(&self, _: &Int) -> Option<&dyn Shortcut> {
        Some(self)
    }

    fn method(&self, _: bool) -> Method {
        Method::Permutation { rings: self.0.len() }
    }
}

impl Shortcut for Rings {
    fn take(&self, state: &[Int], cycles: &Int, _: bool, _: &Meter) -> Result<Taken> {
        let turned = self.0.iter().flat_map(|ring| {
            let turns = cycles.mod_floor(&ring.len().into()).to_u64().unwrap_or(0) as usize;
            ring[turns..].iter().chain(&ring[..turns]).map(|&var| state[var].clone())
        });
        Ok(Taken { cycles: cycles.clone(), values: turned.collect() })
    }
}

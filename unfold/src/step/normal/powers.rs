//! Powers of a counter, each carried as one more variable.
//!
//! If every cycle adds s to the exponent, `P = C^E` goes on as `P' = P * C^s`. Under a `mod` only its
//! residue is carried, so the power itself is never computed.
//!
//! A falling exponent divides. Under a modulus that is a product with an inverse. Over the integers,
//! all that feeds on the power is multiplied by a scale that grows as fast as the power falls:
//! `S' = S + P, P' = P / 2` is `W' = 2*(W + V), V' = V, D' = 2*D`, where W is `S*D` and V is `P*D`.

use super::Rewritten;
use crate::algebra::Poly;
use crate::budget;
use crate::step::{Derived, PolynomialReader, System, Trace};
use crate::sym::{Expr, Id};
use rru_ir::arith::BinaryOp;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::stack::deep;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

const MAX_POWERS: usize = 64;
/// The most that a cycle may change the size of an exact power by.
const MAX_FACTOR_BITS: u64 = 1 << 16;

struct Carrier<'a> {
    /// It reads the trace as it was written.
    reader: PolynomialReader<'a>,
    meter: &'a Meter<'a>,
    /// For each expression, whether it holds a power whose exponent changes.
    has_power: Vec<bool>,
    normal: Rewritten,
    carried: FxHashMap<(Id, Option<Int>), Id>,
    /// The exact powers that fall, each with what a cycle divides it by.
    falling: Vec<(usize, Int)>,
}

/// The trace with a variable for each power that feeds back on the route.
pub(super) fn carry(trace: &Trace, meter: &Meter) -> Option<Rewritten> {
    let has_power = readers_of_powers(trace);
    if !has_power.contains(&true) {
        return None;
    }
    let mut carrier = Carrier {
        reader: PolynomialReader::new(trace, meter),
        meter,
        has_power,
        normal: Rewritten { trace: trace.clone(), invariants: BTreeSet::new() },
        carried: FxHashMap::default(),
        falling: Vec::new(),
    };
    let followed = followed(trace);
    for &var in &followed {
        carrier.normal.trace.next[var] = carrier.carried(trace.next[var], None)?;
    }
    let Carrier { reader, mut normal, falling, .. } = carrier;
    if normal.trace.next.len() == trace.next.len() {
        return None;
    }
    // The strides were read on this route, and off it a power may be too large to compute.
    normal.trace.require(reader.outcomes);
    if !falling.is_empty() {
        scale(&mut normal.trace, &falling, &followed, meter)?;
    }
    Some(normal)
}

fn readers_of_powers(trace: &Trace) -> Vec<bool> {
    let moves = trace.moves();
    let mut has_power: Vec<bool> = Vec::new();
    for id in (0..trace.graph.size() as u32).map(Id) {
        has_power.push(match trace.graph[id] {
            Expr::Binary(BinaryOp::Pow | BinaryOp::Shl, _, count) if moves[count.index()] => true,
            ref other => other.children().iter().any(|child| has_power[child.index()]),
        });
    }
    has_power
}

/// The variables that feed back, and all that they read.
fn followed(trace: &Trace) -> BTreeSet<usize> {
    let mut followed = BTreeSet::new();
    let mut found = trace.feedback().concat();
    while !found.is_empty() {
        let roots = Vec::from_iter(found.iter().map(|&var| trace.next[var]));
        followed.extend(found);
        found = trace.graph.reads(&roots).difference(&followed).copied().collect();
    }
    followed
}

impl Carrier<'_> {
    /// An expression without powers that equals this one on the route, or is congruent to it.
    fn carried(&mut self, id: Id, modulus: Option<&Int>) -> Option<Id> {
        if !self.has_power[id.index()] {
            return Some(id);
        }
        let key = (self.reader.selected(id).ok()?, modulus.cloned());
        if let Some(&carried) = self.carried.get(&key) {
            return Some(carried);
        }
        budget::spend(1)?;
        let carried = deep(|| self.compute(key.0, modulus))?;
        self.normal.trace.graph.place(carried, self.reader.trace.graph.span(key.0).cloned());
        self.carried.insert(key, carried);
        Some(carried)
    }

    fn compute(&mut self, id: Id, modulus: Option<&Int>) -> Option<Id> {
        use BinaryOp::*;
        let graph = &self.reader.trace.graph;
        let Expr::Binary(op, a, b) = graph[id] else { return Some(id) };
        let (op, a, b) = match op {
            _ if !self.has_power[id.index()] => return Some(id),
            Add | Sub | Mul => (op, self.carried(a, modulus)?, self.carried(b, modulus)?),
            Mod => {
                let own = self.fixed(b).filter(|own| !own.is_zero())?;
                (op, self.carried(a, Some(&own.abs()))?, b)
            }
            Pow if graph.as_int(b).is_some() => (op, self.carried(a, modulus)?, b),
            Pow => {
                let base = self.fixed(a)?;
                return self.power(base, b, modulus);
            }
            Shl => (Mul, self.carried(a, modulus)?, self.power(2.into(), b, modulus)?),
            _ => (op, self.carried(a, None)?, self.carried(b, None)?),
        };
        Some(self.normal.trace.graph.binary(op, a, b))
    }

    /// The value of an expression that reads only invariants.
    fn fixed(&mut self, id: Id) -> Option<Int> {
        let poly = self.reader.poly(id, None).ok()?;
        self.value_of(&poly)
    }

    fn value_of(&mut self, poly: &Poly) -> Option<Int> {
        let trace = self.reader.trace;
        if !poly.vars().into_iter().all(|var| trace.is_invariant(var)) {
            return None;
        }
        self.normal.invariants.extend(poly.vars());
        Some(poly.at(&trace.start_ints()))
    }

    /// The variable for a power, if its exponent is a counter.
    fn power(&mut self, base: Int, count: Id, modulus: Option<&Int>) -> Option<Id> {
        let exponent = self.reader.poly(count, None).ok()?;
        let counters = System::of(exponent.vars(), None, &mut self.reader).ok()?;
        let stride = self.value_of(&counters.stride_of(&exponent)?)?;
        let mut factor = match modulus {
            Some(modulus) => base.mod_floor(modulus).pow_mod(&stride.abs(), modulus),
            None => {
                let is_small = |count: &u64| count.saturating_mul(base.bits()) <= MAX_FACTOR_BITS;
                base.pow(stride.abs().to_u64().filter(is_small)?)
            }
        };

        let trace = &mut self.normal.trace;
        let derived = Derived::Power { base, exponent, modulus: modulus.cloned() };
        if let Some(index) = trace.derived.iter().position(|old| *old == derived) {
            return Some(trace.graph.integer_var(trace.next.len() - trace.derived.len() + index));
        } else if trace.derived.len() >= MAX_POWERS {
            return None;
        }
        let var = trace.derive(derived, self.meter)?;
        let power = trace.next[var];
        match modulus {
            _ if !stride.is_negative() => {}
            Some(modulus) => {
                // Modulo the primes that it shares with the modulus, a power is zero while its
                // exponent is large enough. Modulo the rest, the factor has an inverse.
                let shared = factor.pow_mod(&modulus.bits().into(), modulus).gcd(modulus);
                if !shared.is_one() {
                    let least = trace.graph.int(modulus.bits());
                    let is_small = trace.graph.less(count, least);
                    trace.guards.push(trace.graph.not(is_small));
                }
                factor = inverse(&factor, &modulus.div_floor(&shared));
            }
            None if factor.is_zero() => return None,
            None => {
                self.falling.push((var, factor));
                return Some(power);
            }
        }
        let mut next = trace.graph.with_constant(BinaryOp::Mul, power, factor);
        if let Some(modulus) = modulus {
            next = trace.graph.with_constant(BinaryOp::Mod, next, modulus.clone());
        }
        trace.next[var] = next;
        Some(power)
    }
}

/// By Euclid's algorithm, for a number that is coprime to the modulus.
fn inverse(number: &Int, modulus: &Int) -> Int {
    // Each remainder is congruent to its multiplier times the number.
    let mut remainders = [modulus.clone(), number.mod_floor(modulus)];
    let mut multipliers = [Int::ZERO, Int::ONE];
    while !remainders[1].is_zero() {
        let quotient = remainders[0].div_floor(&remainders[1]);
        for pair in [&mut remainders, &mut multipliers] {
            pair[0] = &pair[0] - &(&quotient * &pair[1]);
            pair.swap(0, 1);
        }
    }
    multipliers[0].mod_floor(modulus)
}

/// Makes the falling powers stand for their products with a scale, and adds such a product for each
/// variable that feeds on them. `None` unless those variables are affine in all of these.
fn scale(
    trace: &mut Trace,
    falling: &[(usize, Int)],
    followed: &BTreeSet<usize>,
    meter: &Meter,
) -> Option<()> {
    let mut vars = Vec::from_iter(falling.iter().map(|power| power.0));
    loop {
        let reads = trace.graph.readers(&vars);
        let is_new = |&var: &usize| reads[trace.next[var].index()] && !vars.contains(&var);
        let found = Vec::from_iter(followed.iter().copied().filter(is_new));
        if found.is_empty() {
            break;
        }
        budget::spend(trace.graph.size() as u64)?;
        vars.extend(found);
    }
    let (powers, readers) = vars.split_at(falling.len());

    // The scaled variables in the order of `vars`, and then the scale, which is the scaled 1.
    let mut scaled = powers.to_vec();
    for &var in readers {
        if !trace.integers[var] {
            return None;
        }
        let value = Poly::var(var);
        scaled.push(trace.derive(Derived::Polynomial { name: "Scaled", value }, meter)?);
    }
    let value = Poly::constant(Int::ONE);
    let scale = trace.derive(Derived::Polynomial { name: "Scale", value }, meter)?;
    scaled.push(scale);
    let terms = Vec::from_iter(scaled.iter().map(|&var| trace.next[var]));

    let Trace { graph, next, .. } = trace;
    let lcm = |lcm: Int, (_, divisor): &(usize, Int)| lcm.div_floor(&lcm.gcd(divisor)) * divisor;
    let growth = falling.iter().fold(Int::ONE, lcm);
    next[scale] = graph.with_constant(BinaryOp::Mul, next[scale], growth.clone());
    for (var, divisor) in falling {
        next[*var] = graph.with_constant(BinaryOp::Mul, next[*var], growth.div_floor(divisor));
    }
    for (&var, &own) in readers.iter().zip(&scaled[powers.len()..]) {
        let mut sum = graph.int(0);
        for (coefficient, &term) in graph.affine(next[var], &vars, None)?.into_iter().zip(&terms) {
            let product = graph.multiply(coefficient, term);
            sum = graph.add(sum, product);
        }
        next[own] = graph.with_constant(BinaryOp::Mul, sum, growth.clone());
        next[var] = graph.binary(BinaryOp::Div, next[own], next[scale]);
    }
    Some(())
}

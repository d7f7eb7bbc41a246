//! Congruential steps in disguise, brought to `(polynomial - least) mod M + least`.
//!
//! Schrage's product is `171*(X mod 177) - 2*(X div 177)`, plus 30269 if that is negative. With
//! unknowns for the quotient and the selection it is `171*X - 30269*Q + 30269*S`, which suggests the
//! modulus 30269. The guess is proved by induction: if X is in `0..30269`, then on every route the
//! next value is in that range too, and is congruent to `171*X`. Only one number is both.
//!
//! A signed wrap is the same with a range from `-M/2`. Multiply-with-carry is the same once the
//! value that it splits into a digit and a carry is a variable.

use super::Rewritten;
use super::unknowns::UnknownsReader;
use crate::algebra::Poly;
use crate::step::{Derived, PolynomialReader, Range, Trace};
use crate::sym::{Expr, Id};
use rru_ir::arith::BinaryOp;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rustc_hash::FxHashSet;

/// The guesses that suit the first cycle, and for which a proof is tried.
const MAX_GUESSES: usize = 6;
/// A group that feeds back through more operations has too many routes to prove anything of.
const MAX_OPERATIONS: usize = 160;
/// The dividends that are tried as the one value that a group passes through.
const MAX_DIVIDENDS: usize = 4;

/// The numbers from `least`, one of each class modulo `modulus`.
struct Window {
    modulus: Int,
    least: Int,
}

/// A next value that has unknowns.
struct Wrapped {
    id: Id,
    /// Its terms that have none.
    polynomial: Poly,
    /// The two at the start.
    value: Int,
    unwrapped: Int,
}

/// A group of variables that feed back, as far as it is read without a guess.
struct Group<'a> {
    trace: &'a Trace,
    reader: UnknownsReader<'a>,
    wrapped: Vec<Wrapped>,
    /// The variables that are to stay in the window: those that are wrapped, and their copies.
    confined: Vec<usize>,
    /// The sizes of the coefficients of the terms with unknowns.
    coefficients: Vec<Int>,
}

impl Window {
    fn greatest(&self) -> Int {
        &self.least + &self.modulus - &Int::ONE
    }

    fn range(&self) -> Range {
        Range::between(self.least.clone(), self.greatest())
    }
}

/// The trace with one group of variables in the normal form.
pub(super) fn reduce(trace: &Trace, group: &[usize], meter: &Meter) -> Option<Rewritten> {
    reduce_as_it_is(trace, group, meter).or_else(|| {
        let packed = pack(trace, group, meter)?;
        reduce_as_it_is(&packed, &[trace.next.len()], meter)
    })
}

/// The expressions through which a group feeds back.
fn feedback(trace: &Trace, group: &[usize], reads_group: &[bool]) -> Vec<Id> {
    let roots = Vec::from_iter(group.iter().map(|&var| trace.next[var]));
    let mut parts = trace.graph.reachable(&roots);
    parts.retain(|id| reads_group[id.index()]);
    parts
}

fn reduce_as_it_is(trace: &Trace, vars: &[usize], meter: &Meter) -> Option<Rewritten> {
    use BinaryOp::*;
    let graph = &trace.graph;
    let reads_group = graph.readers(vars);
    let parts = feedback(trace, vars, &reads_group);
    let is_disguise =
        |&id: &Id| matches!(graph[id], Expr::Select(..) | Expr::Binary(Div | And | Or | Xor, ..));
    if parts.len() > vars.len() + MAX_OPERATIONS || !parts.iter().any(is_disguise) {
        return None;
    }
    let threshold = |&id: &Id| match graph[id] {
        Expr::Less(_, bound) => graph.as_int(bound).cloned(),
        _ => None,
    };
    let thresholds = Vec::from_iter(parts.iter().filter_map(threshold));
    let mut group = Group::read(trace, vars, UnknownsReader::new(trace, &reads_group, meter))?;
    let window = group.guesses(&thresholds).into_iter().find(|window| group.stays_in(window))?;
    group.rewritten(&window)
}

impl<'a> Group<'a> {
    fn read(trace: &'a Trace, vars: &[usize], mut reader: UnknownsReader<'a>) -> Option<Self> {
        let mut wrapped = Vec::new();
        let mut confined = Vec::new();
        let mut coefficients = Vec::new();
        for &var in vars {
            let id = trace.next[var];
            let mut known = Vec::new();
            let mut unwrapped = Int::ZERO;
            let blended = reader.blended(id)?;
            for (monomial, coefficient) in blended.terms() {
                let factors: Option<Vec<Id>> = monomial.iter().map(|&a| reader.known(a)).collect();
                let Some(factors) = factors else {
                    coefficients.push(coefficient.abs());
                    continue;
                };
                let times = |product: Int, id: Id| Some(product * &reader.values.int(id).ok()?);
                unwrapped =
                    unwrapped + &factors.into_iter().try_fold(coefficient.clone(), times)?;
                known.push((monomial.clone(), coefficient.clone()));
            }
            if known.len() < blended.terms().len() {
                let value = reader.values.int(id).ok()?;
                wrapped.push(Wrapped { id, polynomial: Poly::from_terms(known), value, unwrapped });
                confined.push(var);
            } else if trace.graph.as_var(id).is_some() {
                confined.push(var);
            }
        }
        Some(Group { trace, reader, wrapped, confined, coefficients })
    }

    /// The modulus divides the coefficient of every unknown, except those that the window makes
    /// zero, such as the quotient of a mask that changes nothing. A window tends to start at 0 or 1,
    /// to be centred, or to have an end where a test is.
    fn guesses(&self, thresholds: &[Int]) -> Vec<Window> {
        let common = self.coefficients.iter().fold(Int::ZERO, |common, c| common.gcd(c));
        let mut moduli = [&[common], &self.coefficients[..]].concat();
        let mut seen = FxHashSet::default();
        moduli.retain(|modulus| *modulus > Int::ONE && seen.insert(modulus.clone()));
        let mut guesses = Vec::new();
        for modulus in moduli {
            let half = modulus.div_floor(&2.into());
            let mut starts = vec![Int::ZERO, -&half, Int::ONE, &Int::ONE - &modulus];
            starts.extend(thresholds.iter().flat_map(|end| [end.clone(), end - &modulus]));
            let mut seen = FxHashSet::default();
            starts.retain(|least| seen.insert(least.clone()));
            let windows =
                starts.into_iter().map(|least| Window { modulus: modulus.clone(), least });
            guesses.extend(windows.filter(|window| self.starts_in(window)));
        }
        guesses.truncate(MAX_GUESSES);
        guesses
    }

    /// Whether the first cycle is as the guess says.
    fn starts_in(&self, window: &Window) -> bool {
        let range = window.range();
        let is_inside =
            |&var: &usize| self.trace.start[var].as_int().is_some_and(|int| range.contains(int));
        let agrees = |Wrapped { value, unwrapped, .. }: &Wrapped| {
            range.contains(value) && (value - unwrapped).mod_floor(&window.modulus).is_zero()
        };
        self.confined.iter().all(is_inside) && self.wrapped.iter().all(agrees)
    }

    fn bounds(&self, window: &Window) -> Vec<(usize, Range)> {
        let own = self.confined.iter().map(|&var| (var, window.range()));
        self.trace.bounds.iter().cloned().chain(own).collect()
    }

    /// The induction step: whether every cycle from within the window is as the guess says.
    fn stays_in(&mut self, window: &Window) -> bool {
        let Trace { graph, next, .. } = self.trace;
        let mut copied = self.confined.iter().filter_map(|&var| graph.as_var(next[var]));
        if !copied.all(|source| self.confined.contains(&source)) {
            return false;
        }
        let bounds = self.bounds(window);
        self.wrapped.iter().all(|wrapped| {
            let Some(pieces) = self.reader.pieces(wrapped.id, &bounds) else { return false };
            pieces.iter().all(|piece| {
                let error = piece.value.minus(&wrapped.polynomial).reduced(Some(&window.modulus));
                piece.confines(&piece.value, &window.least, &window.greatest())
                    && (error.is_zero() || piece.confines(&error, &Int::ZERO, &Int::ZERO))
            })
        })
    }

    fn rewritten(self, window: &Window) -> Option<Rewritten> {
        let mut trace = self.trace.clone();
        let graph = &mut trace.graph;
        let mut equals = Vec::new();
        for Wrapped { id, polynomial, .. } in &self.wrapped {
            let mut sum = graph.int(-&window.least);
            for (monomial, coefficient) in polynomial.terms() {
                let mut term = graph.int(coefficient.mod_floor(&window.modulus));
                for &atom in monomial {
                    term = graph.multiply(term, self.reader.known(atom)?);
                }
                sum = graph.add(sum, term);
            }
            let residue = graph.with_constant(BinaryOp::Mod, sum, window.modulus.clone());
            equals.push((*id, graph.with_constant(BinaryOp::Add, residue, window.least.clone())));
        }
        trace.bounds = self.bounds(window);
        trace.replace(&equals);
        trace.require(self.reader.assumed);
        Some(Rewritten { trace, invariants: self.reader.invariants })
    }
}

/// If several variables feed back only through one dividend, the trace with that as its last
/// variable. The others are then temporaries.
fn pack(trace: &Trace, group: &[usize], meter: &Meter) -> Option<Trace> {
    if group.len() < 2 {
        return None;
    }
    let graph = &trace.graph;
    let dividend = |id: Id| match graph[id] {
        Expr::Binary(BinaryOp::Div | BinaryOp::Mod, dividend, _) => Some(dividend),
        _ => None,
    };
    let parts = feedback(trace, group, &graph.readers(group));
    let mut dividends = parts.iter().copied().filter_map(dividend).take(MAX_DIVIDENDS);
    let is_only_way = |&dividend: &Id| {
        let mut bypasses = FxHashSet::default();
        for &id in parts.iter().filter(|&&id| id != dividend) {
            let children = graph[id].children();
            if graph.as_var(id).is_some() || children.iter().any(|child| bypasses.contains(child)) {
                bypasses.insert(id);
            }
        }
        group.iter().all(|&var| !bypasses.contains(&trace.next[var]))
    };
    let dividend = dividends.find(is_only_way)?;
    let mut reader = PolynomialReader::new(trace, meter);
    let value = reader.poly(dividend, None).ok()?;

    let mut packed = trace.clone();
    let var = packed.derive(Derived::Polynomial { name: "Packed", value }, meter)?;
    packed.replace(&[(dividend, packed.next[var])]);
    packed.next[var] = packed.graph.substitute(&[dividend], |read| Some(packed.next[read]))[0];
    // The polynomial is the dividend only on this route.
    packed.require(reader.outcomes);
    packed.compacted()
}

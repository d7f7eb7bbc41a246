//! A trace read as polynomials, along the route that its start takes. Each test met on the way
//! becomes a condition, which the ladder's guard must keep true.
//!
//! From A = 90 and B = 4, `A' = (A > B -> A - B ; A)` reads as `A' = A - B` under `A - B - 1 >= 0`.

use super::range::{Range, Ranges};
use super::trace::Trace;
use crate::algebra::{Poly, Relation};
use crate::budget;
use crate::sym::{Evaluator, Expr, Id, Stuck, TRUE};
use rru_ir::arith::BinaryOp;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::report::{Cause, Obstacle};
use rru_ir::stack::deep;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// The nodes for which ranges may be computed again, as more of the route is known.
const RANGE_FUEL: usize = 1500;
/// No cycle is as long as a period of more bits.
const MAX_PERIOD_BITS: u64 = 12;

/// An obstacle, with the variables of which more might be assumed to get past it.
#[derive(Clone)]
pub struct Rejection {
    pub obstacle: Obstacle,
    pub vars: BTreeSet<usize>,
    /// It would help to know these variables modulo this.
    pub stride: Option<Int>,
}

pub type Reading<T> = Result<T, Rejection>;

/// What must hold at the start of every cycle.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Condition {
    pub value: Poly,
    pub relation: Relation,
}

pub struct PolynomialReader<'a> {
    pub trace: &'a Trace,
    /// Whether a quotient that follows no period may be held at its current value. The ladder is
    /// then right only for the stretch in which the quotient stays that.
    pub may_hold_quotients: bool,
    pub has_held_quotient: bool,
    /// The tests that have the same outcome in every cycle.
    pub outcomes: FxHashMap<Id, bool>,
    pub conditions: Vec<Condition>,
    /// What must hold at the start, and then holds in every cycle.
    pub bounds: Vec<(usize, Range)>,
    values: Evaluator<'a>,
    ranges: Option<Ranges>,
    range_fuel: usize,
    required: FxHashSet<Condition>,
    polys: FxHashMap<(Id, Option<Int>), Poly>,
}

impl Condition {
    /// Values that imply it, at these values and nearby, if none is negative. Each is its own value
    /// times a sign, which is also given, plus a constant.
    pub fn margins(&self, values: &[Int]) -> Vec<(Poly, Int)> {
        let at_least = |sign: i64, least: i64| {
            let signed = self.value.map(|coefficient| coefficient * &sign.into());
            (signed.minus(&Poly::constant(least.into())), sign.into())
        };
        match self.relation {
            Relation::NotNegative => vec![at_least(1, 0)],
            Relation::Zero => vec![at_least(1, 0), at_least(-1, 0)],
            Relation::NotZero => vec![at_least(self.value.at(values).signum(), 1)],
        }
    }
}

impl From<Obstacle> for Rejection {
    fn from(obstacle: Obstacle) -> Rejection {
        Rejection { obstacle, vars: BTreeSet::new(), stride: None }
    }
}

impl From<Cause> for Rejection {
    fn from(cause: Cause) -> Rejection {
        Obstacle::of(cause).into()
    }
}

/// The real code will meet the limit too, and report it.
impl From<Stuck> for Rejection {
    fn from(_: Stuck) -> Rejection {
        Cause::TooLarge.into()
    }
}

impl<'a> PolynomialReader<'a> {
    pub fn new(trace: &'a Trace, meter: &'a Meter) -> PolynomialReader<'a> {
        PolynomialReader {
            trace,
            may_hold_quotients: false,
            has_held_quotient: false,
            outcomes: Default::default(),
            conditions: Vec::new(),
            bounds: trace.bounds.clone(),
            values: Evaluator::new(&trace.graph, &trace.start, meter),
            ranges: None,
            range_fuel: RANGE_FUEL,
            required: Default::default(),
            polys: Default::default(),
        }
    }

    /// The rejection of an expression, which more knowledge of what it reads might get past.
    pub fn reject(&self, cause: Cause, id: Id) -> Rejection {
        let graph = &self.trace.graph;
        Rejection { obstacle: cause.at(graph.span(id)), vars: graph.reads(&[id]), stride: None }
    }

    /// Makes a relation part of the ladder's guard. It must hold at the start.
    pub fn require(&mut self, value: Poly, relation: Relation) {
        let condition = Condition { value, relation };
        if condition.value.as_constant().is_none() && self.required.insert(condition.clone()) {
            self.conditions.push(condition);
        }
    }

    /// The outcome of a condition at the start. The tests that decide it are then required to come
    /// out the same in every cycle.
    pub fn assume(&mut self, mut condition: Id) -> Reading<bool> {
        while let Expr::Decide(test, yes, no) = self.trace.graph[condition] {
            condition = if deep(|| self.assume_test(test))? { yes } else { no };
        }
        Ok(condition == TRUE)
    }

    /// The same for one test.
    pub fn assume_test(&mut self, test: Id) -> Reading<bool> {
        if let Some(&outcome) = self.outcomes.get(&test) {
            return Ok(outcome);
        }
        let outcome = self.values.outcome(test)?;
        if !self.is_decided_by_bounds(test) {
            self.require_outcome(test, outcome)?;
        }
        self.outcomes.insert(test, outcome);
        Ok(outcome)
    }

    fn require_outcome(&mut self, test: Id, holds: bool) -> Reading<()> {
        let graph = &self.trace.graph;
        if let Expr::Less(a, b) = graph[test] {
            let gap = self.poly(a, None)?.minus(&self.poly(b, None)?);
            let margin = if holds { Poly::constant((-1).into()).minus(&gap) } else { gap };
            self.require(margin, Relation::NotNegative);
            return Ok(());
        }
        let operands = graph[test].children().into_iter().map(|operand| self.selected(operand));
        let operands = operands.collect::<Reading<Vec<Id>>>()?;
        let has_one_type = |&id: &Id| graph.is_integer(id) || matches!(graph[id], Expr::Const(_));
        match operands[..] {
            [a, b] if graph.is_integer(a) && graph.is_integer(b) => {
                let gap = self.poly(a, None)?.minus(&self.poly(b, None)?);
                self.require(gap, if holds { Relation::Zero } else { Relation::NotZero });
            }
            // The types of its operands decide the test, and those never change.
            _ if operands.iter().all(has_one_type) => {}
            _ => return Err(self.reject(Cause::NotNumbers, test)),
        }
        Ok(())
    }

    /// Whether bounds on the variables decide a test. If so, they are required.
    fn is_decided_by_bounds(&mut self, test: Id) -> bool {
        let trace = self.trace;
        // A condition on counters alone assumes less than bounds do.
        if trace.graph[test].children().into_iter().all(|id| is_counter(trace, id)) {
            return false;
        }
        let is_open = self.ranges.as_ref().is_some_and(|ranges| ranges.decides(test).is_none());
        if is_open && let Some(fuel) = self.range_fuel.checked_sub(trace.graph.size()) {
            self.ranges = None;
            self.range_fuel = fuel;
        }
        let ranges = self.ranges.get_or_insert_with(|| Ranges::of(trace, &self.outcomes));
        if ranges.decides(test).is_none() {
            return false;
        }
        for (var, range) in ranges.take_assumed() {
            self.bounds.push((var, range));
        }
        for (var, floor) in ranges.falling.clone() {
            self.require(Poly::var(var).minus(&Poly::constant(floor)), Relation::NotNegative);
        }
        true
    }

    /// What an expression selects on the route.
    pub fn selected(&mut self, mut id: Id) -> Reading<Id> {
        while let Expr::Select(condition, yes, no) = self.trace.graph[id] {
            id = if self.assume(condition)? { yes } else { no };
        }
        Ok(id)
    }

    /// The parts of some expressions along the route, outer ones first.
    pub fn parts(&mut self, roots: impl IntoIterator<Item = Id>) -> Reading<Vec<Id>> {
        let mut seen = FxHashSet::default();
        let mut parts = Vec::new();
        let mut pending = Vec::from_iter(roots);
        pending.reverse();
        while let Some(id) = pending.pop() {
            let id = self.selected(id)?;
            if seen.insert(id) {
                parts.push(id);
                pending.extend(self.trace.graph[id].children());
            }
        }
        budget::spend(parts.len() as u64).ok_or(Cause::TooLarge)?;
        Ok(parts)
    }

    /// The polynomial that an expression equals, or to which it is congruent.
    pub fn poly(&mut self, id: Id, modulus: Option<&Int>) -> Reading<Poly> {
        let key = (self.selected(id)?, modulus.cloned());
        if let Some(poly) = self.polys.get(&key) {
            return Ok(poly.clone());
        }
        let poly = deep(|| self.compute(key.0, modulus))?.reduced(modulus);
        budget::spend(poly.terms().len() as u64).ok_or(Cause::TooLarge)?;
        self.polys.insert(key, poly.clone());
        Ok(poly)
    }

    /// Whether an expression is a polynomial without holding a quotient.
    pub fn is_polynomial(&mut self, id: Id) -> bool {
        let may_hold_quotients = std::mem::take(&mut self.may_hold_quotients);
        let is_polynomial = self.poly(id, None).is_ok();
        self.may_hold_quotients = may_hold_quotients;
        is_polynomial
    }

    /// The value of an expression that is the same integer in every cycle.
    pub fn constant(&mut self, id: Id) -> Option<Int> {
        self.poly(id, None).ok()?.as_constant()
    }

    fn compute(&mut self, id: Id, modulus: Option<&Int>) -> Reading<Poly> {
        let (op, a, b) = match self.trace.graph[id] {
            Expr::Binary(op, a, b) => (op, a, b),
            Expr::Var { index, integer: true } => return Ok(Poly::var(index)),
            Expr::Const(ref value) if value.as_int().is_some() => {
                return self.of_constants(id, &[]);
            }
            Expr::Unary(_, a) => return self.of_constants(id, &[a]),
            Expr::Lookup(_, index) => {
                // An index such as `N mod 4` says which assumption would make it a constant.
                self.poly(index, None)?;
                return self.of_constants(id, &[index]);
            }
            _ => return Err(self.reject(Cause::NotNumbers, id)),
        };
        let result = match op {
            BinaryOp::Add => Some(self.poly(a, modulus)?.plus(&self.poly(b, modulus)?)),
            BinaryOp::Sub => Some(self.poly(a, modulus)?.minus(&self.poly(b, modulus)?)),
            BinaryOp::Mul => self.poly(a, modulus)?.times(&self.poly(b, modulus)?),
            BinaryOp::Pow => match self.constant(b).filter(|exponent| !exponent.is_negative()) {
                Some(exponent) => self.poly(a, modulus)?.power(&exponent, modulus),
                None => return Err(self.reject(Cause::NotPolynomial, id)),
            },
            BinaryOp::Div | BinaryOp::Mod => return self.division(id, op, [a, b], modulus),
            BinaryOp::Gcd | BinaryOp::And if let Some(period) = self.period(op, b) => {
                self.require_residue(id, a, &period)?;
                Some(Poly::constant(self.values.int(id)?))
            }
            // What these add to their operand depends only on its low bits.
            BinaryOp::Or | BinaryOp::Xor if let Some(period) = self.period(op, b) => {
                self.require_residue(id, a, &period)?;
                let added = self.values.int(id)? - &self.values.int(a)?;
                Some(self.poly(a, modulus)?.plus(&Poly::constant(added)))
            }
            _ => return self.of_constants(id, &[a, b]),
        };
        result.ok_or_else(|| self.reject(Cause::TooLarge, id))
    }

    /// The short period, in its first operand, of `gcd` or an operation on bits with a constant.
    fn period(&self, op: BinaryOp, constant: Id) -> Option<Int> {
        let constant = self.trace.graph.as_int(constant)?;
        let is_short = constant.signum() > 0 && constant.bits() <= MAX_PERIOD_BITS;
        let mask = || Int::power_of_two(constant.bits());
        is_short.then(|| if op == BinaryOp::Gcd { constant.clone() } else { mask() })
    }

    /// Rejects an expression unless its operand has the same residue in every cycle.
    fn require_residue(&mut self, id: Id, operand: Id, period: &Int) -> Reading<()> {
        let residue = self.poly(operand, Some(period))?;
        if residue.as_constant().is_none() {
            let stride = Some(period.clone());
            return Err(Rejection { stride, ..self.reject(Cause::NotPolynomial, id) });
        }
        Ok(())
    }

    /// Any other operation is a polynomial only where its operands are constants.
    fn of_constants(&mut self, id: Id, operands: &[Id]) -> Reading<Poly> {
        if !operands.iter().all(|&operand| self.constant(operand).is_some()) {
            return Err(self.reject(Cause::NotPolynomial, id));
        }
        Ok(Poly::constant(self.values.int(id)?))
    }

    fn division(
        &mut self,
        id: Id,
        op: BinaryOp,
        [a, b]: [Id; 2],
        modulus: Option<&Int>,
    ) -> Reading<Poly> {
        let divisor = self.poly(b, None)?;
        let mut rejection = Rejection::from(Cause::IrregularDivision.at(self.trace.graph.span(id)));
        rejection.vars = divisor.vars();
        if let Some(constant) = divisor.as_constant().filter(|constant| !constant.is_zero()) {
            // A remainder differs from its dividend by a multiple of the divisor.
            if op == BinaryOp::Mod && modulus.is_some_and(|m| constant.mod_floor(m).is_zero()) {
                return self.poly(a, modulus);
            }
            let size = constant.abs();
            let dividend = self.poly(a, (op == BinaryOp::Mod).then_some(&size))?;
            let uneven = dividend.map(|coefficient| coefficient.mod_floor(&size));
            // If every term but the constant is a multiple of the divisor, each divides on its own.
            if let Some(remainder) = uneven.as_constant() {
                return Ok(match op {
                    BinaryOp::Mod => Poly::constant(remainder.mod_floor(&constant)),
                    _ => dividend.map(|coefficient| coefficient.div_floor(&constant)),
                });
            }
            // They would be multiples, if their variables went in strides of this.
            let varying = uneven.terms().iter().filter(|term| !term.0.is_empty());
            let common = varying.fold(size.clone(), |common, term| common.gcd(&term.1));
            rejection.vars = uneven.vars();
            rejection.stride = Some(size.div_floor(&common));
        }
        if !self.may_hold_quotients || self.values.int(b)?.is_zero() {
            return Err(rejection);
        }
        self.hold_quotient(op, [a, b], &divisor)
    }

    /// The quotient stays q for as long as `a - q*b` lies between 0 and b.
    fn hold_quotient(&mut self, op: BinaryOp, [a, b]: [Id; 2], divisor: &Poly) -> Reading<Poly> {
        let current = self.values.int(b)?;
        let quotient = self.values.int(a)?.div_floor(&current);
        let sign = Int::from(current.signum());
        let remainder = self.poly(a, None)?.minus(&divisor.map(|c| c * &quotient));
        let room = divisor.minus(&remainder).map(|c| c * &sign).minus(&Poly::constant(Int::ONE));
        self.require(remainder.map(|c| c * &sign), Relation::NotNegative);
        self.require(room, Relation::NotNegative);
        self.has_held_quotient = true;
        Ok(if op == BinaryOp::Mod { remainder } else { Poly::constant(quotient) })
    }
}

/// Whether an expression is a constant, or a variable with a constant stride plus a constant.
fn is_counter(trace: &Trace, id: Id) -> bool {
    let graph = &trace.graph;
    match graph[graph.split_offset(id).0] {
        Expr::Var { index, .. } => {
            graph.as_var(graph.split_offset(trace.next[index]).0) == Some(index)
        }
        ref other => matches!(other, Expr::Const(_)),
    }
}

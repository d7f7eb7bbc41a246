//! A trace read as polynomials, along the route that its start takes. Each test met on the way
//! becomes a condition, which the ladder's guard must keep true.

use super::range::{Range, Ranges};
use super::trace::Trace;
use crate::algebra::{Poly, Relation};
use crate::sym::{Evaluator, Expr, Id, Obstacle, Stuck, TRUE};
use rru_ir::arith::BinaryOp;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::report::Cause;
use rru_ir::stack::deep;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// The terms that one view may compute.
const FUEL: usize = 400_000;
const RANGE_FUEL: usize = 1500;

/// An obstacle, with the variables of which more might be assumed to get past it.
pub struct Snag {
    pub obstacle: Obstacle,
    pub vars: BTreeSet<usize>,
    /// It would help to know these variables modulo this.
    pub stride: Option<Int>,
}

pub type Viewed<T> = Result<T, Snag>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Condition {
    pub value: Poly,
    pub relation: Relation,
}

pub struct View<'a> {
    pub trace: &'a Trace,
    values: Evaluator<'a>,
    ranges: Option<Ranges>,
    /// The nodes for which they may still be computed again, as more of the route is known.
    range_fuel: usize,
    /// What must hold at the start, because a test was decided by it.
    pub bounds: Vec<(usize, Range)>,
    /// Whether a quotient that follows no period may be held at its current value.
    holds_quotients: bool,
    pub has_held_quotient: bool,
    pub outcomes: FxHashMap<Id, bool>,
    pub conditions: Vec<Condition>,
    required: FxHashSet<Condition>,
    polys: FxHashMap<(Id, Option<Int>), Poly>,
    fuel: usize,
}

impl Condition {
    /// Values that imply it, at these values and nearby, if none is negative. Each is its own value
    /// times a sign, which is also given, plus a constant.
    pub fn margins(&self, values: &[Int]) -> Vec<(Poly, Int)> {
        let signed = |sign: i64, less: i64| {
            (self.value.map(|c| c * &sign.into()).minus(&Poly::constant(less.into())), sign.into())
        };
        match self.relation {
            Relation::NotNegative => vec![signed(1, 0)],
            Relation::Zero => vec![signed(1, 0), signed(-1, 0)],
            Relation::NotZero => vec![signed(self.value.at(values).signum(), 1)],
        }
    }
}

impl From<Obstacle> for Snag {
    fn from(obstacle: Obstacle) -> Snag {
        Snag { obstacle, vars: BTreeSet::new(), stride: None }
    }
}

/// The real code will meet the limit too, and report it.
impl From<Stuck> for Snag {
    fn from(_: Stuck) -> Snag {
        Obstacle::of(Cause::TooLarge).into()
    }
}

impl<'a> View<'a> {
    pub fn new(trace: &'a Trace, holds_quotients: bool, meter: &'a Meter) -> View<'a> {
        View {
            trace,
            values: Evaluator::new(&trace.graph, &trace.start, meter),
            ranges: None,
            range_fuel: RANGE_FUEL,
            bounds: Vec::new(),
            holds_quotients,
            has_held_quotient: false,
            outcomes: Default::default(),
            conditions: Vec::new(),
            required: Default::default(),
            polys: Default::default(),
            fuel: FUEL,
        }
    }

    /// Whether bounds on the variables decide a test. If so, they are required.
    fn is_bounded(&mut self, test: Id) -> bool {
        let (trace, outcomes) = (self.trace, &self.outcomes);
        // A condition on counters alone assumes less than bounds do.
        let is_counter = |id: Id| match trace.graph[trace.graph.split_offset(id).0] {
            Expr::Var { index, .. } => {
                trace.graph.as_var(trace.graph.split_offset(trace.next[index]).0) == Some(index)
            }
            ref other => matches!(other, Expr::Const(_)),
        };
        if trace.graph[test].children().into_iter().all(is_counter) {
            return false;
        }
        let is_open = self.ranges.as_ref().is_some_and(|ranges| ranges.decides(test).is_none());
        if let (true, Some(fuel)) = (is_open, self.range_fuel.checked_sub(trace.graph.size())) {
            (self.ranges, self.range_fuel) = (None, fuel);
        }
        let ranges = self.ranges.get_or_insert_with(|| Ranges::of(trace, outcomes));
        let is_bounded = ranges.decides(test).is_some();
        for bound in ranges.vars.iter().cloned().enumerate().filter(|_| is_bounded) {
            if bound.1 != Range::default() && !self.bounds.contains(&bound) {
                self.bounds.push(bound);
            }
        }
        for (var, floor) in ranges.falling.clone().into_iter().filter(|_| is_bounded) {
            self.require(Poly::var(var).minus(&Poly::constant(floor)), Relation::NotNegative);
        }
        is_bounded
    }

    pub fn snag(&self, obstacle: Obstacle, id: Id) -> Snag {
        let graph = &self.trace.graph;
        Snag { obstacle: obstacle.at(graph.span(id)), vars: graph.reads(&[id]), stride: None }
    }

    fn require(&mut self, value: Poly, relation: Relation) {
        let condition = Condition { value, relation };
        if condition.value.as_constant().is_none() && self.required.insert(condition.clone()) {
            self.conditions.push(condition);
        }
    }

    /// The outcome of a test at the start, which is then required of every cycle.
    pub fn settle(&mut self, test: Id) -> Viewed<bool> {
        if let Some(&outcome) = self.outcomes.get(&test) {
            return Ok(outcome);
        }
        let (trace, outcome) = (self.trace, self.values.outcome(test)?);
        let bounded = self.is_bounded(test);
        match trace.graph[test] {
            _ if bounded => {}
            Expr::Less(a, b) => {
                let gap = self.poly(a, None)?.minus(&self.poly(b, None)?);
                let margin = if outcome { Poly::constant((-1).into()).minus(&gap) } else { gap };
                self.require(margin, Relation::NotNegative);
            }
            ref on_terms => {
                let roots = on_terms.children().into_iter().map(|operand| self.root(operand));
                let roots = roots.collect::<Viewed<Vec<Id>>>()?;
                let is_integer = |&id: &Id| trace.graph.is_integer(id);
                let is_plain =
                    |id: &Id| is_integer(id) || matches!(trace.graph[*id], Expr::Const(_));
                if let ([a, b], true) = (&roots[..], roots.iter().all(is_integer)) {
                    let gap = self.poly(*a, None)?.minus(&self.poly(*b, None)?);
                    self.require(gap, if outcome { Relation::Zero } else { Relation::NotZero });
                } else if !roots.iter().all(is_plain) {
                    return Err(self.snag(Obstacle::of(Cause::NotNumbers), test));
                }
            }
        }
        self.outcomes.insert(test, outcome);
        Ok(outcome)
    }

    pub fn resolve(&mut self, mut condition: Id) -> Viewed<bool> {
        while let Expr::Decide(test, yes, no) = self.trace.graph[condition] {
            condition = if deep(|| self.settle(test))? { yes } else { no };
        }
        Ok(condition == TRUE)
    }

    /// What an expression selects.
    pub fn root(&mut self, mut id: Id) -> Viewed<Id> {
        while let Expr::Select(condition, yes, no) = self.trace.graph[id] {
            id = if self.resolve(condition)? { yes } else { no };
        }
        Ok(id)
    }

    /// The parts of an expression along the route, outer ones first.
    pub fn parts(&mut self, id: Id) -> Viewed<Vec<Id>> {
        let (mut seen, mut parts, mut pending) = (FxHashSet::default(), Vec::new(), vec![id]);
        while let Some(id) = pending.pop() {
            let id = self.root(id)?;
            if seen.insert(id) {
                parts.push(id);
                pending.extend(self.trace.graph[id].children());
            }
        }
        Ok(parts)
    }

    /// The polynomial that an expression equals, or to which it is congruent.
    pub fn poly(&mut self, id: Id, modulus: Option<&Int>) -> Viewed<Poly> {
        let key = (self.root(id)?, modulus.cloned());
        if let Some(poly) = self.polys.get(&key) {
            return Ok(poly.clone());
        }
        let poly = deep(|| self.compute(key.0, modulus))?.reduced(modulus);
        self.fuel =
            self.fuel.checked_sub(poly.terms().len()).ok_or(Obstacle::of(Cause::TooLarge))?;
        self.polys.insert(key, poly.clone());
        Ok(poly)
    }

    /// Whether an expression is a polynomial without holding a quotient.
    pub fn is_polynomial(&mut self, id: Id) -> bool {
        let holds_quotients = std::mem::take(&mut self.holds_quotients);
        let is_polynomial = self.poly(id, None).is_ok();
        self.holds_quotients = holds_quotients;
        is_polynomial
    }

    /// The value of an expression that is the same integer in every cycle.
    pub fn constant(&mut self, id: Id) -> Option<Int> {
        self.poly(id, None).ok()?.as_constant()
    }

    fn compute(&mut self, id: Id, modulus: Option<&Int>) -> Viewed<Poly> {
        let (op, a, b) = match self.trace.graph[id] {
            Expr::Binary(op, a, b) => (op, a, b),
            Expr::Var { index, integer: true } => return Ok(Poly::var(index)),
            Expr::Const(ref value) if value.as_int().is_some() => {
                return self.of_constants(id, &[]);
            }
            Expr::Unary(_, a) => return self.of_constants(id, &[a]),
            _ => return Err(self.snag(Obstacle::of(Cause::NotNumbers), id)),
        };
        let result = match op {
            BinaryOp::Add => Some(self.poly(a, modulus)?.plus(&self.poly(b, modulus)?)),
            BinaryOp::Sub => Some(self.poly(a, modulus)?.minus(&self.poly(b, modulus)?)),
            BinaryOp::Mul => self.poly(a, modulus)?.times(&self.poly(b, modulus)?),
            BinaryOp::Pow => match self.constant(b).filter(|exponent| !exponent.is_negative()) {
                Some(exponent) => self.poly(a, modulus)?.power(&exponent, modulus),
                None => return Err(self.snag(Obstacle::of(Cause::NotPolynomial), id)),
            },
            BinaryOp::Div | BinaryOp::Mod => return self.division(id, op, [a, b], modulus),
            _ => return self.of_constants(id, &[a, b]),
        };
        result.ok_or_else(|| self.snag(Obstacle::of(Cause::TooLarge), id))
    }

    fn of_constants(&mut self, id: Id, operands: &[Id]) -> Viewed<Poly> {
        match operands.iter().all(|&operand| self.constant(operand).is_some()) {
            true => Ok(Poly::constant(self.values.int(id)?)),
            false => Err(self.snag(Obstacle::of(Cause::NotPolynomial), id)),
        }
    }

    fn division(
        &mut self,
        id: Id,
        op: BinaryOp,
        [a, b]: [Id; 2],
        under: Option<&Int>,
    ) -> Viewed<Poly> {
        let divisor = self.poly(b, None)?;
        let mut snag = Snag::from(Cause::IrregularDivision.at(self.trace.graph.span(id)));
        snag.vars = divisor.vars();
        if let Some(constant) = divisor.as_constant().filter(|constant| !constant.is_zero()) {
            if op == BinaryOp::Mod && under.is_some_and(|m| constant.mod_floor(m).is_zero()) {
                return self.poly(a, under);
            }
            let size = constant.abs();
            let dividend = self.poly(a, (op == BinaryOp::Mod).then_some(&size))?;
            let uneven = dividend.map(|coefficient| coefficient.mod_floor(&size));
            if let Some(remainder) = uneven.as_constant() {
                return Ok(match op {
                    BinaryOp::Mod => Poly::constant(remainder.mod_floor(&constant)),
                    _ => dividend.map(|coefficient| coefficient.div_floor(&constant)),
                });
            }
            let varying = uneven.terms().iter().filter(|term| !term.0.is_empty());
            let common = varying.fold(size.clone(), |common, term| common.gcd(&term.1));
            (snag.vars, snag.stride) = (uneven.vars(), Some(size.div_floor(&common)));
        }
        let (dividend, now) = (self.values.int(a)?, self.values.int(b)?);
        if !self.holds_quotients || now.is_zero() {
            return Err(snag);
        }
        let (quotient, sign) = (dividend.div_floor(&now), Int::from(now.signum()));
        let remainder = self.poly(a, None)?.minus(&divisor.map(|c| c * &quotient));
        let room = divisor.minus(&remainder).map(|c| c * &sign).minus(&Poly::constant(Int::ONE));
        self.require(remainder.map(|c| c * &sign), Relation::NotNegative);
        self.require(room, Relation::NotNegative);
        self.has_held_quotient = true;
        Ok(if op == BinaryOp::Mod { remainder } else { Poly::constant(quotient) })
    }
}

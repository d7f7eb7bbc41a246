//! A trace read as polynomials, in which each division has two new variables: its quotient and its
//! remainder. They are numbered after the trace's own.
//!
//! `X' = X + X*R div 100` reads as `X' = X + q`, where q is the quotient of `X*R` by 100.

use crate::algebra::{Poly, Relation};
use crate::budget;
use crate::step::{PolynomialReader, Reading};
use crate::sym::{Evaluator, Expr, Graph, Id, TRUE};
use rru_ir::arith::BinaryOp;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::report::Cause;
use rru_ir::stack::deep;
use rustc_hash::FxHashMap;

const MAX_DIVISIONS: usize = 64;

/// Which way a quotient goes if it is not exact. The last two are `//`, by the divisor's sign.
#[derive(Clone, Copy, PartialEq)]
pub enum Rounding {
    Down,
    UpIfNegative,
    UpIfPositive,
}

/// Its polynomials read only the divisions before it.
#[derive(Clone, PartialEq)]
pub struct Division {
    pub dividend: Poly,
    pub divisor: Poly,
    pub rounding: Rounding,
}

pub struct DivisionReader<'r, 'a> {
    divisions: Vec<Division>,
    /// It gets the outcome and the condition of each test, which may read the new variables too.
    base: &'r mut PolynomialReader<'a>,
    values: Evaluator<'a>,
    polys: FxHashMap<Id, Poly>,
}

/// The a of `a * -1`.
fn negated(graph: &Graph, id: Id) -> Option<Id> {
    match graph[id] {
        Expr::Binary(BinaryOp::Mul, a, by) if graph.as_int(by) == Some(&Int::from(-1)) => Some(a),
        _ => None,
    }
}

/// Whether the graph has such an operation at all.
pub fn has_operation(graph: &Graph, wanted: BinaryOp) -> bool {
    (0..graph.size() as u32).any(|id| matches!(graph[Id(id)], Expr::Binary(op, ..) if op == wanted))
}

impl<'r, 'a> DivisionReader<'r, 'a> {
    pub fn new(base: &'r mut PolynomialReader<'a>, meter: &'a Meter<'a>) -> Self {
        let trace = base.trace;
        let values = Evaluator::new(&trace.graph, &trace.start, meter);
        DivisionReader { divisions: Vec::new(), base, values, polys: FxHashMap::default() }
    }

    /// Division i has the new variables 2i and 2i + 1.
    pub fn into_divisions(self) -> Vec<Division> {
        self.divisions
    }

    /// The polynomial that an expression equals on the route.
    pub fn poly(&mut self, id: Id) -> Reading<Poly> {
        if let Some(poly) = self.polys.get(&id) {
            return Ok(poly.clone());
        }
        let poly = deep(|| self.compute(id))?;
        budget::spend(poly.terms().len() as u64).ok_or(Cause::TooLarge)?;
        self.polys.insert(id, poly.clone());
        Ok(poly)
    }

    /// The outcome of a condition at the start, which is then required in every cycle.
    pub fn assume(&mut self, mut condition: Id) -> Reading<bool> {
        while let Expr::Decide(test, yes, no) = self.base.trace.graph[condition] {
            condition = if self.assume_test(test)? { yes } else { no };
        }
        Ok(condition == TRUE)
    }

    fn assume_test(&mut self, test: Id) -> Reading<bool> {
        let Some(gap) = self.gap(test)? else { return self.base.assume_test(test) };
        let holds = self.values.outcome(test)?;
        let (value, relation) = match (&self.base.trace.graph[test], holds) {
            (Expr::Less(..), true) => {
                (Poly::constant((-1).into()).minus(&gap), Relation::NotNegative)
            }
            (Expr::Less(..), false) => (gap, Relation::NotNegative),
            (_, true) => (gap, Relation::Zero),
            (_, false) => (gap, Relation::NotZero),
        };
        self.base.require(value, relation);
        self.base.outcomes.insert(test, holds);
        Ok(holds)
    }

    /// The difference of the integers that a test compares, unless its outcome is already assumed.
    fn gap(&mut self, test: Id) -> Reading<Option<Poly>> {
        let graph = &self.base.trace.graph;
        match graph[test] {
            _ if self.base.outcomes.contains_key(&test) => Ok(None),
            Expr::Less(a, b) | Expr::Equal(a, b) if graph.is_integer(a) && graph.is_integer(b) => {
                Ok(Some(self.poly(a)?.minus(&self.poly(b)?)))
            }
            _ => Ok(None),
        }
    }

    fn compute(&mut self, id: Id) -> Reading<Poly> {
        let poly = match self.base.trace.graph[id] {
            Expr::Select(condition, yes, no) => match self.toward_zero(condition, yes, no)? {
                Some(poly) => Some(poly),
                None if self.assume(condition)? => Some(self.poly(yes)?),
                None => Some(self.poly(no)?),
            },
            Expr::Binary(BinaryOp::Add, a, b) => Some(self.poly(a)?.plus(&self.poly(b)?)),
            Expr::Binary(BinaryOp::Sub, a, b) => Some(self.poly(a)?.minus(&self.poly(b)?)),
            Expr::Binary(BinaryOp::Mul, a, b) => self.poly(a)?.times(&self.poly(b)?),
            Expr::Binary(BinaryOp::Pow, a, b) => match self.poly(b)?.as_constant() {
                Some(exponent) if !exponent.is_negative() => self.poly(a)?.power(&exponent, None),
                _ => Some(self.base.poly(id, None)?),
            },
            Expr::Binary(op @ (BinaryOp::Div | BinaryOp::Mod), a, b) => {
                let dividend = self.poly(a)?;
                let divisor = self.poly(b)?;
                let division = Division { dividend, divisor, rounding: Rounding::Down };
                division.termwise(op).or_else(|| self.name(op, division))
            }
            _ => Some(self.base.poly(id, None)?),
        };
        poly.ok_or_else(|| self.base.reject(Cause::TooLarge, id))
    }

    /// A choice between `-(-a div b)` and `a div b` by the sign of a is one division, and assumes
    /// nothing of that sign. So is the like choice between remainders.
    fn toward_zero(&mut self, condition: Id, up: Id, down: Id) -> Reading<Option<Poly>> {
        let graph = &self.base.trace.graph;
        let Expr::Binary(op @ (BinaryOp::Div | BinaryOp::Mod), a, b) = graph[down] else {
            return Ok(None);
        };
        let is_mirrored = negated(graph, up).is_some_and(|inner| {
            matches!(graph[inner], Expr::Binary(own, minus_a, by)
                if own == op && by == b && negated(graph, minus_a) == Some(a))
        });
        if !is_mirrored {
            return Ok(None);
        }
        let dividend = self.poly(a)?;
        let divisor = self.poly(b)?;
        let mut division = Division { dividend, divisor, rounding: Rounding::Down };
        if division.termwise(op).is_some() {
            return Ok(None);
        }
        let if_negative = self.assume_beside_sign(condition, &division.dividend, true)?;
        let if_positive = self.assume_beside_sign(condition, &division.dividend, false)?;
        division.rounding = match (if_negative, if_positive) {
            (true, false) => Rounding::UpIfNegative,
            (false, true) => Rounding::UpIfPositive,
            _ => return Ok(None),
        };
        Ok(self.name(op, division))
    }

    /// The outcome of a condition if a value has this sign. Its other tests are assumed.
    fn assume_beside_sign(
        &mut self,
        mut condition: Id,
        value: &Poly,
        is_negative: bool,
    ) -> Reading<bool> {
        let graph = &self.base.trace.graph;
        while let Expr::Decide(test, yes, no) = graph[condition] {
            let is_sign =
                matches!(graph[test], Expr::Less(..)) && self.gap(test)?.as_ref() == Some(value);
            let holds = if is_sign { is_negative } else { self.assume_test(test)? };
            condition = if holds { yes } else { no };
        }
        Ok(condition == TRUE)
    }

    /// The variable for a quotient or a remainder. `None` if there are too many.
    fn name(&mut self, op: BinaryOp, division: Division) -> Option<Poly> {
        let index = self.divisions.iter().position(|known| *known == division);
        let index = index.unwrap_or_else(|| {
            self.divisions.push(division);
            self.divisions.len() - 1
        });
        let var = self.base.trace.next.len() + 2 * index + usize::from(op == BinaryOp::Mod);
        (index < MAX_DIVISIONS && u16::try_from(var).is_ok()).then(|| Poly::var(var))
    }
}

impl Division {
    /// The result of rounding down, if a constant divisor divides every term but the constant one.
    fn termwise(&self, op: BinaryOp) -> Option<Poly> {
        let divisor = self.divisor.as_constant().filter(|divisor| !divisor.is_zero())?;
        let remainder = self.dividend.map(|c| c.mod_floor(&divisor)).as_constant()?;
        Some(match op {
            BinaryOp::Mod => Poly::constant(remainder),
            _ => self.dividend.map(|coefficient| coefficient.div_floor(&divisor)),
        })
    }
}

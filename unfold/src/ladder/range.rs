//! Bounds that hold at every cycle. They decide tests on values that are otherwise irregular, such
//! as the sign of a residue.

use super::trace::Trace;
use crate::sym::{Expr, Id};
use rru_ir::arith::BinaryOp;
use rru_ir::int::Int;
use rustc_hash::FxHashMap;

/// A bound larger than this is dropped.
const MAX_BITS: u64 = 4096;
const NARROWING_ROUNDS: usize = 6;

/// Both ends are included, and a missing one is infinite. A test is 0 or 1.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Range {
    pub low: Option<Int>,
    pub high: Option<Int>,
}

pub struct Ranges {
    /// If the variables are within these before a cycle, they are after it.
    pub vars: Vec<Range>,
    /// Counters that fall, each with the least value that a guard must keep it to.
    pub falling: Vec<(usize, Int)>,
    nodes: Vec<Range>,
}

impl Range {
    pub fn between(low: impl Into<Int>, high: impl Into<Int>) -> Range {
        Range { low: Some(low.into()), high: Some(high.into()) }
    }

    fn natural() -> Range {
        Range { low: Some(Int::ZERO), high: None }
    }

    #[inline]
    pub fn contains(&self, int: &Int) -> bool {
        self.low.as_ref().is_none_or(|low| low <= int)
            && self.high.as_ref().is_none_or(|high| int <= high)
    }

    fn as_point(&self) -> Option<&Int> {
        self.low.as_ref().filter(|_| self.low == self.high)
    }

    fn is_natural(&self) -> bool {
        self.low.as_ref().is_some_and(|low| !low.is_negative())
    }

    fn is_below(&self, other: &Range) -> bool {
        self.high.as_ref().zip(other.low.as_ref()).is_some_and(|(high, low)| high < low)
    }

    fn ends(&self, other: &Range, combine: impl Fn(&Int, &Int, bool) -> Int) -> Range {
        let end = |a: &Option<Int>, b: &Option<Int>, upper| {
            Some(combine(a.as_ref()?, b.as_ref()?, upper)).filter(|end| end.bits() <= MAX_BITS)
        };
        Range { low: end(&self.low, &other.low, false), high: end(&self.high, &other.high, true) }
    }

    fn union(&self, other: &Range) -> Range {
        self.ends(other, |a, b, upper| if upper { a.max(b) } else { a.min(b) }.clone())
    }

    fn negated(&self) -> Range {
        Range { low: self.high.as_ref().map(|end| -end), high: self.low.as_ref().map(|end| -end) }
    }

    fn binary(&self, op: BinaryOp, other: &Range) -> Range {
        let natural = self.is_natural() && other.is_natural();
        match (op, other.as_point()) {
            (BinaryOp::Add, _) => self.ends(other, |a, b, _| a + b),
            (BinaryOp::Sub, _) => self.binary(BinaryOp::Add, &other.negated()),
            (BinaryOp::Mul, Some(factor)) if factor.is_negative() => {
                self.binary(op, &other.negated()).negated()
            }
            (BinaryOp::Mul, factor) if natural || factor.is_some() => {
                self.ends(other, |a, b, _| a * b)
            }
            (BinaryOp::Div, Some(divisor)) if divisor.signum() > 0 => {
                self.ends(other, |a, b, _| a.div_floor(b))
            }
            (BinaryOp::Mod, Some(modulus)) if modulus.is_negative() => {
                Range::between(modulus + &Int::ONE, 0)
            }
            (BinaryOp::Mod, Some(modulus)) if !modulus.is_zero() => {
                Range::between(0, modulus - &Int::ONE)
            }
            (BinaryOp::Mod | BinaryOp::And, _) if other.is_natural() => {
                Range { high: other.high.clone(), ..Range::natural() }
            }
            (BinaryOp::Gcd | BinaryOp::Lcm, _) => Range::natural(),
            (BinaryOp::Pow, Some(exponent)) if !exponent.bit(0) => Range::natural(),
            _ if natural => Range::natural(),
            _ => Range::default(),
        }
    }
}

fn outcome(surely: bool, surely_not: bool) -> Range {
    Range::between(i64::from(surely), i64::from(!surely_not))
}

impl Ranges {
    /// Starts from the signs of the current values and from the moduli, so that the bounds suit
    /// other calls too. The tests in `outcomes` are known to come out the same in every cycle.
    pub fn of(trace: &Trace, outcomes: &FxHashMap<Id, bool>) -> Ranges {
        let current = |var: usize| trace.start[var].as_int().filter(|_| trace.integers[var]);
        let graph = &trace.graph;
        let modulus = |id: Id| match graph[id] {
            Expr::Binary(BinaryOp::Mod, _, modulus) => graph.as_int(modulus),
            _ => None,
        };
        let own = |var: usize| graph.alternatives(trace.next[var]).into_iter().find_map(modulus);
        let largest = (0..trace.next.len()).filter_map(own).max();
        // A falling counter is taken to stay a step above zero, so that its next value is natural too.
        let floor = |var: usize| {
            let (base, stride) = graph.split_offset(trace.next[var]);
            let falls = graph.as_var(base) == Some(var) && stride.is_negative();
            Some(-&stride).filter(|floor| falls && current(var).is_some_and(|int| int >= floor))
        };
        let guess = |var| match (current(var), own(var).or(largest)) {
            _ if floor(var).is_some() => Range { low: floor(var), high: None },
            (Some(int), Some(modulus)) if !int.is_negative() && int < modulus => {
                Range::between(0, modulus - &Int::ONE)
            }
            (Some(int), _) if !int.is_negative() => Range::natural(),
            _ => Range::default(),
        };
        let falling = (0..trace.next.len()).filter_map(|var| Some((var, floor(var)?))).collect();
        let mut ranges =
            Ranges { vars: (0..trace.next.len()).map(guess).collect(), falling, nodes: vec![] };
        let widen = |var, old: &Range, next: &Range| match old.union(next) {
            _ if floor(var).is_some() => old.clone(),
            both if both == *old => both,
            both if both.is_natural() => Range::natural(),
            _ => Range::default(),
        };
        while ranges.update(trace, outcomes, widen) {}
        let narrow = |var: usize, old: &Range, next: &Range| {
            let low = old.low.clone().or_else(|| next.low.clone());
            let narrower = Range { low, high: old.high.clone().or_else(|| next.high.clone()) };
            let fits = current(var).is_some_and(|int| narrower.contains(int));
            if fits { narrower } else { old.clone() }
        };
        _ = (0..NARROWING_ROUNDS).all(|_| ranges.update(trace, outcomes, narrow));
        ranges
    }

    /// Evaluates the cycle, then revises each variable's range from that of its next value.
    fn update(
        &mut self,
        trace: &Trace,
        outcomes: &FxHashMap<Id, bool>,
        revise: impl Fn(usize, &Range, &Range) -> Range,
    ) -> bool {
        self.nodes.clear();
        for id in (0..trace.graph.size() as u32).map(Id) {
            let range = outcomes
                .get(&id)
                .map_or_else(|| self.of_node(&trace.graph[id]), |&holds| outcome(holds, !holds));
            self.nodes.push(range);
        }
        let revised: Vec<Range> = (trace.next.iter().enumerate())
            .map(|(var, next)| revise(var, &self.vars[var], &self.nodes[next.index()]))
            .collect();
        std::mem::replace(&mut self.vars, revised) != self.vars
    }

    fn of_node(&self, expr: &Expr) -> Range {
        let range = |id: Id| &self.nodes[id.index()];
        match *expr {
            Expr::Const(ref value) => {
                Range { low: value.as_int().cloned(), high: value.as_int().cloned() }
            }
            Expr::Var { index, .. } => self.vars[index].clone(),
            Expr::Unary(..) => Range::natural(),
            Expr::Binary(op, a, b) => range(a).binary(op, range(b)),
            Expr::Select(test, yes, no) | Expr::Decide(test, yes, no) => match self.decides(test) {
                Some(holds) => range(if holds { yes } else { no }).clone(),
                None => range(yes).union(range(no)),
            },
            Expr::Less(a, b) => {
                let (a, b) = (range(a), range(b));
                let at_least = a.low.as_ref().zip(b.high.as_ref()).is_some_and(|(a, b)| a >= b);
                outcome(a.is_below(b), at_least)
            }
            Expr::Equal(a, b) => {
                outcome(false, range(a).is_below(range(b)) || range(b).is_below(range(a)))
            }
            Expr::Is(..) | Expr::Has(..) => outcome(false, false),
            Expr::Truth(holds) => outcome(holds, !holds),
            Expr::Build(..) | Expr::Field(..) => Range::default(),
        }
    }

    pub fn decides(&self, test: Id) -> Option<bool> {
        self.nodes[test.index()].as_point().map(Int::is_one)
    }
}

//! Bounds that hold at every cycle. They decide tests on values that are otherwise irregular, such
//! as the sign of a residue.
//!
//! Under `X' = (3*X + 1) rem 7` with X = 2, the guess `0 <= X <= 6` gives `3*X + 1 >= 0`, so the
//! remainder is a `mod`, and so the guess holds again. Guesses are widened until they all do.

use super::trace::Trace;
use crate::budget;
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
    vars: Vec<Range>,
    /// Whether they have been handed to a reader.
    are_assumed: bool,
    /// Counters that fall, each with the least value that a guard must keep it to.
    pub falling: Vec<(usize, Int)>,
    nodes: Vec<Range>,
}

impl Range {
    pub fn between(low: impl Into<Int>, high: impl Into<Int>) -> Range {
        Range { low: Some(low.into()), high: Some(high.into()) }
    }

    pub fn natural() -> Range {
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

/// A falling counter is taken to stay a step above zero, so that its next value is natural too.
fn floor_of_counter(trace: &Trace, var: usize) -> Option<Int> {
    let (base, stride) = trace.graph.split_offset(trace.next[var]);
    let falls = trace.graph.as_var(base) == Some(var) && stride.is_negative();
    let floor = -&stride;
    (falls && *current(trace, var)? >= floor).then_some(floor)
}

fn current(trace: &Trace, var: usize) -> Option<&Int> {
    trace.start[var].as_int().filter(|_| trace.integers[var])
}

/// The constant that a variable's next value is reduced by, on some route.
fn modulus(trace: &Trace, var: usize) -> Option<&Int> {
    let graph = &trace.graph;
    graph.alternatives(trace.next[var]).into_iter().find_map(|id| match graph[id] {
        Expr::Binary(BinaryOp::Mod, _, modulus) => graph.as_int(modulus),
        _ => None,
    })
}

impl Ranges {
    /// Starts from the signs of the current values and from the moduli, so that the bounds suit
    /// other calls too. The tests in `outcomes` are known to come out the same in every cycle.
    pub fn of(trace: &Trace, outcomes: &FxHashMap<Id, bool>) -> Ranges {
        let vars = 0..trace.next.len();
        let floors: Vec<_> = vars.clone().map(|var| floor_of_counter(trace, var)).collect();
        let largest = vars.clone().filter_map(|var| modulus(trace, var)).max();
        let guess = |var: usize| match (current(trace, var), modulus(trace, var).or(largest)) {
            _ if floors[var].is_some() => Range { low: floors[var].clone(), high: None },
            (Some(int), Some(modulus)) if !int.is_negative() && int < modulus => {
                Range::between(0, modulus - &Int::ONE)
            }
            (Some(int), _) if !int.is_negative() => Range::natural(),
            _ => Range::default(),
        };
        let mut ranges = Ranges {
            vars: vars.clone().map(guess).collect(),
            are_assumed: false,
            falling: vars.filter_map(|var| Some((var, floors[var].clone()?))).collect(),
            nodes: Vec::new(),
        };

        // A range widens at most twice, so this ends, and it ends with ranges that a cycle keeps.
        let widen = |var: usize, old: &Range, next: &Range| match old.union(next) {
            _ if floors[var].is_some() => old.clone(),
            both if both == *old => both,
            both if both.is_natural() => Range::natural(),
            _ => Range::default(),
        };
        while ranges.update(trace, outcomes, widen) {
            if budget::spend_time(trace.graph.size() as u64).is_none() {
                ranges.vars.fill(Range::default());
            }
        }

        // An end that the next value has may replace a missing one, if the start is within it too.
        let narrow = |var: usize, old: &Range, next: &Range| {
            let low = old.low.clone().or_else(|| next.low.clone());
            let high = old.high.clone().or_else(|| next.high.clone());
            let narrower = Range { low, high };
            let fits = current(trace, var).is_some_and(|int| narrower.contains(int));
            if fits { narrower } else { old.clone() }
        };
        for _ in 0..NARROWING_ROUNDS {
            if !ranges.update(trace, outcomes, narrow) {
                break;
            }
        }
        ranges
    }

    /// The bounds that the decisions rest on, the first time that they are asked for.
    pub fn take_assumed(&mut self) -> Vec<(usize, Range)> {
        if std::mem::replace(&mut self.are_assumed, true) {
            return Vec::new();
        }
        let bounds = self.vars.iter().cloned().enumerate();
        bounds.filter(|(_, range)| *range != Range::default()).collect()
    }

    /// Evaluates the cycle, then revises each variable's range from that of its next value.
    /// Gives whether any has changed.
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
            Expr::Lookup(ref entries, _) => {
                Range { low: entries.iter().min().cloned(), high: entries.iter().max().cloned() }
            }
            Expr::Binary(op, a, b) => range(a).binary(op, range(b)),
            Expr::Select(test, yes, no) | Expr::Decide(test, yes, no) => match self.decides(test) {
                Some(holds) => range(if holds { yes } else { no }).clone(),
                None => range(yes).union(range(no)),
            },
            Expr::Less(a, b) => {
                let [a, b] = [a, b].map(range);
                let at_least = a.low.as_ref().zip(b.high.as_ref()).is_some_and(|(a, b)| a >= b);
                outcome(a.is_below(b), at_least)
            }
            Expr::Equal(a, b) => {
                outcome(false, range(a).is_below(range(b)) || range(b).is_below(range(a)))
            }
            Expr::Is(..) | Expr::Has(..) => outcome(false, false),
            Expr::Truth(holds) => outcome(holds, !holds),
            Expr::Build(..) | Expr::Field(..) | Expr::Array(_) => Range::default(),
        }
    }

    pub fn decides(&self, test: Id) -> Option<bool> {
        self.nodes[test.index()].as_point().map(Int::is_one)
    }
}

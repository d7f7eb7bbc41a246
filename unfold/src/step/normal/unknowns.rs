//! Expressions that divide or test a group of variables, read as polynomials in further unknowns.
//!
//! `X mod 8` is `X - 8*Q`, for an integer Q with `0 <= X - 8*Q <= 7`. A selection is read in one of
//! two ways. To guess, it is `no + S*(yes - no)` for an unknown S. To prove, each route is read on
//! its own, and its tests are facts.

use super::inequalities::are_contradictory;
use crate::algebra::Poly;
use crate::budget;
use crate::step::{Range, Trace};
use crate::sym::{Evaluator, Expr, FALSE, Graph, Id, TRUE};
use rru_ir::arith::BinaryOp;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::stack::deep;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

const MAX_ROUTES: usize = 64;
const MAX_ATOMS: usize = 1024;

/// What a variable of these polynomials stands for.
#[derive(PartialEq)]
enum Atom {
    /// A variable of the group, or an expression that reads none.
    Known(Id),
    /// A dividend and a positive divisor.
    Quotient(Poly, Int),
    /// 1 if this condition holds, and otherwise 0.
    Choice(Id),
}

pub struct UnknownsReader<'a> {
    pub values: Evaluator<'a>,
    /// The invariants whose values it has used.
    pub invariants: BTreeSet<usize>,
    /// The tests that do not read the group, which it takes to come out as they do at the start.
    pub assumed: FxHashMap<Id, bool>,
    graph: &'a Graph,
    reads_group: &'a [bool],
    moves: Vec<bool>,
    atoms: Vec<Atom>,
}

/// One way through an expression.
#[derive(Clone, Default)]
struct Route<'r> {
    /// The bounds on the variables. Without them there is no proof, and selections are unknowns.
    bounds: Option<&'r [(usize, Range)]>,
    outcomes: FxHashMap<Id, bool>,
    polys: FxHashMap<Id, Poly>,
    facts: Vec<Poly>,
}

/// The value of an expression on a route, and polynomials that are not negative there.
pub struct Piece {
    pub value: Poly,
    facts: Vec<Poly>,
}

enum Stop {
    Irregular,
    /// A test that the route has not passed yet, and its cases: an outcome, and the facts for it.
    Fork(Id, Vec<(bool, Vec<Poly>)>),
}

/// The fact that `low <= value`.
fn at_least(value: &Poly, low: &Int) -> Poly {
    value.minus(&Poly::constant(low.clone()))
}

/// The fact that `value <= high`.
fn at_most(value: &Poly, high: &Int) -> Poly {
    Poly::constant(high.clone()).minus(value)
}

impl Piece {
    /// Whether a polynomial is proved to lie between two ends on the route.
    pub fn confines(&self, value: &Poly, low: &Int, high: &Int) -> bool {
        let outside = [at_most(value, &(low - &Int::ONE)), at_least(value, &(high + &Int::ONE))];
        outside.iter().all(|fact| are_contradictory(self.facts.iter().chain([fact])))
    }
}

impl Route<'_> {
    fn bound(&mut self, value: &Poly, range: &Range) {
        self.facts.extend(range.low.iter().map(|low| at_least(value, low)));
        self.facts.extend(range.high.iter().map(|high| at_most(value, high)));
    }
}

impl<'a> UnknownsReader<'a> {
    pub fn new(trace: &'a Trace, reads_group: &'a [bool], meter: &'a Meter) -> Self {
        UnknownsReader {
            values: Evaluator::new(&trace.graph, &trace.start, meter),
            invariants: BTreeSet::new(),
            assumed: FxHashMap::default(),
            graph: &trace.graph,
            reads_group,
            moves: trace.moves(),
            atoms: Vec::new(),
        }
    }

    /// The expression that a variable of its polynomials stands for, unless that is an unknown.
    pub fn known(&self, atom: u16) -> Option<Id> {
        match self.atoms[usize::from(atom)] {
            Atom::Known(id) => Some(id),
            _ => None,
        }
    }

    /// One polynomial for all the routes.
    pub fn blended(&mut self, id: Id) -> Option<Poly> {
        self.read(id, &mut Route::default()).ok()
    }

    /// A piece for every route that a state within the bounds may take.
    pub fn pieces(&mut self, id: Id, bounds: &[(usize, Range)]) -> Option<Vec<Piece>> {
        let mut pieces = Vec::new();
        let mut pending = vec![Route { bounds: Some(bounds), ..Route::default() }];
        while let Some(mut route) = pending.pop() {
            match self.read(id, &mut route) {
                Ok(value) => pieces.push(Piece { value, facts: route.facts }),
                Err(Stop::Irregular) => return None,
                Err(Stop::Fork(test, mut cases)) => {
                    cases.retain(|(_, facts)| !are_contradictory(route.facts.iter().chain(facts)));
                    let is_decided = cases.len() == 1;
                    for (holds, facts) in cases {
                        let mut longer = route.clone();
                        longer.outcomes.insert(test, holds);
                        if !is_decided {
                            longer.facts.extend(facts);
                        }
                        pending.push(longer);
                    }
                }
            }
            if pieces.len() + pending.len() > MAX_ROUTES {
                return None;
            }
        }
        Some(pieces)
    }

    fn atom(&mut self, atom: Atom) -> Result<Poly, Stop> {
        let index = self.atoms.iter().position(|old| *old == atom).unwrap_or_else(|| {
            self.atoms.push(atom);
            self.atoms.len() - 1
        });
        if index < MAX_ATOMS { Ok(Poly::var(index)) } else { Err(Stop::Irregular) }
    }

    fn read(&mut self, id: Id, route: &mut Route) -> Result<Poly, Stop> {
        if let Some(poly) = route.polys.get(&id) {
            return Ok(poly.clone());
        }
        let poly = deep(|| self.compute(id, route))?;
        budget::spend(4 + poly.terms().len() as u64).ok_or(Stop::Irregular)?;
        route.polys.insert(id, poly.clone());
        Ok(poly)
    }

    fn compute(&mut self, id: Id, route: &mut Route) -> Result<Poly, Stop> {
        let graph = self.graph;
        match graph[id] {
            _ if !graph.is_integer(id) => Err(Stop::Irregular),
            _ if !self.moves[id.index()] => {
                self.invariants.extend(graph.reads(&[id]));
                self.values.int(id).map(Poly::constant).map_err(|_| Stop::Irregular)
            }
            Expr::Var { .. } => self.whole(id, route),
            _ if !self.reads_group[id.index()] => self.whole(id, route),
            Expr::Binary(op, a, b) => {
                let a = self.read(a, route)?;
                let b = self.read(b, route)?;
                self.binary(op, a, b, route)
            }
            Expr::Select(condition, yes, no) => match self.decide(condition, route)? {
                TRUE => self.read(yes, route),
                FALSE => self.read(no, route),
                open => {
                    let no = self.read(no, route)?;
                    let difference = self.read(yes, route)?.minus(&no);
                    let chosen = self.atom(Atom::Choice(open))?.times(&difference);
                    Ok(no.plus(&chosen.ok_or(Stop::Irregular)?))
                }
            },
            _ => Err(Stop::Irregular),
        }
    }

    /// An expression that is not looked into, with what is known of its range.
    fn whole(&mut self, id: Id, route: &mut Route) -> Result<Poly, Stop> {
        let graph = self.graph;
        let atom = self.atom(Atom::Known(id))?;
        for (var, range) in route.bounds.unwrap_or_default() {
            if graph.as_var(id) == Some(*var) {
                route.bound(&atom, range);
            }
        }
        let (residue, least) = graph.split_offset(id);
        if let Expr::Binary(BinaryOp::Mod, _, modulus) = graph[residue]
            && let Some(modulus) = graph.as_int(modulus).filter(|modulus| modulus.signum() > 0)
        {
            route.bound(&atom, &Range::between(least.clone(), least + modulus - &Int::ONE));
        }
        Ok(atom)
    }

    fn binary(&mut self, op: BinaryOp, a: Poly, b: Poly, route: &mut Route) -> Result<Poly, Stop> {
        use BinaryOp::*;
        Ok(match (op, b.as_constant()) {
            (Add, _) => a.plus(&b),
            (Sub, _) => a.minus(&b),
            (Mul, _) => a.times(&b).ok_or(Stop::Irregular)?,
            (Div, Some(divisor)) if divisor.signum() > 0 => self.divide(&a, &divisor, route)?.0,
            (Mod, Some(divisor)) if divisor.signum() > 0 => self.divide(&a, &divisor, route)?.1,
            (And, Some(mask)) => self.masked(&a, &mask, route)?,
            (Or, Some(mask)) => a.plus(&b).minus(&self.masked(&a, &mask, route)?),
            (Xor, Some(mask)) => {
                let both = self.masked(&a, &mask, route)?;
                a.plus(&b).minus(&both.plus(&both))
            }
            _ => return Err(Stop::Irregular),
        })
    }

    /// The quotient and the remainder.
    fn divide(&mut self, a: &Poly, divisor: &Int, route: &mut Route) -> Result<(Poly, Poly), Stop> {
        if divisor.is_one() {
            return Ok((a.clone(), Poly::default()));
        }
        let quotient = self.atom(Atom::Quotient(a.clone(), divisor.clone()))?;
        let remainder = a.minus(&quotient.map(|_| divisor.clone()));
        route.bound(&remainder, &Range::between(0, divisor - &Int::ONE));
        Ok((quotient, remainder))
    }

    /// `a /\ mask`, for a mask that is one run of bits. That of a negative mask has no upper end.
    fn masked(&mut self, a: &Poly, mask: &Int, route: &mut Route) -> Result<Poly, Stop> {
        let lowest = Int::power_of_two(mask.abs().trailing_zeros().ok_or(Stop::Irregular)?);
        let above = mask + &lowest;
        let kept = match above.signum() {
            0 => a.clone(),
            1 if above.exact_log2().is_some() => self.divide(a, &above, route)?.1,
            _ => return Err(Stop::Irregular),
        };
        Ok(kept.minus(&self.divide(a, &lowest, route)?.1))
    }

    /// What is left of a condition on a route. In a proof, that is `TRUE` or `FALSE`.
    fn decide(&mut self, mut condition: Id, route: &mut Route) -> Result<Id, Stop> {
        while let Expr::Decide(test, yes, no) = self.graph[condition] {
            let holds = match route.outcomes.get(&test) {
                Some(&holds) => holds,
                None if !self.reads_group[test.index()] => {
                    let holds = self.values.outcome(test).map_err(|_| Stop::Irregular)?;
                    self.assumed.insert(test, holds);
                    holds
                }
                None if route.bounds.is_none() => break,
                None => return Err(Stop::Fork(test, self.cases(test, route)?)),
            };
            condition = if holds { yes } else { no };
        }
        Ok(condition)
    }

    fn cases(&mut self, test: Id, route: &mut Route) -> Result<Vec<(bool, Vec<Poly>)>, Stop> {
        let (Expr::Less(a, b) | Expr::Equal(a, b)) = self.graph[test] else {
            return Err(Stop::Irregular);
        };
        let gap = self.read(a, route)?.minus(&self.read(b, route)?);
        let below = vec![at_most(&gap, &(-1).into())];
        Ok(match self.graph[test] {
            Expr::Less(..) => vec![(true, below), (false, vec![gap])],
            _ => {
                let above = vec![at_least(&gap, &Int::ONE)];
                vec![(false, below), (false, above), (true, vec![at_most(&gap, &Int::ZERO), gap])]
            }
        })
    }
}

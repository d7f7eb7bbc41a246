//! The step of an inner loop as polynomials, and their sums over its steps.
//!
//! `S' = S + J*(J + 1) div 2` has no integer coefficients. But that quotient is exact for every J, so
//! it is read as the fraction `(2*S + J*J + J) / 2`, whose numerator can be summed.

use crate::algebra::{Monomial, Poly};
use crate::sym::{Expr, Graph, Id};
use rru_ir::arith::BinaryOp;
use rru_ir::int::Int;
use rru_ir::stack::deep;
use rustc_hash::FxHashMap;

const MAX_DEGREE: usize = 6;

/// Reads expressions as polynomials. Their variables are the loop's, and then one for each part that
/// never changes, whatever that is.
pub struct Polynomials {
    /// For each expression of the step, whether it may change.
    pub moves: Vec<bool>,
    /// The expression that each variable stands for.
    pub atoms: Vec<Id>,
    known: FxHashMap<(Id, Option<Id>), Fraction>,
}

/// A quotient that is an integer whatever integers its variables are.
#[derive(Clone)]
struct Fraction {
    numerator: Poly,
    denominator: Int,
}

/// A value after a step: `value / denominator`, perhaps under a modulus that never changes.
pub struct Update {
    pub value: Poly,
    denominator: Int,
    pub modulus: Option<Id>,
}

/// Sums over the steps of a loop.
pub struct Newton<'a> {
    /// C(n, 1), C(n, 2) and so on, for n steps.
    binomials: Vec<Id>,
    /// The condition under which a value is left as it was, without its modulus.
    takes_no_step: Id,
    /// Of the arguments.
    updates: &'a [Update],
    atoms: &'a [Id],
}

impl Polynomials {
    pub fn new(moves: Vec<bool>, atoms: Vec<Id>) -> Polynomials {
        Polynomials { moves, atoms, known: FxHashMap::default() }
    }

    pub fn update(&mut self, graph: &Graph, id: Id) -> Option<Update> {
        let modulus = match graph[id] {
            Expr::Binary(BinaryOp::Mod, _, modulus) if !self.moves[modulus.index()] => {
                Some(modulus)
            }
            _ => None,
        };
        let Fraction { numerator, denominator } = self.fraction(graph, id, modulus)?;
        Some(Update { value: numerator, denominator, modulus })
    }

    /// The polynomial with integer coefficients that an expression equals.
    pub fn of(&mut self, graph: &Graph, id: Id) -> Option<Poly> {
        let fraction = self.fraction(graph, id, None)?;
        fraction.denominator.is_one().then_some(fraction.numerator)
    }

    /// What an expression equals, or to which it is congruent.
    fn fraction(&mut self, graph: &Graph, id: Id, modulus: Option<Id>) -> Option<Fraction> {
        use BinaryOp::*;
        if let Some(known) = self.known.get(&(id, modulus)) {
            return Some(known.clone());
        }
        let moves = self.moves[id.index()];
        let mut part = |id: Id| deep(|| self.fraction(graph, id, modulus));
        let fraction = match graph[id] {
            Expr::Binary(Add, a, b) => part(a)?.plus(&part(b)?),
            Expr::Binary(Sub, a, b) => part(a)?.plus(&part(b)?.negated()),
            Expr::Binary(Mul, a, b) => part(a)?.times(&part(b)?)?,
            Expr::Binary(Pow, a, b) if moves => {
                let exponent = graph.as_int(b)?.to_u64().filter(|&n| n <= MAX_DEGREE as u64)?;
                let base = part(a)?;
                let one = Fraction::from(Poly::constant(Int::ONE));
                (0..exponent).try_fold(one, |power, _| power.times(&base))?
            }
            Expr::Binary(Mod, a, by) if Some(by) == modulus => part(a)?,
            Expr::Binary(Div, a, by) if moves => {
                deep(|| self.fraction(graph, a, None))?.divided(graph.as_int(by)?)?
            }
            _ => match (graph.as_int(id), self.atoms.iter().position(|&atom| atom == id)) {
                (Some(constant), _) => Poly::constant(constant.clone()).into(),
                (_, Some(var)) => Poly::var(var).into(),
                _ if moves => return None,
                _ => {
                    self.atoms.push(id);
                    Poly::var(self.atoms.len() - 1).into()
                }
            },
        };
        self.known.insert((id, modulus), fraction.clone());
        Some(fraction)
    }
}

impl From<Poly> for Fraction {
    fn from(numerator: Poly) -> Fraction {
        Fraction { numerator, denominator: Int::ONE }
    }
}

impl Fraction {
    fn negated(self) -> Fraction {
        Fraction { numerator: self.numerator.map(|coefficient| -coefficient), ..self }
    }

    fn plus(&self, other: &Fraction) -> Fraction {
        let shared = self.denominator.gcd(&other.denominator);
        let denominator = self.denominator.div_floor(&shared) * &other.denominator;
        let [own, others] = [self, other].map(|term| {
            let factor = denominator.div_floor(&term.denominator);
            term.numerator.map(|coefficient| coefficient * &factor)
        });
        Fraction { numerator: own.plus(&others), denominator }
    }

    fn times(&self, other: &Fraction) -> Option<Fraction> {
        let numerator = self.numerator.times(&other.numerator)?;
        Some(Fraction { numerator, denominator: &self.denominator * &other.denominator })
    }

    /// `None` unless the division is always exact.
    fn divided(self, divisor: &Int) -> Option<Fraction> {
        let denominator = self.denominator * divisor;
        let is_exact = divisor.signum() > 0 && always_divides(&denominator, &self.numerator)?;
        is_exact.then_some(Fraction { numerator: self.numerator, denominator })
    }
}

/// By induction on one variable after another: it must hold at 0, and for what a step of 1 adds.
fn always_divides(divisor: &Int, poly: &Poly) -> Option<bool> {
    let poly = poly.clone().reduced(Some(divisor));
    let Some(&last) = poly.vars().last() else { return Some(poly.is_zero()) };
    let with_last = |value| poly.compose(&Vec::from_iter((0..last).map(Poly::var).chain([value])));
    let at_zero = with_last(Poly::constant(Int::ZERO))?;
    let added = with_last(Poly::var(last).plus(&Poly::constant(Int::ONE)))?.minus(&poly);
    let is_too_long = poly.terms().iter().any(|(monomial, _)| monomial.len() > MAX_DEGREE + 1);
    Some(!is_too_long && always_divides(divisor, &at_zero)? && always_divides(divisor, &added)?)
}

impl Update {
    /// Whether `value` is the whole truth about it.
    pub fn is_plain(&self) -> bool {
        self.modulus.is_none() && self.denominator.is_one()
    }

    /// Whether it may read another variable, whose update is this.
    pub fn may_read(&self, other: &Update) -> bool {
        // A residue is known only under its own modulus, and a quotient needs more than that.
        let are_whole = self.denominator.is_one() && other.denominator.is_one();
        other.is_plain() || are_whole && other.modulus == self.modulus
    }

    /// The numerator of what a step adds to its variable.
    pub fn term(&self, var: usize) -> Poly {
        self.value.minus(&Poly::var(var).map(|one| one * &self.denominator))
    }

    /// What a step multiplies its variable by, if that is all that it does.
    fn factor(&self, var: usize) -> Option<Poly> {
        let without_var = |(monomial, coefficient): &(Monomial, Int)| {
            let mut others = monomial.clone();
            others.remove(monomial.iter().position(|&own| usize::from(own) == var)?);
            Some((others, coefficient.clone()))
        };
        let terms = self.value.terms().iter().map(without_var).collect::<Option<_>>()?;
        self.denominator.is_one().then(|| Poly::from_terms(terms))
    }
}

/// What one step adds to a polynomial.
pub fn change(poly: &Poly, updates: &[Update]) -> Option<Poly> {
    let vars = poly.vars().last().map_or(0, |last| last + 1);
    let next =
        |var: usize| updates.get(var).map_or_else(|| Poly::var(var), |own| own.value.clone());
    Some(poly.compose(&Vec::from_iter((0..vars).map(next)))?.minus(poly))
}

pub fn expression(graph: &mut Graph, poly: &Poly, atoms: &[Id]) -> Id {
    let mut sum = graph.int(0);
    // The constant comes last, where the graph folds it.
    for (monomial, coefficient) in poly.terms().iter().rev() {
        let coefficient = graph.int(coefficient.clone());
        let factors = monomial.iter().map(|&var| atoms[usize::from(var)]);
        let term = factors.fold(coefficient, |product, factor| graph.multiply(product, factor));
        sum = graph.add(sum, term);
    }
    sum
}

impl<'a> Newton<'a> {
    pub fn new(
        graph: &mut Graph,
        count: Id,
        takes_no_step: Id,
        updates: &'a [Update],
        atoms: &'a [Id],
    ) -> Newton<'a> {
        let mut falling = graph.int(1);
        let mut factorial = Int::ONE;
        let binomial = |order: usize| {
            let factor = graph.with_constant(BinaryOp::Sub, count, order.into());
            falling = graph.multiply(falling, factor);
            factorial = &factorial * &(order + 1).into();
            graph.with_constant(BinaryOp::Div, falling, factorial.clone())
        };
        let binomials = (0..=MAX_DEGREE).map(binomial).collect();
        Newton { binomials, takes_no_step, updates, atoms }
    }

    /// The value of a variable after all the steps. `is_fixed` says which variables never change.
    pub fn last(
        &self,
        graph: &mut Graph,
        start: Id,
        var: usize,
        update: &Update,
        is_fixed: impl Fn(usize) -> bool,
    ) -> Option<Id> {
        let term = update.term(var);
        let last = if term.vars().contains(&var) {
            let factor = update.factor(var)?;
            factor.vars().into_iter().all(is_fixed).then_some(())?;
            let factor = expression(graph, &factor, self.atoms);
            let power = graph.binary(BinaryOp::Pow, factor, self.binomials[0]);
            graph.multiply(start, power)
        } else {
            let sum = self.sum(graph, term)?;
            let sum = graph.with_constant(BinaryOp::Div, sum, update.denominator.clone());
            graph.add(start, sum)
        };
        let Some(modulus) = update.modulus else { return Some(last) };
        let reduced = graph.binary(BinaryOp::Mod, last, modulus);
        Some(graph.select(self.takes_no_step, start, reduced))
    }

    /// The sum of a term's values before each step.
    fn sum(&self, graph: &mut Graph, mut term: Poly) -> Option<Id> {
        let mut sum = graph.int(0);
        let mut binomials = self.binomials.iter();
        while !term.is_zero() {
            let difference = expression(graph, &term, self.atoms);
            let product = graph.multiply(difference, *binomials.next()?);
            sum = graph.add(sum, product);
            term = change(&term, self.updates)?;
        }
        Some(sum)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_product_of_neighbours_is_divisible_by_their_factorial_and_no_more() {
        let plus = |by: i64| Poly::var(0).minus(&Poly::var(2)).plus(&Poly::constant(by.into()));
        let product = plus(0).times(&plus(1)).unwrap().times(&plus(2)).unwrap();
        for divisor in 1..=24 {
            assert_eq!(always_divides(&divisor.into(), &product), Some(6 % divisor == 0));
        }
    }
}

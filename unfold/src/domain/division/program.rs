//! A step that is linear in its *upper* variables, but for the rounding of its divisions. The
//! coefficients are polynomials in the *lower* variables, which stay small.
//!
//! In `C' = C*(4*N - 2) div (N + 1), N' = N + 1`, C is upper and N is lower. A step works on *slots*:
//! the upper variables, and then the quotient and the remainder of each division.

use super::estimate::Estimate;
use super::reader::{Division, Rounding};
use crate::algebra::{Ints, Monomial, Poly, Relation};
use crate::step::Condition;
use rru_ir::int::Int;
use std::collections::BTreeSet;

/// A sum of multiples of slots, and a constant. Each coefficient is an index into a step's row.
struct Form {
    terms: Vec<(usize, usize)>,
    constant: Option<usize>,
}

struct Divide {
    dividend: Form,
    divisor: usize,
    rounding: Rounding,
}

#[derive(Default)]
pub struct Program {
    pub upper: Vec<usize>,
    /// The lower variables that change, each with its next value.
    pub lower: Vec<(usize, Poly)>,
    /// Their values in one step are its *row*.
    coefficients: Vec<Poly>,
    /// The coefficients that change.
    varying: Vec<usize>,
    divisions: Vec<Divide>,
    next: Vec<Form>,
    /// The conditions on slots. No guard can foresee them, so each step checks them.
    checks: Vec<(Form, Relation)>,
}

/// Goes through the steps of the lower variables.
pub struct Rows<'a> {
    program: &'a Program,
    pub state: Vec<Int>,
    row: Vec<Int>,
}

/// Takes steps on upper values that need only leave the same remainders as the true ones.
pub struct Walker<'a> {
    pub rows: Rows<'a>,
    /// For each slot, bounds on its true value. None are kept if no step needs them.
    estimates: Option<Vec<Estimate>>,
    /// Whether a step has needed them for more than a remainder.
    has_used_estimates: bool,
    pub steps: u64,
}

/// The variables that grow at most as polynomials: each is its own last value, or minus that, or
/// nothing, plus a polynomial in those found before it.
pub fn lower_variables(next: &[Poly]) -> BTreeSet<usize> {
    let mut lower = BTreeSet::new();
    loop {
        let is_lower = |var: &usize| {
            next[*var].terms().iter().all(|(monomial, coefficient)| {
                monomial[..] == [*var as u16] && coefficient.bits() == 1
                    || monomial.iter().all(|&read| lower.contains(&usize::from(read)))
            })
        };
        let found: BTreeSet<usize> = (0..next.len()).filter(is_lower).collect();
        if found.len() == lower.len() {
            return lower;
        }
        lower = found;
    }
}

impl Form {
    /// Without the constant.
    #[inline]
    fn linear_part(&self, row: &[Int], slots: &[Int]) -> Int {
        let products = self.terms.iter().map(|&(slot, factor)| &slots[slot] * &row[factor]);
        products.reduce(|sum, product| sum + &product).unwrap_or_default()
    }

    #[inline]
    fn at(&self, row: &[Int], slots: &[Int]) -> Int {
        let sum = self.linear_part(row, slots);
        match self.constant {
            Some(constant) => sum + &row[constant],
            None => sum,
        }
    }

    fn estimate(&self, row: &[Int], slots: &[Estimate]) -> Estimate {
        let terms = self.terms.iter().filter(|term| !row[term.1].is_zero());
        let terms = terms.map(|&(slot, factor)| match row[factor].is_one() {
            true => slots[slot],
            false => slots[slot].times(Estimate::of(&row[factor])),
        });
        let constant = self.constant.map(|constant| Estimate::of(&row[constant]));
        terms.chain(constant).reduce(Estimate::plus).unwrap_or(Estimate::of(&Int::ZERO))
    }
}

impl Program {
    /// `next` has the value of each variable after a step. `None` unless all is linear in the slots,
    /// and the divisors are lower.
    pub fn new(
        next: &[Poly],
        lower: &BTreeSet<usize>,
        divisions: &[Division],
        checks: &[Condition],
    ) -> Option<Program> {
        let upper: Vec<usize> = (0..next.len()).filter(|var| !lower.contains(var)).collect();
        let slots = upper.iter().copied().chain(next.len()..next.len() + 2 * divisions.len());
        let slots: Vec<usize> = slots.collect();
        let mut program = Program::default();
        for Division { dividend, divisor, rounding } in divisions {
            if !divisor.vars().is_subset(lower) {
                return None;
            }
            let dividend = program.form(dividend, &slots)?;
            let divisor = program.coefficient(divisor.clone());
            program.divisions.push(Divide { dividend, divisor, rounding: *rounding });
        }
        for &var in &upper {
            let form = program.form(&next[var], &slots)?;
            program.next.push(form);
        }
        for Condition { value, relation } in checks {
            let form = program.form(value, &slots)?;
            program.checks.push((form, *relation));
        }
        let moves = |var: &usize| next[*var] != Poly::var(*var);
        let varies = |&index: &usize| program.coefficients[index].vars().iter().any(moves);
        let varying = (0..program.coefficients.len()).filter(varies).collect();
        let lower = lower.iter().copied().filter(moves).map(|var| (var, next[var].clone()));
        Some(Program { upper, lower: lower.collect(), varying, ..program })
    }

    fn coefficient(&mut self, poly: Poly) -> usize {
        self.coefficients.iter().position(|known| *known == poly).unwrap_or_else(|| {
            self.coefficients.push(poly);
            self.coefficients.len() - 1
        })
    }

    /// `slots` has the variable of each slot.
    fn form(&mut self, poly: &Poly, slots: &[usize]) -> Option<Form> {
        let mut factors = vec![Vec::new(); slots.len()];
        let mut constant = Vec::new();
        let slot_of = |var: u16| slots.iter().position(|&own| own == usize::from(var));
        for (monomial, coefficient) in poly.terms() {
            let (own, others): (Monomial, Monomial) =
                monomial.iter().copied().partition(|&var| slot_of(var).is_some());
            match own[..] {
                [] => constant.push((others, coefficient.clone())),
                [var] => factors[slot_of(var)?].push((others, coefficient.clone())),
                _ => return None,
            }
        }
        let mut index =
            |terms: Vec<_>| (!terms.is_empty()).then(|| self.coefficient(Poly::from_terms(terms)));
        let constant = index(constant);
        let factors = factors.into_iter().enumerate();
        let terms = factors.filter_map(|(slot, terms)| Some((slot, index(terms)?))).collect();
        Some(Form { terms, constant })
    }

    /// The division whose quotient a slot holds.
    fn quotient_in(&self, slot: usize) -> Option<usize> {
        let index = slot.checked_sub(self.upper.len())?;
        index.is_multiple_of(2).then_some(index / 2)
    }

    /// Whether the quotient of something upper is used. Remainders alone stay small.
    pub fn uses_a_quotient(&self) -> bool {
        let dividends = self.divisions.iter().map(|division| &division.dividend);
        let terms = dividends.chain(&self.next).flat_map(|form| &form.terms);
        let mut used = terms.filter_map(|term| self.quotient_in(term.0));
        used.any(|index| !self.divisions[index].dividend.terms.is_empty())
    }

    pub fn has_checks(&self) -> bool {
        !self.checks.is_empty()
    }

    /// Whether a check compares more than remainders, as a test for the end of the loop would.
    pub fn checks_sizes(&self) -> bool {
        let mut terms = self.checks.iter().flat_map(|check| &check.0.terms);
        terms.any(|&(slot, _)| slot < self.upper.len() || self.quotient_in(slot).is_some())
    }

    /// The bits of the largest upper variable that is divided.
    pub fn size(&self, state: &[Int]) -> u64 {
        let terms = self.divisions.iter().flat_map(|division| &division.dividend.terms);
        let vars = terms.filter_map(|term| self.upper.get(term.0));
        vars.map(|&var| state[var].bits()).max().unwrap_or(0)
    }

    pub fn upper_values(&self, state: &[Int]) -> Vec<Int> {
        self.upper.iter().map(|&var| state[var].clone()).collect()
    }

    pub fn row_length(&self) -> usize {
        self.coefficients.len()
    }

    /// A number such that adding its multiples to upper variables changes no remainder of a step.
    /// It is zero if a divisor is.
    pub fn denominator(&self, row: &[Int]) -> Int {
        if let [only] = &self.divisions[..] {
            return row[only.divisor].abs();
        }
        let lcm = |a: Int, b: &Int| if a.is_one() { b.clone() } else { a.div_floor(&a.gcd(b)) * b };
        let mut each = Ints::new();
        for Divide { dividend, divisor, .. } in &self.divisions {
            if row[*divisor].is_zero() {
                return Int::ZERO;
            }
            let earlier = dividend.terms.iter().filter_map(|term| self.quotient_in(term.0));
            let inner = earlier.map(|index| &each[index]).fold(Int::ONE, lcm);
            each.push(inner * &row[*divisor].abs());
        }
        each.iter().fold(Int::ONE, lcm)
    }

    /// Turns such multiples into what they add after the step.
    pub fn carry(&self, row: &[Int], slots: &mut Vec<Int>) {
        for Divide { dividend, divisor, .. } in &self.divisions {
            let quotient = dividend.linear_part(row, slots).div_trunc(&row[*divisor]);
            slots.push(quotient);
            slots.push(Int::ZERO);
        }
        self.renew(slots, |form, slots| form.linear_part(row, slots));
    }

    /// Replaces the slots by the next values of the upper variables.
    #[inline]
    fn renew<T>(&self, slots: &mut Vec<T>, value: impl Fn(&Form, &[T]) -> T) {
        let old = slots.len();
        for form in &self.next {
            slots.push(value(form, slots));
        }
        slots.drain(..old);
    }
}

impl<'a> Rows<'a> {
    pub fn new(program: &'a Program, state: &[Int]) -> Rows<'a> {
        let row = program.coefficients.iter().map(|poly| poly.at(state)).collect();
        Rows { program, state: state.to_vec(), row }
    }

    /// The row of the step from the state.
    pub fn row(&self) -> &[Int] {
        &self.row
    }

    pub fn advance(&mut self) {
        let Program { lower, varying, coefficients, .. } = self.program;
        // The new values wait behind the state, since each is computed from the old ones.
        for (_, next) in lower {
            self.state.push(next.at(&self.state));
        }
        for (var, _) in lower.iter().rev() {
            self.state[*var] = self.state.pop().unwrap_or_default();
        }
        for &index in varying {
            self.row[index] = coefficients[index].at(&self.state);
        }
    }
}

impl<'a> Walker<'a> {
    /// `state` has the true values.
    pub fn new(program: &'a Program, state: &[Int]) -> Walker<'a> {
        let rounds_by_sign = program.divisions.iter().any(|d| d.rounding != Rounding::Down);
        let estimates = (rounds_by_sign || program.has_checks())
            .then(|| program.upper.iter().map(|&var| Estimate::of(&state[var])).collect());
        let rows = Rows::new(program, state);
        Walker { rows, estimates, has_used_estimates: program.checks_sizes(), steps: 0 }
    }

    /// Before a block: bounds on the h for which the true values are `Q*h + low`, if
    /// [`Walker::sharpen`] may be of use.
    pub fn estimate_high(&self, low: &[Int], denominator: &Int) -> Option<Vec<Estimate>> {
        let estimates =
            self.estimates.as_ref().filter(|_| self.has_used_estimates && low.len() > 1)?;
        let high =
            |(whole, low): (&Estimate, &Int)| whole.plus(Estimate::of(&-low)).over(denominator);
        Some(estimates.iter().zip(low).map(high).collect())
    }

    /// After it, when they are `P*h + low`. Where terms cancel, as in `6*X - Y`, bounds lose some
    /// precision in every step. This way they lose it only once for the block.
    pub fn sharpen(&mut self, matrix: &[Int], high: &[Estimate], low: &[Int]) {
        let rows = matrix.chunks(high.len()).zip(low);
        for (estimate, (row, low)) in self.estimates.iter_mut().flatten().zip(rows) {
            let terms = row.iter().zip(high).filter(|(entry, _)| !entry.is_zero());
            let terms = terms.map(|(entry, high)| high.times(Estimate::of(entry)));
            *estimate = estimate.or(terms.fold(Estimate::of(low), Estimate::plus));
        }
    }

    /// `None` if the step is not proved to keep to the route. The walker is then of no more use,
    /// except for its count.
    pub fn step(&mut self, slots: &mut Vec<Int>) -> Option<()> {
        let program = self.rows.program;
        let row = self.rows.row();
        for division in &program.divisions {
            let divisor = Some(&row[division.divisor]).filter(|divisor| !divisor.is_zero())?;
            let dividend = division.dividend.at(row, slots);
            let mut quotient = dividend.div_floor(divisor);
            let mut remainder = dividend - &(&quotient * divisor);
            if let Some(estimates) = &mut self.estimates {
                let mut multiple = division.dividend.estimate(row, estimates);
                // An exact division needs no sign, which may be lost where terms cancel.
                if !remainder.is_zero() {
                    self.has_used_estimates |= division.rounding != Rounding::Down;
                    let rounds_up = match division.rounding {
                        Rounding::Down => false,
                        Rounding::UpIfNegative => multiple.sign()? < 0,
                        Rounding::UpIfPositive => multiple.sign()? > 0,
                    };
                    if rounds_up {
                        quotient = quotient + &Int::ONE;
                        remainder = remainder - divisor;
                    }
                    multiple = multiple.plus(Estimate::of(&-&remainder));
                }
                estimates.push(multiple.over(divisor));
                estimates.push(Estimate::of(&remainder));
            }
            slots.push(quotient);
            slots.push(remainder);
        }
        if let Some(estimates) = &mut self.estimates {
            for (form, relation) in &program.checks {
                if !relation.holds(&form.estimate(row, estimates).sign()?.into()) {
                    return None;
                }
            }
            program.renew(estimates, |form, slots| form.estimate(row, slots));
        }
        program.renew(slots, |form, slots| form.at(row, slots));
        self.rows.advance();
        self.steps += 1;
        Some(())
    }
}

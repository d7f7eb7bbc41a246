//! Inner loops of an unknown length that have a closed form.
//!
//! ```text
//! inner(A, N, _, C, C) :- A >= N, !.
//! inner(A, N, K, C0, C) :- C1 is C0 + K, A1 is A + 1, inner(A1, N, K, C1, C).
//! ```
//!
//! This takes `n = max(N - A, 0)` steps, and ends with `A + n` and `C0 + n*K`. A call of it is then
//! its last, non-recursive step on those expressions, so the loop around it has a polynomial step.
//!
//! Two things are proved, on the rule and not on samples. Every test on the way to the call reads
//! one gap that falls by a constant, or reads nothing that changes; that gives n. And each value's
//! differences from step to step, and theirs in turn, come to zero; that gives it after n steps, by
//! Newton's formula `x + C(n,1) Δx + C(n,2) Δ²x + ...`. A result to which each step adds is the sum of
//! such a value, which is the same formula one place along.

use super::{Execution, Extent, Outcome};
use crate::algebra::Poly;
use crate::sym::{Expr, FALSE, Graph, Id, TRUE};
use rru_ir::arith::BinaryOp;
use rru_ir::int::Int;
use rru_ir::program::{FuncId, Node, Rvalue, Type};
use rru_ir::stack::deep;
use rustc_hash::FxHashMap;
use std::rc::Rc;

const MAX_DEGREE: usize = 6;
/// Loops within loops are followed this deep.
const MAX_NESTING: usize = 4;
/// A loop's step is small, or it is not worth looking at.
const MAX_NODES: usize = 2000;

/// The outcome of a call, in a graph of its own whose variables are the arguments.
pub struct ClosedForm {
    graph: Graph,
    returns: Id,
    outputs: Vec<Id>,
    /// The counted steps that it takes.
    steps: Id,
}

/// One step of a loop that makes one call, which succeeds.
struct InnerLoop {
    graph: Graph,
    inputs: Vec<Id>,
    /// The condition under which it calls itself, and the arguments.
    reach: Id,
    next: Vec<Id>,
    /// The variables for the call's results.
    results: Vec<Id>,
    is_counted: bool,
    /// Its outcome, whether it calls itself or not.
    returns: Id,
    outputs: Vec<Id>,
}

/// Reads expressions as polynomials. Their variables are the loop's, and then one for each part that
/// never changes, whatever that is.
struct Polynomials {
    /// For each expression of the step, whether it may change.
    moves: Vec<bool>,
    /// The expression that each variable stands for.
    atoms: Vec<Id>,
    known: FxHashMap<(Id, Option<Id>), Poly>,
}

/// A value that a step adds to, perhaps under a modulus that never changes.
struct Update {
    value: Poly,
    modulus: Option<Id>,
}

impl Execution<'_> {
    /// The outcome of a call of an inner recursion, if that has a closed form.
    pub(super) fn in_closed_form(&mut self, id: FuncId, args: &[Id], reach: Id) -> Option<Outcome> {
        if !self.closed_forms.contains_key(&id) {
            let form = InnerLoop::of(self, id).and_then(InnerLoop::solve);
            self.closed_forms.insert(id, form.map(Rc::new));
        }
        let form = self.closed_forms[&id].clone()?;
        let roots = [&form.outputs[..], &[form.steps, form.returns]].concat();
        let mut outputs = self.graph.import(&form.graph, &roots, args);
        let returns = outputs.pop().filter(|&returns| returns != FALSE)?;
        let steps = self.graph.as_int(outputs.pop()?).and_then(Int::to_u64).unwrap_or(0);
        Some(self.narrowed(Outcome { returns, outputs, fails: FALSE, steps }, reach))
    }
}

impl InnerLoop {
    fn of(outer: &Execution, id: FuncId) -> Option<InnerLoop> {
        let is_on_terms = |node: &Node| {
            matches!(node, Node::Unpack { .. } | Node::Let { value: Rvalue::Build(..), .. })
        };
        if outer.nesting == MAX_NESTING || outer.program.function(id).nodes.iter().any(is_on_terms)
        {
            return None;
        }
        let headers = [id];
        let extent = Extent { nodes: MAX_NODES, ..Extent::BRIEF };
        let mut execution = Execution::new(outer.program, outer.cycles, &headers, &[], extent);
        execution.nesting = outer.nesting + 1;
        execution.vars = outer.program.function(id).inputs;
        let inputs: Vec<Id> = (0..execution.vars).map(|var| execution.graph.var(var)).collect();
        let outcome = execution.step(id, &inputs).ok()?;
        let Execution { mut graph, calls, ticks, .. } = execution;
        let [call] = &calls[..] else { return None };
        if call.repeats {
            return None;
        }

        // What changes is taken to be an integer. `solve` requires that of the call's arguments.
        let one = graph.int(1);
        let typed = |(var, (&input, &next)): (usize, (&Id, &Id))| {
            if input == next { input } else { graph.integer_var(var) }
        };
        let inputs: Vec<Id> = inputs.iter().zip(&call.args).enumerate().map(typed).collect();
        let roots = [&[call.reach, outcome.returns], &call.args[..], &outcome.outputs].concat();
        let roots = graph.substitute(&roots, |var| match inputs.get(var) {
            Some(&input) => Some(input),
            None => (var == call.status).then_some(one),
        });
        let (next, outputs) = roots[2..].split_at(inputs.len());
        let reach = roots[0];
        let next = graph.given(next, reach);
        let results = call.results.clone();
        Some(InnerLoop {
            graph,
            inputs,
            reach,
            next,
            results,
            is_counted: !ticks.is_empty(),
            returns: roots[1],
            outputs: outputs.to_vec(),
        })
    }

    fn solve(mut self) -> Option<ClosedForm> {
        let arguments = self.inputs.len();
        let added = self.graph.given(&self.outputs, self.reach);
        // The bottom's results that steps add to are required to be integers too.
        let summed: Vec<usize> =
            (0..added.len()).filter(|&at| added[at] != self.results[at]).collect();
        let is_summed = |id: Id| summed.iter().any(|&at| self.results[at] == id);
        let step_returns = self.graph.rewrite(&[self.returns], |graph, id| {
            let var = graph.as_var(id).filter(|_| is_summed(id))?;
            Some(graph.integer_var(var))
        })[0];
        let goes_on = self.graph.and(self.reach, step_returns);

        let changing = (0..arguments).filter(|&var| self.next[var] != self.inputs[var]);
        let results = self.results.iter().filter_map(|&result| self.graph.as_var(result));
        let moves = self.graph.readers(&Vec::from_iter(changing.chain(results)));
        let atoms = [&self.inputs[..], &self.results].concat();
        let mut polynomials = Polynomials { moves, atoms, known: FxHashMap::default() };
        let mut read = |id: Id| polynomials.update(&self.graph, id);
        let updates: Vec<Update> =
            self.next.iter().map(|&next| read(next)).collect::<Option<_>>()?;
        let sums: Vec<Update> = added.iter().map(|&output| read(output)).collect::<Option<_>>()?;
        // A residue is known only under its own modulus, so nothing else may read it.
        let all = || updates.iter().chain(&sums);
        let is_apart = |update: &Update| {
            update.value.vars().into_iter().all(|var| {
                all()
                    .nth(var)
                    .is_none_or(|read| read.modulus.is_none() || read.modulus == update.modulus)
            })
        };
        if !all().all(is_apart) {
            return None;
        }

        let (count, mut required) = self.count(goes_on, &updates, &mut polynomials)?;
        let graph = &mut self.graph;
        let newton = Newton::new(graph, count, &updates, &polynomials.atoms);
        let last = |var: usize| {
            let change = updates[var].value.minus(&Poly::var(var));
            newton.sum(graph, self.inputs[var], change, updates[var].modulus)
        };
        let last: Vec<Id> = (0..arguments).map(last).collect::<Option<_>>()?;

        // The step at the bottom must make no call, so it reads no call's results.
        let stops = graph.choose(self.reach, FALSE, self.returns);
        let bottom = [graph.given(&self.outputs, stops), vec![stops]].concat();
        if graph.reads(&bottom).iter().any(|&var| var >= arguments) {
            return None;
        }
        let mut outputs = graph.substitute(&bottom, |var| Some(last[var]));
        required = graph.and(required, outputs.pop()?);
        for at in summed {
            let term = sums[at].value.minus(&Poly::var(arguments + at));
            if term.vars().iter().any(|var| (arguments..arguments + sums.len()).contains(var)) {
                return None;
            }
            let is_integer = graph.is(Type::Integer, outputs[at]);
            required = graph.and(required, is_integer);
            outputs[at] = newton.sum(graph, outputs[at], term, sums[at].modulus)?;
        }
        for var in 0..arguments {
            if !graph.is_integer(self.inputs[var]) {
                continue;
            }
            let given = graph.var(var);
            let is_integer = graph.is(Type::Integer, given);
            required = graph.and(required, is_integer);
            // The next step, too, was run on integers.
            if !graph.is_integer(self.next[var]) {
                return None;
            }
        }
        let mut steps = if self.is_counted { count } else { graph.int(0) };
        let graph = graph.extract(outputs.iter_mut().chain([&mut required, &mut steps]));
        (!graph.is_exhausted()).then_some(ClosedForm { graph, returns: required, outputs, steps })
    }

    /// A number of steps, and a condition under which `goes_on` holds before each of them.
    fn count(
        &mut self,
        goes_on: Id,
        updates: &[Update],
        polynomials: &mut Polynomials,
    ) -> Option<(Id, Id)> {
        let graph = &mut self.graph;
        // Each test that changes compares `gap + offset`, or its negative, with zero.
        let mut gap: Option<Poly> = None;
        let mut fall = Int::ZERO;
        let mut tests = FxHashMap::default();
        for test in graph.tests(goes_on) {
            if !polynomials.moves[test.index()] {
                continue;
            }
            let (Expr::Less(a, b) | Expr::Equal(a, b)) = graph[test] else { return None };
            let difference =
                polynomials.of(graph, a, None)?.minus(&polynomials.of(graph, b, None)?);
            let is_exact = |var: usize| updates.get(var).is_none_or(|read| read.modulus.is_none());
            let reads_results =
                |var: usize| (updates.len()..updates.len() + self.results.len()).contains(&var);
            if difference.vars().into_iter().any(|var| !is_exact(var) || reads_results(var)) {
                return None;
            }
            let stride =
                change(&difference, updates)?.as_constant().filter(|stride| !stride.is_zero())?;
            let sign = Int::from(-stride.signum());
            let falling = difference.map(|coefficient| coefficient * &sign);
            let offset = falling.minus(gap.get_or_insert_with(|| falling.clone())).as_constant()?;
            fall = stride.abs();
            tests.insert(test, (offset, sign));
        }
        let gap = gap?;
        let at_gap = |graph: &mut Graph, value: &Int| {
            graph.rewrite(&[goes_on], |graph, id| {
                let (offset, sign) = tests.get(&id)?;
                let difference = (value + offset) * sign;
                let is_less = matches!(graph[id], Expr::Less(..));
                let holds = if is_less { difference.is_negative() } else { difference.is_zero() };
                Some(if holds { TRUE } else { FALSE })
            })[0]
        };
        // Outcomes change only next to a zero, so these values show all that the tests can do.
        let near = |(offset, _): &(Int, Int)| [-1, 0, 1].map(|by| Int::from(by) - offset);
        let mut values: Vec<Int> = tests.values().flat_map(near).collect();
        values.sort();
        let required = at_gap(graph, values.last()?);
        let end = values.iter().rfind(|value| at_gap(graph, value) != required)?;

        // The steps are those that start with the gap above `end`: ceil((gap - end) / fall) of them.
        let excess = gap.plus(&Poly::constant(&fall - end - &Int::ONE));
        let excess = expression(graph, &excess, &polynomials.atoms);
        let steps = graph.with_constant(BinaryOp::Div, excess, fall);
        let zero = graph.int(0);
        let is_past = graph.less(excess, zero);
        Some((graph.select(is_past, zero, steps), required))
    }
}

impl Polynomials {
    fn update(&mut self, graph: &Graph, id: Id) -> Option<Update> {
        let modulus = match graph[id] {
            Expr::Binary(BinaryOp::Mod, _, modulus) if !self.moves[modulus.index()] => {
                Some(modulus)
            }
            _ => None,
        };
        Some(Update { value: self.of(graph, id, modulus)?, modulus })
    }

    /// The polynomial that an expression equals, or to which it is congruent.
    fn of(&mut self, graph: &Graph, id: Id, modulus: Option<Id>) -> Option<Poly> {
        if let Some(known) = self.known.get(&(id, modulus)) {
            return Some(known.clone());
        }
        let moves = self.moves[id.index()];
        let mut part = |id: Id| deep(|| self.of(graph, id, modulus));
        let poly = match graph[id] {
            Expr::Binary(BinaryOp::Add, a, b) => part(a)?.plus(&part(b)?),
            Expr::Binary(BinaryOp::Sub, a, b) => part(a)?.minus(&part(b)?),
            Expr::Binary(BinaryOp::Mul, a, b) => part(a)?.times(&part(b)?)?,
            Expr::Binary(BinaryOp::Pow, a, b) if moves => part(a)?.power(
                graph.as_int(b).filter(|b| (Int::ZERO..=MAX_DEGREE.into()).contains(b))?,
                None,
            )?,
            Expr::Binary(BinaryOp::Mod, a, by) if Some(by) == modulus => part(a)?,
            _ => match (graph.as_int(id), self.atoms.iter().position(|&atom| atom == id)) {
                (Some(constant), _) => Poly::constant(constant.clone()),
                (_, Some(var)) => Poly::var(var),
                _ if moves => return None,
                _ => {
                    self.atoms.push(id);
                    Poly::var(self.atoms.len() - 1)
                }
            },
        };
        self.known.insert((id, modulus), poly.clone());
        Some(poly)
    }
}

/// What one step adds to a polynomial.
fn change(poly: &Poly, updates: &[Update]) -> Option<Poly> {
    let vars = poly.vars().last().map_or(0, |last| last + 1);
    let next =
        |var: usize| updates.get(var).map_or_else(|| Poly::var(var), |own| own.value.clone());
    Some(poly.compose(&Vec::from_iter((0..vars).map(next)))?.minus(poly))
}

fn expression(graph: &mut Graph, poly: &Poly, atoms: &[Id]) -> Id {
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

/// Sums over the steps of a loop.
struct Newton<'a> {
    /// C(n, 1), C(n, 2) and so on, for n steps.
    binomials: Vec<Id>,
    takes_no_step: Id,
    updates: &'a [Update],
    atoms: &'a [Id],
}

impl<'a> Newton<'a> {
    fn new(graph: &mut Graph, count: Id, updates: &'a [Update], atoms: &'a [Id]) -> Newton<'a> {
        let mut falling = graph.int(1);
        let mut factorial = Int::ONE;
        let binomial = |order: usize| {
            let factor = graph.with_constant(BinaryOp::Sub, count, order.into());
            falling = graph.multiply(falling, factor);
            factorial = &factorial * &(order + 1).into();
            graph.with_constant(BinaryOp::Div, falling, factorial.clone())
        };
        let binomials = (0..=MAX_DEGREE).map(binomial).collect();
        let one = graph.int(1);
        Newton { binomials, takes_no_step: graph.less(count, one), updates, atoms }
    }

    /// `start` plus the value of `term` before each step. Only a step takes the modulus.
    fn sum(&self, graph: &mut Graph, start: Id, mut term: Poly, modulus: Option<Id>) -> Option<Id> {
        let mut sum = start;
        let mut binomials = self.binomials.iter();
        while !term.is_zero() {
            let difference = expression(graph, &term, self.atoms);
            let product = graph.multiply(difference, *binomials.next()?);
            sum = graph.add(sum, product);
            term = change(&term, self.updates)?;
        }
        let Some(modulus) = modulus else { return Some(sum) };
        let reduced = graph.binary(BinaryOp::Mod, sum, modulus);
        Some(graph.select(self.takes_no_step, start, reduced))
    }
}

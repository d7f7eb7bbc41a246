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
//! such a value, which is the same formula one place along. A value that each step multiplies by
//! the same factor is a power.

use super::polynomials::{Newton, Polynomials, Update, change, expression};
use super::{Execution, Extent, Outcome};
use crate::algebra::Poly;
use crate::sym::{Expr, FALSE, Graph, Id, TRUE};
use rru_ir::arith::BinaryOp;
use rru_ir::int::Int;
use rru_ir::program::{FuncId, Node, Rvalue, Type};
use rustc_hash::FxHashMap;
use std::rc::Rc;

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
    /// Whether the loop around it wants a closed form too. That needs this one to be free of
    /// selections, so it holds only where the loop has not ended before it starts.
    is_nested: bool,
    /// Its outcome, whether it calls itself or not.
    returns: Id,
    outputs: Vec<Id>,
}

impl Execution<'_> {
    /// The outcome of a call of an inner recursion, if that has a closed form.
    pub(super) fn in_closed_form(&mut self, id: FuncId, args: &[Id], reach: Id) -> Option<Outcome> {
        if !self.closed_forms.contains_key(&id) {
            let form = InnerLoop::of(self, &[id], id).and_then(InnerLoop::solve);
            self.closed_forms.insert(id, form.map(Rc::new));
        }
        let form = self.closed_forms[&id].clone()?;
        self.apply(&form, args, reach)
    }

    /// For a loop that ends by calling the one around it, and so is a later header of the same
    /// recursion: the arguments of its last turn, and the condition under which it comes to that.
    pub(super) fn last_turn(
        &mut self,
        id: FuncId,
        args: &[Id],
        reach: Id,
    ) -> Option<(Vec<Id>, Id)> {
        let place = |id: FuncId| self.headers.iter().position(|&header| header == id);
        if place(id)? <= place(self.active.first()?.0)? {
            return None;
        }
        if !self.last_turns.contains_key(&id) {
            let is_loop = !self.across && self.program.only_tail_calls(self.cycles.component(id));
            let inner = is_loop.then(|| InnerLoop::of(self, self.headers, id)).flatten();
            let form = inner.and_then(|inner| inner.giving_arguments().solve());
            self.last_turns.insert(id, form.map(Rc::new));
        }
        let form = self.last_turns[&id].clone()?;
        let Outcome { returns, outputs, steps, .. } = self.apply(&form, args, reach)?;
        self.ticks.extend((steps > 0).then_some((returns, steps)));
        Some((outputs, returns))
    }

    fn apply(&mut self, form: &ClosedForm, args: &[Id], reach: Id) -> Option<Outcome> {
        let roots = [&form.outputs[..], &[form.steps, form.returns]].concat();
        let mut outputs = self.graph.import(&form.graph, &roots, args);
        let returns = outputs.pop().filter(|&returns| returns != FALSE)?;
        let steps = self.graph.as_int(outputs.pop()?).and_then(Int::to_u64).unwrap_or(0);
        Some(self.narrowed(Outcome { returns, outputs, fails: FALSE, steps }, reach))
    }
}

impl InnerLoop {
    fn of(outer: &Execution, headers: &[FuncId], id: FuncId) -> Option<InnerLoop> {
        let is_on_terms = |node: &Node| {
            matches!(node, Node::Unpack { .. } | Node::Let { value: Rvalue::Build(..), .. })
        };
        if outer.nesting == MAX_NESTING || outer.program.function(id).nodes.iter().any(is_on_terms)
        {
            return None;
        }
        let extent = Extent { nodes: MAX_NODES, ..Extent::BRIEF };
        let mut execution = Execution::new(outer.program, outer.cycles, headers, &[], extent);
        execution.nesting = outer.nesting + 1;
        execution.vars = outer.program.function(id).inputs;
        let inputs: Vec<Id> = (0..execution.vars).map(|var| execution.graph.var(var)).collect();
        let outcome = execution.step(id, &inputs).ok()?;
        let Execution { mut graph, calls, ticks, unknown_sequences, .. } = execution;
        // A form would cover only the turns that touch no array, where unrolling may cover all.
        if !unknown_sequences.is_empty() {
            return None;
        }
        let mut own_calls = calls.iter().filter(|call| call.callee == id);
        let call = own_calls.next().filter(|call| !call.repeats && own_calls.next().is_none())?;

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
            is_nested: outer.nesting > 0,
            returns: roots[1],
            outputs: outputs.to_vec(),
        })
    }

    /// The same loop, if its last turn only returned its arguments.
    fn giving_arguments(self) -> InnerLoop {
        InnerLoop { results: Vec::new(), returns: TRUE, outputs: self.inputs.clone(), ..self }
    }

    fn solve(mut self) -> Option<ClosedForm> {
        let arguments = self.inputs.len();
        let added = self.graph.given(&self.outputs[..self.results.len()], self.reach);
        // The bottom's results that steps add to are required to be integers too.
        let summed: Vec<usize> =
            (0..added.len()).filter(|&at| added[at] != self.results[at]).collect();
        let is_summed = |id: Id| summed.iter().any(|&at| self.results[at] == id);
        let step_returns = self.graph.rewrite(&[self.returns], |graph, id| {
            let var = graph.as_var(id).filter(|_| is_summed(id))?;
            Some(graph.integer_var(var))
        })[0];
        let goes_on = self.graph.and(self.reach, step_returns);

        // Any variable beyond the arguments is the outcome of a call.
        let read = self.graph.reads(&[&self.next[..], &added, &[goes_on]].concat());
        let is_changing = |&var: &usize| var >= arguments || self.next[var] != self.inputs[var];
        let changing = Vec::from_iter(read.into_iter().chain(0..arguments).filter(is_changing));
        let moves = self.graph.readers(&changing);
        let atoms = [&self.inputs[..], &self.results].concat();
        let mut polynomials = Polynomials::new(moves, atoms);
        let mut read = |id: Id| polynomials.update(&self.graph, id);
        let updates: Vec<Update> =
            self.next.iter().map(|&next| read(next)).collect::<Option<_>>()?;
        let sums: Vec<Update> = added.iter().map(|&output| read(output)).collect::<Option<_>>()?;
        let all = Vec::from_iter(updates.iter().chain(&sums));
        let is_apart = |(own, update): (usize, &&Update)| {
            let read = update.term(own).vars().into_iter().filter_map(|var| all.get(var));
            read.into_iter().all(|read| update.may_read(read))
        };
        if !all.iter().enumerate().all(is_apart) {
            return None;
        }

        let (mut count, mut required) = self.count(goes_on, &updates, &mut polynomials)?;
        let graph = &mut self.graph;
        let [zero, one] = [0, 1].map(|word| graph.int(word));
        let is_past = graph.less(count, zero);
        let mut takes_no_step = graph.less(count, one);
        if self.is_nested {
            let has_modulus = all.iter().any(|update| update.modulus.is_some());
            let is_short = if has_modulus { takes_no_step } else { is_past };
            required = graph.choose(is_short, FALSE, required);
            takes_no_step = FALSE;
        } else {
            count = graph.select(is_past, zero, count);
        }
        let newton = Newton::new(graph, count, takes_no_step, &updates, &polynomials.atoms);
        let is_fixed = |var: usize| match self.inputs.get(var) {
            Some(&input) => self.next[var] == input,
            None => var >= all.len(),
        };
        let last = |var: usize| newton.last(graph, self.inputs[var], var, &updates[var], is_fixed);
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
            let own = arguments + at;
            let is_other_result = |var: usize| var != own && (arguments..all.len()).contains(&var);
            if sums[at].value.vars().into_iter().any(is_other_result) {
                return None;
            }
            let is_integer = graph.is(Type::Integer, outputs[at]);
            required = graph.and(required, is_integer);
            outputs[at] = newton.last(graph, outputs[at], own, &sums[at], is_fixed)?;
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

    /// A number of steps, or less than zero for none, and a condition under which `goes_on` holds before each of them.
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
        // The other tests, which must keep their outcome.
        let mut others = Vec::new();
        for test in graph.tests(goes_on) {
            if !polynomials.moves[test.index()] {
                continue;
            }
            let (Expr::Less(a, b) | Expr::Equal(a, b)) = graph[test] else { return None };
            let difference = polynomials.of(graph, a)?.minus(&polynomials.of(graph, b)?);
            let is_exact = |var: usize| updates.get(var).is_none_or(Update::is_plain);
            let reads_results =
                |var: usize| (updates.len()..updates.len() + self.results.len()).contains(&var);
            if difference.vars().into_iter().any(|var| !is_exact(var) || reads_results(var)) {
                return None;
            }
            let stride = change(&difference, updates)?.as_constant()?;
            if stride.is_zero() {
                continue;
            }
            let sign = Int::from(-stride.signum());
            let falling = difference.map(|coefficient| coefficient * &sign);
            let offset = falling.minus(gap.get_or_insert_with(|| falling.clone()));
            let Some(offset) = offset.as_constant() else {
                others.push((test, difference, stride));
                continue;
            };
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
        let mut required = at_gap(graph, values.last()?);
        let end = values.iter().rfind(|value| at_gap(graph, value) != required)?;

        // The steps are those that start with the gap above `end`: ceil((gap - end) / fall) of them.
        let excess = gap.plus(&Poly::constant(&fall - end - &Int::ONE));
        let excess = expression(graph, &excess, &polynomials.atoms);
        let steps = graph.with_constant(BinaryOp::Div, excess, fall);

        // A linear value that has one sign before the first step and the last has it in between.
        for (test, difference, stride) in others {
            matches!(graph[test], Expr::Less(..)).then_some(())?;
            let before_first = difference.minus(&Poly::constant(stride.clone()));
            let before_first = expression(graph, &before_first, &polynomials.atoms);
            let moved = graph.with_constant(BinaryOp::Mul, steps, stride);
            let at_last = graph.add(before_first, moved);
            let zero = graph.int(0);
            let holds_last = graph.less(at_last, zero);
            let fails_last = graph.not(holds_last);
            let holds_first = graph.holds(test);
            let is_steady = graph.choose(holds_first, holds_last, fails_last);
            required = graph.and(required, is_steady);
        }
        Some((steps, required))
    }
}

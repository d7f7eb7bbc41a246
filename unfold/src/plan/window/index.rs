//! Calls that lie on a line but for an *index*, which stays in a small set.
//!
//! ```text
//! strings(N, Run, R) :- M is N - 1, Longer is Run + 1,
//!     ( Longer < 4 -> strings(M, Longer, A) ; A = 0 ), strings(M, 0, B), R is A + B.
//! ```
//!
//! From `Run = 0`, the calls reach only the indices 0 to 3. With each of those written in, `strings`
//! becomes four predicates of N alone that call each other, which is an ordinary window with four
//! headers. The set depends on the call's arguments, so these *instances* are made at run time.

use super::line::leaves_read;
use crate::budget;
use crate::plan::rules::{Body, Rules, split_all};
use crate::step::Step;
use crate::sym::{Expr, FALSE, Id, Obstacle, TRUE};
use rru_ir::arith::BinaryOp;
use rru_ir::int::Int;
use rru_ir::program::FuncId;
use rru_ir::report::{Cause, Form};
use rru_ir::value::Value;
use std::collections::BTreeSet;

/// Each instance is a header, whose step is run on symbols.
const MAX_INSTANCES: usize = 200;
/// About what an instance costs to make and to put in a window, in the budget's units.
const INSTANCE_UNITS: u64 = 2000;

/// A recursion whose arguments have been parted into a line and an index.
pub struct Indexed {
    pub rules: Rules,
    /// The leaves of the index.
    index: Vec<usize>,
    /// The leaves that move along the line, each with what the first call adds to it.
    pub moving: Vec<(usize, Int)>,
    /// The steps down of each call.
    offsets: Vec<Int>,
}

/// A header with values for the leaves of the index.
#[derive(Clone, PartialEq)]
pub struct Instance {
    header: usize,
    values: Vec<Value>,
}

impl Indexed {
    pub fn of(rules: &Rules) -> Option<Indexed> {
        let mut rules = rules.clone();
        let leaves = rules.input_leaves();
        let arguments = arguments(&mut rules)?;
        let graph = &rules.graph;
        let feeding = |vars: &BTreeSet<usize>| {
            let of_call = |call: &Vec<Id>| Vec::from_iter(vars.iter().map(|&var| call[var]));
            graph.reads(&arguments.iter().flat_map(of_call).collect::<Vec<_>>())
        };
        // A leaf matters if an outcome reads it, or if it feeds one that matters.
        let mut read = leaves_read(&rules);
        read.retain(|&var| var < leaves);
        loop {
            let known = read.len();
            read.extend(feeding(&read).into_iter().filter(|&var| var < leaves));
            if read.len() == known {
                break;
            }
        }

        let shifts = |var: usize| -> Option<Vec<Int>> {
            let shift = |call: &Vec<Id>| {
                let (base, constant) = graph.split_offset(call[var]);
                (graph.as_var(base) == Some(var)).then_some(constant)
            };
            arguments.iter().map(shift).collect()
        };
        let goes_one_way = |shifts: &Vec<Int>| {
            shifts.iter().all(|by| !by.is_zero() && by.signum() == shifts[0].signum())
        };
        let axis = read.iter().filter_map(|&var| shifts(var)).find(goes_one_way)?;
        let mut index = BTreeSet::new();
        let mut moving = Vec::new();
        for &var in &read {
            let keeps_pace = |own: &Vec<Int>| {
                own.iter().zip(&axis).all(|(by, along)| by * &axis[0] == &own[0] * along)
            };
            match shifts(var).filter(keeps_pace) {
                None => _ = index.insert(var),
                Some(own) if own[0].is_zero() => {}
                Some(mut own) => moving.push((var, own.remove(0))),
            }
        }

        // The next index must follow from this one, and from arguments that never change. Those join
        // the index, as do such arguments as it is compared with: they are what bounds it.
        let is_fixed = |var: &usize| *var < leaves && moving.iter().all(|(own, _)| own != var);
        let mut joining = feeding(&index);
        if index.is_empty() || !joining.iter().all(is_fixed) {
            return None;
        }
        for reach in rules.bodies.iter().flat_map(Body::reaches) {
            for test in graph.tests(reach) {
                let compared = graph.reads(&[test]);
                if !compared.is_disjoint(&index) && compared.iter().all(is_fixed) {
                    joining.extend(compared);
                }
            }
        }
        let index = index.union(&joining).copied().collect();
        let unit = axis.iter().fold(Int::ZERO, |unit, by| unit.gcd(by));
        let offsets = axis.iter().map(|by| by.abs().div_floor(&unit)).collect();
        Some(Indexed { rules, index, moving, offsets })
    }

    /// The normal form, given a name for each leaf.
    pub fn form(&self, names: &[String]) -> Form {
        let width = self.offsets.iter().max().and_then(Int::to_u64).unwrap_or(1) as usize;
        let up = |(var, by): &(usize, Int)| (names[*var].clone(), -&by.div_floor(&self.offsets[0]));
        Form::Window { width, moves: self.moving.iter().map(up).collect() }
    }

    /// A step along the line alone, for a hint of a call's depth.
    pub fn along_the_line(&self) -> Step {
        let leaves = self.rules.input_leaves();
        let mut graph = self.rules.graph.clone();
        let reaches = self.rules.bodies.iter().flat_map(Body::reaches);
        let recurs = reaches.fold(FALSE, |any, reach| graph.or(any, reach));
        let guard = graph.for_some(recurs, |var| var >= leaves);
        let mut next: Vec<Id> = (0..leaves).map(|var| graph.var(var)).collect();
        for (var, by) in &self.moving {
            next[*var] = graph.with_constant(BinaryOp::Add, next[*var], by.clone());
        }
        let weight = graph.int(1);
        Step::new(&graph, guard, next, weight, Vec::new())
    }

    /// The instance of a call with these leaves.
    pub fn instance(&self, header: usize, leaves: &[Value]) -> Instance {
        Instance { header, values: self.index.iter().map(|&var| leaves[var].clone()).collect() }
    }

    /// The instances that one leads to, itself first, and the rules that have those as their headers.
    /// A header's id is its place among them.
    pub fn instances(&self, first: Instance) -> Result<(Vec<Instance>, Rules), Obstacle> {
        let mut rules = self.rules.clone();
        let mut instances = vec![first];
        let mut bodies = Vec::new();
        while bodies.len() < instances.len() {
            if instances.len() > MAX_INSTANCES || budget::spend_time(INSTANCE_UNITS).is_none() {
                return Err(Obstacle::of(Cause::UnboundedIndex));
            }
            let mut body = self.body(&mut rules, &instances[bodies.len()]);
            for call in &mut body.calls {
                let callee = self.called(&mut rules, call.callee, &call.args, call.reach);
                let callee = callee.ok_or(Cause::OffTheLine.at(call.span.as_ref()))?;
                let place = instances.iter().position(|known| *known == callee);
                call.callee = FuncId(place.unwrap_or(instances.len()) as u32);
                instances.extend(place.is_none().then_some(callee));
            }
            bodies.push(body);
        }
        rules.headers = (0..bodies.len() as u32).map(FuncId).collect();
        rules.bodies = bodies;
        Ok((instances, rules))
    }

    /// A header's step with the index written in, and without the calls that this rules out.
    fn body(&self, rules: &mut Rules, instance: &Instance) -> Body {
        let graph = &mut rules.graph;
        let mut body = self.rules.bodies[instance.header].clone();
        let values: Vec<Id> =
            instance.values.iter().map(|value| graph.constant(value.clone())).collect();
        let of_index = |var| Some(values[self.index.iter().position(|&own| own == var)?]);
        let reaches = graph.substitute(&body.reaches(), of_index);

        // The outcome of a call that is never made is never read, but its variables must go.
        let zero = graph.int(0);
        let statuses: Vec<usize> = body.calls.iter().map(|call| call.status).collect();
        let value = |var: usize| match statuses.iter().rposition(|&status| status <= var) {
            Some(call) => (reaches[call] == FALSE).then_some(zero),
            None => of_index(var),
        };
        let mut reached = reaches.iter();
        body.calls.retain(|_| reached.next() != Some(&FALSE));
        let outcome = &mut body.outcome;
        let mut parts = vec![&mut outcome.returns, &mut outcome.fails];
        parts.extend(&mut outcome.outputs);
        for call in &mut body.calls {
            parts.push(&mut call.reach);
            parts.extend(&mut call.args);
        }
        let new = graph.substitute(&Vec::from_iter(parts.iter().map(|part| **part)), value);
        parts.into_iter().zip(new).for_each(|(part, new)| *part = new);
        body
    }

    /// The instance that a call is of, if its index has come out as constants.
    fn called(
        &self,
        rules: &mut Rules,
        callee: FuncId,
        args: &[Id],
        reach: Id,
    ) -> Option<Instance> {
        let header = self.rules.headers.iter().position(|&header| header == callee)?;
        let mut leaves = Vec::new();
        split_all(&mut rules.graph, &rules.inputs, args, &mut leaves);
        let leaves = rules.graph.given(&leaves, reach);
        let constant = |&var: &usize| match &rules.graph[leaves[var]] {
            Expr::Const(value) => Some(value.clone()),
            _ => None,
        };
        Some(Instance { header, values: self.index.iter().map(constant).collect::<Option<_>>()? })
    }
}

/// For each call, the leaves of its arguments where it is made. `None` unless there is a call, and
/// each has them all.
fn arguments(rules: &mut Rules) -> Option<Vec<Vec<Id>>> {
    let count = rules.input_leaves();
    let mut all = Vec::new();
    for call in rules.bodies.iter().flat_map(|body| &body.calls) {
        let mut leaves = Vec::new();
        let fits = split_all(&mut rules.graph, &rules.inputs, &call.args, &mut leaves);
        if fits != TRUE || leaves.len() != count {
            return None;
        }
        all.push(rules.graph.given(&leaves, call.reach));
    }
    (!all.is_empty()).then_some(all)
}

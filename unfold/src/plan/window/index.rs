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
//!
//! Each is made by running the step with its index as a constant. So the next indices may come from
//! facts or a list, and the calls may be made by a loop over those, as in
//! `findall(X, (edge(V, U), walks(M, U, X)), Xs)`. Before the call, a sketch finds the line of such a
//! step. It only suggests: the instances' own calls are checked to lie on a line.

use super::line::leaves_read;
use crate::budget;
use crate::plan::deferred::{Source, is_small};
use crate::plan::rules::{Body, Rules, split_all};
use crate::step::Step;
use crate::sym::{Access, Call, Execution, Extent, FALSE, Id, Obstacle, OnFailure, TRUE};
use rru_ir::arith::BinaryOp;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::program::FuncId;
use rru_ir::report::{Cause, Form};
use rru_ir::value::Value;
use std::collections::BTreeSet;

/// Each instance is a header, whose step is run on symbols.
const MAX_INSTANCES: usize = 200;
/// About what an instance costs to make and to put in a window, in the budget's units.
const INSTANCE_UNITS: u64 = 2000;
/// The nodes that may be run to follow failures, for each expression of the steps without them.
const NODES_FOR_FAILURES: usize = 64;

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
    pub values: Vec<Value>,
}

impl Indexed {
    pub fn of(rules: &Rules) -> Option<Indexed> {
        let mut rules = rules.clone();
        let leaves = rules.input_leaves();
        let arguments = arguments(&mut rules)?;
        let graph = &rules.graph;
        let is_skipped = |var: &usize| rules.skipped.iter().any(|call| call.vars.contains(var));
        let skipped_args = rules.skipped.iter().flat_map(|call| &call.args).copied();
        let steering = graph.reads(&Vec::from_iter(skipped_args));
        let feeding = |vars: &BTreeSet<usize>| {
            let of_call = |call: &Vec<Id>| Vec::from_iter(vars.iter().map(|&var| call[var]));
            graph.reads(&arguments.iter().flat_map(of_call).collect::<Vec<_>>())
        };
        // A leaf matters if an outcome reads it, or if it feeds one that matters.
        let mut read = &leaves_read(&rules) | &steering;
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
        joining.retain(|var| !is_skipped(var));
        joining.extend(steering.into_iter().filter(is_fixed));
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
            let unit = by.div_floor(&self.offsets[0]);
            next[*var] = graph.with_constant(BinaryOp::Add, next[*var], unit);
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
    pub fn instances(
        &self,
        first: &Instance,
        source: &Source,
        meter: &Meter,
    ) -> Result<(Vec<Instance>, Rules), Obstacle> {
        if !first.values.iter().all(is_small) {
            return Err(Obstacle::of(Cause::TooLarge));
        }
        let Rules { headers, results, inner_cycle, .. } = &self.rules;
        let start = |on_failure, extent| {
            let mut execution =
                Execution::new(&source.program, &source.cycles, headers, results, extent);
            execution.meter = Some(meter);
            execution.on_failure = on_failure;
            execution.access = Access::Read;
            execution
        };
        if inner_cycle.is_none() {
            return self.run_instances(first, start(OnFailure::Follow, Extent::FULL));
        }
        // A loop may list its calls' answers, and that list has a known length only if they all
        // succeed. So their failures are followed only if that is not much more work.
        let (instances, rules) = self.run_instances(first, start(OnFailure::Stop, Extent::FULL))?;
        let extent = Extent::FULL.with_nodes(NODES_FOR_FAILURES * rules.graph.size());
        match self.run_instances(first, start(OnFailure::Follow, extent)) {
            Ok(in_full) if in_full.1.obstacle.is_none() || rules.obstacle.is_some() => Ok(in_full),
            _ => Ok((instances, rules)),
        }
    }

    fn run_instances(
        &self,
        first: &Instance,
        mut execution: Execution,
    ) -> Result<(Vec<Instance>, Rules), Obstacle> {
        let Rules { headers, inputs, results, .. } = &self.rules;
        let general = execution.arguments(inputs);
        let mut instances = vec![first.clone()];
        let mut bodies = Vec::new();
        while let Some(Instance { header, values }) = instances.get(bodies.len()) {
            if instances.len() > MAX_INSTANCES || budget::spend_time(INSTANCE_UNITS).is_none() {
                return Err(Obstacle::of(Cause::UnboundedIndex));
            }
            let values = Vec::from_iter(values.iter().map(|own| execution.graph.spelled_out(own)));
            let of_index = |var| Some(values[self.index.iter().position(|&own| own == var)?]);
            let args = execution.graph.substitute(&general, of_index);
            let mut body = Body::of(&mut execution, headers[*header], &args)?;
            for call in &mut body.calls {
                let callee = self.called(&mut execution, call);
                let callee = callee.ok_or(Cause::OffTheLine.at(call.span.as_ref()))?;
                let place = instances.iter().position(|known| *known == callee);
                call.callee = FuncId(place.unwrap_or(instances.len()) as u32);
                instances.extend(place.is_none().then_some(callee));
            }
            bodies.push(body);
        }
        let mut rules = Rules::after(execution, bodies, inputs.clone(), results.clone());
        rules.headers = (0..instances.len() as u32).map(FuncId).collect();
        Ok((instances, rules))
    }

    /// The instance that a call is of, if its index has come out as constants.
    fn called(&self, execution: &mut Execution, call: &Call) -> Option<Instance> {
        let header = self.rules.headers.iter().position(|&header| header == call.callee)?;
        let graph = &mut execution.graph;
        let mut leaves = Vec::new();
        split_all(graph, &self.rules.inputs, &call.args, &mut leaves);
        let leaves = graph.given(&leaves, call.reach);
        let constant = |&var: &usize| graph.as_value(leaves[var]).filter(is_small);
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

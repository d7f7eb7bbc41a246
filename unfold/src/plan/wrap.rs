//! Puts a recursion's native steps and its ladders together.
//!
//! Each function of the recursion is copied with one more input, the *wait*: 64 times the steps to
//! run before trying a ladder, plus the effort to try with. When the wait runs out the copy calls
//! a *climb*, which jumps if it can and then calls the copy again.

use crate::ladder::{Backoff, steps_before};
use crate::step::Step;
use crate::sym::{Expr, Id, Layout};
use rru_ir::arith::{BinaryOp, Comparison};
use rru_ir::builder::{Builder, reserve, with_inputs};
use rru_ir::int::Int;
use rru_ir::program::{Callee, FuncId, Function, Node, NodeId, Operand, Program, Var};
use std::collections::BTreeMap;
use std::sync::Arc;

pub const STEP: i64 = 64;

/// A cheap sign that a call is deep: `ahead - behind`, which every step lowers by `fall`, lasts for
/// more than `steps`.
pub struct Hint {
    ahead: Operand,
    behind: Operand,
    fall: Int,
    steps: i64,
}

/// The copies of a recursion's functions.
pub struct Copies<'a> {
    source: &'a Program,
    members: &'a [FuncId],
    ids: Vec<FuncId>,
}

/// How a header starts to climb.
pub struct Start {
    pub header: FuncId,
    pub climb: FuncId,
    pub hint: Option<Hint>,
    /// What says, in place of the hint's own steps, how deep a call must be to ask for a jump.
    pub backoff: Option<Arc<Backoff>>,
}

impl Hint {
    /// From the test that the loop's counters reach last, if it is more than `steps` away.
    pub fn of(step: &Step, inputs: &[Layout], steps: i64) -> Option<Hint> {
        let graph = &step.graph;
        let operand = |id: Id| {
            let Some(var) = graph.as_var(id) else {
                return Some((Operand::Const(graph.as_int(id)?.clone().into()), Int::ZERO));
            };
            inputs.get(..=var)?.iter().all(|layout| layout.leaves() == 1).then_some(())?;
            let (base, stride) = graph.split_offset(step.next[var]);
            (graph.as_var(base) == Some(var) && inputs[var] == Layout::Leaf)
                .then(|| (Var(var as u32).into(), stride))
        };
        let hint = |id: Id| {
            let (Expr::Less(a, b) | Expr::Equal(a, b)) = graph[id] else { return None };
            let (a, b) = (operand(a)?, operand(b)?);
            let ((ahead, slower), (behind, faster)) = if a.1 < b.1 { (a, b) } else { (b, a) };
            (slower != faster).then(|| Hint { ahead, behind, fall: faster - &slower, steps })
        };
        let tests = graph.reachable(&[&step.next[..], &[step.guard]].concat());
        tests.into_iter().filter_map(hint).min_by_key(|hint| match (&hint.ahead, &hint.behind) {
            (_, Operand::Const(low)) => low.as_int().cloned(),
            (Operand::Const(high), _) => high.as_int().map(|high| -high),
            _ => None,
        })
    }

    /// Goes on if the call looks deeper than so many steps, and otherwise to `shallow`.
    fn test(&self, builder: &mut Builder, steps: &Operand, shallow: NodeId) {
        for side in [&self.ahead, &self.behind] {
            if matches!(side, Operand::Var(_)) {
                let other = builder.is_integer(side);
                builder.join(other, shallow);
            }
        }
        let mut bound = steps.clone();
        if !self.fall.is_one() {
            bound =
                builder.binary(BinaryOp::Mul, &bound, &Operand::Const(self.fall.clone().into()));
        }
        if self.behind != 0.into() {
            bound = builder.binary(BinaryOp::Add, &bound, &self.behind);
        }
        let other = builder.compare(&self.ahead, Comparison::Gt, bound);
        builder.join(other, shallow);
    }
}

/// The wait after a climb with this effort has found nothing.
pub fn longer_wait(writer: &mut Builder, effort: &Operand) -> Operand {
    let growth = (steps_before(1) / steps_before(0)).ilog2();
    let shift = writer.binary(BinaryOp::Mul, effort, &i64::from(growth).into());
    let steps = writer.binary(BinaryOp::Shl, &(steps_before(1) * STEP).into(), &shift);
    let more_effort = writer.binary(BinaryOp::Add, effort, &1.into());
    writer.binary(BinaryOp::Add, &steps, &more_effort)
}

impl<'a> Copies<'a> {
    pub fn reserve(
        source: &'a Program,
        program: &mut Program,
        members: &'a [FuncId],
    ) -> Copies<'a> {
        Copies { source, members, ids: members.iter().map(|_| reserve(program)).collect() }
    }

    fn find(&self, id: FuncId) -> Option<FuncId> {
        Some(self.ids[self.members.iter().position(|&member| member == id)?])
    }

    pub fn of(&self, member: FuncId) -> FuncId {
        self.find(member).expect("a header is a member")
    }

    /// Starts the climb of a header, whose inputs are its arguments and the effort.
    pub fn climb(&self, header: FuncId) -> (Builder, Vec<Operand>, Operand) {
        let Function { name, inputs, outputs, .. } = self.source.function(header);
        let mut writer = Builder::new(format!("{name} climb"), inputs + 1, *outputs);
        writer.tick();
        let mut args = writer.inputs();
        let effort = args.remove(*inputs);
        (writer, args, effort)
    }

    /// Writes the copies, and makes the originals call them. They first run so many steps.
    pub fn write(&self, program: &mut Program, starts: &[Start], steps: i64) {
        for (&member, &id) in self.members.iter().zip(&self.ids) {
            let (function, start) =
                (self.source.function(member), starts.iter().find(|s| s.header == member));
            program.functions[id.index()] = self.copy(function, start);
            // A tabled recursion is entered by the function that keeps its table.
            let header = function.origin.as_ref().and_then(|origin| origin.memoises);
            let start = start.or(starts.iter().find(|start| Some(start.header) == header));
            program.functions[member.index()] = entry(function, id, start, steps);
        }
    }

    /// Adds copies that have no wait, for a call that has stopped asking. They are compiled only if
    /// one is reached. Gives the copy of each member.
    pub fn write_plain(&self, program: &mut Program) -> BTreeMap<FuncId, FuncId> {
        plain_copies(self.source, program, self.members)
    }

    /// Whether every step keeps a frame, so that one more for each try changes nothing.
    fn keeps_frames(&self) -> bool {
        self.members.iter().map(|&member| self.source.function(member)).all(|function| {
            let recurs = |node: &&Node| node.called().is_some_and(|id| self.find(id).is_some());
            !function.nodes.iter().filter(recurs).any(|call| function.is_tail_call(call))
        })
    }

    fn copy(&self, function: &Function, start: Option<&Start>) -> Function {
        let (wider, more) = with_inputs(function, format!("{} steps", function.name), 1);
        let (order, entry, mut wait) = (wider.order(), wider.entry, Operand::from(more[0]));
        let mut writer = Builder::over(wider);
        if let Some(start) = start {
            let run_out = writer.compare(&wait, Comparison::Ge, STEP);
            wait = writer.binary(BinaryOp::Sub, &wait, &STEP.into());
            writer.goto(entry);
            writer.at = run_out;
            if self.keeps_frames() {
                // Functions that tail-call each other share a frame, and a climb's is large. The tick
                // keeps this call from being one.
                let (results, _) = writer.call(start.climb, writer.inputs(), function.outputs);
                writer.tick();
                writer.put(Node::Return(results));
            } else {
                writer.tail_call(start.climb, writer.inputs());
            }
        } else {
            writer.goto(entry);
        }
        for id in order {
            let node = &mut writer.function.nodes[id.index()];
            if let (Some(copy), Node::Call { callee, args, .. }) =
                (node.called().and_then(|id| self.find(id)), node)
            {
                *callee = copy.into();
                args.push(wait.clone());
            }
        }
        writer.finish()
    }
}

/// Adds copies of a recursion's functions as they were written. Gives the copy of each.
pub fn plain_copies(
    source: &Program,
    program: &mut Program,
    members: &[FuncId],
) -> BTreeMap<FuncId, FuncId> {
    let plain = BTreeMap::from_iter(members.iter().map(|&member| (member, reserve(program))));
    for (&member, id) in &plain {
        let mut function = source.function(member).clone();
        function.name += " plain";
        for node in &mut function.nodes {
            if let Some(&copy) = node.called().and_then(|called| plain.get(&called))
                && let Node::Call { callee, .. } = node
            {
                *callee = copy.into();
            }
        }
        program.functions[id.index()] = function;
    }
    plain
}

/// What takes the place of an original function: it climbs if the call looks deep, and otherwise
/// calls the copy with a first wait.
fn entry(function: &Function, copy: FuncId, start: Option<&Start>, first_wait: i64) -> Function {
    let mut builder = Builder::replacing(function);
    let args = builder.inputs();
    let learnt = start.and_then(|start| start.backoff.clone()).map(|backoff| {
        let (mut depth, _) = builder.call(Callee::Routine(backoff), Vec::new(), 1);
        depth.remove(0)
    });
    if let Some(Start { hint: Some(hint), climb, .. }) = start {
        let shallow = builder.label();
        hint.test(&mut builder, learnt.as_ref().unwrap_or(&hint.steps.into()), shallow);
        // With no wait, the copy of a table's function climbs as soon as it has missed the table.
        let is_table = function.origin.as_ref().is_some_and(|origin| origin.memoises.is_some());
        builder.tail_call(if is_table { copy } else { *climb }, [&args[..], &[0.into()]].concat());
        builder.at = shallow;
    }
    let wait = match learnt {
        // Twice the depth, so that a call which the hint found shallow ends before it asks.
        Some(depth) => builder.binary(BinaryOp::Mul, &depth, &(2 * STEP).into()),
        None => (first_wait * STEP).into(),
    };
    builder.tail_call(copy, [args, vec![wait]].concat());
    builder.finish()
}

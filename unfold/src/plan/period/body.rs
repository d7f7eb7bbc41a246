//! One step of a loop as one function, and the conventions of the copies that can pause it.
//!
//! A copy takes the loop's arguments and some of its own. Its outputs are a [`Status`], the loop's
//! results, the arguments that change, and the steps that it has left. It fails or raises an error
//! just where the loop does, and it never takes a step twice.

use rru_ir::arith::Comparison;
use rru_ir::builder::{Builder, NIL, operands, with_inputs};
use rru_ir::graph::Cycles;
use rru_ir::passes::{constants, inline};
use rru_ir::program::{
    Callee, FuncId, Function, Node, NodeId, Operand, Program, Rvalue, Test, Var,
};
use rru_ir::value::Value;

const MAX_MEMBERS: usize = 8;
/// The most nodes of a helper that is written out, and of a step that takes in any more.
const MAX_HELPER: usize = 100;
const MAX_NODES: usize = 400;

pub struct Body {
    /// The header, with the rest of its recursion and its small helpers written out.
    pub function: Function,
    /// The calls of the header, all of them tail calls.
    pub calls: Vec<NodeId>,
    /// The nodes that can lead to one of those, each before its successors. The others end the loop.
    pub looping: Vec<NodeId>,
    /// The arguments that some step changes.
    pub moving: Vec<usize>,
}

/// Why a copy has returned.
#[derive(Clone, Copy)]
pub enum Status {
    /// The loop has given its results.
    Ended,
    /// The steps that it was given have run.
    Paused,
    /// The state is the saved one.
    Repeated,
    /// More steps were skipped than it was given.
    Skipped,
}

/// Where a copy has left a loop that goes on.
pub struct Pause {
    pub status: Operand,
    pub args: Vec<Operand>,
    pub left: Operand,
    /// Any further outputs.
    pub more: Vec<Operand>,
}

impl Status {
    pub fn operand(self) -> Operand {
        Operand::Const(Value::atom(match self {
            Status::Ended => "ended",
            Status::Paused => "paused",
            Status::Repeated => "repeated",
            Status::Skipped => "skipped",
        }))
    }

    /// Goes on if this is the status, and gives the other edge.
    pub fn test(self, builder: &mut Builder, status: &Operand) -> NodeId {
        builder.test(Test::Order(Comparison::Eq, status.clone(), self.operand()))
    }
}

impl Body {
    /// None unless the recursion is one loop through the header.
    pub fn of(source: &Program, cycles: &Cycles, header: FuncId) -> Option<Body> {
        let members = cycles.component(header);
        if members.len() > MAX_MEMBERS || !source.only_tail_calls(members) {
            return None;
        }
        let mut function = written_out(source, cycles, header)?;
        constants::fold(&mut function);

        // What follows a tail call only passes its outcome on.
        let is_call = |id: NodeId| function.node(id).called() == Some(header);
        let mut looping = function.order();
        let mut loops = vec![false; function.nodes.len()];
        for &id in looping.iter().rev() {
            let successors = function.node(id).successors();
            loops[id.index()] = is_call(id) || successors.iter().any(|next| loops[next.index()]);
        }
        looping.retain(|id| loops[id.index()]);
        let calls: Vec<NodeId> = looping.iter().copied().filter(|&id| is_call(id)).collect();
        let moves = |&input: &usize| {
            let own = Operand::from(Var(input as u32));
            calls.iter().any(|&call| *function.node(call).operands()[input] != own)
        };
        let moving = (0..function.inputs).filter(moves).collect();
        Some(Body { function, calls, looping, moving })
    }

    pub fn looping_nodes(&self) -> impl Iterator<Item = &Node> {
        self.looping.iter().map(|&id| self.function.node(id))
    }

    /// Whether a step builds a term or takes one apart.
    pub fn has_terms(&self) -> bool {
        self.looping_nodes().any(|node| {
            matches!(node, Node::Unpack { .. } | Node::Let { value: Rvalue::Build(..), .. })
        })
    }

    /// Whether the operand is the same in every step.
    pub fn is_fixed(&self, operand: &Operand) -> bool {
        match operand {
            Operand::Const(_) => true,
            Operand::Var(var) => {
                var.index() < self.function.inputs && !self.moving.contains(&var.index())
            }
        }
    }

    fn outputs(&self) -> usize {
        1 + self.function.outputs + self.moving.len() + 1
    }

    /// Starts a function with the conventions of a copy. Gives the loop's arguments and its own.
    pub fn start(&self, role: &str, inputs: usize) -> (Builder, Vec<Operand>, Vec<Operand>) {
        let name = format!("{} {role}", self.function.name);
        let builder = Builder::new(name, self.function.inputs + inputs, self.outputs());
        let mut args = builder.inputs();
        let own = args.split_off(self.function.inputs);
        (builder, args, own)
    }

    /// The same, with further outputs, and with the step's nodes in their places. The caller leads
    /// the entry to them, and writes over the `calls`.
    pub fn copy(
        &self,
        role: &str,
        inputs: usize,
        outputs: usize,
    ) -> (Builder, Vec<Operand>, Vec<Operand>) {
        let name = format!("{} {role}", self.function.name);
        let (mut wider, own) = with_inputs(&self.function, name, inputs);
        wider.origin = None;
        wider.outputs = self.outputs() + outputs;
        for node in &mut wider.nodes {
            if let Node::Return(results) = node {
                *node = ending(std::mem::take(results), wider.outputs);
            }
        }
        let builder = Builder::over(wider);
        let mut args = builder.inputs();
        args.truncate(self.function.inputs);
        (builder, args, operands(&own))
    }

    /// Ends a route of a copy with a loop that goes on. `rest` starts with the steps that are left.
    pub fn pause(&self, builder: &mut Builder, status: Status, args: &[Operand], rest: &[Operand]) {
        let mut outputs = vec![status.operand()];
        outputs.resize(1 + self.function.outputs, NIL);
        outputs.extend(self.moving.iter().map(|&input| args[input].clone()));
        outputs.extend_from_slice(rest);
        builder.put(Node::Return(outputs));
    }

    /// Calls a copy that has so many further outputs, and goes on if the loop does. `end` writes the
    /// route on which it has ended.
    pub fn call(
        &self,
        builder: &mut Builder,
        copy: FuncId,
        args: &[Operand],
        own: &[Operand],
        outputs: usize,
        end: impl FnOnce(&mut Builder, Vec<Operand>),
    ) -> Pause {
        let (outputs, _) = builder.call(copy, [args, own].concat(), self.outputs() + outputs);
        let mut outputs = outputs.into_iter();
        let status = outputs.next().expect("a copy has a status");
        let goes_on = Status::Ended.test(builder, &status);
        end(builder, outputs.by_ref().take(self.function.outputs).collect());
        builder.at = goes_on;
        let mut args = args.to_vec();
        for (&input, value) in self.moving.iter().zip(&mut outputs) {
            args[input] = value;
        }
        let left = outputs.next().expect("a copy gives the steps that are left");
        Pause { status, args, left, more: outputs.collect() }
    }
}

/// Ends a route of a copy with the loop's results.
pub fn end(builder: &mut Builder, results: Vec<Operand>) {
    builder.put(ending(results, builder.function.outputs));
}

fn ending(mut results: Vec<Operand>, outputs: usize) -> Node {
    results.insert(0, Status::Ended.operand());
    results.resize(outputs, NIL);
    Node::Return(results)
}

/// The header, with no call of another member. None if those have a loop of their own.
fn written_out(source: &Program, cycles: &Cycles, header: FuncId) -> Option<Function> {
    let mut function = source.function(header).clone();
    loop {
        let mut has_changed = false;
        for site in function.order() {
            let Node::Call { callee: Callee::Function(id), .. } = *function.node(site) else {
                continue;
            };
            let callee = source.function(id);
            let has_room = function.nodes.len() < MAX_NODES;
            let is_member = id != header && cycles.together(id, header);
            if is_member && !has_room {
                return None;
            }
            let is_helper = !cycles.is_recursive(id) && callee.order().len() <= MAX_HELPER;
            if is_member || is_helper && has_room {
                inline::whole(&mut function, site, callee);
                has_changed = true;
            }
        }
        if !has_changed {
            return Some(function);
        }
    }
}

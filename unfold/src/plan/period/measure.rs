//! The copy of a loop that runs one period, and notes how near each test of a sum comes to turning.
//!
//! Each site has a *margin*: the least and the greatest amount by which its left side has exceeded
//! its right. Both are `[]` until the site is met, and an atom once a side has been no integer.

use super::body::{Body, Status};
use super::roles::{Roles, sides};
use rru_ir::arith::{BinaryOp, Comparison};
use rru_ir::builder::{Builder, NIL, operands, reserve};
use rru_ir::program::{FuncId, Function, Node, NodeId, Operand, Program, Test, Var};
use rru_ir::value::Value;
use rustc_hash::FxHashMap;

/// Its own inputs are the steps to run and the margins so far. Its further outputs are the margins.
pub fn write(body: &Body, roles: &Roles, program: &mut Program) -> FuncId {
    let widen = reserve(program);
    program.functions[widen.index()] = widening(format!("{} widen", body.function.name));
    let id = reserve(program);
    let width = 2 * roles.sites.len();
    let (mut builder, args, own) = body.copy("measure", 1 + width, width);
    let has_steps = builder.compare(&own[0], Comparison::Le, 0);
    body.pause(&mut builder, Status::Paused, &args, &own);
    builder.at = has_steps;
    let left = builder.binary(BinaryOp::Sub, &own[0], &1.into());
    builder.goto(body.function.entry);

    let mut margins = Carried::new(body, &mut builder, own[1..].to_vec());
    for &at in &body.looping {
        let mut node = builder.function.node(at).clone();
        let mut current = margins.at[&at].clone();
        builder.at = at;
        if body.calls.contains(&at) {
            let next = node.operands().into_iter().cloned();
            builder.tail_call(id, next.chain([left.clone()]).chain(current).collect());
            continue;
        }
        if let Some(site) = roles.sites.iter().position(|&site| site == at) {
            let margin = &mut current[2 * site..][..2];
            let (wider, _) = builder.call(widen, [&sides(&node)[..], margin].concat(), 2);
            margin.clone_from_slice(&wider);
        }
        let place = builder.at;
        for edge in node.successors_mut() {
            *edge = margins.along(&mut builder, *edge, &current);
        }
        builder.at = place;
        builder.put(node);
    }
    program.functions[id.index()] = builder.finish();
    id
}

/// Values that are carried through a step, in which no route may assign a variable twice.
struct Carried {
    /// The values on the way into each node that has been reached.
    at: FxHashMap<NodeId, Vec<Operand>>,
    /// Their variables, at each node where routes join.
    joins: FxHashMap<NodeId, Vec<Var>>,
}

impl Carried {
    fn new(body: &Body, builder: &mut Builder, first: Vec<Operand>) -> Carried {
        let mut edges_to = vec![0; body.function.nodes.len()];
        body.looping_nodes().flat_map(Node::successors).for_each(|to| edges_to[to.index()] += 1);
        let joins = body.looping.iter().filter(|id| edges_to[id.index()] > 1);
        let joins = joins.map(|&id| (id, builder.vars(first.len()))).collect();
        Carried { at: FxHashMap::from_iter([(body.function.entry, first)]), joins }
    }

    /// Takes the values along an edge, and gives the node that it must now lead to.
    fn along(&mut self, builder: &mut Builder, target: NodeId, values: &[Operand]) -> NodeId {
        let Some(vars) = self.joins.get(&target) else {
            self.at.insert(target, values.to_vec());
            return target;
        };
        self.at.insert(target, operands(vars));
        let copies = builder.label();
        builder.at = copies;
        builder.assign(vars, values);
        builder.goto(target);
        copies
    }
}

/// The function from the two sides of a site and its margin to the new margin.
fn widening(name: String) -> Function {
    let mut builder = Builder::new(name, 4, 2);
    let [left, right, least, greatest] = &builder.inputs()[..] else { unreachable!("four inputs") };
    let inexact = builder.is_integer(left);
    let other = builder.is_integer(right);
    builder.join(other, inexact);
    let excess = builder.binary(BinaryOp::Sub, left, right);
    let no_margin = builder.is_integer(least);
    let lower = builder.binary(BinaryOp::Min, least, &excess);
    let higher = builder.binary(BinaryOp::Max, greatest, &excess);
    builder.put(Node::Return(vec![lower, higher]));
    builder.at = no_margin;
    let other = builder.test(Test::Order(Comparison::Eq, least.clone(), NIL));
    builder.join(other, inexact);
    builder.put(Node::Return(vec![excess; 2]));
    builder.at = inexact;
    builder.put(Node::Return(vec![Operand::Const(Value::atom("inexact")); 2]));
    builder.finish()
}

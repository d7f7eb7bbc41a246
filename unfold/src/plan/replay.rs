//! The way back from a jump whose result cannot be used.
//!
//! A sum jumps down a million steps, and finds `0.0` at the bottom. Floats may not be regrouped, so
//! the real code must take those steps after all. But it must not go below the bottom again: the
//! call there may have been costly, and may have made such jumps itself, which would be quadratic.
//!
//! So the steps are *replayed* by a copy of the recursion that knows the outcome of one call, as a
//! table with one entry would. That is right wherever the call is met, if it changes no array. If
//! it may, it must be met just once, and the steps above it must not have run or read an array.
//!
//! Usually the bottom is a base case that calls nothing. That costs nothing to meet again, so a plain
//! copy runs instead, whose frames are smaller.

use super::wrap::plain_copies;
use rru_ir::arith::Comparison;
use rru_ir::builder::{Builder, NIL, operands, reserve, with_inputs};
use rru_ir::program::{FuncId, Function, Node, NodeId, Operand, Program, Test};
use rru_ir::value::Shape;

/// The copy of a header takes two further inputs. One is an argument of the known call, which every
/// step compares with its own. The other is a list of all that call's arguments, followed by
/// `[Results]` if it succeeded.
pub struct Replay {
    header: FuncId,
    /// The argument that is compared first.
    key: usize,
    /// The header, but failing where it would make a call.
    base_case: FuncId,
    plain: FuncId,
}

impl Replay {
    /// Adds the copies. `key` is best an argument that every step changes.
    pub fn write(
        source: &Program,
        program: &mut Program,
        members: &[FuncId],
        header: FuncId,
        key: usize,
    ) -> Replay {
        let copies: Vec<FuncId> = members.iter().map(|_| reserve(program)).collect();
        let copy_of = |id| Some(copies[members.iter().position(|&member| member == id)?]);
        for (&member, &copy) in members.iter().zip(&copies) {
            let function = source.function(member);
            let name = format!("{} replayed for {}", function.name, source.function(header).name);
            let (mut wider, further) = with_inputs(function, name, 2);
            for node in &mut wider.nodes {
                if let Some(copy) = node.called().and_then(copy_of)
                    && let Node::Call { callee, args, .. } = node
                {
                    *callee = copy.into();
                    args.extend(operands(&further));
                }
            }
            let rules = wider.entry;
            let mut builder = Builder::over(wider);
            if member == header {
                recall(&mut builder, key, rules);
            } else {
                builder.goto(rules);
            }
            program.functions[copy.index()] = builder.finish();
        }
        let base_case = reserve(program);
        program.functions[base_case.index()] = without_calls(source.function(header));
        let plain = plain_copies(source, program, members)[&header];
        Replay { header: copy_of(header).expect("a header is a member"), key, base_case, plain }
    }

    /// Ends the route with a replay from `top`, given that the call at `bottom` has these results, or
    /// has failed.
    pub fn call(
        &self,
        builder: &mut Builder,
        top: &[Operand],
        bottom: &[Operand],
        results: Option<&[Operand]>,
    ) {
        let outcome = match results {
            Some(results) => {
                let (_, goes_further) =
                    builder.call(self.base_case, bottom.to_vec(), results.len());
                builder.tail_call(self.plain, top.to_vec());
                builder.at = goes_further;
                let results = list(builder, results, NIL);
                builder.cons(&results, &NIL)
            }
            None => NIL,
        };
        let known = list(builder, bottom, outcome);
        let key = bottom.get(self.key).cloned().unwrap_or(NIL);
        builder.tail_call(self.header, [top, &[key, known]].concat());
    }
}

fn without_calls(function: &Function) -> Function {
    let name = format!("{} base case", function.name);
    let mut copy = Function { name, origin: None, ..function.clone() };
    for node in &mut copy.nodes {
        if matches!(node, Node::Call { .. } | Node::Tick { .. }) {
            *node = Node::Fail;
        }
    }
    copy
}

fn list(builder: &mut Builder, items: &[Operand], tail: Operand) -> Operand {
    items.iter().rev().fold(tail, |tail, item| builder.cons(item, &tail))
}

/// The first so many items of a list, and the rest.
fn take(builder: &mut Builder, mut list: Operand, count: usize) -> (Vec<Operand>, Operand) {
    let mut items = Vec::new();
    for _ in 0..count {
        let (mut cell, _) = builder.unpack(&list, Shape::Cons);
        list = cell.remove(1);
        items.append(&mut cell);
    }
    (items, list)
}

/// Gives the known outcome if the call is the known one, and otherwise goes to the rules.
fn recall(builder: &mut Builder, key: usize, rules: NodeId) {
    let require_same = |builder: &mut Builder, a: &Operand, b: &Operand| {
        let differs = builder.test(Test::Order(Comparison::Eq, a.clone(), b.clone()));
        builder.join(differs, rules);
    };
    let mut args = builder.inputs();
    let further = args.split_off(args.len() - 2);
    if let Some(own) = args.get(key) {
        require_same(builder, own, &further[0]);
    }
    let (known_args, outcome) = take(builder, further[1].clone(), args.len());
    for (own, known) in args.iter().zip(&known_args) {
        require_same(builder, own, known);
    }
    // If the known call failed, there is no cell here, and this fails too.
    let (mut results, _) = take(builder, outcome, 1);
    let (results, _) = take(builder, results.remove(0), builder.function.outputs);
    builder.put(Node::Return(results));
}

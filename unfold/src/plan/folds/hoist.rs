//! Naive reversal and its kin: elements that are known before the call, and appended to its result,
//! are gathered on the way down instead.
//!
//! ```text
//! reverse([X|Xs], R) :- reverse(Xs, T), append(T, [X], R).      % before
//! reverse([X|Xs], Gathered, R) :- reverse(Xs, [X|Gathered], R). % after
//! ```
//!
//! Appending is associative, so the answer is the base case's list followed by what was gathered. The
//! append can fail only at the bottom, if that is no list, and then both forms fail.

use super::append::{Appends, reverse_onto};
use crate::plan::record::Record;
use crate::plan::recursion::Recursion;
use crate::plan::written::Template;
use rru_ir::arith::{BinaryOp, Comparison};
use rru_ir::builder::{Builder, NIL, reserve, with_inputs};
use rru_ir::program::{FuncId, Function, Node, NodeId, Operand, Program, Rvalue, Test, Var};
use rru_ir::value::{Shape, Value};

/// What follows a recursive call.
struct Suffix {
    /// Terms that are built from what was known before the call.
    builds: Vec<Node>,
    elements: Vec<Operand>,
    /// The function that appends them, unless it is a tail call.
    append: Option<FuncId>,
}

/// The elements of a list that the function writes out in full.
fn literal(function: &Function, list: &Operand) -> Option<Vec<Operand>> {
    let mut elements = Vec::new();
    let mut rest = list;
    loop {
        let var = match rest {
            Operand::Const(value) => {
                elements.extend(value.to_vec()?.into_iter().map(Operand::Const));
                return Some(elements);
            }
            Operand::Var(var) => var,
        };
        let mut definitions = function.nodes.iter().filter(|node| node.assigned().contains(var));
        let Node::Let { value: Rvalue::Build(Shape::Cons, cell), .. } = definitions.next()? else {
            return None;
        };
        if definitions.next().is_some() {
            return None;
        }
        elements.push(cell[0].clone());
        rest = &cell[1];
    }
}

impl Suffix {
    fn of(function: &Function, call: &Node, appends: &Appends) -> Option<Suffix> {
        let mut builds = Vec::new();
        if function.is_tail_call(call) {
            return Some(Suffix { builds, elements: Vec::new(), append: None });
        }
        let edges = call.successors();
        let result = Operand::from(call.assigned()[0]);
        let mut node = function.node(edges[0]);
        while let Node::Let { value: Rvalue::Build(..) | Rvalue::Copy(_), next, .. } = node {
            if node.operands().contains(&&result) {
                return None;
            }
            builds.push(node.clone());
            node = function.node(*next);
        }
        let append = appends.get(&node.called()?)?;
        let list = node.operands()[append.list];
        let other = node.operands()[1 - append.list];
        let failure_is_final = append.only_on_lists
            && matches!(function.node(edges[1]), Node::Fail)
            && function.is_tail_call(node);
        if !failure_is_final || *list != result || *other == result {
            return None;
        }
        let elements = if append.element { vec![other.clone()] } else { literal(function, other)? };
        Some(Suffix { builds, elements, append: node.called() })
    }
}

/// Makes the function call a loop that gathers, and gives that. Its further inputs are the gathered
/// elements, and the number of appends that they stand for.
pub fn rewrite(
    function: &Function,
    recursion: &Recursion,
    appends: &Appends,
    program: &mut Program,
    record: &mut Record,
) -> Option<FuncId> {
    if function.outputs != 1 || appends.is_empty() {
        return None;
    }
    let (wider, more) = with_inputs(function, format!("{} gathering", function.name), 2);
    let gathered = Operand::from(more[0]);
    let count = Operand::from(more[1]);
    let order = wider.order();
    let mut suffixes = Vec::new();
    for &at in order.iter().filter(|&&at| wider.node(at).called() == Some(recursion.first)) {
        suffixes.push((at, Suffix::of(&wider, wider.node(at), appends)?));
    }
    if suffixes.iter().all(|(_, suffix)| suffix.append.is_none()) {
        return None;
    }
    if let [(at, Suffix { elements, append: Some(append), .. })] = &suffixes[..]
        && appends[append].list == 0
        && !appends[append].element
        && let Some((list, head)) = walked_list(&wider, *at)
        && elements[..] == [head.into()]
    {
        record.template = Template::of_segments(function, list, program.function(*append));
    }

    let copy = reserve(program);
    let reverse = reverse_onto(program);
    let entry = wider.entry;
    let mut builder = Builder::over(wider);
    builder.goto(entry);
    for at in order {
        let Node::Return(base) = builder.function.node(at).clone() else { continue };
        builder.at = at;
        let untouched = builder.compare(&count, Comparison::Gt, 0);
        let (reversed, _) = builder.call(reverse, vec![base[0].clone(), NIL], 1);
        builder.tail_call(reverse, vec![reversed[0].clone(), gathered.clone()]);
        builder.at = untouched;
        builder.put(Node::Return(base));
    }
    for (at, Suffix { builds, elements, append }) in suffixes {
        let args: Vec<Operand> =
            builder.function.node(at).operands().into_iter().cloned().collect();
        builder.at = at;
        builds.into_iter().for_each(|build| builder.repeat(build));
        let longer =
            elements.iter().rev().fold(gathered.clone(), |tail, head| builder.cons(head, &tail));
        let count = match append {
            Some(_) => builder.binary(BinaryOp::Add, &count, &1.into()),
            None => count.clone(),
        };
        builder.tail_call(copy, [args, vec![longer, count]].concat());
    }
    program.functions[copy.index()] = builder.finish();

    let mut builder = Builder::replacing(function);
    builder.tail_call(copy, [builder.inputs(), vec![NIL, 0.into()]].concat());
    program.functions[recursion.first.index()] = builder.finish();
    Some(copy)
}

/// The input that every step takes one element off, and that element, if nothing else decides
/// whether the call is made and no other input changes.
fn walked_list(function: &Function, call: NodeId) -> Option<(usize, Var)> {
    let mut at = function.entry;
    let mut taken = None;
    let mut tested = Vec::new();
    while at != call {
        at = match function.node(at) {
            Node::Tick { next, .. } | Node::Let { value: Rvalue::Build(..), next, .. } => *next,
            Node::Branch {
                test: Test::Order(Comparison::Eq, list, Operand::Const(Value::Nil)),
                no,
                ..
            } => {
                tested.push(list);
                *no
            }
            Node::Unpack { value: Operand::Var(list), shape: Shape::Cons, fields, yes, .. }
                if taken.is_none() =>
            {
                taken = Some((*list, fields));
                *yes
            }
            _ => return None,
        };
    }
    let (list, fields) = taken?;
    let expected = |index: usize| {
        Operand::from(if index == list.index() { fields[1] } else { Var(index as u32) })
    };
    let args = function.node(call).operands();
    let steps = list.index() < args.len()
        && args.iter().enumerate().all(|(index, arg)| **arg == expected(index));
    (steps && tested.iter().all(|other| **other == list.into()))
        .then_some((list.index(), fields[0]))
}

//! Naive reversal and its kin: elements that are known before the call, and appended to its result,
//! are gathered on the way down instead. The recursion becomes a loop.

use super::Account;
use super::append::{Appends, reverse_onto};
use crate::plan::emit::Template;
use crate::plan::record::Record;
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
    let (mut elements, mut rest) = (Vec::new(), list);
    loop {
        let var = match rest {
            Operand::Const(value) => {
                elements.extend(value.to_vec()?.into_iter().map(Operand::Const));
                return Some(elements);
            }
            Operand::Var(var) => var,
        };
        let mut definitions = function.nodes.iter().filter(|node| node.assigned().contains(var));
        let (Node::Let { value: Rvalue::Build(Shape::Cons, cell), .. }, None) =
            (definitions.next()?, definitions.next())
        else {
            return None;
        };
        elements.push(cell[0].clone());
        rest = &cell[1];
    }
}

impl Suffix {
    fn of(function: &Function, call: &Node, appends: &Appends) -> Option<Suffix> {
        let (mut builds, edges, result) =
            (Vec::new(), call.successors(), Operand::from(call.assigned()[0]));
        if function.is_tail_call(call) {
            return Some(Suffix { builds, elements: Vec::new(), append: None });
        }
        let mut node = function.node(edges[0]);
        while let Node::Let { value: Rvalue::Build(..) | Rvalue::Copy(_), next, .. } = node {
            (!node.operands().contains(&&result)).then_some(())?;
            builds.push(node.clone());
            node = function.node(*next);
        }
        let (append, args) = (appends.get(&node.called()?)?, node.operands());
        let fails = append.only_on_lists
            && matches!(function.node(edges[1]), Node::Fail)
            && function.is_tail_call(node);
        (fails && *args[append.list] == result && *args[1 - append.list] != result).then_some(())?;
        let other = args[1 - append.list];
        let elements = if append.element { vec![other.clone()] } else { literal(function, other)? };
        Some(Suffix { builds, elements, append: node.called() })
    }
}

pub fn rewrite(
    function: &Function,
    program: &mut Program,
    id: FuncId,
    appends: &Appends,
    account: &Account,
    record: &mut Record,
) -> Option<FuncId> {
    if function.outputs != 1 || appends.is_empty() {
        return None;
    }
    let (wider, more) = with_inputs(function, format!("{} gathering", function.name), 2);
    let (order, entry, gathered, count) =
        (wider.order(), wider.entry, Operand::from(more[0]), Operand::from(more[1]));
    let calls = order.iter().copied().filter(|&at| wider.node(at).called() == Some(id));
    let suffixes: Option<Vec<(NodeId, Suffix)>> =
        calls.map(|at| Some((at, Suffix::of(&wider, wider.node(at), appends)?))).collect();
    let suffixes = suffixes.filter(|all| all.iter().any(|(_, suffix)| suffix.append.is_some()))?;
    if let [(at, Suffix { elements, append: Some(append), .. })] = &suffixes[..]
        && (appends[append].list, appends[append].element) == (0, false)
        && let Some((list, _)) =
            walked_list(&wider, *at).filter(|(_, head)| elements[..] == [(*head).into()])
    {
        record.template = Template::of_segments(function, list, program.function(*append));
    }

    let (copy, reverse, mut writer) =
        (reserve(program), reverse_onto(program), Builder::over(wider));
    writer.goto(entry);
    for at in order {
        let Node::Return(base) = writer.function.node(at).clone() else { continue };
        writer.at = at;
        let untouched = writer.compare(&count, Comparison::Gt, 0);
        account.write(&mut writer, &count);
        let (reversed, _) = writer.call(reverse, vec![base[0].clone(), NIL], 1);
        writer.tail_call(reverse, vec![reversed[0].clone(), gathered.clone()]);
        writer.at = untouched;
        writer.put(Node::Return(base));
    }
    for (at, Suffix { builds, elements, append }) in suffixes {
        let args: Vec<Operand> = writer.function.node(at).operands().into_iter().cloned().collect();
        writer.at = at;
        builds.into_iter().for_each(|build| writer.repeat(build));
        let longer =
            elements.iter().rev().fold(gathered.clone(), |tail, head| writer.cons(head, &tail));
        let count =
            append.map_or(count.clone(), |_| writer.binary(BinaryOp::Add, &count, &1.into()));
        writer.tail_call(copy, [args, vec![longer, count]].concat());
    }
    program.functions[copy.index()] = writer.finish();
    let mut writer = Builder::replacing(function);
    writer.tail_call(copy, [writer.inputs(), vec![NIL, 0.into()]].concat());
    program.functions[id.index()] = writer.finish();
    Some(copy)
}

/// The input that every step takes one element off, and that element, if nothing else decides
/// whether the call is made and no other input changes.
fn walked_list(function: &Function, call: NodeId) -> Option<(usize, Var)> {
    let (mut at, mut taken, mut tested) = (function.entry, None, Vec::new());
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

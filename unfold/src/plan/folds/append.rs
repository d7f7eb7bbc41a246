//! Appending to the end of a growing list. The pending operands are its elements, last first.

use super::Account;
use super::defer::{Deferred, Operator, Site, plain};
use crate::plan::recursion::Recursion;
use crate::plan::rules::Rules;
use crate::sym::{FALSE, Graph, Id, TRUE};
use rru_ir::arith::{BinaryOp, Comparison};
use rru_ir::builder::{Builder, NIL, reserve};
use rru_ir::program::{FuncId, Function, Node, Operand, Program, Test, Var};
use rru_ir::value::{Shape, Value};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

pub const DESCRIPTION: [&str; 3] = [
    "domain: list segments",
    "r_0: adds one step's elements at the end",
    "r_i: gathers the next 2^i steps' elements, with no copy of the list so far",
];

/// A function that walks one input, which must be a list, and puts the other at its end.
#[derive(Clone, Copy)]
pub struct Append {
    /// The input that it walks.
    pub list: usize,
    /// Whether the other input is one element, rather than the rest of the list.
    pub element: bool,
    /// Whether it just fails when the input that it walks is not a list.
    pub only_on_lists: bool,
}

pub type Appends = FxHashMap<FuncId, Append>;

pub struct Appending {
    appends: Appends,
    account: Account,
}

/// The functions of that kind that a recursion calls, recognised by what their rules do.
pub fn called_by(caller: &Function, recursion: &Recursion) -> Appends {
    let Recursion { source, cycles, first, .. } = *recursion;
    let recognise = |id: FuncId| {
        let function = source.function(id);
        (id != first && cycles.is_recursive(id) && (function.inputs, function.outputs) == (2, 1))
            .then_some(())?;
        let mut rules =
            Rules::of(source, cycles, id, false).ok().filter(|rules| rules.input_leaves() == 2)?;
        Some((id, Append::of(&mut rules, 0).or_else(|| Append::of(&mut rules, 1))?))
    };
    BTreeSet::from_iter(caller.callees()).into_iter().filter_map(recognise).collect()
}

impl Append {
    fn of(rules: &mut Rules, list: usize) -> Option<Append> {
        let (graph, [body]) = (&mut rules.graph, &rules.bodies[..]) else { return None };
        let ([call], outcome) = (&body.calls[..], &body.outcome) else { return None };
        let [walked, other, head, tail] =
            [list, 1 - list, call.status + 2, call.status + 3].map(|var| graph.var(var));
        let nil = graph.constant(Value::Nil);
        let [cell, single, longer] = [[head, tail], [other, nil], [head, call.results[0]]]
            .map(|fields| graph.build(Shape::Cons, fields.into()));
        let other_is_nil = graph.equal(other, nil);
        let other_is_more = graph.not(other_is_nil);
        let parts =
            [call.reach, outcome.returns, outcome.outputs[0], call.args[list], call.args[1 - list]];
        let when = |graph: &mut Graph, value: Id, status: i64, ids: &[Id]| {
            let ids = body.with_status(graph, ids, status);
            graph.substitute(&ids, |var| (var == list).then_some(value))
        };
        let (on_cell, at_end) = (when(graph, cell, 1, &parts), when(graph, nil, 1, &parts[..3]));
        let end = graph.given(&at_end, other_is_more)[2];
        let with_nothing =
            graph.substitute(&[at_end[2], end], |var| (var == 1 - list).then_some(nil));
        (at_end[..2] == [FALSE, TRUE]
            && [other, single].contains(&end)
            && with_nothing[0] == with_nothing[1])
            .then_some(())?;
        let (element, copies) = (end == single, on_cell == [TRUE, TRUE, longer, tail, other]);
        // It may also give the list back at once when there is nothing to add.
        let has_shortcut = !element
            && graph.given(&on_cell, other_is_more) == [TRUE, TRUE, longer, tail, other]
            && graph.given(&on_cell[..3], other_is_nil) == [FALSE, TRUE, cell];
        (copies || has_shortcut).then_some(())?;
        let (is_list, refuses) =
            (is_nil_or_cell(graph, walked, nil), graph.choose(call.reach, FALSE, outcome.fails));
        let only_on_lists = copies
            && graph.or(is_list, refuses) == TRUE
            && when(graph, cell, 0, &[outcome.fails]) == [TRUE];
        Some(Append { list, element, only_on_lists })
    }
}

fn is_nil_or_cell(graph: &mut Graph, value: Id, nil: Id) -> Id {
    let (is_nil, is_cell) = (graph.equal(value, nil), graph.has(&Shape::Cons, value));
    graph.or(is_nil, is_cell)
}

/// The function that puts a list's elements, last first, before a tail. It fails on a non-list.
pub fn reverse_onto(program: &mut Program) -> FuncId {
    const NAME: &str = "reverse onto";
    if let Some(id) = program.ids().find(|&id| program.function(id).name == NAME) {
        return id;
    }
    let (id, mut writer) = (reserve(program), Builder::new(NAME.into(), 2, 1));
    let inputs = writer.inputs();
    let (cell, end) = writer.unpack(&inputs[0], Shape::Cons);
    writer.tick();
    let longer = writer.cons(&cell[0], &inputs[1]);
    writer.tail_call(id, vec![cell[1].clone(), longer]);
    writer.at = end;
    writer.test(Test::Order(Comparison::Eq, inputs[0].clone(), NIL));
    writer.put(Node::Return(inputs[1..].to_vec()));
    program.functions[id.index()] = writer.finish();
    id
}

impl Appending {
    pub fn new(appends: Appends, account: Account) -> Appending {
        Appending { appends, account }
    }

    fn append(&self, node: &Node) -> Option<Append> {
        self.appends.get(&node.called()?).copied()
    }
}

impl Operator for Appending {
    fn applies(&self, node: &Node, position: usize) -> bool {
        self.append(node).is_some_and(|append| append.list == position)
    }

    /// The base is moved among the pending elements first. Whatever is not a list is left to the
    /// real call.
    fn push(&self, site: &mut Site, node: &Node, position: usize, value: &Deferred, into: &[Var]) {
        let (reverse, writer) = (reverse_onto(site.program), &mut site.writer);
        let ([base, pending, count], operand) = (value, node.operands()[1 - position].clone());
        let (mut elements, irregular) =
            writer.call(reverse, vec![base.clone(), pending.clone()], 1);
        if self.append(node).is_some_and(|append| append.element) {
            elements[0] = writer.cons(&operand, &elements[0]);
        } else {
            let (longer, no_list) = writer.call(reverse, vec![operand, elements[0].clone()], 1);
            writer.join(no_list, irregular);
            elements = longer;
        }
        let (count, done) = (writer.binary(BinaryOp::Add, count, &1.into()), writer.label());
        writer.assign(into, &[NIL, elements[0].clone(), count]);
        writer.goto(done);
        writer.at = irregular;
        let result = site.apply_now(self, node, position, value);
        site.writer.assign(into, &plain(result));
        site.writer.goto(done);
        site.writer.at = done;
    }

    fn settle_pending(&self, site: &mut Site, [_, pending, count]: &Deferred) -> Operand {
        self.account.write(&mut site.writer, count);
        site.writer.call(reverse_onto(site.program), vec![pending.clone(), NIL], 1).0.remove(0)
    }

    fn describe(&self) -> Vec<String> {
        DESCRIPTION.map(String::from).into()
    }
}

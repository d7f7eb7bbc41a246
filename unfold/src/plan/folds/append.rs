//! Appending to the end of a growing list, which copies the whole list at every step. Deferred, the
//! list is kept last element first, and turned round once when it is needed.
//!
//! The append may be the library's or the program's own. It is recognised by what its rules do.

use super::defer::{Application, Deferred, Operator, Site};
use crate::plan::recursion::Recursion;
use crate::plan::rules::{Body, Rules};
use crate::sym::{FALSE, Graph, Id, TRUE};
use rru_ir::arith::Comparison;
use rru_ir::builder::{Builder, NIL, reserve};
use rru_ir::program::{FuncId, Function, Node, Operand, Program, Test};
use rru_ir::report::Fold;
use rru_ir::value::{Shape, Value};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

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

pub struct Appending(pub Appends);

/// What the step of a function with one call does, for one shape of the list.
#[derive(PartialEq)]
struct Effect {
    /// The conditions under which it makes the call, and returns if that does.
    recurs: Id,
    returns: Id,
    result: Id,
}

/// The functions of that kind that a recursion calls.
pub fn called_by(caller: &Function, recursion: &Recursion) -> Appends {
    let Recursion { source, cycles, first, .. } = *recursion;
    let recognise = |id: FuncId| {
        let function = source.function(id);
        let is_binary = function.inputs == 2 && function.outputs == 1;
        if id == first || !cycles.is_recursive(id) || !is_binary {
            return None;
        }
        let mut rules =
            Rules::of(source, cycles, id, false).ok().filter(|rules| rules.input_leaves() == 2)?;
        Some((id, Append::of(&mut rules, 0).or_else(|| Append::of(&mut rules, 1))?))
    };
    BTreeSet::from_iter(caller.callees()).into_iter().filter_map(recognise).collect()
}

impl Effect {
    /// `parts` has the three fields in order. They are simplified by a condition.
    fn of(graph: &mut Graph, parts: &[Id], given: Id) -> Effect {
        let parts = graph.given(parts, given);
        Effect { recurs: parts[0], returns: parts[1], result: parts[2] }
    }
}

/// Expressions of a step, with a value in place of the list, if its call has this status.
fn with_list(
    graph: &mut Graph,
    body: &Body,
    list: (usize, Id),
    status: i64,
    ids: &[Id],
) -> Vec<Id> {
    let ids = body.with_status(graph, ids, status);
    graph.substitute(&ids, |var| (var == list.0).then_some(list.1))
}

impl Append {
    /// Proves by induction on the input `list` that the rules append. On `[]` they must give the other
    /// input, or the list of it, with no call. On `[H|T]` they must call themselves on T with the same
    /// other input, and give `[H|R]` for that call's R. Equal expressions have equal ids, so each of
    /// those is a comparison.
    fn of(rules: &mut Rules, list: usize) -> Option<Append> {
        let graph = &mut rules.graph;
        let [body] = &rules.bodies[..] else { return None };
        let [call] = &body.calls[..] else { return None };
        let outcome = &body.outcome;
        let walked = graph.var(list);
        let other = graph.var(1 - list);
        // These two follow the call's status and its result, so they are new.
        let head = graph.var(call.status + 2);
        let tail = graph.var(call.status + 3);
        let nil = graph.constant(Value::Nil);
        let cell = graph.build(Shape::Cons, vec![head, tail]);
        let nothing_to_add = graph.equal(other, nil);
        let something_to_add = graph.not(nothing_to_add);
        let effect = [call.reach, outcome.returns, outcome.outputs[0]];

        let at_end = with_list(graph, body, (list, nil), 1, &effect);
        let end = Effect::of(graph, &at_end, something_to_add).result;
        let element = end == graph.build(Shape::Cons, vec![other, nil]);
        // The rules may have a case for an empty other input, but it must agree.
        let ends = graph.substitute(&[at_end[2], end], |var| (var == 1 - list).then_some(nil));
        let ends_at_once = at_end[0] == FALSE && at_end[1] == TRUE;
        if !ends_at_once || !(element || end == other) || ends[0] != ends[1] {
            return None;
        }

        let on_cell = with_list(graph, body, (list, cell), 1, &effect);
        let args = [call.args[list], call.args[1 - list]];
        let args = with_list(graph, body, (list, cell), 1, &args);
        let longer = graph.build(Shape::Cons, vec![head, call.results[0]]);
        let mut copies_if = |given: Id| {
            let copy = Effect { recurs: TRUE, returns: TRUE, result: longer };
            Effect::of(graph, &on_cell, given) == copy && graph.given(&args, given) == [tail, other]
        };
        let always_copies = copies_if(TRUE);
        // It may also give the list back at once when there is nothing to add.
        let has_shortcut = !element
            && copies_if(something_to_add)
            && Effect::of(graph, &on_cell, nothing_to_add)
                == Effect { recurs: FALSE, returns: TRUE, result: cell };
        if !always_copies && !has_shortcut {
            return None;
        }

        let is_nil = graph.equal(walked, nil);
        let is_cell = graph.has(&Shape::Cons, walked);
        let is_list = graph.or(is_nil, is_cell);
        let fails_at_once = graph.choose(call.reach, FALSE, outcome.fails);
        let only_on_lists = always_copies
            && graph.or(is_list, fails_at_once) == TRUE
            && with_list(graph, body, (list, cell), 0, &[outcome.fails]) == [TRUE];
        Some(Append { list, element, only_on_lists })
    }
}

/// The function that puts a list's elements, last first, before a tail. It fails on a non-list.
pub fn reverse_onto(program: &mut Program) -> FuncId {
    const NAME: &str = "reverse onto";
    if let Some(id) = program.ids().find(|&id| program.function(id).name == NAME) {
        return id;
    }
    let id = reserve(program);
    let mut builder = Builder::new(NAME.into(), 2, 1);
    let inputs = builder.inputs();
    let (cell, end) = builder.unpack(&inputs[0], Shape::Cons);
    builder.tick();
    let longer = builder.cons(&cell[0], &inputs[1]);
    builder.tail_call(id, vec![cell[1].clone(), longer]);
    builder.at = end;
    builder.test(Test::Order(Comparison::Eq, inputs[0].clone(), NIL));
    builder.put(Node::Return(inputs[1..].to_vec()));
    program.functions[id.index()] = builder.finish();
    id
}

impl Appending {
    fn append(&self, node: &Node) -> Option<Append> {
        self.0.get(&node.called()?).copied()
    }
}

impl Operator for Appending {
    fn applies(&self, node: &Node, position: usize) -> bool {
        self.append(node).is_some_and(|append| append.list == position)
    }

    /// The base is moved among the pending elements first. Whatever
    /// is not a list is left to the real call.
    fn push(&self, site: &mut Site, application: &Application) {
        let reverse = reverse_onto(site.program);
        let Deferred { base, pending, .. } = &application.value;
        let operand = application.operand();
        let builder = &mut site.builder;
        let (elements, now) = builder.call(reverse, vec![base.clone(), pending.clone()], 1);
        let pending = if self.append(application.node).is_some_and(|append| append.element) {
            builder.cons(operand, &elements[0])
        } else {
            let args = vec![operand.clone(), elements[0].clone()];
            let (mut longer, no_list) = builder.call(reverse, args, 1);
            builder.join(no_list, now);
            longer.remove(0)
        };
        site.give(application, Deferred { base: NIL, pending, count: 0.into() });

        site.builder.at = now;
        let result = site.apply_now(self, application);
        site.give(application, Deferred::settled(result, 0));
    }

    fn settle_pending(&self, site: &mut Site, value: &Deferred) -> Operand {
        let reverse = reverse_onto(site.program);
        let (mut list, _) = site.builder.call(reverse, vec![value.pending.clone(), NIL], 1);
        list.remove(0)
    }

    fn kind(&self) -> Fold {
        Fold::Appends
    }
}

//! Turns drafts into a program, in which a function has only its first answer.

mod answers;
mod facts;
mod knowledge;
mod search;
mod symbols;
mod tidy;

use super::draft::{Draft, FAIL, Gather, Mark};
use crate::arith::Prolog;
use crate::quota::Quota;
use answers::Answers;
use knowledge::Knowledge;
use rru_ir::error::Result;
use rru_ir::program::{
    Callee, FuncId, Function, Node, NodeId, Operand, Program, Rvalue, Test, Type, Var,
};
use rru_ir::value::{Shape, Value};
use rru_ir::verify;
use search::{Search, Space};
use std::sync::Arc;

/// The verifier takes time for each variable at each node.
const MAX_VERIFIED_NODES: usize = 10_000;

pub(super) fn program(drafts: Vec<Draft>, entry: FuncId, quota: &Quota) -> Result<Program> {
    quota.status()?;
    let mut knowledge: Vec<Knowledge> =
        drafts.iter().map(|draft| Knowledge::of(draft, &[], quota)).collect();
    let answers = answers::count(&drafts, &mut knowledge);
    let futile: Vec<_> = knowledge.into_iter().map(|known| known.futile_edges(&answers)).collect();
    quota.status()?;
    let space = Arc::new(Space::new(drafts, answers));

    let finish = |(index, futile): (usize, Vec<NodeId>)| {
        let mut function = space.drafts[index].function.clone();
        for node in futile {
            *function.nodes[node.index()].successors_mut()[1] = FAIL;
        }
        for node in function.order() {
            quota.work(1)?;
            settle(&mut function, node, FuncId(index as u32), &space, quota);
        }
        Ok(function)
    };
    let functions = futile.into_iter().enumerate().map(finish).collect::<Result<_>>()?;
    let mut program = Program { functions, entry, dialect: &Prolog };
    let kept = tidy::program(&mut program, quota)?;
    if program.functions.iter().all(|function| function.nodes.len() <= MAX_VERIFIED_NODES) {
        verify::after("checking", &program);
    }
    let mistake = kept.iter().find_map(|id| space.drafts[id.index()].mistake.clone());
    mistake.map_or(Ok(program), Err)
}

/// Gives a marked node its meaning: plain nodes where one answer is all there is, else a search.
fn settle(function: &mut Function, at: NodeId, own: FuncId, space: &Arc<Space>, quota: &Quota) {
    let search = |start: FuncId, gather: Option<Gather>| {
        Callee::Routine(Arc::new(Search { space: space.clone(), start, gather }))
    };
    let node = match (space.drafts[own.index()].marks.get(&at), function.node(at).clone()) {
        (Some(Mark::Retry(choices)), _) => {
            let Some(choice) = answers::open_choice(choices, &space.answers) else { return };
            let Node::Call { span, .. } = function.node(choice.site).clone() else { return };
            // Functions are pure, so the search may start this call again from its inputs.
            let args = (0..function.inputs as u32).map(|input| Var(input).into()).collect();
            let results: Vec<Var> = (0..function.outputs).map(|_| function.add_var(None)).collect();
            let ok =
                function.add_node(Node::Return(results.iter().map(|&var| var.into()).collect()));
            Node::Call { callee: search(own, None), args, results, span, ok, fail: FAIL }
        }
        (
            Some(Mark::Gather(gather)),
            Node::Call { callee: Callee::Function(id), args, results, span, ok, fail },
        ) => match (gather, space.answers[id.index()]) {
            (Gather::Same(_), Answers::One | Answers::Repeated)
            | (Gather::Sole(_), Answers::One) => return,
            (Gather::All, Answers::One) => {
                let (item, nil) = (function.add_var(None), Operand::Const(Value::Nil));
                let mut list = |value: Rvalue| {
                    function.add_node(Node::Let {
                        var: results[0],
                        value,
                        span: span.clone(),
                        next: ok,
                    })
                };
                let fail = list(Rvalue::Copy(nil.clone()));
                let ok = list(Rvalue::Build(Shape::Cons, vec![item.into(), nil]));
                Node::Call {
                    callee: Callee::Function(id),
                    args,
                    results: vec![item],
                    span,
                    ok,
                    fail,
                }
            }
            _ => {
                let callee = search(id, Some(gather.clone()));
                let searched = Node::Call { callee, args: args.clone(), results, span, ok, fail };
                let draft = &space.drafts[id.index()];
                let integers = matches!(gather, Gather::Same(_))
                    .then(|| answers::same_on_integers(draft, &space.answers, quota));
                match integers.flatten() {
                    Some(integers) => {
                        let no = function.add_node(searched);
                        integers.iter().fold(function.node(at).clone(), |rest, input| {
                            let test = Test::Is(Type::Integer, args[input.index()].clone());
                            Node::Branch { test, span: None, yes: function.add_node(rest), no }
                        })
                    }
                    None => searched,
                }
            }
        },
        _ => return,
    };
    function.nodes[at.index()] = node;
}

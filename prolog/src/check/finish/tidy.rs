//! Removes jumps, failures that cannot happen, and nodes and variables that nothing uses.

use crate::check::draft::FAIL;
use crate::quota::Quota;
use rru_ir::builder::Builder;
use rru_ir::error::Result;
use rru_ir::program::{Callee, FuncId, Function, Node, Operand, Program, Rvalue};

/// Gives the old numbers of the functions that are kept.
pub(super) fn program(program: &mut Program, quota: &Quota) -> Result<Vec<FuncId>> {
    let fallible = fallible(program);
    for function in &mut program.functions {
        for node in &mut function.nodes {
            if node.called().is_some_and(|callee| !fallible[callee.index()]) {
                *node.successors_mut()[1] = FAIL;
            }
        }
        quota.work(function.nodes.len())?;
        bypass(function);
        quota.work(function.nodes.len())?;
        *function = rebuild(take(function));
    }
    Ok(drop_unreached(program))
}

/// For each function, whether it can fail.
fn fallible(program: &Program) -> Vec<bool> {
    let mut fallible = vec![false; program.functions.len()];
    let mut seen: Vec<Vec<bool>> =
        program.functions.iter().map(|f| vec![false; f.nodes.len()]).collect();
    // For each function not yet known to fail: where its failure would lead.
    let mut waiting = vec![Vec::new(); program.functions.len()];
    let mut pending: Vec<_> = program.ids().map(|id| (id, program.function(id).entry)).collect();
    while let Some((id, at)) = pending.pop() {
        if std::mem::replace(&mut seen[id.index()][at.index()], true) {
            continue;
        }
        let node = program.function(id).node(at);
        let successors = node.successors();
        match node.called() {
            Some(callee) if !fallible[callee.index()] => {
                pending.push((id, successors[0]));
                waiting[callee.index()].push((id, successors[1]));
            }
            _ if matches!(node, Node::Fail) => {
                fallible[id.index()] = true;
                pending.append(&mut waiting[id.index()]);
            }
            _ => pending.extend(successors.into_iter().map(|next| (id, next))),
        }
    }
    fallible
}

/// Leads each edge past jumps, and past terms that are built for nothing.
fn bypass(function: &mut Function) {
    let mut read = vec![false; function.vars.len()];
    let mut targets = vec![FAIL; function.nodes.len()];
    for id in function.order().into_iter().rev() {
        let node = &mut function.nodes[id.index()];
        node.successors_mut().into_iter().for_each(|next| *next = targets[next.index()]);
        targets[id.index()] = match *node {
            Node::Fail => FAIL,
            Node::Tick { next, .. } => next,
            Node::Let { var, value: Rvalue::Copy(_) | Rvalue::Build(..), next, .. }
                if !read[var.index()] =>
            {
                next
            }
            _ => {
                for operand in node.operands() {
                    if let Operand::Var(var) = operand {
                        read[var.index()] = true;
                    }
                }
                id
            }
        };
    }
    function.entry = targets[function.entry.index()];
}

/// Writes the final function: the reachable nodes, in order, with the variables that they assign.
fn rebuild(mut draft: Function) -> Function {
    let mut builder = Builder::replacing(&draft);
    builder.function.vars.clone_from_slice(&draft.vars[..draft.inputs]);
    let order = draft.order();
    let mut labels = vec![builder.at; draft.nodes.len()];
    for id in &order[1..] {
        labels[id.index()] = builder.label();
    }
    let mut numbers = vec![None; draft.vars.len()];
    for id in order {
        let mut node = std::mem::replace(&mut draft.nodes[id.index()], Node::Fail);
        node.successors_mut().into_iter().for_each(|next| *next = labels[next.index()]);
        node.rename(|var| {
            if var.index() >= draft.inputs {
                let name = &draft.vars[var.index()];
                *var = *numbers[var.index()]
                    .get_or_insert_with(|| builder.function.add_var(name.clone()));
            }
        });
        builder.at = labels[id.index()];
        builder.put(node);
    }
    builder.finish()
}

fn take(function: &mut Function) -> Function {
    std::mem::replace(function, Function::new(String::new(), 0, 0))
}

/// Keeps the functions that the entry reaches, the entry first.
fn drop_unreached(program: &mut Program) -> Vec<FuncId> {
    let mut numbers = vec![None; program.functions.len()];
    numbers[program.entry.index()] = Some(FuncId(0));
    let (mut reached, mut functions) = (vec![program.entry], Vec::new());
    while let Some(id) = reached.get(functions.len()) {
        let mut function = take(&mut program.functions[id.index()]);
        for node in &mut function.nodes {
            if let Node::Call { callee: Callee::Function(callee), .. } = node {
                *callee = *numbers[callee.index()].get_or_insert_with(|| {
                    reached.push(*callee);
                    FuncId(reached.len() as u32 - 1)
                });
            }
        }
        if let Some(origin) = &mut function.origin {
            origin.memoises = origin.memoises.and_then(|rules| numbers[rules.index()]);
        }
        functions.push(function);
    }
    program.functions = functions;
    program.entry = FuncId(0);
    reached
}

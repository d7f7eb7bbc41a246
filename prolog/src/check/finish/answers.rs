//! How many answers each function can have.

use super::knowledge::Knowledge;
use crate::check::draft::{Choice, Draft};
use crate::quota::Quota;
use rru_ir::program::{Node, NodeId, Operand, Test, Var};
use rustc_hash::FxHashSet;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Answers {
    /// At most one.
    One,
    /// Any further answer is the same as the first.
    Repeated,
    Several,
}

/// The latest of the calls whose next answer could change the outcome.
pub(super) fn open_choice<'c>(choices: &'c [Choice], answers: &[Answers]) -> Option<&'c Choice> {
    choices
        .iter()
        .rfind(|choice| choice.matters && answers[choice.callee.index()] == Answers::Several)
}

pub(super) fn count(drafts: &[Draft], knowledge: &mut [Knowledge]) -> Vec<Answers> {
    let mut answers = vec![Answers::One; drafts.len()];
    // For each function: those that pass its further answers on, and the most that this gives them.
    let mut heirs = vec![Vec::new(); drafts.len()];
    for (own, (draft, knowledge)) in drafts.iter().zip(knowledge).enumerate() {
        let most = if draft.function.outputs == 0 { Answers::Repeated } else { Answers::Several };
        let mut is_nothing_new = |node: NodeId, repeats: bool| {
            for choice in draft.retried(node) {
                let most = if choice.matters { most } else { Answers::Repeated };
                heirs[choice.callee.index()].push((own, most));
            }
            if repeats {
                answers[own] = Answers::Repeated;
            }
            repeats || !may_answer(draft.function.node(node))
        };
        if !knowledge.after_each_answer(&mut is_nothing_new) {
            answers[own] = most;
        }
    }
    let mut changed: Vec<usize> = (0..drafts.len()).collect();
    while let Some(source) = changed.pop() {
        for &(heir, most) in &heirs[source] {
            if answers[source].min(most) > answers[heir] {
                answers[heir] = answers[source].min(most);
                changed.push(heir);
            }
        }
    }
    answers
}

/// Inputs such that, if they hold integers, all of a function's answers are the same.
pub(super) fn same_on_integers(
    draft: &Draft,
    answers: &[Answers],
    quota: &Quota,
) -> Option<Vec<Var>> {
    let function = &draft.function;
    let tests = function
        .nodes
        .iter()
        .filter(|node| matches!(node, Node::Branch { test: Test::Arithmetic(..), .. }));
    let compared: FxHashSet<&Operand> = tests.flat_map(Node::operands).collect();
    let inputs = (0..function.inputs as u32).map(Var);
    let integers: Vec<Var> =
        inputs.filter(|&input| compared.contains(&Operand::Var(input))).collect();
    let mut is_nothing_new = |node: NodeId, repeats: bool| {
        open_choice(draft.retried(node), answers).is_none()
            && (repeats || !may_answer(function.node(node)))
    };
    Knowledge::of(draft, &integers, quota)
        .after_each_answer(&mut is_nothing_new)
        .then_some(integers)
}

/// What rru refuses might have given SWI-Prolog an answer.
fn may_answer(node: &Node) -> bool {
    matches!(node, Node::Return(_) | Node::Raise(_))
}

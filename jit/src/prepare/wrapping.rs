//! Finds the calls that can be jumps: tail calls, and those whose results are only put into new
//! terms, as in `[H|T]`.

use rru_ir::program::{Function, Node, Operand, Rvalue, Var};

const MAX_BUILDS: usize = 32;

/// What follows a call that can be a jump.
pub struct Wrapping<'a> {
    /// Only builds and copies.
    pub lets: Vec<(Var, &'a Rvalue)>,
    pub outputs: &'a [Operand],
}

/// Each output must hold the call's result of the same position, exactly once. A tail call is the
/// simplest case.
pub fn wrapping<'a>(function: &'a Function, call: &Node) -> Option<Wrapping<'a>> {
    let Node::Call { results, ok, fail, .. } = call else { return None };
    let (mut lets, mut node) = (Vec::new(), function.node(*ok));
    let mut holders: Vec<Var> = results.clone();
    let mut spent = Vec::new();
    while let Node::Let { var, value: value @ (Rvalue::Build(..) | Rvalue::Copy(_)), next, .. } =
        node
        && lets.len() < MAX_BUILDS
    {
        for operand in node.operands() {
            let Operand::Var(used) = operand else { continue };
            if spent.contains(used) {
                return None;
            } else if let Some(holder) = holders.iter_mut().find(|holder| *holder == used) {
                spent.push(std::mem::replace(holder, *var));
            }
        }
        lets.push((*var, value));
        node = function.node(*next);
    }
    let Node::Return(outputs) = node else { return None };
    let is_apart = |(index, holder)| !holders[..index].contains(holder);
    let fits = outputs.iter().cloned().eq(holders.iter().map(|&holder| holder.into()))
        && (lets.is_empty() || holders.iter().enumerate().all(is_apart))
        && matches!(function.node(*fail), Node::Fail);
    fits.then_some(Wrapping { lets, outputs })
}

impl Wrapping<'_> {
    pub fn builds(&self) -> bool {
        self.lets.iter().any(|(_, value)| matches!(value, Rvalue::Build(..)))
    }
}

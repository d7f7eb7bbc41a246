//! Recursions whose arguments are counters, so that a step down can be undone.
//!
//! ```text
//! deep(N, S) :- M is N - 1, deep(M, T), S is (T * T + N) mod 1000003.
//! ```
//!
//! The way down only finds the depth. The way up is a loop that adds 1 to N and runs the rule's own
//! code, with the last result in place of the call. It needs no stack, it is right for any result
//! and any error, and as a tail recursion it can have ladders of its own.

use super::normal::{Descent, Normal};
use super::rules::add_name;
use crate::sym::{Expr, Id, Layout, Obstacle, TRUE};
use rru_ir::arith::{BinaryOp, Comparison};
use rru_ir::builder::{Builder, operands, reserve, with_inputs};
use rru_ir::program::{FuncId, Function, Node, Operand, Program, Var};

pub struct Ascent {
    /// For each argument, what undoes a step.
    inverses: Vec<Inverse>,
    names: Vec<String>,
    /// Whether the first step may have to run before the descent can start.
    pub resets: bool,
}

#[derive(Clone)]
enum Inverse {
    /// The argument is the same all the way down.
    Keep,
    /// This operation with a constant, or with an argument that is kept.
    Apply(BinaryOp, Operand),
}

/// Whether some route may make two calls within the component, a header's failure aside. The way up
/// has a result for only one.
pub fn calls_twice(function: &Function, members: &[FuncId], header: FuncId) -> bool {
    let mut after_call = vec![false; function.nodes.len()];
    for id in function.order() {
        let node = function.node(id);
        let callee = node.called().filter(|callee| members.contains(callee));
        if after_call[id.index()] && callee.is_some() {
            return true;
        }
        let is_after = after_call[id.index()] || callee.is_some();
        let mut edges = node.successors();
        if callee == Some(header) {
            edges.truncate(1);
        }
        edges.iter().for_each(|next| after_call[next.index()] |= is_after);
    }
    false
}

/// Whether every step sets the variable to the same value. The descent starts once it has that.
fn is_reset(normal: &Normal, var: usize) -> bool {
    normal.graph.reads(&[normal.next[var]]).into_iter().all(|read| normal.is_invariant(read))
}

/// What undoes a step on a leaf. `wholes` has for each leaf the argument that it is the whole of.
fn inverse(normal: &Normal, var: usize, wholes: &[Option<Var>]) -> Option<Inverse> {
    let graph = &normal.graph;
    let is_own = |id: Id| graph.as_var(id) == Some(var);
    let fixed = |id: Id| match graph.as_var(id) {
        Some(var) => wholes[var].filter(|_| normal.is_invariant(var)).map(Operand::from),
        None => Some(Operand::Const(graph.as_int(id)?.clone().into())),
    };
    Some(match graph[normal.next[var]] {
        _ if normal.is_invariant(var) || is_reset(normal, var) => Inverse::Keep,
        Expr::Binary(BinaryOp::Add, a, b) if is_own(a) => Inverse::Apply(BinaryOp::Sub, fixed(b)?),
        Expr::Binary(BinaryOp::Add, a, b) if is_own(b) => Inverse::Apply(BinaryOp::Sub, fixed(a)?),
        Expr::Binary(BinaryOp::Sub, a, b) if is_own(a) => Inverse::Apply(BinaryOp::Add, fixed(b)?),
        _ => return None,
    })
}

impl Ascent {
    pub fn of(
        normal: &Normal,
        program: &Program,
        members: &[FuncId],
        header: FuncId,
    ) -> Option<Ascent> {
        if members.iter().any(|&id| calls_twice(program.function(id), members, header)) {
            return None;
        }
        let mut wholes = Vec::new();
        let mut names = Vec::new();
        for (layout, index) in normal.inputs.iter().zip(0..) {
            add_name(&mut names, normal.names.get(wholes.len()).map_or("Arg", |name| name));
            let whole = (*layout == Layout::Leaf).then_some(Var(index));
            wholes.extend(std::iter::repeat_n(whole, layout.leaves()));
        }
        let mut inverses = vec![Inverse::Keep; normal.inputs.len()];
        for (var, whole) in wholes.iter().enumerate() {
            if let counter @ Inverse::Apply(..) = inverse(normal, var, &wholes)? {
                // A counter inside a term is not counted back.
                inverses[whole.as_ref()?.index()] = counter;
            }
        }
        let resets =
            (0..wholes.len()).any(|var| !normal.is_invariant(var) && is_reset(normal, var));
        Some(Ascent { inverses, names, resets })
    }

    /// The way down, whose first further variable is the depth. It takes only steps that leave a
    /// reset variable as it is, so the way up can keep that.
    pub fn descent(normal: &mut Normal) -> Result<Descent, Obstacle> {
        let depth = normal.depth(0);
        let mut settled = TRUE;
        for var in 0..normal.next.len() {
            if is_reset(normal, var) {
                let now = normal.graph.var(var);
                let same = normal.graph.equal(now, normal.next[var]);
                settled = normal.graph.and(settled, same);
            }
        }
        normal.descent(settled, vec![depth])
    }

    /// Adds the function that takes the bottom's arguments, its results and the depth, and gives
    /// the results at the top.
    pub fn write(
        &self,
        source: &Program,
        program: &mut Program,
        members: &[FuncId],
        header: FuncId,
    ) -> FuncId {
        let &Function { ref name, inputs, outputs, .. } = source.function(header);
        let copies: Vec<FuncId> = members.iter().map(|_| reserve(program)).collect();
        let resumed = |id: FuncId| Some(copies[members.iter().position(|&member| member == id)?]);
        for (&member, copy) in members.iter().zip(&copies) {
            program.functions[copy.index()] =
                resume(source.function(member), header, outputs, &resumed);
        }
        let step = resumed(header).expect("a header is a member");

        let id = reserve(program);
        let mut builder = Builder::new(format!("{name} ascent"), inputs + outputs + 1, outputs);
        let mut names = self.names.clone();
        (0..outputs).for_each(|_| add_name(&mut names, "Result"));
        add_name(&mut names, "Depth");
        builder.function.vars = names.iter().map(|name| Some(name[..].into())).collect();
        let mut args = builder.inputs();
        let depth = args.remove(inputs + outputs);
        let results = args.split_off(inputs);

        let at_top = builder.compare(&depth, Comparison::Gt, 0);
        builder.tick();
        for (arg, inverse) in args.iter_mut().zip(&self.inverses) {
            if let Inverse::Apply(op, stride) = inverse {
                *arg = builder.binary(*op, arg, stride);
            }
        }
        let (next, _) = builder.call(step, [&args[..], &results].concat(), outputs);
        let left = builder.binary(BinaryOp::Sub, &depth, &1.into());
        builder.tail_call(id, [args, next, vec![left]].concat());
        builder.at = at_top;
        builder.put(Node::Return(results));
        program.functions[id.index()] = builder.finish();
        id
    }
}

/// The function with further inputs, which stand for the results of its call of the header.
fn resume(
    function: &Function,
    header: FuncId,
    outputs: usize,
    resumed: &impl Fn(FuncId) -> Option<FuncId>,
) -> Function {
    let (wider, given) = with_inputs(function, format!("{} resumed", function.name), outputs);
    let given = operands(&given);
    let order = wider.order();
    let entry = wider.entry;
    let mut builder = Builder::over(Function { origin: None, ..wider });
    builder.goto(entry);
    for id in order {
        let node = &mut builder.function.nodes[id.index()];
        let Some(called) = node.called() else { continue };
        let Node::Call { callee, args, results, ok, .. } = node else { continue };
        if called == header {
            let results = results.clone();
            let ok = *ok;
            builder.at = id;
            builder.assign(&results, &given);
            builder.goto(ok);
        } else if let Some(copy) = resumed(called) {
            *callee = copy.into();
            args.extend_from_slice(&given);
        }
    }
    builder.finish()
}

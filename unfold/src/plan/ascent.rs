//! Recursions whose arguments are counters. The way down only finds the depth. The way up is a
//! loop that counts the arguments back and runs the rule's own code on each result, so it needs no
//! stack, and as a tail recursion it can have ladders of its own.

use super::normal::{Descent, Normal};
use super::rules::add_name;
use crate::sym::{Expr, Layout, Obstacle, TRUE};
use rru_ir::arith::{BinaryOp, Comparison};
use rru_ir::builder::{Builder, operands, reserve, with_inputs};
use rru_ir::program::{FuncId, Function, Node, Operand, Program, Var};

pub struct Ascent {
    /// For each argument that changes, what undoes a step.
    inverses: Vec<Option<(BinaryOp, Operand)>>,
    names: Vec<String>,
    /// Whether the first step may have to run before the descent can start.
    pub resets: bool,
}

/// Whether some route may make two calls within the component, a header's failure aside.
fn calls_twice(function: &Function, members: &[FuncId], header: FuncId) -> bool {
    let mut after_call = vec![false; function.nodes.len()];
    function.order().into_iter().any(|id| {
        let (node, was_after) = (function.node(id), after_call[id.index()]);
        let callee = node.called().filter(|callee| members.contains(callee));
        for next in node.successors().into_iter().take(if callee == Some(header) { 1 } else { 2 }) {
            after_call[next.index()] |= was_after || callee.is_some();
        }
        was_after && callee.is_some()
    })
}

/// Whether every step sets the variable to the same value. The descent starts once it has that.
fn is_reset(normal: &Normal, var: usize) -> bool {
    normal.graph.reads(&[normal.next[var]]).into_iter().all(|read| normal.is_invariant(read))
}

impl Ascent {
    pub fn of(
        normal: &Normal,
        program: &Program,
        members: &[FuncId],
        header: FuncId,
    ) -> Option<Ascent> {
        // For each leaf, the argument that it is the whole of.
        let wholes = normal.inputs.iter().zip(0..).flat_map(|(layout, index)| {
            std::iter::repeat_n((*layout == Layout::Leaf).then_some(Var(index)), layout.leaves())
        });
        let wholes: Vec<Option<Var>> = wholes.collect();
        members
            .iter()
            .all(|&id| !calls_twice(program.function(id), members, header))
            .then_some(())?;
        let graph = &normal.graph;
        let fixed = |id| match graph.as_var(id) {
            Some(var) => wholes[var].filter(|_| normal.is_invariant(var)).map(Operand::from),
            None => Some(Operand::Const(graph.as_int(id)?.clone().into())),
        };
        let inverse = |var: usize| {
            let own = |id| graph.as_var(id) == Some(var);
            Some(match graph[normal.next[var]] {
                _ if normal.is_invariant(var) || is_reset(normal, var) => None,
                Expr::Binary(BinaryOp::Add, a, b) if own(a) => Some((BinaryOp::Sub, fixed(b)?)),
                Expr::Binary(BinaryOp::Add, a, b) if own(b) => Some((BinaryOp::Sub, fixed(a)?)),
                Expr::Binary(BinaryOp::Sub, a, b) if own(a) => Some((BinaryOp::Add, fixed(b)?)),
                _ => return None,
            })
        };
        let arguments = normal.inputs.len();
        let resets =
            (0..wholes.len()).any(|var| !normal.is_invariant(var) && is_reset(normal, var));
        let mut ascent = Ascent { inverses: vec![None; arguments], names: Vec::new(), resets };
        for (var, whole) in wholes.iter().enumerate() {
            if let Some(inverse) = inverse(var)? {
                ascent.inverses[(*whole)?.index()] = Some(inverse);
            }
        }
        let firsts = normal
            .inputs
            .iter()
            .scan(0, |leaf, layout| Some(std::mem::replace(leaf, *leaf + layout.leaves())));
        firsts.for_each(|leaf| {
            add_name(&mut ascent.names, normal.names.get(leaf).map_or("Arg", |name| name))
        });
        Some(ascent)
    }

    /// Its first further variable is the depth.
    pub fn descent(normal: &mut Normal) -> Result<Descent, Obstacle> {
        let depth = normal.graph.var(normal.next.len());
        let deeper = normal.graph.with_constant(BinaryOp::Add, depth, 1.into());
        let mut settled = TRUE;
        for var in 0..normal.next.len() {
            if is_reset(normal, var) {
                let now = normal.graph.var(var);
                let same = normal.graph.equal(now, normal.next[var]);
                settled = normal.graph.and(settled, same);
            }
        }
        normal.descent(settled, vec![("Depth", 0.into(), deeper)])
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
        let resumed: Vec<FuncId> = members.iter().map(|_| reserve(program)).collect();
        let resumed = |id: FuncId| Some(resumed[members.iter().position(|&member| member == id)?]);
        let &Function { ref name, inputs, outputs, .. } = source.function(header);
        for (&member, id) in members.iter().zip(members.iter().filter_map(|&id| resumed(id))) {
            program.functions[id.index()] =
                resume(source.function(member), header, outputs, &resumed);
        }
        let (id, mut writer) = (
            reserve(program),
            Builder::new(format!("{name} ascent"), inputs + outputs + 1, outputs),
        );
        let mut names = self.names[..inputs].to_vec();
        (0..outputs).map(|_| "Result").chain(["Depth"]).for_each(|name| add_name(&mut names, name));
        writer.function.vars = names.iter().map(|name| Some(name[..].into())).collect();
        let all = writer.inputs();
        let (results, depth) = (&all[inputs..inputs + outputs], &all[inputs + outputs]);
        let top = writer.compare(depth, Comparison::Gt, 0);
        writer.tick();
        let above = |(arg, inverse): (&Operand, &Option<(BinaryOp, Operand)>)| match inverse {
            Some((op, stride)) => writer.binary(*op, arg, stride),
            None => arg.clone(),
        };
        let args: Vec<Operand> = all.iter().zip(&self.inverses).map(above).collect();
        let (next, _) =
            writer.call(resumed(header).unwrap_or(header), [&args, results].concat(), outputs);
        let left = writer.binary(BinaryOp::Sub, depth, &1.into());
        writer.tail_call(id, [args, next, vec![left]].concat());
        writer.at = top;
        writer.put(Node::Return(results.to_vec()));
        program.functions[id.index()] = writer.finish();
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
    let (order, entry, given) = (wider.order(), wider.entry, operands(&given));
    let mut writer = Builder::over(Function { origin: None, ..wider });
    writer.goto(entry);
    for id in order {
        let node = &mut writer.function.nodes[id.index()];
        match (node.called(), node) {
            (Some(callee), Node::Call { results, ok, .. }) if callee == header => {
                let (results, ok) = (results.clone(), *ok);
                writer.at = id;
                writer.assign(&results, &given);
                writer.goto(ok);
            }
            (Some(old), Node::Call { callee, args, .. }) => {
                if let Some(new) = resumed(old) {
                    *callee = new.into();
                    args.extend_from_slice(&given);
                }
            }
            _ => {}
        }
    }
    writer.finish()
}

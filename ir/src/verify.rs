//! Checks what every pass and engine takes for granted:
//!
//! - Every index is in range, and no function's graph has a cycle.
//! - Calls, returns and terms have as many arguments, results and fields as they should.
//! - No constant is an array.
//! - On each route a variable is assigned at most once, and before it is read.
//!
//! Nodes that the entry of their function does not reach are ignored.

use crate::program::{Callee, Function, Node, NodeId, Operand, Program, Rvalue};
use crate::value::Value;
use fixedbitset::FixedBitSet;

/// The first fault, in words.
type Verdict = Result<(), String>;

/// Under debug assertions, panics if the named pass has left the program malformed.
#[track_caller]
pub fn after(pass: &str, program: &Program) {
    if cfg!(debug_assertions)
        && let Err(fault) = verify(program)
    {
        panic!("malformed IR after {pass}: {fault}");
    }
}

/// Says what is wrong with the program and where, if anything is.
pub fn verify(program: &Program) -> Verdict {
    ensure(program.entry.index() < program.functions.len(), "the entry is out of range")?;
    for function in &program.functions {
        // The printer follows the edges, so they come first.
        check_edges(function).map_err(|fault| format!("{fault}, in {}", function.name))?;
        check_nodes(program, function).map_err(|fault| format!("{fault}, in\n{function}"))?;
    }
    Ok(())
}

fn ensure(holds: bool, fault: &str) -> Verdict {
    if holds { Ok(()) } else { Err(fault.into()) }
}

fn check_edges(function: &Function) -> Verdict {
    let in_range = |id: &NodeId| id.index() < function.nodes.len();
    ensure(in_range(&function.entry), "the entry is out of range")?;
    let order = function
        .order_by(|id| function.node(id).successors().into_iter().filter(in_range).collect());
    let mut passed = FixedBitSet::with_capacity(function.nodes.len());
    for id in order {
        passed.insert(id.index());
        for next in function.node(id).successors() {
            ensure(in_range(&next), "an edge is out of range")?;
            // In reverse postorder, only an edge that closes a cycle leads backward.
            ensure(!passed[next.index()], "the graph has a cycle")?;
        }
    }
    Ok(())
}

/// The variables that the routes to a node have assigned.
#[derive(Clone)]
struct Assigned {
    on_all: FixedBitSet,
    on_some: FixedBitSet,
}

fn check_nodes(program: &Program, function: &Function) -> Verdict {
    ensure(function.inputs <= function.vars.len(), "an input has no variable")?;
    let mut inputs = FixedBitSet::with_capacity(function.vars.len());
    inputs.insert_range(..function.inputs);
    let mut states = vec![None; function.nodes.len()];
    states[function.entry.index()] = Some(Assigned { on_all: inputs.clone(), on_some: inputs });
    for id in function.order() {
        let node = function.node(id);
        let placed = |fault| format!("n{}: {fault}", id.0);
        let mut state = states[id.index()].take().expect("a node comes after those that reach it");
        check_counts(program, function, node).map_err(placed)?;
        state.check_reads(node).map_err(placed)?;
        let edges = node.successors();
        if let Some(second) = edges.get(1) {
            state.clone().join_into(&mut states[second.index()]);
        }
        state.assign(node).map_err(placed)?;
        if let Some(first) = edges.first() {
            state.join_into(&mut states[first.index()]);
        }
    }
    Ok(())
}

fn check_counts(program: &Program, function: &Function, node: &Node) -> Verdict {
    let fits = match node {
        Node::Let { value: Rvalue::Build(shape, fields), .. } => fields.len() == shape.arity(),
        Node::Unpack { shape, fields, .. } => fields.len() == shape.arity(),
        Node::Return(values) => values.len() == function.outputs,
        Node::Call { callee: Callee::Array(op), args, results, .. } => {
            args.len() == op.inputs() && results.len() == op.outputs()
        }
        Node::Call { args, results, .. } if let Some(id) = node.called() => {
            let callee = program.functions.get(id.index()).ok_or("the callee is out of range")?;
            args.len() == callee.inputs && results.len() == callee.outputs
        }
        _ => true,
    };
    ensure(fits, "the number of values is wrong")
}

impl Assigned {
    fn check_reads(&self, node: &Node) -> Verdict {
        node.operands().into_iter().try_for_each(|operand| match operand {
            Operand::Var(var) if !self.on_all[var.index()] => {
                Err(format!("{var} may be read before it is assigned"))
            }
            Operand::Const(Value::Array(_)) => Err("an array is a constant".into()),
            _ => Ok(()),
        })
    }

    fn assign(&mut self, node: &Node) -> Verdict {
        for var in node.assigned() {
            ensure(var.index() < self.on_all.len(), "a variable is out of range")?;
            self.on_all.insert(var.index());
            if self.on_some.put(var.index()) {
                return Err(format!("{var} may be assigned twice"));
            }
        }
        Ok(())
    }

    fn join_into(self, target: &mut Option<Assigned>) {
        match target {
            Some(other) => {
                other.on_all.intersect_with(&self.on_all);
                other.on_some.union_with(&self.on_some);
            }
            None => *target = Some(self),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::arith::{BinaryOp, Comparison};
    use crate::builder::Builder;
    use crate::program::{FuncId, Var};

    /// Counts down to zero, with the given ending.
    fn countdown(end: impl FnOnce(&mut Builder, NodeId)) -> Program {
        let mut builder = Builder::new("down".into(), 1, 1);
        let count = builder.inputs().remove(0);
        let done = builder.compare(&count, Comparison::Gt, 0);
        let less = builder.binary(BinaryOp::Sub, &count, &1.into());
        builder.call(FuncId(0), vec![less], 1);
        end(&mut builder, done);
        Program {
            functions: vec![builder.finish()],
            entry: FuncId(0),
            dialect: &crate::arith::Strict,
        }
    }

    #[test]
    fn a_sound_program_passes_and_prints() {
        let program = countdown(|builder, done| {
            builder.goto(done);
            builder.at = done;
            builder.put(Node::Return(vec![Var(0).into()]));
        });
        assert_eq!(verify(&program), Ok(()));
        let text = program.to_string();
        assert!(
            text.contains("f0: function down(v0) -> 1\n  n1: if Gt v0, 0 -> n3, n2\n"),
            "{text}"
        );
        assert!(text.contains("v2 = call f0 v1"), "{text}");
    }

    #[test]
    fn each_kind_of_fault_is_named() {
        let check = |fault: &str, end: &dyn Fn(&mut Builder, NodeId)| {
            let found = verify(&countdown(end)).unwrap_err();
            assert!(found.contains(fault), "{found}");
        };
        check("cycle", &|builder, _| builder.goto(builder.function.entry));
        check("edge is out of range", &|builder, _| builder.goto(NodeId(99)));
        check("callee is out of range", &|builder, _| builder.tail_call(FuncId(1), vec![]));
        check("variable is out of range", &|builder, _| builder.assign(&[Var(9)], &[0.into()]));
        check("number of values", &|builder, _| builder.tail_call(FuncId(0), vec![]));
        check("number of values", &|builder, _| builder.put(Node::Return(vec![])));
        check("v1 may be read before", &|builder, done| {
            builder.join(done, builder.at);
            builder.put(Node::Return(vec![Var(1).into()]));
        });
        check("v1 may be assigned twice", &|builder, done| {
            builder.join(done, builder.at);
            builder.assign(&[Var(1)], &[0.into()]);
        });
    }
}

//! The IR as text, for people who debug a pass. Nothing reads it back.
//!
//! ```text
//! function abs(v0) -> 1
//!   n1: if Lt v0, 0 -> n3, n2
//!   n2: return v0
//!   n3: v1 = Sub 0, v0 -> n4
//!   n4: return v1
//! ```

use crate::program::{Callee, Function, Node, Operand, Program, Rvalue, Test, Var};
use crate::value::Shape;
use std::fmt::{Display, Formatter, Result};

impl Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        writeln!(f, "entry f{}", self.entry.0)?;
        self.ids().try_for_each(|id| write!(f, "\nf{}: {}", id.0, self.function(id)))
    }
}

/// The nodes that the entry reaches, the entry first.
impl Display for Function {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let inputs = list((0..self.inputs as u32).map(Var));
        writeln!(f, "function {}({inputs}) -> {}", self.name, self.outputs)?;
        self.order().into_iter().try_for_each(|id| writeln!(f, "  n{}: {}", id.0, self.node(id)))
    }
}

impl Display for Node {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        if !self.assigned().is_empty() {
            write!(f, "{} = ", list(self.assigned()))?;
        }
        match self {
            Node::Let { value: Rvalue::Copy(_), .. } => write!(f, "copy"),
            Node::Let { value: Rvalue::Build(shape, _), .. } => write!(f, "build {shape}"),
            Node::Let { value: Rvalue::Unary(op, _), .. } => write!(f, "{op:?}"),
            Node::Let { value: Rvalue::Binary(op, ..), .. } => write!(f, "{op:?}"),
            Node::Branch { test: Test::Arithmetic(wanted, ..), .. } => write!(f, "if {wanted:?}"),
            Node::Branch { test: Test::Order(wanted, ..), .. } => write!(f, "if order {wanted:?}"),
            Node::Branch { test: Test::Is(kind, _), .. } => write!(f, "if {kind:?}"),
            Node::Unpack { shape, .. } => write!(f, "unpack {shape}"),
            Node::Call { callee: Callee::Function(id), .. } => write!(f, "call f{}", id.0),
            Node::Call { callee: Callee::Routine(_), .. } => write!(f, "call routine"),
            Node::Call { callee: Callee::Array(op), .. } => write!(f, "array {op:?}"),
            Node::Tick { counted: true, .. } => write!(f, "step"),
            Node::Tick { counted: false, .. } => write!(f, "tick"),
            Node::Return(_) => write!(f, "return"),
            Node::Fail => write!(f, "fail"),
            Node::Raise(error) => write!(f, "raise {:?}", error.message()),
        }?;
        if !self.operands().is_empty() {
            write!(f, " {}", list(self.operands()))?;
        }
        if !self.successors().is_empty() {
            write!(f, " -> {}", list(self.successors().iter().map(|id| format!("n{}", id.0))))?;
        }
        Ok(())
    }
}

impl Display for Shape {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Shape::Cons => write!(f, "cons"),
            Shape::Compound(name, arity) => write!(f, "{name}/{arity}"),
        }
    }
}

impl Display for Operand {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Operand::Var(var) => var.fmt(f),
            Operand::Const(value) => write!(f, "{value:?}"),
        }
    }
}

impl Display for Var {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "v{}", self.0)
    }
}

fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

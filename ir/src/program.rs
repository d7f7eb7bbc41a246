//! The core form of rules: what a front end makes, the planner rewrites, and the engines run.
//!
//! A function takes values and gives values, fails, or raises an error. Its only effects are on
//! [arrays](ArrayOp). Its body is an acyclic graph of nodes, and it loops only by calling.

use crate::arith::{BinaryOp, Comparison, Dialect, UnaryOp};
use crate::error::{Error, Result};
use crate::meter::Meter;
use crate::source::Span;
use crate::value::{Atom, Shape, Value};
use smallvec::{SmallVec, smallvec};
use std::fmt::Debug;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, AtomicUsize};

/// Defines a type for positions in one vector.
#[macro_export]
macro_rules! index {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub u32);

        impl $name {
            /// The position in the list that it indexes.
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

index!(
    /// A function of a program.
    FuncId
);
index!(
    /// A node of a function.
    NodeId
);
index!(
    /// A local variable. On any one route through a function it is assigned at most once, before
    /// it is read; routes that join may each assign it.
    Var
);

/// An entry function and everything that it reaches.
#[derive(Clone, Debug)]
pub struct Program {
    pub functions: Vec<Function>,
    pub entry: FuncId,
    /// Decides the arithmetic that the IR leaves open.
    pub dialect: &'static dyn Dialect,
}

/// An acyclic graph of nodes, from inputs to outputs or to failure.
#[derive(Clone, Debug)]
pub struct Function {
    /// Unique in a program and the same in every program made from one file, such as `sum(+,-)`.
    pub name: String,
    /// The predicate behind it; none for a query or a function that a pass made.
    pub origin: Option<Origin>,
    /// The inputs are the variables `0..inputs`.
    pub inputs: usize,
    pub outputs: usize,
    /// One entry for each variable: its name in the source, if it has one.
    pub vars: Vec<Option<Atom>>,
    /// In any order. Nodes that the entry does not reach are ignored.
    pub nodes: Vec<Node>,
    pub entry: NodeId,
}

/// What a function is in its source, for reports and for the planner.
#[derive(Clone, Debug)]
pub struct Origin {
    pub name: Atom,
    pub arity: usize,
    /// The head of the first clause.
    pub span: Span,
    /// For each argument, whether it is an input. `None` when some argument is partly both.
    pub modes: Option<Vec<bool>>,
    /// From rru's own library: its steps are not counted, and it is not explained.
    pub library: bool,
    /// The place of the `:- associative` declaration, if there is one.
    pub associative: Option<Span>,
    /// This function only keeps a table of the answers of that one, which has the same signature.
    pub memoises: Option<FuncId>,
}

/// What a node reads.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    Var(Var),
    Const(Value),
}

/// One operation, with its edges to those that follow. A span is where its errors are placed.
#[derive(Clone, Debug)]
pub enum Node {
    Let {
        var: Var,
        value: Rvalue,
        span: Option<Span>,
        next: NodeId,
    },
    Branch {
        test: Test,
        span: Option<Span>,
        yes: NodeId,
        no: NodeId,
    },
    /// Assigns `fields` on the `yes` edge.
    Unpack {
        value: Operand,
        shape: Shape,
        fields: Vec<Var>,
        yes: NodeId,
        no: NodeId,
    },
    /// Assigns `results` on the `ok` edge. See [`Function::is_tail_call`].
    Call {
        callee: Callee,
        args: Vec<Operand>,
        results: Vec<Var>,
        span: Option<Span>,
        ok: NodeId,
        fail: NodeId,
    },
    /// Where an engine counts a step and checks its limits. The planner puts one before the first
    /// recursive call on every route, and makes sure that no long computation avoids them.
    Tick {
        counted: bool,
        next: NodeId,
    },
    Return(Vec<Operand>),
    Fail,
    Raise(Error),
}

/// Arithmetic that the IR [does not define](crate::arith) goes to the program's dialect.
#[derive(Clone, Debug)]
pub enum Rvalue {
    Copy(Operand),
    Build(Shape, Vec<Operand>),
    Unary(UnaryOp, Operand),
    Binary(BinaryOp, Operand, Operand),
}

/// The condition of a branch.
#[derive(Clone, Debug)]
pub enum Test {
    /// Compares numbers. For any other operand, the dialect decides, and may raise an error.
    Arithmetic(Comparison, Operand, Operand),
    /// Compares any two values, in their total order.
    Order(Comparison, Operand, Operand),
    Is(Type, Operand),
}

/// A class of values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Integer,
    Float,
    Atom,
    Text,
    /// A list cell or another compound term.
    Compound,
    Array,
}

/// What a call runs.
#[derive(Clone, Debug)]
pub enum Callee {
    Function(FuncId),
    Routine(Arc<dyn Routine>),
    Array(ArrayOp),
}

/// An operation on mutable arrays. It fails, and changes nothing, where its operands are not as
/// listed. A *sequence* is an array, or a compound term other than a list cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ArrayOp {
    /// `length, fill -> array`, for a length that is not negative.
    New,
    /// `sequence -> length`
    Length,
    /// `sequence, index -> value`. Indices start at 0.
    Get,
    /// `array, index, value ->`
    Set,
    /// `array, value ->`
    Push,
    /// `array -> value`, which is taken off the end.
    Pop,
    /// `name, array -> term`: the compound term whose fields are the one or more elements.
    Freeze,
}

impl ArrayOp {
    pub const ALL: [ArrayOp; 7] = {
        use ArrayOp::*;
        [New, Length, Get, Set, Push, Pop, Freeze]
    };

    /// The number of values that it takes.
    pub fn inputs(self) -> usize {
        match self {
            ArrayOp::Length | ArrayOp::Pop => 1,
            ArrayOp::New | ArrayOp::Get | ArrayOp::Push | ArrayOp::Freeze => 2,
            ArrayOp::Set => 3,
        }
    }

    /// The number of values that it gives.
    pub fn outputs(self) -> usize {
        usize::from(!matches!(self, ArrayOp::Set | ArrayOp::Push))
    }
}

impl Callee {
    /// What runs it, unless it is a function of the program.
    pub fn routine(&self) -> Option<&dyn Routine> {
        match self {
            Callee::Function(_) => None,
            Callee::Routine(routine) => Some(&**routine),
            Callee::Array(op) => Some(op),
        }
    }
}

/// What a routine does with the table of answers that has this key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TableAccess {
    Lookup { key: usize },
    Store { key: usize, inputs: usize },
}

/// It holds the state of a loop, so that a jump does not allocate.
pub type Outputs = SmallVec<[Value; 8]>;

/// A function written in Rust: a built-in, a table of facts, or a host's function.
pub trait Routine: Debug + Send + Sync {
    /// `None` is failure. A routine that can run long polls the meter.
    fn call(&self, inputs: &[Value], meter: &mut Meter) -> Result<Option<Outputs>>;

    /// Whether its outcome depends on its inputs alone, and calling it has no effect. It may then be
    /// called ahead of time, or never.
    fn is_pure(&self) -> bool {
        false
    }

    /// A place that holds zero, or the address of code that the engine's own `Compiler` fused, which
    /// native code may try first.
    fn shortcut(&self) -> Option<&AtomicUsize> {
        None
    }

    /// For a routine that takes nothing and only gives an integer of at most 62 bits: where it
    /// keeps that, so that native code can read it with no call. The integer tunes the program,
    /// whose answer must be the same for any positive value.
    fn word(&self) -> Option<&AtomicI64> {
        None
    }

    /// Whether it takes a base, an exponent and a modulus, and gives the power's residue wherever the
    /// exponent is not negative and the modulus is positive. The unfolder can then see through it.
    fn is_power_modulo(&self) -> bool {
        false
    }

    /// Whether it reads [`Meter::steps`], so that an engine must first add those it has not reported.
    fn reads_steps(&self) -> bool {
        false
    }

    /// For the routines of [`crate::memo`], whose tables an engine may keep in a form of its own.
    fn table_access(&self) -> Option<TableAccess> {
        None
    }
}

impl Type {
    /// Whether the value is of this type.
    pub fn includes(self, value: &Value) -> bool {
        matches!(
            (self, value),
            (Type::Integer, Value::Int(_))
                | (Type::Float, Value::Float(_))
                | (Type::Atom, Value::Atom(_))
                | (Type::Text, Value::Text(_))
                | (Type::Compound, Value::List(_) | Value::Compound(_))
                | (Type::Array, Value::Array(_))
        )
    }
}

impl Operand {
    #[inline]
    pub fn read<'a>(&'a self, vars: &'a [Value]) -> &'a Value {
        match self {
            Operand::Var(var) => &vars[var.index()],
            Operand::Const(value) => value,
        }
    }
}

impl From<Var> for Operand {
    fn from(var: Var) -> Operand {
        Operand::Var(var)
    }
}

impl From<FuncId> for Callee {
    fn from(id: FuncId) -> Callee {
        Callee::Function(id)
    }
}

impl From<ArrayOp> for Callee {
    fn from(op: ArrayOp) -> Callee {
        Callee::Array(op)
    }
}

impl From<i64> for Operand {
    fn from(word: i64) -> Operand {
        Operand::Const(word.into())
    }
}

impl Program {
    /// The function at an index.
    pub fn function(&self, id: FuncId) -> &Function {
        &self.functions[id.index()]
    }

    /// The index of every function.
    pub fn ids(&self) -> impl Iterator<Item = FuncId> + use<> {
        (0..self.functions.len() as u32).map(FuncId)
    }

    /// Whether every call that one of these functions makes of another is a tail call.
    pub fn only_tail_calls(&self, members: &[FuncId]) -> bool {
        members.iter().map(|&id| self.function(id)).all(|function| {
            function.order().into_iter().map(|id| function.node(id)).all(|node| {
                node.called().is_none_or(|id| !members.contains(&id)) || function.is_tail_call(node)
            })
        })
    }
}

impl Function {
    /// A function that fails, to be filled in.
    pub fn new(name: String, inputs: usize, outputs: usize) -> Function {
        let (vars, nodes) = (vec![None; inputs], vec![Node::Fail]);
        Function { name, origin: None, inputs, outputs, vars, nodes, entry: NodeId(0) }
    }

    /// The node at an index.
    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }

    /// Adds a node that no edge leads to yet.
    pub fn add_node(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        NodeId(self.nodes.len() as u32 - 1)
    }

    /// Adds a variable that no node assigns yet.
    pub fn add_var(&mut self, name: Option<Atom>) -> Var {
        self.vars.push(name);
        Var(self.vars.len() as u32 - 1)
    }

    /// Whether the node is a call whose outcome is this function's outcome. Engines must run such
    /// a call of a function, any function, without growing the stack.
    pub fn is_tail_call(&self, node: &Node) -> bool {
        let Node::Call { results, ok, fail, .. } = node else { return false };
        matches!(self.node(*fail), Node::Fail)
            && matches!(self.node(*ok), Node::Return(values)
                if values.iter().cloned().eq(results.iter().map(|&var| Operand::Var(var))))
    }

    /// The reachable nodes, each before its successors.
    pub fn order(&self) -> Vec<NodeId> {
        self.order_by(|id| self.node(id).successors())
    }

    /// Like [`Function::order`], along the given edges alone.
    pub fn order_by(&self, successors: impl Fn(NodeId) -> SmallVec<[NodeId; 2]>) -> Vec<NodeId> {
        let mut seen = vec![false; self.nodes.len()];
        let (mut order, mut pending) = (Vec::new(), vec![(self.entry, false)]);
        while let Some((id, finished)) = pending.pop() {
            if finished {
                order.push(id);
            } else if !std::mem::replace(&mut seen[id.index()], true) {
                pending.push((id, true));
                pending.extend(successors(id).into_iter().map(|next| (next, false)));
            }
        }
        order.reverse();
        order
    }

    /// The functions that reachable nodes call, with repeats.
    pub fn callees(&self) -> impl Iterator<Item = FuncId> {
        self.order().into_iter().filter_map(|id| self.node(id).called())
    }
}

impl Node {
    /// The function that the node calls, if it calls one.
    pub fn called(&self) -> Option<FuncId> {
        match self {
            Node::Call { callee: Callee::Function(id), .. } => Some(*id),
            _ => None,
        }
    }

    /// The edge taken on success comes first.
    pub fn successors(&self) -> SmallVec<[NodeId; 2]> {
        match *self {
            Node::Let { next, .. } | Node::Tick { next, .. } => smallvec![next],
            Node::Branch { yes, no, .. } | Node::Unpack { yes, no, .. } => smallvec![yes, no],
            Node::Call { ok, fail, .. } => smallvec![ok, fail],
            Node::Return(_) | Node::Fail | Node::Raise(_) => smallvec![],
        }
    }

    /// [`Node::successors`], to be changed.
    pub fn successors_mut(&mut self) -> SmallVec<[&mut NodeId; 2]> {
        match self {
            Node::Let { next, .. } | Node::Tick { next, .. } => smallvec![next],
            Node::Branch { yes, no, .. } | Node::Unpack { yes, no, .. } => smallvec![yes, no],
            Node::Call { ok, fail, .. } => smallvec![ok, fail],
            Node::Return(_) | Node::Fail | Node::Raise(_) => smallvec![],
        }
    }

    /// What the node reads, from left to right.
    pub fn operands(&self) -> SmallVec<[&Operand; 4]> {
        match self {
            Node::Let { value: Rvalue::Copy(a) | Rvalue::Unary(_, a), .. }
            | Node::Branch { test: Test::Is(_, a), .. }
            | Node::Unpack { value: a, .. } => smallvec![a],
            Node::Let { value: Rvalue::Binary(_, a, b), .. }
            | Node::Branch { test: Test::Arithmetic(_, a, b) | Test::Order(_, a, b), .. } => {
                smallvec![a, b]
            }
            Node::Let { value: Rvalue::Build(_, all), .. }
            | Node::Call { args: all, .. }
            | Node::Return(all) => all.iter().collect(),
            Node::Tick { .. } | Node::Fail | Node::Raise(_) => smallvec![],
        }
    }

    /// [`Node::operands`], to be changed.
    pub fn operands_mut(&mut self) -> SmallVec<[&mut Operand; 4]> {
        match self {
            Node::Let { value: Rvalue::Copy(a) | Rvalue::Unary(_, a), .. }
            | Node::Branch { test: Test::Is(_, a), .. }
            | Node::Unpack { value: a, .. } => smallvec![a],
            Node::Let { value: Rvalue::Binary(_, a, b), .. }
            | Node::Branch { test: Test::Arithmetic(_, a, b) | Test::Order(_, a, b), .. } => {
                smallvec![a, b]
            }
            Node::Let { value: Rvalue::Build(_, all), .. }
            | Node::Call { args: all, .. }
            | Node::Return(all) => all.iter_mut().collect(),
            Node::Tick { .. } | Node::Fail | Node::Raise(_) => smallvec![],
        }
    }

    /// Changes every variable that the node reads or assigns.
    pub fn rename(&mut self, mut change: impl FnMut(&mut Var)) {
        for operand in self.operands_mut() {
            if let Operand::Var(var) = operand {
                change(var);
            }
        }
        self.assigned_mut().iter_mut().for_each(change);
    }

    /// [`Node::assigned`], to be changed.
    pub fn assigned_mut(&mut self) -> &mut [Var] {
        match self {
            Node::Let { var, .. } => std::slice::from_mut(var),
            Node::Unpack { fields: vars, .. } | Node::Call { results: vars, .. } => vars,
            _ => &mut [],
        }
    }

    /// The variables assigned on the first edge.
    pub fn assigned(&self) -> &[Var] {
        match self {
            Node::Let { var, .. } => std::slice::from_ref(var),
            Node::Unpack { fields: vars, .. } | Node::Call { results: vars, .. } => vars,
            _ => &[],
        }
    }
}

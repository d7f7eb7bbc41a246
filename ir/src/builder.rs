//! Writes a function from its first node to its last. An edge that is never written on fails.
//!
//! The builder stands at one open edge. A test goes on along the edge where it holds, and gives the
//! other, to be written later or not at all. This is the absolute value:
//!
//! ```text
//! let mut builder = Builder::new("abs".into(), 1, 1);
//! let x = builder.inputs().remove(0);
//! let not_negative = builder.compare(&x, Comparison::Lt, 0);
//! let negated = builder.binary(BinaryOp::Sub, &0.into(), &x);
//! builder.put(Node::Return(vec![negated]));
//! builder.at = not_negative;
//! builder.put(Node::Return(vec![x]));
//! let function = builder.finish();
//! ```

use crate::arith::{BinaryOp, Comparison};
use crate::program::{
    Callee, FuncId, Function, Node, NodeId, Operand, Program, Rvalue, Test, Type, Var,
};
use crate::value::{Shape, Value};
use rustc_hash::FxHashMap;

/// The empty list.
pub const NIL: Operand = Operand::Const(Value::Nil);

/// A function that is being written.
pub struct Builder {
    /// What has been written. Its edges are final only after [`Builder::finish`].
    pub function: Function,
    /// The node that is written next.
    pub at: NodeId,
    /// Labels that stand for other nodes.
    jumps: FxHashMap<NodeId, NodeId>,
}

/// Makes room for a function, so that calls of it can be written before it is.
pub fn reserve(program: &mut Program) -> FuncId {
    program.functions.push(Function::new(String::new(), 0, 0));
    FuncId(program.functions.len() as u32 - 1)
}

/// The variables as operands.
pub fn operands(vars: &[Var]) -> Vec<Operand> {
    vars.iter().map(|&var| var.into()).collect()
}

/// The same function with more inputs after its own, which it gives.
pub fn with_inputs(function: &Function, name: String, more: usize) -> (Function, Vec<Var>) {
    let mut wider = Function { name, ..function.clone() };
    let inputs = function.inputs;
    let shift = |var: &mut Var| var.0 += if var.index() < inputs { 0 } else { more as u32 };
    wider.nodes.iter_mut().for_each(|node| node.rename(shift));
    wider.vars.splice(inputs..inputs, vec![None; more]);
    wider.inputs += more;
    (wider, (inputs..inputs + more).map(|index| Var(index as u32)).collect())
}

impl Builder {
    /// Starts a function with so many inputs and outputs.
    pub fn new(name: String, inputs: usize, outputs: usize) -> Builder {
        Builder::over(Function::new(name, inputs, outputs))
    }

    /// Starts a new body for a function.
    pub fn replacing(function: &Function) -> Builder {
        let blank = Function::new(function.name.clone(), function.inputs, function.outputs);
        Builder::over(Function { origin: function.origin.clone(), ..blank })
    }

    /// Starts a new entry, before the nodes that the function has.
    pub fn over(mut function: Function) -> Builder {
        function.entry = function.add_node(Node::Fail);
        Builder { at: function.entry, function, jumps: FxHashMap::default() }
    }

    /// Resolves the jumps, and gives the function.
    pub fn finish(mut self) -> Function {
        let Function { nodes, entry, .. } = &mut self.function;
        for edge in nodes.iter_mut().flat_map(Node::successors_mut).chain([entry]) {
            while let Some(&target) = self.jumps.get(edge) {
                *edge = target;
            }
        }
        self.function
    }

    /// The function's inputs.
    pub fn inputs(&self) -> Vec<Operand> {
        (0..self.function.inputs as u32).map(|index| Var(index).into()).collect()
    }

    /// Makes variables that nothing assigns yet.
    pub fn vars(&mut self, count: usize) -> Vec<Var> {
        (0..count).map(|_| self.function.add_var(None)).collect()
    }

    /// Makes an open edge, to jump to now and to write on later.
    pub fn label(&mut self) -> NodeId {
        self.function.add_node(Node::Fail)
    }

    /// Ends the route with a jump.
    pub fn goto(&mut self, target: NodeId) {
        self.jumps.insert(self.at, target);
    }

    /// Ends the route with this node.
    pub fn put(&mut self, node: Node) {
        self.function.nodes[self.at.index()] = node;
    }

    /// Writes a node from elsewhere, and goes on along its first edge.
    pub fn repeat(&mut self, mut node: Node) {
        self.step(|next| {
            *node.successors_mut()[0] = next;
            node
        });
    }

    fn step(&mut self, node: impl FnOnce(NodeId) -> Node) {
        let next = self.label();
        self.put(node(next));
        self.at = next;
    }

    /// Goes on along the first edge, and gives the second.
    fn fork(&mut self, node: impl FnOnce(NodeId, NodeId) -> Node) -> NodeId {
        let second = self.label();
        self.step(|first| node(first, second));
        second
    }

    /// Sends an edge to a node, and goes on where it was.
    pub fn join(&mut self, edge: NodeId, target: NodeId) {
        self.jumps.insert(edge, target);
    }

    /// Writes a tick that counts no step.
    pub fn tick(&mut self) {
        self.step(|next| Node::Tick { counted: false, next });
    }

    /// Copies each value to its variable.
    pub fn assign(&mut self, vars: &[Var], values: &[Operand]) {
        for (&var, value) in vars.iter().zip(values) {
            self.step(|next| Node::Let {
                var,
                value: Rvalue::Copy(value.clone()),
                span: None,
                next,
            });
        }
    }

    /// Puts a value in a new variable.
    pub fn compute(&mut self, value: Rvalue) -> Operand {
        let var = self.function.add_var(None);
        self.step(|next| Node::Let { var, value, span: None, next });
        var.into()
    }

    /// Computes `a op b`.
    pub fn binary(&mut self, op: BinaryOp, a: &Operand, b: &Operand) -> Operand {
        self.compute(Rvalue::Binary(op, a.clone(), b.clone()))
    }

    /// Builds a list cell.
    pub fn cons(&mut self, head: &Operand, tail: &Operand) -> Operand {
        self.compute(Rvalue::Build(Shape::Cons, vec![head.clone(), tail.clone()]))
    }

    /// Goes on where the test holds, and gives the other edge.
    pub fn test(&mut self, test: Test) -> NodeId {
        self.fork(|yes, no| Node::Branch { test, span: None, yes, no })
    }

    /// A [test](Builder::test) that compares numbers.
    pub fn compare(
        &mut self,
        a: &Operand,
        comparison: Comparison,
        b: impl Into<Operand>,
    ) -> NodeId {
        self.test(Test::Arithmetic(comparison, a.clone(), b.into()))
    }

    /// A [test](Builder::test) for an integer.
    pub fn is_integer(&mut self, value: &Operand) -> NodeId {
        self.test(Test::Is(Type::Integer, value.clone()))
    }

    /// Goes on where the value has the shape. Gives its fields, and the other edge.
    pub fn unpack(&mut self, value: &Operand, shape: Shape) -> (Vec<Operand>, NodeId) {
        let value = value.clone();
        let fields = self.vars(shape.arity());
        (operands(&fields), self.fork(|yes, no| Node::Unpack { value, shape, fields, yes, no }))
    }

    /// Goes on where the call succeeds. Gives its results, and the edge of failure.
    pub fn call(
        &mut self,
        callee: impl Into<Callee>,
        args: Vec<Operand>,
        outputs: usize,
    ) -> (Vec<Operand>, NodeId) {
        let callee = callee.into();
        let results = self.vars(outputs);
        (
            operands(&results),
            self.fork(|ok, fail| Node::Call { callee, args, results, span: None, ok, fail }),
        )
    }

    /// Ends the route with a call whose outcome is the function's.
    pub fn tail_call(&mut self, callee: FuncId, args: Vec<Operand>) {
        let (results, _) = self.call(callee, args, self.function.outputs);
        self.put(Node::Return(results));
    }
}

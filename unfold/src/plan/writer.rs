//! Writes core code from first node to last. An edge that is never written on fails.

use rru_ir::arith::{BinaryOp, Comparison};
use rru_ir::program::{
    Callee, FuncId, Function, Node, NodeId, Operand, Program, Rvalue, Test, Type, Var,
};
use rru_ir::value::{Shape, Value};
use rustc_hash::FxHashMap;

pub const NIL: Operand = Operand::Const(Value::Nil);

pub struct Writer {
    pub function: Function,
    /// The node that is written next.
    pub at: NodeId,
    jumps: FxHashMap<NodeId, NodeId>,
}

/// Makes room for a function, so that calls of it can be written before it is.
pub fn reserve(program: &mut Program) -> FuncId {
    program.functions.push(Function::new(String::new(), 0, 0));
    FuncId(program.functions.len() as u32 - 1)
}

pub fn operands(vars: &[Var]) -> Vec<Operand> {
    vars.iter().map(|&var| var.into()).collect()
}

/// The same function with more inputs after its own, which it gives.
pub fn with_inputs(function: &Function, name: String, more: usize) -> (Function, Vec<Var>) {
    let (mut wider, inputs) = (Function { name, ..function.clone() }, function.inputs);
    let shift = |var: &mut Var| var.0 += if var.index() < inputs { 0 } else { more as u32 };
    for node in &mut wider.nodes {
        node.assigned_mut().iter_mut().for_each(shift);
        for operand in node.operands_mut() {
            if let Operand::Var(var) = operand {
                shift(var);
            }
        }
    }
    wider.vars.splice(inputs..inputs, vec![None; more]);
    wider.inputs += more;
    (wider, (inputs..inputs + more).map(|index| Var(index as u32)).collect())
}

impl Writer {
    pub fn new(name: String, inputs: usize, outputs: usize) -> Writer {
        Writer::over(Function::new(name, inputs, outputs))
    }

    /// Starts a new body for a function.
    pub fn replacing(function: &Function) -> Writer {
        let blank = Function::new(function.name.clone(), function.inputs, function.outputs);
        Writer::over(Function { origin: function.origin.clone(), ..blank })
    }

    /// Starts a new entry, before the nodes that the function has.
    pub fn over(mut function: Function) -> Writer {
        function.entry = function.add_node(Node::Fail);
        Writer { at: function.entry, function, jumps: FxHashMap::default() }
    }

    pub fn finish(mut self) -> Function {
        let Function { nodes, entry, .. } = &mut self.function;
        for edge in nodes.iter_mut().flat_map(Node::successors_mut).chain([entry]) {
            while let Some(&target) = self.jumps.get(edge) {
                *edge = target;
            }
        }
        self.function
    }

    pub fn inputs(&self) -> Vec<Operand> {
        (0..self.function.inputs as u32).map(|index| Var(index).into()).collect()
    }

    pub fn vars(&mut self, count: usize) -> Vec<Var> {
        (0..count).map(|_| self.function.add_var(None)).collect()
    }

    pub fn label(&mut self) -> NodeId {
        self.function.add_node(Node::Fail)
    }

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

    pub fn tick(&mut self) {
        self.step(|next| Node::Tick { counted: false, next });
    }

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

    pub fn compute(&mut self, value: Rvalue) -> Operand {
        let var = self.function.add_var(None);
        self.step(|next| Node::Let { var, value, span: None, next });
        var.into()
    }

    pub fn binary(&mut self, op: BinaryOp, a: &Operand, b: &Operand) -> Operand {
        self.compute(Rvalue::Binary(op, a.clone(), b.clone()))
    }

    pub fn cons(&mut self, head: &Operand, tail: &Operand) -> Operand {
        self.compute(Rvalue::Build(Shape::Cons, vec![head.clone(), tail.clone()]))
    }

    /// This and the next four go on where the test holds or the call succeeds, and give the other
    /// edge.
    pub fn test(&mut self, test: Test) -> NodeId {
        self.fork(|yes, no| Node::Branch { test, span: None, yes, no })
    }

    pub fn compare(
        &mut self,
        a: &Operand,
        comparison: Comparison,
        b: impl Into<Operand>,
    ) -> NodeId {
        self.test(Test::Arithmetic(comparison, a.clone(), b.into()))
    }

    pub fn is_integer(&mut self, value: &Operand) -> NodeId {
        self.test(Test::Is(Type::Integer, value.clone()))
    }

    pub fn unpack(&mut self, value: &Operand, shape: Shape) -> (Vec<Operand>, NodeId) {
        let (value, fields) = (value.clone(), self.vars(shape.arity()));
        (operands(&fields), self.fork(|yes, no| Node::Unpack { value, shape, fields, yes, no }))
    }

    pub fn call(
        &mut self,
        callee: impl Into<Callee>,
        args: Vec<Operand>,
        outputs: usize,
    ) -> (Vec<Operand>, NodeId) {
        let (callee, results) = (callee.into(), self.vars(outputs));
        (
            operands(&results),
            self.fork(|ok, fail| Node::Call { callee, args, results, span: None, ok, fail }),
        )
    }

    pub fn tail_call(&mut self, callee: FuncId, args: Vec<Operand>) {
        let (results, _) = self.call(callee, args, self.function.outputs);
        self.put(Node::Return(results));
    }
}

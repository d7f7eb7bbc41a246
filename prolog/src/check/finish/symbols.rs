//! Numbers a function's values, so that the same expression in two clauses has one name.

use rru_ir::arith::{BinaryOp, UnaryOp};
use rru_ir::index;
use rru_ir::program::{Callee, FuncId, Function, Node, NodeId, Operand, Rvalue, Var};
use rru_ir::value::{Shape, Value};
use rustc_hash::FxHashMap;

index!(Symbol);

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Meaning {
    /// An input, or a variable that several routes assign.
    Var(Var),
    Const(Value),
    Unary(UnaryOp, Symbol),
    Binary(BinaryOp, Symbol, Symbol),
    Build(Shape, Vec<Symbol>),
    /// A part of a term, or a result of a call.
    Part(Symbol, usize),
    Call(FuncId, Vec<Symbol>),
    Routine(NodeId),
}

#[derive(Default)]
pub(super) struct Symbols {
    meanings: Vec<Meaning>,
    numbers: FxHashMap<Meaning, Symbol>,
    vars: FxHashMap<Var, Symbol>,
}

impl Symbols {
    /// `order` has each node before its successors.
    pub fn of(function: &Function, order: &[NodeId]) -> Symbols {
        let mut assignments = vec![0; function.vars.len()];
        for var in order.iter().flat_map(|&id| function.node(id).assigned()) {
            assignments[var.index()] += 1;
        }
        let mut symbols = Symbols::default();
        for &id in order {
            let node = function.node(id);
            let Some(whole) = symbols.subject(id, node) else { continue };
            for (index, &var) in node.assigned().iter().enumerate() {
                let symbol = match node {
                    _ if assignments[var.index()] > 1 => continue,
                    Node::Let { .. } => whole,
                    _ => symbols.intern(Meaning::Part(whole, index)),
                };
                symbols.vars.insert(var, symbol);
            }
        }
        symbols
    }

    pub fn meaning(&self, symbol: Symbol) -> &Meaning {
        &self.meanings[symbol.index()]
    }

    pub fn operand(&mut self, operand: &Operand) -> Symbol {
        match operand {
            Operand::Var(var) => {
                self.vars.get(var).copied().unwrap_or_else(|| self.intern(Meaning::Var(*var)))
            }
            Operand::Const(value) => self.intern(Meaning::Const(value.clone())),
        }
    }

    pub fn operands(&mut self, node: &Node) -> Vec<Symbol> {
        node.operands().into_iter().map(|operand| self.operand(operand)).collect()
    }

    /// What a node computes, takes apart or calls.
    pub fn subject(&mut self, id: NodeId, node: &Node) -> Option<Symbol> {
        let parts = self.operands(node);
        let meaning = match node {
            Node::Let { value: Rvalue::Copy(_), .. } | Node::Unpack { .. } => {
                return Some(parts[0]);
            }
            Node::Let { value: Rvalue::Unary(op, _), .. } => Meaning::Unary(*op, parts[0]),
            Node::Let { value: Rvalue::Binary(op, ..), .. } => {
                Meaning::Binary(*op, parts[0], parts[1])
            }
            Node::Let { value: Rvalue::Build(shape, _), .. } => {
                Meaning::Build(shape.clone(), parts)
            }
            Node::Call { callee: Callee::Function(callee), .. } => Meaning::Call(*callee, parts),
            Node::Call { .. } => Meaning::Routine(id),
            _ => return None,
        };
        Some(self.intern(meaning))
    }

    fn intern(&mut self, meaning: Meaning) -> Symbol {
        *self.numbers.entry(meaning).or_insert_with_key(|meaning| {
            self.meanings.push(meaning.clone());
            Symbol(self.meanings.len() as u32 - 1)
        })
    }
}

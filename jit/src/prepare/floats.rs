//! Chooses the variables that the float track keeps in float registers.
//!
//! It starts from the operations that have met floats, and follows their results through
//! arithmetic, copies and the function's jumps to itself. In `s = s + x * x`, once the product is
//! known to be a float, so is `s`. All of this is a guess, which the code checks as it runs.

use crate::runtime::profile::Site;
use crate::runtime::word::Word;
use rru_ir::arith::{BinaryOp, UnaryOp};
use rru_ir::program::{FuncId, Function, Node, NodeId, Operand, Rvalue, Test, Var};
use rru_ir::value::Value;

/// An integer is compared with a float exactly if its magnitude is below this.
pub const EXACT_BOUND: i64 = 1 << f64::MANTISSA_DIGITS;

/// Some of the chosen variables: a bit for each.
pub type FloatSet = u64;

/// What the float track can do in line.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// It gives a float if an operand is one.
    Arithmetic,
    /// It gives a float of any number.
    Function,
    /// It gives an integer.
    Rounding,
    Comparison,
}

#[derive(Default)]
pub struct Floats {
    /// The chosen variables, in the order of their bits.
    pub vars: Vec<Var>,
    /// For each node that computes with floats, an operand that is expected to be one.
    operands: Vec<Option<usize>>,
    /// For each node, the chosen variables that it or a later node reads before assigning them.
    live: Vec<FloatSet>,
}

/// None if the node cannot compute with floats in line.
pub fn form(node: &Node) -> Option<Form> {
    use {BinaryOp::*, UnaryOp::*};
    let form = match node {
        Node::Let { value: Rvalue::Binary(Add | Sub | Mul | Divide, ..), .. } => Form::Arithmetic,
        Node::Let { value: Rvalue::Unary(op, _), .. } => match op {
            Eval | Neg | Abs => Form::Arithmetic,
            Truncate | Floor | Ceiling => Form::Rounding,
            Float | Sqrt | Exp | UnaryOp::Log | Log2 | Log10 => Form::Function,
            Sin | Cos | Tan | Asin | Acos | Atan | Sinh | Cosh | Tanh => Form::Function,
            _ => return None,
        },
        Node::Branch { test: Test::Arithmetic(..), .. } => Form::Comparison,
        _ => return None,
    };
    let suits = |operand: &&Operand| match operand {
        Operand::Var(_) | Operand::Const(Value::Float(_)) => true,
        Operand::Const(value) => {
            Word::of_small(value).is_some_and(|word| (word.0 >> 1).abs() < EXACT_BOUND)
        }
    };
    node.operands().iter().all(suits).then_some(form)
}

impl Floats {
    /// There is a site for each node of the function.
    pub fn choose(id: FuncId, function: &Function, sites: &[Site], generation: u32) -> Floats {
        let operands: Vec<_> = sites.iter().map(|site| site.float_operand(generation)).collect();
        if operands.iter().all(Option::is_none) {
            return Floats::default();
        }
        let mut floats = Floats { operands, ..Floats::default() };
        let order = function.order();
        let mut chosen = usize::MAX;
        while std::mem::replace(&mut chosen, floats.vars.len()) != floats.vars.len() {
            order.iter().for_each(|&at| floats.follow(id, function, at));
        }
        floats.live = vec![0; function.nodes.len()];
        for &at in order.iter().rev() {
            let node = function.node(at);
            let mut live = node.operands().iter().fold(0, |set, read| set | floats.bit_of(read));
            let mut assigned = floats.set(node.assigned());
            for next in node.successors() {
                // Only the first edge assigns.
                live |= floats.live[next.index()] & !std::mem::take(&mut assigned);
            }
            floats.live[at.index()] = live;
        }
        floats
    }

    fn follow(&mut self, own: FuncId, function: &Function, at: NodeId) {
        let node = function.node(at);
        let float = node.operands().iter().position(|operand| self.bit_of(operand) != 0);
        if form(node).is_some() && float.is_some() {
            self.operands[at.index()] = float;
        }
        match node {
            Node::Let { var, value: Rvalue::Copy(_), .. } if float.is_some() => self.add(*var),
            Node::Let { var, .. }
                if self.operands[at.index()].is_some() && form(node) != Some(Form::Rounding) =>
            {
                self.add(*var)
            }
            Node::Call { args, .. }
                if node.called() == Some(own) && function.is_tail_call(node) =>
            {
                for (input, arg) in (0..).map(Var).zip(args) {
                    if self.bit_of(arg) != 0 {
                        self.add(input);
                    }
                }
            }
            _ => {}
        }
    }

    fn add(&mut self, var: Var) {
        if self.vars.len() < FloatSet::BITS as usize && !self.vars.contains(&var) {
            self.vars.push(var);
        }
    }

    /// Whether the function needs a float track.
    pub fn are_expected(&self) -> bool {
        !self.operands.is_empty()
    }

    /// If the node computes with floats, an operand that is expected to be one.
    pub fn operand(&self, at: NodeId) -> Option<usize> {
        *self.operands.get(at.index())?
    }

    pub fn live(&self, at: NodeId) -> FloatSet {
        self.live.get(at.index()).copied().unwrap_or(0)
    }

    /// Empty if the variable is not chosen.
    pub fn bit(&self, var: Var) -> FloatSet {
        self.vars.iter().position(|&chosen| chosen == var).map_or(0, |position| 1 << position)
    }

    pub fn bit_of(&self, operand: &Operand) -> FloatSet {
        if let Operand::Var(var) = operand { self.bit(*var) } else { 0 }
    }

    fn set(&self, vars: &[Var]) -> FloatSet {
        vars.iter().fold(0, |set, &var| set | self.bit(var))
    }
}

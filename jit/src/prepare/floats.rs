//! Chooses the variables that the float track keeps in float registers.
//!
//! It starts from the operations that have met floats, and follows their results through
//! arithmetic, copies and the jumps within a unit. In `s = s + x * x`, once the product is
//! known to be a float, so is `s`. All of this is a guess, which the code checks as it runs.

use super::Module;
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

/// The choice for each member of a unit, in code of this generation.
pub fn choose(module: &Module, unit: usize, generation: u32) -> Vec<Floats> {
    let members = &module.units[unit].members;
    let seed = |id: &FuncId| {
        let operands = module.sites[id.index()].iter().map(|site| site.float_operand(generation));
        Floats { operands: operands.collect(), ..Floats::default() }
    };
    let mut all: Vec<Floats> = members.iter().map(seed).collect();
    if !all.iter().any(Floats::are_expected) {
        return all;
    }
    let functions = || members.iter().map(|&id| module.program.function(id));
    let count = |all: &[Floats]| all.iter().map(|floats| floats.vars.len()).sum::<usize>();
    let mut chosen = usize::MAX;
    while std::mem::replace(&mut chosen, count(&all)) != count(&all) {
        for (position, function) in functions().enumerate() {
            for at in function.order() {
                let node = function.node(at);
                all[position].follow(node, at);
                let Some(callee) = node.called().filter(|_| function.is_tail_call(node)) else {
                    continue;
                };
                let (callee_unit, target) = module.places[callee.index()];
                for (input, arg) in (0..).map(Var).zip(node.operands()) {
                    if callee_unit == unit && all[position].bit_of(arg) != 0 {
                        all[target].add(input);
                    }
                }
            }
        }
    }
    all.iter_mut().zip(functions()).for_each(|(floats, function)| floats.find_live(function));
    all
}

impl Floats {
    fn follow(&mut self, node: &Node, at: NodeId) {
        let float = node.operands().iter().position(|operand| self.bit_of(operand) != 0);
        if form(node).is_some() && float.is_some() {
            self.operands[at.index()] = float;
        }
        let Node::Let { var, value, .. } = node else { return };
        let copies = matches!(value, Rvalue::Copy(_)) && float.is_some();
        if copies || self.operands[at.index()].is_some() && form(node) != Some(Form::Rounding) {
            self.add(*var);
        }
    }

    fn find_live(&mut self, function: &Function) {
        self.live = vec![0; function.nodes.len()];
        for at in function.order().into_iter().rev() {
            let node = function.node(at);
            let mut live = node.operands().iter().fold(0, |set, read| set | self.bit_of(read));
            let mut assigned = self.set(node.assigned());
            for next in node.successors() {
                // Only the first edge assigns.
                live |= self.live[next.index()] & !std::mem::take(&mut assigned);
            }
            self.live[at.index()] = live;
        }
    }

    fn add(&mut self, var: Var) {
        if self.vars.len() < FloatSet::BITS as usize && !self.vars.contains(&var) {
            self.vars.push(var);
        }
    }

    /// Whether the function needs a float track.
    pub fn are_expected(&self) -> bool {
        !self.vars.is_empty() || self.operands.iter().any(Option::is_some)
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

    /// The variables of a set.
    pub fn among(&self, set: FloatSet) -> Vec<Var> {
        self.vars.iter().copied().filter(|&var| self.bit(var) & set != 0).collect()
    }

    pub fn bit_of(&self, operand: &Operand) -> FloatSet {
        if let Operand::Var(var) = operand { self.bit(*var) } else { 0 }
    }

    fn set(&self, vars: &[Var]) -> FloatSet {
        vars.iter().fold(0, |set, &var| set | self.bit(var))
    }
}

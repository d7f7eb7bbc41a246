//! What an edge says about values, and when such facts cannot all hold.

use super::symbols::{Meaning, Symbol, Symbols};
use crate::arith::{Prolog, fold};
use rru_ir::arith::{BinaryOp, Comparison, UnaryOp};
use rru_ir::program::{Node, NodeId, Test, Type};
use rru_ir::value::{Shape, Value};
use std::cmp::Ordering;

/// A set of outcomes of comparing two values.
type Outcomes = u8;
const LESS: Outcomes = 1;
const EQUAL: Outcomes = 2;
const GREATER: Outcomes = 4;
/// One of the two is NaN.
const UNORDERED: Outcomes = 8;
const ANY: Outcomes = 15;

/// How far into an expression a known constant is carried.
const MAX_DEPTH: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fact<'f> {
    Arithmetic(Symbol, Symbol, Outcomes),
    Order(Symbol, Symbol, Outcomes),
    Is(Symbol, Type, bool),
    Shape(Symbol, &'f Shape, bool),
    Succeeds(Symbol, bool),
    /// It was computed without an error.
    Computed(Symbol),
}

impl<'f> Fact<'f> {
    /// What holds on a node's first edge, or else on its second.
    pub fn on_edge(
        id: NodeId,
        node: &'f Node,
        first: bool,
        symbols: &mut Symbols,
    ) -> Option<Fact<'f>> {
        let outcomes = |comparison: &Comparison, possible: Outcomes| {
            let holding = match comparison {
                Comparison::Lt => LESS,
                Comparison::Le => LESS | EQUAL,
                Comparison::Gt => GREATER,
                Comparison::Ge => GREATER | EQUAL,
                Comparison::Eq => EQUAL,
                Comparison::Ne => !EQUAL,
            };
            possible & if first { holding } else { !holding }
        };
        Some(match node {
            Node::Branch { test: Test::Arithmetic(comparison, a, b), .. } => {
                Fact::Arithmetic(symbols.operand(a), symbols.operand(b), outcomes(comparison, ANY))
            }
            Node::Branch { test: Test::Order(comparison, a, b), .. } => Fact::Order(
                symbols.operand(a),
                symbols.operand(b),
                outcomes(comparison, ANY & !UNORDERED),
            ),
            Node::Branch { test: Test::Is(kind, a), .. } => {
                Fact::Is(symbols.operand(a), *kind, first)
            }
            Node::Unpack { value, shape, .. } => Fact::Shape(symbols.operand(value), shape, first),
            Node::Call { .. } => Fact::Succeeds(symbols.subject(id, node)?, first),
            _ => Fact::Computed(symbols.subject(id, node)?),
        })
    }
}

/// Facts that hold together, the latest first.
pub(super) struct Facts<'a> {
    pub facts: &'a [Fact<'a>],
    pub symbols: &'a Symbols,
}

impl Facts<'_> {
    /// Whether the latest fact cannot hold beside the others.
    pub fn is_absurd(&self) -> bool {
        let Some((latest, others)) = self.facts.split_first() else { return false };
        let affected = if self.pin(latest).is_some() { self.facts } else { &self.facts[..1] };
        if affected.iter().any(|fact| self.holds_of_constants(fact) == Some(false)) {
            return true;
        }
        match *latest {
            Fact::Arithmetic(a, b, _) => self.arithmetic_outcomes(a, b) == 0,
            Fact::Order(a, b, _) => {
                self.order_outcomes(a, b) == 0 || self.arithmetic_outcomes(a, b) == 0
            }
            _ => others.iter().any(|other| clashes(latest, other) || clashes(other, latest)),
        }
    }

    /// Whether the node, to which these facts lead, ends without an error.
    pub fn is_harmless(&self, effect: &Fact) -> bool {
        use BinaryOp::{Add, Max, Min, Mul, Sub};
        match *effect {
            Fact::Arithmetic(a, b, _) => self.is_numeric(a) && self.is_numeric(b),
            Fact::Succeeds(call, _) => {
                self.facts.iter().any(|fact| matches!(fact, Fact::Succeeds(own, _) if *own == call))
            }
            Fact::Computed(symbol) => match *self.symbols.meaning(symbol) {
                _ if self.facts.contains(effect) || self.constant(symbol, MAX_DEPTH).is_some() => {
                    true
                }
                Meaning::Unary(UnaryOp::Eval | UnaryOp::Neg | UnaryOp::Abs, a) => {
                    self.is_numeric(a)
                }
                Meaning::Binary(Min | Max, a, b) => self.is_numeric(a) && self.is_numeric(b),
                // A float could overflow, but not by a step this small.
                Meaning::Binary(Add | Sub, a, b) if self.small(b).is_some() => self.is_numeric(a),
                Meaning::Binary(Add | Sub | Mul, a, b) => self.is_integer(a) && self.is_integer(b),
                Meaning::Binary(op, a, b) => {
                    divides(op)
                        && self.is_integer(a)
                        && self.is_integer(b)
                        && self.small(b).is_some_and(|b| b != 0.0)
                }
                Meaning::Unary(..) => false,
                _ => true,
            },
            _ => true,
        }
    }

    pub fn equate(&self, a: Symbol, b: Symbol) -> bool {
        let constant = |symbol: Symbol| self.constant(symbol, MAX_DEPTH);
        a == b
            || self.order_outcomes(a, b) == EQUAL
            || constant(a).is_some_and(|a| Some(a) == constant(b))
    }

    fn is_numeric(&self, symbol: Symbol) -> bool {
        let evaluates = |fact: &Fact| match *fact {
            Fact::Arithmetic(a, b, _) => a == symbol || b == symbol,
            Fact::Computed(result) => match *self.symbols.meaning(result) {
                Meaning::Unary(_, a) => [a, result].contains(&symbol),
                Meaning::Binary(_, a, b) => [a, b, result].contains(&symbol),
                _ => false,
            },
            _ => false,
        };
        self.facts.iter().any(evaluates)
            || self.constant(symbol, 0).is_some_and(|value| value.is_number())
    }

    fn is_integer(&self, symbol: Symbol) -> bool {
        let divided = |fact: &Fact| {
            matches!(fact, Fact::Computed(result) if matches!(*self.symbols.meaning(*result),
                Meaning::Binary(op, a, b) if divides(op) && [a, b, *result].contains(&symbol)))
        };
        self.facts.iter().any(divided) || matches!(self.constant(symbol, 0), Some(Value::Int(_)))
    }

    /// The symbol that a fact equates with a constant.
    fn pin(&self, fact: &Fact) -> Option<(Symbol, &Value)> {
        let Fact::Order(symbol, other, EQUAL) = *fact else { return None };
        let Meaning::Const(value) = self.symbols.meaning(other) else { return None };
        Some((symbol, value))
    }

    fn constant(&self, symbol: Symbol, depth: usize) -> Option<Value> {
        let meaning = self.symbols.meaning(symbol);
        if let Meaning::Const(value) = meaning {
            return Some(value.clone());
        }
        let mut pins = self.facts.iter().filter_map(|fact| self.pin(fact));
        if let Some((_, value)) = pins.find(|pin| pin.0 == symbol) {
            return Some(value.clone());
        }
        let inner = |part: Symbol| self.constant(part, depth.checked_sub(1)?);
        match *meaning {
            Meaning::Unary(op, a) => {
                inner(a).and_then(|a| fold(|meter| op.apply_in(&Prolog, &a, meter)))
            }
            Meaning::Binary(op, a, b) => {
                let (a, b) = (inner(a)?, inner(b)?);
                fold(|meter| op.apply_in(&Prolog, &a, &b, meter))
            }
            Meaning::Part(whole, index) => inner(whole)?.field(index),
            _ => None,
        }
    }

    fn holds_of_constants(&self, fact: &Fact) -> Option<bool> {
        let constant = |symbol: Symbol| self.constant(symbol, MAX_DEPTH);
        Some(match *fact {
            Fact::Arithmetic(a, b, outcomes) => {
                let (a, b) = (constant(a)?, constant(b)?);
                let tests =
                    [(Comparison::Lt, LESS), (Comparison::Eq, EQUAL), (Comparison::Gt, GREATER)];
                let mut found = UNORDERED;
                for (comparison, outcome) in tests {
                    if fold(|meter| comparison.apply_in(&Prolog, &a, &b, meter))? {
                        found = outcome;
                    }
                }
                outcomes & found != 0
            }
            Fact::Order(a, b, outcomes) => outcomes & outcome(constant(a)?.cmp(&constant(b)?)) != 0,
            Fact::Is(a, kind, holds) => kind.includes(&constant(a)?) == holds,
            Fact::Shape(a, shape, holds) => constant(a)?.has_shape(shape) == holds,
            Fact::Succeeds(..) | Fact::Computed(_) => return None,
        })
    }

    /// A constant that compares with an integer exactly as it does with a float.
    fn small(&self, symbol: Symbol) -> Option<f64> {
        let number = match self.symbols.meaning(symbol) {
            Meaning::Const(Value::Int(int)) => int.to_f64()?,
            Meaning::Const(Value::Float(float)) => *float,
            _ => return None,
        };
        (number.abs() < 1e15).then_some(number)
    }

    fn order_outcomes(&self, a: Symbol, b: Symbol) -> Outcomes {
        let allowed = |fact: &Fact| match *fact {
            Fact::Order(x, y, outcomes) if (x, y) == (a, b) => outcomes,
            Fact::Order(x, y, outcomes) if (y, x) == (a, b) => mirror(outcomes),
            _ => ANY,
        };
        self.facts.iter().map(allowed).fold(ANY, |all, one| all & one)
    }

    fn arithmetic_outcomes(&self, a: Symbol, b: Symbol) -> Outcomes {
        let (a, b) = if self.small(a).is_some() { (b, a) } else { (a, b) };
        let is_whole = self.facts.contains(&Fact::Is(a, Type::Integer, true));
        let allowed = |fact: &Fact| {
            let (x, y, outcomes) = match *fact {
                Fact::Arithmetic(x, y, outcomes) => (x, y, outcomes),
                Fact::Order(x, y, EQUAL) => (x, y, EQUAL | UNORDERED),
                _ => return ANY,
            };
            let (bound, outcomes) = match a {
                _ if a == x => (y, outcomes),
                _ if a == y => (x, mirror(outcomes)),
                _ => return ANY,
            };
            match self.small(bound).zip(self.small(b)) {
                _ if bound == b => outcomes,
                Some((bound, b)) if bound == b => outcomes,
                // No integer lies between two that are next to each other.
                Some((bound, b))
                    if is_whole
                        && b.fract() == 0.0
                        && bound == b + 1.0
                        && outcomes & !UNORDERED == LESS =>
                {
                    LESS | EQUAL
                }
                Some((bound, b))
                    if is_whole
                        && b.fract() == 0.0
                        && bound == b - 1.0
                        && outcomes & !UNORDERED == GREATER =>
                {
                    GREATER | EQUAL
                }
                Some((bound, b)) if bound < b && outcomes & GREATER == 0 => {
                    LESS | outcomes & UNORDERED
                }
                Some((bound, b)) if bound > b && outcomes & LESS == 0 => {
                    GREATER | outcomes & UNORDERED
                }
                _ => ANY,
            }
        };
        self.facts.iter().map(allowed).fold(ANY, |all, one| all & one)
    }
}

fn clashes(one: &Fact, other: &Fact) -> bool {
    match (*one, *other) {
        (Fact::Is(a, kind, true), Fact::Is(b, other, holds)) => a == b && (kind == other) != holds,
        (Fact::Shape(a, shape, true), Fact::Shape(b, other, holds)) => {
            a == b && (shape == other) != holds
        }
        (Fact::Shape(a, _, true), Fact::Is(b, kind, holds)) => {
            a == b && (kind == Type::Compound) != holds
        }
        (Fact::Succeeds(a, true), Fact::Succeeds(b, false)) => a == b,
        _ => false,
    }
}

fn divides(op: BinaryOp) -> bool {
    matches!(op, BinaryOp::Mod | BinaryOp::Rem | BinaryOp::Quot | BinaryOp::Div)
}

fn outcome(ordering: Ordering) -> Outcomes {
    match ordering {
        Ordering::Less => LESS,
        Ordering::Equal => EQUAL,
        Ordering::Greater => GREATER,
    }
}

/// The same outcomes with the two sides exchanged.
fn mirror(outcomes: Outcomes) -> Outcomes {
    outcomes & (EQUAL | UNORDERED) | (outcomes & LESS) << 2 | (outcomes & GREATER) >> 2
}

//! Random programs in the core form. Each function's first input is a depth, so every call ends.

use fastrand::Rng;
use rru_ir::arith::{BinaryOp, Comparison, UnaryOp};
use rru_ir::error::{Error, Result};
use rru_ir::int::Int;
use rru_ir::memo::{Lookup, Store};
use rru_ir::meter::Meter;
use rru_ir::program::{ArrayOp, Callee, FuncId, Function, Node, NodeId, Operand, Outputs, Program};
use rru_ir::program::{Routine, Rvalue, Test, Type, Var};
use rru_ir::source::{Source, Span};
use rru_ir::value::{Array, Shape, Value};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flavour {
    Integers,
    /// Unsigned words under masks and moduli.
    Words,
    Terms,
    /// Arrays, their aliases, and terms that hold them.
    Arrays,
    /// Floats among integers.
    Floats,
}

pub fn pick<T: Clone>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())].clone()
}

/// Mostly at the edges of the representations.
pub fn integer(rng: &mut Rng) -> Int {
    let magnitude = match rng.u8(..8) {
        0..3 => rng.i64(0..9).into(),
        3 => (rng.u64(..) >> rng.u32(..64)).into(),
        _ => {
            let bits = pick(rng, &[6, 31, 32, 61, 62, 62, 63, 63, 64, 64, 126, 127, 128, 200]);
            &Int::power_of_two(bits) + &rng.i64(-2..=2).into()
        }
    };
    if rng.u8(..4) == 0 { -&magnitude } else { magnitude }
}

pub fn value(rng: &mut Rng, flavour: Flavour, depth: usize) -> Value {
    let values =
        |rng: &mut Rng, count| (0..count).map(|_| value(rng, flavour, depth - 1)).collect();
    match flavour {
        Flavour::Arrays if rng.u8(..3) > 0 => return rng.i64(-1..4).into(),
        Flavour::Arrays => return value(rng, Flavour::Terms, depth),
        Flavour::Floats => return number(rng),
        _ => {}
    }
    match (flavour, rng.u8(..if depth == 0 { 8 } else { 16 })) {
        (Flavour::Integers, _) | (Flavour::Words, 0) | (Flavour::Terms, 0..3) => {
            integer(rng).into()
        }
        (Flavour::Words, shift) => {
            Int::from(rng.u64(..) >> (shift.saturating_sub(4) * 18).min(60)).into()
        }
        (_, 3) => Value::Float(pick(rng, &[0.0, -0.0, 1.0, -2.5, 1e308, f64::NAN, f64::INFINITY])),
        (_, 4 | 5) => Value::atom(pick(rng, &["a", "b", "pi", "zed", "[]"])),
        (_, 6) => Value::Text(pick(rng, &["a", "text"]).into()),
        (_, 7) => Value::Nil,
        (_, 8..13) => {
            let count = rng.usize(1..8);
            Value::list(values(rng, count))
        }
        _ => {
            let shape = shape(rng);
            Value::build(&shape, values(rng, shape.arity()))
        }
    }
}

fn number(rng: &mut Rng) -> Value {
    let edges = [0.0, -0.0, 1e308, -5e-324, 4.611686018427388e18, f64::NAN, f64::INFINITY];
    match rng.u8(..32) {
        0 => value(rng, Flavour::Terms, 0),
        1 => integer(rng).into(),
        2 | 3 => Value::Float(pick(rng, &edges)),
        4..10 => rng.i64(-2..9).into(),
        _ => Value::Float(f64::from(rng.i32(-9..40)) / 4.0),
    }
}

/// Inputs after the first. In the flavour of arrays they share some, which may hold each other.
pub fn inputs(rng: &mut Rng, flavour: Flavour, count: usize) -> Vec<Value> {
    if flavour != Flavour::Arrays {
        return (0..count).map(|_| value(rng, flavour, 2)).collect();
    }
    let arrays = [0, 3, 4, 4].map(|length| Array::new(vec![Value::Nil; length]));
    let any = |rng: &mut Rng, arrays_in_8: u8| match rng.u8(..8) {
        n if n < arrays_in_8 => pick(rng, &arrays).into(),
        7 => Value::compound("g".into(), vec![pick(rng, &arrays).into(), 1.into()]),
        _ => value(rng, flavour, 1),
    };
    for array in &arrays {
        (0..array.len()).for_each(|index| assert!(array.set(index, any(rng, 2))));
    }
    (0..count).map(|_| any(rng, 6)).collect()
}

fn shape(rng: &mut Rng) -> Shape {
    match pick(rng, &[("", 0), ("", 0), ("", 0), ("f", 1), ("f", 3), ("+", 2), ("g", 2)]) {
        (_, 0) => Shape::Cons,
        (name, arity) => Shape::Compound(name.into(), arity),
    }
}

/// Gives its second input and a list of both, or fails if they are equal.
#[derive(Debug)]
struct Shuffle;

impl Routine for Shuffle {
    fn call(&self, inputs: &[Value], _: &mut Meter) -> Result<Option<Outputs>> {
        if inputs[0] == Value::atom("zed") {
            return Err(Error::runtime("zed"));
        }
        let outputs = [inputs[1].clone(), Value::list(inputs.to_vec())];
        Ok((inputs[0] != inputs[1]).then(|| outputs.into_iter().collect()))
    }
}

/// Runs an operation on the handles of arrays, as the unfolder's routines do.
#[derive(Debug)]
struct ByHandle(ArrayOp);

impl Routine for ByHandle {
    fn call(&self, inputs: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        self.0.call(inputs, meter)
    }
}

pub fn program(rng: &mut Rng, flavour: Flavour) -> Program {
    let shared_outputs = rng.usize(1..4);
    let signature =
        |_| (rng.usize(2..9), if rng.u8(..5) == 0 { rng.usize(..4) } else { shared_outputs });
    let signatures: Vec<_> = (0..4).map(signature).collect();
    let source = Arc::new(Source { name: "random".into(), text: " ".repeat(1 << 12) });
    let function = |(index, &(inputs, outputs))| {
        let function = Function::new(format!("f{index}"), inputs, outputs);
        // The last is a small leaf, to be inlined.
        let (calls, size) = if index == 3 { (0, 4) } else { (3, 12) };
        let mut maker = Maker { rng, flavour, signatures: &signatures, source: &source, function };
        let scope = Scope { vars: (1..inputs as u32).map(Var).collect(), depth: None, calls };
        maker.function.entry = maker.body(scope, size);
        maker.function
    };
    Program {
        functions: signatures.iter().enumerate().map(function).collect(),
        entry: FuncId(0),
        dialect: &rru_prolog::arith::Prolog,
    }
}

struct Maker<'a> {
    rng: &'a mut Rng,
    flavour: Flavour,
    signatures: &'a [(usize, usize)],
    source: &'a Arc<Source>,
    function: Function,
}

#[derive(Clone)]
struct Scope {
    vars: Vec<Var>,
    /// The depth less one, once that is known not to be negative.
    depth: Option<Var>,
    calls: usize,
}

impl Maker<'_> {
    fn span(&mut self) -> Option<Span> {
        let start = self.rng.u32(..1 << 11);
        Some(Span { source: self.source.clone(), start, end: start + 1 })
    }

    fn var(&mut self, scope: &Scope) -> Operand {
        let back = self.rng.usize(..scope.vars.len()).min(self.rng.usize(..scope.vars.len()));
        scope.vars[scope.vars.len() - 1 - back].into()
    }

    fn operand(&mut self, scope: &Scope) -> Operand {
        if self.rng.u8(..4) > 0 {
            self.var(scope)
        } else {
            Operand::Const(value(self.rng, self.flavour, 2))
        }
    }

    fn operands(&mut self, scope: &Scope, count: usize) -> Vec<Operand> {
        (0..count).map(|_| self.operand(scope)).collect()
    }

    fn fresh(&mut self, scope: &Scope, count: usize) -> (Vec<Var>, Scope) {
        let vars: Vec<_> = (0..count).map(|_| self.function.add_var(None)).collect();
        (vars.clone(), Scope { vars: [scope.vars.clone(), vars].concat(), ..*scope })
    }

    fn body(&mut self, scope: Scope, size: usize) -> NodeId {
        let (span, terms) = (self.span(), self.has_terms());
        let (left, aside) = (size.saturating_sub(1), size / 3);
        let node = match self.rng.u8(..16) {
            0 if size == 0 => Node::Fail,
            1 if size == 0 && self.rng.u8(..8) == 0 => {
                Node::Raise(Error::runtime("raised").at(&span))
            }
            _ if size == 0 => Node::Return(self.operands(&scope, self.function.outputs)),
            _ if self.flavour == Flavour::Arrays && self.rng.bool() => self.effect(scope, size),
            0..6 if scope.calls > 0 => return self.call(scope, left),
            6 => {
                let (test, yes) = (self.test(&scope), self.body(scope.clone(), left));
                Node::Branch { test, span, yes, no: self.body(scope, aside) }
            }
            7 => {
                let (vars, inner) = self.fresh(&scope, 1);
                let next = self.body(inner, left);
                let [yes, no] = [(); 2].map(|()| {
                    let (value, span) = (self.rvalue(&scope), self.span());
                    self.function.add_node(Node::Let { var: vars[0], value, span, next })
                });
                Node::Branch { test: self.test(&scope), span, yes, no }
            }
            8..11 if terms => {
                let (value, shape) = (self.var(&scope), shape(self.rng));
                let (fields, inner) = self.fresh(&scope, shape.arity());
                let (yes, no) = (self.body(inner, left * 2 / 3), self.body(scope, left * 2 / 3));
                Node::Unpack { value, shape, fields, yes, no }
            }
            11 if terms => {
                let (args, (results, inner)) = (self.operands(&scope, 2), self.fresh(&scope, 2));
                let (ok, fail) = (self.body(inner, left), self.body(scope, aside));
                Node::Call {
                    callee: Callee::Routine(Arc::new(Shuffle)),
                    args,
                    results,
                    span,
                    ok,
                    fail,
                }
            }
            _ => {
                let (value, (vars, inner)) = (self.rvalue(&scope), self.fresh(&scope, 1));
                let free = self.flavour == Flavour::Words && self.rng.bool();
                Node::Let {
                    var: vars[0],
                    value,
                    span,
                    next: self.body(inner, if free { size } else { left }),
                }
            }
        };
        self.function.add_node(node)
    }

    fn has_terms(&self) -> bool {
        matches!(self.flavour, Flavour::Terms | Flavour::Arrays)
    }

    /// An operation on an array or on a table. Its failure mostly joins its success.
    fn effect(&mut self, scope: Scope, size: usize) -> Node {
        use ArrayOp::*;
        let op =
            pick(self.rng, &[New, New, Length, Get, Get, Get, Set, Set, Push, Push, Pop, Freeze]);
        let mut args = self.operands(&scope, op.inputs());
        let index = self.rng.i64(-1..4).into();
        match op {
            _ if self.rng.u8(..6) == 0 => {}
            New => args[0] = index,
            Get | Set => args[1] = index,
            Freeze => args[0] = Operand::Const(Value::atom(pick(self.rng, &["f", "g", "tuple"]))),
            _ => {}
        }
        let key = self.rng.usize(..2);
        let (callee, args, outputs) = match self.rng.u8(..10) {
            0 => (Callee::Routine(Arc::new(Lookup::new(key))), self.operands(&scope, key + 1), 1),
            1 => (
                Callee::Routine(Arc::new(Store::new(key, key + 1))),
                self.operands(&scope, key + 2),
                0,
            ),
            2 | 3 => (Callee::Routine(Arc::new(ByHandle(op))), args, op.outputs()),
            _ => (op.into(), args, op.outputs()),
        };
        let (results, inner) = self.fresh(&scope, outputs);
        let left = size - usize::from(self.rng.bool());
        let ok = self.body(inner, left);
        let fail = match results[..] {
            _ if self.rng.u8(..4) == 0 => self.body(scope, size / 3),
            [var] => {
                let value = Rvalue::Copy(self.var(&scope));
                self.function.add_node(Node::Let { var, value, span: None, next: ok })
            }
            _ => ok,
        };
        Node::Call { callee, args, results, span: self.span(), ok, fail }
    }

    fn call(&mut self, scope: Scope, size: usize) -> NodeId {
        let Some(depth) = scope.depth else {
            let (var, input) = (self.function.add_var(None), Operand::Var(Var(0)));
            let no = self.body(Scope { calls: 0, ..scope.clone() }, size / 3);
            let next = self.call(Scope { depth: Some(var), ..scope }, size);
            let next = if self.rng.u8(..8) == 0 {
                next
            } else {
                self.function.add_node(Node::Tick { counted: self.rng.u8(..4) > 0, next })
            };
            let value = Rvalue::Binary(BinaryOp::Sub, input.clone(), 1.into());
            let yes = self.function.add_node(Node::Let { var, value, span: None, next });
            let test = Test::Arithmetic(Comparison::Gt, input, 0.into());
            return self.function.add_node(Node::Branch { test, span: None, yes, no });
        };
        let index = self.rng.usize(..self.signatures.len());
        let (inputs, outputs) = self.signatures[index];
        let args = [vec![depth.into()], self.operands(&scope, inputs - 1)].concat();
        let scope = Scope { calls: scope.calls - 1, ..scope };
        let (results, inner) = self.fresh(&scope, outputs);
        let (ok, fail) = if outputs == self.function.outputs && self.rng.u8(..3) == 0 {
            (self.passing_on(&scope, &results), self.function.add_node(Node::Fail))
        } else if self.rng.bool() {
            (self.body(inner, size), self.function.add_node(Node::Fail))
        } else {
            (self.body(inner, size), self.body(scope, size / 3))
        };
        let callee = Callee::Function(FuncId(index as u32));
        self.function.add_node(Node::Call { callee, args, results, span: None, ok, fail })
    }

    /// Returns the results, some of them inside new terms.
    fn passing_on(&mut self, scope: &Scope, results: &[Var]) -> NodeId {
        let (mut outputs, mut builds) = (results.to_vec(), Vec::new());
        while self.has_terms() && !outputs.is_empty() && self.rng.u8(..3) > 0 {
            let (shape, index) = (shape(self.rng), self.rng.usize(..outputs.len()));
            let mut fields = self.operands(scope, shape.arity());
            fields[self.rng.usize(..shape.arity())] = outputs[index].into();
            if self.rng.u8(..8) == 0 {
                fields[0] = pick(self.rng, results).into();
            }
            outputs[index] = self.function.add_var(None);
            builds.push((outputs[index], Rvalue::Build(shape, fields)));
        }
        let end =
            self.function.add_node(Node::Return(outputs.into_iter().map(Into::into).collect()));
        builds.into_iter().rfold(end, |next, (var, value)| {
            self.function.add_node(Node::Let { var, value, span: None, next })
        })
    }

    fn test(&mut self, scope: &Scope) -> Test {
        use Type::*;
        let (a, b) = (self.var(scope), self.operand(scope));
        let comparison = pick(self.rng, Comparison::ALL);
        let equality = pick(self.rng, &[Comparison::Eq, Comparison::Ne]);
        match self.rng.u8(..if self.has_terms() || self.flavour == Flavour::Floats {
            16
        } else {
            3
        }) {
            // The order of two arrays is arbitrary.
            0..8 if self.flavour == Flavour::Arrays => Test::Order(equality, a, b),
            _ if self.flavour == Flavour::Arrays => {
                Test::Is(pick(self.rng, &[Integer, Array, Atom, Compound]), a)
            }
            0 | 1 => Test::Arithmetic(comparison, a, b),
            2..10 if self.flavour == Flavour::Floats => Test::Arithmetic(comparison, a, b),
            2..12 => Test::Order(comparison, a, b),
            _ => Test::Is(pick(self.rng, &[Integer, Float, Atom, Text, Compound]), a),
        }
    }

    fn rvalue(&mut self, scope: &Scope) -> Rvalue {
        use {BinaryOp::*, UnaryOp::*};
        let (a, b) = (self.operand(scope), self.operand(scope));
        if self.flavour == Flavour::Floats {
            let unary = [Eval, Neg, Abs, Float, Sqrt, Truncate, Floor, Ceiling, Round, Exp, Sin];
            return match self.rng.u8(..16) {
                0 | 1 => Rvalue::Copy(a),
                2..6 => Rvalue::Unary(pick(self.rng, &unary), a),
                6 => Rvalue::Binary(pick(self.rng, &[Min, Max, Atan2]), a, b),
                _ => Rvalue::Binary(pick(self.rng, &[Add, Add, Sub, Mul, Divide]), a, b),
            };
        } else if self.has_terms() && self.rng.u8(..12) > 0 {
            let shape = shape(self.rng);
            return Rvalue::Build(shape.clone(), self.operands(scope, shape.arity()));
        }
        let edge = Int::power_of_two(pick(self.rng, &[16, 32, 61, 62, 63, 64, 64, 64]));
        let mask = Operand::Const((&edge - &Int::ONE).into());
        let modulus = Operand::Const((&edge - &pick(self.rng, &[0, 1, 59]).into()).into());
        match self.rng.u8(..if self.flavour == Flavour::Words { 28 } else { 18 }) {
            0 => Rvalue::Copy(a),
            1 => Rvalue::Unary(pick(self.rng, &[Eval, Neg, Abs, Sign, Not, Succ]), a),
            2 | 3 => Rvalue::Binary(pick(self.rng, &[Shl, Shr]), a, self.rng.i64(-1..66).into()),
            4 => Rvalue::Binary(pick(self.rng, &[Quot, Rem, Div, Mod, Min, Max, Gcd]), a, b),
            5..16 => Rvalue::Binary(pick(self.rng, &[Add, Add, Sub, Mul, Mul, And, Or, Xor]), a, b),
            16 | 18..21 => Rvalue::Binary(pick(self.rng, &[Mod, Mod, Rem, Quot, Div]), a, modulus),
            21 => Rvalue::Binary(And, mask, a),
            _ => Rvalue::Binary(And, a, mask),
        }
    }
}

//! Expressions as Prolog text.

use super::{Expr, FALSE, Graph, Id, TRUE};
use rru_ir::arith::BinaryOp;
use rru_ir::program::Type;
use rru_ir::value::Shape;

/// Shared parts are written out each time, so a text is cut short after this many of them.
const MAX_PARTS: usize = 80;

struct Writer<'a> {
    graph: &'a Graph,
    names: &'a [String],
    parts: usize,
}

impl Graph {
    /// An expression or a condition, for people. Tests that a value is an integer are left out.
    pub fn show(&self, id: Id, names: &[String]) -> String {
        Writer { graph: self, names, parts: 0 }.write(id, 999)
    }
}

impl Writer<'_> {
    fn write(&mut self, id: Id, limit: u16) -> String {
        self.parts += 1;
        if self.parts > MAX_PARTS {
            return "...".into();
        }
        let (text, priority) = self.text(id);
        if priority > limit { format!("({text})") } else { text }
    }

    fn infix(&mut self, a: Id, operator: &str, b: Id, priority: u16) -> (String, u16) {
        let (a, b) = (self.write(a, priority), self.write(b, priority - 1));
        (format!("{a}{operator}{b}"), priority)
    }

    fn call(&mut self, name: &str, args: &[Id]) -> (String, u16) {
        let args: Vec<String> = args.iter().map(|&arg| self.write(arg, 999)).collect();
        (format!("{name}({})", args.join(", ")), 0)
    }

    fn text(&mut self, id: Id) -> (String, u16) {
        let graph = self.graph;
        match graph[id] {
            Expr::Const(ref value) => (rru_prolog::syntax::excerpt(value), 0),
            Expr::Var { index, .. } => (self.names.get(index).map_or("_", |name| name).into(), 0),
            Expr::Unary(op, a) => self.call(op.name(), &[a]),
            Expr::Binary(op, a, b) => match op {
                BinaryOp::Add if graph.as_int(b).is_some_and(|int| int.is_negative()) => {
                    let magnitude = graph.split_offset(id).1.abs();
                    (format!("{} - {magnitude}", self.write(a, 500)), 500)
                }
                BinaryOp::Mul if graph.as_int(b).is_some() => self.infix(b, "*", a, 400),
                BinaryOp::Mul => self.infix(a, "*", b, 400),
                BinaryOp::Pow => (format!("{}^{}", self.write(a, 0), self.write(b, 0)), 200),
                BinaryOp::Gcd | BinaryOp::Lcm => self.call(op.name(), &[a, b]),
                BinaryOp::Div | BinaryOp::Mod | BinaryOp::Shl | BinaryOp::Shr => {
                    self.infix(a, &format!(" {} ", op.name()), b, 400)
                }
                _ => self.infix(a, &format!(" {} ", op.name()), b, 500),
            },
            Expr::Select(test, yes, no) => self.choice(test, yes, no),
            Expr::Build(Shape::Cons, ref cell) => {
                (format!("[{}|{}]", self.write(cell[0], 999), self.write(cell[1], 999)), 0)
            }
            Expr::Build(Shape::Compound(ref name, _), ref fields) => self.call(name, fields),
            Expr::Field(index, of) => (format!("arg({}, {})", index + 1, self.write(of, 999)), 0),
            Expr::Less(a, b) => self.infix(a, " < ", b, 700),
            Expr::Equal(a, b) => self.infix(a, " = ", b, 700),
            Expr::Is(kind, a) => self.call(&format!("{kind:?}").to_lowercase(), &[a]),
            Expr::Has(_, a) => self.call("compound", &[a]),
            Expr::Truth(holds) => (holds.to_string(), 0),
            Expr::Decide(test, yes, no) => self.condition(test, yes, no),
        }
    }

    fn choice(&mut self, test: Id, yes: Id, no: Id) -> (String, u16) {
        let [test, yes, no] = [test, yes, no].map(|part| self.write(part, 999));
        (format!("({test} -> {yes} ; {no})"), 0)
    }

    fn condition(&mut self, test: Id, yes: Id, no: Id) -> (String, u16) {
        let (first, rest) = match (&self.graph[test], yes, no) {
            (Expr::Is(Type::Integer, _), ..) => return self.text(yes),
            (_, rest, FALSE) => (self.write(test, 999), rest),
            (&Expr::Less(a, b), FALSE, rest) => (self.infix(a, " >= ", b, 700).0, rest),
            (&Expr::Equal(a, b), FALSE, rest) => (self.infix(a, " \\= ", b, 700).0, rest),
            (_, FALSE, rest) => (format!("\\+ {}", self.write(test, 900)), rest),
            _ => return self.choice(test, yes, no),
        };
        match self.write(rest, 999) {
            rest_text if rest == TRUE || rest_text == "true" => (first, 700),
            rest_text => (format!("{first}, {rest_text}"), 999),
        }
    }
}

//! A small imperative language with arrays, lowered as a front end for such a language would do it.
//!
//! ```text
//! (def main (n v) (for i 0 n (set v 0 (+ (get v 0) i))) (return v))
//! ```
//!
//! A loop is a function of all the variables in scope. A negative index counts from the end, and an
//! operation that fails raises an error. A variable lasts to the end of the block that first sets it.

use rru_ir::arith::{BinaryOp, Comparison, Strict};
use rru_ir::builder::{Builder, NIL, operands, reserve};
use rru_ir::error::{Error, ErrorKind};
use rru_ir::program::{ArrayOp, FuncId, Node, NodeId, Operand, Origin, Program, Rvalue, Test};
use rru_ir::source::{Source, Span};
use rru_ir::value::{Shape, Value};
use std::collections::BTreeMap;
use std::sync::Arc;

enum Form {
    Word(String),
    List(Vec<Form>),
}

type Scope = BTreeMap<String, Operand>;

struct Lowering<'a> {
    program: &'a mut Program,
    /// The functions of the text, which come first in the program.
    names: &'a [&'a str],
    builder: Builder,
    scope: Scope,
}

/// The entry is the first function.
pub fn lower(text: &str) -> Program {
    let spaced = text.replace('(', " ( ").replace(')', " ) ");
    let definitions = parse(&mut spaced.split_whitespace());
    let names: Vec<&str> = definitions.iter().map(|form| form.items()[1].word()).collect();
    let mut program = Program { functions: Vec::new(), entry: FuncId(0), dialect: &Strict };
    let ids: Vec<FuncId> = names.iter().map(|_| reserve(&mut program)).collect();
    for (definition, id) in definitions.iter().zip(ids) {
        let [_, name, parameters, body @ ..] = definition.items() else { panic!("no definition") };
        let parameters = Vec::from_iter(parameters.items().iter().map(Form::word));
        let mut lowering = Lowering::new(&mut program, &names, name.word(), &parameters, 1);
        if lowering.block(body) {
            lowering.builder.put(Node::Return(vec![NIL]));
        }
        lowering.finish(id);
    }
    rru_ir::verify::verify(&program).unwrap();
    program
}

fn parse<'t>(tokens: &mut impl Iterator<Item = &'t str>) -> Vec<Form> {
    let mut forms = Vec::new();
    loop {
        forms.push(match tokens.next() {
            None | Some(")") => return forms,
            Some("(") => Form::List(parse(tokens)),
            Some(word) => Form::Word(word.into()),
        });
    }
}

impl Form {
    fn word(&self) -> &str {
        if let Form::Word(word) = self { word } else { "" }
    }

    fn items(&self) -> &[Form] {
        if let Form::List(items) = self { items } else { &[] }
    }

    fn assigns(&self, name: &str) -> bool {
        match self.items() {
            [head, target, _] if head.word() == "=" => target.word() == name,
            items => items.iter().any(|item| item.assigns(name)),
        }
    }
}

impl<'a> Lowering<'a> {
    fn new(
        program: &'a mut Program,
        names: &'a [&'a str],
        name: &str,
        parameters: &[&str],
        outputs: usize,
    ) -> Lowering<'a> {
        let mut builder = Builder::new(name.into(), parameters.len(), outputs);
        let source = Arc::new(Source { name: "test".into(), text: String::new() });
        builder.function.origin = Some(Origin {
            name: name.into(),
            arity: parameters.len(),
            span: Span { source, start: 0, end: 0 },
            modes: None,
            library: false,
            associative: None,
            memoises: None,
        });
        let scope = parameters.iter().map(|name| name.to_string()).zip(builder.inputs()).collect();
        Lowering { program, names, builder, scope }
    }

    fn finish(self, id: FuncId) {
        self.program.functions[id.index()] = self.builder.finish();
    }

    /// Gives whether its end is reached.
    fn block(&mut self, statements: &[Form]) -> bool {
        statements.iter().all(|statement| self.statement(statement))
    }

    fn statement(&mut self, statement: &Form) -> bool {
        let (head, rest) = statement.items().split_first().expect("a statement");
        match (head.word(), rest) {
            ("=", [target, value]) => {
                let value = self.value(value);
                self.scope.insert(target.word().into(), value);
            }
            ("for", [counter, from, to, body @ ..]) => self.count(counter.word(), from, to, body),
            ("if", [test, yes, no]) => return self.choose(test, yes.items(), no.items()),
            ("return", [value]) => {
                let value = self.value(value);
                self.builder.put(Node::Return(vec![value]));
                return false;
            }
            _ => _ = self.value(statement),
        }
        true
    }

    fn choose(&mut self, test: &Form, yes: &[Form], no: &[Form]) -> bool {
        let [comparison, a, b] = test.items() else { panic!("no test") };
        let a = self.value(a);
        let b = self.value(b);
        let otherwise = self.builder.test(match comparison.word() {
            "<" => Test::Arithmetic(Comparison::Lt, a, b),
            _ => Test::Order(Comparison::Eq, a, b),
        });
        let outer = self.scope.clone();
        let changed = assigned(&outer, yes.iter().chain(no));
        let merged = self.builder.vars(changed.len());
        let after = self.builder.label();
        let mut is_reached = false;
        for (edge, block) in [(self.builder.at, yes), (otherwise, no)] {
            self.builder.at = edge;
            if self.block(block) {
                let values = self.read(&changed);
                self.builder.assign(&merged, &values);
                self.builder.goto(after);
                is_reached = true;
            }
            self.scope = outer.clone();
        }
        self.builder.at = after;
        self.scope.extend(changed.into_iter().zip(operands(&merged)));
        is_reached
    }

    fn count(&mut self, counter: &str, from: &Form, to: &Form, body: &[Form]) {
        let id = reserve(self.program);
        let end = format!("end of {counter}");
        let changed = assigned(&self.scope, body.iter());
        let mut args = vec![self.value(from), self.value(to)];
        args.extend(self.scope.values().cloned());
        let mut carried = vec![counter.to_string(), end.clone()];
        carried.extend(self.scope.keys().cloned());

        let name = format!("loop {}", id.0);
        let parameters = Vec::from_iter(carried.iter().map(String::as_str));
        let mut inner = Lowering::new(self.program, self.names, &name, &parameters, changed.len());
        let unchanged = inner.read(&changed);
        let count = inner.scope[counter].clone();
        let at_end = inner.builder.compare(&count, Comparison::Lt, inner.scope[&end].clone());
        inner.block(body);
        let mut next = inner.read(&carried);
        next[0] = inner.builder.binary(BinaryOp::Add, &count, &1.into());
        inner.builder.tail_call(id, next);
        inner.builder.at = at_end;
        inner.builder.put(Node::Return(unchanged));
        inner.finish(id);

        let (results, _) = self.builder.call(id, args, changed.len());
        self.scope.extend(changed.into_iter().zip(results));
    }

    fn read(&self, names: &[String]) -> Vec<Operand> {
        names.iter().map(|name| self.scope[name].clone()).collect()
    }

    fn value(&mut self, form: &Form) -> Operand {
        let Some((head, operands)) = form.items().split_first() else {
            let constant = form.word().parse::<i64>().map(Operand::from);
            return constant.unwrap_or_else(|_| self.scope[form.word()].clone());
        };
        let args: Vec<Operand> = operands.iter().map(|operand| self.value(operand)).collect();
        let op = match head.word() {
            "+" => BinaryOp::Add,
            "-" => BinaryOp::Sub,
            "*" => BinaryOp::Mul,
            "%" => BinaryOp::Mod,
            "&" => BinaryOp::And,
            "^" => BinaryOp::Xor,
            ">>" => BinaryOp::Shr,
            name => return self.call(name, args),
        };
        self.builder.binary(op, &args[0], &args[1])
    }

    fn call(&mut self, name: &str, args: Vec<Operand>) -> Operand {
        match name {
            "new" => self.operate(ArrayOp::New, args),
            "len" => self.operate(ArrayOp::Length, args),
            "push" => self.operate(ArrayOp::Push, args),
            "pop" => self.operate(ArrayOp::Pop, args),
            "get" => self.index(ArrayOp::Get, args),
            "set" => self.index(ArrayOp::Set, args),
            "freeze" => {
                let name = Operand::Const(Value::atom("tuple"));
                self.operate(ArrayOp::Freeze, vec![name, args[0].clone()])
            }
            "tuple" => {
                let shape = Shape::Compound("tuple".into(), args.len());
                self.builder.compute(Rvalue::Build(shape, args))
            }
            "list" => {
                let list = self.operate(ArrayOp::New, vec![0.into(), NIL]);
                for item in args {
                    self.operate(ArrayOp::Push, vec![list.clone(), item]);
                }
                list
            }
            _ => {
                let id = self.names.iter().position(|known| *known == name).expect("a function");
                self.builder.call(FuncId(id as u32), args, 1).0.remove(0)
            }
        }
    }

    fn index(&mut self, op: ArrayOp, mut args: Vec<Operand>) -> Operand {
        let merged = self.builder.vars(1);
        let after = self.builder.label();
        let (results, failed) = self.builder.call(op, args.clone(), op.outputs());
        self.builder.assign(&merged, &[results.first().cloned().unwrap_or(NIL)]);
        self.builder.goto(after);
        self.builder.at = failed;
        let too_high = self.builder.compare(&args[1], Comparison::Lt, 0);
        self.raise_at(too_high);
        let length = self.operate(ArrayOp::Length, vec![args[0].clone()]);
        args[1] = self.builder.binary(BinaryOp::Add, &args[1], &length);
        let result = self.operate(op, args);
        self.builder.assign(&merged, &[result]);
        self.builder.goto(after);
        self.builder.at = after;
        merged[0].into()
    }

    fn operate(&mut self, op: ArrayOp, args: Vec<Operand>) -> Operand {
        let (mut results, failed) = self.builder.call(op, args, op.outputs());
        self.raise_at(failed);
        results.pop().unwrap_or(NIL)
    }

    fn raise_at(&mut self, edge: NodeId) {
        let error = Error::new(ErrorKind::Runtime, "an operation on an array has failed");
        self.builder.function.nodes[edge.index()] = Node::Raise(error);
    }
}

/// The variables in scope that some of these statements set.
fn assigned<'f>(scope: &Scope, statements: impl Iterator<Item = &'f Form> + Clone) -> Vec<String> {
    let is_set = |name: &&String| statements.clone().any(|statement| statement.assigns(name));
    scope.keys().filter(is_set).cloned().collect()
}

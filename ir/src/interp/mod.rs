//! The reference interpreter. It runs a program's nodes as they stand, on a stack in the heap.

mod budget;
mod trial;

pub use trial::try_briefly;

use crate::arith::Dialect;
use crate::error::Result;
use crate::meter::Meter;
use crate::program::{ArrayOp, Callee, FuncId, Function, Node, NodeId, Operand, Outputs};
use crate::program::{Program, Routine, Rvalue, Test, Var};
use crate::value::{Comparer, Value};
use budget::Budget;

/// Calls the entry of a program. `None` is failure.
pub fn run(program: &Program, inputs: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
    run_function(program, program.entry, inputs, meter)
}

/// Like [`run`], for any function of the program.
pub fn run_function(
    program: &Program,
    id: FuncId,
    inputs: &[Value],
    meter: &mut Meter,
) -> Result<Option<Outputs>> {
    start(program, id, inputs, Budget::default(), meter)
}

fn start(
    program: &Program,
    id: FuncId,
    inputs: &[Value],
    budget: Budget,
    meter: &mut Meter,
) -> Result<Option<Outputs>> {
    let function = program.function(id);
    let mut machine = Machine {
        program,
        frame: Frame { function, base: 0 },
        vars: inputs.to_vec(),
        callers: Vec::new(),
        budget,
        outer_bytes: meter.engine_bytes,
    };
    machine.vars.resize(function.vars.len(), Value::Nil);
    // Routines and the bignum library need more stack than a host may have.
    let outcome = crate::stack::ample(|| machine.run(meter));
    meter.engine_bytes = machine.outer_bytes;
    outcome
}

#[derive(Clone, Copy)]
struct Frame<'p> {
    function: &'p Function,
    /// Where the function's variables start in `Machine::vars`.
    base: usize,
}

/// Where a call's outcome goes.
struct Continuation<'p> {
    frame: Frame<'p>,
    results: &'p [Var],
    ok: NodeId,
    fail: NodeId,
}

struct Machine<'p> {
    program: &'p Program,
    frame: Frame<'p>,
    /// The variables of every frame, the current one's last.
    vars: Vec<Value>,
    callers: Vec<Continuation<'p>>,
    budget: Budget,
    /// What an engine further out held when this one started.
    outer_bytes: usize,
}

impl<'p> Machine<'p> {
    fn run(&mut self, meter: &mut Meter) -> Result<Option<Outputs>> {
        let mut next = self.frame.function.entry;
        loop {
            if self.budget.is_due() {
                let stack_bytes = size_of_val(&self.vars[..]) + size_of_val(&self.callers[..]);
                self.budget.check(&self.vars, self.outer_bytes + stack_bytes, meter)?;
            }
            let node = self.frame.function.node(next);
            if meter.trial_deadline.is_some() {
                trial::admit(node, self.locals(), meter)?;
            }
            next = match node {
                Node::Call { callee, args, results, span, ok, fail } => {
                    let args: smallvec::SmallVec<[Value; 8]> = self.collect(args);
                    let then = Continuation { frame: self.frame, results, ok: *ok, fail: *fail };
                    match callee {
                        Callee::Routine(routine) => {
                            let outcome = routine.call(&args, meter).map_err(|e| e.at(span))?;
                            self.budget.made(outcome.as_deref().unwrap_or_default());
                            self.resume(then, outcome)
                        }
                        Callee::Array(op) => {
                            let outcome = op.call(&args, meter).map_err(|e| e.at(span))?;
                            self.budget.made(outcome.as_deref().unwrap_or_default());
                            if *op == ArrayOp::Push {
                                self.budget.grew(size_of::<Value>());
                            }
                            self.resume(then, outcome)
                        }
                        Callee::Function(id) => {
                            if self.frame.function.is_tail_call(node) {
                                self.vars.truncate(self.frame.base);
                            } else {
                                self.callers.push(then);
                            }
                            self.enter(self.program.function(*id), args)
                        }
                    }
                }
                Node::Tick { counted, next } => {
                    meter.single_steps += u64::from(*counted);
                    self.budget.tick();
                    *next
                }
                Node::Return(_) | Node::Fail => {
                    let outcome = match node {
                        Node::Return(values) => Some(self.collect(values)),
                        _ => None,
                    };
                    self.vars.truncate(self.frame.base);
                    match self.callers.pop() {
                        Some(then) => self.resume(then, outcome),
                        None => return Ok(outcome),
                    }
                }
                _ => {
                    let vars = &mut self.vars[self.frame.base..];
                    let next = step(node, self.program.dialect, vars, meter)?;
                    if let Node::Let { var, .. } = node {
                        self.budget.made(std::slice::from_ref(&vars[var.index()]));
                    }
                    next
                }
            };
        }
    }

    fn enter(&mut self, function: &'p Function, args: impl IntoIterator<Item = Value>) -> NodeId {
        self.frame = Frame { function, base: self.vars.len() };
        self.vars.extend(args);
        self.vars.resize_with(self.frame.base + function.vars.len(), Value::default);
        function.entry
    }

    fn resume(&mut self, then: Continuation<'p>, outcome: Option<Outputs>) -> NodeId {
        self.frame = then.frame;
        let Some(outputs) = outcome else { return then.fail };
        then.results.iter().zip(outputs).for_each(|(&var, value)| self.set(var, value));
        then.ok
    }

    fn locals(&self) -> &[Value] {
        &self.vars[self.frame.base..]
    }

    fn get<'a>(&'a self, operand: &'a Operand) -> &'a Value {
        operand.read(self.locals())
    }

    fn set(&mut self, var: Var, value: Value) {
        self.vars[self.frame.base + var.index()] = value;
    }

    fn collect<C: FromIterator<Value>>(&self, operands: &[Operand]) -> C {
        operands.iter().map(|operand| self.get(operand).clone()).collect()
    }
}

/// Runs a node that stays inside its frame, and gives the next one. Whatever walks a function runs
/// its nodes with this, and itself decides only what a call, a tick and an ending mean.
#[inline]
pub fn step(
    node: &Node,
    dialect: &dyn Dialect,
    vars: &mut [Value],
    meter: &Meter,
) -> Result<NodeId> {
    Ok(match node {
        Node::Let { var, value, span, next } => {
            vars[var.index()] =
                compute(value, dialect, vars, meter).map_err(|error| error.at(span))?;
            *next
        }
        Node::Branch { test, span, yes, no } => {
            let passed = holds(test, dialect, vars, meter).map_err(|error| error.at(span))?;
            if passed { *yes } else { *no }
        }
        Node::Unpack { value, shape, no, .. } if !value.read(vars).has_shape(shape) => *no,
        Node::Unpack { value, fields, yes, .. } => {
            for (index, var) in fields.iter().enumerate() {
                vars[var.index()] = value.read(vars).field(index).unwrap_or_default();
            }
            *yes
        }
        Node::Raise(error) => return Err(error.clone()),
        Node::Call { .. } | Node::Tick { .. } | Node::Return(_) | Node::Fail => {
            unreachable!("the walker runs it")
        }
    })
}

fn compute(value: &Rvalue, dialect: &dyn Dialect, vars: &[Value], meter: &Meter) -> Result<Value> {
    match value {
        Rvalue::Copy(a) => Ok(a.read(vars).clone()),
        Rvalue::Build(shape, fields) => {
            Ok(Value::build(shape, fields.iter().map(|field| field.read(vars).clone()).collect()))
        }
        Rvalue::Unary(op, a) => op.apply_in(dialect, a.read(vars), meter),
        Rvalue::Binary(op, a, b) => op.apply_in(dialect, a.read(vars), b.read(vars), meter),
    }
}

fn holds(test: &Test, dialect: &dyn Dialect, vars: &[Value], meter: &Meter) -> Result<bool> {
    match test {
        Test::Arithmetic(wanted, a, b) => {
            wanted.apply_in(dialect, a.read(vars), b.read(vars), meter)
        }
        Test::Order(wanted, a, b) => {
            let order = Comparer::new(&|| meter.poll()).compare(a.read(vars), b.read(vars))?;
            Ok(wanted.holds(order))
        }
        Test::Is(kind, a) => Ok(kind.includes(a.read(vars))),
    }
}

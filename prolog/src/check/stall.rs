//! Finds a recursion that counts with a float too large to change.
//!
//! `1e18` looks like a depth, but `1.0e18 - 1` is `1.0e18`, so `down(1e18, S)` calls itself with the
//! same argument until memory runs out. Such a call is first run for a few steps. After some
//! turns of a recursion, the arguments that have changed count as unknown. If the next turn
//! decides every test without them, and comes back with the other arguments the same, then so does
//! every later turn, and the call cannot answer. Anything less leaves the call to run as usual.

use crate::syntax::excerpt;
use rru_ir::arith::BinaryOp;
use rru_ir::error::{Error, ErrorKind};
use rru_ir::interp::step;
use rru_ir::meter::{Limits, Meter};
use rru_ir::program::{Callee, FuncId, Node, Operand, Program, Rvalue};
use rru_ir::stack::deep;
use rru_ir::value::Value;

/// The turns of a recursion that are run exactly, in which rounding may still move a counter.
const EXACT_TURNS: usize = 3;
const MAX_STEPS: usize = 2000;
const MAX_BYTES: usize = 1 << 20;
/// A larger program is not worth keeping a copy of.
const MAX_NODES: usize = 4000;

/// Whether this is a float for which adding one is lost in rounding.
pub(super) fn is_coarse(value: &Value) -> bool {
    matches!(value, Value::Float(float) if float + 1.0 == *float && float.is_finite())
}

pub(super) fn can_try(program: &Program) -> bool {
    let nodes = || program.functions.iter().flat_map(|function| &function.nodes);
    nodes().count() <= MAX_NODES && nodes().any(|node| node.called().is_some())
}

/// Whether the program itself writes such a float.
pub(super) fn has_coarse_constant(program: &Program) -> bool {
    let nodes = program.functions.iter().flat_map(|function| &function.nodes);
    let mut operands = nodes.flat_map(Node::operands);
    operands.any(|operand| matches!(operand, Operand::Const(value) if is_coarse(value)))
}

/// An error if the call provably stalls.
pub(super) fn check(program: &Program, inputs: &[Value], meter: &Meter) -> Result<(), Error> {
    let limits = Limits { memory_bytes: MAX_BYTES, ..meter.limits.clone() };
    let mut probe =
        Probe { program, meter: Meter::new(&limits), open: Vec::new(), steps: 0, stalled: None };
    probe.meter.cancelled = meter.cancelled;
    match probe.call(program.entry, inputs.iter().cloned().map(Some).collect()) {
        Err(Stop::Stalls(error)) => Err(error),
        _ => Ok(()),
    }
}

enum Stop {
    Stalls(Error),
    Undecided,
}

/// `None` is an unknown value.
type Values = Vec<Option<Value>>;

struct Probe<'p> {
    program: &'p Program,
    meter: Meter<'p>,
    /// The calls that have not returned, the latest last.
    open: Vec<(FuncId, Values)>,
    steps: usize,
    /// The error for the latest sum that left its float as it was.
    stalled: Option<Error>,
}

impl Probe<'_> {
    /// `None` is failure.
    fn call(&mut self, id: FuncId, mut args: Values) -> Result<Option<Values>, Stop> {
        let turns = Vec::from_iter(self.open.iter().filter(|(own, _)| *own == id));
        if let Some((_, earlier)) = turns.last().filter(|_| turns.len() >= EXACT_TURNS) {
            for (arg, earlier) in args.iter_mut().zip(earlier) {
                arg.take_if(|arg| !earlier.as_ref().is_some_and(|earlier| is_same(arg, earlier)));
            }
            if args.iter().map(Option::is_some).eq(earlier.iter().map(Option::is_some)) {
                return Err(self.stalled.take().map_or(Stop::Undecided, Stop::Stalls));
            }
        }
        self.open.push((id, args.clone()));
        let outcome = deep(|| self.run(id, args));
        self.open.pop();
        outcome
    }

    fn run(&mut self, id: FuncId, args: Values) -> Result<Option<Values>, Stop> {
        let function = self.program.function(id);
        let mut known: Vec<bool> = args.iter().map(Option::is_some).collect();
        known.resize(function.vars.len(), false);
        let mut vars: Vec<Value> = args.into_iter().map(Option::unwrap_or_default).collect();
        vars.resize(function.vars.len(), Value::Nil);
        let mut at = function.entry;
        loop {
            self.steps += 1;
            let node = function.node(at);
            let read = |operand: &Operand| match operand {
                Operand::Var(var) if !known[var.index()] => None,
                _ => Some(operand.read(&vars).clone()),
            };
            let operands: Values = node.operands().into_iter().map(read).collect();
            let is_known = operands.iter().all(Option::is_some);
            let results = match node {
                _ if self.steps > MAX_STEPS => return Err(Stop::Undecided),
                Node::Return(_) => return Ok(Some(operands)),
                Node::Fail => return Ok(None),
                Node::Call { callee: Callee::Function(callee), .. } => {
                    self.call(*callee, operands)?
                }
                Node::Let { .. } if !is_known => Some(vec![None]),
                _ if !is_known => return Err(Stop::Undecided),
                // A host's function may take any time.
                Node::Call { .. } if function.origin.as_ref().is_some_and(|own| own.library) => {
                    return Err(Stop::Undecided);
                }
                Node::Call { callee, .. } if let Some(routine) = callee.routine() => {
                    let inputs = Vec::from_iter(operands.into_iter().flatten());
                    let outputs =
                        routine.call(&inputs, &mut self.meter).or(Err(Stop::Undecided))?;
                    outputs.map(|outputs| outputs.into_iter().map(Some).collect())
                }
                _ => {
                    at = step(node, self.program.dialect, &mut vars, &self.meter)
                        .or(Err(Stop::Undecided))?;
                    node.assigned().iter().for_each(|var| known[var.index()] = true);
                    self.stalled = stalled_sum(node, &vars).or(self.stalled.take());
                    continue;
                }
            };
            at = node.successors()[usize::from(results.is_none())];
            for (var, result) in node.assigned().iter().zip(results.unwrap_or_default()) {
                known[var.index()] = result.is_some();
                vars[var.index()] = result.unwrap_or_default();
            }
        }
    }
}

/// Structured terms can take any time to compare, so they count as changed.
fn is_same(one: &Value, other: &Value) -> bool {
    one.shape().is_none() && one == other
}

/// The error for a node that has just added something to a float, to no effect.
fn stalled_sum(node: &Node, vars: &[Value]) -> Option<Error> {
    let Node::Let { var, value: Rvalue::Binary(BinaryOp::Add | BinaryOp::Sub, a, b), span, .. } =
        node
    else {
        return None;
    };
    let sum = &vars[var.index()];
    if !is_coarse(sum) || a.read(vars) != sum && b.read(vars) != sum {
        return None;
    }
    let float = excerpt(sum);
    let message = format!(
        "this call never answers: the float {float} is too large for this step to change it"
    );
    let help = "count with an integer, such as 10^18";
    Some(Error::new(ErrorKind::Endless, message).at(span).with_help(help))
}

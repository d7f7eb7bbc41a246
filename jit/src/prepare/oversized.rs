//! Code generators take more than linear time and memory, so enormous functions, such as a clause
//! with thousands of goals, are left to the interpreter together with all that they call.

use super::Unit;
use rru_ir::error::Result;
use rru_ir::meter::Meter;
use rru_ir::program::{Callee, FuncId, Function, Node, Outputs, Program, Routine, Var};
use rru_ir::value::Value;
use std::sync::Arc;

/// In nodes, operands and assignments. Either takes Cranelift a few tenths of a second.
const MAX_FUNCTION: usize = 5_000;
const MAX_UNIT: usize = 30_000;

#[derive(Debug)]
struct Interpreted(Arc<Program>, FuncId);

impl Routine for Interpreted {
    fn call(&self, inputs: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        rru_ir::interp::run_function(&self.0, self.1, inputs, meter)
    }
}

/// Returns whether it changed the program.
pub fn interpret_oversized(program: &mut Program, units: &[Unit]) -> bool {
    let size = |id: &FuncId| {
        let function = program.function(*id);
        let nodes = function.order().into_iter().map(|id| function.node(id));
        nodes.map(|node| 1 + node.operands().len() + node.assigned().len()).sum::<usize>()
    };
    let is_oversized = |unit: &&Unit| {
        let sizes = || unit.members.iter().map(size);
        sizes().any(|size| size > MAX_FUNCTION) || sizes().sum::<usize>() > MAX_UNIT
    };
    let oversized: Vec<_> = units.iter().filter(is_oversized).flat_map(|u| &u.members).collect();
    if oversized.is_empty() {
        return false;
    }
    let whole = Arc::new(program.clone());
    for &id in oversized {
        let Function { name, inputs, outputs, .. } = whole.function(id);
        let mut stub = Function::new(name.clone(), *inputs, *outputs);
        let args = (0..*inputs as u32).map(|input| Var(input).into()).collect();
        let results: Vec<Var> = (0..*outputs).map(|_| stub.add_var(None)).collect();
        let ok = stub.add_node(Node::Return(results.iter().map(|&var| var.into()).collect()));
        let callee = Callee::Routine(Arc::new(Interpreted(whole.clone(), id)));
        let fail = stub.add_node(Node::Fail);
        stub.entry = stub.add_node(Node::Call { callee, args, results, span: None, ok, fail });
        program.functions[id.index()] = stub;
    }
    true
}

//! Lets a call be stopped while its code is compiled.
//!
//! A code generator cannot be stopped, and may take tenths of a second over one large function. So
//! it runs on a thread of its own while the call polls. If the call is stopped the thread goes on to
//! its end, and a later call finds the code.

use crate::backend::Backend;
use rru_ir::error::Result;
use rru_ir::meter::Meter;
use rru_ir::program::Program;

/// Cranelift compiles a whole program of this many nodes in a few hundredths of a second.
const MAX_QUICK_NODES: usize = 1000;

/// Runs `work`, which compiles some of the program.
pub fn compile<T: Send + 'static>(
    program: &Program,
    backend: Backend,
    meter: &Meter,
    work: impl Fn() -> Result<T> + Clone + Send + 'static,
) -> Result<T> {
    let can_stop = meter.limits.time.is_some() || meter.cancelled.is_some();
    let nodes: usize = program.functions.iter().map(|function| function.nodes.len()).sum();
    if !can_stop || nodes <= MAX_QUICK_NODES && backend != Backend::Llvm {
        return work();
    }
    rru_ir::waiting::wait_for(meter, work)?
}

#[cfg(test)]
mod tests {
    use super::*;
    use rru_ir::error::ErrorKind;
    use rru_ir::meter::Limits;
    use rru_ir::program::{FuncId, Function, Node};
    use std::sync::{Arc, Barrier};
    use std::time::Duration;

    #[test]
    fn a_stopped_call_leaves_the_work_to_go_on() {
        let mut function = Function::new("large".into(), 0, 0);
        function.nodes.resize(MAX_QUICK_NODES + 1, Node::Fail);
        let program = Program {
            functions: vec![function],
            entry: FuncId(0),
            dialect: &rru_ir::arith::Strict,
        };
        let limits = Limits { time: Some(Duration::from_millis(20)), memory_bytes: 0 };
        // The work cannot end before the call has.
        let barrier = Arc::new(Barrier::new(2));
        let shared = barrier.clone();
        let work = move || Ok(shared.wait());
        let stopped = compile(&program, Backend::Cranelift, &Meter::new(&limits), work);
        assert_eq!(stopped.unwrap_err().kind(), ErrorKind::Timeout);
        barrier.wait();
        let limits = Limits { time: Some(Duration::MAX), ..limits };
        assert_eq!(
            compile(&program, Backend::Cranelift, &Meter::new(&limits), || Ok(7)).unwrap(),
            7
        );
    }
}

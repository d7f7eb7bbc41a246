//! The entry of a direct call.

use super::{Linkage, Lowering};
use crate::lir::{self, Callee, Exit, Inst, Val};
use crate::prepare::Module;
use crate::runtime::direct::substitute;
use crate::runtime::word::Word;
use smallvec::smallvec;

/// A [`crate::runtime::Entry`] for a module of one flattened function. It fails where it declines.
pub fn direct(module: &Module) -> lir::Function {
    let local = Default::default();
    let linkage =
        Linkage { module, slots: &[], local, upgrades: None, generations: &[], generation: 0 };
    let function = module.program.function(module.program.entry);
    let mut lowering = Lowering::new(&linkage, 0, &format!("{} direct", function.name), 2);
    // The generic track would decline at its next computation.
    lowering.resumes_words = true;
    lowering.runtime = lowering.b.param(1);
    let inputs = lowering.read_buffer(0..function.inputs);
    lowering.vars = inputs.into_iter().map(|input| lowering.b.var_with(input)).collect();
    lowering.heads = vec![lowering.b.current()];
    lowering.choose_floats();
    lowering.member(0, module.program.entry);
    let mut lowered = lowering.b.finish();
    lowered.blocks.iter_mut().for_each(decline_helpers);
    lowered
}

/// No runtime is running, so a helper that is not known to do without one must not be reached.
fn decline_helpers(body: &mut lir::Body) {
    for (index, inst) in body.insts.iter_mut().enumerate() {
        let Inst::Call { callee: Callee::Address(helper @ Val::Imm(_)), .. } = inst else {
            continue;
        };
        if let Val::Imm(address) = *helper
            && let Some(other) = substitute(address as usize)
        {
            *helper = other.into();
        } else {
            body.insts.truncate(index);
            body.exit = Some(Exit::Return(smallvec![Word::FAIL.into(), Val::Imm(0)]));
            body.cold = true;
            return;
        }
    }
}

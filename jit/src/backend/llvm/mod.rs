//! The LLVM back end: optimises for the host's processor, and runs the result with MCJIT.

mod exit;
mod text;

use super::Listing;
use super::{Batch, failed};
use crate::lir::Function;
use inkwell::OptimizationLevel;
use inkwell::context::Context;
use inkwell::execution_engine::ExecutionEngine;
use inkwell::memory_buffer::MemoryBuffer;
use inkwell::module::Module;
use inkwell::passes::PassBuilderOptions;
use inkwell::targets::{
    CodeModel, FileType, InitializationConfig, RelocMode, Target, TargetMachine,
};
use rru_ir::error::Result;
use rru_ir::sync::OnceLock;

/// The fields drop in this order, so the engine goes before the context that it borrows.
struct Owner {
    _engine: ExecutionEngine<'static>,
    _context: Context,
}

// SAFETY: nothing else refers to the engine or its context, so they change threads together.
unsafe impl Send for Owner {}
// SAFETY: an owner has no method; it is only ever dropped.
unsafe impl Sync for Owner {}

pub fn compile(functions: &[Function]) -> Result<Batch> {
    let _running = exit::hold_off()?;
    let context = Context::create();
    let (module, _) = optimised(&context, functions)?;
    let engine = module.create_jit_execution_engine(OptimizationLevel::Default).map_err(failed)?;
    let address = |(index, function)| {
        engine.get_function_address(&text::symbol(index, function)).map_err(failed)
    };
    let addresses = functions.iter().enumerate().map(address).collect::<Result<_>>()?;
    drop(module);
    // SAFETY: a `Context` is a handle, so moving it moves nothing that the engine points to, and
    // `Owner` keeps it for as long as the engine.
    let engine = unsafe { std::mem::transmute::<ExecutionEngine, ExecutionEngine>(engine) };
    Ok(Batch { addresses, _owner: Box::new(Owner { _engine: engine, _context: context }) })
}

pub fn listing(functions: &[Function], listing: Listing) -> Result<String> {
    let _running = exit::hold_off()?;
    let context = Context::create();
    let (module, machine) = optimised(&context, functions)?;
    if listing != Listing::Asm {
        return Ok(module.print_to_string().to_string());
    }
    let assembly = machine.write_to_memory_buffer(&module, FileType::Assembly).map_err(failed)?;
    Ok(String::from_utf8_lossy(assembly.as_slice()).trim_end_matches('\0').to_string())
}

fn optimised<'a>(
    context: &'a Context,
    functions: &[Function],
) -> Result<(Module<'a>, TargetMachine)> {
    static READY: OnceLock<std::result::Result<(), String>> = OnceLock::new();
    let ready = READY.get_or_init(|| Target::initialize_native(&InitializationConfig::default()));
    ready.as_ref().map_err(failed)?;
    let triple = TargetMachine::get_default_triple();
    let cpu = TargetMachine::get_host_cpu_name().to_string();
    let features = TargetMachine::get_host_cpu_features().to_string();
    let (level, relocation) = (OptimizationLevel::Default, RelocMode::Default);
    let machine = Target::from_triple(&triple)
        .map_err(failed)?
        .create_target_machine(&triple, &cpu, &features, level, relocation, CodeModel::JITDefault)
        .ok_or_else(|| failed("LLVM does not know this processor"))?;
    let source = text::module(functions, &cpu, &features) + "\0";
    let source = MemoryBuffer::create_from_memory_range_copy(source.as_bytes(), "rru");
    let module = context.create_module_from_ir(source).map_err(failed)?;
    module.set_triple(&triple);
    module.set_data_layout(&machine.get_target_data().get_data_layout());
    if cfg!(test) {
        module.verify().map_err(failed)?;
    }
    module.run_passes("default<O2>", &machine, PassBuilderOptions::create()).map_err(failed)?;
    Ok((module, machine))
}

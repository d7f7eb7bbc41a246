//! The Cranelift back end.

use super::Listing;
use super::{Batch, Effort, failed};
use crate::lir::{Callee, Checked, Cond, Count, Exit, FloatOp, Function, Inst, Op, Temp, Val, Var};
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I32, I64};
use cranelift_codegen::ir::{self, AbiParam, InstBuilder, MemFlagsData, Signature};
use cranelift_codegen::isa::{OwnedTargetIsa, TargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Variable};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Module};
use rru_ir::error::Result;
use rru_ir::sync::{Mutex, OnceLock};
use rustc_hash::FxHashMap;

/// Frees the code, which a `JITModule` on its own would leak.
struct Owner(Option<JITModule>);

impl Drop for Owner {
    fn drop(&mut self) {
        if let Some(module) = self.0.take() {
            // SAFETY: a batch's addresses are valid only while it lives.
            unsafe { module.free_memory() }
        }
    }
}

pub fn compile(functions: &[Function], effort: Effort) -> Result<Batch> {
    let mut owner = Owner(None);
    let module = owner.0.insert(new_module(host(effort)?));
    let ids = declare(module, functions)?;
    let mut context = module.make_context();
    for (index, function) in functions.iter().enumerate() {
        module.clear_context(&mut context);
        translate(function, index, &ids, module, &mut context.func);
        module.define_function(ids[index], &mut context).map_err(|e| failed(format!("{e:?}")))?;
    }
    module.finalize_definitions().map_err(failed)?;
    let address = |&id| module.get_finalized_function(id).expose_provenance();
    let addresses = ids.iter().map(address).collect();
    Ok(Batch { addresses, _owner: Box::new(Mutex::new(owner)) })
}

pub fn listing(functions: &[Function], listing: Listing, effort: Effort) -> Result<String> {
    let isa = host(effort)?;
    let mut module = new_module(isa.clone());
    let ids = declare(&mut module, functions)?;
    let mut text = String::new();
    for (index, function) in functions.iter().enumerate() {
        let mut context = module.make_context();
        translate(function, index, &ids, &mut module, &mut context.func);
        context.set_disasm(listing == Listing::Asm);
        let compiled = context.compile(&*isa, &mut ControlPlane::default());
        let assembly = compiled.map_err(|error| failed(error.inner))?.vcode.clone();
        let body = assembly.unwrap_or_else(|| context.func.display().to_string());
        text += &format!("; {}\n{body}\n", function.name);
    }
    Ok(text)
}

fn host(effort: Effort) -> Result<OwnedTargetIsa> {
    static HOSTS: [OnceLock<Result<OwnedTargetIsa>>; 2] = [const { OnceLock::new() }; 2];
    HOSTS[effort as usize].get_or_init(|| detect_host(effort)).clone()
}

fn detect_host(effort: Effort) -> Result<OwnedTargetIsa> {
    let mut flags = settings::builder();
    let verify = if cfg!(test) { "true" } else { "false" };
    for (name, value) in [
        ("opt_level", if effort == Effort::Full { "speed" } else { "none" }),
        ("enable_verifier", verify),
        ("unwind_info", "false"),
        ("enable_probestack", "true"),
        ("probestack_strategy", "inline"),
    ] {
        flags.set(name, value).map_err(failed)?;
    }
    let builder = cranelift_native::builder_with_options(effort == Effort::Full).map_err(failed)?;
    builder.finish(settings::Flags::new(flags)).map_err(failed)
}

fn new_module(isa: OwnedTargetIsa) -> JITModule {
    JITModule::new(JITBuilder::with_isa(isa, cranelift_module::default_libcall_names()))
}

fn signature(isa: &dyn TargetIsa, params: usize, results: usize) -> Signature {
    let words = |count| vec![AbiParam::new(I64); count];
    Signature { params: words(params), returns: words(results), call_conv: isa.default_call_conv() }
}

fn declare(module: &mut JITModule, functions: &[Function]) -> Result<Vec<FuncId>> {
    let declare = |function: &Function| {
        let signature = signature(module.isa(), function.params, function.results);
        module.declare_anonymous_function(&signature).map_err(failed)
    };
    functions.iter().map(declare).collect()
}

fn translate(
    function: &Function,
    index: usize,
    ids: &[FuncId],
    module: &mut JITModule,
    target: &mut ir::Function,
) {
    target.signature = signature(module.isa(), function.params, function.results);
    let mut scratch = FunctionBuilderContext::new();
    let mut b = FunctionBuilder::new(target, &mut scratch);
    let layout = function.layout();
    let mut blocks = vec![None; function.blocks.len()];
    for (block, body, _) in &layout {
        let made = *blocks[block.0 as usize].insert(b.create_block());
        if body.cold {
            b.set_cold_block(made);
        }
    }
    let block = |block: crate::lir::Block| blocks[block.0 as usize].expect("it is reachable");
    let entry = block(layout[0].0);
    b.append_block_params_for_function_params(entry);
    let mut temps: Vec<_> = b.block_params(entry).iter().copied().map(Some).collect();
    temps.resize(function.temps as usize, None);
    let declare = |var| {
        let kind = if function.float_vars.contains(&Var(var)) { F64 } else { I64 };
        (b.declare_var(kind), kind)
    };
    let vars = (0..function.vars).map(declare).collect();
    let word_slot = ir::StackSlotData::new(ir::StackSlotKind::ExplicitSlot, 8, 3);
    let slot = |var: &Var| (var.0, b.create_sized_stack_slot(word_slot.clone()));
    let slots = function.frame_vars.iter().map(slot).collect();
    let mut translator = Translator { b, temps, vars, slots, module, ids, index };
    for (id, body, exit) in layout {
        translator.b.switch_to_block(block(id));
        body.insts.iter().for_each(|inst| translator.inst(inst));
        match *exit {
            Exit::Jump(next) => translator.b.ins().jump(block(next), &[]),
            Exit::Branch { condition, yes, no } => {
                let condition = translator.condition(condition);
                translator.b.ins().brif(condition, block(yes), &[], block(no), &[])
            }
            Exit::Switch { index, ref targets } => {
                translator.switch(index, targets.iter().map(|&target| block(target)))
            }
            Exit::Return(ref values) => {
                let values = translator.words(values);
                translator.b.ins().return_(&values)
            }
        };
    }
    translator.b.seal_all_blocks();
    translator.b.finalize(translator.module.target_config());
}

struct Translator<'a> {
    b: FunctionBuilder<'a>,
    /// Flags stay bytes until they are used as words, so that branches fuse with them. Floats stay
    /// floats likewise.
    temps: Vec<Option<ir::Value>>,
    vars: Vec<(Variable, ir::Type)>,
    /// The places of the variables that are kept in the frame.
    slots: FxHashMap<u32, ir::StackSlot>,
    module: &'a mut JITModule,
    ids: &'a [FuncId],
    index: usize,
}

impl Translator<'_> {
    fn condition(&mut self, val: Val) -> ir::Value {
        match val {
            Val::Imm(word) => self.b.ins().iconst(I64, word),
            Val::Temp(temp) => self.temps[temp.0 as usize].expect("definitions dominate uses"),
        }
    }

    fn word(&mut self, val: Val) -> ir::Value {
        let value = self.condition(val);
        match self.b.func.dfg.value_type(value) {
            I64 => value,
            F64 => self.b.ins().bitcast(I64, MemFlagsData::new(), value),
            _ => self.b.ins().uextend(I64, value),
        }
    }

    fn float(&mut self, val: Val) -> ir::Value {
        if let Val::Imm(bits) = val {
            return self.b.ins().f64const(f64::from_bits(bits as u64));
        }
        let value = self.condition(val);
        if self.b.func.dfg.value_type(value) == F64 {
            return value;
        }
        let word = self.word(val);
        self.b.ins().bitcast(F64, MemFlagsData::new(), word)
    }

    fn words(&mut self, vals: &[Val]) -> Vec<ir::Value> {
        vals.iter().map(|&val| self.word(val)).collect()
    }

    fn inst(&mut self, inst: &Inst) {
        let flags = MemFlagsData::trusted();
        let (result, value) = match *inst {
            Inst::Op(result, op, a, b) => (result, self.op(op, a, b)),
            Inst::Float(result, op, a, b) => (result, self.float_op(op, a, b)),
            // Cranelift does not branch on the overflow flag, so a comparison is shorter.
            Inst::Checked {
                result,
                overflowed,
                op: op @ (Checked::Add | Checked::Sub),
                a,
                b: b @ Val::Imm(step),
            } => {
                let value = self.op(if op == Checked::Add { Op::Add } else { Op::Sub }, a, b);
                let rises = (step > 0) == (op == Checked::Add);
                let (wrapped, a) = (if rises { Cond::Lt } else { Cond::Gt }, self.word(a));
                let flag = self.b.ins().icmp(condition_code(wrapped), value, a);
                self.temps[overflowed.0 as usize] = Some(flag);
                (result, value)
            }
            Inst::Checked { result, overflowed, op, a, b } => {
                let (a, b) = (self.word(a), self.word(b));
                let (value, flag) = match op {
                    Checked::Add => self.b.ins().sadd_overflow(a, b),
                    Checked::Sub => self.b.ins().ssub_overflow(a, b),
                    Checked::Mul => self.b.ins().smul_overflow(a, b),
                    Checked::Carry => self.b.ins().uadd_overflow(a, b),
                };
                self.temps[overflowed.0 as usize] = Some(flag);
                (result, value)
            }
            Inst::Count(result, count, a) => {
                let a = self.word(a);
                match count {
                    Count::LeadingZeros => (result, self.b.ins().clz(a)),
                    Count::TrailingZeros => (result, self.b.ins().ctz(a)),
                    Count::Ones => (result, self.b.ins().popcnt(a)),
                }
            }
            Inst::Compare(result, cond, a, b) => {
                let (a, b) = (self.word(a), self.word(b));
                (result, self.b.ins().icmp(condition_code(cond), a, b))
            }
            Inst::Select { result, condition, yes, no } => {
                let (condition, yes, no) =
                    (self.condition(condition), self.word(yes), self.word(no));
                (result, self.b.ins().select(condition, yes, no))
            }
            Inst::Load { result, address, offset } => {
                let address = self.word(address);
                (result, self.b.ins().load(I64, flags, address, offset))
            }
            Inst::Acquire { result, address } => {
                let address = self.word(address);
                (result, self.b.ins().atomic_load(I64, flags, address))
            }
            Inst::Store { address, offset, value } => {
                let (address, value) = (self.word(address), self.word(value));
                self.b.ins().store(flags, value, address, offset);
                return;
            }
            Inst::Get(result, var) if let Some(&slot) = self.slots.get(&var.0) => {
                let address = self.b.ins().stack_addr(I64, slot, 0);
                (result, self.b.ins().load(I64, flags, address, 0))
            }
            Inst::Set(var, value) if let Some(&slot) = self.slots.get(&var.0) => {
                let address = self.b.ins().stack_addr(I64, slot, 0);
                let value = self.word(value);
                self.b.ins().store(flags, value, address, 0);
                return;
            }
            Inst::Get(result, var) => (result, self.b.use_var(self.vars[var.0 as usize].0)),
            Inst::Set(var, value) => {
                let (variable, kind) = self.vars[var.0 as usize];
                let value = if kind == F64 { self.float(value) } else { self.word(value) };
                return self.b.def_var(variable, value);
            }
            Inst::StackPointer(result) => (result, self.b.ins().get_stack_pointer(I64)),
            Inst::Call { ref results, callee, ref args } => {
                return self.call(results, callee, args);
            }
        };
        self.temps[result.0 as usize] = Some(value);
    }

    fn op(&mut self, op: Op, a: Val, b: Val) -> ir::Value {
        let (a, b) = (self.word(a), self.word(b));
        let ins = self.b.ins();
        match op {
            Op::Add => ins.iadd(a, b),
            Op::Sub => ins.isub(a, b),
            Op::Mul => ins.imul(a, b),
            Op::MulHigh => ins.umulhi(a, b),
            Op::SignedMulHigh => ins.smulhi(a, b),
            Op::SignedDiv => ins.sdiv(a, b),
            Op::SignedRem => ins.srem(a, b),
            Op::UnsignedDiv => ins.udiv(a, b),
            Op::UnsignedRem => ins.urem(a, b),
            Op::And => ins.band(a, b),
            Op::Or => ins.bor(a, b),
            Op::Xor => ins.bxor(a, b),
            Op::Shl => ins.ishl(a, b),
            Op::Shr => ins.ushr(a, b),
            Op::Sar => ins.sshr(a, b),
        }
    }

    fn float_op(&mut self, op: FloatOp, a: Val, b: Val) -> ir::Value {
        let a = if op == FloatOp::FromInteger { self.word(a) } else { self.float(a) };
        let b = self.float(b);
        let ins = self.b.ins();
        match op {
            FloatOp::Add => ins.fadd(a, b),
            FloatOp::Sub => ins.fsub(a, b),
            FloatOp::Mul => ins.fmul(a, b),
            FloatOp::Div => ins.fdiv(a, b),
            FloatOp::Neg => ins.fneg(a),
            FloatOp::Abs => ins.fabs(a),
            FloatOp::Sqrt => ins.sqrt(a),
            FloatOp::FromInteger => ins.fcvt_from_sint(F64, a),
            FloatOp::ToInteger => ins.fcvt_to_sint_sat(I64, a),
            FloatOp::Lt => ins.fcmp(FloatCC::LessThan, a, b),
            FloatOp::Le => ins.fcmp(FloatCC::LessThanOrEqual, a, b),
            FloatOp::Eq => ins.fcmp(FloatCC::Equal, a, b),
            FloatOp::Ne => ins.fcmp(FloatCC::NotEqual, a, b),
        }
    }

    fn switch(&mut self, index: Val, targets: impl Iterator<Item = ir::Block>) -> ir::Inst {
        let calls: Vec<_> = targets.map(|target| self.b.func.dfg.block_call(target, &[])).collect();
        let (&last, others) = calls.split_last().expect("a switch has a target");
        let table = self.b.create_jump_table(ir::JumpTableData::new(last, others));
        let index = self.word(index);
        let index = self.b.ins().ireduce(I32, index);
        self.b.ins().br_table(index, table)
    }

    fn call(&mut self, results: &[Temp], callee: Callee, args: &[Val]) {
        let args = self.words(args);
        let call = match callee {
            Callee::Local(index) => {
                let callee = self.module.declare_func_in_func(self.ids[index], self.b.func);
                // Another function may be placed beyond the reach of a relative call.
                self.b.func.dfg.ext_funcs[callee].colocated = index == self.index;
                self.b.ins().call(callee, &args)
            }
            Callee::Address(address) => {
                let signature = signature(self.module.isa(), args.len(), results.len());
                let (signature, address) = (self.b.import_signature(signature), self.word(address));
                self.b.ins().call_indirect(signature, address, &args)
            }
        };
        for (result, &value) in results.iter().zip(self.b.inst_results(call)) {
            self.temps[result.0 as usize] = Some(value);
        }
    }
}

fn condition_code(cond: Cond) -> IntCC {
    match cond {
        Cond::Eq => IntCC::Equal,
        Cond::Ne => IntCC::NotEqual,
        Cond::Lt => IntCC::SignedLessThan,
        Cond::Le => IntCC::SignedLessThanOrEqual,
        Cond::Gt => IntCC::SignedGreaterThan,
        Cond::Ge => IntCC::SignedGreaterThanOrEqual,
        Cond::Below => IntCC::UnsignedLessThan,
        Cond::BelowEq => IntCC::UnsignedLessThanOrEqual,
        Cond::Above => IntCC::UnsignedGreaterThan,
        Cond::AboveEq => IntCC::UnsignedGreaterThanOrEqual,
    }
}

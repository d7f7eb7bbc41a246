//! Writes low-level functions as LLVM assembly. The optimiser turns the variables into registers.

use crate::lir::{
    Block, Callee, Checked, Cond, Count, Exit, FloatOp, Function, Inst, Op, Temp, Val, Var,
};
use std::fmt::{self, Display, Write};

const STACK_REGISTER: &str = if cfg!(target_arch = "x86_64") { "rsp" } else { "sp" };

pub fn symbol(index: usize, function: &Function) -> String {
    let plain = |c: char| if c.is_ascii_alphanumeric() { c } else { '_' };
    format!("rru{index}_{}", function.name.chars().map(plain).collect::<String>())
}

/// Intrinsics need no declaration: the parser supplies them.
pub fn module(functions: &[Function], cpu: &str, features: &str) -> String {
    let mut writer = Writer { functions, text: String::new(), names: 0 };
    functions.iter().enumerate().for_each(|(index, function)| writer.function(index, function));
    writer.text
        + &format!(
            "attributes #0 = {{ nounwind \"probe-stack\"=\"inline-asm\" \
             \"target-cpu\"=\"{cpu}\" \"target-features\"=\"{features}\" }}\n\
             !0 = !{{!\"branch_weights\", i32 1, i32 4000}}\n\
             !1 = !{{!\"branch_weights\", i32 4000, i32 1}}\n\
             !2 = !{{!\"{STACK_REGISTER}\"}}\n"
        )
}

impl Display for Temp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "%t{}", self.0)
    }
}

impl Display for Val {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Val::Imm(word) => word.fmt(f),
            Val::Temp(temp) => temp.fmt(f),
        }
    }
}

struct Writer<'a> {
    functions: &'a [Function],
    text: String,
    names: usize,
}

macro_rules! emit {
    ($writer:expr, $($format:tt)*) => {
        writeln!($writer.text, $($format)*).expect("a string takes any text")
    };
}

/// Writes an instruction, and gives the name of its result.
macro_rules! value {
    ($writer:expr, $($format:tt)*) => {{
        $writer.names += 1;
        let name = format!("%x{}", $writer.names);
        emit!($writer, "{name} = {}", format_args!($($format)*));
        name
    }};
}

fn result_type(results: usize) -> &'static str {
    ["void", "i64", "{i64, i64}"][results]
}

fn typed(words: impl Iterator<Item = impl Display>) -> String {
    words.map(|word| format!("i64 {word}")).collect::<Vec<_>>().join(", ")
}

impl Writer<'_> {
    fn function(&mut self, index: usize, function: &Function) {
        let (name, returns) = (symbol(index, function), result_type(function.results));
        let params = typed((0..function.params as u32).map(Temp));
        emit!(self, "define {returns} @{name}({params}) #0 {{");
        for var in 0..function.vars {
            let kind = if function.float_vars.contains(&Var(var)) { "double" } else { "i64" };
            emit!(self, "%v{var} = alloca {kind}");
        }
        emit!(self, "br label %b0");
        for (block, body, exit) in function.layout() {
            emit!(self, "b{}:", block.0);
            body.insts.iter().for_each(|inst| self.inst(inst));
            self.exit(function, exit);
        }
        emit!(self, "}}");
    }

    fn exit(&mut self, function: &Function, exit: &Exit) {
        match exit {
            Exit::Jump(next) => emit!(self, "br label %b{}", next.0),
            Exit::Branch { condition, yes, no } => {
                let weights = match [yes, no].map(|side| function.blocks[side.0 as usize].cold) {
                    [true, false] => ", !prof !0",
                    [false, true] => ", !prof !1",
                    _ => "",
                };
                let flag = value!(self, "icmp ne i64 {condition}, 0");
                emit!(self, "br i1 {flag}, label %b{}, label %b{}{weights}", yes.0, no.0);
            }
            Exit::Switch { index, targets } => {
                let case =
                    |(value, target): (usize, &Block)| format!("i64 {value}, label %b{}", target.0);
                let cases: Vec<String> = targets.iter().enumerate().map(case).collect();
                emit!(self, "switch i64 {index}, label %b{} [{}]", targets[0].0, cases.join(" "))
            }
            Exit::Return(values) => match values[..] {
                [] => emit!(self, "ret void"),
                [value] => emit!(self, "ret i64 {value}"),
                [first, .., second] => {
                    let half = value!(self, "insertvalue {{i64, i64}} poison, i64 {first}, 0");
                    let pair = value!(self, "insertvalue {{i64, i64}} {half}, i64 {second}, 1");
                    emit!(self, "ret {{i64, i64}} {pair}");
                }
            },
        }
    }

    fn pointer(&mut self, address: Val, offset: i32) -> String {
        let base = value!(self, "inttoptr i64 {address} to ptr");
        value!(self, "getelementptr i8, ptr {base}, i64 {offset}")
    }

    fn inst(&mut self, inst: &Inst) {
        match *inst {
            Inst::Op(result, op, a, b) => self.op(result, op, a, b),
            Inst::Float(result, op, a, b) => self.float_op(result, op, a, b),
            Inst::Checked { result, overflowed, op, a, b } => {
                let name = match op {
                    Checked::Add => "sadd",
                    Checked::Sub => "ssub",
                    Checked::Mul => "smul",
                    Checked::Carry => "uadd",
                };
                let pair = value!(
                    self,
                    "call {{i64, i1}} @llvm.{name}.with.overflow.i64(i64 {a}, i64 {b})"
                );
                emit!(self, "{result} = extractvalue {{i64, i1}} {pair}, 0");
                let flag = value!(self, "extractvalue {{i64, i1}} {pair}, 1");
                emit!(self, "{overflowed} = zext i1 {flag} to i64");
            }
            Inst::Count(result, count, a) => {
                let (name, zero_is_poison) = match count {
                    Count::LeadingZeros => ("ctlz", ", i1 false"),
                    Count::TrailingZeros => ("cttz", ", i1 false"),
                    Count::Ones => ("ctpop", ""),
                };
                emit!(self, "{result} = call i64 @llvm.{name}.i64(i64 {a}{zero_is_poison})");
            }
            Inst::Compare(result, cond, a, b) => {
                let flag = value!(self, "icmp {} i64 {a}, {b}", predicate(cond));
                emit!(self, "{result} = zext i1 {flag} to i64");
            }
            Inst::Select { result, condition, yes, no } => {
                let flag = value!(self, "icmp ne i64 {condition}, 0");
                emit!(self, "{result} = select i1 {flag}, i64 {yes}, i64 {no}");
            }
            Inst::Load { result, address, offset } => {
                let pointer = self.pointer(address, offset);
                emit!(self, "{result} = load i64, ptr {pointer}, align 8");
            }
            Inst::Acquire { result, address } => {
                let pointer = self.pointer(address, 0);
                emit!(self, "{result} = load atomic i64, ptr {pointer} acquire, align 8");
            }
            Inst::Store { address, offset, value } => {
                let pointer = self.pointer(address, offset);
                emit!(self, "store i64 {value}, ptr {pointer}, align 8");
            }
            Inst::Get(result, var) => emit!(self, "{result} = load i64, ptr %v{}", var.0),
            Inst::Set(var, value) => emit!(self, "store i64 {value}, ptr %v{}", var.0),
            Inst::StackPointer(result) => {
                emit!(self, "{result} = call i64 @llvm.read_register.i64(metadata !2)");
            }
            Inst::Call { ref results, callee, ref args } => self.call(results, callee, args),
        }
    }

    fn op(&mut self, result: Temp, op: Op, a: Val, b: Val) {
        let name = match op {
            Op::MulHigh => return self.multiply_high(result, "zext", a, b),
            Op::SignedMulHigh => return self.multiply_high(result, "sext", a, b),
            Op::Add => "add",
            Op::Sub => "sub",
            Op::Mul => "mul",
            Op::SignedDiv => "sdiv",
            Op::SignedRem => "srem",
            Op::UnsignedDiv => "udiv",
            Op::UnsignedRem => "urem",
            Op::And => "and",
            Op::Or => "or",
            Op::Xor => "xor",
            Op::Shl => "shl",
            Op::Shr => "lshr",
            Op::Sar => "ashr",
        };
        let shifts = matches!(op, Op::Shl | Op::Shr | Op::Sar);
        let b = if shifts { value!(self, "and i64 {b}, 63") } else { b.to_string() };
        emit!(self, "{result} = {name} i64 {a}, {b}");
    }

    /// The optimiser removes the casts between operations.
    fn float_op(&mut self, result: Temp, op: FloatOp, first: Val, second: Val) {
        let [a, b] = [first, second].map(|word| value!(self, "bitcast i64 {word} to double"));
        let float = match op {
            FloatOp::Add => value!(self, "fadd double {a}, {b}"),
            FloatOp::Sub => value!(self, "fsub double {a}, {b}"),
            FloatOp::Mul => value!(self, "fmul double {a}, {b}"),
            FloatOp::Div => value!(self, "fdiv double {a}, {b}"),
            FloatOp::Neg => value!(self, "fneg double {a}"),
            FloatOp::Abs => value!(self, "call double @llvm.fabs.f64(double {a})"),
            FloatOp::Sqrt => value!(self, "call double @llvm.sqrt.f64(double {a})"),
            FloatOp::FromInteger => value!(self, "sitofp i64 {first} to double"),
            FloatOp::ToInteger => return emit!(self, "{result} = fptosi double {a} to i64"),
            FloatOp::Lt => return self.compare_floats(result, "olt", &a, &b),
            FloatOp::Le => return self.compare_floats(result, "ole", &a, &b),
            FloatOp::Eq => return self.compare_floats(result, "oeq", &a, &b),
            FloatOp::Ne => return self.compare_floats(result, "une", &a, &b),
        };
        emit!(self, "{result} = bitcast double {float} to i64");
    }

    fn compare_floats(&mut self, result: Temp, predicate: &str, a: &str, b: &str) {
        let flag = value!(self, "fcmp {predicate} double {a}, {b}");
        emit!(self, "{result} = zext i1 {flag} to i64");
    }

    fn multiply_high(&mut self, result: Temp, extend: &str, a: Val, b: Val) {
        let [a, b] = [a, b].map(|word| value!(self, "{extend} i64 {word} to i128"));
        let product = value!(self, "mul i128 {a}, {b}");
        let high = value!(self, "lshr i128 {product}, 64");
        emit!(self, "{result} = trunc i128 {high} to i64");
    }

    fn call(&mut self, results: &[Temp], callee: Callee, args: &[Val]) {
        let callee = match callee {
            Callee::Local(index) => format!("@{}", symbol(index, &self.functions[index])),
            Callee::Address(address) => value!(self, "inttoptr i64 {address} to ptr"),
        };
        let call = format!("call {} {callee}({})", result_type(results.len()), typed(args.iter()));
        match results {
            [] => emit!(self, "{call}"),
            [result] => emit!(self, "{result} = {call}"),
            _ => {
                let pair = value!(self, "{call}");
                for (index, result) in results.iter().enumerate() {
                    emit!(self, "{result} = extractvalue {{i64, i64}} {pair}, {index}");
                }
            }
        }
    }
}

fn predicate(cond: Cond) -> &'static str {
    match cond {
        Cond::Eq => "eq",
        Cond::Ne => "ne",
        Cond::Lt => "slt",
        Cond::Le => "sle",
        Cond::Gt => "sgt",
        Cond::Ge => "sge",
        Cond::Below => "ult",
        Cond::BelowEq => "ule",
        Cond::Above => "ugt",
        Cond::AboveEq => "uge",
    }
}

//! The functions that native code calls. Those that return a word return `Word::FAIL` on an error.

use super::profile::Site;
use super::word::{ARRAY, CONS, FLOAT, Form, LAZY, TERM, Word};
use super::{HELPER_STACK, RUNNING, Runtime, fuel, guarded};
use rru_ir::arith::{BinaryOp, Comparison, UnaryOp};
use rru_ir::error::{Error, Result};
use rru_ir::meter::Meter;
use rru_ir::program::{Node, Rvalue, Test};
use rru_ir::stack::with_room;
use rru_ir::value::Value;
use smallvec::SmallVec;
use std::mem::MaybeUninit;

/// Work is counted in bytes touched; a routine's call counts as this many.
const ROUTINE_WORK: usize = 256;
const MAX_QUICK_INPUTS: usize = 16;
const WORK_BETWEEN_POLLS: usize = 1 << 18;

/// What [`routine`] returns, as small integers, if it raised no error.
pub const SUCCEEDED: Word = Word(0);
pub const FAILED: Word = Word(2);

/// No caller keeps the reference across a routine, which may call native code again.
#[inline(always)]
pub(super) fn running<'a>() -> &'a mut Runtime {
    // SAFETY: only native code calls helpers, and it runs only while its runtime is the running one.
    unsafe { &mut *RUNNING.get() }
}

#[inline(always)]
pub(super) fn helper(work: impl FnOnce() -> Result<Word>) -> Word {
    guarded(work).unwrap_or_else(|error| {
        running().error = Some(error);
        Word::FAIL
    })
}

/// Takes fuel that has run out in a unit, and gives more, or negative fuel on an error.
pub extern "C" fn poll(spent: i64, unit: usize) -> i64 {
    let runtime = running();
    let target = runtime.target();
    let polled = helper(|| {
        runtime.meter().single_steps += fuel::steps(spent);
        if runtime.meter().headroom() == 0 {
            runtime.collect(Word::NIL, 0)?;
        }
        runtime.check_stack()?;
        target.units.heat(unit);
        runtime.meter().poll().map(|()| Word::NIL)
    });
    if polled == Word::FAIL {
        return fuel::RAISED;
    }
    fuel::of_ticks(target.needs.ticks_between_polls)
}

/// Finds free cells, and gives the address of the first.
pub extern "C" fn refill() -> Word {
    helper(|| {
        let runtime = running();
        runtime.settle(Word::NIL, 0)?;
        runtime.heap.sweep()?;
        Ok(Word(runtime.heap.next as i64))
    })
}

/// Gives the address of a unit that may have no code yet.
pub extern "C" fn compile(unit: usize) -> Word {
    helper(|| {
        let runtime = running();
        runtime.meter().poll()?;
        runtime.target().units.address(unit, runtime.meter()).map(|address| Word(address as i64))
    })
}

pub extern "C" fn raise(error: &Error) {
    running().error = Some(error.clone());
}

/// Gives the outermost cells of a lazy box.
pub extern "C" fn open(lazy: Word) -> Word {
    let opened = lazy.cell()[1];
    if opened.0 != 0 {
        return opened;
    }
    helper(|| {
        let runtime = running();
        let opened = runtime.heap.open(lazy, &runtime.target().needs.symbols)?;
        runtime.settle(opened, 0)
    })
}

/// The value of an arithmetic `Let`. A unary one ignores `b`.
pub extern "C" fn compute(node: &Node, a: Word, b: Word, site: Option<&Site>) -> Word {
    helper(|| {
        let word = match node {
            Node::Let { value: Rvalue::Binary(op, ..), .. }
                if let Some(form) = unboxed(*op, a, b) =>
            {
                match form {
                    Form::Immediate(word) => return Ok(word),
                    Form::Cell(tag, contents) => running().heap.cell(tag, contents)?,
                    Form::Boxed(_) => compute_on_values(node, a, b)?,
                }
            }
            Node::Let { value: Rvalue::Binary(op, ..), .. }
                if let Runtime { heap, work, .. } = running()
                    && let Some(word) = heap.compute_on_limbs(*op, [a, b], work)? =>
            {
                return running().settle(word, 0);
            }
            _ => compute_on_values(node, a, b)?,
        };
        let converts =
            word.tag() == FLOAT && matches!(node, Node::Let { value: Rvalue::Unary(..), .. });
        count_floats(site, [a.tag() == FLOAT || converts, b.tag() == FLOAT])?;
        running().settle(word, 0)
    })
}

/// A node has a site if the float track could run it in line.
#[inline(always)]
fn count_floats(site: Option<&Site>, are_floats: [bool; 2]) -> Result<()> {
    match site.filter(|site| site.count(are_floats)) {
        Some(site) => running().target().units.specialise(site.unit as usize, running().meter()),
        None => Ok(()),
    }
}

/// The word for the bits of a float.
pub extern "C" fn box_float(bits: i64) -> Word {
    helper(|| {
        let runtime = running();
        let word = runtime.heap.cell(FLOAT, [bits, 0])?;
        runtime.settle(word, 0)
    })
}

/// The bits of an operation's result on those of a float; of a NaN where the IR defines no float.
pub extern "C" fn float_function(op: &UnaryOp, bits: u64) -> u64 {
    match op.apply(&Value::Float(f64::from_bits(bits)), running().meter()) {
        Ok(Value::Float(result)) => result.to_bits(),
        _ => f64::NAN.to_bits(),
    }
}

/// The common operations on 128-bit integers and on floats, where they raise no error.
#[inline(always)]
fn unboxed(op: BinaryOp, a: Word, b: Word) -> Option<Form> {
    use BinaryOp::*;
    if op == Divide && a.is_small() && b.is_small() {
        a.0.checked_rem(b.0).filter(|&remainder| remainder != 0)?;
        let dialect = running().target().needs.dialect;
        return dialect.inexact_quotient(a.0 >> 1, b.0 >> 1).map(Form::of_float);
    } else if let (Some(a), Some(b)) = (a.integer(), b.integer()) {
        return Some(Form::of_integer(match op {
            Add => a.checked_add(b)?,
            Sub => a.checked_sub(b)?,
            Mul => a.checked_mul(b)?,
            And => a & b,
            Or => a | b,
            Xor => a ^ b,
            Shr if b >= 0 => a >> b.min(127),
            Mod | Rem if a >= 0 && b > 0 => (a as u128 % b as u128) as i128,
            Div | Quot if a >= 0 && b > 0 => (a as u128 / b as u128) as i128,
            _ => return None,
        }));
    }
    let float = |word: Word| match word.tag() {
        FLOAT => Some(f64::from_bits(word.cell()[0].0 as u64)),
        _ => word.is_small().then_some((word.0 >> 1) as f64),
    };
    let (a, b) = (float(a)?, float(b)?);
    let result = match op {
        Add => a + b,
        Sub => a - b,
        Mul => a * b,
        Divide => a / b,
        _ => return None,
    };
    result.is_finite().then(|| Form::of_float(result))
}

/// Whether the comparison of a `Branch` holds, as 0 or 1.
pub extern "C" fn holds(node: &Node, a: Word, b: Word, site: Option<&Site>) -> Word {
    helper(|| {
        let Node::Branch { test, span, .. } = node else { unreachable!("only a branch tests") };
        let runtime = running();
        let holds = match (test, a.integer().zip(b.integer())) {
            (Test::Arithmetic(wanted, ..) | Test::Order(wanted, ..), Some((a, b))) => {
                return Ok(Word(wanted.holds(a.cmp(&b)).into()));
            }
            // Only a comparison of two boxes can be long enough to count as work.
            (Test::Arithmetic(wanted, ..) | Test::Order(wanted, ..), _)
                if [a, b].iter().any(|word| word.is_small() || word.limbs().is_some())
                    && let Some(ordering) = runtime.heap.compare_integers(a, b) =>
            {
                return Ok(Word(wanted.holds(ordering).into()));
            }
            (Test::Arithmetic(wanted, ..), _) => {
                let dialect = runtime.target().needs.dialect;
                on_values(a, b, |a, b, meter| wanted.apply_in(dialect, a, b, meter))
                    .map_err(|error| error.at(span))?
            }
            (Test::Order(wanted @ (Comparison::Eq | Comparison::Ne), ..), _)
                if a.tag() == ARRAY || b.tag() == ARRAY =>
            {
                wanted.holds(a.0.cmp(&b.0))
            }
            (Test::Order(wanted, ..), _) => {
                runtime.work += ROUTINE_WORK;
                let meter = runtime.meter();
                wanted.holds(runtime.heap.order(a, b, meter)?)
            }
            (Test::Is(..), _) => unreachable!("types are tested in line"),
        };
        count_floats(site, [a, b].map(|word| word.tag() == FLOAT))?;
        running().settle(Word(holds.into()), 0)
    })
}

/// The remainder of an unsigned double word by a word that is not zero.
pub extern "C" fn remainder(low: u64, high: u64, divisor: u64) -> u64 {
    ((u128::from(high) << 64 | u128::from(low)) % u128::from(divisor)) as u64
}

/// Runs the routine of a `Call`. The buffer has its inputs, and gets its outputs.
pub extern "C" fn routine(node: &Node) -> Word {
    helper(|| {
        let Node::Call { callee, args, results, span, .. } = node else {
            unreachable!("only a call runs a routine")
        };
        let routine = callee.routine().expect("a function is called in line");
        let runtime = running();
        let meter = runtime.meter();
        let run = |inputs: &[Value], meter: &mut Meter| {
            // The routine may call other code, or switch to a fibre that does.
            let own = RUNNING.get();
            let answer =
                guarded(|| with_room(HELPER_STACK / 4 * 3, || routine.call(inputs, meter)));
            RUNNING.set(own);
            answer
        };
        let words = &runtime.buffer[..args.len()];
        let mut integers = [const { MaybeUninit::uninit() }; MAX_QUICK_INPUTS];
        let mut slots = words.iter().zip(&mut integers);
        let answer = if words.len() <= MAX_QUICK_INPUTS
            && slots.all(|(word, slot)| word.put_integer(|value| _ = slot.write(value)))
        {
            // SAFETY: they have just been written. They own no memory, and so need no drop.
            run(unsafe { integers[..words.len()].assume_init_ref() }, meter)
        } else {
            let mut inputs = SmallVec::<[Value; 8]>::new();
            for &word in words {
                inputs.push(runtime.heap.export(word, meter)?);
            }
            run(&inputs, meter)
        };
        let runtime = running();
        runtime.work += ROUTINE_WORK;
        let outputs = match &answer {
            Ok(Some(outputs)) => &outputs[..results.len()],
            Ok(None) => return runtime.settle(FAILED, 0),
            Err(error) => return Err(error.clone().at(span)),
        };
        let symbols = &runtime.target().needs.symbols;
        for (slot, output) in runtime.buffer[..outputs.len()].iter_mut().zip(outputs) {
            *slot = runtime.heap.adopt(output, symbols)?;
        }
        runtime.settle(SUCCEEDED, results.len())
    })
}

#[inline(never)]
fn compute_on_values(node: &Node, a: Word, b: Word) -> Result<Word> {
    let Node::Let { value, span, .. } = node else { unreachable!("only a `Let` computes") };
    let needs = running().target().needs;
    let result = on_values(a, b, |a, b, meter| match value {
        Rvalue::Unary(op, _) => op.apply_in(needs.dialect, a, meter),
        Rvalue::Binary(op, ..) => op.apply_in(needs.dialect, a, b, meter),
        _ => unreachable!("only arithmetic is computed"),
    });
    match &result {
        Ok(value) => running().heap.adopt(value, &needs.symbols),
        Err(error) => Err(error.clone().at(span)),
    }
}

#[inline]
fn on_values<T>(
    a: Word,
    b: Word,
    work: impl FnOnce(&Value, &Value, &Meter) -> Result<T>,
) -> Result<T> {
    let runtime = running();
    let meter = runtime.meter();
    // The dialect may read an array through its handle, so nothing may be borrowed from the heap.
    if [a, b].iter().any(|word| matches!(word.tag(), CONS | TERM | LAZY | ARRAY)) {
        return work(&runtime.heap.export(a, meter)?, &runtime.heap.export(b, meter)?, meter);
    }
    let a = runtime.heap.leaf(a);
    let b = runtime.heap.leaf(b);
    for int in [&a, &b].into_iter().filter_map(|operand| operand.as_int()) {
        runtime.work += int.heap_bytes();
    }
    work(&a, &b, meter)
}

impl Runtime {
    /// Collects and polls if either is due, and passes a helper's result on.
    #[inline]
    pub(super) fn settle(&mut self, result: Word, buffered: usize) -> Result<Word> {
        if self.heap.is_due() {
            self.collect(result, buffered)?;
        } else if self.work >= WORK_BETWEEN_POLLS {
            self.work = 0;
            self.meter().poll()?;
        }
        Ok(result)
    }
}

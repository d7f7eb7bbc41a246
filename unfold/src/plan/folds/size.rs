//! How large a value is, which decides whether deferring an operator on it pays.

use rru_ir::arith::Comparison;
use rru_ir::builder::Builder;
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::program::{NodeId, Operand, Outputs, Routine};
use rru_ir::value::Value;

/// An operator on a value of fewer words than this costs no more than deferring it.
pub const LARGE_WORDS: usize = 128;
/// Native code compares an integer of this size with no call.
pub const WORD_BITS: u64 = 60;

/// A value and all that is in it, depth first.
pub fn parts(whole: &Value) -> impl Iterator<Item = Value> {
    let mut pending = vec![whole.clone()];
    std::iter::from_fn(move || {
        let part = pending.pop()?;
        pending.extend((0..).map_while(|index| part.field(index)));
        Some(part)
    })
}

/// About the words that a value holds. It looks no further than `most` parts.
pub fn words(value: &Value, most: usize) -> usize {
    let size = |part: Value| 1 + part.as_int().map_or(0, |int| int.bits() as usize / 64);
    parts(value).take(most).map(size).sum()
}

/// Goes on if an integer has more than about so many bits, and otherwise to `small`.
pub fn require_larger(builder: &mut Builder, int: &Operand, bits: u64, small: NodeId) {
    let bound = Int::power_of_two(bits);
    let above = builder.compare(int, Comparison::Lt, Operand::Const(bound.clone().into()));
    let below = builder.compare(int, Comparison::Gt, Operand::Const((-&bound).into()));
    builder.goto(small);
    builder.join(below, above);
    builder.at = above;
}

/// Goes on unless the value is an integer of one word, and gives the other edge.
pub fn unless_a_word(builder: &mut Builder, value: &Operand) -> NodeId {
    let word = builder.label();
    let not_integer = builder.is_integer(value);
    require_larger(builder, value, WORD_BITS, word);
    builder.join(not_integer, builder.at);
    word
}

/// Succeeds if its input is large.
#[derive(Debug)]
pub struct IsLarge;

impl Routine for IsLarge {
    fn call(&self, inputs: &[Value], _: &mut Meter) -> Result<Option<Outputs>> {
        Ok((words(&inputs[0], LARGE_WORDS) >= LARGE_WORDS).then(Outputs::new))
    }
}

//! A value in one machine word.
//!
//! An even word is twice a *small* integer. An odd word is a 16-byte aligned address plus a tag.
//! Each atom, and each integer of up to 128 bits, has one form, so a word that equals a small integer, `[]` or an atom
//! of the program is the same word.

use super::limbs::Signed;
use rru_ir::value::{Atom, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Word(pub i64);

pub const CELL_BYTES: usize = 16;
pub const TAG_MASK: i64 = 15;

/// A cell with a head and a tail.
pub const CONS: i64 = 1;
/// A cell with the address of a [`Functor`] and the arguments: the only one, or else a chain of
/// cells whose last tail is the last argument.
pub const TERM: i64 = 3;
/// A cell with the halves of an `i128` that is not small, the low one first.
pub const WIDE: i64 = 5;
/// A cell with the bits of a float.
pub const FLOAT: i64 = 7;
/// This tag and the next two are *boxes*, which stand for a [`Value`]. This one is a list or
/// compound term that is made into cells only as far as it is unpacked.
pub const LAZY: i64 = 9;
/// A box, or else a cell with a sign and a count of limbs, which are in the cells that follow it.
/// Both are small integers, and the second word of a box is zero.
pub const BIG: i64 = 11;
/// An atom or a text. The second word of its cell says which.
pub const SYMBOL: i64 = 13;
/// A cell with the [slots](super::slots) of an array.
pub const ARRAY: i64 = 15;

/// The second word of a text's cell. That of an atom is zero.
pub const IS_TEXT: i64 = 2;

pub struct Functor {
    pub name: Atom,
    pub arity: usize,
}

/// What a word of the program's text points to, outside the heap.
#[repr(C, align(16))]
pub struct Constant {
    cell: [i64; 2],
    pub value: Value,
}

/// How a value is held.
pub enum Form {
    Immediate(Word),
    Cell(i64, [i64; 2]),
    Boxed(i64),
}

impl Form {
    #[inline(always)]
    pub fn of(value: &Value) -> Form {
        if let Some(word) = Word::of_small(value) {
            return Form::Immediate(word);
        }
        match value {
            Value::Int(int) => int.to_i128().map_or(Form::Boxed(BIG), Form::of_integer),
            Value::Float(float) => Form::of_float(*float),
            Value::Nil => Form::Immediate(Word::NIL),
            Value::Atom(_) | Value::Text(_) => Form::Boxed(SYMBOL),
            Value::Array(_) => Form::Boxed(ARRAY),
            Value::List(_) | Value::Compound(_) => Form::Boxed(LAZY),
        }
    }

    #[inline]
    pub fn of_float(float: f64) -> Form {
        Form::Cell(FLOAT, [float.to_bits() as i64, 0])
    }

    #[inline]
    pub fn of_integer(wide: i128) -> Form {
        match i64::try_from(wide).ok().and_then(Word::small) {
            Some(word) => Form::Immediate(word),
            None => Form::Cell(WIDE, [wide as i64, (wide >> 64) as i64]),
        }
    }
}

/// The second word of a new box.
pub fn box_mark(value: &Value) -> i64 {
    if matches!(value, Value::Text(_)) { IS_TEXT } else { 0 }
}

impl Constant {
    pub fn new(value: Value) -> Box<Constant> {
        let cell =
            if let Form::Cell(_, cell) = Form::of(&value) { cell } else { [0, box_mark(&value)] };
        Box::new(Constant { cell, value })
    }

    pub fn word(&self) -> Word {
        match Form::of(&self.value) {
            Form::Immediate(word) => word,
            Form::Cell(tag, _) | Form::Boxed(tag) => {
                Word::tagged(std::ptr::from_ref(self).expose_provenance(), tag)
            }
        }
    }
}

impl Word {
    /// The null address, as a symbol.
    pub const NIL: Word = Word(SYMBOL);
    /// Not a value: the result of a call that failed or raised an error.
    pub const FAIL: Word = Word(-1);
    /// Not a value: the result of a helper whose operation on a sequence fails.
    pub const ABSENT: Word = Word(ARRAY);

    #[inline]
    pub fn small(integer: i64) -> Option<Word> {
        integer.checked_mul(2).map(Word)
    }

    /// The word for a small integer.
    #[inline]
    pub fn of_small(value: &Value) -> Option<Word> {
        Word::small(value.as_int()?.to_i64()?)
    }

    #[inline]
    pub fn tagged(address: usize, tag: i64) -> Word {
        Word(address as i64 + tag)
    }

    #[inline]
    pub fn is_small(self) -> bool {
        self.0 & 1 == 0
    }

    /// Even for a small integer.
    #[inline]
    pub fn tag(self) -> i64 {
        self.0 & TAG_MASK
    }

    #[inline]
    pub fn address(self) -> usize {
        (self.0 & !TAG_MASK) as usize
    }

    /// Whether it is a list cell or a compound term in the heap.
    #[inline]
    pub fn has_fields(self) -> bool {
        matches!(self.tag(), CONS | TERM)
    }

    /// The cell of a live word that is neither small nor `[]`.
    #[inline]
    pub(super) fn cell(self) -> [Word; 2] {
        // SAFETY: such a word points into the heap or to a constant, which outlive the call.
        unsafe { *std::ptr::with_exposed_provenance(self.address()) }
    }

    /// The value of a small or wide integer.
    #[inline]
    pub(super) fn integer(self) -> Option<i128> {
        if self.is_small() {
            return Some((self.0 >> 1).into());
        }
        let [low, high] = (self.tag() == WIDE).then(|| self.cell())?;
        Some(i128::from(high.0) << 64 | i128::from(low.0 as u64))
    }

    /// The value of a small or wide integer, written straight to where it is wanted: a value that
    /// is made and then moved costs more than the rest of a call.
    #[inline(always)]
    pub(super) fn put_integer(self, put: impl FnOnce(Value)) -> bool {
        if self.is_small() {
            put((self.0 >> 1).into());
        } else if let Some(integer) = self.integer() {
            put(Value::Int(integer.into()));
        } else {
            return false;
        }
        true
    }

    /// The limbs that follow its cell, if it is such an integer. They live as long as it does.
    #[inline]
    pub(super) fn limbs<'a>(self) -> Option<Signed<'a>> {
        let [sign, count] = (self.tag() == BIG).then(|| self.cell())?;
        let start = std::ptr::with_exposed_provenance(self.address() + CELL_BYTES);
        // SAFETY: the collector keeps those cells with the first.
        let limbs = unsafe { std::slice::from_raw_parts(start, count.0 as usize / 2) };
        (!limbs.is_empty()).then_some(Signed { is_negative: sign.0 < 0, limbs })
    }

    /// The functor of a word tagged [`TERM`], and its arguments.
    pub(super) fn term<'a>(self) -> (&'a Functor, Arguments) {
        let [functor, rest] = self.cell();
        // SAFETY: the functor belongs to the code that is running.
        let functor: &Functor = unsafe { &*std::ptr::with_exposed_provenance(functor.0 as usize) };
        (functor, Arguments { rest, left: functor.arity })
    }
}

pub(super) struct Arguments {
    rest: Word,
    left: usize,
}

impl Iterator for Arguments {
    type Item = Word;

    fn next(&mut self) -> Option<Word> {
        self.left = self.left.checked_sub(1)?;
        if self.left == 0 {
            return Some(self.rest);
        }
        let [argument, rest] = self.rest.cell();
        self.rest = rest;
        Some(argument)
    }
}

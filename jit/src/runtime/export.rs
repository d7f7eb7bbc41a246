//! Words into values, without recursion.
//!
//! The value of a cell is remembered the second time that it is made. So a structure that goes out
//! once costs no table, and shared parts, or one that goes out again and again, stay linear.
//! A term that holds an array holds its handle, and so what is remembered never goes out of date.

use super::heap::Heap;
use super::word::{ARRAY, Arguments, CONS, FLOAT, Functor, Word};
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::value::Value;
use std::borrow::Cow;

/// Of the cells of a list, one in this many is remembered.
const REMEMBERED_STRIDE: usize = 16;
/// What a compound term or a run of list cells takes beside its fields.
const NODE_BYTES: usize = 96;
const BYTES_BETWEEN_POLLS: usize = 1 << 20;
const MAX_UNMARKED: usize = BYTES_BETWEEN_POLLS / size_of::<Value>();

/// A structure whose fields are being made.
struct Partial<'a> {
    word: Word,
    repeated: bool,
    fields: Vec<Value>,
    rest: Rest<'a>,
}

enum Rest<'a> {
    /// A run of list cells: what follows the fields so far, or none once that is the last field.
    List(Option<Word>),
    Term(&'a Functor, Arguments),
}

/// Refuses a long list before it is made.
fn admit(elements: usize, meter: &Meter) -> Result<()> {
    let bytes = elements * size_of::<Value>();
    if bytes > meter.headroom().max(BYTES_BETWEEN_POLLS) {
        Err(meter.out_of_memory())
    } else {
        Ok(())
    }
}

impl Heap {
    pub fn export(&mut self, word: Word, meter: &Meter) -> Result<Value> {
        if word.has_fields() { self.export_structure(word, meter) } else { self.export_leaf(word) }
    }

    #[inline]
    fn export_leaf(&mut self, word: Word) -> Result<Value> {
        match word.tag() {
            ARRAY => self.export_array(word),
            _ if word.limbs().is_some() => Ok(self.export_limbs(word)),
            _ => Ok(self.leaf(word).into_owned()),
        }
    }

    fn export_limbs(&mut self, word: Word) -> Value {
        if let Some(value) = self.remembered(word) {
            return value.clone();
        }
        let value = self.leaf(word).into_owned();
        let index = self.index(word.address());
        if !self.exported.set(index) {
            self.exports.insert(index, value.clone());
        }
        value
    }

    /// For a call's output, which goes out only once: a list of small integers needs no marks.
    pub fn export_output(&mut self, word: Word, meter: &Meter) -> Result<Value> {
        if word.tag() != CONS {
            return self.export(word, meter);
        }
        let (mut rest, mut heads) = (word, Vec::with_capacity(128));
        while rest.tag() == CONS
            && let [head, tail] = rest.cell()
            && head.is_small()
            && heads.len() < MAX_UNMARKED
        {
            heads.push(head.0 >> 1);
            rest = tail;
        }
        match rest {
            Word::NIL => Ok(Value::list(heads.iter().map(|&head| head.into()).collect())),
            _ => self.export(word, meter),
        }
    }

    /// The value of a word without fields, other than an array.
    #[inline]
    pub fn leaf(&self, word: Word) -> Cow<'_, Value> {
        Cow::Owned(match word.integer() {
            Some(integer) => Value::Int(integer.into()),
            None if word == Word::NIL => Value::Nil,
            None if word.tag() == FLOAT => Value::Float(f64::from_bits(word.cell()[0].0 as u64)),
            None if let Some(int) = word.limbs() => {
                Int::from_limbs(int.is_negative, int.limbs).into()
            }
            None => return Cow::Borrowed(self.unbox(word)),
        })
    }

    fn export_structure(&mut self, root: Word, meter: &Meter) -> Result<Value> {
        if let Some(value) = self.remembered(root) {
            return Ok(value.clone());
        }
        self.disturbed = true;
        let (mut outer, mut partial) = (Vec::new(), self.start(root));
        let (mut bytes, mut polled) = (0, 0);
        loop {
            if let Some(field) = self.next_structured_field(&mut partial, meter)? {
                match self.remembered(field) {
                    Some(value) => partial.fields.push(value.clone()),
                    None => outer.push(std::mem::replace(&mut partial, self.start(field))),
                }
                continue;
            }
            bytes += NODE_BYTES + size_of_val(&partial.fields[..]);
            if bytes - polled >= BYTES_BETWEEN_POLLS {
                polled = bytes;
                meter.poll()?;
                if bytes > meter.headroom() {
                    return Err(meter.out_of_memory());
                }
            }
            let value = self.finish(partial);
            let Some(parent) = outer.pop() else {
                self.made_bytes += bytes;
                return Ok(value);
            };
            partial = parent;
            partial.fields.push(value);
        }
    }

    fn remembered(&self, word: Word) -> Option<&Value> {
        let index = self.index(word.address());
        if self.exported.get(index) { self.exports.get(&index) } else { None }
    }

    fn start<'a>(&mut self, word: Word) -> Partial<'a> {
        let repeated = !self.exported.set(self.index(word.address()));
        let (fields, rest) = if word.tag() == CONS {
            (Vec::new(), Rest::List(Some(word)))
        } else {
            let (functor, arguments) = word.term();
            (Vec::with_capacity(functor.arity), Rest::Term(functor, arguments))
        };
        Partial { word, repeated, fields, rest }
    }

    /// Adds the fields that have none of their own, up to the first that has.
    fn next_structured_field(
        &mut self,
        partial: &mut Partial,
        meter: &Meter,
    ) -> Result<Option<Word>> {
        if let (Rest::List(Some(word)), false) = (&mut partial.rest, partial.repeated) {
            self.add_small_elements(word, partial.word, &mut partial.fields, meter)?;
        }
        loop {
            let Some(field) = self.next_field(partial) else { return Ok(None) };
            if field.has_fields() {
                return Ok(Some(field));
            } else if partial.fields.len() == partial.fields.capacity() {
                admit(partial.fields.len(), meter)?;
            }
            partial.fields.push(self.export_leaf(field)?);
        }
    }

    #[inline]
    fn next_field(&mut self, partial: &mut Partial) -> Option<Word> {
        let rest = match &mut partial.rest {
            Rest::Term(_, arguments) => return arguments.next(),
            Rest::List(rest) => rest,
        };
        let word = rest.take()?;
        let in_run = word.tag() == CONS
            && match partial.repeated {
                true => self.remembered(word).is_none(),
                false => self.exported.set(self.index(word.address())),
            };
        if !in_run && word != partial.word {
            return Some(word);
        }
        let [head, tail] = word.cell();
        *rest = Some(tail);
        Some(head)
    }

    /// A quick way through the commonest kind of long list.
    fn add_small_elements(
        &mut self,
        rest: &mut Word,
        first: Word,
        fields: &mut Vec<Value>,
        meter: &Meter,
    ) -> Result<()> {
        let (mut word, mut count) = (*rest, 0);
        while word.tag() == CONS
            && let [head, tail] = word.cell()
            && head.is_small()
            && (self.exported.set(self.index(word.address())) || word == first)
        {
            (word, count) = (tail, count + 1);
        }
        admit(count, meter)?;
        // There is room for the tail too.
        fields.reserve(count + 1);
        fields.extend((0..count).map(|_| {
            let [head, tail] = rest.cell();
            *rest = tail;
            Value::from(head.0 >> 1)
        }));
        Ok(())
    }

    fn finish(&mut self, partial: Partial) -> Value {
        let Partial { mut word, repeated, mut fields, rest } = partial;
        let value = match rest {
            Rest::Term(functor, _) => Value::compound(functor.name.clone(), fields),
            Rest::List(_) => {
                let tail = fields.pop().unwrap_or_default();
                Value::list_onto(fields, tail)
            }
        };
        match &value {
            _ if !repeated => {}
            Value::List(list) => {
                for position in 0..list.run().0.len() {
                    if position % REMEMBERED_STRIDE == 0 {
                        self.exports.insert(self.index(word.address()), list.after(position));
                    }
                    word = word.cell()[1];
                }
            }
            _ => drop(self.exports.insert(self.index(word.address()), value.clone())),
        }
        value
    }
}

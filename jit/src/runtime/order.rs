//! The standard order of terms, on words.

use super::heap::Heap;
use super::word::{ARRAY, CONS, LAZY, TERM, Word};
use rru_ir::error::Result;
use rru_ir::meter::Meter;
use rru_ir::value::{Comparer, EqualParts};
use smallvec::SmallVec;
use std::cmp::Ordering;

impl Heap {
    pub fn order(&mut self, a: Word, b: Word, meter: &Meter) -> Result<Ordering> {
        let mut pending = SmallVec::<[(Word, Word); 16]>::new();
        let mut next = Some((a, b));
        let poll = || meter.poll();
        let mut comparer = Comparer::new(&poll);
        let mut equal = EqualParts::default();
        while let Some((a, b)) = next.take().or_else(|| pending.pop()) {
            comparer.spend(1)?;
            let ordering = match (a.tag(), b.tag()) {
                _ if a == b => continue,
                _ if a.is_small() && b.is_small() => a.0.cmp(&b.0),
                // A word's tag tells it from any other at its address.
                _ if !a.is_small()
                    && !b.is_small()
                    && !equal.enter(a.0 as usize, b.0 as usize, work(a)) =>
                {
                    continue;
                }
                (CONS, CONS) => {
                    let ([a, a_tail], [b, b_tail]) = (a.cell(), b.cell());
                    pending.push((a_tail, b_tail));
                    next = Some((a, b));
                    continue;
                }
                (TERM, TERM) if a.cell()[0] == b.cell()[0] => {
                    let start = pending.len();
                    pending.extend(a.term().1.zip(b.term().1));
                    pending[start..].reverse();
                    continue;
                }
                (CONS | TERM, CONS | TERM) => functor(a).cmp(&functor(b)),
                (CONS | TERM, LAZY) | (LAZY, CONS | TERM) | (ARRAY, ARRAY) => {
                    comparer.compare(&self.export(a, meter)?, &self.export(b, meter)?)?
                }
                (_, ARRAY) => Ordering::Less,
                (ARRAY, _) => Ordering::Greater,
                (CONS | TERM, _) => Ordering::Greater,
                (_, CONS | TERM) => Ordering::Less,
                _ => comparer.compare(&self.leaf(a), &self.leaf(b))?,
            };
            if ordering.is_ne() {
                return Ok(ordering);
            }
        }
        Ok(Ordering::Equal)
    }
}

/// What it costs to enter a word that is not small.
fn work(word: Word) -> usize {
    if word.tag() == TERM { word.term().0.arity } else { 2 }
}

fn functor<'a>(word: Word) -> (usize, &'a str) {
    if word.tag() == CONS {
        return (2, "[|]");
    }
    let functor = word.term().0;
    (functor.arity, &functor.name)
}

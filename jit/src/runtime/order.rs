//! The standard order of terms, on words.

use super::heap::Heap;
use super::word::{CONS, LAZY, TERM, Word};
use rru_ir::error::Result;
use rru_ir::meter::Meter;
use smallvec::SmallVec;
use std::cmp::Ordering;

/// Terms that share their parts can take exponential time.
const STEPS_BETWEEN_POLLS: usize = 1 << 16;

impl Heap {
    pub fn order(&mut self, a: Word, b: Word, meter: &Meter) -> Result<Ordering> {
        let mut pending = SmallVec::<[(Word, Word); 16]>::new();
        let (mut next, mut steps) = (Some((a, b)), 0);
        while let Some((a, b)) = next.take().or_else(|| pending.pop()) {
            steps += 1;
            if steps % STEPS_BETWEEN_POLLS == 0 {
                meter.poll()?;
            }
            let ordering = match (a.tag(), b.tag()) {
                _ if a == b => continue,
                _ if a.is_small() && b.is_small() => a.0.cmp(&b.0),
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
                (CONS | TERM, LAZY) | (LAZY, CONS | TERM) => {
                    self.export(a, meter)?.cmp(&self.export(b, meter)?)
                }
                (CONS | TERM, _) => Ordering::Greater,
                (_, CONS | TERM) => Ordering::Less,
                _ => self.leaf(a).cmp(&self.leaf(b)),
            };
            if ordering.is_ne() {
                return Ok(ordering);
            }
        }
        Ok(Ordering::Equal)
    }
}

fn functor<'a>(word: Word) -> (usize, &'a str) {
    if word.tag() == CONS {
        return (2, "[|]");
    }
    let functor = word.term().0;
    (functor.arity, &functor.name)
}

//! The standard order of terms, with the equality and hashing that agree with it.
//!
//! Terms share their parts: ninety cells `T = f(S, S)` make a term with 2^90 leaves. So comparing
//! remembers which parts it has found equal, and hashing reads only the start of a term.

use super::Value;
use crate::error::Result;
use crate::int::Int;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// Work is counted in fields, or in as many bytes of an integer or a text as take as long.
const BYTES_PER_FIELD: usize = 64;
const WORK_BETWEEN_POLLS: usize = 1 << 12;
/// A short comparison remembers nothing, and a long one only one pair for this much work.
const WORK_BEFORE_RECORDS: usize = 1 << 10;
const WORK_BETWEEN_RECORDS: usize = 64;
const MAX_HASHED_WORK: usize = 1 << 16;

/// Compares by exact value. A NaN is below every number.
pub fn compare_int_float(int: &Int, float: f64) -> Ordering {
    match Int::from_f64(float) {
        Some(whole) => {
            int.cmp(&whole).then(0f64.partial_cmp(&float.fract()).unwrap_or(Ordering::Equal))
        }
        None if float > 0.0 => Ordering::Less,
        None => Ordering::Greater,
    }
}

fn rank(value: &Value) -> u8 {
    match value {
        Value::Int(_) | Value::Float(_) => 0,
        Value::Text(_) => 1,
        Value::Nil => 2,
        Value::Atom(_) => 3,
        Value::List(_) | Value::Compound(_) => 4,
        Value::Array(_) => 5,
    }
}

fn functor(value: &Value) -> (usize, &str) {
    match value {
        Value::Atom(name) | Value::Text(name) => (0, name),
        Value::List(_) => (2, "[|]"),
        Value::Compound(term) => (term.args.len(), &term.name),
        _ => (0, "[]"),
    }
}

/// Compares without looking at arguments.
fn compare_roots(a: &Value, b: &Value) -> Ordering {
    match (a, b) {
        (Value::Int(a), Value::Int(b)) => a.cmp(b),
        (Value::Float(a), Value::Float(b)) if a.is_nan() || b.is_nan() => {
            b.is_nan().cmp(&a.is_nan())
        }
        (Value::Float(a), Value::Float(b)) => a.total_cmp(b),
        (Value::Int(a), Value::Float(b)) => compare_int_float(a, *b).then(Ordering::Greater),
        (Value::Float(_), Value::Int(_)) => compare_roots(b, a).reverse(),
        (Value::Array(a), Value::Array(b)) => a.id().cmp(&b.id()),
        _ => (rank(a), functor(a)).cmp(&(rank(b), functor(b))),
    }
}

/// What one comparison has learnt: classes of addresses that hold equal terms, as a union-find.
///
/// A pair is recorded as it is entered. If it proves unequal the comparison is over, and until then
/// it cannot vouch for any of its own parts, which are smaller. Each record joins two classes, so
/// there are fewer records than parts in memory, and that bounds the work.
#[derive(Default)]
pub struct EqualParts {
    parents: FxHashMap<usize, usize>,
    /// Since the last record.
    work: usize,
}

impl EqualParts {
    /// Whether the parts at two addresses have to be compared, which is so much work beside that on
    /// their fields. Parts must be entered depth first.
    #[inline]
    pub fn enter(&mut self, a: usize, b: usize, work: usize) -> bool {
        if self.parents.is_empty() && self.work + work < WORK_BEFORE_RECORDS {
            self.work += work;
            return a != b;
        }
        let [a, b] = [a, b].map(|address| self.root(address));
        if a == b {
            return false;
        }
        self.work += work;
        if self.work >= WORK_BETWEEN_RECORDS {
            self.work = 0;
            self.parents.insert(a, b);
        }
        true
    }

    fn root(&mut self, mut address: usize) -> usize {
        while let Some(&parent) = self.parents.get(&address) {
            let Some(&grandparent) = self.parents.get(&parent) else { return parent };
            self.parents.insert(address, grandparent);
            address = grandparent;
        }
        address
    }
}

/// A term that is being walked. The rest of a run of list cells is no `Value` in memory.
#[derive(Clone, Copy)]
enum Part<'a> {
    Whole(&'a Value),
    /// One or more elements, and what follows them.
    Cells(&'a [Value], &'a Value),
}

impl<'a> Part<'a> {
    fn of(value: &'a Value) -> Part<'a> {
        let Value::List(list) = value else { return Part::Whole(value) };
        let (elements, end) = list.run();
        Part::Cells(elements, end)
    }

    /// The tail of the first of some cells.
    fn tail(elements: &'a [Value], end: &'a Value) -> Part<'a> {
        if elements.len() == 1 { Part::of(end) } else { Part::Cells(&elements[1..], end) }
    }
}

/// Where a value other than a list keeps its contents, and the work of reading them.
fn contents(value: &Value) -> Option<(usize, usize)> {
    match value {
        Value::Int(int) => Some((int.identity()?, 1 + int.heap_bytes() / BYTES_PER_FIELD)),
        Value::Atom(text) | Value::Text(text) if text.len() > BYTES_PER_FIELD => {
            Some((Arc::as_ptr(text).addr(), text.len() / BYTES_PER_FIELD))
        }
        Value::Compound(term) => Some((Arc::as_ptr(term).addr(), term.args.len())),
        _ => None,
    }
}

/// Compares terms in time linear in the memory that they hold, and polls as the work adds up.
pub struct Comparer<'a> {
    poll: &'a dyn Fn() -> Result<()>,
    work: usize,
}

impl<'a> Comparer<'a> {
    /// An error from `poll` ends the comparison.
    pub fn new(poll: &'a dyn Fn() -> Result<()>) -> Comparer<'a> {
        Comparer { poll, work: 0 }
    }

    /// The standard order of two terms.
    #[inline]
    pub fn compare(&mut self, a: &Value, b: &Value) -> Result<Ordering> {
        if a.is_structured() && b.is_structured() {
            return self.compare_structures(a, b);
        }
        self.spend(contents(a).map_or(1, |(_, work)| work))?;
        Ok(compare_roots(a, b))
    }

    /// Counts work that was done beside comparing.
    #[inline]
    pub fn spend(&mut self, work: usize) -> Result<()> {
        self.work += work;
        if self.work < WORK_BETWEEN_POLLS {
            return Ok(());
        }
        self.work = 0;
        (self.poll)()
    }

    fn compare_structures(&mut self, a: &Value, b: &Value) -> Result<Ordering> {
        let mut equal = EqualParts::default();
        let mut pending: SmallVec<[_; 8]> = smallvec![(Part::of(a), Part::of(b))];
        while let Some(pair) = pending.pop() {
            self.spend(1)?;
            let ordering = match pair {
                (Part::Cells(a, a_end), Part::Cells(b, b_end)) => {
                    if equal.enter(a.as_ptr().addr(), b.as_ptr().addr(), 2) {
                        pending.push((Part::tail(a, a_end), Part::tail(b, b_end)));
                        pending.push((Part::of(&a[0]), Part::of(&b[0])));
                    }
                    continue;
                }
                (Part::Cells(..), Part::Whole(b)) => CELL.cmp(&(rank(b), functor(b))),
                (Part::Whole(a), Part::Cells(..)) => (rank(a), functor(a)).cmp(&CELL),
                (Part::Whole(a), Part::Whole(b)) => {
                    // An atom and a string may share their text.
                    if rank(a) == rank(b)
                        && let Some(((a, work), (b, _))) = contents(a).zip(contents(b))
                    {
                        if !equal.enter(a, b, work) {
                            continue;
                        }
                        self.spend(work)?;
                    }
                    if let (Value::Compound(a), Value::Compound(b)) = (a, b) {
                        let fields = a.args.iter().zip(&b.args).rev();
                        pending.extend(fields.map(|(a, b)| (Part::of(a), Part::of(b))));
                    }
                    compare_roots(a, b)
                }
            };
            if ordering.is_ne() {
                return Ok(ordering);
            }
        }
        Ok(Ordering::Equal)
    }
}

/// The rank and the functor of a list cell.
const CELL: (u8, (usize, &str)) = (4, (2, "[|]"));

impl Ord for Value {
    fn cmp(&self, other: &Value) -> Ordering {
        Comparer::new(&|| Ok(())).compare(self, other).expect("only a poll can fail")
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Value) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Value {
    #[inline]
    fn eq(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::Int(a), Value::Int(b)) => a == b,
            _ => self.cmp(other).is_eq(),
        }
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let mut pending: SmallVec<[_; 8]> = smallvec![Part::of(self)];
        let mut work = 0;
        while let Some(part) = pending.pop().filter(|_| work < MAX_HASHED_WORK) {
            work += 1;
            match part {
                Part::Cells(elements, end) => {
                    state.write_u8(CELL.0);
                    pending.extend([Part::tail(elements, end), Part::of(&elements[0])]);
                }
                Part::Whole(value) => {
                    work += contents(value).map_or(0, |(_, work)| work);
                    match value {
                        Value::Int(int) => int.hash(state),
                        Value::Float(float) if float.is_nan() => {}
                        Value::Float(float) => float.to_bits().hash(state),
                        Value::Array(array) => array.id().hash(state),
                        _ => functor(value).hash(state),
                    }
                    if let Value::Compound(term) = value {
                        pending.extend(term.args.iter().rev().map(Part::of));
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::sort_by_key;
    use fastrand::Rng;

    /// By the definition.
    fn plain_order(a: &Value, b: &Value) -> Ordering {
        let fields = (0..).map_while(|index| a.field(index).zip(b.field(index)));
        fields.fold(compare_roots(a, b), |order, (a, b)| order.then_with(|| plain_order(&a, &b)))
    }

    /// Terms that are made of earlier ones. The seed gives them all, but for the leaf at `odd`.
    fn terms(seed: u64, count: usize, odd: usize) -> Vec<Value> {
        let mut rng = Rng::with_seed(seed);
        let mut terms = vec![Value::Nil, Value::atom("a"), Int::power_of_two(200).into()];
        for index in 0..count {
            let leaf = Value::from(i64::from(index == odd));
            let [a, b] = [(); 2].map(|()| terms[terms.len() - rng.usize(1..=3)].clone());
            terms.push(match rng.u8(..3) {
                0 => Value::compound("f".into(), vec![a, b, leaf]),
                1 => Value::list_onto(vec![a, leaf], b),
                _ => Value::list_onto(vec![a], Value::list_onto(vec![leaf], b)),
            });
        }
        terms
    }

    #[test]
    fn remembering_changes_no_order() {
        for seed in 0..100 {
            let left = terms(seed, 20, seed as usize % 25);
            for (a, b) in left.iter().zip(terms(seed, 20, seed as usize % 23)) {
                assert_eq!(a.cmp(&b), plain_order(a, &b), "seed {seed}");
                assert_eq!(
                    b.cmp(&left[seed as usize % 23]),
                    plain_order(&b, &left[seed as usize % 23])
                );
            }
        }
    }

    #[test]
    fn shared_terms_compare_and_hash_in_their_size_in_memory() {
        let [a, b] = [(); 2].map(|()| terms(1, 500, usize::MAX).pop().unwrap());
        let pair = |term: &Value, last: i64| Value::list(vec![term.clone(), last.into()]);
        assert_eq!(pair(&a, 1).cmp(&pair(&b, 2)), Ordering::Less);
        assert!(rustc_hash::FxHashSet::from_iter([a]).contains(&b));
    }

    #[test]
    fn the_sort_is_stable_in_both_directions() {
        let mut rng = Rng::with_seed(1);
        let keys = terms(1, 6, 0);
        for length in 0..60 {
            let mut key = || match rng.u8(..4) {
                0 => keys[rng.usize(..keys.len())].clone(),
                _ => rng.i64(0..4).into(),
            };
            let mut items: Vec<(Value, usize)> = (0..length).map(|place| (key(), place)).collect();
            let direction = if length % 2 == 0 { Ordering::reverse } else { |order| order };
            let mut expected = items.clone();
            expected.sort_by(|a, b| direction(a.0.cmp(&b.0)));
            let comparer = &mut Comparer::new(&|| Ok(()));
            sort_by_key(&mut items, &|item| &item.0, direction, comparer).unwrap();
            assert_eq!(items, expected);
        }
    }
}

//! The memory that values hold.

use super::{Array, Compound, Segment, Value};
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// The reference counts and the allocator's headers of one segment or compound term.
const OVERHEAD: usize = 48;

/// The bytes that these values reach, with shared parts counted once.
pub fn reachable_bytes(roots: &[Value]) -> usize {
    let mut seen = FxHashSet::default();
    measure(roots, |address| seen.insert(address))
}

/// The bytes of the lists and terms that only these values reach, and of the integers in them.
/// It takes time in proportion to the result.
pub fn unshared_bytes(roots: &[Value]) -> usize {
    let integers = roots.iter().filter_map(Value::as_int).map(|int| int.heap_bytes());
    integers.sum::<usize>() + measure(roots, |_| false)
}

/// `enter` says whether to count what is at an address that several values may point to.
fn measure(roots: &[Value], mut enter: impl FnMut(usize) -> bool) -> usize {
    let mut arrays = Vec::new();
    let mut bytes = measure_terms(roots, &mut enter, &mut arrays);
    // A cycle is entered through an array or a term that has two owners, and so only once.
    while let Some(array) = arrays.pop() {
        let contents = array.0.lock();
        bytes += OVERHEAD + size_of_val(&*contents) + size_of_val(&contents.items[..]);
        bytes += measure_terms(&contents.items, &mut enter, &mut arrays);
    }
    bytes
}

/// Leaves the arrays that count to the caller, because their elements are behind a lock.
fn measure_terms(
    roots: &[Value],
    mut enter: impl FnMut(usize) -> bool,
    arrays: &mut Vec<Array>,
) -> usize {
    let mut bytes = 0;
    let mut pending = Vec::new();
    let mut next = Some(roots);
    while let Some(values) = next.take().or_else(|| pending.pop()) {
        for value in values {
            match value {
                Value::Int(int) if int.identity().is_some_and(&mut enter) => {
                    bytes += int.heap_bytes();
                }
                Value::Atom(text) | Value::Text(text) if counts(text, &mut enter) => {
                    bytes += OVERHEAD + text.len();
                }
                Value::List(list) if counts(&list.segment, &mut enter) => {
                    let Segment { items, tail } = &*list.segment;
                    bytes += OVERHEAD + size_of::<Segment>() + size_of_val(&items[..]);
                    pending.extend([std::slice::from_ref(tail), items]);
                }
                Value::Compound(term) if counts(term, &mut enter) => {
                    bytes += OVERHEAD + size_of::<Compound>() + size_of_val(&term.args[..]);
                    pending.push(&term.args);
                }
                Value::Array(array) if counts(&array.0, &mut enter) => arrays.push(array.clone()),
                _ => {}
            }
        }
    }
    bytes
}

fn counts<T: ?Sized>(shared: &Arc<T>, enter: &mut impl FnMut(usize) -> bool) -> bool {
    Arc::strong_count(shared) == 1 || enter(Arc::as_ptr(shared).addr())
}

//! A stable sort that can be stopped, which the standard library's cannot.

use super::{Comparer, Value};
use crate::error::Result;
use std::cmp::Ordering;
use std::mem::take;

/// The standard library sorts this many words in a few milliseconds.
const MAX_UNPOLLED: usize = 1 << 18;

/// Sorts by the standard order of the keys. `direction` is given the order of two keys, and may
/// reverse it. After an error, some items are lost.
pub fn sort_by_key<T: Default>(
    items: &mut [T],
    key: &impl Fn(&T) -> &Value,
    direction: impl Fn(Ordering) -> Ordering + Copy,
    comparer: &mut Comparer,
) -> Result<()> {
    let word = |item: &T| key(item).as_int().and_then(|int| int.to_i64());
    if items.len() < 2 {
        return Ok(());
    } else if items.len() <= MAX_UNPOLLED && items.iter().all(|item| word(item).is_some()) {
        items.sort_by(|a, b| direction(word(a).cmp(&word(b))));
        return comparer.spend(items.len());
    }
    let middle = items.len() / 2;
    sort_by_key(&mut items[..middle], key, direction, comparer)?;
    sort_by_key(&mut items[middle..], key, direction, comparer)?;
    let mut precedes = |a: &T, b: &T| Ok(direction(comparer.compare(key(a), key(b))?).is_lt());
    if !precedes(&items[middle], &items[middle - 1])? {
        return Ok(());
    }
    // The free places lie between the merged items and those that are left of the second half.
    let first_half: Vec<T> = items[..middle].iter_mut().map(take).collect();
    let mut second = middle;
    let mut free = 0;
    for item in first_half {
        while second < items.len() && precedes(&items[second], &item)? {
            items.swap(free, second);
            free += 1;
            second += 1;
        }
        items[free] = item;
        free += 1;
    }
    Ok(())
}

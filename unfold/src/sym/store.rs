//! The arrays of a step on symbols: each has a known length, and an expression for each cell.
//!
//! `Expr::Array(n)` refers to the n-th array, so aliases are equal expressions. A store is a value:
//! each route has its own, and where routes meet their cells are merged as variables are.
//!
//! ```text
//! if x < 0: v[0] = 7          [Select(X < 0, 7, V0), V1]
//! ```
//!
//! A new array takes the next number on its route. Two routes may so use one number for different
//! arrays, which is right because only one of them is taken.

use super::{Expr, FALSE, Graph, Id, TRUE};
use smallvec::SmallVec;
use std::sync::Arc;

/// The cells of an array. None once routes have met on which its length differs.
type Cells = Option<Arc<[Id]>>;

/// Cheap to copy, and free while it has no array.
#[derive(Clone, Default)]
pub struct Store(Option<Arc<Vec<Cells>>>);

impl Store {
    fn arrays(&self) -> &[Cells] {
        self.0.as_deref().map_or(&[], Vec::as_slice)
    }

    /// The number of arrays.
    pub fn count(&self) -> usize {
        self.arrays().len()
    }

    pub fn cells(&self, array: usize) -> Option<Arc<[Id]>> {
        self.arrays().get(array)?.clone()
    }

    /// Gives the number of the new array.
    pub fn add(&mut self, cells: Vec<Id>) -> usize {
        Arc::make_mut(self.0.get_or_insert_default()).push(Some(cells.into()));
        self.count() - 1
    }

    pub fn replace(&mut self, array: usize, cells: Vec<Id>) {
        Arc::make_mut(self.0.get_or_insert_default())[array] = Some(cells.into());
    }

    /// Whether it has at most added arrays to an earlier store.
    pub fn extends(&self, earlier: &Store) -> bool {
        let mut pairs = self.arrays().iter().zip(earlier.arrays());
        pairs.all(|(own, other)| own.is_some() && own == other)
    }

    /// The store of the case whose condition holds, given that exactly one does.
    pub fn merge<'s>(graph: &mut Graph, cases: impl Iterator<Item = (Id, &'s Store)>) -> Store {
        let cases: SmallVec<[(Id, &Store); 4]> = cases.collect();
        let Some((_, longest)) = cases.iter().max_by_key(|(_, store)| store.count()) else {
            return Store::default();
        };
        let address = |store: &Store| store.0.as_ref().map(Arc::as_ptr);
        if cases.iter().all(|(_, store)| store.0.is_none() || address(store) == address(longest)) {
            return (*longest).clone();
        }
        graph.spend(longest.count() as u64);
        // A route that has not made an array does not refer to it.
        let merged = |array: usize| {
            let own = |&(reach, store): &(Id, &'s Store)| Some((reach, store.arrays().get(array)?));
            let versions = cases.iter().filter_map(own);
            let known = versions.map(|(reach, cells)| Some((reach, cells.clone()?)));
            merge_cells(graph, &known.collect::<Option<Vec<_>>>()?)
        };
        Store(Some(Arc::new((0..longest.count()).map(merged).collect())))
    }
}

/// The cells of the case whose condition holds, if all have the same length.
pub(super) fn merge_cells(graph: &mut Graph, cases: &[(Id, Arc<[Id]>)]) -> Cells {
    let (_, first) = cases.first()?;
    if cases.iter().any(|(_, cells)| cells.len() != first.len()) {
        return None;
    }
    if cases.iter().all(|(_, cells)| cells == first) {
        return Some(first.clone());
    }
    graph.spend(first.len() as u64 / 8);
    let cell = |index: usize| {
        let values: SmallVec<[_; 4]> =
            cases.iter().map(|(reach, cells)| (*reach, cells[index])).collect();
        let agree = values.iter().all(|&(_, value)| value == first[index]);
        if agree { Some(first[index]) } else { graph.merge(&values) }
    };
    (0..first.len()).map(cell).collect()
}

impl Graph {
    pub(super) fn array(&mut self, number: usize) -> Id {
        self.intern(Expr::Array(number))
    }

    /// Whether an array is among an expression's parts. Such a one means nothing without its store.
    pub fn holds_array(&self, id: Id) -> bool {
        self.holders.contains(&id)
    }

    /// The values that a tree of selections may choose where `given` holds, each with its condition.
    /// `None` if there are more than `most`.
    pub(super) fn cases(&mut self, id: Id, given: Id, most: usize) -> Option<Vec<(Id, Id)>> {
        let mut cases = Vec::new();
        let mut pending = vec![(TRUE, id)];
        while let Some((condition, id)) = pending.pop() {
            let is_ruled_out = condition != TRUE && self.and(given, condition) == FALSE;
            match self[id] {
                _ if cases.len() == most || self.is_exhausted() => return None,
                _ if is_ruled_out => {}
                Expr::Select(test, yes, no) => {
                    pending.push((self.choose(test, FALSE, condition), no));
                    pending.push((self.and(test, condition), yes));
                }
                _ => cases.push((condition, id)),
            }
        }
        Some(cases)
    }

    /// A condition under which some expressions hold no array. They are changed to what they are then.
    pub(super) fn without_arrays(&mut self, ids: &mut [Id]) -> Id {
        let holders: Vec<Id> = ids.iter().copied().filter(|&id| self.holds_array(id)).collect();
        if holders.is_empty() {
            return TRUE;
        }
        let mut is_free = rustc_hash::FxHashMap::default();
        for id in self.reachable(&holders) {
            let of = |part: Id| is_free.get(&part).copied().unwrap_or(TRUE);
            let condition = match self[id] {
                _ if !self.holds_array(id) => continue,
                Expr::Array(_) => FALSE,
                Expr::Select(test, yes, no) if !self.holds_array(test) => {
                    self.choose(test, of(yes), of(no))
                }
                _ => self[id].children().into_iter().fold(TRUE, |all, id| self.and(all, of(id))),
            };
            is_free.insert(id, condition);
        }
        let condition = holders.iter().fold(TRUE, |all, id| self.and(all, is_free[id]));
        let zero = self.int(0);
        let pruned = self.given(ids, condition);
        let blank = |graph: &mut Graph, id| matches!(graph[id], Expr::Array(_)).then_some(zero);
        ids.copy_from_slice(&self.rewrite(&pruned, blank));
        condition
    }
}

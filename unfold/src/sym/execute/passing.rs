//! The arrays that a step passes on, in the form in which it was given its own.
//!
//! Arrays are numbered in the order in which they are met: first in the arguments, and then in the
//! cells of each array in turn. The list of each one's cells is one more argument. So a step that
//! swaps two buffers, or replaces one by a new one, passes on the layout that it was given:
//!
//! ```text
//! given    Array(0), Array(1), [A], [B]
//! a, b = b, [a[0] + b[0]]
//! passed   Array(0), Array(1), [B], [A + B]          from array 1, and new
//! ```
//!
//! Which real array each of them is does not matter to the steps. It is told apart, in [`Passed`].

use super::Execution;
use super::arrays::MAX_CASES;
use crate::sym::store::merge_cells;
use crate::sym::{Expr, FALSE, Id};
use rru_ir::stack::deep;
use rru_ir::value::Value;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// What has become of a step's arrays when it makes a call.
#[derive(Clone, Default, PartialEq)]
pub struct Passed {
    /// For each array of the call, which of the step's it is. None for a new one.
    pub origins: Vec<Option<usize>>,
    /// The step's arrays that it has changed, each with its cells if their number is known.
    pub changed: Vec<(usize, Option<Arc<[Id]>>)>,
}

/// The arrays that have been met.
#[derive(Default)]
struct Numbering {
    /// What each expression that holds one has become.
    renamed: FxHashMap<Id, Id>,
    /// By its number in the store, the condition under which each has been met.
    met: FxHashMap<usize, Id>,
    cells: Vec<Option<Arc<[Id]>>>,
    origins: Vec<Option<usize>>,
}

impl Execution<'_> {
    /// The arguments of a call that is made where `reach` holds, with the cells of their arrays.
    /// `None` if it depends on the route which of them are aliases, or which are new.
    pub(super) fn pass(&mut self, args: &[Id], reach: Id) -> Option<(Vec<Id>, Passed)> {
        let mut numbering = Numbering::default();
        let mut passed = self.rename_all(args, reach, &mut numbering)?;
        while let Some(cells) = numbering.cells.get(passed.len() - args.len()).cloned() {
            let number = passed.len() - args.len();
            passed.push(match cells {
                Some(cells) => {
                    let mut cells = self.rename_all(&cells, reach, &mut numbering)?;
                    if let Some(&argument) = self.rings.get(&number) {
                        let length = self.given.cells(number)?.len();
                        let places = self.cell_of_ring(number, args[argument], length)?;
                        cells.get_mut(..length)?.rotate_left(places);
                    }
                    let nil = self.graph.constant(Value::Nil);
                    self.graph.list(&cells, nil)
                }
                // It is no list, and so it fits no layout.
                None => self.graph.int(0),
            });
        }
        if self.rings.keys().any(|&ring| numbering.origins.get(ring) != Some(&Some(ring))) {
            return None;
        }
        let now = (0..self.given.count()).map(|array| (array, self.store.cells(array)));
        let changed = now.filter(|(array, cells)| *cells != self.given.cells(*array)).collect();
        Some((passed, Passed { origins: numbering.origins, changed }))
    }

    fn rename_all(&mut self, ids: &[Id], reach: Id, numbering: &mut Numbering) -> Option<Vec<Id>> {
        ids.iter().map(|&id| self.rename(id, reach, numbering)).collect()
    }

    fn rename(&mut self, id: Id, reach: Id, numbering: &mut Numbering) -> Option<Id> {
        if !self.graph.holds_array(id) {
            return Some(id);
        }
        if let Some(&renamed) = numbering.renamed.get(&id) {
            return Some(renamed);
        }
        let renamed = match self.graph[id].clone() {
            Expr::Build(shape, fields) => {
                let fields = deep(|| self.rename_all(&fields, reach, numbering))?;
                self.graph.build(shape, fields)
            }
            _ => match self.graph.cases(id, reach, MAX_CASES)?[..] {
                [(_, only)] if only != id => deep(|| self.rename(only, reach, numbering))?,
                ref cases => self.number(cases, numbering)?,
            },
        };
        numbering.renamed.insert(id, renamed);
        Some(renamed)
    }

    /// Numbers an array. A choice among new ones, to which nothing else refers, is one new array.
    fn number(&mut self, cases: &[(Id, Id)], numbering: &mut Numbering) -> Option<Id> {
        let mut arrays = Vec::new();
        let mut versions = Vec::new();
        for &(condition, case) in cases {
            let Expr::Array(array) = self.graph[case] else { return None };
            let is_given = array < self.given.count();
            let met = numbering.met.entry(array).or_insert(FALSE);
            if self.graph.and(*met, condition) != FALSE || is_given && cases.len() > 1 {
                return None;
            }
            *met = self.graph.or(*met, condition);
            arrays.push(array);
            versions.push(self.store.cells(array).map(|cells| (condition, cells)));
        }
        let versions: Option<Vec<_>> = versions.into_iter().collect();
        numbering.cells.push(versions.and_then(|versions| merge_cells(&mut self.graph, &versions)));
        numbering.origins.push(arrays.first().copied().filter(|&first| first < self.given.count()));
        Some(self.graph.array(numbering.origins.len() - 1))
    }
}

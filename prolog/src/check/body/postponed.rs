//! Goals whose outcome depends on how much is bound, and so on the order in which goals run.
//!
//! A constraint that waits has had no effect yet. In SWI-Prolog it has, so what runs ahead of it
//! may bind its variables, but must not look at them.

use super::{Builder, Route};
use crate::check::tree::{Hole, Kind, Tree};
use rru_ir::error::Error;
use rustc_hash::FxHashSet;

impl Builder<'_, '_> {
    /// Notes a goal that looks at the trees as they stand, and refuses it if that is too early.
    pub(super) fn inspect(&mut self, route: &Route, trees: &[Tree]) -> Option<()> {
        let holes: FxHashSet<Hole> = route.bindings.unbound(trees).collect();
        if holes.is_empty() {
            return Some(());
        }
        let is_seen = |&own: &Hole| {
            let own = trees[0].with(Kind::Hole(own));
            route.bindings.unbound([&own]).any(|hole| holes.contains(&hole))
        };
        self.draft.inspected.extend((0..self.mode.holes as u32).map(Hole).filter(is_seen));
        match self.postponed_on(route, trees) {
            Some(refusal) => self.raise(route, refusal),
            None => Some(()),
        }
    }

    /// The refusal of a postponed goal that shares an unbound variable with the trees.
    pub(super) fn postponed_on(&self, route: &Route, trees: &[Tree]) -> Option<Error> {
        let shares = |goal: &Tree| {
            let holes: FxHashSet<Hole> = route.bindings.unbound([goal]).collect();
            route.bindings.unbound(trees).any(|hole| holes.contains(&hole))
        };
        self.postponed.iter().find(|(goal, _)| shares(goal)).map(|(_, refusal)| refusal.clone())
    }
}

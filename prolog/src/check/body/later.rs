//! The terms that are still to be used after a goal, which decide what routes must agree on.

use crate::check::tree::{Bindings, Hole, Kind, Tree};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy)]
pub(super) struct Later<'a> {
    pub trees: &'a [Tree],
    /// For a long conjunction, which would otherwise be read again after each of its goals.
    mentions: Option<&'a Mentions>,
    outer: Option<&'a Later<'a>>,
}

/// How often some goals write each variable.
#[derive(Clone, Default)]
pub(super) struct Mentions(FxHashMap<Hole, usize>);

impl Mentions {
    pub fn of(goals: &[Tree]) -> Mentions {
        let mut mentions = Mentions::default();
        for hole in goals.iter().flat_map(Tree::holes) {
            *mentions.0.entry(hole).or_default() += 1;
        }
        mentions
    }

    pub fn remove(&mut self, goal: &Tree) {
        for hole in goal.holes() {
            self.0.entry(hole).and_modify(|count| *count -= 1);
        }
    }

    fn contains(&self, hole: Hole) -> bool {
        self.0.get(&hole).is_some_and(|&count| count > 0)
    }
}

impl<'a> Later<'a> {
    pub fn only(trees: &'a [Tree]) -> Later<'a> {
        Later { trees, mentions: None, outer: None }
    }

    pub fn and(&'a self, trees: &'a [Tree]) -> Later<'a> {
        self.and_counted(trees, None)
    }

    pub fn and_counted(&'a self, trees: &'a [Tree], mentions: Option<&'a Mentions>) -> Later<'a> {
        if trees.is_empty() { *self } else { Later { trees, mentions, outer: Some(self) } }
    }

    pub fn trees(&'a self) -> impl Iterator<Item = &'a Tree> {
        self.levels().flat_map(|later| later.trees)
    }

    /// Those of `changed` that are used later, and the work of finding them. `changed` are unbound
    /// in `bindings`.
    pub fn live(&'a self, changed: &FxHashSet<Hole>, bindings: &'a Bindings) -> (Vec<Tree>, usize) {
        let mut work = 0;
        let mut read = |trees: &mut dyn Iterator<Item = &'a Tree>| -> Vec<Tree> {
            let parts = bindings.parts(trees).inspect(|_| work += 1);
            let is_changed =
                |part: &&Tree| matches!(part.kind, Kind::Hole(hole) if changed.contains(&hole));
            parts.filter(is_changed).cloned().collect()
        };
        let uncounted = self.levels().filter(|later| later.mentions.is_none());
        let mut live = read(&mut uncounted.flat_map(|later| later.trees));
        let counted = Vec::from_iter(self.levels().filter(|later| later.mentions.is_some()));
        let Some(place) = counted.first().map(|later| &later.trees[0]) else { return (live, work) };

        let found: FxHashSet<Hole> = live.iter().flat_map(Tree::holes).collect();
        for &hole in changed.difference(&found) {
            if counted.iter().filter_map(|later| later.mentions).any(|own| own.contains(hole)) {
                live.push(place.with(Kind::Hole(hole)));
            } else if bindings.is_inside_a_value(hole) {
                // A goal may reach it through another variable.
                live = read(&mut self.trees());
                break;
            }
        }
        (live, work)
    }

    fn levels(&'a self) -> impl Iterator<Item = &'a Later<'a>> {
        std::iter::successors(Some(self), |later| later.outer)
    }
}

//! Joins routes that leave the rest of a rule in the same state, so that it is written once.

use super::{Builder, Later, Route};
use crate::check::tree::{Bindings, Hole, Kind, Tree};
use rru_ir::program::{Node, Operand, Rvalue, Var};
use rustc_hash::{FxHashMap, FxHashSet};

impl Builder<'_, '_> {
    /// `before` is from where the routes parted.
    pub(super) fn join(
        &mut self,
        routes: Vec<Route>,
        before: &Bindings,
        later: &Later,
    ) -> Vec<Route> {
        if routes.len() < 2 {
            return routes;
        }
        let changed: FxHashSet<Hole> =
            routes.iter().flat_map(|route| route.bindings.bound_since(before)).collect();
        let (live, work) = later.live(&changed, before);
        if self.spend((work + routes.len() * live.len()) / 8).is_none() {
            return Vec::new();
        }
        let mut joined = Vec::new();
        let mut groups: Vec<(Vec<bool>, Vec<Route>)> = Vec::new();
        let mut places = FxHashMap::default();
        for route in routes {
            let Some(ground) = groundness(&route.bindings, &live) else {
                joined.push(route);
                continue;
            };
            // A cut on one route takes away choices that another route still has.
            let state = (ground.clone(), route.back.label, route.back.last_cut);
            let place = *places.entry(state).or_insert(groups.len());
            if place == groups.len() {
                groups.push((ground, Vec::new()));
            }
            groups[place].1.push(route);
        }
        for (ground, members) in groups {
            let bound = live.iter().zip(ground).filter(|(_, ground)| *ground).map(|(tree, _)| tree);
            joined.extend(self.merge(members, before, &bound.collect::<Vec<_>>()));
        }
        joined
    }

    fn merge(
        &mut self,
        mut routes: Vec<Route>,
        before: &Bindings,
        bound: &[&Tree],
    ) -> Option<Route> {
        if routes.len() == 1 {
            return routes.pop();
        }
        let mut joined =
            Route { at: self.label(), bindings: before.clone(), back: routes[0].back.clone() };
        let mut columns = Vec::new();
        for &tree in bound {
            let column = routes.iter_mut().map(|route| self.operand(route, tree));
            columns.push(column.collect::<Option<Vec<Operand>>>()?);
        }
        let mut uses = FxHashMap::default();
        for operand in columns.iter().flatten() {
            *uses.entry(operand).or_default() += 1;
        }
        for (tree, column) in bound.iter().zip(&columns) {
            let Kind::Hole(hole) = tree.kind else { continue };
            let shared = match column.iter().all(|operand| *operand == column[0]) {
                true => column[0].clone(),
                false => self.gather(&mut routes, column, &uses, tree).into(),
            };
            self.bind(&mut joined, hole, tree.known(shared));
        }
        let mut sites: FxHashSet<_> = joined.back.choices.iter().map(|(own, _)| own.site).collect();
        for route in routes {
            self.jump(route.at, joined.at);
            for choice in route.back.choices {
                if sites.insert(choice.0.site) {
                    joined.back.choices.push(choice);
                }
            }
        }
        Some(joined)
    }

    /// One variable that each route assigns its own operand to.
    fn gather(
        &mut self,
        routes: &mut [Route],
        column: &[Operand],
        uses: &FxHashMap<&Operand, usize>,
        tree: &Tree,
    ) -> Var {
        let var = self.draft.function.add_var(None);
        let holds_number = |operand: &Operand| match operand {
            Operand::Var(var) => self.numbers.contains(var),
            Operand::Const(value) => value.is_number(),
        };
        if column.iter().all(holds_number) {
            self.numbers.insert(var);
        }
        for (route, operand) in routes.iter_mut().zip(column) {
            let is_only_use = uses[operand] == 1;
            let renamed =
                is_only_use && !self.forks.contains(&route.at) && self.rename(route, operand, var);
            self.note_reads([operand]);
            if !renamed {
                let (value, span) = (Rvalue::Copy(operand.clone()), Some(tree.span.clone()));
                self.emit(route, |next| Node::Let { var, value, span, next });
            }
        }
        var
    }

    /// Spares a copy where the route's last node computed the operand, and nothing has read it.
    fn rename(&mut self, route: &Route, operand: &Operand, to: Var) -> bool {
        let Operand::Var(from) = operand else { return false };
        let Some(definition) = self.definitions.get(from) else { return false };
        let assigned = match &mut self.draft.function.nodes[definition.index()] {
            Node::Let { var, next, .. } if *next == route.at => Some(var),
            Node::Call { results, ok, .. } if *ok == route.at => {
                results.iter_mut().find(|r| *r == from)
            }
            _ => None,
        };
        assigned.filter(|_| !self.read.contains(from)).map(|var| *var = to).is_some()
    }
}

/// Which of the variables are ground, if all the others are untouched.
fn groundness(bindings: &Bindings, live: &[Tree]) -> Option<Vec<bool>> {
    let untouched = |hole: Hole| bindings.get(hole).is_none();
    let state = |tree: &Tree| match tree.kind {
        Kind::Hole(hole) if untouched(hole) => Some(false),
        _ => bindings.is_ground(tree).then_some(true),
    };
    live.iter().map(state).collect()
}

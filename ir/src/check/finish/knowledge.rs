//! What is known at each node of a draft, and which routes that leaves open.

use super::answers::{Answers, open_choice};
use super::facts::{Fact, Facts};
use super::symbols::Symbols;
use crate::check::draft::{Draft, FAIL};
use crate::program::{Node, NodeId};

/// Facts that may be read for each node of a function. After that, every route counts as open.
const WORK_PER_NODE: usize = 400;

/// A list of facts, as the index of its latest link. Zero is the empty list.
type Known = usize;

struct Link<'d> {
    fact: Option<Fact<'d>>,
    /// Always a lower index.
    earlier: Known,
    after_call: bool,
}

pub(super) struct Knowledge<'d> {
    draft: &'d Draft,
    order: Vec<NodeId>,
    symbols: Symbols,
    links: Vec<Link<'d>>,
    /// What holds on every route to each node.
    known: Vec<Option<Known>>,
    work_left: usize,
}

impl<'d> Knowledge<'d> {
    pub fn of(draft: &'d Draft) -> Knowledge<'d> {
        let function = &draft.function;
        let order = function.order_by(|id| draft.successors(id));
        let mut knowledge = Knowledge {
            draft,
            symbols: Symbols::of(function, &order),
            links: vec![Link { fact: None, earlier: 0, after_call: false }],
            known: vec![None; function.nodes.len()],
            work_left: 0,
            order: Vec::new(),
        };
        for &id in &order {
            let before = knowledge.at(id);
            for (edge, next) in draft.successors(id).into_iter().enumerate() {
                let after = knowledge.follow(before, id, edge);
                let shared =
                    knowledge.known[next.index()].map(|other| knowledge.common(after, other));
                knowledge.known[next.index()] = shared.or(Some(after));
            }
        }
        Knowledge { order, ..knowledge }
    }

    /// Whether `accepts` holds of each node that the search for a further answer can reach.
    pub fn after_each_answer(&mut self, accepts: &mut impl FnMut(NodeId) -> bool) -> bool {
        self.work_left = WORK_PER_NODE * self.order.len();
        (0..self.order.len()).all(|index| {
            let id = self.order[index];
            let redo = self.draft.redo(id);
            redo.is_none_or(|redo| self.explore(redo, self.at(id), &mut |node, _| accepts(node)))
        })
    }

    /// The calls, and the tests after calls, whose failure leads to nothing but failure.
    pub fn futile_edges(mut self, answers: &[Answers]) -> Vec<NodeId> {
        self.work_left = WORK_PER_NODE * self.order.len();
        let (draft, mut futile) = (self.draft, Vec::new());
        let mut is_idle = |id: NodeId, harmless: bool| {
            harmless
                && open_choice(draft.retried(id), answers).is_none()
                && !matches!(draft.function.node(id), Node::Return(_) | Node::Raise(_))
        };
        for id in std::mem::take(&mut self.order) {
            let node = draft.function.node(id);
            if let [_, failure] = node.successors()[..]
                && failure != FAIL
                && (node.called().is_some() || self.links[self.at(id)].after_call)
            {
                let known = self.follow(self.at(id), id, 1);
                futile.extend(self.explore(failure, known, &mut is_idle).then_some(id));
            }
        }
        futile
    }

    /// Whether `accepts` holds of each node on the open routes from `start`. It is also told
    /// whether the node surely ends, and without an error.
    fn explore(
        &mut self,
        start: NodeId,
        known: Known,
        accepts: &mut impl FnMut(NodeId, bool) -> bool,
    ) -> bool {
        let (draft, links) = (self.draft, self.links.len());
        let mut pending = vec![(start, known)];
        let accepted = loop {
            let Some((id, known)) = pending.pop() else { break true };
            let node = draft.function.node(id);
            let Some(effect) = Fact::on_edge(id, node, true, &mut self.symbols) else {
                if !accepts(id, true) || !self.spend(1) {
                    break false;
                }
                pending.extend(node.successors().into_iter().map(|next| (next, known)));
                continue;
            };
            let earlier = std::iter::successors(Some(&self.links[known]), |link| {
                Some(&self.links[link.earlier])
            });
            let mut facts = vec![effect];
            facts.extend(earlier.map_while(|link| link.fact).take(self.work_left));
            let harmless =
                Facts { facts: &facts[1..], symbols: &self.symbols }.is_harmless(&effect);
            if !self.spend(facts.len()) || !accepts(id, harmless) {
                break false;
            }
            for (edge, next) in node.successors().into_iter().enumerate() {
                let after = self.follow(known, id, edge);
                facts[0] = self.links[after].fact.unwrap_or(effect);
                if !(Facts { facts: &facts, symbols: &self.symbols }).is_absurd() {
                    pending.push((next, after));
                }
            }
        };
        self.links.truncate(links);
        accepted
    }

    fn spend(&mut self, work: usize) -> bool {
        self.work_left = self.work_left.saturating_sub(work);
        self.work_left > 0
    }

    fn at(&self, id: NodeId) -> Known {
        self.known[id.index()].unwrap_or_default()
    }

    /// What is known after an edge.
    fn follow(&mut self, earlier: Known, id: NodeId, edge: usize) -> Known {
        let node = self.draft.function.node(id);
        let fact = Fact::on_edge(id, node, edge == 0, &mut self.symbols);
        if fact.is_none() {
            return earlier;
        }
        let after_call = self.links[earlier].after_call || edge == 0 && node.called().is_some();
        self.links.push(Link { fact, earlier, after_call });
        self.links.len() - 1
    }

    fn common(&self, mut one: Known, mut other: Known) -> Known {
        while one != other {
            (one, other) = (one.min(other), self.links[one.max(other)].earlier);
        }
        one
    }
}

//! What is known at each node of a draft, and which routes that leaves open.

use super::answers::{Answers, open_choice};
use super::facts::{Fact, Facts};
use super::symbols::{Symbol, Symbols};
use crate::check::draft::{Draft, FAIL};
use crate::quota::Quota;
use rru_ir::program::{Node, NodeId, Type, Var};

/// Facts that may be read for each node of a function. After that, every route counts as open.
const WORK_PER_NODE: usize = 400;
/// The same for the nodes of a function beyond its first thousands.
const WORK_PER_FURTHER_NODE: usize = 16;
const FIRST_NODES: usize = 10_000;
/// The latest facts that are read at a node. With fewer facts, more routes count as open.
const MAX_FACTS: usize = 256;

/// A list of facts, as the index of its latest link. Zero is the empty list.
type Known = usize;

struct Link<'d> {
    fact: Option<Fact<'d>>,
    /// Always a lower index.
    earlier: Known,
    /// The number of facts.
    length: usize,
    /// A link further back. The distances are those of a skew-binary list, so that any earlier
    /// link is reached in logarithmically many steps.
    skip: Known,
    after_call: bool,
}

/// A node as one route finds it.
struct Visit<'a> {
    facts: Facts<'a>,
    operands: &'a [Symbol],
    /// What its first edge adds.
    effect: Option<Fact<'a>>,
}

pub(super) struct Knowledge<'d> {
    draft: &'d Draft,
    quota: &'d Quota<'d>,
    order: Vec<NodeId>,
    symbols: Symbols,
    links: Vec<Link<'d>>,
    /// What holds on every route to each node.
    known: Vec<Option<Known>>,
    work_left: usize,
}

impl<'d> Knowledge<'d> {
    /// `integers` are inputs that are taken to hold integers.
    pub fn of(draft: &'d Draft, integers: &[Var], quota: &'d Quota) -> Knowledge<'d> {
        let function = &draft.function;
        let order = function.order_by(|id| draft.successors(id));
        let mut knowledge = Knowledge {
            draft,
            quota,
            symbols: Symbols::of(function, &order),
            links: vec![Link { fact: None, earlier: 0, length: 0, skip: 0, after_call: false }],
            known: vec![None; function.nodes.len()],
            work_left: 0,
            order: Vec::new(),
        };
        for (earlier, &input) in integers.iter().enumerate() {
            let fact =
                Some(Fact::Is(knowledge.symbols.operand(&input.into()), Type::Integer, true));
            knowledge.link(fact, earlier, false);
        }
        knowledge.known[function.entry.index()] = Some(integers.len());
        for &id in &order {
            if quota.work(1).is_err() {
                return knowledge;
            }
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

    /// Whether `accepts` holds of each node that the search for a further answer can reach. It is
    /// also told whether the node is a `Return` that gives the same answer again.
    pub fn after_each_answer(&mut self, accepts: &mut impl FnMut(NodeId, bool) -> bool) -> bool {
        self.renew_work();
        let draft = self.draft;
        (0..self.order.len()).all(|index| {
            let id = self.order[index];
            let Some(redo) = draft.redo(id) else { return true };
            let first = self.symbols.operands(draft.function.node(id));
            self.explore(redo, self.at(id), &mut |node, visit| {
                let mut pairs = first.iter().zip(visit.operands);
                let repeats =
                    draft.redo(node).is_some() && pairs.all(|(&a, &b)| visit.facts.equate(a, b));
                accepts(node, repeats)
            })
        })
    }

    /// The calls, and the tests after calls, whose failure leads to nothing but failure.
    pub fn futile_edges(mut self, answers: &[Answers]) -> Vec<NodeId> {
        self.renew_work();
        let (draft, mut futile) = (self.draft, Vec::new());
        let mut is_idle = |id: NodeId, visit: &Visit| {
            visit.effect.is_none_or(|effect| visit.facts.is_harmless(&effect))
                && open_choice(draft.retried(id), answers).is_none()
                && !matches!(draft.function.node(id), Node::Return(_) | Node::Raise(_))
        };
        for id in std::mem::take(&mut self.order) {
            if self.quota.work(1).is_err() {
                break;
            }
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

    /// Whether `accepts` holds of each node on the open routes from `start`.
    fn explore(
        &mut self,
        start: NodeId,
        known: Known,
        accepts: &mut impl FnMut(NodeId, &Visit) -> bool,
    ) -> bool {
        let (draft, links) = (self.draft, self.links.len());
        let mut pending = vec![(start, known)];
        let accepted = loop {
            let Some((id, known)) = pending.pop() else { break true };
            let node = draft.function.node(id);
            let effect = Fact::on_edge(id, node, true, &mut self.symbols);
            let operands = self.symbols.operands(node);
            // A jump reads no fact, and there are many jumps.
            let mut facts = self.facts(if matches!(node, Node::Tick { .. }) { 0 } else { known });
            let so_far = Facts { facts: &facts, symbols: &self.symbols };
            if !accepts(id, &Visit { facts: so_far, operands: &operands, effect })
                || !self.spend(1 + facts.len())
            {
                break false;
            }
            for (edge, next) in node.successors().into_iter().enumerate() {
                let after = self.follow(known, id, edge);
                let is_absurd =
                    self.links[after].fact.filter(|_| after != known).is_some_and(|fact| {
                        facts.splice(..edge, [fact]);
                        Facts { facts: &facts, symbols: &self.symbols }.is_absurd()
                    });
                pending.extend((!is_absurd).then_some((next, after)));
            }
        };
        self.links.truncate(links);
        accepted
    }

    /// As many of the facts as there is work left for, the latest first.
    fn facts(&self, known: Known) -> Vec<Fact<'d>> {
        let links =
            std::iter::successors(Some(&self.links[known]), |link| Some(&self.links[link.earlier]));
        links.map_while(|link| link.fact).take(self.work_left.min(MAX_FACTS)).collect()
    }

    fn renew_work(&mut self) {
        let nodes = self.order.len();
        self.work_left = WORK_PER_NODE * nodes.min(FIRST_NODES)
            + WORK_PER_FURTHER_NODE * nodes.saturating_sub(FIRST_NODES);
    }

    fn spend(&mut self, work: usize) -> bool {
        self.work_left = self.work_left.saturating_sub(work);
        self.work_left > 0 && self.quota.work(work).is_ok()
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
        self.link(fact, earlier, after_call)
    }

    fn link(&mut self, fact: Option<Fact<'d>>, earlier: Known, after_call: bool) -> Known {
        let near = &self.links[earlier];
        let middle = &self.links[near.skip];
        let far = &self.links[middle.skip];
        let is_pair = near.length - middle.length == middle.length - far.length;
        let skip = if is_pair { middle.skip } else { earlier };
        self.links.push(Link { fact, earlier, length: near.length + 1, skip, after_call });
        self.links.len() - 1
    }

    /// The longest list that both lists end in.
    fn common(&self, mut one: Known, mut other: Known) -> Known {
        while one != other {
            if self.links[one].length < self.links[other].length {
                std::mem::swap(&mut one, &mut other);
            }
            let longer = &self.links[one];
            let shorter = &self.links[other];
            if longer.length > shorter.length {
                let overshoots = self.links[longer.skip].length < shorter.length;
                one = if overshoots { longer.earlier } else { longer.skip };
            } else if longer.skip != shorter.skip {
                one = longer.skip;
                other = shorter.skip;
            } else {
                one = longer.earlier;
                other = shorter.earlier;
            }
        }
        one
    }
}

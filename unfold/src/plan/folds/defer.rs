//! Defers an operator on an accumulator or a result. In its place the function carries a base, the
//! operands that are pending, and a count; only a use that needs the value settles them.

use rru_ir::builder::{Builder, NIL, reserve, with_inputs};
use rru_ir::program::{FuncId, Function, Node, NodeId, Operand, Program, Rvalue, Var};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// A base, the pending operands, and a count. With no operands and a count of 0 it is the base.
pub type Deferred = [Operand; 3];

#[derive(Clone, Copy, PartialEq)]
pub enum Slot {
    Argument(usize),
    Result(usize),
}

pub trait Operator {
    /// Whether the node applies the operator, with the deferred value as this operand.
    fn applies(&self, node: &Node, position: usize) -> bool;

    /// Whether deferring this application saves anything.
    fn pays(&self, _node: &Node) -> bool {
        true
    }

    /// Whether a deferred application may fail later than it would have.
    fn fails_late(&self) -> bool {
        false
    }

    /// Writes the node's application, and assigns its result to `into`.
    fn push(&self, site: &mut Site, node: &Node, position: usize, value: &Deferred, into: &[Var]);

    /// Writes what gives the value of one that has pending operands.
    fn settle_pending(&self, site: &mut Site, value: &Deferred) -> Operand;

    fn describe(&self) -> Vec<String>;
}

/// Where code is being written.
pub struct Site<'a> {
    pub writer: Builder,
    pub program: &'a mut Program,
}

pub struct Deferral<'a> {
    id: FuncId,
    slot: Slot,
    pub operator: &'a dyn Operator,
}

pub fn plain(value: Operand) -> Deferred {
    [value, NIL, 0.into()]
}

impl Site<'_> {
    pub fn settle(&mut self, operator: &(impl Operator + ?Sized), value: &Deferred) -> Operand {
        let (settled, done) = (self.writer.vars(1), self.writer.label());
        let (_, none_pending) = self.writer.unpack(&value[1], rru_ir::value::Shape::Cons);
        let whole = operator.settle_pending(self, value);
        self.writer.assign(&settled, &[whole]);
        self.writer.goto(done);
        self.writer.at = none_pending;
        self.writer.assign(&settled, &value[..1]);
        self.writer.goto(done);
        self.writer.at = done;
        settled[0].into()
    }

    /// Writes the node as it is, but on the settled value, and gives its result.
    pub fn apply_now(
        &mut self,
        operator: &dyn Operator,
        node: &Node,
        position: usize,
        value: &Deferred,
    ) -> Operand {
        let (mut node, settled) = (node.clone(), self.settle(operator, value));
        let result = self.writer.vars(1)[0];
        *node.operands_mut()[position] = settled;
        node.assigned_mut()[0] = result;
        self.writer.repeat(node);
        result.into()
    }
}

/// The positions at which a node reads one of these variables.
fn uses(node: &Node, vars: &BTreeSet<Var>) -> Vec<usize> {
    let is_read = |operand: &Operand| matches!(operand, Operand::Var(var) if vars.contains(var));
    node.operands()
        .into_iter()
        .enumerate()
        .filter(|(_, operand)| is_read(operand))
        .map(|(at, _)| at)
        .collect()
}

fn is_copy(node: &Node) -> bool {
    matches!(node, Node::Let { value: Rvalue::Copy(_), .. })
}

/// Whether every route from a node to a return reads the variable.
fn is_always_read(function: &Function, var: Var, from: NodeId) -> bool {
    let (vars, mut unread) = (BTreeSet::from([var]), BTreeSet::from([from]));
    function.order().into_iter().all(|id| {
        let (node, goes_on) =
            (function.node(id), unread.contains(&id) && uses(function.node(id), &vars).is_empty());
        unread.extend(node.successors().into_iter().filter(|_| goes_on));
        !(goes_on && matches!(node, Node::Return(_)))
    })
}

impl<'a> Deferral<'a> {
    /// If some step applies the operator to the slot's value, and none needs that value itself.
    pub fn of(
        function: &Function,
        id: FuncId,
        slot: Slot,
        operator: &'a dyn Operator,
    ) -> Option<Deferral<'a>> {
        let deferral = Deferral { id, slot, operator };
        let (vars, recurs, mut pays) =
            (deferral.vars(function), deferral.recursive_nodes(function), false);
        for at in function.order() {
            let node = function.node(at);
            let applies = deferral.application(node, &vars).is_some();
            let passes = |&position: &usize| {
                applies || is_copy(node) || deferral.passes(node) == Some(position)
            };
            (!recurs[at.index()] || uses(node, &vars).iter().all(passes)).then_some(())?;
            pays |= applies && recurs[at.index()] && operator.pays(node);
            // A late failure is the same only if any failure is the whole call's.
            if operator.fails_late() {
                let (next, mut assigned) =
                    (node.successors(), node.assigned().iter().filter(|var| vars.contains(var)));
                let is_last_choice = || matches!(function.node(next[1]), Node::Fail);
                (!applies && node.called() != Some(id) || is_last_choice()).then_some(())?;
                assigned.all(|&var| is_always_read(function, var, next[0])).then_some(())?;
            }
        }
        if let (Slot::Argument(index), true) = (slot, operator.fails_late()) {
            is_always_read(function, Var(index as u32), function.entry).then_some(())?;
        }
        pays.then_some(deferral)
    }

    /// The variables that may hold a deferred value.
    fn vars(&self, function: &Function) -> BTreeSet<Var> {
        let mut vars = BTreeSet::new();
        if let Slot::Argument(index) = self.slot {
            vars.insert(Var(index as u32));
        }
        loop {
            let before = vars.len();
            for node in function.order().into_iter().map(|id| function.node(id)) {
                if let (Slot::Result(index), true) = (self.slot, node.called() == Some(self.id)) {
                    vars.insert(node.assigned()[index]);
                } else if self.application(node, &vars).is_some()
                    || is_copy(node) && !uses(node, &vars).is_empty()
                {
                    vars.insert(node.assigned()[0]);
                }
            }
            if vars.len() == before {
                return vars;
            }
        }
    }

    /// For each node, whether it comes before a recursive call or follows its success.
    fn recursive_nodes(&self, function: &Function) -> Vec<bool> {
        let (order, mut before) = (function.order(), vec![false; function.nodes.len()]);
        let mut after = before.clone();
        for &id in order.iter().rev() {
            let node = function.node(id);
            before[id.index()] = node.called() == Some(self.id)
                || node.successors().iter().any(|next| before[next.index()]);
        }
        for id in order {
            let node = function.node(id);
            let follows = after[id.index()] || node.called() == Some(self.id);
            let edges = if matches!(node, Node::Call { .. }) { 1 } else { 2 };
            node.successors().iter().take(edges).for_each(|next| after[next.index()] |= follows);
        }
        before.into_iter().zip(after).map(|(before, after)| before || after).collect()
    }

    /// The position of the deferred operand, if the node applies the operator to one.
    fn application(&self, node: &Node, vars: &BTreeSet<Var>) -> Option<usize> {
        let [position] = uses(node, vars)[..] else { return None };
        self.operator.applies(node, position).then_some(position)
    }

    /// The position at which the node hands the slot on.
    fn passes(&self, node: &Node) -> Option<usize> {
        match self.slot {
            Slot::Argument(index) => (node.called() == Some(self.id)).then_some(index),
            Slot::Result(index) => matches!(node, Node::Return(_)).then_some(index),
        }
    }

    pub fn show(&self, function: &Function) -> String {
        match self.slot {
            Slot::Argument(index) => {
                let name = function.vars[index].as_deref().unwrap_or("an argument");
                format!("a fold that accumulates in {name}")
            }
            Slot::Result(_) => "a fold over the result of the next step".into(),
        }
    }

    /// Makes the function call a copy that defers, and gives the copy.
    pub fn rewrite(&self, function: Function, program: &mut Program) -> FuncId {
        let copy = reserve(program);
        let is_argument = matches!(self.slot, Slot::Argument(_));
        let (mut wider, more) = with_inputs(
            &function,
            format!("{} deferred", function.name),
            if is_argument { 2 } else { 0 },
        );
        wider.outputs += 2 - more.len();
        let (vars, order, entry) = (self.vars(&wider), wider.order(), wider.entry);
        let mut site = Site { writer: Builder::over(wider), program };
        site.writer.goto(entry);
        let triple = |&var: &Var| match self.slot {
            Slot::Argument(index) if index == var.index() => (var, [&[var], &more[..]].concat()),
            _ => (var, [vec![var], site.writer.vars(2)].concat()),
        };
        let triples: FxHashMap<Var, Vec<Var>> = vars.iter().map(triple).collect();
        for id in order {
            site.writer.at = id;
            self.rewrite_node(&mut site, copy, &vars, &triples);
        }
        site.program.functions[copy.index()] = site.writer.finish();

        site.writer = Builder::replacing(&function);
        let args = site.writer.inputs();
        match self.slot {
            Slot::Argument(_) => site.writer.tail_call(copy, [&args, &plain(NIL)[1..]].concat()),
            Slot::Result(index) => {
                let (mut results, _) = site.writer.call(copy, args, function.outputs + 2);
                let rest = results.split_off(function.outputs);
                results[index] = site.settle(
                    self.operator,
                    &[results[index].clone(), rest[0].clone(), rest[1].clone()],
                );
                site.writer.put(Node::Return(results));
            }
        }
        site.program.functions[self.id.index()] = site.writer.finish();
        copy
    }

    fn rewrite_node(
        &self,
        site: &mut Site,
        copy: FuncId,
        vars: &BTreeSet<Var>,
        triples: &FxHashMap<Var, Vec<Var>>,
    ) {
        let deferred = |operand: &Operand| match operand {
            Operand::Var(var) if vars.contains(var) => {
                std::array::from_fn(|index| triples[var][index].into())
            }
            _ => plain(operand.clone()),
        };
        let mut node = site.writer.function.node(site.writer.at).clone();
        let (passes, read) = (self.passes(&node), uses(&node, vars));
        if let Some(position) = self.application(&node, vars) {
            let value = deferred(node.operands()[position]);
            self.operator.push(site, &node, position, &value, &triples[&node.assigned()[0]]);
            return site.writer.goto(node.successors()[0]);
        } else if is_copy(&node) && !read.is_empty() {
            site.writer.assign(&triples[&node.assigned()[0]], &deferred(node.operands()[0]));
            return site.writer.goto(node.successors()[0]);
        }
        let handed_on = passes.map(|position| deferred(node.operands()[position]));
        for position in read.into_iter().filter(|&position| Some(position) != passes) {
            let value = deferred(node.operands()[position]);
            *node.operands_mut()[position] = site.settle(self.operator, &value);
        }
        let mut unwrapped: Vec<Var> =
            node.assigned().iter().copied().filter(|var| vars.contains(var)).collect();
        if let (Node::Call { args: all, .. } | Node::Return(all), Some(value)) =
            (&mut node, handed_on)
        {
            all.extend_from_slice(&value[1..]);
        }
        if let (true, Node::Call { callee, results, .. }) =
            (node.called() == Some(self.id), &mut node)
        {
            *callee = copy.into();
            if let Slot::Result(index) = self.slot {
                unwrapped.retain(|&var| var != results[index]);
                results.extend_from_slice(&triples[&results[index]][1..]);
            }
        }
        if unwrapped.is_empty() {
            return site.writer.put(node);
        }
        let next = node.successors()[0];
        site.writer.repeat(node);
        unwrapped.iter().for_each(|var| site.writer.assign(&triples[var][1..], &plain(NIL)[1..]));
        site.writer.goto(next);
    }
}

//! Defers an operator on an accumulator or a result.
//!
//! ```text
//! product([], A, A).
//! product([X|Xs], A, R) :- B is A * X, product(Xs, B, R).
//! ```
//!
//! In place of A, a copy of the function carries a *deferred* value: a base, the operands that are
//! pending, and a count. `A * X` only pushes X. A use that needs the value itself, as the first
//! clause does, *settles* the operands first.
//!
//! That is right if settling gives what the applications would have given one by one, which each
//! operator sees to. It pays if no step that recurs needs the value, which `Deferral::of` checks.

use rru_ir::arith::{BinaryOp, Comparison};
use rru_ir::builder::{Builder, NIL, reserve, with_inputs};
use rru_ir::program::{FuncId, Function, Node, NodeId, Operand, Program, Rvalue, Var};
use rru_ir::report::{Fold, Form};
use rru_ir::value::Shape;
use std::collections::{BTreeMap, BTreeSet};

/// A new value has this many applications run at once. They pay for the start of deferring.
const AT_ONCE: i64 = 16;

#[derive(Clone)]
pub struct Deferred {
    pub base: Operand,
    /// A list, in a form that is the operator's own. If it is empty, the value is the base.
    pub pending: Operand,
    /// If negative, nothing is pending, and so many applications are to run at once. That takes one
    /// test. Otherwise it is for the operator's own use.
    pub count: Operand,
}

/// The variables that hold a deferred value.
#[derive(Clone, Copy)]
pub struct Holder {
    base: Var,
    pending: Var,
    count: Var,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Slot {
    Argument(usize),
    Result(usize),
}

/// A node that applies an operator to a deferred value.
pub struct Application<'a> {
    pub node: &'a Node,
    /// Which of the node's two operands the value is.
    pub position: usize,
    pub value: Deferred,
    into: Holder,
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

    /// Writes an application whose count is not negative. Each route that succeeds ends with `Site::give`.
    fn push(&self, site: &mut Site, application: &Application);

    /// Writes what gives the value of one that has pending operands.
    fn settle_pending(&self, site: &mut Site, value: &Deferred) -> Operand;

    fn kind(&self) -> Fold;
}

/// Where code is being written.
pub struct Site<'a> {
    pub builder: Builder,
    pub program: &'a mut Program,
}

pub struct Deferral<'a> {
    id: FuncId,
    pub slot: Slot,
    pub operator: &'a dyn Operator,
}

impl Deferred {
    /// A value with no pending operands.
    pub fn settled(base: Operand, count: impl Into<Operand>) -> Deferred {
        Deferred { base, pending: NIL, count: count.into() }
    }

    /// A value on which so many applications run at once.
    pub fn waiting(base: Operand, applications: i64) -> Deferred {
        Deferred::settled(base, -applications)
    }
}

impl Holder {
    fn value(self) -> Deferred {
        Deferred { base: self.base.into(), pending: self.pending.into(), count: self.count.into() }
    }

    fn assign(self, builder: &mut Builder, value: Deferred) {
        let vars = [self.base, self.pending, self.count];
        builder.assign(&vars, &[value.base, value.pending, value.count]);
    }
}

impl Application<'_> {
    /// The operand that is not the deferred value.
    pub fn operand(&self) -> &Operand {
        self.node.operands()[1 - self.position]
    }
}

impl Site<'_> {
    /// Ends a route of an application with its result.
    pub fn give(&mut self, application: &Application, result: Deferred) {
        application.into.assign(&mut self.builder, result);
        self.builder.goto(application.node.successors()[0]);
    }

    /// Writes the application's node as it is, but on the settled value, and gives its result.
    pub fn apply_now(&mut self, operator: &dyn Operator, application: &Application) -> Operand {
        let value = self.settle(operator, &application.value);
        self.apply_to(application, value)
    }

    /// Writes an application, with the case of a negative count first.
    fn apply(&mut self, operator: &dyn Operator, application: &Application) {
        let Deferred { base, count, .. } = &application.value;
        let is_due = self.builder.compare(count, Comparison::Lt, 0);
        let result = self.apply_to(application, base.clone());
        let count = self.builder.binary(BinaryOp::Add, count, &1.into());
        self.give(application, Deferred::settled(result, count));
        self.builder.at = is_due;
        operator.push(self, application);
    }

    /// Writes the application's node on another value, and gives its result.
    pub fn apply_to(&mut self, application: &Application, value: Operand) -> Operand {
        let mut node = application.node.clone();
        *node.operands_mut()[application.position] = value;
        let result = self.builder.vars(1)[0];
        node.assigned_mut()[0] = result;
        self.builder.repeat(node);
        result.into()
    }

    fn settle(&mut self, operator: &dyn Operator, value: &Deferred) -> Operand {
        let settled = self.builder.vars(1);
        let done = self.builder.label();
        let (_, none_pending) = self.builder.unpack(&value.pending, Shape::Cons);
        let whole = operator.settle_pending(self, value);
        self.builder.assign(&settled, &[whole]);
        self.builder.goto(done);
        self.builder.at = none_pending;
        self.builder.assign(&settled, std::slice::from_ref(&value.base));
        self.builder.goto(done);
        self.builder.at = done;
        settled[0].into()
    }
}

/// The positions at which a node reads one of these variables.
fn uses(node: &Node, vars: &BTreeSet<Var>) -> Vec<usize> {
    let operands = node.operands();
    let is_read = |&at: &usize| matches!(operands[at], Operand::Var(var) if vars.contains(var));
    (0..operands.len()).filter(is_read).collect()
}

fn is_copy(node: &Node) -> bool {
    matches!(node, Node::Let { value: Rvalue::Copy(_), .. })
}

/// Whether every route from a node to a return reads the variable.
fn is_always_read(function: &Function, var: Var, from: NodeId) -> bool {
    let vars = BTreeSet::from([var]);
    let mut reached_unread = BTreeSet::from([from]);
    for id in function.order() {
        let node = function.node(id);
        if reached_unread.contains(&id) && uses(node, &vars).is_empty() {
            if matches!(node, Node::Return(_)) {
                return false;
            }
            reached_unread.extend(node.successors());
        }
    }
    true
}

impl<'a> Deferral<'a> {
    /// If some step applies the operator to the slot's value, and none needs that value itself.
    pub fn of(
        function: &Function,
        id: FuncId,
        slot: Slot,
        operator: &'a dyn Operator,
    ) -> Option<Deferral<'a>> {
        let may_pay = |node: &Node| {
            (operator.applies(node, 0) || operator.applies(node, 1)) && operator.pays(node)
        };
        if !function.nodes.iter().any(may_pay) {
            return None;
        }
        let deferral = Deferral { id, slot, operator };
        let vars = deferral.vars(function);
        let mut pays = false;
        for node in deferral.recursive_nodes(function) {
            if deferral.application(node, &vars).is_some() {
                pays |= operator.pays(node);
            } else if !is_copy(node)
                && uses(node, &vars).into_iter().any(|at| deferral.passes(node) != Some(at))
            {
                return None;
            }
        }
        let is_right = || !operator.fails_late() || deferral.may_fail_late(function, &vars);
        (pays && is_right()).then_some(deferral)
    }

    /// A late failure is the same as an early one if it surely comes, and is the whole call's. So no
    /// deferred value may go unread, and no application or recursive call may have an alternative.
    fn may_fail_late(&self, function: &Function, vars: &BTreeSet<Var>) -> bool {
        if let Slot::Argument(index) = self.slot
            && !is_always_read(function, Var(index as u32), function.entry)
        {
            return false;
        }
        function.order().into_iter().map(|id| function.node(id)).all(|node| {
            let edges = node.successors();
            let may_fail = self.application(node, vars).is_some() || node.called() == Some(self.id);
            if may_fail && !matches!(function.node(edges[1]), Node::Fail) {
                return false;
            }
            let mut deferred = node.assigned().iter().filter(|var| vars.contains(var));
            deferred.all(|&var| is_always_read(function, var, edges[0]))
        })
    }

    /// The variables that may hold a deferred value.
    fn vars(&self, function: &Function) -> BTreeSet<Var> {
        let mut vars = BTreeSet::new();
        if let Slot::Argument(index) = self.slot {
            vars.insert(Var(index as u32));
        }
        let order = function.order();
        // A variable that several routes assign may be found only at the last of them.
        loop {
            let known = vars.len();
            for node in order.iter().map(|&id| function.node(id)) {
                if let Slot::Result(index) = self.slot
                    && node.called() == Some(self.id)
                {
                    vars.insert(node.assigned()[index]);
                } else if self.application(node, &vars).is_some()
                    || is_copy(node) && !uses(node, &vars).is_empty()
                {
                    vars.insert(node.assigned()[0]);
                }
            }
            if vars.len() == known {
                return vars;
            }
        }
    }

    /// The nodes that come before a recursive call, or follow its success.
    fn recursive_nodes<'f>(&self, function: &'f Function) -> Vec<&'f Node> {
        let order = function.order();
        let mut before = vec![false; function.nodes.len()];
        for &id in order.iter().rev() {
            let node = function.node(id);
            before[id.index()] = node.called() == Some(self.id)
                || node.successors().iter().any(|next| before[next.index()]);
        }
        let mut after = vec![false; function.nodes.len()];
        for &id in &order {
            let node = function.node(id);
            let follows = after[id.index()] || node.called() == Some(self.id);
            let mut edges = node.successors();
            if matches!(node, Node::Call { .. }) {
                edges.truncate(1);
            }
            edges.iter().for_each(|next| after[next.index()] |= follows);
        }
        let recurs = |id: &NodeId| before[id.index()] || after[id.index()];
        order.into_iter().filter(recurs).map(|id| function.node(id)).collect()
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

    pub fn form(&self, function: &Function) -> Form {
        match self.slot {
            Slot::Argument(index) => Form::Accumulator(function.vars[index].clone()),
            Slot::Result(_) => Form::FoldOverResult,
        }
    }

    /// Makes the function call a copy that defers, and gives the copy. That has the pending operands
    /// and the count as its last inputs or its last outputs.
    pub fn rewrite(&self, function: Function, program: &mut Program) -> FuncId {
        let copy = reserve(program);
        let name = format!("{} deferred", function.name);
        let (wider, more) = match self.slot {
            Slot::Argument(_) => with_inputs(&function, name, 2),
            Slot::Result(_) => {
                (Function { name, outputs: function.outputs + 2, ..function.clone() }, Vec::new())
            }
        };
        let vars = self.vars(&wider);
        let order = wider.order();
        let entry = wider.entry;
        let mut site = Site { builder: Builder::over(wider), program };
        site.builder.goto(entry);
        let mut holders = BTreeMap::new();
        for &base in &vars {
            let is_input = self.slot == Slot::Argument(base.index());
            let rest = if is_input { more.clone() } else { site.builder.vars(2) };
            holders.insert(base, Holder { base, pending: rest[0], count: rest[1] });
        }
        for id in order {
            site.builder.at = id;
            self.rewrite_node(&mut site, copy, &vars, &holders);
        }
        site.program.functions[copy.index()] = site.builder.finish();

        site.builder = Builder::replacing(&function);
        let args = site.builder.inputs();
        match self.slot {
            Slot::Argument(_) => {
                site.builder.tail_call(copy, [args, vec![NIL, (-AT_ONCE).into()]].concat())
            }
            Slot::Result(index) => {
                let (mut results, _) = site.builder.call(copy, args, function.outputs + 2);
                let count = results.remove(function.outputs + 1);
                let pending = results.remove(function.outputs);
                let value = Deferred { base: results[index].clone(), pending, count };
                results[index] = site.settle(self.operator, &value);
                site.builder.put(Node::Return(results));
            }
        }
        site.program.functions[self.id.index()] = site.builder.finish();
        copy
    }

    /// Rewrites the node at which the builder stands.
    fn rewrite_node(
        &self,
        site: &mut Site,
        copy: FuncId,
        vars: &BTreeSet<Var>,
        holders: &BTreeMap<Var, Holder>,
    ) {
        let deferred = |operand: &Operand| match operand {
            Operand::Var(var) if vars.contains(var) => holders[var].value(),
            _ => Deferred::waiting(operand.clone(), AT_ONCE),
        };
        let mut node = site.builder.function.node(site.builder.at).clone();
        if let Some(position) = self.application(&node, vars) {
            let value = deferred(node.operands()[position]);
            let into = holders[&node.assigned()[0]];
            return site.apply(self.operator, &Application { node: &node, position, value, into });
        }
        let read = uses(&node, vars);
        if is_copy(&node) && !read.is_empty() {
            holders[&node.assigned()[0]].assign(&mut site.builder, deferred(node.operands()[0]));
            return site.builder.goto(node.successors()[0]);
        }

        let passes = self.passes(&node);
        let handed_on = passes.map(|position| deferred(node.operands()[position]));
        for position in read.into_iter().filter(|&position| Some(position) != passes) {
            let value = deferred(node.operands()[position]);
            *node.operands_mut()[position] = site.settle(self.operator, &value);
        }
        if let Some(value) = handed_on
            && let Node::Call { args: all, .. } | Node::Return(all) = &mut node
        {
            all.extend([value.pending, value.count]);
        }

        // A variable that is deferred on other routes gets a plain value here.
        let mut plain: Vec<Holder> =
            node.assigned().iter().filter_map(|var| holders.get(var).copied()).collect();
        if node.called() == Some(self.id)
            && let Node::Call { callee, results, .. } = &mut node
        {
            *callee = copy.into();
            if let Slot::Result(index) = self.slot {
                let holder = holders[&results[index]];
                plain.retain(|other| other.base != holder.base);
                results.extend([holder.pending, holder.count]);
            }
        }
        if plain.is_empty() {
            return site.builder.put(node);
        }
        let next = node.successors()[0];
        site.builder.repeat(node);
        for holder in plain {
            site.builder.assign(&[holder.pending, holder.count], &[NIL, (-AT_ONCE).into()]);
        }
        site.builder.goto(next);
    }
}

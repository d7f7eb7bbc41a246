//! Turns rules into nodes, by running them on trees.
//!
//! Drafting a rule drafts the predicates that it calls, so the `Builder` of one function and the
//! `Compiler` of all of them call each other.
//!
//! A step that takes `&mut Route` and gives `None` has ended the route, in a failure or an error.

mod arithmetic;
mod calls;
mod compiler;
mod constraints;
mod control;
mod generators;
mod join;
mod later;
mod postponed;
mod restate;
mod rules;
mod schedule;
mod tables;
mod terms;

pub(super) use compiler::Compiler;
pub(super) use rules::Scope;

use super::draft::{Choice, Draft, FAIL, Flaw, Mark};
use super::mode::Mode;
use super::tree::{Bindings, Hole, Kind, Tree};
use later::Later;
use rru_ir::error::Error;
use rru_ir::program::{Callee, Function, Node, NodeId, Operand, Rvalue, Test, Var};
use rru_ir::source::Span;
use rru_ir::value::{Atom, Shape};
use rustc_hash::{FxHashMap, FxHashSet};

/// Steps of checking for one function, beside those for each byte of its rules. Branches that
/// cannot be joined double the work.
const MAX_WORK: usize = 4_000_000;
const WORK_PER_RULE_BYTE: usize = 12;
/// A node with its variables, in the draft, in the analyses and in the finished function.
const NODE_BYTES: usize = 4 * size_of::<Node>();
/// The stack of one goal inside another.
const LEVEL_BYTES: usize = 2 << 10;
/// The calls that each failure in a long conjunction lists.
const MAX_LISTED_CHOICES: usize = 128;
const MAX_NEARBY_NAMES: usize = 24;

pub(super) struct Builder<'c, 'd> {
    compiler: &'c mut Compiler<'d>,
    mode: &'c Mode,
    draft: Draft,
    holes: Vec<Variable>,
    /// The labels that some failure may reach.
    targets: FxHashSet<NodeId>,
    /// The variables that some node has read so far.
    read: FxHashSet<Var>,
    /// The variables that hold a number.
    numbers: FxHashSet<Var>,
    /// The node that assigns each variable that a `Let` or a `Call` made.
    definitions: FxHashMap<Var, NodeId>,
    /// The nodes at which routes part. What was assigned before one is not a single route's own.
    forks: FxHashSet<NodeId>,
    /// The terms that were taken apart, so that the same parts need not be put together again.
    unpacked: FxHashMap<(Shape, Vec<Operand>), Var>,
    /// The goals that SWI-Prolog would have run by now, each with the reason that rru cannot.
    postponed: Vec<(Tree, Error)>,
    /// The head of the current rule.
    place: Option<Span>,
    /// Whether the current rule has called a function so far.
    has_called: bool,
    work: usize,
    max_work: usize,
    /// The part of the work that the compiler has been told of.
    charged: usize,
}

#[derive(Clone, Default)]
struct Variable {
    name: Option<Atom>,
    /// It is written only once in its rule, under a name that does not say so.
    lone: bool,
}

/// One way through a rule, up to a node that is yet to be written.
#[derive(Clone)]
struct Route {
    at: NodeId,
    bindings: Bindings,
    back: Back,
}

/// What a failure does: it retries these calls, and then goes to the label.
#[derive(Clone)]
struct Back {
    label: NodeId,
    choices: Vec<(Choice, Vec<Var>)>,
    last_cut: Option<NodeId>,
}

impl Back {
    fn to(label: NodeId) -> Back {
        Back { label, choices: Vec::new(), last_cut: None }
    }
}

/// What surrounds a goal.
#[derive(Clone, Copy)]
struct Context<'a> {
    /// What failure does after a cut.
    cut: &'a Back,
    later: &'a Later<'a>,
}

/// Adds routes to others. The fewer are moved, so that nested branches take linear time.
fn absorb(routes: &mut Vec<Route>, mut more: Vec<Route>) {
    const FEW: usize = 64;
    if more.len() > routes.len().max(FEW) {
        std::mem::swap(routes, &mut more);
    }
    routes.append(&mut more);
}

impl<'c, 'd> Builder<'c, 'd> {
    pub fn new(compiler: &'c mut Compiler<'d>, function: Function, mode: &'c Mode) -> Self {
        Builder {
            compiler,
            mode,
            draft: Draft::new(function),
            holes: Vec::new(),
            targets: FxHashSet::default(),
            read: FxHashSet::default(),
            numbers: FxHashSet::default(),
            definitions: FxHashMap::default(),
            forks: FxHashSet::default(),
            unpacked: FxHashMap::default(),
            postponed: Vec::new(),
            place: None,
            has_called: false,
            work: 0,
            max_work: MAX_WORK,
            charged: 0,
        }
    }

    /// Gives up on the function once it has taken too much work.
    fn spend(&mut self, work: usize) -> Option<()> {
        self.work += work;
        let uncharged = self.work - std::mem::replace(&mut self.charged, self.work);
        if self.compiler.afford(uncharged) && self.work <= self.max_work {
            return Some(());
        }
        let error = Error::program("this rule is too large, or has too many alternatives")
            .at(&self.place)
            .with_help("move a part of it into a predicate of its own");
        self.draft.mistake.get_or_insert(error);
        None
    }

    fn new_hole(&mut self, like: &Tree) -> Tree {
        self.holes.push(Variable::default());
        like.with(Kind::Hole(Hole(self.holes.len() as u32 - 1)))
    }

    fn label(&mut self) -> NodeId {
        self.compiler.hold(NODE_BYTES);
        self.draft.function.add_node(Node::Fail)
    }

    fn place_node(&mut self, at: NodeId, node: Node) {
        self.work += 8;
        self.draft.function.nodes[at.index()] = node;
    }

    fn jump(&mut self, from: NodeId, next: NodeId) {
        self.place_node(from, Node::Tick { counted: false, next });
    }

    /// Writes a node, given where the route goes on.
    fn emit(&mut self, route: &mut Route, node: impl FnOnce(NodeId) -> Node) {
        let next = self.label();
        self.place_node(std::mem::replace(&mut route.at, next), node(next));
    }

    fn note_reads<'o>(&mut self, operands: impl IntoIterator<Item = &'o Operand>) {
        for operand in operands {
            if let Operand::Var(var) = operand {
                self.read.insert(*var);
            }
        }
    }

    /// Where a failure goes.
    fn failure(&mut self, back: &Back) -> NodeId {
        self.targets.insert(back.label);
        self.work += back.choices.len() / 4;
        let weigh = |(choice, results): &(Choice, Vec<Var>)| Choice {
            matters: results.iter().any(|var| self.read.contains(var)),
            ..*choice
        };
        let choices: Vec<Choice> = back.choices.iter().map(weigh).collect();
        if choices.is_empty() {
            return back.label;
        }
        self.compiler.hold(size_of_val(&choices[..]));
        let retry = self.label();
        self.jump(retry, back.label);
        self.draft.marks.insert(retry, Mark::Retry(choices));
        retry
    }

    /// Moves a long list of calls into one jump that later failures share. It cannot know which
    /// results those will have read, so they all matter.
    fn share_choices(&mut self, back: &mut Back) {
        if back.choices.len() > MAX_LISTED_CHOICES {
            self.read.extend(back.choices.iter().flat_map(|(_, results)| results));
            back.label = self.failure(back);
            back.choices.clear();
        }
    }

    fn fail<T>(&mut self, route: &Route) -> Option<T> {
        let target = self.failure(&route.back);
        self.jump(route.at, target);
        None
    }

    fn require(&mut self, route: &Route, holds: bool) -> Option<()> {
        if holds { Some(()) } else { self.fail(route) }
    }

    fn raise<T>(&mut self, route: &Route, error: Error) -> Option<T> {
        self.place_node(route.at, Node::Raise(error));
        None
    }

    fn note_flaw(&mut self, flaw: Flaw) {
        self.draft.flaw = self.draft.flaw.max(Some(flaw));
    }

    /// Whether the caller could have bound this variable.
    fn is_callers(&self, route: &Route, hole: Hole) -> bool {
        route.bindings.unbound(&self.mode.args).any(|own| own == hole)
    }

    fn variable_name(&self, hole: Hole) -> &str {
        self.holes[hole.index()].name.as_deref().unwrap_or("_")
    }

    /// Ends a route that needs the value of a tree with an unbound variable in it.
    fn unbound<T>(&mut self, route: &Route, tree: &Tree) -> Option<T> {
        let hole = route.bindings.unbound([tree]).next()?;
        let name = self.variable_name(hole);
        let error = Error::program(format!("the variable {name} is unbound here")).at(&tree.span);
        if self.is_callers(route, hole) {
            self.note_flaw(Flaw::Reads);
            let help = "the call leaves it unbound, but this goal needs its value";
            return self.raise(route, error.with_help(help));
        }
        if !self.holes[hole.index()].lone {
            return self.raise(route, error.with_help("no goal before this one gives it a value"));
        }
        // Only the variables that were first written near this one are compared with it.
        let nearby = self.holes.iter().skip(hole.index().saturating_sub(MAX_NEARBY_NAMES));
        let names = nearby.take(2 * MAX_NEARBY_NAMES).filter_map(|other| other.name.as_deref());
        let nearest = (names.filter(|other| *other != name && name.len() + other.len() < 200))
            .map(|other| (strsim::osa_distance(name, other), other))
            .filter(|&(distance, _)| distance <= name.len() / 3)
            .min();
        let error = error.with_help(match nearest {
            Some((_, other)) => format!("it is written only once: did you mean {other}?"),
            None => "it is written only once in its rule".into(),
        });
        // The call before it could run for long, or out of memory, and hide the slip.
        if self.has_called {
            self.draft.mistake.get_or_insert_with(|| error.clone());
        }
        self.raise(route, error)
    }

    fn assign(&mut self, route: &mut Route, value: Rvalue, span: &Span) -> Var {
        let var = self.draft.function.add_var(None);
        match &value {
            Rvalue::Copy(a) | Rvalue::Unary(_, a) => self.note_reads([a]),
            Rvalue::Binary(_, a, b) => self.note_reads([a, b]),
            Rvalue::Build(_, fields) => self.note_reads(fields),
        }
        if matches!(value, Rvalue::Unary(..) | Rvalue::Binary(..)) {
            self.numbers.insert(var);
        }
        self.definitions.insert(var, route.at);
        self.emit(route, |next| Node::Let { var, value, span: Some(span.clone()), next });
        var
    }

    /// Goes on where the test holds, and fails where it does not.
    fn test(&mut self, route: &mut Route, test: Test, span: &Span) {
        match &test {
            Test::Arithmetic(_, a, b) | Test::Order(_, a, b) => self.note_reads([a, b]),
            Test::Is(_, a) => self.note_reads([a]),
        }
        let no = self.failure(&route.back);
        self.emit(route, |yes| Node::Branch { test, span: Some(span.clone()), yes, no });
    }

    fn call(
        &mut self,
        route: &mut Route,
        callee: Callee,
        args: Vec<Operand>,
        outputs: usize,
        span: &Span,
    ) -> Vec<Var> {
        self.note_reads(&args);
        self.has_called |= matches!(callee, Callee::Function(_));
        let fail = self.failure(&route.back);
        let vars: Vec<Var> = (0..outputs).map(|_| self.draft.function.add_var(None)).collect();
        self.definitions.extend(vars.iter().map(|&var| (var, route.at)));
        if let Callee::Function(callee) = callee
            && !self.draft.marks.contains_key(&route.at)
        {
            route
                .back
                .choices
                .push((Choice { site: route.at, callee, matters: true }, vars.clone()));
        }
        let (results, span) = (vars.clone(), Some(span.clone()));
        self.emit(route, |ok| Node::Call { callee, args, results, span, ok, fail });
        vars
    }
}

//! A function before it is known which calls can have a second answer.

use super::tree::Hole;
use rru_ir::error::Error;
use rru_ir::program::{FuncId, Function, NodeId};
use rru_ir::source::Span;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

/// Every new function starts with this node.
pub(super) const FAIL: NodeId = NodeId(0);

/// In a draft, a `Tick` is a plain jump. With its marks, a draft has all of Prolog's answers.
pub(super) struct Draft {
    pub function: Function,
    pub marks: FxHashMap<NodeId, Mark>,
    pub flaw: Option<Flaw>,
    /// The holes of the mode that some goal looks at while they are unbound.
    pub inspected: FxHashSet<Hole>,
    /// Whether some rule binds a hole of the mode and then gives up its other choices.
    pub commits: bool,
    /// A mistake that is reported before anything runs.
    pub mistake: Option<Error>,
    /// The goals in the order that they run, each with its arity.
    pub schedule: Vec<(Span, usize)>,
    /// The arguments that are evaluated before their call.
    pub evaluated: Vec<Span>,
}

pub(super) enum Mark {
    /// On a jump that a failure takes: Prolog would first ask these calls for another answer.
    Retry(Vec<Choice>),
    /// On a `Return`: where Prolog would look for the next answer.
    Answer { redo: NodeId },
    /// On a call of a function: it looks at every answer, and leaves no choice behind.
    Gather(Gather),
}

#[derive(Clone, Debug)]
pub(super) enum Gather {
    /// The callee has one output, and the result is the list of its values.
    All,
    /// The callee's answers must all be the same, or else this is raised.
    Same(Error),
    /// The callee must have no second answer, or else this is raised.
    Sole(Error),
}

/// A call that has returned.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub site: NodeId,
    pub callee: FuncId,
    /// Whether its results have been read. If not, another answer would fail in the same way.
    pub matters: bool,
}

/// Why a mode does not suit a predicate, so that a call had better wait. The worse is greater.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Flaw {
    /// Some rule never mentions an output.
    Ignores,
    /// Some rule leaves an unbound variable inside an output.
    Leaves,
    /// A test in the library, where SWI-Prolog would succeed once and constrain the output.
    Delays,
    /// A call would be as in `Reads`, but may answer before it gets that far.
    Tries,
    /// Some rule needs the value of an output.
    Reads,
}

impl Draft {
    pub fn new(function: Function) -> Draft {
        let (marks, inspected, commits, schedule, evaluated) = Default::default();
        Draft {
            function,
            marks,
            flaw: None,
            inspected,
            commits,
            mistake: None,
            schedule,
            evaluated,
        }
    }

    /// The calls that a node asks for another answer.
    pub fn retried(&self, id: NodeId) -> &[Choice] {
        match self.marks.get(&id) {
            Some(Mark::Retry(choices)) => choices,
            _ => &[],
        }
    }

    /// Where the search for another answer starts, if the node is a `Return`.
    pub fn redo(&self, id: NodeId) -> Option<NodeId> {
        match self.marks.get(&id) {
            Some(Mark::Answer { redo }) => Some(*redo),
            _ => None,
        }
    }

    pub fn successors(&self, id: NodeId) -> SmallVec<[NodeId; 2]> {
        self.redo(id).map_or_else(|| self.function.node(id).successors(), |redo| smallvec![redo])
    }

    pub fn can_answer(&self) -> bool {
        self.marks.values().any(|mark| matches!(mark, Mark::Answer { .. }))
    }
}

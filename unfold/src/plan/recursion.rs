//! One recursion, and the ordered list of the rewrites that are tried on it.

use super::ascent::calls_twice;
use super::effects::Effect;
use super::record::{Record, Shared};
use super::rules::{Fan, Rules};
use super::{deferred, descents, folds, period, window};
use crate::sym::Obstacle;
use rru_ir::graph::Cycles;
use rru_ir::program::{FuncId, Node, Program};

/// One way to make a recursion faster.
struct Rewrite {
    /// Whether it is worth trying.
    suits: fn(&Outline) -> bool,
    /// Replaces the recursion's functions in the program, and describes the result in the record. On
    /// an obstacle it leaves the program as it is.
    apply: fn(&mut Recursion, &mut Program, &mut Record) -> Result<(), Obstacle>,
    /// Whether it is the natural rewrite for what it suits, so that its obstacle is the one to tell.
    is_natural: bool,
}

/// The first that suits a recursion and meets no obstacle is used.
const REWRITES: &[Rewrite] = &[
    // A step that a ladder would leave to the real code may be the one that a fold speeds up.
    Rewrite {
        suits: |outline| outline.is_opaque && !outline.is_library,
        apply: folds::rewrite_calls,
        is_natural: false,
    },
    Rewrite {
        suits: |outline| !matches!(outline.fan, Fan::One),
        apply: window::rewrite,
        is_natural: true,
    },
    Rewrite {
        suits: |outline| {
            !matches!(outline.fan, Fan::One) || outline.is_opaque && outline.calls_twice
        },
        apply: window::rewrite_indexed,
        is_natural: false,
    },
    // A descent would cover only those turns of the inner loop that make no call.
    Rewrite {
        suits: |outline| outline.calls_from_a_loop && !outline.is_library,
        apply: deferred::rewrite_by_windows,
        is_natural: false,
    },
    Rewrite {
        suits: |outline| !matches!(outline.fan, Fan::Several),
        apply: deferred::rewrite_partial,
        is_natural: false,
    },
    Rewrite {
        suits: |outline| !matches!(outline.fan, Fan::Several),
        apply: descents::rewrite,
        is_natural: true,
    },
    // One call a step may still have no descent, if it is made of another header or after a failure.
    Rewrite {
        suits: |outline| matches!(outline.fan, Fan::One),
        apply: window::rewrite,
        is_natural: false,
    },
    Rewrite {
        suits: |outline| outline.is_opaque,
        apply: window::rewrite_across,
        is_natural: false,
    },
    Rewrite {
        suits: |outline| outline.calls_twice && !outline.calls_from_a_loop && !outline.is_library,
        apply: deferred::rewrite_by_windows,
        is_natural: false,
    },
    Rewrite {
        suits: |outline| outline.is_original && !outline.is_library,
        apply: folds::rewrite_all,
        is_natural: false,
    },
    Rewrite {
        suits: |outline| outline.is_opaque && !matches!(outline.fan, Fan::Several),
        apply: deferred::rewrite,
        is_natural: false,
    },
];

/// What decides which rewrites suit a recursion.
struct Outline {
    fan: Fan,
    /// Whether some step does what symbols cannot express.
    is_opaque: bool,
    /// Whether a route of its code makes several calls, which an opaque call may hide from `fan`.
    calls_twice: bool,
    calls_from_a_loop: bool,
    is_library: bool,
    /// Whether it is a predicate of the source, rather than what another rewrite made of one.
    is_original: bool,
}

pub struct Recursion<'a> {
    pub source: &'a Program,
    pub cycles: &'a Cycles,
    /// The function that it is entered by.
    pub first: FuncId,
    pub effect: Effect,
    pub shared: Shared<'a>,
    /// Recursions that its rewrite has written, which are planned in their turn.
    pub written: Vec<FuncId>,
    /// What stopped its natural rewrite.
    pub obstacle: Option<Obstacle>,
    rules: &'a Result<Rules, Obstacle>,
}

/// Rewrites the recursion of `source` that is entered by `first`. Gives the recursions that this has
/// added to the program, or what stops it.
pub fn unfold(
    source: &Program,
    cycles: &Cycles,
    first: FuncId,
    effect: Effect,
    shared: Shared,
    program: &mut Program,
    record: &mut Record,
) -> Result<Vec<FuncId>, Obstacle> {
    let mut rules = Rules::of(source, cycles, first, false);
    let fan = rules.as_mut().map_or(Fan::One, Rules::fan);
    let written = Vec::new();
    let mut recursion =
        Recursion { source, cycles, first, effect, shared, written, obstacle: None, rules: &rules };
    let outline = Outline {
        fan,
        calls_twice: recursion.calls_twice(first),
        calls_from_a_loop: recursion.calls_from_a_loop(),
        is_opaque: rules.as_ref().is_ok_and(|rules| rules.obstacle.is_some()),
        is_library: record.library,
        is_original: source.function(first).name == record.function,
    };
    for rewrite in REWRITES.iter().filter(|rewrite| (rewrite.suits)(&outline)) {
        match (rewrite.apply)(&mut recursion, program, record) {
            Ok(()) => return Ok(recursion.written),
            Err(obstacle) if rewrite.is_natural => recursion.obstacle = Some(obstacle),
            Err(_) => {}
        }
    }
    period::rewrite(&recursion, program, record);
    Err(recursion.obstacle.expect("every fan has a natural rewrite"))
}

impl<'a> Recursion<'a> {
    /// Its steps on symbols.
    pub fn rules(&self) -> Result<&'a Rules, Obstacle> {
        self.rules.as_ref().map_err(Obstacle::clone)
    }

    /// The functions that call each other.
    pub fn members(&self) -> &'a [FuncId] {
        self.cycles.component(self.first)
    }

    /// Whether some route of a member may make two calls, a header's failure aside.
    pub fn calls_twice(&self, header: FuncId) -> bool {
        let members = self.members();
        members.iter().any(|&id| calls_twice(self.source.function(id), members, header))
    }

    /// Whether a member other than the first is a loop whose turns make calls of the recursion.
    fn calls_from_a_loop(&self) -> bool {
        let members = self.members();
        members.iter().filter(|&&id| id != self.first).any(|&id| {
            let function = self.source.function(id);
            let loops = |node: &Node| node.called() == Some(id) && function.is_tail_call(node);
            function.nodes.iter().any(loops) && calls_twice(function, members, self.first)
        })
    }

    pub fn is_tabled(&self) -> bool {
        let origin = |&id: &FuncId| self.source.function(id).origin.as_ref();
        self.members().iter().filter_map(origin).any(|origin| origin.memoises.is_some())
    }
}

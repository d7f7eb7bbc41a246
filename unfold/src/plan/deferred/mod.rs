//! Planning at run time, for a step that says too little before its arguments are known.
//!
//! ```text
//! feed(N, Table, C0, C) :- N > 0, I is C0 /\ 255, nth0(I, Table, V), C1 is V xor (C0 >> 8),
//!     N1 is N - 1, feed(N1, Table, C1, C).
//! ```
//!
//! `nth0` is a recursion on a list of unknown length, so this step is opaque. But once a call has
//! proved deep, `Table` is at hand. With it as a constant the step is arithmetic on `N` and `C0`, and
//! is planned like any other. The same goes for a list that changes but keeps its length, whose
//! elements become variables, and for arrays.
//!
//! | Module | When | Job |
//! |---|---|---|
//! | `sketch` | Before the call | Sees whether knowing the arguments might help |
//! | `climb` | Before the call | Writes the one climb that serves every plan, and keeps the plans |
//! | `guess` | In a deep call | Finds what is constant, and what keeps its shape |
//! | `specialise` | In a deep call | Runs the step on that, and makes the loop |
//! | `arrays` | In a deep call | Brings the real arrays to where a jump has ended |
//! | `windows` | Both | Does the same with a window, where a step makes several calls |
//!
//! If the list comes up in the result, as in `s(N, L) :- M is N - 1, s(M, K), step(K, L)`, no call has
//! it as an argument. The recursion then gets an ascent, which is a loop that does.
//!
//! `late` is the other reason to plan at run time: there was no time before the call.

mod arrays;
mod climb;
mod guess;
mod late;
mod sketch;
mod specialise;
mod windows;

pub use climb::Specialiser;
pub use guess::is_small;
pub use late::Late;
pub use windows::Windows;

use super::effects::Effect;
use super::normal::Normal;
use super::period::Retry;
use super::record::Record;
use super::recursion::Recursion;
use super::rules::Rules;
use super::wrap::{Copies, Start};
use super::{descents, window};
use crate::ladder::steps_before;
use crate::sym::{Access, Execution, Extent, Obstacle, TRUE};
use rru_ir::builder::reserve;
use rru_ir::graph::Cycles;
use rru_ir::program::{FuncId, Function, Program};
use rru_ir::report::Cause;
use rru_ir::sync::Mutex;
use rustc_hash::FxHashMap;
use sketch::Sketch;
use std::cell::OnceCell;
use std::sync::Arc;

/// By the name of the function, so that the programs of one file share their plans.
pub type Specialisers = Mutex<FxHashMap<String, Arc<Specialiser>>>;

/// The rules as they were before any rewrite, kept for run time.
pub struct Source {
    pub program: Program,
    pub cycles: Cycles,
}

/// A copy of a source that is made only if some recursion needs it.
#[derive(Default)]
pub struct KeptSource(OnceCell<Arc<Source>>);

impl KeptSource {
    pub fn of(&self, program: &Program) -> Arc<Source> {
        let copy = || Arc::new(Source { program: program.clone(), cycles: Cycles::of(program) });
        self.0.get_or_init(copy).clone()
    }
}

/// A function of a kept source, whose step is run once its arguments are known.
pub struct Header {
    source: Arc<Source>,
    id: FuncId,
    access: Access,
}

impl Header {
    /// Only the step of a loop may change the arrays that it is given.
    fn of(recursion: &Recursion, is_loop: bool) -> Header {
        let source = recursion.shared.source.of(recursion.source);
        let access = if is_loop { Access::Write } else { Access::Read };
        Header { source, id: recursion.first, access }
    }

    fn function(&self) -> &Function {
        self.source.program.function(self.id)
    }
}

/// As [`rewrite`], for a recursion that would otherwise get a descent which leaves some steps out:
/// those that are opaque, or those that go through a walk of a list.
pub fn rewrite_partial(
    recursion: &mut Recursion,
    program: &mut Program,
    record: &mut Record,
) -> Result<(), Obstacle> {
    let rules = recursion.rules()?;
    let normal =
        |index: usize| Normal::of(rules, index, recursion.source.function(rules.headers[index]));
    let walks = |index| normal(index).is_err_and(|obstacle| obstacle.cause == Cause::Walks);
    if rules.obstacle.is_none() && !(1..rules.headers.len()).any(walks) {
        return Err(Obstacle::of(Cause::NoStep));
    }
    if rules.headers.len() == 1 {
        normal(0)?;
    }
    rewrite(recursion, program, record)
}

/// Gives the recursion a climb that plans on the arguments, if that might help.
pub fn rewrite(
    recursion: &mut Recursion,
    program: &mut Program,
    record: &mut Record,
) -> Result<(), Obstacle> {
    let Recursion { source, cycles, first, .. } = *recursion;
    // The library's loops only walk arrays.
    if record.library && recursion.effect != Effect::None {
        return Err(Obstacle::of(Cause::Walks));
    }
    let sketch = Sketch::of(source, cycles, first).ok_or(Obstacle::of(Cause::OpaqueCall))?;
    if sketch.descends_freely && ascend(recursion, program, record).is_ok() {
        return Ok(());
    }
    // The call at the bottom of a jump might change what the steps above it have read. A window
    // makes no such call.
    let is_loop = source.only_tail_calls(recursion.members());
    if !is_loop && recursion.effect == Effect::Changes {
        return rewrite_by_windows(recursion, program, record);
    }
    let shared = &recursion.shared;
    let header = Header::of(recursion, is_loop);
    let new = || Arc::new(Specialiser::new(header, sketch, shared.maker()));
    let name = source.function(first).name.clone();
    let specialiser = shared.specialisers.lock().entry(name).or_insert_with(new).clone();

    let members = recursion.members();
    let replay = (!is_loop).then(|| specialiser.write_replay(source, program, members, first));
    let copies = Copies::reserve(source, program, members);
    let climb = reserve(program);
    let retry = Retry::new(recursion, first, program, record);
    program.functions[climb.index()] = specialiser.write_climb(&copies, first, replay, &retry);
    // No hint: the first steps run as they are, so a call that soon fails is never planned.
    let start =
        Start { header: first, climb, hint: None, backoff: Some(specialiser.backoff.clone()) };
    copies.write(program, &[start], steps_before(0));
    record.specialiser = Some(specialiser);
    Ok(())
}

/// Makes the recursion ask for a window on its arguments, if its calls may lie on a line.
pub fn rewrite_by_windows(
    recursion: &mut Recursion,
    program: &mut Program,
    record: &mut Record,
) -> Result<(), Obstacle> {
    let windows = Arc::new(Windows::of(recursion).ok_or(Obstacle::of(Cause::OffTheLine))?);
    window::ask_on_entry(recursion, windows.clone(), program);
    record.windows = Some(windows);
    Ok(())
}

/// The way up of an ascent is the rule's own code, so its way down may ignore the results.
fn ascend(
    recursion: &mut Recursion,
    program: &mut Program,
    record: &mut Record,
) -> Result<(), Obstacle> {
    let headers = [recursion.first];
    let execution =
        Execution::new(recursion.source, recursion.cycles, &headers, &[], Extent::BRIEF);
    let mut rules = Rules::run(execution, &[])?;
    let body = &mut rules.bodies[0];
    body.outcome.outputs = body.calls.first().ok_or(Obstacle::of(Cause::NoStep))?.results.clone();
    body.outcome.returns = TRUE;
    descents::rewrite_by_ascent(recursion, &rules, program, record)
}

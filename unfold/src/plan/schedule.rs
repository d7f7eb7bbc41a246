//! Takes a program's recursions through their rewrites, in the time that there is.
//!
//! Each recursion of the source comes first, and then those that the rewrites have written, such as
//! the loop of an ascent. Once the time is up, the rest are put off: see `deferred::Late`.

use super::deferred::{KeptSource, Late};
use super::effects::Effects;
use super::record::{Record, Shared};
use super::{Planner, recursion, share, tails};
use crate::budget;
use rru_ir::graph::Cycles;
use rru_ir::program::{FuncId, Program};
use rru_ir::report::{Cause, Obstacle};
use rru_ir::verify::verify;
use rustc_hash::FxHashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Weak};
use std::time::Duration;

/// The time for planning a program before it runs, and more for each of its nodes. What is then left
/// is planned late, if a call takes it deep.
const PLANNING_TIME: Duration = Duration::from_millis(2);
const PLANNING_TIME_PER_NODE: Duration = Duration::from_micros(2);
/// So many times as much where nothing can be planned late. What is then left stays as it is.
const LAST_CHANCE: u32 = 25;

/// What has come of planning a recursion.
#[derive(Clone, Copy, PartialEq)]
pub enum Verdict {
    Rewritten,
    Unchanged,
    /// The time ran out first.
    PutOff,
}

/// The program that rewrites start from, with what is known of it.
struct Subject<'a> {
    source: &'a Program,
    cycles: &'a Cycles,
    effects: Effects,
    kept: KeptSource,
}

impl<'a> Subject<'a> {
    fn new(source: &'a Program, cycles: &'a Cycles) -> Subject<'a> {
        let effects = Effects::of(source, cycles);
        Subject { source, cycles, effects, kept: KeptSource::default() }
    }
}

impl Planner {
    /// Plans a program that is about to run.
    pub(super) fn plan_in_time(self: &Arc<Self>, mut source: Program) -> Program {
        let cycles = Cycles::of(&source);
        tails::restore(&mut source, &cycles);
        share::equal_calls(&mut source, &cycles);
        let firsts = entries(&source, &cycles);
        let nodes: usize = source.functions.iter().map(|function| function.nodes.len()).sum();
        let mut time = PLANNING_TIME + PLANNING_TIME_PER_NODE * nodes as u32;
        if self.registry.options.has_arrays {
            time *= LAST_CHANCE;
        }
        let rewrite = || self.rewrite_and_keep(source, &cycles, &firsts);
        let is_eager = self.registry.options.eager;
        let (program, _) = if is_eager { rewrite() } else { budget::for_at_most(time, rewrite) };
        program
    }

    /// Plans a source that was kept, first for the recursion that is its entry.
    pub(super) fn plan_entry(self: &Arc<Self>, source: Program) -> (Program, Verdict) {
        let cycles = Cycles::of(&source);
        let entry = source.entry;
        let mut reached = FxHashSet::from_iter([entry]);
        // Callers come before their callees.
        for members in cycles.components.iter().rev() {
            if members.iter().any(|member| reached.contains(member)) {
                reached.extend(members.iter().flat_map(|&id| source.function(id).callees()));
            }
        }
        let mut firsts = entries(&source, &cycles);
        firsts.retain(|&id| reached.contains(&id) && !cycles.together(id, entry));
        firsts.insert(0, entry);
        let (program, verdicts) = self.rewrite_and_keep(source, &cycles, &firsts);
        (program, verdicts[0])
    }

    /// Rewrites these recursions, and keeps their records.
    fn rewrite_and_keep(
        self: &Arc<Self>,
        source: Program,
        cycles: &Cycles,
        firsts: &[FuncId],
    ) -> (Program, Vec<Verdict>) {
        let (program, records) = match contained(|| self.rewrite(&source, cycles, firsts)) {
            Ok(planned) => planned,
            Err(fault) if cfg!(debug_assertions) => panic!("the planner failed: {fault}"),
            Err(_) => {
                let records = records_of_a_fault(&source, firsts);
                (source, records)
            }
        };
        let verdict = |record: &Option<Record>| match record {
            Some(Record { obstacle: None, .. }) => Verdict::Rewritten,
            Some(_) => Verdict::Unchanged,
            None => Verdict::PutOff,
        };
        let verdicts = records.iter().map(verdict).collect();
        let mut records: Vec<Record> = records.into_iter().flatten().collect();
        let mut known = self.records.lock();
        let names: FxHashSet<&str> = known.iter().map(|record| &record.function[..]).collect();
        records.retain(|record| !names.contains(&record.function[..]));
        known.extend(records.into_iter().map(Arc::new));
        (program, verdicts)
    }

    /// Rewrites each recursion, and then those that the rewrites have written. One for which the time
    /// runs out is put off, and has no record.
    fn rewrite(
        self: &Arc<Self>,
        source: &Program,
        cycles: &Cycles,
        firsts: &[FuncId],
    ) -> (Program, Vec<Option<Record>>) {
        let mut program = source.clone();
        let mut records: Vec<_> =
            firsts.iter().map(|&id| Record::new(source.function(id))).collect();
        let subject = Subject::new(source, cycles);
        // The first is finished before the others start, since a call may be waiting for it.
        let others = firsts.len().min(1);
        for batch in [0..others, others..firsts.len()] {
            let mut written = Vec::new();
            for index in batch {
                let ids = self.unfold(&subject, firsts[index], &mut program, &mut records[index]);
                written.extend(ids.into_iter().map(|id| (index, id)));
            }
            if written.is_empty() {
                continue;
            }
            // What they call is analysed as it was written, and not with its climbs.
            let mut source = source.clone();
            source.functions.extend_from_slice(&program.functions[source.functions.len()..]);
            let cycles = Cycles::of(&source);
            let subject = Subject::new(&source, &cycles);
            for (index, id) in written {
                self.unfold(&subject, id, &mut program, &mut records[index]);
            }
        }
        let mut late = self.late.lock();
        late.retain(|late| late.strong_count() > 0);
        for (&first, _) in firsts.iter().zip(&records).filter(|(_, record)| record.is_none()) {
            let put_off = Late::write(self, source, &subject.kept, first, &mut program);
            late.extend(put_off.as_ref().map(Arc::downgrade));
        }
        (program, records)
    }

    /// Rewrites one recursion, and gives those that this has written. If the time runs out it drops
    /// the record: a rewrite may then have been chosen on an unfinished analysis.
    fn unfold(
        &self,
        subject: &Subject,
        first: FuncId,
        program: &mut Program,
        slot: &mut Option<Record>,
    ) -> Vec<FuncId> {
        let Some(mut record) = slot.take().filter(|_| !budget::is_overdue()) else {
            return Vec::new();
        };
        let shared = self.shared(&record, &subject.kept);
        let Subject { source, cycles, effects, .. } = subject;
        let effect = effects.of_function(first);
        let outcome =
            recursion::unfold(source, cycles, first, effect, shared, program, &mut record);
        if budget::is_overdue() {
            return Vec::new();
        }
        // A fold has gained already, whatever stops the recursion that it has written.
        record.obstacle = outcome.as_ref().err().filter(|_| record.folds.is_empty()).cloned();
        *slot = Some(record);
        outcome.unwrap_or_default()
    }

    /// Plans what has been put off, so that a report is the same however long planning took.
    pub(super) fn catch_up(&self) {
        let late = std::mem::take(&mut *self.late.lock());
        for late in late.iter().filter_map(Weak::upgrade) {
            late.plan();
        }
    }

    fn shared<'a>(&'a self, record: &Record, source: &'a KeptSource) -> Shared<'a> {
        Shared {
            source,
            specialisers: &self.specialisers,
            loops: &self.loops,
            registry: &self.registry,
            predicate: format!("{}/{}", record.name, record.arity),
            span: Some(record.span.clone()),
        }
    }
}

/// Runs a rewrite of a program. A panic or a malformed result is a fault, which is given in words.
fn contained<T>(
    rewrite: impl FnOnce() -> (Program, T),
) -> std::result::Result<(Program, T), String> {
    let (program, rest) = catch_unwind(AssertUnwindSafe(rewrite)).map_err(|_| "it panicked")?;
    verify(&program)?;
    Ok((program, rest))
}

/// The records of a program that runs as it is, because the planner had a fault.
fn records_of_a_fault(source: &Program, firsts: &[FuncId]) -> Vec<Option<Record>> {
    let obstacle = Some(Obstacle::of(Cause::Internal));
    let record = |&first: &FuncId| {
        Some(Record { obstacle: obstacle.clone(), ..Record::new(source.function(first))? })
    };
    firsts.iter().map(record).collect()
}

/// For each recursion, the function that it is entered by.
fn entries(program: &Program, cycles: &Cycles) -> Vec<FuncId> {
    let outside = |id: FuncId| {
        program.function(id).callees().filter(move |&callee| !cycles.together(id, callee))
    };
    let past_table = |id: FuncId| {
        program.function(id).origin.as_ref().and_then(|origin| origin.memoises).unwrap_or(id)
    };
    let entered: FxHashSet<FuncId> =
        program.ids().flat_map(outside).chain([program.entry]).map(past_table).collect();
    let is_own = |&id: &FuncId| {
        let origin = program.function(id).origin.as_ref();
        cycles.is_recursive(id) && origin.is_some_and(|origin| origin.memoises.is_none())
    };
    let first = |members: &Vec<FuncId>| {
        members
            .iter()
            .copied()
            .filter(is_own)
            .min_by_key(|id| (!entered.contains(id), &program.function(*id).name))
    };
    cycles.components.iter().filter_map(first).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use rru_ir::builder::Builder;

    /// A function of one input that calls itself with so many arguments.
    fn spin(arguments: usize) -> Program {
        let mut builder = Builder::new("spin".into(), 1, 0);
        builder.tail_call(FuncId(0), vec![0.into(); arguments]);
        Program {
            functions: vec![builder.finish()],
            entry: FuncId(0),
            dialect: &rru_ir::arith::Strict,
        }
    }

    #[test]
    fn a_panic_and_a_malformed_result_are_faults() {
        assert!(contained(|| (spin(1), ())).is_ok());
        assert!(contained(|| (spin(2), ())).is_err());
        assert!(contained::<()>(|| panic!("a fault")).is_err());
    }
}

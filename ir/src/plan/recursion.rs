//! Chooses the form for one recursion, and rewrites it.

use super::ascent::Ascent;
use super::context::Context;
use super::descend::{Descend, WayUp};
use super::emit::Template;
use super::folds;
use super::normal::Normal;
use super::record::{Record, Shared};
use super::rules::{Fan, Rules};
use super::window::{Line, Window};
use super::wrap::{Copies, Hint, Start};
use super::writer::reserve;
use crate::graph::Cycles;
use crate::ladder::steps_before;
use crate::program::{FuncId, Program};
use crate::sym::{Obstacle, TRUE};
use std::sync::Arc;

/// A call that its counter shows to be deeper than this climbs at once.
const DEEP: i64 = 16;
/// A recursion that makes several calls a step climbs before it has made 2 to this power.
const MAX_LOG_CALLS: u32 = 18;

pub struct Recursion<'a> {
    pub source: &'a Program,
    pub cycles: &'a Cycles,
    /// The function that it is entered by.
    pub first: FuncId,
    pub shared: Shared<'a>,
    /// Recursions that it has written, which are planned in their turn.
    pub written: Vec<FuncId>,
}

impl Recursion<'_> {
    fn members(&self) -> &[FuncId] {
        self.cycles.component(self.first)
    }

    fn is_tabled(&self) -> bool {
        let origins =
            self.members().iter().filter_map(|&id| self.source.function(id).origin.as_ref());
        origins.into_iter().any(|origin| origin.memoises.is_some())
    }

    /// Leaves the program as it is on an obstacle.
    pub fn unfold(&mut self, program: &mut Program, record: &mut Record) -> Result<(), Obstacle> {
        let mut rules = Rules::of(self.source, self.cycles, self.first, false)?;
        // A step that a ladder would leave to the real code may be the one that a fold speeds up.
        if rules.obstacle.is_some()
            && !record.library
            && let Some(fold) = folds::balance(self, program, record, false)
        {
            self.written.push(fold);
            return Ok(());
        }
        let unfolded = match rules.fan() {
            Fan::Several => self.by_window(&rules, program, record),
            Fan::PerhapsSeveral if self.by_window(&rules, program, record).is_ok() => Ok(()),
            _ => self.by_descents(&rules, program, record),
        };
        // Another recursion that each step calls may lie on the same line, as in a sum of Fibonacci numbers.
        if unfolded.is_err()
            && rules.obstacle.is_some()
            && let Ok(wider) = Rules::of(self.source, self.cycles, self.first, true)
            && self.by_window(&wider, program, record).is_ok()
        {
            return Ok(());
        }
        unfolded
    }

    fn by_window(
        &mut self,
        rules: &Rules,
        program: &mut Program,
        record: &mut Record,
    ) -> Result<(), Obstacle> {
        let mut line = Line::of(rules, self.source)?;
        let (up, down, shape) = (line.up()?, line.down()?, Arc::new(line.shape()));
        let name = &self.source.function(self.first).name;
        let (up, down) = (
            self.shared.get(format!("{name} up"), up, true),
            self.shared.get(format!("{name} down"), down, false),
        );
        let steps = i64::from(MAX_LOG_CALLS / line.fan().next_power_of_two().ilog2());
        let copies = Copies::reserve(self.source, program, self.cycles.component(self.first));
        let start = |(index, &header): (usize, &FuncId)| {
            let first_calls = line
                .first_calls(index)
                .map(|step| self.shared.get(format!("{name} first {index}"), step, false));
            let (up, down, dogged) = (up.clone(), down.clone(), !self.is_tabled());
            let hint = Hint::of(&down.step, &rules.inputs, steps - 1);
            let (window, climb) = (
                Window { line: shape.clone(), header: index, down, up, first_calls, dogged },
                reserve(program),
            );
            program.functions[climb.index()] = window.write_climb(&copies, header);
            Start { header, climb, hint }
        };
        let starts: Vec<Start> = rules
            .headers
            .iter()
            .enumerate()
            .filter(|(_, id)| self.members().contains(id))
            .map(start)
            .collect();
        copies.write(program, &starts, if starts[0].hint.is_some() { steps + 1 } else { 0 });
        record.forms.push(line.show());
        record.loops.push((up, shape.given()));
        Ok(())
    }

    fn by_descents(
        &mut self,
        rules: &Rules,
        program: &mut Program,
        record: &mut Record,
    ) -> Result<(), Obstacle> {
        let (source, members, mut plans, mut obstacle) =
            (self.source, self.cycles.component(self.first), Vec::new(), None);
        for (index, &header) in rules.headers.iter().enumerate() {
            let function = source.function(header);
            let plan = Normal::of(rules, index, function).and_then(|mut normal| {
                let context = Context::of(&mut normal);
                let is_shift = context.as_ref().is_ok_and(|(context, _)| context.is_shift());
                let ascent = Ascent::of(&normal, source, members, header).filter(|_| !is_shift);
                let exact = normal.transparent == TRUE && members.len() == 1;
                if let (Ok((context, descent)), true) = (&context, exact) {
                    record.template = record
                        .template
                        .take()
                        .or(Template::of_context(function, rules, context, descent));
                }
                let (way_up, descent) =
                    match ascent.filter(|_| !self.is_tabled() && rules.headers.len() == 1) {
                        Some(ascent) => (Err(ascent), Ascent::descent(&mut normal)?),
                        None => context.map(|(context, descent)| (Ok(context), descent))?,
                    };
                record.forms.push(
                    normal.show(function.origin.as_ref().map_or("loop", |origin| &origin.name)),
                );
                Ok((header, way_up, descent))
            });
            plans.extend(plan.map_err(|found| obstacle.get_or_insert(found)).ok());
        }
        if let (Some(obstacle), true) = (obstacle, plans.is_empty()) {
            return self.by_window(rules, program, record).map_err(|_| obstacle);
        }
        let (copies, mut starts) = (Copies::reserve(source, program, members), Vec::new());
        for (header, way_up, descent) in plans {
            let hint =
                Hint::of(&descent.step, &rules.inputs[..source.function(header).inputs], DEEP);
            let hint = hint.filter(|_| !way_up.as_ref().is_err_and(|ascent| ascent.resets));
            let given = vec![None; rules.input_leaves()]
                .into_iter()
                .chain(descent.initial.iter().cloned().map(Some))
                .collect();
            let key = format!(
                "{} from {}",
                source.function(header).name,
                source.function(self.first).name
            );
            let descend =
                Descend::new(descent, &rules.inputs[..source.function(header).inputs], |step| {
                    let down = self.shared.get(key, step, way_up.is_ok());
                    record.loops.push((down.clone(), given));
                    down
                });
            let (way_up, climb) = match &way_up {
                Ok(context) => (WayUp::Context(context), reserve(program)),
                Err(ascent) => {
                    self.written.push(ascent.write(source, program, members, header));
                    (WayUp::Ascent(self.written[self.written.len() - 1]), reserve(program))
                }
            };
            program.functions[climb.index()] = descend.write_climb(&copies, header, way_up);
            starts.push(Start { header, climb, hint });
        }
        copies.write(program, &starts, steps_before(0));
        Ok(())
    }
}

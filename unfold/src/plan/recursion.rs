//! Chooses the form for one recursion, and rewrites it.

use super::ascent::Ascent;
use super::context::Context;
use super::descend::{Descend, WayUp};
use super::emit::Template;
use super::folds;
use super::normal::{Descent, Normal};
use super::record::{Record, Shared};
use super::rules::{Fan, Rules};
use super::window::{Line, Window};
use super::wrap::{Copies, Hint, Start};
use crate::ladder::steps_before;
use crate::sym::{Obstacle, TRUE};
use rru_ir::builder::reserve;
use rru_ir::graph::Cycles;
use rru_ir::program::{FuncId, Program};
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

/// How a step's result is made from its call's.
enum Form {
    Context(Context),
    Ascent(Ascent),
}

impl Recursion<'_> {
    fn members(&self) -> &[FuncId] {
        self.cycles.component(self.first)
    }

    fn is_tabled(&self) -> bool {
        let origin = |&id: &FuncId| self.source.function(id).origin.as_ref();
        self.members().iter().filter_map(origin).any(|origin| origin.memoises.is_some())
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
        // Another recursion that each step calls may lie on the same line, as in a sum of terms.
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
            Start { header, climb, hint, backoff: None }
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
        let forms: Vec<_> =
            (0..rules.headers.len()).map(|index| self.form(rules, index, record)).collect();
        if let (Some(Err(obstacle)), true) = (forms.first(), forms.iter().all(Result::is_err)) {
            return self.by_window(rules, program, record).map_err(|_| obstacle.clone());
        }
        let (source, members) = (self.source, self.cycles.component(self.first));
        let (copies, mut starts) = (Copies::reserve(source, program, members), Vec::new());
        for (&header, form) in rules.headers.iter().zip(forms) {
            let Ok((form, descent)) = form else { continue };
            let function = source.function(header);
            let inputs = &rules.inputs[..function.inputs];
            let mut hint = Hint::of(&descent.step, inputs, DEEP);
            let way_up = match form {
                Form::Context(context) => WayUp::Context(context),
                Form::Ascent(ascent) => {
                    hint = hint.filter(|_| !ascent.resets);
                    let ascend = ascent.write(source, program, members, header);
                    self.written.push(ascend);
                    WayUp::Ascent(ascend)
                }
            };
            let (key, given) = (format!("{} descent", function.name), descent.given());
            let descend = Descend::new(descent, inputs, |step| {
                let down = self.shared.get(key, step, matches!(way_up, WayUp::Context(_)));
                record.loops.push((down.clone(), given));
                down
            });
            let backoff = Some(descend.backoff());
            let climb = reserve(program);
            program.functions[climb.index()] = descend.write_climb(&copies, header, way_up);
            starts.push(Start { header, climb, hint, backoff });
        }
        copies.write(program, &starts, steps_before(0));
        Ok(())
    }

    /// A context that only adds is the cheapest. An ascent is the most general, but it would not fill
    /// a table.
    fn form(
        &self,
        rules: &Rules,
        index: usize,
        record: &mut Record,
    ) -> Result<(Form, Descent), Obstacle> {
        let (header, members) = (rules.headers[index], self.members());
        let function = self.source.function(header);
        let mut normal = Normal::of(rules, index, function)?;
        let context = Context::of(&mut normal);
        if let (Ok((context, descent)), TRUE, [_], None) =
            (&context, normal.transparent, members, &record.template)
        {
            record.template = Template::of_context(function, rules, context, descent);
        }
        let only_adds = context.as_ref().is_ok_and(|(context, _)| context.is_shift());
        let may_ascend = !only_adds && !self.is_tabled() && rules.headers.len() == 1;
        let form = match Ascent::of(&normal, self.source, members, header).filter(|_| may_ascend) {
            Some(ascent) => (Form::Ascent(ascent), Ascent::descent(&mut normal)?),
            None => context.map(|(context, descent)| (Form::Context(context), descent))?,
        };
        record
            .forms
            .push(normal.show(function.origin.as_ref().map_or("loop", |origin| &origin.name)));
        Ok(form)
    }
}

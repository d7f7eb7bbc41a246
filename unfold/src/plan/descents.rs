//! The rewrite of a recursion that makes one call a step. Each header that calls itself gets a
//! descent: a loop that jumps down to a call which the real code then makes. There are three ways to
//! bring that call's result back up.
//!
//! | Way up | When | Example |
//! |---|---|---|
//! | A `Context`, composed on the way down | It only adds, or a modulus keeps it small | `S is T + N` |
//! | An `Ascent`, which runs the rule's own code | The arguments can be counted back | `F is G * N` |
//! | A `Lift`, which composes a context afterwards | Its factors can grow, and there is no ascent | The same, tabled |

use super::ascent::Ascent;
use super::context::Context;
use super::descend::{Descend, WayUp};
use super::effects::Effect;
use super::finish::Pace;
use super::lift::{Lift, Limited};
use super::normal::{Descent, Normal};
use super::period::Retry;
use super::record::Record;
use super::recursion::Recursion;
use super::replay::Replay;
use super::rules::Rules;
use super::wrap::{Copies, Hint, Start};
use super::written::{Source, Template};
use crate::budget::Terms;
use crate::ladder::steps_before;
use crate::sym::{Obstacle, TRUE};
use rru_ir::builder::reserve;
use rru_ir::program::{FuncId, Program};
use rru_ir::report::{self, Cause};

/// A call that its counter shows to be deeper than this climbs at once.
const DEEP: i64 = 16;

/// How one header goes down, and how its result comes back.
struct Plan {
    header: FuncId,
    descent: Descent,
    form: Form,
}

enum Form {
    Context(Context),
    Ascent(Ascent),
    /// With the loop that composes the context.
    Lift(Context, Box<Descent>),
}

pub fn rewrite(
    recursion: &mut Recursion,
    program: &mut Program,
    record: &mut Record,
) -> Result<(), Obstacle> {
    let rules = recursion.rules()?;
    let mut plans = Vec::new();
    let mut first_obstacle = None;
    for index in 0..rules.headers.len() {
        match Plan::of(recursion, rules, index, record) {
            Ok(plan) => plans.push(plan),
            Err(obstacle) => _ = first_obstacle.get_or_insert(obstacle),
        }
    }
    if let Some(obstacle) = first_obstacle.filter(|_| plans.is_empty()) {
        return Err(obstacle);
    }
    let copies = Copies::reserve(recursion.source, program, recursion.members());
    let mut starts = Vec::new();
    for plan in plans {
        starts.push(plan.write(recursion, rules, &copies, program, record));
    }
    copies.write(program, &starts, steps_before(0));
    Ok(())
}

/// The same by an ascent, for rules of one header whose outputs are not to be trusted.
pub fn rewrite_by_ascent(
    recursion: &mut Recursion,
    rules: &Rules,
    program: &mut Program,
    record: &mut Record,
) -> Result<(), Obstacle> {
    let header = rules.headers[0];
    let mut normal = Normal::of(rules, 0, recursion.source.function(header))?;
    require_exact_replay(recursion, &normal, header)?;
    let ascent = Ascent::of(&normal, recursion.source, recursion.members(), header);
    let ascent = ascent.filter(|_| !recursion.is_tabled()).ok_or(Obstacle::of(Cause::NotAffine))?;
    let plan = Plan { header, descent: Ascent::descent(&mut normal)?, form: Form::Ascent(ascent) };
    let copies = Copies::reserve(recursion.source, program, recursion.members());
    let start = plan.write(recursion, rules, &copies, program, record);
    copies.write(program, &[start], steps_before(0));
    Ok(())
}

/// A replay runs again only the ways down, which symbols have shown to touch no array. But it would
/// repeat the changes of an ascent that has failed, and drop those of a second call like the known one.
fn require_exact_replay(
    recursion: &Recursion,
    normal: &Normal,
    header: FuncId,
) -> Result<(), Obstacle> {
    let is_one_chain = normal.transparent == TRUE && !recursion.calls_twice(header);
    if recursion.effect == Effect::Changes && !is_one_chain {
        return Err(Obstacle::of(Cause::NoStep));
    }
    Ok(())
}

impl Plan {
    fn of(
        recursion: &Recursion,
        rules: &Rules,
        index: usize,
        record: &mut Record,
    ) -> Result<Plan, Obstacle> {
        let header = rules.headers[index];
        let members = recursion.members();
        let function = recursion.source.function(header);
        let mut normal = Normal::of(rules, index, function)?;
        require_exact_replay(recursion, &normal, header)?;
        let context = Context::of(&mut normal).and_then(|context| {
            let descent = context.descent(&mut normal)?;
            Ok((context, descent))
        });
        if let Ok((context, _)) = &context
            && normal.transparent == TRUE
            && members.len() == 1
            && function.name == record.function
        {
            record.template = Template::of_context(function, rules, context);
        }

        // A context that only adds is the cheapest. An ascent is the most general, but it would not
        // fill a table.
        let only_adds = context.as_ref().is_ok_and(|(context, _)| context.is_shift());
        let may_ascend = !only_adds && !recursion.is_tabled() && rules.headers.len() == 1;
        let ascent = may_ascend.then(|| Ascent::of(&normal, recursion.source, members, header));
        let plan = if let Some(ascent) = ascent.flatten() {
            Plan { header, descent: Ascent::descent(&mut normal)?, form: Form::Ascent(ascent) }
        } else {
            let (context, descent) = context?;
            if context.factors().next().is_none() {
                Plan { header, descent, form: Form::Context(context) }
            } else {
                let locate = normal.limited(context.returns, Vec::new())?;
                let compose = normal.limited(context.returns, context.further.clone())?;
                Plan { header, descent: locate, form: Form::Lift(context, Box::new(compose)) }
            }
        };
        record.forms.push(report::Form::Step(normal.rule()));
        Ok(plan)
    }

    /// Writes the header's climb.
    fn write(
        self,
        recursion: &mut Recursion,
        rules: &Rules,
        copies: &Copies,
        program: &mut Program,
        record: &mut Record,
    ) -> Start {
        let Plan { header, descent, form } = self;
        let source = recursion.source;
        let members = recursion.members();
        let function = source.function(header);
        let inputs = &rules.inputs[..function.inputs];
        let leaves = descent.step.next.len() - descent.initial.len();
        let mut hint = Hint::of(&descent.step, inputs, DEEP);

        // The rungs of a descent are the recursion's own only if it carries the results.
        let given = descent.given();
        let initial = descent.initial.clone();
        let is_counted = matches!(form, Form::Context(_));
        let descend = Descend::new(descent, inputs, |step| {
            recursion.shared.get(format!("{} descent", function.name), step, is_counted)
        });
        record.loops.push((descend.down.clone(), given));
        let way_up = match form {
            Form::Context(context) => WayUp::Context(context),
            Form::Ascent(ascent) => {
                hint = hint.filter(|_| !ascent.resets);
                if let Some(template) = &mut record.template {
                    template.source = Source::Ascent;
                }
                let ascend = ascent.write(source, program, members, header);
                recursion.written.push(ascend);
                WayUp::Ascent(ascend)
            }
            Form::Lift(context, compose) => {
                let given = compose.given();
                let key = format!("{} lift", function.name);
                let of = recursion.shared.get(key, compose.step, true);
                record.loops.push((of.clone(), given));
                let limit = leaves + context.further.len() + 1;
                if let Some(Template { source: Source::Context { limit: var, .. }, .. }) =
                    &mut record.template
                {
                    *var = Some(limit);
                }
                let eager = recursion.shared.registry.options.eager;
                WayUp::Lift(Lift {
                    inputs: inputs.to_vec(),
                    context,
                    locate: Limited { of: descend.down.clone(), initial, limit: leaves + 1 },
                    compose: Limited { of, initial: compose.initial, limit },
                    pace: Pace { terms: Terms { eager, ..Terms::default() }, margin: 0 },
                })
            }
        };

        let backoff = Some(descend.backoff());
        let climb = reserve(program);
        let retry = Retry::new(recursion, header, program, record);
        let replay = |key| Replay::write(source, program, members, header, key);
        let written = descend.write_climb(copies, header, way_up, &retry, replay);
        program.functions[climb.index()] = written;
        Start { header, climb, hint, backoff }
    }
}

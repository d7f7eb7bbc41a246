//! Several calls a step, at constant offsets along one line of arguments.
//!
//! Naive Fibonacci calls `fib(N - 1)` and `fib(N - 2)`. Every call that `fib(40)` leads to is at
//! one of the *points* 40, 39, 38 and so on, and the outcome at a point depends only on the two
//! below it. So one loop goes down the line for as long as any point on it may be needed. Another
//! comes back up with a *window* of the latest outcomes, one *cell* for each:
//!
//! ```text
//! N = 1    [1, 0]
//! N = 2    [1, 1]
//! N = 3    [2, 1]     and so on, up to N = 40
//! ```
//!
//! Both are ordinary loops, and climb ladders of their own. The way up never raises an error. Where
//! only the real code knows an outcome, the cell says so, and if that reaches the top the real code
//! runs instead.
//!
//! | Module | Job |
//! |---|---|
//! | `line` | Finds the line, and the offset of each call on it. |
//! | `cells` | Says where each cell is among the variables. |
//! | `steps` | Writes the steps of the two loops. |
//! | `run` | Runs them for one call. |
//! | `up` | Keeps the way up from doing work that the plain run would not. |
//! | `index`, `family` | Turn a second argument that stays in a small set into more headers. |
//! | `made` | Makes either kind from rules that are known only at run time. |

mod cells;
mod family;
mod index;
mod line;
mod made;
mod run;
mod steps;
mod up;

pub use family::Family;
pub use made::Made;
pub use run::{apparent_time, largest};

use super::effects::Effect;
use super::record::Record;
use super::recursion::Recursion;
use super::rules::Rules;
use super::wrap::{Copies, Hint, Start};
use crate::step::Step;
use crate::sym::Obstacle;
use cells::Status;
use family::Member;
use index::Indexed;
use line::Line;
use rru_ir::arith::Comparison;
use rru_ir::builder::reserve;
use rru_ir::program::{Callee, FuncId, Function, Node, Program, Routine};
use rru_ir::report::Cause;
use run::{Ways, Window};
use std::collections::BTreeSet;
use std::sync::Arc;

/// A recursion climbs before it has made 2 to this power calls, or the next if it is eager.
const MAX_LOG_CALLS: u32 = 18;
const EAGER_LOG_CALLS: u32 = 7;

/// A window over the recursion's own predicates.
pub fn rewrite(
    recursion: &mut Recursion,
    program: &mut Program,
    record: &mut Record,
) -> Result<(), Obstacle> {
    rewrite_rules(recursion, recursion.rules()?, program, record)
}

/// A window that also holds the other recursions that a step calls. They may lie on the same line,
/// as in a sum of Fibonacci numbers.
pub fn rewrite_across(
    recursion: &mut Recursion,
    program: &mut Program,
    record: &mut Record,
) -> Result<(), Obstacle> {
    if !calls_a_like_recursion(recursion) {
        return Err(Obstacle::of(Cause::OpaqueCall));
    }
    let wider = Rules::of(recursion.source, recursion.cycles, recursion.first, true)?;
    rewrite_rules(recursion, &wider, program, record)
}

/// Whether it reaches another recursion with as many inputs. Only such a one can share its line.
fn calls_a_like_recursion(recursion: &Recursion) -> bool {
    let Recursion { source, cycles, first, .. } = *recursion;
    let mut seen = BTreeSet::from([first]);
    let mut pending = vec![first];
    while let Some(id) = pending.pop() {
        let function = source.function(id);
        if cycles.together(id, first) || !cycles.is_recursive(id) {
            pending.extend(function.callees().filter(|&callee| seen.insert(callee)));
        } else if function.inputs == source.function(first).inputs {
            return true;
        }
    }
    false
}

/// Windows that are made at run time, for calls that lie on a line but for an index.
pub fn rewrite_indexed(
    recursion: &mut Recursion,
    program: &mut Program,
    record: &mut Record,
) -> Result<(), Obstacle> {
    let mut sketch = None;
    let (rules, indexed) = match recursion.rules().ok().and_then(with_index) {
        Some(found) => found,
        // No index holds an array. Those are written in by `deferred`.
        None if recursion.effect != Effect::None => return Err(Obstacle::of(Cause::OffTheLine)),
        None => {
            let rules = Rules::sketch(recursion.source, recursion.cycles, recursion.first)?;
            let rules: &Rules = sketch.insert(rules);
            with_index(rules).ok_or(Obstacle::of(Cause::OffTheLine))?
        }
    };
    let down = indexed.along_the_line();
    let names = rules.names(recursion.source.function(recursion.first));
    let form = indexed.form(&names);
    let source = recursion.shared.source.of(recursion.source);
    let family = Arc::new(Family::new(
        indexed,
        source,
        names,
        recursion.is_tabled(),
        recursion.shared.maker(),
    ));
    let member = |header| Arc::new(Member { family: family.clone(), header }) as _;
    write(recursion, rules, &down, member, program);
    record.forms.push(form);
    record.family = Some(family);
    Ok(())
}

fn with_index(rules: &Rules) -> Option<(&Rules, Indexed)> {
    Some((rules, Indexed::of(rules)?))
}

fn rewrite_rules(
    recursion: &Recursion,
    rules: &Rules,
    program: &mut Program,
    record: &mut Record,
) -> Result<(), Obstacle> {
    let first = recursion.source.function(recursion.first);
    let mut line = Line::of(rules.clone(), rules.names(first))?;
    let shared_loop = |purpose: &str, step, is_counted| {
        recursion.shared.get(format!("{} {purpose}", first.name), step, is_counted)
    };
    let eager = recursion.shared.registry.options.eager;
    let ways = Arc::new(Ways::of(&mut line, recursion.is_tabled(), eager, shared_loop)?);
    let window = |header| {
        let first_calls = line.first_calls(header);
        let first_calls =
            first_calls.map(|step| shared_loop(&format!("first {header}"), step, false));
        Arc::new(Window { ways: ways.clone(), header, first_calls }) as _
    };
    write(recursion, rules, &ways.down.step, window, program);
    record.forms.push(line.form());
    record.loops.push((ways.up.clone(), ways.cells.given()));
    Ok(())
}

/// Makes each of the recursion's own headers ask its window when a call is deep. `down` is a step
/// whose tests show the depth.
fn write(
    recursion: &Recursion,
    rules: &Rules,
    down: &Step,
    mut window: impl FnMut(usize) -> Arc<dyn Routine>,
    program: &mut Program,
) {
    let fan = rules.bodies.iter().map(|body| body.calls.len()).fold(2, usize::max);
    let eager = recursion.shared.registry.options.eager;
    let log_calls = if eager { EAGER_LOG_CALLS } else { MAX_LOG_CALLS };
    let plain_depth = i64::from(log_calls / fan.next_power_of_two().ilog2());
    let copies = Copies::reserve(recursion.source, program, recursion.members());
    let plain = copies.write_plain(program);
    let mut starts = Vec::new();
    for (index, &header) in rules.headers.iter().enumerate() {
        if !recursion.members().contains(&header) {
            continue;
        }
        let climb = reserve(program);
        program.functions[climb.index()] =
            write_climb(window(index), &copies, header, plain[&header]);
        let inputs = &rules.inputs[..recursion.source.function(header).inputs];
        let hint = Hint::of(down, inputs, plain_depth - 1);
        starts.push(Start { header, climb, hint, backoff: None });
    }
    // With no hint, a call cannot tell that it is shallow, and waiting could take exponential time.
    let first_wait = if starts[0].hint.is_some() { plain_depth + 1 } else { 0 };
    copies.write(program, &starts, first_wait);
}

/// Makes a recursion ask a window once, as it is entered, where nothing shows its depth beforehand.
pub fn ask_on_entry(recursion: &Recursion, window: Arc<dyn Routine>, program: &mut Program) {
    let header = recursion.first;
    let copies = Copies::reserve(recursion.source, program, recursion.members());
    let plain = copies.write_plain(program);
    let climb = reserve(program);
    program.functions[climb.index()] = write_climb(window, &copies, header, plain[&header]);
    copies.write(program, &[Start { header, climb, hint: None, backoff: None }], 0);
}

/// The function that asks the window, and runs the real code if that does not know.
fn write_climb(
    window: Arc<dyn Routine>,
    copies: &Copies,
    header: FuncId,
    plain: FuncId,
) -> Function {
    let (mut builder, args, _) = copies.climb(header);
    let outputs = 1 + builder.function.outputs;
    let (mut results, unknown) = builder.call(Callee::Routine(window), args.clone(), outputs);
    let status = results.remove(0);
    builder.compare(&status, Comparison::Eq, Status::Succeeded as i64);
    builder.put(Node::Return(results));
    builder.at = unknown;
    builder.tail_call(plain, args);
    builder.finish()
}

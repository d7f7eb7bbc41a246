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

mod cells;
mod line;
mod run;
mod steps;
mod up;

use super::record::Record;
use super::recursion::Recursion;
use super::rules::Rules;
use super::wrap::{Copies, Hint, NEVER, Start};
use crate::sym::Obstacle;
use cells::Status;
use line::Line;
use rru_ir::arith::Comparison;
use rru_ir::builder::reserve;
use rru_ir::program::{Callee, FuncId, Function, Node, Program};
use run::{Repetition, Ways, Window};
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
    let wider = Rules::of(recursion.source, recursion.cycles, recursion.first, true)?;
    rewrite_rules(recursion, &wider, program, record)
}

fn rewrite_rules(
    recursion: &Recursion,
    rules: &Rules,
    program: &mut Program,
    record: &mut Record,
) -> Result<(), Obstacle> {
    let Recursion { source, shared, .. } = recursion;
    let mut line = Line::of(rules, source)?;
    let up = line.up()?;
    let down = line.down()?;
    let name = &source.function(recursion.first).name;
    let repetition = if recursion.is_tabled() {
        Repetition::Tabled
    } else if line.always_forks() {
        Repetition::Exponential
    } else {
        Repetition::Unknown
    };
    let ways = Arc::new(Ways {
        cells: line.cells(),
        calls_made: line.calls_made()?,
        sites: line.sites.clone(),
        needs_every_point: line.needs_every_point(),
        up: shared.get(format!("{name} up"), up, true),
        down: shared.get(format!("{name} down"), down, false),
        repetition,
        eager: shared.registry.options.eager,
        backoff: Default::default(),
    });

    let log_calls = if ways.eager { EAGER_LOG_CALLS } else { MAX_LOG_CALLS };
    let plain_depth = i64::from(log_calls / line.fan().next_power_of_two().ilog2());
    let copies = Copies::reserve(source, program, recursion.members());
    let mut starts = Vec::new();
    for (index, &header) in rules.headers.iter().enumerate() {
        if !recursion.members().contains(&header) {
            continue;
        }
        let first_calls = line.first_calls(index);
        let first_calls =
            first_calls.map(|step| shared.get(format!("{name} first {index}"), step, false));
        let window = Window { ways: ways.clone(), header: index, first_calls };
        let climb = reserve(program);
        program.functions[climb.index()] = write_climb(window, &copies, header);
        let inputs = &rules.inputs[..source.function(header).inputs];
        let hint = Hint::of(&ways.down.step, inputs, plain_depth - 1);
        starts.push(Start { header, climb, hint, backoff: None });
    }
    // With no hint, a call cannot tell that it is shallow, and waiting could take exponential time.
    let first_wait = if starts[0].hint.is_some() { plain_depth + 1 } else { 0 };
    copies.write(program, &starts, first_wait);
    record.forms.push(line.form());
    record.loops.push((ways.up.clone(), ways.cells.given()));
    Ok(())
}

/// The function that asks the window, and runs the real code if that does not know.
fn write_climb(window: Window, copies: &Copies, header: FuncId) -> Function {
    let (mut builder, args, _) = copies.climb(header);
    let outputs = 1 + builder.function.outputs;
    let (mut results, unknown) =
        builder.call(Callee::Routine(Arc::new(window)), args.clone(), outputs);
    let status = results.remove(0);
    builder.compare(&status, Comparison::Eq, Status::Succeeded as i64);
    builder.put(Node::Return(results));
    builder.at = unknown;
    builder.tail_call(copies.of(header), [args, vec![NEVER.into()]].concat());
    builder.finish()
}

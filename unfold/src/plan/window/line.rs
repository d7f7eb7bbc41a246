//! The line that a recursion's calls lie on.
//!
//! If `p(I, J)` calls `p(I - 2, J + 4)` and `p(I - 3, J + 6)`, a step down the line adds (-1, 2) to
//! the arguments, and the calls are at the offsets 2 and 3.

use super::cells::Cells;
use crate::plan::rules::{Rules, split_all};
use crate::sym::{Call, FALSE, Graph, Id, Layout, Obstacle, TRUE};
use rru_ir::int::Int;
use rru_ir::report::{Cause, Form};
use std::collections::BTreeSet;

/// The most variables that the way up may have.
pub const MAX_VARIABLES: usize = 2600;

pub struct Line {
    pub(super) rules: Rules,
    /// One for each leaf of the arguments.
    pub(super) names: Vec<String>,
    /// What a step down adds to each leaf. One that nothing reads has zero.
    pub(super) direction: Vec<Int>,
    /// For each header, where each of its calls goes.
    pub sites: Vec<Vec<Site>>,
    /// The largest offset.
    pub(super) width: usize,
    /// For each header, the layouts of its results.
    pub(super) results: Vec<Vec<Layout>>,
}

/// Where a call goes.
#[derive(Clone, Copy)]
pub struct Site {
    /// Its place among the headers.
    pub callee: usize,
    /// The steps down from the caller: at least one.
    pub offset: usize,
}

impl Line {
    /// `names` has one for each leaf of the arguments.
    pub fn of(mut rules: Rules, names: Vec<String>) -> Result<Line, Obstacle> {
        let calls: Vec<Call> = rules.bodies.iter().flat_map(|body| body.calls.clone()).collect();
        if calls.is_empty() {
            return Err(rules.obstacle.unwrap_or(Obstacle::of(Cause::NoStep)));
        }
        let off_the_line = |call: &Call| Cause::OffTheLine.at(call.span.as_ref());

        let read = leaves_read(&rules);
        let mut shifts = Vec::new();
        for call in &calls {
            shifts.push(shift(&mut rules, call, &read).ok_or_else(|| off_the_line(call))?);
        }
        let direction = direction(&shifts).ok_or_else(|| off_the_line(&calls[0]))?;
        let mut all = Vec::new();
        for (call, shift) in calls.iter().zip(&shifts) {
            let callee = rules.headers.iter().position(|&header| header == call.callee);
            let site = callee.zip(offset(shift, &direction)).ok_or_else(|| off_the_line(call))?;
            all.push(Site { callee: site.0, offset: site.1 });
        }

        let width = all.iter().map(|site| site.offset).max().unwrap_or(1);
        let sites =
            rules.bodies.iter().map(|body| all.drain(..body.calls.len()).collect()).collect();
        let outputs = rules.bodies.iter().map(|body| body.outcome.outputs.len());
        let results = outputs.map(|outputs| rules.results[..outputs].to_vec()).collect();
        Ok(Line { rules, names, direction, sites, width, results })
    }

    pub fn cells(&self) -> Cells {
        let inputs = self.rules.inputs.clone();
        Cells { inputs, results: self.results.clone(), width: self.width }
    }

    /// Whether every step that makes a call makes several, as long as they succeed.
    pub fn always_forks(&mut self) -> bool {
        (0..self.sites.len()).all(|header| {
            let (recurs, sure) = self.sure_calls(header);
            let graph = &mut self.rules.graph;
            let mut once = FALSE;
            let mut twice = FALSE;
            for (call, made) in self.rules.bodies[header].calls.iter().zip(sure) {
                let again = if call.repeats { made } else { graph.and(once, made) };
                twice = graph.or(twice, again);
                once = graph.or(once, made);
            }
            graph.implies(recurs, twice)
        })
    }

    /// Whether every step that makes a call needs the point just below, as long as calls succeed.
    pub fn needs_every_point(&mut self) -> bool {
        if self.sites.len() > 1 {
            return false;
        }
        let (recurs, sure) = self.sure_calls(0);
        let graph = &mut self.rules.graph;
        let nearest = self.sites[0].iter().zip(sure).filter(|(site, _)| site.offset == 1);
        let made = nearest.fold(FALSE, |any, (_, made)| graph.or(any, made));
        graph.implies(recurs, made)
    }

    /// Given that calls succeed: the condition under which a header may make some call, and for
    /// each call, that under which it is made whatever the results are.
    pub(super) fn sure_calls(&mut self, header: usize) -> (Id, Vec<Id>) {
        let leaves = self.names.len();
        let Rules { graph, bodies, .. } = &mut self.rules;
        let reaches = bodies[header].with_status(graph, &bodies[header].reaches(), 1);
        let any = reaches.iter().fold(FALSE, |any, &reach| graph.or(any, reach));
        let sure = reaches.into_iter().map(|reach| whatever_the_outcomes(graph, reach, leaves));
        let sure = sure.collect();
        (graph.for_some(any, |var| var >= leaves), sure)
    }

    /// The normal form, for people.
    pub fn form(&self) -> Form {
        let moving = self.names.iter().zip(&self.direction).filter(|(_, unit)| !unit.is_zero());
        let moves = moving.map(|(name, unit)| (name.clone(), -unit)).collect();
        Form::Window { width: self.width, moves }
    }
}

/// The condition, on the leaves of the arguments alone, that this one holds whatever calls give.
pub fn whatever_the_outcomes(graph: &mut Graph, condition: Id, leaves: usize) -> Id {
    let fails = graph.not(condition);
    let may_fail = graph.for_some(fails, |var| var >= leaves);
    graph.not(may_fail)
}

/// The variables that some outcome or some route depends on. Other arguments may change in any way,
/// as the pegs of Hanoi do.
pub fn leaves_read(rules: &Rules) -> BTreeSet<usize> {
    let mut roots = Vec::new();
    for body in &rules.bodies {
        roots.extend(body.reaches());
        roots.extend(&body.outcome.outputs);
        roots.extend([body.outcome.returns, body.outcome.fails]);
    }
    rules.graph.reads(&roots)
}

/// The constant that a call adds to each leaf that is read.
fn shift(rules: &mut Rules, call: &Call, read: &BTreeSet<usize>) -> Option<Vec<Int>> {
    let mut leaves = Vec::new();
    let fits = split_all(&mut rules.graph, &rules.inputs, &call.args, &mut leaves);
    if fits != TRUE {
        return None;
    }
    let leaves = rules.graph.given(&leaves, call.reach);
    let graph = &rules.graph;
    let added = |var: usize| {
        if !read.contains(&var) {
            return Some(Int::ZERO);
        }
        let (base, constant) = graph.split_offset(*leaves.get(var)?);
        (graph.as_var(base) == Some(var)).then_some(constant)
    };
    (0..rules.input_leaves()).map(added).collect()
}

/// The longest step of which every shift could be a multiple, if the first shift moves at all.
fn direction(shifts: &[Vec<Int>]) -> Option<Vec<Int>> {
    let first = shifts.first()?;
    let axis = first.iter().position(|by| !by.is_zero())?;
    let unit = shifts.iter().fold(Int::ZERO, |unit, shift| unit.gcd(&shift[axis]));
    let steps = first[axis].abs().div_floor(&unit);
    Some(first.iter().map(|by| by.div_floor(&steps)).collect())
}

/// The steps down that a shift is, if it is a whole and positive number of them.
fn offset(shift: &[Int], direction: &[Int]) -> Option<usize> {
    let axis = direction.iter().position(|unit| !unit.is_zero())?;
    let steps = shift[axis].div_floor(&direction[axis]);
    let is_in_line = shift.iter().zip(direction).all(|(by, unit)| *by == unit * &steps);
    let steps = steps.to_u64().filter(|&steps| is_in_line && steps > 0)?;
    // Any larger offset makes the window too wide as well.
    Some(steps.min(MAX_VARIABLES as u64) as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn offsets(shifts: &[[i64; 2]]) -> Option<Vec<usize>> {
        let shifts = Vec::from_iter(shifts.iter().map(|shift| shift.map(Int::from).to_vec()));
        let direction = direction(&shifts)?;
        shifts.iter().map(|shift| offset(shift, &direction)).collect()
    }

    #[test]
    fn offsets_count_the_longest_common_step() {
        assert_eq!(offsets(&[[-2, 4], [-3, 6]]), Some(vec![2, 3]));
        assert_eq!(offsets(&[[0, 10], [0, 4]]), Some(vec![5, 2]));
    }

    #[test]
    fn calls_that_stay_turn_back_or_leave_the_line_have_no_offset() {
        assert_eq!(offsets(&[[0, 0], [-1, 0]]), None);
        assert_eq!(offsets(&[[-1, 0], [0, 0]]), None);
        assert_eq!(offsets(&[[-2, 0], [1, 0]]), None);
        assert_eq!(offsets(&[[-1, -1], [-1, 0]]), None);
        assert_eq!(offsets(&[[-2, 1], [-3, 1]]), None);
    }
}

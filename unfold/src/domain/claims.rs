//! One cycle of a loop, while the domains share its variables out.
//!
//! Only variables that feed back into themselves need a domain. A temporary is overwritten in every
//! cycle, so real steps after the jump compute it.

use super::{Block, Precision};
use crate::step::{PolynomialReader, Reading, System, Trace};
use crate::sym::{Expr, Id};
use rru_ir::meter::Meter;
use rru_ir::report::Cause;
use rustc_hash::FxHashSet;

/// Which methods may be used. A weaker one is allowed only once no assumption helps a stronger one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Resort {
    /// Those that take any number of cycles in logarithmic time.
    First,
    /// Also those that only beat the plain loop, and guards with no closed form.
    Second,
    /// Also ladders that hold only while a quotient stays the same.
    Last,
}

pub struct Claims<'a> {
    pub trace: &'a Trace,
    pub reader: PolynomialReader<'a>,
    pub meter: &'a Meter<'a>,
    pub resort: Resort,
    /// Whether every variable is to move by rungs, as in the paper, where a domain has them.
    pub wants_rungs: bool,
    /// Where two set one variable, the later counts.
    pub blocks: Vec<Box<dyn Block>>,
    /// What the blocks tell of each variable.
    pub precision: Vec<Precision>,
    /// The polynomials that domains have read. They may show that a temporary needs less than its
    /// expression reads.
    pub systems: Vec<System>,
    /// Whether a domain has proved the guards in its own way.
    pub has_adopted_reader: bool,
    is_claimed: Vec<bool>,
    has_guards: bool,
    /// The groups of variables that feed back on the route, once they are known.
    groups: Option<Vec<Vec<usize>>>,
}

impl<'a> Claims<'a> {
    pub fn new(trace: &'a Trace, resort: Resort, meter: &'a Meter) -> Claims<'a> {
        let mut reader = PolynomialReader::new(trace, meter);
        reader.may_hold_quotients = resort == Resort::Last;
        Claims {
            trace,
            reader,
            meter,
            resort,
            wants_rungs: false,
            blocks: Vec::new(),
            precision: vec![Precision::Unknown; trace.next.len()],
            systems: Vec::new(),
            is_claimed: vec![false; trace.next.len()],
            has_adopted_reader: false,
            has_guards: false,
            groups: None,
        }
    }

    /// Adds a block, which claims the variables that it gives exactly.
    pub fn add(&mut self, block: Box<dyn Block>) {
        for (var, precision) in block.gives() {
            self.is_claimed[var] |= precision == Precision::Exact;
            self.precision[var] = precision;
        }
        self.blocks.push(block);
    }

    /// Claims variables that a block follows well enough for real steps to make them exact.
    pub fn answer_for(&mut self, vars: impl IntoIterator<Item = usize>) {
        for var in vars {
            self.is_claimed[var] = true;
        }
    }

    /// A reader that has assumed nothing, for a domain that proves the trace's guards in its own
    /// way. None once another domain has assumed anything.
    pub fn fresh_reader(&self) -> Option<PolynomialReader<'a>> {
        let mut reader = PolynomialReader::new(self.trace, self.meter);
        reader.may_hold_quotients = self.reader.may_hold_quotients;
        (!self.has_guards).then_some(reader)
    }

    /// Goes on with such a reader, whose conditions imply the trace's guards.
    pub fn adopt(&mut self, reader: PolynomialReader<'a>) {
        self.reader = reader;
        self.has_adopted_reader = true;
        self.has_guards = true;
    }

    /// Makes the trace's guards conditions of the ladder, unless a domain has.
    pub fn assume_guards(&mut self) -> Reading<()> {
        if !self.has_guards {
            for &guard in &self.trace.guards {
                if !self.reader.assume(guard)? {
                    return Err(Cause::EndsAtOnce.into());
                }
            }
            self.has_guards = true;
        }
        Ok(())
    }

    /// The groups of variables that feed back on the route and have no block yet, each after those
    /// that it reads.
    pub fn unclaimed(&mut self) -> Reading<Vec<Vec<usize>>> {
        let mut groups = match &self.groups {
            Some(groups) => groups.clone(),
            None => {
                let groups = self.feedback_on_route()?;
                self.groups.insert(groups).clone()
            }
        };
        groups.retain(|group| !group.iter().all(|&var| self.is_claimed[var]));
        Ok(groups)
    }

    fn feedback_on_route(&mut self) -> Reading<Vec<Vec<usize>>> {
        self.assume_guards()?;
        let Trace { graph, next, .. } = self.trace;
        let candidates = self.trace.feedback().into_iter().flatten();
        let candidates = candidates.filter(|&var| !self.is_claimed[var]);
        let roots: Vec<Id> = candidates.map(|var| next[var]).collect();
        let parts = self.reader.parts(roots.iter().copied())?;
        let mut reached = FxHashSet::from_iter(roots);
        reached.extend(parts.iter().flat_map(|&id| graph[id].children()));
        reached.extend(parts);
        let reader = &mut self.reader;
        let mut groups = self.trace.feedback_through(|id| match graph[id] {
            _ if !reached.contains(&id) => Vec::new(),
            Expr::Select(..) => reader.selected(id).into_iter().collect(),
            ref other => other.children().to_vec(),
        });
        // On this route a variable may just keep its value.
        groups.retain(|group| {
            let selected = reader.selected(next[group[0]]).ok();
            selected.and_then(|id| graph.as_var(id)) != Some(group[0])
        });
        Ok(groups)
    }
}

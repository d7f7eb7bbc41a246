//! What the planner keeps about each recursion, and how it explains it.

use super::emit::Template;
use crate::ladder::{Loop, Registry, Step};
use crate::sym::Obstacle;
use rru_ir::error::Result;
use rru_ir::meter::Meter;
use rru_ir::program::{Function, Origin};
use rru_ir::source::{Span, excerpt};
use rru_ir::sync::Mutex;
use rru_ir::value::Value;
use rustc_hash::FxHashMap;
use std::sync::Arc;

pub type Loops = Mutex<FxHashMap<String, Vec<Arc<Loop>>>>;

#[derive(Default)]
pub struct Record {
    /// The name of the function that it is entered by.
    pub function: String,
    /// Such as `sum/2`.
    pub predicate: String,
    pub span: Option<Span>,
    /// From rru's own library, and so explained only if it has climbed.
    pub library: bool,
    pub forms: Vec<String>,
    /// Each with the values that some of its variables start from.
    pub loops: Vec<(Arc<Loop>, Vec<Option<Value>>)>,
    /// For a fold, the lines that describe it.
    pub fold: Vec<String>,
    /// The levels of list segments that `--emit rules` writes. A call builds none.
    pub segment_levels: u64,
    /// What shows, whatever the inputs, that it does not unfold.
    pub obstacle: Option<Obstacle>,
    pub template: Option<Template>,
}

/// Gives the programs of one file the same loop for the same recursion.
pub struct Shared<'a> {
    pub loops: &'a Loops,
    pub registry: &'a Arc<Registry>,
    pub predicate: String,
    pub span: Option<Span>,
}

impl Shared<'_> {
    pub fn get(&self, key: String, step: Step, counted: bool) -> Arc<Loop> {
        let mut loops = self.loops.lock();
        let namesakes = loops.entry(key).or_default();
        if let Some(known) = namesakes.iter().find(|known| known.step == step) {
            return known.clone();
        }
        let new = Arc::new(Loop::new(
            step,
            self.predicate.clone(),
            self.span.clone(),
            counted,
            self.registry.clone(),
        ));
        namesakes.push(new.clone());
        new
    }
}

impl Record {
    /// None for a function that is no predicate.
    pub fn new(function: &Function) -> Option<Record> {
        let Origin { name, arity, span, library, .. } = function.origin.clone()?;
        let (function, predicate) = (function.name.clone(), format!("{name}/{arity}"));
        Some(Record { function, predicate, span: Some(span), library, ..Record::default() })
    }

    /// The rungs of its tallest ladder.
    pub fn height(&self) -> u64 {
        self.loops.iter().map(|(of, _)| of.height()).fold(self.segment_levels, u64::max)
    }

    pub fn explain(&self, meter: &Meter) -> Result<String> {
        let (mut ladders, mut obstacle) = (self.fold.clone(), self.obstacle.clone());
        for (of, given) in &self.loops {
            of.probe(given, meter);
            let (lines, found) = of.describe(meter)?;
            ladders.extend(lines);
            obstacle = obstacle.or(found.filter(|_| self.fold.is_empty()));
        }
        let verdict = match &obstacle {
            Some(_) => "does not unfold, and runs one step at a time",
            None if ladders.is_empty() => "has not yet run deep enough to unfold",
            None => "unfolds",
        };
        let mut lines = vec![format!("{} {verdict}", self.predicate)];
        lines.extend(self.forms.first().map(|form| format!("normal form: {form}")));
        match obstacle {
            None => lines.extend(ladders),
            Some(Obstacle { span, cause }) => {
                let (cause, help) = rru_prolog::report::cause_and_help(cause);
                lines.extend(
                    span.as_ref()
                        .or(self.span.as_ref())
                        .map(|span| format!("at {span}: {}", excerpt(span.text()))),
                );
                lines.extend([format!("cause: {cause}"), format!("help: {help}")]);
            }
        }
        Ok(lines.join("\n  ") + "\n")
    }
}

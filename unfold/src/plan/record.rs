//! What the planner keeps about each recursion, and the report that it makes of that.

use super::deferred::{KeptSource, Specialiser, Specialisers, Windows};
use super::window::Family;
use super::written::Template;
use crate::ladder::{Loop, Period, Registry};
use crate::step::Step;
use rru_ir::error::Result;
use rru_ir::meter::Meter;
use rru_ir::program::{Function, Origin};
use rru_ir::report::{self, Fold, Form, Obstacle, Verdict};
use rru_ir::source::Span;
use rru_ir::sync::Mutex;
use rru_ir::value::{Atom, Value};
use rustc_hash::FxHashMap;
use std::sync::Arc;

pub type Loops = Mutex<FxHashMap<String, Vec<Arc<Loop>>>>;

pub struct Record {
    /// The name of the function that it is entered by.
    pub function: String,
    /// What the source calls that.
    pub name: Atom,
    pub arity: usize,
    pub span: Span,
    /// From a front end's own library, and so explained only if it has climbed.
    pub library: bool,
    /// What each rewrite brought it to.
    pub forms: Vec<Form>,
    /// Each with the values that some of its variables start from.
    pub loops: Vec<(Arc<Loop>, Vec<Option<Value>>)>,
    /// For a recursion with an index, the windows that its calls have made.
    pub family: Option<Arc<Family>>,
    /// What makes further loops, from the arguments of deep calls.
    pub specialiser: Option<Arc<Specialiser>>,
    /// What makes windows from them.
    pub windows: Option<Arc<Windows>>,
    pub folds: Vec<Fold>,
    /// What shows, whatever the inputs, that it does not unfold.
    pub obstacle: Option<Obstacle>,
    pub template: Option<Template>,
    pub period: Period,
}

/// Gives the programs of one file the same loop for the same recursion.
pub struct Shared<'a> {
    pub loops: &'a Loops,
    pub specialisers: &'a Specialisers,
    pub source: &'a KeptSource,
    pub registry: &'a Arc<Registry>,
    /// Such as `sum/2`.
    pub predicate: String,
    pub span: Option<Span>,
}

/// Makes the loops of a recursion that is planned at run time.
#[derive(Clone)]
pub struct Maker {
    registry: Arc<Registry>,
    predicate: String,
    span: Option<Span>,
}

impl Maker {
    /// `is_counted` says whether the loop's rungs are the recursion's own.
    pub fn new_loop(&self, step: Step, is_counted: bool) -> Arc<Loop> {
        let Maker { registry, predicate, span } = self.clone();
        Arc::new(Loop::new(step, predicate, span, is_counted, registry))
    }

    pub fn is_eager(&self) -> bool {
        self.registry.options.eager
    }
}

impl Shared<'_> {
    pub fn maker(&self) -> Maker {
        let registry = self.registry.clone();
        Maker { registry, predicate: self.predicate.clone(), span: self.span.clone() }
    }

    /// `is_counted` says whether the loop's rungs are the recursion's own.
    pub fn get(&self, key: String, step: Step, is_counted: bool) -> Arc<Loop> {
        let mut loops = self.loops.lock();
        let namesakes = loops.entry(key).or_default();
        if let Some(known) = namesakes.iter().find(|known| known.step == step) {
            return known.clone();
        }
        namesakes.push_mut(self.maker().new_loop(step, is_counted)).clone()
    }
}

impl Record {
    /// None for a function that is no predicate.
    pub fn new(function: &Function) -> Option<Record> {
        let Origin { name, arity, span, library, .. } = function.origin.clone()?;
        Some(Record {
            function: function.name.clone(),
            name,
            arity,
            span,
            library,
            forms: Vec::new(),
            loops: Vec::new(),
            family: None,
            specialiser: None,
            windows: None,
            folds: Vec::new(),
            obstacle: None,
            template: None,
            period: Period::default(),
        })
    }

    /// Whether it has jumped over steps of its own, or has rungs ready for that.
    pub fn has_climbed(&self) -> bool {
        if self.period.lock().is_some() {
            return true;
        }
        let specialised = self.specialiser.iter().flat_map(|specialiser| specialiser.plans());
        let loops = self.loops.iter().map(|(of, _)| of.clone());
        let loops = loops.chain(self.latest_window().and_then(|latest| latest.ok()));
        let mut loops = loops.chain(specialised.map(|plan| plan.down.clone()));
        loops.any(|of| of.is_counted && of.has_jumped() || of.height() > 0)
    }

    /// The way up of the latest window that a call has made, or why it could make none.
    fn latest_window(&self) -> Option<std::result::Result<Arc<Loop>, Obstacle>> {
        let indexed = self.family.as_ref().and_then(|family| family.latest());
        indexed.or_else(|| self.windows.as_ref()?.latest())
    }

    pub fn report(&self, meter: &Meter) -> Result<report::Recursion> {
        let mut ladders = Vec::new();
        let mut obstacle = self.obstacle.clone();
        for (of, given) in &self.loops {
            of.probe(given, meter);
            let (own, found) = of.describe(meter)?;
            ladders.extend(own);
            // A fold has gained already.
            obstacle = obstacle.or(found.filter(|_| self.folds.is_empty()));
        }
        match self.latest_window() {
            Some(Ok(up)) => {
                let (own, found) = up.describe(meter)?;
                ladders.extend(own);
                obstacle = obstacle.or(found);
            }
            Some(Err(found)) => obstacle = obstacle.or(Some(found)),
            None => {}
        }
        let mut form = self.forms.first().cloned().or_else(|| self.windows.as_ref()?.form());
        if let Some(specialiser) = &self.specialiser {
            let mut found = specialiser.obstacle();
            if let Some(newest) = specialiser.plans().first() {
                let (own, stopped_by) = newest.down.describe(meter)?;
                ladders.extend(own);
                found = found.or(stopped_by);
                form = Some(Form::Specialised { variables: newest.variables() });
            }
            obstacle = obstacle.or(found.filter(|_| self.folds.is_empty()));
        }
        let period = *self.period.lock();
        let verdict = match obstacle {
            _ if period.is_some() => Verdict::Unfolds,
            Some(obstacle) if self.has_climbed() => Verdict::UnfoldsInPart(obstacle),
            Some(obstacle) => {
                ladders.clear();
                Verdict::Stopped(obstacle)
            }
            None if ladders.is_empty() && self.folds.is_empty() => Verdict::Untried,
            None => Verdict::Unfolds,
        };
        Ok(report::Recursion {
            name: self.name.clone(),
            arity: self.arity,
            span: self.span.clone(),
            verdict,
            form,
            folds: self.folds.clone(),
            ladders,
            period,
        })
    }
}

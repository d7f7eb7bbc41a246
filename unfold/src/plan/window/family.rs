//! The windows of a recursion with an index: one for each set of instances that its calls have met.

use super::index::{Indexed, Instance};
use super::line::Line;
use super::run::{MAX_APPARENT_TIME, Ways, Window, apparent_time, leaves_of};
use crate::budget::{self, Terms};
use crate::ladder::{Backoff, Loop};
use crate::plan::deferred::Source;
use crate::plan::record::Maker;
use crate::sym::{Obstacle, may_hold_array};
use rru_ir::error::Result;
use rru_ir::meter::Meter;
use rru_ir::program::{Outputs, Routine};
use rru_ir::sync::Mutex;
use rru_ir::value::Value;
use std::sync::Arc;

/// The latest so many windows are kept.
const MAX_KEPT: usize = 16;
/// What a window that could not be made adds to the backoff's debt.
const WASTED_TRY: u32 = 32;

pub struct Family {
    pub indexed: Indexed,
    source: Arc<Source>,
    names: Vec<String>,
    is_tabled: bool,
    maker: Maker,
    /// The latest last, each with its instances in the order of its headers.
    kept: Mutex<Vec<(Vec<Instance>, Arc<Ways>)>>,
    /// What stopped the last window that could not be made.
    obstacle: Mutex<Option<Obstacle>>,
    backoff: Backoff,
}

/// As a [`Window`] is, for one header of a family.
pub struct Member {
    pub family: Arc<Family>,
    pub header: usize,
}

impl Family {
    pub fn new(
        indexed: Indexed,
        source: Arc<Source>,
        names: Vec<String>,
        is_tabled: bool,
        maker: Maker,
    ) -> Family {
        Family {
            indexed,
            source,
            names,
            is_tabled,
            maker,
            kept: Mutex::default(),
            obstacle: Mutex::default(),
            backoff: Backoff::default(),
        }
    }

    /// The way up of its latest window, or why it has none. `None` if it has not been asked for one.
    pub fn latest(&self) -> Option<std::result::Result<Arc<Loop>, Obstacle>> {
        let up = self.kept.lock().last().map(|(_, ways)| ways.up.clone());
        up.map(Ok).or_else(|| self.obstacle.lock().clone().map(Err))
    }

    fn find(&self, instance: &Instance) -> Option<Window> {
        self.kept.lock().iter().rev().find_map(|(instances, ways)| {
            let header = instances.iter().position(|known| known == instance)?;
            Some(Window { ways: ways.clone(), header, first_calls: None })
        })
    }

    fn make(&self, instance: &Instance, meter: &Meter) -> std::result::Result<Window, Obstacle> {
        let (instances, rules) = self.indexed.instances(instance, &self.source, meter)?;
        let mut line = Line::of(rules, self.names.clone())?;
        let new_loop = |_: &str, step, is_counted| self.maker.new_loop(step, is_counted);
        let eager = self.maker.is_eager();
        let ways = Arc::new(Ways::of(&mut line, self.is_tabled, eager, new_loop)?);
        let mut kept = self.kept.lock();
        if kept.len() == MAX_KEPT {
            kept.remove(0);
        }
        kept.push((instances, ways.clone()));
        Ok(Window { ways, header: 0, first_calls: None })
    }

    /// The window for a call with these leaves, if there is one or the account can pay for one.
    fn window(&self, header: usize, leaves: &[Value], meter: &mut Meter) -> Option<Window> {
        let instance = self.indexed.instance(header, leaves);
        if let Some(window) = self.find(&instance) {
            return Some(window);
        }
        if instance.values.iter().any(may_hold_array) {
            return None;
        }
        let plain_ahead = apparent_time(self.indexed.moving.iter().map(|(var, _)| &leaves[*var]));
        let eager = self.maker.is_eager();
        // A very deep call does not inherit the debts of shallow ones.
        if !eager && plain_ahead < MAX_APPARENT_TIME && !self.backoff.admits(0) {
            return None;
        }
        let terms = Terms { eager, plain_ahead, ..Terms::default() };
        let make = |meter: &mut Meter| rru_ir::stack::ample(|| self.make(&instance, meter));
        let made = budget::attempt(meter, terms, make);
        if !matches!(made, Some(Ok(_))) {
            self.backoff.record(0, WASTED_TRY, 0);
        }
        made?.map_err(|obstacle| *self.obstacle.lock() = Some(obstacle)).ok()
    }
}

impl Routine for Member {
    fn call(&self, inputs: &[Value], meter: &mut Meter) -> Result<Option<Outputs>> {
        let leaves = leaves_of(&self.family.indexed.rules.inputs, inputs);
        match leaves.and_then(|leaves| self.family.window(self.header, &leaves, meter)) {
            Some(window) => window.call(inputs, meter),
            None => Ok(None),
        }
    }
}

impl std::fmt::Debug for Member {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("indexed window")
    }
}

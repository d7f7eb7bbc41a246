//! The jump table: a slot for each unit, filled when it is first called and again when it is hot.
//!
//! Readers take no lock. Code is freed only with the table, so a thread may go on in code that has
//! been replaced.

use crate::backend::Batch;
use crate::lower::{self, Linkage};
use crate::prepare::Module;
use crate::runtime::Entry;
use crate::{Backend, HAS_LLVM, lir};
use parking_lot::Mutex;
use rru_ir::error::Result;
use rustc_hash::FxHashSet;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Weak};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// The ticks after which a unit is worth LLVM's time.
const HOT_TICKS: usize = if cfg!(test) { 20 } else { 1 << 21 };
/// LLVM inlines and has a high cost for each batch, so its batches take in this many nodes.
const LLVM_BATCH_NODES: usize = 400;

pub struct Table {
    pub module: Module,
    pub entry: Entry,
    backend: Backend,
    slots: Box<[AtomicUsize]>,
    /// Empty unless hot code is compiled again: its new address or zero, and its ticks so far.
    upgrades: Box<[AtomicUsize]>,
    ticks: Box<[AtomicUsize]>,
    compiled: Mutex<Compiled>,
    /// Apart from `compiled`, so that reading it never waits for the compiler.
    time: Mutex<Duration>,
    upgrader: Mutex<Option<JoinHandle<()>>>,
    this: Weak<Table>,
}

#[derive(Default)]
struct Compiled {
    batches: Vec<Batch>,
    nodes: usize,
}

impl Table {
    /// Compiles the entry. `started` is when work on the module began.
    pub fn new(module: Module, backend: Backend, started: Instant) -> Result<Arc<Table>> {
        let zeros = |count| (0..count).map(|_| AtomicUsize::new(0)).collect::<Box<_>>();
        let tiered = if HAS_LLVM && backend == Backend::Tiered { module.units.len() } else { 0 };
        let (slots, upgrades) = (zeros(module.units.len()), zeros(tiered));
        let first = module.unit_of(module.program.entry);
        let units = gather(&module, first, batch_nodes(backend, 0), |_| true);
        let linkage = linkage(&module, &slots, &upgrades, &units);
        let mut functions = lowered(&linkage, &units);
        functions.push(lower::entry(&linkage));
        let batch = Batch::compile(&functions, backend)?;
        // SAFETY: the entry is lowered with this signature, and the table keeps its batch.
        let entry = unsafe { std::mem::transmute::<*const u8, Entry>(batch.address(units.len())) };
        let (ticks, compiled, upgrader) = (zeros(tiered), Mutex::default(), Mutex::default());
        let table = Arc::new_cyclic(|this| {
            let (this, time) = (this.clone(), Mutex::default());
            Table { module, entry, backend, slots, upgrades, ticks, compiled, time, upgrader, this }
        });
        table.install(&mut table.compiled.lock(), &units, batch, started);
        Ok(table)
    }

    pub fn compile_time(&self) -> Duration {
        *self.time.lock()
    }

    /// Gives the address of a unit, which is compiled unless another thread has done that.
    pub fn compile(&self, unit: usize) -> Result<usize> {
        let mut compiled = self.compiled.lock();
        let is_missing = |unit: usize| self.slots[unit].load(Ordering::Acquire) == 0;
        if is_missing(unit) {
            let (started, nodes) = (Instant::now(), batch_nodes(self.backend, compiled.nodes));
            let units = gather(&self.module, unit, nodes, is_missing);
            let linkage = linkage(&self.module, &self.slots, &self.upgrades, &units);
            let batch = Batch::compile(&lowered(&linkage, &units), self.backend)?;
            self.install(&mut compiled, &units, batch, started);
        }
        Ok(self.slots[unit].load(Ordering::Acquire))
    }

    fn install(&self, compiled: &mut Compiled, units: &[usize], batch: Batch, started: Instant) {
        for (position, &unit) in units.iter().enumerate() {
            self.slots[unit].store(batch.address(position).addr(), Ordering::Release);
            compiled.nodes += self.module.units[unit].nodes;
        }
        compiled.batches.push(batch);
        *self.time.lock() += started.elapsed();
    }

    /// Notes a poll in a unit, and starts to upgrade the unit if that makes it hot.
    pub fn heat(&self, unit: usize) {
        let Some(ticks) = self.ticks.get(unit) else { return };
        if ticks.load(Ordering::Relaxed) < HOT_TICKS {
            ticks.fetch_add(self.module.ticks_between_polls + 1, Ordering::Relaxed);
        } else if self.upgrades[unit].load(Ordering::Relaxed) == 0
            && self.module.units[unit].nodes <= 4 * LLVM_BATCH_NODES
            && let Some(mut upgrader) = self.upgrader.try_lock()
            && upgrader.as_ref().is_none_or(JoinHandle::is_finished)
            && let Some(table) = self.this.upgrade()
        {
            // If there is no thread or no better code, the unit is tried when it is hot again.
            ticks.store(0, Ordering::Relaxed);
            let thread = std::thread::Builder::new().name("rru-llvm".into());
            *upgrader = thread.spawn(move || drop(table.upgrade(unit))).ok();
        }
    }

    fn upgrade(&self, unit: usize) -> Result<()> {
        let started = Instant::now();
        let units = gather(&self.module, unit, LLVM_BATCH_NODES, |_| true);
        let functions = lowered(&linkage(&self.module, &self.slots, &[], &units), &units);
        let batch = Batch::compile(&functions, Backend::Llvm)?;
        let addresses: Vec<_> = (0..units.len()).map(|index| batch.address(index).addr()).collect();
        self.install(&mut self.compiled.lock(), &units, batch, started);
        for (&unit, address) in units.iter().zip(addresses) {
            self.upgrades[unit].store(address, Ordering::Release);
        }
        Ok(())
    }

    /// Waits for the upgrade that is under way, if there is one.
    pub fn finish_upgrade(&self) {
        let upgrader = self.upgrader.lock().take();
        // A panic there has only left the first code in place.
        let _ = upgrader.map(JoinHandle::join);
    }

    #[cfg(test)]
    pub fn is_upgraded(&self) -> bool {
        self.upgrades.iter().any(|address| address.load(Ordering::Relaxed) != 0)
    }

    /// Every unit that the entry reaches, as one batch.
    pub fn all_lowered(&self) -> Vec<lir::Function> {
        let first = self.module.unit_of(self.module.program.entry);
        let units = gather(&self.module, first, usize::MAX, |_| true);
        lowered(&linkage(&self.module, &self.slots, &[], &units), &units)
    }
}

/// A small program compiles only what it calls, and a large one needs few batches.
fn batch_nodes(backend: Backend, compiled_nodes: usize) -> usize {
    (compiled_nodes / 4).max(if backend == Backend::Llvm { LLVM_BATCH_NODES } else { 0 })
}

/// A unit, and the nearest wanted ones that it reaches, up to a number of nodes.
fn gather(
    module: &Module,
    first: usize,
    mut nodes: usize,
    wanted: impl Fn(usize) -> bool,
) -> Vec<usize> {
    let (mut units, mut seen, mut visited) = (vec![first], FxHashSet::from_iter([first]), 0);
    while let Some(&unit) = units.get(visited) {
        for &callee in &module.units[unit].callees {
            if module.units[callee].nodes <= nodes && wanted(callee) && seen.insert(callee) {
                nodes -= module.units[callee].nodes;
                units.push(callee);
            }
        }
        visited += 1;
    }
    units
}

/// Code that can be upgraded makes every call through the table.
fn linkage<'a>(
    module: &'a Module,
    slots: &'a [AtomicUsize],
    upgrades: &'a [AtomicUsize],
    units: &[usize],
) -> Linkage<'a> {
    let upgrades = Some(upgrades).filter(|upgrades| !upgrades.is_empty());
    let direct = if upgrades.is_some() { &[] } else { units };
    Linkage { module, slots, upgrades, local: direct.iter().copied().zip(0..).collect() }
}

fn lowered(linkage: &Linkage, units: &[usize]) -> Vec<lir::Function> {
    units.iter().map(|&unit| lower::unit(linkage, unit)).collect()
}

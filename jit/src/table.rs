//! The jump table: a slot for each unit, filled when it is first called and again when it is hot
//! or has met many floats.
//!
//! Readers take no lock. Code is freed only with the table, so a thread may go on in code that has
//! been replaced.

use crate::backend::{self, Backend, Batch, HAS_LLVM, Listing};
use crate::lower::{self, Linkage};
use crate::prepare::Module;
use crate::runtime::{Entry, Target, Units};
use crate::{lir, waiting};
use rru_ir::error::Result;
use rru_ir::meter::Meter;
use rru_ir::sync::Mutex;
use rustc_hash::FxHashSet;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Weak};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// The ticks after which a unit is worth LLVM's time.
const HOT_TICKS: usize = if cfg!(test) { 20 } else { 1 << 21 };
/// LLVM inlines and has a high cost for each batch, so its batches take in this many nodes.
const LLVM_BATCH_NODES: usize = 400;

/// The most times that one unit is compiled again for floats.
const MAX_SPECIALISATIONS: usize = 6;

pub struct Table {
    module: Module,
    entry: Entry,
    backend: Backend,
    slots: Box<[AtomicUsize]>,
    /// Empty unless hot code is compiled again: its new address or zero, and its ticks so far.
    upgrades: Box<[AtomicUsize]>,
    ticks: Box<[AtomicUsize]>,
    /// For each unit, the generation in which it last got code for floats.
    generations: Box<[AtomicUsize]>,
    compiled: Mutex<Compiled>,
    /// Apart from `compiled`, so that reading it never waits for the compiler.
    time: Mutex<Duration>,
    upgrader: Mutex<Option<JoinHandle<()>>>,
    this: Weak<Table>,
}

#[derive(Default)]
struct Compiled {
    batches: Vec<(Recipe, Batch)>,
    nodes: usize,
    /// How often any unit has got code for floats.
    generation: u32,
}

/// What a batch is made from. A listing follows it again, and so shows the very code that runs.
#[derive(Clone)]
struct Recipe {
    units: Vec<usize>,
    kind: Kind,
    generation: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// The first batch, which ends with the function that the runtime calls.
    WithEntry,
    Later,
    /// New code for a unit that has met floats.
    Floats,
    /// LLVM's code for hot units.
    Upgrade,
}

impl Recipe {
    fn lower(
        &self,
        module: &Module,
        slots: &[AtomicUsize],
        upgrades: &[AtomicUsize],
        generations: &[AtomicUsize],
    ) -> Vec<lir::Function> {
        // Code that can be upgraded makes every call through the table.
        let is_final = upgrades.is_empty() || self.kind == Kind::Upgrade;
        let local = if is_final { &self.units[..] } else { &[] };
        let local = local.iter().copied().zip(0..).collect();
        let upgrades = (!is_final).then_some(upgrades);
        let generation = self.generation;
        let linkage = Linkage { module, slots, local, upgrades, generations, generation };
        let units = self.units.iter().map(|&unit| lower::unit(&linkage, unit));
        units.chain((self.kind == Kind::WithEntry).then(|| lower::entry(&linkage))).collect()
    }

    fn backend(&self, chosen: Backend) -> Backend {
        if self.kind == Kind::Upgrade { Backend::Llvm } else { chosen }
    }
}

impl Table {
    /// Compiles the entry. `started` is when work on the module began.
    pub fn new(module: Module, backend: Backend, started: Instant) -> Result<Arc<Table>> {
        let zeros = |count| (0..count).map(|_| AtomicUsize::new(0)).collect::<Box<_>>();
        let tiered = if HAS_LLVM && backend == Backend::Tiered { module.units.len() } else { 0 };
        let (slots, upgrades) = (zeros(module.units.len()), zeros(tiered));
        let first = module.unit_of(module.program.entry);
        let units = gather(&module, first, batch_nodes(backend, 0), |_| true);
        let recipe = Recipe { units, kind: Kind::WithEntry, generation: 0 };
        let generations = zeros(module.units.len());
        let batch =
            Batch::compile(&recipe.lower(&module, &slots, &upgrades, &generations), backend)?;
        let entry = batch.address(recipe.units.len());
        // SAFETY: the entry is lowered with this signature, and the table keeps its batch.
        let entry = unsafe { std::mem::transmute::<*const u8, Entry>(entry) };
        let (ticks, compiled, upgrader) = (zeros(tiered), Mutex::default(), Mutex::default());
        let table = Arc::new_cyclic(|this| {
            let (this, time) = (this.clone(), Mutex::default());
            Table {
                module,
                entry,
                backend,
                slots,
                upgrades,
                ticks,
                generations,
                compiled,
                time,
                upgrader,
                this,
            }
        });
        table.install(&mut table.compiled.lock(), recipe, batch, started);
        Ok(table)
    }

    #[inline]
    pub fn target(&self) -> Target<'_> {
        Target { entry: self.entry, needs: &self.module.needs, units: self }
    }

    pub fn compile_time(&self) -> Duration {
        *self.time.lock()
    }

    /// Gives the address of a unit, which is compiled unless another thread has done that.
    fn compile(&self, unit: usize) -> Result<usize> {
        let mut compiled = self.compiled.lock();
        let is_missing = |unit: usize| self.slots[unit].load(Ordering::Acquire) == 0;
        if is_missing(unit) {
            let (started, nodes) = (Instant::now(), batch_nodes(self.backend, compiled.nodes));
            let units = gather(&self.module, unit, nodes, is_missing);
            let recipe = Recipe { units, kind: Kind::Later, generation: compiled.generation };
            let batch = Batch::compile(&self.lower(&recipe), self.backend)?;
            self.install(&mut compiled, recipe, batch, started);
        }
        Ok(self.slots[unit].load(Ordering::Acquire))
    }

    /// Code that is running moves to the new code at its next turn on the generic track.
    fn compile_for_floats(&self, unit: usize) -> Result<()> {
        let mut compiled = self.compiled.lock();
        let started = Instant::now();
        let generation = compiled.generation + 1;
        let recipe = Recipe { units: vec![unit], kind: Kind::Floats, generation };
        let recipes = compiled.batches.iter().map(|(recipe, _)| recipe);
        let earlier = recipes.filter(|old| old.kind == Kind::Floats && old.units == recipe.units);
        let members = self.module.units[unit].members.iter();
        let sites = members.flat_map(|id| &self.module.sites[id.index()]);
        if earlier.count() == MAX_SPECIALISATIONS
            || sites.filter(|site| site.promote(generation)).count() == 0
        {
            return Ok(());
        }
        compiled.generation = generation;
        let batch = Batch::compile(&self.lower(&recipe), self.backend)?;
        // Code only ever hands over to the slot, and the slot's code must find no reason to do so.
        self.upgrades.get(unit).inspect(|upgrade| upgrade.store(0, Ordering::Release));
        self.install(&mut compiled, recipe, batch, started);
        self.generations[unit].store(generation as usize, Ordering::Release);
        Ok(())
    }

    fn lower(&self, recipe: &Recipe) -> Vec<lir::Function> {
        recipe.lower(&self.module, &self.slots, &self.upgrades, &self.generations)
    }

    fn install(&self, compiled: &mut Compiled, recipe: Recipe, batch: Batch, started: Instant) {
        for (position, &unit) in recipe.units.iter().enumerate() {
            let address = batch.address(position).addr();
            self.slots[unit].store(address, Ordering::Release);
            if recipe.kind == Kind::Upgrade {
                self.upgrades[unit].store(address, Ordering::Release);
            }
            compiled.nodes += self.module.units[unit].nodes;
        }
        compiled.batches.push((recipe, batch));
        *self.time.lock() += started.elapsed();
    }

    fn upgrade(&self, unit: usize) -> Result<()> {
        let started = Instant::now();
        let units = gather(&self.module, unit, LLVM_BATCH_NODES, |_| true);
        let generation = self.compiled.lock().generation;
        let recipe = Recipe { units, kind: Kind::Upgrade, generation };
        let batch = Batch::compile(&self.lower(&recipe), Backend::Llvm)?;
        let mut compiled = self.compiled.lock();
        // It must not take the place of code for floats that was made meanwhile.
        if compiled.generation == generation {
            self.install(&mut compiled, recipe, batch, started);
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

    /// Every unit that the entry reaches, as LLVM would get them in one batch.
    pub fn all_lowered(&self) -> Vec<lir::Function> {
        let generation = self.compiled.lock().generation;
        self.lower(&Recipe { units: self.reachable(), kind: Kind::Upgrade, generation })
    }

    /// Compiles every unit that the entry reaches, and shows the batches in the order of their making.
    pub fn listing(&self, listing: Listing, meter: &Meter) -> Result<String> {
        self.reachable().into_iter().try_for_each(|unit| self.address(unit, meter).map(drop))?;
        let recipes: Vec<_> =
            self.compiled.lock().batches.iter().map(|(recipe, _)| recipe.clone()).collect();
        let shown =
            recipes.iter().filter(|recipe| listing == Listing::Asm || recipe.kind != Kind::Upgrade);
        let show = |recipe: &Recipe| {
            meter.poll()?;
            backend::listing(&self.lower(recipe), recipe.backend(self.backend), listing)
        };
        shown.map(show).collect()
    }

    fn reachable(&self) -> Vec<usize> {
        let first = self.module.unit_of(self.module.program.entry);
        gather(&self.module, first, usize::MAX, |_| true)
    }
}

impl Units for Table {
    fn address(&self, unit: usize, meter: &Meter) -> Result<usize> {
        if let address @ 1.. = self.slots[unit].load(Ordering::Acquire) {
            return Ok(address);
        }
        let table = self.this.upgrade().expect("a table is only ever in its `Arc`");
        waiting::compile(&self.module.program, self.backend, meter, move || table.compile(unit))
    }

    fn specialise(&self, unit: usize, meter: &Meter) -> Result<()> {
        let table = self.this.upgrade().expect("a table is only ever in its `Arc`");
        let compile = move || table.compile_for_floats(unit);
        waiting::compile(&self.module.program, self.backend, meter, compile)
    }

    /// Starts to upgrade the unit if this makes it hot.
    fn heat(&self, unit: usize) {
        let Some(ticks) = self.ticks.get(unit) else { return };
        if ticks.load(Ordering::Relaxed) < HOT_TICKS {
            ticks.fetch_add(self.module.needs.ticks_between_polls + 1, Ordering::Relaxed);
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

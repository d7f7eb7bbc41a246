//! Polynomial steps whose monomials close, over the integers or modulo a number. A rung is a power
//! of the matrix that steps the monomials.

use super::{Arithmetic, Block, Climb, Fused, HOT, Native, WordRung};
use crate::algebra::{Closure, Ints, Matrix, Recurrence};
use crate::error::Result;
use crate::int::Int;
use crate::ladder::{Knowledge, Rung, System, Table};
use crate::meter::Meter;
use crate::program::Words;

use smallvec::SmallVec;

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// Over the integers, matrices are kept only while they are small and their entries grow slowly.
/// Otherwise a rung is a power of x modulo the characteristic polynomial.
const MAX_EXACT_SIZE: usize = 24;
const MAX_EXACT_LEVELS: u64 = 130;
/// Rungs from this level on share the code of their shape.
const NATIVE_LEVELS: usize = 64;

/// The most monomials of a jump on machine integers.
const MAX_QUICK_SIZE: usize = 12;
/// Jumps that apply larger rungs than this poll at each.
const POLLED_BYTES: usize = 1 << 14;

/// Which number of its class a variable holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Residue {
    NotNegative,
    /// It is reduced by a negative modulus.
    NotPositive,
    /// Any: only its class is known.
    Unreduced,
}

struct Linear {
    closure: Closure,
    modulus: Option<Int>,
    arithmetic: Option<Arithmetic>,
    /// The variables that the first monomials are.
    outputs: Vec<(usize, Residue)>,
    table: Table<Power>,
    /// Each covers more rungs than the one before.
    fusions: boxcar::Vec<Fusion>,
    heat: AtomicU32,
    /// Over the integers only.
    sequences: Option<Sequences>,
}

struct Power {
    matrix: Matrix,
    bytes: usize,
    code: Option<Box<dyn Native>>,
}

struct Fusion {
    code: Box<dyn Fused>,
    levels: u64,
}

struct Sequences {
    system: System,
    recurrence: Recurrence,
    suits_matrices: bool,
}

/// The values of the monomials, in words for as long as they fit.
enum Vector {
    Words(SmallVec<[i64; 16]>),
    Ints(Ints),
}

pub fn residues(system: &System, outputs: Vec<(usize, Residue)>) -> Option<Box<dyn Block>> {
    Some(Box::new(Linear::new(system, outputs)?))
}

pub fn integers(system: &System, vars: Vec<usize>, meter: &Meter) -> Option<Box<dyn Block>> {
    let outputs = vars.iter().map(|&var| (var, Residue::NotNegative)).collect();
    let mut linear = Linear::new(system, outputs)?;
    let recurrence = Recurrence::of_step(&linear.closure.step, meter).ok()?;
    let suits_matrices = recurrence.grows_slowly() && linear.closure.step.size() <= MAX_EXACT_SIZE;
    linear.sequences = Some(Sequences { system: system.part(vars), recurrence, suits_matrices });
    Some(Box::new(linear))
}

impl Rung for Power {
    fn bytes(&self) -> usize {
        self.bytes
    }
}

impl Linear {
    fn new(system: &System, outputs: Vec<(usize, Residue)>) -> Option<Linear> {
        let vars: Vec<usize> = outputs.iter().map(|output| output.0).collect();
        let modulus = system.modulus.clone();
        let closure = Closure::of_vars(&vars, &system.next, modulus.as_ref())?;
        let (arithmetic, (table, fusions, heat)) =
            (Arithmetic::under(modulus.as_ref()), Default::default());
        Some(Linear {
            closure,
            modulus,
            arithmetic,
            outputs,
            table,
            fusions,
            heat,
            sequences: None,
        })
    }

    fn after(&self, last: Option<&Power>, meter: &Meter) -> Result<Power> {
        let matrix = match last {
            None => self.closure.step.clone(),
            Some(last) => {
                meter.admit(4.0 * last.bytes as f64)?;
                last.matrix.times(&last.matrix, self.modulus.as_ref(), meter)?
            }
        };
        Ok(Power { bytes: matrix.bytes(), matrix, code: None })
    }

    /// The sequences, if they are the better way for so many cycles.
    #[inline]
    fn by_sequences(&self, cycles: &Int, climb: &Climb) -> Option<&Sequences> {
        let repeats = climb.registry.levels(cycles) < cycles.bits();
        let better =
            |sequences: &&Sequences| !sequences.suits_matrices || cycles.bits() > MAX_EXACT_LEVELS;
        self.sequences.as_ref().filter(better).filter(|_| !repeats)
    }

    fn word_rungs<'a>(&self, rungs: impl Iterator<Item = &'a Power>) -> Vec<WordRung> {
        rungs.map_while(|rung| self.arithmetic?.rung(&rung.matrix)).collect()
    }

    fn grow(&self, cycles: &Int, climb: &Climb) -> Result<()> {
        let compile = |first: usize, new: &mut [Power]| {
            let (Some(compiler), Some(arithmetic), false) =
                (&climb.registry.compiler, self.arithmetic, climb.pinned)
            else {
                return Ok(());
            };
            let words = self.word_rungs(new.iter().take(NATIVE_LEVELS.saturating_sub(first)));
            if !words.is_empty() {
                let codes = compiler.rungs(climb.predicate, first, arithmetic, &words)?;
                new.iter_mut().zip(codes).for_each(|(rung, code)| rung.code = Some(code));
                climb.registry.rules_compiled.fetch_add(words.len() as u64, Relaxed);
            }
            Ok(())
        };
        self.table.grow(
            climb.registry.levels(cycles),
            climb,
            |last| self.after(last, climb.meter),
            compile,
        )
    }

    #[inline]
    fn fusion(&self) -> Option<&Fusion> {
        self.fusions.get(self.fusions.count().checked_sub(1)?)
    }

    /// Fuses the rungs that there are, unless that would cover no more than before.
    fn fuse(&self, climb: &Climb) -> Result<()> {
        let (Some(compiler), Some(arithmetic)) = (&climb.registry.compiler, self.arithmetic) else {
            return Ok(());
        };
        let words = self.word_rungs(self.table.rungs().take(NATIVE_LEVELS));
        let levels = words.len() as u64;
        if levels > self.fusion().map_or(0, |fusion| fusion.levels) {
            let code = compiler.fuse(climb.predicate, arithmetic, &words)?;
            self.fusions.push(Fusion { code, levels });
            self.heat.store(0, Relaxed);
        }
        Ok(())
    }

    #[inline]
    fn start(&self, from: &[Int]) -> Vector {
        let ints = self.closure.at(from, self.modulus.as_ref());
        let words = self.arithmetic.and_then(|a| ints.iter().map(|int| a.word(int)).collect());
        words.map_or(Vector::Ints(ints), Vector::Words)
    }

    #[inline]
    fn entry(&self, vector: &Vector, row: usize) -> Int {
        match vector {
            Vector::Words(words) => {
                self.arithmetic.unwrap_or(Arithmetic::Exact).wide(words[row]).into()
            }
            Vector::Ints(ints) => ints[row].clone(),
        }
    }

    /// Whether fused code took all the cycles.
    #[inline]
    fn apply_fused(&self, vector: &mut Vector, cycles: &Int, climb: &Climb) -> Result<bool> {
        let (Vector::Words(words), Some(count)) = (vector, cycles.to_u64()) else {
            return Ok(false);
        };
        if let Some(fusion) = self.fusion().filter(|f| f.levels >= cycles.bits()) {
            return Ok(fusion.code.apply(words, count));
        }
        if climb.registry.fuses()
            && self.heat.load(Relaxed) <= HOT
            && self.heat.fetch_add(1, Relaxed) == HOT
        {
            self.grow(cycles, climb)?;
            self.fuse(climb)?;
        }
        Ok(false)
    }

    fn apply(&self, rung: &Power, vector: &mut Vector, meter: &Meter) -> Result<()> {
        if let (Vector::Words(words), Some(code)) = (&mut *vector, &rung.code)
            && code.apply(words)
        {
            return Ok(());
        }
        let ints: Ints = (0..rung.matrix.size()).map(|row| self.entry(vector, row)).collect();
        let bytes = rung.bytes + ints.iter().map(Int::heap_bytes).sum::<usize>();
        if bytes > POLLED_BYTES {
            meter.poll()?;
            meter.admit(3.0 * bytes as f64)?;
        }
        let ints = rung.matrix.apply(&ints, self.modulus.as_ref());
        let words = self.arithmetic.and_then(|a| ints.iter().map(|int| a.word(int)).collect());
        *vector = words.map_or(Vector::Ints(ints), Vector::Words);
        Ok(())
    }
}

impl Sequences {
    fn terms(&self, vars: &[usize], from: &[Int], index: &Int, meter: &Meter) -> Result<Vec<Int>> {
        let states = self.system.iterates(from, self.recurrence.order(), meter)?;
        let sequence = |&var: &usize| states.iter().map(|state| state[var].clone()).collect();
        let sequences: Vec<Vec<Int>> = vars.iter().map(sequence).collect();
        self.recurrence.needed_by(&sequences, meter)?.terms_at(&sequences, index, meter)
    }
}

impl Block for Linear {
    fn gives(&self) -> Vec<(usize, Knowledge)> {
        let knowledge = |residue| self.modulus.clone().filter(|_| residue == Residue::Unreduced);
        self.outputs
            .iter()
            .map(|&(var, residue)| (var, knowledge(residue).unwrap_or_default()))
            .collect()
    }

    fn advance(&self, from: &[Int], cycles: &Int, into: &mut [Int], climb: &Climb) -> Result<()> {
        if let Some(sequences) = self.by_sequences(cycles, climb) {
            let vars: Vec<usize> = self.outputs.iter().map(|output| output.0).collect();
            let terms = sequences.terms(&vars, from, cycles, climb.meter)?;
            vars.into_iter().zip(terms).for_each(|(var, term)| into[var] = term);
            return Ok(());
        }
        let (mut vector, meter) = (self.start(from), climb.meter);
        if !self.apply_fused(&mut vector, cycles, climb)? {
            self.grow(cycles, climb)?;
            let apply = |rung: &Power| self.apply(rung, &mut vector, meter);
            self.table.apply(cycles, climb, |last| self.after(last, meter), apply)?;
        }
        for (row, &(var, residue)) in self.outputs.iter().enumerate() {
            into[var] = match (self.entry(&vector, row), &self.modulus) {
                (int, Some(modulus)) if residue == Residue::NotPositive => int.mod_floor(&-modulus),
                (int, _) => int,
            };
        }
        Ok(())
    }

    fn advance_words(&self, from: &Words, cycles: u64, into: &mut Words) -> Option<()> {
        let (arithmetic, fusion, mut buffer) =
            (self.arithmetic?, self.fusion()?, [0; MAX_QUICK_SIZE]);
        let vector = buffer.get_mut(..self.closure.monomials.len())?;
        for (word, monomial) in vector.iter_mut().zip(&self.closure.monomials) {
            *word = match monomial[..] {
                [] => 1,
                [var] => arithmetic.times(1, from[usize::from(var)])?,
                _ => monomial.iter().try_fold(1, |product, &var| {
                    arithmetic.times(product, from[usize::from(var)])
                })?,
            };
        }
        fusion.code.apply(vector, cycles).then_some(())?;
        for (&word, &(var, residue)) in vector.iter().zip(&self.outputs) {
            (residue == Residue::NotNegative).then_some(())?;
            into[var] = arithmetic.wide(word);
        }
        Some(())
    }

    fn prepare(&self, cycles: &Int, climb: &Climb) -> Result<()> {
        if self.by_sequences(cycles, climb).is_none() {
            self.grow(cycles, climb)?;
            if climb.registry.fuses() {
                self.fuse(climb)?;
            }
        }
        Ok(())
    }

    fn domain(&self) -> String {
        match (&self.modulus, &self.sequences) {
            (Some(modulus), _) => format!("polynomials modulo {modulus}"),
            (_, Some(Sequences { recurrence, .. })) if !recurrence.grows_slowly() => {
                format!("a linear recurrence of order {} over the integers", recurrence.order())
            }
            _ => "polynomials over the integers".into(),
        }
    }

    fn show(&self, level: u64, names: &[String], climb: &Climb) -> Result<Vec<String>> {
        let first = self.after(None, climb.meter);
        let rung = (0..level).fold(first, |rung, _| self.after(Some(&rung?), climb.meter))?;
        let update = |(&(var, _), row): (&(usize, Residue), &Vec<(usize, Int)>)| {
            let value = self.closure.polynomial(row).show(names);
            match &self.modulus {
                Some(modulus) => format!("{}' = ({value}) mod {modulus}", names[var]),
                None => format!("{}' = {value}", names[var]),
            }
        };
        Ok(self.outputs.iter().zip(&rung.matrix.0).map(update).collect())
    }
}

//! Polynomial steps whose monomials close, over the integers or modulo a number. A rung is a power
//! of the matrix that steps the monomials.

use super::{Arithmetic, Block, Climb, DIGIT_BITS, Fusion, Move, Native, WordRung};
use crate::algebra::{Closure, Ints, Matrix, Recurrence};
use crate::ladder::{Knowledge, Rung, System, Table};
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;

use smallvec::SmallVec;

use std::sync::atomic::Ordering::Relaxed;

/// Over the integers, matrices are kept only while they are small and their entries grow slowly.
/// Otherwise a rung is a power of x modulo the characteristic polynomial.
const MAX_EXACT_SIZE: usize = 24;
const MAX_EXACT_LEVELS: u64 = 130;
/// Rungs from this level on share the code of their shape.
const NATIVE_LEVELS: usize = 64;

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
    /// Over the integers only.
    sequences: Option<Sequences>,
}

struct Power {
    matrix: Matrix,
    bytes: usize,
    code: Option<Box<dyn Native>>,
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
        let (arithmetic, table) = (Arithmetic::under(modulus.as_ref()), Default::default());
        Some(Linear { closure, modulus, arithmetic, outputs, table, sequences: None })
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

    /// For each value of a digit, the product of the rungs for its bits, while that fits in words.
    fn digit(&self, rungs: &[&Power], meter: &Meter) -> Vec<WordRung> {
        let mut products =
            vec![Matrix((0..self.closure.step.size()).map(|row| vec![(row, Int::ONE)]).collect())];
        for rung in rungs {
            let higher = products
                .iter()
                .map_while(|lower| rung.matrix.times(lower, self.modulus.as_ref(), meter).ok());
            let higher: Vec<Matrix> = higher.collect();
            if higher.len() < products.len() {
                break;
            }
            products.extend(higher);
        }
        products.iter().map_while(|matrix| self.arithmetic?.rung(matrix)).collect()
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

        self.grow(cycles, climb)?;
        let apply = |rung: &Power| self.apply(rung, &mut vector, meter);
        self.table.apply(cycles, climb, |last| self.after(last, meter), apply)?;
        for (row, &(var, residue)) in self.outputs.iter().enumerate() {
            into[var] = match (self.entry(&vector, row), &self.modulus) {
                (int, Some(modulus)) if residue == Residue::NotPositive => int.mod_floor(&-modulus),
                (int, _) => int,
            };
        }
        Ok(())
    }

    fn fuse(&self, fusion: &mut Fusion, meter: &Meter) -> Option<()> {
        let (arithmetic, monomials) = (self.arithmetic?, &self.closure.monomials);
        let needs_products =
            matches!(arithmetic, Arithmetic::Modulo(_)) && monomials.iter().any(|m| m.len() > 1);
        (!needs_products && self.outputs.iter().all(|output| output.1 == Residue::NotNegative))
            .then_some(())?;
        let (rungs, mut digits, mut covered) =
            (Vec::from_iter(self.table.rungs().take(64)), Vec::new(), 0u128);
        for rungs in rungs.chunks(DIGIT_BITS as usize) {
            let mut values = self.digit(rungs, meter);
            let (count, padding) = (values.len(), values.first()?.clone());
            covered = (count as u128) << (DIGIT_BITS as usize * digits.len());
            values.resize(1 << DIGIT_BITS, padding);
            digits.push(values);
            if count < 1 << DIGIT_BITS {
                break;
            }
        }
        fusion.most = fusion.most.min(covered.checked_sub(1)? as u64);
        let monomials = monomials
            .iter()
            .map(|factors| factors.iter().map(|&var| var.into()).collect())
            .collect();
        let outputs = self.outputs.iter().map(|output| output.0).collect();
        fusion.moves.push(Move::Linear { arithmetic, monomials, outputs, digits });
        Some(())
    }

    fn prepare(&self, cycles: &Int, climb: &Climb) -> Result<()> {
        if self.by_sequences(cycles, climb).is_none() {
            self.grow(cycles, climb)?;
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

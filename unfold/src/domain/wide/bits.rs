//! A wide state of words whose step is affine over GF(2), as in mt19937 and WELL.
//!
//! Each head is an xor of *taps*: a tap reads one word of the state through a matrix of bits. The
//! head of mt19937 has three.

use super::lines::{Cells, Lines, Place, run, window};
use super::{LinearStep, WideBlock};
use crate::algebra::BinaryPoly;
use crate::domain::bits::{Circuit, Register, Row, registers};
use crate::domain::{Claims, Domain, Precision};
use crate::step::{PolynomialReader, Reading};
use fastrand::Rng;
use rru_ir::error::Result;
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use std::collections::BTreeMap;

/// Up to here, matrices are kept as rungs.
const MAX_NARROW_BITS: usize = 512;
const MAX_BITS: usize = 1 << 16;
/// A guess that predicts so many bits in a row is worth putting to the proof.
const CONVINCING_BITS: usize = 64;

pub struct WideBits;

struct BitStep {
    /// For each line of variables, what its head is the xor of.
    taps: Vec<Vec<Tap>>,
    dimension: usize,
}

struct Tap {
    place: Place,
    /// For each four bits of the word, the image of each of their values.
    images: Vec<[u64; 16]>,
}

impl Domain for WideBits {
    fn claim(&self, claims: &mut Claims) -> Reading<()> {
        let trace = claims.trace;
        if trace.next.len() <= MAX_NARROW_BITS / 64 {
            return Ok(());
        }
        let seeds = registers::seeds(trace);
        let reader = claims.fresh_reader().filter(|_| !seeds.is_empty());
        let Some(mut reader) = reader else { return Ok(()) };
        let Some(vars) = registers::with_what_they_read(seeds, &mut reader) else { return Ok(()) };
        let vars = Vec::from_iter(vars);
        let lines = Lines::new(&vars, |var| trace.graph.as_var(trace.next[var]));
        let Some((registers, rows)) = read_heads(&vars, &lines, &mut reader) else { return Ok(()) };
        let step = BitStep::new(&lines, &registers, &rows);
        if step.dimension <= MAX_NARROW_BITS + 1 {
            return Ok(());
        }
        reader.bounds.extend(registers.iter().map(Register::bound));
        claims.adopt(reader);
        let gives = vars.iter().map(|&var| (var, Precision::Exact)).collect();
        claims.add(Box::new(WideBlock::new(step, lines, gives, 0)));
        Ok(())
    }
}

/// Widens the lines until their heads keep within them. Gives the registers, and the bits of each
/// head, if those are affine and the trace's guards hold for all values.
fn read_heads(
    vars: &[usize],
    lines: &Lines,
    reader: &mut PolynomialReader,
) -> Option<(Vec<Register>, Vec<Vec<Row>>)> {
    let trace = reader.trace;
    let width = |line: &Vec<usize>| {
        line.iter()
            .try_fold(1, |width: usize, &var| Some(width.max(Register::of(var, trace)?.width)))
    };
    let mut widths: Vec<usize> = lines.vars.iter().map(width).collect::<Option<_>>()?;
    loop {
        let register = |&var: &usize| Register { var, width: widths[lines.place(var).line] };
        let registers: Vec<Register> = vars.iter().map(register).collect();
        let bits: usize = registers.iter().map(|register| register.width).sum();
        if bits > MAX_BITS || widths.iter().any(|&width| width > 64) {
            return None;
        }
        let mut circuit = Circuit::new(reader, &registers);
        let heads = lines.heads().map(|head| circuit.natural(trace.next[head]));
        let heads: Vec<Vec<Row>> = heads.collect::<Option<_>>()?;
        if widths.iter().zip(&heads).all(|(&width, rows)| rows.len() <= width) {
            let is_guarded = trace.guards.iter().all(|&guard| circuit.always(guard));
            return is_guarded.then_some((registers, heads));
        }
        widths.iter_mut().zip(heads).for_each(|(width, rows)| *width = rows.len().max(*width));
    }
}

impl Tap {
    /// `columns` has what each bit of the word contributes.
    fn new(place: Place, columns: &[u64]) -> Tap {
        let images = |columns: &[u64]| {
            let mut images = [0; 16];
            for value in 1..16usize {
                let lowest = columns.get(value.trailing_zeros() as usize).unwrap_or(&0);
                images[value] = images[value & (value - 1)] ^ lowest;
            }
            images
        };
        Tap { place, images: columns.chunks(4).map(images).collect() }
    }

    #[inline]
    fn read(&self, history: &Cells) -> u64 {
        let word = self.place.read(history);
        let groups = self.images.iter().zip(0..);
        groups.fold(0, |sum, (images, group)| sum ^ images[(word >> (4 * group)) as usize % 16])
    }
}

impl BitStep {
    fn new(lines: &Lines, registers: &[Register], heads: &[Vec<Row>]) -> BitStep {
        // The terms of a row: the constant, and then each bit of each register.
        let mut terms = vec![(lines.one(), 0)];
        for register in registers {
            terms.extend((0..register.width).map(|bit| (lines.place(register.var), bit)));
        }
        let taps = |rows: &Vec<Row>| {
            let mut columns = BTreeMap::<(usize, usize), Vec<u64>>::new();
            for (output, row) in rows.iter().enumerate() {
                for term in set_bits(row) {
                    let (Place { line, delay }, bit) = terms[term];
                    let columns = columns.entry((line, delay)).or_default();
                    columns.resize(columns.len().max(bit + 1), 0);
                    columns[bit] |= 1 << output;
                }
            }
            let tap =
                |((line, delay), columns): (_, Vec<u64>)| Tap::new(Place { line, delay }, &columns);
            columns.into_iter().map(tap).collect()
        };
        BitStep { taps: heads.iter().map(taps).collect(), dimension: terms.len() }
    }

    fn heads(&self, history: &Cells, heads: &mut Vec<u64>) {
        let head = |taps: &Vec<Tap>| taps.iter().fold(0, |sum, tap| sum ^ tap.read(history));
        heads.extend(self.taps.iter().map(head));
    }
}

fn set_bits(int: &Int) -> impl Iterator<Item = usize> {
    let words = int.limbs().into_iter().enumerate().filter(|(_, word)| *word != 0);
    words.flat_map(|(index, word)| {
        (0..64).filter(move |bit| word >> bit & 1 == 1).map(move |bit| 64 * index + bit)
    })
}

impl LinearStep for BitStep {
    type Poly = BinaryPoly;

    fn modulus(&self) -> Int {
        2.into()
    }

    fn dimension(&self) -> usize {
        self.dimension
    }

    fn word(&self, value: &Int) -> u64 {
        value.to_u64().expect("the ladder's bounds keep a register within a word")
    }

    fn first_guess(&self) -> BinaryPoly {
        BinaryPoly::one()
    }

    fn guess(&self, state: &Cells, rng: &mut Rng, meter: &Meter) -> Result<BinaryPoly> {
        // Every value of a line comes to be its oldest, so that is the one to watch.
        let masks: Vec<u64> = state.iter().map(|_| rng.u64(..)).collect();
        let mut terms = Vec::new();
        let note = |_, history: &Cells| {
            let oldest = history.iter().zip(state).map(|(line, own)| window(line, own.len())[0]);
            let sum = oldest.zip(&masks).fold(0, |sum, (word, mask)| sum ^ (word & mask));
            terms.push(sum.count_ones() % 2 == 1);
        };
        run(state, 2 * self.dimension, meter, |history, heads| self.heads(history, heads), note)?;
        let longest = state.iter().map(Vec::len).max().unwrap_or(0);
        BinaryPoly::fitting(&terms, longest + CONVINCING_BITS, meter)
    }

    fn degree(poly: &BinaryPoly) -> usize {
        poly.length() - 1
    }

    fn times(&self, a: &BinaryPoly, b: &BinaryPoly) -> BinaryPoly {
        a.times(b)
    }

    fn power_of_x(&self, modulo: &BinaryPoly, exponent: &Int, meter: &Meter) -> Result<BinaryPoly> {
        modulo.power_of_x(exponent, meter)
    }

    fn evaluate(&self, poly: &BinaryPoly, state: &Cells, meter: &Meter) -> Result<Cells> {
        let mut sum: Cells = state.iter().map(|line| vec![0; line.len()]).collect();
        let add = |index: usize, history: &Cells| {
            for (sum, line) in sum.iter_mut().zip(history).filter(|_| poly.coefficient(index)) {
                let words = window(line, sum.len());
                sum.iter_mut().zip(words).for_each(|(sum, word)| *sum ^= word);
            }
        };
        run(state, poly.length(), meter, |history, heads| self.heads(history, heads), add)?;
        Ok(sum)
    }

    fn nanos(&self, bits: u64) -> u64 {
        let dimension = self.dimension as u64;
        let look_ups: usize = self.taps.iter().flatten().map(|tap| 2 + tap.images.len()).sum();
        6 * dimension * look_ups as u64 + dimension * dimension * (40 + bits) / 1000
    }
}

//! Each bit of an expression as an xor of the registers' bits, where it is one.
//!
//! For a register X of three bits, `(X >> 1) xor 4*(X /\ 1)` has the bits x1, x2 and x0. The `and`
//! of two different bits is not affine, and neither is most of a carry.

use super::Register;
use crate::budget;
use crate::step::PolynomialReader;
use crate::sym::{Expr, Id};
use rru_ir::arith::{BinaryOp, UnaryOp};
use rru_ir::int::Int;
use rru_ir::stack::deep;
use rustc_hash::FxHashMap;

/// No value may be wider than this.
const MAX_WIDTH: usize = 2 * super::MAX_BITS;

/// The terms of an xor: bit 0 stands for the constant 1, and the others for the registers' bits.
pub type Row = Int;

/// `None` is a bit that is not affine. A mask may yet remove it.
type Bit = Option<Row>;

/// Two's complement, lowest bit first. The last bit is the sign, and repeats for ever.
#[derive(Clone)]
struct Bits(Vec<Bit>);

const ZERO: Bit = Some(Int::ZERO);
const ONE: Bit = Some(Int::ONE);

pub struct Circuit<'v, 'a> {
    reader: &'v mut PolynomialReader<'a>,
    registers: &'v [Register],
    /// For each expression, whether it reads a register.
    varies: Vec<bool>,
    values: FxHashMap<Id, Option<Bits>>,
    conditions: FxHashMap<Id, Bit>,
    /// What one bit of a value costs.
    cost: u64,
}

fn xor(a: &Bit, b: &Bit) -> Bit {
    Some(a.as_ref()? ^ b.as_ref()?)
}

fn not(a: &Bit) -> Bit {
    xor(a, &ONE)
}

fn and(a: &Bit, b: &Bit) -> Bit {
    if *a == ZERO || *b == ONE || a == b {
        a.clone()
    } else if *b == ZERO || *a == ONE {
        b.clone()
    } else {
        // A bit and its complement.
        xor(a, b).filter(Int::is_one).and(ZERO)
    }
}

fn or(a: &Bit, b: &Bit) -> Bit {
    not(&and(&not(a), &not(b)))
}

fn choose(test: &Bit, yes: &Bit, no: &Bit) -> Bit {
    match test {
        _ if *test == ONE => yes.clone(),
        _ if *test == ZERO => no.clone(),
        _ => xor(no, &and(test, &xor(yes, no))),
    }
}

impl Bits {
    fn constant(int: &Int) -> Option<Bits> {
        let magnitude = if int.is_negative() { !int } else { int.clone() };
        let bit = |index| Some(i64::from(magnitude.bit(index) != int.is_negative()).into());
        (int.bits() < MAX_WIDTH as u64).then(|| Bits((0..=magnitude.bits()).map(bit).collect()))
    }

    fn at(&self, index: usize) -> &Bit {
        &self.0[index.min(self.0.len() - 1)]
    }

    fn sign(&self) -> &Bit {
        self.at(usize::MAX)
    }

    fn trimmed(mut self) -> Bits {
        while matches!(&self.0[..], [.., a @ Some(_), b] if a == b) {
            self.0.pop();
        }
        self
    }

    fn zip(&self, other: &Bits, spare: usize, mut combine: impl FnMut(&Bit, &Bit) -> Bit) -> Bits {
        let width = self.0.len().max(other.0.len()) + spare;
        Bits((0..width).map(|index| combine(self.at(index), other.at(index))).collect()).trimmed()
    }

    fn sum(&self, other: &Bits, subtract: bool) -> Bits {
        let flip = if subtract { ONE } else { ZERO };
        let mut carry = flip.clone();
        self.zip(other, 1, |a, b| {
            let differ = xor(&xor(a, b), &flip);
            let bit = xor(&differ, &carry);
            // Where the two bits agree, the carry is that bit. Otherwise it passes through.
            carry = choose(&differ, &carry, a);
            bit
        })
    }

    fn shifted_up(&self, count: usize) -> Bits {
        Bits(std::iter::repeat_n(ZERO, count).chain(self.0.iter().cloned()).collect())
    }
}

impl<'v, 'a> Circuit<'v, 'a> {
    pub fn new(reader: &'v mut PolynomialReader<'a>, registers: &'v [Register]) -> Circuit<'v, 'a> {
        let varies = reader.trace.graph.readers(&Vec::from_iter(registers.iter().map(|r| r.var)));
        let cost = 1 + registers.iter().map(|register| register.width as u64).sum::<u64>() / 256;
        Circuit {
            reader,
            registers,
            varies,
            values: FxHashMap::default(),
            conditions: FxHashMap::default(),
            cost,
        }
    }

    /// The bits of an expression that is never negative.
    pub fn natural(&mut self, id: Id) -> Option<Vec<Row>> {
        let Bits(mut bits) = self.value(id)?.trimmed();
        if bits.pop()? != ZERO {
            return None;
        }
        bits.into_iter().collect()
    }

    /// Whether a condition holds for every value of the registers.
    pub fn always(&mut self, condition: Id) -> bool {
        self.condition(condition) == ONE
    }

    fn condition(&mut self, id: Id) -> Bit {
        if let Some(known) = self.conditions.get(&id) {
            return known.clone();
        }
        let bit = deep(|| match self.reader.trace.graph[id] {
            Expr::Truth(holds) => Some(i64::from(holds).into()),
            Expr::Decide(test, yes, no) => match self.condition(test) {
                test if test == ONE => self.condition(yes),
                test if test == ZERO => self.condition(no),
                test => choose(&test, &self.condition(yes), &self.condition(no)),
            },
            _ if !self.varies[id.index()] || self.reader.outcomes.contains_key(&id) => {
                Some(i64::from(self.reader.assume_test(id).ok()?).into())
            }
            Expr::Less(a, b) => self.value(a)?.sum(&self.value(b)?, true).sign().clone(),
            Expr::Equal(a, b) => {
                let same = self.value(a)?.zip(&self.value(b)?, 0, |a, b| not(&xor(a, b)));
                same.0.iter().fold(ONE, |all, bit| and(&all, bit))
            }
            _ => None,
        });
        self.conditions.insert(id, bit.clone());
        bit
    }

    fn value(&mut self, id: Id) -> Option<Bits> {
        if let Some(known) = self.values.get(&id) {
            return known.clone();
        }
        let bits = deep(|| self.compute(id)).and_then(|bits| self.spend(bits));
        self.values.insert(id, bits.clone());
        bits
    }

    fn spend(&self, bits: Bits) -> Option<Bits> {
        budget::spend(self.cost * bits.0.len() as u64)?;
        (bits.0.len() <= MAX_WIDTH).then_some(bits)
    }

    fn compute(&mut self, id: Id) -> Option<Bits> {
        if !self.varies[id.index()] {
            return Bits::constant(&self.reader.constant(id)?);
        }
        match self.reader.trace.graph[id] {
            Expr::Var { index, .. } => {
                let position = self.registers.iter().position(|register| register.var == index)?;
                let first = 1 + self.registers[..position].iter().map(|r| r.width).sum::<usize>();
                let inputs = first..first + self.registers[position].width;
                Some(Bits(
                    inputs.map(|bit| Some(Int::power_of_two(bit as u64))).chain([ZERO]).collect(),
                ))
            }
            Expr::Select(test, yes, no) => match self.condition(test) {
                test if test == ONE => self.value(yes),
                test if test == ZERO => self.value(no),
                test => Some(self.value(yes)?.zip(&self.value(no)?, 0, |y, n| choose(&test, y, n))),
            },
            Expr::Unary(UnaryOp::Popcount, a) => {
                let bits = self.value(a).filter(|bits| *bits.sign() == ZERO)?;
                let parity = bits.0.iter().fold(ZERO, |parity, bit| xor(&parity, bit));
                let upper = std::iter::repeat_n(None, bits.0.len().ilog2() as usize);
                Some(Bits([parity].into_iter().chain(upper).chain([ZERO]).collect()))
            }
            Expr::Binary(op, a, b) => self.binary(op, a, b),
            Expr::Lookup(ref entries, index) => self.look_up(entries, index),
            _ => None,
        }
    }

    /// A table is affine in the bits of its index if every entry that they can reach says so: each
    /// is the xor of entry 0 with what each of its index's bits changes on its own.
    fn look_up(&mut self, entries: &[Int], index: Id) -> Option<Bits> {
        let index = self.natural(index)?;
        let entries = entries.get(..1usize.checked_shl(index.len() as u32)?)?;
        let change = |bit: u32| &entries[1 << bit] ^ &entries[0];
        let follows =
            |at: usize| entries[at] == &entries[at & (at - 1)] ^ &change(at.trailing_zeros());
        if !(1..entries.len()).all(follows) {
            return None;
        }
        let mut value = Bits::constant(&entries[0])?;
        for (row, bit) in index.into_iter().zip(0..) {
            let row = Some(row);
            let changed = value
                .zip(&Bits::constant(&change(bit))?, 0, |old, flips| xor(old, &and(flips, &row)));
            value = self.spend(changed)?;
        }
        Some(value)
    }

    fn binary(&mut self, op: BinaryOp, a: Id, b: Id) -> Option<Bits> {
        let left = self.value(a)?;
        let constant = self.reader.trace.graph.as_int(b);
        let log = || Some(constant?.exact_log2()? as usize).filter(|&log| log < MAX_WIDTH);
        Some(match op {
            BinaryOp::Xor => left.zip(&self.value(b)?, 0, xor),
            BinaryOp::And => left.zip(&self.value(b)?, 0, and),
            BinaryOp::Or => left.zip(&self.value(b)?, 0, or),
            BinaryOp::Add | BinaryOp::Sub => left.sum(&self.value(b)?, op == BinaryOp::Sub),
            BinaryOp::Div => Bits(left.0[log()?.min(left.0.len() - 1)..].to_vec()),
            BinaryOp::Mod => {
                Bits((0..log()?).map(|bit| left.at(bit).clone()).chain([ZERO]).collect()).trimmed()
            }
            BinaryOp::Mul => {
                let (factor, mut product) = (constant?.abs(), Bits(vec![ZERO]));
                for bit in (0..factor.bits()).filter(|&bit| factor.bit(bit)) {
                    let sum = product.sum(&left.shifted_up(bit as usize), constant?.is_negative());
                    product = self.spend(sum)?;
                }
                product
            }
            _ => return None,
        })
    }
}

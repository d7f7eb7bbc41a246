//! The values of expressions at one state.
//!
//! A selection computes only the alternative that it takes, as the real code would. So
//! `Select(B = 0, 0, A div B)` has a value everywhere, although one of its parts has not.

use super::{Expr, Graph, Id};
use rru_ir::arith::BinaryOp;
use rru_ir::error::{Error, ErrorKind};
use rru_ir::int::Int;
use rru_ir::meter::Meter;
use rru_ir::stack::deep;
use rru_ir::value::Value;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};
use std::hash::Hasher;

/// Why an expression has no value.
pub enum Stuck {
    /// It belongs to a route that this state does not take.
    Undefined,
    /// A limit was reached, which says nothing about the route.
    Limit(Error),
}

impl From<Error> for Stuck {
    fn from(error: Error) -> Stuck {
        if error.kind() == ErrorKind::Runtime { Stuck::Undefined } else { Stuck::Limit(error) }
    }
}

/// Computes only what is asked for, and each expression once.
pub struct Evaluator<'a> {
    graph: &'a Graph,
    state: &'a [Value],
    meter: &'a Meter<'a>,
    /// For each expression, its value once it is computed.
    known: SmallVec<[Option<Value>; 24]>,
    route: rustc_hash::FxHasher,
    /// Whether a dividend may be far too large to compute.
    has_powers: bool,
}

impl<'a> Evaluator<'a> {
    pub fn new(graph: &'a Graph, state: &'a [Value], meter: &'a Meter<'a>) -> Evaluator<'a> {
        let known = smallvec![None; graph.size()];
        let is_power =
            |expr: &Expr| matches!(expr, Expr::Binary(BinaryOp::Pow | BinaryOp::Shl, ..));
        let has_powers = graph.nodes.iter().any(is_power);
        Evaluator { graph, state, meter, known, route: Default::default(), has_powers }
    }

    /// A digest of the outcomes of the tests so far.
    pub fn route(&self) -> u64 {
        self.route.finish()
    }

    pub fn values(&mut self, ids: &[Id]) -> Result<Vec<Value>, Stuck> {
        ids.iter().map(|&id| self.value(id)).collect()
    }

    pub fn int(&mut self, id: Id) -> Result<Int, Stuck> {
        match self.value(id)? {
            Value::Int(int) => Ok(int),
            _ => Err(Stuck::Undefined),
        }
    }

    pub fn value(&mut self, id: Id) -> Result<Value, Stuck> {
        match (&self.graph[id], &self.known[id.index()]) {
            (Expr::Const(value), _) | (_, Some(value)) => return Ok(value.clone()),
            (Expr::Var { index, .. }, _) => return Ok(self.state[*index].clone()),
            _ => {}
        }
        let value = deep(|| self.compute(id))?;
        self.known[id.index()] = Some(value.clone());
        Ok(value)
    }

    fn compute(&mut self, id: Id) -> Result<Value, Stuck> {
        let graph = self.graph;
        let holds = match graph[id] {
            Expr::Unary(op, a) => return Ok(op.apply(&self.int(a)?.into(), self.meter)?),
            Expr::Binary(BinaryOp::Mod, a, b) if self.has_powers => {
                let divisor = self.int(b)?;
                let dividend = match divisor.to_i128() {
                    Some(-1..=1) => self.int(a)?,
                    _ => self.residue(a, &divisor.abs(), &mut FxHashMap::default())?,
                };
                return Ok(BinaryOp::Mod.apply(&dividend.into(), &divisor.into(), self.meter)?);
            }
            Expr::Binary(op, a, b) => {
                let a = self.int(a)?;
                let b = self.int(b)?;
                // A graph has these only for counts that are not negative.
                if matches!(op, BinaryOp::Pow | BinaryOp::Shl | BinaryOp::Shr) && b.is_negative() {
                    return Err(Stuck::Undefined);
                }
                return Ok(op.apply(&a.into(), &b.into(), self.meter)?);
            }
            Expr::Lookup(ref entries, index) => {
                let index = self.int(index)?.to_u64().and_then(|index| usize::try_from(index).ok());
                let entry = index.and_then(|index| entries.get(index)).ok_or(Stuck::Undefined)?;
                return Ok(entry.clone().into());
            }
            Expr::Select(condition, yes, no) => {
                let chosen = if self.holds(condition)? { yes } else { no };
                return self.value(chosen);
            }
            Expr::Build(ref shape, ref fields) => {
                return Ok(Value::build(shape, self.values(fields)?));
            }
            Expr::Field(index, of) => return self.value(of)?.field(index).ok_or(Stuck::Undefined),
            Expr::Less(a, b) => self.int(a)? < self.int(b)?,
            Expr::Equal(a, b) => self.value(a)? == self.value(b)?,
            Expr::Is(kind, a) => kind.includes(&self.value(a)?),
            Expr::Has(ref shape, a) => self.value(a)?.has_shape(shape),
            _ => return Err(Stuck::Undefined),
        };
        // A test's outcome is kept among the values, as 1 or 0.
        Ok(i64::from(holds).into())
    }

    /// A value modulo a number, without computing the powers in it.
    fn residue(
        &mut self,
        id: Id,
        modulus: &Int,
        known: &mut FxHashMap<Id, Int>,
    ) -> Result<Int, Stuck> {
        use BinaryOp::*;
        if let Some(residue) = known.get(&id) {
            return Ok(residue.clone());
        }
        let value = match self.graph[id] {
            Expr::Binary(op @ (Add | Sub | Mul | Pow | Shl), a, b) => {
                let a = deep(|| self.residue(a, modulus, known))?;
                let b = match op {
                    Pow | Shl => self.int(b)?,
                    _ => deep(|| self.residue(b, modulus, known))?,
                };
                match op {
                    Add => a + &b,
                    Sub => a - &b,
                    Mul => a * &b,
                    _ if b.is_negative() => return Err(Stuck::Undefined),
                    Pow => a.pow_mod(&b, modulus),
                    _ => a * &Int::from(2).pow_mod(&b, modulus),
                }
            }
            Expr::Select(condition, yes, no) => {
                let chosen = if self.holds(condition)? { yes } else { no };
                deep(|| self.residue(chosen, modulus, known))?
            }
            _ => self.int(id)?,
        };
        let residue = value.mod_floor(modulus);
        known.insert(id, residue.clone());
        Ok(residue)
    }

    /// The outcome of a test, if it is defined.
    pub fn outcome(&mut self, test: Id) -> Result<bool, Stuck> {
        Ok(self.int(test)?.is_one())
    }

    /// Whether a condition holds. A test that is undefined counts as false.
    pub fn holds(&mut self, mut condition: Id) -> Result<bool, Stuck> {
        while let Expr::Decide(test, yes, no) = self.graph[condition] {
            condition = match self.outcome(test) {
                Ok(true) => yes,
                Ok(false) | Err(Stuck::Undefined) => no,
                Err(limit) => return Err(limit),
            };
            self.route.write_u32(condition.0);
        }
        Ok(condition == super::TRUE)
    }
}

//! The operations on arrays, as far as the store knows them, and on terms of a known shape.
//!
//! At a constant index, `Get` and `Set` leave no trace. At any other they are a split into cases:
//!
//! ```text
//! v[i % 2] = x          [Select(I mod 2 = 0, X, V0), Select(I mod 2 = 0, V1, X)]
//! ```
//!
//! The operation fails where its index is out of range. That is a condition of the route like any
//! other, so no jump passes a step at which the real code would raise an error.

use super::{Execution, Outcome};
use crate::sym::{Expr, FALSE, Id, TRUE};
use rru_ir::int::Int;
use rru_ir::program::{ArrayOp, Type};
use rru_ir::value::{Shape, Value};
use std::sync::Arc;

/// The longest array that is followed.
pub const MAX_CELLS: usize = 1 << 13;
/// The most cells, or sequences, that one operation may choose among.
pub(super) const MAX_CASES: usize = 256;
/// Copying this many cells costs about as much as running a node.
const CELLS_PER_NODE: usize = 64;

/// What a step may do with arrays beyond those that it makes for itself.
#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    /// Nothing, and it passes on none of its own.
    None,
    /// It reads those of its arguments, and takes it that its recursive calls change none.
    Read,
    /// It also changes them. Its recursive calls must be tail calls.
    Write,
}

/// What an operand is, as a sequence.
enum Sequence {
    Array(usize, Arc<[Id]>),
    Term(Arc<[Id]>),
    Neither,
}

/// The condition under which an operation succeeds, and its result if it has one.
type Done = (Id, Option<Id>);

const FAILS: Done = (FALSE, None);

impl Execution<'_> {
    /// The outcome of an operation, unless symbols cannot express it.
    pub(super) fn operate(&mut self, op: ArrayOp, args: &[Id], reach: Id) -> Option<Outcome> {
        self.use_nodes(self.store.count() / 8)?;
        let (succeeds, result) = match op {
            ArrayOp::New => self.allocate(args[0], args[1])?,
            _ => self.on_each_case(op, args, reach)?,
        };
        let outputs = (0..op.outputs()).map(|_| result.unwrap_or_else(|| self.graph.int(0)));
        let outputs = outputs.collect();
        let fails = self.graph.not(succeeds);
        Some(self.narrowed(Outcome { returns: succeeds, outputs, fails, steps: 0 }, reach))
    }

    fn allocate(&mut self, length: Id, fill: Id) -> Option<Done> {
        let length = usize::try_from(self.graph.as_int(length)?.to_u64()?).ok()?;
        // A sketch passes over calls that might change the array.
        if length > MAX_CELLS || self.skipped.is_some() {
            return None;
        }
        self.use_nodes(length / CELLS_PER_NODE)?;
        let array = self.store.add(vec![fill; length]);
        Some((TRUE, Some(self.graph.array(array))))
    }

    /// The sequence itself may be a choice, as `rows[i % 2]` is.
    fn on_each_case(&mut self, op: ArrayOp, args: &[Id], reach: Id) -> Option<Done> {
        let operand = args[usize::from(op == ArrayOp::Freeze)];
        let cases = self.graph.cases(operand, reach, MAX_CASES)?;
        let mut succeeds = FALSE;
        let mut results = Vec::new();
        for &(condition, case) in &cases {
            let sequence = self.sequence(case)?;
            let chosen = if cases.len() == 1 { TRUE } else { condition };
            let (holds, result) = self.on_sequence(op, sequence, args, chosen)?;
            succeeds = self.graph.choose(chosen, holds, succeeds);
            results.extend(result.map(|result| (chosen, result)));
        }
        Some((succeeds, self.graph.merge(&results)))
    }

    /// Notes that the step looks at any arrays among these values.
    pub(super) fn touch(&mut self, values: &[Id]) {
        for &id in values {
            if let Expr::Array(array) = self.graph[id] {
                self.touched.insert(array);
            }
        }
    }

    fn sequence(&mut self, id: Id) -> Option<Sequence> {
        self.touch(&[id]);
        let id = self.spelled_out(id);
        Some(match &self.graph[id] {
            &Expr::Array(array) => Sequence::Array(array, self.store.cells(array)?),
            Expr::Build(Shape::Compound(..), fields) => Sequence::Term(fields[..].into()),
            _ if self.graph.is_known(id) || self.graph.is_integer(id) => Sequence::Neither,
            _ => return None,
        })
    }

    /// The operation on one sequence, which is its operand where `chosen` holds.
    fn on_sequence(
        &mut self,
        op: ArrayOp,
        sequence: Sequence,
        args: &[Id],
        chosen: Id,
    ) -> Option<Done> {
        use Sequence::{Array, Term};
        Some(match (op, sequence) {
            (ArrayOp::Length, Array(_, cells) | Term(cells)) => {
                (TRUE, Some(self.graph.int(cells.len())))
            }
            (_, Array(array, cells)) if self.rings.contains_key(&array) => {
                (chosen == TRUE).then(|| self.on_ring(op, array, &cells, args))??
            }
            (ArrayOp::Get | ArrayOp::Set, Array(array, cells))
                if self.needs_ring(op, &cells, args[1]) =>
            {
                let (argument, _) = self.turn(args[1], cells.len())?;
                self.wanted_rings.insert(array, argument);
                return None;
            }
            (ArrayOp::Get, Array(_, cells) | Term(cells)) => self.get(&cells, args[1])?,
            (ArrayOp::Set, Array(array, cells)) => {
                let mut cells = cells.to_vec();
                let succeeds = self.set(&mut cells, args[1], args[2], chosen)?;
                self.write(array, cells)?;
                (succeeds, None)
            }
            (ArrayOp::Push | ArrayOp::Pop, Array(..)) if chosen != TRUE => return None,
            (ArrayOp::Push, Array(array, cells)) => {
                self.write(array, [&cells[..], &[args[1]]].concat())?;
                (TRUE, None)
            }
            (ArrayOp::Pop, Array(array, cells)) if !cells.is_empty() => {
                let (last, rest) = cells.split_last()?;
                self.write(array, rest.to_vec())?;
                (TRUE, Some(*last))
            }
            (ArrayOp::Freeze, Array(_, cells)) if !cells.is_empty() => {
                let Expr::Const(Value::Atom(name)) = &self.graph[args[0]] else { return None };
                let shape = Shape::Compound(name.clone(), cells.len());
                (TRUE, Some(self.graph.build(shape, cells.to_vec())))
            }
            _ => FAILS,
        })
    }

    /// Whether an access has too many cases, and is no look-up in a constant table.
    fn needs_ring(&self, op: ArrayOp, cells: &[Id], index: Id) -> bool {
        let is_constant = |&id: &Id| self.graph.as_int(id).is_some();
        let is_look_up = || op == ArrayOp::Get && cells.iter().all(is_constant);
        cells.len() > MAX_CASES && !self.graph.is_known(index) && !is_look_up()
    }

    fn on_ring(&mut self, op: ArrayOp, array: usize, cells: &[Id], args: &[Id]) -> Option<Done> {
        let index = *args.get(1).filter(|_| matches!(op, ArrayOp::Get | ArrayOp::Set))?;
        let place = self.cell_of_ring(array, index, cells.len())?;
        let succeeds = self.is_index(index, cells.len());
        if op == ArrayOp::Get {
            return Some((succeeds, Some(cells[place])));
        }
        let mut cells = cells.to_vec();
        cells[place] = args[2];
        self.write(array, cells)?;
        Some((succeeds, None))
    }

    fn write(&mut self, array: usize, cells: Vec<Id>) -> Option<()> {
        let is_given = array < self.given.count();
        if cells.len() > MAX_CELLS || is_given && self.access != Access::Write {
            return None;
        }
        self.use_nodes(cells.len() / CELLS_PER_NODE)?;
        self.store.replace(array, cells);
        Some(())
    }

    /// The condition that a value is an index of a sequence of this length.
    fn is_index(&mut self, index: Id, length: usize) -> Id {
        let graph = &mut self.graph;
        let is_integer = graph.is(Type::Integer, index);
        if is_integer == FALSE || length == 0 {
            return FALSE;
        }
        let [first, end] = [0, length].map(|bound| graph.int(bound));
        let too_low = graph.less(index, first);
        let below_end = graph.less(index, end);
        let in_range = graph.choose(too_low, FALSE, below_end);
        graph.and(is_integer, in_range)
    }

    fn get(&mut self, cells: &[Id], index: Id) -> Option<Done> {
        let succeeds = self.is_index(index, cells.len());
        let graph = &mut self.graph;
        if succeeds == FALSE {
            return Some(FAILS);
        }
        if let Some(index) = graph.as_int(index) {
            return Some((TRUE, Some(cells[index.to_u64()? as usize])));
        }
        let entries: Option<Arc<[Int]>> =
            cells.iter().map(|&cell| graph.as_int(cell).cloned()).collect();
        if let Some(entries) = entries {
            return Some((succeeds, Some(graph.look_up(entries, index))));
        }
        let (&last, others) = cells.split_last().filter(|_| cells.len() <= MAX_CASES)?;
        let mut value = last;
        for (place, &cell) in others.iter().enumerate().rev() {
            let place = graph.int(place);
            let is_there = graph.equal(index, place);
            value = graph.select_by_fields(is_there, cell, value);
        }
        Some((succeeds, Some(value)))
    }

    /// Gives the condition under which it succeeds.
    fn set(&mut self, cells: &mut [Id], index: Id, value: Id, chosen: Id) -> Option<Id> {
        let succeeds = self.is_index(index, cells.len());
        let graph = &mut self.graph;
        let places = match graph.as_int(index).and_then(Int::to_u64) {
            _ if succeeds == FALSE => 0..0,
            Some(place) => place as usize..place as usize + 1,
            None if cells.len() <= MAX_CASES => 0..cells.len(),
            None => return None,
        };
        for place in places {
            let constant = graph.int(place);
            let is_there = graph.equal(index, constant);
            let is_set = graph.and(chosen, is_there);
            cells[place] = graph.select_by_fields(is_set, value, cells[place]);
        }
        Some(succeeds)
    }
}

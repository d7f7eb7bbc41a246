//! Steps whose results are affine in the call's: the maps are composed on the way down, and the
//! composition is applied once to the result at the bottom. A tail call is the case with no map.

use super::normal::{Descent, Normal};
use crate::sym::{Expr, Graph, Id, Layout, Obstacle};
use rru_ir::arith::{BinaryOp, Comparison};
use rru_ir::builder::{Builder, NIL};
use rru_ir::program::{Node, NodeId, Operand, Rvalue, Test, Type};
use rru_ir::report::Cause;
use rru_ir::value::Value;

/// A context has about the square of this many variables.
const MAX_RESULTS: usize = 20;

/// An entry of the composed map.
#[derive(Clone, Copy, PartialEq)]
pub enum Entry {
    Fixed(i64),
    /// A variable of the descent.
    Var(usize),
}

#[derive(Clone)]
pub struct Row {
    /// Which leaf of the results it gives.
    pub leaf: usize,
    /// A coefficient for the leaf of each row, and then a constant.
    pub entries: Vec<Entry>,
    /// A variable of the descent, whose value never changes.
    pub modulus: Option<usize>,
}

#[derive(Clone)]
pub struct Context {
    pub results: Vec<Layout>,
    /// Leaves with no row pass through unchanged.
    pub rows: Vec<Row>,
}

/// The map of one step, for the leaves that do not just pass through.
struct Map {
    leaves: Vec<usize>,
    forms: Vec<Vec<Id>>,
    moduli: Vec<Option<Id>>,
    /// The condition under which the step succeeds, given integer results.
    returns: Id,
}

impl Map {
    fn of(normal: &mut Normal) -> Result<Map, Obstacle> {
        let state = normal.next.len();
        let moving: Vec<usize> =
            (0..normal.names.len()).filter(|&v| v >= state || !normal.is_invariant(v)).collect();
        let (graph, outputs) = (&mut normal.graph, &normal.outputs);
        let changed: Vec<usize> =
            (0..outputs.len()).filter(|&j| graph.as_var(outputs[j]) != Some(state + j)).collect();
        let read = graph
            .reads(&Vec::from_iter(changed.iter().map(|&j| outputs[j]).chain([normal.returns])));
        let leaves: Vec<usize> = (0..outputs.len())
            .filter(|j| changed.contains(j) || read.contains(&(state + j)))
            .collect();
        let vars: Vec<usize> = leaves.iter().map(|leaf| state + leaf).collect();
        let roots: Vec<Id> =
            leaves.iter().map(|&leaf| outputs[leaf]).chain([normal.returns]).collect();
        let mut roots = graph.rewrite(&roots, |graph, id| {
            graph.as_var(id).filter(|var| vars.contains(var)).map(|var| graph.integer_var(var))
        });
        let mut returns = roots.pop().unwrap_or(normal.returns);
        let (feeds, moves) = (graph.readers(&vars), graph.readers(&moving));
        if let Some(&test) = graph.tests(returns).iter().find(|test| feeds[test.index()]) {
            return Err(Cause::NotAffine.at(graph.span(test)));
        }
        let moduli: Vec<Option<Id>> =
            roots.iter().map(|&id| modulus(graph, id).filter(|m| !moves[m.index()])).collect();
        let (mut forms, zero) = (Vec::new(), graph.int(0));
        for (&root, &own) in roots.iter().zip(&moduli) {
            let obstacle = Cause::NotAffine
                .at(graph.alternatives(root).into_iter().find_map(|id| graph.span(id)));
            let agrees = |form: &Vec<Id>| {
                form.iter().zip(&moduli).all(|(&c, &m)| c == zero || m.is_none() || m == own)
            };
            forms.push(graph.affine(root, &vars, own).filter(agrees).ok_or(obstacle)?);
            let integer = graph.is(Type::Integer, root);
            returns = graph.and(returns, integer);
        }
        if leaves.len() > MAX_RESULTS || graph.reads(&[returns]).iter().any(|&var| var >= state) {
            return Err(Obstacle::of(Cause::TooLarge));
        }
        Ok(Map { leaves, forms, moduli, returns })
    }

    /// An entry of the composition so far, after one more step.
    fn composed(&self, graph: &mut Graph, row: &[Entry], column: usize, modulus: Option<Id>) -> Id {
        let value = |graph: &mut Graph, entry: Entry| match entry {
            Entry::Fixed(constant) => graph.int(constant),
            Entry::Var(var) => graph.var(var),
        };
        let mut sum =
            value(graph, if column == self.leaves.len() { row[column] } else { Entry::Fixed(0) });
        for (&entry, form) in row.iter().zip(&self.forms) {
            let entry = value(graph, entry);
            let term = graph.multiply(entry, form[column]);
            sum = graph.add(sum, term);
        }
        match modulus {
            Some(modulus) if sum != value(graph, row[column]) => {
                graph.binary(BinaryOp::Mod, sum, modulus)
            }
            _ => sum,
        }
    }
}

/// The modulus that every alternative of an expression is reduced by.
fn modulus(graph: &Graph, id: Id) -> Option<Id> {
    let mut moduli = graph.alternatives(id).into_iter().map(|id| match graph[id] {
        Expr::Binary(BinaryOp::Mod, _, modulus) => Some(modulus),
        _ => None,
    });
    let first = moduli.next()?;
    first.filter(|_| moduli.all(|other| other == first))
}

impl Context {
    pub fn of(normal: &mut Normal) -> Result<(Context, Descent), Obstacle> {
        let (map, state) = (Map::of(normal)?, normal.next.len());
        let (graph, size) = (&mut normal.graph, map.leaves.len());
        let identity =
            |row: usize| (0..=size).map(|column| Entry::Fixed((row == column).into())).collect();
        let mut entries: Vec<Vec<Entry>> = (0..size).map(identity).collect();
        // An entry stays a constant unless a step can change it.
        let (mut places, mut settled) = (Vec::new(), false);
        while !std::mem::replace(&mut settled, true) {
            for (row, column) in
                (0..size).flat_map(|row| (0..=size).map(move |column| (row, column)))
            {
                if let Entry::Fixed(constant) = entries[row][column]
                    && map.composed(graph, &entries[row], column, map.moduli[row])
                        != graph.int(constant)
                {
                    (entries[row][column], settled) = (Entry::Var(state + places.len()), false);
                    places.push((row, column));
                }
            }
        }
        let variable = |(row, column): (usize, usize)| {
            let next = map.composed(graph, &entries[row], column, map.moduli[row]);
            (if column == size { "Sum" } else { "Factor" }, i64::from(row == column).into(), next)
        };
        let mut further: Vec<(&str, Value, Id)> = places.into_iter().map(variable).collect();
        let row = |((leaf, entries), modulus): ((usize, Vec<Entry>), Option<Id>)| {
            let modulus = modulus.map(|modulus| {
                let first = graph.as_int(modulus).cloned().unwrap_or_default();
                further.push(("Modulus", first.into(), modulus));
                state + further.len() - 1
            });
            Row { leaf, entries, modulus }
        };
        let rows = map.leaves.into_iter().zip(entries).zip(map.moduli).map(row).collect();
        Ok((
            Context { results: normal.results.clone(), rows },
            normal.descent(map.returns, further)?,
        ))
    }

    /// Whether it only adds to the results.
    pub fn is_shift(&self) -> bool {
        let is_fixed = |entry: &Entry| matches!(entry, Entry::Fixed(_));
        self.rows
            .iter()
            .all(|row| row.modulus.is_none() && row.entries[..self.rows.len()].iter().all(is_fixed))
    }

    /// Returns the map's value at the bottom's results, or goes to `retry` if it has none there.
    /// `value` gives a variable of the descent.
    pub fn apply(
        &self,
        writer: &mut Builder,
        results: Vec<Operand>,
        value: impl Fn(usize) -> Operand,
        retry: NodeId,
    ) {
        let mut leaves = Vec::new();
        for (layout, whole) in self.results.iter().zip(results) {
            take_apart(writer, layout, whole, &mut leaves, retry);
        }
        let factors: Vec<Operand> = self.rows.iter().map(|row| leaves[row.leaf].clone()).collect();
        for factor in &factors {
            let other = writer.is_integer(factor);
            writer.join(other, retry);
        }
        for row in &self.rows {
            let mut sum = None;
            for (&entry, factor) in row.entries.iter().zip(factors.iter().map(Some).chain([None])) {
                let term = match (entry, factor) {
                    (Entry::Var(var), Some(factor)) => {
                        writer.binary(BinaryOp::Mul, &value(var), factor)
                    }
                    (Entry::Var(var), None) => value(var),
                    (Entry::Fixed(1), Some(factor)) => factor.clone(),
                    (Entry::Fixed(_), _) => continue,
                };
                sum =
                    Some(sum.map_or(term.clone(), |sum| writer.binary(BinaryOp::Add, &sum, &term)));
            }
            let sum = sum.unwrap_or(0.into());
            leaves[row.leaf] = row
                .modulus
                .map_or(sum.clone(), |var| writer.binary(BinaryOp::Mod, &sum, &value(var)));
        }
        let mut leaves = leaves.into_iter();
        let outputs =
            self.results.iter().map(|layout| put_together(writer, layout, &mut leaves)).collect();
        writer.put(Node::Return(outputs));
    }
}

fn take_apart(
    writer: &mut Builder,
    layout: &Layout,
    whole: Operand,
    leaves: &mut Vec<Operand>,
    retry: NodeId,
) {
    let (shape, layouts) = match layout {
        Layout::Term(shape, layouts) => (shape, layouts),
        Layout::Leaf => return leaves.push(whole),
        Layout::Nil => {
            let other = writer.test(Test::Order(Comparison::Eq, whole, NIL));
            return writer.join(other, retry);
        }
    };
    let (fields, other) = writer.unpack(&whole, shape.clone());
    writer.join(other, retry);
    layouts
        .iter()
        .zip(fields)
        .for_each(|(layout, field)| take_apart(writer, layout, field, leaves, retry));
}

fn put_together(
    writer: &mut Builder,
    layout: &Layout,
    leaves: &mut impl Iterator<Item = Operand>,
) -> Operand {
    let Layout::Term(shape, layouts) = layout else {
        return if *layout == Layout::Nil { NIL } else { leaves.next().unwrap_or(NIL) };
    };
    let fields = layouts.iter().map(|layout| put_together(writer, layout, leaves)).collect();
    writer.compute(Rvalue::Build(shape.clone(), fields))
}

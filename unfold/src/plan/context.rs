//! Steps whose results are affine in the call's. Such maps can be composed on the way down, and the
//! composition, the *context*, applied once to the result at the bottom.
//!
//! For `R is 3 * T + N`, the context after some steps is `Factor * T + Sum`, and one more step puts
//! `3 * T + N` in place of T. So the descent gains two variables, which start as the identity:
//!
//! ```text
//! Factor' = 3 * Factor        Sum' = Factor * N + Sum
//! ```
//!
//! With several results the map is a matrix. A tail call is the case with no map. Regrouping is
//! right only on integers, so the descent's guard requires those of the arguments, and the
//! application requires them of the bottom's results.

use super::normal::{Descent, Further, Normal};
use crate::sym::{Expr, Graph, Id, Layout, Obstacle};
use rru_ir::arith::{BinaryOp, Comparison};
use rru_ir::builder::{Builder, NIL};
use rru_ir::meter::Meter;
use rru_ir::program::{Node, NodeId, Operand, Rvalue, Test, Type};
use rru_ir::report::Cause;
use rru_ir::value::Value;

/// A context has about the square of this many variables.
const MAX_RESULTS: usize = 20;

/// A coefficient of the composed map.
#[derive(Clone, Copy, PartialEq)]
pub enum Coefficient {
    /// As in the identity, because no step changes it.
    Fixed(i64),
    /// A variable of the descent.
    Var(usize),
}

#[derive(Clone)]
pub struct Row {
    /// Which leaf of the results it gives.
    pub leaf: usize,
    /// A factor for the leaf of each row, and then a constant.
    pub entries: Vec<Coefficient>,
    /// A variable of the descent, whose value never changes.
    pub modulus: Option<usize>,
}

#[derive(Clone)]
pub struct Context {
    pub results: Vec<Layout>,
    /// Leaves with no row pass through unchanged.
    pub rows: Vec<Row>,
    /// The condition under which a step succeeds, given integer results.
    pub returns: Id,
    /// The variables that a descent needs to compose the map.
    pub further: Vec<Further>,
}

/// The map of one step, for the leaves that do not just pass through.
struct Map {
    leaves: Vec<usize>,
    /// For each of those, a factor for each and then a constant.
    forms: Vec<Vec<Id>>,
    moduli: Vec<Option<Id>>,
    returns: Id,
}

impl Map {
    fn of(normal: &mut Normal) -> Result<Map, Obstacle> {
        let first_result = normal.next.len();
        let moving = normal.moving();
        let leaves = leaves_in_play(normal);
        let vars: Vec<usize> = leaves.iter().map(|leaf| first_result + leaf).collect();
        let graph = &mut normal.graph;

        // The application checks that these results are integers, so here they are known to be.
        let mut roots: Vec<Id> = leaves.iter().map(|&leaf| normal.outputs[leaf]).collect();
        roots.push(normal.returns);
        let mut roots = graph.rewrite(&roots, |graph, id| {
            graph.as_var(id).filter(|var| vars.contains(var)).map(|var| graph.integer_var(var))
        });
        let mut returns = roots.pop().unwrap_or(normal.returns);
        let reads_results = graph.readers(&vars);
        if let Some(&test) = graph.tests(returns).iter().find(|test| reads_results[test.index()]) {
            return Err(Cause::NotAffine.at(graph.span(test)));
        }

        let moves = graph.readers(&moving);
        let fixed_modulus = |&id: &Id| modulus(graph, id).filter(|modulus| !moves[modulus.index()]);
        let moduli: Vec<Option<Id>> = roots.iter().map(fixed_modulus).collect();
        let zero = graph.int(0);
        let mut forms = Vec::new();
        for (&root, &own) in roots.iter().zip(&moduli) {
            let place = graph.alternatives(root).into_iter().find_map(|id| graph.span(id));
            let obstacle = Cause::NotAffine.at(place);
            // Composing skips the inner reductions, which only a reduction by the same modulus hides.
            let hides_reductions = |form: &Vec<Id>| {
                let mut read = form.iter().zip(&moduli).filter(|(factor, _)| **factor != zero);
                read.all(|(_, &modulus)| modulus.is_none() || modulus == own)
            };
            forms.push(graph.affine(root, &vars, own).filter(hides_reductions).ok_or(obstacle)?);
            let is_integer = graph.is(Type::Integer, root);
            returns = graph.and(returns, is_integer);
        }
        let reads_a_result = graph.reads(&[returns]).iter().any(|&var| var >= first_result);
        if leaves.len() > MAX_RESULTS || reads_a_result {
            return Err(Obstacle::of(Cause::TooLarge));
        }
        Ok(Map { leaves, forms, moduli, returns })
    }

    /// One entry of a row of the composition so far, after one more step: the row times that column
    /// of the step's map.
    fn composed(&self, graph: &mut Graph, row: &Row, column: usize, modulus: Option<Id>) -> Id {
        let old = row.entries[column].expression(graph);
        let is_constant = column == self.leaves.len();
        let mut sum = if is_constant { old } else { graph.int(0) };
        for (entry, form) in row.entries.iter().zip(&self.forms) {
            let entry = entry.expression(graph);
            let term = graph.multiply(entry, form[column]);
            sum = graph.add(sum, term);
        }
        match modulus {
            Some(modulus) if sum != old => graph.binary(BinaryOp::Mod, sum, modulus),
            _ => sum,
        }
    }

    /// A row and a column that is still fixed, although a step can change it.
    fn unsettled(&self, graph: &mut Graph, rows: &[Row]) -> Option<(usize, usize)> {
        let size = rows.len();
        let mut places = (0..size).flat_map(|row| (0..=size).map(move |column| (row, column)));
        places.find(|&(row, column)| match rows[row].entries[column] {
            Coefficient::Fixed(constant) => {
                self.composed(graph, &rows[row], column, self.moduli[row]) != graph.int(constant)
            }
            Coefficient::Var(_) => false,
        })
    }
}

/// The leaves of the results that a step changes or reads.
fn leaves_in_play(normal: &Normal) -> Vec<usize> {
    let Normal { graph, outputs, .. } = normal;
    let var = |leaf: usize| normal.next.len() + leaf;
    let changes = |leaf: usize| graph.as_var(outputs[leaf]) != Some(var(leaf));
    let changed = (0..outputs.len()).filter(|&leaf| changes(leaf)).map(|leaf| outputs[leaf]);
    let read = graph.reads(&Vec::from_iter(changed.chain([normal.returns])));
    (0..outputs.len()).filter(|&leaf| changes(leaf) || read.contains(&var(leaf))).collect()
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

impl Coefficient {
    fn expression(self, graph: &mut Graph) -> Id {
        match self {
            Coefficient::Fixed(constant) => graph.int(constant),
            Coefficient::Var(var) => graph.var(var),
        }
    }

    fn var(self) -> Option<usize> {
        match self {
            Coefficient::Fixed(_) => None,
            Coefficient::Var(var) => Some(var),
        }
    }
}

impl Row {
    /// The variables among its factors.
    fn factors(&self) -> impl Iterator<Item = usize> {
        self.entries[..self.entries.len() - 1].iter().filter_map(|entry| entry.var())
    }
}

impl Context {
    pub fn of(normal: &mut Normal) -> Result<Context, Obstacle> {
        let map = Map::of(normal)?;
        let first_further = normal.next.len();
        let graph = &mut normal.graph;
        let size = map.leaves.len();
        let identity = |row: usize, column: usize| i64::from(row == column);
        let row_of_identity = |(row, &leaf): (usize, &usize)| {
            let entries = (0..=size).map(|column| Coefficient::Fixed(identity(row, column)));
            Row { leaf, entries: entries.collect(), modulus: None }
        };
        let mut rows: Vec<Row> = map.leaves.iter().enumerate().map(row_of_identity).collect();

        // Making one entry a variable can unsettle another.
        let mut places = Vec::new();
        while let Some((row, column)) = map.unsettled(graph, &rows) {
            rows[row].entries[column] = Coefficient::Var(first_further + places.len());
            places.push((row, column));
        }
        let variable = |(row, column): (usize, usize)| Further {
            name: if column == size { "Sum" } else { "Factor" },
            initial: identity(row, column).into(),
            next: map.composed(graph, &rows[row], column, map.moduli[row]),
        };
        let mut further: Vec<Further> = places.into_iter().map(variable).collect();
        for (row, modulus) in rows.iter_mut().zip(map.moduli) {
            let Some(modulus) = modulus else { continue };
            row.modulus = Some(first_further + further.len());
            let initial = graph.as_int(modulus).cloned().unwrap_or_default().into();
            further.push(Further { name: "Modulus", initial, next: modulus });
        }
        Ok(Context { results: normal.results.clone(), rows, returns: map.returns, further })
    }

    /// The loop that composes it on the way down.
    pub fn descent(&self, normal: &mut Normal) -> Result<Descent, Obstacle> {
        normal.descent(self.returns, self.further.clone())
    }

    /// Whether a step returns its call's results without a look at them, as a tail call does.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty() && self.results.iter().all(|layout| *layout == Layout::Leaf)
    }

    /// Whether it only adds to the results.
    pub fn is_shift(&self) -> bool {
        self.rows.iter().all(|row| row.modulus.is_none() && row.factors().next().is_none())
    }

    /// The variables of the factors that no modulus keeps small.
    pub fn factors(&self) -> impl Iterator<Item = usize> {
        self.rows.iter().filter(|row| row.modulus.is_none()).flat_map(Row::factors)
    }

    /// Writes code that returns the map's value at the bottom's results, or goes to `unusable` if
    /// they are not integers in the layout that a step requires. `value` gives a variable of the
    /// descent.
    pub fn apply(
        &self,
        builder: &mut Builder,
        results: &[Operand],
        value: impl Fn(usize) -> Operand,
        unusable: NodeId,
    ) {
        let mut leaves = Vec::new();
        for (layout, whole) in self.results.iter().zip(results) {
            take_apart(builder, layout, whole.clone(), &mut leaves, unusable);
        }
        let below: Vec<Operand> = self.rows.iter().map(|row| leaves[row.leaf].clone()).collect();
        for leaf in &below {
            let other = builder.is_integer(leaf);
            builder.join(other, unusable);
        }
        for row in &self.rows {
            let mut terms = Vec::new();
            for (&factor, leaf) in row.entries.iter().zip(&below) {
                match factor {
                    Coefficient::Fixed(0) => {}
                    Coefficient::Fixed(_) => terms.push(leaf.clone()),
                    Coefficient::Var(var) => {
                        terms.push(builder.binary(BinaryOp::Mul, &value(var), leaf));
                    }
                }
            }
            terms.extend(row.entries[below.len()].var().map(&value));
            let sum = terms.into_iter().reduce(|a, b| builder.binary(BinaryOp::Add, &a, &b));
            let sum = sum.unwrap_or(0.into());
            leaves[row.leaf] = match row.modulus {
                Some(var) => builder.binary(BinaryOp::Mod, &sum, &value(var)),
                None => sum,
            };
        }
        let mut leaves = leaves.into_iter();
        let outputs =
            self.results.iter().map(|layout| put_together(builder, layout, &mut leaves)).collect();
        builder.put(Node::Return(outputs));
    }

    /// Applies the map in a descent's state to the leaves of some results. Gives `false` if they are
    /// not integers.
    pub fn apply_now(
        &self,
        state: &[Value],
        leaves: &mut [Value],
        meter: &Meter,
    ) -> rru_ir::error::Result<bool> {
        let mut below: Vec<Value> = self.rows.iter().map(|row| leaves[row.leaf].clone()).collect();
        if below.iter().any(|leaf| leaf.as_int().is_none()) {
            return Ok(false);
        }
        below.push(1.into());
        for row in &self.rows {
            let mut sum = Value::from(0);
            for (entry, leaf) in row.entries.iter().zip(&below) {
                let term = match *entry {
                    Coefficient::Fixed(0) => continue,
                    Coefficient::Fixed(_) => leaf.clone(),
                    Coefficient::Var(var) => BinaryOp::Mul.apply(&state[var], leaf, meter)?,
                };
                sum = BinaryOp::Add.apply(&sum, &term, meter)?;
            }
            leaves[row.leaf] = match row.modulus {
                Some(var) => BinaryOp::Mod.apply(&sum, &state[var], meter)?,
                None => sum,
            };
        }
        Ok(true)
    }
}

/// Adds the leaves of a value, or goes to `misfit` if it has another layout.
fn take_apart(
    builder: &mut Builder,
    layout: &Layout,
    whole: Operand,
    leaves: &mut Vec<Operand>,
    misfit: NodeId,
) {
    match layout {
        Layout::Leaf => leaves.push(whole),
        Layout::Integer => {
            let other = builder.is_integer(&whole);
            builder.join(other, misfit);
            leaves.push(whole);
        }
        Layout::Fixed(value) => {
            let fixed = Operand::Const(value.clone());
            let other = builder.test(Test::Order(Comparison::Eq, whole, fixed));
            builder.join(other, misfit);
        }
        Layout::Array(_) | Layout::Cells(_) => unreachable!("no result is laid out as an array"),
        Layout::List(items) => take_apart(builder, &Layout::in_cells(items), whole, leaves, misfit),
        Layout::Term(shape, layouts) => {
            let (fields, other) = builder.unpack(&whole, shape.clone());
            builder.join(other, misfit);
            for (layout, field) in layouts.iter().zip(fields) {
                take_apart(builder, layout, field, leaves, misfit);
            }
        }
    }
}

fn put_together(
    builder: &mut Builder,
    layout: &Layout,
    leaves: &mut impl Iterator<Item = Operand>,
) -> Operand {
    match layout {
        Layout::Leaf | Layout::Integer => leaves.next().unwrap_or(NIL),
        Layout::Fixed(value) => Operand::Const(value.clone()),
        Layout::Array(_) | Layout::Cells(_) => unreachable!("no result is laid out as an array"),
        Layout::List(items) => put_together(builder, &Layout::in_cells(items), leaves),
        Layout::Term(shape, layouts) => {
            let fields = layouts.iter().map(|layout| put_together(builder, layout, leaves));
            let fields = fields.collect();
            builder.compute(Rvalue::Build(shape.clone(), fields))
        }
    }
}

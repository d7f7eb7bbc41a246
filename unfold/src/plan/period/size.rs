//! The test that a value is small enough to keep and to compare.
//!
//! It is written in the IR and stops at its bound. A routine would first be handed a copy of the
//! whole value, however large that is.

use rru_ir::arith::{BinaryOp, Comparison, UnaryOp};
use rru_ir::builder::{Builder, reserve};
use rru_ir::program::{FuncId, Node, Operand, Program, Rvalue};
use rru_ir::value::Shape;
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

/// A term of any further shape counts as one cell.
const MAX_SHAPES: usize = 32;
/// The bits of a cell, and those of an integer that needs none.
const CELL_BITS: i64 = 128;
const WORD_BITS: i64 = 62;

/// Adds the function that takes a value and a number of cells. It gives the cells that are left over,
/// or fails.
pub fn write(source: &Program, header: FuncId, program: &mut Program) -> FuncId {
    let id = reserve(program);
    let mut builder = Builder::new(format!("{} size", source.function(header).name), 2, 1);
    let inputs = builder.inputs();
    let value = &inputs[0];
    let take = |builder: &mut Builder, cells: &Operand| {
        let left = builder.binary(BinaryOp::Sub, &inputs[1], cells);
        builder.compare(&left, Comparison::Ge, 0);
        left
    };
    builder.tick();

    let not_integer = builder.is_integer(value);
    let magnitude = builder.compute(Rvalue::Unary(UnaryOp::Abs, value.clone()));
    let positive = builder.binary(BinaryOp::Max, &magnitude, &1.into());
    let top_bit = builder.compute(Rvalue::Unary(UnaryOp::Msb, positive));
    let bits = builder.binary(BinaryOp::Add, &top_bit, &(CELL_BITS - WORD_BITS).into());
    let cells = builder.binary(BinaryOp::Div, &bits, &CELL_BITS.into());
    let left = take(&mut builder, &cells);
    builder.put(Node::Return(vec![left]));
    builder.at = not_integer;

    for shape in shapes(source, header).into_iter().take(MAX_SHAPES) {
        let (mut fields, other) = builder.unpack(value, shape);
        let mut left = take(&mut builder, &1.into());
        let last = fields.pop().expect("a shape has a field");
        for field in fields {
            left = builder.call(id, vec![field, left], 1).0.remove(0);
        }
        builder.tail_call(id, vec![last, left]);
        builder.at = other;
    }
    let left = take(&mut builder, &1.into());
    builder.put(Node::Return(vec![left]));
    program.functions[id.index()] = builder.finish();
    id
}

/// The list cell, and then the shapes that a call of the header can build.
fn shapes(source: &Program, header: FuncId) -> BTreeSet<Shape> {
    let mut shapes = BTreeSet::from([Shape::Cons]);
    let mut seen = FxHashSet::from_iter([header]);
    let mut pending = vec![header];
    while let Some(id) = pending.pop() {
        for node in &source.function(id).nodes {
            if let Node::Let { value: Rvalue::Build(shape, _), .. } = node {
                shapes.insert(shape.clone());
            }
        }
        pending.extend(source.function(id).callees().filter(|&callee| seen.insert(callee)));
    }
    shapes
}

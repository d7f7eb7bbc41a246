//! The variables of the way up: the leaves of the arguments, the depth that is left, and then the
//! cells of each header, the latest first. A cell is a status and the leaves of the results.

use crate::sym::Layout;
use rru_ir::value::Value;
use std::ops::Range;

/// What a cell knows of the call at its point. Unless that succeeded, the results are zeros.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Status {
    Failed = 0,
    /// As a symbolic call's status is.
    Succeeded = 1,
    /// Only the real code knows. This and the next pass to every point that makes the call.
    Unknown = 2,
    /// The results outgrew a bound, and were dropped in case they are not needed.
    Dropped = 3,
}

impl Status {
    pub fn of(value: &Value) -> Status {
        let known = [Status::Failed, Status::Succeeded, Status::Dropped];
        known.into_iter().find(|status| status.value() == *value).unwrap_or(Status::Unknown)
    }

    pub fn value(self) -> Value {
        Value::from(self as i64)
    }
}

pub struct Cells {
    pub inputs: Vec<Layout>,
    /// For each header, the layouts of its results.
    pub results: Vec<Vec<Layout>>,
    /// The cells of each header.
    pub width: usize,
}

impl Cells {
    pub fn headers(&self) -> usize {
        self.results.len()
    }

    /// The variable of the depth, which follows the leaves of the arguments.
    pub fn depth(&self) -> usize {
        self.inputs.iter().map(Layout::leaves).sum()
    }

    pub fn variables(&self) -> usize {
        self.first_of(self.headers())
    }

    /// The variables of a header's cell, so many points below the latest.
    pub fn cell(&self, header: usize, below: usize) -> Range<usize> {
        let first = self.first_of(header) + below * self.cell_size(header);
        first..first + self.cell_size(header)
    }

    /// The variables of every cell, in order.
    pub fn all(&self) -> impl Iterator<Item = Range<usize>> {
        let of_header = move |header| (0..self.width).map(move |below| self.cell(header, below));
        (0..self.headers()).flat_map(of_header)
    }

    /// The values of every cell, each with this status and zeros.
    pub fn filled(&self, status: Status) -> impl Iterator<Item = Value> {
        self.all().flat_map(move |cell| blank(status, cell.len()))
    }

    /// The values that a sample of the way up starts from.
    pub fn given(&self) -> Vec<Option<Value>> {
        let free = (0..=self.depth()).map(|_| None);
        free.chain(self.filled(Status::Succeeded).map(Some)).collect()
    }

    fn cell_size(&self, header: usize) -> usize {
        1 + self.results[header].iter().map(Layout::leaves).sum::<usize>()
    }

    fn first_of(&self, header: usize) -> usize {
        let earlier: usize = (0..header).map(|earlier| self.cell_size(earlier)).sum();
        self.depth() + 1 + earlier * self.width
    }
}

/// A cell of so many variables that has no results.
pub fn blank(status: Status, size: usize) -> impl Iterator<Item = Value> {
    std::iter::once(status.value()).chain(std::iter::repeat_n(Value::from(0), size - 1))
}

#[cfg(test)]
mod tests {
    use super::*;
    use rru_ir::value::Shape;

    #[test]
    fn the_cells_tile_the_variables_after_the_depth() {
        let pair = Layout::Term(Shape::Cons, vec![Layout::Leaf, Layout::Leaf]);
        let results = vec![vec![pair.clone()], vec![]];
        let cells = Cells { inputs: vec![Layout::Leaf, pair], results, width: 2 };
        assert_eq!(cells.depth(), 3);
        assert_eq!(Vec::from_iter(cells.all()), [4..7, 7..10, 10..11, 11..12]);
        assert_eq!(cells.variables(), 12);
        let filled = [2, 0, 0, 2, 0, 0, 2, 2].map(Value::from);
        assert_eq!(Vec::from_iter(cells.filled(Status::Unknown)), filled);
    }
}

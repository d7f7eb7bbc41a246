//! A wide state as delay lines, so that a step costs only what it computes.
//!
//! Under `A' = B, B' = C, C' = A + C` the three are one line with the *head* C. A step appends the new
//! head to the line's history, and the state is its last three values. Nothing is moved.

use rru_ir::error::Result;
use rru_ir::meter::Meter;

/// Histories are cut back to the state, and the limits are polled, once in so many steps.
const STEPS_BETWEEN_CUTS: usize = 512;

/// The values of each line, oldest first. A state has as many as the line has variables.
pub type Cells = Vec<Vec<u64>>;

/// Where a variable is.
#[derive(Clone, Copy, Debug, Default)]
pub struct Place {
    pub line: usize,
    /// How many steps ago its value was the line's head.
    pub delay: usize,
}

pub struct Lines {
    /// The variables of each line, from its head on. One more line always holds 1, which makes an
    /// affine step linear.
    pub vars: Vec<Vec<usize>>,
    places: Vec<Place>,
}

impl Place {
    #[inline]
    pub fn read(self, history: &Cells) -> u64 {
        let line = &history[self.line];
        line[line.len() - 1 - self.delay]
    }
}

impl Lines {
    /// `source` gives the variable that another is a copy of, which must be among these.
    pub fn new(vars: &[usize], source: impl Fn(usize) -> Option<usize>) -> Lines {
        let count = vars.iter().max().map_or(0, |last| last + 1);
        // Of several copies of one variable, one follows it and the others are heads.
        let mut follower = vec![None; count];
        let mut is_follower = vec![false; count];
        for &var in vars {
            if let Some(source) = source(var).filter(|&source| follower[source].is_none()) {
                follower[source] = Some(var);
                is_follower[var] = true;
            }
        }
        let mut lines = Lines { vars: Vec::new(), places: vec![Place::default(); count] };
        let mut is_placed = vec![false; count];
        // What is left after the true heads is rings of copies, where any will do as the head.
        let heads = vars.iter().filter(|&&var| !is_follower[var]).chain(vars);
        for &head in heads {
            let mut line = Vec::new();
            let mut next = Some(head);
            while let Some(var) = next.filter(|&var| !is_placed[var]) {
                is_placed[var] = true;
                lines.places[var] = Place { line: lines.vars.len(), delay: line.len() };
                line.push(var);
                next = follower[var];
            }
            lines.vars.extend((!line.is_empty()).then_some(line));
        }
        lines
    }

    pub fn place(&self, var: usize) -> Place {
        self.places[var]
    }

    /// The place that always holds 1.
    pub fn one(&self) -> Place {
        Place { line: self.vars.len(), delay: 0 }
    }

    pub fn heads(&self) -> impl Iterator<Item = usize> {
        self.vars.iter().map(|line| line[0])
    }

    pub fn cells(&self, value: impl Fn(usize) -> u64) -> Cells {
        let line = |vars: &Vec<usize>| vars.iter().rev().map(|&var| value(var)).collect();
        self.vars.iter().map(line).chain([vec![1]]).collect()
    }
}

/// Calls `visit` with the history after 0, 1 and more steps, `count` times. `heads` appends the new
/// head of each line of variables to a buffer.
pub fn run(
    start: &Cells,
    count: usize,
    meter: &Meter,
    mut heads: impl FnMut(&Cells, &mut Vec<u64>),
    mut visit: impl FnMut(usize, &Cells),
) -> Result<()> {
    let mut history = start.clone();
    let mut buffer = Vec::new();
    for index in 0..count {
        if index % STEPS_BETWEEN_CUTS == 0 {
            meter.poll()?;
            for (line, state) in history.iter_mut().zip(start) {
                line.drain(..line.len() - state.len());
            }
        }
        visit(index, &history);
        buffer.clear();
        heads(&history, &mut buffer);
        // The last line, the constant, stays as it is.
        history.iter_mut().zip(&buffer).for_each(|(line, &head)| line.push(head));
    }
    Ok(())
}

/// The values of a line of so many variables that are in the latest state.
#[inline]
pub fn window(line: &[u64], length: usize) -> &[u64] {
    &line[line.len() - length..]
}

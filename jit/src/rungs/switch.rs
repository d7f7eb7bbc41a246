//! Some rungs as one function: a jump table, and then the code of each, with its coefficients as
//! immediates.

use super::sums::{Coefficient, Sums};
use crate::lir::{Block, Builder, Cond, Function, Val};
use rru_unfold::domain::{Arithmetic, WordRung};

/// There is at least one rung, and all have one size.
pub fn function(name: String, arithmetic: Arithmetic, rungs: &[WordRung]) -> Function {
    let mut sums = Sums::new(Builder::new(name, 2, 1), arithmetic);
    let (address, place) = (sums.builder.param(0), sums.builder.param(1));
    let vector: Vec<Val> =
        (0..rungs[0].0.len() as i32).map(|index| sums.builder.load(address, 8 * index)).collect();
    // One test of the words compiles much sooner than a test of each operation.
    if arithmetic == Arithmetic::Exact
        && let Some(widths) = safe_widths(rungs)
    {
        require_widths(&mut sums, &vector, &widths);
        sums.arithmetic = Arithmetic::Wrapping(u64::MAX);
    }
    let starts: Vec<Block> = rungs.iter().map(|_| sums.builder.block()).collect();
    let done = sums.builder.block();
    sums.builder.switch(place, starts.clone());
    let term =
        |&(column, word): &(usize, i64)| (vector[column], Coefficient::immediate(word, arithmetic));
    for (rung, start) in rungs.iter().zip(starts) {
        sums.builder.switch_to(start);
        let next =
            Vec::from_iter(rung.0.iter().map(|row| sums.sum(row.iter().map(term).collect())));
        sums.check();
        for (index, word) in (0..).zip(next) {
            if word != vector[index as usize] {
                sums.builder.store(address, 8 * index, word);
            }
        }
        sums.builder.jump(done);
    }
    sums.builder.switch_to(done);
    sums.finish()
}

/// For each word a width `w` such that no sum passes 2^62 while each word is in `-2^w..2^w`.
/// None if some word could not even be 1.
fn safe_widths(rungs: &[WordRung]) -> Option<Vec<u32>> {
    let log = |size: u64| u64::BITS - size.saturating_sub(1).leading_zeros();
    let mut widths = vec![62; rungs[0].0.len()];
    for row in rungs.iter().flat_map(|rung| &rung.0) {
        for &(column, coefficient) in row {
            let taken = log(coefficient.unsigned_abs()) + log(row.len() as u64);
            widths[column] = widths[column].min(62u32.checked_sub(taken).filter(|&w| w > 0)?);
        }
    }
    Some(widths)
}

fn require_widths(sums: &mut Sums, vector: &[Val], widths: &[u32]) {
    let builder = &mut sums.builder;
    let excess = vector.iter().zip(widths).fold(0.into(), |excess, (&word, &width)| {
        // What is left of a word in range is -1 or 0.
        let top = builder.sar(word, i64::from(width));
        let top = builder.add(top, 1);
        builder.or(excess, top)
    });
    sums.require(Cond::Below, excess, 2);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Backend, RungCompiler};
    use rru_unfold::domain::Compiler;

    #[test]
    fn an_exact_rung_is_right_or_declines() {
        let (rng, mut applied) = (&mut fastrand::Rng::with_seed(1), 0);
        let word = |rng: &mut fastrand::Rng| match rng.u8(..3) {
            0 => (rng.i64(..) | i64::MIN) >> rng.u32(..64),
            1 => (1i64 << rng.u32(..64)).wrapping_add(rng.i64(-1..=1)),
            _ => (-1i64 << rng.u32(..64)).wrapping_add(rng.i64(-1..=1)),
        };
        for _ in 0..60 {
            let (size, shift) = (rng.usize(1..=4), rng.u32(..40).saturating_sub(8));
            let mut row = || {
                let columns = Vec::from_iter((0..size).filter(|_| rng.bool()));
                columns.into_iter().map(|at| (at, word(rng) >> shift)).collect()
            };
            let rungs =
                Vec::from_iter((0..20).map(|_| WordRung((0..size).map(|_| row()).collect())));
            let compiler = RungCompiler::new(Backend::Cranelift);
            let codes = compiler.rungs("test", 0, Arithmetic::Exact, &rungs).unwrap();
            for (rung, code) in rungs.iter().zip(&codes).cycle().take(2000) {
                let before: Vec<i64> = (0..size).map(|_| word(rng) >> rng.u32(..64)).collect();
                let mut after = before.clone();
                if !code.apply(&mut after) {
                    assert_eq!(after, before);
                    continue;
                }
                applied += 1;
                for (row, found) in rung.0.iter().zip(after) {
                    let terms = row.iter().map(|&(at, by)| i128::from(before[at]) * i128::from(by));
                    assert_eq!(terms.sum::<i128>(), i128::from(found), "{rung:?} on {before:?}");
                }
            }
        }
        assert!(applied > 20_000, "{applied}");
    }
}

//! Calls of a function that is compiled, and whose ladder is built.

use crate::Result;
use crate::external::swipl;
use crate::row::{Measured, Row};
use crate::support::{load, repository};
use crate::timing::{BUDGET, Warm, fastest_in_turn, pass};
use fastrand::Rng;
use rand_xoshiro::Xoshiro256StarStar;
use rand_xoshiro::rand_core::SeedableRng;
use rru::{Engine, FromValues, Integer, IntoValues, Value};
use std::fmt::Write;
use std::ops::RangeInclusive;

const SUM: (&str, &str) = ("examples/sum.ir", "sum");
const REVERSE: (&str, &str) = ("examples/reverse.ir", "reverse_of");
const PCG: (&str, &str) = ("examples/generators.pl", "pcg");
pub const FIB: (&str, &str) = ("examples/fibonacci.pl", "fib");
pub const FACTORIAL: (&str, &str) = ("examples/products.pl", "factorial");
const IRREGULAR: &str = "examples/irregular.pl";

/// Too many inputs for a branch predictor to learn.
const MANY: usize = 1 << 16;
const LADDER_HEIGHT: u32 = 25;

fn random<T>(count: usize, mut draw: impl FnMut(&mut Rng) -> T) -> Vec<T> {
    let mut random = Rng::with_seed(1);
    (0..count).map(|_| draw(&mut random)).collect()
}

fn warm<I: IntoValues + Clone, O: FromValues + PartialEq>(
    work: &str,
    predicate: (&str, &str),
    inputs: Vec<I>,
) -> Result<Warm<I, O>> {
    Warm::new(work, Engine::builder(), predicate, inputs)
}

fn depths(range: RangeInclusive<i64>) -> Vec<i64> {
    random(MANY, |random| random.i64(range.clone()))
}

/// The distance, the increment and the state.
fn pcg_inputs(distances: RangeInclusive<u64>) -> Vec<(u64, u64, u64)> {
    random(MANY, |random| (random.u64(distances.clone()), random.u64(..) | 1, random.u64(..)))
}

fn list(length: i64) -> Value {
    (0..length).map(|index| index * 7 + length).collect()
}

/// Rung i of the paper's summation takes `steps * N - offset` off the sum.
fn rung(level: u32) -> (i64, i64) {
    let steps = 1 << level;
    (steps, steps * (steps - 1) / 2)
}

/// The paper's recursionless summation in CHR, with every optimisation on.
fn chr_ladder() -> Result<String> {
    let mut text = String::from(
        ":- use_module(library(chr)).
         :- chr_option(debug, off).
         :- chr_option(optimize, full).
         :- chr_constraint base(+int, ?int).
         base(1, S) <=> S = 1.\n",
    );
    let mut below = "base".to_string();
    for level in 0..=LADDER_HEIGHT {
        let (name, (steps, offset)) = (format!("sum{level}"), rung(level));
        writeln!(
            text,
            ":- chr_constraint {name}(+int, ?int).
             {name}(N, S) <=> N > {steps} |
                 M is N - {steps}, {below}(M, T), S is {steps} * N - {offset} + T.
             {name}(N, S) <=> {below}(N, S)."
        )?;
        below = name;
    }
    Ok(text)
}

fn rust_ladder(mut n: i64) -> i64 {
    let mut sum = 1;
    for (steps, offset) in (0..=LADDER_HEIGHT).rev().map(rung) {
        if n > steps {
            sum += steps * n - offset;
            n -= steps;
        }
    }
    sum
}

pub fn sum() -> Result<Vec<Row>> {
    let rru = warm::<i64, i64>("sum(n), n in 1024..8192", SUM, depths(1024..=8192))?;
    let inputs = rru.inputs.iter().map(|&n| vec![n.into()]);
    let top = format!("sum{LADDER_HEIGHT}");
    let chr = swipl(&chr_ladder()?, &top, inputs, rru.answers.clone().into())?;
    Ok(vec![
        rru.measured.beside("the paper's ladder in SWI-Prolog's CHR", chr, 0.02),
        rru.race("that ladder in Rust", rust_ladder, 1.5)?,
    ])
}

pub fn reverse() -> Result<Vec<Row>> {
    let lists = (1664..=1929).map(list).collect();
    let rru = warm::<Value, Value>("naive reversal, lengths 1664..1929", REVERSE, lists)?;
    let inputs = rru.inputs.iter().map(|list| vec![list.clone()]);
    let built_in = swipl("", "reverse", inputs, rru.answers.into())?;
    Ok(vec![rru.measured.beside("SWI-Prolog's `reverse/2`", built_in, 0.2)])
}

pub fn pcg() -> Result<Vec<Row>> {
    let rru = warm("PCG32 jump, random 64-bit distance", PCG, pcg_inputs(0..=u64::MAX))?;
    let advance = |(distance, increment, state): (u64, u64, u64)| {
        let mut generator = rand_pcg::Pcg32::from_state(state, increment >> 1);
        generator.advance(distance);
        generator.state()
    };
    Ok(vec![rru.race("rand_pcg `advance`", advance, 0.5)?])
}

pub fn xoshiro() -> Result<Vec<Row>> {
    let distance = Integer::from_words(false, &[0, 0, 1]);
    let inputs = random(1024, |random| {
        let [a, b, c, d] = [(); 4].map(|()| random.u64(..));
        (distance.clone(), a, b, c, d)
    });
    let rru = warm("xoshiro256 jump by 2^128", ("benches/peers/xoshiro.pl", "skip"), inputs)?;
    let jump = |(_, a, b, c, d)| {
        let seed = [a, b, c, d].map(u64::to_le_bytes);
        let mut generator = Xoshiro256StarStar::from_seed(seed.as_flattened().try_into().unwrap());
        generator.jump();
        let state = generator.state();
        let word = |index: usize| u64::from_le_bytes(state.as_chunks().0[index]);
        (word(0), word(1), word(2), word(3))
    };
    Ok(vec![rru.race("rand_xoshiro `jump`", jump, 1.0)?])
}

pub fn crc() -> Result<Vec<Row>> {
    let row = |bits: u32| {
        let work = format!("CRC-32 of n zero bytes, random {bits}-bit n");
        let counts = random(MANY, |random| random.u64(1..=u64::MAX >> (64 - bits)));
        let rru = warm(&work, ("examples/checksums.pl", "crc_of_zeros"), counts)?;
        let combine = |count| {
            let mut hasher = crc32fast::Hasher::new_with_initial(!0);
            hasher.combine(&crc32fast::Hasher::new_with_initial_len(!0, count));
            hasher.finalize()
        };
        rru.race("crc32fast `combine`", combine, 1.0)
    };
    [32, 64].into_iter().map(row).collect()
}

/// Rules with nothing to unfold, beside SWI-Prolog on the same file and the same recursion in Rust.
fn irregular<I: IntoValues + Copy>(
    work: &str,
    name: &str,
    inputs: Vec<I>,
    spread: fn(I) -> Vec<i64>,
    rust: impl Fn(I) -> Option<i64>,
) -> Result<Vec<Row>> {
    let rru = warm::<I, i64>(work, (IRREGULAR, name), inputs)?;
    let rules = std::fs::read_to_string(repository(IRREGULAR))?;
    let inputs =
        rru.inputs.iter().map(|&input| spread(input).into_iter().map(Value::from).collect());
    let prolog = swipl(&rules, name, inputs, rru.answers.clone().into())?;
    let target = if cfg!(feature = "llvm") { 1.2 } else { 2.0 };
    Ok(vec![
        rru.measured.beside("`swipl -O`", prolog, 0.05),
        rru.race("Rust with checked i64", |input| rust(input).unwrap(), target)?,
    ])
}

pub fn tak() -> Result<Vec<Row>> {
    fn tak(x: i64, y: i64, z: i64) -> Option<i64> {
        if x <= y {
            return Some(z);
        }
        let (x1, y1, z1) = (x.checked_sub(1)?, y.checked_sub(1)?, z.checked_sub(1)?);
        tak(tak(x1, y, z)?, tak(y1, z, x)?, tak(z1, x, y)?)
    }
    let inputs = vec![(22, 16, 8), (23, 16, 8), (24, 16, 8)];
    let spread = |(x, y, z)| vec![x, y, z];
    irregular("tak(22..24, 16, 8)", "tak", inputs, spread, |(x, y, z)| tak(x, y, z))
}

pub fn ackermann() -> Result<Vec<Row>> {
    fn ackermann(m: i64, n: i64) -> Option<i64> {
        match (m, n) {
            (0, _) => n.checked_add(1),
            (_, 0) => ackermann(m.checked_sub(1)?, 1),
            _ => ackermann(m.checked_sub(1)?, ackermann(m, n.checked_sub(1)?)?),
        }
    }
    let (inputs, spread) = (vec![(3, 6), (3, 7), (3, 8)], |(m, n)| vec![m, n]);
    irregular("ackermann(3, 6..8)", "ackermann", inputs, spread, |(m, n)| ackermann(m, n))
}

pub fn collatz() -> Result<Vec<Row>> {
    fn collatz(n: i64) -> Option<i64> {
        match n {
            1 => Some(0),
            _ if n % 2 == 0 => collatz(n / 2)?.checked_add(1),
            _ => collatz(n.checked_mul(3)?.checked_add(1)?)?.checked_add(1),
        }
    }
    let starts = random(10_000, |random| random.i64(1..1_000_000_000));
    irregular("collatz(n), random n below 10^9", "collatz", starts, |n| vec![n], collatz)
}

pub fn shallow() -> Result<Vec<Row>> {
    fn row<I: IntoValues + Clone, O: FromValues + PartialEq>(
        name: &str,
        predicate: (&str, &str),
        inputs: Vec<I>,
    ) -> Result<Row> {
        let work = format!("{name}, depth 1..16");
        let rru = warm::<I, O>(&work, predicate, inputs)?;
        let plain = load(Engine::builder().unfold(false), predicate.0)?.typed(predicate.1)?;
        rru.race("rru with `--no-unfold`", |input| plain.call(input).unwrap().unwrap(), 1.2)
    }
    let lists = random(4096, |random| list(random.i64(1..=16)));
    Ok(vec![
        row::<_, i64>("sum", SUM, depths(2..=17))?,
        row::<_, u64>("PCG32 jump", PCG, pcg_inputs(1..=16))?,
        row::<_, i64>("fib", FIB, depths(1..=16))?,
        row::<_, i64>("factorial", FACTORIAL, depths(1..=16))?,
        row::<_, Value>("naive reversal", REVERSE, lists)?,
    ])
}

pub fn threads() -> Result<Vec<Row>> {
    /// Makes a pass long enough that starting its threads does not count.
    const REPEATS: usize = 8;

    fn row<I: IntoValues + Clone + Sync, O: FromValues + PartialEq + Sync>(rru: Warm<I, O>) -> Row {
        let calls = || {
            for _ in 0..REPEATS {
                pass(&rru.inputs, |input| rru.function.call(input).unwrap());
            }
            let last = rru.function.call(rru.inputs[rru.inputs.len() - 1].clone()).unwrap();
            assert!(last.as_ref() == rru.answers.last());
        };
        let on = |threads| std::thread::scope(|s| (0..threads).for_each(|_| drop(s.spawn(calls))));
        let times = fastest_in_turn(BUDGET, [&mut || on(1), &mut || on(2)]);
        let [alone, together] = times.map(|time| time / (REPEATS * rru.inputs.len()) as f64);
        Measured { time: together, ..rru.measured }.beside("rru on 1 thread", alone, 1.15)
    }
    Ok(vec![
        row(warm::<_, i64>("sum(n) on 2 threads", SUM, depths(1024..=8192))?),
        row(warm::<_, u64>("PCG32 jump on 2 threads", PCG, pcg_inputs(0..=u64::MAX))?),
    ])
}

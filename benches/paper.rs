//! The paper's two tables. A cell is the time of one call for each input in its range.

mod support;

use criterion::{BenchmarkId, Criterion, SamplingMode};
use rru::{Engine, EngineBuilder, FromValue, Listing, Program, Strategy, TypedFunction, Value};
use std::fmt::Debug;
use std::hint::black_box;
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};
use support::{hardware, load, table_head, table_row, time_text, update_docs, updates_docs};

const SUM: &str = "examples/sum.ir";
const REVERSE: &str = "examples/reverse.ir";
/// The paper's highest rungs.
const SUM_HEIGHT: u32 = 25;
const REVERSE_HEIGHT: u32 = 10;

type Variant = (&'static str, Program);

fn bounded(strategy: Strategy, height: u32) -> EngineBuilder {
    Engine::builder().strategy(strategy).max_unfold(height)
}

/// Under a bound, each strategy applies the same compiled rungs one by one.
fn summations() -> Vec<Variant> {
    let engines = [
        ("original", Engine::builder().unfold(false)),
        ("rule order", bounded(Strategy::RuleOrder, SUM_HEIGHT)),
        ("recursionless", bounded(Strategy::Recursionless, SUM_HEIGHT)),
        ("indexed", bounded(Strategy::Indexed, SUM_HEIGHT)),
        ("indexed and fused (the default)", Engine::builder()),
    ];
    engines.map(|(name, engine)| (name, load(engine, SUM).unwrap())).into()
}

/// rru's own reversal has no rungs. So the paper's rules are written out, and run as they stand.
fn reversals() -> Vec<Variant> {
    let plain = || Engine::builder().unfold(false);
    let written = |strategy| {
        let function = load(bounded(strategy, REVERSE_HEIGHT), REVERSE).unwrap().first_function(1);
        let rules = function.unwrap().listing(Listing::Rules).unwrap();
        plain().build().unwrap().load("unfolded.pl", rules).unwrap()
    };
    vec![
        ("original", load(plain(), REVERSE).unwrap()),
        ("rule order", written(Strategy::RuleOrder)),
        ("recursionless", written(Strategy::Recursionless)),
        ("gathered (the default)", load(Engine::builder(), REVERSE).unwrap()),
    ]
}

/// Seven ranges of one width, but for the last, which runs up to `end`.
fn ranges(start: u64, width: u64, end: u64) -> Vec<RangeInclusive<u64>> {
    let range = |k| start + k * width..=if k == 6 { end } else { start + (k + 1) * width - 1 };
    (0..7).map(range).collect()
}

struct Table {
    title: &'static str,
    variants: Vec<Variant>,
    ranges: Vec<RangeInclusive<u64>>,
}

impl Table {
    /// `case` gives an input and its right answer. There is no text if any cell was not measured.
    fn measure<T>(&self, criterion: &mut Criterion, case: fn(u64) -> (T, T)) -> Option<String>
    where
        T: Clone + Debug + PartialEq + FromValue + Into<Value>,
    {
        let labels = self.ranges.iter().map(|range| format!("{}-{}", range.start(), range.end()));
        let titles: Vec<_> = [self.title.to_string()].into_iter().chain(labels).collect();
        let mut text = table_head(&titles);
        let mut complete = true;
        let mut group = criterion.benchmark_group(self.title);
        group.sampling_mode(SamplingMode::Flat);
        for &(variant, ref program) in &self.variants {
            let function = program.first_function(1).unwrap().typed::<T, T>().unwrap();
            let mut cells = vec![variant.to_string()];
            for (range, label) in self.ranges.iter().zip(&titles[1..]) {
                let (mut inputs, mut fastest) = (None, f64::INFINITY);
                group.bench_function(BenchmarkId::new(variant, label), |bencher| {
                    let inputs =
                        inputs.get_or_insert_with(|| checked(&function, range.clone().map(case)));
                    bencher.iter_custom(|passes| {
                        let started = Instant::now();
                        for input in (0..passes).flat_map(|_| inputs.iter()) {
                            black_box(function.call(input.clone()).unwrap());
                        }
                        let elapsed = started.elapsed();
                        fastest = fastest.min(elapsed.as_secs_f64() / passes as f64);
                        elapsed
                    });
                });
                complete &= fastest.is_finite();
                cells.push(time_text(fastest));
            }
            text += &table_row(cells);
        }
        complete.then_some(text)
    }
}

/// The inputs, once the function has given the right answer to each.
fn checked<T>(function: &TypedFunction<T, T>, cases: impl Iterator<Item = (T, T)>) -> Vec<T>
where
    T: Clone + Debug + PartialEq + FromValue + Into<Value>,
{
    let check = |(input, answer): (T, T)| {
        assert_eq!(function.call(input.clone()).unwrap(), Some(answer));
        input
    };
    cases.map(check).collect()
}

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_millis(800))
        .configure_from_args();
    let summation =
        Table { title: "summation", variants: summations(), ranges: ranges(1024, 1024, 8192) };
    let reversal =
        Table { title: "reversal", variants: reversals(), ranges: ranges(128, 256, 1929) };
    let sums = summation.measure(&mut criterion, |n| (n, n * (n + 1) / 2));
    let reversals =
        reversal.measure::<Value>(&mut criterion, |n| ((1..=n).collect(), (1..=n).rev().collect()));
    if let (Some(sums), Some(reversals)) = (sums, reversals) {
        let text = format!("{sums}\n{reversals}\nMeasured on {}.\n", hardware());
        println!("{text}");
        if updates_docs() {
            update_docs("paper", &text);
        }
    }
}

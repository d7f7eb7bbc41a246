//! The paper's two tables. A cell is the time of one call for each input in its range.

mod support;

use criterion::{BenchmarkId, Criterion, SamplingMode};
use rru::{Engine, EngineBuilder, FromValue, Strategy, TypedFunction, Value};
use std::fmt::Debug;
use std::hint::black_box;
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};
use support::{hardware, load, table_head, table_row, time_text, update_docs, updates_docs};

/// `height` bounds the paper's two strategies. The indexed one needs no bound.
fn variants(height: u32) -> [(&'static str, EngineBuilder); 4] {
    let bounded = |strategy| Engine::builder().strategy(strategy).max_unfold(height);
    [
        ("original", Engine::builder().unfold(false)),
        ("rule order", bounded(Strategy::RuleOrder)),
        ("recursionless", bounded(Strategy::Recursionless)),
        ("indexed", Engine::builder()),
    ]
}

/// Seven ranges of one width, but for the last, which runs up to `end`.
fn ranges(start: u64, width: u64, end: u64) -> Vec<RangeInclusive<u64>> {
    let range = |k| start + k * width..=if k == 6 { end } else { start + (k + 1) * width - 1 };
    (0..7).map(range).collect()
}

struct Table {
    title: &'static str,
    file: &'static str,
    height: u32,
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
        let (mut text, mut complete) = (table_head(&titles), true);
        let mut group = criterion.benchmark_group(self.title);
        group.sampling_mode(SamplingMode::Flat);
        for (variant, builder) in variants(self.height) {
            let function = load(builder, self.file).unwrap().first_function(1).unwrap();
            let function = function.typed::<T, T>().unwrap();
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
    let summation = Table {
        title: "summation",
        file: "examples/sum.ir",
        height: 25,
        ranges: ranges(1024, 1024, 8192),
    };
    let reversal = Table {
        title: "reversal",
        file: "examples/reverse.ir",
        height: 10,
        ranges: ranges(128, 256, 1929),
    };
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

//! The time of the summation against its depth, on logarithmic axes.

use crate::Result;
use crate::external::swipl;
use crate::support::{load, repository};
use crate::timing::{agree, per_call};
use plotters::prelude::*;
use rru::{Engine, EngineBuilder, TypedFunction};
use std::path::Path;

/// Powers of ten: where the axis ends, and where the series that take every step do.
const DEEPEST: u32 = 18;
const DEEPEST_STEPWISE: u32 = 7;
const BUDGET: f64 = 0.05;

/// Up to 1,024 depths from 10^digits to a tenth above it, with a million steps in all if `stepwise`.
fn depths(digits: u32, stepwise: bool) -> Vec<u64> {
    let (least, mut random) = (10u64.pow(digits), fastrand::Rng::with_seed(1));
    let count = if stepwise { (1_000_000 / least).clamp(1, 1024) } else { 1024 };
    (0..count).map(|_| random.u64(least..=least + least / 10)).collect()
}

fn triangle(n: u64) -> u128 {
    u128::from(n) * u128::from(n + 1) / 2
}

fn compile(builder: EngineBuilder) -> TypedFunction<u64, u128> {
    load(builder, "examples/sum.ir").unwrap().typed("sum").unwrap()
}

fn time(depths: &[u64], sum: impl Fn(u64) -> rru::Result<Option<u128>>) -> Result<Option<f64>> {
    depths.iter().try_for_each(|&n| agree(sum(n)?, Some(triangle(n))))?;
    Ok(Some(per_call(BUDGET, depths, sum)))
}

/// The points as powers of ten, or none for a peer that is missing.
fn series(deepest: u32, time: impl Fn(u32) -> Result<Option<f64>>) -> Result<Vec<(i32, f64)>> {
    let point = |digits| Ok(time(digits)?.map(|time| (digits as i32, time.log10())));
    (0..=deepest).map(point).filter_map(Result::transpose).collect()
}

pub fn draw(path: &Path) -> Result<()> {
    let (unfolded, plain) = (compile(Engine::builder()), compile(Engine::builder().unfold(false)));
    let rules = std::fs::read_to_string(repository("benches/peers/sum.pl"))?;
    let prolog = series(DEEPEST_STEPWISE, |digits| {
        let depths = depths(digits, true);
        let answers = depths.iter().map(|&n| triangle(n)).collect();
        swipl(&rules, "sum", depths.iter().map(|&n| vec![n.into()]), answers)
    })?;
    let stepwise = series(DEEPEST_STEPWISE, |k| time(&depths(k, true), |n| plain.call(n)))?;
    let from_source = |n| compile(Engine::builder()).call(n);
    let cold = series(DEEPEST, |k| time(&depths(k, false)[..4], from_source))?;
    let warm = series(DEEPEST, |k| time(&depths(k, false), |n| unfolded.call(n)))?;

    let area = SVGBackend::new(path, (760, 420)).into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&area)
        .margin(20)
        .x_label_area_size(45)
        .y_label_area_size(75)
        .build_cartesian_2d(0..DEEPEST as i32, -9.0..1.0)?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .label_style(("sans-serif", 16))
        .x_desc("depth n of sum(n)")
        .y_desc("time of one call")
        .x_label_formatter(&|digits| format!("10^{digits}"))
        .y_label_formatter(&|power: &f64| {
            let from_nanosecond = (power + 9.0).round() as u32;
            let unit = ["ns", "µs", "ms", "s"][from_nanosecond as usize / 3];
            format!("{} {unit}", 10u32.pow(from_nanosecond % 3))
        })
        .draw()?;
    for (label, points, colour) in [
        ("swipl -O", prolog, RGBColor(110, 110, 110)),
        ("rru --no-unfold", stepwise, RGBColor(213, 94, 0)),
        ("rru, cold: load, compile and call", cold, RGBColor(0, 158, 115)),
        ("rru, warm", warm, RGBColor(0, 114, 178)),
    ] {
        let style = colour.stroke_width(2);
        let label = if points.is_empty() { format!("{label} (missing)") } else { label.into() };
        let line = chart.draw_series(LineSeries::new(points, style.filled()).point_size(2))?;
        line.label(label).legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
    }
    let mut legend = chart.configure_series_labels();
    legend.position(SeriesLabelPosition::UpperRight).label_font(("sans-serif", 16));
    legend.background_style(WHITE).draw()?;
    Ok(area.present()?)
}

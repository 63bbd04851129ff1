//! False-positive rates, as Markdown tables.
//!
//! `cargo bench --bench rates -- [fitted] [paper] [model] [DATA_FOLDER]`

mod common;

use std::ops::RangeInclusive;

use bloomrf::{Advice, Filter, Settings};
use common::*;
use rand::RngExt;

const QUERIES: usize = 500_000;
const WIDTHS: [u64; 7] = [2, 16, 1 << 10, 1 << 20, 1 << 30, 10_000_000_000, 100_000_000_000];

fn main() {
    let (sections, folders): (Vec<_>, Vec<_>) =
        arguments().into_iter().partition(|word| ["fitted", "paper", "model"].contains(&&**word));
    let data = folders.first().map(|folder| Data(folder.into()));
    let wanted = |name: &str| sections.is_empty() || sections.iter().any(|section| section == name);
    if wanted("fitted") {
        table("`fitted`", &["keys", "queries", "rate", "worst absent points", "bits/key"]);
        fitted_numbers();
        fitted_series();
        data.iter().for_each(fitted_real);
    }
    if wanted("paper") {
        paper();
    }
    if wanted("model") {
        model();
    }
}

fn build(keys: &[u64], text: &str) -> Filter<u64> {
    Filter::build(keys, &settings(text)).expect("a filter")
}

fn range_rate(filter: &Filter<u64>, ranges: Vec<RangeInclusive<u64>>) -> f64 {
    rate(ranges, |range| filter.may_contain_range(range))
}

fn row<K: bloomrf::Key + ?Sized>(
    keys: &str,
    queries: &str,
    rate: f64,
    points: f64,
    filter: &Filter<K>,
) {
    let info = filter.info();
    let bits = 8.0 * info.bytes as f64 / info.keys as f64;
    println!("| {keys} | {queries} | {} | {} | {bits:.1} |", percent(rate), percent(points));
    if std::env::var_os("SHOW_LAYERS").is_some() {
        println!("  {}", info.layers);
    }
}

/// The worst of points near keys, points that differ in the last byte, and `held_out` points.
fn number_points(filter: &Filter<u64>, keys: &[u64], held_out: &[u64]) -> f64 {
    let mut rng = rng(3);
    let changed = empty_ranges(keys, 1, QUERIES, || {
        keys[rng.random_range(0..keys.len())] ^ rng.random_range(1..256)
    });
    let held_out =
        if held_out.is_empty() { 0.0 } else { rate(held_out, |&key| filter.may_contain(key)) };
    range_rate(filter, near(keys, 1, QUERIES)).max(range_rate(filter, changed)).max(held_out)
}

fn byte_points(filter: &Filter<[u8]>, keys: &[Vec<u8>]) -> f64 {
    rate(last_byte_changed(keys, 200_000), |key| filter.may_contain(&key))
}

fn fitted_numbers() {
    let keys = uniform(2_000_000, 1);
    for text in ["", "near=0;bits_per_key=16"] {
        let filter = build(&keys, text);
        let worst = WIDTHS
            .map(|width| range_rate(&filter, far(&keys, width, QUERIES)))
            .into_iter()
            .fold(0.0, f64::max);
        row(
            format!("2M uniform {text}").trim(),
            "far, the worst width from 2 to 1e11",
            worst,
            number_points(&filter, &keys, &[]),
            &filter,
        );
    }
    for (text, width) in [("", 16), ("near=1;max_range=16", 16), ("near=1;max_range=256", 256)] {
        let filter = build(&keys, text);
        let rate = range_rate(&filter, near(&keys, width, QUERIES));
        row(
            format!("2M uniform {text}").trim(),
            &format!("near, width {width}"),
            rate,
            number_points(&filter, &keys, &[]),
            &filter,
        );
    }
    let slice = sorted(uniform(500_000, 2).into_iter().map(|key| (1234 << 52) + (key >> 12)));
    let filter = build(&slice, "");
    let rate = range_rate(&filter, far(&slice, 10_000_000, QUERIES));
    row(
        "500k uniform in 1/4096 of the domain",
        "far, width 1e7",
        rate,
        number_points(&filter, &slice, &[]),
        &filter,
    );
    held_out_numbers("500k ids with gaps", ids_with_gaps(1_000_000), 16);
}

fn held_out_numbers(name: &str, keys: Vec<u64>, width: u64) {
    let (keys, others) = hold_out(keys);
    let filter = build(&keys, "");
    let ranges = others
        .iter()
        .map(|&low| low..=low + width - 1)
        .filter(|range| is_empty(&keys, range.start(), range.end()));
    let rate = range_rate(&filter, ranges.collect());
    row(
        name,
        &format!("held-out, width {width}"),
        rate,
        number_points(&filter, &keys, &others),
        &filter,
    );
}

fn fitted_series() {
    let sizes = [(5_000, 100), (25_000, 20), (100_000, 5)].map(|size| (&GROUP_LAYOUTS[0], size));
    for (layout, (groups, times)) in
        GROUP_LAYOUTS.iter().map(|layout| (layout, (500, 1_000))).chain(sizes)
    {
        let series = Series::new(layout, groups, times);
        let filter =
            Filter::<[u8]>::build(series.keys.iter().map(Vec::as_slice), &Settings::default())
                .expect("a filter");
        let windows = |part| {
            rate(series.windows(part, 100_000), |window| {
                filter.may_contain_range(&window.start[..]..&window.end[..])
            })
        };
        let worst = [10, 100, 1_000, 10_000].map(windows).into_iter().fold(0.0, f64::max);
        row(
            &format!("{groups} × {times}, {}", layout.name),
            "windows, the worst width",
            worst,
            byte_points(&filter, &series.keys),
            &filter,
        );
    }
}

fn fitted_real(data: &Data) {
    held_out_numbers("OSM cells", data.numbers("osm_morton_cells.u64le"), 1024);
    held_out_numbers("OSM node ids", data.numbers("osm_node_ids.u64le"), 16);

    let (keys, others) = hold_out(data.kepler());
    let filter = Filter::<f64>::build(&keys, &Settings::default()).expect("a filter");
    let empty = others.iter().filter(|&low| is_empty(&keys, low, &(low + 1e-3)));
    let beside =
        keys.iter().flat_map(|key| (1..=64).map(|step| f64::from_bits(key.to_bits() + step)));
    let points = rate(beside, |key| filter.may_contain(key))
        .max(rate(&others, |&key| filter.may_contain(key)));
    row(
        "Kepler floats",
        "held-out, width 1e-3",
        rate(empty, |&low| filter.may_contain_range(low..=low + 1e-3)),
        points,
        &filter,
    );

    for (name, file) in [("words", "words.txt"), ("URLs", "urls.txt")] {
        let (keys, others) = hold_out(data.lines(file));
        let filter = Filter::<[u8]>::build(keys.iter().map(Vec::as_slice), &Settings::default())
            .expect("a filter");
        let empty = others
            .iter()
            .filter(|&prefix| is_empty(&keys, prefix, &[&prefix[..], &[0xff; 4]].concat()));
        let points = byte_points(&filter, &keys).max(rate(&others, |key| filter.may_contain(key)));
        row(
            name,
            "held-out, as prefix scans",
            rate(empty, |prefix| filter.may_contain_prefix(prefix)),
            points,
            &filter,
        );
    }
}

fn paper() {
    table(
        "`basic` and `tuned`: uniform keys, far queries, `near=0`",
        &["layout", "keys", "bits/key", "width", "rate", "predicted", "points"],
    );
    let (small, large) = (uniform(2_000_000, 1), uniform(50_000_000, 1));
    for (layout, keys, bits, width) in [
        ("basic", &large, 17, 1 << 14),
        ("basic", &large, 22, 1 << 21),
        ("tuned", &small, 22, 10_000_000_000),
        ("tuned", &small, 22, 100_000_000_000),
        ("tuned", &large, 16, 10_000_000_000),
    ] {
        let text = format!("layout={layout};bits_per_key={bits};max_range={width};near=0");
        let filter = build(keys, &text);
        let predicted =
            Advice::new(keys.len() as u64, &settings(&text)).expect("advice").range_rate(width);
        let [range, points] =
            [width, 1].map(|width| percent(range_rate(&filter, far(keys, width, QUERIES))));
        println!(
            "| {layout} | {}M | {bits} | {width} | {range} | {} | {points} |",
            keys.len() / 1_000_000,
            percent(predicted)
        );
        if std::env::var_os("SHOW_LAYERS").is_some() {
            println!("  {}", filter.info().layers);
        }
    }
}

fn model() {
    table(
        "The model against measurement, on all levels with a rate above 1e-3",
        &["keys", "layout", "worst error", "slowest advice"],
    );
    for count in [10_000, 100_000, 2_000_000, 50_000_000] {
        let (keys, mut rng) = (uniform(count, 5), rng(6));
        // Above this level hardly any interval is empty.
        let levels = 0..65 - count.ilog2() as u8;
        let dyadic = |level: u8| {
            empty_ranges(&keys, 1 << level, 300_000, || rng.random::<u64>() >> level << level)
        };
        let queries: Vec<_> = levels.map(dyadic).collect();
        for layout in ["basic", "tuned", "fitted"] {
            let (mut worst, mut slowest) = (0.0f64, 0.0f64);
            for bits in [10, 14, 18, 22] {
                let text = format!("layout={layout};bits_per_key={bits}");
                let (filter, settings) = (build(&keys, &text), settings(&text));
                slowest = slowest.max(nanos(1, 3, || Advice::new(count as u64, &settings)));
                let advice = Advice::new(count as u64, &settings).expect("advice");
                for (level, ranges) in queries.iter().enumerate() {
                    let measured = rate(filter.may_contain_range_batch(ranges), |maybe| maybe);
                    // A top level of a small filter has so few intervals that its rate is luck.
                    let intervals = 2f64.powi(64 - level as i32);
                    let passing = measured * intervals * (-(count as f64) / intervals).exp();
                    if measured > 1e-3 && passing >= 100.0 {
                        worst = worst.max((advice.level_rate(level as u8) / measured - 1.0).abs());
                    }
                }
            }
            println!("| {count} | {layout} | {} | {:.3} ms |", percent(worst), slowest / 1e6);
        }
    }
}

//! Experiment 1, through `bloomrf ycsb`.

use std::path::Path;

use serde_json::Value;

use crate::plot::{Panel, Unit, publish};
use crate::{LAYOUTS, harness};

const WIDTHS: [&str; 7] = ["1", "16", "1e3", "1e5", "1e7", "1e9", "1e10"];

/// What one filter does at one width.
struct Figures {
    /// Beside the Bloom filter, with which it took turns.
    speed: f64,
    rate: f64,
}

fn measure(keys: usize, filter: &str, layout: &str) -> Vec<Figures> {
    let filters = if filter == "bloom" { filter.into() } else { format!("bloom,{filter}") };
    let widths = WIDTHS.join(",");
    // The cache holds every row from the start, or the first width would pay for filling it.
    let cache = (1000 * keys).max(256 << 20);
    let rows = harness::results(&format!(
        "--records {keys} --widths {widths} --operations 15k --interleave --warm --cache-size {cache} \
         --filters {filters} --layout {layout}"
    ));
    let of = |name| rows.iter().filter(move |row| row["filter"] == name);
    let figure = |row: &Value, name: &str| row[name].as_f64().expect("a figure");
    let compare = |(own, bloom)| Figures {
        speed: figure(own, "throughput") / figure(bloom, "throughput"),
        rate: figure(own, "false_positive_rate"),
    };
    of(filter).zip(of("bloom")).map(compare).collect()
}

pub fn by_width(keys: usize, folder: &Path) {
    let baselines = ["none", "bloom", "ribbon", "prefix-bloom"]
        .map(|filter| (filter.to_owned(), measure(keys, filter, "fitted")));
    let ours =
        LAYOUTS.map(|layout| (format!("bloomRF {layout}"), measure(keys, "bloomrf", layout)));
    let panel = |title: &str, unit: Unit, value: fn(&Figures) -> f64| Panel {
        title: title.into(),
        x_name: "width of the empty range (1 is get)",
        x_labels: WIDTHS.map(String::from).into(),
        unit,
        lines: baselines
            .iter()
            .chain(&ours)
            .map(|(name, rows)| (name.clone(), rows.iter().map(value).collect()))
            .collect(),
    };
    let speed = panel("RocksDB, 25 files: speed", Unit::Speed, |row| row.speed);
    let rate = panel("RocksDB, 25 files: files read in vain", Unit::Rate, |row| row.rate);
    publish(folder, "1-width", &[speed, rate]);
}

//! Experiment 1, through `bloomrf ycsb`.

use std::path::Path;

use serde_json::Value;

use crate::plot::{Panel, Unit, publish};
use crate::{LAYOUTS, harness};

const WIDTHS: [&str; 7] = ["1", "16", "1e3", "1e5", "1e7", "1e9", "1e10"];

fn measure(keys: usize, filter: &str, layout: &str) -> Vec<Value> {
    // The baselines take so long over a scan that fewer scans measure them as well.
    let operations = if filter == "bloomrf" || filter == "prefix-bloom" { "100k" } else { "15k" };
    let widths = WIDTHS.join(",");
    harness::results(&format!(
        "--records {keys} --widths {widths} --operations {operations} --filters {filter} --layout {layout}"
    ))
}

pub fn by_width(keys: usize, folder: &Path) {
    let baselines = ["none", "bloom", "ribbon", "prefix-bloom"]
        .map(|filter| (filter.to_owned(), measure(keys, filter, "fitted")));
    let ours =
        LAYOUTS.map(|layout| (format!("bloomRF {layout}"), measure(keys, "bloomrf", layout)));
    let panel = |title: &str, unit: Unit, value: fn(&Value) -> Option<f64>| Panel {
        title: title.into(),
        x_name: "width of the empty range (1 is get)",
        x_labels: WIDTHS.map(String::from).into(),
        unit,
        lines: baselines
            .iter()
            .chain(&ours)
            .map(|(name, rows)| {
                (name.clone(), rows.iter().map(|row| value(row).expect("a figure")).collect())
            })
            .collect(),
    };
    let time = panel("RocksDB, 25 files: time", Unit::Micros, |row| {
        Some(1e6 / row["throughput"].as_f64()?)
    });
    let rate = panel("RocksDB, 25 files: files read in vain", Unit::Rate, |row| {
        row["false_positive_rate"].as_f64()
    });
    publish(folder, "1-width", &[time, rate]);
}

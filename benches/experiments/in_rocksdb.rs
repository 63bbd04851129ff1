//! Experiment 1, through `bloomrf ycsb`.

use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::LAYOUTS;
use crate::plot::{Panel, Unit, publish};

const WIDTHS: [&str; 7] = ["1", "16", "1e3", "1e5", "1e7", "1e9", "1e10"];

fn harness(keys: usize, filter: &str, layout: &str) -> Vec<Value> {
    // The baselines take so long over a scan that fewer scans measure them as well.
    let operations = if filter == "bloomrf" || filter == "prefix-bloom" { "100k" } else { "15k" };
    let mut command = Command::new(env!("CARGO_BIN_EXE_bloomrf"));
    command.args(["ycsb", "--json", "--records", &keys.to_string(), "--widths", &WIDTHS.join(",")]);
    command.args(["--operations", operations, "--filters", filter, "--layout", layout]);
    let output = command.stderr(Stdio::inherit()).output().expect("the harness");
    assert!(output.status.success(), "the harness failed");
    serde_json::from_slice::<Value>(&output.stdout).expect("JSON")["results"]
        .as_array()
        .expect("results")
        .clone()
}

pub fn by_width(keys: usize, folder: &Path) {
    let baselines = ["none", "bloom", "ribbon", "prefix-bloom"]
        .map(|filter| (filter.to_owned(), harness(keys, filter, "fitted")));
    let ours =
        LAYOUTS.map(|layout| (format!("bloomRF {layout}"), harness(keys, "bloomrf", layout)));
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

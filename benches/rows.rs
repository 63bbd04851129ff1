//! The README's table and plot, from `bloomrf ycsb`. `scripts/bench` runs it.

mod common;
#[path = "common/harness.rs"]
mod harness;
#[path = "common/plot.rs"]
mod plot;

use std::path::Path;

use plot::{Panel, Unit, publish};
use serde_json::Value;

/// Half of the keys are stored, and reads go to the others unless they are gets of stored keys.
const COMMON: &str = "--records 2M --queries held-out --tenants 100k --value-size 100 \
    --operations 20k --baseline-bits-per-key 10 --interleave --warm";

const KEYS: [(&str, &str); 3] = [
    ("8 random bytes", "u64"),
    ("`account(16) time(8)`", "account-time"),
    ("`user:{id}:{ms}`", "user-time"),
];

const SHAPES: [(&str, &str); 2] =
    [("20 overlapping files", "--files 20"), ("leveled", "--shape leveled")];

const PLOTTED_ROWS: [u64; 7] = [1, 2, 5, 10, 20, 50, 100];

/// The harness's rows for one kind of key in one shape.
struct Measured {
    scans: Vec<Value>,
    gets: Vec<Value>,
}

impl Measured {
    fn new(layout: &str, shape: &str) -> Self {
        let run = |flags: &str| {
            harness::results(&format!("{COMMON} --key-layout {layout} {shape} {flags}"))
        };
        let rows = PLOTTED_ROWS.map(|rows| rows.to_string()).join(",");
        Self {
            scans: run(&format!("--filters bloom,bloomrf,compacted --rows {rows} --widths 1e6")),
            gets: run("--filters bloom,bloomrf --widths 1 --empty 0"),
        }
    }

    /// The scan for so many rows, or the empty one.
    fn scan(&self, filter: &str, rows: Option<u64>) -> &Value {
        let is_it = |row: &&Value| row["filter"] == filter && row["rows"].as_u64() == rows;
        self.scans.iter().find(is_it).expect("a row for each filter and scan")
    }

    fn get(&self, filter: &str) -> &Value {
        self.gets.iter().find(|row| row["filter"] == filter).expect("a row for each filter")
    }
}

fn figure(row: &Value, name: &str) -> f64 {
    row[name].as_f64().expect("a figure")
}

/// The speed beside Bloom, and the blocks of both.
fn cell([bloom, ours]: [&Value; 2]) -> String {
    let speed = figure(ours, "throughput") / figure(bloom, "throughput");
    let [before, after] = [bloom, ours].map(|row| figure(row, "blocks_per_operation"));
    format!("**{speed:.*}x** ({before:.1} → {after:.1})", if speed < 2.0 { 2 } else { 1 })
}

fn panel(shape: &str, measured: &Measured) -> Panel {
    let filters = [
        ("10-bit Bloom filter", "bloom"),
        ("bloomRF", "bloomrf"),
        ("fully compacted", "compacted"),
    ];
    let line = |(name, filter): (&str, &str)| {
        let micros = |rows: u64| 1e6 / figure(measured.scan(filter, Some(rows)), "throughput");
        (name.to_owned(), PLOTTED_ROWS.map(micros).into())
    };
    Panel {
        title: format!("account(16) time(8), {shape}"),
        x_name: "rows read after the seek",
        x_labels: PLOTTED_ROWS.map(|rows| rows.to_string()).into(),
        unit: Unit::Micros,
        lines: filters.map(line).into(),
    }
}

fn main() {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let all =
        SHAPES.map(|(name, shape)| (name, KEYS.map(|(_, layout)| Measured::new(layout, shape))));
    publish(
        folder,
        "rows",
        &all.each_ref().map(|(shape, [_, accounts, _])| panel(shape, accounts)),
    );
    println!("\nThe plot of those is {}.", folder.join("rows.svg").display());

    let columns = [&["files", "read"][..], &KEYS.map(|(name, _)| name)].concat();
    common::table(
        "Speed at 22 bits a key beside a 10-bit Bloom filter, and data blocks before → after",
        &columns,
    );
    let filters = ["bloom", "bloomrf"];
    let scans = [
        ("an empty range", None),
        ("a seek for 1 row", Some(1)),
        ("10 rows", Some(10)),
        ("100 rows", Some(100)),
    ];
    for (shape, measured) in &all {
        for (at, (read, rows)) in scans.into_iter().enumerate() {
            let cells =
                measured.each_ref().map(|keys| cell(filters.map(|filter| keys.scan(filter, rows))));
            println!("| {} | {read} | {} |", if at == 0 { shape } else { "" }, cells.join(" | "));
        }
        let cells = measured.each_ref().map(|keys| cell(filters.map(|filter| keys.get(filter))));
        println!("| | `get` of a stored key | {} |", cells.join(" | "));
    }
}

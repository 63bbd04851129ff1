//! The README's plot, from `bloomrf ycsb`: the time of a seek against the rows that it reads.

mod common;
#[path = "common/harness.rs"]
mod harness;
#[path = "common/plot.rs"]
mod plot;

use std::path::Path;

use plot::{Panel, Unit, publish};

/// Those of `scripts/bench`: half of the keys are stored, and seeks go to the others.
const FLAGS: &str = concat!(
    include_str!("common/ycsb.flags"),
    "--key-layout account-time --filters bloom,bloomrf,compacted"
);

const SHAPES: [(&str, &str); 2] =
    [("20 overlapping files", "--files 20"), ("leveled", "--shape leveled")];

const FILTERS: [(&str, &str); 3] =
    [("10-bit Bloom filter", "bloom"), ("bloomRF", "bloomrf"), ("fully compacted", "compacted")];

const ROWS: [u64; 7] = [1, 2, 5, 10, 20, 50, 100];

fn panel((shape, shape_flags): (&str, &str)) -> Panel {
    let labels = ROWS.map(|rows| rows.to_string());
    let results = harness::results(&format!("{FLAGS} {shape_flags} --rows {}", labels.join(",")));
    let line = |(name, filter): (&str, &str)| {
        let micros = |rows: u64| {
            let found = results.iter().find(|row| row["filter"] == filter && row["rows"] == rows);
            1e6 / found.and_then(|row| row["throughput"].as_f64()).expect("a figure for each scan")
        };
        (name.to_owned(), ROWS.map(micros).into())
    };
    Panel {
        title: format!("account(16) time(8), {shape}"),
        x_name: "rows read after the seek",
        x_labels: labels.into(),
        unit: Unit::Micros,
        lines: FILTERS.map(line).into(),
    }
}

fn main() {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
    publish(folder, "rows", &SHAPES.map(panel));
    println!("\nThe plot is {}.", folder.join("rows.svg").display());
}

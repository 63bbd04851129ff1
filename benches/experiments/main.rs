//! The paper's experiments 1 to 6, with this project's baselines. `scripts/plots` runs it.

#[path = "../common/mod.rs"]
mod common;
#[path = "../common/harness.rs"]
mod harness;
mod in_rocksdb;
#[path = "../common/plot.rs"]
mod plot;
mod real_data;
mod standalone;

use std::path::Path;

use bloomrf::{Filter, Key};
use common::{Data, arguments, settings};
use plot::{Panel, Unit};

const LAYOUTS: [&str; 3] = ["basic", "tuned", "fitted"];
const BUDGETS: [u8; 7] = [10, 12, 14, 16, 18, 20, 22];

impl Panel {
    /// Rates at each of [`BUDGETS`].
    pub fn by_budget(title: &str, lines: Vec<(String, Vec<f64>)>) -> Self {
        let x_labels = BUDGETS.map(|bits| bits.to_string()).into();
        Self { title: title.into(), x_name: "bits/key", x_labels, unit: Unit::Rate, lines }
    }
}

fn build<K: Key>(keys: &[K], layout: &str, more: &str) -> Filter<K> {
    Filter::build(keys, &settings(&format!("layout={layout};{more}"))).expect("a filter")
}

fn main() {
    let arguments = arguments();
    let keys = arguments.first().map_or(100_000, |keys| keys.parse().expect("a key count"));
    let folder = Path::new(arguments.get(1).map_or(env!("CARGO_TARGET_TMPDIR"), String::as_str));
    std::fs::create_dir_all(folder).expect("a folder for the plots");

    in_rocksdb::by_width(keys, folder);
    standalone::by_budget(keys, folder);
    standalone::skewed(keys, folder);
    standalone::online(keys, folder);
    match arguments.get(2).map(|folder| Data(folder.into())) {
        Some(data) => {
            real_data::floats(&data, folder);
            real_data::pairs(&data, folder);
        }
        None => eprintln!("experiments 5 and 6 were left out: they need a data folder"),
    }
    eprintln!("the plots are in {}", folder.display());
}

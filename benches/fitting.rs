//! How well `fitted` finds the structure of keys, as Markdown tables.
//!
//! `cargo bench --bench fitting -- [fields] [serialised] [tables] [sizes] [seeks] [real DATA_FOLDER]`
//!
//! `SHOW_LAYERS=1` also prints each filter's layers. `SEED=N` draws other schemas.

mod common;

use std::path::{Path, PathBuf};
use std::process::Command;

use bloomrf::{Filter, Settings};
use common::key_sets::{self, KeySet, files_read};
use common::schemas::{self, Schema};
use common::*;

fn main() {
    let arguments = arguments();
    let wanted = |name: &str| arguments.is_empty() || arguments.iter().any(|word| word == name);
    let sections: [(&str, fn()); 5] = [
        ("fields", fields),
        ("serialised", serialised),
        ("tables", tables),
        ("sizes", sizes),
        ("seeks", seeks),
    ];
    sections.into_iter().filter(|(name, _)| wanted(name)).for_each(|(_, print)| print());
    if let Some(folder) = arguments.iter().skip_while(|word| *word != "real").nth(1) {
        real(&Data(folder.into()));
    }
}

fn seeds(count: u64) -> std::ops::Range<u64> {
    let first = std::env::var("SEED").map_or(1_000, |text| text.parse().expect("SEED is a number"));
    first..first + count
}

fn shows_layers() -> bool {
    std::env::var_os("SHOW_LAYERS").is_some()
}

/// The rate of a file's worst kind of scan.
fn worst(name: &str, set: &KeySet) -> f64 {
    let filter = set.filter(&Settings::default());
    let (rate, scan) = set.worst(&filter);
    if shows_layers() {
        println!(
            "  {rate:.3} {name}, {} keys: {scan}\n    {}",
            set.keys.len(),
            filter.info().layers
        );
    }
    rate
}

/// The median and the greatest.
fn spread(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    [values[values.len() / 2], values[values.len() - 1]]
}

fn row(name: &str, rates: impl IntoIterator<Item = f64>) {
    println!("| {name} | {} |", rates.into_iter().map(percent).collect::<Vec<_>>().join(" | "));
}

fn describe(schema: &Schema) -> String {
    let fields: Vec<_> = schema.fields.iter().map(|field| (field.value, field.fan)).collect();
    format!("{:?} {fields:?}, skewed: {}", schema.lead, schema.is_skewed)
}

/// The rate of each kind of scan in a file of 100,000 keys, and of keys with another last byte.
fn schema_rates(schema: &Schema, is_thin: bool) -> (Vec<(String, f64)>, f64) {
    let file = schema.file(100_000, is_thin, 1);
    let keys = file.keys();
    let filter = Filter::<[u8]>::build(&keys, &Settings::default()).expect("a filter");
    let rates = file
        .scans(20_000)
        .into_iter()
        .map(|scans| (scans.name.clone(), scans.rate(&filter)))
        .collect();
    if shows_layers() {
        println!(
            "  {}, thin: {is_thin}, {rates:.3?}\n    {}",
            describe(schema),
            filter.info().layers
        );
    }
    (rates, rate(last_byte_changed(&keys, 200_000), |key| filter.may_contain(&key)))
}

fn fields() {
    schemas("Scans that fix leading fields", schemas::named(), Schema::random);
}

fn serialised() {
    schemas("Keys that serialisers write", serialised::named(), serialised::random);
}

fn schemas(title: &str, named: Vec<(&str, Schema)>, random: fn(u64) -> Schema) {
    table(title, &["keys", "empty scan", "whole", "thin"]);
    let mut points = 0.0f64;
    let mut both = |schema: &Schema| {
        [false, true].map(|is_thin| {
            let (rates, near) = schema_rates(schema, is_thin);
            points = points.max(near);
            rates
        })
    };
    for (name, schema) in named {
        let [whole, thin] = both(&schema);
        for (index, (scan, rate)) in thin.iter().enumerate() {
            let whole = whole
                .iter()
                .find(|found| found.0 == *scan)
                .map_or("-".into(), |found| percent(found.1));
            println!(
                "| {} | {scan} | {whole} | {} |",
                if index == 0 { name } else { "" },
                percent(*rate)
            );
        }
    }
    let worst =
        |rates: Vec<(String, f64)>| rates.into_iter().map(|(_, rate)| rate).fold(0.0, f64::max);
    let random: Vec<[f64; 2]> = seeds(100).map(|seed| both(&random(seed)).map(worst)).collect();
    for (name, place) in [("the median", 49), ("the 90th of 100", 89), ("the worst", 99)] {
        let [whole, thin] = [0, 1].map(|file| {
            let mut rates: Vec<f64> = random.iter().map(|rates| rates[file]).collect();
            rates.sort_by(f64::total_cmp);
            percent(rates[place])
        });
        println!("| 100 random schemas: {name} | the worst kind | {whole} | {thin} |");
    }
    println!("\nThe worst rate of absent keys that differ in the last byte: {}", percent(points));
}

fn tables() {
    table("The worst kind of scan", &["keys", "100,000 keys", "thin", "3,000 keys", "thin"]);
    let files = [(100_000, false), (100_000, true), (3_000, false), (3_000, true)];
    let rates = files.map(|(keys, is_thin)| {
        let sets = key_sets::named(keys, is_thin).into_iter();
        sets.map(|(name, set)| (name, worst(name, &set))).collect::<Vec<_>>()
    });
    for (at, (name, _)) in rates[0].iter().enumerate() {
        row(name, rates.iter().map(|file| file[at].1));
    }

    table(
        "Files of 2 to 30 random tables",
        &["40 files", "median", "worst", "thin: median", "worst"],
    );
    for (name, has_tenants) in [("under tags", false), ("under tenants and tags", true)] {
        let of = |is_thin| {
            spread(seeds(40).map(|seed| {
                let name = format!("{name}, seed {seed}, thin: {is_thin}");
                worst(&name, &key_sets::tables(seed, 100_000, is_thin, has_tenants))
            }))
        };
        row(name, [false, true].into_iter().flat_map(of));
    }
}

fn sizes() {
    table(
        "Varied schemas, by the size of the file",
        &["keys", "schemas", "median", "worst", "thin: median", "worst"],
    );
    for (keys, count) in [(2_000, 300), (10_000, 200), (100_000, 40), (1_000_000, 4)] {
        let of = |is_thin| {
            let schemas = seeds(count).map(|seed| (seed, Schema::varied(seed)));
            let sets = schemas.map(|(seed, schema)| {
                let name = format!("seed {seed}, thin: {is_thin}, {}", describe(&schema));
                (name, KeySet::of_schema(&schema, keys, is_thin, seed))
            });
            spread(
                sets.filter(|(_, set)| !set.scans.is_empty()).map(|(name, set)| worst(&name, &set)),
            )
        };
        row(&format!("{keys} | {count}"), [false, true].into_iter().flat_map(of));
    }
}

fn seeks() {
    table("Files of 20 that a seek reads", &["keys", "22 bits/key", "32 bits/key"]);
    let both = |name: &str, rows: &[Vec<u8>]| {
        let read =
            [22, 32].map(|bits| files_read(rows, 2, &settings(&format!("bits_per_key={bits}"))));
        if shows_layers() {
            let filter = Filter::<[u8]>::build(rows.iter().step_by(19), &Settings::default());
            println!("  {read:.1?} {name}\n    {}", filter.expect("a filter").info().layers);
        }
        read
    };
    let print =
        |name: &str, [usual, more]: [f64; 2]| println!("| {name} | {usual:.1} | {more:.1} |");
    for (name, schema) in schemas::named() {
        print(name, both(name, &schema.file(200_000, false, 1).keys()));
    }
    for (name, set) in key_sets::named(200_000, false) {
        print(name, both(name, &set.keys));
    }
    let schemas = seeds(100).map(Schema::varied);
    let all: Vec<_> = schemas
        .map(|schema| both(&describe(&schema), &schema.file(200_000, false, 1).keys()))
        .collect();
    let [usual, more] = [0, 1].map(|bits| spread(all.iter().map(|read| read[bits])));
    print("100 varied schemas: the median", [usual[0], more[0]]);
    print("100 varied schemas: the worst", [usual[1], more[1]]);
}

fn real(data: &Data) {
    table("Real keys: the worst kind of scan", &["keys", "count", "whole", "thin", "files of 20"]);
    let (paths, packages, cells) =
        (crate_paths(), debian_packages(), data.numbers("osm_morton_cells.u64le"));
    let few: Vec<u64> = cells.iter().copied().step_by(cells.len() / 2_000).collect();
    let sets: [(&str, &dyn Fn(bool) -> KeySet); 4] = [
        ("the paths of unpacked crates", &|is_thin| key_sets::folders(&paths, is_thin)),
        ("Debian's `{package}@{version}`", &|is_thin| key_sets::packages(&packages, is_thin)),
        ("geohashes of the OSM cells", &|is_thin| key_sets::geohashes(&cells, is_thin)),
        ("the same, a few", &|is_thin| key_sets::geohashes(&few, is_thin)),
    ];
    for (name, set) in sets {
        let [whole, thin] = [false, true].map(set);
        let [count, files] =
            [whole.keys.len() as f64, files_read(&whole.keys, 4, &Settings::default())];
        let [whole, thin] = [whole, thin].map(|set| percent(worst(name, &set)));
        println!("| {name} | {count} | {whole} | {thin} | {files:.1} |");
    }
}

/// The files of the crates that cargo has unpacked.
fn crate_paths() -> Vec<Vec<u8>> {
    let home = std::env::var_os("CARGO_HOME").map(PathBuf::from);
    let home = home.or_else(|| Some(std::env::home_dir()?.join(".cargo"))).expect("cargo's folder");
    let entries = |folder: &Path| std::fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths = Vec::new();
    for registry in entries(&home.join("registry/src")).map(|entry| entry.path()) {
        let mut waiting = vec![registry.clone()];
        while let Some(path) = waiting.pop() {
            waiting.extend(entries(&path).map(|entry| entry.path()));
            let within = path.strip_prefix(&registry).ok().filter(|_| path.is_file());
            paths.extend(within.map(|path| path.as_os_str().as_encoded_bytes().to_vec()));
        }
    }
    sorted(paths)
}

fn debian_packages() -> Vec<Vec<u8>> {
    let index =
        Command::new("apt-cache").arg("dumpavail").output().expect("apt-cache, as on Debian");
    let key = |record: &str| {
        let value = |name: &str| record.lines().find_map(|line| line.strip_prefix(name));
        Some(format!("{}@{}", value("Package: ")?, value("Version: ")?).into_bytes())
    };
    sorted(String::from_utf8_lossy(&index.stdout).split("\n\n").filter_map(key))
}

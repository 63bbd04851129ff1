//! `inspect` on SST files.

use bloomrf::Policy;
use rocksdb::{BlockBasedOptions, DB, Options};

use crate::Place;

#[test]
fn a_database_is_listed_file_by_file() {
    let place = Place::new();
    let folder = place.0.path().join("db");
    for filter in ["none", "bloom", "bloomrf"] {
        let (mut options, mut table) = (Options::default(), BlockBasedOptions::default());
        options.create_if_missing(true);
        if filter == "bloom" {
            table.set_bloom_filter(10.0, false);
            options.set_block_based_table_factory(&table);
        } else if filter == "bloomrf" {
            "layout=tuned".parse::<Policy>().unwrap().install(&mut options).unwrap();
        }
        let db = DB::open(&options, &folder).unwrap();
        (0..9_000u32).for_each(|key| db.put((u64::from(key) << 40).to_be_bytes(), "").unwrap());
        db.flush().unwrap();
    }
    let report = place.ok("inspect db");
    // Scripts may count on the places of these columns.
    let header = report.replace(' ', "");
    assert!(header.starts_with("|file|filter|layout|keys|bits/key|blocks|details|"), "{report}");
    let rows: Vec<Vec<&str>> =
        report.lines().skip(2).map(|line| line.split('|').map(str::trim).collect()).collect();
    assert_eq!(rows.iter().map(|row| row[2]).collect::<Vec<_>>(), ["none", "bloom", "bloomrf"]);
    assert_eq!(rows[2][3..5], ["tuned", "9000"]);
    assert!((rows[2][5].parse::<f64>().unwrap() - 22.0).abs() < 0.3);
    assert!(place.ok(&format!("inspect db/{}", rows[2][1])).contains("tuned"));

    place.write("db/999999.sst", "not a table").fails("inspect db", 1, "1 of 4 files");
    place.fails("inspect db/CURRENT", 1, "neither");
    place.fails("inspect .", 1, "not a RocksDB database");
}

#[test]
fn each_file_has_its_family_and_level() {
    let (place, mut options) = (Place::new(), Options::default());
    options.create_if_missing(true);
    options.create_missing_column_families(true);
    let db = DB::open_cf(&options, place.0.path().join("db"), ["default", "events"]).unwrap();
    for name in ["events", "default", "events"] {
        let family = db.cf_handle(name).unwrap();
        db.compact_range_cf(&family, None::<&[u8]>, None::<&[u8]>);
        db.put_cf(&family, "key", "value").and_then(|()| db.flush_cf(&family)).unwrap();
    }
    let mut live = db.live_files().unwrap();
    live.sort_by(|a, b| a.name.cmp(&b.name));
    drop(db);
    let places = |path: &str| {
        let report = place.ok(&format!("inspect {path}"));
        let cells = |line: &str| Vec::from_iter(line.split('|').map(str::trim))[8..10].join(" ");
        Vec::from_iter(report.lines().skip(2).map(cells))
    };
    let listed = live.iter().map(|file| format!("{} {}", file.column_family_name, file.level));
    assert!(live[0].level > 0);
    assert_eq!(places("db"), Vec::from_iter(listed));

    // Only a MANIFEST knows a level.
    let first = format!("db{}", live[0].name);
    assert_eq!(places(&first), ["events -"]);
    place.write("db/999999.sst", place.read(&first));
    assert_eq!(places("db")[3], "events -");
    std::fs::remove_file(place.0.path().join("db/CURRENT")).unwrap();
    assert_eq!(places("db"), ["events -", "default -", "events -", "events -"]);
}

#[test]
fn a_file_that_asks_for_too_much_memory_is_named_as_damaged() {
    let place = Place::new();
    std::fs::create_dir(place.0.path().join("db")).unwrap();
    let golden = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/golden/v2-database");
    for entry in std::fs::read_dir(golden).unwrap().map(Result::unwrap) {
        std::fs::copy(entry.path(), place.0.path().join("db").join(entry.file_name())).unwrap();
    }
    // The footer has 53 bytes. The fourth is the size of the metaindex, which becomes about 2^56.
    let mut file = place.read("db/000009.sst");
    let size = file.len() - 50;
    file[size..size + 20].rotate_right(7);
    file[size..size + 7].fill(0xff);
    place.write("db/000009.sst", file);

    let report = String::from_utf8(place.command("inspect db").output().unwrap().stdout).unwrap();
    assert!(
        report.contains("000009.sst | unreadable") && report.contains("000033.sst"),
        "{report}"
    );
    place.fails("inspect db", 1, "1 of 4 files");
    place.fails("advise --keys db", 1, "000009.sst");
    place.fails("ycsb --keys db --dir .", 1, "000009.sst");
}

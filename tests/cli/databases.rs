//! `advise` and `ycsb` on a user's own database.

use std::sync::atomic::{AtomicBool, Ordering};

use bloomrf::Policy;
use rocksdb::{
    BlockBasedOptions, DB, DBCompressionType, KeyEncodingType, Options, PlainTableFactoryOptions,
    SstFileWriter,
};

use crate::Place;

/// Two files in the family "events", under a comparator with a name of its own.
fn database(compression: DBCompressionType) -> Place {
    let (place, mut options, mut table) =
        (Place::new(), Options::default(), BlockBasedOptions::default());
    options.create_if_missing(true);
    options.create_missing_column_families(true);
    options.set_compression_type(compression);
    options.set_comparator("own", Box::new(<[u8]>::cmp));
    options.set_optimize_filters_for_hits(true);
    table.set_bloom_filter(10.0, false);
    options.set_block_based_table_factory(&table);
    let db =
        DB::open_cf_with_opts(&options, place.0.path().join("db"), [("events", options.clone())])
            .unwrap();
    let family = db.cf_handle("events").unwrap();
    for file in 0..2 {
        for row in 0..3_000 {
            db.put_cf(
                &family,
                format!("user:{}:{}", row / 5 * 2, 1_000 + row * 2 + file),
                "value".repeat(9),
            )
            .unwrap();
        }
        db.flush_cf(&family).unwrap();
    }
    place
}

fn contents(place: &Place) -> std::collections::BTreeMap<std::path::PathBuf, Vec<u8>> {
    let paths =
        std::fs::read_dir(place.0.path().join("db")).unwrap().map(|entry| entry.unwrap().path());
    paths.map(|path| (path.clone(), std::fs::read(path).unwrap())).collect()
}

#[test]
fn a_database_is_judged_and_left_untouched() {
    for compression in [DBCompressionType::Snappy, DBCompressionType::Lz4, DBCompressionType::Zstd]
    {
        let place = database(compression);
        let before = contents(&place);
        place.write("scans", "user:11:\tuser:11:~\nuser:12:\tuser:12:~\n");
        let report = place.ok("advise --keys db --column-family events --queries scans");
        for part in [
            "bloom",
            "the first 2 fields",
            "worst  ",
            "key_order=bytewise",
            "optimize_filters_for_hits",
        ] {
            assert!(report.contains(part), "{part}: {report}");
        }
        assert!(
            report.lines().any(|line| line.contains("your queries") && line.contains(" 2 |")),
            "{report}"
        );
        let report = place.ok("ycsb --keys db --column-family events --dir . --filters bloomrf --rows 1 --operations 100");
        assert!(report.contains("Every result matched"));
        assert!(place.ok("advise --keys db").starts_with("column family \"events\": "));
        place.fails("advise --keys db --column-family other", 1, "\"events\"");
        assert!(contents(&place) == before);
    }
}

fn options() -> Options {
    let mut options = Options::default();
    options.create_if_missing(true);
    options.create_missing_column_families(true);
    options
}

/// Writes one file that spans all keys.
fn flush(db: &DB, family: &str, seed: u64) {
    let family = db.cf_handle(family).unwrap();
    for row in 0..1_000 {
        let key = xxhash_rust::xxh3::xxh3_64(&(1_000 * seed + row).to_le_bytes());
        db.put_cf(&family, key.to_be_bytes(), "value").unwrap();
    }
    db.flush_cf(&family).unwrap();
}

fn open(place: &Place, options: &Options, family: &str) -> DB {
    DB::open_cf_with_opts(options, place.0.path().join("db"), [(family, options.clone())]).unwrap()
}

#[test]
fn a_database_is_read_beside_its_writer() {
    let (place, is_done) = (Place::new(), AtomicBool::new(false));
    let db = open(&place, &options(), "default");
    flush(&db, "default", 0);
    let outputs = std::thread::scope(|scope| {
        scope.spawn(|| {
            let seeds = (0..8).cycle().take_while(|_| !is_done.load(Ordering::Relaxed));
            seeds.for_each(|seed| flush(&db, "default", seed));
        });
        let lines = [
            "advise --keys db",
            "inspect db",
            "ycsb --keys db --dir . --filters bloomrf --rows 1 --operations 10",
        ];
        let outputs: Vec<_> =
            lines.repeat(8).into_iter().map(|line| place.command(line).output()).collect();
        is_done.store(true, Ordering::Relaxed);
        outputs
    });
    for output in outputs.into_iter().map(Result::unwrap) {
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    }
}

#[test]
fn files_are_those_of_the_manifest() {
    let (place, options) = (Place::new(), options());
    let db = open(&place, &options, "events");
    flush(&db, "events", 0);
    let (mut writer, stray) =
        (SstFileWriter::create(&options), place.0.path().join("db/999999.sst"));
    writer.open(&stray).unwrap();
    writer.put("ingested", "value").unwrap();
    writer.finish().unwrap();
    db.ingest_external_file_cf(&db.cf_handle("events").unwrap(), vec![&stray]).unwrap();
    let report = place.ok("advise --keys db");
    assert!(
        report.contains("in 2 files") && !report.contains("default") && !report.contains("999999"),
        "{report}"
    );

    let lost = db.live_files().unwrap().remove(0).name;
    drop(db);
    std::fs::remove_file(place.0.path().join(format!("db{lost}"))).unwrap();
    for command in ["advise", "ycsb"] {
        place.fails(
            &format!("{command} --keys db --column-family events"),
            1,
            &format!("{lost} is missing"),
        );
        let output = place.command(&format!("{command} --keys data/bd")).output().unwrap();
        assert!(
            String::from_utf8_lossy(&output.stderr).contains("data/bd: no such file or folder")
        );
    }
}

#[test]
fn a_plain_table_is_called_one() {
    let (place, mut options) = (Place::new(), options());
    options.set_plain_table_factory(&PlainTableFactoryOptions {
        user_key_length: 0,
        bloom_bits_per_key: 10,
        hash_table_ratio: 0.0,
        index_sparseness: 16,
        huge_page_tlb_size: 0,
        encoding_type: KeyEncodingType::Plain,
        full_scan_mode: false,
        store_index_in_file: false,
    });
    flush(&open(&place, &options, "default"), "default", 0);
    place.fails("advise --keys db", 1, "plain table");
    place.fails("ycsb --keys db", 1, "plain table");
}

#[test]
fn a_family_that_has_lost_its_policy_is_named() {
    let (place, mut options) = (Place::new(), options());
    Policy::default().install(&mut options).unwrap();
    flush(&open(&place, &options, "events"), "events", 0);
    let warns = || {
        ["inspect db", "advise --keys db"].map(|line| {
            let output = place.command(line).output().unwrap();
            assert!(output.status.success());
            let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
            said.contains("\"events\"") && said.contains("cannot use its filters")
        })
    };
    assert_eq!(warns(), [false; 2]);
    drop(DB::open_cf(&options, place.0.path().join("db"), ["events"]).unwrap());
    assert_eq!(warns(), [true; 2]);
    drop(open(&place, &options, "events"));
    assert_eq!(warns(), [false; 2]);
    options.optimize_for_point_lookup(8);
    drop(open(&place, &options, "events"));
    assert_eq!(warns(), [true; 2]);
    let old = "[Version]\n  rocksdb_version=9.7.4\n[CFOptions \"events\"]\n  ttl=0\n";
    assert!(place.write("db/OPTIONS-999999", old).warnings("inspect db").contains("9.7.4"));
    assert_eq!(warns(), [true; 2]);
}

#[test]
fn ycsb_keeps_the_shape_of_a_database() {
    let place = Place::new();
    let db = open(&place, &options(), "default");
    let blocks = |flags: &str| {
        let report = place.ok(&format!(
            "ycsb --keys db --dir . --filters bloom --rows 1 --operations 200 --json {flags}"
        ));
        let report: serde_json::Value = serde_json::from_str(&report).unwrap();
        report["results"][0]["blocks_per_operation"].as_f64().unwrap().round()
    };
    (0..3).for_each(|seed| flush(&db, "default", seed));
    assert_eq!(blocks(""), 3.0);
    db.compact_range(None::<&[u8]>, None::<&[u8]>);
    assert_eq!(blocks(""), 1.0);
    flush(&db, "default", 3);
    assert_eq!(blocks(""), 2.0);
    assert!(blocks("--shape overlapping") > 20.0);
}

#[test]
fn files_without_a_manifest_get_rates_and_no_verdict() {
    let place = Place::new();
    let db = open(&place, &options(), "default");
    (0..2).for_each(|seed| flush(&db, "default", seed));
    drop(db);
    let report = place.write("db/CURRENT", "MANIFEST-999999\n").ok("advise --keys db");
    assert!(report.contains("no verdict") && report.contains("a key: held out"), "{report}");
}

#[test]
fn files_from_before_an_extractor_have_no_prefix_filter() {
    let (place, mut options, mut table) = (Place::new(), options(), BlockBasedOptions::default());
    table.set_bloom_filter(10.0, false);
    options.set_block_based_table_factory(&table);
    (0..3).for_each(|seed| flush(&open(&place, &options, "default"), "default", seed));
    options.set_prefix_extractor(rocksdb::SliceTransform::create_fixed_prefix(4));
    drop(open(&place, &options, "default"));
    let report = place.ok("advise --keys db");
    assert!(report.contains("3.00 now") && report.contains("this moment it gains."), "{report}");
}

#[test]
fn an_unsupported_rocksdb_is_named_in_place_of_a_promise() {
    let place = Place::new();
    let db = open(&place, &options(), "default");
    (0..3).for_each(|seed| flush(&db, "default", seed));
    drop(db);
    assert!(place.ok("advise --keys db").contains("will help"));
    assert_eq!(place.warnings("inspect db"), "");
    for (version, is_supported) in [
        ("9.7.4", false),
        ("10.4.2", true),
        ("10.40.0", false),
        ("1.0.4", false),
        ("99.0.0", false),
    ] {
        let text =
            format!("[Version]\n  rocksdb_version={version}\n[CFOptions \"default\"]\n  ttl=0\n");
        let report = place.write("db/OPTIONS-999999", text).ok("advise --keys db");
        assert_eq!(report.contains("will help"), is_supported, "{report}");
        let headline = report.lines().next().unwrap();
        assert_eq!(headline.contains(&format!("not support RocksDB {version}.")), !is_supported);
        for said in [report, place.warnings("inspect db")] {
            assert_eq!(said.contains("10.6, 10.10, "), !is_supported, "{said}");
        }
    }
}

#[test]
fn only_whole_filters_in_the_cache_get_a_note_on_its_room() {
    for (is_cached, is_partitioned) in [(true, true), (true, false), (false, false)] {
        let (place, mut options, mut table) =
            (Place::new(), options(), BlockBasedOptions::default());
        table.set_bloom_filter(10.0, false);
        table.set_cache_index_and_filter_blocks(is_cached);
        table.set_index_type(rocksdb::BlockBasedIndexType::TwoLevelIndexSearch);
        table.set_partition_filters(is_partitioned);
        options.set_block_based_table_factory(&table);
        flush(&open(&place, &options, "default"), "default", 0);
        let report = place.ok("advise --keys db");
        assert_eq!(report.contains("cache"), is_cached && !is_partitioned, "{report}");
        assert_eq!(report.contains(" kB of the block cache"), is_cached && !is_partitioned);
        assert_eq!(report.contains("auto gives the last level 8.4 bits"), is_cached);
    }
}

#[test]
fn the_memory_that_is_foretold_follows_the_last_levels_setting() {
    let (place, mut options, mut table) = (Place::new(), options(), BlockBasedOptions::default());
    table.set_cache_index_and_filter_blocks(true);
    options.set_block_based_table_factory(&table);
    let db = open(&place, &options, "default");
    (0..20_000u64).for_each(|row| db.put(row.wrapping_mul(!0 / 7_919).to_be_bytes(), "").unwrap());
    db.compact_range::<&[u8], &[u8]>(None, None);
    drop(db);
    let bits = |flags: &str| -> f64 {
        let report = place.ok(&format!("advise --keys db {flags}"));
        let before = report.split(" bits/key) with bloomRF").next().unwrap();
        before.rsplit('(').next().unwrap().parse().unwrap()
    };
    assert!(bits("") < 8.6 && bits("--last-level-bits-per-key unset") > 15.0);
}

#[test]
fn a_family_that_a_verdict_does_not_fit_is_told_so() {
    let place = Place::new();
    let db = open(&place, &options(), "default");
    db.put("key", "value").and_then(|()| db.flush()).unwrap();
    assert!(place.ok("advise --keys db").contains("no verdict. It has too few keys"));
    db.compact_range(None::<&[u8]>, None::<&[u8]>);
    for is_rewritten in [false, true] {
        flush(&db, "default", 0);
        let report = place.ok("advise --keys db");
        assert_eq!(report.contains("of its keys are in several files"), is_rewritten, "{report}");
    }
}

#[test]
fn a_family_without_checksums_is_told_to_choose_one() {
    for has_bloomrf in [false, true] {
        let (place, mut options, mut table) =
            (Place::new(), options(), BlockBasedOptions::default());
        table.set_checksum_type(rocksdb::ChecksumType::NoChecksum);
        options.set_block_based_table_factory(&table);
        if has_bloomrf {
            Policy::default().install(&mut options).unwrap();
        }
        (0..3).for_each(|seed| flush(&open(&place, &options, "default"), "default", seed));
        let report = place.ok("advise --keys db");
        assert_eq!(report.matches("Choose a checksum").count(), 1, "{report}");
        assert!(report.contains("3.00 now") && !report.contains("is on"), "{report}");
        assert_eq!(place.warnings("inspect db").contains("kNoChecksum"), has_bloomrf);
    }
}

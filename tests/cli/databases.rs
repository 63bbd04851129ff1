//! `advise` and `ycsb` on a user's own database.

use rocksdb::{BlockBasedOptions, DB, DBCompressionType, Options};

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
        place.fails("advise --keys db", 1, "\"events\"");
        assert!(contents(&place) == before);
    }
}

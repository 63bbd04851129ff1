//! Turning the filter on for an existing database, and off again.

use bloomrf::{SstFilter, SstInfo};

use crate::workloads::{sorted, uniform};
use crate::*;

const PARTITIONED: &str =
    "partition_filters=true;index_type=kTwoLevelIndexSearch;metadata_block_size=256";

#[test]
fn built_in_filters_go_on_pruning_gets_beside_new_files() {
    for (old, kind) in [
        ("filter_policy=bloomfilter:12", SstFilter::Bloom),
        ("filter_policy=ribbonfilter:12:-1", SstFilter::Ribbon),
    ] {
        let (folder, files) =
            (tempfile::tempdir().unwrap(), [1, 2].map(|seed| uniform(2_000, seed)));
        flush(&DB::open(&plain(old), &folder).unwrap(), &files[0]);
        assert_eq!(SstInfo::read(&sst_files(folder.path())[0]).unwrap().filter, kind);

        let (options, policy) = filtered("", old);
        let (db, keys) = (DB::open(&options, &folder).unwrap(), sorted(files.concat()));
        flush(&db, &files[1]);
        assert!(blocks_of_absent_gets(&db, &keys) < 10);
        blocks_of_empty_scans(&db, &keys);
        assert!(
            policy.counters().no_filter > 390 && policy.counters().skipped > 390,
            "{:?}",
            policy.counters()
        );
        assert_finds(&db, &keys);
    }
}

#[test]
fn our_files_open_whole_under_the_built_in_filter_or_none() {
    for (layout, table) in
        LAYOUTS.into_iter().flat_map(|layout| [(layout, ""), (layout, PARTITIONED)])
    {
        let (folder, keys) = (tempfile::tempdir().unwrap(), uniform(1_000, 1));
        flush(&DB::open(&filtered(layout, table).0, &folder).unwrap(), &keys);
        assert_eq!(
            SstInfo::read(&sst_files(folder.path())[0]).unwrap().blocks > 1,
            table == PARTITIONED
        );
        for stock in ["", "filter_policy=bloomfilter:10", "filter_policy=ribbonfilter:10"] {
            assert_finds(&DB::open(&plain(stock), &folder).unwrap(), &keys);
        }
    }
}

#[test]
fn other_settings_still_prune_with_old_files() {
    let (folder, keys) = (tempfile::tempdir().unwrap(), uniform(2_000, 1));
    flush(&DB::open(&filtered("", "").0, &folder).unwrap(), &keys);
    let db = DB::open(&filtered("bits_per_key=3;layout=basic", "").0, &folder).unwrap();
    assert!(blocks_of_empty_scans(&db, &keys) < 10);
    assert_finds(&db, &keys);
}

//! Files are skipped, and those that matter are not.

use bloomrf::{SstFilter, SstInfo};
use rocksdb::{MergeOperands, SstFileWriter, WriteBatch};

use crate::workloads::{far, sorted, uniform};
use crate::*;

#[test]
fn each_file_holds_a_filter_that_prunes_after_a_reopen() {
    for layout in LAYOUTS {
        let (folder, (options, policy)) = (tempfile::tempdir().unwrap(), filtered(layout, ""));
        let files = [1, 2, 3].map(|seed| uniform(3_000, seed));
        let db = DB::open(&options, &folder).unwrap();
        files.iter().for_each(|keys| flush(&db, keys));
        drop(db);

        for info in sst_files(folder.path()).iter().map(|path| SstInfo::read(path).unwrap()) {
            assert!(
                matches!(&info.filter, SstFilter::BloomRf(filter) if layout.ends_with(&filter.layout.to_string())),
                "{info:?}"
            );
            assert!(
                info.keys == 3_000 && info.filter_bytes.abs_diff(3_000 * 22 / 8) < 200,
                "{info:?}"
            );
        }
        let (db, keys) = (DB::open(&options, &folder).unwrap(), sorted(files.concat()));
        assert!(
            blocks_of_empty_scans(&db, &keys) < 20 && blocks_of_absent_gets(&db, &keys) < 10,
            "{layout}"
        );
        let counters = policy.counters();
        assert!(
            counters.probes() <= 1_200 && counters.skipped > 1_170 && counters.declined() == 0,
            "{counters:?}"
        );
        assert!(
            blocks(|| drop(
                db.multi_get(far(&keys, 1, 200).iter().map(|range| range.start().to_be_bytes()))
            )) < 10
        );
        assert_finds(&db, &keys);
    }
}

#[test]
fn an_ingested_file_prunes() {
    let (folder, (options, _), keys) =
        (tempfile::tempdir().unwrap(), filtered("", ""), uniform(2_000, 1));
    let mut writer = SstFileWriter::create(&options);
    writer.open(folder.path().join("bulk.sst")).unwrap();
    keys.iter().for_each(|key| writer.put(key.to_be_bytes(), "").unwrap());
    writer.finish().unwrap();

    let db = DB::open(&options, folder.path().join("db")).unwrap();
    db.ingest_external_file(vec![folder.path().join("bulk.sst")]).unwrap();
    assert!(blocks_of_empty_scans(&db, &keys) < 10);
    assert_finds(&db, &keys);
}

#[test]
fn files_of_only_deletes_merges_or_range_tombstones_take_effect() {
    for layout in LAYOUTS {
        let (folder, (mut options, _)) = (tempfile::tempdir().unwrap(), filtered(layout, ""));
        options.set_merge_operator_associative(
            "last",
            |_: &[u8], _: Option<&[u8]>, operands: &MergeOperands| {
                operands.iter().last().map(<[u8]>::to_vec)
            },
        );
        let db = DB::open(&options, &folder).unwrap();
        flush(&db, &[100, 200, 300, 400]);
        db.delete(100u64.to_be_bytes()).unwrap();
        db.flush().unwrap();
        db.merge(250u64.to_be_bytes(), "merged").unwrap();
        db.flush().unwrap();
        let mut batch = WriteBatch::default();
        batch.delete_range(260u64.to_be_bytes(), 390u64.to_be_bytes());
        db.write(batch).unwrap();
        db.flush().unwrap();

        assert_eq!(sst_files(folder.path()).len(), 4);
        assert_eq!(scan(&db, 0, 1000), [200, 250, 400]);
        for (key, lives) in [(100, false), (250, true), (300, false)] {
            assert_eq!(scan(&db, key - 1, key + 1).len(), usize::from(lives));
            assert_eq!(db.get(key.to_be_bytes()).unwrap().is_some(), lives);
        }
    }
}

#[test]
fn a_compacted_level_of_many_files_prunes_wide_scans() {
    let (folder, (mut options, _), keys) =
        (tempfile::tempdir().unwrap(), filtered("", ""), uniform(60_000, 1));
    options.set_target_file_size_base(100_000);
    let db = DB::open(&options, &folder).unwrap();
    [0, 1].into_iter().for_each(|odd| {
        flush(&db, &keys.iter().copied().filter(|key| key % 2 == odd).collect::<Vec<_>>())
    });
    db.compact_range::<&[u8], &[u8]>(None, None);
    assert!(sst_files(folder.path()).len() > 10);
    let read = blocks(|| {
        far(&keys, 10_000_000_000, 5_000)
            .into_iter()
            .for_each(|range| assert!(scan(&db, *range.start(), *range.end()).is_empty()))
    });
    assert!(read <= 50, "{read} blocks in 10,000 scans");
}

#[test]
fn a_key_past_the_limit_costs_its_file_the_filter_and_nothing_else() {
    let (folder, (options, policy)) = (tempfile::tempdir().unwrap(), filtered("", ""));
    let (db, long) = (DB::open(&options, &folder).unwrap(), vec![0x80; bloomrf::MAX_KEY_LEN + 1]);
    db.put(&long, "").unwrap();
    flush(&db, &[100]);
    assert!(db.get(&long).unwrap().is_some());
    assert_finds(&db, &[100]);
    assert_eq!(policy.counters().unreadable, 2);
}

/// Twenty files that each span all keys.
fn overlapping(options: &Options, folder: &Path) -> (DB, Vec<u64>) {
    let (db, keys) = (DB::open(options, folder).unwrap(), uniform(20_000, 1));
    let mut mixed = keys.clone();
    mixed.sort_by_key(|key| key.swap_bytes());
    mixed.chunks(1_000).for_each(|file| flush(&db, file));
    (db, keys)
}

#[test]
fn a_seek_with_no_bound_reads_the_file_of_its_row() {
    let partitioned =
        "partition_filters=true;index_type=kTwoLevelIndexSearch;metadata_block_size=1024";
    for table in ["", partitioned] {
        let (folder, (options, policy)) = (tempfile::tempdir().unwrap(), filtered("", table));
        let (db, keys) = overlapping(&options, folder.path());
        let mut rows = db.raw_iterator();
        for pair in keys.chunks(2).step_by(20) {
            let between = pair[0].midpoint(pair[1]).to_be_bytes();
            rows.seek(between);
            assert_eq!(rows.key().unwrap(), pair[1].to_be_bytes());
            rows.seek_for_prev(between);
            assert_eq!(rows.key().unwrap(), pair[0].to_be_bytes());
        }
        let counters = policy.counters();
        assert!(counters.probes() + counters.declined() > 19_900, "{counters:?}");
        assert!(
            counters.woken + counters.passed + counters.declined() < 1_300,
            "{table}: {counters:?}"
        );
    }
}

#[test]
fn a_layout_that_gives_no_bounds_is_counted() {
    let (folder, (options, policy)) = (tempfile::tempdir().unwrap(), filtered("layout=basic", ""));
    let db = DB::open(&options, &folder).unwrap();
    flush(&db, &[1, 2]);
    assert_eq!(db.iterator(IteratorMode::Start).count(), 2);
    assert_eq!((policy.counters().no_bound, policy.counters().probes()), (1, 0));
}

#[test]
fn the_last_level_has_its_own_budget_and_points_come_first() {
    let (folder, (options, _)) =
        (tempfile::tempdir().unwrap(), filtered("last_level_bits_per_key=10", ""));
    let (db, keys) = overlapping(&options, folder.path());
    let bits = || {
        let files =
            sst_files(folder.path()).into_iter().map(|path| bloomrf::SstInfo::read(path).unwrap());
        files.map(|file| 8 * file.filter_bytes).sum::<u64>() as f64 / keys.len() as f64
    };
    assert!(bits() > 21.0);
    db.compact_range::<&[u8], &[u8]>(None, None);
    assert!(bits() < 10.1);
    let near = blocks(|| {
        keys.iter().for_each(|key| assert_eq!(db.get((key ^ 1).to_be_bytes()).unwrap(), None))
    });
    assert!(near < keys.len() as u64 / 100, "{near}");
}

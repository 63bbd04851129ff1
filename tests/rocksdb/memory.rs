//! RocksDB knows what the filters take.

use rocksdb::{BlockBasedOptions, Cache};

use crate::workloads::uniform;
use crate::*;

const FILTER_BYTES: u64 = 40_000 * 22 / 8;

fn delete_all(db: &DB) {
    let mut batch = rocksdb::WriteBatch::default();
    batch.delete_range(&[][..], &[0xff; 9][..]);
    db.write(batch).unwrap();
    db.compact_range::<&[u8], &[u8]>(None, None);
}

#[test]
fn table_readers_hold_a_filter_until_its_file_is_deleted() {
    let folder = tempfile::tempdir().unwrap();
    let db = DB::open(&filtered("", "").0, &folder).unwrap();
    let held = || db.property_int_value("rocksdb.estimate-table-readers-mem").unwrap().unwrap();
    flush(&db, &uniform(40_000, 1));
    assert!(held() >= FILTER_BYTES);
    delete_all(&db);
    assert!(held() < FILTER_BYTES / 10);
}

#[test]
fn a_cached_filter_is_charged_to_the_block_cache() {
    let (folder, cache, keys) =
        (tempfile::tempdir().unwrap(), Cache::new_lru_cache(64 << 20), uniform(40_000, 1));
    let (mut options, mut table) = (plain(""), BlockBasedOptions::default());
    table.set_block_cache(&cache);
    table.set_cache_index_and_filter_blocks(true);
    table.set_pin_l0_filter_and_index_blocks_in_cache(true);
    options.set_block_based_table_factory(&table);
    let policy = Policy::default();
    policy.install(&mut options).unwrap();
    let db = DB::open(&options, &folder).unwrap();
    flush(&db, &keys);

    assert!(blocks_of_empty_scans(&db, &keys) < 10 && policy.counters().skipped > 390);
    assert!(cache.get_pinned_usage() as u64 >= FILTER_BYTES);
    assert!(
        db.property_int_value("rocksdb.estimate-table-readers-mem").unwrap().unwrap()
            < FILTER_BYTES / 10
    );
    delete_all(&db);
    assert!((cache.get_pinned_usage() as u64) < FILTER_BYTES / 10);
}

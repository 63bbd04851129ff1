//! Turning bloomRF on for a database that already has Bloom filters, and off again.

use bloomrf::Policy;
use rocksdb::{
    BlockBasedOptions, BottommostLevelCompaction, CompactOptions, DB, IteratorMode, Options,
    ReadOptions,
};

fn rows_between(db: &DB, low: u64, end: u64) -> Result<usize, rocksdb::Error> {
    let mut bounds = ReadOptions::default();
    bounds.set_iterate_range(low.to_be_bytes()..end.to_be_bytes());
    db.iterator_opt(IteratorMode::Start, bounds).try_fold(0, |count, row| row.map(|_| count + 1))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let (mut before, mut table) = (Options::default(), BlockBasedOptions::default());
    table.set_bloom_filter(10.0, false);
    before.set_block_based_table_factory(&table);
    before.create_if_missing(true);
    {
        let db = DB::open(&before, &folder)?;
        (0..10_000u64).try_for_each(|id| db.put((id * 1_000).to_be_bytes(), "row"))?;
        db.flush()?;
    }

    // Install last: setting a table factory afterwards would undo it.
    let mut options = before.clone();
    let policy: Policy = "bits_per_key=22".parse()?;
    policy.install(&mut options)?;
    assert!(Policy::installed(&options).is_some());
    let db = DB::open(&options, &folder)?;

    // Old files keep their Bloom filters, which know nothing of ranges...
    assert_eq!(rows_between(&db, 5_100, 5_900)?, 0);
    println!("before compaction: {:?}", policy.counters());

    // ...until compaction rewrites them, in its own time or at once.
    let mut rewrite = CompactOptions::default();
    rewrite.set_bottommost_level_compaction(BottommostLevelCompaction::Force);
    db.compact_range_opt::<&[u8], &[u8]>(None, None, &rewrite);
    assert_eq!(rows_between(&db, 5_100, 5_900)?, 0);
    println!("after compaction:  {:?}", policy.counters());
    assert_eq!(policy.counters().skipped, 1);
    drop(db);

    // Off again: every row is still there.
    assert_eq!(rows_between(&DB::open(&before, &folder)?, 0, u64::MAX)?, 10_000);
    Ok(())
}

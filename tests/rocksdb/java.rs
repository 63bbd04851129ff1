//! A database that the tests of bloomrf-java have written.

use rocksdb::DB;

use super::{filtered, scan};

/// As `Rows.key` in those tests.
fn key(row: u64) -> u64 {
    let mixed = (row + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed ^ mixed >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 1
}

#[test]
#[ignore = "scripts/test runs it, once scripts/java has written the database"]
fn files_written_from_java_prune() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/java/bloomrf-java/target/written-by-java");
    let (options, policy) = filtered("", "");
    let db = DB::open_for_read_only(&options, path, false).unwrap();
    for stored in (0..4000).map(key) {
        assert_eq!(scan(&db, stored - 1, stored + 1), [stored]);
    }
    // Each row is scanned both ways, and three of the four files lack it.
    assert!(policy.counters().skipped > 2 * 4000 * 3 * 9 / 10, "{:?}", policy.counters());
}

//! What every crate's `Policy` must do. The adapters compile this file too.

use rocksdb::{
    BlockBasedOptions, Cache, DB, DBWithThreadMode, Env, MultiThreaded, OptimisticTransactionDB,
    Options, SingleThreaded, TransactionDB, TransactionDBOptions,
};

use crate::subject::Policy;

fn installed(cache: &Cache) -> (Options, Policy) {
    let (mut options, mut table) = (Options::default(), BlockBasedOptions::default());
    options.create_if_missing(true);
    options.set_disable_auto_compactions(true);
    options.set_compression_type(rocksdb::DBCompressionType::None);
    table.set_block_size(1234);
    table.set_block_cache(cache);
    options.set_block_based_table_factory(&table);
    assert!(Policy::installed(&options).is_none());
    let policy: Policy = "bits_per_key=24".parse().unwrap();
    policy.install(&mut options).unwrap();
    (options, policy)
}

fn key(number: u64) -> [u8; 8] {
    number.wrapping_mul(0x9e37_79b9_7f4a_7c15).to_be_bytes()
}

fn fill(db: &DB) {
    for number in 0..8_000 {
        db.put(key(number), "value").unwrap();
        if number % 1_000 == 999 {
            db.flush().unwrap();
        }
    }
}

fn assert_prunes(db: &DB, policy: &Policy) {
    let mut rows = db.raw_iterator();
    for number in (0..8_000).step_by(8) {
        rows.seek(key(number));
        assert_eq!(rows.key(), Some(&key(number)[..]));
    }
    let counters = policy.counters();
    assert!(counters.deferred > 6_500 && counters.woken < 100, "{counters:?}");
}

#[test]
fn one_line_prunes_and_keeps_the_table_options() {
    let (folder, cache) = (tempfile::tempdir().unwrap(), Cache::new_lru_cache(1 << 24));
    let (options, policy) = installed(&cache);
    assert_eq!(Policy::installed(&options).unwrap().settings(), policy.settings());
    let db = DB::open(&options, &folder).unwrap();
    fill(&db);
    assert_prunes(&db, &policy);
    assert!(cache.get_usage() > 100_000);
    drop(db);

    let paths = std::fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());
    let stored = paths.filter(|path| path.to_string_lossy().contains("OPTIONS-")).max().unwrap();
    assert!(std::fs::read_to_string(stored).unwrap().contains("block_size=1234"));
    let (options, families) =
        Options::load_latest(&folder, Env::new().unwrap(), false, cache).unwrap();
    let db = DB::open_cf_descriptors(&options, &folder, families).unwrap();
    assert_prunes(&db, &Policy::active(&db).unwrap());
}

#[test]
fn a_clone_made_before_is_left_alone() {
    let mut options = Options::default();
    let before = options.clone();
    Policy::default().install(&mut options).unwrap();
    assert!(Policy::installed(&before).is_none() && Policy::installed(&options).is_some());
}

/// The periodic dump of statistics reads what any database before it has left in the block cache.
#[test]
fn an_idle_database_runs_its_periodic_tasks() {
    let (folder, mut options) = (tempfile::tempdir().unwrap(), Options::default());
    Policy::default().install(&mut options).unwrap();
    assert!(Policy::installed(&options).is_some());
    options.create_if_missing(true);
    options.set_compression_type(rocksdb::DBCompressionType::None);
    options.set_stats_dump_period_sec(1);
    options.set_stats_persist_period_sec(1);
    let db = DB::open(&options, &folder).unwrap();
    db.put("key", "value").unwrap();
    db.flush().unwrap();

    // The log is flushed every ten seconds, and by any line that comes five seconds after the last.
    let has_dumped = (0..600).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(100));
        let log = std::fs::read(folder.path().join("LOG")).unwrap();
        String::from_utf8_lossy(&log).matches("Block cache entry stats").count() >= 2
    });
    assert!(has_dumped);
    assert!(db.property_value("rocksdb.block-cache-entry-stats").unwrap().is_some());
    assert_eq!(db.get("key").unwrap().unwrap(), b"value");
}

#[test]
fn installing_leaves_nothing_pinned_in_the_cache() {
    let (folder, cache) = (tempfile::tempdir().unwrap(), Cache::new_lru_cache(1 << 20));
    let (options, _) = installed(&cache);
    assert!(Policy::installed(&options).is_some());
    assert_eq!(cache.get_pinned_usage(), 0);
    let _db = DB::open(&options, &folder).unwrap();
    assert!(cache.get_pinned_usage() > 0, "an open database should pin its statistics");
}

#[test]
fn every_kind_of_database_shows_its_policy() {
    let (options, _) = installed(&Cache::new_lru_cache(1 << 20));
    let folder = || tempfile::tempdir().unwrap();
    let (folders, locking) = ([(); 4].map(|()| folder()), TransactionDBOptions::default());
    let families = [rocksdb::ColumnFamilyDescriptor::new("default", options.clone())];
    let single = TransactionDB::<SingleThreaded>::open_cf_descriptors(
        &options,
        &locking,
        &folders[3],
        families,
    )
    .unwrap();
    for policy in [
        Policy::active(&std::sync::Arc::new(
            DBWithThreadMode::<MultiThreaded>::open(&options, &folders[0]).unwrap(),
        )),
        Policy::active(
            &OptimisticTransactionDB::<SingleThreaded>::open(&options, &folders[1]).unwrap(),
        ),
        #[cfg(not(rocksdb_0_22))]
        Policy::active(
            &TransactionDB::<MultiThreaded>::open(&options, &locking, &folders[2]).unwrap(),
        ),
        Policy::active_cf(&single, &single.cf_handle("default").unwrap()),
    ] {
        assert_eq!(policy.unwrap().settings().bits_per_key(), 24.0);
    }
    assert!(Policy::active(&DB::open_default(folder()).unwrap()).is_none());
}

/// `scripts/versions` runs this for each version in turn, twice, over one folder.
#[test]
#[ignore = "needs a folder that the versions share"]
fn other_versions_filters_prune() {
    let shared = std::path::PathBuf::from(std::env::var_os("BLOOMRF_SHARED").unwrap());
    let tables = || {
        let (mut options, mut table) = (Options::default(), BlockBasedOptions::default());
        table.set_format_version(6);
        options.set_block_based_table_factory(&table);
        options.create_if_missing(true);
        options.set_disable_auto_compactions(true);
        options.set_compression_type(rocksdb::DBCompressionType::None);
        let policy = Policy::default();
        policy.install(&mut options).unwrap();
        (options, policy)
    };
    let own = shared.join(std::env::var("BLOOMRF_VERSION").unwrap());
    if !own.exists() {
        fill(&DB::open(&tables().0, own).unwrap());
    }
    for folder in std::fs::read_dir(shared).unwrap() {
        let (options, policy) = tables();
        assert_prunes(
            &DB::open_for_read_only(&options, folder.unwrap().path(), false).unwrap(),
            &policy,
        );
    }
}

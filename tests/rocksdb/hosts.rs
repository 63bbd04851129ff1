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

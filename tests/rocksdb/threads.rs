//! Readers beside flushes and compactions.

use std::sync::atomic::{AtomicUsize, Ordering};

use rand::RngExt;
use rand::seq::SliceRandom;

use crate::workloads::{rng, uniform};
use crate::*;

#[test]
fn readers_get_right_answers_while_files_come_and_go() {
    for table in
        ["", "cache_index_and_filter_blocks=true;block_cache={capacity=8K;num_shard_bits=0}"]
    {
        let (folder, (mut options, policy)) = (tempfile::tempdir().unwrap(), filtered("", table));
        options.set_disable_auto_compactions(false);
        options.set_target_file_size_base(20_000);
        let (db, mut keys, written) =
            (&DB::open(&options, &folder).unwrap(), uniform(20_000, 1), &AtomicUsize::new(0));
        keys.shuffle(&mut rng(2));
        let keys = &keys;
        std::thread::scope(|threads| {
            for seed in 0..4 {
                threads.spawn(move || {
                    let mut rng = rng(seed);
                    while let count @ ..20_000 = written.load(Ordering::Acquire) {
                        let Some(&key) = keys[..count].get(rng.random_range(0..=count)) else {
                            continue;
                        };
                        assert_finds(db, &[key]);
                        assert_eq!(scan(db, key + 1, key + 1000), [0; 0]);
                    }
                });
            }
            for file in keys.chunks(500) {
                flush(db, file);
                written.fetch_add(file.len(), Ordering::Release);
            }
        });
        assert!(policy.counters().skipped > 100);
        assert!(db.live_files().unwrap().iter().any(|file| file.level > 0));
    }
}

//! Killing the process while it writes SST files.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use rocksdb::{WriteBatch, WriteOptions};

use crate::*;

const FOLDER: &str = "BLOOMRF_CRASH_FOLDER";

fn open(folder: &Path) -> (DB, Policy) {
    let (mut options, policy) = filtered("", "");
    options.set_disable_auto_compactions(false);
    options.set_level_zero_file_num_compaction_trigger(2);
    options.set_write_buffer_size(64 << 10);
    options.set_target_file_size_base(32 << 10);
    (DB::open(&options, folder).unwrap(), policy)
}

fn keys_of(batch: u64) -> Vec<u64> {
    workloads::uniform(200, batch)
}

/// The child's side: writes numbered batches for ever, and prints each number once it is synced.
fn write_until_killed(folder: &Path) -> ! {
    let (db, _) = open(folder);
    let mut synced = WriteOptions::default();
    synced.set_sync(true);
    let mut number = u64::from(std::process::id()) << 32;
    loop {
        let mut batch = WriteBatch::default();
        keys_of(number).into_iter().for_each(|key| batch.put(key.to_be_bytes(), [0; 100]));
        db.write_opt(batch, &synced).unwrap();
        println!("\nsynced {number}");
        number += 1;
    }
}

#[test]
fn every_synced_write_outlives_a_kill() {
    if let Some(folder) = std::env::var_os(FOLDER) {
        write_until_killed(folder.as_ref());
    }
    let (folder, mut synced) = (tempfile::tempdir().unwrap(), Vec::new());
    for round in 0..15 {
        let mut child = Command::new(std::env::current_exe().unwrap());
        child.args(["--exact", "crash::every_synced_write_outlives_a_kill", "--nocapture"]);
        let mut child = child.env(FOLDER, folder.path()).stdout(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        let mut numbers =
            lines.filter_map(|line| line.unwrap().strip_prefix("synced ")?.parse::<u64>().ok());
        synced.push(numbers.next().expect("the child wrote nothing"));

        // A new file is a flush or a compaction at work. Kill at the first, the second, and so on.
        for _ in 0..=round % 5 {
            let newest = sst_files(folder.path()).pop();
            while sst_files(folder.path()).pop() <= newest {
                assert!(child.try_wait().unwrap().is_none(), "the child stopped by itself");
            }
        }
        child.kill().unwrap();
        child.wait().unwrap();
        synced.extend(numbers);

        let (db, policy) = open(folder.path());
        // All batches in the last round, and in the others the newest and a few old ones.
        let checked = synced
            .iter()
            .rev()
            .enumerate()
            .filter(|(age, _)| round == 14 || *age < 8 || age % 16 == 0);
        checked.for_each(|(_, &batch)| assert_finds(&db, &keys_of(batch)));
        assert!(policy.counters().probes() > 0);
    }
}

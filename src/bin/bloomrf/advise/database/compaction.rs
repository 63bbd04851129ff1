//! The sorted runs that a column family goes through between compactions.
//!
//! Level 0 fills and empties as the family is written to, so its files of the moment say little. A
//! verdict is about the two ends of that cycle. At the low end, level 0 has been merged into the
//! *settled* runs. At the high end, the most *flushes* that the options allow lie above those. A
//! sample of the family's own keys stands for each flush.

use xxhash_rust::xxh3::xxh3_64;

use crate::input::database::{Family, FamilyOptions};
use crate::key_set::{KeySet, Unsorted};
use crate::output::counted;

/// RocksDB's defaults, for a database with no OPTIONS file.
const USUAL_TRIGGER: i64 = 4;
const USUAL_WRITE_BUFFER: i64 = 64 << 20;

/// More flushes would cost time and memory, and only add to a gain that these show already.
const MOST_FLUSHES: usize = 32;

/// The most keys of all flushes, which are held in memory together.
const MOST_FLUSHED_KEYS: f64 = 4e6;

/// About what a memtable adds to a row: a sequence number, two lengths and the links of a skip list.
const MEMTABLE_BYTES_A_ROW: u64 = 32;

pub struct Cycle {
    pub settled_runs: usize,
    pub flushes: usize,
    /// The options allow still more flushes.
    pub is_open_ended: bool,
    /// Which option sets the range, in words.
    pub reason: String,
    /// Files below level 0 stay where they are. Only leveled compaction leaves them.
    pub keeps_levels: bool,
    write_buffer: u64,
    file_bytes: u64,
}

impl Cycle {
    pub fn of(family: &Family) -> Self {
        let none = FamilyOptions::default();
        let options = family.options.as_ref().unwrap_or(&none);
        let number = |name| options.get(name).and_then(|value| value.parse::<i64>().ok());
        let trigger = number("level0_file_num_compaction_trigger").unwrap_or(USUAL_TRIGGER);
        let write_buffer = number("write_buffer_size").unwrap_or(USUAL_WRITE_BUFFER).max(1) as u64;
        let file_bytes = family.files.iter().map(|file| file.len()).sum::<u64>();
        let style = options.get("compaction_style").unwrap_or("kCompactionStyleLevel");

        // The most flushes, unless there is no limit.
        let (most, reason) = match (style, usize::try_from(trigger).map(|files| files.max(1))) {
            _ if family.id.is_none() => (Some(0), "it is one file".into()),
            ("kCompactionStyleFIFO", _) => {
                (None, "FIFO compaction keeps the files of level 0".into())
            }
            _ if style == "kCompactionStyleNone"
                || options.is("disable_auto_compactions", "true") =>
            {
                (None, "automatic compactions are off".into())
            }
            (_, Err(_)) => (None, "no count of files starts a compaction".into()),
            ("kCompactionStyleUniversal", Ok(trigger)) => {
                let limit = options.nested("compaction_options_universal", "max_read_amp");
                let runs = match limit.and_then(|limit| limit.parse::<usize>().ok()) {
                    None => trigger,
                    // RocksDB then allows runs that double in size, from one flush up.
                    Some(0) => trigger.max((file_bytes / write_buffer).max(1).ilog2() as usize + 2),
                    Some(limit) => limit,
                };
                (Some(runs - 1), format!("universal compaction keeps up to {runs}"))
            }
            (_, Ok(trigger)) => {
                let source = if family.options.is_some() { "" } else { "by default, " };
                let files = counted(trigger, "file");
                (Some(trigger - 1), format!("{source}level 0 is compacted at {files}"))
            }
        };
        let keeps_levels = style == "kCompactionStyleLevel";
        let levels = family.runs().iter().filter(|run| keeps_levels && run[0].level > 0).count();
        Self {
            settled_runs: levels.max(1),
            flushes: most.map_or(MOST_FLUSHES, |most| most.min(MOST_FLUSHES)),
            is_open_ended: most.is_none_or(|most| most > MOST_FLUSHES),
            reason,
            keeps_levels,
            write_buffer,
            file_bytes,
        }
    }

    pub fn most_runs(&self) -> usize {
        self.settled_runs + self.flushes
    }

    /// The settled run that takes the keys of a present `run`. Both count from the oldest.
    pub fn settled_run(&self, run: usize) -> usize {
        run.min(self.settled_runs - 1)
    }
}

/// Draws the keys of the flushes from those of the family's files.
pub struct Flushes {
    /// The share of the keys that each flush gets.
    share: f64,
    keys: Vec<Unsorted>,
}

impl Flushes {
    /// Each gets the rows of one memtable, but together they get at most half of the family's `keys`.
    pub fn new(cycle: &Cycle, keys: u64) -> Self {
        let of_memtable =
            cycle.write_buffer as f64 / (cycle.file_bytes + MEMTABLE_BYTES_A_ROW * keys) as f64;
        let of_all = (MOST_FLUSHED_KEYS / keys as f64).min(0.5);
        Self {
            share: of_memtable.min(of_all / cycle.flushes as f64),
            keys: (0..cycle.flushes).map(|_| Unsorted::default()).collect(),
        }
    }

    /// Takes the flushes' keys from those of a file, and returns the rest. A key's hash decides, so
    /// it does not matter which file has it.
    pub fn take_from(&mut self, keys: &KeySet) -> KeySet {
        let stays = |key: &&[u8]| {
            let flush = xxh3_64(key) as f64 / u64::MAX as f64 / self.share;
            self.keys.get_mut(flush as usize).map(|flush| flush.push(key)).is_none()
        };
        keys.iter().filter(stays).collect()
    }

    pub fn into_keys(self) -> impl Iterator<Item = KeySet> {
        self.keys.into_iter().map(Unsorted::sorted)
    }
}

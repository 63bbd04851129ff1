//! The sorted runs that a column family goes through between compactions.
//!
//! Level 0 fills and empties as the family is written to, so its files of the moment say little. A
//! verdict is about the two ends of that cycle. At the low end, level 0 has been merged into the
//! *settled* runs. At the high end, the most *flushes* that the options allow lie above those. A
//! sample of the family's own keys stands for each flush.

use indicatif::DecimalBytes;
use xxhash_rust::xxh3::xxh3_64;

use crate::input::database::{Family, FamilyOptions};
use crate::key_set::{KeySet, Unsorted};
use crate::output::counted;

/// RocksDB's defaults, for a database with no OPTIONS file.
const USUAL_TRIGGER: i64 = 4;
const USUAL_WRITE_BUFFER: i64 = 64 << 20;
const USUAL_LEVEL_BASE: i64 = 256 << 20;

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
    /// The share of the family's rows that one memtable holds. It can be above 1.
    memtable_share: f64,
}

impl Cycle {
    /// `keys` counts those of all its files.
    pub fn of(family: &Family, keys: u64) -> Self {
        let none = FamilyOptions::default();
        let options = family.options.as_ref().unwrap_or(&none);
        let number = |name| options.get(name).and_then(|value| value.parse::<i64>().ok());
        let trigger = number("level0_file_num_compaction_trigger").unwrap_or(USUAL_TRIGGER);
        let write_buffer = number("write_buffer_size").unwrap_or(USUAL_WRITE_BUFFER).max(1) as u64;
        let file_bytes = family.files.iter().map(|file| file.len()).sum::<u64>();
        let style = options.get("compaction_style").unwrap_or("kCompactionStyleLevel");
        let keeps_levels = style == "kCompactionStyleLevel";
        let memtable_share =
            write_buffer as f64 / (file_bytes + MEMTABLE_BYTES_A_ROW * keys) as f64;

        // Leveled compaction also starts when level 0 reaches a size, which takes so many flushes.
        let level_base = number("max_bytes_for_level_base").unwrap_or(USUAL_LEVEL_BASE).max(1);
        let to_fill = (level_base as f64 / (memtable_share * file_bytes as f64)).ceil().max(1.0);
        let is_size_first = keeps_levels
            && number("num_levels") != Some(1)
            && (trigger < 0 || to_fill < trigger as f64);
        let source = if family.options.is_some() { "" } else { "by default " };

        // The most flushes, unless no compaction limits them.
        let (most, reason) = match (style, usize::try_from(trigger).map(|files| files.max(1))) {
            _ if family.id.is_none() => (Some(0), "it is one file".into()),
            _ if style == "kCompactionStyleNone"
                || options.is("disable_auto_compactions", "true") =>
            {
                (None, "automatic compactions are off".into())
            }
            // It leaves files that have outgrown a memtable, so those pile up as flushes would.
            ("kCompactionStyleFIFO", _)
                if options.nested("compaction_options_fifo", "allow_compaction") == Some("true") =>
            {
                (None, "FIFO compaction merges only small files, and keeps the others until it drops them".into())
            }
            ("kCompactionStyleFIFO", _) => {
                (None, "FIFO compaction keeps every file until it drops it".into())
            }
            _ if is_size_first => {
                let (size, files) = (DecimalBytes(level_base as u64), to_fill as usize);
                let about = counted(files, "file");
                (Some(files - 1), format!("{source}level 0 is compacted at {size}, which is about {about}"))
            }
            (_, Err(_)) => (None, "no count of files starts a compaction".into()),
            ("kCompactionStyleUniversal", Ok(trigger)) => {
                let option = |name| options.nested("compaction_options_universal", name);
                let is_tuned = option("stop_style") != Some("kCompactionStopStyleSimilarSize");
                let limit = option("max_read_amp").and_then(|limit| limit.parse::<usize>().ok());
                let (about, runs) = match limit {
                    // RocksDB then allows runs that about double in size, from one flush up.
                    Some(0) if is_tuned => {
                        ("about ", trigger.max((file_bytes / write_buffer).max(1).ilog2() as usize + 2))
                    }
                    None | Some(0) => ("", trigger),
                    Some(limit) => ("", limit),
                };
                (Some(runs - 1), format!("universal compaction keeps up to {about}{runs}"))
            }
            (_, Ok(trigger)) => {
                let files = counted(trigger, "file");
                (Some(trigger - 1), format!("{source}level 0 is compacted at {files}"))
            }
        };
        let levels = family.runs().iter().filter(|run| keeps_levels && run[0].level > 0).count();
        Self {
            settled_runs: levels.max(1),
            flushes: most.map_or(MOST_FLUSHES, |most| most.min(MOST_FLUSHES)),
            is_open_ended: most.is_none_or(|most| most > MOST_FLUSHES),
            reason,
            keeps_levels,
            memtable_share,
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
        let of_all = (MOST_FLUSHED_KEYS / keys as f64).min(0.5);
        Self {
            share: cycle.memtable_share.min(of_all / cycle.flushes as f64),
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

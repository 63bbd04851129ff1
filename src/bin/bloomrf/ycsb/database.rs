//! Opening and loading one database.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use bloomrf::{Policy, Settings, SstInfo};
use indicatif::ProgressBar;
use rocksdb::properties::BLOCK_CACHE_USAGE;
use rocksdb::{
    BlockBasedOptions, Cache, DB, DBCompressionType, Options, SliceTransform, SstFileWriter,
    WaitForCompactOptions, WriteBatch,
};
use serde::Serialize;
use tempfile::TempDir;

use super::flags::{Compression, FilterKind, Flags, Shape, name_of};
use super::keys::Values;
use super::original::{Original, move_to_level};
use super::scratch::{keep_going, progress};
use crate::key_set::KeySet;
use crate::output::warn;

/// RocksDB's default size of a write buffer and of a file. Smaller data gets smaller files.
const DEFAULT_FILE_BYTES: u64 = 64 << 20;

const DEFAULT_LEVELS: u32 = 7;

/// What all databases of a run have in common.
pub struct Site<'a> {
    pub flags: &'a Flags,
    pub settings: Settings,
    pub shape: Shape,
    pub original: Option<Original>,
    pub folder: &'a Path,
    pub values: Values,
}

pub struct Database {
    pub db: DB,
    pub loaded: Loaded,
    /// Dropped after `db`.
    folder: TempDir,
}

#[derive(Clone, Copy, Serialize)]
pub struct Loaded {
    pub files: usize,
    pub file_bytes: usize,
    pub bits_per_key: f64,
    /// Until all flushes and compactions have ended.
    pub load_seconds: f64,
}

impl Database {
    /// For each of `keys`, the sorted run that holds it: a file of level 0, or another level.
    pub fn runs(&self, keys: &KeySet) -> Result<Vec<u16>> {
        let mut runs = vec![0; keys.len()];
        for (number, file) in self.db.live_files()?.iter().enumerate() {
            let run = if file.level == 0 { 100 + number as u16 } else { file.level as u16 };
            let path = self.folder.path().join(file.name.trim_start_matches('/'));
            SstInfo::for_each_key(path, |key| runs[keys.rank(key)] = run)?;
        }
        Ok(runs)
    }
}

impl Site<'_> {
    /// Writes the keys at the places `order`. `prefix_len` is for `prefix-bloom`.
    pub fn load(
        &self,
        filter: FilterKind,
        prefix_len: Option<usize>,
        keys: &KeySet,
        order: &[u32],
    ) -> Result<Database> {
        let shape = filter.shape(self.shape);
        let record_bytes = keys.mean_key_len() + self.values.of(&[]).len() as u64 + 32;
        let mut per_file = order.len().div_ceil(self.flags.files() as usize);
        if shape != Shape::Overlapping {
            per_file = per_file.min((DEFAULT_FILE_BYTES / record_bytes) as usize);
        }
        let files: Vec<(u32, &[u32])> =
            match self.original.as_ref().filter(|_| shape == Shape::Original) {
                Some(original) => {
                    original.files.iter().map(|file| (file.level, &file.keys[..])).collect()
                }
                None => order.chunks(per_file).map(|file| (0, file)).collect(),
            };
        let sizes = || files.iter().map(|(_, file)| file.len());
        let (mut options, entries) = (self.filtered(filter, prefix_len)?, sizes().sum::<usize>());
        self.arrange(&mut options, shape, sizes().max().unwrap_or(0) as u64 * record_bytes);
        let folder = tempfile::tempdir_in(self.folder)?;
        let db = DB::open(&options, folder.path()).context("cannot open the database")?;

        let (start, bar) =
            (Instant::now(), progress(format!("{}: loading", name_of(filter)), entries));
        for (level, file) in files {
            self.write_file(&db, keys, file, &bar)?;
            if level > 0 {
                move_to_level(&db, level)?;
            }
            // Racing the compactions would leave each filter's database in a different shape.
            if shape == Shape::Leveled {
                settle(&db, false)?;
            }
        }
        bar.enable_steady_tick(Duration::from_millis(200));
        settle(&db, shape == Shape::Compacted)?;
        let load_seconds = start.elapsed().as_secs_f64();

        let (files, mut filter_bytes) = (db.live_files()?, 0);
        for file in &files {
            filter_bytes +=
                SstInfo::read(folder.path().join(file.name.trim_start_matches('/')))?.filter_bytes;
        }
        let loaded = Loaded {
            files: files.len(),
            file_bytes: files.iter().map(|file| file.size).sum(),
            bits_per_key: 8.0 * filter_bytes as f64 / entries as f64,
            load_seconds,
        };
        Ok(Database { db, loaded, folder })
    }

    fn write_file(&self, db: &DB, keys: &KeySet, places: &[u32], bar: &ProgressBar) -> Result<()> {
        for places in places.chunks(256) {
            let mut batch = WriteBatch::default();
            for key in places.iter().map(|&place| keys.get(place as usize)) {
                batch.put(key, self.values.of(key));
            }
            db.write_without_wal(batch)?;
            bar.inc(places.len() as u64);
            keep_going()?;
        }
        Ok(db.flush()?)
    }

    /// Fills the block caches, under `--warm`. The databases are read in step, so that the blocks of
    /// none lie in better memory than another's.
    pub fn warm(&self, databases: &[Database]) -> Result<()> {
        if !self.flags.warm {
            return Ok(());
        }
        let mut walks: Vec<_> =
            databases.iter().map(|database| database.db.raw_iterator()).collect();
        walks.iter_mut().for_each(|walk| walk.seek_to_first());
        while walks.iter().all(|walk| walk.valid()) {
            walks.iter_mut().for_each(|walk| walk.next());
            keep_going()?;
        }
        walks.iter().try_for_each(|walk| walk.status())?;
        for database in databases {
            let used = database.db.property_int_value(BLOCK_CACHE_USAGE)?.unwrap_or(0);
            // A cache's shards evict on their own, before the whole is quite full.
            if used >= self.flags.cache_size / 10 * 9 {
                warn(
                    "--warm filled the block cache, so scans will still read from files: see --cache-size",
                );
                break;
            }
        }
        Ok(())
    }

    pub fn databases_at_once(&self) -> usize {
        if self.flags.interleave { usize::MAX } else { 1 }
    }

    /// What progress calls the databases that are open, of which one has `filter`.
    pub fn running(&self, filter: FilterKind) -> String {
        if self.flags.interleave { "all filters".into() } else { name_of(filter) }
    }

    /// About how many files a scan comes to.
    pub fn sorted_runs(&self) -> f64 {
        match self.shape {
            Shape::Overlapping => self.flags.files() as f64,
            Shape::Original => self.original.as_ref().map_or(1, |original| original.runs) as f64,
            Shape::Leveled => 4.0,
            Shape::Compacted => 1.0,
        }
    }

    fn baseline_bits(&self) -> f64 {
        self.flags.baseline_bits_per_key.unwrap_or(self.settings.bits_per_key())
    }

    fn filtered(&self, filter: FilterKind, prefix_len: Option<usize>) -> Result<Options> {
        let (mut options, mut table) = (Options::default(), BlockBasedOptions::default());
        table.set_block_cache(&Cache::new_lru_cache(self.flags.cache_size as usize));
        match filter {
            FilterKind::None | FilterKind::Bloomrf => {}
            FilterKind::Bloom | FilterKind::PrefixBloom | FilterKind::Compacted => {
                table.set_bloom_filter(self.baseline_bits(), false)
            }
            FilterKind::Ribbon => table.set_ribbon_filter(self.ribbon_setting()?),
        }
        if let Some(len) = prefix_len {
            options.set_prefix_extractor(SliceTransform::create_fixed_prefix(len));
            table.set_whole_key_filtering(false);
        }
        options.set_block_based_table_factory(&table);
        if filter == FilterKind::Bloomrf {
            Policy::new(self.settings).install(&mut options)?;
        }
        Ok(options)
    }

    /// Ribbon is set by the Bloom filter that it is to match, and takes fewer bits than that one.
    /// This finds the setting at which it takes the budget.
    fn ribbon_setting(&self) -> Result<f64> {
        const KEYS: u64 = 50_000;
        let path = self.folder.join("trial.sst");
        let (mut low, mut high) = (self.baseline_bits().min(100.0), 100.0);
        for _ in 0..9 {
            let (middle, mut options, mut table) =
                (f64::midpoint(low, high), Options::default(), BlockBasedOptions::default());
            table.set_ribbon_filter(middle);
            options.set_block_based_table_factory(&table);
            let mut writer = SstFileWriter::create(&options);
            writer.open(&path)?;
            (0..KEYS).try_for_each(|key| writer.put(key.to_be_bytes(), []))?;
            writer.finish()?;
            let bits = 8.0 * SstInfo::read(&path)?.filter_bytes as f64 / KEYS as f64;
            if bits <= self.baseline_bits() { low = middle } else { high = middle }
        }
        Ok(low)
    }

    fn arrange(&self, options: &mut Options, shape: Shape, file_bytes: u64) {
        options.create_if_missing(true);
        options.set_compression_type(match self.flags.compression {
            Compression::None => DBCompressionType::None,
            Compression::Snappy => DBCompressionType::Snappy,
            Compression::Lz4 => DBCompressionType::Lz4,
            Compression::Zstd => DBCompressionType::Zstd,
        });
        options.set_use_direct_reads(self.flags.direct_io);
        options.set_use_direct_io_for_flush_and_compaction(self.flags.direct_io);
        options.set_disable_auto_compactions(shape != Shape::Leveled);
        // RocksDB's default proportions. The load flushes by itself, before the buffer is full.
        options.set_target_file_size_base(file_bytes);
        options.set_max_bytes_for_level_base(4 * file_bytes);
        options.set_write_buffer_size(2 * file_bytes as usize + (4 << 20));
        options.set_arena_block_size(1 << 20);
        if let Some(original) = &self.original {
            options.set_num_levels(original.levels().max(DEFAULT_LEVELS) as i32);
        }
    }
}

/// Awaits all compactions, after a full one if `compact`. They block, so another thread runs them
/// while this one watches for Ctrl-C.
fn settle(db: &DB, compact: bool) -> Result<()> {
    std::thread::scope(|threads| {
        let compaction = threads.spawn(move || {
            if compact {
                db.compact_range::<&[u8], &[u8]>(None, None);
            }
            db.wait_for_compact(&WaitForCompactOptions::default())
        });
        while !compaction.is_finished() {
            keep_going().inspect_err(|_| db.cancel_all_background_work(false))?;
            std::thread::sleep(Duration::from_millis(2));
        }
        Ok(compaction.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?)
    })
}

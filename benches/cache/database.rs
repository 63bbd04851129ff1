//! A database whose filters and indexes are held in its block cache.

use std::ops::Range;

use bloomrf::Policy;
use rocksdb::statistics::Ticker;
use rocksdb::{
    BlockBasedIndexType, BlockBasedOptions, BottommostLevelCompaction, Cache, CompactOptions, DB,
    LruCacheOptions, Options, ReadOptions, WriteOptions,
};
use tempfile::TempDir;

/// The percentage of the rows in the last level, and then in each file of level 0.
pub const LAST_80: &[usize] = &[80, 12, 4, 1, 1, 1, 1];
pub const LAST_90: &[usize] = &[90, 6, 1, 1, 1, 1];

const OPTIONS: &str = "create_if_missing=true;disable_auto_compactions=true;compression=kNoCompression;\
    write_buffer_size=1G;target_file_size_base=16M";

#[derive(Clone, Copy)]
pub struct Setup<'a> {
    /// bloomRF's, or none for a 10-bit Bloom filter.
    pub settings: Option<&'a str>,
    pub is_partitioned: bool,
    /// Counting slows every read.
    pub counts_blocks: bool,
}

pub enum Read {
    Get(Vec<u8>),
    /// To a key, for so many rows.
    Seek(Vec<u8>, usize),
    Scan(Range<Vec<u8>>),
}

pub struct Database {
    db: DB,
    options: Options,
    pub cache: Cache,
    _folder: TempDir,
}

fn options(setup: Setup<'_>) -> (Options, Cache) {
    // A shard of a small cache would not hold one filter.
    let mut one_shard = LruCacheOptions::default();
    one_shard.set_capacity(1 << 30);
    one_shard.set_num_shard_bits(0);
    let (cache, mut table) = (Cache::new_lru_cache_opts(&one_shard), BlockBasedOptions::default());
    table.set_block_cache(&cache);
    table.set_cache_index_and_filter_blocks(true);
    table.set_bloom_filter(10.0, false);
    if setup.is_partitioned {
        table.set_partition_filters(true);
        table.set_index_type(BlockBasedIndexType::TwoLevelIndexSearch);
    }
    let mut options = Options::default().get_options_from_string(OPTIONS).expect("options");
    options.set_block_based_table_factory(&table);
    if setup.counts_blocks {
        options.enable_statistics();
    }
    if let Some(settings) = setup.settings {
        let policy: Policy = settings.parse().expect("settings");
        policy.install(&mut options).expect("a policy");
    }
    (options, cache)
}

impl Database {
    /// Deals out `keys` to the runs in their order. Values have 100 bytes.
    pub fn new(keys: &[Vec<u8>], shape: &[usize], setup: Setup<'_>) -> Self {
        let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).expect("a folder");
        let (options, cache) = options(setup);
        let db = DB::open(&options, &folder).expect("a database");
        let (mut rows, mut unlogged) = (keys.iter(), WriteOptions::default());
        unlogged.disable_wal(true);
        for (run, percent) in shape.iter().enumerate() {
            for key in rows.by_ref().take((keys.len() * percent).div_ceil(100)) {
                db.put_opt(key, [b'v'; 100], &unlogged).expect("a write");
            }
            db.flush().expect("a flush");
            if run == 0 {
                let mut rewriting = CompactOptions::default();
                rewriting.set_bottommost_level_compaction(BottommostLevelCompaction::Force);
                db.compact_range_opt::<&[u8], &[u8]>(None, None, &rewriting);
            }
        }
        Self { db, options, cache, _folder: folder }
    }

    /// What all blocks of a `kind` take: `filter` or `index`.
    pub fn bytes_of(&self, kind: &str) -> f64 {
        let all = self.db.property_value("rocksdb.aggregated-table-properties");
        let (all, name) = (all.ok().flatten().expect("properties"), format!("{kind} block size"));
        let size = all.split("; ").find(|property| property.starts_with(&name));
        size.and_then(|size| size.rsplit('=').next()?.parse().ok()).expect("a size")
    }

    /// The data blocks that have been read so far, from the cache or not.
    pub fn blocks(&self) -> u64 {
        let tickers = [Ticker::BlockCacheDataHit, Ticker::BlockCacheDataMiss];
        tickers.into_iter().map(|ticker| self.options.get_ticker_count(ticker)).sum()
    }

    /// Returns how many rows it found.
    pub fn read(&self, read: &Read) -> usize {
        let (start, most, end) = match read {
            Read::Get(key) => return self.db.get_pinned(key).expect("a get").iter().count(),
            Read::Seek(key, rows) => (key, *rows, None),
            Read::Scan(range) => (&range.start, usize::MAX, Some(&range.end[..])),
        };
        let mut options = ReadOptions::default();
        end.into_iter().for_each(|end| options.set_iterate_upper_bound(end));
        let (mut rows, mut found) = (self.db.raw_iterator_opt(options), 0);
        rows.seek(start);
        while rows.valid() {
            found += 1;
            if found == most {
                break;
            }
            rows.next();
        }
        found
    }
}

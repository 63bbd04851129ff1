//! Which budget each filter block of a file gets.
//!
//! Under `last_level_bits_per_key=auto`, filters that share the block cache are *lean* in the last
//! level. RocksDB moves a file that overlaps no other down to that level without rewriting it. So a
//! flush whose keys lie beyond the last flush's is lean from the start. Files that are written for
//! ingestion count as flushes among themselves. Under `auto`, a family whose host says that it needs no
//! ranges is lean in every level, wherever its filters are held.

use super::bridge::ffi::{FilterCache, Table};
use super::history::Flush;
use crate::Settings;

impl FilterCache {
    /// Whether filters of the full budget would take that `share` of it, or more.
    fn is_filled_to(self, share: f64, settings: &Settings) -> bool {
        let full_bytes = self.keys as f64 * settings.bits_per_key() / 8.0;
        self.holds_filters && full_bytes >= share * self.bytes as f64
    }
}

/// Whether `partition_share` asks for a new file to be partitioned.
pub(super) fn needs_partitions(settings: &[u8], cache: FilterCache) -> bool {
    let settings = super::options::read(settings).unwrap_or_default();
    settings.partition_share().is_some_and(|share| cache.is_filled_to(share, &settings))
}

pub(super) struct Sizing {
    settings: Settings,
    table: Table,
    /// If this file is a flush: the one before it, and itself so far.
    before: Option<Flush>,
    pub(super) flush: Option<Flush>,
}

impl Sizing {
    pub(super) fn new(settings: Settings, table: Table, last_flush: Option<Flush>) -> Self {
        let before = last_flush.filter(|_| !table.is_compacted);
        Self { settings, table, before, flush: None }
    }

    /// The settings of a block that is not lean.
    pub(super) fn usual(&self) -> Settings {
        if self.table.is_last_level { self.settings.for_last_level(false) } else { self.settings }
    }

    /// The likeliest settings. RocksDB sizes the partitions by them before it adds a key.
    pub(super) fn expected(&self) -> Settings {
        let is_likely = self.table.is_last_level || self.follows_flush_apart();
        self.lean_if(is_likely, 1.0).unwrap_or(self.usual())
    }

    /// Notes whether the file's keys come with prefixes, and says whether it can do without ranges.
    pub(super) fn needs_no_ranges(&mut self, has_extractor: bool) -> bool {
        self.table.needs_no_ranges &= has_extractor || !self.table.needs_prefixes;
        self.table.needs_no_ranges
    }

    /// Notes the first and the last key of the file's next block, and gives its settings if it is lean.
    pub(super) fn next_block(
        &mut self,
        keys: Option<[&[u8]; 2]>,
        entries_a_key: f64,
    ) -> Option<Settings> {
        let will_move_down =
            !self.table.is_compacted && keys.is_some_and(|keys| self.goes_on_apart(keys));
        self.lean_if(self.table.is_last_level || will_move_down, entries_a_key)
    }

    fn lean_if(&self, is_for_last_level: bool, entries_a_key: f64) -> Option<Settings> {
        let is_tight = self.table.cache.is_filled_to(self.settings.cache_share(), &self.settings);
        self.settings
            .lean(entries_a_key)
            .filter(|_| is_for_last_level && is_tight || self.table.needs_no_ranges)
    }

    fn follows_flush_apart(&self) -> bool {
        self.before.as_ref().is_some_and(|before| before.lies_apart)
    }

    /// Adds a block's keys to the flush, and says whether all of it is likely to lie apart.
    fn goes_on_apart(&mut self, [first, last]: [&[u8]; 2]) -> bool {
        let (least, greatest) = (first.min(last), first.max(last));
        let (least, greatest) = match &self.flush {
            Some(flush) => (least.min(&flush.least[..]), greatest.max(&flush.greatest[..])),
            None => (least, greatest),
        };
        let is_above = self.before.as_ref().is_some_and(|before| least > &before.greatest[..]);
        let is_below = self.before.as_ref().is_some_and(|before| greatest < &before.least[..]);
        let lies_apart = is_above || is_below;
        self.flush = Some(Flush { least: least.to_vec(), greatest: greatest.to_vec(), lies_apart });
        // Later partitions may yet reach the last flush's keys, unless they lead away from them.
        let leads_away = is_above == (first <= last);
        lies_apart && (!self.table.is_partitioned || leads_away || self.follows_flush_apart())
    }
}

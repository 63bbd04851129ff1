//! Collecting the keys of one filter block, and building it.

use std::ops::{Bound, RangeInclusive};

use xxhash_rust::xxh3::xxh3_64;

use super::bridge::ffi::{Finished, Table};
use super::guarded;
use super::history::{FamilyHistory, History, LastFiles, Precedents};
use super::sizing::Sizing;
use crate::budget::Budget;
use crate::building;
use crate::filter::ribbon::Ribbon;
use crate::fitted::plan::points::{self, PointPlan, USUAL_PLANES};
use crate::fitted::{Hint, Points};
use crate::format::block::{Block, Extracted};
use crate::key::digits::{Digits, pass_prefix};
use crate::key::list::{ByteList, SortedKeys};
use crate::{Advice, Settings};

/// Extracted prefixes get the usual Bloom filter's rate, unless that would cost points theirs.
/// Where they are so few that this many planes take a sixteenth of the budget, they get those.
const MOST_PREFIX_PLANES: f64 = 12.0;

/// The ends and the prefixes leave the keys at least this many bytes of the budget. They take about
/// 120 however small the file is, and its gets would pass more often than under the Bloom filter.
const KEPT_BY_SMALL_FILES: u64 = 512;

/// A small lean block keeps so many bytes beside its points, for a layer of one piece.
const KEPT_FOR_RANGES: u64 = 48;

/// The most memory that building takes for each key, beyond its bytes (`benches/memory.rs`).
const BUILDING_BYTES: usize = 24;

pub(super) struct BlockBuilder {
    table: Table,
    sizing: Sizing,
    history: FamilyHistory,
    /// How many blocks it has finished.
    finished: u64,
    /// The file's keys have come with prefixes.
    has_extractor: bool,
    precedents: Precedents,
    entries: Entries,
    /// The entries of the last block, kept until that block is verified.
    unverified: Option<Entries>,
}

#[derive(Default)]
struct Entries {
    keys: ByteList,
    /// The hashes of extracted prefixes, and their shortest and longest length.
    prefixes: Vec<u64>,
    prefix_lengths: Option<(usize, usize)>,
    /// The newest key was given as its own prefix.
    last_is_prefix: bool,
    /// The sum of the hashes of all entries as they arrived, if that is being checked.
    checksum: u64,
    /// A key was past a limit, so the block must say "maybe" to everything.
    overflowed: bool,
}

pub(super) fn new_builder(
    settings: &[u8],
    table: Table,
    history: &History,
    family: &[u8],
) -> Box<BlockBuilder> {
    let settings = super::options::read(settings).unwrap_or_default();
    Box::new(BlockBuilder::new(settings, table, history.of(table, family, settings)))
}

impl Drop for BlockBuilder {
    fn drop(&mut self) {
        let (flush, precedents) = (self.sizing.flush.take(), std::mem::take(&mut self.precedents));
        self.history.put_back(self.table.level, LastFiles { flush, precedents });
    }
}

impl BlockBuilder {
    pub(super) fn new(settings: Settings, table: Table, history: FamilyHistory) -> Self {
        let LastFiles { flush, precedents } = history.take(table.level);
        Self {
            table,
            sizing: Sizing::new(settings, table, flush),
            history,
            finished: 0,
            has_extractor: false,
            precedents,
            entries: Entries::default(),
            unverified: None,
        }
    }

    pub(super) fn bits_per_key(&self) -> f64 {
        self.sizing.expected().bits_per_key()
    }

    pub(super) fn add_key(&mut self, key: &[u8]) {
        let entries = &mut self.entries;
        match guarded(None, || entries.keys.push(key).ok()) {
            Some(true) if self.table.is_checked => {
                entries.checksum = entries.checksum.wrapping_add(xxh3_64(key))
            }
            Some(_) => {}
            None => entries.overflowed = true,
        }
        entries.last_is_prefix = false;
    }

    pub(super) fn add_key_and_prefix(&mut self, key: &[u8], prefix: &[u8]) {
        self.add_key(key);
        self.has_extractor = true;
        let (entries, hash, len) = (&mut self.entries, xxh3_64(prefix), prefix.len());
        entries.last_is_prefix = key == prefix;
        if key != prefix && entries.prefixes.last() != Some(&hash) {
            entries.prefixes.push(hash);
            entries.checksum = entries.checksum.wrapping_add(hash);
            let (min, max) = entries.prefix_lengths.unwrap_or((len, len));
            entries.prefix_lengths = Some((min.min(len), max.max(len)));
        }
    }

    pub(super) fn entries(&self) -> usize {
        self.entries.keys.count().max(self.entries.overflowed.into())
    }

    /// About the most memory that finishing now would hold at once.
    pub(super) fn memory_needed(&self) -> usize {
        let of = |entries: &Entries| {
            entries.keys.total_len()
                + BUILDING_BYTES * entries.keys.count()
                + 8 * entries.prefixes.len()
        };
        of(&self.entries) + self.unverified.as_ref().map_or(0, of)
    }

    /// Builds the block, and makes the builder ready for the next partition.
    pub(super) fn finish(&mut self) -> Finished {
        let mut entries = std::mem::take(&mut self.entries);
        let intact = !self.table.is_checked || entries.checksum == entries.current_checksum();
        let block = guarded(None, || self.build(&mut entries));
        self.unverified = (self.table.is_checked && block.is_some()).then_some(entries);
        self.finished += 1;
        Finished { block: block.unwrap_or_else(Block::always_maybe), intact }
    }

    fn build(&mut self, entries: &mut Entries) -> Option<Vec<u8>> {
        if entries.overflowed {
            return None;
        }
        entries.keys.sort();
        let count = entries.keys.count();
        let has_stray_prefixes = self.table.is_partitioned && self.has_extractor;
        let own = entries.own_keys(has_stray_prefixes && self.finished > 0, has_stray_prefixes);
        let outermost =
            own.clone().map(|own| [*own.start(), *own.end()].map(|at| entries.keys.pushed(at)));
        let entries_a_key = 1.0 + entries.prefixes.len() as f64 / count.max(1) as f64;
        let needs_no_ranges = self.sizing.needs_no_ranges(self.has_extractor);
        let lean = self.sizing.next_block(outermost, entries_a_key);
        let settings = lean.unwrap_or(self.sizing.usual());
        let budget = Budget::new(count as u64, &settings).ok()?;
        let ends = own.map_or([None, None], |own| entries.ends(own, budget.bytes as usize / 16));
        let left = budget.less(ends.iter().flatten().map(Vec::len).sum());

        // However few the keys are, the prefixes get one stripe.
        let points = PointPlan::new(count.max(1), true, budget, &settings).bytes;
        let spare = (budget.bytes as f64 - points).min(left.bytes as f64);
        let (prefixes, mut bits) = (entries.prefixes.len(), Vec::new());
        let [usual, most] = [USUAL_PLANES, MOST_PREFIX_PLANES]
            .map(|planes| Ribbon::bytes_for(prefixes as f64, planes));
        let bytes = most
            .min(budget.bytes as f64 / 16.0)
            .max(usual.min(spare.max(Ribbon::bytes_for(1.0, USUAL_PLANES))));
        let set = entries.prefix_lengths.map(|lengths| {
            (
                lengths,
                Ribbon::build(prefixes, bytes, || entries.prefixes.iter().copied(), &mut bits),
            )
        });
        let extracted = set.map(|((min_len, max_len), set)| Extracted {
            min_len,
            max_len,
            hashes: Points::Set(set),
            bits: &bits,
        });

        let mut left = left.less(bits.len());
        if !self.table.is_partitioned {
            left = left.at_least(budget.bytes.min(KEPT_BY_SMALL_FILES));
        }
        let mut precedent = &mut self.precedents.usual;
        if lean.is_some() {
            left = left.at_least(points::usual_bytes(count) as u64 + KEPT_FOR_RANGES);
            precedent = &mut self.precedents.lean;
        }
        let has_no_ranges = lean.is_some() && needs_no_ranges;
        let hint = if has_no_ranges { Hint::NoRanges } else { Hint::Follows(precedent) };
        let built = building::from_list(&entries.keys, left, &settings, hint);
        let [low, high] = ends.each_ref().map(Option::as_deref);
        let (whole_keys, number) = (!self.table.has_no_whole_keys, Some(self.finished));
        Some(
            Block {
                body: built.body,
                memory: &built.memory,
                whole_keys,
                number,
                low,
                high,
                extracted,
            }
            .write(),
        )
    }

    /// Whether a finished block finds every key that it was built from, by point and by range.
    pub(super) fn verify(&mut self, block: &[u8]) -> bool {
        let Some(entries) = self.unverified.take() else { return true };
        let finds_all = |Block { body, memory, extracted, .. }: Block<'_>| {
            let finds = |key: &[u8]| {
                let from_key = body.structure.range_query(Bound::Included(key), Bound::Unbounded);
                body.structure.answer_key(memory, key) && body.structure.answer(memory, from_key)
            };
            let has_prefix = |&hash: &u64| {
                extracted.as_ref().is_some_and(|prefixes| prefixes.may_hold_hash(hash))
            };
            entries.prefixes.iter().all(has_prefix) && entries.keys.iter().all(finds)
        };
        guarded(false, || Block::read(block).is_ok_and(finds_all))
    }

    pub(super) fn estimated_point_rate(&self, entries: usize, bytes: usize) -> f64 {
        let settings = self
            .sizing
            .expected()
            .with_bits_per_key((8.0 * bytes as f64 / entries.max(1) as f64).min(128.0));
        guarded(1.0, || {
            settings
                .and_then(|settings| Advice::new(entries as u64, &settings))
                .map_or(1.0, |advice| advice.level_rate(0))
        })
    }
}

/// Builds the blocks of one file, of up to `keys_a_block` keys each, with prefixes of `prefix_len`
/// bytes unless that is 0. Each block must find its keys, and take at most `most_bytes` for their count.
/// One file in eight needs no ranges.
#[cfg(any(test, fuzzing))]
pub fn check_blocks(
    keys: &[Vec<u8>],
    settings: Settings,
    [keys_a_block, prefix_len]: [usize; 2],
    most_bytes: impl Fn(usize) -> usize,
) {
    let is_partitioned = keys_a_block < keys.len();
    let needs_no_ranges = keys.len() % 8 == 7;
    let table = Table { is_partitioned, needs_no_ranges, is_checked: true, ..Table::default() };
    let mut builder = BlockBuilder::new(settings, table, FamilyHistory::default());
    for keys in keys.chunks(keys_a_block) {
        for key in keys {
            match key.get(..prefix_len).filter(|_| prefix_len > 0) {
                Some(prefix) => builder.add_key_and_prefix(key, prefix),
                None => builder.add_key(key),
            }
        }
        let block = builder.finish().block;
        let layout = Block::read(&block).map(|block| block.body.structure.layout());
        assert_eq!(layout, Ok(crate::Layout::Fitted), "{settings}");
        assert!(builder.verify(&block), "{settings}");
        assert!(block.len() <= most_bytes(keys.len()), "{settings}: {} bytes", block.len());
    }
}

impl Entries {
    fn current_checksum(&self) -> u64 {
        self.keys
            .iter()
            .map(xxh3_64)
            .chain(self.prefixes.iter().copied())
            .fold(0, u64::wrapping_add)
    }

    /// The places, in order of arrival, of the keys that are certainly in this block.
    ///
    /// With a prefix extractor, RocksDB opens a partition with the prefix of the key before it,
    /// and closes it with the prefix of the key after it. Both arrive as if they were keys.
    fn own_keys(
        &self,
        first_may_stray: bool,
        last_may_stray: bool,
    ) -> Option<RangeInclusive<usize>> {
        let last_strays = usize::from(last_may_stray && self.last_is_prefix);
        let last = self.keys.iter().len().checked_sub(1 + last_strays)?;
        Some(first_may_stray.into()..=last).filter(|own| !own.is_empty())
    }

    /// The [`Block::low`] and [`Block::high`] of its `own` keys, in at most about `most` bytes each.
    fn ends(&self, own: RangeInclusive<usize>, most: usize) -> [Option<Vec<u8>>; 2] {
        let (first, last) = own.into_inner();
        // Keys arrive in the comparator's order, and only in these two are the ends ever used.
        let mut ends = [(first, (first + 1).min(last)), (last, last.saturating_sub(1).max(first))]
            .map(|(key, neighbour)| (self.keys.pushed(key), self.keys.pushed(neighbour)));
        ends.sort();
        let [(low, len), (high, high_len)] = ends.map(|(key, neighbour)| {
            // Eight bytes past where it parts from its neighbour place it closely enough.
            (key, (key.shared(neighbour, key.len()) + 8).min(most.max(32)).min(key.len()))
        });
        let mut rounded = low[..len].to_vec();
        [
            (len == low.len() || pass_prefix(&mut rounded)).then_some(rounded),
            Some(high[..high_len].to_vec()),
        ]
    }
}

#[cfg(test)]
#[path = "../../tests/common/structured.rs"]
mod structured;

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::rngs::SmallRng;
    use rand::{RngExt, SeedableRng};

    use super::structured::Case;
    use super::{Block, BlockBuilder, FamilyHistory, Settings, Table};
    use crate::filter::hash::mix;
    use crate::rocksdb::bridge::ffi::Screening;
    use crate::rocksdb::reader::open_block;
    use crate::structure::Structure;

    #[test]
    fn a_family_that_needs_no_ranges_has_a_bloom_filters_rate_in_less_memory() {
        const KEYS: u64 = 20_000;
        let key = |row: u64| [mix(row), row].map(u64::to_be_bytes).concat();
        let table = Table { needs_no_ranges: true, is_checked: true, ..Table::default() };
        let mut builder = BlockBuilder::new(Settings::default(), table, FamilyHistory::default());
        let keys: BTreeSet<_> = (0..KEYS).map(key).collect();
        keys.iter().for_each(|key| builder.add_key_and_prefix(key, &key[..8]));
        let block = builder.finish().block;
        assert!(builder.verify(&block));
        assert!(8 * block.len() < 2 * 9 * KEYS as usize, "{} bytes", block.len());

        let body = Block::read(&block).unwrap().body;
        let Structure::Fitted(fitted) = body.structure else { panic!("it is not fitted") };
        assert!(
            fitted.describe(KEYS).starts_with("exact: whole keys in 1 piece, 0.0 bits/key; points")
        );

        let reader = open_block(&block);
        for len in [8, 16] {
            let passes = |&row: &u64| reader.screen(&key(row)[..len]) != Screening::Absent;
            assert!((KEYS..2 * KEYS).filter(passes).count() < KEYS as usize / 100);
        }
    }

    #[test]
    fn a_file_that_lacks_the_prefixes_that_reads_need_keeps_its_ranges() {
        let table = Table { needs_no_ranges: true, needs_prefixes: true, ..Table::default() };
        let blocks = [table, Table::default()].map(|table| {
            let mut builder = BlockBuilder::new(Settings::default(), table, Default::default());
            (0..2_000u64)
                .for_each(|row| builder.add_key(&[row, mix(row)].map(u64::to_be_bytes).concat()));
            builder.finish().block
        });
        assert_eq!(blocks[0], blocks[1]);
    }

    #[test]
    fn blocks_of_structured_keys_are_planned_within_the_budget() {
        let mut rng = SmallRng::seed_from_u64(1);
        for _ in 0..1_000 {
            let mut case = Case::new(&rng.random::<[u8; 400]>());
            let (settings, options) = (case.settings.parse().unwrap(), case.table_options());
            super::check_blocks(&case.keys, settings, options, |keys| case.most_bytes(keys));
        }
    }
}

//! Collecting the keys of one filter block, and building it.

use cxx::CxxString;
use xxhash_rust::xxh3::xxh3_64;

use super::bridge::ffi::{End, Finished, Verdict};
use super::guarded;
use super::reader::open_block;
use crate::filter::filler::Filler;
use crate::fit::{self, Budget};
use crate::format::block::{Block, Extracted};
use crate::key::digits::Digits;
use crate::key::list::{ByteList, SortedKeys};
use crate::tune::model::best_replicas;
use crate::{Advice, Settings};

/// An extracted prefix gets this many bits, as long as that leaves the keys most of the budget.
const PREFIX_BITS: u64 = 12;
const MOST_FOR_PREFIXES: u64 = 3;

pub(super) struct BlockBuilder {
    settings: Settings,
    whole_keys: bool,
    partitioned: bool,
    /// `detect_filter_construct_corruption`.
    checked: bool,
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
    settings: &CxxString,
    whole_keys: bool,
    partitioned: bool,
    checked: bool,
) -> Box<BlockBuilder> {
    let settings = super::options::read(settings).unwrap_or_default();
    Box::new(BlockBuilder {
        settings,
        whole_keys,
        partitioned,
        checked,
        entries: Entries::default(),
        unverified: None,
    })
}

impl BlockBuilder {
    pub(super) fn bits_per_key(&self) -> f64 {
        self.settings.bits_per_key()
    }

    pub(super) fn add_key(&mut self, key: &[u8]) {
        let entries = &mut self.entries;
        match guarded(None, || entries.keys.push(key).ok()) {
            Some(true) if self.checked => {
                entries.checksum = entries.checksum.wrapping_add(xxh3_64(key))
            }
            Some(_) => {}
            None => entries.overflowed = true,
        }
        entries.last_is_prefix = false;
    }

    pub(super) fn add_key_and_prefix(&mut self, key: &[u8], prefix: &[u8]) {
        self.add_key(key);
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
            entries.keys.total_len() + 16 * entries.keys.count() + 8 * entries.prefixes.len()
        };
        of(&self.entries) + self.unverified.as_ref().map_or(0, of)
    }

    /// Builds the block, and makes the builder ready for the next partition.
    pub(super) fn finish(&mut self) -> Finished {
        let mut entries = std::mem::take(&mut self.entries);
        let intact = !self.checked || entries.checksum == entries.current_checksum();
        let block = guarded(None, || self.build(&mut entries));
        self.unverified = (self.checked && block.is_some()).then_some(entries);
        Finished { block: block.unwrap_or_else(Block::always_maybe), intact }
    }

    fn build(&self, entries: &mut Entries) -> Option<Vec<u8>> {
        if entries.overflowed {
            return None;
        }
        entries.keys.sort();
        let budget = Budget::new(entries.keys.count() as u64, &self.settings).ok()?.0;
        let fence = self.partitioned.then(|| entries.fence(budget as usize / 4));

        let count = entries.prefixes.len() as u64;
        let words = (count * PREFIX_BITS)
            .div_ceil(64)
            .min(budget / 8 / MOST_FOR_PREFIXES)
            .max(count.min(1));
        let mut bits = vec![0; 8 * words as usize];
        let replicas = best_replicas(64.0 * words as f64 / count.max(1) as f64);
        let layer = Extracted::layer(replicas, bits.len());
        Filler::fill(&mut bits, layer, entries.prefixes.iter().map(|&hash| (0, hash)));
        let extracted = entries.prefix_lengths.map(|(min_len, max_len)| Extracted {
            min_len,
            max_len,
            replicas,
            bits: &bits,
        });

        let spent = bits.len() + fence.map_or(0, <[u8]>::len);
        let built = fit::from_list(
            &entries.keys,
            Budget(budget.saturating_sub(spent as u64)),
            &self.settings,
        );
        Some(
            Block {
                body: built.body,
                memory: &built.memory,
                whole_keys: self.whole_keys,
                fence,
                extracted,
            }
            .write(),
        )
    }

    /// Whether a finished block finds every key that it was built from, by point and by range.
    pub(super) fn verify(&mut self, block: &[u8]) -> bool {
        let Some(entries) = self.unverified.take() else { return true };
        let reader = open_block(block);
        let finds = |key: &[u8]| {
            reader.may_contain(key)
                && reader.judge(key, &[], End::Unbounded, false) != Verdict::Empty
        };
        let has_prefixes = |block: Block<'_>| {
            entries
                .prefixes
                .iter()
                .all(|&hash| block.extracted.is_some_and(|prefixes| prefixes.may_hold_hash(hash)))
        };
        guarded(false, || {
            Block::read(block).is_ok_and(has_prefixes) && entries.keys.iter().all(finds)
        })
    }

    pub(super) fn estimated_point_rate(&self, entries: usize, bytes: usize) -> f64 {
        let settings = self
            .settings
            .with_bits_per_key((8.0 * bytes as f64 / entries.max(1) as f64).min(128.0));
        guarded(1.0, || {
            settings
                .and_then(|settings| Advice::new(entries as u64, &settings))
                .map_or(1.0, |advice| advice.level_rate(0))
        })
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

    /// The start of the last key that is certainly in this partition.
    ///
    /// With a prefix extractor, RocksDB opens a partition with the prefix of the key before it,
    /// and closes it with the prefix of the key after it. Both arrive as if they were keys.
    fn fence(&self, most: usize) -> &[u8] {
        let certain = self.keys.iter().len().saturating_sub(self.last_is_prefix.into());
        if certain < 2 {
            return &[];
        }
        let (second, last) = (self.keys.pushed(1), self.keys.pushed(certain - 1));
        &last[..(second.shared(last, last.len()) + 8).min(most.max(16)).min(last.len())]
    }
}

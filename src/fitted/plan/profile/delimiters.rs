//! The delimiters that keys may hold in any number, as paths hold slashes.
//!
//! They are counted in all of the text, so that a wrong guess at the fields does not hide them.

use super::punctuation::{WEAK_DELIMITERS, is_delimiter, text_of};
use super::sample::{EVIDENCE, Sample, commonest};
use crate::fitted::plan::sampling::NEARLY_ALL;

/// Each layer takes a lookup some time, so only so many of the likeliest are kept.
const MOST_DELIMITERS: usize = 3;

#[derive(Debug, Clone, Copy)]
pub(crate) struct LooseDelimiter {
    pub(crate) byte: u8,
    /// How many fields come before the text that holds it.
    pub(crate) after: usize,
    /// From 0 to 1: how often keys branch after it, beside the delimiter for which that is commonest.
    pub(crate) likelihood: f64,
    /// Nearly all keys have as many of it, so that its places can be left to the fields.
    pub(crate) is_regular: bool,
    /// About how many distinct prefixes end with it.
    pub(crate) prefixes: f64,
}

impl LooseDelimiter {
    /// Whether it also occurs within names.
    pub(crate) fn is_weak(&self) -> bool {
        WEAK_DELIMITERS.contains(&self.byte)
    }
}

impl Sample {
    /// Those in the rows' rests, which follow `after` fields and vary from `lead` on. The likeliest
    /// comes first.
    pub(super) fn loose_delimiters(&self, after: usize, lead: usize) -> Vec<LooseDelimiter> {
        let is_binary = |at: &usize| self.column(*at).constant < Some(b' ');
        let start = (0..lead).rfind(is_binary).map_or(0, |last| last + 1);
        let texts = || self.rests().map(|rest| rest.get(start..).unwrap_or_default());
        // For each byte: the rows that part from their neighbours after it, and its new prefixes.
        let mut counts = [(0usize, 0usize); 128];
        for (row, text) in self.rows.iter().zip(texts()) {
            let parting = row.parting(0).unwrap_or(0).saturating_sub(start);
            let (shared, new) = text.split_at(parting.min(text.len()));
            let before = text_of(shared).iter().copied().rfind(|&byte| is_delimiter(byte));
            if let Some(byte) = before.or(self.last_skipped_delimiter.filter(|_| after == 0)) {
                counts[usize::from(byte)].0 += 1;
            }
            for &byte in new.iter().filter(|&&byte| is_delimiter(byte)) {
                counts[usize::from(byte)].1 += 1;
            }
        }
        let mut found: Vec<_> = (0u8..).zip(counts).collect();
        // Of the control bytes, only zero is used between words. In padding and numbers it comes in runs.
        let has_runs = texts().any(|text| text.windows(2).any(|pair| pair == [0, 0]));
        found.retain(|&(byte, (partings, new))| {
            partings + new >= EVIDENCE && (byte == 0 && !has_runs || byte >= b' ')
        });
        found.sort_by_key(|&(_, counts)| std::cmp::Reverse(counts));
        let most = found.first().map_or(0, |&(_, (partings, _))| partings);
        let describe = |&(byte, (partings, new)): &(u8, (usize, usize))| {
            let count = |key: &[u8]| text_of(key).iter().filter(|&&found| found == byte).count();
            LooseDelimiter {
                byte,
                after,
                likelihood: (partings + 1) as f64 / (most + 1) as f64,
                is_regular: self.share(commonest(texts().map(count)).1) >= NEARLY_ALL,
                prefixes: self.keys * self.share(new),
            }
        };
        found.iter().take(MOST_DELIMITERS).map(describe).collect()
    }
}

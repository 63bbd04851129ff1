//! Cutting sorted keys into pieces that are each about evenly dense.
//!
//! A piece of `n` keys over a span `s` costs `n · log2(s / n)` bits at any fixed resolution. So a
//! cut is worth keeping if it saves more of those bits than a piece's header costs. The search
//! starts from many short runs, cut at their widest gaps, and merges neighbours in passes. Each
//! pass merges disjoint pairs, which keeps the time linear and stops a large run from swallowing
//! a slowly changing density a few keys at a time.

use super::piece::Frame;
use crate::bits::log2;
use crate::cpu::with_fast_bits;
use crate::fitted::survey::{Survey, spread};
use crate::key::digits::Digits;
use crate::key::list::SortedKeys;

/// One cut is proposed in each batch of this many gaps, and more at gaps that stand out. A
/// shorter piece could not repay its header at the usual 8 to 12 bits of resolution.
const GAPS_PER_CUT: usize = 24;

/// A gap stands out if it is this many bits wider than the geometric mean of its batch.
/// Among evenly spread keys, one gap in 8,000 does.
const OUTLIER_BITS: u32 = 4;

/// Past this many bits of resolution lost, a key is simply unresolved: losing more costs nothing.
/// It is about twice what the default budget buys.
const MAX_LOSS_BITS: f32 = 24.0;

/// A cut waits for neighbouring cuts that are a byte narrower, so that the gaps between
/// groups outlast the gaps inside them.
const NARROWER_BITS: u32 = 8;

/// The longest lead, past the common prefix, that a cut may need: a limit on the time alone.
const MAX_LEAD: usize = 4096;

/// The bytes of a piece's table entries, header and padding; and of a frame, where keys are long.
const PIECE_BYTES: u32 = 23;
const FRAME_BYTES: u32 = 12;

/// A loss below this merges its pieces even at half the lowest price, so no shape is tried for it.
const SLIGHT_LOSS: f32 = 100.0;

/// It looks at this many keys for each piece that there could be, since trying shapes takes long.
const SEEN_IN_PIECE: f64 = 8.0;

const NO_CUT: u32 = u32::MAX;

/// The cut after the key `end − 1`.
#[derive(Clone, Copy)]
struct Cut {
    end: u32,
    /// The leading zeros of the gap, counted from the common prefix: wide gaps are shallow.
    depth: u32,
    /// The bits that removing this cut would lose; NaN if not yet known.
    loss: f32,
}

pub(super) struct Cuts<'a, K: ?Sized> {
    keys: &'a K,
    /// It looks at one key in so many, and counts its cuts among those.
    stride: usize,
    common: usize,
    /// The last one is the end of the keys.
    cuts: Vec<Cut>,
    /// A cut must save this many times its price.
    factor: f32,
}

impl<'a, K: SortedKeys + ?Sized> Cuts<'a, K> {
    /// The cuts that pay for themselves, where the headers may take about `bits`.
    pub(super) fn new(keys: &'a K, common: usize, bits: f64) -> Self {
        let most_pieces = bits / f64::from(8 * (PIECE_BYTES + FRAME_BYTES));
        // Words need no shapes, and are cut quickly.
        let stride =
            if K::Key::IS_WORD { 1.0 } else { keys.count() as f64 / (SEEN_IN_PIECE * most_pieces) };
        let stride = (stride as usize).clamp(1, keys.count());
        // The price starts low, so that the cheapest merges come first.
        let mut cuts = Self { keys, stride, common, cuts: Vec::new(), factor: 1.0 / 32.0 };
        with_fast_bits(
            #[inline(always)]
            || cuts.propose(),
        );
        while cuts.factor < 1.0 {
            cuts.merge_pairs(true);
            cuts.factor *= 2.0;
        }
        cuts.settle(true);
        cuts
    }

    /// Raises the price until the headers take at most `bits`, and returns where the pieces end.
    pub(super) fn within(&mut self, bits: f64) -> Vec<usize> {
        // A cut's loss is finite, so a high enough price removes any.
        while self.cuts.len() > 1
            && self.cuts.iter().map(|cut| f64::from(self.price(cut))).sum::<f64>() > bits
        {
            self.factor *= 1.5;
            // At last even the cuts that wait for narrower ones must go.
            self.settle(self.factor < 256.0);
        }
        self.settle(false);
        self.cuts.iter().map(|cut| self.widest_gap(cut.end as usize)).collect()
    }

    #[inline(always)]
    fn seen(&self, index: usize) -> K::Key<'a> {
        self.keys.key(index * self.stride)
    }

    fn limit(&self) -> usize {
        self.keys.lengths().1.min(self.common + MAX_LEAD)
    }

    /// Where a piece ends among all keys, if it ends before the `end`th that was looked at.
    fn widest_gap(&self, end: usize) -> usize {
        if end * self.stride >= self.keys.count() {
            return self.keys.count();
        }
        let depth = |&after: &usize| {
            self.depth(self.keys.key(after - 1), self.keys.key(after), self.limit())
        };
        ((end - 1) * self.stride + 1..=end * self.stride).min_by_key(depth).unwrap_or(end)
    }

    #[inline(always)]
    fn depth(&self, before: K::Key<'_>, after: K::Key<'a>, limit: usize) -> u32
    where
        K: 'a,
    {
        if K::Key::IS_WORD {
            return (after.word_at(0) - before.word_at(0)).leading_zeros();
        }
        let mut at = self.common;
        while at < limit {
            let (low, high) = (before.word_at(at), after.word_at(at));
            if low != high {
                // Two words on, so that a carry across the boundary is not taken for a wide gap.
                let gap = (u128::from(high - low) << 64) + u128::from(after.word_at(at + 8))
                    - u128::from(before.word_at(at + 8));
                return 8 * (at - self.common) as u32 + gap.leading_zeros();
            }
            at += 8;
        }
        NO_CUT
    }

    #[inline(always)]
    fn propose(&mut self) {
        let (count, limit) = (self.keys.count().div_ceil(self.stride), self.limit());
        let mut depths = [0; GAPS_PER_CUT];
        for start in (1..count).step_by(GAPS_PER_CUT) {
            let depths = &mut depths[..GAPS_PER_CUT.min(count - start)];
            for (offset, depth) in depths.iter_mut().enumerate() {
                *depth =
                    self.depth(self.seen(start + offset - 1), self.seen(start + offset), limit);
            }
            let widest = depths.iter().copied().min().unwrap_or(NO_CUT);
            if widest == NO_CUT {
                continue;
            }
            let beyond: u32 = depths.iter().map(|depth| (depth - widest).min(64)).sum();
            let outlier = (widest + beyond / depths.len() as u32).saturating_sub(OUTLIER_BITS);
            let mut cut = |offset: usize| {
                self.cuts.push(Cut {
                    end: (start + offset) as u32,
                    depth: depths[offset],
                    loss: f32::NAN,
                });
            };
            if widest <= outlier {
                (0..depths.len()).filter(|&offset| depths[offset] <= outlier).for_each(cut);
            } else if let Some(offset) = depths.iter().position(|&depth| depth == widest) {
                cut(offset);
            }
        }
        self.cuts.push(Cut { end: count as u32, depth: 0, loss: f32::INFINITY });
    }

    /// About the bits that the piece after a cut spends on anything but its cells.
    fn price(&self, cut: &Cut) -> f32 {
        let long = self.keys.lengths().1 > self.common + 8;
        8.0 * (PIECE_BYTES + if long { FRAME_BYTES + (cut.depth / 8).saturating_sub(8) } else { 0 })
            as f32
    }

    fn settle(&mut self, in_order: bool) {
        // A pass can halve the cuts, so this many are enough for any count of keys.
        for _ in 0..40 {
            if !self.merge_pairs(in_order) {
                break;
            }
        }
    }

    /// Removes the cuts that do not pay, but no two neighbours. Says whether it removed any.
    fn merge_pairs(&mut self, in_order: bool) -> bool {
        let (count, mut kept) = (self.cuts.len(), 0usize);
        let mut just_merged = false;
        for index in 0..count {
            let mut cut = self.cuts[index];
            let before = kept.checked_sub(1).map(|before| self.cuts[before]);
            let mut merge = false;
            if just_merged && index + 1 < count {
                cut.loss = f32::NAN;
            } else if let Some(after) = self.cuts.get(index + 1) {
                let narrowest = before.map_or(0, |before| before.depth).max(after.depth);
                if !in_order || narrowest < cut.depth + NARROWER_BITS {
                    if cut.loss.is_nan() {
                        let start = before.map_or(0, |before| before.end);
                        cut.loss = self.loss(start as usize, cut.end as usize, after.end as usize);
                    }
                    merge = cut.loss < self.factor * self.price(&cut);
                }
            }
            if !merge {
                self.cuts[kept] = cut;
                kept += 1;
            } else if kept > 0 {
                self.cuts[kept - 1].loss = f32::NAN;
            }
            just_merged = merge;
        }
        self.cuts.truncate(kept);
        kept < count
    }

    /// The bits lost by treating `start..middle` and `middle..end` as one piece.
    fn loss(&self, start: usize, middle: usize, end: usize) -> f32 {
        let ends = [start, middle - 1, middle, end - 1].map(|index| self.seen(index));
        let counts = [(middle - start) as f32, (end - middle) as f32];
        let max_len = self.keys.lengths().1;
        let varying = ends[0].shared(ends[3], max_len);
        let at = varying.min(max_len.saturating_sub(8));
        let unit = 1 << (8 * (8 - max_len.clamp(1, 8)));
        let plain = self.stride as f32 * loss_of(ends.map(|key| key.word_at(at)), counts, unit);
        if K::Key::IS_WORD || plain < SLIGHT_LOSS {
            return plain;
        }
        // Unused byte values look like gaps at every scale. A shape may close them for free.
        let survey = Survey {
            start: varying,
            varying,
            max_len,
            longest_literal: 16,
            resolved_bits: 32.0,
            spans: false,
        };
        let sample = spread(start, middle, 6).chain(spread(middle, end, 6));
        let shape = survey.of_sample(&sample.map(|index| self.seen(index)).collect::<Vec<_>>());
        if shape.gain < 1.0 {
            return plain;
        }
        let frame = Frame { steps: &shape.steps, ..Frame::plain(varying, 0) };
        plain.min(self.stride as f32 * loss_of(ends.map(|key| frame.value(key)), counts, 1))
    }
}

/// `values` are the first and last of two runs; `unit` is the least step between values.
#[inline(always)]
fn loss_of(values: [u64; 4], counts: [f32; 2], unit: u64) -> f32 {
    // A shape from a sample may skip a column in which the keys differ, so the values need not ascend.
    let span = |from: usize, to: usize| values[to].saturating_sub(values[from]);
    let gap = |span: u64, keys: f32| (span as f32 + unit as f32) / keys;
    let merged = gap(span(0, 3), counts[0] + counts[1]);
    let side = |span: u64, keys: f32| {
        // One key has no density of its own.
        if keys < 2.0 { 0.0 } else { keys * log2(merged / gap(span, keys)).min(MAX_LOSS_BITS) }
    };
    side(span(0, 1), counts[0]) + side(span(2, 3), counts[1])
}

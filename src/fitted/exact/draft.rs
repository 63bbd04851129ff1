//! An exact layer that is cut into pieces, but has no resolution yet; and writing it.

use std::ops::Range;

use super::cuts::Cuts;
use super::piece::{Frame, Header, Scale};
use super::{Exact, TABLE_BYTES};
use crate::bits::{Cursor, log2, mask};
use crate::fitted::cells::Geometry;
use crate::fitted::groups::Groups;
use crate::fitted::survey::Survey;
use crate::key::digits::Digits;
use crate::key::list::SortedKeys;

/// Constant bytes are stored in a piece if they cost under half a bit a key, or are at most those of
/// two hashes. A query that differs only in bytes that are not stored cannot be rejected.
const FREE_LITERAL: usize = 64;

/// The common prefix gets an eighth of the bytes, and at least those of one id.
const FREE_PREFIX: usize = 16;

/// About the resolution, in bits a key, at which a shape's gain is judged: the default budget's.
const USUAL_RESOLUTION: u32 = 10;

pub(crate) struct Draft {
    pub(crate) exact: Exact,
    runs: Vec<Run>,
}

/// The keys of one piece, and how they become numbers.
struct Run {
    keys: Range<usize>,
    head: u64,
    /// The stored [`Frame`]; empty if the piece needs none.
    frame: Vec<u8>,
    is_loose: bool,
    /// The columns that its keys share, but that it does not store.
    hidden: Range<usize>,
    /// The last value less the first.
    span: u64,
    /// The scale at which a cell is one possible value of the longest key.
    finest: f64,
    /// Whether a cell of that scale is one possible key.
    may_be_lossless: bool,
}

/// How keys that stand for groups are entered.
pub(crate) trait Grouped {
    fn label_bits(&self) -> u8;

    fn label(&self, group: usize) -> u64;

    /// Learns of each entry in turn, with the groups that share it, and says how often to store it.
    fn enter(&mut self, groups: impl Iterator<Item = usize>) -> usize;
}

pub(crate) struct Written {
    pub(crate) bytes: Vec<u8>,
    /// How many entries, with their repeats, come before each piece, and how many there are.
    pub(crate) piece_starts: Vec<u32>,
    pub(crate) entries: usize,
}

impl Draft {
    /// Cuts keys, of which there is at least one, for layers of about `bytes` bytes. The pieces'
    /// headers take at most the share `for_pieces` of them.
    pub(crate) fn new<K: SortedKeys + ?Sized>(keys: &K, bytes: f64, for_pieces: f64) -> Self {
        let max_len = keys.lengths().1;
        let common = keys.key(0).shared(keys.key(keys.count() - 1), max_len.saturating_sub(8));
        let stored = common.min((bytes as usize / 8).max(FREE_PREFIX));
        let (mut cuts, mut allowed) =
            (Cuts::new(keys, common, 8.0 * for_pieces * bytes), for_pieces * bytes);
        // The allowance halves until it is under a byte, and that leaves one piece.
        loop {
            let (ends, mut start) = (cuts.within(8.0 * allowed), 0);
            let exact = Exact { common, stored, pieces: ends.len(), max_len, label_bits: 0 };
            let run = |end| Run::new(keys, std::mem::replace(&mut start, end)..end, exact);
            let draft = Self { exact, runs: ends.into_iter().map(run).collect() };
            // A cut's price is an estimate, which long frames can pass.
            let is_too_large = draft.overhead() - stored as f64 > 1.5 * for_pieces * bytes;
            if exact.pieces == 1 || !is_too_large {
                return draft;
            }
            allowed /= 2.0;
        }
    }

    pub(crate) fn keys(&self) -> usize {
        self.runs.last().map_or(0, |run| run.keys.end)
    }

    /// The bytes of all but its cells.
    pub(crate) fn overhead(&self) -> f64 {
        let of = |run: &Run| TABLE_BYTES + Header::BYTES + run.frame.len();
        (self.exact.stored + self.runs.iter().map(of).sum::<usize>()) as f64
    }

    /// The size at 2^`resolution` cells a key, if it stores `entries` entries for each key.
    pub(crate) fn bytes(&self, resolution: f64, label_bits: u8, entries: f64) -> f64 {
        let cells_per_key = libm::exp2(resolution);
        let of = |run: &Run| {
            let count = (run.keys.len() as f64 * entries).ceil() as u64;
            run.geometry(run.scale(cells_per_key, label_bits), label_bits, count).bytes(count)
        };
        self.overhead() + self.runs.iter().map(of).sum::<u64>() as f64
    }

    /// How many cells it would have in effect at each of some resolutions. No piece has fewer than
    /// one, or more than it has values.
    pub(crate) fn cells(&self, resolutions: Range<i32>) -> Vec<f64> {
        let mut sums = vec![0.0; resolutions.len()];
        for run in &self.runs {
            let keys = run.keys.len() as f32;
            let (least, most) =
                (-log2(keys), log2((run.span as f32 + 1.0) * run.finest as f32 / keys));
            for (sum, resolution) in sums.iter_mut().zip(resolutions.clone()) {
                *sum += keys * (resolution as f32).min(most).max(least);
            }
        }
        let keys = self.keys() as f64;
        sums.into_iter().map(|sum| keys * libm::exp2(f64::from(sum) / keys)).collect()
    }

    /// The size at which it has no false positive, if it has such a size.
    pub(crate) fn lossless_bytes(&self) -> Option<f64> {
        self.runs.iter().all(|run| run.may_be_lossless).then(|| self.bytes(f64::INFINITY, 0, 1.0))
    }

    /// How far `other` lies from the key at `index`, in mean gaps of that key's piece.
    pub(crate) fn spacing<D: Digits>(&self, index: usize, key: D, other: D) -> f64 {
        let run = &self.runs[self.runs.partition_point(|run| run.keys.end <= index)];
        let frame = run.frame(self.exact.common);
        match key.shared(other, frame.start.max(run.hidden.end)) {
            parting if parting < frame.start => return f64::INFINITY,
            parting if run.hidden.contains(&parting) => return 0.0,
            _ => {}
        }
        let gap = frame.value(key).abs_diff(frame.value(other));
        gap as f64 * run.keys.len() as f64 / (run.span as f64 + 1.0)
    }

    /// Writes whole keys, at 2^`resolution` cells a key.
    pub(crate) fn write<K: SortedKeys + ?Sized>(&self, keys: &K, resolution: f64) -> Written {
        self.write_pieces(keys, resolution, None, |run, scale, entries| {
            if scale.cell(run.span) == 0 {
                return entries.push(0);
            }
            let frame = run.frame(self.exact.common);
            entries.extend(
                run.keys.clone().map(|at| scale.cell(frame.value(keys.key(at)) - frame.origin)),
            );
            entries.dedup();
        })
    }

    /// The same for groups.
    pub(crate) fn write_groups<K: SortedKeys + ?Sized>(
        &self,
        groups: &Groups<'_, K>,
        resolution: f64,
        grouped: &mut impl Grouped,
    ) -> Written {
        // Each of a cell's groups, below its label.
        let (bits, mut labelled) = (grouped.label_bits(), Vec::new());
        self.write_pieces(groups, resolution, Some(bits), |run, scale, entries| {
            let (frame, mut cell) = (run.frame(self.exact.common), 0);
            let cells = run.keys.clone().map(|group| {
                if group == run.keys.start || !groups.repeats(group) {
                    cell = scale.cell(frame.value(groups.key(group)) - frame.origin);
                }
                (group, cell)
            });
            let mut cells = cells.peekable();
            while let Some((group, cell)) = cells.next() {
                labelled.push(grouped.label(group) << 32 | group as u64);
                if cells.peek().is_some_and(|&(_, next)| next == cell) {
                    continue;
                }
                labelled.sort_unstable();
                for alike in labelled.chunk_by(|a, b| a >> 32 == b >> 32) {
                    let repeats = grouped.enter(alike.iter().map(|&both| both as u32 as usize));
                    entries.extend(std::iter::repeat_n(cell << bits | alike[0] >> 32, repeats));
                }
                labelled.clear();
            }
        })
    }

    /// `fill` appends the entries of a piece. Whole keys have no `label_bits`.
    fn write_pieces<K: SortedKeys + ?Sized>(
        &self,
        keys: &K,
        resolution: f64,
        label_bits: Option<u8>,
        mut fill: impl FnMut(&Run, Scale, &mut Vec<u64>),
    ) -> Written {
        let mut out = Written { bytes: Vec::new(), piece_starts: Vec::new(), entries: 0 };
        keys.key(0).put(self.exact.stored, &mut out.bytes);
        out.bytes.extend(self.runs.iter().flat_map(|run| run.head.to_le_bytes()));
        let (offsets, pieces) = (out.bytes.len(), out.bytes.len() + 4 * self.runs.len());
        out.bytes.resize(pieces, 0);

        let (cells_per_key, bits) = (libm::exp2(resolution), label_bits.unwrap_or(0));
        let mut entries = Vec::new();
        for (index, run) in self.runs.iter().enumerate() {
            let scale = run.scale(cells_per_key, bits);
            entries.clear();
            entries.reserve_exact(run.keys.len());
            fill(run, scale, &mut entries);
            out.piece_starts.push(out.entries as u32);
            out.entries += entries.len();

            let offset = (out.bytes.len() - pieces) as u32;
            out.bytes[offsets + 4 * index..][..4].copy_from_slice(&offset.to_le_bytes());
            let geometry = run.geometry(scale, bits, entries.len() as u64);
            let lossless =
                label_bits.is_none() && run.may_be_lossless && scale == Scale::at_most(run.finest);
            debug_assert!(!lossless || entries.len() == run.keys.len());
            Header {
                geometry,
                scale,
                lossless,
                framed: !run.frame.is_empty(),
                is_loose: run.is_loose,
            }
            .write(&mut out.bytes);
            out.bytes.extend_from_slice(&run.frame);
            geometry.write(&entries, &mut out.bytes);
        }
        out
    }
}

impl Run {
    fn new<K: SortedKeys + ?Sized>(keys: &K, range: Range<usize>, exact: Exact) -> Self {
        let ((min_len, max_len), common, count) = (keys.lengths(), exact.common, range.len());
        let (first, last) = (keys.key(range.start), keys.key(range.end - 1));
        let varying = first.shared(last, max_len);
        // The lead must be above the last key of the piece before.
        let separator = range
            .start
            .checked_sub(1)
            .map_or(0, |before| keys.key(before).shared(first, max_len) + 1);
        let separator = separator.max(common + 8);
        let plain_start = varying.min(max_len.saturating_sub(8));
        let longest_literal = (count / 16).max(FREE_LITERAL);
        // If the shared bytes are too many to store, a shape skips them.
        let affordable = plain_start <= separator + longest_literal;

        let start = if affordable { plain_start } else { separator };
        let resolved_bits = f64::from(count.ilog2() + USUAL_RESOLUTION);
        let survey =
            Survey { start, varying, max_len, longest_literal, resolved_bits, spans: false };
        let shape = survey.for_run(keys, range.clone(), !affordable);
        let is_loose = shape.as_ref().is_some_and(|shape| shape.is_sampled);

        let lead_len = if affordable { separator.max(start + 8) } else { separator };
        let lead_rest: Vec<u8> = (common + 8..lead_len).map(|at| first.byte(at)).collect();
        let steps = shape.as_ref().map_or(&[][..], |shape| &shape.steps);
        let mut frame = Frame { lead_rest: &lead_rest, start, steps, origin: 0, is_loose };
        frame.origin = frame.value(first);
        let mut stored = Vec::new();
        if !lead_rest.is_empty() || !steps.is_empty() {
            frame.write(&mut stored);
        }
        debug_assert!(affordable || !steps.is_empty(), "a reader would find no origin");
        let (finest, complete) = match &shape {
            Some(shape) => (1.0, shape.complete),
            None => (1.0 / (1u64 << (8 * (8 - max_len.clamp(1, 8)))) as f64, start + 8 >= max_len),
        };
        Self {
            keys: range,
            head: first.word_at(common),
            span: frame.value(last) - frame.origin,
            frame: stored,
            is_loose,
            hidden: if affordable { 0..0 } else { start..varying },
            finest,
            may_be_lossless: complete && min_len == max_len && exact.stored == common,
        }
    }

    fn frame(&self, common: usize) -> Frame<'_> {
        let stored = Frame::read(&mut Cursor(&self.frame), common, self.head, self.is_loose);
        stored.unwrap_or(Frame::plain(common, self.head))
    }

    fn scale(&self, cells_per_key: f64, label_bits: u8) -> Scale {
        let room = if label_bits == 0 { f64::INFINITY } else { (1u64 << (63 - label_bits)) as f64 };
        let cells = (self.keys.len() as f64 * cells_per_key).clamp(1.0, room);
        Scale::at_most((cells / (self.span as f64 + 1.0)).min(self.finest))
    }

    fn geometry(&self, scale: Scale, label_bits: u8, entries: u64) -> Geometry {
        Geometry::new(entries, scale.cell(self.span) << label_bits | mask(label_bits.into()))
    }
}

//! An exact layer that is cut into pieces, but has no resolution yet; and writing it.

use std::ops::Range;

use super::cuts::Cuts;
use super::piece::{Frame, Header, Scale};
use super::{Exact, TABLE_BYTES};
use crate::bits::{Cursor, mask};
use crate::fitted::cells::Geometry;
use crate::fitted::survey::{Survey, spread};
use crate::key::digits::Digits;
use crate::key::list::SortedKeys;

/// Constant bytes are stored in a piece if they are this few, or cost under half a bit a key.
const FREE_LITERAL: usize = 16;

/// About the resolution, in bits a key, at which a shape's gain is judged: the default budget's.
const USUAL_RESOLUTION: u32 = 10;

/// A shape costs time in every lookup, so it must gain this many bits a key, and twice its size.
const LEAST_GAIN: f64 = 2.0;

/// This many keys tell whether a shape could pay, before all are read for it.
const SHAPE_SAMPLE: usize = 24;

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
    /// The last value less the first.
    span: u64,
    /// The scale at which a cell is one possible value of the longest key.
    finest: f64,
    /// Whether a cell of that scale is one possible key.
    may_be_lossless: bool,
}

/// How keys that stand for groups are entered.
pub(crate) struct Grouped<'a> {
    pub(crate) hash_bits: u8,
    /// So many bits of a group's hash.
    pub(crate) hash: &'a dyn Fn(usize) -> u64,
    /// How often to store the entry that some groups share.
    pub(crate) repeats: &'a dyn Fn(&[u32]) -> usize,
}

pub(crate) struct Written {
    pub(crate) bytes: Vec<u8>,
    /// How many entries, with their repeats, come before each piece; and then how many there are.
    pub(crate) piece_starts: Vec<u32>,
    /// The groups in the order of their entries, and how many have each entry.
    pub(crate) groups: Vec<u32>,
    pub(crate) sharing: Vec<u32>,
}

impl Draft {
    /// Cuts keys, of which there is at least one, for a layer of about `bytes` bytes.
    pub(crate) fn new<K: SortedKeys + ?Sized>(keys: &K, bytes: f64) -> Self {
        let max_len = keys.lengths().1;
        let common = keys.key(0).shared(keys.key(keys.count() - 1), max_len.saturating_sub(8));
        let stored = common.min((bytes as usize / 8).max(FREE_LITERAL));
        let (mut cuts, mut allowed) = (Cuts::new(keys, common), bytes / 3.0);
        loop {
            let (ends, mut start) = (cuts.within(8.0 * allowed), 0);
            let exact = Exact { common, stored, pieces: ends.len(), max_len, hash_bits: 0 };
            let run = |end| Run::new(keys, std::mem::replace(&mut start, end)..end, exact);
            let draft = Self { exact, runs: ends.into_iter().map(run).collect() };
            // A cut's price is an estimate, which long frames can pass.
            if exact.pieces == 1 || draft.overhead() <= bytes / 2.0 {
                return draft;
            }
            allowed /= 2.0;
        }
    }

    fn overhead(&self) -> f64 {
        let of = |run: &Run| TABLE_BYTES + Header::BYTES + run.frame.len();
        (self.exact.stored + self.runs.iter().map(of).sum::<usize>()) as f64
    }

    /// The size at 2^`resolution` cells a key, if it stores `entries` entries for each key.
    pub(crate) fn bytes(&self, resolution: f64, hash_bits: u8, entries: f64) -> f64 {
        let cells_per_key = libm::exp2(resolution);
        let of = |run: &Run| {
            let count = (run.keys.len() as f64 * entries).ceil() as u64;
            run.geometry(run.scale(cells_per_key, hash_bits), hash_bits, count).bytes(count)
        };
        self.overhead() + self.runs.iter().map(of).sum::<u64>() as f64
    }

    /// The size at which it has no false positive, if it has such a size.
    pub(crate) fn lossless_bytes(&self) -> Option<f64> {
        self.runs.iter().all(|run| run.may_be_lossless).then(|| self.bytes(f64::INFINITY, 0, 1.0))
    }

    /// How far `other` lies from the key at `index`, in mean gaps of that key's piece.
    pub(crate) fn spacing<D: Digits>(&self, index: usize, key: D, other: D) -> f64 {
        let run = &self.runs[self.runs.partition_point(|run| run.keys.end <= index)];
        let frame = run.frame(self.exact.common);
        if key.shared(other, frame.start) < frame.start {
            return f64::INFINITY;
        }
        let gap = frame.value(key).abs_diff(frame.value(other));
        gap as f64 * run.keys.len() as f64 / (run.span as f64 + 1.0)
    }

    /// Writes it at 2^`resolution` cells a key.
    pub(crate) fn write<K: SortedKeys + ?Sized>(
        &self,
        keys: &K,
        resolution: f64,
        grouped: Option<&Grouped<'_>>,
    ) -> Written {
        let mut out = Written {
            bytes: Vec::new(),
            piece_starts: vec![0],
            groups: Vec::new(),
            sharing: Vec::new(),
        };
        keys.key(0).put(self.exact.stored, &mut out.bytes);
        out.bytes.extend(self.runs.iter().flat_map(|run| run.head.to_le_bytes()));
        let (offsets, pieces) = (out.bytes.len(), out.bytes.len() + 4 * self.runs.len());
        out.bytes.resize(pieces, 0);

        let (cells_per_key, hash_bits) =
            (libm::exp2(resolution), grouped.map_or(0, |grouped| grouped.hash_bits));
        let mut cells = Vec::new();
        for (index, run) in self.runs.iter().enumerate() {
            let (frame, scale) =
                (run.frame(self.exact.common), run.scale(cells_per_key, hash_bits));
            cells.clear();
            cells.extend(
                run.keys.clone().map(|at| scale.cell(frame.value(keys.key(at)) - frame.origin)),
            );
            match grouped {
                Some(grouped) => cells = grouped.entries(run.keys.start, &cells, &mut out),
                None => cells.dedup(),
            }
            out.piece_starts.push(out.piece_starts[index] + cells.len() as u32);

            let offset = (out.bytes.len() - pieces) as u32;
            out.bytes[offsets + 4 * index..][..4].copy_from_slice(&offset.to_le_bytes());
            let geometry = run.geometry(scale, hash_bits, cells.len() as u64);
            let lossless =
                grouped.is_none() && run.may_be_lossless && scale == Scale::at_most(run.finest);
            debug_assert!(!lossless || cells.len() == run.keys.len());
            Header { geometry, scale, lossless, framed: !run.frame.is_empty() }
                .write(&mut out.bytes);
            out.bytes.extend_from_slice(&run.frame);
            geometry.write(&cells, &mut out.bytes);
        }
        out
    }
}

impl Grouped<'_> {
    /// The entries of the groups from `first` on, which have these `cells`.
    fn entries(&self, mut first: usize, cells: &[u64], out: &mut Written) -> Vec<u64> {
        let (mut entries, mut hashed) = (Vec::with_capacity(cells.len()), Vec::new());
        for same in cells.chunk_by(u64::eq) {
            hashed.clear();
            hashed.extend(
                (first..first + same.len()).map(|group| (self.hash)(group) << 32 | group as u64),
            );
            hashed.sort_unstable();
            for alike in hashed.chunk_by(|a, b| a >> 32 == b >> 32) {
                let before = out.groups.len();
                out.groups.extend(alike.iter().map(|&both| both as u32));
                out.sharing.push(alike.len() as u32);
                let entry = same[0] << self.hash_bits | alike[0] >> 32;
                entries.extend(std::iter::repeat_n(entry, (self.repeats)(&out.groups[before..])));
            }
            first += same.len();
        }
        entries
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
        let pays = |gain: f64, steps: &[u8]| {
            gain >= LEAST_GAIN && gain * count as f64 > 2.0 * 8.0 * (steps.len() + 8) as f64
        };
        let sample = spread(range.start, range.end, SHAPE_SAMPLE).map(|index| keys.key(index));
        let sampled = survey.shape(first, sample);
        let shape = (!affordable || pays(sampled.gain, &sampled.steps))
            .then(|| survey.shape(first, range.clone().map(|index| keys.key(index))))
            .filter(|shape| !affordable || pays(shape.gain, &shape.steps));

        let lead_len = if affordable { separator.max(start + 8) } else { separator };
        let lead_rest: Vec<u8> = (common + 8..lead_len).map(|at| first.byte(at)).collect();
        let steps = shape.as_ref().map_or(&[][..], |shape| &shape.steps);
        let mut frame = Frame { lead_rest: &lead_rest, start, steps, origin: 0 };
        frame.origin = frame.value(first);
        let mut stored = Vec::new();
        if !lead_rest.is_empty() || !steps.is_empty() {
            frame.write(&mut stored);
        }
        let (finest, complete) = match &shape {
            Some(shape) => (1.0, shape.complete),
            None => (1.0 / (1u64 << (8 * (8 - max_len.clamp(1, 8)))) as f64, start + 8 >= max_len),
        };
        Self {
            keys: range,
            head: first.word_at(common),
            span: frame.value(last) - frame.origin,
            frame: stored,
            finest,
            may_be_lossless: complete && min_len == max_len && exact.stored == common,
        }
    }

    fn frame(&self, common: usize) -> Frame<'_> {
        let plain = Frame { lead_rest: &[], start: common, steps: &[], origin: self.head };
        Frame::read(&mut Cursor(&self.frame), common, self.head).unwrap_or(plain)
    }

    fn scale(&self, cells_per_key: f64, hash_bits: u8) -> Scale {
        let room = if hash_bits == 0 { f64::INFINITY } else { (1u64 << (63 - hash_bits)) as f64 };
        let cells = (self.keys.len() as f64 * cells_per_key).clamp(1.0, room);
        Scale::at_most((cells / (self.span as f64 + 1.0)).min(self.finest))
    }

    fn geometry(&self, scale: Scale, hash_bits: u8, entries: u64) -> Geometry {
        Geometry::new(entries, scale.cell(self.span) << hash_bits | mask(hash_bits.into()))
    }
}

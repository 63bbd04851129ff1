//! Giving each piece its frame and scale, and writing the exact layer.

use std::ops::Range;

use super::columns::{Survey, spread};
use crate::filter::cpu::with_fast_bits;
use crate::filter::fitted::cells::Geometry;
use crate::filter::fitted::exact::{Exact, TABLE_BYTES};
use crate::filter::fitted::piece::{Frame, Header, Scale};
use crate::key::digits::Digits;
use crate::key::list::SortedKeys;

/// A piece before its scale is known.
pub(super) struct Piece {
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

/// How finely the pieces are resolved.
#[derive(Clone, Copy)]
struct Resolution {
    cells_per_key: f64,
    /// What a key of a piece that is not lossless takes in the hashed layers.
    hashed_bits: f64,
}

/// The exact layer, and what is left for the hashed layers to do.
pub(super) struct Written {
    pub(super) exact: Exact,
    pub(super) bytes: Vec<u8>,
    /// The keys of the pieces that are not lossless.
    pub(super) lossy: Vec<Range<usize>>,
    /// How many keys share a cell with the key before them.
    pub(super) merged: usize,
    /// The share of cells that hold a gap just too narrow for them. It is small where the cells
    /// resolve some level of the keys' structure, and large where the keys branch on all scales.
    pub(super) blur: f64,
    /// For each sampled key, whether it shares a cell with a neighbour.
    pub(super) crowded: Vec<bool>,
}

impl Piece {
    pub(super) fn new<K: SortedKeys + ?Sized>(keys: &K, range: Range<usize>, exact: Exact) -> Self {
        let ((min_len, max_len), common, count) = (keys.lengths(), exact.common, range.len());
        let (first, last) = (keys.key(range.start), keys.key(range.end - 1));
        let varying = first.shared(last, max_len);
        let separator = range
            .start
            .checked_sub(1)
            .map_or(0, |before| keys.key(before).shared(first, max_len) + 1);
        let separator = separator.max(common + 8);
        let plain_start = varying.min(max_len.saturating_sub(8));
        // Constant bytes are worth half a bit a key.
        let longest_literal = (count / 16).max(16);
        let affordable = plain_start <= separator + longest_literal;

        let start = if affordable { plain_start } else { separator };
        let resolved_bits = f64::from(count.ilog2() + 10);
        let survey = Survey { start, varying, max_len, longest_literal, resolved_bits };
        let pays = |gain: f64, steps: &[u8]| {
            gain >= 2.0 && gain * count as f64 > 16.0 * (steps.len() + 8) as f64
        };
        let sampled =
            survey.shape(first, spread(range.start, range.end, 24).map(|index| keys.key(index)));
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
            head: first.window(common),
            span: frame.value(last) - frame.origin,
            frame: stored,
            finest,
            may_be_lossless: complete && min_len == max_len && exact.stored == common,
        }
    }

    /// The bytes that the piece takes beside its cells.
    pub(super) fn overhead(&self) -> usize {
        TABLE_BYTES + Header::BYTES + self.frame.len()
    }

    /// The scale, whether it is lossless, and the most bits that the piece's keys then take.
    fn scale(&self, resolution: Resolution) -> (Scale, bool, f64) {
        let count = self.keys.len() as u64;
        let bits = |scale: Scale| {
            let last = scale.cell(self.span);
            let cells = count.min(last.saturating_add(1));
            8.0 * Geometry::new(cells, last).bytes(cells) as f64
        };
        let cells = (count as f64 * resolution.cells_per_key).max(1.0);
        let lossy = Scale::at_most((cells / (self.span as f64 + 1.0)).min(self.finest));
        let lossy_bits = bits(lossy) + count as f64 * resolution.hashed_bits;
        let finest = Scale::at_most(self.finest);
        match self.may_be_lossless.then(|| bits(finest)) {
            Some(bits) if bits <= lossy_bits => (finest, true, bits),
            _ => (lossy, false, lossy_bits),
        }
    }
}

/// The finest resolution at which the pieces, and `hashed_bits` for each key that needs them,
/// fit in `bits`.
fn resolve(pieces: &[Piece], bits: f64, hashed_bits: f64) -> Resolution {
    let at = |log: f64| Resolution { cells_per_key: libm::exp2(log), hashed_bits };
    let bits = bits - 8.0 * pieces.iter().map(Piece::overhead).sum::<usize>() as f64;
    let (mut low, mut high) = (-32.0, 64.0);
    for _ in 0..14 {
        let middle = f64::midpoint(low, high);
        let resolution = at(middle);
        let needed: f64 = pieces.iter().map(|piece| piece.scale(resolution).2).sum();
        if needed <= bits { low = middle } else { high = middle }
    }
    at(low)
}

/// Writes the exact layer within `bits`, less `hashed_bits` for each key that needs hashed layers.
/// Every `sample_step`th key is sampled.
pub(super) fn write<K: SortedKeys + ?Sized>(
    keys: &K,
    pieces: &[Piece],
    exact: Exact,
    (bits, hashed_bits): (f64, f64),
    sample_step: usize,
) -> Written {
    let resolution = resolve(pieces, bits - 8.0 * exact.stored as f64, hashed_bits);
    let exact = Exact { pieces: pieces.len(), ..exact };
    let mut out = Written {
        exact,
        bytes: Vec::new(),
        lossy: Vec::new(),
        merged: 0,
        blur: 0.0,
        crowded: Vec::new(),
    };
    out.bytes.extend((0..exact.stored).map(|at| keys.key(0).byte(at)));
    out.bytes.extend(pieces.iter().flat_map(|piece| piece.head.to_le_bytes()));
    let offsets = out.bytes.len();
    let data = offsets + 4 * pieces.len();
    out.bytes.resize(data, 0);

    let (mut ranks, mut narrow) = (Vec::new(), 0);
    for (index, piece) in pieces.iter().enumerate() {
        let (scale, lossless, _) = piece.scale(resolution);
        let frame =
            Frame::read(&mut crate::filter::bits::Cursor(&piece.frame), exact.common, piece.head)
                .unwrap_or(Frame {
                    lead_rest: &[],
                    start: exact.common,
                    steps: &[],
                    origin: piece.head,
                });
        // A rank in a shape is worth keeping; a plain value is cheaper to read again.
        let count = piece.keys.len();
        ranks.clear();
        if !frame.steps.is_empty() {
            ranks.extend(piece.keys.clone().map(|index| frame.value(keys.key(index))));
        }
        let (ranks, first, Frame { start, origin, .. }) = (&ranks[..], piece.keys.start, frame);
        let offset = move |at: usize| {
            ranks.get(at).copied().unwrap_or_else(|| keys.key(first + at).window(start)) - origin
        };
        let cell = move |at: usize| scale.cell(offset(at));
        let (mut merged, mut previous) = (0, 0);
        for at in 1..count {
            if std::mem::replace(&mut previous, cell(at)) == previous {
                merged += 1;
                narrow +=
                    usize::from(scale.cell((offset(at) - offset(at - 1)).saturating_mul(16)) > 0);
            }
        }
        for sample in
            (piece.keys.start.next_multiple_of(sample_step)..piece.keys.end).step_by(sample_step)
        {
            let at = sample - piece.keys.start;
            out.crowded.push(
                at > 0 && cell(at - 1) == cell(at) || at + 1 < count && cell(at + 1) == cell(at),
            );
        }
        out.merged += merged;

        let offset = (out.bytes.len() - data) as u32;
        out.bytes[offsets + 4 * index..][..4].copy_from_slice(&offset.to_le_bytes());
        let geometry = Geometry::new((count - merged) as u64, scale.cell(piece.span));
        out.bytes.reserve(piece.overhead() + geometry.bytes((count - merged) as u64) as usize);
        Header { geometry, scale, lossless, framed: !piece.frame.is_empty() }.write(&mut out.bytes);
        out.bytes.extend_from_slice(&piece.frame);
        with_fast_bits(
            #[inline(always)]
            || geometry.write((0..count).map(cell), &mut out.bytes),
        );
        if !lossless {
            out.lossy.push(piece.keys.clone());
        }
    }
    out.blur = narrow as f64 / (keys.count() - out.merged).max(1) as f64;
    out
}

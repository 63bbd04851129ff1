//! One piece of the exact layer: a run of keys with its own origin and scale.

use std::ops::Range;

use crate::MAX_KEY_LEN;
use crate::bits::{Cursor, divide_up, mask, put_string, put_varint};
use crate::filter::Way;
use crate::fitted::cells::{Geometry, Probe};
use crate::fitted::shape::{self, HIDDEN, Rank};
use crate::key::digits::{Digits, pass_prefix};

/// A factor of at most one, as `mantissa / 2^shift`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Scale {
    mantissa: u8,
    shift: u8,
}

impl Scale {
    /// The largest scale that is at most `factor`, which is from 2^-64 to 1.
    pub(crate) fn at_most(factor: f64) -> Self {
        let bits = factor.to_bits();
        Self { mantissa: 0x80 | (bits >> 45) as u8, shift: (1023 + 7 - (bits >> 52)) as u8 }
    }

    /// The cell of a value that lies `offset` above the piece's origin.
    #[inline(always)]
    pub(crate) fn cell(self, offset: u64) -> u64 {
        // The same result, without a 128-bit shift.
        if let 8..=64 = self.shift {
            let factor = u64::from(self.mantissa) << (64 - self.shift);
            return ((u128::from(offset) * u128::from(factor)) >> 64) as u64;
        }
        ((u128::from(offset) * u128::from(self.mantissa)) >> (self.shift & 127)) as u64
    }

    /// The least offset in `cell`.
    #[inline(always)]
    pub(super) fn start_of(self, cell: u128) -> Option<u128> {
        let shift = u32::from(self.shift & 127);
        (shift < cell.leading_zeros() && self.mantissa > 0)
            .then(|| divide_up(cell << shift, self.mantissa.into()))
    }
}

/// The fixed eight bytes at the start of a piece.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Header {
    pub(crate) geometry: Geometry,
    pub(crate) scale: Scale,
    /// Each cell is one possible key, so its answers are final.
    pub(crate) lossless: bool,
    /// A [`Frame`] follows. Without one, a key's value is its head.
    pub(crate) framed: bool,
    /// See [`Frame::is_loose`].
    pub(crate) is_loose: bool,
}

impl Header {
    pub(crate) const BYTES: usize = 8;

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        let flags = u8::from(self.lossless) << 6 | u8::from(self.framed) << 7;
        let Geometry { low_bits, count_bits, buckets } = self.geometry;
        let count_bits = count_bits | u8::from(self.is_loose) << 7;
        out.extend([low_bits | flags, count_bits, self.scale.mantissa, self.scale.shift]);
        out.extend(buckets.to_le_bytes());
    }

    #[inline(always)]
    pub(crate) fn read(bytes: &mut Cursor<'_>) -> Option<Self> {
        let [flags, count_bits, mantissa, shift, buckets @ ..] =
            bytes.array::<{ Self::BYTES }>()?;
        let geometry = Geometry {
            low_bits: flags & 63,
            count_bits: count_bits & 0x7f,
            buckets: u32::from_le_bytes(buckets),
        };
        Some(Self {
            geometry: geometry.checked()?,
            scale: Scale { mantissa, shift },
            lossless: flags & 0x40 != 0,
            framed: flags & 0x80 != 0,
            is_loose: count_bits & 0x80 != 0,
        })
    }
}

/// How a piece turns long or sparse keys into 64-bit values.
///
/// The piece's *lead* is the start of its first key: the file's common prefix, the eight bytes of
/// its head, and `lead_rest`. All of its keys share the lead's first `start` bytes.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Frame<'a> {
    pub(crate) lead_rest: &'a [u8],
    pub(crate) start: usize,
    /// With no steps, a key's value is its eight bytes from `start`. Otherwise it is its rank.
    pub(crate) steps: &'a [u8],
    /// The first key's value. Stored only beside steps: otherwise the lead holds it.
    pub(crate) origin: u64,
    /// Keys that do not fit the shape may be stored, so a sample can choose it. A value is then twice
    /// the rank, and one more for a key that fits: the even values are the gaps between the strings.
    pub(crate) is_loose: bool,
}

impl<'a> Frame<'a> {
    /// That of a piece which stores none.
    #[inline(always)]
    pub(crate) fn plain(common: usize, head: u64) -> Self {
        Self { lead_rest: &[], start: common, steps: &[], origin: head, is_loose: false }
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        put_string(out, self.lead_rest);
        put_varint(out, self.start as u64);
        put_string(out, self.steps);
        if !self.steps.is_empty() {
            put_varint(out, self.origin);
        }
    }

    /// `common` is the length of the file's common prefix.
    #[inline(always)]
    pub(crate) fn read(
        bytes: &mut Cursor<'a>,
        common: usize,
        head: u64,
        is_loose: bool,
    ) -> Option<Self> {
        let lead_rest = bytes.string()?;
        let start = bytes.size(MAX_KEY_LEN)?;
        let steps = bytes.string()?;
        let origin = match start.checked_sub(common)? {
            _ if !steps.is_empty() => bytes.varint()?,
            past @ 8.. => lead_rest.word_at(past - 8),
            past => head.word_at(past) | lead_rest.number(0, past),
        };
        Some(Self { lead_rest, start, steps, origin, is_loose })
    }

    /// The value of one of the piece's own keys.
    #[inline(always)]
    pub(crate) fn value<D: Digits>(&self, key: D) -> u64 {
        if self.steps.is_empty() {
            return key.word_at(self.start);
        }
        shape::rank(self.steps, self.start, &key, usize::MAX, false)
            .map_or(0, |rank| self.values_at(rank).start)
    }

    /// The values that keys of one rank can have: one, or none if no such key can be stored.
    #[inline(always)]
    fn values_at(&self, rank: Rank) -> Range<u64> {
        if !self.is_loose {
            return rank.below..rank.through();
        }
        let value = rank.below.wrapping_add(rank.through());
        value..value.wrapping_add(1)
    }

    /// Whether a key that has the file's common prefix also has the piece's.
    #[inline(always)]
    fn admits<D: Digits>(&self, key: D, common: usize, head: u64) -> Option<bool> {
        let len = self.start - common;
        let rest = self.lead_rest.get(..len.saturating_sub(8))?;
        Some(
            key.number(common, len) == head.number(0, len)
                && key.compare_at(common + 8, rest).is_eq(),
        )
    }

    /// The values from `low` to `high`; reversed if there are none. `low` has the piece's prefix,
    /// and the ends share `agreed` bytes. With `after_low`, `low`'s own value is left out.
    #[inline(always)]
    fn values<D: Digits>(
        &self,
        low: D,
        high: D,
        agreed: usize,
        after_low: bool,
    ) -> Option<(u128, u128)> {
        let unbounded = agreed < self.start;
        if self.steps.is_empty() {
            let last = if unbounded { u64::MAX } else { high.word_at(self.start) };
            return Some((
                u128::from(low.word_at(self.start)) + u128::from(after_low),
                u128::from(last) + 1,
            ));
        }
        let rank = shape::rank(self.steps, self.start, &low, agreed, after_low)?;
        let values = self.values_at(rank);
        let end = if unbounded {
            u64::MAX
        } else if rank.decided_by <= agreed {
            values.end
        } else {
            self.end_of(high, agreed)?
        };
        Some((if after_low { values.end } else { values.start }.into(), end.into()))
    }

    /// The value after that of `key`, or of all that skipped columns make look like it.
    #[inline(never)]
    fn end_of<D: Digits>(&self, key: D, agreed: usize) -> Option<u64> {
        shape::rank(self.steps, self.start, &key, agreed, true).map(|rank| self.values_at(rank).end)
    }
}

/// A stored piece.
#[derive(Clone, Copy)]
pub(super) struct Piece<'a> {
    /// The length of the file's common prefix.
    common: usize,
    head: u64,
    pub(super) header: Header,
    frame: Option<Frame<'a>>,
    pub(super) cells: &'a [u8],
}

impl<'a> Piece<'a> {
    #[inline(always)]
    pub(super) fn read(bytes: &'a [u8], common: usize, head: u64) -> Option<Self> {
        let mut bytes = Cursor(bytes);
        let header = Header::read(&mut bytes)?;
        let frame = if header.framed {
            Some(Frame::read(&mut bytes, common, head, header.is_loose)?)
        } else {
            None
        };
        Some(Self { common, head, header, frame, cells: bytes.0 })
    }

    /// Whether the lead is above a key that has the common prefix.
    #[inline(always)]
    pub(super) fn starts_above<D: Digits>(&self, key: D) -> bool {
        let head = key.word_at(self.common);
        head < self.head
            || head == self.head
                && self
                    .frame
                    .is_some_and(|frame| key.compare_at(self.common + 8, frame.lead_rest).is_lt())
    }

    /// Appends the lead, without the common prefix.
    #[inline(always)]
    pub(super) fn put_lead(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.head.to_be_bytes());
        out.extend_from_slice(self.frame.map_or(&[], |frame| frame.lead_rest));
    }

    #[inline(always)]
    fn origin(&self) -> u128 {
        self.frame.map_or(self.head, |frame| frame.origin).into()
    }

    /// The offsets from the origin that the range `low..=high` covers, as a start and an end.
    /// `low` is not below the lead. The ends share `agreed` bytes.
    #[inline(always)]
    pub(super) fn offsets<D: Digits>(
        &self,
        low: D,
        high: D,
        agreed: usize,
        after_low: bool,
    ) -> Option<(u128, u128)> {
        let (first, end) = match self.frame {
            None => Frame::plain(self.common, self.head).values(low, high, agreed, after_low)?,
            Some(frame) if frame.admits(low, self.common, self.head)? => {
                frame.values(low, high, agreed, after_low)?
            }
            Some(_) => return Some((PAST_ALL, PAST_ALL)),
        };
        Some((first.saturating_sub(self.origin()), end.saturating_sub(self.origin())))
    }

    /// As [`offsets`](Self::offsets), of one key that is not below the lead. Skipped columns are
    /// passed if they lie within `agreed` bytes.
    #[inline(always)]
    pub(super) fn offsets_of<D: Digits>(&self, key: D, agreed: usize) -> Option<Offsets> {
        let Some(frame) = self.frame else {
            return Some(Offsets::one(key.word_at(self.common), self.head));
        };
        if !frame.admits(key, self.common, self.head)? {
            return Some(Offsets::PAST_ALL);
        }
        if frame.steps.is_empty() {
            return Some(Offsets::one(key.word_at(frame.start), frame.origin));
        }
        let rank = shape::rank(frame.steps, frame.start, &key, agreed, false)?;
        let (values, is_hidden) = (frame.values_at(rank), rank.decided_by == HIDDEN);
        let end = if is_hidden { frame.end_of(key, agreed)? } else { values.end };
        let [first, end] =
            [values.start, end].map(|value| value.saturating_sub(frame.origin).into());
        Some(Offsets { first, end, is_hidden })
    }

    /// How many bytes all of its keys share, as far as it has stored them.
    #[inline(always)]
    pub(super) fn shared(&self) -> usize {
        self.frame.map_or(self.common, |frame| frame.start)
    }

    /// The question about the offsets `first..=last`.
    #[inline(always)]
    pub(super) fn probe(&self, first: u128, last: u128, label_bits: u8) -> Probe<'a> {
        let Header { geometry, scale, .. } = self.header;
        let cell = |offset: u128| {
            scale.cell(offset.min(u64::MAX.into()) as u64).min(u64::MAX >> label_bits) << label_bits
        };
        let (first, last) = (cell(first), cell(last) | mask(label_bits.into()));
        Probe { geometry, bytes: self.cells, first, last }
    }

    /// `out` holds the common prefix. This makes it the edge at which a walk along `way` enters
    /// the occupied `cell`, or the walk's own start `offset` if that is within the cell.
    #[inline(always)]
    pub(super) fn put_edge(
        &self,
        cell: u64,
        way: Way,
        offset: u128,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let edge = self.header.scale.start_of(u128::from(cell) + u128::from(way == Way::Down))?;
        let edge = if way == Way::Up { edge.max(offset) } else { edge.min(offset) };
        let value = self.origin().checked_add(edge)?;
        if self.shared() > self.common {
            self.put_lead(out);
            out.truncate(self.shared());
        }
        match self.frame.filter(|frame| !frame.steps.is_empty()) {
            Some(frame) => {
                let strings = shape::count_strings(frame.steps)?;
                // In a loose frame, an edge may fall between a gap and the string after it.
                let rank = match frame.is_loose {
                    true => (value + u128::from(way == Way::Down)) / 2,
                    false => value,
                };
                shape::divide(frame.steps, strings, rank.try_into().unwrap_or(u64::MAX), way, out)
            }
            None => match u64::try_from(value) {
                Ok(value) => {
                    out.extend_from_slice(&value.to_be_bytes());
                    Some(())
                }
                Err(_) => pass_prefix(out).then_some(()),
            },
        }
    }
}

/// The offsets from a piece's origin that one key has. There are none if it lies between two.
#[derive(Clone, Copy)]
pub(super) struct Offsets {
    pub(super) first: u128,
    pub(super) end: u128,
    /// Skipped columns hide which of several it is.
    pub(super) is_hidden: bool,
}

impl Offsets {
    pub(super) const PAST_ALL: Self = Self { first: PAST_ALL, end: PAST_ALL, is_hidden: false };

    #[inline(always)]
    fn one(value: u64, origin: u64) -> Self {
        match value.checked_sub(origin).map(u128::from) {
            Some(first) => Self { first, end: first + 1, is_hidden: false },
            None => Self { first: 0, end: 0, is_hidden: false },
        }
    }
}

/// An offset above that of every key.
pub(super) const PAST_ALL: u128 = 1 << 64;

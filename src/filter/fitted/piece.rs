//! One piece of the exact layer: a run of keys with its own origin and scale.

use super::cells::Geometry;
use super::shape;
use crate::MAX_KEY_LEN;
use crate::filter::bits::{Cursor, READ_BITS, put_string, put_varint};
use crate::key::digits::Digits;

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
}

/// The fixed eight bytes at the start of a piece.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Header {
    pub(crate) geometry: Geometry,
    pub(crate) scale: Scale,
    /// Each cell is one possible key, so the hashed layers leave this piece's keys out.
    pub(crate) lossless: bool,
    /// A [`Frame`] follows. Without one, a key's value is its head.
    pub(crate) framed: bool,
}

impl Header {
    pub(crate) const BYTES: usize = 8;

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        let flags = u8::from(self.lossless) << 6 | u8::from(self.framed) << 7;
        let Geometry { low_bits, count_bits, buckets } = self.geometry;
        out.extend([low_bits | flags, count_bits, self.scale.mantissa, self.scale.shift]);
        out.extend(buckets.to_le_bytes());
    }

    #[inline(always)]
    pub(crate) fn read(bytes: &mut Cursor<'_>) -> Option<Self> {
        let [flags, count_bits, mantissa, shift, buckets @ ..] =
            bytes.array::<{ Self::BYTES }>()?;
        let geometry =
            Geometry { low_bits: flags & 63, count_bits, buckets: u32::from_le_bytes(buckets) };
        (u32::from(geometry.low_bits) <= READ_BITS && count_bits <= 32).then_some(Self {
            geometry,
            scale: Scale { mantissa, shift },
            lossless: flags & 0x40 != 0,
            framed: flags & 0x80 != 0,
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
}

impl<'a> Frame<'a> {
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
    pub(crate) fn read(bytes: &mut Cursor<'a>, common: usize, head: u64) -> Option<Self> {
        let lead_rest = bytes.string()?;
        let start = bytes.size(MAX_KEY_LEN)?;
        let steps = bytes.string()?;
        let origin = match start.checked_sub(common)? {
            _ if !steps.is_empty() => bytes.varint()?,
            past @ 8.. => lead_rest.window(past - 8),
            past => head.window(past) | lead_rest.number(0, past),
        };
        Some(Self { lead_rest, start, steps, origin })
    }

    /// The value of one of the piece's own keys.
    #[inline(always)]
    pub(crate) fn value<D: Digits>(&self, key: D) -> u64 {
        if self.steps.is_empty() {
            return key.window(self.start);
        }
        shape::rank(self.steps, self.start, key, usize::MAX, false).unwrap_or(0)
    }

    /// Whether a key that has the file's common prefix also has the piece's.
    #[inline(always)]
    pub(crate) fn admits<D: Digits>(&self, key: D, common: usize, head: u64) -> Option<bool> {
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
    pub(crate) fn values<D: Digits>(
        &self,
        low: D,
        high: D,
        agreed: usize,
        after_low: bool,
    ) -> Option<(u128, u128)> {
        let unbounded = agreed < self.start;
        if self.steps.is_empty() {
            let last = if unbounded { u64::MAX } else { high.window(self.start) };
            return Some((
                u128::from(low.window(self.start)) + u128::from(after_low),
                u128::from(last) + 1,
            ));
        }
        let first = shape::rank(self.steps, self.start, low, agreed, after_low)?;
        let end = if unbounded {
            u64::MAX
        } else {
            shape::rank(self.steps, self.start, high, agreed, true)?
        };
        Some((first.into(), end.into()))
    }
}

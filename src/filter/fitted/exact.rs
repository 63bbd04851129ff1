//! The sparse exact layer: finding the one piece that a query concerns.
//!
//! Its bytes are the stored part of the common prefix, the pieces' heads, their offsets, and the
//! pieces. A head is the eight bytes that follow the common prefix in a piece's first key.

use std::cmp::Ordering;

use super::cells::Probe;
use super::piece::{Frame, Header};
use crate::filter::bits::Cursor;
use crate::key::digits::Digits;

/// The bytes that a piece takes in the two tables.
pub(crate) const TABLE_BYTES: usize = 8 + 4;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Exact {
    /// All keys share this many bytes.
    pub(crate) common: usize,
    /// This many of them are stored.
    pub(crate) stored: usize,
    pub(crate) pieces: usize,
}

/// What the piece tables alone can say of a query.
#[derive(Clone, Copy)]
pub(crate) enum Route<'a> {
    No,
    /// Final: the query is not confined to a piece whose keys the hashed layers hold.
    Maybe,
    Cells {
        probe: Probe<'a>,
        lossless: bool,
    },
}

struct Tables<'a> {
    heads: &'a [[u8; 8]],
    offsets: &'a [[u8; 4]],
    pieces: &'a [u8],
    common: usize,
}

struct Piece<'a> {
    head: u64,
    header: Header,
    frame: Option<Frame<'a>>,
    cells: &'a [u8],
}

impl<'a> Tables<'a> {
    #[inline(always)]
    fn piece(&self, index: usize) -> Option<Piece<'a>> {
        let head = u64::from_le_bytes(*self.heads.get(index)?);
        let offset = u32::from_le_bytes(*self.offsets.get(index)?);
        let mut bytes = Cursor(self.pieces.get(offset as usize..)?);
        let header = Header::read(&mut bytes)?;
        let frame =
            if header.framed { Some(Frame::read(&mut bytes, self.common, head)?) } else { None };
        Some(Piece { head, header, frame, cells: bytes.0 })
    }

    /// How many pieces start at or below a key that has the common prefix.
    #[inline(always)]
    fn count_up_to<D: Digits>(&self, key: D) -> Option<usize> {
        let wanted = key.window(self.common);
        let mut high = self.heads.partition_point(|&head| u64::from_le_bytes(head) <= wanted);
        if high == 0 || u64::from_le_bytes(self.heads[high - 1]) != wanted {
            return Some(high);
        }
        let mut low = high - 1;
        if low > 0 && u64::from_le_bytes(self.heads[low - 1]) == wanted {
            low = self.heads[..low].partition_point(|&head| u64::from_le_bytes(head) < wanted);
        }
        while low < high {
            let middle = low.midpoint(high);
            if self.piece(middle)?.starts_above(key, self.common) {
                high = middle;
            } else {
                low = middle + 1;
            }
        }
        Some(low)
    }
}

impl Piece<'_> {
    /// Whether the lead is above a key that has the common prefix.
    #[inline(always)]
    fn starts_above<D: Digits>(&self, key: D, common: usize) -> bool {
        let head = key.window(common);
        head < self.head
            || head == self.head
                && self
                    .frame
                    .is_some_and(|frame| key.compare_at(common + 8, frame.lead_rest).is_lt())
    }
}

impl Exact {
    /// Routes the range `low..=high`, over keys of at most `max_len` bytes.
    #[inline(always)]
    pub(crate) fn route<'a, D: Digits>(
        &self,
        bytes: &'a [u8],
        max_len: usize,
        low: D,
        high: D,
    ) -> Route<'a> {
        self.try_route(bytes, max_len, low, high).unwrap_or(Route::Maybe)
    }

    #[inline(always)]
    fn try_route<'a, D: Digits>(
        &self,
        bytes: &'a [u8],
        max_len: usize,
        low: D,
        high: D,
    ) -> Option<Route<'a>> {
        let common = self.common;
        let mut bytes = Cursor(bytes);
        let prefix = bytes.take(self.stored)?;
        let heads = bytes.take(8 * self.pieces)?.as_chunks().0;
        let offsets = bytes.take(4 * self.pieces)?.as_chunks().0;
        let tables = Tables { heads, offsets, pieces: bytes.0, common };

        let (low_side, high_side) = (low.compare_at(0, prefix), high.compare_at(0, prefix));
        if low_side == Ordering::Greater || high_side == Ordering::Less {
            return Some(Route::No);
        }
        // If the ends agree on the bytes that were not stored, either those are the right ones
        // or the range holds no key: both allow going on.
        if self.stored < common && low.shared(high, common) < common {
            return Some(Route::Maybe);
        }
        let count = if high_side.is_gt() { self.pieces } else { tables.count_up_to(high)? };
        let Some(index) = count.checked_sub(1) else { return Some(Route::No) };
        let piece = tables.piece(index)?;
        if low_side.is_lt() || piece.starts_above(low, common) {
            return Some(Route::Maybe);
        }

        let Header { geometry, scale, lossless, .. } = piece.header;
        // A longer bound lies above the one key that its cell can hold.
        let after_low = lossless && low.len() > max_len;
        let (first, last) = match piece.frame {
            None => {
                let last = if high_side.is_gt() { u64::MAX } else { high.window(common) };
                let first = scale.cell(low.window(common) - piece.head);
                (first.saturating_add(after_low.into()), scale.cell(last.checked_sub(piece.head)?))
            }
            Some(frame) if !frame.admits(low, common, piece.head)? => return Some(Route::No),
            Some(frame) => {
                let (first, end) = frame.values(low, high, low.shared(high, max_len), after_low)?;
                let origin = u128::from(frame.origin);
                if end <= first.max(origin) {
                    return Some(Route::No);
                }
                let cell = |value: u128| scale.cell(value.saturating_sub(origin) as u64);
                (cell(first), cell(end - 1))
            }
        };
        let probe = Probe { geometry, bytes: piece.cells, first, last };
        Some(if first > last || probe.is_past_the_end() {
            Route::No
        } else {
            Route::Cells { probe, lossless }
        })
    }
}

/// The only piece of a filter of words, read once, since evenly spread keys need no other.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Sole {
    head: u64,
    header: Header,
    /// Where the cells start in the filter's memory.
    cells: usize,
}

impl Sole {
    /// Reads an exact layer of one piece and no common prefix, which starts at byte `at`.
    pub(crate) fn read(memory: &[u8], at: usize) -> Option<Self> {
        let mut bytes = Cursor(memory.get(at..)?);
        let (head, offset) = (u64::from_le_bytes(bytes.array()?), bytes.array()?);
        let header = Header::read(&mut bytes)?;
        (offset == [0; 4] && !header.framed).then_some(Self {
            head,
            header,
            cells: memory.len() - bytes.0.len(),
        })
    }

    /// As [`Exact::route`].
    #[inline(always)]
    pub(crate) fn route<'a>(&self, memory: &'a [u8], low: u64, high: u64) -> Route<'a> {
        let Header { geometry, scale, lossless, .. } = self.header;
        let (Some(offset), Some(bytes)) = (low.checked_sub(self.head), memory.get(self.cells..))
        else {
            return if high < self.head { Route::No } else { Route::Maybe };
        };
        let probe = Probe {
            geometry,
            bytes,
            first: scale.cell(offset),
            last: scale.cell(high.wrapping_sub(self.head)),
        };
        if probe.is_past_the_end() { Route::No } else { Route::Cells { probe, lossless } }
    }
}

//! The exact layer: which cells of the key space hold a key.
//!
//! The keys are cut into *pieces* of about even density. A piece drops the prefix that its keys
//! share, reads what follows as a number, and scales that number's offset from the first key's into
//! a cell. The keys 1,000, 1,040 and 1,090 at a scale of 1/16 are the cells 0, 2 and 5, so the
//! range 1,050 to 1,075, which is the cells 3 and 4, is empty.
//!
//! Its bytes are the stored part of the common prefix, the pieces' heads, their offsets, and the
//! pieces. A head is the eight bytes that follow the common prefix in a piece's first key.

mod cuts;
mod draft;
mod piece;
mod spot;

use std::cmp::Ordering;

use super::cells::Probe;
use crate::bits::Cursor;
use crate::cpu::Cpu;
use crate::filter::Way;
use crate::key::digits::Digits;
pub(crate) use draft::{Draft, Grouped, Written};
use piece::{Header, Offsets, Piece};
pub(crate) use spot::Spot;

/// A piece takes more than 16 bytes.
pub(super) const MAX_PIECES: usize = crate::filter::MAX_BYTES as usize / 16;

/// The bytes that a piece takes in the two tables.
pub(crate) const TABLE_BYTES: usize = 8 + 4;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Exact {
    /// All keys share this many bytes.
    pub(crate) common: usize,
    /// This many of them are stored.
    pub(crate) stored: usize,
    pub(crate) pieces: usize,
    /// The length of the longest key.
    pub(crate) max_len: usize,
    /// This many bits of [`labels`](super::labels) follow each cell.
    pub(crate) label_bits: u8,
}

/// What the piece tables alone can say of a query.
#[derive(Clone, Copy)]
pub(crate) enum Route<'a> {
    No,
    /// The query is not confined to one piece.
    Maybe,
    Cells {
        probe: Probe<'a>,
        lossless: bool,
    },
}

struct Tables<'a> {
    prefix: &'a [u8],
    heads: &'a [[u8; 8]],
    offsets: &'a [[u8; 4]],
    pieces: &'a [u8],
    common: usize,
}

impl<'a> Tables<'a> {
    #[inline(always)]
    fn piece(&self, index: usize) -> Option<Piece<'a>> {
        let head = u64::from_le_bytes(*self.heads.get(index)?);
        let offset = u32::from_le_bytes(*self.offsets.get(index)?);
        Piece::read(self.pieces.get(offset as usize..)?, self.common, head)
    }

    /// How many pieces start at or below a key that has the common prefix.
    #[inline(always)]
    fn count_up_to<D: Digits>(&self, key: D) -> Option<usize> {
        let wanted = key.word_at(self.common);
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
            if self.piece(middle)?.starts_above(key) { high = middle } else { low = middle + 1 }
        }
        Some(low)
    }
}

impl Exact {
    #[inline(always)]
    fn tables<'a>(&self, bytes: &'a [u8]) -> Option<Tables<'a>> {
        let mut bytes = Cursor(bytes);
        let prefix = bytes.take(self.stored)?;
        let heads = bytes.take(8 * self.pieces)?.as_chunks().0;
        let offsets = bytes.take(4 * self.pieces)?.as_chunks().0;
        Some(Tables { prefix, heads, offsets, pieces: bytes.0, common: self.common })
    }

    /// Routes the range `low..=high`.
    #[inline(always)]
    pub(crate) fn route<'a, D: Digits>(&self, bytes: &'a [u8], low: D, high: D) -> Route<'a> {
        self.try_route(bytes, low, high).unwrap_or(Route::Maybe)
    }

    #[inline(always)]
    fn try_route<'a, D: Digits>(&self, bytes: &'a [u8], low: D, high: D) -> Option<Route<'a>> {
        let tables = self.tables(bytes)?;
        let (low_side, high_side) =
            (low.compare_at(0, tables.prefix), high.compare_at(0, tables.prefix));
        if low_side == Ordering::Greater || high_side == Ordering::Less {
            return Some(Route::No);
        }
        // If the ends agree on the bytes that were not stored, either those are the right ones
        // or the range holds no key: both allow going on.
        let agreed = low.shared(high, self.max_len);
        if self.stored < self.common && agreed < self.common {
            return Some(Route::Maybe);
        }
        let count = if high_side.is_gt() { self.pieces } else { tables.count_up_to(high)? };
        let Some(index) = count.checked_sub(1) else { return Some(Route::No) };
        let piece = tables.piece(index)?;
        if low_side.is_lt() || piece.starts_above(low) {
            return Some(Route::Maybe);
        }
        let lossless = piece.header.lossless;
        // A longer bound lies above the one key that its cell can hold.
        let (first, end) =
            piece.offsets(low, high, agreed, lossless && low.len() > self.max_len)?;
        let probe = piece.probe(first, end.saturating_sub(1), self.label_bits);
        Some(if first >= end || probe.is_past_the_end() {
            Route::No
        } else {
            Route::Cells { probe, lossless }
        })
    }

    /// Finds one key. Bytes that are not stored are taken to be right within `agreed` of them, which
    /// is sound for any question about keys that share those.
    #[inline(always)]
    pub(crate) fn locate<'a, D: Digits>(
        &self,
        bytes: &'a [u8],
        key: D,
        agreed: usize,
    ) -> Option<Spot<'a>> {
        let tables =
            self.tables(bytes).filter(|_| self.stored == self.common || agreed >= self.common)?;
        let side = key.compare_at(0, tables.prefix);
        let count = match side {
            Ordering::Less => 0,
            Ordering::Equal => tables.count_up_to(key)?,
            Ordering::Greater => self.pieces,
        };
        let (mut piece, mut offsets) = (None, Offsets::PAST_ALL);
        if let Some(index) = count.checked_sub(1) {
            let found = piece.insert(tables.piece(index)?);
            if side.is_eq() {
                offsets = found.offsets_of(key, agreed)?;
            }
        }
        Some(Spot { tables, count, piece, offsets, label_bits: self.label_bits })
    }
}

/// The piece of a filter of words that has no other, as evenly spread keys give. It is read once,
/// and not for each lookup.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct OnlyPiece {
    head: u64,
    header: Header,
    /// Where the cells start in the filter's memory.
    cells: usize,
}

impl OnlyPiece {
    /// `exact` is the end of `memory`.
    pub(crate) fn read(layer: &Exact, exact: &[u8], memory: &[u8]) -> Option<Self> {
        let tables = layer.tables(exact).filter(|_| layer.pieces == 1)?;
        let Piece { header, cells, .. } = tables.piece(0)?;
        let head = u64::from_le_bytes(tables.heads[0]);
        (!header.framed).then_some(Self { head, header, cells: memory.len() - cells.len() })
    }

    /// As [`Spot::ahead`], where that gives a bound beside a cell.
    #[inline(always)]
    pub(crate) fn ahead<C: Cpu>(&self, cpu: C, memory: &[u8], word: u64, way: Way) -> Option<u64> {
        let Header { geometry, scale, .. } = self.header;
        let own = scale.cell(word.checked_sub(self.head)?);
        let probe = Probe { geometry, bytes: memory.get(self.cells..)?, first: own, last: own };
        if !probe.is_past_the_end() {
            // The two parts of the bank then load together.
            probe.open();
        }
        let cell = probe.nearest(cpu, way).filter(|&cell| cell != own)?;
        let edge = scale.start_of(u128::from(cell) + u128::from(way == Way::Down))?;
        let bound = self.head.checked_add(edge.try_into().ok()?)?;
        // Only damage could put it on the wrong side.
        ((bound > word) == (way == Way::Up)).then_some(bound)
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

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;
    use crate::cpu::Portable;
    use crate::filter::Ahead;
    use crate::key::list::ByteList;

    #[test]
    fn at_full_resolution_it_answers_as_a_set_does() {
        let mut rng = SmallRng::seed_from_u64(6);
        let mut draw =
            || format!("id-{}-{:04}", rng.random_range(0..3) * 4, rng.random_range(0..10_000));
        let set: BTreeSet<Vec<u8>> = (0..900).map(|_| draw().into_bytes()).collect();
        let mut keys = ByteList::default();
        set.iter().for_each(|key| _ = keys.push(key).unwrap());
        let draft = Draft::new(&keys, 1e5, 0.3);
        let bytes = draft.write(&keys, f64::INFINITY).bytes;
        assert_eq!(draft.lossless_bytes(), Some(bytes.len() as f64));

        for key in (0..3_000).map(|_| draw().into_bytes()) {
            let found = match draft.exact.route(&bytes, &key[..], &key[..]) {
                Route::Cells { probe, .. } => probe.test(Portable, probe.open()),
                route => matches!(route, Route::Maybe),
            };
            assert_eq!(found, set.contains(&key));
            let mut bound = Vec::new();
            let ahead = draft.exact.locate(&bytes, &key[..], 0).unwrap().ahead(
                Portable,
                Way::Up,
                &mut bound,
            );
            let next = set.range(key.clone()..).next();
            assert_eq!(ahead == Some(Ahead::Nothing), next.is_none());
            assert_eq!(ahead.is_none(), found);
            assert!(ahead != Some(Ahead::Bounded) || set.range(bound..).next() == next);
        }
    }
}

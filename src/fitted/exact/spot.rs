//! Where one key falls in the exact layer. Finding that is most of a lookup's work, so every
//! question about the key starts from it.

use super::Tables;
use super::piece::{Offsets, PAST_ALL, Piece};
use crate::cpu::Cpu;
use crate::filter::{Ahead, Way};
use crate::fitted::cells::Probe;

pub(crate) struct Spot<'a> {
    pub(super) tables: Tables<'a>,
    /// How many pieces start at or below the key, and the last of them.
    pub(super) count: usize,
    pub(super) piece: Option<Piece<'a>>,
    /// The key's, in that piece.
    pub(super) offsets: Offsets,
    pub(super) label_bits: u8,
}

impl<'a> Spot<'a> {
    /// Whether bytes that are not stored leave its cell in doubt.
    #[inline(always)]
    pub(crate) fn is_hidden(&self) -> bool {
        self.offsets.is_hidden
    }

    /// The key's piece, and the question about its own cell, which must not be hidden. `None` if no
    /// stored key can be in that cell.
    #[inline(always)]
    pub(crate) fn cell(&self) -> Option<(usize, Probe<'a>)> {
        let Offsets { first, end, .. } = self.offsets;
        let piece = self.piece.as_ref().filter(|_| first < end)?;
        let probe = piece.probe(first, first, self.label_bits);
        (!probe.is_past_the_end()).then_some((self.count - 1, probe))
    }

    /// What lies ahead of the key along `way`. `None` if its own cell is occupied, or the layer is
    /// damaged. A bound is appended to `out`, and may still fall short of the key; the caller checks.
    #[inline(always)]
    pub(crate) fn ahead<C: Cpu>(&self, cpu: C, way: Way, out: &mut Vec<u8>) -> Option<Ahead> {
        let Some(piece) = &self.piece else {
            return if way == Way::Up { self.next_piece(out) } else { Some(Ahead::Nothing) };
        };
        let Offsets { first, end, .. } = self.offsets;
        if way == Way::Down && end == 0 {
            return self.previous_piece(cpu, out);
        }
        if way == Way::Up && first == PAST_ALL {
            return self.next_piece(out);
        }
        let probe = piece.probe(first, end.saturating_sub(1), self.label_bits);
        let Some(cell) = probe.nearest(cpu, way) else {
            return if way == Way::Up { self.next_piece(out) } else { None };
        };
        let (own, offset) = if way == Way::Up { (probe.first, first) } else { (probe.last, end) };
        if first < end && (cell ^ own) >> self.label_bits == 0 {
            return None;
        }
        self.put_prefix(out);
        piece.put_edge(cell >> self.label_bits, way, offset, out).map(|()| Ahead::Bounded)
    }

    #[inline(always)]
    fn put_prefix(&self, out: &mut Vec<u8>) {
        // Most files have none, and copying nothing would still cost a call.
        if !self.tables.prefix.is_empty() {
            out.extend_from_slice(self.tables.prefix);
        }
    }

    #[inline(always)]
    fn next_piece(&self, out: &mut Vec<u8>) -> Option<Ahead> {
        if self.count == self.tables.heads.len() {
            return Some(Ahead::Nothing);
        }
        self.put_prefix(out);
        self.tables.piece(self.count)?.put_lead(out);
        Some(Ahead::Bounded)
    }

    #[inline(always)]
    fn previous_piece<C: Cpu>(&self, cpu: C, out: &mut Vec<u8>) -> Option<Ahead> {
        let Some(index) = self.count.checked_sub(2) else { return Some(Ahead::Nothing) };
        let piece = self.tables.piece(index)?;
        let cell = piece.probe(PAST_ALL, PAST_ALL, self.label_bits).nearest(cpu, Way::Down)?;
        self.put_prefix(out);
        piece.put_edge(cell >> self.label_bits, Way::Down, PAST_ALL, out).map(|()| Ahead::Bounded)
    }
}

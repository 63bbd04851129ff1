//! Starting the loads of a seek early, so that they overlap with each other and with other filters'.
//!
//! In a large filter, half of an answer's time is spent waiting for one bank of each ordered layer.

use super::Fitted;
use super::exact::Route;
use super::groups::group_hash;
use crate::cpu::with_fast_bits;
use crate::key::digits::Digits;

impl Fitted {
    pub(crate) fn has_windows(&self) -> bool {
        self.windows.is_some()
    }

    #[inline(always)]
    pub(crate) fn prefetch_seek(&self, memory: &[u8], key: &[u8]) {
        let Some(piece) = &self.only_piece else {
            return with_fast_bits(
                #[inline(always)]
                || _ = self.prefetch_by_pieces(memory, key),
            );
        };
        if let Route::Cells { probe, .. } = piece.route(memory, key.word_at(0), key.word_at(0)) {
            probe.open();
        }
    }

    #[inline(always)]
    fn prefetch_by_pieces(&self, memory: &[u8], key: &[u8]) -> Option<()> {
        let (ordered, end) = match self.grouping {
            Some(grouping) => grouping.ends(&self.fields, key),
            None => (None, None),
        };
        let spot = self.exact.locate(self.exact_memory(memory), key.cut(ordered), usize::MAX)?;
        let Route::Cells { piece, mut probe, .. } = spot.route() else { return None };
        // Fewer bits of hash than a cell's low bits cannot change its bucket.
        if self.exact.hash_bits > probe.geometry.low_bits {
            probe.first |=
                group_hash(key, end.filter(|&end| end <= key.len())?, self.exact.hash_bits);
        }
        let place = probe.likely_place(probe.open());
        let slots = self.windows.as_ref()?.slots(
            self.window_memory(memory),
            piece,
            place..place.wrapping_add(1),
        )?;
        slots.prefetch();
        Some(())
    }
}

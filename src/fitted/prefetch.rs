//! Starting the loads of a seek early, so that they overlap with each other and with other filters'.
//!
//! In a large filter, half of an answer's time is spent waiting for one bank of each ordered layer.

use super::Fitted;
use super::exact::Route;
use super::fork::Node;
use super::section::Section;
use crate::cpu::with_fast_bits;
use crate::key::digits::Digits;

impl Fitted {
    /// Whether a seek may have to wait for a window layer too.
    pub(crate) fn has_windows(&self) -> bool {
        !matches!(self.root, Node::Section(Section { windows: None, .. }))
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
        let section = self.root.section_of(key, key)?;
        let end = section.grouping.and_then(|grouping| section.fields.end(key, grouping.ordered));
        let (exact, bits) = (&section.exact, section.exact.label_bits);
        let spot = exact.locate(section.exact_memory(memory), key.cut(end), usize::MAX)?;
        let (piece, mut probe) = spot.cell()?;
        // Fewer bits of labels than a cell's low bits cannot change its bucket.
        if bits > probe.geometry.low_bits {
            let end = end.filter(|&end| end <= key.len())?;
            probe.first |= section.labels.of_range((key, key), end, bits).labels.start();
        }
        let place = probe.likely_place(probe.open());
        let (layer, bytes) = (section.windows.as_ref()?, section.window_memory(memory));
        layer.slots(bytes, piece, place..place.wrapping_add(1))?.prefetch();
        Some(())
    }
}

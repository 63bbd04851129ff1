//! The ordered layers but for their resolutions.

use super::cost::{COARSEST, Resolutions};
use super::profile::scattered;
use super::trials::trials_for;
use crate::bits::log2;
use crate::fitted::exact::Draft;
use crate::fitted::fields::Fields;
use crate::fitted::groups::{Grouping, Groups};
use crate::fitted::windows::{Gauge, slots_for};
use crate::key::digits::Digits;
use crate::key::list::SortedKeys;

/// A slot is for this many times the keys of a mean group, so that a group takes one slot unless it
/// is larger than chance would make it.
const SLOT_GROUPS: f64 = 1.5;

/// About the bytes of a framed piece, beside its group's name.
const PIECE_BYTES: usize = 32;

pub(crate) struct Shape<'a, K: ?Sized> {
    /// The exact layer's entries and the window layer's scale, unless entries are whole keys.
    pub(crate) groups: Option<(Groups<'a, K>, Gauge)>,
    pub(crate) draft: Draft,
    /// How many keys a slot of the window layer is for.
    pub(crate) slot_keys: usize,
}

/// A sample of the gaps between `count` entries, each named by the entry before it.
pub(super) fn gaps(count: usize) -> impl ExactSizeIterator<Item = usize> {
    let samples = trials_for(count).min(count - 1);
    (0..samples).map(move |number| scattered(number, samples, count - 1))
}

impl<'a, K: SortedKeys + ?Sized> Shape<'a, K> {
    pub(super) fn of_whole_keys(keys: &K, bytes: f64) -> Self {
        Self { groups: None, draft: Draft::new(keys, bytes), slot_keys: 1 }
    }

    pub(super) fn of_groups(keys: &'a K, fields: &Fields, grouping: Grouping, bytes: f64) -> Self {
        let groups = Groups::new(keys, fields, grouping);
        let group_keys = keys.count() as f64 / groups.count() as f64;
        // Most of the bytes will go to the window layer.
        let draft = Draft::new(&groups, bytes / (2.0 * group_keys.sqrt()));
        let gauge = Gauge::new(keys, fields, grouping.fields);
        Self {
            groups: Some((groups, gauge)),
            draft,
            slot_keys: (SLOT_GROUPS * group_keys).ceil() as usize,
        }
    }

    pub(super) fn grouping(&self) -> Option<Grouping> {
        self.groups.as_ref().map(|(groups, _)| groups.grouping)
    }

    /// The coarsest resolutions. Groups that keep no order have one cell, which their hashes divide.
    pub(super) fn start(&self) -> Resolutions {
        let unordered = self.groups.as_ref().filter(|(groups, _)| groups.grouping.ordered == 0);
        let log = unordered.map_or(0, |(groups, _)| groups.count().ilog2());
        let hash_bits = (f64::from(log) + COARSEST).max(0.0) as u8;
        Resolutions { exact: COARSEST - f64::from(hash_bits), hash_bits, windows: None }
    }

    /// Whether the window layer would lose more bits a key than a piece for each group costs. It
    /// does where each group keeps to a stretch of its own, which one scale for all cannot resolve.
    pub(super) fn wastes_windows(&self, keys: &K, fields: &Fields) -> bool {
        /// What keys that are spread at random lose by this measure.
        const BY_CHANCE: f64 = 0.83;
        let Some((groups, _)) = &self.groups else { return false };
        let spacings = self.window_spacings(keys, fields);
        let lost = spacings
            .iter()
            .filter(|&&spacing| spacing > 0.0)
            .map(|&spacing| -f64::from(log2(spacing as f32)));
        let piece_bits =
            (8 * (groups.lengths().0 + PIECE_BYTES) * groups.count()) as f64 / keys.count() as f64;
        piece_bits < (lost.sum::<f64>() / spacings.len().max(1) as f64 - BY_CHANCE).min(8.0)
    }

    /// How far `other` lies from the key at `index` in the exact layer, in mean gaps.
    pub(super) fn exact_spacing<D: Digits>(
        &self,
        fields: &Fields,
        index: usize,
        key: D,
        other: D,
    ) -> f64 {
        let Some((groups, _)) = &self.groups else { return self.draft.spacing(index, key, other) };
        let [key, other] = [key, other].map(|key| fields.cut(key, groups.grouping.ordered));
        self.draft.spacing(groups.of_key(index), key, other)
    }

    /// The same in the window layer. Both are in the group that ends at `end`.
    pub(super) fn window_spacing<D: Digits>(
        &self,
        index: usize,
        key: D,
        other: D,
        end: usize,
    ) -> f64 {
        let Some((groups, gauge)) = &self.groups else { return 0.0 };
        let slots = slots_for(groups, &[groups.of_key(index) as u32], self.slot_keys);
        (gauge.share(key, end) - gauge.share(other, end)).abs() * (slots * self.slot_keys) as f64
    }

    /// The spacings of some neighbours that share a group.
    pub(super) fn window_spacings(&self, keys: &K, fields: &Fields) -> Vec<f64> {
        let Some(grouping) = self.grouping() else { return Vec::new() };
        let spacing = |index: usize| {
            let (key, next) = (keys.key(index), keys.key(index + 1));
            let end =
                fields.end(key, grouping.fields).filter(|&end| key.shared(next, end) == end)?;
            Some(self.window_spacing(index, key, next, end))
        };
        gaps(keys.count()).filter_map(spacing).collect()
    }

    /// The cells of a slot, at a resolution.
    pub(crate) fn slot_cells(&self, resolution: f64, keys: usize) -> u64 {
        // All slots together must count their cells in a word.
        ((libm::exp2(resolution) * self.slot_keys as f64) as u64).clamp(1, (1 << 62) / keys as u64)
    }
}

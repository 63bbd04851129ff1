//! The ordered layers of a section, but for their resolutions.

use super::sampling::scattered;
use super::tiering::Tiering;
use crate::fitted::exact::Draft;
use crate::fitted::fields::{Field, Fields};
use crate::fitted::gauge::{GAUGED_BYTES, Gauge};
use crate::fitted::groups::Groups;
use crate::fitted::prefixes::Depth;
use crate::fitted::windows::slots_for;
use crate::key::digits::{Digits, Excerpt};
use crate::key::list::SortedKeys;
use crate::key::sublist::Sublist;

/// A slot is for this many times the keys of a mean group, so that a group takes one slot unless it
/// is larger than chance would make it.
const SLOT_GROUPS: f64 = 1.5;

/// The most of the bytes that the headers of pieces may take, for whole keys and for groups of one key.
/// Groups need few pieces, since their hash bits part them where cells do not. Larger groups leave
/// more of the bytes to the window layer, so their share falls with the root of their size.
const WHOLE_PIECES: f64 = 1.0 / 3.0;
const GROUP_PIECES: f64 = 1.0 / 36.0;

/// About what the header of a piece takes, with its shape.
const PIECE_HEADER: f64 = 48.0;

/// A label has few bits of order, so the knots that this many values get are enough for it.
const LABEL_VALUES: usize = 1 << 14;

/// A label for the rest of the key takes it for one more field.
const REST: Field = Field::of_len(GAUGED_BYTES).unwrap();

pub(crate) struct Outline<'a, K: ?Sized> {
    pub(crate) keys: &'a Sublist<'a, K>,
    pub(crate) fields: Fields,
    pub(crate) draft: Draft,
    /// Unless the exact layer holds whole keys.
    pub(crate) grouped: Option<GroupOutline<'a, K>>,
}

pub(crate) struct GroupOutline<'a, K: ?Sized> {
    pub(crate) tiering: Tiering,
    pub(crate) groups: Groups<'a, Sublist<'a, K>>,
    /// One for each tier but the first.
    pub(crate) gauges: Vec<Gauge>,
    /// How many keys a slot of the window layer is for.
    pub(crate) slot_keys: usize,
}

impl<'a, K: SortedKeys + ?Sized> GroupOutline<'a, K> {
    fn new(keys: &'a Sublist<'a, K>, fields: &Fields, tiering: Tiering) -> Self {
        let grouping = tiering.grouping;
        let counted = &fields.0[..grouping.fields.max(tiering.fields - 1)];
        let groups = Groups::new(keys, keys.shared(), counted, grouping);
        let slot_keys =
            (SLOT_GROUPS * (keys.count() as f64 / groups.count() as f64)).ceil() as usize;
        let mut outline = Self { tiering, groups, gauges: Vec::new(), slot_keys };
        let gauged = grouping.ordered..tiering.fields;
        outline.gauges = gauged.map(|field| outline.gauge(keys, fields, field)).collect();
        outline
    }

    /// The gauge of one field, from a sample of its values.
    fn gauge(&self, keys: &Sublist<'_, K>, fields: &Fields, field: usize) -> Gauge {
        let Self { tiering, groups, .. } = self;
        let is_grouped = field < tiering.grouping.fields;
        let is_window = field == tiering.grouping.fields;
        let is_last = field + 1 == tiering.fields;
        let values = if is_last { keys.count() } else { groups.prefixes(field + 1) };
        let count = if is_window { values } else { values.min(LABEL_VALUES) };
        let value = |index: usize| {
            let key = if is_grouped { groups.first_key(index) } else { keys.key(index) };
            // A window layer without labels places all that follows the group.
            let end = fields.end(key, field + 1).filter(|_| !(is_window && is_last));
            Some(Excerpt::from(Excerpt::up_to(key, end), fields.end(key, field)?))
        };
        let among = if is_grouped { groups.count() } else { keys.count() };
        let sample: Vec<_> =
            scattered(Gauge::samples_for(count), among).filter_map(value).collect();
        Gauge::new(&sample, count)
    }

    /// The share of `bytes` that the headers of pieces may take.
    fn share_for_pieces(&self, keys: &Sublist<'_, K>, bytes: f64) -> f64 {
        let group_keys = keys.count() as f64 / self.groups.count() as f64;
        // Each value of the fields before the last ordered one needs a piece to start it.
        let starts = self.groups.prefixes(self.tiering.grouping.ordered - 1) as f64;
        (GROUP_PIECES / group_keys.sqrt() + starts * PIECE_HEADER / bytes).min(WHOLE_PIECES)
    }
}

impl<'a, K: SortedKeys + ?Sized> Outline<'a, K> {
    /// For ordered layers of about `bytes` bytes.
    pub(super) fn new(
        keys: &'a Sublist<'a, K>,
        fields: &Fields,
        tiering: Option<Tiering>,
        bytes: f64,
    ) -> Self {
        let mut fields = fields.clone();
        let Some(tiering) = tiering else {
            return Self {
                keys,
                fields,
                draft: Draft::new(keys, bytes, WHOLE_PIECES),
                grouped: None,
            };
        };
        fields.0.resize(fields.0.len().max(tiering.fields), REST);
        let grouped = GroupOutline::new(keys, &fields, tiering);
        let draft = Draft::new(&grouped.groups, bytes, grouped.share_for_pieces(keys, bytes));
        Self { keys, fields, draft, grouped: Some(grouped) }
    }

    /// The size at which its exact layer has no false positive, if it has such a size up to `most`.
    pub(super) fn lossless_bytes(&self, most: f64) -> Option<f64> {
        self.draft.lossless_bytes().filter(|&bytes| self.grouped.is_none() && bytes <= most)
    }

    pub(crate) fn tiering(&self) -> Option<Tiering> {
        self.grouped.as_ref().map(|grouped| grouped.tiering)
    }

    pub(super) fn tiers(&self) -> usize {
        self.tiering().map_or(1, Tiering::tiers)
    }

    pub(super) fn exact_tiers(&self) -> usize {
        self.tiering().map_or(1, Tiering::exact_tiers)
    }

    /// How many distinct prefixes end with a tier.
    pub(super) fn values(&self, tier: usize) -> f32 {
        match self.grouped.as_ref().filter(|_| tier + 1 < self.tiers()) {
            Some(GroupOutline { groups, .. }) => {
                groups.prefixes(groups.grouping.ordered + tier) as f32
            }
            None => self.keys.count() as f32,
        }
    }

    /// How many prefixes end at `depth`, if they have been counted.
    pub(super) fn counted(&self, depth: Depth) -> Option<usize> {
        let GroupOutline { tiering, groups, .. } = self.grouped.as_ref()?;
        let fields = depth.fields();
        (depth == Depth::after(fields) && fields < tiering.fields).then(|| groups.prefixes(fields))
    }

    /// Where a tier's part of `key` ends. The last tier has no end.
    pub(super) fn end_of<D: Digits>(&self, tier: usize, key: D) -> Option<usize> {
        let tiering = self.tiering().filter(|tiering| tier + 1 < tiering.tiers())?;
        self.fields.end(key, tiering.grouping.ordered + tier)
    }

    /// How far `other` lies from the stored `key` at `index` in a tier, in cells of resolution 0.
    /// Keys that part in an earlier tier are infinitely far apart.
    pub(super) fn spacing<D: Digits>(
        &self,
        tier: usize,
        (index, key): (usize, D),
        other: D,
    ) -> f64 {
        let [key, other] = [key, other].map(|key| Excerpt::up_to(key, self.end_of(tier, key)));
        let Some(GroupOutline { groups, slot_keys, .. }) = &self.grouped else {
            return self.draft.spacing(index, key, other);
        };
        let Some(above) = tier.checked_sub(1) else {
            return self.draft.spacing(groups.of_key(index), key, other);
        };
        if self.end_of(above, key).is_none_or(|start| key.shared(other, start) < start) {
            return f64::INFINITY;
        }
        let places = self.place_of(tier, key).zip(self.place_of(tier, other));
        let apart = places.map_or(0.0, |(a, b)| (a - b).abs());
        if tier != self.exact_tiers() {
            return apart;
        }
        apart
            * (slots_for(groups.members(groups.of_key(index)).len(), *slot_keys) * slot_keys) as f64
    }

    /// Where the value of `key` lies in the gauge of a later tier, from 0 to 1.
    pub(super) fn place_of<D: Digits>(&self, tier: usize, key: D) -> Option<f64> {
        let value = Excerpt::up_to(key, self.end_of(tier, key));
        let place =
            self.grouped.as_ref()?.gauges[tier - 1].place(value, self.end_of(tier - 1, key)?);
        Some(place as f64 / u64::MAX as f64)
    }
}

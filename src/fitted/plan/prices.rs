//! The bytes that a section's layers would take, at any sizes.

use super::cost::Entries;
use super::dials::{Dials, OrderedLayer, RESOLUTIONS};
use super::outline::Outline;
use crate::bits::{exp2, log2};
use crate::filter::ribbon::Ribbon;
use crate::fitted::prefixes::Depth;
use crate::fitted::windows::slots_for;
use crate::key::list::SortedKeys;

/// What the exact layer spends on a key beyond `log2(cells / keys)`: Elias-Fano's two bits,
/// and a directory whose entries widen with the key count.
pub(crate) fn exact_overhead_bits(keys: f64) -> f64 {
    2.03 + libm::log2(keys) / 50.0
}

pub(super) struct Prices {
    keys: f64,
    /// What the exact layer takes without its cells, and how many it has at each resolution.
    overhead: f64,
    cells: Vec<f64>,
    /// What a list of cells takes for each beyond its resolution.
    overhead_bits: f64,
    groups: Option<GroupPrices>,
    /// The bytes of one plane of each prefix layer.
    pub(super) planes: Vec<f64>,
}

struct GroupPrices {
    count: f64,
    /// The slots that they take if none shares its entry, and how many keys one is for.
    slots: f64,
    slot_keys: f64,
    /// What the gauge of each tier but the first takes.
    gauges: Vec<f64>,
    /// What the window layer takes to note each piece's first slot, in four bytes.
    piece_starts: f64,
}

impl Prices {
    pub(super) fn new<K: SortedKeys + ?Sized>(
        outline: &Outline<'_, K>,
        depths: &[(Depth, f64)],
    ) -> Self {
        let groups = outline.grouped.as_ref().map(|grouped| {
            let (groups, slot_keys) = (&grouped.groups, grouped.slot_keys);
            let slots =
                (0..groups.count()).map(|group| slots_for(groups.members(group).len(), slot_keys));
            GroupPrices {
                count: groups.count() as f64,
                slots: slots.sum::<usize>() as f64,
                slot_keys: slot_keys as f64,
                gauges: grouped.gauges.iter().map(|gauge| gauge.bytes() as f64).collect(),
                piece_starts: 4.0 * outline.draft.exact.pieces as f64,
            }
        });
        // A set's size is not linear in its planes, so it is priced at a usual count.
        let plane = |&(depth, guess): &(Depth, f64)| {
            Ribbon::bytes_for(outline.counted(depth).map_or(guess, |count| count as f64), 8.0) / 8.0
        };
        let keys = outline.keys.count() as f64;
        Self {
            keys,
            overhead: outline.draft.overhead(),
            cells: outline.draft.cells(RESOLUTIONS),
            overhead_bits: exact_overhead_bits(keys),
            groups,
            planes: depths.iter().map(plane).collect(),
        }
    }

    /// The bytes of a list of `entries` among `cells` cells.
    fn list(&self, entries: f64, cells: f64) -> f64 {
        let spread = cells / entries;
        let bits = match spread >= 1.0 {
            true => f64::from(log2(spread as f32)) + self.overhead_bits,
            // A bit for each entry, and one for each cell.
            false => 1.0 + spread * (self.overhead_bits - 1.0),
        };
        entries * bits / 8.0
    }

    /// The share of keys or groups that get an entry of their own in the exact layer.
    pub(super) fn entry_share(&self, entries: Entries) -> f64 {
        f64::from(entries.exact) / self.groups.as_ref().map_or(self.keys, |groups| groups.count)
    }

    /// The bytes of the ordered layers.
    pub(super) fn ordered(&self, dials: &Dials, entries: Entries) -> f64 {
        let labels = |layer: OrderedLayer| f64::from(exp2(dials.label_bits(layer).into()));
        let resolution = (i32::from(dials.resolutions[0]) - RESOLUTIONS.start) as usize;
        let cells = self.cells[resolution] * labels(OrderedLayer::Exact);
        let exact_entries = f64::from(entries.exact).min(cells);
        let Some(groups) = &self.groups else {
            return self.overhead + self.list(exact_entries, cells);
        };
        let first_window = dials.tiers_of(OrderedLayer::Windows).start;
        let gauges = (1..).zip(&groups.gauges);
        let in_use =
            gauges.filter(|&(tier, _)| tier != first_window && dials.resolutions[tier] > 0);
        let fixed = self.overhead + in_use.map(|(_, bytes)| bytes).sum::<f64>();
        if !dials.has_windows() {
            return fixed + self.list(exact_entries, cells);
        }
        // Groups that share an entry pool their keys, and so fill their slots.
        let full = self.keys / groups.slot_keys;
        let slots = full + exact_entries / groups.count * (groups.slots - full);
        let slot_cells = groups.slot_keys * f64::from(exp2(dials.resolutions[first_window].into()));
        let window_cells = slots * slot_cells.max(1.0) * labels(OrderedLayer::Windows);
        fixed
            + self.list(slots, cells)
            + groups.gauges[first_window - 1]
            + groups.piece_starts
            + self.list(f64::from(entries.windows).min(window_cells), window_cells)
    }
}

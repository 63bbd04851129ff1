//! The sizes of a section's ordered layers, and the ways to change them.

use std::ops::Range;

use super::outline::Outline;
use crate::fitted::fields::MAX_FIELDS;
use crate::fitted::labels::MAX_LABEL_BITS;
use crate::key::list::SortedKeys;

pub(super) const MAX_TIERS: usize = MAX_FIELDS;

/// The resolutions of a tier run from one cell for 256 entries, which costs next to nothing,
/// to more than any budget buys.
pub(super) const RESOLUTIONS: Range<i32> = -8..48;

/// The bits that one purchase adds to a dial. A dial may gain nothing until it resolves a whole field,
/// so many bits are offered at once too. Labels are short, and get only the first three offers.
const ADDITIONS: [i8; 5] = [1, 2, 4, 8, 14];
const LABEL_ADDITIONS: usize = 3;

/// Bits are exchanged singly, and several at once: a few cells give no bound, and more may.
const EXCHANGES: [i8; 3] = [1, 3, 8];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum OrderedLayer {
    Exact,
    Windows,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Dials {
    tiers: usize,
    exact_tiers: usize,
    /// The resolution at which the window layer has one cell a slot, and so is not built.
    least_windows: i8,
    /// Each tier's resolution. A label's is its count of place bits.
    pub(crate) resolutions: [i8; MAX_TIERS],
    /// Each tier's bits of hash. The last tier has none.
    pub(crate) hash_bits: [i8; MAX_TIERS],
}

/// One of the numbers of [`Dials`], by its tier.
#[derive(Clone, Copy, PartialEq)]
enum Dial {
    Resolution(usize),
    Hash(usize),
}

impl Dials {
    /// The coarsest exact layer, and nothing else.
    pub(super) fn coarsest<K: SortedKeys + ?Sized>(outline: &Outline<'_, K>) -> Self {
        let slot_keys = outline.grouped.as_ref().map_or(1, |grouped| grouped.slot_keys);
        let least_windows = RESOLUTIONS.start.max(-(slot_keys.next_power_of_two().ilog2() as i32));
        let mut dials = Self {
            tiers: outline.tiers(),
            exact_tiers: outline.exact_tiers(),
            least_windows: least_windows as i8,
            resolutions: [0; MAX_TIERS],
            hash_bits: [0; MAX_TIERS],
        };
        dials.resolutions[0] = RESOLUTIONS.start as i8;
        dials.without_windows()
    }

    /// A layer's tiers. The first is its cell.
    pub(crate) fn tiers_of(&self, layer: OrderedLayer) -> Range<usize> {
        match layer {
            OrderedLayer::Exact => 0..self.exact_tiers,
            OrderedLayer::Windows => self.exact_tiers..self.tiers,
        }
    }

    fn dials_of(&self, layer: OrderedLayer) -> impl Iterator<Item = Dial> + Clone + use<> {
        let tiers = self.tiers_of(layer);
        let hashed = tiers.start..tiers.end.min(self.tiers - 1);
        tiers.map(Dial::Resolution).chain(hashed.map(Dial::Hash))
    }

    fn is_cell(&self, dial: Dial) -> bool {
        matches!(dial, Dial::Resolution(tier) if tier == 0 || tier == self.exact_tiers)
    }

    fn least(&self, dial: Dial) -> i8 {
        match dial {
            Dial::Resolution(0) => RESOLUTIONS.start as i8,
            _ if self.is_cell(dial) => self.least_windows,
            _ => 0,
        }
    }

    fn get(&self, dial: Dial) -> i8 {
        match dial {
            Dial::Resolution(tier) => self.resolutions[tier],
            Dial::Hash(tier) => self.hash_bits[tier],
        }
    }

    fn with(mut self, dial: Dial, value: i8) -> Self {
        match dial {
            Dial::Resolution(tier) => self.resolutions[tier] = value,
            Dial::Hash(tier) => self.hash_bits[tier] = value,
        }
        self
    }

    pub(crate) fn has_windows(&self) -> bool {
        self.dials_of(OrderedLayer::Windows).any(|dial| self.get(dial) != self.least(dial))
    }

    fn without_windows(self) -> Self {
        self.dials_of(OrderedLayer::Windows)
            .fold(self, |dials, dial| dials.with(dial, self.least(dial)))
    }

    /// The tier of the last layer's cell. The writer fits its resolution to the bytes.
    pub(super) fn last_cell_tier(&self) -> usize {
        if self.has_windows() { self.exact_tiers } else { 0 }
    }

    /// All bits that follow a layer's cell.
    pub(super) fn label_bits(&self, layer: OrderedLayer) -> i8 {
        let tiers = self.tiers_of(layer);
        self.resolutions[tiers.clone()].iter().skip(1).chain(&self.hash_bits[tiers]).sum()
    }

    /// With a bit less in the longest part of a layer's labels, if they have any.
    pub(crate) fn with_shorter_labels(self, layer: OrderedLayer) -> Option<Self> {
        let longest = self.dials_of(layer).skip(1).max_by_key(|&dial| self.get(dial))?;
        self.turned(longest, -1)
    }

    /// The whole bits of so large a `share` of the way to finer resolutions.
    pub(super) fn towards(self, mut finer: Self, share: f64) -> Self {
        for (to, from) in finer.resolutions.iter_mut().zip(self.resolutions) {
            *to = from + (f64::from(*to - from) * share) as i8;
        }
        finer
    }

    /// With `bits` more on one dial, unless that takes it past a limit.
    fn turned(self, dial: Dial, bits: i8) -> Option<Self> {
        let (Dial::Resolution(tier) | Dial::Hash(tier)) = dial;
        let layer =
            if tier < self.exact_tiers { OrderedLayer::Exact } else { OrderedLayer::Windows };
        let turned = self.with(dial, self.get(dial) + bits);
        let is_allowed = (self.least(dial)..RESOLUTIONS.end as i8).contains(&turned.get(dial));
        (is_allowed && turned.label_bits(layer) <= MAX_LABEL_BITS as i8).then_some(turned)
    }

    /// The dials that have more bits in one place.
    pub(super) fn additions(self) -> impl Iterator<Item = Self> {
        self.dials_of(OrderedLayer::Exact).chain(self.dials_of(OrderedLayer::Windows)).flat_map(
            move |dial| {
                let offers = if self.is_cell(dial) { ADDITIONS.len() } else { LABEL_ADDITIONS };
                ADDITIONS[..offers].iter().filter_map(move |&bits| self.turned(dial, bits))
            },
        )
    }

    /// Each dial of a layer with each count of bits that it could give up.
    fn spare_bits(self, layer: OrderedLayer) -> Vec<(Dial, i8)> {
        let amounts = self.dials_of(layer).flat_map(|dial| {
            EXCHANGES.map(|bits| (dial, bits.min(self.get(dial) - self.least(dial))))
        });
        let mut amounts: Vec<_> = amounts.filter(|&(_, bits)| bits > 0).collect();
        amounts.dedup();
        amounts
    }

    /// The dials that have fewer bits in one place, or no window layer.
    pub(super) fn removals(self) -> Vec<Self> {
        let spare = [OrderedLayer::Exact, OrderedLayer::Windows]
            .into_iter()
            .flat_map(|of| self.spare_bits(of));
        let closed = self.has_windows().then(|| self.without_windows());
        spare.filter_map(|(dial, bits)| self.turned(dial, -bits)).chain(closed).collect()
    }

    /// The dials that have fewer bits in one place of a layer, and as many more in another.
    pub(super) fn exchanges(self) -> Vec<Self> {
        let within = |layer: OrderedLayer| {
            self.spare_bits(layer).into_iter().flat_map(move |(from, bits)| {
                let others = self.dials_of(layer).filter(move |&to| to != from);
                others.filter_map(move |to| self.turned(from, -bits)?.turned(to, bits))
            })
        };
        within(OrderedLayer::Exact).chain(within(OrderedLayer::Windows)).collect()
    }
}

//! Which fields the ordered layers judge, and in which layer.
//!
//! They judge a key in *tiers*. The first is the cell of the exact layer, which stands for the
//! ordered fields. Each later field is one more tier: a label, or the cell of the window layer.
//!
//! ```text
//! tenant/  user/  | device/  time
//! cell     label  | cell     label
//! exact layer     | window layer
//! ```

use super::points::USUAL_RANGE_BITS;
use super::profile::Profile;
use super::scans::Scan;
use crate::fitted::fields::MAX_FIELDS;
use crate::fitted::groups::Grouping;

/// What the default budget leaves for the tiers of a key, after the two bits that any list takes.
const TIER_BITS: f64 = USUAL_RANGE_BITS - 2.0;

/// A second list adds 3 bits for each group. Slots win back about half of that, since they grow with
/// their groups and labels do not.
const GROUP_BITS: f64 = 1.5;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Tiering {
    pub(crate) grouping: Grouping,
    /// How many fields the tiers stand for. The rest of the key may count as the last.
    pub(crate) fields: usize,
}

impl Tiering {
    /// The tiers that would serve `scans`, unless the exact layer can keep all fields in order.
    pub(super) fn serving(profile: &Profile, scans: &[(Scan, f32)]) -> Option<Self> {
        let ordered = profile.ordered_fields();
        // The last tier has no hash, so one more follows the last field whose values are scanned.
        let scanned = scans.iter().filter_map(|&(scan, _)| match scan {
            Scan::Range { field } => Some(field),
            Scan::Value { field } => Some(field + 1),
            _ => None,
        });
        let branching = profile.traits.iter().rposition(|traits| traits.branches());
        let last = scanned.chain(branching).fold(ordered, usize::max);
        let prefixes: Vec<f64> = profile.traits.iter().map(|traits| traits.prefixes).collect();
        let fields = (last + 1).min(prefixes.len()).min(MAX_FIELDS);
        (ordered < fields).then(|| Self::new(ordered, fields, &prefixes))
    }

    /// `prefixes` are about how many end with each field, and with the rest.
    ///
    /// The tiers before the window layer are stored once for each group, and not for each key. So
    /// that layer starts where this saves most, and nowhere if groups have about one key.
    fn new(ordered: usize, fields: usize, prefixes: &[f64]) -> Self {
        let bits_a_tier = TIER_BITS / (1 + fields - ordered) as f64;
        let saving = |&grouped: &usize| {
            let groups = prefixes[grouped - 1] / prefixes[prefixes.len() - 1];
            (1 + grouped - ordered) as f64 * bits_a_tier * (1.0 - groups) - GROUP_BITS * groups
        };
        let best = (ordered..fields).max_by(|a, b| saving(a).total_cmp(&saving(b)));
        let grouped = best.filter(|grouped| saving(grouped) > 0.0).unwrap_or(fields);
        Self { grouping: Grouping { ordered, fields: grouped }, fields }
    }

    pub(crate) fn tiers(self) -> usize {
        1 + self.fields - self.grouping.ordered
    }

    /// How many of the tiers are the exact layer's. The next one, if any, is the window layer's cell.
    pub(crate) fn exact_tiers(self) -> usize {
        1 + self.grouping.fields - self.grouping.ordered
    }
}

//! How many stored keys share a cell with a query, at any resolution.
//!
//! A tier's *resolution* is the base-2 logarithm of its cells: for each entry in the exact layer,
//! for each key in the window layer, and for each parent in a label. Two values that lie `s` cells
//! apart at resolution 0 share a cell at resolution `r` with the chance `1 − s · 2^r`.

use super::dials::RESOLUTIONS;
use super::outline::Outline;
use super::sampling::scattered;
use crate::bits::{exp2, log2};
use crate::key::digits::Digits;
use crate::key::list::SortedKeys;

const COUNT: usize = (RESOLUTIONS.end - RESOLUTIONS.start) as usize;

/// So many values of a tier are sampled, which measures a share to within a tenth. The last tier of a
/// large section gets up to 256, since its size follows from them.
const SAMPLED: usize = 96;

/// Each sampled value is compared with so many others, which sees a chance of 1% to within a fifth.
const PAIRED: usize = 32;

/// A value for each resolution.
#[derive(Clone, Copy)]
pub(super) struct Curve([f32; COUNT]);

impl Curve {
    /// The sum, over some spacings with their weights, of the chance of sharing a cell.
    pub(super) fn of(spacings: impl Iterator<Item = (f64, f32)>) -> Self {
        // By the finest resolution at which they may share one.
        let mut sums = [(0.0f32, 0.0f32); COUNT];
        for (spacing, weight) in spacings {
            let exponent = ((spacing as f32).to_bits() >> 23) as i32 - 127;
            if let Ok(finest) = usize::try_from(-exponent - 1 - RESOLUTIONS.start) {
                let (weights, distances) = &mut sums[finest.min(COUNT - 1)];
                (*weights, *distances) = (*weights + weight, *distances + weight * spacing as f32);
            }
        }
        let (mut curve, mut weights, mut distances) = ([0.0; COUNT], 0.0, 0.0);
        for (at, resolution) in RESOLUTIONS.enumerate().rev() {
            (weights, distances) = (weights + sums[at].0, distances + sums[at].1);
            curve[at] = (weights - distances * exp2(resolution)).max(0.0);
        }
        Self(curve)
    }

    /// A curve of shares among so many `trials`, without the noise at its end. Where values are
    /// spread evenly, each bit halves the share. So that is taken to hold, unless the trials show
    /// more by over a standard error.
    pub(super) fn smoothed(mut self, trials: usize) -> Self {
        for at in 1..COUNT {
            let share = self.0[at].min(1.0);
            let error = (share * (1.0 - share) / trials.max(1) as f32).sqrt();
            self.0[at] = (share - error).max(self.0[at - 1] / 2.0);
        }
        self
    }

    /// The share of so many `trials` that share a cell. `spacings` are of those that have a neighbour.
    fn among(spacings: &[f64], trials: usize) -> Self {
        Self::of(spacings.iter().map(|&spacing| (spacing, 1.0 / trials as f32)))
    }

    pub(super) fn at(&self, resolution: i8) -> f32 {
        self.0[(i32::from(resolution) - RESOLUTIONS.start) as usize]
    }
}

/// A `share` of the queries cannot be told from `count` stored values each, which is at least 1.
#[derive(Debug, Clone, Copy)]
pub(super) struct Crowd {
    pub(super) share: f32,
    pub(super) count: f32,
}

impl Crowd {
    pub(super) const NONE: Self = Self { share: 0.0, count: 1.0 };

    /// The crowd that is `factor` times as large.
    pub(super) fn times(self, factor: f32) -> Self {
        let count = self.count * factor;
        Self { share: self.share * count.min(1.0), count: count.max(1.0) }
    }

    pub(super) fn and(self, other: Self) -> Self {
        let share = self.share + other.share - self.share * other.share;
        let all = self.share * self.count + other.share * other.count;
        Self { share, count: if share > 0.0 { (all / share).max(1.0) } else { 1.0 } }
    }

    /// About the share of queries that pass. A crowd counts for more than one value, although the
    /// query passes either way. So each bit that thins it gains something, and the search for a
    /// plan never stalls where only several bits together would help.
    pub(super) fn rate(self) -> f32 {
        self.share * log2(1.0 + self.count)
    }
}

/// How the stored values of one tier lie among each other.
pub(super) struct Crowding {
    /// The chance that one shares a cell with the next under the same parent, the second next, the
    /// fourth, and so on. There is always the first.
    later: Vec<Curve>,
    /// The first of `later`, smoothed.
    next: Curve,
    /// In a label, the chance that two under different parents have the same place bits.
    pub(super) across: Curve,
    /// How many values it has, under how many parents.
    values: f32,
    pub(super) parents: f32,
    /// How many values it has for each key.
    pub(super) density: f32,
}

impl Crowding {
    pub(super) fn new<K: SortedKeys + ?Sized>(outline: &Outline<'_, K>, tier: usize) -> Self {
        let (keys, is_last) = (outline.keys, tier + 1 == outline.tiers());
        let wanted = if is_last { (keys.count() / 512).clamp(SAMPLED, 256) } else { SAMPLED };
        let indexes: Vec<usize> = scattered(wanted, keys.count()).collect();
        let mut spacings = vec![Vec::new()];
        for &index in &indexes {
            // No hash thins the last tier's crowds, so their sizes do not matter.
            let later =
                later_values(outline, tier, index).take(if is_last { 1 } else { usize::MAX });
            for (step, spacing) in later.enumerate() {
                spacings.resize(spacings.len().max(step + 1), Vec::new());
                spacings[step].push(spacing);
            }
        }
        let later: Vec<Curve> =
            spacings.iter().map(|step| Curve::among(step, indexes.len())).collect();

        let labelled = indexes.iter().filter(|_| tier > 0 && tier != outline.exact_tiers());
        let places: Vec<f64> =
            labelled.filter_map(|&at| outline.place_of(tier, keys.key(at))).collect();
        let pairs = places
            .iter()
            .enumerate()
            .flat_map(|(at, a)| places[..at].iter().rev().take(PAIRED).map(move |b| (a - b).abs()));
        let across: Vec<f64> = pairs.collect();
        Self {
            next: later[0].smoothed(indexes.len()),
            later,
            across: Curve::among(&across, across.len()).smoothed(across.len()),
            values: outline.values(tier),
            parents: tier.checked_sub(1).map_or(1.0, |above| outline.values(above)),
            density: outline.values(tier) / keys.count() as f32,
        }
    }

    /// How many values a parent has.
    pub(super) fn fan(&self) -> f32 {
        self.values / self.parents
    }

    /// How many of its values the cells and so many bits of hash tell apart, if all parents are told apart.
    /// `hashed` is what that hash leaves of a cell.
    pub(super) fn distinct(&self, resolution: i8, hash_bits: i8, hashed: Crowd) -> f32 {
        let followed = self.later[0].at(RESOLUTIONS.start as i8).max(1.0 - 1.0 / self.fan());
        let together = self.later[0].at(resolution) / followed.max(f32::EPSILON);
        let merged = (self.values - self.parents) * together;
        // Taking every crowd for a pair errs towards more entries.
        (self.values - merged * hashed.share / 2.0)
            .min((self.values - merged) * exp2(hash_bits.into()))
    }

    /// The chance that a stored value shares its cell with another, on either side.
    pub(super) fn shared(&self, resolution: i8) -> f32 {
        1.0 - (1.0 - self.next.at(resolution)).powi(2)
    }

    /// What is left of the values in an occupied cell, after so many bits of hash.
    pub(super) fn after_hash(&self, resolution: i8, hash_bits: i8) -> Crowd {
        let (any, thinning) = (self.later[0].at(resolution), exp2(-i32::from(hash_bits)));
        let (mut passing, mut cost, mut reaching) = (0.0, 0.0, 1.0);
        for step in 0..self.later.len() {
            let further = self.later.get(step + 1).filter(|_| any > 0.0);
            let further = further.map_or(0.0, |curve| curve.at(resolution) / any).min(reaching);
            // From 2^step to twice as many values follow, and with the chance `any`, some come before.
            let size = (1.5 * exp2(step as i32) - 0.5) * 2.0 / (2.0 - any);
            let crowd = Crowd { share: reaching - further, count: size }.times(thinning);
            (passing, cost, reaching) = (passing + crowd.share, cost + crowd.rate(), further);
            if reaching == 0.0 {
                break;
            }
        }
        // The one crowd that costs as much as these of all sizes.
        Crowd { share: passing, count: (libm::exp2f(cost / passing) - 1.0).max(1.0) }
    }
}

/// The spacings from the key at `index` to the later values under its parent, at doubling distances.
fn later_values<'a, K: SortedKeys + ?Sized>(
    outline: &'a Outline<'a, K>,
    tier: usize,
    index: usize,
) -> impl Iterator<Item = f64> {
    let keys = outline.keys;
    let (key, keys_a_value) = (keys.key(index), keys.count() as f32 / outline.values(tier));
    let mut value = Vec::new();
    // The first key past all that have the value of the one at `at`.
    let mut past = move |at: usize| {
        let Some(end) = outline.end_of(tier, keys.key(at)) else { return at + 1 };
        value.clear();
        keys.key(at).put(end, &mut value);
        keys.count_below(at, |other| other.compare_at(0, &value).is_le())
    };
    // The first two are found exactly, and the others by the mean size of a value.
    let indexes = (0..).scan(index, move |at, step| {
        *at = past(*at)
            .max(*at + if step > 1 { (exp2(step - 1) * keys_a_value) as usize } else { 0 });
        (*at < keys.count()).then_some(*at)
    });
    let spacings = indexes.map(move |other| outline.spacing(tier, (index, key), keys.key(other)));
    spacings.take_while(|&spacing| spacing < exp2(-RESOLUTIONS.start).into())
}

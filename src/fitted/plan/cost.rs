//! The one cost, at any sizes of the layers.
//!
//! Trials that the same layers judge form a *class*. If a class passes every layer at the rate `r`, it
//! costs `weight · r · (1 + r / HARMFUL)`, or `weight · r` if it is one of seeks. The cost is their sum.

use super::crowding::{Crowd, Crowding, Curve};
use super::dials::{Dials, MAX_TIERS, OrderedLayer};
use super::outline::Outline;
use super::trials::{Purpose, Trial};
use crate::bits::exp2;
use crate::fitted::prefixes::Depth;
use crate::key::digits::{Digits, Edge};
use crate::key::list::SortedKeys;

/// A range within a group is taken to be this many of its mean gaps wide, the widest that
/// `benches/rates.rs` asks for. Each group with the same bits has that chance of a key in it.
const USUAL_WIDTH: f32 = 0.1;

/// A user may have only one kind of scan, so the worst kind matters more than the mean. At this rate,
/// each scan that passes counts twice. Seeks are left out of that, since many always get no bound.
const HARMFUL: f32 = 0.25;

/// Trials that the same layers judge.
pub(super) struct Class {
    pub(super) weight: f32,
    /// The prefix layers that do not hold their prefixes, a bit each.
    pub(super) layers: u64,
    /// The first tier in which they differ from all stored keys, and whether its hash applies.
    tier: usize,
    is_hashed: bool,
    is_seek: bool,
    /// The share of them whose cell in that tier holds a neighbour.
    occupied: Curve,
}

impl Class {
    /// Its cost, if its trials pass at this rate.
    pub(super) fn cost(&self, rate: f32) -> f32 {
        self.weight * rate * if self.is_seek { 1.0 } else { 1.0 + rate.min(1.0) / HARMFUL }
    }
}

pub(super) struct Model {
    pub(super) classes: Vec<Class>,
    tiers: Vec<Crowding>,
    pub(super) coarsest: Dials,
}

/// How many distinct entries each ordered layer would list.
#[derive(Clone, Copy, Default)]
pub(super) struct Entries {
    pub(super) exact: f32,
    pub(super) windows: f32,
}

/// What a query meets in one tier at some dials, apart from its own neighbours.
#[derive(Clone, Copy)]
struct Meeting {
    /// The chance that its cell is occupied, wherever it falls.
    anywhere: f32,
    /// What the hash leaves of the values in an occupied cell.
    hashed: Crowd,
    /// The values of other parents that it cannot be told from, and those that a range meets. The
    /// earlier tiers could not tell those parents from its own.
    foreign: Crowd,
    crossed: Crowd,
}

impl Meeting {
    const NOTHING: Self =
        Self { anywhere: 0.0, hashed: Crowd::NONE, foreign: Crowd::NONE, crossed: Crowd::NONE };

    /// The other stored prefixes that have the same bits as a stored one, up to and with this tier.
    /// `shared` is the chance that it shares its cell with a neighbour.
    fn aliases(&self, shared: f32) -> Crowd {
        Crowd { share: shared * self.hashed.share, ..self.hashed }.and(self.foreign)
    }
}

impl Model {
    /// `depths` are those at which a prefix layer could be.
    pub(super) fn new<K: SortedKeys + ?Sized>(
        outline: &Outline<'_, K>,
        trials: &[Trial],
        depths: &[(Depth, f64)],
    ) -> Self {
        let mut prefix = Vec::new();
        let judged = |trial: &Trial| {
            trial.prefix.spell(outline.keys, &mut prefix);
            let (tier, is_hashed) = trial.tier(&prefix, outline);
            let layers = trial.rejecting_layers(&prefix, outline, depths);
            (
                (layers, tier, is_hashed, trial.purpose == Purpose::Seek),
                trial.spacing(&prefix, outline, tier),
                trial.weight,
            )
        };
        let mut judged: Vec<_> = trials.iter().map(judged).collect();
        judged.sort_by_key(|&(class, ..)| class);
        let classes = judged.chunk_by(|a, b| a.0 == b.0).map(|alike| {
            let ((layers, tier, is_hashed, is_seek), weight) =
                (alike[0].0, alike.iter().map(|trial| trial.2).sum::<f32>());
            let occupied =
                Curve::of(alike.iter().map(|&(_, spacing, own)| (spacing, own / weight)));
            Class {
                weight,
                layers,
                tier,
                is_hashed,
                is_seek,
                occupied: occupied.smoothed(alike.len()),
            }
        });
        let tiers = (0..outline.tiers()).map(|tier| Crowding::new(outline, tier));
        Self {
            classes: classes.collect(),
            tiers: tiers.collect(),
            coarsest: Dials::coarsest(outline),
        }
    }

    /// Appends each class's rate in the ordered layers alone.
    pub(super) fn rates(&self, dials: &Dials, out: &mut Vec<f32>) -> Entries {
        let (meetings, entries) = self.meetings(dials);
        out.extend(self.classes.iter().map(|class| {
            let Meeting { anywhere, hashed, foreign, crossed } = meetings[class.tier];
            let share = class.occupied.at(dials.resolutions[class.tier]).max(anywhere);
            let crowd = match class.is_hashed {
                true => Crowd { share: share * hashed.share, ..hashed }.and(foreign),
                false => Crowd { share, count: 1.0 }.and(crossed),
            };
            crowd.rate()
        }));
        entries
    }

    /// What a query meets in each tier, from the first to the last.
    fn meetings(&self, dials: &Dials) -> ([Meeting; MAX_TIERS], Entries) {
        let (mut meetings, mut entries) = ([Meeting::NOTHING; MAX_TIERS], Entries::default());
        // The stored prefixes that have the same bits so far as the query's own, and how many
        // different bits all stored prefixes have.
        let (mut aliases, mut distinct) = (Crowd::NONE, 1.0);
        let first_window = dials.tiers_of(OrderedLayer::Windows).start;
        for (tier, (crowding, meeting)) in self.tiers.iter().zip(&mut meetings).enumerate() {
            let (resolution, hash_bits) = (dials.resolutions[tier], dials.hash_bits[tier]);
            let (anywhere, foreign) = occupancy(crowding, dials, tier);
            let foreign_hashed = foreign * exp2(-i32::from(hash_bits));
            *meeting = Meeting {
                anywhere,
                hashed: crowding.after_hash(resolution, hash_bits),
                foreign: aliases.times(foreign_hashed),
                crossed: aliases.times(USUAL_WIDTH.max(foreign)),
            };
            aliases = meeting.aliases(crowding.shared(resolution));
            // Parents that have the same bits merge those of their values that have too.
            let merged = (crowding.parents - distinct) * (foreign_hashed / crowding.fan()).min(1.0);
            let unmerged = crowding.distinct(resolution, hash_bits, meeting.hashed);
            distinct = (unmerged - merged).max(distinct);
            *if tier < first_window { &mut entries.exact } else { &mut entries.windows } = distinct;
        }
        (meetings, entries)
    }
}

/// The chance that any cell of a tier is occupied, and how many values of one other parent a cell
/// holds in the mean.
fn occupancy(crowding: &Crowding, dials: &Dials, tier: usize) -> (f32, f32) {
    let cells = exp2(dials.resolutions[tier].into());
    if tier == 0 {
        (1.0 / (1.0 + cells), 0.0)
    } else if tier != dials.tiers_of(OrderedLayer::Windows).start {
        let alike = crowding.across.at(dials.resolutions[tier]).max(1.0 / cells);
        (1.0 / cells, crowding.fan() * alike)
    } else if dials.has_windows() {
        (crowding.density / (crowding.density + cells), crowding.density / cells)
    } else {
        (1.0, crowding.fan())
    }
}

/// Each method takes the trial's own `prefix`, spelled out.
impl Trial {
    /// The first tier in which it differs from all stored keys, and whether that tier's hash applies.
    fn tier<K: SortedKeys + ?Sized>(
        &self,
        prefix: &[u8],
        outline: &Outline<'_, K>,
    ) -> (usize, bool) {
        let end = |tier: usize| outline.end_of(tier, prefix);
        let tier =
            (0..).take_while(|&tier| end(tier).is_some_and(|end| end <= self.shared)).count();
        (tier, self.purpose == Purpose::Prefix && end(tier).is_some_and(|end| end <= prefix.len()))
    }

    /// How far it lies from its nearer neighbour in a tier.
    fn spacing<K: SortedKeys + ?Sized>(
        &self,
        prefix: &[u8],
        outline: &Outline<'_, K>,
        tier: usize,
    ) -> f64 {
        let Some([below, above]) = self.neighbours else { return 0.0 };
        let (low, high) = Edge::of_prefix(prefix);
        let from = |index: Option<usize>, edge: Edge<'_>| {
            let Some(index) = index else { return f64::INFINITY };
            outline
                .keys
                .key(index)
                .with_bytes(|key| outline.spacing(tier, (index, Edge::at(key)), edge))
        };
        from(below, low).min(from(above, high))
    }

    /// A bit for each of `depths` at which its prefix is no stored key's.
    fn rejecting_layers<K: ?Sized>(
        &self,
        prefix: &[u8],
        outline: &Outline<'_, K>,
        depths: &[(Depth, f64)],
    ) -> u64 {
        let rejects = |depth: Depth| {
            self.purpose == Purpose::Prefix
                && depth.last_in(&outline.fields, prefix) > Some(self.shared)
        };
        depths
            .iter()
            .enumerate()
            .map(|(layer, &(depth, _))| u64::from(rejects(depth)) << layer)
            .sum()
    }
}
